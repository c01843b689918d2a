-- The main job on an installed satam: range, nearest and join, each by index and equal to a scan.
CREATE EXTENSION satam;
CREATE TABLE words AS SELECT left(md5(n::text), 5 + n % 6) AS word FROM generate_series(1, 100000) n;
CREATE TABLE typos AS SELECT 'x' || word AS typo FROM words LIMIT 5;
CREATE INDEX words_sat ON words USING sat (word);
ANALYZE words, typos;

DO $$
DECLARE
	query text;
	plan json;
	indexed text[];
	scanned text[];
BEGIN
	FOREACH query IN ARRAY ARRAY[
		$q$SELECT word FROM words WHERE word <-> 'c4ca42x' <= 1$q$,
		$q$SELECT word FROM words ORDER BY word <-> 'c4ca42x', word LIMIT 5$q$,
		$q$SELECT * FROM typos t JOIN words w ON w.word <-> t.typo <= 1$q$]
	LOOP
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		ASSERT plan::text LIKE '%words_sat%', 'the index is not used for ' || query;

		query := format('SELECT array_agg(q::text ORDER BY q::text) FROM (%s) q', query);
		EXECUTE query INTO indexed;
		SET enable_indexscan = off;
		SET enable_bitmapscan = off;
		EXECUTE query INTO scanned;
		RESET ALL;
		ASSERT indexed = scanned, format('%s gave %s, not %s', query, indexed, scanned);
	END LOOP;
END $$;

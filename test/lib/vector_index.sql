-- The result of a query of one column, after checking that its plan is the one asked for.
CREATE FUNCTION answer(query text, by_index boolean) RETURNS text
LANGUAGE plpgsql SET enable_seqscan = on SET enable_indexscan = on SET enable_bitmapscan = on AS $$
DECLARE
	plan json;
	result text;
BEGIN
	PERFORM set_config('enable_seqscan', (NOT by_index)::text, true),
		set_config('enable_indexscan', by_index::text, true), set_config('enable_bitmapscan', by_index::text, true);
	query := format('SELECT ARRAY(%s)::text', query);
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	IF (plan::text ~ '"(Index Cond|Order By)"') <> by_index THEN
		RAISE 'wrong plan for %', query;
	END IF;
	EXECUTE query INTO result;
	RETURN result;
END
$$;

-- How many searches of items (id, v), for the values in queries (v), differ between index and scan.
-- Each radius is some row's distance, so that row lies on the very edge.  Also verifies the index.
CREATE FUNCTION differences(operator text) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
	differing bigint;
BEGIN
	SELECT count(*) FILTER (WHERE answer(search, true) <> answer(search, false)) INTO STRICT differing
	FROM queries, format('v %s %L::%s', operator, v, format_type(pg_typeof(v), -1)) distance,
		btrim(answer(format('SELECT %s FROM items ORDER BY 1 OFFSET 7 LIMIT 1', distance), false), '{}') radius,
		LATERAL (VALUES (format('SELECT %s FROM items ORDER BY 1 LIMIT 10', distance)),
			(format('SELECT %s FROM items ORDER BY 1', distance)),
			(format('SELECT id FROM items WHERE %s <= %L ORDER BY id', distance, radius)),
			(format('SELECT id FROM items WHERE %s < %L ORDER BY id', distance, radius))) searches(search)
	HAVING count(*) > 0;
	PERFORM sat_check('items_v_idx', true);
	RETURN differing;
END
$$;

-- The differences after a build on one kind of data, after inserts of every kind, and in an index
-- that has seen only inserts.
CREATE FUNCTION index_differences(type text, huge float8, class text, operator text, dims integer, kind text,
	options text DEFAULT 'bag_size = 16') RETURNS bigint[]
LANGUAGE plpgsql AS $$
DECLARE
	counts bigint[];
	make_index text := format('CREATE INDEX ON items USING sat (v %s) WITH (%s)', class, options);
BEGIN
	EXECUTE format('CREATE TEMP TABLE items (id serial, v %s)', type);
	CREATE TEMP TABLE queries AS SELECT v FROM items;
	INSERT INTO items (v) SELECT storable(v, type, huge) FROM random_vectors(kind, dims, 200, huge) v;
	INSERT INTO queries SELECT storable(v, type, huge) FROM random_vectors(kind, dims, 2, huge) v;
	EXECUTE make_index;
	counts := counts || differences(operator);

	INSERT INTO items (v) SELECT storable(v, type, huge) FROM random_vectors('mixed', dims, 75, huge) v;
	INSERT INTO items (v) VALUES (NULL);
	INSERT INTO queries SELECT v FROM items WHERE id BETWEEN 201 AND 215 ORDER BY random() LIMIT 4;
	counts := counts || differences(operator);

	CREATE TEMP TABLE earlier AS TABLE items;
	TRUNCATE items;
	INSERT INTO items SELECT * FROM earlier ORDER BY random();
	counts := counts || differences(operator);
	DROP TABLE items, queries, earlier;
	RETURN counts;
END
$$;

CREATE EXTENSION satam;
CREATE EXTENSION cube;
SET extra_float_digits = -3;

CREATE FUNCTION distances(a anyarray, b anyarray, OUT l2 float8, OUT cosine float8, OUT l1 float8, OUT linf float8)
LANGUAGE sql AS $$ SELECT a <-> b, a <=> b, a <+> b, a <|> b $$;

CREATE TABLE pairs (a text, b text);
INSERT INTO pairs VALUES
	('{0,3}', '{4,0}'), ('{1,2}', '{2,4}'), ('{1,2}', '{-1,-2}'), ('[5:6]={0,3}', '{4,0}'), ('{}', '{}'),
	('{0,0}', '{3,4}'), ('{NaN,1}', '{3,4}'), ('{1,NaN}', '{Infinity,4}'), ('{Infinity,1}', '{3,4}'),
	('{Infinity,1}', '{Infinity,4}'), ('{Infinity,1}', '{-Infinity,4}'), (NULL, '{1}');
SELECT * FROM pairs, distances(a::real[], b::real[]);
SELECT count(*) AS differ_as_double FROM pairs
WHERE distances(a::real[], b::real[]) IS DISTINCT FROM distances(a::float8[], b::float8[]);

-- Squares that the element type cannot hold
SELECT d.* FROM (VALUES ('{3e38,0}'::real[], '{-3e38,0}'::real[]), ('{1e-45,0}', '{0,0}')) v(a, b), distances(a, b) d;
SELECT d.*
FROM (VALUES ('{3e300,0}'::float8[], '{0,4e300}'::float8[]), ('{3e-300,0}', '{0,4e-300}'), ('{1e300,1e300}', '{1e-300,0}'),
	('{1e300,3e-300}', '{1e300,0}'), ('{1.5e308}', '{-1.5e308}'), ('{5e-324}', '{-5e-324}')) v(a, b), distances(a, b) d;

SELECT * FROM distances(array_fill(1::real, '{40000}'), array_fill(3::real, '{40000}'));

-- An array that once held a NULL is as good as any
CREATE TABLE mended AS SELECT '{NULL,3}'::real[] AS v;
UPDATE mended SET v[1] = 0;
SELECT v <-> '{4,0}' AS l2 FROM mended;

-- What a query value may look like
CREATE TABLE items AS SELECT '{0,3}'::real[] AS r, '{0,3}'::float8[] AS d;
EXPLAIN (VERBOSE, COSTS OFF)
SELECT r <-> '{4,0}', '{4,0}' <-> r, r <=> ARRAY[4, 0], r <+> ARRAY[0.5, 0], l2_distance(r, '{4,0}') FROM items;
EXPLAIN (VERBOSE, COSTS OFF)
SELECT d <-> '{4,0}', d <=> ARRAY[4, 0], d <|> ARRAY[0.5, 0], d <-> '{4,0}'::real[], l1_distance(d, ARRAY[4, 0]) FROM items;
PREPARE untyped AS SELECT r <-> $1 AS l2 FROM items;
EXECUTE untyped('{4,0}');
PREPARE doubles(float8[]) AS SELECT r <-> $1 AS l2, $1 <-> r AS reversed FROM items;
EXECUTE doubles('{1e300,0}');

-- A cast of the column gives way to an operator that an index can serve
EXPLAIN (VERBOSE, COSTS OFF) SELECT r <-> d, d <=> r, l1_distance(d, r), r::float8[] <|> '{4,0}', r::int[] <-> d FROM items;
SELECT r <-> '{4,0}'::float8[] AS l2, r <=> '{4,0}'::float8[] AS cosine, r <+> '{4,0}'::float8[] AS l1,
	r <|> '{4,0}'::float8[] AS linf
FROM items;

-- cube means L-infinity by <=>
SELECT cube('{0,3}'::float8[]) <-> '(4,0)' AS l2, cube('{0,3}'::float8[]) <=> '(4,0)' AS linf;

SELECT '{1,2}'::real[] <-> '{1,2,3}';
\echo :LAST_ERROR_SQLSTATE
SELECT '{}'::float8[] <=> '{1}';
SELECT '{1,NULL}'::real[] <+> '{1,2}';
\echo :LAST_ERROR_SQLSTATE
SELECT '{1,2}'::float8[] <|> '{{1},{2}}';
\echo :LAST_ERROR_SQLSTATE

DROP TABLE pairs, mended, items;
DROP FUNCTION distances;
DROP EXTENSION satam, cube;

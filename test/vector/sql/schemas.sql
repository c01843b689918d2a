-- The three extensions may each have a schema of their own, and none need be on the search path.
CREATE SCHEMA "Of satam";
CREATE SCHEMA "Of pgvector";
CREATE SCHEMA "Of both";
CREATE EXTENSION vector SCHEMA "Of pgvector";
CREATE EXTENSION satam SCHEMA "Of satam";
CREATE EXTENSION satam_vector SCHEMA "Of both";

CREATE TABLE items AS SELECT id, ARRAY[id, id % 7]::"Of pgvector".vector AS v FROM generate_series(1, 5000) id;
CREATE INDEX ON items USING sat (v "Of both".vector_l1_ops);
ANALYZE items;
ALTER EXTENSION satam_vector SET SCHEMA public;

CREATE VIEW nearby AS SELECT id FROM items WHERE v OPERATOR("Of pgvector".<+>) '[100,2]' <= 2;
EXPLAIN (COSTS OFF) TABLE nearby;
TABLE nearby ORDER BY id;
DROP INDEX items_v_idx;
TABLE nearby ORDER BY id;

DROP VIEW nearby;
DROP TABLE items;
DROP EXTENSION satam_vector, satam, vector;
DROP SCHEMA "Of satam", "Of pgvector", "Of both";

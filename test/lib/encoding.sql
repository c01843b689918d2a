-- In a new database of :encoding, try strings over the characters whose bytes are :alphabet.
-- The counts go into the table "results".
\set home :DBNAME
SET client_min_messages = warning;
DROP DATABASE IF EXISTS satam_encoding;
CREATE DATABASE satam_encoding TEMPLATE template0 ENCODING :'encoding' LOCALE 'C';
\connect satam_encoding
\ir strings.sql
DO $$ BEGIN PERFORM setseed(0.75); END $$;
CREATE TABLE texts AS SELECT families(convert_from(decode(:'alphabet', 'hex'), :'encoding'), 34, 150) AS list;
SELECT count(*) AS pairs,
	count(*) FILTER (WHERE edit_distance(a, b) = levenshtein(a, b)
		AND damerau_distance(a, b) = edit_limits(a, b, true)) AS agreeing
FROM texts, unnest(list) a, unnest(list) b \gset
SELECT bits_bounds('sat_damerau_metric', list, 1000, 'damerau_distance(text,text)') AS bounded,
	bits_garbage('sat_edit_metric', list, 1) AS survived
FROM texts \gset
\connect :home
DROP DATABASE satam_encoding WITH (FORCE);
INSERT INTO results VALUES (:'encoding', :pairs, :agreeing, :bounded, :survived);

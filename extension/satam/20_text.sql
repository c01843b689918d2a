
-- Distances between strings

CREATE FUNCTION edit_distance(text, text) RETURNS integer
	AS 'MODULE_PATHNAME', 'sat_edit_distance'
	LANGUAGE C IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 10;
COMMENT ON FUNCTION edit_distance(text, text) IS
	'Levenshtein distance: fewest insertions, deletions and substitutions of characters';

CREATE FUNCTION damerau_distance(text, text) RETURNS integer
	AS 'MODULE_PATHNAME', 'sat_damerau_distance'
	LANGUAGE C IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 20;
COMMENT ON FUNCTION damerau_distance(text, text) IS
	'Damerau distance: fewest insertions, deletions, substitutions and swaps of adjacent characters';

CREATE FUNCTION sat_edit_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_edit_metric(internal) IS 'sat support for Levenshtein distance';

CREATE FUNCTION sat_damerau_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_damerau_metric(internal) IS 'sat support for Damerau distance';

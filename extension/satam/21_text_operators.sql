CREATE OPERATOR <~> (LEFTARG = text, RIGHTARG = text, FUNCTION = edit_distance, COMMUTATOR = <~>);
COMMENT ON OPERATOR <~> (text, text) IS 'Levenshtein distance';

CREATE OPERATOR <~~> (
	LEFTARG = text, RIGHTARG = text, FUNCTION = damerau_distance, COMMUTATOR = <~~>
);
COMMENT ON OPERATOR <~~> (text, text) IS 'Damerau-Levenshtein distance';

-- An index on char(n) needs operators that take the column without a cast.  There is no such <->,
-- because it would capture queries that are meant for pg_trgm's.
CREATE FUNCTION bpchar_edit_distance(bpchar, text) RETURNS integer
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN edit_distance($1::pg_catalog.text, $2);
COMMENT ON FUNCTION bpchar_edit_distance(bpchar, text) IS 'implementation of the <~> operator';

CREATE FUNCTION bpchar_damerau_distance(bpchar, text) RETURNS integer
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN damerau_distance($1::pg_catalog.text, $2);
COMMENT ON FUNCTION bpchar_damerau_distance(bpchar, text) IS 'implementation of the <~~> operator';

CREATE OPERATOR <~> (LEFTARG = bpchar, RIGHTARG = text, FUNCTION = bpchar_edit_distance);
COMMENT ON OPERATOR <~> (bpchar, text) IS 'Levenshtein distance, without the padding';

CREATE OPERATOR <~~> (LEFTARG = bpchar, RIGHTARG = text, FUNCTION = bpchar_damerau_distance);
COMMENT ON OPERATOR <~~> (bpchar, text) IS 'Damerau-Levenshtein distance, without the padding';


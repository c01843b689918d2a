-- pgvector's <~> on bit returns double precision.  To order by it, an index needs an operator
-- that does too; the planner substitutes this one.
CREATE FUNCTION sat_float_hamming_distance(varbit, varbit) RETURNS double precision
	LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
	RETURN hamming_distance($1, $2)::double precision;
COMMENT ON FUNCTION sat_float_hamming_distance(varbit, varbit) IS
	'implementation of the <~#> operator';

CREATE OPERATOR <~#> (LEFTARG = varbit, RIGHTARG = varbit, FUNCTION = sat_float_hamming_distance);
COMMENT ON OPERATOR <~#> (varbit, varbit) IS 'Hamming distance as double precision';

ALTER OPERATOR FAMILY varbit_hamming_ops USING sat
	ADD OPERATOR 2 <~#> (varbit, varbit) FOR ORDER BY float_ops;



-- Hamming distance

CREATE FUNCTION hamming_distance(bigint, bigint) RETURNS integer
	AS 'MODULE_PATHNAME', 'sat_bigint_hamming_distance'
	LANGUAGE C IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 1;
COMMENT ON FUNCTION hamming_distance(bigint, bigint) IS 'number of bits that differ';

CREATE OPERATOR <~> (LEFTARG = bigint, RIGHTARG = bigint, FUNCTION = hamming_distance, COMMUTATOR = <~>);
COMMENT ON OPERATOR <~> (bigint, bigint) IS 'Hamming distance';

CREATE FUNCTION sat_bigint_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_bigint_metric(internal) IS 'sat support for Hamming distance on bigint';

CREATE FUNCTION hamming_distance(varbit, varbit) RETURNS integer
	AS 'MODULE_PATHNAME', 'sat_varbit_hamming_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION hamming_distance(varbit, varbit) IS 'number of bits that differ';

CREATE OPERATOR <~> (LEFTARG = varbit, RIGHTARG = varbit, FUNCTION = hamming_distance, COMMUTATOR = <~>);
COMMENT ON OPERATOR <~> (varbit, varbit) IS 'Hamming distance';

CREATE FUNCTION sat_varbit_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_varbit_metric(internal) IS 'sat support for Hamming distance on varbit';

CREATE FUNCTION hamming_distance(bytea, bytea) RETURNS integer
	AS 'MODULE_PATHNAME', 'sat_bytea_hamming_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION hamming_distance(bytea, bytea) IS 'number of bits that differ';

CREATE OPERATOR <~> (LEFTARG = bytea, RIGHTARG = bytea, FUNCTION = hamming_distance, COMMUTATOR = <~>);
COMMENT ON OPERATOR <~> (bytea, bytea) IS 'Hamming distance';

CREATE FUNCTION sat_bytea_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_bytea_metric(internal) IS 'sat support for Hamming distance on bytea';


-- Operator classes for Hamming distance

CREATE OPERATOR CLASS bigint_hamming_ops DEFAULT FOR TYPE bigint USING sat AS
	OPERATOR 1 <~> (bigint, bigint) FOR ORDER BY integer_ops,
	FUNCTION 1 hamming_distance(bigint, bigint),
	FUNCTION 2 (bigint, bigint) sat_bigint_metric(internal);
COMMENT ON OPERATOR CLASS bigint_hamming_ops USING sat IS 'bigint by Hamming distance';
COMMENT ON OPERATOR FAMILY bigint_hamming_ops USING sat IS 'bigint by Hamming distance';

CREATE OPERATOR CLASS varbit_hamming_ops DEFAULT FOR TYPE varbit USING sat AS
	OPERATOR 1 <~> (varbit, varbit) FOR ORDER BY integer_ops,
	FUNCTION 1 hamming_distance(varbit, varbit),
	FUNCTION 2 (varbit, varbit) sat_varbit_metric(internal);
COMMENT ON OPERATOR CLASS varbit_hamming_ops USING sat IS 'varbit by Hamming distance';
COMMENT ON OPERATOR FAMILY varbit_hamming_ops USING sat IS 'varbit by Hamming distance';

CREATE OPERATOR CLASS bytea_hamming_ops DEFAULT FOR TYPE bytea USING sat AS
	OPERATOR 1 <~> (bytea, bytea) FOR ORDER BY integer_ops,
	FUNCTION 1 hamming_distance(bytea, bytea),
	FUNCTION 2 (bytea, bytea) sat_bytea_metric(internal);
COMMENT ON OPERATOR CLASS bytea_hamming_ops USING sat IS 'bytea by Hamming distance';
COMMENT ON OPERATOR FAMILY bytea_hamming_ops USING sat IS 'bytea by Hamming distance';

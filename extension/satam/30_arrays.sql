
-- Distances between arrays.  They cost about ten simple operators, and more as arrays grow.

CREATE FUNCTION sat_array_distance_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_array_distance_support(internal) IS 'planner support for distances on float8[]';

CREATE FUNCTION l2_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l2_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION l2_distance(real[], real[]) IS 'square root of the sum of squared differences';

CREATE OPERATOR <-> (LEFTARG = real[], RIGHTARG = real[], FUNCTION = l2_distance, COMMUTATOR = <->);
COMMENT ON OPERATOR <-> (real[], real[]) IS 'Euclidean distance';

CREATE FUNCTION sat_real_l2_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_real_l2_metric(internal) IS 'sat support for Euclidean distance on real[]';

CREATE FUNCTION cosine_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_cosine_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION cosine_distance(real[], real[]) IS 'one minus the cosine of the angle';

CREATE OPERATOR <=> (LEFTARG = real[], RIGHTARG = real[], FUNCTION = cosine_distance, COMMUTATOR = <=>);
COMMENT ON OPERATOR <=> (real[], real[]) IS 'cosine distance';

CREATE FUNCTION sat_real_cosine_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_real_cosine_metric(internal) IS 'sat support for cosine distance on real[]';

CREATE FUNCTION l1_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l1_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION l1_distance(real[], real[]) IS 'sum of absolute differences';

CREATE OPERATOR <+> (LEFTARG = real[], RIGHTARG = real[], FUNCTION = l1_distance, COMMUTATOR = <+>);
COMMENT ON OPERATOR <+> (real[], real[]) IS 'taxicab distance';

CREATE FUNCTION sat_real_l1_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_real_l1_metric(internal) IS 'sat support for taxicab distance on real[]';

CREATE FUNCTION linf_distance(real[], real[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_linf_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION linf_distance(real[], real[]) IS 'largest absolute difference';

CREATE OPERATOR <|> (LEFTARG = real[], RIGHTARG = real[], FUNCTION = linf_distance, COMMUTATOR = <|>);
COMMENT ON OPERATOR <|> (real[], real[]) IS 'Chebyshev distance';

CREATE FUNCTION sat_real_linf_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_real_linf_metric(internal) IS 'sat support for Chebyshev distance on real[]';

CREATE FUNCTION l2_distance(float8[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l2_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10 SUPPORT sat_array_distance_support;
COMMENT ON FUNCTION l2_distance(float8[], float8[]) IS 'square root of the sum of squared differences';

CREATE OPERATOR <-> (LEFTARG = float8[], RIGHTARG = float8[], FUNCTION = l2_distance, COMMUTATOR = <->);
COMMENT ON OPERATOR <-> (float8[], float8[]) IS 'Euclidean distance';

CREATE FUNCTION sat_double_l2_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_double_l2_metric(internal) IS 'sat support for Euclidean distance on float8[]';

CREATE FUNCTION cosine_distance(float8[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_cosine_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10 SUPPORT sat_array_distance_support;
COMMENT ON FUNCTION cosine_distance(float8[], float8[]) IS 'one minus the cosine of the angle';

CREATE OPERATOR <=> (LEFTARG = float8[], RIGHTARG = float8[], FUNCTION = cosine_distance, COMMUTATOR = <=>);
COMMENT ON OPERATOR <=> (float8[], float8[]) IS 'cosine distance';

CREATE FUNCTION sat_double_cosine_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_double_cosine_metric(internal) IS 'sat support for cosine distance on float8[]';

CREATE FUNCTION l1_distance(float8[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l1_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10 SUPPORT sat_array_distance_support;
COMMENT ON FUNCTION l1_distance(float8[], float8[]) IS 'sum of absolute differences';

CREATE OPERATOR <+> (LEFTARG = float8[], RIGHTARG = float8[], FUNCTION = l1_distance, COMMUTATOR = <+>);
COMMENT ON OPERATOR <+> (float8[], float8[]) IS 'taxicab distance';

CREATE FUNCTION sat_double_l1_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_double_l1_metric(internal) IS 'sat support for taxicab distance on float8[]';

CREATE FUNCTION linf_distance(float8[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_linf_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10 SUPPORT sat_array_distance_support;
COMMENT ON FUNCTION linf_distance(float8[], float8[]) IS 'largest absolute difference';

CREATE OPERATOR <|> (LEFTARG = float8[], RIGHTARG = float8[], FUNCTION = linf_distance, COMMUTATOR = <|>);
COMMENT ON OPERATOR <|> (float8[], float8[]) IS 'Chebyshev distance';

CREATE FUNCTION sat_double_linf_metric(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_double_linf_metric(internal) IS 'sat support for Chebyshev distance on float8[]';

-- The planner puts these in place of a cast from real[] to float8[], which would hide an index.

CREATE FUNCTION sat_mixed_l2_distance(real[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l2_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sat_mixed_l2_distance(real[], float8[]) IS 'implementation of the <->> operator';

CREATE OPERATOR <->> (LEFTARG = real[], RIGHTARG = float8[], FUNCTION = sat_mixed_l2_distance);
COMMENT ON OPERATOR <->> (real[], float8[]) IS 'Euclidean distance from real[] to float8[]';

CREATE FUNCTION sat_mixed_cosine_distance(real[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_cosine_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sat_mixed_cosine_distance(real[], float8[]) IS 'implementation of the <=>> operator';

CREATE OPERATOR <=>> (LEFTARG = real[], RIGHTARG = float8[], FUNCTION = sat_mixed_cosine_distance);
COMMENT ON OPERATOR <=>> (real[], float8[]) IS 'cosine distance from real[] to float8[]';

CREATE FUNCTION sat_mixed_l1_distance(real[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_l1_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sat_mixed_l1_distance(real[], float8[]) IS 'implementation of the <+>> operator';

CREATE OPERATOR <+>> (LEFTARG = real[], RIGHTARG = float8[], FUNCTION = sat_mixed_l1_distance);
COMMENT ON OPERATOR <+>> (real[], float8[]) IS 'taxicab distance from real[] to float8[]';

CREATE FUNCTION sat_mixed_linf_distance(real[], float8[]) RETURNS float8
	AS 'MODULE_PATHNAME', 'sat_linf_distance'
	LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION sat_mixed_linf_distance(real[], float8[]) IS 'implementation of the <|>> operator';

CREATE OPERATOR <|>> (LEFTARG = real[], RIGHTARG = float8[], FUNCTION = sat_mixed_linf_distance);
COMMENT ON OPERATOR <|>> (real[], float8[]) IS 'Chebyshev distance from real[] to float8[]';

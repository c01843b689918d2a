
-- Operator classes for arrays

CREATE OPERATOR CLASS real_l2_ops DEFAULT FOR TYPE real[] USING sat AS
	OPERATOR 1 <-> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 1 <->> (real[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l2_distance(real[], real[]),
	FUNCTION 2 (real[], real[]) sat_real_l2_metric(internal);
COMMENT ON OPERATOR CLASS real_l2_ops USING sat IS 'Euclidean distance on real[]';
COMMENT ON OPERATOR FAMILY real_l2_ops USING sat IS 'Euclidean distance on real[]';

CREATE OPERATOR CLASS real_cosine_ops FOR TYPE real[] USING sat AS
	OPERATOR 1 <=> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 1 <=>> (real[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 cosine_distance(real[], real[]),
	FUNCTION 2 (real[], real[]) sat_real_cosine_metric(internal);
COMMENT ON OPERATOR CLASS real_cosine_ops USING sat IS 'cosine distance on real[]';
COMMENT ON OPERATOR FAMILY real_cosine_ops USING sat IS 'cosine distance on real[]';

CREATE OPERATOR CLASS real_l1_ops FOR TYPE real[] USING sat AS
	OPERATOR 1 <+> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 1 <+>> (real[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l1_distance(real[], real[]),
	FUNCTION 2 (real[], real[]) sat_real_l1_metric(internal);
COMMENT ON OPERATOR CLASS real_l1_ops USING sat IS 'taxicab distance on real[]';
COMMENT ON OPERATOR FAMILY real_l1_ops USING sat IS 'taxicab distance on real[]';

CREATE OPERATOR CLASS real_linf_ops FOR TYPE real[] USING sat AS
	OPERATOR 1 <|> (real[], real[]) FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 1 <|>> (real[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 linf_distance(real[], real[]),
	FUNCTION 2 (real[], real[]) sat_real_linf_metric(internal);
COMMENT ON OPERATOR CLASS real_linf_ops USING sat IS 'Chebyshev distance on real[]';
COMMENT ON OPERATOR FAMILY real_linf_ops USING sat IS 'Chebyshev distance on real[]';

CREATE OPERATOR CLASS double_l2_ops DEFAULT FOR TYPE float8[] USING sat AS
	OPERATOR 1 <-> (float8[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l2_distance(float8[], float8[]),
	FUNCTION 2 (float8[], float8[]) sat_double_l2_metric(internal);
COMMENT ON OPERATOR CLASS double_l2_ops USING sat IS 'Euclidean distance on float8[]';
COMMENT ON OPERATOR FAMILY double_l2_ops USING sat IS 'Euclidean distance on float8[]';

CREATE OPERATOR CLASS double_cosine_ops FOR TYPE float8[] USING sat AS
	OPERATOR 1 <=> (float8[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 cosine_distance(float8[], float8[]),
	FUNCTION 2 (float8[], float8[]) sat_double_cosine_metric(internal);
COMMENT ON OPERATOR CLASS double_cosine_ops USING sat IS 'cosine distance on float8[]';
COMMENT ON OPERATOR FAMILY double_cosine_ops USING sat IS 'cosine distance on float8[]';

CREATE OPERATOR CLASS double_l1_ops FOR TYPE float8[] USING sat AS
	OPERATOR 1 <+> (float8[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 l1_distance(float8[], float8[]),
	FUNCTION 2 (float8[], float8[]) sat_double_l1_metric(internal);
COMMENT ON OPERATOR CLASS double_l1_ops USING sat IS 'taxicab distance on float8[]';
COMMENT ON OPERATOR FAMILY double_l1_ops USING sat IS 'taxicab distance on float8[]';

CREATE OPERATOR CLASS double_linf_ops FOR TYPE float8[] USING sat AS
	OPERATOR 1 <|> (float8[], float8[]) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 linf_distance(float8[], float8[]),
	FUNCTION 2 (float8[], float8[]) sat_double_linf_metric(internal);
COMMENT ON OPERATOR CLASS double_linf_ops USING sat IS 'Chebyshev distance on float8[]';
COMMENT ON OPERATOR FAMILY double_linf_ops USING sat IS 'Chebyshev distance on float8[]';

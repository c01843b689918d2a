-- No one type stands for text, char(n) and citext alike, so these classes are declared for any,
-- and CREATE INDEX checks the column.
CREATE OPERATOR CLASS text_edit_ops DEFAULT FOR TYPE anynonarray USING sat AS
	OPERATOR 1 <~> (text, text) FOR ORDER BY integer_ops,
	OPERATOR 1 <~> (bpchar, text) FOR ORDER BY integer_ops,
	FUNCTION 1 (anynonarray, anynonarray) edit_distance(text, text),
	FUNCTION 2 (anynonarray, anynonarray) sat_edit_metric(internal);
COMMENT ON OPERATOR CLASS text_edit_ops USING sat IS 'strings by Levenshtein distance';
COMMENT ON OPERATOR FAMILY text_edit_ops USING sat IS 'strings by Levenshtein distance';

CREATE OPERATOR CLASS text_damerau_ops FOR TYPE anynonarray USING sat AS
	OPERATOR 1 <~~> (text, text) FOR ORDER BY integer_ops,
	OPERATOR 1 <~~> (bpchar, text) FOR ORDER BY integer_ops,
	FUNCTION 1 (anynonarray, anynonarray) damerau_distance(text, text),
	FUNCTION 2 (anynonarray, anynonarray) sat_damerau_metric(internal);
COMMENT ON OPERATOR CLASS text_damerau_ops USING sat IS 'strings by Damerau-Levenshtein distance';
COMMENT ON OPERATOR FAMILY text_damerau_ops USING sat IS 'strings by Damerau-Levenshtein distance';

-- pg_trgm has a <-> on text too.  Ours is a loose member of the family, so that it can be dropped
-- to make room for that one without taking any index with it.
DO $$
DECLARE
	rival record;
BEGIN
	FOR rival IN
		SELECT n.nspname
		FROM pg_catalog.pg_operator o JOIN pg_catalog.pg_namespace n ON n.oid = o.oprnamespace
		WHERE o.oprname = '<->'
			AND o.oprleft = 'pg_catalog.text'::pg_catalog.regtype::pg_catalog.oid
			AND o.oprright = o.oprleft
		ORDER BY n.nspname <> pg_catalog.current_schema(), n.nspname
	LOOP
		IF rival.nspname = pg_catalog.current_schema() THEN
			RAISE WARNING 'operator <-> on text already exists in schema "%"', rival.nspname
				USING ERRCODE = 'duplicate_function', DETAIL = 'It keeps its meaning.',
					HINT = 'Write edit distance as <~> in this database.';
			RETURN;
		END IF;
		RAISE WARNING 'operator <-> on text also exists in schema "%"', rival.nspname
			USING ERRCODE = 'duplicate_function',
				DETAIL = 'search_path decides which of the two a query gets.',
				HINT = 'The operator <~> always means edit distance.';
	END LOOP;

	CREATE OPERATOR <-> (
		LEFTARG = text, RIGHTARG = text, FUNCTION = edit_distance, COMMUTATOR = <->
	);
	COMMENT ON OPERATOR <-> (text, text) IS 'Levenshtein distance';
	ALTER OPERATOR FAMILY text_edit_ops USING sat
		ADD OPERATOR 2 <-> (text, text) FOR ORDER BY integer_ops;
END
$$;


-- Random vectors of several kinds, for a type whose normal numbers reach from 1 / huge to huge.
CREATE FUNCTION random_vectors(kind text, dims integer, count integer, huge float8) RETURNS SETOF float8[]
LANGUAGE sql AS $$
	SELECT ARRAY(
		SELECT CASE shape
			WHEN 'noise' THEN u
			WHEN 'smooth' THEN a * sin(j * 0.05) + b * cos(j * 0.11) + c * sin(j * 0.7) + u / 20
			WHEN 'huge' THEN u * huge / 1e6
			WHEN 'largest' THEN u * huge
			WHEN 'tiny' THEN u / huge * 1e3
			WHEN 'subnormal' THEN round(u * 5) / huge / 1e5
			WHEN 'far' THEN sin(j) * 1e3 + u / 10
			WHEN 'farthest' THEN CASE j WHEN 1 THEN huge / 1e6 ELSE u END
			WHEN 'near' THEN sin(j) + u * 10 ^ (-4 - i % 13)
			WHEN 'any size' THEN u * huge ^ (a * 0.9)
			WHEN 'spiky' THEN u * huge ^ (0.9 * (2 * random() - 1))
			WHEN 'sparse' THEN (abs(u) * dims < 2)::int
			WHEN 'parallel' THEN j * round(a * 9)
			WHEN 'special' THEN CASE WHEN j = 1 + i % dims THEN ('{NaN,Infinity,-Infinity,-0}'::float8[])[1 + i % 4] ELSE 0 END
		END
		FROM (SELECT j, 2 * random() - 1 AS u FROM generate_series(1, dims) j) elements)
	FROM (SELECT i, 2 * random() - 1 AS a, 2 * random() - 1 AS b, 2 * random() - 1 AS c,
			CASE kind WHEN 'mixed' THEN shapes[1 + i % cardinality(shapes)] ELSE kind END AS shape
		FROM generate_series(1, count) i,
			(VALUES ('{noise,smooth,huge,largest,tiny,subnormal,far,farthest,near,any size,spiky,sparse,parallel,special,near}'::text[])) s(shapes)
		OFFSET 0) vectors
$$;

-- pgvector's types refuse NaN and infinity.
CREATE FUNCTION storable(v float8[], type text, huge float8) RETURNS float8[]
LANGUAGE sql AS $$
	SELECT CASE WHEN type LIKE '%[]' THEN v ELSE ARRAY(SELECT greatest(-huge, least(x, huge)) FROM unnest(v) x) END
$$;

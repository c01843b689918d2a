-- Shows the query in :query with its plan and rows, then times it with and without the index.
\echo
\echo :query';'
\echo
EXPLAIN (COSTS OFF) :query;
:query;

\set digest 'SELECT md5(array_agg(q)::text) AS digest FROM (' :query ') q'
SELECT pg_temp.median_ms(:'query', 21) AS planned_ms, coalesce((:digest), '') AS planned_rows \gset
SET enable_indexscan = off;
SET enable_bitmapscan = off;
SELECT pg_temp.median_ms(:'query', 3) AS scan_ms, coalesce((:digest), '') AS scan_rows \gset
RESET enable_indexscan;
RESET enable_bitmapscan;

SELECT format('%s ms as planned, %s ms by sequential scan (%s times as long)',
		round(:planned_ms, 2), round(:scan_ms, 2), round(:scan_ms::numeric / :planned_ms, 1)) AS line,
	:'planned_rows' = :'scan_rows' AS same \gset
\if :same
	\echo :line', same rows'
\else
	DO $$ BEGIN RAISE 'the index and the sequential scan returned different rows'; END $$;
\endif

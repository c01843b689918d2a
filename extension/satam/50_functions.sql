CREATE FUNCTION sat_check(index regclass, heapallindexed boolean DEFAULT false) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION sat_check(regclass, boolean) IS 'verify a sat index, and optionally that it holds every row of its table';

CREATE FUNCTION sat_stats(index regclass,
	OUT entries bigint, OUT nodes bigint, OUT bags bigint, OUT depth integer,
	OUT fake_nodes bigint, OUT ghost_nodes bigint, OUT pages bigint, OUT free_pages bigint,
	OUT format_version integer, OUT trees bigint, OUT largest_arity integer,
	OUT null_entries bigint, OUT nan_entries bigint, OUT loose_entries bigint,
	OUT free_bytes bigint, OUT options text)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION sat_stats(regclass) IS 'shape and size of a sat index';

CREATE FUNCTION sat_counters(
	OUT distances bigint, OUT sketch_distances bigint, OUT nodes_visited bigint,
	OUT bags_visited bigint, OUT pages_read bigint, OUT pivot_prunes bigint,
	OUT timestamp_prunes bigint, OUT rebuilds bigint, OUT merges bigint,
	OUT reinsertions bigint, OUT retries bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED;
COMMENT ON FUNCTION sat_counters() IS 'work done by sat indexes in this connection';

CREATE FUNCTION sat_reset_counters() RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED;
COMMENT ON FUNCTION sat_reset_counters() IS 'set the counters of sat_counters() to zero';


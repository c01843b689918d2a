-- The functions of test/module/pages.c.
CREATE FUNCTION layout(regclass, OUT block integer, OUT slot integer, OUT kind text, OUT level integer,
	OUT entry integer, OUT field text, OUT start integer, OUT size integer) RETURNS SETOF record
	AS '$libdir/satam_test', 'sat_test_layout' LANGUAGE C STRICT;
CREATE FUNCTION orphans(regclass) RETURNS bigint
	AS '$libdir/satam_test', 'sat_test_orphans' LANGUAGE C STRICT;
CREATE FUNCTION peek(regclass, block integer, start integer, size integer) RETURNS bytea
	AS '$libdir/satam_test', 'sat_test_peek' LANGUAGE C STRICT;
CREATE FUNCTION poke(regclass, block integer, start integer, anyelement) RETURNS void
	AS '$libdir/satam_test', 'sat_test_poke' LANGUAGE C STRICT;
CREATE FUNCTION vacuum_index(regclass) RETURNS void
	AS '$libdir/satam_test', 'sat_test_vacuum' LANGUAGE C STRICT;

-- The planner calls this in place of a user's operator when ORDER BY has the query on the left.
-- It then takes the operator's arguments and returns its type.
CREATE FUNCTION sat_swapped_distance() RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sat_swapped_distance() IS 'rechecks the order of an index scan';


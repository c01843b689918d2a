-- An index can search only for "column operator value".  The planner turns
-- "column <-> query <= radius" into "column <@~ sat_ball(...)", which every class can search for.

CREATE TYPE sat_ball;

CREATE FUNCTION sat_ball_in(cstring) RETURNS sat_ball
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_ball_in(cstring) IS 'I/O';

CREATE FUNCTION sat_ball_out(sat_ball) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_ball_out(sat_ball) IS 'I/O';

CREATE TYPE sat_ball (
	INPUT = sat_ball_in, OUTPUT = sat_ball_out, ALIGNMENT = double, STORAGE = extended
);
COMMENT ON TYPE sat_ball IS 'all values within a radius of a query';

-- These two are as strict as the distance function is.
CREATE FUNCTION sat_ball(distance regoperator, query anyelement, comparison text,
						 radius anycompatible) RETURNS sat_ball
	AS 'MODULE_PATHNAME', 'sat_ball_make' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sat_ball(regoperator, anyelement, text, anycompatible) IS
	'the values whose distance to the query is <= or < the radius';

CREATE FUNCTION sat_ball_holds(anyelement, sat_ball) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION sat_ball_holds(anyelement, sat_ball) IS 'implementation of the <@~ operator';

CREATE FUNCTION sat_ball_selectivity(internal, oid, internal, integer) RETURNS double precision
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION sat_ball_selectivity(internal, oid, internal, integer) IS
	'restriction selectivity of the <@~ operator';

CREATE OPERATOR <@~ (
	LEFTARG = anyelement, RIGHTARG = sat_ball, FUNCTION = sat_ball_holds,
	RESTRICT = sat_ball_selectivity, JOIN = contjoinsel
);
COMMENT ON OPERATOR <@~ (anyelement, sat_ball) IS 'lies in the ball';


/*
 * ball.h
 *	  The right operand of the one search operator: all values within a radius of a query.
 */
#ifndef SAT_BALL_H
#define SAT_BALL_H

typedef struct SatBall
{
	Oid distance_op; /* the operator that measures the radius */
	Oid query_type;
	Datum query; /* detoasted and aligned; may point into the ball */
	float8 radius; /* inclusive; compared as float8 is, so NaN admits every distance */
} SatBall;

extern void sat_ball_unpack(Datum ball, SatBall *result);

#endif /* SAT_BALL_H */

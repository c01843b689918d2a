/*
 * estimate.c
 *	  How many rows a search finds, and how much work it takes.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "am/opclass.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "planner/clause.h"
#include "planner/estimate.h"
#include "utils/lsyscache.h"

/* What a search is taken to find when its radius tells nothing. */
#define USUAL_ROWS 10

static SatEstimate
guess(IndexOptInfo *index, double rows)
{
	double entries = Max(index->tuples, 1);
	double share = Min(rows / entries, 1);
	double visited = pow(share, 0.25);

	return (SatEstimate){.share = share,
						 .pages = index->pages * visited,
						 .sketch_distances = entries * visited,
						 .distances = entries * pow(share, 0.75),
						 .value_size = (double) index->pages * BLCKSZ / entries};
}

SatEstimate
sat_estimate_nearest(IndexOptInfo *index, double rows)
{
	return guess(index, rows);
}

static SatEstimate
estimate_radius(IndexOptInfo *index, float8 radius)
{
	if (radius < 0)
		return guess(index, 0);
	return guess(index, isfinite(radius) ? USUAL_ROWS : index->tuples);
}

SatEstimate
sat_estimate_range(PlannerInfo *root, IndexOptInfo *index, Oid distance_op, Expr *query,
				   SatComparison comparison, Expr *radius)
{
	Const *limit = radius ? (Const *) estimate_expression_value(root, (Node *) radius) : NULL;

	if (limit == NULL || !IsA(limit, Const) || !sat_is_number_type(limit->consttype))
		return sat_estimate_nearest(index, USUAL_ROWS);
	if (limit->constisnull)
		return estimate_radius(index, -1);
	return estimate_radius(index, sat_ball_radius(limit->constvalue, limit->consttype, comparison,
												  get_op_rettype(distance_op)));
}

bool
sat_estimate_ball(PlannerInfo *root, IndexOptInfo *index, Expr *ball, SatEstimate *estimate)
{
	Oid distance_op = InvalidOid;
	Relation relation;
	bool measured;

	if (IsA(ball, Const) && ((Const *) ball)->constisnull)
		*estimate = estimate_radius(index, -1);
	else if (IsA(ball, Const))
	{
		SatBall known;

		sat_ball_unpack(((Const *) ball)->constvalue, &known);
		distance_op = known.distance_op;
		*estimate = estimate_radius(index, known.radius);
	}
	else if (IsA(ball, FuncExpr) && ((FuncExpr *) ball)->funcid == sat_ball_catalog().constructor &&
			 IsA(linitial(((FuncExpr *) ball)->args), Const))
	{
		List *args = ((FuncExpr *) ball)->args;

		distance_op = DatumGetObjectId(linitial_node(Const, args)->constvalue);
		*estimate =
			sat_estimate_range(root, index, distance_op, lsecond(args), SAT_AT_MOST, lfourth(args));
	}
	else
		*estimate = sat_estimate_nearest(index, USUAL_ROWS);

	if (!OidIsValid(distance_op))
		return true;
	relation = index_open(index->indexoid, NoLock);
	measured = sat_opclass_measures(relation, distance_op);
	index_close(relation, NoLock);
	return measured;
}

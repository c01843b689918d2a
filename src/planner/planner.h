/*
 * planner.h
 *	  What the rest of the extension calls in the planner support.
 */
#ifndef SAT_PLANNER_H
#define SAT_PLANNER_H

#include "nodes/pathnodes.h"

/* Install the planner hooks. */
extern void sat_planner_init(void);

extern void sat_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
							  Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
							  double *correlation, double *pages);

#endif /* SAT_PLANNER_H */

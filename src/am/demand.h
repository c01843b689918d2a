/*
 * demand.h
 *	  Guessing how far a nearest scan will be read.
 */
#ifndef SAT_DEMAND_H
#define SAT_DEMAND_H

#include "utils/relcache.h"

extern void sat_demand_record(Relation index, int64 rows);
extern int sat_demand_guess(Relation index);

#endif /* SAT_DEMAND_H */

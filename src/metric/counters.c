/*
 * counters.c
 *	  Storage for the work counters.
 */
#include "postgres.h"

#include "metric/counters.h"

SatCounters sat_work;

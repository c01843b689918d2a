/*
 * profile.c
 *	  Measuring an index for the planner's estimates.
 */
#include "postgres.h"

#include "am/am.h"

void
sat_profile_refresh(Relation heap, Relation index)
{
}

/*
 * demand.c
 *	  Guessing how far a nearest scan will be read.
 *
 * The executor tells an index neither the LIMIT nor how many rows a filter will discard.  A search
 * that looks ahead too little must read the same pages again, which can double its time.  But
 * applications repeat their queries, so this connection's last scans of the index make a fair
 *guess.
 */
#include "postgres.h"

#include "am/demand.h"
#include "common/hashfn.h"
#include "utils/rel.h"

#define SLOTS 256

/* Looking ahead for too many rows has a cost too. */
#define MAX_ROWS 4096

typedef struct Demand
{
	Oid index;
	int16 last;
	int16 before_last;
} Demand;

static Demand demands[SLOTS];

static Demand *
demand_on(Relation index)
{
	Oid oid = RelationGetRelid(index);
	Demand *demand = &demands[murmurhash32(oid) % SLOTS];

	if (demand->index != oid)
		*demand = (Demand){.index = oid};
	return demand;
}

void
sat_demand_record(Relation index, int64 rows)
{
	Demand *demand = demand_on(index);

	demand->before_last = demand->last;
	demand->last = (int16) Min(rows, MAX_ROWS);
}

/* Zero if unknown.  One long scan among short ones changes nothing. */
int
sat_demand_guess(Relation index)
{
	const Demand *demand = demand_on(index);

	return Min(demand->last, demand->before_last);
}

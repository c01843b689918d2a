/*
 * counters.h
 *	  The work that index code has done in this connection; see sat_counters().
 */
#ifndef SAT_COUNTERS_H
#define SAT_COUNTERS_H

typedef struct SatCounters
{
	int64 distances; /* true distances */
	int64 sketch_distances;
	int64 nodes_visited;
	int64 bags_visited;
	int64 pages_read;
	int64 pivot_prunes; /* distances that a pivot made needless */
	int64 timestamp_prunes; /* nodes that a timestamp ruled out */
	int64 rebuilds; /* subtrees built anew, split bags included */
	int64 merges; /* trees of a forest merged into another */
	int64 reinsertions; /* entries placed again after their ancestor died */
	int64 retries; /* links that a scan found replaced */
} SatCounters;

extern SatCounters sat_work;

#endif /* SAT_COUNTERS_H */

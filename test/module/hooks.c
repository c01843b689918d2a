/*
 * hooks.c
 *	  Planner hooks such as another extension would install.
 */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"

static set_rel_pathlist_hook_type previous_pathlist_hook;
static get_relation_info_hook_type previous_info_hook;
static int pathlist_calls;
static int info_calls;

static void
count_pathlist(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	pathlist_calls += rte->rtekind == RTE_RELATION;
	if (previous_pathlist_hook != NULL)
		previous_pathlist_hook(root, rel, rti, rte);
}

static void
count_info(PlannerInfo *root, Oid table, bool inhparent, RelOptInfo *rel)
{
	info_calls++;
	if (previous_info_hook != NULL)
		previous_info_hook(root, table, inhparent, rel);
}

PG_FUNCTION_INFO_V1(test_install_hooks);
PG_FUNCTION_INFO_V1(test_hook_calls);

/* Returns whether some other library had installed hooks before. */
Datum
test_install_hooks(PG_FUNCTION_ARGS)
{
	previous_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = count_pathlist;
	previous_info_hook = get_relation_info_hook;
	get_relation_info_hook = count_info;
	PG_RETURN_BOOL(previous_pathlist_hook != NULL);
}

/* The number of tables for which both hooks have run since the last call. */
Datum
test_hook_calls(PG_FUNCTION_ARGS)
{
	int calls = Min(pathlist_calls, info_calls);

	pathlist_calls = info_calls = 0;
	PG_RETURN_INT32(calls);
}

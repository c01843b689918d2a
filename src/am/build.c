/*
 * build.c
 *	  CREATE INDEX.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xloginsert.h"
#include "am/am.h"
#include "am/opclass.h"
#include "am/profile.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "tree/build.h"

typedef struct Build
{
	SatTree *tree;
	Size memory;
	MemoryContext scratch;
	SatWriter writer;
	SatLoader loader;
	SatStream lists[SAT_ANCHORS]; /* all but the first */
	int64 rows;
} Build;

static void
set_phase(SatBuildPhase phase)
{
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, phase);
}

static void
learn(Relation heap, SatTree *tree, IndexInfo *info, Size memory)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sat training", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	int wanted = Max(tree->metric->sample_size, 1);
	Datum *sample = palloc(wanted * sizeof(Datum));
	int count;

	set_phase(SAT_PHASE_SAMPLE);
	count = sat_sample(heap, tree, info, sample, wanted, memory / 3);
	if (count > 0)
		sat_tree_train(tree, sample, count, memory / 2);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

/* A deleted row that some snapshot may still see has no say in the length of the values. */
static SatAnchor
encode(Build *build, Datum value, bool alive, SatEntry *entry)
{
	SatTree *tree = build->tree;
	int length;

	value = sat_value_normalize(tree, value, tree->blank_padded);
	length = sat_value_length(tree, value);
	if (tree->epoch == 0 && alive)
		sat_tree_train(tree, &value, 1, build->memory);
	if (tree->epoch != 0 && length == tree->meta.length)
		return sat_entry_encode(tree, value, entry);
	if (alive)
		sat_length_error(tree, length);
	return SAT_ANCHOR_LOOSE;
}

static void
add_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	Build *build = state;
	MemoryContext caller = MemoryContextSwitchTo(build->scratch);
	SatEntryBuffer buffer;
	SatEntry *entry = sat_entry_bare(&buffer, tid);
	SatAnchor anchor = isnull[0] ? SAT_ANCHOR_NULLS : encode(build, values[0], alive, entry);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(build->scratch);
	if (anchor == SAT_ANCHOR_TREES)
		sat_loader_add(&build->loader, entry);
	else
		sat_stream_add(&build->lists[anchor], entry);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, ++build->rows);
}

/* Build and write the tree, and hang it and the lists from the metapage. */
static void
finish_build(Build *build)
{
	SatTree *tree = build->tree;
	SatVertex anchors[SAT_ANCHORS] = {0};
	SatVertex *root;
	SatMeta *meta;
	SatEdit edit;

	for (int anchor = SAT_ANCHOR_TREES + 1; anchor < SAT_ANCHORS; anchor++)
		sat_stream_finish(&build->lists[anchor], &anchors[anchor].node);

	sat_edit_open(&edit, tree);
	root = sat_vertex_add(&edit, &anchors[SAT_ANCHOR_TREES], NULL, 0, 0);
	sat_loader_finish(&build->loader, &edit, &build->writer, root);
	if (root->entry != NULL)
		sat_vertex_write(&edit, &build->writer, &anchors[SAT_ANCHOR_TREES]);
	sat_writer_close(&build->writer);
	sat_edit_end(&edit);

	meta = sat_meta_modify(&tree->store);
	for (int anchor = 0; anchor < SAT_ANCHORS; anchor++)
		meta->anchors[anchor] = anchors[anchor].node;
	sat_store_unlock(&tree->store);
	sat_store_release(&tree->store);
}

IndexBuildResult *
sat_am_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sat build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Build build = {.memory = (Size) maintenance_work_mem * 1024};
	SatTree *tree;

	if (RelationGetNumberOfBlocks(index) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));
	sat_opclass_check(index);
	build.tree = tree = sat_describe(index);
	tree->store.building = true;
	sat_tree_create(tree, MAIN_FORKNUM);
	sat_tree_refresh(tree);
	if (tree->meta.sketch)
		learn(heap, tree, info, build.memory);

	set_phase(SAT_PHASE_SCAN);
	build.scratch = AllocSetContextCreate(context, "sat build row", ALLOCSET_DEFAULT_SIZES);
	sat_writer_open(&build.writer, &tree->store, sat_tree_tick(tree, 1));
	sat_loader_begin(&build.loader, tree, build.memory);
	for (int anchor = SAT_ANCHOR_TREES + 1; anchor < SAT_ANCHORS; anchor++)
		sat_stream_begin(&build.lists[anchor], tree, &build.writer, 0);
	result->heap_tuples =
		table_index_build_scan(heap, index, info, true, true, add_row, &build, NULL);
	result->index_tuples = (double) build.rows;

	set_phase(SAT_PHASE_BUILD);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, build.rows);
	finish_build(&build);

	set_phase(SAT_PHASE_LOG);
	if (RelationNeedsWAL(index))
		log_newpage_range(index, MAIN_FORKNUM, 0, RelationGetNumberOfBlocks(index), true);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);

	sat_profile_refresh(heap, index);
	return result;
}

void
sat_am_build_empty(Relation index)
{
	sat_tree_create(sat_describe(index), INIT_FORKNUM);
}

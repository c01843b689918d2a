/*
 * visit.c
 *	  One step of a search: reading a group of neighbours, or a segment of a bag.
 *
 * Nearest search takes from a segment only the entries that it may soon need, and queues the
 * segment again at the least bound of the others.  That keeps the queue short, and no distance is
 * computed before the frontier reaches its bound.
 */
#include "postgres.h"

#include "metric/counters.h"
#include "storage/recent.h"
#include "tree/searcher.h"

#define SCRATCH_BYTES ((Size) 16 * 1024)

static void
queue_task(SatSearch *search, SatTask *task, SatRank rank)
{
	/* Among equal bounds, go first where the query is near the node. */
	uint32 tie = (uint32) (sat_rank(task->visit->own.distance) >> 32) + 1;

	sat_queue_push(&search->queue, (SatItem){.rank = rank, .tie = tie, .task = task});
}

/* Queue a chain of a visited node, if there is one and it can hold a match. */
void
sat_search_push(SatSearch *search, SatVisit *visit, SatCursor cursor, SatRank rank)
{
	SatTask *task;

	if (!SatLinkIsValid(cursor.link) || rank > search->last_rank)
		return;
	task = sat_arena_alloc(&search->arena, sizeof(SatTask));
	*task = (SatTask){.visit = visit, .cursor = cursor, .bag_version = visit->bag_version};
	queue_task(search, task, rank);
}

static inline void
push_row(SatSearch *search, const ItemPointerData *tid, SatRank rank, bool exact)
{
	if (rank <= search->last_rank && ItemPointerIsValid(tid))
		sat_queue_push(&search->queue, (SatItem){.rank = rank, .tid = *tid, .exact = exact});
}

static inline void
push_distance(SatSearch *search, const ItemPointerData *tid, double distance, bool exact)
{
	if (!exact)
		distance = sat_tighten(distance, search->frontier);
	if (search->queue.ordered && !search->lazy)
		sat_horizon_add(&search->horizon, distance);
	push_row(search, tid, sat_rank(distance), exact);
}

/* Entries with a greater bound are not worth a look now. */
static inline double
threshold(const SatSearch *search)
{
	if (!search->queue.ordered)
		return search->limit;
	return Min(search->limit, search->lazy ? search->frontier : search->horizon.distance);
}

/* Compute the distance to an entry of a tree over values, queue its row, and return the key's. */
static double
evaluate(SatSearch *search, const SatEntry *entry)
{
	SatTree *tree = search->tree;
	SatResult result = sat_function_call(
		&tree->function, sat_value_unpack(&tree->function, sat_entry_payload(tree, entry)),
		search->request.query);

	push_row(search, &entry->tid, result.isnull ? SAT_RANK_NULL : sat_rank(result.distance),
			 result.exact);
	return sat_function_key_distance(&tree->function, result.distance);
}

static void
lay_trail(SatSearch *search, SatVisit *visit)
{
	for (; visit != NULL; visit = visit->parent)
		search->trail[visit->level] = visit;
}

static inline bool
is_taken(const SatTask *task, int entry)
{
	return task->taken != NULL && ((task->taken[entry / 8] >> (entry % 8)) & 1);
}

static inline SatRun
run_of(const SatSegment *segment, int first, int count)
{
	const SatShape *shape = &segment->shape;

	return (SatRun){
		count, segment->keys + (Size) first * shape->key_size,
		shape->payload_size < 0 ? NULL : segment->payloads + (Size) first * shape->payload_size};
}

/* As a sketch's filter does, but asking each entry's pivots first. */
static int
filter_by_pivots(SatSearch *search, const SatTask *task, const SatSegment *segment, double limit,
				 double *rest)
{
	SatTree *tree = search->tree;
	const SatSketch *sketch = tree->sketch;
	SatVisit *owner = task->visit;
	int nhits = 0;

	lay_trail(search, owner);
	for (int i = 0; i < segment->header->count; i++)
	{
		double bound;

		if (is_taken(task, i))
			continue;
		bound = sat_prune_by_pivots(tree, search->trail, owner->level,
									segment->pivots + (Size) i * segment->shape.pivots);
		if (sketch != NULL)
			sketch->ops->subtree_bounds(search->query, owner->envelope, 1, &bound);
		else
			bound = sat_function_bound(&tree->function, bound);

		if (bound > limit)
			sat_work.pivot_prunes += bound > search->limit;
		else if (sketch == NULL)
		{
			search->bounds[nhits] = bound;
			search->hits[nhits++] = i;
			continue;
		}
		else
		{
			SatRun run = run_of(segment, i, 1);

			if (sketch->ops->filter(search->query, &run, limit, search->hits + nhits,
									search->bounds + nhits, &bound) > 0)
			{
				search->hits[nhits++] = i;
				continue;
			}
		}
		*rest = Min(*rest, bound);
	}
	return nhits;
}

/* Queue a segment again, for the entries other than the first "count" hits. */
static void
come_back(SatSearch *search, const SatTask *task, SatCursor cursor, const SatSegment *segment,
		  int count, double rest)
{
	SatTask *again = sat_arena_copy(&search->arena, task, sizeof(SatTask));

	again->cursor = cursor;
	again->purges = segment->header->purges;
	again->again = true;
	if (again->taken == NULL && count > 0)
	{
		Size bytes = segment->header->capacity / 8 + 1;

		again->taken = memset(sat_arena_alloc(&search->arena, bytes), 0, bytes);
	}
	for (int i = 0; i < count; i++)
		again->taken[search->hits[i] / 8] |= 1 << (search->hits[i] % 8);
	queue_task(search, again, sat_rank(rest));
}

/* Deal with the entries of the locked segment that was at "cursor", and unlock it. */
static void
scan_entries(SatSearch *search, const SatTask *task, SatCursor cursor, const SatSegment *segment)
{
	SatTree *tree = search->tree;
	const SatSketch *sketch = tree->sketch;
	double limit = threshold(search);
	double rest = INFINITY;
	int nhits;
	int taken = 0;

	if (sketch == NULL || (segment->shape.pivots > 0 && cursor.kind == SAT_BAG))
		nhits = filter_by_pivots(search, task, segment, limit, &rest);
	else
	{
		SatRun run = run_of(segment, 0, segment->header->count);

		nhits = sketch->ops->filter(search->query, &run, limit, search->hits, search->bounds,
									search->queue.ordered ? &rest : NULL);
	}
	if (!(rest > limit) && limit < INFINITY)
		sat_corrupt(&tree->store, segment->link.block, "The sketch of an entry is damaged.");

	/* Anything slow, or that might fail, waits for the lock to be released. */
	for (int i = 0; i < nhits; i++)
	{
		int entry = search->hits[i];
		double bound = search->bounds[i];

		if (is_taken(task, entry) || !ItemPointerIsValid(&segment->tids[entry]))
			continue;
		if (bound > threshold(search))
		{
			rest = Min(rest, bound);
			continue;
		}
		if (sketch != NULL && sketch->ops->refine == NULL)
			push_distance(search, &segment->tids[entry], bound, sketch->exact_filter);
		else
			search->candidates[taken] = sat_entry_read(tree, segment, entry, &search->scratch);
		search->bounds[taken] = bound;
		search->hits[taken++] = entry;
	}
	if (search->queue.ordered && rest < INFINITY && rest <= search->limit)
		come_back(search, task, cursor, segment, taken, rest);
	sat_store_unlock(&tree->store);

	for (int i = 0; i < taken && (sketch == NULL || sketch->ops->refine != NULL); i++)
	{
		const SatEntry *entry = search->candidates[i];
		bool exact = false;
		double distance;

		if (sketch == NULL)
		{
			evaluate(search, entry);
			continue;
		}
		distance = sketch->ops->refine(search->query, sat_entry_key(tree, entry),
									   sat_entry_payload(tree, entry), entry->payload_size,
									   search->bounds[i], search->limit, &exact);
		push_distance(search, &entry->tid, distance, exact);
	}
}

/* Queue all rows of the locked segment at one rank, and unlock it. */
static void
scan_flat(SatSearch *search, const SatTask *task, const SatSegment *segment)
{
	SatFlat flat = search->flat[task->visit->level == 0 ? task->visit->position : SAT_ANCHOR_TREES];

	for (int i = 0; i < segment->header->count; i++)
		push_row(search, &segment->tids[i], flat.rank, flat.exact);
	sat_store_unlock(&search->tree->store);
}

static bool
visit_segment(SatSearch *search, SatTask *task, SatRank rank)
{
	SatCursor next = task->cursor;
	SatSegment segment;
	bool shifted = false;

	if (!sat_cursor_try(&search->tree->store, &next, BUFFER_LOCK_SHARE, &segment))
		return false;
	if (!task->again)
	{
		sat_work.bags_visited += task->cursor.rank == 0;
		sat_search_push(search, task->visit, next, rank);
		sat_prefetch(search->tree->store.index, next.link, SAT_PREFETCH_BYTES);
	}
	else if (task->purges != segment.header->purges)
	{
		/* The entries have shifted, so take them all again. */
		task->taken = NULL;
		shifted = true;
	}

	if (search->blind || task->cursor.kind == SAT_LIST)
		scan_flat(search, task, &segment);
	else
		scan_entries(search, task, task->cursor, &segment);
	if (shifted)
		sat_search_expect_repeats(search);
	return true;
}

/* Copy a node's neighbours.  Unless they are values, deal with their own entries on the way. */
static bool
read_group(SatSearch *search, const SatTask *task)
{
	SatTree *tree = search->tree;
	SatCursor cursor = task->cursor;

	search->group = (SatGroup){0};
	while (SatLinkIsValid(cursor.link))
	{
		SatCursor at = cursor;
		SatSegment segment;

		if (!sat_cursor_try(&tree->store, &cursor, BUFFER_LOCK_SHARE, &segment))
			return false;
		sat_prefetch(tree->store.index, cursor.link, SAT_PREFETCH_BYTES);
		sat_group_append(tree, &search->group, &segment, &search->scratch);
		if (search->blind)
			scan_flat(search, task, &segment);
		else if (tree->sketch != NULL)
			scan_entries(search, task, at, &segment);
		else
			sat_store_unlock(&tree->store);
	}
	return true;
}

static SatVisit *
new_visit(SatSearch *search, SatVisit *owner, int position, double distance)
{
	const SatNode *node = &search->group.nodes[position];
	SatVisit *visit = sat_arena_alloc(&search->arena, sizeof(SatVisit));

	*visit = (SatVisit){.parent = owner,
						.group = node->group,
						.bag = node->bag,
						.level = owner->level + 1,
						.position = position,
						.own = {distance, node->tolerance, node->id, true}};
	return visit;
}

/* Start a record of the distances to the neighbours, none of them known. */
static void
keep_measures(SatSearch *search, SatVisit *owner)
{
	const SatGroup *group = &search->group;

	owner->arity = group->count;
	owner->measures = sat_arena_alloc(&search->arena, group->count * sizeof(SatMeasure));
	for (int i = 0; i < group->count; i++)
		owner->measures[i] =
			(SatMeasure){NAN, group->nodes[i].tolerance, group->nodes[i].id, false};
}

/*
 * In a tree over values, compute the distance only to the neighbours that timestamps and pivots
 * leave feasible, as H-DSAT's variant F does.  Marks in "fresh" those computed now.
 */
static void
measure_values(SatSearch *search, SatTask *task, bool *fresh)
{
	SatTree *tree = search->tree;
	SatVisit *owner = task->visit;
	SatGroup *group = &search->group;
	double limit = threshold(search);
	double rival = INFINITY;
	double rest = INFINITY;

	if (owner->measures == NULL)
		keep_measures(search, owner);
	if (owner->arity != group->count)
		sat_broken_link(&tree->store, task->cursor.link);
	lay_trail(search, owner);
	for (int i = 0; i < group->count; i++)
	{
		const SatNode *node = &group->nodes[i];
		SatMeasure *measure = &owner->measures[i];

		fresh[i] = false;
		if (!measure->known)
		{
			double own = sat_prune_by_pivots(tree, search->trail, owner->level,
											 sat_entry_pivots(group->entries[i]));
			double by_time = sat_function_bound(&tree->function, sat_prune_by_time(owner, node));
			double bound = sat_tighten(
				by_time, sat_function_bound(&tree->function,
											sat_prune_subtree(tree, owner, node, own, rival)));

			if (bound <= limit)
			{
				measure->distance = evaluate(search, group->entries[i]);
				measure->known = fresh[i] = true;
			}
			else if (bound <= search->limit)
				rest = Min(rest, bound);
			else if (by_time > search->limit)
				sat_work.timestamp_prunes++;
			else
				sat_work.pivot_prunes++;
		}
		group->distances[i] = measure->distance;
		if (owner->level > 0 && measure->distance + measure->tolerance < rival)
			rival = measure->distance + measure->tolerance;
	}
	if (rest < INFINITY)
		queue_task(search, task, sat_rank(rest));
}

static void
measure_sketches(SatSearch *search, SatVisit *owner)
{
	SatTree *tree = search->tree;
	SatGroup *group = &search->group;

	tree->sketch->ops->query_distances(search->query, group->keys, group->count, group->distances);
	if (tree->options.pivots == 0)
		return;
	keep_measures(search, owner);
	for (int i = 0; i < group->count; i++)
	{
		owner->measures[i].distance = group->distances[i];
		owner->measures[i].known = true;
	}
}

static void
to_distances(SatSearch *search, int first, int count, double *bounds)
{
	const SatSketch *sketch = search->tree->sketch;

	if (sketch != NULL)
		sketch->ops->subtree_bounds(search->query,
									search->group.envelopes + (Size) first * sketch->envelope_size,
									count, bounds);
	else
		for (int i = 0; i < count; i++)
			bounds[i] = sat_function_bound(&search->tree->function, bounds[i]);
}

/* Queue the group and the bag of a neighbour whose subtree may hold a match. */
static void
descend(SatSearch *search, SatVisit *owner, int position, double key_bound, double rival,
		double bound)
{
	SatTree *tree = search->tree;
	const SatGroup *group = &search->group;
	const SatNode *node = &group->nodes[position];
	SatVisit *visit = new_visit(search, owner, position, group->distances[position]);
	Size envelope_size = tree->store.shape.envelope_size;

	visit->key_bound = key_bound;
	visit->rival = rival;
	if (tree->options.pivots > 0)
		visit->envelope = sat_arena_copy(
			&search->arena, group->envelopes + position * envelope_size, envelope_size);
	if (SatLinkIsValid(node->group))
	{
		double bag_bound = sat_prune_by_radius(tree, visit->own.distance, node->bag_radius);

		visit->pending = sat_prune_later(tree, owner, group, position, key_bound, &search->arena);
		sat_search_push(search, visit, sat_group_cursor(node, visit->level), sat_rank(bound));
		if (!SatLinkIsValid(node->bag))
			return;
		bag_bound = sat_tighten(key_bound, bag_bound);
		to_distances(search, position, 1, &bag_bound);
		bound = sat_tighten(bound, bag_bound);
	}
	sat_search_push(search, visit, sat_bag_cursor(node, visit->level), sat_rank(bound));
}

static bool
visit_group(SatSearch *search, SatTask *task, SatRank rank)
{
	SatTree *tree = search->tree;
	SatVisit *owner = task->visit;
	SatGroup *group = &search->group;
	bool *fresh = NULL;
	double *key_bounds;
	double *rivals;
	double *bounds;

	if (!read_group(search, task))
		return false;
	sat_work.nodes_visited += owner->measures == NULL;

	if (search->blind)
	{
		for (int i = 0; i < group->count; i++)
		{
			SatVisit *visit = new_visit(search, owner, i, 0);

			sat_search_push(search, visit, sat_group_cursor(&group->nodes[i], visit->level), rank);
			sat_search_push(search, visit, sat_bag_cursor(&group->nodes[i], visit->level), rank);
		}
		return true;
	}

	if (tree->sketch != NULL)
		measure_sketches(search, owner);
	else
	{
		fresh = sat_arena_alloc(&search->scratch, group->count * sizeof(bool));
		measure_values(search, task, fresh);
	}

	key_bounds = sat_arena_alloc(&search->scratch, 3 * sizeof(double) * group->count);
	rivals = key_bounds + group->count;
	bounds = rivals + group->count;
	sat_prune_group(tree, owner, group, key_bounds, rivals);
	memcpy(bounds, key_bounds, group->count * sizeof(double));
	to_distances(search, 0, group->count, bounds);

	for (int i = 0; i < group->count; i++)
	{
		const SatNode *node = &group->nodes[i];

		if (fresh != NULL && !fresh[i])
			continue;
		if (bounds[i] > search->limit)
			sat_work.timestamp_prunes += owner->pending != NULL && key_bounds[i] > 0 &&
										 key_bounds[i] == sat_prune_by_time(owner, node);
		else if (SatLinkIsValid(node->group) || SatLinkIsValid(node->bag))
			descend(search, owner, i, key_bounds[i], rivals[i],
					sat_tighten(search->frontier, bounds[i]));
	}
	return true;
}

/* Returns false if the task's segment has been freed. */
bool
sat_search_run(SatSearch *search, SatTask *task, SatRank rank)
{
	if (search->scratch.used > SCRATCH_BYTES)
		sat_arena_reset(&search->scratch);
	if (task->cursor.kind == SAT_GROUP && !task->again)
		return visit_group(search, task, rank);
	return visit_segment(search, task, rank);
}

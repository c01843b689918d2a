/*
 * entry.c
 *	  Entries: making them from values and pages, their key distances and their pivots.
 */
#include "postgres.h"

#include <float.h>

#include "compat.h"
#include "tree/tree.h"
#include "utils/builtins.h"
#include "utils/regproc.h"

/* Detoast a value.  For a built-in metric, char(n) loses its padding as it does in a cast. */
Datum
sat_value_normalize(const SatTree *tree, Datum value, bool blank_padded)
{
	text *full;

	if (tree->function.typlen != -1)
		return value;
	full = PG_DETOAST_DATUM(value);
	if (blank_padded && tree->metric != NULL)
		full = cstring_to_text_with_len(
			VARDATA(full), bpchartruelen(VARDATA(full), (int) (VARSIZE(full) - VARHDRSZ)));
	return PointerGetDatum(full);
}

/* -1 if the metric's values may differ in length. */
int
sat_value_length(const SatTree *tree, Datum value)
{
	return tree->metric != NULL && tree->metric->length != NULL ? tree->metric->length(value) : -1;
}

void
sat_length_error(const SatTree *tree, int length)
{
	ereport(ERROR,
			(errcode(ERRCODE_DATA_EXCEPTION),
			 errmsg("value has %d %s, but the values in index \"%s\" have %d", length,
					tree->metric->length_unit, RelationGetRelationName(tree->store.index),
					tree->meta.length),
			 errhint("Make a partial index for each length. If the other rows have been deleted, "
					 "VACUUM the table.")));
	pg_unreachable();
}

/* An entry that has only a TID so far, which is all that a list keeps. */
SatEntry *
sat_entry_bare(SatEntryBuffer *buffer, ItemPointer tid)
{
	SatEntry *entry = (SatEntry *) buffer->data;

	entry->tid = *tid;
	entry->payload_size = 0;
	return entry;
}

static SatPlacement
encode_value(SatTree *tree, Datum value, char *payload, int *size)
{
	/* The value must fit on a page as a node; a longer one is found by rechecking. */
	int room = SAT_MAX_SEGMENT - (int) sat_segment_size(&tree->store.shape, SAT_GROUP, 1, 0);
	SatPlacement placement = SAT_PLACED;

	if (tree->metric != NULL && tree->metric->classify != NULL)
		placement = tree->metric->classify(value);
	if (placement != SAT_PLACED)
		return placement;
	if ((*size = sat_value_pack(&tree->function, value, payload, room)) < 0)
		return SAT_LOOSE;

	/* A user's metric shows a value that it cannot measure by its distance to itself. */
	if (tree->metric == NULL &&
		!isfinite(sat_function_call(&tree->function, value, value).distance))
		return SAT_LOOSE;
	return SAT_PLACED;
}

/* Fill a bare entry from a normalized value of the index's length, and say where it belongs. */
SatAnchor
sat_entry_encode(SatTree *tree, Datum value, SatEntry *entry)
{
	char *payload = sat_entry_payload(tree, entry);
	int size = Max(tree->store.shape.payload_size, 0);
	SatPlacement placement;

	if (tree->sketch != NULL)
		placement = tree->sketch->ops->encode(tree->sketch, value, sat_entry_key(tree, entry),
											  payload, &size);
	else
		placement = encode_value(tree, value, payload, &size);
	if (placement != SAT_PLACED)
		return placement == SAT_NAN ? SAT_ANCHOR_NANS : SAT_ANCHOR_LOOSE;

	memset(sat_entry_pivots(entry), 0, tree->store.shape.pivots * sizeof(SatPivot));
	entry->payload_size = size;
	return SAT_ANCHOR_TREES;
}

/* Copy an entry out of a segment. */
SatEntry *
sat_entry_read(SatTree *tree, const SatSegment *segment, int i, SatArena *arena)
{
	const SatShape *shape = &segment->shape;
	Size pivots = shape->pivots * sizeof(SatPivot);
	int size;
	const char *payload = sat_segment_payload(segment, i, &size);
	SatEntry *entry;

	if (payload == NULL || (tree->sketch == NULL && segment->header->kind != SAT_LIST &&
							!sat_value_is_intact(payload, size)))
		sat_corrupt(&tree->store, segment->link.block, "The payload of an entry is damaged.");

	entry = sat_arena_alloc(arena, sizeof(SatEntry) + pivots + shape->key_size + size);
	entry->tid = segment->tids[i];
	entry->payload_size = size;
	memcpy(entry->data, segment->pivots + (Size) i * shape->pivots, pivots);
	memcpy(entry->data + pivots, segment->keys + (Size) i * shape->key_size, shape->key_size);
	memcpy(entry->data + pivots + shape->key_size, payload, size);
	return entry;
}

void
sat_entry_append(const SatTree *tree, SatSegment *segment, SatEntry *entry)
{
	if (segment->header->kind == SAT_LIST)
		sat_segment_append(segment, &entry->tid, sat_entry_pivots(entry), "", "", 0);
	else
		sat_segment_append(segment, &entry->tid, sat_entry_pivots(entry),
						   sat_entry_key(tree, entry), sat_entry_payload(tree, entry),
						   entry->payload_size);
}

/* The key distance between two entries.  No buffer lock may be held. */
double
sat_entry_distance(SatTree *tree, const SatEntry *a, const SatEntry *b)
{
	SatFunction *function = &tree->function;
	double distance;

	if (tree->sketch != NULL)
	{
		tree->sketch->ops->key_distances(tree->sketch, sat_entry_key(tree, a),
										 sat_entry_key(tree, b), 1, &distance);
		return distance;
	}
	distance = sat_function_call(function, sat_value_unpack(function, sat_entry_payload(tree, a)),
								 sat_value_unpack(function, sat_entry_payload(tree, b)))
				   .distance;
	if (isnan(distance))
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("distance function %s returned NULL or NaN for two values of index \"%s\"",
						format_procedure(function->flinfo.fn_oid),
						RelationGetRelationName(tree->store.index)),
				 errhint("A value that has no distance to others must have none to itself.")));
	return sat_function_key_distance(function, distance);
}

/* From a node to many entries.  A tree over sketches reads only keys, any other only entries. */
void
sat_entry_distances(SatTree *tree, const SatEntry *from, SatEntry *const *entries, const char *keys,
					int count, double *distances)
{
	if (tree->sketch != NULL)
		tree->sketch->ops->key_distances(tree->sketch, sat_entry_key(tree, from), keys, count,
										 distances);
	else
		for (int i = 0; i < count; i++)
			distances[i] = sat_entry_distance(tree, entries[i], from);
}

/*
 * The same from one entry to many nodes.  A user's function may round differently when its
 * arguments are swapped, so whatever places an entry passes it first and the node second.
 */
void
sat_node_distances(SatTree *tree, const SatEntry *entry, SatEntry *const *nodes, const char *keys,
				   int count, double *distances)
{
	if (tree->sketch != NULL)
		sat_entry_distances(tree, entry, nodes, keys, count, distances);
	else
		for (int i = 0; i < count; i++)
			distances[i] = sat_entry_distance(tree, entry, nodes[i]);
}

/* Returns whether the envelope had to grow. */
bool
sat_envelope_add(const SatTree *tree, char *envelope, const SatEntry *entry)
{
	return tree->sketch != NULL &&
		   tree->sketch->ops->envelope_add(tree->sketch, envelope, sat_entry_key(tree, entry),
										   sat_entry_payload(tree, entry), entry->payload_size);
}

/* H-DSAT1 keeps the latest ancestors, H-DSAT2 the nearest nodes.  An empty slot is worth least. */
static double
pivot_worth(const SatTree *tree, const SatPivot *pivot)
{
	if (pivot->level == 0)
		return -INFINITY;
	return tree->options.pivot_source == SAT_PIVOT_ANCESTORS ? (double) pivot->level
															 : -pivot->distance;
}

/*
 * Keep a distance that routing has computed anyway, if it beats one of those kept.  What the entry
 * had under the same name always goes, since that may have been another tree's root.
 */
void
sat_pivots_offer(const SatTree *tree, SatEntry *entry, int level, int id, double distance)
{
	SatPivot *pivots = sat_entry_pivots(entry);
	SatPivot offered = {.level = level, .id = id, .distance = (float4) distance};
	SatPivot *worst = pivots;

	if (tree->store.shape.pivots == 0 || id == SAT_NO_ID)
		return;
	if (distance > FLT_MAX || (distance > 0 && distance < FLT_MIN))
		offered = (SatPivot){0};
	for (int i = 0; i < tree->store.shape.pivots; i++)
	{
		if (pivots[i].level == level && pivots[i].id == id)
		{
			pivots[i] = offered;
			return;
		}
		if (pivot_worth(tree, &pivots[i]) < pivot_worth(tree, worst))
			worst = &pivots[i];
	}
	if (pivot_worth(tree, &offered) > pivot_worth(tree, worst))
		*worst = offered;
}

/* An entry that moves keeps only the pivots above the level from which it is routed again. */
void
sat_pivots_forget(const SatTree *tree, SatEntry *entry, int from_level)
{
	SatPivot *pivots = sat_entry_pivots(entry);

	for (int i = 0; i < tree->store.shape.pivots; i++)
		if (pivots[i].level >= from_level)
			pivots[i] = (SatPivot){0};
}

static void *
grown(SatArena *arena, const void *old, int count, int room, Size width)
{
	void *larger = sat_arena_alloc(arena, room * width);

	return count > 0 ? memcpy(larger, old, count * width) : larger;
}

/* Add a segment's nodes to a group.  All its memory is in the arena. */
void
sat_group_append(SatTree *tree, SatGroup *group, const SatSegment *segment, SatArena *arena)
{
	const SatShape *shape = &segment->shape;
	int count = segment->header->count;
	int at = group->count;

	if (at + count > group->room)
	{
		int room = Max(at + count, 2 * group->room);

		group->nodes = grown(arena, group->nodes, at, room, sizeof(SatNode));
		group->keys = grown(arena, group->keys, at, room, shape->key_size);
		group->envelopes = grown(arena, group->envelopes, at, room, shape->envelope_size);
		group->entries = grown(arena, group->entries, at, room, sizeof(SatEntry *));
		group->distances = sat_arena_alloc(arena, room * sizeof(double));
		group->room = room;
	}
	memcpy(group->nodes + at, segment->nodes, count * sizeof(SatNode));
	memcpy(group->keys + (Size) at * shape->key_size, segment->keys,
		   (Size) count * shape->key_size);
	memcpy(group->envelopes + (Size) at * shape->envelope_size, segment->envelopes,
		   (Size) count * shape->envelope_size);
	if (tree->sketch == NULL)
		for (int i = 0; i < count; i++)
			group->entries[at + i] = sat_entry_read(tree, segment, i, arena);
	group->count += count;
}

/*
 * load.c
 *	  Building and writing a subtree of any size within a memory budget.
 *
 * Entries that do not fit go to a temporary file.  The node's neighbours are then chosen from a
 * sample, the entries are routed to one file per neighbour, and each of those is loaded in turn.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "tree/build.h"

#define MIN_MEMORY ((Size) 1024 * 1024)
#define STREAM_BYTES ((Size) 256 * 1024)
#define MAX_SAMPLE 20000
#define MAX_FILES 64

static void finish(SatLoader *loader, SatEdit *edit, SatWriter *writer, SatVertex *vertex,
				   int strikes);

void
sat_stream_begin(SatStream *stream, SatTree *tree, SatWriter *writer, int level)
{
	*stream =
		(SatStream){.tree = tree, .writer = writer, .kind = sat_bag_cursor(&(SatNode){0}, level)};
	sat_arena_create(&stream->arena, CurrentMemoryContext);
}

static void
flush_stream(SatStream *stream)
{
	sat_chain_write(stream->tree, stream->writer, &stream->chain, stream->kind,
					(SatEntry **) stream->entries.items, stream->entries.count, 0);
	sat_arena_reset(&stream->arena);
	stream->entries = (SatVector){0};
}

void
sat_stream_add(SatStream *stream, const SatEntry *entry)
{
	Size size =
		stream->kind.kind == SAT_LIST ? sizeof(SatEntry) : sat_entry_size(stream->tree, entry);

	sat_vector_push(&stream->arena, &stream->entries, sat_arena_copy(&stream->arena, entry, size));
	if (stream->arena.used >= STREAM_BYTES)
		flush_stream(stream);
}

/* Make what was streamed the bag of a node that had none. */
void
sat_stream_finish(SatStream *stream, SatNode *owner)
{
	flush_stream(stream);
	MemoryContextDelete(stream->arena.context);
	owner->bag = stream->chain.head;
	owner->bag_room = Min(stream->chain.room, PG_UINT32_MAX);
	sat_node_resize(owner, owner->size + stream->chain.room, false);
}

void
sat_loader_begin(SatLoader *loader, SatTree *tree, Size memory)
{
	*loader = (SatLoader){.tree = tree, .memory = Max(memory, MIN_MEMORY)};
	sat_arena_create(&loader->arena, CurrentMemoryContext);
}

static void
write_entry(SatLoader *loader, const SatEntry *entry)
{
	BufFileWrite(loader->file, (void *) entry, sat_entry_size(loader->tree, entry));
}

static void
read_bytes(SatLoader *loader, void *bytes, Size size)
{
	if (BufFileRead(loader->file, bytes, size) != size)
		ereport(ERROR, (errcode(ERRCODE_IO_ERROR), errmsg("unexpected end of temporary file")));
}

static SatEntry *
read_entry(SatLoader *loader, SatEntryBuffer *buffer)
{
	SatEntry *entry = (SatEntry *) buffer->data;

	CHECK_FOR_INTERRUPTS();
	read_bytes(loader, entry, sizeof(SatEntry));
	read_bytes(loader, entry->data, sat_entry_size(loader->tree, entry) - sizeof(SatEntry));
	return entry;
}

static void
rewind_file(SatLoader *loader)
{
	if (BufFileSeek(loader->file, 0, 0, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(), errmsg("could not rewind temporary file")));
}

static void
keep_entry(SatLoader *loader, const SatEntry *entry)
{
	sat_vector_push(&loader->arena, &loader->entries,
					sat_arena_copy(&loader->arena, entry, sat_entry_size(loader->tree, entry)));
}

static void
drop_entries(SatLoader *loader)
{
	sat_arena_reset(&loader->arena);
	loader->entries = (SatVector){0};
}

static void
spill(SatLoader *loader)
{
	MemoryContext caller = MemoryContextSwitchTo(MemoryContextGetParent(loader->arena.context));

	loader->file = BufFileCreateTemp(false);
	MemoryContextSwitchTo(caller);
	for (int i = 0; i < loader->entries.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		write_entry(loader, loader->entries.items[i]);
	}
	drop_entries(loader);
}

static bool
fits_in_memory(const SatLoader *loader)
{
	return loader->bytes <= loader->memory && loader->count < PG_INT32_MAX / 4;
}

void
sat_loader_add(SatLoader *loader, const SatEntry *entry)
{
	loader->count++;
	loader->bytes += sat_build_bytes(loader->tree, entry);
	if (loader->file == NULL && !fits_in_memory(loader))
		spill(loader);
	if (loader->file != NULL)
		write_entry(loader, entry);
	else
		keep_entry(loader, entry);
}

/* Read every stride-th entry of the file into memory. */
static void
read_sample(SatLoader *loader, int64 stride)
{
	SatEntryBuffer *buffer = palloc(sizeof(SatEntryBuffer));

	rewind_file(loader);
	for (int64 i = 0; i < loader->count; i++)
	{
		SatEntry *entry = read_entry(loader, buffer);

		if (i % stride == stride / 2)
			keep_entry(loader, entry);
	}
	pfree(buffer);
}

static SatEntry *
copy_to_edit(SatEdit *edit, const SatEntry *entry)
{
	return sat_arena_copy(&edit->arena, entry, sat_entry_size(edit->tree, entry));
}

/* From here on the node is known by its links alone, like one that was just read. */
static void
unload(SatVertex *vertex)
{
	vertex->neighbors = vertex->bag = (SatVector){0};
	vertex->group_loaded = vertex->bag_loaded = false;
}

/* A node's split while its entries are being routed. */
typedef struct Router
{
	SatTree *tree;
	SatVertex *vertex;
	int arity;
	SatEntry *neighbors[MAX_FILES];
	char keys[MAX_FILES * SAT_MAX_KEY];
	SatLoader parts[MAX_FILES];
	SatStream bag;
	SatEntryBuffer buffer;
} Router;

static bool
same_row(const SatEntry *a, const SatEntry *b)
{
	return memcmp(&a->tid, &b->tid, sizeof(ItemPointerData)) == 0;
}

static void
route_entry(Router *router, SatEntry *entry)
{
	SatTree *tree = router->tree;
	SatVertex *vertex = router->vertex;
	double distances[MAX_FILES];
	double to_node;
	int nearest = 0;

	if (same_row(entry, vertex->entry))
		return;
	to_node = sat_entry_distance(tree, entry, vertex->entry);
	vertex->node.radius = Max(vertex->node.radius, sat_round_up(to_node));
	sat_envelope_add(tree, vertex->envelope, entry);
	for (int i = 0; i < router->arity; i++)
		if (same_row(entry, router->neighbors[i]))
			return;

	sat_pivots_forget(tree, entry, vertex->level + 1);
	sat_pivots_offer(tree, entry, vertex->level, vertex->node.id, to_node);
	if (to_node == 0 || router->arity == 0)
	{
		vertex->node.bag_radius = Max(vertex->node.bag_radius, sat_round_up(to_node));
		sat_stream_add(&router->bag, entry);
		return;
	}

	sat_entry_distances(tree, entry, router->neighbors, router->keys, router->arity, distances);
	for (int i = 0; i < router->arity; i++)
	{
		if (distances[i] < distances[nearest] ||
			(distances[i] == distances[nearest] &&
			 router->parts[i].count < router->parts[nearest].count))
			nearest = i;
		if (tree->options.pivot_source == SAT_PIVOT_SIBLINGS)
			sat_pivots_offer(tree, entry, vertex->level + 1, i, distances[i]);
	}
	if (distances[nearest] > to_node)
		sat_neighbor(vertex, nearest)->node.flags &= ~SAT_NODE_NEARER;
	sat_loader_add(&router->parts[nearest], entry);
}

/* Choose the node's neighbours from the sample in memory, and open a file for each. */
static Router *
begin_router(SatLoader *loader, SatEdit *edit, SatWriter *writer, SatVertex *vertex, bool divide)
{
	SatTree *tree = loader->tree;
	Size key_size = tree->store.shape.key_size;
	Router *router = palloc0(sizeof(Router));
	int distinct = 0;

	for (int i = 0; divide && i < loader->entries.count; i++)
		if (sat_entry_distance(tree, loader->entries.items[i], vertex->entry) > 0)
			loader->entries.items[distinct++] = loader->entries.items[i];
	if (distinct > 0)
		sat_build_neighbors(edit, vertex, (SatEntry **) loader->entries.items, distinct,
							Min(tree->options.max_arity, MAX_FILES));

	router->tree = tree;
	router->vertex = vertex;
	router->arity = vertex->neighbors.count;
	for (int i = 0; i < router->arity; i++)
	{
		SatVertex *neighbor = sat_neighbor(vertex, i);

		router->neighbors[i] = neighbor->entry = copy_to_edit(edit, neighbor->entry);
		memcpy(router->keys + i * key_size, sat_entry_key(tree, neighbor->entry), key_size);
		sat_loader_begin(&router->parts[i], tree, loader->memory);
		spill(&router->parts[i]);
	}
	sat_stream_begin(&router->bag, tree, writer, vertex->level);
	return router;
}

static void
finish_on_disk(SatLoader *loader, SatEdit *edit, SatWriter *writer, SatVertex *vertex, int strikes)
{
	Router *router = begin_router(loader, edit, writer, vertex,
								  strikes < SAT_MAX_STRIKES && vertex->level < SAT_MAX_DEPTH);

	drop_entries(loader);
	rewind_file(loader);
	for (int64 i = 0; i < loader->count; i++)
		route_entry(router, read_entry(loader, &router->buffer));
	BufFileClose(loader->file);
	loader->file = NULL;
	sat_stream_finish(&router->bag, &vertex->node);

	for (int i = 0; i < router->arity; i++)
	{
		bool lopsided = router->parts[i].count > loader->count - loader->count / 10;

		finish(&router->parts[i], edit, writer, sat_neighbor(vertex, i),
			   lopsided ? strikes + 1 : 0);
	}
	vertex->group_changed = vertex->just_built = true;
	sat_vertex_write(edit, writer, vertex);
	pfree(router);
}

static void
finish_in_memory(SatLoader *loader, SatWriter *writer, SatVertex *vertex)
{
	SatEdit nodes;

	sat_edit_open(&nodes, loader->tree);
	sat_build(&nodes, vertex, (SatEntry **) loader->entries.items, loader->entries.count);
	sat_vertex_write(&nodes, writer, vertex);
	sat_edit_end(&nodes);
}

static void
finish(SatLoader *loader, SatEdit *edit, SatWriter *writer, SatVertex *vertex, int strikes)
{
	bool fits = fits_in_memory(loader);

	check_stack_depth();
	if (loader->file != NULL)
	{
		int64 stride =
			Max((int64) (2 * loader->bytes / loader->memory), loader->count / MAX_SAMPLE);

		read_sample(loader, fits ? 1 : Min(stride + 1, loader->count));
	}
	if (vertex->entry == NULL && loader->count > 0)
		vertex->entry = copy_to_edit(edit, sat_pick_root(loader->tree, &loader->entries));

	if (fits)
		finish_in_memory(loader, writer, vertex);
	else
		finish_on_disk(loader, edit, writer, vertex, strikes);
	unload(vertex);
	if (loader->file != NULL)
		BufFileClose(loader->file);
	MemoryContextDelete(loader->arena.context);
}

/*
 * Build and write the entries as the subtree of a node from sat_vertex_create().  If it has no
 * entry, it takes one of them, if there are any.  Nothing links to the result yet.
 */
void
sat_loader_finish(SatLoader *loader, SatEdit *edit, SatWriter *writer, SatVertex *vertex)
{
	finish(loader, edit, writer, vertex, 0);
}

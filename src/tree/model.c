/*
 * model.c
 *	  This connection's copies of the models of the indexes that it has used.
 *
 * A model can take a megabyte, too much to read for each statement.  rd_amcache will not do,
 * since an invalidation frees it under a running scan.
 */
#include "postgres.h"

#include "storage/space.h"
#include "tree/tree.h"
#include "utils/hsearch.h"
#include "utils/inval.h"

typedef struct CachedModel
{
	Oid index;
	uint64 epoch;
	MemoryContext context;
	bytea *model;
} CachedModel;

static HTAB *models = NULL;

/* No scan or insertion outlives its transaction, so the memory can go when that ends. */
static void
retire(CachedModel *cached)
{
	if (TopTransactionContext != NULL)
		MemoryContextSetParent(cached->context, TopTransactionContext);
	else
		MemoryContextDelete(cached->context);
	hash_search(models, &cached->index, HASH_REMOVE, NULL);
}

static void
invalidate(Datum arg, Oid relid)
{
	HASH_SEQ_STATUS status;
	CachedModel *cached;

	if (OidIsValid(relid))
	{
		if ((cached = hash_search(models, &relid, HASH_FIND, NULL)) != NULL)
			retire(cached);
		return;
	}
	hash_seq_init(&status, models);
	while ((cached = hash_seq_search(&status)) != NULL)
		retire(cached);
}

/* The model that meta names, good until the transaction ends, or NULL if it has been freed. */
const bytea *
sat_model_get(SatStore *store, const SatMeta *meta)
{
	Oid index = RelationGetRelid(store->index);
	MemoryContext context;
	MemoryContext caller;
	CachedModel *cached;
	bytea *model;

	if (models == NULL)
	{
		HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(CachedModel)};

		models = hash_create("sat models", 16, &control, HASH_ELEM | HASH_BLOBS);
		CacheRegisterRelcacheCallback(invalidate, (Datum) 0);
	}
	cached = hash_search(models, &index, HASH_FIND, NULL);
	if (cached != NULL && cached->epoch == meta->epoch)
		return cached->model;
	if (cached != NULL)
		retire(cached);

	if (!SatLinkIsValid(meta->model.link))
		sat_corrupt(store, SAT_META_BLOCK, "The metapage names no model.");
	context = AllocSetContextCreate(CurrentMemoryContext, "sat model", ALLOCSET_SMALL_SIZES);
	caller = MemoryContextSwitchTo(context);
	model = sat_blob_read(store, meta->model);
	MemoryContextSwitchTo(caller);
	if (model == NULL)
	{
		MemoryContextDelete(context);
		return NULL;
	}
	cached = hash_search(models, &index, HASH_ENTER, NULL);
	*cached = (CachedModel){index, meta->epoch, context, model};
	MemoryContextSetParent(context, CacheMemoryContext);
	return model;
}

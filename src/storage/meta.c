/*
 * meta.c
 *	  The metapage.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/page.h"
#include "storage/store.h"

#define MetaOfPage(page) ((SatMeta *) PageGetContents(page))

/* Write block 0 of an empty fork. */
void
sat_meta_create(Relation index, ForkNumber fork, const SatMeta *meta)
{
	Buffer buffer = ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, NULL);
	Page page = BufferGetPage(buffer);

	Assert(BufferGetBlockNumber(buffer) == SAT_META_BLOCK);
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	START_CRIT_SECTION();
	sat_page_init(page);
	*MetaOfPage(page) = *meta;
	MetaOfPage(page)->magic = SAT_MAGIC;
	MetaOfPage(page)->version = SAT_FORMAT_VERSION;

	/* WAL drops whatever lies above pd_lower. */
	((PageHeader) page)->pd_lower = (char *) (MetaOfPage(page) + 1) - page;
	MarkBufferDirty(buffer);

	/* A build logs the main fork when it ends; nothing else would log the init fork. */
	if (fork == INIT_FORKNUM)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

static SatMeta *
lock_meta(SatStore *store, int mode)
{
	Page page = sat_store_lock(store, SAT_META_BLOCK, mode);
	SatMeta *meta = MetaOfPage(page);

	if (meta->magic != SAT_MAGIC)
		sat_corrupt(store, SAT_META_BLOCK, "The metapage has the wrong magic number.");
	if (meta->version != SAT_FORMAT_VERSION)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("index \"%s\" has unknown format version %u",
						RelationGetRelationName(store->index), meta->version),
				 errdetail("This build of satam reads format version %d.", SAT_FORMAT_VERSION),
				 errhint("Upgrade satam, or REINDEX the index.")));
	if (!sat_page_is_sound(page) || ((PageHeader) page)->pd_lower != (char *) (meta + 1) - page ||
		meta->sketch > 1 || meta->pivots > SAT_MAX_PIVOTS || meta->pivot_source > 1 ||
		meta->length < -1)
		sat_corrupt(store, SAT_META_BLOCK, "The metapage is not valid.");
	return meta;
}

void
sat_meta_read(SatStore *store, SatMeta *meta)
{
	*meta = *lock_meta(store, BUFFER_LOCK_SHARE);
	sat_store_unlock(store);
}

/* Lock the metapage for a change, until sat_store_unlock(). */
SatMeta *
sat_meta_modify(SatStore *store)
{
	lock_meta(store, BUFFER_LOCK_EXCLUSIVE);
	return MetaOfPage(sat_store_modify(store));
}

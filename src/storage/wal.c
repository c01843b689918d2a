/*
 * wal.c
 *	  Generic WAL records for one page.
 *
 * GenericXLogFinish() compares the page a byte at a time, which took half the time of an insert.
 * This writes the same record, for generic_redo() to replay, but compares words.  The record's data
 * is a series of fragments: an offset and a length of 16 bits each, and then the new bytes.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "access/xloginsert.h"
#include "compat.h"
#include "miscadmin.h"
#include "storage/wal.h"

#define WORD ((int) sizeof(uint64))
#define STRIDE 256

/* Fragments are at least a word apart, so only the two ranges' first headers add to a page. */
#define MAX_DELTA (BLCKSZ + 4 * sizeof(uint16))

static inline bool
same_word(const char *a, const char *b, int at)
{
	return memcmp(a + at, b + at, WORD) == 0;
}

/* Append the fragments that turn one page into another within [at, end).  Returns the new size. */
static int
add_fragments(char *delta, int size, const char *old, const char *new, int at, int end)
{
	while (at < end)
	{
		int stop = Min(at + STRIDE, end);

		if (memcmp(old + at, new + at, stop - at) == 0)
			at = stop;
		while (at < stop)
		{
			int start = at;

			while (at < end && !same_word(old, new, at))
				at += WORD;
			if (at > start)
			{
				uint16 header[] = {start, at - start};

				memcpy(delta + size, header, sizeof(header));
				memcpy(delta + size + sizeof(header), new + start, at - start);
				size += (int) sizeof(header) + at - start;
			}
			at += WORD;
		}
	}
	return size;
}

/* Replay leaves zeroes between pd_lower and pd_upper, and a delta may count on that. */
static void
clear_hole(Page page)
{
	PageHeader header = (PageHeader) page;

	memset(page + header->pd_lower, 0, header->pd_upper - header->pd_lower);
}

static void
apply_by_core(Relation index, Buffer buffer, Page image)
{
	GenericXLogState *state = GenericXLogStart(index);
	int flags = PageIsNew(BufferGetPage(buffer)) ? GENERIC_XLOG_FULL_IMAGE : 0;

	memcpy(GenericXLogRegisterBuffer(state, buffer, flags), image, BLCKSZ);
	GenericXLogFinish(state);
}

/* Make an exclusively locked page equal to an image.  Both must be sound, or the page new. */
void
sat_wal_apply(Relation index, Buffer buffer, Page image)
{
	Page page = BufferGetPage(buffer);
	int lower = (int) TYPEALIGN(WORD, ((PageHeader) image)->pd_lower);
	int upper = (int) TYPEALIGN_DOWN(WORD, ((PageHeader) image)->pd_upper);
	char delta[MAX_DELTA];
	XLogRecPtr lsn;
	int size;

	clear_hole(image);
	if (!SAT_KNOWS_GENERIC_WAL || PageIsNew(page) || !RelationNeedsWAL(index))
	{
		apply_by_core(index, buffer, image);
		return;
	}
	clear_hole(page);
	size = add_fragments(delta, 0, page, image, 0, lower);
	size = add_fragments(delta, size, page, image, Max(lower, upper), BLCKSZ);
	if (size == 0)
		return;

	XLogBeginInsert();
	START_CRIT_SECTION();
	memcpy(page, image, BLCKSZ);
	MarkBufferDirty(buffer);
	XLogRegisterBuffer(0, buffer, REGBUF_STANDARD);
	XLogRegisterBufData(0, delta, size);
	lsn = XLogInsert(RM_GENERIC_ID, 0);
	PageSetLSN(page, lsn);
	END_CRIT_SECTION();
}

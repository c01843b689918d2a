/*
 * page.c
 *	  Adding segments to a page and removing them.
 *
 * A generic WAL record holds the bytes that changed, so removal leaves a hole rather than shift
 * the other segments as bufpage.c would.  Holes are closed when their space is needed.
 */
#include "postgres.h"

#include "storage/page.h"

void
sat_page_init(Page page)
{
	PageInit(page, BLCKSZ, sizeof(SatPageOpaque));
	((SatPageOpaque *) PageGetSpecialPointer(page))->page_id = SAT_PAGE_ID;
}

/* The size of the largest segment that fits, or -1 if the page is damaged. */
int
sat_page_room(Page page)
{
	int room = (int) SAT_PAGE_END - ((PageHeader) page)->pd_lower;
	int used = 0;

	if (!sat_page_is_sound(page) ||
		((SatPageOpaque *) (page + SAT_PAGE_END))->page_id != SAT_PAGE_ID)
		return -1;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= PageGetMaxOffsetNumber(page); offset++)
	{
		ItemId slot = PageGetItemId(page, offset);

		if (!ItemIdIsUsed(slot))
			continue;
		if (!sat_slot_is_sound(page, slot))
			return -1;
		room -= (int) MAXALIGN(ItemIdGetLength(slot));
		used++;
	}
	if (room < 0)
		return -1;
	if (used == SAT_MAX_SLOTS || room < (int) sizeof(ItemIdData))
		return 0;
	return (int) MAXALIGN_DOWN(room - sizeof(ItemIdData));
}

bool
sat_page_has_holes(Page page)
{
	Size used = 0;

	for (OffsetNumber offset = FirstOffsetNumber; offset <= PageGetMaxOffsetNumber(page); offset++)
		if (ItemIdIsUsed(PageGetItemId(page, offset)))
			used += MAXALIGN(ItemIdGetLength(PageGetItemId(page, offset)));
	return ((PageHeader) page)->pd_upper + used != SAT_PAGE_END;
}

/* Close the holes and erase what they held.  sat_page_room() must have accepted the page. */
void
sat_page_compact(Page page)
{
	PageHeader header = (PageHeader) page;
	PGAlignedBlock before;
	Size upper = SAT_PAGE_END;

	memcpy(before.data, page, BLCKSZ);
	memset(page + header->pd_lower, 0, SAT_PAGE_END - header->pd_lower);
	for (OffsetNumber offset = FirstOffsetNumber; offset <= PageGetMaxOffsetNumber(page); offset++)
	{
		ItemId slot = PageGetItemId(page, offset);

		if (!ItemIdIsUsed(slot))
			continue;
		upper -= MAXALIGN(ItemIdGetLength(slot));
		memcpy(page + upper, before.data + ItemIdGetOffset(slot), ItemIdGetLength(slot));
		slot->lp_off = upper;
	}
	header->pd_upper = upper;
}

/* The caller has seen that there is room. */
OffsetNumber
sat_page_add(Page page, const char *segment, int size)
{
	PageHeader header = (PageHeader) page;
	OffsetNumber offset = FirstOffsetNumber;

	while (offset <= PageGetMaxOffsetNumber(page) && ItemIdIsUsed(PageGetItemId(page, offset)))
		offset++;
	if (header->pd_lower + sizeof(ItemIdData) + MAXALIGN(size) > header->pd_upper)
		sat_page_compact(page);
	if (offset > PageGetMaxOffsetNumber(page))
		header->pd_lower += sizeof(ItemIdData);
	header->pd_upper -= MAXALIGN(size);
	ItemIdSetNormal(PageGetItemId(page, offset), header->pd_upper, size);
	memcpy(page + header->pd_upper, segment, size);
	return offset;
}

void
sat_page_remove(Page page, OffsetNumber offset)
{
	PageHeader header = (PageHeader) page;

	ItemIdSetUnused(PageGetItemId(page, offset));
	while (PageGetMaxOffsetNumber(page) > 0 &&
		   !ItemIdIsUsed(PageGetItemId(page, PageGetMaxOffsetNumber(page))))
		header->pd_lower -= sizeof(ItemIdData);
	if (PageGetMaxOffsetNumber(page) == 0)
		sat_page_compact(page);
}

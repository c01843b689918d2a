/*
 * Makes palloc'd memory visible to AddressSanitizer, which by itself sees only malloc's blocks.
 *
 * The linker's --wrap sends satam's allocations here.  Each is padded until it gets a block of its
 * own, and the padding is poisoned, so that an overrun or a use after pfree is reported.
 */
#include "postgres.h"

#include <sanitizer/asan_interface.h>

#include "fmgr.h"
#include "utils/memutils.h"

PG_MODULE_MAGIC;

#define PADDING (ALLOCSET_SEPARATE_THRESHOLD + 1)

static void *
allocate(MemoryContext context, Size size, int flags)
{
	char *chunk;

	if (!IsA(context, AllocSetContext) || size > MaxAllocSize - PADDING)
		return MemoryContextAllocExtended(context, size, flags);

	chunk = MemoryContextAllocExtended(context, size + PADDING, flags);
	if (chunk != NULL)
		ASAN_POISON_MEMORY_REGION(chunk + size, PADDING);
	return chunk;
}

void *
__wrap_MemoryContextAlloc(MemoryContext context, Size size)
{
	return allocate(context, size, 0);
}

void *
__wrap_MemoryContextAllocZero(MemoryContext context, Size size)
{
	return allocate(context, size, MCXT_ALLOC_ZERO);
}

void *
__wrap_palloc(Size size)
{
	return allocate(CurrentMemoryContext, size, 0);
}

void *
__wrap_palloc0(Size size)
{
	return allocate(CurrentMemoryContext, size, MCXT_ALLOC_ZERO);
}

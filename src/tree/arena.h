/*
 * arena.h
 *	  Small allocations that are freed all at once, without palloc's header and rounding.
 */
#ifndef SAT_ARENA_H
#define SAT_ARENA_H

#include "utils/memutils.h"

#define SAT_ARENA_BLOCK 8192

typedef struct SatArena
{
	MemoryContext context;
	char *next;
	Size left;
	Size used;
} SatArena;

static inline void
sat_arena_create(SatArena *arena, MemoryContext parent)
{
	*arena = (SatArena){.context = AllocSetContextCreate(parent, "sat arena", 0, (Size) 32 * 1024,
														 (Size) 128 * 1024)};
}

static inline void
sat_arena_reset(SatArena *arena)
{
	MemoryContextReset(arena->context);
	*arena = (SatArena){.context = arena->context};
}

static inline void *
sat_arena_alloc(SatArena *arena, Size size)
{
	char *result;

	size = MAXALIGN(size);
	arena->used += size;
	if (size >= arena->left)
	{
		if (size > SAT_ARENA_BLOCK / 8)
			return MemoryContextAllocHuge(arena->context, size);
		arena->next = MemoryContextAlloc(arena->context, SAT_ARENA_BLOCK);
		arena->left = SAT_ARENA_BLOCK;
	}
	result = arena->next;
	arena->next += size;
	arena->left -= size;
	return result;
}

static inline void *
sat_arena_copy(SatArena *arena, const void *source, Size size)
{
	return memcpy(sat_arena_alloc(arena, size), source, size);
}

#endif /* SAT_ARENA_H */

/*
 * wal.h
 *	  Changing a page and logging the change.
 */
#ifndef SAT_WAL_H
#define SAT_WAL_H

#include "storage/bufmgr.h"
#include "utils/rel.h"

extern void sat_wal_apply(Relation index, Buffer buffer, Page image);

#endif /* SAT_WAL_H */

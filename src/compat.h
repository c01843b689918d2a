/*
 * compat.h
 *	  The differences between PostgreSQL 15, 16, 17 and 18.
 */
#ifndef SAT_COMPAT_H
#define SAT_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "satam needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#endif /* SAT_COMPAT_H */

/*
 * module.c
 *	  The magic block of the test library.
 */
#include "postgres.h"

#include "fmgr.h"

PG_MODULE_MAGIC;

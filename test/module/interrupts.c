/*
 * interrupts.c
 *	  Measuring how long a backend runs without looking for a cancel.
 *
 * A timer raises InterruptPending, with nothing behind it, and sees how long it stays raised.  The
 * timer runs on processor time, so other work on the machine does not count.
 */
#include "postgres.h"

#include <signal.h>
#include <sys/time.h>
#include <time.h>

#include "fmgr.h"
#include "miscadmin.h"

#define TICK_MS 10

PG_FUNCTION_INFO_V1(sat_test_watch_interrupts);
PG_FUNCTION_INFO_V1(sat_test_longest_unchecked);
PG_FUNCTION_INFO_V1(sat_test_spin);

static volatile sig_atomic_t ticks_unchecked;
static volatile sig_atomic_t most_ticks_unchecked;

static void
tick(int signal_number)
{
	ticks_unchecked = InterruptPending ? ticks_unchecked + 1 : 1;
	most_ticks_unchecked = Max(most_ticks_unchecked, ticks_unchecked);
	InterruptPending = true;
}

static void
set_timer(int milliseconds)
{
	struct timeval period = {.tv_usec = milliseconds * 1000L};
	struct itimerval timer = {.it_interval = period, .it_value = period};
	struct sigaction action = {.sa_handler = tick, .sa_flags = SA_RESTART};

	if (sigaction(SIGPROF, &action, NULL) != 0 || setitimer(ITIMER_PROF, &timer, NULL) != 0)
		elog(ERROR, "could not set the timer: %m");
}

Datum
sat_test_watch_interrupts(PG_FUNCTION_ARGS)
{
	ticks_unchecked = most_ticks_unchecked = 0;
	set_timer(TICK_MS);
	PG_RETURN_VOID();
}

/* Stop watching, and return the longest stretch in milliseconds. */
Datum
sat_test_longest_unchecked(PG_FUNCTION_ARGS)
{
	set_timer(0);
	PG_RETURN_INT32(most_ticks_unchecked * TICK_MS);
}

/* Ignore interrupts for so many milliseconds, to show that the watch would notice. */
Datum
sat_test_spin(PG_FUNCTION_ARGS)
{
	clock_t end = clock() + PG_GETARG_INT32(0) * (CLOCKS_PER_SEC / 1000);

	while (clock() < end)
		continue;
	PG_RETURN_VOID();
}

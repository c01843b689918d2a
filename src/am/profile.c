/*
 * profile.c
 *	  Measuring what searches of an index find and cost.
 *
 * No sample can tell how many of a million rows lie within a small radius, but the index can.  A
 * few sampled values serve as probes.  A nearest search from each gives the start of its curve,
 * exactly and with the work it took.  Its distances to the rest of the sample give the far end.
 * The profile is the average of these curves.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "am/am.h"
#include "am/profile.h"
#include "am/reader.h"
#include "metric/counters.h"
#include "miscadmin.h"
#include "storage/space.h"
#include "tree/search.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#define SAMPLE_SIZE 256
#define MIN_SAMPLE 32
#define MIN_PROBES 4
#define MAX_PROBES 48
#define NEIGHBORS 24 /* that a probe looks for */
#define MAX_FOUND 512
#define CURVE_POINTS (MAX_FOUND + 16)

/*
 * Effort is counted in distances between short values.  The budget is one for each entry, of the
 * dozens that a build takes; a built-in sketch is cheap enough for a higher minimum.
 */
#define MIN_BUDGET 2000
#define MIN_SKETCH_BUDGET 100000
#define MAX_BUDGET 2000000
#define PROBE_SHARE 12 /* one probe may use this part of the budget */
#define SKETCH_EFFORT 0.05
#define PAGE_EFFORT 4
#define FETCH_EFFORT 10

/* The profile is stale once about this share of the bags has changed shape. */
#define STALE_SHARE 0.1

typedef struct Curve
{
	int count;
	SatPoint points[CURVE_POINTS];
} Curve;

typedef struct Survey
{
	SatTree *tree;
	SatReader reader;
	SatSearch *search;
	SatSample sample;
	double budget;
	double spent;
} Survey;

SatPoint
sat_curve_at(const SatPoint *points, int count, SatMeasure measure, double value)
{
	const float8 *low;
	const float8 *high;
	SatPoint result;
	double part;
	int i = 0;

	while (i < count && points[i].measure[measure] < value)
		i++;
	if (i == 0 || i == count)
		return points[Min(i, count - 1)];

	/* Counts grow about exponentially with the radius, and so as powers of one another. */
	low = points[i - 1].measure;
	high = points[i].measure;
	if (measure == SAT_RADIUS)
		part = (value - low[measure]) / (high[measure] - low[measure]);
	else
		part =
			log((1 + value) / (1 + low[measure])) / log((1 + high[measure]) / (1 + low[measure]));
	result.measure[SAT_RADIUS] = low[SAT_RADIUS] + part * (high[SAT_RADIUS] - low[SAT_RADIUS]);
	for (int m = SAT_RADIUS + 1; m < SAT_MEASURES; m++)
		result.measure[m] = (1 + low[m]) * pow((1 + high[m]) / (1 + low[m]), part) - 1;
	return result;
}

static double
value_size(const SatTree *tree, Datum value)
{
	return (double) datumGetSize(value, tree->function.typbyval, tree->function.typlen);
}

static double
distance_effort(const SatTree *tree, Datum a, Datum b)
{
	bool is_edit_distance = tree->metric != NULL && tree->metric->length == NULL;

	return 1 + value_size(tree, a) * (is_edit_distance ? value_size(tree, b) / 16 : 1) / 256;
}

/* Returns NaN if the distance is too dear to compute. */
static double
measure_pair(Survey *survey, Datum value, Datum probe)
{
	double effort = distance_effort(survey->tree, value, probe);

	if (effort > survey->budget / SAMPLE_SIZE)
		return NAN;
	survey->spent += effort;
	return sat_function_call(&survey->tree->function, value, probe).distance;
}

static int
compare_doubles(const void *a, const void *b)
{
	return (*(const double *) a > *(const double *) b) -
		   (*(const double *) a < *(const double *) b);
}

static int
count_within(const double *distances, int count, double radius)
{
	int within = 0;

	for (int i = 0; i < count; i++)
		within += distances[i] <= radius;
	return within;
}

static SatPoint
work_so_far(double radius, int rechecks)
{
	return (SatPoint){{[SAT_RADIUS] = radius,
					   [SAT_PAGES] = (double) sat_work.pages_read,
					   [SAT_SKETCH_DISTANCES] = (double) sat_work.sketch_distances,
					   [SAT_DISTANCES] = (double) (sat_work.distances - rechecks),
					   [SAT_RECHECKS] = rechecks}};
}

static double
search_effort(Survey *survey, Datum probe, const SatPoint *work)
{
	const float8 *measure = work->measure;
	double effort = measure[SAT_DISTANCES] * distance_effort(survey->tree, probe, probe);

	/* A user's function costs so much that nothing else counts. */
	if (survey->tree->metric == NULL)
		return effort;
	return effort + measure[SAT_SKETCH_DISTANCES] * SKETCH_EFFORT +
		   measure[SAT_PAGES] * PAGE_EFFORT + measure[SAT_RECHECKS] * FETCH_EFFORT;
}

/*
 * Start a curve with a nearest search.  Matches come in the order of their bounds, so the point
 * at a bound is complete once a greater bound has come.
 */
static void
trace_near(Survey *survey, Datum probe, Curve *curve)
{
	SatRequest request = {.has_query = true, .query = probe, .ordered = true};
	double distances[MAX_FOUND];
	double spent_before = survey->spent;
	double effort = 0;
	int found = 0;
	int rechecks = 0;
	SatPoint last = {0};
	SatMatch match;

	memset(&sat_work, 0, sizeof(sat_work));
	sat_search_start(survey->search, &request);
	while (found < MAX_FOUND && sat_search_next(survey->search, &match) && !match.isnull &&
		   isfinite(match.distance))
	{
		Datum value;

		if (found > 0 && match.distance > last.measure[SAT_RADIUS])
		{
			int rows = count_within(distances, found, last.measure[SAT_RADIUS]);

			last.measure[SAT_TYPICAL_ROWS] = last.measure[SAT_MEAN_ROWS] = Max(rows, 1);
			curve->points[curve->count++] = last;
			if (rows >= NEIGHBORS)
				break;
		}
		if (curve->count > 0 &&
			effort + survey->spent - spent_before > survey->budget / PROBE_SHARE)
			break;

		distances[found] = match.distance;
		if (!match.exact)
		{
			int64 calls = sat_work.distances;

			distances[found] = sat_reader_fetch(&survey->reader, &match.tid, &value)
								   ? measure_pair(survey, value, probe)
								   : NAN;
			sat_work.distances = calls + 1;
			rechecks++;
		}
		found++;
		last = work_so_far(match.distance, rechecks);
		effort = search_effort(survey, probe, &last);
	}

	/* The search ended among equal bounds, so their rows are only a start. */
	if (curve->count == 0)
	{
		last.measure[SAT_TYPICAL_ROWS] = last.measure[SAT_MEAN_ROWS] =
			Max(count_within(distances, found, last.measure[SAT_RADIUS]), 1);
		curve->points[curve->count++] = last;
	}
	last = work_so_far(0, rechecks);
	survey->spent += search_effort(survey, probe, &last);
}

/* The work of returning every entry, judged by how a search has begun. */
static SatPoint
whole_search(Survey *survey, const SatPoint *start)
{
	const float8 *begun = start->measure;
	double entries = survey->sample.entries;
	double rechecked = Min(begun[SAT_RECHECKS] / begun[SAT_MEAN_ROWS], 1);
	SatPoint whole = {{[SAT_TYPICAL_ROWS] = entries,
					   [SAT_MEAN_ROWS] = entries,
					   [SAT_PAGES] = RelationGetNumberOfBlocks(survey->tree->store.index),
					   [SAT_SKETCH_DISTANCES] = begun[SAT_SKETCH_DISTANCES] > 0 ? entries : 0,
					   [SAT_DISTANCES] = begun[SAT_DISTANCES] > 0 ? entries * (1 - rechecked) : 0,
					   [SAT_RECHECKS] = entries * rechecked}};

	for (int m = 0; m < SAT_MEASURES; m++)
		whole.measure[m] = Max(whole.measure[m], begun[m]);
	return whole;
}

/* Finish a curve with the probe's distances to other sampled values, at ranks that double. */
static void
trace_far(Survey *survey, int probe, Curve *curve)
{
	const SatSample *sample = &survey->sample;
	double limit = survey->spent + survey->budget / MAX_PROBES;
	double distances[SAMPLE_SIZE];
	SatPoint ends[2];
	int tried = 0;
	int count = 0;

	while (tried < sample->count - 1 && (tried < MIN_SAMPLE || survey->spent < limit))
	{
		Datum other = sample->values[(probe + ++tried) % sample->count];

		distances[count] = measure_pair(survey, other, sample->values[probe]);
		count += isfinite(distances[count]) != 0;
	}
	qsort(distances, count, sizeof(double), compare_doubles);

	ends[0] = curve->points[curve->count - 1];
	ends[1] = whole_search(survey, &ends[0]);
	for (int rank = 1; rank <= count; rank = rank == count ? rank + 1 : Min(2 * rank, count))
	{
		SatPoint *last = &curve->points[curve->count - 1];
		double radius = distances[rank - 1];
		double rows = sample->entries * (1 - sample->null_share) *
					  count_within(distances, count, radius) / tried;

		if (radius < last->measure[SAT_RADIUS] || rows <= last->measure[SAT_MEAN_ROWS])
			continue;

		/* A count from the index stands, unless the search gave up among duplicates. */
		if (radius > last->measure[SAT_RADIUS])
			last = &curve->points[curve->count++];
		else if (last->measure[SAT_MEAN_ROWS] < MAX_FOUND)
			continue;
		*last = sat_curve_at(ends, 2, SAT_MEAN_ROWS, rows);
		last->measure[SAT_RADIUS] = radius;
	}
}

/* Choose radii that are evenly spread among those of the curves.  Returns how many. */
static int
choose_radii(const Curve *curves, int count, double *chosen)
{
	double *radii = palloc(count * CURVE_POINTS * sizeof(double));
	int total = 0;
	int distinct = 1;
	int wanted;

	/* Only where a count has grown by half, or the many points of one stretch would crowd in. */
	for (const Curve *curve = curves; curve < curves + count; curve++)
	{
		double rows = 0;

		for (int i = 0; i < curve->count; i++)
			if (curve->points[i].measure[SAT_MEAN_ROWS] >= 1.5 * rows || i == curve->count - 1)
			{
				rows = curve->points[i].measure[SAT_MEAN_ROWS];
				radii[total++] = curve->points[i].measure[SAT_RADIUS];
			}
	}
	qsort(radii, total, sizeof(double), compare_doubles);
	for (int i = 1; i < total; i++)
		if (radii[i] > radii[distinct - 1])
			radii[distinct++] = radii[i];

	wanted = Min(distinct, SAT_PROFILE_POINTS);
	for (int i = 0; i < wanted; i++)
		chosen[i] = radii[i * (distinct - 1) / Max(wanted - 1, 1)];
	return wanted;
}

static SatProfile *
average_curves(const Curve *curves, int count)
{
	double radii[SAT_PROFILE_POINTS];
	int points = choose_radii(curves, count, radii);
	Size size = offsetof(SatProfile, points) + points * sizeof(SatPoint);
	SatProfile *profile = palloc0(size);

	SET_VARSIZE(profile, size);
	profile->count = points;
	for (int i = 0; i < points; i++)
	{
		float8 *mean = profile->points[i].measure;

		for (const Curve *curve = curves; curve < curves + count; curve++)
		{
			SatPoint point = sat_curve_at(curve->points, curve->count, SAT_RADIUS, radii[i]);

			point.measure[SAT_TYPICAL_ROWS] = log(point.measure[SAT_TYPICAL_ROWS]);
			for (int m = 0; m < SAT_MEASURES; m++)
				mean[m] += point.measure[m] / count;
		}
		mean[SAT_RADIUS] = radii[i];
		mean[SAT_TYPICAL_ROWS] = exp(mean[SAT_TYPICAL_ROWS]);
	}
	return profile;
}

/* Returns NULL if there are too few values to tell anything. */
static SatProfile *
take_survey(Survey *survey)
{
	SatTree *tree = survey->tree;
	const SatSample *sample = &survey->sample;
	Curve *curves = palloc0(MAX_PROBES * sizeof(Curve));
	SatProfile *profile;
	int count = 0;

	if (sample->count < MIN_SAMPLE)
		return NULL;
	survey->search = sat_search_create(tree);
	survey->budget =
		Min(Max(sample->entries, tree->metric ? MIN_SKETCH_BUDGET : MIN_BUDGET), MAX_BUDGET);

	for (int i = 0; i < sample->count && count < MAX_PROBES; i++)
	{
		if (count >= MIN_PROBES && survey->spent > 2 * survey->budget)
			break;
		if (!isfinite(measure_pair(survey, sample->values[i], sample->values[i])))
			continue;
		trace_near(survey, sample->values[i], &curves[count]);
		trace_far(survey, i, &curves[count++]);
	}
	if (count < MIN_PROBES)
		return NULL;

	profile = average_curves(curves, count);
	profile->clock = tree->meta.clock;
	profile->entries = sample->entries;
	for (int i = 0; i < sample->count; i++)
		profile->value_size += value_size(tree, sample->values[i]) / sample->count;
	return profile;
}

SatProfile *
sat_profile_read(Relation index)
{
	SatTree tree = {.store = {.index = index}};
	SatProfile *profile;

	sat_meta_read(&tree.store, &tree.meta);
	profile = (SatProfile *) sat_tree_read_profile(&tree);
	if (profile == NULL || VARSIZE(profile) < offsetof(SatProfile, points) || profile->count < 1 ||
		VARSIZE(profile) != offsetof(SatProfile, points) + profile->count * sizeof(SatPoint))
		return NULL;
	return profile;
}

static bool
is_stale(SatTree *tree)
{
	SatProfile *profile = sat_profile_read(tree->store.index);

	/* Writing the profile was one tick. */
	return profile == NULL || (double) (tree->meta.clock - profile->clock - 1) >
								  STALE_SHARE * profile->entries / Max(tree->options.bag_size, 1);
}

void
sat_profile_refresh(Relation heap, Relation index)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "sat profile", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SatCounters counters = sat_work;
	Survey survey = {.tree = sat_open(index)};

	/* An index expression need not be safe in a parallel VACUUM. */
	if (survey.tree->epoch != 0 && is_stale(survey.tree) &&
		!(IsInParallelMode() &&
		  (RelationGetIndexExpressions(index) != NIL || RelationGetIndexPredicate(index) != NIL)))
	{
		PG_TRY();
		{
			SatProfile *profile;

			sat_reader_open(&survey.reader, heap, survey.tree);
			survey.sample =
				sat_reader_sample(&survey.reader, SAMPLE_SIZE, (Size) maintenance_work_mem * 256);
			profile = take_survey(&survey);
			sat_reader_close(&survey.reader);
			if (profile != NULL)
				sat_tree_write_profile(survey.tree, (bytea *) profile);
		}
		PG_FINALLY();
		{
			sat_work = counters;
		}
		PG_END_TRY();
	}
	sat_store_release(&survey.tree->store);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

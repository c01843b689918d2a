/*
 * vector_axes_scan.c
 *	  Key distances and bounds for long vectors; see vector_axes.h.
 */
#include "postgres.h"

#include "metric/counters.h"
#include "metric/vector_axes.h"

typedef struct AxesQuery
{
	SatVectorQuery common;
	AxesProbe probe;
	double corner[BOX_DIMS]; /* the probe in the coordinates of an envelope */

	/* The tail is near tail_step * tail_code, followed by the coordinates that no plane holds. */
	int8 *tail_code;
	double tail_step;
	double tail_squared;
	double tail_error;
	int32 tail_sum; /* of tail_code */
} AxesQuery;

/* The entries of one piece of a run that are not yet ruled out. */
typedef struct Candidates
{
	int count;
	uint16 listed[SAT_PIECE];

	/* These go by position in the piece. */
	double head_squared[SAT_PIECE]; /* between the coded heads */
	double head_error[SAT_PIECE];
	double gap[SAT_PIECE]; /* the best bound so far */
	double tail_gap[SAT_PIECE];
	int32 nibble_dot[SAT_PIECE]; /* with the levels of the planes read so far */
} Candidates;

static inline double
positive_part(double value)
{
	return (value + fabs(value)) / 2;
}

/* Exact wherever its terms nearly cancel, and so never negative for an undamaged key. */
static inline double
head_squared(const AxesProbe *probe, const HeadHeader *header, int32 dot)
{
	double step = header->step;

	return fabs(probe->squared + step * (step * header->squared - 2.0 * probe->header.step * dot));
}

static inline double
key_distance(const AxesProbe *probe, const HeadHeader *header, double heads)
{
	double tails = (double) probe->header.tail_norm - header->tail_norm;

	return sqrt(heads + tails * tails);
}

static void
probe_distances(const AxesSketch *sketch, const AxesProbe *probe, const char *keys, int count,
				double *distances)
{
	int key_size = sketch->common.base.key_size;

	for (int first = 0; first < count; first += SAT_PIECE)
	{
		int some = Min(count - first, SAT_PIECE);
		int32 dots[SAT_PIECE];

		sketch->common.kernels->byte_dots(probe->code, keys + sizeof(HeadHeader), key_size,
										  sketch->head, some, dots);
		for (int i = 0; i < some; i++, keys += key_size)
		{
			HeadHeader header;

			memcpy(&header, keys, sizeof(header));
			distances[first + i] =
				sat_finite_gap(key_distance(probe, &header, head_squared(probe, &header, dots[i])));
		}
	}
	sat_work.sketch_distances += count;
}

void
sat_axes_key_distances(const SatSketch *base, const char *key, const char *keys, int count,
					   double *distances)
{
	const AxesSketch *sketch = (const AxesSketch *) base;
	const int8 *code = (const int8 *) key + sizeof(HeadHeader);
	AxesProbe probe;

	memcpy(&probe.header, key, sizeof(HeadHeader));
	probe.squared = (double) probe.header.step * probe.header.step * probe.header.squared;
	for (int i = 0; i < sketch->head; i++)
		probe.code[i] = code[i];
	probe_distances(sketch, &probe, keys, count, distances);
}

static void
code_query_tail(const AxesSketch *sketch, const float *tail, double norm, AxesQuery *query)
{
	float largest = sat_largest_magnitude(tail, sketch->coded);
	double step = Max(largest, SAT_NEGLIGIBLE) / PG_INT8_MAX;
	double squared = 0;
	double error = 0;

	query->tail_code = palloc(sketch->coded);
	for (int i = 0; i < sketch->coded; i++)
	{
		int level = sat_nearest_level(tail[i] / step, PG_INT8_MAX);
		double decoded = step * level;

		query->tail_code[i] = level;
		query->tail_sum += level;
		squared += decoded * decoded;
		error += (tail[i] - decoded) * (tail[i] - decoded);
	}
	for (int i = sketch->coded; i < sketch->width - sketch->head; i++)
		squared += (double) tail[i] * tail[i];
	query->tail_step = norm * step;
	query->tail_squared = norm * norm * squared;

	/* The second term is what a rounded inverse_norm can do to the query's part across a code. */
	query->tail_error = norm * (1.001 * sqrt(error) + sqrt(4 * SAT_FLOAT_ROUNDING * squared));
}

SatPlacement
sat_axes_prepare(const SatSketch *base, Datum value, SatQuery **result)
{
	const AxesSketch *sketch = (const AxesSketch *) base;
	float *rotated;
	double norm;
	SatPlacement placement = sat_axes_rotate(sketch, value, &rotated, &norm);

	if (placement == SAT_PLACED)
	{
		AxesQuery *query = palloc0(sizeof(AxesQuery));
		AxesProbe *probe = &query->probe;

		sat_vector_start_query(&sketch->common, &query->common, sat_axes_rounding(sketch), norm);
		sat_axes_code_head(sketch, rotated, norm, QUERY_HEAD_LEVELS, probe);
		query->common.slack += probe->header.error;
		for (int i = 0; i < BOX_AXES; i++)
			query->corner[i] = (double) probe->header.step * probe->code[i];
		query->corner[BOX_TAIL_NORM] = probe->header.tail_norm;
		code_query_tail(sketch, rotated + sketch->head, norm, query);
		*result = &query->common.base;
	}
	pfree(rotated);
	return placement;
}

void
sat_axes_query_distances(SatQuery *base, const char *keys, int count, double *distances)
{
	probe_distances((const AxesSketch *) base->sketch, &((AxesQuery *) base)->probe, keys, count,
					distances);
}

void
sat_axes_subtree_bounds(SatQuery *base, const char *envelopes, int count, double *bounds)
{
	const AxesQuery *query = (const AxesQuery *) base;

	for (int i = 0; i < count; i++, envelopes += base->sketch->envelope_size)
	{
		double error = sat_element(envelopes, false, BOX_DIMS + BOX_ERROR);
		double squared = 0;
		double gap;

		for (int j = 0; j <= BOX_TAIL_NORM; j++)
		{
			double excess = sat_box_excess(envelopes, BOX_DIMS, j, query->corner[j]);

			squared += excess * excess;
		}
		gap = sqrt(squared);
		bounds[i] = sat_vector_bound(&query->common, Max(gap, bounds[i]) - error);
	}
}

/* The first stage: heads, and the norms of the tails. */
static void
sift_heads(const AxesQuery *query, const char *keys, int count, SatSieve *outer,
		   Candidates *candidates)
{
	const AxesSketch *sketch = (const AxesSketch *) query->common.base.sketch;
	int key_size = sketch->common.base.key_size;
	SatSieve sieve = *outer;
	int32 dots[SAT_PIECE];
	int kept = 0;

	sat_prefetch(keys, count * key_size);
	sketch->common.kernels->byte_dots(query->probe.code, keys + sizeof(HeadHeader), key_size,
									  sketch->head, count, dots);
	for (int i = 0; i < count; i++, keys += key_size)
	{
		HeadHeader header;
		double heads;
		double gap;

		memcpy(&header, keys, sizeof(header));
		heads = head_squared(&query->probe, &header, dots[i]);
		gap = key_distance(&query->probe, &header, heads) - header.error;
		candidates->head_squared[i] = heads;
		candidates->head_error[i] = header.error;
		candidates->gap[i] = gap;
		candidates->nibble_dot[i] = 0;
		candidates->listed[kept] = i;
		kept += sat_sieve_passes(&sieve, gap);
	}
	candidates->count = kept;
	outer->least_gap = sieve.least_gap;
}

/*
 * A further stage.  Two tails are no nearer than their parts along the code's direction and the
 * norms of their parts across it.  top is the highest level that the planes so far can give.
 */
static void
sift_plane(const AxesQuery *query, const char *planes, int stride, int top, SatSieve *outer,
		   Candidates *candidates)
{
	const AxesSketch *sketch = (const AxesSketch *) query->common.base.sketch;
	double offset = (double) top * query->tail_sum;
	SatSieve sieve = *outer;
	int32 dots[SAT_PIECE];
	int count = candidates->count;
	int kept = 0;

	sketch->common.kernels->nibble_dots(query->tail_code, planes + sizeof(PlaneHeader), stride,
										sketch->coded, candidates->listed, count, dots);
	for (int k = 0; k < count; k++)
	{
		int i = candidates->listed[k];
		PlaneHeader header;
		double along;
		double across;
		double tails;
		double gap;

		memcpy(&header, planes + i * stride, sizeof(header));
		candidates->nibble_dot[i] = 16 * candidates->nibble_dot[i] + dots[k];
		along = (2.0 * candidates->nibble_dot[i] - offset) * query->tail_step * header.inverse_norm;
		across = sqrt(positive_part(query->tail_squared - along * along)) - header.across;
		along -= header.along;
		tails = along * along + across * across;
		gap = sqrt(candidates->head_squared[i] + tails) - candidates->head_error[i] -
			  query->tail_error;
		candidates->tail_gap[i] = tails;
		candidates->gap[i] = Max(gap, candidates->gap[i]);
		candidates->listed[kept] = i;
		kept += sat_sieve_passes(&sieve, gap);
	}
	candidates->count = kept;
	outer->least_gap = sieve.least_gap;
}

static void
sift_payloads(const AxesQuery *query, const char *planes, int top, SatSieve *sieve,
			  Candidates *candidates)
{
	const AxesSketch *sketch = (const AxesSketch *) query->common.base.sketch;
	int stride = sketch->common.base.payload_size;

	if (candidates->count == 0)
		return;
	for (int k = 0; k < candidates->count; k++)
		sat_prefetch(planes + candidates->listed[k] * stride, sketch->plane_size);
	sift_plane(query, planes, stride, top, sieve, candidates);
}

/* The stages take both errors off the whole gap.  Taking each off its own part is tighter. */
static double
final_gap(const AxesQuery *query, const Candidates *candidates, int i)
{
	double heads = positive_part(sqrt(candidates->head_squared[i]) - candidates->head_error[i]);
	double tails = positive_part(sqrt(candidates->tail_gap[i]) - query->tail_error);
	double gap = sqrt(heads * heads + tails * tails);

	return Max(gap, candidates->gap[i]);
}

int
sat_axes_filter(SatQuery *base, const SatRun *run, double limit, uint16 *hits, double *bounds,
				double *rest)
{
	const AxesQuery *query = (const AxesQuery *) base;
	const AxesSketch *sketch = (const AxesSketch *) base->sketch;
	int key_size = base->sketch->key_size;
	SatSieve sieve = sat_sieve_start(&query->common, limit, hits, bounds);

	for (int first = 0; first < run->count; first += SAT_PIECE)
	{
		const char *keys = run->keys + first * key_size;
		const char *planes = run->payloads + first * base->sketch->payload_size;
		Candidates candidates;

		sift_heads(query, keys, Min(run->count - first, SAT_PIECE), &sieve, &candidates);
		if (sketch->coarse_in_key)
			sift_plane(query, keys + sizeof(HeadHeader) + sketch->head, key_size, 15, &sieve,
					   &candidates);
		else
		{
			sift_payloads(query, planes, 15, &sieve, &candidates);
			planes += sketch->plane_size;
		}
		if (sketch->common.model->planes == 2)
			sift_payloads(query, planes, PG_UINT8_MAX, &sieve, &candidates);
		for (int k = 0; k < candidates.count; k++)
		{
			int i = candidates.listed[k];

			sat_sieve_offer(&sieve, first + i,
							sat_vector_bound(&query->common, final_gap(query, &candidates, i)));
		}
	}
	sat_work.sketch_distances += run->count;
	return sat_sieve_finish(&sieve, &query->common, rest);
}

/*
 * vector_portable.c
 *	  The vector kernels in plain C, shaped so that compilers can vectorise them.
 */
#include "postgres.h"

#include <math.h>

#include "metric/vector_kernels.h"

static pg_attribute_always_inline double
combine(SatNorm norm, double a, double b)
{
	return norm == SAT_LINF ? Max(a, b) : a + b;
}

static pg_attribute_always_inline double
term(SatNorm norm, double a, double b)
{
	if (norm == SAT_COSINE)
		return a * b;
	return norm == SAT_L2 ? (a - b) * (a - b) : fabs(a - b);
}

static pg_attribute_always_inline double
reduce(SatNorm norm, double *lanes, int count)
{
	for (int half = count / 2; half > 0; half /= 2)
		for (int i = 0; i < half; i++)
			lanes[i] = combine(norm, lanes[i], lanes[half + i]);
	return lanes[0];
}

static pg_attribute_always_inline float
reduce_floats(SatNorm norm, float *lanes, int count)
{
	for (int half = count / 2; half > 0; half /= 2)
		for (int i = 0; i < half; i++)
			lanes[i] =
				norm == SAT_LINF ? Max(lanes[i], lanes[half + i]) : lanes[i] + lanes[half + i];
	return lanes[0];
}

static pg_attribute_always_inline double
accumulate(SatNorm norm, bool wide, const char *a, const char *b, int dims)
{
	double lanes[SAT_SUM_LANES] = {0};
	int i = 0;

	for (; i + SAT_SUM_LANES <= dims; i += SAT_SUM_LANES)
		for (int j = 0; j < SAT_SUM_LANES; j++)
			lanes[j] = combine(
				norm, lanes[j],
				term(norm, sat_element(a, wide, (Size) i + j), sat_element(b, wide, (Size) i + j)));
	for (int j = 0; i < dims; i++, j++)
		lanes[j] =
			combine(norm, lanes[j], term(norm, sat_element(a, wide, i), sat_element(b, wide, i)));
	return reduce(norm, lanes, SAT_SUM_LANES);
}

static pg_attribute_always_inline SatComparison
compare_as(SatNorm norm, bool wide, const char *a, const char *b, int dims)
{
	SatComparison result = {0};

	if (norm == SAT_L2)
		result.value = accumulate(SAT_L2, wide, a, b, dims);
	else if (norm == SAT_COSINE)
	{
		result.value = accumulate(SAT_COSINE, wide, a, b, dims);
		result.a_squared = accumulate(SAT_COSINE, wide, a, a, dims);
		result.b_squared = accumulate(SAT_COSINE, wide, b, b, dims);
	}
	else
	{
		/* A maximum drops a NaN, and a sum keeps it. */
		result.value = accumulate(SAT_L1, wide, a, b, dims);
		if (norm == SAT_LINF && !isnan(result.value))
			result.value = accumulate(SAT_LINF, wide, a, b, dims);
	}
	return result;
}

static SatComparison
compare(SatNorm norm, bool wide, const char *a, const char *b, int dims)
{
	return wide ? compare_as(norm, true, a, b, dims) : compare_as(norm, false, a, b, dims);
}

static pg_attribute_always_inline double
point_distance(SatNorm norm, const double *query, const char *point, int dims)
{
	double lanes[SAT_POINT_LANES] = {0};

	for (Size i = 0; i < (Size) dims; i += SAT_POINT_LANES)
		for (int j = 0; j < SAT_POINT_LANES; j++)
			lanes[j] =
				combine(norm, lanes[j], term(norm, query[i + j], sat_element(point, false, i + j)));
	return reduce(norm, lanes, SAT_POINT_LANES);
}

static void
point_distances(SatNorm norm, const double *query, const char *points, int dims, int count,
				double *distances)
{
	for (int i = 0; i < count; i++, points += dims * sizeof(float4))
	{
		if (norm == SAT_L2)
			distances[i] = sqrt(point_distance(SAT_L2, query, points, dims));
		else if (norm == SAT_L1)
			distances[i] = point_distance(SAT_L1, query, points, dims);
		else
			distances[i] = point_distance(SAT_LINF, query, points, dims);
	}
}

static pg_attribute_always_inline float
code_distance_as(SatNorm norm, const float *query, const int8 *code, float step, int width)
{
	float lanes[SAT_BLOCK] = {0};

	for (Size i = 0; i < (Size) width; i += SAT_BLOCK)
		for (int j = 0; j < SAT_BLOCK; j++)
		{
			float gap = fabsf(query[i + j] - step * code[i + j]);

			lanes[j] = norm == SAT_LINF ? Max(lanes[j], gap) : lanes[j] + gap;
		}
	return reduce_floats(norm, lanes, SAT_BLOCK);
}

static float
code_distance(SatNorm norm, const float *query, const char *code, float step, int width)
{
	if (norm == SAT_L1)
		return code_distance_as(SAT_L1, query, (const int8 *) code, step, width);
	return code_distance_as(SAT_LINF, query, (const int8 *) code, step, width);
}

static float
dot(const float *a, const float *b, int width)
{
	float lanes[SAT_BLOCK] = {0};

	for (Size i = 0; i < (Size) width; i += SAT_BLOCK)
		for (int j = 0; j < SAT_BLOCK; j++)
			lanes[j] += a[i + j] * b[i + j];
	return reduce_floats(SAT_L2, lanes, SAT_BLOCK);
}

static void
add_scaled(float *pg_restrict sum, const float *pg_restrict addend, float factor, int width)
{
	for (int i = 0; i < width; i++)
		sum[i] += factor * addend[i];
}

static void
byte_dots(const int16 *query, const char *codes, int stride, int width, int count, int32 *dots)
{
	for (int i = 0; i < count; i++)
	{
		const int8 *code = (const int8 *) codes + (Size) i * stride;
		int32 sum = 0;

		for (int j = 0; j < width; j++)
			sum += query[j] * code[j];
		dots[i] = sum;
	}
}

static void
nibble_dots(const int8 *query, const char *codes, int stride, int width, const uint16 *listed,
			int count, int32 *dots)
{
	const int8 *upper = query + width / 2;

	for (int i = 0; i < count; i++)
	{
		const uint8 *code = (const uint8 *) codes + (Size) listed[i] * stride;
		int32 sum = 0;

		for (int j = 0; j < width / 2; j++)
			sum += (int16) (query[j] * (code[j] & 15) + upper[j] * (code[j] >> 4));
		dots[i] = sum;
	}
}

const SatVectorKernels sat_vector_portable = {
	compare, point_distances, code_distance, dot, add_scaled, byte_dots, nibble_dots,
};

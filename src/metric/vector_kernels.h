/*
 * vector_kernels.h
 *	  The inner loops of the vector metrics.
 *
 * Every level computes the same bits.  Floating-point sums are therefore defined by lanes: with
 * L lanes, term i is added to lane i % L, and then the upper half of the lanes is added to the
 * lower half until one is left.  Arguments of type char * may lie at any alignment.
 */
#ifndef SAT_VECTOR_KERNELS_H
#define SAT_VECTOR_KERNELS_H

#include "metric/cpu.h"

typedef enum SatNorm
{
	SAT_L2,
	SAT_COSINE,
	SAT_L1,
	SAT_LINF
} SatNorm;

#define SAT_SUM_LANES 8 /* in compare */
#define SAT_POINT_LANES 4 /* in point_distances */
#define SAT_BLOCK 32 /* the lanes of the rest, and the unit of every length called "width" */

/* The sum of squared or absolute differences, the largest difference, or the inner product. */
typedef struct SatComparison
{
	double value;
	double a_squared; /* cosine only */
	double b_squared;
} SatComparison;

typedef struct SatVectorKernels
{
	/* Compare two vectors of float4 or, if wide, float8, in double precision. */
	SatComparison (*compare)(SatNorm norm, bool wide, const char *a, const char *b, int dims);

	/* Distances to points of float4; dims is a multiple of SAT_POINT_LANES.  Not for cosine. */
	void (*point_distances)(SatNorm norm, const double *query, const char *points, int dims,
							int count, double *distances);

	/* The L1 or L-infinity distance to step * code, for a code of signed bytes. */
	float (*code_distance)(SatNorm norm, const float *query, const char *code, float step,
						   int width);

	float (*dot)(const float *a, const float *b, int width);
	void (*add_scaled)(float *sum, const float *term, float factor, int width);

	/* Inner products with codes of signed bytes that lie stride bytes apart. */
	void (*byte_dots)(const int16 *query, const char *codes, int stride, int width, int count,
					  int32 *dots);

	/*
	 * Inner products with the listed codes of unsigned nibbles.  Byte i of a code holds coordinate
	 * i in its low half and coordinate width / 2 + i in its high half.
	 */
	void (*nibble_dots)(const int8 *query, const char *codes, int stride, int width,
						const uint16 *listed, int count, int32 *dots);
} SatVectorKernels;

extern const SatVectorKernels sat_vector_portable;
#ifdef SAT_X86
extern const SatVectorKernels sat_vector_avx2;
#endif

/* Scans wait for memory rather than arithmetic, so AVX-512 processors run the AVX2 kernels. */
static inline const SatVectorKernels *
sat_vector_kernels(void)
{
#ifdef SAT_X86
	if (sat_cpu_level() >= SAT_CPU_AVX2)
		return &sat_vector_avx2;
#endif
	return &sat_vector_portable;
}

/* Element i of an unaligned vector of float4 or, if wide, float8. */
static inline double
sat_element(const char *vector, bool wide, Size i)
{
	float8 as_wide;
	float4 as_narrow;

	if (wide)
	{
		memcpy(&as_wide, vector + i * sizeof(float8), sizeof(float8));
		return as_wide;
	}
	memcpy(&as_narrow, vector + i * sizeof(float4), sizeof(float4));
	return as_narrow;
}

#endif /* SAT_VECTOR_KERNELS_H */

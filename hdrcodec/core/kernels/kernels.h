/* What every kernel shares. Callers own all memory and check all shapes. */
#ifndef HDRCODEC_KERNELS_H
#define HDRCODEC_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#if defined(__AVX2__)
#include <immintrin.h>
#endif

/* Python calls each KERNEL. */
#if defined(_WIN32)
#define KERNEL __declspec(dllexport)
#else
#define KERNEL
#endif

/* With AVX2, /fp:precise fuses multiplies and adds in Clang, and in Visual Studio before 2022. */
#if defined(_MSC_VER) && defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#pragma warning(disable : 4068) /* GCC's pragmas */
#endif

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define OUT_OF_LINE static __attribute__((noinline))
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#define OUT_OF_LINE static
#else
#define INLINE static inline
#define OUT_OF_LINE static
#endif

/* Stops a loop from being vectorised. Filling vectors from a table one lane at a time is slower than plain code. */
#if defined(__GNUC__)
#define KEEP_SCALAR __asm__("")
#else
#define KEEP_SCALAR
#endif

typedef ptrdiff_t index_t;

INLINE index_t smaller(index_t a, index_t b) { return a < b ? a : b; }
INLINE index_t larger(index_t a, index_t b) { return a > b ? a : b; }

INLINE float least(float a, float b) { return a < b ? a : b; }
INLINE float most(float a, float b) { return a > b ? a : b; }

/* NaN gives `low`, so a clamped value is always safe as an index. */
INLINE float clamp(float value, float low, float high) { return least(most(value, low), high); }

INLINE int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINE float float_of(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* A choice by mask. Compilers turn a chain of conditional expressions into branches, which do not vectorise. */
INLINE int32_t mask_if(int condition) { return -(int32_t)condition; }

INLINE float choose(int32_t mask, float if_set, float if_clear) {
    return float_of((bits_of(if_set) & mask) | (bits_of(if_clear) & ~mask));
}

/* The number of binary digits in 0 <= magnitude < 2^24. */
INLINE int bit_length(int32_t magnitude) { return magnitude ? (bits_of((float)magnitude) >> 23) - 126 : 0; }

INLINE float dot(const float *row, float a, float b, float c) { return row[0] * a + row[1] * b + row[2] * c; }

#define LN_2 0.69314718f
#define LOG2_E 1.44269504f

/* Kernels with several steps take this many pixels at a time, which stay in the nearest cache. */
enum { RUN = 256 };

#if defined(__AVX2__)
INLINE __m128 two_pairs(const float *table, const int32_t *places) {
    __m128i first = _mm_loadl_epi64((const __m128i *)(table + places[0]));
    return _mm_loadh_pi(_mm_castsi128_ps(first), (const __m64 *)(table + places[1]));
}

/* Eight results, from the pairs of entries at `below`. A compiler would sort them with slower shuffles. */
INLINE void interpolate_eight(const float *table, const int32_t *below, const float *fractions, float *out) {
    __m256 a = _mm256_insertf128_ps(_mm256_castps128_ps256(two_pairs(table, below)), two_pairs(table, below + 4), 1);
    __m256 b = _mm256_insertf128_ps(_mm256_castps128_ps256(two_pairs(table, below + 2)), two_pairs(table, below + 6), 1);
    __m256 lower = _mm256_shuffle_ps(a, b, 0x88), upper = _mm256_shuffle_ps(a, b, 0xDD);
    _mm256_storeu_ps(out, _mm256_add_ps(lower, _mm256_mul_ps(_mm256_sub_ps(upper, lower), _mm256_loadu_ps(fractions))));
}
#endif

/* Linear interpolation, for up to RUN values, in a table whose entries lie 1 / per_unit apart from `start`.
   Fetching each pair of entries in a loop of its own lets the arithmetic on either side vectorise. */
INLINE void look_up_run(const float *values, index_t run, const float *restrict table, index_t entries, float start,
                        float per_unit, float *out) {
    float end = (float)(entries - 1), fractions[RUN], pairs[2 * RUN];
    int32_t last = (int32_t)entries - 2, below[RUN];
    for (index_t i = 0; i < run; i++) {
        float position = clamp((values[i] - start) * per_unit, 0.0f, end);
        below[i] = (int32_t)position < last ? (int32_t)position : last;
        fractions[i] = position - (float)below[i];
    }
    index_t done = 0;
#if defined(__AVX2__)
    for (; done + 8 <= run; done += 8) interpolate_eight(table, below + done, fractions + done, out + done);
#endif
#pragma GCC unroll 8
    for (index_t i = done; i < run; i++) memcpy(pairs + 2 * i, table + below[i], 2 * sizeof *table);
    for (index_t i = done; i < run; i++) out[i] = pairs[2 * i] + (pairs[2 * i + 1] - pairs[2 * i]) * fractions[i];
}

/* For positive normal numbers. Unlike libm's, it vectorises, and is the same on every platform. */
INLINE float fast_log2(float value) {
    int32_t exponent = (bits_of(value) - bits_of(0.70710678f)) >> 23;
    float mantissa = float_of(bits_of(value) - exponent * (1 << 23));
    float z = (mantissa - 1.0f) / (mantissa + 1.0f), zz = z * z;
    return (float)exponent + z * (2.88539008f + zz * (0.96179669f + zz * (0.57707802f + zz * 0.43425594f)));
}

/* Saturates at 2^-126 and 2^127. */
INLINE float fast_exp2(float power) {
    power = clamp(power, -126.0f, 127.0f);
    int32_t biased = (int32_t)(power + 127.5f);
    float f = power - (float)(biased - 127);
    float tail = 0.05550411f + f * (0.00961813f + f * (0.00133978f + f * 0.00015404f));
    return float_of(biased << 23) * (1.0f + f * (0.69314718f + f * (0.24022651f + f * tail)));
}

#endif

/* What every kernel shares. Callers own all memory and check all shapes. */
#ifndef HDRCODEC_KERNELS_H
#define HDRCODEC_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A KERNEL is compiled once per instruction set, and the loader picks one. INLINE helpers join each copy. */
#if defined(_WIN32)
#define KERNEL __declspec(dllexport)
#elif defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define KERNEL __attribute__((target_clones("avx2", "default")))
#else
#define KERNEL
#endif

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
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

/* The number of binary digits in 0 <= magnitude < 2^24. */
INLINE int bit_length(int32_t magnitude) { return magnitude ? (bits_of((float)magnitude) >> 23) - 126 : 0; }

/* Of two 8x8 matrices. */
INLINE void multiply(const float *restrict a, const float *restrict b, float *restrict product) {
    for (int row = 0; row < 8; row++) {
        const float *r = a + row * 8;
#pragma GCC unroll 1
        for (int x = 0; x < 8; x++)
            product[row * 8 + x] = ((r[0] * b[x] + r[1] * b[8 + x]) + (r[2] * b[16 + x] + r[3] * b[24 + x])) +
                                   ((r[4] * b[32 + x] + r[5] * b[40 + x]) + (r[6] * b[48 + x] + r[7] * b[56 + x]));
    }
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

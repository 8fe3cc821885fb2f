/* The 8-point DCT, and what the kernels that work on JPEG's blocks share. */
#ifndef HDRCODEC_DCT_H
#define HDRCODEC_DCT_H

#include "kernels.h"

/* Where each coefficient of the zigzag order lies in a block, row by row. */
static const uint8_t ZIGZAG[64] = {0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48,
                                   41, 34, 27, 20, 13, 6,  7,  14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23,
                                   30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63};

INLINE int lowest_bit(uint64_t bits) {
#if defined(__GNUC__)
    return __builtin_ctzll(bits);
#else
    return (bits_of((float)(bits & (0 - bits))) >> 23) - 127;
#endif
}

/* The factorisation of Arai, Agui and Nakajima gives coefficient k times SCALES[k] * sqrt(8). */
static const float SCALES[8] = {1.0f, 1.38703985f, 1.30656296f, 1.17587560f, 1.0f, 0.78569496f, 0.54119610f, 0.27589938f};
static const float ROOT_HALF = 0.70710678f, SINE = 0.38268343f, SMALL = 0.54119610f, LARGE = 1.30656296f;

INLINE void forward(float v[8]) {
    float s0 = v[0] + v[7], s1 = v[1] + v[6], s2 = v[2] + v[5], s3 = v[3] + v[4];
    float d0 = v[0] - v[7], d1 = v[1] - v[6], d2 = v[2] - v[5], d3 = v[3] - v[4];
    float outer = s0 - s3, turned = (s1 - s2 + outer) * ROOT_HALF;
    v[0] = (s0 + s3) + (s1 + s2), v[4] = (s0 + s3) - (s1 + s2), v[2] = outer + turned, v[6] = outer - turned;
    float low = d3 + d2, high = d1 + d0, middle = (d2 + d1) * ROOT_HALF, shared = (low - high) * SINE;
    low = low * SMALL + shared, high = high * LARGE + shared;
    v[1] = (d0 + middle) + high, v[7] = (d0 + middle) - high, v[5] = (d0 - middle) + low, v[3] = (d0 - middle) - low;
}

/* The transpose of `forward`. */
INLINE void backward(float v[8]) {
    float turned = (v[2] - v[6]) * ROOT_HALF, outer = v[2] + v[6] + turned;
    float s0 = (v[0] + v[4]) + outer, s3 = (v[0] + v[4]) - outer, s1 = (v[0] - v[4]) + turned, s2 = (v[0] - v[4]) - turned;
    float low = v[5] - v[3], high = v[1] - v[7], shared = (low + high) * SINE;
    float middle = ((v[1] + v[7]) - (v[5] + v[3])) * ROOT_HALF;
    low = low * SMALL + shared, high = high * LARGE - shared;
    float d0 = (v[1] + v[7]) + (v[5] + v[3]) + high, d1 = middle + high, d2 = middle + low, d3 = low;
    v[0] = s0 + d0, v[7] = s0 - d0, v[1] = s1 + d1, v[6] = s1 - d1;
    v[2] = s2 + d2, v[5] = s2 - d2, v[3] = s3 + d3, v[4] = s3 - d3;
}

#endif

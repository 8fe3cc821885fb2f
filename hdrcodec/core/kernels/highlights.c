/* Moves a JPEG block's quantisation error away from its highlights, where expansion would magnify it. */
#include "dct.h"

static const float LEAST_GAIN = 0.5f; /* in bits */
enum { MOST_MOVES = 48 };

/* The product of two 8x8 matrices. */
INLINE void multiply(const float *restrict a, const float *restrict b, float *restrict product) {
    for (int row = 0; row < 8; row++) {
        const float *r = a + row * 8;
#pragma GCC unroll 1
        for (int x = 0; x < 8; x++)
            product[row * 8 + x] = ((r[0] * b[x] + r[1] * b[8 + x]) + (r[2] * b[16 + x] + r[3] * b[24 + x])) +
                                   ((r[4] * b[32 + x] + r[5] * b[40 + x]) + (r[6] * b[48 + x] + r[7] * b[56 + x]));
    }
}

/* A coefficient's approximate cost in bits, which is enough for `refine`. */
INLINE float rough_bits(int32_t value) {
    /* For 0 the exponent is far below that of 1, so no branch is needed. */
    return most(3.0f + 1.5f * (float)((bits_of(fabsf((float)value)) >> 23) - 126), 0.0f);
}

/* What it costs in bits to change an AC coefficient by `change`. */
INLINE float bits_to_move(int32_t value, int32_t change) {
    int32_t moved = value + change;
    return rough_bits(moved) - rough_bits(value) + (moved * moved > 1023 * 1023 ? 1e30f : 0.0f);
}

/* Changes one coefficient at a time by 1, while that lowers sum(weight * error^2) + bits. They are in row order.
   `errors` follows the changes. */
INLINE void refine(const float *restrict weights, const float *restrict basis, const float *restrict transposed,
                   const float *restrict steps, int32_t *restrict coefficients, float *restrict errors) {
    float a[64], b[64], half[64], slopes[64], bends[64], up[64], down[64];
    for (int i = 0; i < 64; i++) a[i] = basis[i] * basis[i], b[i] = transposed[i] * transposed[i];
    multiply(a, weights, half), multiply(half, b, bends);
    for (int i = 0; i < 64; i++) {
        bends[i] *= steps[i] * steps[i];
        up[i] = bits_to_move(coefficients[i], 1), down[i] = bits_to_move(coefficients[i], -1);
    }
    for (int move = 0; move < MOST_MOVES; move++) {
        up[0] = coefficients[0] < 1023 ? 0.0f : 1e30f, down[0] = coefficients[0] > -1023 ? 0.0f : 1e30f;
        for (int i = 0; i < 64; i++) a[i] = weights[i] * errors[i];
        multiply(basis, a, half), multiply(half, transposed, slopes);
        /* Positive floats sort as their bits do. With the position in the last six, the search vectorises. */
        int32_t greatest = 0;
        for (int i = 0; i < 64; i++) {
            float if_down = 2.0f * steps[i] * slopes[i] - down[i], if_up = -2.0f * steps[i] * slopes[i] - up[i];
            int32_t key = (bits_of(most(if_down, if_up) - bends[i]) & ~63) | i;
            greatest = key > greatest ? key : greatest;
        }
        if (!(float_of(greatest) > LEAST_GAIN)) return;
        int best = greatest & 63;
        int32_t direction = 4.0f * steps[best] * slopes[best] > down[best] - up[best] ? -1 : 1;
        coefficients[best] += direction;
        up[best] = bits_to_move(coefficients[best], 1), down[best] = bits_to_move(coefficients[best], -1);
        const float *by_column = basis + best % 8 * 8, *by_row = basis + best / 8 * 8;
        for (int y = 0; y < 8; y++) {
            float change = (float)direction * steps[best] * by_row[y];
#pragma GCC unroll 1
            for (int x = 0; x < 8; x++) errors[8 * y + x] += change * by_column[x];
        }
    }
}

/* For each block, its brightest pixel as (16 * code) << 6 | row << 3 | column.
   In colour, the code lies most of the way from luma to the largest of red, green and blue: a coloured light has a
   modest luma, though its strongest channel is as high on the tone curve's shoulder as a white light's.
   `columns` holds one row, rounded up to whole blocks. */
KERNEL void find_brightest(const float *restrict codes, index_t components, index_t rows, index_t width,
                           int32_t *restrict columns, int32_t *restrict brightest) {
    index_t blocks = (width + 7) / 8, apart = components == 3 ? rows * width : 0;
    float colour_share = components == 3 ? 0.7f : 0.0f;
    for (index_t top = 0; top < rows; top += 8, brightest += blocks) {
        memset(columns, 0, (size_t)(8 * blocks) * sizeof *columns);
        for (int y = 0; y < smaller(8, rows - top); y++) {
            const float *row = codes + (top + y) * width;
            for (index_t x = 0; x < width; x++) {
                float cb = row[apart + x] - 128.0f, cr = row[2 * apart + x] - 128.0f;
                float code = row[x] + colour_share * most(most(1.402f * cr, 1.772f * cb), -0.344f * cb - 0.714f * cr);
                int32_t key = (int32_t)(16.0f * clamp(code, 0.0f, 511.0f)) << 6 | y << 3;
                columns[x] = key > columns[x] ? key : columns[x];
            }
        }
        for (index_t block = 0; block < blocks; block++) {
            int32_t greatest = columns[8 * block];
            for (int x = 1; x < 8; x++)
                greatest = columns[8 * block + x] > (greatest | 7) ? columns[8 * block + x] | x : greatest;
            brightest[block] = greatest;
        }
    }
}

/* Refines `count` blocks, whose `codes` are components x count x 64. `weights` is the cost in bits of the product of
   two components' errors, components x components x count x 64.
   Chroma comes first, so that luma, whose steps are finer, can make up for what error it leaves. */
KERNEL void refine_blocks(const float *restrict codes, const float *restrict weights, index_t components, index_t count,
                          const float *restrict basis, const float *restrict steps, int16_t *restrict coefficients,
                          uint64_t *restrict nonzero) {
    float transposed[64], errors[3][64], shifts[64], half[64];
    for (int i = 0; i < 64; i++) transposed[i] = basis[i % 8 * 8 + i / 8];
    for (index_t block = 0; block < count; block++)
        for (index_t c = components - 1; c >= 0; c--) {
            index_t place = c * count + block;
            const float *own = weights + ((c * components + c) * count + block) * 64;
            int32_t chosen[64];
            for (int k = 0; k < 64; k++) chosen[ZIGZAG[k]] = coefficients[64 * place + k];
            for (int i = 0; i < 64; i++) errors[c][i] = (float)chosen[i] * steps[64 * c + i], shifts[i] = 0.0f;
            multiply(transposed, errors[c], half), multiply(half, basis, errors[c]);
            for (index_t other = c + 1; other < components; other++)
                for (int i = 0; i < 64; i++)
                    shifts[i] += weights[((c * components + other) * count + block) * 64 + i] * errors[other][i] / own[i];
            for (int i = 0; i < 64; i++) errors[c][i] += shifts[i] - (codes[64 * place + i] - 128.0f);
            refine(own, basis, transposed, steps + 64 * c, chosen, errors[c]);
            for (int i = 0; i < 64; i++) errors[c][i] -= shifts[i];
            uint64_t bits = 0;
            for (int k = 0; k < 64; k++) {
                coefficients[64 * place + k] = (int16_t)chosen[ZIGZAG[k]];
                bits |= (uint64_t)(chosen[ZIGZAG[k]] != 0) << k;
            }
            nonzero[place] = bits & ~(uint64_t)1;
        }
}

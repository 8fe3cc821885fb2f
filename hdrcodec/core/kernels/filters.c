/* Separable filters for the papers' filter banks. Planes are mirrored about their edge samples. */
#include "kernels.h"

/* Where a position falls in the plane, and in `flips` whether it was mirrored an odd number of times. */
INLINE index_t mirror(index_t position, index_t length, int *flips) {
    *flips = 0;
    if (position >= 0 && position < length) return position;
    if (length == 1) return 0;
    index_t period = 2 * (length - 1), phase = (position % period + period) % period;
    *flips = phase >= length;
    return *flips ? period - phase : phase;
}

/* Rows `top` to `bottom` of a centred filter whose taps lie `spacing` apart, down the columns or along the rows.
   Mirrored samples are multiplied by `parity`, which is -1 for the output of an odd filter. */
KERNEL void convolve(const float *restrict plane, index_t height, index_t width, index_t down,
                     const float *restrict taps, index_t count, index_t spacing, float parity, index_t top,
                     index_t bottom, float *restrict out) {
    int flips;
    for (index_t y = top; y < bottom; y++) {
        float *row = out + y * width;
        memset(row, 0, (size_t)width * sizeof *row);
        for (index_t k = 0; k < count; k++) {
            index_t offset = (k - count / 2) * spacing, shift = down ? 0 : offset;
            const float *source = plane + mirror(down ? y + offset : y, height, &flips) * width;
            float tap = flips ? parity * taps[k] : taps[k];
            if (tap == 0.0f) continue;
            index_t first = smaller(larger(-shift, 0), width), last = larger(smaller(width - shift, width), first);
            for (index_t x = first; x < last; x++) row[x] += tap * source[x + shift];
            for (index_t x = first ? 0 : last; x < (first ? first : width); x++) {
                float value = source[mirror(x + shift, width, &flips)];
                row[x] += (flips ? parity : 1.0f) * tap * value;
            }
        }
    }
}

INLINE index_t reflect(index_t position, index_t length) {
    int flips;
    return mirror(position, length, &flips);
}

INLINE float binomial(float a, float b, float c, float d, float e) { return (a + e + 4 * (b + d) + 6 * c) / 16; }

/* Rows of the plane filtered by [1 4 6 4 1] / 16 at its even samples. `scratch` holds width + 4 floats. */
KERNEL void binomial_down(const float *restrict plane, index_t height, index_t width, index_t top, index_t bottom,
                          float *restrict scratch, float *restrict out) {
    index_t cells = (width + 1) / 2;
    float *line = scratch + 2;
    for (index_t y = top; y < bottom; y++) {
        const float *r[5];
        for (int k = 0; k < 5; k++) r[k] = plane + reflect(2 * y + k - 2, height) * width;
        for (index_t x = 0; x < width; x++) line[x] = binomial(r[0][x], r[1][x], r[2][x], r[3][x], r[4][x]);
        for (index_t k = 1; k <= 2; k++)
            line[-k] = line[reflect(-k, width)], line[width - 1 + k] = line[reflect(width - 1 + k, width)];
        for (index_t x = 0; x < cells; x++)
            out[y * cells + x] = binomial(line[2 * x - 2], line[2 * x - 1], line[2 * x], line[2 * x + 1], line[2 * x + 2]);
    }
}

/* Rows of the matching enlargement to `height` x `width`. `scratch` holds width / 2 + 4 floats. */
KERNEL void binomial_up(const float *restrict small, index_t height, index_t width, index_t top, index_t bottom,
                        float *restrict scratch, float *restrict out) {
    index_t cells = (width + 1) / 2;
    float *line = scratch + 1;
    for (index_t y = top; y < bottom; y++) {
        const float *above = small + reflect(y - 2 + y % 2, height) / 2 * cells, *at = small + y / 2 * cells;
        const float *below = small + reflect(y + 2 - y % 2, height) / 2 * cells;
        float side = y % 2 ? 0.5f : 0.125f, centre = y % 2 ? 0.0f : 0.75f, *row = out + y * width;
        for (index_t x = 0; x < cells; x++) line[x] = side * (above[x] + below[x]) + centre * at[x];
        line[-1] = line[reflect(-2, width) / 2], line[cells] = line[reflect(2 * cells, width) / 2];
        for (index_t x = 0; x < width / 2; x++) {
            row[2 * x] = 0.125f * (line[x - 1] + line[x + 1]) + 0.75f * line[x];
            row[2 * x + 1] = 0.5f * (line[x] + line[x + 1]);
        }
        if (width % 2) row[width - 1] = 0.125f * (line[cells - 2] + line[cells]) + 0.75f * line[cells - 1];
    }
}

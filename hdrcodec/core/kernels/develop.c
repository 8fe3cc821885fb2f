/* A camera's image pipeline, in integers. */
#include "kernels.h"

enum { REACH = 2, GAIN_BITS = 12, MATRIX_BITS = 12, WHITE = 65535 };

INLINE index_t fold(index_t position, index_t length) {
    return position < 0 ? -position : position >= length ? 2 * (length - 1) - position : position;
}

/* Rows `top` to `bottom` of a Bayer frame of at least 3x3, as linear RGB from 0 up, where white is 65535.
   `sites` gives each position of the 2x2 pattern its colour (0 to 2), black level and gain.
   `scratch` holds (bottom - top + 4) * (width + 4) integers. */
KERNEL void develop(const uint16_t *restrict raw, index_t height, index_t width, index_t top, index_t bottom,
                    const int32_t *restrict sites, const int32_t *restrict matrix, int32_t *restrict scratch,
                    int32_t *restrict out) {
    index_t stride = width + 2 * REACH;
    for (index_t y = top - REACH; y < bottom + REACH; y++) {
        const uint16_t *counts = raw + fold(y, height) * width;
        int32_t *row = scratch + (y - top + REACH) * stride + REACH;
        /* Every colour is cut at the same white after its balance, so that clipped highlights are neutral.
           Noise below black keeps its sign, or the shadows would be lifted. */
        for (index_t x = 0; x < width; x++) {
            const int32_t *site = sites + 3 * (2 * (y & 1) + (x & 1));
            int64_t balanced = (int64_t)(counts[x] - site[1]) * site[2] / (1 << GAIN_BITS);
            row[x] = (int32_t)(balanced > WHITE ? WHITE : balanced < -WHITE ? -WHITE : balanced);
        }
        for (index_t x = 1; x <= REACH; x++) row[-x] = row[x], row[width - 1 + x] = row[width - 1 - x];
    }
    /* The gradient-corrected demosaic of Malvar, He and Cutler (2004), in sixteenths. */
    for (index_t y = top; y < bottom; y++)
        for (index_t x = 0; x < width; x++, out += 3) {
            const int32_t *p = scratch + (y - top + REACH) * stride + REACH + x;
            int32_t across = p[-1] + p[1], down = p[-stride] + p[stride];
            int32_t far_across = p[-2] + p[2], far_down = p[-2 * stride] + p[2 * stride];
            int32_t corners = p[-stride - 1] + p[-stride + 1] + p[stride - 1] + p[stride + 1];
            int32_t own = sites[3 * (2 * (y & 1) + (x & 1))], beside = sites[3 * (2 * (y & 1) + (~x & 1))], rgb[3];
            rgb[own] = 16 * p[0];
            if (own == 1) {
                rgb[beside] = 10 * p[0] + 8 * across - 2 * (far_across + corners) + far_down;
                rgb[2 - beside] = 10 * p[0] + 8 * down - 2 * (far_down + corners) + far_across;
            } else {
                rgb[1] = 8 * p[0] + 4 * (across + down) - 2 * (far_across + far_down);
                rgb[2 - own] = 12 * p[0] + 4 * corners - 3 * (far_across + far_down);
            }
            for (int c = 0; c < 3; c++) rgb[c] = rgb[c] < 16 * WHITE ? rgb[c] : 16 * WHITE;
            for (int c = 0; c < 3; c++) {
                const int32_t *m = matrix + 3 * c;
                int64_t sum = (int64_t)m[0] * rgb[0] + (int64_t)m[1] * rgb[1] + (int64_t)m[2] * rgb[2];
                out[c] = sum > 0 ? (int32_t)((sum + (8 << MATRIX_BITS)) >> (MATRIX_BITS + 4)) : 0;
            }
        }
}

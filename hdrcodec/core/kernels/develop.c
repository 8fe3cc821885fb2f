/* A camera's image pipeline, in integers. */
#include "kernels.h"

enum { REACH = 2, GAIN_BITS = 12, MATRIX_BITS = 12, WHITE = 65535 };

INLINE index_t fold(index_t position, index_t length) {
    return position < 0 ? -position : position >= length ? 2 * (length - 1) - position : position;
}

/* Here and in `mixed`, doubles hold the integers exactly, and vectorise better than 64-bit integers do. */
INLINE int32_t balanced(int32_t count, int32_t gain) {
    double value = (double)count * (double)gain / (1 << GAIN_BITS);
    value = value < WHITE ? value : WHITE;
    return (int32_t)(value > -WHITE ? value : -WHITE);
}

INLINE int32_t mixed(const int32_t *restrict weights, int32_t r, int32_t g, int32_t b) {
    double sum = (double)weights[0] * r + (double)weights[1] * g + (double)weights[2] * b;
    return (int32_t)(((sum > 0 ? sum : 0) + (8 << MATRIX_BITS)) / (16 << MATRIX_BITS));
}

INLINE int32_t up_to_white(int32_t scaled) { return scaled < 16 * WHITE ? scaled : 16 * WHITE; }

/* The gradient-corrected demosaic of Malvar, He and Cutler (2004), times 16, for part of a row. Its green sites
   are those whose column has the parity `greens`. `in_row` is its other colour, and `in_column` the third. */
INLINE void demosaic(const int32_t *restrict sites, index_t stride, int32_t run, int32_t greens, int32_t *restrict in_row,
                     int32_t *restrict green, int32_t *restrict in_column) {
    for (int32_t x = 0; x < run; x++) {
        const int32_t *p = sites + x;
        int32_t across = p[-1] + p[1], down = p[-stride] + p[stride];
        int32_t far_across = p[-2] + p[2], far_down = p[-2 * stride] + p[2 * stride], far = far_across + far_down;
        int32_t corners = p[-stride - 1] + p[-stride + 1] + p[stride - 1] + p[stride + 1];
        int is_green = (x & 1) == greens;
        in_row[x] = up_to_white(is_green ? 10 * p[0] + 8 * across - 2 * (far_across + corners) + far_down : 16 * p[0]);
        green[x] = up_to_white(is_green ? 16 * p[0] : 8 * p[0] + 4 * (across + down) - 2 * far);
        in_column[x] = up_to_white(is_green ? 10 * p[0] + 8 * down - 2 * (far_down + corners) + far_across
                                            : 12 * p[0] + 4 * corners - 3 * far);
    }
}

/* Rows `top` to `bottom` of a Bayer frame of at least 3x3, as linear RGB from 0 up, where white is 65535.
   `sites` gives each position of the 2x2 pattern its colour (0 to 2), black level and gain.
   `scratch` holds (bottom - top + 4) * (width + 4) integers. */
KERNEL void develop(const uint16_t *restrict raw, index_t height, index_t width, index_t top, index_t bottom,
                    const int32_t *restrict sites, const int32_t *restrict matrix, int32_t *restrict scratch,
                    int32_t *restrict out) {
    index_t stride = width + 2 * REACH;
    for (index_t y = top - REACH; y < bottom + REACH; y++) {
        const uint16_t *samples = raw + fold(y, height) * width;
        int32_t *row = scratch + (y - top + REACH) * stride + REACH;
        /* Every colour is clipped at the same white after its balance, so that clipped highlights are neutral.
           Noise below black keeps its sign, or the shadows would be lifted. */
        const int32_t *site = sites + 6 * (y & 1);
        int32_t blacks[2] = {site[1], site[4]}, gains[2] = {site[2], site[5]};
        for (index_t x = 0; x + 1 < width; x += 2)
            for (int i = 0; i < 2; i++) row[x + i] = balanced(samples[x + i] - blacks[i], gains[i]);
        if (width & 1) row[width - 1] = balanced(samples[width - 1] - blacks[0], gains[0]);
        for (index_t x = 1; x <= REACH; x++) row[-x] = row[x], row[width - 1 + x] = row[width - 1 - x];
    }
    for (index_t y = top; y < bottom; y++)
        for (index_t left = 0; left < width; left += RUN) {
            index_t run = smaller(RUN, width - left);
            int32_t even = sites[6 * (y & 1)], odd = sites[6 * (y & 1) + 3], in_row = even == 1 ? odd : even, rgb[3][RUN];
            demosaic(scratch + (y - top + REACH) * stride + REACH + left, stride, (int32_t)run, odd == 1, rgb[in_row],
                     rgb[1], rgb[2 - in_row]);
            for (index_t x = 0; x < run; x++)
                for (int c = 0; c < 3; c++) out[3 * x + c] = mixed(matrix + 3 * c, rgb[0][x], rgb[1][x], rgb[2][x]);
            out += 3 * run;
        }
}

/* The same pixels, at each pair of a row and a column. */
KERNEL void develop_points(const uint16_t *restrict raw, index_t height, index_t width, const int64_t *restrict rows,
                           const int64_t *restrict columns, index_t count, const int32_t *restrict sites,
                           const int32_t *restrict matrix, int32_t *restrict out) {
    enum { SIDE = 2 * REACH + 1 };
    for (index_t i = 0; i < count; i++, out += 3) {
        int32_t around[SIDE * SIDE], rgb[3];
        for (index_t down = 0; down < SIDE; down++)
            for (index_t across = 0; across < SIDE; across++) {
                index_t y = fold(rows[i] + down - REACH, height), x = fold(columns[i] + across - REACH, width);
                const int32_t *site = sites + 6 * (y & 1) + 3 * (x & 1);
                around[down * SIDE + across] = balanced(raw[y * width + x] - site[1], site[2]);
            }
        const int32_t *pair = sites + 6 * (rows[i] & 1);
        int32_t in_row = pair[0] == 1 ? pair[3] : pair[0], is_green = pair[3 * (columns[i] & 1)] == 1;
        demosaic(around + REACH * SIDE + REACH, SIDE, 1, !is_green, rgb + in_row, rgb + 1, rgb + 2 - in_row);
        for (int c = 0; c < 3; c++) out[c] = mixed(matrix + 3 * c, rgb[0], rgb[1], rgb[2]);
    }
}

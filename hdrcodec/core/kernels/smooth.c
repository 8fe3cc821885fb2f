/* Removes much of JPEG's quantisation noise by shrinking DCT coefficients on grids that are offset from JPEG's.

   The picture is taken in tiles. Each row of a tile is sorted by its column modulo 8, so that the same sample of
   neighbouring blocks lies side by side, and both directions of the DCT vectorise across blocks. */
#include "dct.h"

enum { MARGIN = 8, LANES = 32, GROUPS = LANES + 8, ROW = 8 * GROUPS, TILE = 8 * (LANES - 1) };
static const int OFFSETS[2][2] = {{3, 5}, {5, 3}}; /* down and across */

/* Adds the noise of one row of blocks, which start `across` columns into the tile. */
INLINE void add_noise(const float *restrict source, int across, const float *restrict floors,
                      const float *restrict strengths, float *restrict noise) {
    float work[8][8][LANES], v[8];
    for (int x = 0; x < 8; x++) {
        const float *from = source + (across + x) % 8 * GROUPS + (across + x) / 8;
        for (int i = 0; i < LANES; i++) {
            for (int y = 0; y < 8; y++) v[y] = from[y * ROW + i];
            forward(v);
            for (int y = 0; y < 8; y++) work[y][x][i] = v[y];
        }
    }
    for (int y = 0; y < 8; y++)
        for (int i = 0; i < LANES; i++) {
            for (int x = 0; x < 8; x++) v[x] = work[y][x][i];
            forward(v);
            for (int x = 0; x < 8; x++) v[x] *= strengths[8 * y + x] / (v[x] * v[x] + floors[8 * y + x]);
            backward(v);
            for (int x = 0; x < 8; x++) work[y][x][i] = v[x];
        }
    for (int x = 0; x < 8; x++) {
        float *to = noise + (across + x) % 8 * GROUPS + (across + x) / 8;
        for (int i = 0; i < LANES; i++) {
            for (int y = 0; y < 8; y++) v[y] = work[y][x][i];
            backward(v);
            for (int y = 0; y < 8; y++) to[y * ROW + i] += v[y];
        }
    }
}

/* One row of a tile whose output starts at column `left`. Beyond the picture, its edge is repeated. */
INLINE void load_row(const uint8_t *restrict codes, index_t size, index_t width, index_t channels, index_t left,
                     float *restrict row) {
    float line[ROW];
    index_t first = larger(MARGIN - left, 0), last = smaller(8 * (LANES + 1), width - left + MARGIN);
    const uint8_t *from = codes + (left - MARGIN + first) * channels * size;
    const uint16_t *wide = (const uint16_t *)from;
    if (size == 2 && channels == 3)
        for (index_t x = first; x < last; x++) line[x] = 0.0625f * (float)wide[3 * (x - first)];
    else if (size == 2)
        for (index_t x = first; x < last; x++) line[x] = 0.0625f * (float)wide[x - first];
    else if (channels == 3)
        for (index_t x = first; x < last; x++) line[x] = from[3 * (x - first)];
    else
        for (index_t x = first; x < last; x++) line[x] = from[x - first];
    for (index_t x = 0; x < first; x++) line[x] = line[first];
    for (index_t x = last; x < 8 * (LANES + 1); x++) line[x] = line[last - 1];
    for (int group = 0; group < LANES; group++)
        for (int x = 0; x < 8; x++) row[x * GROUPS + group] = line[8 * group + x];
    for (int x = 0; x < 8; x++) row[x * GROUPS + LANES] = line[8 * LANES + x];
}

KERNEL index_t smoothing_room(index_t rows) { return 2 * (rows + 2 * MARGIN) * ROW; }

/* Rows `top` to `bottom` of one channel. Each AC coefficient c loses threshold^2 / (c^2 + threshold^2) of itself, and
   `amount` of the mean change is applied. A code has a `size` of 1 byte, or of 2 for 12-bit output.
   `scratch` holds `smoothing_room(bottom - top)` floats. */
KERNEL void smooth_blocks(const uint8_t *restrict codes, index_t size, index_t height, index_t width, index_t channels,
                          index_t top, index_t bottom, float threshold, float amount, float *restrict scratch,
                          float *restrict out) {
    index_t rows = bottom - top + 2 * MARGIN;
    float *restrict source = scratch, *restrict noise = scratch + rows * ROW, floors[64], strengths[64];
    for (int i = 0; i < 64; i++) {
        float scale = SCALES[i / 8] * SCALES[i % 8];
        floors[i] = 64 * (threshold * scale) * (threshold * scale);
        strengths[i] = i ? 0.5f * amount * threshold * threshold : 0.0f;
    }
    for (index_t left = 0; left < width; left += TILE) {
        memset(noise, 0, (size_t)(rows * ROW) * sizeof *noise);
        for (index_t y = 0; y < rows; y++) {
            index_t from = smaller(larger(top - MARGIN + y, 0), height - 1);
            load_row(codes + from * width * channels * size, size, width, channels, left, source + y * ROW);
        }
        for (int grid = 0; grid < 2; grid++)
            for (index_t y = (OFFSETS[grid][0] + 7 - top % 8) % 8 + 1; y < rows - MARGIN; y += 8)
                add_noise(source + y * ROW, OFFSETS[grid][1], floors, strengths, noise + y * ROW);
        for (index_t y = MARGIN; y < rows - MARGIN; y++) {
            float line[8 * LANES];
            for (int group = 0; group < LANES; group++)
                for (int x = 0; x < 8; x++)
                    line[8 * group + x] = source[y * ROW + x * GROUPS + group] - noise[y * ROW + x * GROUPS + group];
            memcpy(out + (y - MARGIN) * width + left, line + MARGIN, (size_t)smaller(TILE, width - left) * sizeof *line);
        }
    }
}

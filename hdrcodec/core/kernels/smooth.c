/* Removes much of JPEG's quantisation noise by shrinking DCT coefficients on grids that are offset from JPEG's. */
#include "kernels.h"

enum { MARGIN = 8 };
static const int OFFSETS[2][2] = {{3, 5}, {5, 3}}; /* down and across */

/* Rows `top` to `bottom` of one channel. Each AC coefficient c loses threshold^2 / (c^2 + threshold^2) of itself, and
   `amount` of the mean change is applied. `scratch` holds 2 * (bottom - top + 16) * (width + 16) floats. */
KERNEL void smooth_blocks(const uint8_t *restrict codes, index_t height, index_t width, index_t channels, index_t top,
                          index_t bottom, const float *restrict basis, float threshold, float amount,
                          float *restrict scratch, float *restrict out) {
    index_t rows = bottom - top + 2 * MARGIN, stride = width + 2 * MARGIN;
    float *restrict source = scratch, *restrict noise = scratch + rows * stride;
    float transposed[64], block[64], half[64], floor = threshold * threshold;
    for (int i = 0; i < 64; i++) transposed[i] = basis[i % 8 * 8 + i / 8];
    memset(noise, 0, (size_t)(rows * stride) * sizeof *noise);
    for (index_t y = 0; y < rows; y++) {
        const uint8_t *from = codes + smaller(larger(top - MARGIN + y, 0), height - 1) * width * channels;
        float *row = source + y * stride + MARGIN;
        if (channels == 3)
            for (index_t x = 0; x < width; x++) row[x] = from[3 * x];
        else
            for (index_t x = 0; x < width; x++) row[x] = from[x];
        for (index_t x = 0; x < MARGIN; x++) row[-1 - x] = row[0], row[width + x] = row[width - 1];
    }
    for (int grid = 0; grid < 2; grid++)
        for (index_t y = (OFFSETS[grid][0] + 7 - top % 8) % 8 + 1; y < rows - MARGIN; y += 8)
            for (index_t x = OFFSETS[grid][1]; x < stride - MARGIN; x += 8) {
                for (int i = 0; i < 8; i++) memcpy(block + 8 * i, source + (y + i) * stride + x, 8 * sizeof *block);
                multiply(basis, block, half);
                multiply(half, transposed, block);
                for (int i = 0; i < 64; i++) block[i] *= floor / (block[i] * block[i] + floor);
                block[0] = 0.0f;
                multiply(transposed, block, half);
                multiply(half, basis, block);
                for (int i = 0; i < 8; i++)
#pragma GCC unroll 1
                    for (int j = 0; j < 8; j++) noise[(y + i) * stride + x + j] += block[8 * i + j];
            }
    for (index_t y = MARGIN; y < rows - MARGIN; y++, out += width)
        for (index_t x = 0; x < width; x++)
            out[x] = source[y * stride + MARGIN + x] - 0.5f * amount * noise[y * stride + MARGIN + x];
}

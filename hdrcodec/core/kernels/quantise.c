/* The forward DCT and rate-distortion quantisation for JPEG.

   LANES neighbouring blocks are taken at a time, with the same coefficient of each side by side. Every step then
   vectorises across blocks, even the trellis, which within a block is serial. */
#include "dct.h"

enum { LANES = 16 };

/* The trellis may drop up to LOOK_BACK - 1 candidates in a row, or any number at the end. More gains nothing. */
enum { LOOK_BACK = 4 };

/* An AC coefficient of bit length s after r zeros costs
   fixed + s * (per_size + s * per_squared_size) + log2(1 + r) * (per_log_run + s * per_size_and_log_run) + r * per_run
   bits. Unlike a table, a formula vectorises. */
typedef struct {
    float fixed, per_size, per_squared_size, per_log_run, per_size_and_log_run, per_run, end_of_block;
} RateModel;

/* A block's own contrast hides its errors. */
typedef struct { float rate, exponent, most_lambda; } Masking;

/* The orthonormal DCT of the blocks from `top` and `left`, row by row. Beyond the picture, its edge is repeated. */
INLINE void transform(const float *restrict codes, index_t rows, index_t width, index_t top, index_t left,
                      float out[64][LANES]) {
    float padded[8][8 * LANES], columns[8][8 * LANES], v[8];
    const float *lines[8];
    for (int y = 0; y < 8; y++) {
        lines[y] = codes + smaller(top + y, rows - 1) * width + left;
        if (left + 8 * LANES <= width) continue;
        for (index_t x = 0; x < 8 * LANES; x++) padded[y][x] = lines[y][smaller(x, width - 1 - left)];
        lines[y] = padded[y];
    }
    for (int x = 0; x < 8 * LANES; x++) {
        for (int y = 0; y < 8; y++) v[y] = lines[y][x];
        forward(v);
        for (int y = 0; y < 8; y++) columns[y][x] = v[y] * (0.125f / SCALES[y]);
    }
    for (int y = 0; y < 8; y++)
        for (int i = 0; i < LANES; i++) {
            for (int x = 0; x < 8; x++) v[x] = columns[y][8 * i + x];
            forward(v);
            for (int x = 0; x < 8; x++) out[8 * y + x][i] = v[x] * (1.0f / SCALES[x]);
        }
    for (int i = 0; i < LANES; i++) out[0][i] -= 8 * 128.0f;
}

INLINE void apply_masking(float scaled[64][LANES], const Masking *masking, float *restrict lambdas) {
    float contrast[LANES] = {0.0f};
    for (int k = 1; k < 64; k++)
#pragma GCC unroll 1
        for (int i = 0; i < LANES; i++) contrast[i] += fabsf(scaled[k][i]);
    for (int i = 0; i < LANES; i++) {
        float ratio = masking->rate * contrast[i] * contrast[i] / most(lambdas[i], 1e-6f);
        lambdas[i] = least(lambdas[i] * fast_exp2(masking->exponent * fast_log2(1.0f + ratio)), masking->most_lambda);
    }
}

/* Lists the zigzag positions at which some block has a coefficient above its `least_size`, and returns their number. */
INLINE int list_candidates(float scaled[64][LANES], const float *restrict least_size, int *restrict list) {
    int count = 0;
    for (int k = 1; k < 64; k++) {
        int any = 0;
#pragma GCC unroll 1
        for (int i = 0; i < LANES; i++) any |= fabsf(scaled[k][i]) > least_size[i];
        list[count] = k, count += any;
    }
    return count;
}

/* Exact at powers of two, and straight between them. */
INLINE float rough_log2(float value) { return (float)(bits_of(value) - bits_of(1.0f)) * (1.0f / (1 << 23)); }

/* Each block's last few candidates, with what the best path to each saves over all zeros. That leaves out the cost of
   `per_run`, which depends only on where a path ends. */
typedef struct {
    float positions[LOOK_BACK][LANES], gains[LOOK_BACK][LANES];
    float best[LANES], last[LANES]; /* the gain of the best whole path so far, and its last position */
} Paths;

/* One step of the trellis, for the coefficients at position `at`. Inlined, GCC would not vectorise it. */
OUT_OF_LINE void extend_paths(Paths *restrict paths, float at, const float *restrict scaled,
                              const float *restrict least_size, const float *restrict lambdas,
                              const RateModel *restrict rate, float *restrict levels, float *restrict previous) {
    float ending = (at == 63.0f ? rate->end_of_block : 0.0f) - rate->per_run * at;
#pragma GCC unroll 1
    for (int i = 0; i < LANES; i++) {
        float lambda = lambdas[i], wanted = fabsf(scaled[i]), logs[LOOK_BACK];
#pragma GCC unroll 4
        for (int j = 0; j < LOOK_BACK; j++) logs[j] = rough_log2(at - paths->positions[j][i]);
        float level = (float)(int32_t)(wanted + 0.5f), size = (float)((bits_of(level) >> 23) - 126);
        /* Bits depend only on a coefficient's bit length, so only a power of two may gain by rounding down. */
        float saved = rate->per_size + rate->per_squared_size * (2 * size - 1) + rate->per_size_and_log_run * logs[0];
        int32_t may_fall = mask_if(level > 1.0f) & mask_if(!(bits_of(level) & 0x7FFFFF));
        float fall = choose(may_fall & mask_if(2 * (wanted - level) + 1 < lambda * saved), 1.0f, 0.0f);
        level -= fall, size -= fall;
        float per_log = lambda * most(rate->per_log_run + rate->per_size_and_log_run * size, 0.0f);
        float gain = paths->gains[0][i] - per_log * logs[0], from = paths->positions[0][i];
#pragma GCC unroll 4
        for (int j = 1; j < LOOK_BACK; j++) {
            float through = paths->gains[j][i] - per_log * logs[j];
            from = choose(mask_if(through > gain), paths->positions[j][i], from), gain = most(through, gain);
        }
        float bits = rate->fixed - rate->per_run + size * (rate->per_size + size * rate->per_squared_size);
        gain += level * (2 * wanted - level) - lambda * bits;
        previous[i] = from, levels[i] = copysignf(level, scaled[i]);
        int32_t is_candidate = mask_if(fabsf(scaled[i]) > least_size[i]);
#pragma GCC unroll 4
        for (int j = LOOK_BACK - 1; j >= 0; j--) {
            paths->positions[j][i] = choose(is_candidate, j ? paths->positions[j - 1][i] : at, paths->positions[j][i]);
            paths->gains[j][i] = choose(is_candidate, j ? paths->gains[j - 1][i] : gain, paths->gains[j][i]);
        }
        float total = choose(is_candidate, gain + lambda * ending, 0.0f);
        paths->last[i] = choose(mask_if(total > paths->best[i]), at, paths->last[i]);
        paths->best[i] = most(total, paths->best[i]);
    }
}

/* Fills `levels`, at the listed positions, with what minimises (squared error in steps) + lambda * bits. */
INLINE void trellis(float scaled[64][LANES], const int *restrict list, int count, const float *restrict least_size,
                    const float *restrict lambdas, const RateModel *rate, float levels[64][LANES]) {
    Paths paths = {0};
    float previous[64][LANES], *last = paths.last;
    for (int n = 0; n < count; n++)
        extend_paths(&paths, (float)list[n], scaled[list[n]], least_size, lambdas, rate, levels[list[n]], previous[list[n]]);
    for (int n = count - 1; n >= 0; n--)
#pragma GCC unroll 1
        for (int i = 0; i < LANES; i++) {
            int32_t is_on_path = mask_if(last[i] == (float)list[n]);
            levels[list[n]][i] = choose(is_on_path, levels[list[n]][i], 0.0f);
            last[i] = choose(is_on_path, previous[list[n]][i], last[i]);
        }
}

INLINE void store(float levels[64][LANES], const int *restrict list, int count, index_t blocks,
                  int16_t *restrict coefficients, uint64_t *restrict nonzero) {
    int16_t stored[LANES][64] = {{0}};
    uint32_t halves[2][LANES] = {{0}};
    for (int i = 0; i < LANES; i++) stored[i][0] = (int16_t)levels[0][i];
    for (int n = 0; n < count; n++) {
        int32_t k = list[n], whole[LANES];
#pragma GCC unroll 1
        for (int i = 0; i < LANES; i++) {
            whole[i] = (int32_t)levels[k][i];
            halves[k / 32][i] |= (uint32_t)(whole[i] != 0) << k % 32;
        }
        for (int i = 0; i < LANES; i++) stored[i][k] = (int16_t)whole[i];
    }
    memcpy(coefficients, stored, (size_t)blocks * sizeof stored[0]);
    for (index_t i = 0; i < blocks; i++) nonzero[i] = (uint64_t)halves[1][i] << 32 | halves[0][i];
}

/* Turns planes of codes into coefficients in zigzag order, and marks each block's non-zero AC ones as bits.
   Each array by block has its components `plane` blocks apart.
   Chroma comes first. Its error, times the block's entry in `chroma_leaks`, is then taken from luma. */
KERNEL void quantise_blocks(const float *restrict codes, index_t components, index_t rows, index_t width, index_t plane,
                            const float *restrict steps, const RateModel *rates, const Masking *masking,
                            const float *restrict lambdas, const float *restrict chroma_leaks,
                            int16_t *restrict coefficients, uint64_t *restrict nonzero) {
    index_t columns = (width + 7) / 8;
    float exact[64][LANES], scaled[64][LANES], levels[64][LANES], adjustment[64][LANES], per_step[3][64];
    for (index_t c = 0; c < components; c++)
        for (int k = 0; k < 64; k++) per_step[c][k] = 1.0f / steps[64 * c + ZIGZAG[k]];
    for (index_t top = 0; top < rows; top += 8)
        for (index_t column = 0; column < columns; column += LANES) {
            memset(adjustment, 0, sizeof adjustment);
            for (index_t c = components - 1; c >= 0; c--) {
                index_t first = c * plane + top / 8 * columns + column, blocks = smaller(LANES, columns - column);
                float lambda[LANES], least_size[LANES], leak[LANES], share = c ? 0.0f : 1.0f;
                int list[64];
                transform(codes + c * rows * width, rows, width, top, 8 * column, exact);
                for (int k = 0; k < 64; k++) {
                    float lowest = k ? -1023.0f : -1024.0f;
#pragma GCC unroll 1
                    for (int i = 0; i < LANES; i++)
                        scaled[k][i] = clamp((exact[ZIGZAG[k]][i] + share * adjustment[k][i]) * per_step[c][k], lowest, 1023.0f);
                }
                for (int i = 0; i < LANES; i++) lambda[i] = lambdas[first + smaller(i, blocks - 1)];
                apply_masking(scaled, masking + c, lambda);
                /* A non-zero coefficient costs at least two bits, which a small one cannot repay. */
                for (int i = 0; i < LANES; i++) least_size[i] = least(0.5f + lambda[i], 1.5f);
                int count = list_candidates(scaled, least_size, list);
                memset(levels, 0, sizeof levels);
                for (int i = 0; i < LANES; i++)
                    levels[0][i] = (float)((int32_t)(scaled[0][i] + 1024.5f) - 1024);
                trellis(scaled, list, count, least_size, lambda, rates + c, levels);
                store(levels, list, count, blocks, coefficients + 64 * first, nonzero + first);
                if (!c) continue;
                for (int i = 0; i < LANES; i++) leak[i] = chroma_leaks[first - plane + smaller(i, blocks - 1)];
                for (int k = 0; k < 64; k++)
#pragma GCC unroll 1
                    for (int i = 0; i < LANES; i++)
                        adjustment[k][i] += leak[i] * (scaled[k][i] - levels[k][i]) * steps[64 * c + ZIGZAG[k]];
            }
        }
}

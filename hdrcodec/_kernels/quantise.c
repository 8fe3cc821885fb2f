/* 8x8 DCT and rate-distortion quantisation for JPEG. */
#include "kernels.h"

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* No run of zeros saves more bits than this, which bounds the trellis's look back. */
static const float MOST_BITS_SAVED = 24.0f;

INLINE void load_block(const float *restrict codes, index_t rows, index_t width, index_t top, index_t left,
                       float *restrict block) {
    for (index_t y = 0; y < 8; y++) {
        const float *row = codes + smaller(top + y, rows - 1) * width;
        if (left + 8 <= width)
            memcpy(block + y * 8, row + left, 8 * sizeof *block);
        else
            for (index_t x = 0; x < 8; x++) block[y * 8 + x] = row[smaller(left + x, width - 1)];
    }
    for (int i = 0; i < 64; i++) block[i] -= 128.0f;
}

/* Picks the AC levels that minimise (squared error in steps) + price * bits. Returns the last non-zero position. */
INLINE int trellis(const float *restrict scaled, const uint8_t *restrict zigzag, const float *restrict symbol_bits,
                   float price, int16_t *restrict levels) {
    int position[65], previous[64], level[64], count = 1;
    float cost[64], zeroed[64]; /* of the best path that ends at a candidate; of zeroing all candidates up to it */
    position[0] = 0, cost[0] = zeroed[0] = 0.0f;
    float worth_trying = 0.5f + 0.5f * price; /* a level costs at least one bit */
    for (int k = 1; k < 64; k++) {
        position[count] = k;
        count += fabsf(scaled[zigzag[k]]) > (worth_trying < 1.5f ? worth_trying : 1.5f);
    }
    for (int i = 1; i < count; i++) {
        float wanted = clamp(fabsf(scaled[zigzag[position[i]]]), 0.0f, 1023.0f);
        int nearest = (int)(wanted + 0.5f);
        /* Bits depend only on a level's length, so the one rival is the level below a power of two. */
        int lowest = nearest > 1 && !(nearest & (nearest - 1)) ? nearest - 1 : nearest;
        zeroed[i] = zeroed[i - 1] + wanted * wanted;
        cost[i] = INFINITY, previous[i] = i - 1, level[i] = nearest;
        for (int tried = nearest; tried >= lowest; tried--) {
            int size = bit_length(tried);
            float own = (wanted - (float)tried) * (wanted - (float)tried) + price * (float)size;
            for (int j = i - 1; j >= 0; j--) {
                float skipped = zeroed[i - 1] - zeroed[j];
                if (skipped > MOST_BITS_SAVED * price * (float)(i - 1 - j)) break;
                int run = position[i] - position[j] - 1;
                float bits = symbol_bits[(run & 15) * 16 + size] + (float)(run >> 4) * symbol_bits[SIXTEEN_ZEROS];
                float total = cost[j] + skipped + own + price * bits;
                if (total < cost[i]) cost[i] = total, previous[i] = j, level[i] = tried;
                if (j > 0 && level[j] > 2) break;
            }
        }
    }
    int last = 0;
    float best = zeroed[count - 1];
    for (int i = 1; i < count; i++) {
        float total = cost[i] + zeroed[count - 1] - zeroed[i];
        if (position[i] == 63) total -= price * symbol_bits[END_OF_BLOCK];
        if (total < best) best = total, last = i;
    }
    for (int i = last; i > 0; i = previous[i])
        levels[position[i]] = (int16_t)(scaled[zigzag[position[i]]] < 0 ? -level[i] : level[i]);
    return position[last];
}

/* Turns one component's codes into zigzag levels, and notes each block's last non-zero position. */
KERNEL void quantise_blocks(const float *restrict codes, index_t rows, index_t width, const float *restrict basis,
                            const uint8_t *restrict zigzag, const float *restrict steps,
                            const float *restrict symbol_bits, const float *restrict prices, int16_t *restrict levels,
                            uint8_t *restrict ends) {
    float transposed[64], per_step[64], block[64], half[64], scaled[64];
    for (int i = 0; i < 64; i++) transposed[i] = basis[i % 8 * 8 + i / 8], per_step[i] = 1.0f / steps[i];
    for (index_t top = 0; top < rows; top += 8)
        for (index_t left = 0; left < width; left += 8, prices++, levels += 64, ends++) {
            load_block(codes, rows, width, top, left, block);
            multiply(basis, block, half);
            multiply(half, transposed, scaled);
            for (int i = 0; i < 64; i++) scaled[i] *= per_step[i];
            memset(levels, 0, 64 * sizeof *levels);
            levels[0] = (int16_t)((int)(clamp(scaled[0], -1024.0f, 1023.0f) + 1024.5f) - 1024);
            scaled[0] = 0.0f;
            int busy = 0;
            for (int i = 0; i < 64; i++) busy |= fabsf(scaled[i]) > 0.5f;
            *ends = (uint8_t)(busy ? trellis(scaled, zigzag, symbol_bits, *prices, levels) : 0);
        }
}

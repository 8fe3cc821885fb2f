/* 8x8 DCT and rate-distortion quantisation for JPEG. */
#include "kernels.h"

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* The trellis may drop up to LOOK_BACK - 1 candidates in a row, or any number at the end. More gains nothing. */
enum { LOOK_BACK = 4 };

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

/* The zigzag positions of the AC coefficients that are larger than `least_size`, as bits. */
INLINE uint64_t candidates_of(const float *restrict scaled, const uint64_t *restrict position_bits, float least_size) {
    uint64_t found = 0;
    for (int i = 0; i < 64; i++) found |= position_bits[i] & (0 - (uint64_t)(fabsf(scaled[i]) > least_size));
    return found & ~(uint64_t)1;
}

INLINE int lowest_bit(uint64_t bits) {
#if defined(__GNUC__)
    return __builtin_ctzll(bits);
#else
    return (bits_of((float)(bits & (0 - bits))) >> 23) - 127;
#endif
}

/* Picks the AC levels that minimise (squared error in steps) + price * bits. Returns the last non-zero position.
   `run_bits` is indexed by a level's length and then by the run of zeros before it. */
INLINE int trellis(const float *restrict scaled, uint64_t candidates, const uint8_t *restrict zigzag,
                   const float *restrict run_bits, float end_bits, float price, int16_t *restrict levels) {
    /* By candidate, after LOOK_BACK entries for the start. `gain` is what the best path to it saves over all zeros. */
    int position[64 + LOOK_BACK], previous[64 + LOOK_BACK], level[64 + LOOK_BACK], last = 0, i = LOOK_BACK;
    float gain[64 + LOOK_BACK], best = 0.0f;
    for (int j = 0; j < LOOK_BACK; j++) position[j] = 0, gain[j] = 0.0f;
    for (; candidates; candidates &= candidates - 1, i++) {
        int at = lowest_bit(candidates);
        float value = scaled[zigzag[at]], wanted = clamp(fabsf(value), 0.5f, 1023.0f);
        int chosen = (int)(wanted + 0.5f), size = bit_length(chosen);
        /* Bits depend only on a level's length, so the one rival is the level below a power of two. */
        const float *bits = run_bits + 64 * size + at - 1;
        float saved = price * (bits[-position[i - 1]] - bits[-position[i - 1] - 64]);
        int lower = (chosen > 1) & !(chosen & (chosen - 1)) & (2 * (wanted - (float)chosen) + 1 < saved);
        chosen -= lower, bits -= 64 * lower;
        float reach = -price * bits[0];
        int from = 0;
        for (int j = i - LOOK_BACK; j < i; j++) {
            float through = gain[j] - price * bits[-position[j]];
            from += (j - from) * (through > reach);
            reach = most(through, reach);
        }
        gain[i] = reach + (float)chosen * (2 * wanted - (float)chosen);
        position[i] = at, previous[i] = from, level[i] = value < 0 ? -chosen : chosen;
        float total = gain[i] + (at == 63 ? price * end_bits : 0.0f);
        last += (i - last) * (total > best);
        best = most(total, best);
    }
    for (i = last; i >= LOOK_BACK; i = previous[i]) levels[position[i]] = (int16_t)level[i];
    return position[last];
}

/* Turns one component's codes into zigzag levels, and notes each block's last non-zero position. */
KERNEL void quantise_blocks(const float *restrict codes, index_t rows, index_t width, const float *restrict basis,
                            const uint8_t *restrict zigzag, const float *restrict steps,
                            const float *restrict symbol_bits, const float *restrict prices, int16_t *restrict levels,
                            uint8_t *restrict ends) {
    float transposed[64], per_step[64], block[64], half[64], scaled[64];
    for (int i = 0; i < 64; i++) transposed[i] = basis[i % 8 * 8 + i / 8], per_step[i] = 1.0f / steps[i];
    float run_bits[11 * 64];
    uint64_t position_bits[64];
    for (int k = 0; k < 64; k++) position_bits[zigzag[k] & 63] = (uint64_t)1 << k;
    for (int size = 0; size < 11; size++)
        for (int run = 0; run < 64; run++)
            run_bits[64 * size + run] =
                (float)size + symbol_bits[run % 16 * 16 + size] + (float)(run / 16) * symbol_bits[SIXTEEN_ZEROS];
    for (index_t top = 0; top < rows; top += 8)
        for (index_t left = 0; left < width; left += 8, prices++, levels += 64, ends++) {
            load_block(codes, rows, width, top, left, block);
            multiply(basis, block, half);
            multiply(half, transposed, scaled);
            for (int i = 0; i < 64; i++) scaled[i] *= per_step[i];
            memset(levels, 0, 64 * sizeof *levels);
            levels[0] = (int16_t)((int)(clamp(scaled[0], -1024.0f, 1023.0f) + 1024.5f) - 1024);
            /* A level costs at least two bits, which a small coefficient cannot repay. */
            uint64_t candidates = candidates_of(scaled, position_bits, least(0.5f + *prices, 1.5f));
            *ends = (uint8_t)trellis(scaled, candidates, zigzag, run_bits, symbol_bits[END_OF_BLOCK], *prices, levels);
        }
}

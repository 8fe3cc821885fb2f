/* 8x8 DCT and rate-distortion quantisation for JPEG. */
#include "kernels.h"

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* The trellis may drop up to LOOK_BACK - 1 candidates in a row, or any number at the end. More gains nothing. */
enum { LOOK_BACK = 4 };

/* For `protect_highlights`: the ratio of weights at which it acts, and when it stops. The gain is in bits. */
static const float FAR_MORE = 12.0f, LEAST_GAIN = 0.5f;
enum { MOST_MOVES = 48 };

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

/* Picks the AC coefficients that minimise (squared error in steps) + lambda * bits. Returns the last non-zero position.
   `run_bits` is indexed by a coefficient's bit length and then by the run of zeros before it. */
INLINE int trellis(const float *restrict scaled, uint64_t candidates, const uint8_t *restrict zigzag,
                   const float *restrict run_bits, float end_bits, float lambda, int16_t *restrict coefficients) {
    /* By candidate, after LOOK_BACK entries for the start. `gain` is what the best path to it saves over all zeros. */
    int position[64 + LOOK_BACK], previous[64 + LOOK_BACK], coefficient[64 + LOOK_BACK], last = 0, i = LOOK_BACK;
    float gain[64 + LOOK_BACK], best = 0.0f;
    for (int j = 0; j < LOOK_BACK; j++) position[j] = 0, gain[j] = 0.0f;
    for (; candidates; candidates &= candidates - 1, i++) {
        int at = lowest_bit(candidates);
        float value = scaled[zigzag[at]], wanted = clamp(fabsf(value), 0.5f, 1023.0f);
        int chosen = (int)(wanted + 0.5f), size = bit_length(chosen);
        /* Bits depend only on a coefficient's bit length, so only a power of two may gain by rounding down. */
        const float *bits = run_bits + 64 * size + at - 1;
        float saved = lambda * (bits[-position[i - 1]] - bits[-position[i - 1] - 64]);
        int lower = (chosen > 1) & !(chosen & (chosen - 1)) & (2 * (wanted - (float)chosen) + 1 < saved);
        chosen -= lower, bits -= 64 * lower;
        float reach = -lambda * bits[0];
        int from = 0;
        for (int j = i - LOOK_BACK; j < i; j++) {
            float through = gain[j] - lambda * bits[-position[j]];
            from += (j - from) * (through > reach);
            reach = most(through, reach);
        }
        gain[i] = reach + (float)chosen * (2 * wanted - (float)chosen);
        position[i] = at, previous[i] = from, coefficient[i] = value < 0 ? -chosen : chosen;
        float total = gain[i] + (at == 63 ? lambda * end_bits : 0.0f);
        last += (i - last) * (total > best);
        best = most(total, best);
    }
    for (i = last; i >= LOOK_BACK; i = previous[i]) coefficients[position[i]] = (int16_t)coefficient[i];
    return position[last];
}

/* A block's own contrast hides its errors. `masking` is a rate, an exponent and the highest lambda. */
INLINE float masked_lambda(const float *restrict scaled, float lambda, const float *restrict masking) {
    float sums[8] = {-fabsf(scaled[0])};
    for (int row = 0; row < 8; row++)
        for (int x = 0; x < 8; x++) sums[x] += fabsf(scaled[8 * row + x]);
    float contrast = ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
    float factor = fast_exp2(masking[1] * fast_log2(1.0f + masking[0] * contrast * contrast / most(lambda, 1e-6f)));
    return least(lambda * factor, masking[2]);
}

/* Turns one component's codes into coefficients in zigzag order, and records each block's last non-zero position. */
KERNEL void quantise_blocks(const float *restrict codes, index_t rows, index_t width, const float *restrict basis,
                            const uint8_t *restrict zigzag, const float *restrict steps,
                            const float *restrict symbol_bits, const float *restrict lambdas, const float *restrict masking,
                            int16_t *restrict coefficients, uint8_t *restrict ends) {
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
        for (index_t left = 0; left < width; left += 8, lambdas++, coefficients += 64, ends++) {
            load_block(codes, rows, width, top, left, block);
            multiply(basis, block, half);
            multiply(half, transposed, scaled);
            for (int i = 0; i < 64; i++) scaled[i] *= per_step[i];
            memset(coefficients, 0, 64 * sizeof *coefficients);
            coefficients[0] = (int16_t)((int)(clamp(scaled[0], -1024.0f, 1023.0f) + 1024.5f) - 1024);
            /* A non-zero coefficient costs at least two bits, which a small one cannot repay. */
            float lambda = masked_lambda(scaled, *lambdas, masking);
            uint64_t candidates = candidates_of(scaled, position_bits, least(0.5f + lambda, 1.5f));
            *ends = (uint8_t)trellis(scaled, candidates, zigzag, run_bits, symbol_bits[END_OF_BLOCK], lambda,
                                     coefficients);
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

/* Changes one coefficient at a time by 1, while that lowers sum(weight * error^2) + bits. They are in row order. */
INLINE void refine(const float *restrict block, const float *restrict weights, const float *restrict basis,
                   const float *restrict transposed, const float *restrict steps, int32_t *restrict coefficients) {
    float errors[64], a[64], b[64], half[64], slopes[64], bends[64], up[64], down[64];
    for (int i = 0; i < 64; i++) a[i] = (float)coefficients[i] * steps[i];
    multiply(transposed, a, half), multiply(half, basis, errors);
    for (int i = 0; i < 64; i++) errors[i] -= block[i], a[i] = basis[i] * basis[i], b[i] = transposed[i] * transposed[i];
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
        const float *along = basis + best % 8 * 8, *across = basis + best / 8 * 8;
        for (int y = 0; y < 8; y++) {
            float change = (float)direction * steps[best] * across[y];
#pragma GCC unroll 1
            for (int x = 0; x < 8; x++) errors[8 * y + x] += change * along[x];
        }
    }
}

/* From Y, Cb and Cr, a code most of the way from luma to the largest of red, green and blue. A coloured light has a
   modest luma, though its strongest channel lies as high on the tone curve's shoulder as a white light's does. */
KERNEL void highlight_codes(const float *restrict codes, index_t count, float *restrict out) {
    for (index_t i = 0; i < count; i++) {
        float cb = codes[count + i] - 128.0f, cr = codes[2 * count + i] - 128.0f;
        out[i] = codes[i] + 0.7f * most(most(1.402f * cr, 1.772f * cb), -0.344f * cb - 0.714f * cr);
    }
}

/* Each block's greatest code. `columns` holds one row. */
KERNEL void block_maxima(const float *restrict codes, index_t rows, index_t width, float *restrict columns,
                         uint8_t *restrict maxima) {
    for (index_t top = 0; top < rows; top += 8) {
        memset(columns, 0, (size_t)width * sizeof *columns);
        for (index_t y = top; y < smaller(top + 8, rows); y++)
            for (index_t x = 0; x < width; x++) columns[x] = most(codes[y * width + x], columns[x]);
        for (index_t left = 0; left < width; left += 8) {
            float greatest = 0.0f;
            for (index_t x = left; x < smaller(left + 8, width); x++) greatest = most(columns[x], greatest);
            *maxima++ = (uint8_t)least(greatest, 255.0f);
        }
    }
}

/* Where a few pixels of a block matter far more than its lambda allows for, moves its errors away from them.
   `by_code` is the cost of a squared error, in bits, at each of `levels`, the pixels' highlight codes.
   `brightest` is from `block_maxima`. */
KERNEL void protect_highlights(const float *restrict codes, const float *restrict levels, index_t rows, index_t width,
                          const float *restrict basis, const uint8_t *restrict zigzag, const float *restrict steps,
                          const float *restrict lambdas, const float *restrict by_code, const uint8_t *restrict brightest,
                          int16_t *restrict coefficients, uint8_t *restrict ends) {
    float transposed[64], block[64], weights[64], squared_step = 0.0f;
    for (int i = 0; i < 64; i++) transposed[i] = basis[i % 8 * 8 + i / 8], squared_step += steps[i] * steps[i] / 64;
    for (index_t top = 0; top < rows; top += 8)
        for (index_t left = 0; left < width; left += 8, lambdas++, brightest++, coefficients += 64, ends++) {
            float usual = 1.0f / (*lambdas * squared_step);
            if (by_code[*brightest] < FAR_MORE * usual) continue;
            load_block(levels, rows, width, top, left, weights);
            for (int i = 0; i < 64; i++)
                weights[i] = most(by_code[(int)clamp(weights[i] + 128.0f, 0.0f, 255.0f)], 0.3f * usual);
            int32_t chosen[64];
            for (int k = 0; k < 64; k++) chosen[zigzag[k] & 63] = coefficients[k];
            load_block(codes, rows, width, top, left, block);
            refine(block, weights, basis, transposed, steps, chosen);
            *ends = 0;
            for (int k = 0; k < 64; k++)
                if ((coefficients[k] = (int16_t)chosen[zigzag[k] & 63])) *ends = (uint8_t)k;
        }
}

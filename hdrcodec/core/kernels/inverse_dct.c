/* The inverse DCT of Loeffler, Ligtenberg and Moschytz in 13-bit fixed point, across LANES blocks at a time.

   It gives the samples of libjpeg's accurate integer one, bit for bit, which the specification names as the reference.
   Only a damaged file overflows, and then they may differ. The arithmetic is unsigned, so that this is defined. */
#include "dct.h"

enum { LANES = 16, FRACTION_BITS = 13 };

/* Each result is rounded, and has `shift` bits fewer. */
INLINE void inverse(uint32_t v[8], int shift) {
    uint32_t half = 1u << (shift - 1), turned = (v[2] + v[6]) * 4433u;
    uint32_t sum = ((v[0] + v[4]) << FRACTION_BITS) + half, difference = ((v[0] - v[4]) << FRACTION_BITS) + half;
    uint32_t outer = turned + v[2] * 6270u, inner = turned - v[6] * 15137u;
    uint32_t even[4] = {sum + outer, difference + inner, difference - inner, sum - outer};
    uint32_t shared = (v[1] + v[3] + v[5] + v[7]) * 9633u;
    uint32_t of_1_7 = (v[1] + v[7]) * 7373u, of_3_5 = (v[3] + v[5]) * 20995u;
    uint32_t of_3_7 = shared - (v[3] + v[7]) * 16069u, of_1_5 = shared - (v[1] + v[5]) * 3196u;
    uint32_t odd[4] = {v[1] * 12299u - of_1_7 + of_1_5, v[3] * 25172u - of_3_5 + of_3_7,
                       v[5] * 16819u - of_3_5 + of_1_5, v[7] * 2446u - of_1_7 + of_3_7};
    for (int i = 0; i < 4; i++) {
        v[i] = (uint32_t)((int32_t)(even[i] + odd[i]) >> shift);
        v[7 - i] = (uint32_t)((int32_t)(even[i] - odd[i]) >> shift);
    }
}

/* Eight rows of samples of `bits` bits, from up to LANES blocks. */
INLINE void reconstruct(const int16_t *restrict coefficients, const uint64_t *restrict nonzero, index_t blocks,
                        const uint32_t *restrict steps, int bits, int32_t lines[8][8 * LANES]) {
    uint32_t work[64][LANES] = {{0}}, v[8];
    int32_t samples[64][LANES];
    int16_t padded[LANES * 64];
    uint64_t used = 1;
    for (index_t i = 0; i < blocks; i++) used |= nonzero[i];
    if (blocks < LANES) memset(padded, 0, sizeof padded), memcpy(padded, coefficients, (size_t)blocks * 64 * sizeof *padded);
    const int16_t *source = blocks < LANES ? padded : coefficients;
    for (; used; used &= used - 1) {
        int k = lowest_bit(used);
        uint32_t *to = work[ZIGZAG[k]];
        for (int i = 0; i < LANES; i++) {
            KEEP_SCALAR;
            to[i] = (uint32_t)source[64 * i + k];
        }
    }
    int spare_bits = bits == 8 ? 2 : 1; /* kept between the two passes */
    for (int x = 0; x < 8; x++)
        for (int i = 0; i < LANES; i++) {
            for (int y = 0; y < 8; y++) v[y] = work[8 * y + x][i] * steps[8 * y + x];
            inverse(v, FRACTION_BITS - spare_bits);
            for (int y = 0; y < 8; y++) work[8 * y + x][i] = v[y];
        }
    for (int y = 0; y < 8; y++)
        for (int i = 0; i < LANES; i++) {
            for (int x = 0; x < 8; x++) v[x] = work[8 * y + x][i];
            inverse(v, FRACTION_BITS + spare_bits + 3);
            for (int x = 0; x < 8; x++) {
                int32_t sample = (int32_t)v[x] + (1 << (bits - 1)), top = (1 << bits) - 1;
                sample = sample > 0 ? sample : 0;
                samples[8 * y + x][i] = sample < top ? sample : top;
            }
        }
    for (int y = 0; y < 8; y++)
        for (int i = 0; i < LANES; i++)
            for (int x = 0; x < 8; x++) lines[y][8 * i + x] = samples[8 * y + x][i];
}

INLINE void interleave(int32_t lines[3][8][8 * LANES], int y, index_t count, int components, int bits,
                       uint8_t *restrict out) {
    for (index_t x = 0; x < count; x++)
        for (int c = 0; c < components; c++)
            if (bits == 8) out[components * x + c] = (uint8_t)lines[c][y][x];
            else ((uint16_t *)out)[components * x + c] = (uint16_t)lines[c][y][x];
}

INLINE void reconstruct_rows(const int16_t *coefficients, const uint64_t *nonzero, index_t components, index_t plane,
                             const float *steps, index_t rows, index_t width, int bits, uint8_t *samples) {
    index_t columns = (width + 7) / 8;
    uint32_t whole_steps[3][64];
    int32_t lines[3][8][8 * LANES];
    for (index_t c = 0; c < components; c++)
        for (int k = 0; k < 64; k++) whole_steps[c][k] = (uint32_t)steps[64 * c + k] << (bits - 8);
    for (index_t top = 0; top < rows; top += 8)
        for (index_t column = 0; column < columns; column += LANES) {
            index_t blocks = smaller(LANES, columns - column), count = smaller(8 * LANES, width - 8 * column);
            for (index_t c = 0; c < components; c++) {
                index_t first = c * plane + top / 8 * columns + column;
                reconstruct(coefficients + 64 * first, nonzero + first, blocks, whole_steps[c], bits, lines[c]);
            }
            for (int y = 0; y < smaller(8, rows - top); y++) {
                uint8_t *out = samples + ((top + y) * width + 8 * column) * components * (bits == 8 ? 1 : 2);
                if (components == 3) interleave(lines, y, count, 3, bits, out);
                else interleave(lines, y, count, 1, bits, out);
            }
        }
}

/* Interleaved samples with a `size` of 1 byte, or of 2 for 12 bits. The components lie `plane` blocks apart. */
KERNEL void reconstruct_samples(const int16_t *coefficients, const uint64_t *nonzero, index_t components, index_t plane,
                                const float *steps, index_t rows, index_t width, index_t size, uint8_t *samples) {
    if (size == 1) reconstruct_rows(coefficients, nonzero, components, plane, steps, rows, width, 8, samples);
    else reconstruct_rows(coefficients, nonzero, components, plane, steps, rows, width, 12, samples);
}

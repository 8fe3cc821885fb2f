/* Half floats, by integer arithmetic that vectorises without F16C. The results are those of IEEE 754. */
#include "kernels.h"

enum { SIGN = 0x8000, INFINITE = 0x7C00, REBIAS = (127 - 15) << 23 };

INLINE float from_half(int32_t half) {
    int32_t size = half & ~SIGN, bits = (size << 13) + REBIAS + (REBIAS & mask_if(size >= INFINITE));
    float value = choose(mask_if(size < 0x400), (float)size * (1.0f / (1 << 24)), float_of(bits));
    return float_of(bits_of(value) | (int32_t)((uint32_t)(half & SIGN) << 16));
}

/* Without its sign, and rounded to even. A NaN keeps the top of its payload. */
INLINE int32_t to_half(int32_t size) {
    int32_t finite = size < bits_of(65536.0f) ? size : bits_of(65536.0f);
    int32_t normal = (finite - REBIAS + 0xFFF + (finite >> 13 & 1)) >> 13;
    int32_t subnormal = bits_of(float_of(finite) + 0.5f) - bits_of(0.5f); /* the addition does the rounding */
    int32_t payload = size >> 13 & 0x3FF, is_small = mask_if(size < REBIAS + (1 << 23));
    return (subnormal & is_small) | (normal & ~is_small) | ((payload | !payload) & mask_if(size > 0x7F800000));
}

/* Interleaves one plane, or three. */
KERNEL void widen_halves(const uint16_t *restrict first, const uint16_t *restrict second, const uint16_t *restrict third,
                         index_t count, index_t channels, float *restrict pixels) {
    if (channels == 1)
        for (index_t i = 0; i < count; i++) pixels[i] = from_half(first[i]);
    else
        for (index_t i = 0; i < count; i++)
            pixels[3 * i] = from_half(first[i]), pixels[3 * i + 1] = from_half(second[i]), pixels[3 * i + 2] = from_half(third[i]);
}

/* Adds to `losses` the finite values that became infinite, those that became 0, and all that changed but NaNs. */
KERNEL void narrow_to_halves(const float *restrict values, index_t count, uint16_t *restrict halves, int64_t *losses) {
    for (index_t first = 0; first < count; first += 1 << 16) {
        int32_t overflowed = 0, vanished = 0, changed = 0;
        for (index_t i = first; i < smaller(first + (1 << 16), count); i++) {
            int32_t size = bits_of(values[i]) & 0x7FFFFFFF, half = to_half(size);
            halves[i] = (uint16_t)(half | (bits_of(values[i]) >> 16 & SIGN));
            overflowed += (half == INFINITE) & (size < 0x7F800000), vanished += (half == 0) & (size != 0);
            changed += (bits_of(from_half(half)) != size) & (size <= 0x7F800000);
        }
        losses[0] += overflowed, losses[1] += vanished, losses[2] += changed;
    }
}

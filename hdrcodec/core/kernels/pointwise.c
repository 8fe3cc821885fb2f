/* Per-pixel arithmetic. "Pixels" are interleaved; "planes" hold one channel after another. */
#include "kernels.h"

INLINE float signed_log(float value) { return copysignf(LN_2 * fast_log2(1.0f + fabsf(value)), value); }
INLINE float signed_exp(float value) { return copysignf(fast_exp2(LOG2_E * fabsf(value)) - 1.0f, value); }

INLINE void transform(const float *restrict pixels, index_t count, index_t channels, const float *restrict matrix,
                      float *restrict planes) {
    if (channels == 1)
        for (index_t i = 0; i < count; i++) planes[i] = matrix[0] * pixels[i];
    else
        for (index_t i = 0; i < count; i++)
            for (int c = 0; c < 3; c++)
                planes[c * count + i] = dot(matrix + 3 * c, pixels[3 * i], pixels[3 * i + 1], pixels[3 * i + 2]);
}

/* planes = signed_log(matrix * pixel) */
KERNEL void to_log(const float *restrict pixels, index_t count, index_t channels, const float *restrict matrix,
                   float *restrict planes) {
    transform(pixels, count, channels, matrix, planes);
    for (index_t i = 0; i < count * channels; i++) planes[i] = signed_log(planes[i]);
}

/* pixel = clamp(matrix * signed_exp(planes)). The planes are overwritten. */
KERNEL void from_log(float *restrict planes, index_t count, index_t channels, const float *restrict matrix,
                     const float *restrict low, const float *restrict high, float *restrict pixels) {
    for (index_t i = 0; i < count * channels; i++) planes[i] = signed_exp(planes[i]);
    if (channels == 1)
        for (index_t i = 0; i < count; i++) pixels[i] = clamp(matrix[0] * planes[i], low[0], high[0]);
    else
        for (index_t i = 0; i < count; i++)
            for (int c = 0; c < 3; c++) {
                float value = dot(matrix + 3 * c, planes[i], planes[count + i], planes[2 * count + i]);
                pixels[3 * i + c] = clamp(value, low[c], high[c]);
            }
}

/* Each output plane is a weighted sum of three planes, plus a constant: four numbers a row of `matrix`. */
KERNEL void mix(const float *restrict planes, index_t count, const float *restrict matrix, index_t outputs,
                float *restrict out) {
    for (index_t o = 0; o < outputs; o++, matrix += 4, out += count)
        for (index_t i = 0; i < count; i++)
            out[i] = dot(matrix, planes[i], planes[count + i], planes[2 * count + i]) + matrix[3];
}

/* 8-bit pixels to planes. */
KERNEL void unpack(const uint8_t *restrict codes, index_t count, index_t channels, float *restrict planes) {
    if (channels == 1)
        for (index_t i = 0; i < count; i++) planes[i] = codes[i];
    else
        for (index_t i = 0; i < count; i++)
            for (int c = 0; c < 3; c++) planes[c * count + i] = codes[3 * i + c];
}

/* 12-bit pixels to planes, on the scale of 8-bit codes. */
KERNEL void unpack_sixteenths(const uint16_t *restrict codes, index_t count, index_t channels, float *restrict planes) {
    if (channels == 1)
        for (index_t i = 0; i < count; i++) planes[i] = 0.0625f * (float)codes[i];
    else
        for (index_t i = 0; i < count; i++)
            for (int c = 0; c < 3; c++) planes[c * count + i] = 0.0625f * (float)codes[3 * i + c];
}

/* Within `knee` codes of either end, steps grow in proportion to `below` and `above`. In place. */
KERNEL void undo_soft_clip(float *restrict codes, index_t count, float knee, float below, float above) {
    for (index_t i = 0; i < count; i++) {
        float under = clamp(knee - codes[i], 0.0f, knee), over = clamp(codes[i] - (255.0f - knee), 0.0f, knee);
        codes[i] += above * over * over - below * under * under;
    }
}

/* The inverse of undo_soft_clip. */
KERNEL void soft_clip(float *restrict values, index_t count, float knee, float below, float above) {
    for (index_t i = 0; i < count; i++) {
        float under = clamp(knee - values[i], 0.0f, INFINITY), over = clamp(values[i] - (255.0f - knee), 0.0f, INFINITY);
        float excess = over - under, strength = below * under + above * over;
        values[i] += excess * (2.0f / (1.0f + sqrtf(1.0f + 4.0f * strength)) - 1.0f);
    }
}

/* Linear interpolation in a table whose entries lie 1 / per_unit apart from `start`. It is flat beyond its ends. */
KERNEL void look_up(const float *restrict values, index_t count, const float *restrict table, index_t entries,
                    float start, float per_unit, float *restrict out) {
    for (index_t first = 0; first < count; first += RUN)
        look_up_run(values + first, smaller(RUN, count - first), table, entries, start, per_unit, out + first);
}

/* For positive values. */
KERNEL void power(const float *restrict values, index_t count, float exponent, float *restrict out) {
    for (index_t i = 0; i < count; i++) out[i] = fast_exp2(exponent * fast_log2(values[i]));
}

/* The least and greatest of every 24th value, for each of the 24 phases. Returns whether all values are finite. */
KERNEL index_t survey(const float *restrict values, index_t count, float *restrict low, float *restrict high) {
    float not_finite[24] = {0}, lows[24], highs[24], tail[24];
    index_t whole = count - count % 24;
    memcpy(lows, low, sizeof lows), memcpy(highs, high, sizeof highs);
    /* Three divides both 24 and `count`, or there is one channel, so the padding keeps each value in its channel. */
    for (index_t i = 0; i < 24 && whole < count; i++) tail[i] = values[whole + i % (count - whole)];
    for (index_t start = 0; start < count; start += 24) {
        const float *lanes = start < whole ? values + start : tail;
#pragma GCC unroll 3
        for (int i = 0; i < 24; i++) {
            lows[i] = least(lanes[i], lows[i]);
            highs[i] = most(lanes[i], highs[i]);
            not_finite[i] += lanes[i] * 0.0f;
        }
    }
    memcpy(low, lows, sizeof lows), memcpy(high, highs, sizeof highs);
    for (int i = 0; i < 24; i++)
        if (not_finite[i] != 0.0f) return 0;
    return 1;
}

/* 8-bit pixels to planes, through a table of 256 entries. */
KERNEL void translate(const uint8_t *restrict codes, index_t count, index_t channels, const float *restrict table,
                      float *restrict planes) {
    for (index_t c = 0; c < channels; c++) {
#pragma GCC unroll 4
        for (index_t i = 0; i < count; i++) {
            KEEP_SCALAR;
            planes[c * count + i] = table[codes[i * channels + c]];
        }
    }
}

/* Samples of up to 16 bits, through a table whose last entry serves for any beyond it. */
KERNEL void translate_deep(const uint16_t *restrict samples, index_t count, const float *restrict table, index_t entries,
                           float *restrict out) {
#pragma GCC unroll 4
    for (index_t i = 0; i < count; i++) {
        KEEP_SCALAR;
        out[i] = table[smaller(samples[i], entries - 1)];
    }
}

/* pixel = (plane + offsets[0]) * gain - offsets[1]. A stride of 0 shares one plane between three channels. */
KERNEL void amplify(const float *restrict planes, index_t plane_stride, const float *restrict gains,
                    index_t gain_stride, const float *restrict offsets, index_t count, index_t channels,
                    float *restrict pixels) {
    if (channels == 1)
        for (index_t i = 0; i < count; i++) pixels[i] = (planes[i] + offsets[0]) * gains[i] - offsets[1];
    else
        for (index_t i = 0; i < count; i++)
            for (int c = 0; c < 3; c++)
                pixels[3 * i + c] =
                    (planes[c * plane_stride + i] + offsets[2 * c]) * gains[c * gain_stride + i] - offsets[2 * c + 1];
}

/* planes = matrix * pixel */
KERNEL void separate(const float *restrict pixels, index_t count, index_t channels, const float *restrict matrix,
                     float *restrict planes) {
    transform(pixels, count, channels, matrix, planes);
}

/* A weighted sum of each pixel's three channels. */
KERNEL void weigh(const float *restrict pixels, index_t count, const float *restrict weights, float *restrict plane) {
    for (index_t i = 0; i < count; i++) plane[i] = dot(weights, pixels[3 * i], pixels[3 * i + 1], pixels[3 * i + 2]);
}

/* `amplify` for three channels of codes and three of a map's, each through a table of 256 entries. */
KERNEL void amplify_codes(const uint8_t *restrict base, const uint8_t *restrict map, index_t count,
                          const float *restrict linear, const float *restrict gains, const float *restrict offsets,
                          float *restrict pixels) {
    float lifted[3][256];
    for (int c = 0; c < 3; c++)
        for (int code = 0; code < 256; code++) lifted[c][code] = linear[code] + offsets[2 * c];
    for (index_t i = 0; i < 3 * count; i += 3) {
        KEEP_SCALAR;
        for (int c = 0; c < 3; c++)
            pixels[i + c] = lifted[c][base[i + c]] * gains[256 * c + map[i + c]] - offsets[2 * c + 1];
    }
}

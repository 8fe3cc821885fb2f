/* The natural look's steps between light and codes, in both directions. The specification's part 11 defines them. */
#include "kernels.h"

/* Entries that lie evenly from `start`, 1 / per_unit apart. */
typedef struct {
    const float *entries;
    index_t count;
    float start, per_unit;
} Table;

/* Each is the identity when its first field is 0. */
typedef struct { float edge, slope; } GamutCompression;
typedef struct { float amount, start, per_unit; } Desaturation;

static const float LARGEST = 1e18f; /* its square is still finite */

INLINE void through(const Table *table, const float *values, index_t run, float *out) {
    look_up_run(values, run, table->entries, table->count, table->start, table->per_unit, out);
}

INLINE float mean(float r, float g, float b) { return (r + g + b) * (1.0f / 3); }
INLINE float squared_norm(float r, float g, float b) { return mean(r * r, g * g, b * b); }
INLINE float log_of_root(float square) { return 0.5f * LN_2 * fast_log2(most(square, 1e-30f)); }

/* Desaturation raises each channel's ratio to the largest to a power, and keeps the pixel's grey. Unlike mixing in white,
   that leaves a weak channel its precision. FOOT is added to each ratio, so that an empty channel is lit too. */
static const float FOOT = 0.015625f, LOG2_OF_EMPTY = -6.0223678f; /* log2(FOOT / (1 + FOOT)) */

/* Most of a picture is too dark to be desaturated, so stretches of this many pixels are skipped. */
enum { STRETCH = 64 };

/* Each step has a loop of its own: in one long chain of steps, the processor would mostly wait. */
INLINE void to_powers(float values[3][STRETCH], const float *restrict powers) {
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < STRETCH; i++) values[c][i] = powers[i] * fast_log2(values[c][i]);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < STRETCH; i++) values[c][i] = fast_exp2(values[c][i]);
}

INLINE void desaturate(float ratios[3][STRETCH], const float *restrict powers) {
    float raised[3][STRETCH];
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < STRETCH; i++) raised[c][i] = (most(ratios[c][i], 0.0f) + FOOT) * (1.0f / (1.0f + FOOT));
    to_powers(raised, powers);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < STRETCH; i++) {
            float ratio = raised[c][i] * (1.0f + powers[i] * least(ratios[c][i], 0.0f) * (1.0f / FOOT));
            ratios[c][i] = most(ratio + (ratio - 1.0f) * powers[i] * FOOT, -0.2f);
        }
}

INLINE void resaturate(float ratios[3][STRETCH], const float *restrict powers) {
    float empty[STRETCH], roots[STRETCH], below[3][STRETCH];
    for (int i = 0; i < STRETCH; i++) empty[i] = fast_exp2(powers[i] * LOG2_OF_EMPTY), roots[i] = 1.0f / powers[i];
    for (int i = 0; i < STRETCH; i++) {
        float foot = powers[i] * FOOT, per_whole = 1.0f / (1.0f + foot), slope = FOOT / (powers[i] * empty[i]);
        for (int c = 0; c < 3; c++) {
            float raised = (ratios[c][i] + foot) * per_whole;
            below[c][i] = least(raised - empty[i], 0.0f) * slope, ratios[c][i] = most(raised, empty[i]);
        }
    }
    to_powers(ratios, roots);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < STRETCH; i++) ratios[c][i] = ratios[c][i] * (1.0f + FOOT) - FOOT + below[c][i];
}

INLINE void change_saturation(float v[3][RUN], index_t run, const Desaturation *desaturation, int undo) {
    float start = desaturation->start, per_unit = desaturation->per_unit, amount = desaturation->amount;
    for (index_t i = run; i % STRETCH; i++) v[0][i] = v[1][i] = v[2][i] = 0.0f;
    for (index_t first = 0; first < run && amount > 0.0f; first += STRETCH) {
        float *r = v[0] + first, *g = v[1] + first, *b = v[2] + first;
        float greys[STRETCH], powers[STRETCH], ratios[3][STRETCH];
        int any = 0;
        for (int i = 0; i < STRETCH; i++) greys[i] = mean(r[i], g[i], b[i]), any |= greys[i] > start;
        if (!any) continue;
        for (int i = 0; i < STRETCH; i++) {
            float per_largest = 1.0f / most(most(r[i], g[i]), most(b[i], 1e-30f));
            powers[i] = 1.0f - amount * clamp((greys[i] - start) * per_unit, 0.0f, 1.0f);
            ratios[0][i] = r[i] * per_largest, ratios[1][i] = g[i] * per_largest, ratios[2][i] = b[i] * per_largest;
        }
        if (undo) resaturate(ratios, powers);
        else desaturate(ratios, powers);
        for (int i = 0; i < STRETCH; i++) {
            float scale = greys[i] / most(mean(ratios[0][i], ratios[1][i], ratios[2][i]), 0.05f);
            for (int c = 0; c < 3; c++) ratios[c][i] = greys[i] > start ? ratios[c][i] * scale : v[c][first + i];
        }
        for (int c = 0; c < 3; c++) memcpy(v[c] + first, ratios[c], sizeof ratios[c]);
    }
}

/* Planes of matrix * pixel, with weak and negative channels compressed towards zero, and the log of their norm. */
KERNEL void separate_light(const float *restrict pixels, index_t count, index_t channels, const float *restrict matrix,
                           const GamutCompression *gamut_compression, float *restrict planes, float *restrict log_norms) {
    float edge = gamut_compression->edge, slope = edge > 0.0f ? gamut_compression->slope : 1.0f;
    if (channels == 1) {
        for (index_t i = 0; i < count; i++) {
            planes[i] = clamp(matrix[0] * pixels[i], -LARGEST, LARGEST);
            log_norms[i] = log_of_root(planes[i] * planes[i]);
        }
        return;
    }
    for (index_t i = 0; i < count; i++) {
        float v[3];
        for (int c = 0; c < 3; c++)
            v[c] = clamp(dot(matrix + 3 * c, pixels[3 * i], pixels[3 * i + 1], pixels[3 * i + 2]), -LARGEST, LARGEST);
        float knee = edge * most(most(v[0], v[1]), most(v[2], 0.0f));
        for (int c = 0; c < 3; c++) planes[c * count + i] = v[c] = most(v[c], knee + (v[c] - knee) * slope);
        log_norms[i] = squared_norm(v[0], v[1], v[2]);
    }
    for (index_t i = 0; i < count; i++) log_norms[i] = log_of_root(log_norms[i]);
}

/* In place, from planes of light to planes of matrix * codes. `log_norms` is the log of each pixel's norm, and `compressed`
   is that after local compression. `shown` leads from there to the log of the norm to show.
   `to_codes` is indexed by the square root of the light plus `foot`. */
KERNEL void tone_map_light(float *restrict planes, const float *restrict log_norms, const float *restrict compressed,
                        index_t count, index_t channels, const Table *shown, const Desaturation *desaturation, float foot,
                        const Table *to_codes, const float *restrict matrix) {
    for (index_t first = 0; first < count; first += RUN) {
        index_t run = smaller(RUN, count - first);
        float gains[RUN], v[3][RUN], *restrict out = planes + first;
        through(shown, compressed + first, run, gains);
        for (index_t i = 0; i < run; i++) {
            float below = least(compressed[first + i] - shown->start, 0.0f); /* under the table, the gain is held */
            gains[i] = fast_exp2(LOG2_E * (gains[i] + below - log_norms[first + i]));
        }
        if (channels == 1) {
            for (index_t i = 0; i < run; i++) v[0][i] = sqrtf(most(out[i] * gains[i] + foot, 0.0f));
            through(to_codes, v[0], run, out);
            continue;
        }
        for (int c = 0; c < 3; c++)
            for (index_t i = 0; i < run; i++) v[c][i] = out[c * count + i] * gains[i];
        change_saturation(v, run, desaturation, 0);
        for (int c = 0; c < 3; c++) {
            for (index_t i = 0; i < run; i++) v[c][i] = sqrtf(most(v[c][i] + foot, 0.0f));
            through(to_codes, v[c], run, v[c]);
        }
        for (int c = 0; c < 3; c++)
            for (index_t i = 0; i < run; i++)
                out[c * count + i] = dot(matrix + 4 * c, v[0][i], v[1][i], v[2][i]) + matrix[4 * c + 3];
    }
}

/* In place, from planes that `matrix` turns into codes, to light before local expansion. `log_gains` is indexed by
   the square root of the norm. `log_norms` gets the log of the resulting norm, or 0 if that is less. */
KERNEL void invert_tone_map(float *restrict planes, index_t count, index_t channels, const float *restrict matrix,
                          const Table *to_light, const Desaturation *desaturation, const Table *log_gains,
                          float *restrict log_norms) {
    for (index_t first = 0; first < count; first += RUN) {
        index_t run = smaller(RUN, count - first);
        float squares[RUN], gains[RUN], v[3][RUN];
        const float *in = planes + first;
        if (channels == 1) {
            through(to_light, in, run, v[0]);
            for (index_t i = 0; i < run; i++) squares[i] = v[0][i] * v[0][i];
        } else {
            for (int c = 0; c < 3; c++) {
                for (index_t i = 0; i < run; i++)
                    v[c][i] = dot(matrix + 4 * c, in[i], in[count + i], in[2 * count + i]) + matrix[4 * c + 3];
                through(to_light, v[c], run, v[c]);
            }
            change_saturation(v, run, desaturation, 1);
            for (index_t i = 0; i < run; i++) squares[i] = squared_norm(v[0][i], v[1][i], v[2][i]);
        }
        for (index_t i = 0; i < run; i++) gains[i] = sqrtf(sqrtf(squares[i]));
        through(log_gains, gains, run, gains);
        for (index_t i = 0; i < run; i++) log_norms[first + i] = most(log_of_root(squares[i]) + gains[i], 0.0f);
        for (index_t i = 0; i < run; i++) gains[i] = fast_exp2(LOG2_E * gains[i]);
        for (index_t c = 0; c < channels; c++)
            for (index_t i = 0; i < run; i++) planes[c * count + first + i] = v[c][i] * gains[i];
    }
}

/* pixel = clamp(matrix * uncompressed(light * exp(expanded - log_norm))), where expanded = slope * log_norm + offset.
   The log norm is as `invert_tone_map` gave it. Without `is_local`, no slope or offset is read. */
KERNEL void finish_light(const float *restrict light, index_t is_local, const float *restrict slopes,
                         const float *restrict offsets, index_t count, index_t channels, const GamutCompression *gamut_compression,
                         const float *restrict matrix, const float *restrict low, const float *restrict high,
                         float *restrict pixels) {
    float edge = gamut_compression->edge, stretch = edge > 0.0f ? 1.0f / gamut_compression->slope : 1.0f, gains[RUN];
    for (index_t i = 0; i < RUN; i++) gains[i] = 1.0f;
    for (index_t first = 0; first < count; first += RUN) {
        index_t run = smaller(RUN, count - first);
        const float *in = light + first;
        float *out = pixels + first * channels;
        index_t apart = channels == 3 ? count : 0;
        if (is_local) {
            for (index_t i = 0; i < run; i++)
                gains[i] = least(squared_norm(in[i], in[apart + i], in[2 * apart + i]), LARGEST * LARGEST);
            for (index_t i = 0; i < run; i++) gains[i] = log_of_root(gains[i]);
            for (index_t i = 0; i < run; i++)
                gains[i] = fast_exp2(LOG2_E * ((slopes[first + i] - 1.0f) * most(gains[i], 0.0f) + offsets[first + i]));
        }
        if (channels == 1)
            for (index_t i = 0; i < run; i++) out[i] = clamp(matrix[0] * (in[i] * gains[i]), low[0], high[0]);
        else
            for (index_t i = 0; i < run; i++) {
                float v[3], knee = edge * most(most(in[i], in[count + i]), most(in[2 * count + i], 0.0f));
                for (int c = 0; c < 3; c++)
                    v[c] = gains[i] * least(in[c * count + i], knee + (in[c * count + i] - knee) * stretch);
                for (int c = 0; c < 3; c++) out[3 * i + c] = clamp(dot(matrix + 3 * c, v[0], v[1], v[2]), low[c], high[c]);
            }
    }
}

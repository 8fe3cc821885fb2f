/* Non-linear work on a pixel's neighbours. */
#include "kernels.h"

/* Pattanaik and Yee's ambient: the mean over a disc, weighted by exp(-|difference / reach|^25).
   `logs` holds logarithms. Pixels outside the image count for nothing. `weights` is scratch for `width` floats. */
KERNEL void ambient(const float *restrict logs, index_t height, index_t width, index_t diameter, float per_reach,
                    index_t top, index_t bottom, float *restrict weights, float *restrict out) {
    index_t radius = diameter / 2;
    for (index_t y = top; y < bottom; y++) {
        const float *centre = logs + y * width;
        float *sums = out + y * width;
        for (index_t x = 0; x < width; x++) sums[x] = weights[x] = 0.0f;
        for (index_t down = larger(-radius, -y); down <= smaller(radius, height - 1 - y); down++)
            for (index_t across = -radius; across <= radius; across++) {
                if (4 * (down * down + across * across) > diameter * diameter) continue;
                const float *row = centre + down * width;
                for (index_t x = larger(-across, 0); x < smaller(width - across, width); x++) {
                    float difference = row[x + across] - centre[x];
                    /* Outside this range the weight is 1 or 0 anyway, and denormals would be slow. */
                    float d = clamp(fabsf(difference) * per_reach, 0.25f, 1.15f), d2 = d * d, d4 = d2 * d2, d8 = d4 * d4;
                    float weight = fast_exp2(-1.44269504f * (d8 * d8) * (d8 * d));
                    sums[x] += weight * difference;
                    weights[x] += weight;
                }
            }
        for (index_t x = 0; x < width; x++) sums[x] = centre[x] + sums[x] / weights[x];
    }
}

/* Maitre and others' equation 13: detail * (1 + alpha * exp(-(greatest detail nearby / sigma)^2)).
   `scratch` holds width + 2 floats. */
KERNEL void amplify_weak(const float *restrict detail, index_t height, index_t width, float alpha, float sigma,
                         index_t top, index_t bottom, float *restrict scratch, float *restrict out) {
    float rate = -1.44269504f / (sigma * sigma), *strongest = scratch + 1;
    for (index_t y = top; y < bottom; y++) {
        const float *above = detail + larger(y - 1, 0) * width, *at = detail + y * width;
        const float *below = detail + smaller(y + 1, height - 1) * width;
        for (index_t x = 0; x < width; x++) strongest[x] = most(most(fabsf(above[x]), fabsf(at[x])), fabsf(below[x]));
        strongest[-1] = strongest[width] = 0.0f;
        for (index_t x = 0; x < width; x++) {
            float nearby = most(most(strongest[x - 1], strongest[x]), strongest[x + 1]);
            out[y * width + x] = at[x] * (1.0f + alpha * fast_exp2(most(rate * nearby * nearby, -60.0f)));
        }
    }
}

/* Equation 10 bounds a pixel's rise over a neighbour: between beta_min and beta_max times the rise in `plain`,
   give or take epsilon. This narrows [low, high] to what one neighbour allows. */
INLINE void bound(float rise, float neighbour, const float *limits, float *low, float *high) {
    float gentle = limits[0] * rise, steep = limits[1] * rise;
    *low = most(*low, neighbour + least(gentle, steep) - limits[2]);
    *high = least(*high, neighbour + most(gentle, steep) + limits[2]);
}

/* Equation 15, in a forward and a backward scan: each of `enhanced` is pulled towards `coarse`, never past it,
   until its four neighbours allow it. `limits` are beta_min, beta_max and epsilon; `scratch` holds 4 * width floats. */
KERNEL void correct_gradients(float *restrict enhanced, const float *restrict coarse, const float *restrict plain,
                              index_t height, index_t width, const float *restrict limits, float *restrict scratch) {
    float *restrict low = scratch, *restrict high = scratch + width;
    float *restrict below = scratch + 2 * width, *restrict above = scratch + 3 * width;
    for (index_t step = 1; step >= -1; step -= 2)
        for (index_t y = step > 0 ? 0 : height - 1; y >= 0 && y < height; y += step) {
            float *row = enhanced + y * width;
            const float *base = coarse + y * width, *own = plain + y * width;
            /* Three neighbours do not change during this row, so their bounds can be found in bulk. */
            for (index_t x = 0; x < width; x++) low[x] = -INFINITY, high[x] = INFINITY;
            for (index_t away = y ? -width : width; away <= (y < height - 1 ? width : -width); away += 2 * width)
                for (index_t x = 0; x < width; x++) bound(own[x] - own[x + away], row[x + away], limits, low + x, high + x);
            for (index_t x = step < 0; x < width - (step > 0); x++)
                bound(own[x] - own[x + step], row[x + step], limits, low + x, high + x);
            /* The fourth is the pixel just corrected, so only the bounds relative to it can be found ahead. */
            for (index_t x = step > 0; x < width - (step < 0); x++) {
                below[x] = -INFINITY, above[x] = INFINITY;
                bound(own[x] - own[x - step], 0.0f, limits, below + x, above + x);
            }
            index_t start = step > 0 ? 0 : width - 1;
            float last = 0.0f;
            below[start] = -INFINITY, above[start] = INFINITY;
            for (index_t x = start, left = width; left; x += step, left--) {
                float floor = most(last + below[x], low[x]), ceiling = least(last + above[x], high[x]);
                row[x] = last = clamp(row[x], least(floor, base[x]), most(ceiling, base[x]));
            }
        }
}

/* Rounds codes to multiples of `step` in place, and passes each error on (Floyd and Steinberg, in alternate
   directions). `scratch` holds 2 * (width + 2) floats. */
KERNEL void diffuse(float *restrict codes, index_t height, index_t width, float step, float *restrict scratch) {
    memset(scratch, 0, 2 * (size_t)(width + 2) * sizeof *scratch);
    for (index_t y = 0; y < height; y++, codes += width) {
        float *owed = scratch + 1 + y % 2 * (width + 2), *next = scratch + 1 + (1 - y % 2) * (width + 2);
        index_t way = y % 2 ? -1 : 1;
        memset(next - 1, 0, (size_t)(width + 2) * sizeof *next);
        for (index_t x = way > 0 ? 0 : width - 1; x >= 0 && x < width; x += way) {
            float wanted = clamp(codes[x] + owed[x], -step / 2, 255.0f + step / 2);
            codes[x] = (float)(int)((float)(int)(clamp(wanted, 0.0f, 255.0f) / step + 0.5f) * step + 0.5f);
            float error = (wanted - codes[x]) / 16;
            owed[x + way] += 7 * error, next[x - way] += 3 * error, next[x] += 5 * error, next[x + way] += error;
        }
    }
}

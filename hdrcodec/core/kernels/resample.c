/* Moving a plane between grids. Samples beyond an edge repeat the edge. */
#include "kernels.h"

INLINE float tent(int tap, int factor) {
    return (float)(2 * (tap < factor ? tap : 2 * factor - 1 - tap) + 1) / (float)(2 * factor * factor);
}

INLINE void repeat_edges(float *row, index_t width, int factor) {
    for (int i = 1; i <= factor / 2; i++) row[-i] = row[0];
    for (int i = 0; i < 2 * factor; i++) row[width + i] = row[width - 1];
}

INLINE void reduce_row(const float *restrict plane, index_t height, index_t width, int factor, int with_spread,
                       index_t row, float *restrict means, float *restrict variances, float *restrict mean,
                       float *restrict spread) {
    const float *rows[8];
    for (int tap = 0; tap < 2 * factor; tap++)
        rows[tap] = plane + smaller(larger(row * factor - factor / 2 + tap, 0), height - 1) * width;
    for (index_t x = 0; x < width; x++) {
        float sum = 0.0f, squares = 0.0f;
        for (int tap = 0; tap < 2 * factor; tap++) sum += tent(tap, factor) * rows[tap][x];
        means[x] = sum;
        if (!with_spread) continue;
        for (int tap = 0; tap < 2 * factor; tap++)
            squares += tent(tap, factor) * (rows[tap][x] - sum) * (rows[tap][x] - sum);
        variances[x] = squares;
    }
    repeat_edges(means, width, factor);
    if (with_spread) repeat_edges(variances, width, factor);
    for (index_t cell = 0; cell < (width + factor - 1) / factor; cell++) {
        index_t left = cell * factor - factor / 2;
        float sum = 0.0f, squares = 0.0f;
        for (int tap = 0; tap < 2 * factor; tap++) sum += tent(tap, factor) * means[left + tap];
        mean[cell] = sum;
        if (!with_spread) continue;
        for (int tap = 0; tap < 2 * factor; tap++) {
            float deviation = means[left + tap] - sum;
            squares += tent(tap, factor) * (variances[left + tap] + deviation * deviation);
        }
        spread[cell] = sqrtf(squares);
    }
}

/* Rows `top` to `bottom` of the mean, and perhaps the standard deviation, under a tent window of 2 * factor samples
   placed every `factor` (2 or 4). `scratch` holds 2 * (width + 16) floats. */
KERNEL void reduce(const float *plane, index_t height, index_t width, index_t factor, index_t with_spread, index_t top,
                   index_t bottom, float *scratch, float *mean, float *spread) {
    float *means = scratch + 4, *variances = means + width + 16;
    index_t cells = (width + factor - 1) / factor;
    for (index_t row = top; row < bottom; row++) {
        float *m = mean + row * cells, *s = spread + row * cells;
        if (factor == 2 && with_spread)
            reduce_row(plane, height, width, 2, 1, row, means, variances, m, s);
        else if (factor == 2)
            reduce_row(plane, height, width, 2, 0, row, means, variances, m, s);
        else if (with_spread)
            reduce_row(plane, height, width, 4, 1, row, means, variances, m, s);
        else
            reduce_row(plane, height, width, 4, 0, row, means, variances, m, s);
    }
}

INLINE void stretch_by(const float *restrict source, index_t cells, index_t width, int factor, float *restrict out) {
    index_t whole = smaller(cells - 1, larger(width - factor / 2, 0) / factor);
    for (index_t x = 0; x < smaller(factor / 2, width); x++) out[x] = source[0];
    for (index_t cell = 0; cell < whole; cell++)
        for (int i = 0; i < factor; i++)
            out[factor / 2 + cell * factor + i] =
                source[cell] + (source[cell + 1] - source[cell]) * (((float)i + 0.5f) / (float)factor);
    for (index_t x = factor / 2 + whole * factor; x < width; x++) {
        index_t cell = smaller((x - factor / 2) / factor, cells - 1), next = smaller(cell + 1, cells - 1);
        float fraction = ((float)((x - factor / 2) % factor) + 0.5f) / (float)factor;
        out[x] = source[cell] + (source[next] - source[cell]) * fraction;
    }
}

INLINE double position_of(index_t sample, double ratio, index_t cells) {
    double position = ((double)sample + 0.5) * ratio - 0.5;
    position = position > 0.0 ? position : 0.0;
    return position < (double)(cells - 1) ? position : (double)(cells - 1);
}

INLINE void stretch(const float *restrict source, index_t cells, index_t width, double ratio, float *restrict out) {
    if (ratio == 0.5)
        stretch_by(source, cells, width, 2, out);
    else if (ratio == 0.25)
        stretch_by(source, cells, width, 4, out);
    else if (ratio == 0.125)
        stretch_by(source, cells, width, 8, out);
    else if (ratio == 1.0 && cells == width)
        memcpy(out, source, (size_t)width * sizeof *out);
    else
        for (index_t x = 0; x < width; x++) {
            double position = position_of(x, ratio, cells);
            index_t cell = (index_t)position, next = smaller(cell + 1, cells - 1);
            out[x] = source[cell] + (source[next] - source[cell]) * (float)(position - (double)cell);
        }
}

/* Rows `top` to `bottom` of a bilinear enlargement. A ratio is cells per sample. With `adds`, they are added to what
   `out` holds. `scratch` holds 2 * width floats. */
KERNEL void interpolate(const float *plane, index_t rows, index_t cells, double down_ratio, double across_ratio,
                        index_t top, index_t bottom, index_t width, index_t adds, float *scratch, float *restrict out) {
    index_t held[2] = {-1, -1};
    for (index_t y = top; y < bottom; y++, out += width) {
        double position = position_of(y, down_ratio, rows);
        index_t wanted[2] = {(index_t)position, smaller((index_t)position + 1, rows - 1)};
        for (int i = 0; i < 2; i++) {
            index_t slot = wanted[i] & 1;
            if (held[slot] == wanted[i]) continue;
            stretch(plane + wanted[i] * cells, cells, width, across_ratio, scratch + slot * width);
            held[slot] = wanted[i];
        }
        const float *above = scratch + (wanted[0] & 1) * width, *below = scratch + (wanted[1] & 1) * width;
        float fraction = (float)(position - (double)wanted[0]);
        if (adds)
            for (index_t x = 0; x < width; x++) out[x] += above[x] + (below[x] - above[x]) * fraction;
        else
            for (index_t x = 0; x < width; x++) out[x] = above[x] + (below[x] - above[x]) * fraction;
    }
}

INLINE void mean_across(const float *restrict sums, index_t cells, index_t channels, index_t columns,
                        float *restrict out) {
    float per_column = 1.0f / (float)columns;
    for (index_t cell = 0; cell < cells; cell++)
        for (index_t c = 0; c < channels; c++) {
            float sum = 0.0f;
            for (index_t x = 0; x < columns; x++) sum += per_column * sums[(cell * columns + x) * channels + c];
            out[cell * channels + c] = sum;
        }
}

/* Means over squares of `factor` pixels a side; those at the far edges may be smaller. `sums` holds one row. */
KERNEL void box_reduce(const float *restrict pixels, index_t height, index_t width, index_t channels, index_t factor,
                       float *restrict sums, float *restrict out) {
    index_t length = width * channels, whole = width / factor, rest = width % factor;
    for (index_t top = 0; top < height; top += factor) {
        index_t rows = smaller(factor, height - top);
        float per_row = 1.0f / (float)rows;
        memset(sums, 0, (size_t)length * sizeof *sums);
        for (index_t y = top; y < top + rows; y++)
            for (index_t x = 0; x < length; x++) sums[x] += per_row * pixels[y * length + x];
        if (channels == 1 && factor == 2)
            mean_across(sums, whole, 1, 2, out);
        else if (channels == 1 && factor == 4)
            mean_across(sums, whole, 1, 4, out);
        else if (channels == 3 && factor == 2)
            mean_across(sums, whole, 3, 2, out);
        else if (channels == 3 && factor == 4)
            mean_across(sums, whole, 3, 4, out);
        else
            mean_across(sums, whole, channels, factor, out);
        if (rest) mean_across(sums + whole * factor * channels, 1, channels, rest, out + whole * channels);
        out += (whole + (rest > 0)) * channels;
    }
}

INLINE void filter_across(const float *restrict row, index_t channels, const int64_t *restrict starts,
                          const float *restrict weights, index_t taps, index_t width, float *restrict out) {
    for (index_t x = 0; x < width; x++, weights += taps, out += channels) {
        const float *first = row + starts[x] * channels;
        float sums[4] = {0.0f, 0.0f, 0.0f, 0.0f};
        /* Three channels are summed as four, which fill a vector. */
        for (index_t tap = 0; tap < taps; tap++) {
            KEEP_SCALAR; /* or the compiler vectorises across the taps instead */
            for (int c = 0; c < (channels == 1 ? 1 : 4); c++) sums[c] += weights[tap] * first[tap * channels + c];
        }
        for (index_t c = 0; c < channels; c++) out[c] = sums[c];
    }
}

/* A separable filter. Each output row or column is a weighted sum of the `taps` inputs from its start.
   A row of `pixels` has `length` samples, and `sums` has room for one more. */
KERNEL void resize(const float *restrict pixels, index_t length, index_t channels, const int64_t *row_starts,
                   const float *row_weights, index_t row_taps, index_t height, const int64_t *column_starts,
                   const float *column_weights, index_t column_taps, index_t width, float *restrict sums,
                   float *restrict out) {
    for (index_t y = 0; y < height; y++, row_weights += row_taps, out += width * channels) {
        memset(sums, 0, (size_t)(length + 1) * sizeof *sums);
        const float *row = pixels + row_starts[y] * length, *weight = row_weights;
        for (; weight + 3 <= row_weights + row_taps; weight += 3, row += 3 * length) {
            float first = weight[0], second = weight[1], third = weight[2];
            for (index_t x = 0; x < length; x++)
                sums[x] += first * row[x] + second * row[length + x] + third * row[2 * length + x];
        }
        for (; weight < row_weights + row_taps; weight++, row += length)
            for (index_t x = 0; x < length; x++) sums[x] += *weight * row[x];
        if (channels == 1)
            filter_across(sums, 1, column_starts, column_weights, column_taps, width, out);
        else
            filter_across(sums, 3, column_starts, column_weights, column_taps, width, out);
    }
}

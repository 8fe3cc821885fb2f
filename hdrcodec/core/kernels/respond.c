/* The per-pixel part of Ward's advanced recovery. */
#include "kernels.h"

enum { SPAN = 32 };

INLINE void add_bend(const float *restrict values, float input, float bend, float *restrict response) {
#pragma GCC unroll 4
    for (int i = 0; i < SPAN; i++) response[i] += bend * most(values[i], input);
}

/* Passes each detail value through the response curves at the four grid nodes around it, and blends the results.
   Nodes lie `spacing` pixels apart, `nodes_across` to a row. A node holds `points` inputs, then as many bends, which are
   the changes of slope there. Its response is its entry in `offsets`, plus the sum of bend * max(value, input). */
KERNEL void respond(float *restrict detail, index_t top, index_t rows, index_t width, const float *restrict nodes,
                    const float *restrict offsets, index_t nodes_across, index_t points, index_t spacing) {
    for (index_t y = top; y < top + rows; y++, detail += width) {
        float down = ((float)(y % spacing) + 0.5f) / (float)spacing;
        /* `spacing` is a multiple of SPAN, so a run never crosses a node. */
        for (index_t left = 0; left < width; left += SPAN) {
            size_t bytes = (size_t)smaller(SPAN, width - left) * sizeof(float);
            float values[SPAN] = {0}, total[SPAN] = {0}, response[SPAN];
            float first_across = (float)(left % spacing) + 0.5f;
            memcpy(values, detail + left, bytes);
            for (int corner = 0; corner < 4; corner++) {
                index_t node = (y / spacing + corner / 2) * nodes_across + left / spacing + corner % 2;
                const float *inputs = nodes + node * 2 * points, *bends = inputs + points;
                for (int i = 0; i < SPAN; i++) response[i] = offsets[node];
                for (index_t k = 0; k < points; k++) add_bend(values, inputs[k], bends[k], response);
                float weight = corner / 2 ? down : 1.0f - down;
                float start = corner % 2 ? 0.0f : weight, rise = (corner % 2 ? weight : -weight) / (float)spacing;
                for (int i = 0; i < SPAN; i++) total[i] += (start + rise * (first_across + (float)i)) * response[i];
            }
            memcpy(detail + left, total, bytes);
        }
    }
}

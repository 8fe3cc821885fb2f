/* Huffman coding of JPEG scans (ITU-T T.81, F.1.2 and G.1.2). */
#include "kernels.h"

/* Counts symbols when `counts` is set, and writes them otherwise. */
typedef struct {
    int64_t *counts;
    const uint32_t *codes; /* code << 8 | length */
    uint8_t *next;
    uint64_t pending;
    int filled;
    int table; /* where the table in use starts */
} Sink;

INLINE void drain(Sink *sink) {
    for (; sink->filled >= 8; sink->filled -= 8) {
        uint8_t byte = (uint8_t)(sink->pending >> (sink->filled - 8));
        *sink->next++ = byte;
        if (byte == 0xFF) *sink->next++ = 0;
    }
}

INLINE void put(Sink *sink, int counting, int symbol, int extra, int extra_bits) {
    if (counting) {
        sink->counts[sink->table + symbol]++;
        return;
    }
    uint32_t code = sink->codes[sink->table + symbol];
    sink->pending = (sink->pending << (code & 0xFF) | code >> 8) << extra_bits;
    sink->pending |= (uint32_t)extra & ((1u << extra_bits) - 1);
    sink->filled += (int)(code & 0xFF) + extra_bits;
    if (sink->filled < 32) return;
    uint32_t word = (uint32_t)(sink->pending >> (sink->filled - 32));
    if (word & 0x80808080u & ~(word + 0x01010101u)) { /* a byte may be 0xFF, which needs a stuffed zero */
        drain(sink);
        return;
    }
    for (int i = 0; i < 4; i++) sink->next[i] = (uint8_t)(word >> (24 - 8 * i));
    sink->next += 4, sink->filled -= 32;
}

INLINE void put_value(Sink *sink, int counting, int run, int value) {
    int size = bit_length(value < 0 ? -value : value);
    put(sink, counting, run << 4 | size, value - (value < 0), size);
}

INLINE void put_ac_values(Sink *sink, int counting, const int16_t *block, const int *positions, int count, int *done) {
    for (int i = 0; i < count; *done = positions[i++]) {
        int run = positions[i] - *done - 1;
        for (; run > 15; run -= 16) put(sink, counting, 0xF0, 0, 0);
        put_value(sink, counting, run, block[positions[i]]);
    }
}

/* Pads the last byte with ones. */
INLINE void finish(Sink *sink) {
    sink->pending = sink->pending << 7 | 0x7F;
    sink->filled += 7;
    drain(sink);
    sink->filled = 0;
}

INLINE void put_empty_blocks(Sink *sink, int counting, int blocks) {
    int size = bit_length(blocks) - 1;
    if (blocks) put(sink, counting, size << 4, blocks, size);
}

/* One progressive scan of one component. */
INLINE void walk(Sink *sink, int counting, const int16_t *coeffs, const uint8_t *ends, index_t blocks, int first,
                 int last) {
    int previous = 0, empty = 0;
    for (index_t block = 0; block < blocks; block++, coeffs += 64) {
        if (first == 0) {
            put_value(sink, counting, 0, coeffs[0] - previous);
            previous = coeffs[0];
            continue;
        }
        int positions[65], count = 0, done = first - 1, end = (int)smaller(ends[block], last);
        for (int k = first; k <= end; k++) {
            positions[count] = k;
            count += coeffs[k] != 0;
        }
        if (count) put_empty_blocks(sink, counting, empty), empty = 0;
        put_ac_values(sink, counting, coeffs, positions, count, &done);
        if (done < last && ++empty == 0x7FFF) put_empty_blocks(sink, counting, empty), empty = 0;
    }
    put_empty_blocks(sink, counting, empty);
}

KERNEL void count_symbols(const int16_t *coeffs, const uint8_t *ends, index_t blocks, index_t first, index_t last,
                          int64_t *counts) {
    Sink sink = {.counts = counts};
    walk(&sink, 1, coeffs, ends, blocks, (int)first, (int)last);
}

/* Returns the number of bytes written. */
KERNEL index_t write_symbols(const int16_t *coeffs, const uint8_t *ends, index_t blocks, index_t first, index_t last,
                             const uint32_t *codes, uint8_t *out) {
    Sink sink = {.codes = codes, .next = out};
    walk(&sink, 0, coeffs, ends, blocks, (int)first, (int)last);
    finish(&sink);
    return sink.next - out;
}

/* One row of blocks in a baseline scan, which interleaves the components. Tables: DC and AC, for luma and then chroma. */
INLINE void walk_row(Sink *sink, int counting, const int16_t *coeffs, const uint8_t *ends, index_t columns,
                     index_t components, index_t plane) {
    int previous[3] = {0};
    for (index_t column = 0; column < columns; column++)
        for (index_t c = 0; c < components; c++) {
            const int16_t *block = coeffs + (c * plane + column) * 64;
            int positions[65], count = 0, done = 0, end = (int)smaller(ends[c * plane + column], 63);
            sink->table = c ? 512 : 0;
            put_value(sink, counting, 0, block[0] - previous[c]);
            previous[c] = block[0];
            sink->table += 256;
            for (int k = 1; k <= end; k++) {
                positions[count] = k;
                count += block[k] != 0;
            }
            put_ac_values(sink, counting, block, positions, count, &done);
            if (done < 63) put(sink, counting, 0, 0, 0);
        }
}

/* The components' blocks lie `rows * columns` apart. `counts` holds four tables. */
KERNEL void count_rows(const int16_t *coeffs, const uint8_t *ends, index_t components, index_t rows, index_t columns,
                       int64_t *counts) {
    Sink sink = {.counts = counts};
    for (index_t row = 0; row < rows; row++)
        walk_row(&sink, 1, coeffs + row * columns * 64, ends + row * columns, columns, components, rows * columns);
}

/* Every row but the picture's first starts with a restart marker. Returns the number of bytes written. */
KERNEL index_t write_rows(const int16_t *coeffs, const uint8_t *ends, index_t components, index_t rows, index_t columns,
                          index_t first_row, const uint32_t *codes, uint8_t *out) {
    Sink sink = {.codes = codes, .next = out};
    for (index_t row = 0; row < rows; row++) {
        if (first_row + row) *sink.next++ = 0xFF, *sink.next++ = (uint8_t)(0xD0 + (first_row + row - 1) % 8);
        walk_row(&sink, 0, coeffs + row * columns * 64, ends + row * columns, columns, components, rows * columns);
        finish(&sink);
    }
    return sink.next - out;
}

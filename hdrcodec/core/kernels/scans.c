/* Huffman coding of JPEG scans (ITU-T T.81, F.1.2 and G.1.2). `nonzero` marks each block's AC coefficients as bits. */
#include "dct.h"

enum { SIXTEEN_ZEROS = 0xF0, LONGEST_EMPTY_RUN = 0x7FFF };

/* Counts symbols when `counts` is set, and writes them otherwise. */
typedef struct {
    int64_t *counts;
    const uint32_t *codes; /* code << 8 | length */
    uint8_t *next;
    uint64_t pending;
    int filled;
    int table; /* where the table in use starts */
} Sink;

/* It stores eight bytes whether or not they are full, because a branch here would often be mispredicted. */
INLINE void put_bits(Sink *sink, uint64_t bits, int count) {
    sink->pending = sink->pending << count | bits;
    sink->filled += count;
    uint64_t word = sink->pending << (-sink->filled & 63);
    uint8_t bytes[8];
    for (int i = 0; i < 8; i++) bytes[i] = (uint8_t)(word >> (56 - 8 * i));
    memcpy(sink->next, bytes, sizeof bytes);
    sink->next += sink->filled >> 3, sink->filled &= 7;
}

INLINE void put(Sink *sink, int counting, int symbol, int extra, int extra_bits) {
    if (counting) {
        sink->counts[sink->table + symbol]++;
        return;
    }
    uint32_t code = sink->codes[sink->table + symbol];
    put_bits(sink, (code >> 8) << extra_bits | ((uint32_t)extra & ((1u << extra_bits) - 1)), (int)(code & 0xFF) + extra_bits);
}

INLINE void put_value(Sink *sink, int counting, int run, int value) {
    int size = bit_length(value < 0 ? -value : value);
    put(sink, counting, run << 4 | size, value - (value < 0), size);
}

/* Returns the last position written. `done` is the one before the first. */
INLINE int put_ac_values(Sink *sink, int counting, const int16_t *block, uint64_t positions, int done) {
    for (; positions; positions &= positions - 1) {
        int at = lowest_bit(positions), run = at - done - 1;
        for (; run > 15; run -= 16) put(sink, counting, SIXTEEN_ZEROS, 0, 0);
        put_value(sink, counting, run, block[at]);
        done = at;
    }
    return done;
}

/* Pads the last byte with ones, and moves what was written from `start` to `out`, with a zero after each 0xFF. */
INLINE uint8_t *finish(Sink *sink, uint8_t *start, uint8_t *out) {
    put_bits(sink, 0x7F, 7);
    for (const uint8_t *from = start; from < sink->next;) {
        const uint8_t *found = memchr(from, 0xFF, (size_t)(sink->next - from));
        size_t length = (size_t)((found ? found + 1 : sink->next) - from);
        memcpy(out, from, length);
        from += length, out += length;
        if (found) *out++ = 0;
    }
    sink->next = start, sink->filled = 0;
    return out;
}

INLINE void put_empty_blocks(Sink *sink, int counting, int blocks) {
    int size = bit_length(blocks) - 1;
    if (blocks) put(sink, counting, size << 4, blocks, size);
}

/* One progressive scan of one component. */
INLINE void walk(Sink *sink, int counting, const int16_t *coeffs, const uint64_t *nonzero, index_t blocks, int first,
                 int last) {
    uint64_t in_scan = ~(uint64_t)0 << first & ~(uint64_t)0 >> (63 - last);
    int previous = 0, empty = 0;
    for (index_t block = 0; block < blocks; block++, coeffs += 64) {
        if (first == 0) {
            put_value(sink, counting, 0, coeffs[0] - previous);
            previous = coeffs[0];
            continue;
        }
        if (nonzero[block] & in_scan) put_empty_blocks(sink, counting, empty), empty = 0;
        int done = put_ac_values(sink, counting, coeffs, nonzero[block] & in_scan, first - 1);
        if (done < last && ++empty == LONGEST_EMPTY_RUN) put_empty_blocks(sink, counting, empty), empty = 0;
    }
    put_empty_blocks(sink, counting, empty);
}

KERNEL void count_symbols(const int16_t *coeffs, const uint64_t *nonzero, index_t blocks, index_t first, index_t last,
                          int64_t *counts) {
    Sink sink = {.counts = counts};
    walk(&sink, 1, coeffs, nonzero, blocks, (int)first, (int)last);
}

/* Returns the number of bytes written. */
KERNEL index_t write_symbols(const int16_t *coeffs, const uint64_t *nonzero, index_t blocks, index_t first, index_t last,
                             const uint32_t *codes, uint8_t *scratch, uint8_t *out) {
    Sink sink = {.codes = codes, .next = scratch};
    walk(&sink, 0, coeffs, nonzero, blocks, (int)first, (int)last);
    return finish(&sink, scratch, out) - out;
}

/* One row of blocks in a baseline scan, which interleaves the components. Tables: DC and AC, for luma and then chroma. */
INLINE void walk_row(Sink *sink, int counting, const int16_t *coeffs, const uint64_t *nonzero, index_t columns,
                     index_t components, index_t plane) {
    int previous[3] = {0};
    for (index_t column = 0; column < columns; column++)
        for (index_t c = 0; c < components; c++) {
            const int16_t *block = coeffs + (c * plane + column) * 64;
            sink->table = c ? 512 : 0;
            put_value(sink, counting, 0, block[0] - previous[c]);
            previous[c] = block[0];
            sink->table += 256;
            if (put_ac_values(sink, counting, block, nonzero[c * plane + column] & ~(uint64_t)1, 0) < 63)
                put(sink, counting, 0, 0, 0);
        }
}

/* The components' blocks lie `plane` apart. `counts` holds four tables. */
KERNEL void count_rows(const int16_t *coeffs, const uint64_t *nonzero, index_t components, index_t plane, index_t rows,
                       index_t columns, int64_t *counts) {
    Sink sink = {.counts = counts};
    for (index_t row = 0; row < rows; row++)
        walk_row(&sink, 1, coeffs + row * columns * 64, nonzero + row * columns, columns, components, plane);
}

/* Every row but the picture's first starts with a restart marker. Returns the number of bytes written. */
KERNEL index_t write_rows(const int16_t *coeffs, const uint64_t *nonzero, index_t components, index_t plane, index_t rows,
                          index_t columns, index_t first_row, const uint32_t *codes, uint8_t *scratch, uint8_t *out) {
    Sink sink = {.codes = codes, .next = scratch};
    uint8_t *end = out;
    for (index_t row = 0; row < rows; row++) {
        if (first_row + row) *end++ = 0xFF, *end++ = (uint8_t)(0xD0 + (first_row + row - 1) % 8);
        walk_row(&sink, 0, coeffs + row * columns * 64, nonzero + row * columns, columns, components, plane);
        end = finish(&sink, scratch, end);
    }
    return end - out;
}

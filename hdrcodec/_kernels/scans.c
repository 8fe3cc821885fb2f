/* Huffman coding of one progressive JPEG scan of one component (ITU-T T.81, G.1.2). */
#include "kernels.h"

/* Counts symbols when `counts` is set, and writes them otherwise. */
typedef struct {
    int64_t *counts;
    const uint32_t *codes; /* code << 8 | length */
    uint8_t *next;
    uint64_t pending;
    int filled;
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
        sink->counts[symbol]++;
        return;
    }
    uint32_t code = sink->codes[symbol];
    sink->pending = (sink->pending << (code & 0xFF) | code >> 8) << extra_bits;
    sink->pending |= (uint32_t)extra & ((1u << extra_bits) - 1);
    sink->filled += (int)(code & 0xFF) + extra_bits;
    if (sink->filled >= 32) drain(sink);
}

INLINE void put_level(Sink *sink, int counting, int run, int level) {
    int size = bit_length(level < 0 ? -level : level);
    put(sink, counting, run << 4 | size, level - (level < 0), size);
}

INLINE void put_empty_blocks(Sink *sink, int counting, int blocks) {
    int size = bit_length(blocks) - 1;
    if (blocks) put(sink, counting, size << 4, blocks, size);
}

INLINE void walk(Sink *sink, int counting, const int16_t *levels, const uint8_t *ends, index_t blocks, int first,
                 int last) {
    int previous = 0, empty = 0;
    for (index_t block = 0; block < blocks; block++, levels += 64) {
        if (first == 0) {
            put_level(sink, counting, 0, levels[0] - previous);
            previous = levels[0];
            continue;
        }
        int positions[65], count = 0, done = first - 1, end = (int)smaller(ends[block], last);
        for (int k = first; k <= end; k++) {
            positions[count] = k;
            count += levels[k] != 0;
        }
        if (count) put_empty_blocks(sink, counting, empty), empty = 0;
        for (int i = 0; i < count; done = positions[i++]) {
            int run = positions[i] - done - 1;
            for (; run > 15; run -= 16) put(sink, counting, 0xF0, 0, 0);
            put_level(sink, counting, run, levels[positions[i]]);
        }
        if (done < last && ++empty == 0x7FFF) put_empty_blocks(sink, counting, empty), empty = 0;
    }
    put_empty_blocks(sink, counting, empty);
}

KERNEL void count_symbols(const int16_t *levels, const uint8_t *ends, index_t blocks, index_t first, index_t last,
                          int64_t *counts) {
    Sink sink = {.counts = counts};
    walk(&sink, 1, levels, ends, blocks, (int)first, (int)last);
}

/* Returns the number of bytes written. */
KERNEL index_t write_symbols(const int16_t *levels, const uint8_t *ends, index_t blocks, index_t first, index_t last,
                             const uint32_t *codes, uint8_t *out) {
    Sink sink = {.codes = codes, .next = out};
    walk(&sink, 0, levels, ends, blocks, (int)first, (int)last);
    sink.pending = sink.pending << 7 | 0x7F;
    sink.filled += 7;
    drain(&sink);
    return sink.next - out;
}

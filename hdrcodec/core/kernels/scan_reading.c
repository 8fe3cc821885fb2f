/* Huffman decoding of a progressive scan of one component, without successive approximation (ITU-T T.81, G.2).

   This is the only kernel that is given a file's bytes. It checks its place in them once a block, so they are followed
   by more zeros than the longest block can take. */
#include "kernels.h"

enum { SHORT_BITS = 10, PADDING = 64 * 4 + 16 };

typedef struct {
    const uint8_t *bytes;
    index_t position; /* in bits */
    const uint16_t *table;
    uint16_t short_codes[1 << SHORT_BITS]; /* the whole table would not stay in the nearest cache */
} Source;

/* Returns the next symbol, or -1 if no code matches. `following` gets the bits after its code, from the top. */
INLINE int take_symbol(Source *source, uint64_t *following) {
    const uint8_t *at = source->bytes + (source->position >> 3);
    uint64_t word = (uint64_t)at[0] << 56 | (uint64_t)at[1] << 48 | (uint64_t)at[2] << 40 | (uint64_t)at[3] << 32 |
                    (uint64_t)at[4] << 24 | (uint64_t)at[5] << 16 | (uint64_t)at[6] << 8 | at[7];
    word <<= source->position & 7;
    uint32_t entry = source->short_codes[word >> (64 - SHORT_BITS)];
    if (!entry && !(entry = source->table[word >> 48])) return -1;
    *following = word << (entry & 15) << 1;
    source->position += (entry & 15) + 1;
    return (int)(entry >> 8);
}

INLINE int32_t take_bits(Source *source, uint64_t following, int count) {
    source->position += count;
    return (int32_t)(following >> 1 >> (63 - count));
}

INLINE int32_t take_value(Source *source, uint64_t following, int size) {
    return take_bits(source, following, size) - (int32_t)(~following >> 63) * ((1 << size) - 1);
}

INLINE int read_dc(Source *source, index_t end, index_t blocks, int16_t *restrict coeffs) {
    int16_t value = 0;
    for (index_t block = 0; block < blocks && source->position <= end; block++) {
        uint64_t following;
        int size = take_symbol(source, &following);
        if (size < 0 || size > 11) return 0;
        coeffs[64 * block] = value = (int16_t)(value + take_value(source, following, size));
    }
    return 1;
}

INLINE int read_ac(Source *source, index_t end, index_t blocks, int first, int last, int16_t *restrict coeffs,
                   uint64_t *restrict nonzero) {
    for (index_t block = 0; block < blocks && source->position <= end; block++) {
        uint64_t following, found = 0;
        index_t empty = 0;
        for (int k = first; k <= last; k++) {
            int symbol = take_symbol(source, &following);
            if (symbol < 0) return 0;
            int run = symbol >> 4, size = symbol & 15;
            if (!size && run < 15) {
                empty = (1 << run) + take_bits(source, following, run) - 1;
                break;
            }
            if ((k += run) > last || size > 10) return 0;
            coeffs[64 * block + k] = (int16_t)take_value(source, following, size);
            found |= (uint64_t)(size != 0) << k;
        }
        nonzero[block] |= found;
        block += empty;
    }
    return 1;
}

KERNEL index_t reading_room(index_t length) { return length + PADDING; }

/* Adds one restart interval's coefficients to `blocks` blocks. Returns whether `data` held exactly those.
   `table` is indexed by the next 16 bits, and holds symbol << 8 | 16 | (length - 1), or 0 where no code matches.
   `scratch` holds `reading_room(length)` bytes. */
KERNEL index_t read_symbols(const uint8_t *data, index_t length, const uint16_t *table, index_t blocks, index_t first,
                            index_t last, uint8_t *scratch, int16_t *coeffs, uint64_t *nonzero) {
    uint8_t *next = scratch;
    for (index_t from = 0; from < length;) {
        const uint8_t *found = memchr(data + from, 0xFF, (size_t)(length - from));
        index_t stop = found ? found - data + 1 : length;
        if (found && (stop == length || data[stop])) return 0; /* 0xFF must be followed by a stuffed zero */
        memcpy(next, data + from, (size_t)(stop - from));
        next += stop - from, from = stop + 1;
    }
    memset(next, 0, PADDING);
    Source source = {.bytes = scratch, .table = table};
    for (int i = 0; i < 1 << SHORT_BITS; i++) {
        uint16_t entry = table[i << (16 - SHORT_BITS)];
        source.short_codes[i] = (entry & 15) < SHORT_BITS ? entry : 0;
    }
    index_t end = 8 * (next - scratch);
    int is_valid = first ? read_ac(&source, end, blocks, (int)first, (int)last, coeffs, nonzero)
                         : read_dc(&source, end, blocks, coeffs);
    return is_valid && source.position <= end && source.position > end - 8;
}

/* Huffman decoding of a progressive scan of one component, without successive approximation (ITU-T T.81, G.2).

   This is the only kernel that is given a file's bytes. It checks its place in them once a block, so they are followed
   by more zeros than the longest block can take. */
#include "kernels.h"

enum { SHORT_BITS = 10, PADDING = 64 * 4 + 16 };

/* A code's symbol, its length, and that length with the extra bits that follow it. All are 0 where no code matches. */
typedef struct { uint8_t total, length, run, size; } Code;

typedef struct {
    const uint8_t *next, *end;
    uint64_t bits; /* from the top; `held` of them lie before `next` */
    int held;
    const uint16_t *table;
    const Code *short_codes; /* the whole table would not stay in the nearest cache */
} Source;

INLINE Code code_of(uint16_t entry, int is_dc) {
    int length = entry & 31, run = entry >> 12, size = entry >> 8 & 15;
    int is_legal = length && length <= 16 && (is_dc ? !run && size <= 11 : size <= 10);
    int extra = size || run == 15 ? size : run; /* a run of empty blocks has `run` extra bits */
    Code code = {(uint8_t)(length + extra), (uint8_t)length, (uint8_t)run, (uint8_t)size}, none = {0, 0, 0, 0};
    return is_legal ? code : none;
}

INLINE index_t bits_left(const Source *source) { return 8 * (source->end - source->next) + source->held; }

/* `following` gets the bits after the code, from the top. The buffer is topped up without a branch. */
INLINE Code take_code(Source *source, int is_dc, uint64_t *following) {
    const uint8_t *at = source->next;
    uint64_t word = (uint64_t)at[0] << 56 | (uint64_t)at[1] << 48 | (uint64_t)at[2] << 40 | (uint64_t)at[3] << 32 |
                    (uint64_t)at[4] << 24 | (uint64_t)at[5] << 16 | (uint64_t)at[6] << 8 | at[7];
    source->bits |= word >> source->held;
    source->next += (63 - source->held) >> 3, source->held |= 56;
    Code code = source->short_codes[source->bits >> (64 - SHORT_BITS)];
    if (!code.total) code = code_of(source->table[source->bits >> 48], is_dc);
    *following = source->bits << code.length;
    source->bits <<= code.total, source->held -= code.total;
    return code;
}

INLINE int32_t first_bits(uint64_t bits, int count) { return (int32_t)(bits >> 1 >> (63 - count)); }

/* A value that starts with a zero bit is negative, and is stored inverted. */
INLINE int32_t value_of(uint64_t bits, int size) {
    int64_t negative = (int64_t)~bits >> 63;
    return (first_bits(bits ^ (uint64_t)negative, size) ^ (int32_t)negative) - (int32_t)negative;
}

INLINE int read_dc(Source *source, index_t blocks, int16_t *restrict coeffs) {
    int16_t value = 0;
    for (index_t block = 0; block < blocks && bits_left(source) >= 0; block++) {
        uint64_t following;
        Code code = take_code(source, 1, &following);
        if (!code.total) return 0;
        coeffs[64 * block] = value = (int16_t)(value + value_of(following, code.size));
    }
    return 1;
}

INLINE int read_ac(Source *source, index_t blocks, index_t first, index_t last, int16_t *restrict coeffs,
                   uint64_t *restrict nonzero) {
    for (index_t block = 0; block < blocks && bits_left(source) >= 0; block++) {
        uint64_t following, found = 0;
        index_t empty = 0;
        for (index_t k = first; k <= last; k++) {
            Code code = take_code(source, 0, &following);
            k += code.run;
            if (!code.size && code.run < 15) {
                if (!code.total) return 0;
                empty = (1 << code.run) + first_bits(following, code.run) - 1;
                break;
            }
            if (k > last) return 0;
            coeffs[64 * block + k] = (int16_t)value_of(following, code.size);
            found |= (uint64_t)(code.size != 0) << k;
        }
        nonzero[block] |= found;
        block += empty;
    }
    return 1;
}

KERNEL index_t reading_room(index_t length) { return length + PADDING; }

/* Adds one restart interval's coefficients to `blocks` blocks. Returns whether `data` held exactly those.
   `table` is indexed by the next 16 bits, and holds symbol << 8 | length, or 0 where no code matches.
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
    Code short_codes[1 << SHORT_BITS];
    for (int i = 0; i < 1 << SHORT_BITS; i++) {
        uint16_t entry = table[i << (16 - SHORT_BITS)];
        short_codes[i] = code_of((entry & 31) <= SHORT_BITS ? entry : 0, !first);
    }
    Source source = {.next = scratch, .end = next, .table = table, .short_codes = short_codes};
    int is_valid = first ? read_ac(&source, blocks, first, last, coeffs, nonzero) : read_dc(&source, blocks, coeffs);
    return is_valid && bits_left(&source) >= 0 && bits_left(&source) < 8;
}

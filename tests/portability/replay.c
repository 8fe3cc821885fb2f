/* Makes each recorded call again, and lists those whose memory or result differs. calls.h is generated. */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef union {
    int64_t whole;
    double real;
} word;

typedef struct {
    void *entries;
    ptrdiff_t count;
    float start, per_unit;
} Table;

#include "calls.h"

ptrdiff_t has_avx2(void);

/* Processors give a NaN different signs. */
static int differs(const char *found, const char *wanted, int64_t size) {
    for (int64_t at = 0; at < size; at += 4) {
        float a, b;
        memcpy(&a, found + at, 4);
        memcpy(&b, wanted + at, 4);
        if (memcmp(&a, &b, 4) && (a == a || b == b)) return 1;
    }
    return 0;
}

int main(int count, char **paths) {
    FILE *file = fopen(paths[1], "rb");
    struct { int64_t kernel, words, bytes, result; } head;
    int same = 0;
    while (fread(&head, sizeof head, 1, file)) {
        word words[32];
        char *memory = malloc(2 * head.bytes + 1);
        if (fread(words, sizeof *words, head.words, file) != head.words) return 2;
        if (fread(memory, 1, 2 * head.bytes, file) != 2 * head.bytes) return 2;
        if (call(head.kernel, words, memory) != head.result || differs(memory, memory + head.bytes, head.bytes))
            printf("%s differs\n", NAMES[head.kernel]);
        else
            same++;
        free(memory);
    }
    printf("%d the same, AVX2 %s\n", same, has_avx2() ? "found" : "not found");
    return 0;
}

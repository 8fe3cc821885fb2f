/* Tells the loader whether the library that is built for AVX2 can run here. */
#include "kernels.h"

#if defined(_M_X64) && defined(_MSC_VER)
#include <intrin.h>

static uint32_t identity(int leaf, int word) {
    int words[4];
    __cpuidex(words, leaf, 0);
    return (uint32_t)words[word];
}

static uint32_t saved_registers(void) { return (uint32_t)_xgetbv(0); }
#elif defined(__x86_64__)
#include <cpuid.h>

static uint32_t identity(int leaf, int word) {
    unsigned words[4];
    __cpuid_count(leaf, 0, words[0], words[1], words[2], words[3]);
    return words[word];
}

static uint32_t saved_registers(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#else
static uint32_t identity(int leaf, int word) { return 0; }
static uint32_t saved_registers(void) { return 0; }
#endif

enum { EAX, EBX, ECX };

KERNEL index_t has_avx2(void) {
    /* MSVC's AVX2 code may also use FMA and both sets of bit instructions. */
    const uint32_t fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28, bmi1_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8;
    const uint32_t xmm_ymm = 6;
    return identity(0, EAX) >= 7 && (identity(1, ECX) & fma_osxsave_avx) == fma_osxsave_avx &&
           (saved_registers() & xmm_ymm) == xmm_ymm && (identity(7, EBX) & bmi1_avx2_bmi2) == bmi1_avx2_bmi2;
}

/* The kernels for AVX2 with FMA: 16 registers of 32 bytes. They divide exactly, since Intel's and
 * AMD's approximations differ, and would give different models. */
#include "kernels/kernels.h"

#if defined(__x86_64__)
#define TABLE avx2_kernels
#define TABLE_NAME "avx2"
#define VECTOR_BYTES 32
#define WIDE_PANEL 2
#define WIDE_ROWS 6
#define NARROW_ROWS 6
#define X86(operation) _mm256_##operation
#include "kernels/table.inc"
#endif

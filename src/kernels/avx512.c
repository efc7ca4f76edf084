/* The kernels for AVX-512: 32 registers of 64 bytes. */
#include "kernels/kernels.h"

#if defined(__x86_64__) || defined(EMULATED_X86)
#define TABLE avx512_kernels
#define TABLE_NAME "avx512"
#define VECTOR_BYTES 64
#define WIDE_PANEL 4
#define WIDE_ROWS 6
#define NARROW_ROWS 8
#define X86(operation) _mm512_##operation
#define APPROXIMATE_RECIPROCAL _mm512_rcp14_ps
#define APPROXIMATE_RECIPROCAL_ROOT _mm512_rsqrt14_ps
#include "kernels/table.inc"
#endif

/* The AVX-512 kernels' own source on SIMDe's emulated intrinsics, so that any processor tests it.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

/* What SIMDe lacks, in some of its versions, follows Intel's Intrinsics Guide. */

/* Folds the upper half of the lanes onto the lower until one is left. */
#define REDUCTION(name, real, vector, combination)                                                 \
    static inline real name(vector lanes)                                                          \
    {                                                                                              \
        for (size_t half = sizeof lanes / sizeof(real) / 2; half > 0; half /= 2)                   \
            for (size_t i = 0; i < half; i++) {                                                    \
                const real a = lanes[i], b = lanes[i + half];                                      \
                lanes[i] = combination;                                                            \
            }                                                                                      \
        return lanes[0];                                                                           \
    }
REDUCTION(reduce_add_ps, float, __m512, a + b)
REDUCTION(reduce_add_pd, double, __m512d, a + b)
REDUCTION(reduce_min_pd, double, __m512d, a < b ? a : b)

/* The instructions promise a relative error below 2^-14. This makes nearly all of it. */
static inline float within_14_bits(float exact)
{
    uint32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    const float error = 0.99F * 0x1p-14F;
    return exact * (bits & 1 ? 1 + error : 1 - error);
}

static inline __m512 rcp14_ps(__m512 x)
{
    for (size_t i = 0; i < 16; i++)
        x[i] = within_14_bits(1 / x[i]);
    return x;
}

static inline __m512 rsqrt14_ps(__m512 x)
{
    for (size_t i = 0; i < 16; i++)
        x[i] = within_14_bits(1 / sqrtf(x[i]));
    return x;
}

static inline __m512d cvtps_pd(__m256 x)
{
    return __builtin_convertvector(x, __m512d);
}

/* Two pairs of lanes from a, then two from b, each chosen by two bits. */
static inline __m512d shuffle_f64x2(__m512d a, __m512d b, unsigned choices)
{
    __m512d out = {0};
    for (size_t i = 0; i < 8; i++) {
        const size_t pair = (choices >> (i / 2 * 2)) & 3;
        out[i] = (i < 4 ? a : b)[2 * pair + i % 2];
    }
    return out;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, bugprone-suspicious-include) */
#undef _mm512_reduce_add_ps
#undef _mm512_reduce_add_pd
#undef _mm512_reduce_min_pd
#undef _mm512_rcp14_ps
#undef _mm512_rsqrt14_ps
#undef _mm512_cvtps_pd
#undef _mm512_shuffle_f64x2
#define _mm512_reduce_add_ps reduce_add_ps
#define _mm512_reduce_add_pd reduce_add_pd
#define _mm512_reduce_min_pd reduce_min_pd
#define _mm512_rcp14_ps rcp14_ps
#define _mm512_rsqrt14_ps rsqrt14_ps
#define _mm512_cvtps_pd cvtps_pd
#define _mm512_shuffle_f64x2 shuffle_f64x2

#define EMULATED_X86
#define avx512_kernels emulated_avx512_kernels
#include "kernels/avx512.c"
/* NOLINTEND(bugprone-reserved-identifier, bugprone-suspicious-include) */

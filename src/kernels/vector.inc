/* Vectors of floats (32) and doubles (64), and the few operations that C has no operator for. */
#include "base/arena.h"
#include "base/two_parts.h"
#include "kernels/kernels.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A test defines EMULATED_X86, and brings intrinsics of its own. */
#if defined(X86) && !defined(EMULATED_X86)
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL_BY(i, end, step) _Pragma("GCC unroll 32") for (size_t i = 0; i < (end); i += (step))
#define UNROLL(i, end) UNROLL_BY(i, end, 1)
#define EACH_LANE(lane) _Pragma("omp simd") for (size_t lane = 0; lane < TILE; lane++)
#define JOIN_NOW(a, b) a##b
#define JOIN(a, b) JOIN_NOW(a, b)

#define VECTOR_OPERATIONS(bits, real, integer)                                                     \
    typedef real vector##bits __attribute__((vector_size(VECTOR_BYTES)));                          \
    typedef real loose##bits                                                                       \
        __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real)), may_alias));              \
    typedef integer mask##bits __attribute__((vector_size(VECTOR_BYTES)));                         \
    enum { WIDTH##bits = VECTOR_BYTES / sizeof(real) };                                            \
    INLINE vector##bits load##bits(const real *from)                                               \
    {                                                                                              \
        return *(const loose##bits *)from;                                                         \
    }                                                                                              \
    INLINE void store##bits(real *to, vector##bits value)                                          \
    {                                                                                              \
        *(loose##bits *)to = value;                                                                \
    }                                                                                              \
    INLINE vector##bits splat##bits(real value)                                                    \
    {                                                                                              \
        return value - (vector##bits){0};                                                          \
    }                                                                                              \
    INLINE vector##bits pick##bits(mask##bits test, vector##bits yes, vector##bits no)             \
    {                                                                                              \
        return (vector##bits)((test & (mask##bits)yes) | (~test & (mask##bits)no));                \
    }                                                                                              \
    INLINE vector##bits abs##bits(vector##bits value)                                              \
    {                                                                                              \
        return (vector##bits)((mask##bits)value & ~(mask##bits)splat##bits((real)-0.0));           \
    }                                                                                              \
    /* The vector that starts at `lane` of the quantity's row. */                                  \
    INLINE vector##bits lanes_at##bits(lanes##bits quantity, size_t row, size_t lane)              \
    {                                                                                              \
        return quantity.varies ? load##bits(quantity.values + row * TILE + lane)                   \
                               : splat##bits(quantity.values[row]);                                \
    }
VECTOR_OPERATIONS(32, float, int32_t)
VECTOR_OPERATIONS(64, double, int64_t)

/* min and max give their second argument where either is NaN. */
#ifdef X86
#define min32 X86(min_ps)
#define max32 X86(max_ps)
#define min64 X86(min_pd)
#define max64 X86(max_pd)
#else
#define EXTREME(name, bits, order)                                                                 \
    INLINE vector##bits name##bits(vector##bits a, vector##bits b)                                 \
    {                                                                                              \
        return pick##bits(a order b, a, b);                                                        \
    }
EXTREME(min, 32, <)
EXTREME(max, 32, >)
EXTREME(min, 64, <)
EXTREME(max, 64, >)
#endif

#ifdef APPROXIMATE_RECIPROCAL
/* With one Newton step: within a few units in the last place, for normal numbers. */
INLINE vector32 quotient(vector32 a, vector32 x)
{
    const vector32 guess = APPROXIMATE_RECIPROCAL(x);
    return a * (guess * (2.0F - x * guess));
}

INLINE vector32 root(vector32 x)
{
    const vector32 guess = APPROXIMATE_RECIPROCAL_ROOT(x), first = x * guess;
    return first * (1.5F - 0.5F * first * guess);
}
#else
INLINE vector32 quotient(vector32 a, vector32 x)
{
    return a / x;
}

INLINE vector32 root(vector32 x)
{
    for (size_t i = 0; i < WIDTH32; i++)
        x[i] = sqrtf(x[i]);
    return x;
}
#endif

#if VECTOR_BYTES == 64
#define sum_of _mm512_reduce_add_pd
#define least_of _mm512_reduce_min_pd
#else
INLINE double sum_of(vector64 values)
{
    double sum = values[0];
    for (size_t i = 1; i < WIDTH64; i++)
        sum += values[i];
    return sum;
}

INLINE double least_of(vector64 values)
{
    double least = values[0];
    for (size_t i = 1; i < WIDTH64; i++)
        least = MIN(least, values[i]);
    return least;
}
#endif

typedef float four32 __attribute__((vector_size(4 * sizeof(float))));

INLINE four32 four_from(vector32 values, size_t first)
{
    return (four32){values[first], values[first + 1], values[first + 2], values[first + 3]};
}

INLINE float sum_of32(vector32 values)
{
    four32 sum = four_from(values, 0);
#pragma GCC unroll 4
    for (size_t first = 4; first < WIDTH32; first += 4)
        sum += four_from(values, first);
    sum += (four32){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
}

INLINE four32 lesser_four(four32 a, four32 b)
{
    return (four32){MIN(a[0], b[0]), MIN(a[1], b[1]), MIN(a[2], b[2]), MIN(a[3], b[3])};
}

INLINE float least_of32(vector32 values)
{
    four32 least = four_from(values, 0);
#pragma GCC unroll 4
    for (size_t first = 4; first < WIDTH32; first += 4)
        least = lesser_four(four_from(values, first), least);
    least = lesser_four((four32){least[2], least[3], least[2], least[3]}, least);
    return MIN(least[1], least[0]);
}

enum { EVERY_LANE = (1 << WIDTH64) - 1 };

/* A bit for each lane in which a <= b does not hold. */
INLINE unsigned exceeding(vector64 a, vector64 b)
{
#if VECTOR_BYTES == 64
    return _mm512_cmp_pd_mask(a, b, _CMP_NLE_UQ);
#elif defined(X86)
    return (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NLE_UQ));
#else
    unsigned bits = 0;
    for (size_t i = 0; i < WIDTH64; i++)
        bits |= (unsigned)!(a[i] <= b[i]) << i;
    return bits;
#endif
}

/* A lane that is set reads as NaN. */
INLINE bool any_lane(mask64 test)
{
    return exceeding((vector64)test, splat64(0)) != 0;
}

/* out [4][GROUP] = four neighbouring values of each of GROUP rows. */
INLINE void turn32(const void *const *rows, size_t at, float out[4][GROUP])
{
#ifdef X86
    __m256 pair[4];
    UNROLL(i, 4)
        pair[i] = _mm256_loadu2_m128((const float *)rows[i + 4] + at, (const float *)rows[i] + at);
    UNROLL(half, 2) {
        const __m256 a =
            (half ? _mm256_unpackhi_ps(pair[0], pair[1]) : _mm256_unpacklo_ps(pair[0], pair[1]));
        const __m256 b =
            (half ? _mm256_unpackhi_ps(pair[2], pair[3]) : _mm256_unpacklo_ps(pair[2], pair[3]));
        _mm256_storeu_ps(out[2 * half], _mm256_shuffle_ps(a, b, 0x44));
        _mm256_storeu_ps(out[2 * half + 1], _mm256_shuffle_ps(a, b, 0xee));
    }
#else
    for (size_t lane = 0; lane < GROUP; lane++)
        for (size_t i = 0; i < 4; i++)
            out[i][lane] = ((const float *)rows[lane])[at + i];
#endif
}

enum { GROUP_VECTORS = GROUP / WIDTH64 };

/* The same from rows of either type, as vectors of doubles. */
INLINE void turn64(const void *const *rows, dipol_type type, size_t at,
                   vector64 out[4][GROUP_VECTORS])
{
    if (type == DIPOL_FLOAT32) {
        typedef float half __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));
        float turned[4][GROUP];
        turn32(rows, at, turned);
        UNROLL(i, 4)
            UNROLL(v, GROUP_VECTORS)
#ifdef X86
                out[i][v] = X86(cvtps_pd)(*(const half *)(turned[i] + v * WIDTH64));
#else
                out[i][v] = __builtin_convertvector(*(half *)(turned[i] + v * WIDTH64), vector64);
#endif
        return;
    }
#define ROW(lane) ((const double *)rows[lane] + at)
#if VECTOR_BYTES == 64
    __m512d pair[4];
    UNROLL(i, 4) {
        const size_t lane = i + (i & 2); /* 0, 1, 4, 5, each with the row two after it */
        pair[i] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(ROW(lane))),
                                     _mm256_loadu_pd(ROW(lane + 2)), 1);
    }
    UNROLL(odd, 2) {
        const __m512d a =
            odd ? _mm512_unpackhi_pd(pair[0], pair[1]) : _mm512_unpacklo_pd(pair[0], pair[1]);
        const __m512d b =
            odd ? _mm512_unpackhi_pd(pair[2], pair[3]) : _mm512_unpacklo_pd(pair[2], pair[3]);
        out[odd][0] = _mm512_shuffle_f64x2(a, b, 0x88);
        out[odd + 2][0] = _mm512_shuffle_f64x2(a, b, 0xdd);
    }
#elif defined(X86)
    UNROLL(v, 2)
        UNROLL_BY(i, 4, 2) {
            const __m256d a = _mm256_loadu2_m128d(ROW(4 * v + 2) + i, ROW(4 * v) + i);
            const __m256d b = _mm256_loadu2_m128d(ROW(4 * v + 3) + i, ROW(4 * v + 1) + i);
            out[i][v] = _mm256_unpacklo_pd(a, b);
            out[i + 1][v] = _mm256_unpackhi_pd(a, b);
        }
#else
    UNROLL(i, 4)
        UNROLL(v, GROUP_VECTORS)
            out[i][v] = (vector64){ROW(2 * v)[i], ROW(2 * v + 1)[i]};
#endif
#undef ROW
}

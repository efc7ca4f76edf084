/* Dense and sparse products against sums in long double. */
#include "support_kernels.h"

/* The same test for either precision. Rows of b and c have gaps, which must stay as they are. */
#define DEFINE_CHECKS(bits, real, reals, epsilon)                                                  \
    static void check_dense##bits(size_t rows, size_t lines, size_t inner, unsigned flags)         \
    {                                                                                              \
        const size_t columns = lines * 64 / sizeof(real);                                          \
        product##bits p = {.rows = rows, .columns = columns, .inner = inner};                      \
        p.a = reals(rows * inner, -1, 1);                                                          \
        p.a_row = flags & 1 ? 1 : inner;                                                           \
        p.a_inner = flags & 1 ? rows : 1;                                                          \
        p.b_row = columns + PAD, p.c_row = columns + 2 * (size_t)PAD;                              \
        p.b = reals(inner * p.b_row, -1, 1);                                                       \
        p.c = reals(rows * p.c_row, -1, 1);                                                        \
        p.rectify = flags & 2, p.accumulate = flags / 4 == 1;                                      \
        p.bias = flags / 4 == 2 ? reals(rows, -1, 1) : NULL;                                       \
        const real *before = duplicate(p.c, rows * p.c_row * sizeof(real));                        \
        kernels->product##bits(&p);                                                                \
        for (size_t at = 0; at < rows * p.c_row; at++) {                                           \
            const size_t i = at / p.c_row, j = at % p.c_row;                                       \
            if (j >= columns) {                                                                    \
                assert_same(p.c[at], before[at]);                                                  \
                continue;                                                                          \
            }                                                                                      \
            long double sum = p.accumulate ? before[at] : p.bias ? p.bias[i] : 0;                  \
            for (size_t k = 0; k < inner; k++)                                                     \
                sum += (long double)p.a[i * p.a_row + k * p.a_inner] * p.b[k * p.b_row + j];       \
            assert_near(p.c[at], p.rectify ? fmaxl(sum, 0) : sum, 2 * (inner + 1) * epsilon);      \
        }                                                                                          \
    }                                                                                              \
    static void check_sparse##bits(size_t rows, size_t columns, size_t sources, bool absolute)     \
    {                                                                                              \
        const sparse a = draw_sparse(rows, columns, sources);                                      \
        const real *varying = reals(sources * TILE, -2, 2), *in = reals(columns * TILE, -1, 1);    \
        real *out = reals(rows * TILE, 50, 60);                                                    \
        kernels->sparse##bits(&a, varying, absolute, in, out);                                     \
        for (size_t at = 0; at < rows * TILE; at++) {                                              \
            long double sum = 0;                                                                   \
            for (int32_t e = a.start[at / TILE]; e < a.start[at / TILE + 1]; e++) {                \
                const bool varies = sources && a.tag[e] >= 0;                                      \
                const long double v = varies ? varying[a.tag[e] * TILE + at % TILE] : a.value[e];  \
                sum += (absolute ? fabsl(v) : v) * in[a.index[e] * TILE + at % TILE];              \
            }                                                                                      \
            assert_near(out[at], sum, 20 * epsilon);                                               \
        }                                                                                          \
    }
DEFINE_CHECKS(32, float, floats, FLT_EPSILON)
DEFINE_CHECKS(64, double, doubles, DBL_EPSILON)

static void dense_products_match_plain_sums_on_odd_shapes(void **state)
{
    (void)state;
    static const size_t rows[] = {1, 2, 3, 5, 7, 13, 25, 49, 101};
    static const size_t inners[] = {0, 1, 3, 17, 127, 128, 129, 261};
    for (size_t r = 0; r < COUNT_OF(rows); r++)
        for (size_t k = 0; k < COUNT_OF(inners); k++) {
            const size_t lines = 1 + draw_below(7);
            const unsigned flags = (unsigned)draw_below(12);
            check_dense32(rows[r], lines, inners[k], flags);
            check_dense64(rows[r], lines, inners[k], flags);
        }
}

static void a_deep_product_adds_its_start_once_and_rectifies_last(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags < 12; flags++) {
        check_dense32(7, 3, 257, flags);
        check_dense64(7, 3, 257, flags);
    }
}

static void sparse_products_match_plain_sums_with_varying_entries(void **state)
{
    (void)state;
    for (size_t rows = 1; rows < 40; rows += 6)
        for (size_t flags = 0; flags < 4; flags++) {
            check_sparse32(rows, 11, flags & 1 ? 5 : 0, flags & 2);
            check_sparse64(rows, 11, flags & 1 ? 5 : 0, flags & 2);
        }
}

static void the_portable_table_is_always_there_and_comes_last(void **state)
{
    (void)state;
    size_t last = 0;
    while (kernels_available(last + 1))
        last++;
    assert_string_equal(kernels_available(last)->name, "portable");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dense_products_match_plain_sums_on_odd_shapes),
        cmocka_unit_test(a_deep_product_adds_its_start_once_and_rectifies_last),
        cmocka_unit_test(sparse_products_match_plain_sums_with_varying_entries),
        cmocka_unit_test(the_portable_table_is_always_there_and_comes_last),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

/* The inverse of an uncertain matrix, against quadruple precision. */
#include "support_engine_reference.h"
#include "verify/small_inverse.h"

#include <math.h>

enum { MOST = 7, ENTRIES = MOST * MOST };

static size_t proved, refused;

static void invert_in_quad(size_t n, const quad *matrix, quad *inverse)
{
    for (size_t j = 0; j < n; j++) {
        quad a[MOST * (MOST + 1)];
        for (size_t i = 0; i < n; i++)
            for (size_t k = 0; k <= n; k++)
                a[i * (n + 1) + k] = k < n ? matrix[i * n + k] : i == j;
        eliminate_in_quad(a, n);
        for (size_t i = 0; i < n; i++)
            inverse[i * n + j] = a[i * (n + 1) + n];
    }
}

/* The last row is the first plus a little, and the exact matrix lies at a corner of the
 * uncertainty. */
static void check_inverse(uint64_t seed)
{
    random_stream stream = random_start(seed, RANDOM_WEIGHTS, 0);
    const size_t n = 1 + seed % MOST;
    const double apart = pow(10, random_between(&stream, -17, 0));
    const double noise = seed % 3 ? pow(10, random_between(&stream, -17, -1)) : 0;
    double matrix[ENTRIES] = {0}, uncertainty[ENTRIES], inverse[ENTRIES], error[ENTRIES];
    double scratch[ENTRIES], largest = 0;
    quad exact[ENTRIES], expected[ENTRIES];
    for (size_t at = 0; at < n * n; at++) {
        const double entry = random_between(&stream, -1, 1);
        matrix[at] = at / n + 1 < n ? entry : matrix[at % n] + apart * entry;
        uncertainty[at] = noise * random_between(&stream, 0, 1);
        exact[at] = (quad)matrix[at] + (random_bits(&stream) % 2 ? 1 : -1) * uncertainty[at];
    }
    invert_in_quad(n, exact, expected);
    for (size_t at = 0; at < n * n; at++)
        largest = fmax(largest, fabs((double)expected[at]));
    /* To first order, no entry can be off by more than this share of the largest. */
    const double share = (double)(n * n) * largest * (noise + 1e-14);
    if (!invert_with_error(n, matrix, uncertainty, inverse, error, scratch)) {
        expect_between("the relative uncertainty of a refused matrix", share, 0.01, INFINITY);
        refused++;
        return;
    }
    for (size_t at = 0; at < n * n; at++)
        expect_between("the error bound", error[at], fabs((double)(expected[at] - inverse[at])),
                       10 * share * largest);
    proved++;
}

static void the_error_bound_holds_and_is_of_the_right_size(void **state)
{
    (void)state;
    for_each_seed(2000, check_inverse);
    assert_true(proved > 500 && refused > 100);
}

static void a_matrix_that_may_be_singular_is_refused(void **state)
{
    (void)state;
    static const double cases[][2][4] = {{{1, 2, 2, 4}, {0}},
                                         {{1, 1, 1, 1.001}, {0, 0, 0, 0.001}},
                                         {{1, 0, 0, NAN}, {0}},
                                         {{1, 0, 0, 1}, {NAN}},
                                         {{1, 0, 0, 1}, {INFINITY}}};
    double inverse[4], error[4], scratch[4];
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_false(invert_with_error(2, cases[i][0], cases[i][1], inverse, error, scratch));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_bound_holds_and_is_of_the_right_size),
        cmocka_unit_test(a_matrix_that_may_be_singular_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

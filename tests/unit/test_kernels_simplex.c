/* The loops of the simplex method and of its certificate against plain ones in long double. */
#include "support_kernels.h"

static double **draw_rows(size_t count, size_t length)
{
    double **rows = blank(count, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i] = doubles(length, -1, 1);
    return rows;
}

static void combinations_match_plain_sums_at_every_length(void **state)
{
    (void)state;
    for (size_t length = 8; length <= 200; length += 8) {
        const size_t count = draw_below(8);
        const double *const *rows = (const double *const *)draw_rows(count, length);
        const double *weights = doubles(count, -1, 1);
        const double *start = draw_below(2) ? doubles(length, -1, 1) : NULL;
        double *out = doubles(length + 1, 9, 9);
        kernels->combine(start, rows, weights, count, length, out);
        for (size_t j = 0; j < length; j++) {
            long double sum = start ? start[j] : 0;
            for (size_t i = 0; i < count; i++)
                sum += (long double)weights[i] * rows[i][j];
            assert_near(out[j], sum, 16 * DBL_EPSILON);
        }
        assert_same(out[length], 9);
    }
}

static void dot_products_match_plain_sums_for_any_number_of_rows(void **state)
{
    (void)state;
    for (size_t count = 0; count < 14; count++) {
        const size_t length = 8 * (1 + draw_below(13));
        const double *const *rows = (const double *const *)draw_rows(count, length);
        const double *x = doubles(length, -1, 1);
        double *out = doubles(count + 1, 9, 9);
        kernels->dots(rows, count, x, length, out);
        for (size_t i = 0; i < count; i++) {
            long double sum = 0;
            for (size_t j = 0; j < length; j++)
                sum += (long double)rows[i][j] * x[j];
            assert_near(out[i], sum, length * DBL_EPSILON);
        }
        assert_same(out[count], 9);
    }
}

static void a_rank_one_update_takes_its_multiple_from_each_row(void **state)
{
    (void)state;
    enum { COUNT = 7, LENGTH = 56 };
    double **before = draw_rows(COUNT, LENGTH), *rows[COUNT], *weights = doubles(COUNT, -1, 1);
    const double *pivot = doubles(LENGTH, -1, 1);
    weights[2] = 0;
    for (size_t i = 0; i < COUNT; i++)
        rows[i] = duplicate(before[i], LENGTH * sizeof(double));
    kernels->rank_one(rows, weights, COUNT, pivot, LENGTH);
    for (size_t i = 0; i < COUNT; i++)
        for (size_t j = 0; j < LENGTH; j++)
            assert_near(rows[i][j], before[i][j] - (long double)weights[i] * pivot[j], DBL_EPSILON);
}

static void only_variables_that_can_enter_get_a_ratio(void **state)
{
    (void)state;
    enum { BLOCKS = 5, LENGTH = BLOCKS * RATIO_BLOCK };
    double *z = doubles(LENGTH, -1, 1), *alpha = doubles(LENGTH, -1, 1);
    double *side = doubles(LENGTH, 0, 0), *width = doubles(LENGTH, 0, 2);
    for (size_t j = RATIO_BLOCK; j < LENGTH; j++) { /* nothing can enter from the first block */
        side[j] = (double)draw_below(3) - 1;
        z[j] = j < 2 * (size_t)RATIO_BLOCK ? z[j] : side[j] * fabs(z[j]);
        alpha[j] = j % 7 ? alpha[j] : 0;
        width[j] = j % 5 ? width[j] : INFINITY;
    }
    double *ratio = doubles(LENGTH, 9, 9), *minima = doubles(BLOCKS, 9, 9);
    kernels->ratios(z, alpha, side, width, LENGTH, 0.1, ratio, minima);
    for (size_t block = 0; block < BLOCKS; block++) {
        double least = INFINITY;
        for (size_t j = block * RATIO_BLOCK; j < (block + 1) * RATIO_BLOCK; j++) {
            const bool enters = side[j] * alpha[j] > 0.1L / width[j];
            assert_near(ratio[j], enters ? fmaxl((long double)z[j] / alpha[j], 0) : INFINITY,
                        enters ? DBL_EPSILON * fabs(z[j] / alpha[j]) : 0);
            least = fmin(least, ratio[j]);
        }
        assert_same(minima[block], least);
    }
}

static void ratios_are_taken_in_order_and_ties_by_position(void **state)
{
    (void)state;
    for (size_t length = RATIO_BLOCK; length < 2000; length *= 6) {
        double *ratio = doubles(length, 0, 0), *minima = doubles(length, 0, 0);
        size_t finite = 0;
        for (size_t j = 0; j < length; j++) {
            ratio[j] = draw_below(4) ? (double)draw_below(length / 2) : INFINITY;
            minima[j] = INFINITY;
            finite += isfinite(ratio[j]) != 0;
        }
        const double *given = duplicate(ratio, length * sizeof *ratio);
        kernels->block_minima(ratio, length, minima);
        double least, before = -1;
        for (size_t last = 0; finite > 0; finite--) {
            const size_t taken = kernels->take_least(ratio, minima, length, &least);
            assert_same(least, given[taken]);
            assert_true(least > before || (least == before && taken > last));
            before = least;
            last = taken;
        }
        assert_int_equal(kernels->take_least(ratio, minima, length, &least), SIZE_MAX);
    }
}

static void values_beyond_the_slack_are_listed_and_the_padding_is_not(void **state)
{
    (void)state;
    enum { COUNT = 37, PADDED = 40 };
    double *x = doubles(PADDED, -1.25, 1.25);
    const double *lower = doubles(PADDED, -1, -1), *upper = doubles(PADDED, 1, 1);
    x[0] = 1.26, x[9] = -1.26, x[10] = NAN, x[36] = INFINITY, x[37] = x[39] = 9;
    int32_t found[COUNT + 1];
    assert_int_equal(kernels->find_outside(x, lower, upper, COUNT, 0.25, found), 4);
    assert_memory_equal(found, ((int32_t[]){0, 9, 10, 36}), 4 * sizeof *found);
}

static void each_variable_rests_on_the_limit_that_its_cost_favours(void **state)
{
    (void)state;
    enum { LENGTH = 40 };
    double *z = doubles(LENGTH, -1, 1), *lower = doubles(LENGTH, -2, 0);
    double *upper = doubles(LENGTH, 1, 2), *side = doubles(LENGTH, 9, 9),
           *x = doubles(LENGTH, 9, 9);
    for (size_t j = 0; j < LENGTH; j += 3)
        upper[j] = lower[j];
    z[1] = 0;
    kernels->rest_on_limits(z, lower, upper, LENGTH, side, x);
    for (size_t j = 0; j < LENGTH; j++) {
        assert_same(x[j], z[j] < 0 ? upper[j] : lower[j]);
        assert_same(side[j], j % 3 == 0 ? 0 : z[j] < 0 ? -1 : 1);
    }
}

/* The least g d + q d^2 / 2 on [from, to]. */
static long double least_change(long double g, long double q, long double from, long double to)
{
    const long double d = q > 0 ? fminl(fmaxl(-g / q, from), to) : g > 0 ? from : to;
    return g * d + q * d * d / 2;
}

/* Where the error hides the slope's sign, both ways lead down, and the kernel may add the two. */
static void descent_is_never_above_the_worst_case_and_equals_it_for_exact_slopes(void **state)
{
    (void)state;
    for (size_t trial = 0; trial < 24; trial++) {
        const size_t length = 8 * (1 + trial / 4);
        const double *g = doubles(length, -1, 1), *error = doubles(length, 0, trial & 1 ? 0.3 : 0);
        const double *x = doubles(length, -1, 1);
        const double *lower = doubles(length, -2, -1), *upper = doubles(length, 1, 2);
        double *q = doubles(length, 0, 0);
        for (size_t j = 0; j < length && trial & 2; j += 2)
            q[j] = draw(0.1, 2);
        long double worst = 0, both = 0;
        for (size_t j = 0; j < length; j++) {
            const long double up = least_change(g[j] - error[j], q[j], 0, upper[j] - x[j]);
            const long double down = least_change(g[j] + error[j], q[j], lower[j] - x[j], 0);
            worst += fminl(up, down);
            both += up + down;
        }
        const double got =
            kernels->descent(g, error, trial & 2 ? q : NULL, x, lower, upper, length, 0.5);
        assert_near(got, (worst + both) / 2, (worst - both) / 2 + 8 * length * DBL_EPSILON);
    }
}

static void descent_towards_an_infinite_limit_forgives_only_the_leeway(void **state)
{
    (void)state;
    static const struct {
        double g, q, wanted;
    } cases[] = {
        {0, 0, 0},    {1e-8, 0, 0}, {-1e-8, 0, 0}, {1e-6, 0, -INFINITY}, {-1e-6, 0, -INFINITY},
        {3, 2, -2.25}};
    for (size_t trial = 0; trial < 8 * COUNT_OF(cases); trial++) {
        double g[8] = {0}, q[8] = {0}, lower[8], upper[8];
        const double zeros[8] = {0};
        for (size_t j = 0; j < 8; j++)
            lower[j] = -INFINITY, upper[j] = INFINITY;
        g[trial % 8] = cases[trial / 8].g, q[trial % 8] = cases[trial / 8].q;
        const double *curvature = trial % 2 || q[trial % 8] > 0 ? q : NULL;
        assert_same(kernels->descent(g, zeros, curvature, zeros, lower, upper, 8, 1e-7),
                    cases[trial / 8].wanted);
    }
}

static void a_dot_product_comes_with_the_sum_of_its_terms_sizes(void **state)
{
    (void)state;
    for (size_t length = 0; length < 100; length += GROUP) {
        const double *a = doubles(length, -1, 1), *x = doubles(length, -1, 1);
        long double sum = 0, sizes = 0;
        for (size_t j = 0; j < length; j++) {
            sum += (long double)a[j] * x[j];
            sizes += fabsl((long double)a[j] * x[j]);
        }
        double size = -1;
        assert_near(kernels->dot_and_size(a, x, length, &size), sum, 100 * DBL_EPSILON);
        assert_near(size, sizes, 100 * DBL_EPSILON);
    }
}

static void one_value_beyond_a_limit_or_not_a_number_is_not_within(void **state)
{
    (void)state;
    enum { LENGTH = 3 * GROUP };
    static const double values[] = {-1, 1, -1.001, 1.001, NAN};
    const double *lower = doubles(LENGTH, -1, -1), *upper = doubles(LENGTH, 1, 1);
    for (size_t trial = 0; trial < COUNT_OF(values) * LENGTH; trial++) {
        double *x = doubles(LENGTH, -1, 1);
        x[trial % LENGTH] = values[trial / LENGTH];
        assert_int_equal(kernels->within(x, lower, upper, LENGTH), trial / LENGTH < 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(combinations_match_plain_sums_at_every_length),
        cmocka_unit_test(dot_products_match_plain_sums_for_any_number_of_rows),
        cmocka_unit_test(a_dot_product_comes_with_the_sum_of_its_terms_sizes),
        cmocka_unit_test(one_value_beyond_a_limit_or_not_a_number_is_not_within),
        cmocka_unit_test(a_rank_one_update_takes_its_multiple_from_each_row),
        cmocka_unit_test(only_variables_that_can_enter_get_a_ratio),
        cmocka_unit_test(ratios_are_taken_in_order_and_ties_by_position),
        cmocka_unit_test(values_beyond_the_slack_are_listed_and_the_padding_is_not),
        cmocka_unit_test(each_variable_rests_on_the_limit_that_its_cost_favours),
        cmocka_unit_test(descent_is_never_above_the_worst_case_and_equals_it_for_exact_slopes),
        cmocka_unit_test(descent_towards_an_infinite_limit_forgives_only_the_leeway),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

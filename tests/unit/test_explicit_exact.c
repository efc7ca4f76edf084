/* Exact arithmetic, and the judge of claims in it. */
#include "support_explicit.h"

#include "base/random.h"
#include "last_resort/exact_simplex.h"

static double any_double(random_stream *stream)
{
    const double ones = 0x1p53 - 1; /* for long carries */
    const double digits = random_bits(stream) % 4 ? random_between(stream, -1, 1) : ones;
    return ldexp(digits, (int)(random_bits(stream) % 400) - 200);
}

/* a * b = product + fma(a, b, -product), without any rounding. */
static void a_product_is_the_rounded_one_and_its_error(void **state)
{
    (void)state;
    random_stream stream = random_start(1, RANDOM_SAMPLES, 0);
    dyadic_pool pool = {0};
    dyadic one = {0}, value = {0}, exact = {0};
    dyadic_set(&pool, &one, 1);
    for (int round = 0; round < 1000; round++) {
        const double a = any_double(&stream), b = any_double(&stream);
        const volatile double product = a * b;
        const double error = fma(a, b, -product);
        dyadic_set(&pool, &value, a);
        dyadic_set(&pool, &exact, 0);
        dyadic_add_multiple(&pool, &exact, b, &value);
        assert_int_equal(dyadic_compare(&pool, &exact, &one, product), (error > 0) - (error < 0));
        assert_true(fabsl(dyadic_ratio(&exact, &value) / b - 1) < 0x1p-61);
        dyadic_add_multiple(&pool, &exact, -product, &one);
        assert_int_equal(dyadic_compare(&pool, &exact, &one, error), 0);
    }
    arena_free(&pool.memory);
}

static void a_difference_of_squares_divides_by_the_sum(void **state)
{
    (void)state;
    random_stream stream = random_start(2, RANDOM_SAMPLES, 0);
    dyadic_pool pool = {0};
    for (int round = 0; round < 1000; round++) {
        dyadic terms[2] = {{0}}, term = {0}, squares = {0}, sum = {0};
        for (int k = 0; k < 2 + round % 12; k++) {
            dyadic_set(&pool, &term, any_double(&stream));
            dyadic_add(&pool, terms + k % 2, 1, &term);
            dyadic_add(&pool, &sum, 1, &term);
        }
        dyadic_multiply(&pool, &squares, terms, terms);
        dyadic_add_product(&pool, &squares, -1, terms + 1, terms + 1);
        dyadic_divide(&pool, &squares, &sum);
        dyadic_add(&pool, &squares, 1, terms + 1);
        assert_int_not_equal(squares.sign, 0);
        dyadic_add(&pool, &squares, -1, terms);
        assert_int_equal(squares.sign, 0);
    }
    arena_free(&pool.memory);
}

/* Solves the program, and then moves each entry of the vector that matters by a hair. */
static void check_only_the_truth_passes(const table_program *table, dipol_outcome outcome)
{
    example test;
    example_create(table, NO_PADDING, &test);
    dyadic_pool pool = {0};
    exact_claim claim;
    uint64_t pivots = 0;
    long double gain = 0;
    exact_simplex(&pool, &test.program, NULL, FULL_EXACT_WORK, &claim, &pivots);
    for (claim.outcome = DIPOL_OPTIMAL; claim.outcome <= DIPOL_FAILED; claim.outcome++)
        assert_int_equal(
            exact_verify(test.checker, &pool, &test.program, &claim, &test.claim, &gain),
            claim.outcome == outcome);
    claim.outcome = outcome;
    dyadic *vectors[] = {claim.x, claim.y, claim.ray};
    for (size_t k = 0; k < 2; k++)
        for (int sign = -1; sign <= 1; sign += 2) {
            dyadic *entry = vectors[outcome] + k;
            dyadic_add_multiple(&pool, entry, sign * 1e-200, &claim.denominator);
            assert_false(
                exact_verify(test.checker, &pool, &test.program, &claim, &test.claim, &gain));
            dyadic_add_multiple(&pool, entry, -sign * 1e-200, &claim.denominator);
        }
    arena_free(&pool.memory);
    arena_free(&test.memory);
}

static void an_exact_claim_has_no_tolerance(void **state)
{
    (void)state;
    table_program pair = {
        2, 2, {{1, -INF, INF}, {1, -INF, INF}}, {{0.4, {1, 3}, INF}, {0.7, {3, 2}, INF}}};
    check_only_the_truth_passes(&pair, DIPOL_OPTIMAL);
    pair.row[0].upper = 0.4;
    pair.column[1].cost = 4;
    check_only_the_truth_passes(&pair, DIPOL_UNBOUNDED);
    pair.row[1].entries[0] = 1;
    pair.row[1].entries[1] = 3;
    check_only_the_truth_passes(&pair, DIPOL_INFEASIBLE);
}

/* Beale's program, on which the steepest rule alone cycles. */
static void the_simplex_method_does_not_cycle(void **state)
{
    (void)state;
    const table_program beale = {2,
                                 4,
                                 {{-0.75, 0, INF}, {20, 0, INF}, {-0.5, 0, 1}, {6, 0, INF}},
                                 {{-INF, {0.25, -8, -1, 9}, 0}, {-INF, {0.5, -12, -0.5, 3}, 0}}};
    example test;
    example_create(&beale, NO_PADDING, &test);
    dyadic_pool pool = {0};
    exact_claim claim;
    uint64_t pivots = 0;
    long double gain = 0;
    exact_simplex(&pool, &test.program, NULL, BRIEF_EXACT_WORK, &claim, &pivots);
    assert_true(exact_verify(test.checker, &pool, &test.program, &claim, &test.claim, &gain));
    assert_true(test.claim.objective == -1.25);
    arena_free(&pool.memory);
    arena_free(&test.memory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_product_is_the_rounded_one_and_its_error),
        cmocka_unit_test(a_difference_of_squares_divides_by_the_sum),
        cmocka_unit_test(an_exact_claim_has_no_tolerance),
        cmocka_unit_test(the_simplex_method_does_not_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

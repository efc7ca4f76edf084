/* The judge of written-out programs, on true and on corrupted claims. */
#include "support_explicit.h"

#include <string.h>

typedef struct table_claim {
    dipol_outcome outcome;
    double x[TABLE_COLUMNS], y[TABLE_ROWS], ray[TABLE_COLUMNS];
} table_claim;

/* The numbers of the last claim that was judged. */
static explicit_claim judged;

static bool passes(const table_program *table, size_t padding, table_claim given)
{
    example test;
    example_create(table, padding, &test);
    test.claim.outcome = given.outcome;
    memcpy(test.claim.x, given.x, table->columns * sizeof(double));
    memcpy(test.claim.y, given.y, table->rows * sizeof(double));
    memcpy(test.claim.ray, given.ray, table->columns * sizeof(double));
    const bool passed = explicit_verify(test.checker, &test.program, &test.claim, GAP);
    judged = test.claim;
    arena_free(&test.memory);
    return passed;
}

/* In a small program, and in a large one. */
static void expect(bool verdict, const table_program *table, table_claim given)
{
    assert_int_equal(passes(table, LARGE_PADDING, given), verdict);
    assert_int_equal(passes(table, NO_PADDING, given), verdict);
}

static const table_program diet = {
    3, 2, {{2, 0, INF}, {3, 0, INF}}, {{4, {1, 1}, INF}, {6, {1, 3}, INF}, {-INF, {1, 0}, 9}}};

static void an_optimum_passes_with_a_bound_below_it(void **state)
{
    (void)state;
    expect(true, &diet, (table_claim){DIPOL_OPTIMAL, {3, 1}, {1.5, 0.5}});
    assert_true(judged.objective == 9 && judged.bound <= 9 && judged.bound > 9 - 1e-12);
}

static void a_corrupted_optimum_fails(void **state)
{
    (void)state;
    const table_claim corrupted[] = {
        {DIPOL_OPTIMAL, {3, 1.001}, {1.5, 0.5}},   {DIPOL_OPTIMAL, {3, 0.999}, {1.5, 0.5}},
        {DIPOL_OPTIMAL, {6, 0}, {1.5, 0.5}},       {DIPOL_OPTIMAL, {6, 0}, {0, 2}},
        {DIPOL_OPTIMAL, {3, 1}, {1.5, 0.501}},     {DIPOL_OPTIMAL, {3, 1}, {-1.5, -0.5}},
        {DIPOL_OPTIMAL, {3, NAN}, {1.5, 0.5}},     {DIPOL_OPTIMAL, {3, INF}, {1.5, 0.5}},
        {DIPOL_OPTIMAL, {3, 1}, {1.5, 0.5, NAN}},  {DIPOL_OPTIMAL, {3, 1}, {INF, 0.5}},
        {DIPOL_OPTIMAL, {3, 1}, {1e308, 1e308}},   {DIPOL_FAILED, {3, 1}, {1.5, 0.5}},
        {DIPOL_INFEASIBLE, {0, 0}, {1.5, 0.5}},    {DIPOL_INFEASIBLE, {0, 0}, {0, 0}},
        {DIPOL_UNBOUNDED, {3, 1}, {0}, {0, 1}},    {DIPOL_UNBOUNDED, {3, 1}, {0}, {-1, 0}},
        {DIPOL_UNBOUNDED, {3, 1}, {0}, {NAN, NAN}}};
    for (size_t k = 0; k < COUNT_OF(corrupted); k++)
        expect(false, &diet, corrupted[k]);
}

/* At x = 9 the last row is active, and a dual of the wrong sign there makes every slope fit. */
static void a_dual_of_the_wrong_sign_proves_nothing(void **state)
{
    (void)state;
    expect(false, &diet, (table_claim){DIPOL_OPTIMAL, {9, 0}, {0, 0, 2}});
}

static void a_big_coefficient_on_a_zero_gives_no_tolerance(void **state)
{
    (void)state;
    const table_program link = {1, 2, {{-1, 0, 0.5}, {0, 0, 0}}, {{-INF, {1, -1e9}, 0}}};
    expect(false, &link, (table_claim){DIPOL_OPTIMAL, {0.5, 0}, {0}});
    expect(true, &link, (table_claim){DIPOL_OPTIMAL, {0, 0}, {-1}});
}

static void a_tiny_violation_does_not_hide_a_penalty(void **state)
{
    (void)state;
    for (int bits = 20; bits <= 38; bits += 6) {
        const double missing = ldexp(1, -bits), demand = 64 + missing;
        const table_program supply = {
            1, 2, {{1, 0, 64}, {1e9, 0, INF}}, {{demand, {1, 1}, demand}}};
        expect(false, &supply, (table_claim){DIPOL_OPTIMAL, {64, 0}, {1}});
        expect(false, &supply, (table_claim){DIPOL_OPTIMAL, {64, 0}, {1e9}});
    }
}

static void a_tiny_violation_does_not_hide_a_nearly_parallel_row(void **state)
{
    (void)state;
    const table_program sliver = {
        2, 2, {{-1, 0, 50}, {0, 0, 50}}, {{-INF, {1, -1}, 0}, {-INF, {-1 + 0x1p-40, 1}, 0}}};
    expect(false, &sliver, (table_claim){DIPOL_OPTIMAL, {50, 50}, {0, 0}});
}

static void a_slight_slope_over_a_huge_range_counts(void **state)
{
    (void)state;
    const table_program swap = {1, 2, {{1e9, 0, 1e12}, {-1e9 - 1e-5, 0, 1e12}}, {{1, {1, -1}, 1}}};
    assert_false(passes(&swap, NO_PADDING, (table_claim){DIPOL_OPTIMAL, {1, 0}, {1e9}}));
}

/* The duals are 1/7 and 2/7, and no row implies a limit. */
static void free_columns_are_proved_by_duals_nearby(void **state)
{
    (void)state;
    const table_program free_pair = {
        2, 2, {{1, -INF, INF}, {1, -INF, INF}}, {{4, {1, 3}, INF}, {5, {3, 2}, INF}}};
    expect(true, &free_pair, (table_claim){DIPOL_OPTIMAL, {1, 1}, {1.0 / 7, 2.0 / 7}});
    assert_true(judged.bound <= 2 && judged.bound > 2 - 1e-12);
    assert_true(judged.y_error > fabsl(1.0L / 7 - 1.0 / 7) && judged.y_error < 1e-15);
}

/* The same cone, a hair too wide for the cost: the exact dual of the second row is negative. */
static void duals_nearby_must_keep_their_sign(void **state)
{
    (void)state;
    const table_program tilted = {
        2, 2, {{1 - 0x1p-50, -INF, INF}, {3, -INF, INF}}, {{4, {1, 3}, INF}, {5, {3, 2}, INF}}};
    assert_false(passes(&tilted, NO_PADDING, (table_claim){DIPOL_OPTIMAL, {1, 1}, {1, 1e-17}}));
}

/* Two external grids and a line. With the line's entry e the optimum is 4000 - 600 / e. */
static void the_bound_holds_for_every_row_within_the_error(void **state)
{
    (void)state;
    table_program grid = {2,
                          2,
                          {{20, -1e12, 1e12}, {40, -1e12, 1e12}},
                          {{100, {1, 1}, 100}, {-30, {0.5, 0}, 30}},
                          1e-9};
    const table_claim claim = {DIPOL_OPTIMAL, {60, 40}, {40, -40}};
    expect(true, &grid, claim);
    assert_true(judged.bound <= 4000 - 600 / (0.5 - 1e-9) && judged.bound > 2800 - 1e-2);
    grid.entry_error = 1e-5;
    expect(false, &grid, claim);
}

/* A bound may take a proof only without. Rows with an error are a grid's. */
static void a_proof_tells_whether_it_had_leeway(void **state)
{
    (void)state;
    table_program pair = {
        2, 2, {{20, 0, 1e3}, {40, 0, 1e3}}, {{100, {1, 1}, 100}, {-30, {0.5, 0}, 30}}};
    const table_claim claim = {DIPOL_OPTIMAL, {60, 40}, {40, -40}};
    assert_true(passes(&pair, LARGE_PADDING, claim) && judged.had_leeway);
    assert_true(passes(&pair, NO_PADDING, claim) && !judged.had_leeway);
    pair.entry_error = 1e-12;
    assert_true(passes(&pair, LARGE_PADDING, claim) && !judged.had_leeway);
}

static void a_curved_cost_needs_no_limits(void **state)
{
    (void)state;
    const table_program bowl = {1, 2, {{0, -INF, INF, 1}, {0, -INF, INF, 2}}, {{3, {1, 1}, 3}}};
    expect(true, &bowl, (table_claim){DIPOL_OPTIMAL, {2, 1}, {2}});
    assert_true(judged.objective == 3 && judged.bound <= 3 && judged.bound > 3 - 1e-12);
    expect(false, &bowl, (table_claim){DIPOL_OPTIMAL, {2.01, 0.99}, {2}});
}

static void infeasible_means_beyond_the_tolerance(void **state)
{
    (void)state;
    table_program pair = {1, 2, {{1, 0, 5}, {1, 0, 5}}, {{10.001, {1, 1}, INF}}};
    expect(true, &pair, (table_claim){DIPOL_INFEASIBLE, {0}, {1}});
    expect(false, &pair, (table_claim){DIPOL_INFEASIBLE, {0}, {-1}});
    pair.row[0].lower = 10.000001;
    expect(false, &pair, (table_claim){DIPOL_INFEASIBLE, {0}, {1}});
    pair.column[0].lower = 6;
    expect(true, &pair, (table_claim){DIPOL_INFEASIBLE, {0}, {0}});
}

static void a_ray_that_rests_on_rounded_entries_is_no_proof(void **state)
{
    (void)state;
    const table_program shares = {3,
                                  2,
                                  {{1, 0, 99}, {1, 0, 99}},
                                  {{0, {1, -1}, 0}, {0, {1, -1 + 0x1p-30}, 0}, {8, {0, 1}, 8}}};
    expect(false, &shares, (table_claim){DIPOL_INFEASIBLE, {0}, {1, -1, 0x1p-30}});
}

static void rows_that_meet_far_away_end_a_ray(void **state)
{
    (void)state;
    table_program wedge = {
        2, 2, {{-1, 0, INF}, {0, 0, INF}}, {{-INF, {1, -1}, 0}, {-INF, {-1 + 0x1p-36, 1}, 1}}};
    expect(false, &wedge, (table_claim){DIPOL_UNBOUNDED, {0, 0}, {0}, {1, 1}});
    wedge.row[1].entries[0] = -2;
    expect(true, &wedge, (table_claim){DIPOL_UNBOUNDED, {0, 0}, {0}, {2, 3}});
    expect(false, &wedge, (table_claim){DIPOL_UNBOUNDED, {1, 0}, {0}, {2, 3}});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_optimum_passes_with_a_bound_below_it),
        cmocka_unit_test(a_corrupted_optimum_fails),
        cmocka_unit_test(a_dual_of_the_wrong_sign_proves_nothing),
        cmocka_unit_test(a_big_coefficient_on_a_zero_gives_no_tolerance),
        cmocka_unit_test(a_tiny_violation_does_not_hide_a_penalty),
        cmocka_unit_test(a_tiny_violation_does_not_hide_a_nearly_parallel_row),
        cmocka_unit_test(a_slight_slope_over_a_huge_range_counts),
        cmocka_unit_test(free_columns_are_proved_by_duals_nearby),
        cmocka_unit_test(duals_nearby_must_keep_their_sign),
        cmocka_unit_test(the_bound_holds_for_every_row_within_the_error),
        cmocka_unit_test(a_proof_tells_whether_it_had_leeway),
        cmocka_unit_test(a_curved_cost_needs_no_limits),
        cmocka_unit_test(infeasible_means_beyond_the_tolerance),
        cmocka_unit_test(a_ray_that_rests_on_rounded_entries_is_no_proof),
        cmocka_unit_test(rows_that_meet_far_away_end_a_ray),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

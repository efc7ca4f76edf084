/* Programs that solvers get wrong or give up on, against answers worked out by arithmetic. */
#include "support_explicit.h"

#include "base/random.h"

static void solve(last_resort *solver, example *test, bool same_structure)
{
    uint64_t pivots = 0;
    assert_int_equal(last_resort_solve(solver, &test->program, same_structure, NULL, GAP,
                                       &test->claim, &pivots, NULL),
                     DIPOL_OK);
}

static void expect_with(size_t padding, const table_program *table, dipol_outcome outcome,
                        double optimum)
{
    last_resort *solver = NULL;
    assert_int_equal(last_resort_create(&solver, NULL), DIPOL_OK);
    example test;
    example_create(table, padding, &test);
    solve(solver, &test, false);
    assert_int_equal(test.claim.outcome, outcome);
    if (outcome == DIPOL_OPTIMAL) {
        assert_share(test.claim.objective, optimum, GAP);
        assert_share(test.claim.bound, optimum, GAP);
        assert_true(test.claim.bound <= test.claim.objective);
    }
    arena_free(&test.memory);
    last_resort_free(solver);
}

/* In a small program, in a large one, and without exact arithmetic. */
static void expect(const table_program *table, dipol_outcome outcome, double optimum)
{
    expect_with(NO_PADDING, table, outcome, optimum);
    expect_with(LARGE_PADDING, table, outcome, optimum);
    expect_with(HUGE_PADDING, table, outcome, optimum);
}

static void a_closed_switch_keeps_its_column_at_zero(void **state)
{
    (void)state;
    table_program link = {
        2, 2, {{-2, 0, 0.7}, {-1, 0, 1}}, {{-INF, {1, -1e8}, 0}, {-INF, {0, 1}, 0}}};
    expect(&link, DIPOL_OPTIMAL, 0);
    link.row[1].upper = 1;
    link.row[0].entries[1] = -0.125;
    expect(&link, DIPOL_OPTIMAL, -1.25);
    link.column[1].upper = 0;
    expect(&link, DIPOL_OPTIMAL, 0);
}

static void rows_that_meet_far_away_give_an_optimum(void **state)
{
    (void)state;
    table_program wedge = {
        2, 2, {{-1, 0, INF}, {0, 0, INF}}, {{-INF, {1, -1}, 0}, {-INF, {-1 + 0x1p-35, 1}, 3}}};
    expect_with(NO_PADDING, &wedge, DIPOL_OPTIMAL, -3 * 0x1p35);
    expect_with(LARGE_PADDING, &wedge, DIPOL_OPTIMAL, -3 * 0x1p35);
    wedge.row[1].entries[0] = -1 + 0x1p-52;
    expect_with(NO_PADDING, &wedge, DIPOL_OPTIMAL, -3 * 0x1p52);
    expect_with(LARGE_PADDING, &wedge, DIPOL_OPTIMAL, -3 * 0x1p52);
    wedge.row[1].entries[0] = -1;
    expect(&wedge, DIPOL_UNBOUNDED, 0);
}

static void limits_as_rows_and_a_penalty_leave_the_cost_alone(void **state)
{
    (void)state;
    table_program market = {5,
                            3,
                            {{21, -INF, INF}, {47, -INF, INF}, {1e9, -INF, INF}},
                            {{120, {1, 1, 1}, 120},
                             {-INF, {0.7, -0.3}, 54},
                             {0, {1}, 170},
                             {0, {0, 1}, 40},
                             {0, {0, 0, 1}, 1e12}}};
    expect(&market, DIPOL_OPTIMAL, 21 * 90 + 47 * 30);
    market.row[3].upper = 30 - 0x1p-20;
    expect(&market, DIPOL_OPTIMAL, 21 * 90 + 47 * 30 + 1e9 * 0x1p-20 / 0.7);
}

static void a_shortage_below_every_tolerance_pays_its_penalty(void **state)
{
    (void)state;
    const double demand = 64 + 0x1p-34;
    const table_program supply = {1, 2, {{1, 0, 64}, {1e9, 0, 1e12}}, {{demand, {1, 1}, demand}}};
    expect(&supply, DIPOL_OPTIMAL, 64 + 1e9 * 0x1p-34);
}

static void rounded_data_is_solved(void **state)
{
    (void)state;
    const double a = 0.142857142, b = 0.857142857; /* 1/7 and 6/7 */
    const table_program sides = {
        3, 2, {{7, 0, INF}, {14, 0, INF}}, {{1, {1, 1}, 1}, {a, {1}, a}, {b, {0, 1}, b}}};
    expect(&sides, DIPOL_OPTIMAL, 13);
    const table_program limits = {1, 2, {{7, 0, 50 * a}, {14, 0, 50 * b}}, {{50, {1, 1}, 50}}};
    expect(&limits, DIPOL_OPTIMAL, 650);
    const table_program entries = {
        4,
        3,
        {{7, 0, INF}, {14, 0, INF}, {0, 0, INF}},
        {{0, {1, 1, -1}, 0}, {0, {1, 0, -a}, 0}, {0, {0, 1, -b}, 0}, {50, {0, 0, 1}, 50}}};
    expect(&entries, DIPOL_OPTIMAL, 650);
}

static void rounded_costs_make_nothing_unbounded(void **state)
{
    (void)state;
    const table_program cycle = {2,
                                 3,
                                 {{-0.1, 0, INF}, {-0.2, 0, INF}, {0.3, 0, INF}},
                                 {{-INF, {1, 0, -1}, 10}, {-INF, {0, 1, -1}, 10}}};
    expect(&cycle, DIPOL_OPTIMAL, -3);
}

/* At the huge limits, a violation of 1 would be within the tolerance. */
static void a_contradiction_is_infeasible_whatever_the_limits(void **state)
{
    (void)state;
    table_program clash = {
        2, 2, {{-1, -1e12, 1e12}, {0, -1e12, 1e12}}, {{1, {1, -1}, INF}, {-INF, {1, -1}, 0}}};
    expect(&clash, DIPOL_INFEASIBLE, 0);
    clash.column[0].upper = clash.column[1].upper = INF;
    expect(&clash, DIPOL_INFEASIBLE, 0);
}

static void programs_without_entries_are_decided(void **state)
{
    (void)state;
    expect(&(table_program){0, 1, {{-1, 0, INF}}}, DIPOL_UNBOUNDED, 0);
    expect(&(table_program){0, 1, {{-1, 0, 4}}}, DIPOL_OPTIMAL, -4);
    expect(&(table_program){0, 1, {{-1, 5, 4}}}, DIPOL_INFEASIBLE, 0);
    expect(&(table_program){1, 1, {{1, 0, 4}}, {{1, {0}, 2}}}, DIPOL_INFEASIBLE, 0);
}

static void an_entry_that_highs_drops_still_counts(void **state)
{
    (void)state;
    table_program noisy = {1, 2, {{-3, 0, INF}, {-1, 0, 8}}, {{-INF, {1, 1e-16}, 2}}};
    expect(&noisy, DIPOL_OPTIMAL, -14);
    noisy.column[1].upper = INF;
    expect_with(NO_PADDING, &noisy, DIPOL_OPTIMAL, -2e16);
}

static void computed_rows_allow_huge_limits_and_penalties(void **state)
{
    (void)state;
    table_program grid = {2,
                          3,
                          {{20, -1e12, 1e12}, {40, -1e12, 1e12}, {1e9, 0, 1e12}},
                          {{100, {1, 1, 1}, 100}, {-30, {0.3, 0, -0.1}, 30}},
                          1e-15};
    expect(&grid, DIPOL_OPTIMAL, 2000);
    grid.row[1].upper = 15;
    grid.column[1].upper = 10;
    expect(&grid, DIPOL_OPTIMAL, 20 * 60 + 40 * 10 + 1e9 * 30);
    grid.column[2].upper = 29;
    expect(&grid, DIPOL_INFEASIBLE, 0);
}

static void curved_costs_are_solved(void **state)
{
    (void)state;
    table_program grid = {2,
                          3,
                          {{10, -1e12, 1e12, 0.1}, {12, 0, INF, 0.3}, {1e9, 0, 1e12}},
                          {{100, {1, 1, 1}, 100}, {-90, {0.5}, 90}},
                          1e-15};
    expect_with(NO_PADDING, &grid, DIPOL_OPTIMAL, 800 + 0.05 * 6400 + 240 + 0.15 * 400);
    grid.row[1].upper = 30;
    expect_with(NO_PADDING, &grid, DIPOL_OPTIMAL, 600 + 0.05 * 3600 + 480 + 0.15 * 1600);
    grid.column[1].upper = grid.column[2].upper = 10;
    expect_with(NO_PADDING, &grid, DIPOL_INFEASIBLE, 0);
}

static table_program random_program(random_stream *stream, size_t rows)
{
    table_program table = {rows, TABLE_COLUMNS};
    for (size_t j = 0; j < TABLE_COLUMNS; j++) {
        table.column[j].cost = random_between(stream, -1, 1);
        table.column[j].upper = random_between(stream, 1, 9);
        for (size_t i = 0; i < rows; i++) {
            table.row[i].entries[j] = random_between(stream, -1, 1);
            table.row[i].lower = -INF;
            table.row[i].upper = random_between(stream, 0, 3);
        }
    }
    return table;
}

/* The padding keeps exact arithmetic from making up for a stale number. */
static void a_warm_solve_sees_changed_numbers_and_added_rows(void **state)
{
    (void)state;
    random_stream stream = random_start(1, RANDOM_SAMPLES, 0);
    last_resort *warm = NULL, *cold = NULL;
    assert_int_equal(last_resort_create(&warm, NULL), DIPOL_OK);
    assert_int_equal(last_resort_create(&cold, NULL), DIPOL_OK);
    for (size_t round = 0; round < 2 * TABLE_ROWS; round++) {
        const table_program table = random_program(&stream, 1 + round / 2);
        example test;
        example_create(&table, HUGE_PADDING, &test);
        solve(warm, &test, true);
        assert_int_equal(test.claim.outcome, DIPOL_OPTIMAL);
        const double objective = test.claim.objective;

        int32_t rows[TABLE_ROWS], columns[TABLE_ROWS];
        explicit_basis basis = {0, rows, columns};
        last_resort_basis(warm, &basis);
        uint64_t pivots = 0;
        assert_int_equal(
            last_resort_solve(cold, &test.program, false, &basis, GAP, &test.claim, &pivots, NULL),
            DIPOL_OK);
        assert_share(test.claim.objective, objective, GAP);
        assert_int_equal(pivots, 0);
        arena_free(&test.memory);
    }
    last_resort_free(warm);
    last_resort_free(cold);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_closed_switch_keeps_its_column_at_zero),
        cmocka_unit_test(rows_that_meet_far_away_give_an_optimum),
        cmocka_unit_test(limits_as_rows_and_a_penalty_leave_the_cost_alone),
        cmocka_unit_test(a_shortage_below_every_tolerance_pays_its_penalty),
        cmocka_unit_test(rounded_data_is_solved),
        cmocka_unit_test(rounded_costs_make_nothing_unbounded),
        cmocka_unit_test(a_contradiction_is_infeasible_whatever_the_limits),
        cmocka_unit_test(programs_without_entries_are_decided),
        cmocka_unit_test(an_entry_that_highs_drops_still_counts),
        cmocka_unit_test(computed_rows_allow_huge_limits_and_penalties),
        cmocka_unit_test(curved_costs_are_solved),
        cmocka_unit_test(a_warm_solve_sees_changed_numbers_and_added_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Each allocation of the last resort fails in turn. The sanitizers look for leaks. */
#include "support_allocation.h"
#include "support_explicit.h"

/* After a failure, the same solver must still give the answer. */
static void solve_through_failures(const table_program *table, size_t padding, double optimum)
{
    example test;
    example_create(table, padding, &test);
    bool failed = true;
    for (long turn = 0; failed; turn++) {
        last_resort *solver = NULL;
        assert_int_equal(last_resort_create(&solver, NULL), DIPOL_OK);
        uint64_t pivots = 0;
        until_failure = turn;
        dipol_status status =
            last_resort_solve(solver, &test.program, false, NULL, GAP, &test.claim, &pivots, NULL);
        failed = until_failure < 0;
        until_failure = -1;
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        assert_true(failed || turn > 0);
        status =
            last_resort_solve(solver, &test.program, true, NULL, GAP, &test.claim, &pivots, NULL);
        assert_int_equal(status, DIPOL_OK);
        assert_int_equal(test.claim.outcome, DIPOL_OPTIMAL);
        assert_share(test.claim.objective, optimum, GAP);
        last_resort_free(solver);
    }
    arena_free(&test.memory);
}

static void a_failed_allocation_is_reported(void **state)
{
    (void)state;
    const table_program rounded = {
        1, 2, {{1, 0, 3.33333333}, {1, 0, 6.66666666}}, {{10, {1, 1}, 10}}};
    solve_through_failures(&rounded, NO_PADDING, 10);
    solve_through_failures(&rounded, LARGE_PADDING, 10);
    const table_program bowl = {1, 2, {{0, 0, 9, 1}, {0, 0, 9, 2}}, {{3, {1, 1}, 3}}};
    solve_through_failures(&bowl, NO_PADDING, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_failed_allocation_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

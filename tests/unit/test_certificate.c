/* The checker accepts a true answer, and rejects it once any part has been corrupted. */
#include "solve/solver.h"
#include "support_engine.h"

#include <math.h>

/* A solver that has just solved one scenario, in lane 0. */
typedef struct solved {
    arena memory;
    row_set *rows;
    solver solver;
    answer *answer;
} solved;

static void solve_one(const dipol_problem *problem, const double *scenario, solved *out)
{
    *out = (solved){.answer = out->solver.answers};
    EXPECT_OK(row_set_create(problem, NULL, false, &out->rows, &error));
    solver_create(out->rows, 1e-6, false, &out->memory, &out->solver);
    assert_false(out->memory.failed);
    scenario_rows rows = {.count = 1};
    for (size_t lane = 0; lane < TILE; lane++)
        rows.rows[lane] = scenario;
    EXPECT_OK(tile_load(&out->solver.scenarios, &rows, &error));
    EXPECT_OK(solver_solve(&out->solver, 0, NULL, &error));
}

static void release(solved *self)
{
    solver_release(&self->solver);
    arena_free(&self->memory);
    row_set_free(self->rows);
}

static bool accepted_as(solved *self, dipol_outcome outcome)
{
    checker *check = &self->solver.checker;
    answer *a = self->answer;
    const double *points[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++)
        points[lane] = a->claim.x;
    checker_measure(check, &self->solver.group, points);
    if (outcome == DIPOL_OPTIMAL)
        return certify_optimal(check, &a->data, &a->claim, 0, 1e-6, &a->proof);
    if (outcome == DIPOL_INFEASIBLE)
        return certify_infeasible(check, &a->data, &a->claim, 0, a->proof.slope);
    return certify_feasible(check, &a->data, &a->claim, 0) &&
           certify_ray(check, &a->data, &a->claim);
}

static void expect_rejected(solved *self, double *value, double corrupted)
{
    const double saved = *value;
    assert_true(accepted_as(self, self->answer->outcome));
    *value = corrupted;
    assert_false(accepted_as(self, self->answer->outcome));
    *value = saved;
}

/* Two buses and a line of 60 MW. Power costs 10 at the first, and 30 at the second with
 * the load. */
static dipol_problem *two_buses(void)
{
    static const double bus[] = {1, 3, 0, 0, 0, 2, 1, 100, 0, 0};
    static const double gen[] = {1, 0, 0, 0, 0, 0, 0, 1, 200, 0, 2, 0, 0, 0, 0, 0, 0, 1, 80, 0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 60, 0, 0, 0, 0, 1};
    static const double cost[] = {2, 0, 0, 2, 10, 0, 2, 0, 0, 2, 30, 0};
    const dipol_case tables = {sizeof tables, "two",           100,         {bus, 2, 5},
                               {gen, 2, 10},  {branch, 1, 11}, {cost, 2, 6}};
    dipol_problem *problem = NULL;
    EXPECT_OK(dipol_problem_from_case(&tables, NULL, &problem, &error));
    return problem;
}

/* Minimise 10 a + 30 b with a + b = 100 and scale a <= 60 scale, for a in [0, 200], b in
 * [0, 80]. */
static dipol_problem *two_columns(double scale)
{
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 2,
                         .columns = 2,
                         .column_start = (int32_t[]){0, 2, 3},
                         .row_index = (int32_t[]){0, 1, 0},
                         .value = (double[]){1, scale, 1},
                         .cost = (double[]){10, 30},
                         .lower = (double[]){0, 0},
                         .upper = (double[]){200, 80},
                         .row_lower = (double[]){100, -INFINITY},
                         .row_upper = (double[]){100, 60 * scale}};
    dipol_problem *problem = NULL;
    EXPECT_OK(dipol_problem_from_lp(&lp, NULL, &problem, &error));
    EXPECT_OK(dipol_problem_add_parameters(problem, (const char *[]){"rhs:r0"}, 1, &error));
    return problem;
}

static void for_each_problem(double load, dipol_outcome outcome, void (*corrupt)(solved *))
{
    dipol_problem *problems[] = {two_buses(), two_columns(1), two_columns(1e-6), two_columns(1e6)};
    for (size_t p = 0; p < COUNT_OF(problems); p++) {
        solved one;
        solve_one(problems[p], &load, &one);
        assert_int_equal(one.answer->outcome, outcome);
        corrupt(&one);
        release(&one);
        dipol_problem_free(problems[p]);
    }
}

static void corrupt_dispatch(solved *one)
{
    double *x = one->answer->claim.x;
    assert_true(fabs(x[0] - 60) + fabs(x[1] - 40) < 1e-9);
    expect_rejected(one, x + 1, 40 - 3e-4);
    expect_rejected(one, x + 1, 40 + 3e-4);
    expect_rejected(one, x, NAN);
    expect_rejected(one, x, INFINITY);
    /* Balanced, and either over the line's limit or too dear. */
    for (int sign = -1; sign <= 1; sign += 2) {
        x[0] = 60 + sign * 3e-4;
        x[1] = 40 - sign * 3e-4;
        assert_false(accepted_as(one, DIPOL_OPTIMAL));
    }
}

static void a_corrupted_dispatch_is_rejected(void **state)
{
    (void)state;
    for_each_problem(100, DIPOL_OPTIMAL, corrupt_dispatch);
}

static void corrupt_duals(solved *one)
{
    candidate *claim = &one->answer->claim;
    assert_int_equal(claim->slots, 2);
    const double factors[] = {0, -1, 0.9999, 1.0001, 1e300, INFINITY, NAN};
    for (size_t slot = 0; slot < claim->slots; slot++)
        for (size_t f = 0; f < COUNT_OF(factors); f++)
            expect_rejected(one, claim->y + slot, factors[f] * claim->y[slot]);
    assert_false(accepted_as(one, DIPOL_INFEASIBLE));
}

static void a_corrupted_dual_is_rejected(void **state)
{
    (void)state;
    for_each_problem(100, DIPOL_OPTIMAL, corrupt_duals);
}

static void corrupt_dual_ray(solved *one)
{
    candidate *claim = &one->answer->claim;
    double *last = claim->y + claim->slots - 1;
    const double factors[] = {0, -1, INFINITY, NAN};
    for (size_t f = 0; f < COUNT_OF(factors); f++)
        expect_rejected(one, last, factors[f] * *last);
    expect_rejected(one, claim->x, 1e4);
    assert_false(accepted_as(one, DIPOL_OPTIMAL));
}

static void a_corrupted_proof_of_infeasibility_is_rejected(void **state)
{
    (void)state;
    for_each_problem(150, DIPOL_INFEASIBLE, corrupt_dual_ray);
}

/* Minimise -a with scale (a - b) <= 0, a and b from 0 up, and c in [0, 1]. */
static void check_primal_ray(double scale)
{
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 1,
                         .columns = 3,
                         .column_start = (int32_t[]){0, 1, 2, 2},
                         .row_index = (int32_t[]){0, 0},
                         .value = (double[]){scale, -scale},
                         .cost = (double[]){-1, 0, 0},
                         .lower = (double[]){0, 0, 0},
                         .upper = (double[]){INFINITY, INFINITY, 1},
                         .row_lower = (double[]){-INFINITY},
                         .row_upper = (double[]){0}};
    dipol_problem *problem = NULL;
    EXPECT_OK(dipol_problem_from_lp(&lp, NULL, &problem, &error));
    solved one;
    solve_one(problem, dipol_problem_nominal(problem), &one);
    assert_int_equal(one.answer->outcome, DIPOL_UNBOUNDED);
    candidate *claim = &one.answer->claim;
    double *ray = claim->ray;
    ray[0] = ray[1] = 1;
    expect_rejected(&one, ray, 0);
    expect_rejected(&one, ray, -1);
    expect_rejected(&one, ray + 1, 0.9999);
    expect_rejected(&one, ray + 1, NAN);
    expect_rejected(&one, ray + 2, 1e-4);
    expect_rejected(&one, claim->x, claim->x[1] + 1);
    release(&one);
    dipol_problem_free(problem);
}

static void a_corrupted_proof_of_unboundedness_is_rejected(void **state)
{
    (void)state;
    check_primal_ray(1);
    check_primal_ray(1e6);
    check_primal_ray(1e-6);
}

/* a + b / 1e13 >= 2 with a in [0, 1] and b from 0 up. HiGHS takes that coefficient for 0. */
static void a_tiny_coefficient_does_not_pass_for_zero_in_a_ray(void **state)
{
    (void)state;
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 1,
                         .columns = 2,
                         .column_start = (int32_t[]){0, 1, 2},
                         .row_index = (int32_t[]){0, 0},
                         .value = (double[]){1, 1e-13},
                         .cost = (double[]){1, 1},
                         .lower = (double[]){0, 0},
                         .upper = (double[]){1, INFINITY},
                         .row_lower = (double[]){2},
                         .row_upper = (double[]){INFINITY}};
    dipol_problem *problem = NULL;
    EXPECT_OK(dipol_problem_from_lp(&lp, NULL, &problem, &error));
    solved one;
    solve_one(problem, dipol_problem_nominal(problem), &one);
    assert_int_not_equal(one.answer->outcome, DIPOL_INFEASIBLE);
    release(&one);
    dipol_problem_free(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_corrupted_dispatch_is_rejected),
        cmocka_unit_test(a_corrupted_dual_is_rejected),
        cmocka_unit_test(a_corrupted_proof_of_infeasibility_is_rejected),
        cmocka_unit_test(a_corrupted_proof_of_unboundedness_is_rejected),
        cmocka_unit_test(a_tiny_coefficient_does_not_pass_for_zero_in_a_ray),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

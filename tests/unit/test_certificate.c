/* The checker accepts a true answer, and rejects it once any part has been corrupted. */
#include "grid/rows.h"
#include "solve/solver.h"
#include "support_engine_corridor.h"

#include <math.h>
#include <string.h>

#define GAP 1e-6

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
    solver_settings settings = {.gap = GAP};
    if (problem->kind->share)
        EXPECT_OK(problem->kind->share(problem, NULL, 1, &out->memory, &settings.shared, &error));
    EXPECT_OK(row_set_create(problem, NULL, 0, false, &out->rows, &error));
    EXPECT_OK(solver_create(out->rows, settings, &out->memory, &out->solver, &error));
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

/* Asks the families about the claim's point and prices, as a round of the solver does. */
static evidence gather_evidence(solved *self)
{
    solver *s = &self->solver;
    const row_prices prices[GROUP] = {answer_prices(self->answer)};
    double terms[GROUP] = {0}, worst = NEGLIGIBLE_VIOLATION;
    s->view.points[0] = point_of(&self->answer->set);
    EXPECT_OK(view_find_violated(&s->view, 1, s->violated, &error));
    EXPECT_OK(view_price_columns(&s->view, 1, prices, terms, s->entering, &error));
    for (size_t i = 0; i < s->violated->count; i++)
        worst = fmax(worst, s->violated->items[i].by);
    return (evidence){&s->view, 0, worst, terms[0], NULL};
}

static bool accepted_as(solved *self, dipol_outcome outcome)
{
    solver *s = &self->solver;
    working_set *set = &self->answer->set;
    set->claim = outcome;
    if (!working_set_is_dense(set)) {
        EXPECT_OK(write_explicit_form(s, 0, &error));
        return explicit_verify(s->form.checker, &s->form.program, &s->form.claim, GAP);
    }
    const evidence found = gather_evidence(self);
    assert_true(checker_reserve(&s->checker, set));
    if (outcome == DIPOL_OPTIMAL)
        return certify_optimal(&s->checker, set, &found, GAP, &self->answer->proof);
    return certify_infeasible(&s->checker, set, &found);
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
    const dipol_case tables = {.size = sizeof tables,
                               .name = "two",
                               .base_mva = 100,
                               .bus = {bus, 2, 5},
                               .gen = {gen, 2, 10},
                               .branch = {branch, 1, 11},
                               .gencost = {cost, 2, 6}};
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
    double *x = one->answer->set.x;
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

/* The judge of explicit rows may prove the point optimal from a dual that is nearly right, with the
 * limits that the rows and the cost imply. Its bound must then be valid. */
static void expect_rejected_or_harmless(solved *self, size_t slot, double corrupted)
{
    working_set *set = &self->answer->set;
    const explicit_claim *judged = &self->solver.form.claim;
    const double right = set->y[slot];
    set->y[slot] = corrupted;
    if (accepted_as(self, DIPOL_OPTIMAL)) {
        assert_false(working_set_is_dense(set));
        assert_true(judged->bound <= 1800 && judged->bound >= 1800 * (1 - GAP));
        assert_true(fabs(judged->y[slot] - right) <= 2e-4 * fabs(right));
    }
    set->y[slot] = right;
}

static void corrupt_duals(solved *one)
{
    working_set *claim = &one->answer->set;
    assert_int_equal(claim->count, 2);
    const double factors[] = {0, -1, 0.9999, 1.0001, 1e300, INFINITY, NAN};
    for (size_t slot = 0; slot < claim->count; slot++)
        for (size_t f = 0; f < COUNT_OF(factors); f++)
            expect_rejected_or_harmless(one, slot, factors[f] * claim->y[slot]);
    assert_true(accepted_as(one, DIPOL_OPTIMAL));
    assert_false(accepted_as(one, DIPOL_INFEASIBLE));
}

static void a_corrupted_dual_is_rejected(void **state)
{
    (void)state;
    for_each_problem(100, DIPOL_OPTIMAL, corrupt_duals);
}

static void corrupt_dual_ray(solved *one)
{
    working_set *claim = &one->answer->set;
    double *last = claim->y + claim->count - 1;
    const double factors[] = {0, -1, INFINITY, NAN};
    for (size_t f = 0; f < COUNT_OF(factors); f++)
        expect_rejected(one, last, factors[f] * *last);
    if (working_set_is_dense(claim)) /* the other judge moves x into its limits */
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
    working_set *claim = &one.answer->set;
    double *ray = one.solver.form.claim.ray;
    static const double wrong[][2] = {{0, 1}, {-1, 1}, {1, 0.9999}, {1, NAN}};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        memcpy(ray, wrong[i], sizeof wrong[i]);
        assert_false(accepted_as(&one, DIPOL_UNBOUNDED));
    }
    ray[0] = 1;
    ray[1] = 1.0001;
    ray[2] = 1e-4; /* it runs into a limit, and must not stay in the proof */
    assert_true(!accepted_as(&one, DIPOL_UNBOUNDED) || ray[2] == 0);
    ray[2] = 0;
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

/* The line's price of -20 is turned round, in a program where the line has no lower limit. */
static void a_dual_that_picks_an_infinite_side_proves_nothing(void **state)
{
    (void)state;
    dipol_problem *problem = two_buses();
    solved one;
    solve_one(problem, &(double){100}, &one);
    working_set *set = &one.answer->set;
    set->row_lower[1] = -INFINITY;
    assert_true(accepted_as(&one, DIPOL_OPTIMAL) && set->y[1] < 0);
    set->y[0] = 10;
    set->y[1] = 1e-300;
    assert_false(accepted_as(&one, DIPOL_OPTIMAL));
    assert_false(accepted_as(&one, DIPOL_INFEASIBLE));
    release(&one);
    dipol_problem_free(problem);
}

/* At 1e9 $/MWh, a shortfall that is within the tolerance saves more than the whole cost. */
static void a_cost_below_a_valid_bound_is_rejected(void **state)
{
    (void)state;
    dipol_problem *problem = two_buses();
    problem->columns.field[FIELD_COST][1] = 1e9;
    solved one;
    solve_one(problem, &(double){60 + 1.0 / 1024}, &one);
    working_set *set = &one.answer->set;
    assert_int_equal(one.answer->outcome, DIPOL_OPTIMAL);
    assert_true(fabs(one.answer->proof.objective - (600 + 1e9 / 1024)) < 1);
    set->x[1] -= 2e-5;
    const evidence found = gather_evidence(&one);
    assert_true(certify_feasible(set, &found));
    assert_false(accepted_as(&one, DIPOL_OPTIMAL));
    release(&one);
    dipol_problem_free(problem);
}

/* Solves the corridor with everything in service. */
static specimen *solve_corridor(const char *changes, const double *scenario, double optimum,
                                solved *out)
{
    specimen *study = corridor(changes);
    solve_one(study->problem, scenario, out);
    assert_int_equal(out->answer->outcome, DIPOL_OPTIMAL);
    assert_true(fabs(out->answer->proof.objective - optimum) <= GAP * optimum);
    assert_true(accepted_as(out, DIPOL_OPTIMAL));
    return study;
}

/* The last 20 MW come at 260 $/MWh over the overloaded lines, and no shedding is in the set. */
static void an_optimum_that_lacks_a_cheaper_shed_column_is_rejected(void **state)
{
    (void)state;
    const double scenario[CORRIDOR_WIDTH] = {200, 1, 1};
    solved one;
    specimen *study =
        solve_corridor("shed-cost=5000", scenario, 700 + 2400 + 30 * 160 + 20 * 260, &one);
    working_set *set = &one.answer->set;
    const int32_t shed = working_set_place(set, bus_relief_id(1, RELIEF_SHED));
    if (shed >= 0) { /* takes it out, by giving its place to the bus that has no load */
        set->extra[(size_t)shed - set->first_extra] = bus_relief_id(0, RELIEF_SHED);
        set->field[FIELD_UPPER][shed] = 0;
    }
    double *cost = ((grid_spec *)study->problem->spec)->formulation.relief_cost + RELIEF_SHED;
    for (int cheaper = 0; cheaper < 2; cheaper++) {
        *cost = cheaper ? 259.99 : 260.01;
        list_price_windows(study->problem, study->problem->detail);
        assert_int_equal(accepted_as(&one, DIPOL_OPTIMAL), !cheaper);
    }
    release(&one);
    specimen_free(study);
}

/* The secure transfer of 60 MW is worth 20 $/MWh. It would pay to overload each of the three lines
 * by half a MW if that cost less than 40 / 3. */
static void prices_above_the_cost_of_an_overload_are_rejected(void **state)
{
    (void)state;
    const double scenario[CORRIDOR_WIDTH] = {100, 1, 1};
    solved one;
    specimen *study = solve_corridor("", scenario, 700 + 30 * 30, &one);
    working_set *set = &one.answer->set;
    assert_false(admit_prices(set));
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->slack_of[slot] >= 0)
            set->field[FIELD_COST][set->slack_of[slot]] = 13;
    assert_true(admit_prices(set));
    assert_false(accepted_as(&one, DIPOL_OPTIMAL));
    release(&one);
    specimen_free(study);
}

/* All 80 MW from the cheap unit is the optimum until a line may fail. */
static bool accepts_the_insecure_dispatch(const char *changes)
{
    const double scenario[CORRIDOR_WIDTH] = {80, 1, 1};
    specimen *study = corridor(changes);
    solved one;
    solve_one(study->problem, scenario, &one);
    working_set *set = &one.answer->set;
    memset(set->x, 0, working_set_columns(set) * sizeof *set->x);
    memcpy(set->x, (double[]){80, 0, 10}, 3 * sizeof *set->x);
    for (size_t slot = 0; slot < set->count; slot++)
        set->y[slot] = family_of(set->rows[slot]->id) == BALANCE_ROWS ? 10 : 0;
    const bool accepted = accepted_as(&one, DIPOL_OPTIMAL);
    release(&one);
    specimen_free(study);
    return accepted;
}

static void a_dispatch_that_breaks_a_limit_after_an_outage_is_rejected(void **state)
{
    (void)state;
    assert_true(accepts_the_insecure_dispatch("emergency-rating=1.1667"));
    assert_false(accepts_the_insecure_dispatch("emergency-rating=1.1666"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_corrupted_dispatch_is_rejected),
        cmocka_unit_test(a_corrupted_dual_is_rejected),
        cmocka_unit_test(a_corrupted_proof_of_infeasibility_is_rejected),
        cmocka_unit_test(a_corrupted_proof_of_unboundedness_is_rejected),
        cmocka_unit_test(a_tiny_coefficient_does_not_pass_for_zero_in_a_ray),
        cmocka_unit_test(a_dual_that_picks_an_infinite_side_proves_nothing),
        cmocka_unit_test(a_cost_below_a_valid_bound_is_rejected),
        cmocka_unit_test(an_optimum_that_lacks_a_cheaper_shed_column_is_rejected),
        cmocka_unit_test(prices_above_the_cost_of_an_overload_are_rejected),
        cmocka_unit_test(a_dispatch_that_breaks_a_limit_after_an_outage_is_rejected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Solutions and bounds on random problems, against a second statement of each that HiGHS solves. */
#include "proxy/model.h"
#include "support_device.h"
#include "support_engine_reference.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { NEAR = 5, FAR = 6, SCENARIOS = 1 + NEAR + FAR };

static size_t outcomes_seen[DIPOL_FAILED + 1], models_seen;

static double tolerance_at(double cost)
{
    return 2e-6 * fmax(1, fabs(cost));
}

static void check_outcome(const dipol_results *got, size_t s, optimum expected, double sense)
{
    if (got->outcome[s] != (int32_t)expected.outcome) {
        complain("the outcome is %d, and not %d", got->outcome[s], expected.outcome);
    } else if (expected.outcome == DIPOL_OPTIMAL) {
        const double tolerance = tolerance_at(expected.cost);
        expect_near("the cost", sense * got->objective[s], expected.cost, tolerance);
        expect_between("the proven bound", sense * got->bound[s], expected.cost - tolerance,
                       expected.cost + tolerance);
        expect_between("the gap", got->gap[s], 0, 1e-6);
    } else if (!isnan(got->objective[s]) || !isnan(got->bound[s])) {
        complain("there is a cost, and no optimum");
    }
}

static void check_duals(const specimen *self, program *p, const dipol_results *got, size_t s)
{
    const size_t count = dipol_problem_count(self->problem, DIPOL_DUALS), n = p->primal_count;
    const double *duals = got->duals + s * count, *zl = duals + count - 2 * n, *zu = zl + n;
    const double bound = p->sense * got->bound[s];
    quad *aty;
    const quad value =
        program_lagrangian(p, got->prices + s * p->price_count, duals, count, 1e-6, &aty);
    expect_near("L(y)", (double)value, bound, tolerance_at(bound));
    for (size_t j = 0; j < n; j++) {
        const program_column *c = p->columns + j;
        const double z = c->cost + 2 * c->square * got->primal[s * n + j] - (double)aty[j];
        if (!c->points)
            expect_near("zl - zu", zl[j] - zu[j], z, 1e-7 * (c->scale + fabs((double)aty[j])));
        expect_between("the lesser of zl and zu", fmin(zl[j], zu[j]), 0, 0);
    }
}

/* A price is a subgradient, which makes it the finite difference wherever that is unique. */
static void check_price(program *p, size_t i, double price, double cost)
{
    const program_row saved = p->rows[i];
    for (int sign = -1; sign <= 1; sign += 2) {
        const double step = sign * 0.25 * saved.scale;
        p->rows[i].lower = saved.lower + step;
        p->rows[i].upper = saved.upper + step;
        expect_between("the cost after a step", program_solve(p).cost,
                       cost + p->sense * price * step - tolerance_at(cost), INFINITY);
    }
    p->rows[i] = saved;
}

/* The program must stay feasible when it is held to the reported point and flows. */
static void check_point(program *p, const double *primal, const double *flows, double objective)
{
    quad cost = p->offset;
    for (size_t j = 0; j < p->primal_count; j++) {
        program_column *c = p->columns + j;
        const double leeway = 1e-9 / c->scale;
        expect_between("a column", primal[j], c->lower - leeway, c->upper + leeway);
        cost += column_cost(c, primal[j]);
        *c = (program_column){.lower = primal[j], .upper = primal[j], .scale = c->scale};
    }
    expect_near("the point's cost", (double)cost, objective, 0.5 * tolerance_at(objective));
    const size_t first_flow = p->row_count - p->flow_count;
    for (size_t i = 0; i < p->row_count; i++) {
        program_row *row = p->rows + i;
        const double leeway = 1e-4 * row->scale;
        const double value =
            i < first_flow ? (double)row->lower : flows[i - first_flow] - row->flow_offset;
        expect_between("a flow", value, (double)row->lower - leeway, (double)row->upper + leeway);
        row->lower = value - leeway;
        row->upper = value + leeway;
    }
    if (program_solve(p).outcome != DIPOL_OPTIMAL)
        complain("the flows are not those of the point");
}

static void check_solution(const specimen *self, const double *scenario, const dipol_results *got,
                           size_t s)
{
    program p = program_of(self, scenario);
    const double cost = p.sense * got->objective[s];
    check_duals(self, &p, got, s);
    if (p.price_count > 0)
        check_price(&p, s % p.price_count, got->prices[s * p.price_count + s % p.price_count],
                    cost);
    check_point(&p, got->primal + s * p.primal_count, got->flows + s * p.flow_count, cost);
    arena_free(&p.memory);
}

/* The problem as written, scenarios like those of training, and some far from them. */
static dipol_scenarios mixed_scenarios(specimen *self)
{
    const dipol_scenarios all = draw_scenarios(self, SCENARIOS, 0.2);
    const size_t bytes = all.width * sizeof(double);
    memcpy((void *)scenario_at(&all, 0), dipol_problem_nominal(self->problem), bytes);
    memcpy((void *)scenario_at(&all, 1 + NEAR), draw_scenarios(self, FAR, 2).values, FAR * bytes);
    return all;
}

static void check_solves(specimen *self, const dipol_model *model, const char *settings,
                         const dipol_scenarios *scenarios, const optimum *expected, bool in_detail)
{
    dipol_results got = results_for(&self->memory, self->problem, scenarios->count);
    got.flows = in_detail ? got.flows : NULL; /* without them, the checker takes a shorter way */
    got = solve_into(got, self, model, settings, scenarios);
    for (size_t s = 0; s < scenarios->count; s++) {
        set_subject("scenario %zu, %s %s", s, model ? "a model" : "no model", settings);
        check_outcome(&got, s, expected[s], self->lp.maximise ? -1 : 1);
        if (in_detail && got.outcome[s] == DIPOL_OPTIMAL)
            check_solution(self, scenario_at(scenarios, s), &got, s);
    }
}

static void check_bounds(specimen *self, const dipol_model *model, const char *settings,
                         const dipol_scenarios *scenarios, const optimum *expected)
{
    const dipol_results got = bound_all(&self->memory, model, settings, scenarios);
    for (size_t s = 0; s < scenarios->count; s++) {
        set_subject("scenario %zu, %s", s, settings);
        const double cost = expected[s].cost;
        expect_between("the bound", (self->lp.maximise ? -1 : 1) * got.bound[s],
                       cost == -INFINITY ? cost : -DBL_MAX,
                       isinf(cost) ? cost : cost + 1e-6 + 1e-9 * fabs(cost));
    }
}

static void check_model(specimen *self, const dipol_model *model, const dipol_scenarios *scenarios,
                        const optimum *expected)
{
    check_bounds(self, model, "", scenarios, expected);
    check_bounds(self, model, on_device(""), scenarios, expected);
    check_solves(self, model, on_device(""), scenarios, expected, self->seed % 4 == 2);
    check_solves(self, model, "start=previous", scenarios, expected, false);
    check_solves(self, model, "start=network", scenarios, expected, self->seed % 4 == 1);
    if (model->pool.count > 0)
        check_solves(self, model, "start=pool", scenarios, expected, self->seed % 4 == 3);
    models_seen++;
}

static void check_specimen(specimen *self)
{
    const dipol_scenarios scenarios = mixed_scenarios(self);
    optimum expected[SCENARIOS];
    for (size_t s = 0; s < SCENARIOS; s++) {
        program p = program_of(self, scenario_at(&scenarios, s));
        expected[s] = program_solve(&p);
        outcomes_seen[expected[s].outcome]++;
        arena_free(&p.memory);
    }
    check_solves(self, NULL, "", &scenarios, expected, self->seed % 2 == 0);
    check_solves(self, NULL, on_device(""), &scenarios, expected, self->seed % 2 == 1);
    dipol_model *model =
        train_unless_refused(self, self->seed % 4 ? "steps=0 pool=16" : "steps=1 pool=16");
    if (model)
        check_model(self, model, &scenarios, expected);
    dipol_model_free(model);
    specimen_free(self);
}

static void check_many(uint64_t count, void (*check)(uint64_t))
{
    memset(outcomes_seen, 0, sizeof outcomes_seen);
    models_seen = 0;
    for_each_seed(count, check);
    assert_true(outcomes_seen[DIPOL_OPTIMAL] && outcomes_seen[DIPOL_INFEASIBLE] && models_seen);
}

static void check_linear_grid(uint64_t seed)
{
    check_specimen(random_grid(seed, (grid_traits){.buses = 1 + seed % 13}));
}

static void check_curved_grid(uint64_t seed)
{
    check_specimen(random_grid(seed, (grid_traits){.buses = 1 + seed % 11, .curved = true}));
}

static void check_lp(uint64_t seed)
{
    check_specimen(random_lp(seed, false));
}

static void grids_with_linear_and_piecewise_costs_agree_with_the_angle_form(void **state)
{
    (void)state;
    check_many(40, check_linear_grid);
}

static void grids_with_quadratic_costs_agree_with_the_angle_form(void **state)
{
    (void)state;
    check_many(12, check_curved_grid);
}

static void linear_programs_of_every_kind_agree_with_highs(void **state)
{
    (void)state;
    check_many(60, check_lp);
    assert_true(outcomes_seen[DIPOL_UNBOUNDED] > 0);
}

static void check_congested_grid(uint64_t seed)
{
    specimen *self =
        random_grid(seed, (grid_traits){.buses = 400, .plain = true, .congested = true});
    const dipol_scenarios scenarios = draw_scenarios(self, 2, 0.3);
    const dipol_results got = solve_all(self, NULL, "", &scenarios);
    const size_t count = dipol_problem_count(self->problem, DIPOL_DUALS);
    for (size_t s = 0; s < scenarios.count; s++) {
        program p = program_of(self, scenario_at(&scenarios, s));
        check_outcome(&got, s, program_solve(&p), 1);
        double binding = 0;
        for (size_t i = 0; i < p.flow_count; i++)
            binding += fabs(got.duals[s * count + 1 + i]) > 0;
        expect_between("the number of binding lines", binding, 200, INFINITY);
        arena_free(&p.memory);
    }
    expect_near("the number handed to HiGHS", (double)got.highs_scenarios, 0, 0);
    specimen_free(self);
}

static void hundreds_of_binding_lines_are_solved_without_highs(void **state)
{
    (void)state;
    for_each_seed(1, check_congested_grid);
}

/* A demand of 1e5 is met from a cheap source that has run dry, or from a dear one. The cheap one's
 * row gives its column a limit of almost 0, which must not take over the row's price. */
static void a_derived_limit_never_carries_a_price(void **state)
{
    (void)state;
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 3,
                         .columns = 2,
                         .column_start = (int32_t[]){0, 2, 4},
                         .row_index = (int32_t[]){0, 2, 1, 2},
                         .value = (double[]){1, 1, 1, 1},
                         .cost = (double[]){1, 3},
                         .lower = (double[]){0, 0},
                         .upper = (double[]){INFINITY, INFINITY},
                         .row_lower = (double[]){-INFINITY, -INFINITY, 1e5},
                         .row_upper = (double[]){0, 1e6, INFINITY}};
    specimen self = {0};
    EXPECT_OK(dipol_problem_from_lp(&lp, NULL, &self.problem, &error));
    const dipol_scenarios as_written = draw_scenarios(&self, 1, 0);
    const dipol_results got = solve_all(&self, NULL, "", &as_written);
    assert_true(fabs(got.objective[0] - 3e5) < 1e-6 && fabs(got.prices[2] - 3) < 1e-9);
    assert_true(got.prices[0] < -2 + 1e-9);
    dipol_problem_free(self.problem);
    arena_free(&self.memory);
}

static void check_order_and_threads(uint64_t seed)
{
    enum { COUNT = 2 * DIPOL_BLOCK + 13 };
    specimen *self = seed % 2 ? random_lp(seed, true)
                              : random_grid(seed, (grid_traits){.buses = 12, .plain = true});
    dipol_model *model = train_briefly(self, "steps=0");
    const dipol_scenarios scenarios = draw_scenarios(self, COUNT, 0.6);
    const dipol_scenarios reversed = draw_scenarios(self, COUNT, 0);
    for (size_t s = 0; s < COUNT; s++)
        memcpy((void *)scenario_at(&reversed, COUNT - 1 - s), scenario_at(&scenarios, s),
               scenarios.width * sizeof(double));
    const dipol_results one = solve_all(self, model, "", &scenarios);
    const dipol_results three = solve_all(self, model, "threads=3", &scenarios);
    const dipol_results turned = solve_all(self, model, "", &reversed);
    for (size_t s = 0; s < COUNT; s++) {
        const optimum first = {(dipol_outcome)one.outcome[s], one.objective[s]};
        check_outcome(&three, s, first, 1);
        check_outcome(&turned, COUNT - 1 - s, first, 1);
    }
    if (one.highs_scenarios == 0)
        assert_memory_equal(one.objective, three.objective, COUNT * sizeof(double));
    if (model)
        assert_memory_equal(bound_all(&self->memory, model, "", &scenarios).bound,
                            bound_all(&self->memory, model, "threads=3", &scenarios).bound,
                            COUNT * sizeof(double));
    dipol_model_free(model);
    specimen_free(self);
}

static void results_do_not_depend_on_threads_or_on_the_order_of_rows(void **state)
{
    (void)state;
    for_each_seed(4, check_order_and_threads);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(grids_with_linear_and_piecewise_costs_agree_with_the_angle_form),
        cmocka_unit_test(grids_with_quadratic_costs_agree_with_the_angle_form),
        cmocka_unit_test(linear_programs_of_every_kind_agree_with_highs),
        cmocka_unit_test(hundreds_of_binding_lines_are_solved_without_highs),
        cmocka_unit_test(a_derived_limit_never_carries_a_price),
        cmocka_unit_test(results_do_not_depend_on_threads_or_on_the_order_of_rows),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

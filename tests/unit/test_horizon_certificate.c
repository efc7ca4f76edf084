/* The certificate of a horizon, on claims and data that are corrupted after a solve. */
#include "base/random.h"
#include "horizon/state.h"
#include "support_tables.h"
#include "workspace/workspace.h"

#include <string.h>

/* The last stage is partly empty. */
enum { STEPS = GROUP + 3, TRIALS = 300 };
static const double loads[STEPS] = {50, 150, 60, 40, 160, 140, 30, 90, 170, 80, 120};
static const double hours[STEPS] = {1, 1, 2, 0.5, 1, 1, 1, 3, 1, 1, 1};
static const double weights[STEPS] = {1, 2, 2, 0.5, 1, 4, 1, 3, 1, 2, 1};

typedef struct fixture {
    dipol_problem *problem;
    dipol_workspace *workspace;
    dipol_scenarios table;
    horizon_solver *solving;
    dipol_outcome outcome;
} fixture;

/* 100 MW at 10 $/MWh behind a line of 90 MW, and 200 MW at 50. The ramp and the budget bind. */
static void solve(fixture *f, const char *budgets)
{
    static const double bus[] = {1, 3, 0,   0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9,
                                 2, 1, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9};
    static const double gen[] = {1, 0, 0, 0, 0, 1, 100, 1, 100, 0,
                                 2, 0, 0, 0, 0, 1, 100, 1, 200, 0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360};
    static const double cost[] = {2, 0, 0, 2, 10, 0, 2, 0, 0, 2, 50, 0};
    const char *const files[][2] = {{"storage",
                                     "name,bus,power,energy,charge_efficiency,loss,initial,final\n"
                                     "cyclic,2,20,30,0.9,0.01,,\nlake,1,11,70,0.8,0,33,21\n"},
                                    {"ramps", "unit,up,down\n2,45,45\n"},
                                    {"budgets", budgets}};
    const dipol_case tables = {.size = sizeof tables,
                               .base_mva = 100,
                               .bus = {bus, 2, 13},
                               .gen = {gen, 2, 10},
                               .branch = {branch, 1, 13},
                               .gencost = {cost, 2, 6}};
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        put_file(files[i][0], files[i][1], strlen(files[i][1]));
        assert_int_equal(options_set(&options, files[i][0], files[i][0], NULL), DIPOL_OK);
    }
    *f = (fixture){.table = {.values = loads, .count = STEPS, .width = 1}};
    assert_int_equal(dipol_problem_from_case(&tables, &options, &f->problem, NULL), DIPOL_OK);
    assert_int_equal(dipol_workspace_for_problem(f->problem, &options, &f->workspace, NULL),
                     DIPOL_OK);
    assert_int_equal(workspace_prepare_solvers(f->workspace, NULL), DIPOL_OK);
    assert_int_equal(horizon_solver_create(parallel_solver_rows(f->workspace->solvers),
                                           parallel_solver_settings(f->workspace->solvers), 1,
                                           &f->solving, NULL),
                     DIPOL_OK);
    const horizon steps = {.table = &f->table,
                           .count = STEPS,
                           .kept = STEPS,
                           .hours = hours,
                           .weights = weights,
                           .budget_share = 1};
    result_target target = {0};
    assert_int_equal(find_outcome(f->solving, &steps, (horizon_watch){0}, &target, NULL), DIPOL_OK);
    assert_false(f->solving->needed_highs);
    f->outcome = target.outcome;
}

static const char binding_budget[] = "name,unit,max\ncoal,1,1400\n";
static const char impossible_budget[] = "name,unit,max\nfuel,1,1000\nfuel,2,\n";

static void release(fixture *f)
{
    drop_horizon(f->solving);
    horizon_solver_free(f->solving);
    dipol_workspace_free(f->workspace);
    dipol_problem_free(f->problem);
}

static bool is_certified(const fixture *f)
{
    bool holds = false;
    assert_int_equal(certify_horizon(f->solving, &holds, NULL), DIPOL_OK);
    return holds;
}

static void shift_value(stage *one, size_t column, size_t lane, double by)
{
    one->lower[column].at[lane] += by;
    one->upper[column].at[lane] += by;
}

static void moving_any_output_level_or_spill_voids_the_certificate(void **state)
{
    (void)state;
    fixture f;
    solve(&f, binding_budget);
    size_t moved = 0;
    for (size_t t = 0; t < STEPS; t++) {
        stage *one = f.solving->method.stages + t / GROUP;
        for (size_t j = 0; j < one->all_columns; j++)
            for (int sign = -1; sign <= 1 && family_of(one->column_ids[j]) < OWN_SLACKS;
                 sign += 2) {
                const lanes lower = one->lower[j], upper = one->upper[j];
                shift_value(one, j, t % GROUP, sign * 1e-3);
                assert_false(is_certified(&f));
                one->lower[j] = lower;
                one->upper[j] = upper;
                moved++;
            }
    }
    assert_int_equal(moved, 2 * STEPS * (2 + 2 * 4));
    assert_true(is_certified(&f));
    release(&f);
}

/* A tighter limit makes the point infeasible, and a wider one dearer than the optimum. */
static void moving_any_limit_that_binds_voids_the_certificate(void **state)
{
    (void)state;
    fixture f;
    solve(&f, binding_budget);
    const step_links *links = &f.problem->links;
    const double *limits[] = {&links->stores[0].attribute[STORE_ENERGY].value,
                              &links->stores[1].initial, &links->stores[1].final,
                              &links->ramps->up.value, &links->budgets->most};
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        for (int sign = -1; sign <= 1; sign += 2) {
            const double limit = *limits[i];
            *(double *)limits[i] += sign * 0.1;
            assert_false(is_certified(&f));
            *(double *)limits[i] = limit;
        }
    assert_true(is_certified(&f));
    release(&f);
}

static void disturb_prices(const fixture *f, random_stream *stream, double size)
{
    for (stage *one = f->solving->method.stages;
         one < f->solving->method.stages + f->solving->group_count; one++)
        for (size_t at = 0; at < one->system.rows * GROUP; at++)
            if (random_bits(stream) % 4 == 0)
                one->kept_y[at / GROUP].at[at % GROUP] += random_between(stream, -size, size);
}

/* The dispatch is feasible, so no bound may lie above its cost, and no ray may hold. */
static void no_prices_prove_more_than_is_true(void **state)
{
    (void)state;
    size_t refused = 0;
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        fixture f;
        solve(&f, binding_budget);
        const double optimum = f.solving->proof.objective;
        random_stream stream = random_start(trial, 0, 0);
        disturb_prices(&f, &stream, pow(10, random_between(&stream, -14, 2)));
        refused += !is_certified(&f);
        assert_true(f.solving->proof.bound <= optimum * (1 + 1e-13));
        f.solving->is_ray = true;
        assert_false(is_certified(&f));
        release(&f);
    }
    assert_in_range(refused, TRIALS / 10, TRIALS - TRIALS / 10);
}

static void the_last_resort_proves_the_same_outcome(void **state)
{
    (void)state;
    const char *const budgets[] = {binding_budget, impossible_budget};
    for (size_t i = 0; i < COUNT_OF(budgets); i++) {
        fixture f;
        solve(&f, budgets[i]);
        assert_int_equal(f.outcome, i == 0 ? DIPOL_OPTIMAL : DIPOL_INFEASIBLE);
        const double cost = f.solving->proof.objective;
        dipol_outcome outcome = DIPOL_FAILED;
        assert_int_equal(
            solve_stages_by_highs(f.solving, f.solving->method.usual, 1, &outcome, NULL), DIPOL_OK);
        assert_int_equal(outcome, f.outcome);
        assert_true(f.solving->needed_highs);
        assert_true(i > 0 || fabs(f.solving->proof.objective - cost) <= 1e-9 * cost);
        release(&f);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(moving_any_output_level_or_spill_voids_the_certificate),
        IN_FOLDER(moving_any_limit_that_binds_voids_the_certificate),
        IN_FOLDER(no_prices_prove_more_than_is_true),
        IN_FOLDER(the_last_resort_proves_the_same_outcome),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

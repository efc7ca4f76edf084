/* A device against the CPU. test_solve.c and test_validity.c hold it against HiGHS and against
 * quadruple precision. */
#include "device/batch.h"
#include "solve/findings.h"
#include "support_device.h"
#include "support_engine_corridor.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { SCENARIOS = 150 };

/* How many scenarios a test has given to the device, and how many that has left to the CPU. */
static uint64_t offered, left;

static void check_many(uint64_t seeds, void (*check)(uint64_t), double most_left)
{
    offered = left = 0;
    for_each_seed(seeds, check);
    assert_true(offered > 0);
    assert_in_range(left, 0, (uint64_t)(most_left * (double)offered));
}

static void expect_same_rows(const char *what, const double *got, const double *expected,
                             size_t count, double tolerance)
{
    for (size_t i = 0; i < count && expected; i++)
        if (!(isnan(got[i]) && isnan(expected[i])) && got[i] != expected[i])
            expect_near(what, got[i], expected[i], tolerance * fmax(1, fabs(expected[i])));
}

/* ---- Bounds ---- */

/* With `same_y`, both take the same way to their y, and so give the same prices. */
static void compare_bounds(specimen *self, const dipol_model *model, const char *settings,
                           const dipol_scenarios *scenarios, bool same_y)
{
    const dipol_results ours = bound_all(&self->memory, model, settings, scenarios);
    const dipol_results theirs = bound_all(&self->memory, model, on_device(settings), scenarios);
    const dipol_results solved = solve_all(self, NULL, "", scenarios);
    const double sense = self->lp.maximise ? -1 : 1;
    for (size_t s = 0; s < scenarios->count; s++) {
        const double size = fmax(1, fabs(ours.bound[s]));
        if (solved.outcome[s] == DIPOL_OPTIMAL)
            expect_between("the bound", sense * theirs.bound[s],
                           sense * ours.bound[s] - (same_y ? 1e-3 : 1e-7) * size,
                           sense * solved.objective[s] + 1e-7 * size);
    }
    expect_near("the far scenarios", (double)theirs.far_scenarios, (double)ours.far_scenarios, 0);
    offered += scenarios->count;
    left += theirs.cpu_scenarios;
    if (!same_y || model->pool.count > 0 || model->network_count > 1)
        return;
    const size_t count = scenarios->count;
    expect_same_rows("a bound", theirs.bound, ours.bound, count, 1e-3);
    expect_same_rows("a price", theirs.prices, ours.prices,
                     count * problem_count(self->problem, DIPOL_PRICES), 1e-2);
    expect_same_rows("a dual", theirs.duals, ours.duals,
                     count * problem_count(self->problem, DIPOL_DUALS), 1e-2);
}

static void check_model_kinds(uint64_t seed)
{
    static const char *const kinds[] = {
        "steps=0 pool=0", "steps=2 pool=0", "steps=0 pool=8",         "preset=paper",
        "method=dc3",     "method=penalty", "method=dc3 preset=paper"};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        const bool curved = seed % 3 == 2 && kind < 4;
        specimen *self = seed % 3 == 0 ? random_lp(seed, seed % 2)
                                       : random_grid(seed, (grid_traits){9, .curved = curved});
        set_subject("%s", kinds[kind]);
        dipol_model *model = train_unless_refused(self, kinds[kind]);
        const dipol_scenarios scenarios = draw_scenarios(self, 24, 0.2);
        if (model)
            compare_bounds(self, model, "finish=off", &scenarios, true);
        dipol_model_free(model);
        specimen_free(self);
    }
}

static void every_kind_of_model_predicts_as_on_the_cpu(void **state)
{
    (void)state;
    check_many(6, check_model_kinds, 0.1);
}

static void check_pivoted(uint64_t seed)
{
    static const char *const studies[] = {"", "vary=pmax=0.2,cost=0.3", "shed-cost=500",
                                          "overload-cost=80",
                                          "contingencies=all overload-cost=300"};
    specimen *self = linear_grid(seed, 30, true, studies[seed % COUNT_OF(studies)]);
    dipol_model *model = train_briefly(self, "steps=0 pool=4");
    model->finishing = (finishing_plan){INFINITY, -INFINITY, 1, 1};
    const dipol_scenarios scenarios = draw_scenarios(self, SCENARIOS, 0.2);
    compare_bounds(self, model, "", &scenarios, false);
    dipol_model_free(model);
    specimen_free(self);
}

static void pivots_make_bounds_at_least_as_tight_as_the_cpus(void **state)
{
    (void)state;
    check_many(10, check_pivoted, 0.05);
}

static void check_corridor(uint64_t seed)
{
    specimen *self = corridor(seed ? "spill-cost=40" : "");
    EXPECT_OK(dipol_problem_add_parameters(self->problem, (const char *[]){"rate:1"}, 1, &error));
    const dipol_scenarios three = corridor_scenarios(self, SCENARIOS);
    dipol_scenarios scenarios = three;
    double *values = NEW(&self->memory, double, SCENARIOS * ++scenarios.width);
    for (size_t s = 0; s < SCENARIOS; s++) {
        memcpy(values + s * scenarios.width, scenario_at(&three, s), three.width * sizeof *values);
        values[s * scenarios.width + three.width] = s % 7 ? 20 + (double)(s % 30) : 0;
    }
    scenarios.values = values;
    dipol_model *model = NULL;
    const dipol_options options = options_from("epochs=2 steps=1");
    EXPECT_OK(dipol_train(self->problem, &scenarios, &options, &model, &error));
    compare_bounds(self, model, "finish=off", &scenarios, true);
    compare_bounds(self, model, "", &scenarios, false);
    dipol_model_free(model);
    specimen_free(self);
}

static void a_formulation_with_every_option_is_bounded(void **state)
{
    (void)state;
    check_many(2, check_corridor, 0.4);
}

/* ---- Solves ---- */

static dipol_results solve_with_findings(specimen *self, const dipol_model *model,
                                         const char *settings, const dipol_scenarios *scenarios)
{
    dipol_results results = results_for(&self->memory, self->problem, scenarios->count);
    results.totals = NEW(&self->memory, double, RELIEF_KINDS * scenarios->count);
    EXPECT_OK(dipol_binding_create(&results.binding, &error));
    return solve_into(results, self, model, settings, scenarios);
}

/* Parallel lines may share a price in any way, so the list is held against the call's own duals. */
static void check_listed_limits(const dipol_problem *problem, const dipol_results *got,
                                size_t count)
{
    const size_t duals = problem_count(problem, DIPOL_DUALS);
    const size_t flows = problem_count(problem, DIPOL_FLOWS);
    const priced_row *row = got->binding->rows, *end = row + got->binding->row_count;
    for (size_t s = 0; s < count; s++) {
        const double *y = got->duals + s * duals + problem->results.first_flow;
        double unlisted = 0, largest = 0;
        for (size_t l = 0; l < flows; l++)
            unlisted += fabs(y[l]);
        for (; row < end && row->scenario == s; row++) {
            largest = fmax(largest, fabs(row->price));
            if (got->outcome[s] != DIPOL_OPTIMAL)
                continue;
            const size_t l = (size_t)describe_limit(problem, row).flow;
            expect_near("a limit's price", row->price, y[l], 0);
            expect_near("a limit", row->limit, fabs(got->flows[s * flows + l]), 1e-4);
            unlisted -= fabs(row->price);
        }
        if (got->outcome[s] == DIPOL_OPTIMAL)
            expect_near("the prices that are not listed", unlisted, 0, 1e-6);
        else
            expect_near("a proof's largest weight", largest, 1, 0);
    }
    assert_ptr_equal(row, end);
}

static void compare_findings(const dipol_results *theirs, const dipol_results *ours, size_t count)
{
    const dipol_binding *got = theirs->binding, *expected = ours->binding;
    assert_int_equal(got->scenario_count, count);
    check_listed_limits(got->problem, theirs, count);
    double shed = 0, listed = 0;
    for (size_t s = 0; s < count; s++)
        if (!isnan(expected->scenarios[s].demand))
            expect_near("the demand", got->scenarios[s].demand, expected->scenarios[s].demand,
                        1e-8);
    for (size_t r = 0; r < got->relief_count; r++)
        listed += got->reliefs[r].amount;
    for (size_t r = 0; r < expected->relief_count; r++)
        shed += expected->reliefs[r].amount;
    expect_near("the reliefs", listed, shed, 1e-3);
}

static void check_solves(uint64_t seed)
{
    static const char *const studies[] = {"", "vary=pmax=0.2,cost=0.3", "shed-cost=500",
                                          "shed-cost=500 spill-cost=20 vary=pmin=0.3"};
    specimen *self = linear_grid(seed, 20 + 10 * (seed % 3), seed % 2, studies[seed / 2 % 4]);
    dipol_model *model = train_unless_refused(self, "steps=0 pool=8");
    const dipol_scenarios scenarios = draw_scenarios(self, 2 * SCENARIOS, 0.9);
    const size_t count = scenarios.count;
    const dipol_results ours = solve_with_findings(self, NULL, "", &scenarios);
    for (int with_model = 0; with_model <= (model != NULL); with_model++) {
        set_subject(with_model ? "with a model" : "alone");
        const dipol_results theirs =
            solve_with_findings(self, with_model ? model : NULL, on_device(""), &scenarios);
        expect_same_solves(&theirs, &ours, count);
        expect_same_rows("a total", theirs.totals, ours.totals,
                         count * problem_count(self->problem, DIPOL_TOTALS), 1e-5);
        compare_findings(&theirs, &ours, count);
        dipol_binding_free(theirs.binding);
        offered += count;
        left += theirs.cpu_scenarios;
    }
    dipol_binding_free(ours.binding);
    dipol_model_free(model);
    specimen_free(self);
}

static void solves_and_their_findings_are_the_cpus(void **state)
{
    (void)state;
    check_many(8, check_solves, 0.02);
}

/* Each of a unit's pmax and status is given in some scenarios, and not in others. */
static void check_standby(uint64_t seed)
{
    specimen *self = grid_with_standby(seed % 2 ? "gen_status:3" : NULL);
    const size_t width = self->problem->parameter_count, pmax = width - 1 - seed % 2;
    double *values = NEW(&self->memory, double, SCENARIOS *width);
    EXPECT_OK(dipol_sample(self->problem, NULL, 0, SCENARIOS, values, &error));
    for (size_t s = 0; s < SCENARIOS; s++) {
        values[s * width + width - 1] = s % 3 ? (double)(s % 3 - 1) : NOT_GIVEN;
        values[s * width + pmax] = s % 2 ? 70 : NOT_GIVEN;
    }
    const dipol_scenarios scenarios = {
        .size = sizeof scenarios, .values = values, .count = SCENARIOS, .width = width};
    const dipol_results ours = solve_all(self, NULL, "", &scenarios);
    const dipol_results theirs = solve_all(self, NULL, on_device(""), &scenarios);
    expect_same_solves(&theirs, &ours, SCENARIOS);
    offered += SCENARIOS;
    left += theirs.cpu_scenarios;
    specimen_free(self);
}

static void a_unit_that_the_case_has_off_runs_only_where_a_scenario_says_so(void **state)
{
    (void)state;
    check_many(2, check_standby, 0.02);
}

static void check_uncovered(uint64_t seed)
{
    (void)seed;
    specimen *self = corridor("");
    const dipol_scenarios scenarios = corridor_scenarios(self, 20);
    const dipol_results got = solve_all(self, NULL, on_device(""), &scenarios);
    for (size_t s = 0; s < scenarios.count; s++)
        expect_near("the cost", got.objective[s], corridor_optimum(scenario_at(&scenarios, s)),
                    1e-3);
    assert_int_equal(got.cpu_scenarios, scenarios.count);
    specimen_free(self);
}

static void a_problem_that_the_device_does_not_cover_is_counted_as_the_cpus(void **state)
{
    (void)state;
    for_each_seed(1, check_uncovered);
}

/* ---- Where scenarios come from ---- */

typedef struct attached {
    device on;
    work_queue queue;
} attached;

static void attach(attached *out)
{
    EXPECT_OK(device_find(options_from(on_device("")).device, &out->on, &error));
    EXPECT_OK(queue_open(&out->on, 1, &out->queue, &error));
}

static void check_draws(uint64_t seed)
{
    enum { FIRST = 1000003, COUNT = 9 };
    specimen *self = linear_grid(seed, 12, true, seed % 2 ? "vary=pmax=0.9,pmin=1,cost=0.3" : "");
    const char *further[] = {"gen_status:1", "rate:1", "pmin:2"};
    EXPECT_OK(dipol_problem_add_parameters(self->problem, further, COUNT_OF(further), &error));
    dipol_model *model = NULL;
    const dipol_options briefly = options_from("samples=64 epochs=0 steps=0");
    EXPECT_OK(dipol_train(self->problem, NULL, &briefly, &model, &error));
    const dipol_options sampling = options_from("seed=77 load-range=0.3:1.4 noise=0.35");
    const size_t values = COUNT * self->problem->parameter_count;
    double *ours = NEW(&self->memory, double, values), *theirs = NEW(&self->memory, double, values);
    EXPECT_OK(dipol_sample(self->problem, &sampling, FIRST + 2, COUNT, ours, &error));

    attached gpu;
    device_plan plan;
    batch drawn;
    attach(&gpu);
    const dipol_scenarios samples = {.count = COUNT + 2, .first = FIRST, .samples = &sampling};
    const scenario_source source = source_of(model->problem, &samples);
    EXPECT_OK(
        plan_create(&gpu.queue, &(plan_request){model->kept, model, {0}, false}, &plan, &error));
    EXPECT_OK(batch_create(&plan, (batch_shape){.capacity = COUNT}, &gpu.queue, &drawn, &error));
    batch_submit(&drawn, &source, 2, COUNT, 1);
    queue_copy(&gpu.queue, TO_HOST, theirs, drawn.values, values * sizeof *theirs);
    EXPECT_OK(queue_wait(&gpu.queue, &error));
    assert_memory_equal(theirs, ours, values * sizeof *theirs);
    batch_free(&drawn);
    plan_free(&plan);
    queue_close(&gpu.queue);
    dipol_model_free(model);
    specimen_free(self);
}

static void samples_are_the_cpus_to_the_last_bit(void **state)
{
    (void)state;
    for_each_seed(4, check_draws);
}

/* A copy of the results whose arrays lie in `memory`, or with TO_HOST the way back. */
static void move_results(device_memory *memory, const dipol_problem *problem, size_t count,
                         copy_way way, const dipol_results *host, dipol_results *there)
{
    for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++) {
        const size_t bytes = count * row_bytes(problem, one);
        if (way == TO_DEVICE)
            set_array(there, one, UPLOAD(memory, char, array_in(host, one), bytes));
        else if (array_in(host, one))
            queue_copy(memory->queue, way, array_in(host, one), array_in(there, one), bytes);
    }
    EXPECT_OK(queue_wait(memory->queue, &error));
}

static dipol_status run_resident(specimen *self, const dipol_model *model, bool solve,
                                 dipol_scenarios scenarios, dipol_results *host, dipol_error *cause)
{
    attached gpu;
    attach(&gpu);
    device_memory memory = {.queue = &gpu.queue};
    dipol_results there = {.size = sizeof there, .on_device = true};
    scenarios.values = UPLOAD(&memory, char, scenarios.values,
                              scenarios.count *scenario_bytes(scenarios.type, scenarios.width));
    scenarios.on_device = true;
    move_results(&memory, self->problem, scenarios.count, TO_DEVICE, host, &there);
    const dipol_options options = options_from(on_device(""));
    dipol_workspace *workspace = NULL;
    EXPECT_OK(dipol_workspace_for_model(model, &options, &workspace, &error));
    const dipol_status status =
        (solve ? dipol_solve : dipol_bound)(workspace, &scenarios, &there, cause);
    move_results(&memory, self->problem, scenarios.count, TO_HOST, host, &there);
    host->cpu_scenarios = there.cpu_scenarios;
    dipol_workspace_free(workspace);
    device_memory_free(&memory);
    queue_close(&gpu.queue);
    return status;
}

/* With a branch out of some scenarios, so that the CPU has a share. */
static dipol_scenarios float_scenarios(specimen *self, dipol_type type)
{
    dipol_scenarios table = draw_scenarios(self, SCENARIOS, 0.2);
    const size_t count = table.count * table.width;
    double *wide = (double *)table.values;
    float *narrow = NEW(&self->memory, float, count);
    for (size_t s = 0; s < table.count; s++)
        wide[(s + 1) * table.width - 1] = s % 9 != 4;
    for (size_t at = 0; at < count; at++)
        narrow[at] = (float)wide[at];
    table.values = type == DIPOL_FLOAT32 ? (void *)narrow : wide;
    table.type = type;
    return table;
}

static specimen *switched_grid(uint64_t seed, const char *study, dipol_model **model)
{
    specimen *self = linear_grid(seed, 15, true, study);
    EXPECT_OK(dipol_problem_add_parameters(self->problem, (const char *[]){"branch_status:3"}, 1,
                                           &error));
    const dipol_options briefly = options_from("samples=128 epochs=1 steps=0");
    EXPECT_OK(dipol_train(self->problem, NULL, &briefly, model, &error));
    return self;
}

static void check_resident(uint64_t seed)
{
    dipol_model *model = NULL;
    specimen *self = switched_grid(seed, seed < 2 ? "shed-cost=500" : "overload-cost=90", &model);
    const dipol_scenarios table = float_scenarios(self, seed % 2 ? DIPOL_FLOAT32 : DIPOL_FLOAT64);
    for (int solve = 0; solve < 2; solve++) {
        const dipol_results expected = solve
                                           ? solve_all(self, model, on_device(""), &table)
                                           : bound_all(&self->memory, model, on_device(""), &table);
        dipol_results got = results_for(&self->memory, self->problem, table.count);
        EXPECT_OK(run_resident(self, model, solve, table, &got, &error));
        assert_in_range(got.cpu_scenarios, SCENARIOS / 9, SCENARIOS);
        assert_int_equal(got.cpu_scenarios, expected.cpu_scenarios);
        for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++)
            if (array_in(&got, one))
                assert_memory_equal(array_in(&got, one), array_in(&expected, one),
                                    table.count * row_bytes(self->problem, one));
    }
    dipol_model_free(model);
    specimen_free(self);
}

static void arrays_on_the_device_give_what_those_on_the_host_do(void **state)
{
    (void)state;
    for_each_seed(3, check_resident);
}

static void a_wrong_value_on_the_device_is_named_by_its_row(void **state)
{
    (void)state;
    dipol_model *model = NULL;
    specimen *self = switched_grid(0, "", &model);
    dipol_scenarios table = float_scenarios(self, DIPOL_FLOAT64);
    table.first = 1000;
    ((double *)scenario_at(&table, 77))[table.width - 1] = 0.5;
    for (int solve = 0; solve < 2; solve++) {
        dipol_results got = results_for(&self->memory, self->problem, table.count);
        dipol_error error;
        assert_int_equal(run_resident(self, model, solve, table, &got, &error), DIPOL_ERROR_INPUT);
        assert_string_equal(error.message, "scenarios, row 1077 (from 0), column "
                                           "\"branch_status:3\": a status is 0 or 1, not 0.5");
    }
    dipol_workspace *workspace = NULL;
    dipol_error error;
    table.on_device = true;
    EXPECT_OK(dipol_workspace_for_model(model, NULL, &workspace, &error));
    assert_int_equal(
        dipol_bound(workspace, &table, &(dipol_results){.size = sizeof(dipol_results)}, &error),
        DIPOL_ERROR_ARGUMENT);
    assert_non_null(strstr(error.message, "the workspace is on the CPU"));
    dipol_workspace_free(workspace);
    dipol_model_free(model);
    specimen_free(self);
}

/* ---- Training ---- */

/* Adam's first steps have the size of the rate whatever the gradient's, so a gradient that is
 * nearly 0 may send a weight either way. Hence the distance is taken over all of them. */
static double distance_between(const network *a, const network *b)
{
    double sum = 0;
    for (size_t i = 0; i < a->parameter_count; i++)
        sum += pow(a->parameters[i] - b->parameters[i], 2);
    return sqrt(sum);
}

static bool is_emulated(void)
{
    return strstr(on_device(""), "=emulated") != NULL;
}

/* The gradient jumps where a reduced cost is 0, and a run may start just there. A GPU sums in
 * another order than the CPU, so a few of its runs take the other side, and stray. */
static void check_training(uint64_t seed)
{
    static const char *const recipes[] = {"steps=1 pool=0", "steps=0 pool=0 method=dll",
                                          "preset=paper", "preset=paper row-steps=on method=dll"};
    const char *recipe = recipes[seed % 4];
    specimen *self = seed / 4 == 0 ? linear_grid(seed, 14, true, seed % 4 ? "" : "overload-cost=9")
                     : seed / 4 == 1 ? random_lp(seed, true)
                                     : random_grid(seed, (grid_traits){9, .curved = true});
    const random_stream stream = self->stream;
    dipol_model *models[3];
    for (size_t m = 0; m < COUNT_OF(models); m++) {
        char settings[256];
        snprintf(settings, sizeof settings, "epochs=%d %s", m == 2 ? 0 : 3,
                 m == 1 ? on_device(recipe) : recipe);
        self->stream = stream;
        models[m] = train_unless_refused(self, settings);
    }
    bool has_moved = false, strays = false;
    for (size_t n = 0; models[0] && n < models[0]->network_count; n++) {
        set_subject("%s, network %zu", recipe, n);
        const double moved = distance_between(models[0]->networks + n, models[2]->networks + n);
        const double apart = distance_between(models[0]->networks + n, models[1]->networks + n);
        expect_between("the distance from the CPU's weights", apart, 0,
                       (is_emulated() ? 0.05 : 3) * moved);
        has_moved |= moved > 0;
        strays |= apart > 0.05 * moved;
    }
    offered += has_moved;
    left += strays;
    for (size_t m = 0; m < COUNT_OF(models); m++)
        dipol_model_free(models[m]);
    specimen_free(self);
}

static void training_moves_the_weights_as_on_the_cpu(void **state)
{
    (void)state;
    check_many(24, check_training, 0.125);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_of_model_predicts_as_on_the_cpu),
        cmocka_unit_test(pivots_make_bounds_at_least_as_tight_as_the_cpus),
        cmocka_unit_test(a_formulation_with_every_option_is_bounded),
        cmocka_unit_test(solves_and_their_findings_are_the_cpus),
        cmocka_unit_test(a_unit_that_the_case_has_off_runs_only_where_a_scenario_says_so),
        cmocka_unit_test(a_problem_that_the_device_does_not_cover_is_counted_as_the_cpus),
        cmocka_unit_test(samples_are_the_cpus_to_the_last_bit),
        cmocka_unit_test(arrays_on_the_device_give_what_those_on_the_host_do),
        cmocka_unit_test(a_wrong_value_on_the_device_is_named_by_its_row),
        cmocka_unit_test(training_moves_the_weights_as_on_the_cpu),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

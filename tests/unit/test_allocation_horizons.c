/* Horizons through the C interface: the calls that it refuses, parts of a pass, a model of them,
 * and each allocation failing in turn. */
#include "proxy/link_model.h"
#include "proxy/model.h"
#include "support_allocation.h"
#include "support_tables.h"

#include <string.h>

enum { STEPS = 6 };
static const double loads[STEPS] = {50, 150, 60, 40, 160, 140};

/* 100 MW at 10 $/MWh and 200 MW at 50, with a battery beside the load. */
static dipol_problem *two_buses(const char *option, const char *value)
{
    static const double bus[] = {1, 3, 0,   0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9,
                                 2, 1, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9};
    static const double gen[] = {1, 0, 0, 0, 0, 1, 100, 1, 100, 0,
                                 2, 0, 0, 0, 0, 1, 100, 1, 200, 0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360};
    static const double cost[] = {2, 0, 0, 2, 10, 0, 2, 0, 0, 2, 50, 0};
    const dipol_case tables = {.size = sizeof tables,
                               .base_mva = 100,
                               .bus = {bus, 2, 13},
                               .gen = {gen, 2, 10},
                               .branch = {branch, 1, 13},
                               .gencost = {cost, 2, 6}};
    static const char storage[] = "name,bus,power,energy,initial\nb,2,20,30,0\n";
    static const char budgets[] = "name,unit,max\ncoal,1,420\n";
    put_file("storage.csv", storage, strlen(storage));
    put_file("budgets.csv", budgets, strlen(budgets));
    dipol_options options = *options_or_default(NULL);
    assert_int_equal(options_set(&options, "storage", "storage.csv", NULL), DIPOL_OK);
    assert_int_equal(options_set(&options, "horizon", "2", NULL), DIPOL_OK);
    assert_int_equal(options_set(&options, option, value, NULL), DIPOL_OK);
    dipol_problem *problem;
    assert_int_equal(dipol_problem_from_case(&tables, &options, &problem, NULL), DIPOL_OK);
    return problem;
}

static dipol_scenarios steps_from(size_t first, size_t count)
{
    return (dipol_scenarios){.size = sizeof(dipol_scenarios),
                             .values = loads + first,
                             .count = count,
                             .width = 1,
                             .first = first};
}

typedef struct answers {
    double objective[STEPS], levels[STEPS];
    int64_t horizon[STEPS];
    size_t limits;
} answers;

static dipol_status solve(const dipol_problem *problem, const dipol_scenarios *steps, answers *out,
                          dipol_error *error)
{
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    dipol_results results = {.size = sizeof results,
                             .objective = out->objective + steps->first,
                             .levels = out->levels + steps->first,
                             .horizon = out->horizon + steps->first};
    dipol_workspace *workspace = NULL;
    dipol_status status = dipol_binding_create(&results.binding, error);
    if (status == DIPOL_OK)
        status = dipol_workspace_for_problem(problem, &options, &workspace, error);
    if (status == DIPOL_OK)
        status = dipol_solve_horizons(workspace, steps, &results, error);
    out->limits += dipol_binding_count(results.binding);
    dipol_workspace_free(workspace);
    dipol_binding_free(results.binding);
    return status;
}

static void expect_refused(const dipol_problem *problem, dipol_scenarios steps, const char *cause)
{
    dipol_error error;
    assert_int_equal(solve(problem, &steps, &(answers){0}, &error), DIPOL_ERROR_ARGUMENT);
    expect_part(error.message, cause);
}

static void parts_of_a_pass_give_what_the_whole_does(void **state)
{
    (void)state;
    dipol_problem *problem = two_buses("budgets", "budgets.csv");
    const dipol_scenarios whole = steps_from(0, STEPS);
    answers together = {0}, apart = {0};
    assert_int_equal(solve(problem, &whole, &together, NULL), DIPOL_OK);
    assert_int_equal(dipol_problem_tied_steps(problem), 2);
    for (size_t first = 0; first < STEPS; first += 2) {
        dipol_scenarios part = steps_from(first, 2);
        part.whole_pass = &whole;
        assert_int_equal(solve(problem, &part, &apart, NULL), DIPOL_OK);
    }
    assert_memory_equal(&together, &apart, sizeof apart);
    /* Of the first horizon's 200 MWh, its share of the budget lets the cheap unit make 140. */
    assert_float_equal(together.objective[0] + together.objective[1], 140 * 10 + 60 * 50, 1e-2);
    dipol_problem_free(problem);
}

static void a_call_that_is_not_whole_horizons_is_refused(void **state)
{
    (void)state;
    dipol_problem *cut = two_buses("budgets", "budgets.csv"),
                  *rolled = two_buses("look-ahead", "1");
    dipol_scenarios steps = steps_from(2, 2);
    expect_refused(cut, steps, "start at row 2");
    steps.period = STEPS;
    expect_refused(cut, steps, "the budgets need `whole_pass`");
    expect_refused(rolled, steps, "whole passes");
    const dipol_scenarios shorter = steps_from(0, 4);
    steps.whole_pass = &shorter;
    expect_refused(cut, steps, "a row for each step of a pass");
    steps.whole_pass = NULL;
    steps.count = 3;
    expect_refused(cut, steps, "ends before row 5");
    steps = steps_from(0, STEPS);
    steps.drawn = DIPOL_DRAWN_SAMPLES;
    expect_refused(cut, steps, "samples are not steps");
    steps.drawn = 0;
    steps.on_device = 1;
    expect_refused(cut, steps, "host's memory");
    dipol_problem_free(cut);
    dipol_problem_free(rolled);
}

static void independent_solves_of_tied_steps_are_refused(void **state)
{
    (void)state;
    dipol_problem *problem = two_buses("horizon", "all");
    dipol_workspace *workspace;
    assert_int_equal(dipol_workspace_for_problem(problem, NULL, &workspace, NULL), DIPOL_OK);
    dipol_results results = {.size = sizeof results};
    dipol_error error;
    assert_int_equal(dipol_solve(workspace, NULL, &results, &error), DIPOL_ERROR_ARGUMENT);
    expect_part(error.message, "call dipol_solve_horizons");
    dipol_workspace_free(workspace);
    dipol_problem_free(problem);
}

static void fail_each_allocation(dipol_problem *problem)
{
    const dipol_scenarios whole = steps_from(0, STEPS);
    answers expected = {0};
    assert_int_equal(solve(problem, &whole, &expected, NULL), DIPOL_OK);
    long failures = 0;
    for (bool reached = true; reached; failures++) {
        answers found = {0};
        until_failure = failures;
        const dipol_status status = solve(problem, &whole, &found, NULL);
        reached = until_failure < 0;
        until_failure = -1;
        if (status == DIPOL_OK)
            assert_memory_equal(&found, &expected, sizeof found);
        else
            assert_true(reached && status == DIPOL_ERROR_MEMORY);
    }
    assert_true(failures > 10);
    dipol_problem_free(problem);
}

static void a_failed_allocation_is_reported(void **state)
{
    (void)state;
    fail_each_allocation(two_buses("budgets", "budgets.csv"));
    fail_each_allocation(two_buses("look-ahead", "1"));
}

static dipol_status train_briefly(const dipol_problem *problem, dipol_model **model)
{
    dipol_options options = *options_or_default(NULL);
    options.threads = options.epochs = 1;
    options.width = 8;
    options.steps = options.pool = options.finish = 0;
    const dipol_scenarios whole = steps_from(0, STEPS);
    return dipol_train(problem, &whole, &options, model, NULL);
}

/* By way of the model's file. */
static dipol_status bound(const dipol_model *trained, double *bounds, dipol_error *error)
{
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    const dipol_scenarios whole = steps_from(0, STEPS);
    dipol_results results = {.size = sizeof results, .bound = bounds};
    dipol_model *model = NULL;
    dipol_workspace *workspace = NULL;
    void *bytes = NULL;
    size_t size = 0;
    dipol_status status = dipol_model_to_bytes(trained, &bytes, &size, error);
    if (status == DIPOL_OK)
        status = dipol_model_from_bytes(bytes, size, &options, &model, error);
    if (status == DIPOL_OK)
        status = dipol_workspace_for_model(model, &options, &workspace, error);
    if (status == DIPOL_OK)
        status = dipol_bound_horizons(workspace, &whole, &results, error);
    dipol_workspace_free(workspace);
    dipol_model_free(model);
    dipol_free(bytes);
    return status;
}

static void no_number_in_a_link_model_makes_a_bound_wrong(void **state)
{
    (void)state;
    static const float wild[] = {0, 1, -40, 1e4F, -1e12F, 1e30F, INFINITY, NAN};
    dipol_problem *problem = two_buses("budgets", "budgets.csv");
    const dipol_scenarios whole = steps_from(0, STEPS);
    answers solved = {0};
    dipol_model *model = NULL;
    assert_int_equal(solve(problem, &whole, &solved, NULL), DIPOL_OK);
    assert_int_equal(train_briefly(problem, &model), DIPOL_OK);
    link_model *links = model->links;
    float *const places[] = {links->centre,
                             links->projection,
                             links->base,
                             links->base + 1,
                             links->base + 2,
                             links->net.scale,
                             links->net.parameters + links->net.layers[3].bias};
    double bounds[STEPS];
    for (size_t trial = 0; trial < COUNT_OF(places) * COUNT_OF(wild); trial++) {
        float *place = places[trial / COUNT_OF(wild)], before = *place;
        *place = wild[trial % COUNT_OF(wild)];
        assert_int_equal(bound(model, bounds, NULL), DIPOL_OK);
        for (size_t t = 0; t < STEPS; t += 2)
            assert_true(isfinite(bounds[t]) &&
                        bounds[t] + bounds[t + 1] <=
                            solved.objective[t] + solved.objective[t + 1] + 1e-2);
        *place = before;
    }
    dipol_error error;
    links->design.windows++;
    assert_int_equal(bound(model, bounds, &error), DIPOL_ERROR_INPUT);
    expect_part(error.message, "links.network does not fit");
    links->design.components = -1;
    assert_int_equal(bound(model, bounds, &error), DIPOL_ERROR_INPUT);
    expect_part(error.message, "links.design is out of range");
    dipol_model_free(model);
    dipol_problem_free(problem);
}

static void a_failed_allocation_in_training_or_bounding_is_reported(void **state)
{
    (void)state;
    dipol_problem *problem = two_buses("budgets", "budgets.csv");
    long failures = 0;
    for (bool reached = true; reached; failures += 7) { /* there are thousands */
        dipol_model *model = NULL;
        double bounds[STEPS];
        until_failure = failures;
        dipol_status status = train_briefly(problem, &model);
        if (status == DIPOL_OK)
            status = bound(model, bounds, NULL);
        reached = until_failure < 0;
        until_failure = -1;
        assert_true(status == DIPOL_OK || (reached && status == DIPOL_ERROR_MEMORY));
        dipol_model_free(model);
    }
    assert_true(failures > 100);
    dipol_problem_free(problem);
}

/* Alone, or with each part handed over as bytes. */
static dipol_status search(dipol_plan *plan, bool by_parts)
{
    double trial[2];
    for (uint64_t parts = by_parts; parts > 0;) {
        TRY(dipol_plan_next_round(plan, trial, &parts, NULL));
        for (uint64_t part = 0; part < parts; part++) {
            void *bytes;
            size_t size;
            TRY(dipol_plan_solve_part(plan, trial, part, &bytes, &size, NULL));
            assert_int_equal(dipol_plan_add_part(plan, bytes, size - 1, NULL),
                             DIPOL_ERROR_ARGUMENT);
            const dipol_status status = dipol_plan_add_part(plan, bytes, size, NULL);
            dipol_free(bytes);
            TRY(status);
        }
    }
    return dipol_plan_search(plan, NULL);
}

/* The cheap unit is held back by the line alone, whose further 10 MW pay. */
static void a_failed_allocation_in_a_plan_is_reported(void **state)
{
    (void)state;
    static const char candidates[] = "kind,target,cost\nbranch,1,900\nstore,b,1e6\n";
    put_file("candidates.csv", candidates, strlen(candidates));
    dipol_problem *problem = two_buses("candidates", "candidates.csv");
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    const double values[2][3] = {{50}, {150}};
    const dipol_scenarios steps = {.size = sizeof steps, .values = values, .count = 2, .width = 3};
    long failures = 0;
    for (bool reached = true; reached; failures += 1 + failures / 50) {
        dipol_plan *plan = NULL;
        until_failure = failures;
        dipol_status status = dipol_plan_create(problem, &steps, NULL, &options, &plan, NULL);
        if (status == DIPOL_OK)
            status = search(plan, failures % 2);
        reached = until_failure < 0;
        until_failure = -1;
        if (status == DIPOL_OK)
            assert_float_equal(dipol_plan_built(plan)[0], 10, 0.5);
        else
            assert_true(reached && status == DIPOL_ERROR_MEMORY);
        dipol_plan_free(plan);
    }
    assert_true(failures > 10);
    dipol_problem_free(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(parts_of_a_pass_give_what_the_whole_does),
        IN_FOLDER(a_call_that_is_not_whole_horizons_is_refused),
        IN_FOLDER(independent_solves_of_tied_steps_are_refused),
        IN_FOLDER(a_failed_allocation_is_reported),
        IN_FOLDER(a_failed_allocation_in_a_plan_is_reported),
        IN_FOLDER(no_number_in_a_link_model_makes_a_bound_wrong),
        IN_FOLDER(a_failed_allocation_in_training_or_bounding_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Each allocation of the engine's calls fails in turn. The sanitizers look for leaks. */
#include "proxy/outage_bounder.h"
#include "support_allocation.h"
#include "support_engine_corridor.h"

#include <stdlib.h>
#include <string.h>

/* What the calls work on, made while nothing fails. */
static struct {
    specimen *source;
    dipol_options options;
    dipol_model *model;
    dipol_scenarios scenarios;
    dipol_results results;
} given;

static bool is_study(const specimen *source)
{
    return source->options.contingencies[0];
}

/* On success, it folds what it made into *digest. */
typedef dipol_status (*call)(uint64_t *digest, dipol_error *error);

static void fail_each_allocation(call work)
{
    uint64_t expected = 0;
    EXPECT_OK(work(&expected, &error));
    bool failed = true;
    for (long turn = 0; failed; turn++) {
        uint64_t digest = 0;
        dipol_error error = {""};
        until_failure = turn;
        const dipol_status status = work(&digest, &error);
        failed = until_failure < 0;
        until_failure = -1;
        if (status == DIPOL_OK ? digest != expected
                               : status != DIPOL_ERROR_MEMORY || !strstr(error.message, "memory"))
            fail_msg("allocation %ld: status %d, \"%s\"", turn, status, error.message);
        assert_true(failed ? turn > 0 || status != DIPOL_OK : turn > 0 && status == DIPOL_OK);
    }
}

static dipol_status digest_text(dipol_status status, char **text, uint64_t *digest)
{
    if (status == DIPOL_OK)
        *digest = random_digest(*digest, *text, strlen(*text));
    dipol_free(*text);
    return status;
}

static dipol_status digest_model(dipol_status status, dipol_model **model, uint64_t *digest,
                                 dipol_error *error)
{
    void *bytes = NULL;
    size_t size = 0;
    if (status == DIPOL_OK)
        status = dipol_model_to_bytes(*model, &bytes, &size, error);
    if (status == DIPOL_OK)
        *digest = random_digest(*digest, bytes, size);
    dipol_free(bytes);
    dipol_model_free(*model);
    return status;
}

static dipol_status make_problem(uint64_t *digest, dipol_error *error)
{
    const specimen *from = given.source;
    const char *name = from->lp.size ? "cost:c0" : "pmax:1";
    dipol_problem *problem = NULL;
    char *text = NULL;
    TRY(from->lp.size ? dipol_problem_from_lp(&from->lp, NULL, &problem, error)
                      : dipol_problem_from_case(&from->tables, &from->options, &problem, error));
    dipol_status status = dipol_problem_add_parameters(problem, &name, 1, error);
    if (status == DIPOL_OK)
        status = dipol_problem_describe(problem, DIPOL_TEXT, &text, error);
    dipol_problem_free(problem);
    return digest_text(status, &text, digest);
}

static dipol_status train_model(uint64_t *digest, dipol_error *error)
{
    dipol_model *model = NULL;
    return digest_model(
        dipol_train(given.source->problem, &given.scenarios, &given.options, &model, error), &model,
        digest, error);
}

static dipol_status save_and_load(uint64_t *digest, dipol_error *error)
{
    dipol_model *model = NULL;
    TRY(dipol_model_save(given.model, "model.dipol", error));
    return digest_model(dipol_model_load("model.dipol", NULL, &model, error), &model, digest,
                        error);
}

static dipol_status describe_and_export(uint64_t *digest, dipol_error *error)
{
    void *bytes = NULL;
    size_t size = 0;
    char *text = NULL;
    if (!is_study(given.source))
        TRY(dipol_model_to_tensors(given.model, &bytes, &size, error));
    *digest = random_digest(*digest, bytes, size);
    dipol_free(bytes);
    return digest_text(dipol_model_describe(given.model, DIPOL_JSON, &text, error), &text, digest);
}

/* A workspace must also serve again after a call on it has failed. */
static dipol_status use_workspace(const dipol_model *model, uint64_t *digest, dipol_error *error)
{
    dipol_workspace *workspace = NULL;
    TRY(model ? dipol_workspace_for_model(model, &given.options, &workspace, error)
              : dipol_workspace_for_problem(given.source->problem, &given.options, &workspace,
                                            error));
    for (int solve = !model; solve < 2; solve++) {
        const dipol_scenarios *scenarios = &given.scenarios;
        dipol_status status = DIPOL_ERROR_MEMORY;
        for (int tries = 0; tries < 2 && status == DIPOL_ERROR_MEMORY; tries++)
            status =
                (solve ? dipol_solve : dipol_bound)(workspace, scenarios, &given.results, error);
        assert_int_equal(status, DIPOL_OK);
        for (size_t s = 0; s < scenarios->count; s++)
            *digest =
                random_digest(*digest, &(float){(float)given.results.bound[s]}, sizeof(float));
    }
    dipol_workspace_free(workspace);
    return DIPOL_OK;
}

static dipol_status bound_and_solve(uint64_t *digest, dipol_error *error)
{
    return use_workspace(given.model, digest, error);
}

static dipol_status solve_alone(uint64_t *digest, dipol_error *error)
{
    return use_workspace(NULL, digest, error);
}

static dipol_status evaluate_model(uint64_t *digest, dipol_error *error)
{
    dipol_evaluation *evaluation = NULL;
    char *text = NULL;
    TRY(dipol_evaluate(&(const dipol_model *){given.model}, NULL, 1, NULL, &given.options,
                       &evaluation, error));
    const dipol_status status = dipol_evaluation_render(evaluation, DIPOL_TEXT, &text, error);
    dipol_evaluation_free(evaluation);
    if (status == DIPOL_OK)
        text[strcspn(text, "\n")] = '\0'; /* times follow */
    return digest_text(status, &text, digest);
}

static void check_calls(specimen *source, const call *calls, size_t count)
{
    given.source = source;
    given.options = options_from(source->lp.size ? "epochs=1 steps=1 pool=4" : "epochs=1 steps=0");
    given.scenarios =
        is_study(source) ? corridor_scenarios(source, 12) : draw_scenarios(source, 12, 0.3);
    for (size_t at = 0; at < given.scenarios.count * given.scenarios.width; at++)
        if (!is_study(source) && !source->lp.size &&
            source->problem->parameters[at % given.scenarios.width].kind == PARAMETER_BRANCH_STATUS)
            ((double *)given.scenarios.values)[at] = random_bits(&source->stream) % 3 > 0;
    given.results = results_for(&source->memory, source->problem, given.scenarios.count);
    EXPECT_OK(dipol_train(source->problem, &given.scenarios, &given.options, &given.model, &error));
    if (outage_bounder_suits(given.model)) {
        assert_true(pivot_pool_suits(given.model));
        given.model->finishing.least_gain = 0; /* so brief a training may choose no pivots */
    }
    EXPECT_OK(dipol_binding_create(&given.results.binding, &error));
    given.options.device = source->options.device;
    for (size_t c = 0; c < count; c++)
        fail_each_allocation(calls[c]);
    dipol_binding_free(given.results.binding);
    dipol_model_free(given.model);
    specimen_free(source);
}

static const call calls[] = {make_problem,        solve_alone,     train_model,   save_and_load,
                             describe_and_export, bound_and_solve, evaluate_model};

static void a_failed_allocation_on_a_grid_is_reported(void **state)
{
    (void)state;
    check_calls(random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true}), calls,
                COUNT_OF(calls));
    check_calls(random_grid(3, (grid_traits){.buses = 5, .curved = true}), calls, 2);
}

static void a_failed_allocation_on_an_lp_is_reported(void **state)
{
    (void)state;
    check_calls(random_lp(1, true), calls, COUNT_OF(calls));
}

static void a_failed_allocation_in_a_study_is_reported(void **state)
{
    (void)state;
    check_calls(corridor("spill-cost=40"), calls, COUNT_OF(calls));
}

static void a_failed_allocation_with_branches_out_is_reported(void **state)
{
    (void)state;
    static const char *const statuses[] = {"branch_status:1", "branch_status:4"};
    specimen *grid = random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true});
    EXPECT_OK(dipol_problem_add_parameters(grid->problem, statuses, COUNT_OF(statuses), &error));
    check_calls(grid, &(call){bound_and_solve}, 1);
}

static void a_failed_allocation_around_a_device_is_reported(void **state)
{
    (void)state;
    static const call on_a_device[] = {solve_alone, bound_and_solve};
    specimen *grid = random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true});
    grid->options.device.kind = DEVICE_EMULATED;
    check_calls(grid, on_a_device, COUNT_OF(on_a_device));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_failed_allocation_on_a_grid_is_reported),
        IN_FOLDER(a_failed_allocation_on_an_lp_is_reported),
        IN_FOLDER(a_failed_allocation_in_a_study_is_reported),
        IN_FOLDER(a_failed_allocation_with_branches_out_is_reported),
        IN_FOLDER(a_failed_allocation_around_a_device_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Models as bytes: the same run gives the same ones, and damaged ones are refused. */
#include "support_engine_reference.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIXTURE(name) DIPOL_SOURCE_DIR "/tests/fixtures/" name

static specimen *small_grid(void)
{
    return random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true});
}

/* Frees the model. */
static uint64_t digest_of(dipol_model *model)
{
    void *bytes = NULL;
    size_t size = 0;
    EXPECT_OK(dipol_model_to_bytes(model, &bytes, &size, &error));
    const uint64_t digest = random_digest(0, bytes, size);
    dipol_free(bytes);
    dipol_model_free(model);
    return digest;
}

static uint64_t trained_digest(const dipol_problem *problem, const dipol_scenarios *table,
                               const char *settings, const char *resume)
{
    dipol_options options = options_from(settings);
    snprintf(options.resume, sizeof options.resume, "%s", resume);
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(problem, table, &options, &model, &error));
    return digest_of(model);
}

static void the_same_seed_gives_the_same_bytes(void **state)
{
    (void)state;
    static const char *const settings[] = {"samples=300 epochs=2 steps=1 seed=5",
                                           "samples=300 epochs=2 steps=1 seed=6",
                                           "samples=300 epochs=2 steps=1 seed=5 threads=2"};
    specimen *self = small_grid();
    uint64_t digests[COUNT_OF(settings)];
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        digests[i] = trained_digest(self->problem, NULL, settings[i], "");
        assert_int_equal(digests[i], trained_digest(self->problem, NULL, settings[i], ""));
    }
    assert_int_not_equal(digests[0], digests[1]);
    specimen_free(self);
}

typedef struct interrupter {
    int calls_left;
    char stages[1024]; /* in which it stopped a run */
} interrupter;

static int interrupt(void *user, const char *stage, double fraction, double bound)
{
    (void)bound;
    interrupter *self = user;
    assert_true(fraction >= 0 && fraction <= 1);
    if (self->calls_left-- == 0 && !strstr(self->stages, stage))
        snprintf(strchr(self->stages, '\0'), 64, "%s|", stage);
    return self->calls_left < 0;
}

static void check_resuming(specimen *self, const char *settings, const char *last_stage)
{
    const dipol_scenarios table = draw_scenarios(self, 200, 0.2);
    const uint64_t expected = trained_digest(self->problem, &table, settings, "");
    interrupter stopper = {0};
    dipol_options options = options_from(settings);
    dipol_options_set_callbacks(&options, interrupt, NULL, &stopper);
    EXPECT_OK(dipol_options_set(&options, "checkpoint", "run.checkpoint", &error));
    dipol_model *model = NULL;
    for (int calls = 0; !model; calls++) {
        stopper.calls_left = calls;
        const dipol_status status = dipol_train(self->problem, &table, &options, &model, NULL);
        assert_int_equal(status, model ? DIPOL_OK : DIPOL_ERROR_INTERRUPTED);
        assert_int_equal(expected,
                         model ? digest_of(model)
                               : trained_digest(self->problem, &table, settings, "run.checkpoint"));
    }
    expect_part(stopper.stages, "screening|training|");
    expect_part(stopper.stages, last_stage);
    specimen_free(self);
}

static void training_that_is_stopped_anywhere_resumes_to_the_same_model(void **state)
{
    (void)state;
    check_resuming(small_grid(), "epochs=2 steps=1", "learned step 1");
    check_resuming(random_lp(1, true), "epochs=1 steps=2", "learned step 2");
    check_resuming(small_grid(), "epochs=2 preset=paper method=dc3", "training");
}

static void expect_refused(const char *bytes, size_t size)
{
    dipol_model *model = NULL;
    dipol_error error = {""};
    assert_int_equal(dipol_model_from_bytes(bytes, size, NULL, &model, &error), DIPOL_ERROR_INPUT);
    assert_null(model);
    expect_part(error.message, "the model's bytes: ");
}

static void a_model_that_is_cut_or_has_a_flipped_bit_is_refused(void **state)
{
    (void)state;
    size_t size = 0;
    char *bytes = file_bytes(FIXTURE("lp_v1.dipol"), &size);
    for (size_t at = 0; at < size; at += 1 + at / 16) {
        expect_refused(bytes, at);
        expect_refused(bytes, size - 1 - at);
        for (int end = 0; end < 2; end++) {
            char *byte = bytes + (end ? size - 1 - at : at);
            const char saved = *byte;
            *byte = (char)(saved ^ 1 << at % 8);
            expect_refused(bytes, size);
            *byte = saved;
        }
    }
    expect_refused(bytes, size + 1);
}

typedef struct user_thread {
    pthread_t thread;
    dipol_workspace *workspace;
    const dipol_scenarios *scenarios;
    dipol_results bounds, solutions;
    bool succeeded;
} user_thread;

static void *bound_and_solve(void *argument)
{
    user_thread *self = argument;
    self->succeeded =
        dipol_bound(self->workspace, self->scenarios, &self->bounds, NULL) == DIPOL_OK &&
        dipol_solve(self->workspace, self->scenarios, &self->solutions, NULL) == DIPOL_OK;
    return NULL;
}

static void several_threads_can_use_one_model_at_once(void **state)
{
    (void)state;
    enum { COUNT = 1500 };
    specimen *self = small_grid();
    dipol_model *model = train_briefly(self, "steps=1");
    const dipol_scenarios scenarios = draw_scenarios(self, COUNT, 0.9);
    const dipol_options options = options_from("");
    user_thread users[4];
    for (user_thread *user = users; user < users + COUNT_OF(users); user++) {
        *user = (user_thread){.scenarios = &scenarios,
                              .bounds = results_for(&self->memory, self->problem, COUNT),
                              .solutions = results_for(&self->memory, self->problem, COUNT)};
        EXPECT_OK(dipol_workspace_for_model(model, &options, &user->workspace, &error));
        assert_int_equal(pthread_create(&user->thread, NULL, bound_and_solve, user), 0);
    }
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    const double *costs = solve_all(self, model, "", &scenarios).objective;
    for (user_thread *user = users; user < users + COUNT_OF(users); user++) {
        pthread_join(user->thread, NULL);
        assert_true(user->succeeded);
        assert_memory_equal(user->bounds.bound, bounds, COUNT * sizeof(double));
        assert_memory_equal(user->solutions.objective, costs, COUNT * sizeof(double));
        dipol_workspace_free(user->workspace);
    }
    dipol_model_free(model);
    specimen_free(self);
}

/* The rows lie so close together for a small spread that the last basis stays optimal. */
static bool starts_from_the_last_step(double spread)
{
    specimen *self = random_grid(1, (grid_traits){.buses = 80, .plain = true, .congested = true});
    EXPECT_OK(dipol_problem_add_parameters(self->problem, &(const char *){"pmax:1"}, 1, &error));
    const dipol_scenarios table = draw_scenarios(self, 512, spread);
    const dipol_options options = options_from("epochs=1");
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(self->problem, &table, &options, &model, &error));
    const dipol_results usual = solve_all(self, model, "", &table);
    const dipol_results previous = solve_all(self, model, "start=previous", &table);
    dipol_model_free(model);
    specimen_free(self);
    assert_true(previous.pivots > 0);
    return usual.pivots == previous.pivots;
}

static void a_model_of_nearby_steps_starts_each_from_the_last(void **state)
{
    (void)state;
    assert_true(starts_from_the_last_step(0.001));
    assert_false(starts_from_the_last_step(0.9));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_same_seed_gives_the_same_bytes),
        IN_FOLDER(training_that_is_stopped_anywhere_resumes_to_the_same_model),
        cmocka_unit_test(a_model_that_is_cut_or_has_a_flipped_bit_is_refused),
        cmocka_unit_test(a_model_of_nearby_steps_starts_each_from_the_last),
        cmocka_unit_test(several_threads_can_use_one_model_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

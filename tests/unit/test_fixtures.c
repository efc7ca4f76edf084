/* Files of format version 1 must go on working. With the argument "write", this program makes them
 * in the working folder and prints what to record; that is for a new version's files. */
#include "support_engine_reference.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define FIXTURE(name) DIPOL_SOURCE_DIR "/tests/fixtures/" name
#define CHECKPOINT_RUN "samples=256 epochs=3 steps=0 pool=4"

enum { RECORDED = 3 };

/* Optima are of the minimisation, from HiGHS on the tests' own statement of the problem. */
typedef struct record {
    double bound, optimum;
} record;

static const record grid_records[RECORDED] = {
    {1235.09051051243, 1242.89284669806},
    {1126.65393855247, 1127.41460960922},
    {1210.47800777836, 1218.39992321324},
};
static const record lp_records[RECORDED] = {
    {-44.6200050760822, -37.9307555555555},
    {-43.4834736804099, -39.9424},
    {-39.6197009492192, -38.7069333333333},
};

static dipol_scenarios recorded_scenarios(arena *memory, const dipol_problem *problem)
{
    const size_t width = dipol_problem_count(problem, DIPOL_PARAMETERS);
    double *values = NEW(memory, double, RECORDED *width);
    for (size_t at = 0; at < RECORDED * width; at++) {
        const double written = dipol_problem_nominal(problem)[at % width];
        values[at] =
            (isinf(written) ? copysign(9, written) : written) * (1 - 0.02 * (double)(at % 7));
    }
    return (dipol_scenarios){
        .size = sizeof(dipol_scenarios), .values = values, .count = RECORDED, .width = width};
}

static void check_fixture(const char *path, const record *records)
{
    arena memory = {0};
    dipol_model *model = NULL;
    EXPECT_OK(dipol_model_load(path, NULL, &model, &error));
    void *saved = NULL;
    size_t size = 0, saved_size = 0;
    const char *bytes = file_bytes(path, &size);
    EXPECT_OK(dipol_model_to_bytes(model, &saved, &saved_size, &error));
    assert_int_equal(saved_size, size);
    assert_memory_equal(saved, bytes, size);
    dipol_free(saved);

    const dipol_scenarios scenarios = recorded_scenarios(&memory, dipol_model_problem(model));
    const double *bounds = bound_all(&memory, model, "", &scenarios).bound;
    for (size_t s = 0; s < RECORDED; s++) {
        assert_true(fabs(bounds[s] - records[s].bound) <= 1e-5 * fabs(records[s].bound));
        assert_true(bounds[s] <= records[s].optimum);
    }
    dipol_model_free(model);
    arena_free(&memory);
}

static void models_of_version_1_open_whole_and_give_their_recorded_bounds(void **state)
{
    (void)state;
    check_fixture(FIXTURE("grid_v1.dipol"), grid_records);
    check_fixture(FIXTURE("lp_v1.dipol"), lp_records);
}

static int count_training_reports(void *user, const char *stage, double fraction, double bound)
{
    (void)fraction;
    (void)bound;
    *(int *)user += strcmp(stage, "training") == 0;
    return 0;
}

static void a_checkpoint_of_version_1_resumes_for_its_own_run_alone(void **state)
{
    (void)state;
    arena memory = {0};
    dipol_model *grid = NULL, *resumed = NULL;
    EXPECT_OK(dipol_model_load(FIXTURE("grid_v1.dipol"), NULL, &grid, &error));
    const dipol_problem *problem = dipol_model_problem(grid);
    dipol_options options = options_from(CHECKPOINT_RUN);
    EXPECT_OK(dipol_options_set(&options, "resume", FIXTURE("grid_v1.checkpoint"), &error));
    int reports = 0;
    dipol_options_set_callbacks(&options, count_training_reports, NULL, &reports);
    EXPECT_OK(dipol_train(problem, NULL, &options, &resumed, &error));
    assert_in_range(reports, 1, 2); /* one epoch of three was left */
    const dipol_scenarios scenarios = recorded_scenarios(&memory, problem);
    const double *bounds = bound_all(&memory, resumed, "", &scenarios).bound;
    for (size_t s = 0; s < RECORDED; s++)
        assert_true(bounds[s] <= grid_records[s].optimum && isfinite(bounds[s]));
    dipol_model_free(resumed);

    dipol_error error;
    options.seed++;
    assert_int_equal(dipol_train(problem, NULL, &options, &resumed, &error), DIPOL_ERROR_INPUT);
    expect_part(error.message, "grid_v1.checkpoint: it belongs to a run with another");
    dipol_model_free(grid);
    arena_free(&memory);
}

static void write_model(specimen *self, const char *path, const char *settings)
{
    dipol_model *model = train_briefly(self, settings);
    EXPECT_OK(dipol_model_save(model, path, &error));
    const dipol_scenarios scenarios = recorded_scenarios(&self->memory, self->problem);
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    for (size_t s = 0; s < RECORDED; s++) {
        program p = program_of(self, scenario_at(&scenarios, s));
        printf("{%.15g, %.15g},%s", bounds[s], program_solve(&p).cost,
               s + 1 < RECORDED ? " " : "\n");
        arena_free(&p.memory);
    }
    dipol_model_free(model);
}

static int stop_after_two_epochs(void *user, const char *stage, double fraction, double bound)
{
    count_training_reports(user, stage, fraction, bound);
    return *(int *)user == 3;
}

static int write_fixtures(void)
{
    specimen *grid = random_grid(15, (grid_traits){.buses = 7}), *lp = random_lp(128, false);
    write_model(grid, "grid_v1.dipol", "epochs=200 steps=0 pool=2");
    write_model(lp, "lp_v1.dipol", "epochs=200 steps=1 pool=2");
    dipol_options options = options_from(CHECKPOINT_RUN " checkpoint=grid_v1.checkpoint");
    int reports = 0;
    dipol_options_set_callbacks(&options, stop_after_two_epochs, NULL, &reports);
    dipol_model *model = NULL;
    const dipol_status status = dipol_train(grid->problem, NULL, &options, &model, NULL);
    specimen_free(grid);
    specimen_free(lp);
    return status != DIPOL_ERROR_INTERRUPTED;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(models_of_version_1_open_whole_and_give_their_recorded_bounds),
        cmocka_unit_test(a_checkpoint_of_version_1_resumes_for_its_own_run_alone),
    };
    if (argc > 1 && strcmp(argv[1], "write") == 0)
        return write_fixtures();
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Files of every released format version must go on working. With the argument "write", this
 * program makes the newest version's in the working folder, and prints what to record. */
#include "support_engine_corridor.h"

#include <cjson/cJSON.h>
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

/* Its scenarios need no relief, an overload with a line out, and shedding with a unit out. */
static const double study_values[RECORDED][CORRIDOR_WIDTH] = {
    {120, 1, 1}, {130, 1, 0}, {110, 0, 1}};
static const dipol_scenarios study_scenarios = {.size = sizeof study_scenarios,
                                                .values = study_values,
                                                .count = RECORDED,
                                                .width = CORRIDOR_WIDTH};
static const double study_bounds[RECORDED] = {2199.99999999975, 1299.99999999992, 7099.99999999887};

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

static cJSON *header_of(const char *bytes, const char **data)
{
    uint64_t length;
    memcpy(&length, bytes, sizeof length);
    *data = bytes + sizeof length + length;
    cJSON *header = cJSON_ParseWithLength(bytes + sizeof length, length);
    assert_non_null(header);
    return header;
}

static size_t offset_of(const cJSON *entry, int end)
{
    const cJSON *offset = cJSON_GetArrayItem(cJSON_GetObjectItem(entry, "data_offsets"), end);
    assert_non_null(offset);
    return (size_t)offset->valueint;
}

/* Every tensor and text of the old file is in the new one. Only ids have changed their form. */
static void expect_all_kept(const char *old_bytes, const char *new_bytes)
{
    const char *old_data, *new_data;
    cJSON *before = header_of(old_bytes, &old_data), *after = header_of(new_bytes, &new_data);
    for (const cJSON *old = before->child; old; old = old->next) {
        const cJSON *now = cJSON_GetObjectItem(after, old->string);
        assert_non_null(now);
        if (strcmp(old->string, "__metadata__") == 0) {
            for (const cJSON *note = old->child; note; note = note->next)
                if (!strstr("format_version crc32", note->string))
                    assert_true(cJSON_Compare(note, cJSON_GetObjectItem(now, note->string), true));
        } else if (!strstr("model.rows pool.bases", old->string)) {
            const size_t size = offset_of(old, 1) - offset_of(old, 0);
            assert_int_equal(offset_of(now, 1) - offset_of(now, 0), size);
            assert_memory_equal(old_data + offset_of(old, 0), new_data + offset_of(now, 0), size);
        }
    }
    cJSON_Delete(before);
    cJSON_Delete(after);
}

/* A solve that starts from the pool's bases reaches the optimum too. */
static void check_records(const dipol_model *model, const record *records)
{
    specimen self = {.problem = (dipol_problem *)dipol_model_problem(model)};
    const dipol_scenarios scenarios = recorded_scenarios(&self.memory, self.problem);
    const double *bounds = bound_all(&self.memory, model, "", &scenarios).bound;
    const double *costs = solve_all(&self, model, "start=pool", &scenarios).objective;
    for (size_t s = 0; s < RECORDED; s++) {
        assert_true(fabs(bounds[s] - records[s].bound) <= 1e-5 * fabs(records[s].bound));
        assert_true(bounds[s] <= records[s].optimum);
        assert_true(fabs(costs[s] - records[s].optimum) <= 1e-6 * fabs(records[s].optimum));
    }
    arena_free(&self.memory);
}

static void check_fixture(const char *path, const record *records)
{
    dipol_model *model = NULL, *converted = NULL;
    void *saved = NULL;
    size_t size = 0;
    EXPECT_OK(dipol_model_load(path, NULL, &model, &error));
    EXPECT_OK(dipol_model_to_bytes(model, &saved, &size, &error));
    EXPECT_OK(dipol_model_from_bytes(saved, size, NULL, &converted, &error));
    expect_all_kept(file_bytes(path, NULL), saved);
    check_records(model, records);
    check_records(converted, records);
    dipol_free(saved);
    dipol_model_free(model);
    dipol_model_free(converted);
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

static void expect_study_solved(const dipol_model *model)
{
    specimen self = {.problem = (dipol_problem *)dipol_model_problem(model)};
    const double *bounds = bound_all(&self.memory, model, "", &study_scenarios).bound;
    const double *costs = solve_all(&self, model, "", &study_scenarios).objective;
    for (size_t s = 0; s < RECORDED; s++) {
        const double optimum = corridor_optimum(study_values[s]);
        assert_true(isfinite(bounds[s]) && bounds[s] <= optimum);
        assert_true(fabs(costs[s] - optimum) <= 1e-6 * optimum);
    }
    arena_free(&self.memory);
}

static void a_study_model_of_version_2_opens_whole_and_gives_its_recorded_bounds(void **state)
{
    (void)state;
    arena memory = {0};
    dipol_model *model = NULL;
    void *saved = NULL;
    size_t size = 0, saved_size = 0;
    EXPECT_OK(dipol_model_load(FIXTURE("study_v2.dipol"), NULL, &model, &error));
    const char *bytes = file_bytes(FIXTURE("study_v2.dipol"), &size);
    EXPECT_OK(dipol_model_to_bytes(model, &saved, &saved_size, &error));
    assert_int_equal(saved_size, size);
    expect_all_kept(bytes, saved);
    const char *data;
    cJSON_Delete(header_of(bytes, &data));
    assert_memory_equal((const char *)saved + (data - bytes), data, size - (size_t)(data - bytes));
    const double *bounds = bound_all(&memory, model, "finish=off", &study_scenarios).bound;
    for (size_t s = 0; s < RECORDED; s++)
        assert_true(fabs(bounds[s] - study_bounds[s]) <= 1e-5 * fabs(study_bounds[s]));
    expect_study_solved(model);
    dipol_free(saved);
    dipol_model_free(model);
    arena_free(&memory);
}

static void a_checkpoint_of_version_2_resumes_for_its_own_formulation_alone(void **state)
{
    (void)state;
    specimen *same = corridor(""), *other = corridor("shed-cost=251");
    dipol_options options = options_from(CHECKPOINT_RUN);
    EXPECT_OK(dipol_options_set(&options, "resume", FIXTURE("study_v2.checkpoint"), &error));
    int reports = 0;
    dipol_options_set_callbacks(&options, count_training_reports, NULL, &reports);
    dipol_model *resumed = NULL;
    EXPECT_OK(dipol_train(same->problem, NULL, &options, &resumed, &error));
    assert_in_range(reports, 1, 2);
    expect_study_solved(resumed);
    dipol_model_free(resumed);

    dipol_error error;
    assert_int_equal(dipol_train(other->problem, NULL, &options, &resumed, &error),
                     DIPOL_ERROR_INPUT);
    expect_part(error.message, "study_v2.checkpoint: it belongs to a run with another");
    specimen_free(same);
    specimen_free(other);
}

static int stop_after_two_epochs(void *user, const char *stage, double fraction, double bound)
{
    count_training_reports(user, stage, fraction, bound);
    return *(int *)user == 3;
}

static int write_fixtures(void)
{
    specimen *study = corridor("");
    const dipol_scenarios table = corridor_scenarios(study, 160);
    dipol_options options = options_from("epochs=200 steps=1 pool=4 width=8");
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(study->problem, &table, &options, &model, &error));
    EXPECT_OK(dipol_model_save(model, "study_v2.dipol", &error));
    const double *bounds = bound_all(&study->memory, model, "finish=off", &study_scenarios).bound;
    printf("{%.15g, %.15g, %.15g}\n", bounds[0], bounds[1], bounds[2]);
    dipol_model_free(model);

    options = options_from(CHECKPOINT_RUN " width=8 checkpoint=study_v2.checkpoint");
    int reports = 0;
    dipol_options_set_callbacks(&options, stop_after_two_epochs, NULL, &reports);
    const dipol_status status = dipol_train(study->problem, NULL, &options, &model, NULL);
    specimen_free(study);
    return status != DIPOL_ERROR_INTERRUPTED;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(models_of_version_1_open_whole_and_give_their_recorded_bounds),
        cmocka_unit_test(a_checkpoint_of_version_1_resumes_for_its_own_run_alone),
        cmocka_unit_test(a_study_model_of_version_2_opens_whole_and_gives_its_recorded_bounds),
        cmocka_unit_test(a_checkpoint_of_version_2_resumes_for_its_own_formulation_alone),
    };
    if (argc > 1 && strcmp(argv[1], "write") == 0)
        return write_fixtures();
    return cmocka_run_group_tests(tests, NULL, NULL);
}

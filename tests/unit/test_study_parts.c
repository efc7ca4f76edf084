/* A study is the same however it is cut up, solved and put together again. */
#include "base/random.h"
#include "support_study.h"
#include "support_tables.h"

#include <math.h>
#include <stdlib.h>

typedef struct study_bytes {
    void *data;
    size_t size;
} study_bytes;

static study_bytes bytes_of(const dipol_study *study)
{
    study_bytes bytes;
    assert_int_equal(dipol_study_to_bytes(study, &bytes.data, &bytes.size, NULL), DIPOL_OK);
    return bytes;
}

static void expect_same(const dipol_study *one, const dipol_study *other)
{
    const study_bytes a = bytes_of(one), b = bytes_of(other);
    assert_int_equal(a.size, b.size);
    assert_true(memcmp(a.data, b.data, a.size) == 0);
    free(a.data);
    free(b.data);
    for (dipol_format format = DIPOL_TEXT; format <= DIPOL_HTML; format++) {
        char *first = rendered(one, format), *second = rendered(other, format);
        assert_true(strcmp(first, second) == 0);
        free(first);
        free(second);
    }
}

static void parts_merge_to_the_whole_in_any_order(void **state)
{
    (void)state;
    enum { SCENARIOS = 20000, CUTS = 40, WORKERS = 5 };
    dipol_problem *grid = three_bus_grid(true);
    const uint64_t periods[] = {0, 3, 700, EVENTFUL_PERIOD};
    for (size_t seed = 0; seed < COUNT_OF(periods); seed++) {
        random_stream stream = random_start(seed, RANDOM_SAMPLES, 0);
        dipol_study *whole = new_study(grid, true), *workers[WORKERS];
        assert_int_equal(add_made_up(whole, eventful_hour, 0, SCENARIOS, periods[seed]), DIPOL_OK);
        size_t edges[CUTS + 1] = {[CUTS] = SCENARIOS}, order[CUTS] = {0};
        for (size_t cut = 1; cut < CUTS; cut++)
            edges[cut] = edges[cut - 1] + random_bits(&stream) % (SCENARIOS / CUTS);
        random_order(&stream, CUTS, order);
        for (size_t worker = 0; worker < WORKERS; worker++)
            workers[worker] = new_study(grid, true);
        for (const size_t *cut = order; cut < order + CUTS; cut++)
            assert_int_equal(add_made_up(workers[random_bits(&stream) % WORKERS], eventful_hour,
                                         edges[*cut], edges[*cut + 1] - edges[*cut], periods[seed]),
                             DIPOL_OK);
        for (size_t worker = WORKERS - 1; worker > 0; worker--) {
            const study_bytes part = bytes_of(workers[worker]);
            dipol_study *into = workers[random_bits(&stream) % worker];
            assert_int_equal(dipol_study_add_bytes(into, part.data, part.size, NULL), DIPOL_OK);
            free(part.data);
            study_free(workers[worker]);
        }
        expect_same(whole, workers[0]);
        study_free(whole);
        study_free(workers[0]);
    }
    dipol_problem_free(grid);
}

static void expect_refused(dipol_study *study, study_bytes bytes, const char *message_part)
{
    dipol_error error = {""};
    assert_int_equal(dipol_study_add_bytes(study, bytes.data, bytes.size, &error),
                     DIPOL_ERROR_INPUT);
    expect_part(error.message, message_part);
    assert_int_equal(study_scenarios(study), 0);
}

static void foreign_and_damaged_bytes_are_refused(void **state)
{
    (void)state;
    dipol_problem *grid = three_bus_grid(true), *other = three_bus_grid(true);
    const char *name = "pmax:1";
    assert_int_equal(dipol_problem_add_parameters(other, &name, 1, NULL), DIPOL_OK);
    dipol_study *part = new_study(grid, false), *empty = new_study(grid, false);
    dipol_study *foreign = new_study(other, false), *reporting = new_study(grid, true);
    assert_int_equal(add_made_up(part, eventful_hour, 0, 100, 0), DIPOL_OK);
    const study_bytes bytes = bytes_of(part);
    expect_refused(foreign, bytes, "another problem");
    expect_refused(reporting, bytes, "\"report\"");
    for (size_t at = 0; at < bytes.size; at++) {
        expect_refused(empty, (study_bytes){bytes.data, at}, "bytes of a study");
        ((char *)bytes.data)[at] ^= 4;
        expect_refused(empty, bytes, "bytes of a study");
        ((char *)bytes.data)[at] ^= 4;
    }
    free(bytes.data);
    dipol_study *studies[] = {part, empty, foreign, reporting};
    for (size_t k = 0; k < COUNT_OF(studies); k++)
        study_free(studies[k]);
    dipol_problem_free(grid);
    dipol_problem_free(other);
}

/* Most telling under the sanitizers. */
static void altered_bytes_with_a_right_checksum_are_refused_or_harmless(void **state)
{
    (void)state;
    enum { TRIALS = 600 };
    dipol_problem *grid = three_bus_grid(true);
    dipol_study *part = new_study(grid, true);
    assert_int_equal(add_made_up(part, eventful_hour, 4380, 48, 12), DIPOL_OK);
    size_t refused = 0;
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        random_stream stream = random_start(2, RANDOM_SAMPLES, trial);
        const study_bytes bytes = bytes_of(part);
        const size_t body = bytes.size - sizeof(uint64_t);
        for (int change = 0; change < 3; change++)
            ((uint8_t *)bytes.data)[random_bits(&stream) % body] = (uint8_t)random_bits(&stream);
        const uint64_t checksum = random_digest(0, bytes.data, body);
        memcpy((char *)bytes.data + body, &checksum, sizeof checksum);
        dipol_study *study = new_study(grid, true);
        refused += dipol_study_add_bytes(study, bytes.data, bytes.size, NULL) != DIPOL_OK;
        cJSON_Delete(summary_of(study));
        free(rendered(study, DIPOL_HTML));
        study_free(study);
        free(bytes.data);
    }
    assert_in_range(refused, TRIALS / 10, TRIALS - TRIALS / 10);
    study_free(part);
    dipol_problem_free(grid);
}

static int watch_progress(void *user, const char *stage, double fraction, double bound)
{
    (void)stage;
    (void)bound;
    double *last = user;
    assert_true(fraction >= *last && fraction <= 1);
    *last = fraction;
    return 0;
}

enum { SOLVED = 40000, BUSES = 3 };

typedef struct answers {
    int32_t outcome[SOLVED];
    double objective[SOLVED], flows[SOLVED][BUSES];
    dipol_binding binding;
} answers;

/* With NULL for the study, by dipol_solve. */
static answers *solve_in_calls(const dipol_problem *grid, dipol_study *study, const char *threads,
                               size_t call)
{
    static double loads[SOLVED][BUSES];
    answers *found = calloc(1, sizeof *found);
    dipol_options options = *options_or_default(NULL);
    dipol_workspace *workspace;
    double progress = 0;
    assert_int_equal(options_set(&options, "threads", threads, NULL), DIPOL_OK);
    assert_int_equal(options_set(&options, "load-range", "0.5:2", NULL), DIPOL_OK);
    assert_int_equal(dipol_sample(grid, &options, 0, SOLVED, loads[0], NULL), DIPOL_OK);
    dipol_options_set_callbacks(&options, watch_progress, NULL, &progress);
    assert_int_equal(dipol_workspace_for_problem(grid, &options, &workspace, NULL), DIPOL_OK);
    for (size_t first = 0; first < SOLVED; first += call) {
        const dipol_scenarios scenarios = {.size = sizeof scenarios,
                                           .values = loads[first],
                                           .count = MIN(call, SOLVED - first),
                                           .width = BUSES,
                                           .first = first};
        dipol_results results = {.size = sizeof results,
                                 .outcome = found->outcome + first,
                                 .objective = found->objective + first,
                                 .flows = found->flows[first],
                                 .binding = &found->binding};
        progress = 0;
        assert_int_equal(study ? dipol_study_solve(study, workspace, &scenarios, &results, NULL)
                               : dipol_solve(workspace, &scenarios, &results, NULL),
                         DIPOL_OK);
    }
    dipol_workspace_free(workspace);
    return found;
}

static void solving_for_a_study_gives_the_answers_of_a_plain_solve(void **state)
{
    (void)state;
    dipol_problem *grid = three_bus_grid(false);
    dipol_study *whole = new_study(grid, true), *cut = new_study(grid, true);
    answers *found[] = {solve_in_calls(grid, NULL, "1", SOLVED),
                        solve_in_calls(grid, whole, "1", SOLVED),
                        solve_in_calls(grid, cut, "2", (size_t)100 * DIPOL_BLOCK)};
    assert_true(memcmp(found[0], found[1], offsetof(answers, binding)) == 0);
    const dipol_binding *plain = &found[0]->binding, *gathered = &found[1]->binding;
    assert_int_equal(gathered->row_count, plain->row_count);
    assert_int_equal(gathered->scenario_count, plain->scenario_count);
    assert_true(plain->row_count == 0 ||
                memcmp(plain->rows, gathered->rows, plain->row_count * sizeof *plain->rows) == 0);
    expect_same(whole, cut);

    double total = 0, optimal = 0;
    for (size_t s = 0; s < SOLVED; s++)
        if (found[0]->outcome[s] == DIPOL_OPTIMAL) {
            total += found[0]->objective[s];
            optimal++;
        }
    cJSON *summary = summary_of(whole);
    assert_true(optimal < SOLVED && figure_in(summary, "infeasible") == SOLVED - optimal);
    assert_true(fabs(figure_in(summary, "mean_objective") - total / optimal) < 1e-7);
    cJSON_Delete(summary);
    for (size_t k = 0; k < COUNT_OF(found); k++) {
        free(found[k]->binding.rows);
        free(found[k]->binding.reliefs);
        free(found[k]->binding.scenarios);
        free(found[k]);
    }
    study_free(whole);
    study_free(cut);
    dipol_problem_free(grid);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parts_merge_to_the_whole_in_any_order),
        cmocka_unit_test(foreign_and_damaged_bytes_are_refused),
        cmocka_unit_test(altered_bytes_with_a_right_checksum_are_refused_or_harmless),
        cmocka_unit_test(solving_for_a_study_gives_the_answers_of_a_plain_solve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

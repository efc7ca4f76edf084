/* Each allocation of reading a case or its changes, and of storing arrays, fails in turn. The
 * sanitizers look for leaks. */
#include "formats/grids/contingencies.h"
#include "formats/grids/matpower.h"
#include "formats/tensors/tensors.h"
#include "support_allocation.h"
#include "support_cases.h"

#include <stdlib.h>

static void fail_each_allocation(dipol_status (*work)(const char *), const char *argument)
{
    for (long turn = 0;; turn++) {
        until_failure = turn;
        const dipol_status status = work(argument);
        const bool failed = until_failure < 0;
        until_failure = -1;
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        if (!failed) {
            assert_true(turn > 0);
            return;
        }
    }
}

static dipol_status read_and_free(const char *path)
{
    arena memory = {0};
    case_file file;
    const dipol_status status = matpower_read(path, NULL, &memory, &file, NULL);
    arena_free(&memory);
    return status;
}

static dipol_status read_contingencies(const char *path)
{
    arena memory = {0};
    contingency_list list;
    const element_names names = {.of[ELEMENT_BRANCH].count = 9};
    const dipol_status status = contingencies_read(path, &names, NULL, &memory, &list, NULL);
    arena_free(&memory);
    return status;
}

static dipol_status locate_first(table_target *target, const char *const *names, size_t count,
                                 size_t *positions, dipol_error *error)
{
    (void)target, (void)names, (void)error;
    for (size_t i = 0; i < count; i++)
        positions[i] = 0;
    return DIPOL_OK;
}

static const dipol_case *changed_tables;

static dipol_status read_changes(const char *path)
{
    table_target target = {
        .width = 1, .nominal = &(double){0}, .tables = changed_tables, .locate = locate_first};
    table *source = NULL;
    dipol_scenarios batch;
    dipol_status status = table_open(path, &target, NULL, &source, NULL);
    if (status == DIPOL_OK)
        status = table_next(source, 3, &batch, NULL);
    table_free(source);
    return status;
}

static dipol_status store_and_parse(const char *note)
{
    tensors *set = tensors_create(), *parsed = NULL;
    tensors_put(set, "a", TENSOR_F64, 1, 2, (double[]){1, 2});
    tensors_put_text(set, "note", note);
    void *bytes = NULL;
    size_t size = 0;
    dipol_status status = tensors_to_bytes(set, &bytes, &size, NULL);
    if (status == DIPOL_OK)
        status = tensors_from_bytes(bytes, size, &parsed, NULL);
    tensors_free(parsed);
    tensors_free(set);
    free(bytes);
    return status;
}

static void a_failed_allocation_in_a_case_is_reported(void **state)
{
    (void)state;
    fail_each_allocation(read_and_free, DIPOL_SOURCE_DIR "/tests/fuzz/seeds/case/edits.m");
    fail_each_allocation(read_and_free, DIPOL_SOURCE_DIR "/tests/fuzz/seeds/case/script.m");
    fail_each_allocation(read_and_free, DIPOL_SOURCE_DIR "/tests/fixtures/mat/compressed.mat");
    fail_each_allocation(read_and_free, DIPOL_SOURCE_DIR "/tests/fuzz/seeds/case/names.m");
    fail_each_allocation(read_and_free, DIPOL_SOURCE_DIR "/tests/fixtures/mat/octave_v7.mat");
}

static void a_failed_allocation_in_changes_is_reported(void **state)
{
    (void)state;
    fail_each_allocation(read_contingencies,
                         DIPOL_SOURCE_DIR "/tests/fuzz/seeds/contingencies/list.csv");
    fail_each_allocation(read_contingencies,
                         DIPOL_SOURCE_DIR "/tests/fuzz/seeds/contingencies/outages.m");
    changed_tables =
        &read_case(DIPOL_SOURCE_DIR "/tests/fixtures/changes/three_areas.m")->file.tables;
    fail_each_allocation(read_changes, DIPOL_SOURCE_DIR "/tests/fixtures/changes/areas.m");
}

static void a_failed_allocation_in_a_set_of_arrays_is_reported(void **state)
{
    (void)state;
    fail_each_allocation(store_and_parse, "a note");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_allocation_in_a_case_is_reported),
        cmocka_unit_test(a_failed_allocation_in_changes_is_reported),
        cmocka_unit_test(a_failed_allocation_in_a_set_of_arrays_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

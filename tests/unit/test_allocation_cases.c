/* Each allocation of reading a case, and of storing arrays, fails in turn. The sanitizers look for
 * leaks. */
#include "formats/matpower.h"
#include "formats/tensors.h"
#include "support_allocation.h"
#include "support_tables.h"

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
        cmocka_unit_test(a_failed_allocation_in_a_set_of_arrays_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* PGLearn's input.h5. The files are written here with HDF5 itself. */
#include "formats/child_process.h"
#include "formats/lazy_library.h"
#include "support_tables.h"

#include <fcntl.h>
#include <hdf5.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define WRITING(X)                                                                                 \
    X(H5Fcreate)                                                                                   \
    X(H5Fclose)                                                                                    \
    X(H5Gcreate2)                                                                                  \
    X(H5Gclose)                                                                                    \
    X(H5Dcreate2)                                                                                  \
    X(H5Dwrite)                                                                                    \
    X(H5Dclose)                                                                                    \
    X(H5Screate_simple)                                                                            \
    X(H5Sclose)                                                                                    \
    X(H5T_NATIVE_FLOAT_g)                                                                          \
    X(H5T_NATIVE_B8_g)
#define MEMBER(name) LAZY_POINTER(name);
#define ENTRY(name) LAZY_SYMBOL(h5, name),

static struct {
    WRITING(MEMBER)
} h5;

enum { TRUNCATE = 2, ROWS = 30000 }; /* more rows than the reader takes in one step */

static float loads[ROWS][3];
static unsigned char units[ROWS][3], branches[ROWS][2];
static double expected[ROWS][TOY_WIDTH];

static int start_set(void **state)
{
    static const lazy_symbol entries[] = {WRITING(ENTRY)};
    static lazy_library library = {DIPOL_HDF5_SONAME, "", "", entries, COUNT_OF(entries), false};
    memset(units, 1, sizeof units);
    memset(branches, 1, sizeof branches);
    for (int row = 0; row < ROWS; row++) {
        memcpy(loads[row], (const float[]){0.5f, (float)row, -0.25f}, sizeof *loads);
        memcpy(expected[row], (const double[]){100.0 * row, -25, 50, 40, 50}, sizeof *expected);
    }
    return lazy_library_load(&library, NULL) != DIPOL_OK || enter_empty_folder(state);
}

static void put_matrix(hid_t place, const char *name, hid_t type, hsize_t columns, const void *data)
{
    const hid_t space = h5.H5Screate_simple(2, (const hsize_t[]){ROWS, columns}, NULL);
    const hid_t set = h5.H5Dcreate2(place, name, type, space, 0, 0, 0);
    assert_true(h5.H5Dwrite(set, type, H5S_ALL, H5S_ALL, 0, data) >= 0);
    h5.H5Dclose(set);
    h5.H5Sclose(space);
}

static const table_contents *write_and_read(const char *group, hsize_t load_count)
{
    const hid_t file = h5.H5Fcreate("input.h5", TRUNCATE, 0, 0);
    const hid_t place = group ? h5.H5Gcreate2(file, group, 0, 0, 0) : file;
    put_matrix(place, "pd", *h5.H5T_NATIVE_FLOAT_g, load_count, loads);
    put_matrix(place, "gen_status", *h5.H5T_NATIVE_B8_g, 3, units);
    put_matrix(place, "branch_status", *h5.H5T_NATIVE_B8_g, 2, branches);
    if (group)
        h5.H5Gclose(place);
    assert_true(h5.H5Fclose(file) >= 0);
    return read_table("input.h5", NULL, 0, SIZE_MAX);
}

static void loads_come_in_megawatts_and_in_the_problems_order(void **state)
{
    (void)state;
    expect_values(write_and_read(NULL, 3), *expected, ROWS);
    expect_values(write_and_read("data", 3), *expected, ROWS);
}

static void a_gzipped_set_is_read_and_leaves_no_copy(void **state)
{
    (void)state;
    write_and_read(NULL, 3);
    size_t size;
    const char *bytes = file_bytes("input.h5", &size);
    put_gzip("input.h5.gz", bytes, size);
    expect_values(read_table("input.h5.gz", NULL, 0, 7000), *expected, ROWS);
    limit_file_size(1000);
    const table_contents *read = read_table("input.h5.gz", NULL, 0, 7000);
    limit_file_size(0);
    expect_part(read->error.message, "cannot write a temporary copy");
    assert_int_equal(files_in_folder(), 2);
}

static void without_its_status_a_unit_that_is_off_has_both_limits_at_zero(void **state)
{
    (void)state;
    units[ROWS - 2][1] = 0;
    expected[ROWS - 2][3] = expected[ROWS - 2][4] = 0;
    expect_values(write_and_read(NULL, 3), *expected, ROWS);
}

static void outages_that_the_problem_cannot_express_are_refused(void **state)
{
    (void)state;
    branches[ROWS - 1][1] = 0;
    expect_refusal(write_and_read(NULL, 3), "column \"branch_status:3\" is unknown");
    units[7][2] = 0;
    expect_refusal(write_and_read(NULL, 3), "input.h5: \"gen_status\" switches elements off");
    expect_refusal(write_and_read(NULL, 3), "column \"gen_status:5\" is unknown");
}

/* A problem that takes any name as a new parameter with the value 1. */
static dipol_status append_names(table_target *target, const char *const *names, size_t count,
                                 size_t *positions, dipol_error *error)
{
    (void)error;
    for (size_t i = 0; i < count; i++) {
        text_printf(target->user, "%s|", names[i]);
        positions[i] = target->width++;
    }
    return DIPOL_OK;
}

static void outages_become_the_statuses_of_the_elements_in_service(void **state)
{
    (void)state;
    units[0][0] = branches[ROWS - 1][1] = 0;
    write_and_read(NULL, 3);
    text names = {0};
    table_target target = toy_target();
    target.width = 3;
    target.nominal = (const double[]){1, 1, 1, 1, 1, 1, 1, 1};
    target.locate = append_names;
    target.user = &names;
    table *source;
    dipol_scenarios batch;
    assert_int_equal(table_open("input.h5", &target, NULL, &source, NULL), DIPOL_OK);
    assert_string_equal(names.data,
                        "gen_status:2|gen_status:4|gen_status:5|branch_status:1|branch_status:3|");
    assert_int_equal(table_next(source, SIZE_MAX, &batch, NULL), DIPOL_OK);
    const double(*rows)[8] = batch.values;
    assert_memory_equal(rows[0], ((const double[]){0, -25, 50, 0, 1, 1, 1, 1}), sizeof *rows);
    assert_memory_equal(rows[1], ((const double[]){100, -25, 50, 1, 1, 1, 1, 1}), sizeof *rows);
    assert_memory_equal(rows[ROWS - 1] + 3, ((const double[]){1, 1, 1, 1, 0}), 5 * sizeof **rows);
    table_free(source);
    free(names.data);
}

static void another_version_of_a_library_serves_where_the_builders_is_missing(void **state)
{
    (void)state;
    static void *found[2];
    static const lazy_symbol wanted[] = {{"H5Fopen", (void *)found},
                                         {"Mat_Open", (void *)(found + 1)}};
    lazy_library libraries[] = {{"libhdf5.so.999", "", "", wanted, 1, false},
                                {"libmatio.so.999", "", "", wanted + 1, 1, false},
                                {"libother.so.999", "", "", wanted, 1, false}};
    assert_int_equal(lazy_library_load(libraries, NULL), DIPOL_OK);
    assert_int_equal(lazy_library_load(libraries + 1, NULL), DIPOL_OK);
    assert_true(found[0] && found[1]);
    assert_int_equal(lazy_library_load(libraries + 2, NULL), DIPOL_ERROR_FILE);
}

static dipol_status end_by_signal(const void *number, dipol_error *error)
{
    raise(*(const int *)number);
    return FAIL(error, DIPOL_ERROR_FILE, "survived");
}

static void a_child_that_crashes_or_runs_out_of_time_is_an_error(void **state)
{
    (void)state;
    dipol_error error;
    static const int fatal[] = {SIGSEGV, SIGABRT, SIGPROF};
    for (size_t i = 0; i < COUNT_OF(fatal); i++)
        assert_int_equal(child_rehearse(end_by_signal, fatal + i, 9, &error), DIPOL_ERROR_INPUT);
    assert_int_equal(child_rehearse(end_by_signal, &(int){SIGINT}, 9, &error), DIPOL_ERROR_FILE);
    assert_string_equal(error.message, "survived");
    assert_int_equal(waitpid(-1, NULL, WNOHANG), -1);
}

static void another_grids_set_or_another_file_is_refused(void **state)
{
    (void)state;
    expect_refusal(write_and_read(NULL, 2), "\"pd\" has 2 columns, but the grid has 3 load buses");
    expect_refusal(write_and_read("other", 3), "no dataset \"pd\"");
}

static void a_cut_file_is_refused_and_nothing_is_printed(void **state)
{
    (void)state;
    write_and_read(NULL, 3);
    assert_int_equal(truncate("input.h5", 5000), 0);
    const int kept = dup(STDERR_FILENO);
    dup2(creat("printed", 0600), STDERR_FILENO);
    const table_contents *read = read_table("input.h5", NULL, 0, 1);
    dup2(kept, STDERR_FILENO);
    expect_refusal(read, "input.h5: HDF5 cannot open it");
    assert_string_equal(file_bytes("printed", NULL), "");
}

#define WITH_SET(test) cmocka_unit_test_setup_teardown(test, start_set, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_SET(loads_come_in_megawatts_and_in_the_problems_order),
        WITH_SET(a_gzipped_set_is_read_and_leaves_no_copy),
        WITH_SET(without_its_status_a_unit_that_is_off_has_both_limits_at_zero),
        WITH_SET(outages_that_the_problem_cannot_express_are_refused),
        WITH_SET(outages_become_the_statuses_of_the_elements_in_service),
        cmocka_unit_test(another_version_of_a_library_serves_where_the_builders_is_missing),
        cmocka_unit_test(a_child_that_crashes_or_runs_out_of_time_is_an_error),
        WITH_SET(another_grids_set_or_another_file_is_refused),
        WITH_SET(a_cut_file_is_refused_and_nothing_is_printed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* NumPy arrays as scenario tables. The files are built here, byte by byte, from the format. */
#include "support_tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static text file;

static void start_file(int version, const char *dictionary)
{
    file.length = 0;
    const int start = version == 1 ? 10 : 12, length = 128 - start;
    text_append(&file, (const char[]){'\x93', 'N', 'U', 'M', 'P', 'Y', version, 0, length, 0, 0, 0},
                (size_t)start);
    text_printf(&file, "%-*s\n", length - 1, dictionary);
}

static void append_value(double value, const char *type)
{
    const float narrow = (float)value;
    const size_t size = (size_t)(type[2] - '0');
    const char *bytes = size == 4 ? (const char *)&narrow : (const char *)&value;
    const bool reversed = (*type == '>') != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    for (size_t i = 0; i < size; i++)
        text_append(&file, bytes + (reversed ? size - 1 - i : i), 1);
}

/* Entry (row, column) is row * TOY_WIDTH + column. */
static void make_file(int version, const char *type, bool by_columns, size_t rows)
{
    char dictionary[100];
    snprintf(dictionary, sizeof dictionary,
             "{'descr': '%s', 'fortran_order': %s, 'shape': (%zu, %d), }", type,
             by_columns ? "True" : "False", rows, TOY_WIDTH);
    start_file(version, dictionary);
    for (size_t i = 0; i < rows * TOY_WIDTH; i++)
        append_value((double)(by_columns ? i % rows * TOY_WIDTH + i / rows : i), type);
}

static void expect_counting(const table_contents *read, size_t rows)
{
    double *values = calloc(rows * TOY_WIDTH, sizeof *values);
    for (size_t i = 0; i < rows * TOY_WIDTH; i++)
        values[i] = (double)i;
    expect_values(read, values, rows);
    free(values);
}

static void every_type_order_and_version_gives_the_same_values(void **state)
{
    (void)state;
    static const char *const types[] = {"<f4", ">f4", "<f8", ">f8"};
    for (int i = 0; i < 24; i++) {
        make_file(1 + i / 8, types[i % 4], i / 4 % 2, 7);
        put_file("t.npy", file.data, file.length);
        unlink("t.gz");
        put_gzip("t.gz", file.data, file.length);
        expect_counting(read_table("t.npy", NULL, 0, 3), 7);
        expect_counting(read_table("t.gz", NULL, 0, SIZE_MAX), 7);
        expect_counting(read_table("t", file.data, file.length, 2), 7);
    }
    assert_int_equal(files_in_folder(), 2);
}

static void a_long_array_is_read_across_mappings_and_tiles(void **state)
{
    (void)state;
    enum { ROWS = 220001 };
    for (int by_columns = 0; by_columns < 2; by_columns++) {
        make_file(1, "<f8", by_columns, ROWS);
        put_file("t.npy", file.data, file.length);
        expect_counting(read_table("t.npy", NULL, 0, 9999), ROWS);
        expect_counting(read_table("t.npy", NULL, 0, SIZE_MAX), ROWS);
    }
}

static void one_dimension_is_one_scenario(void **state)
{
    (void)state;
    start_file(1, "{\"shape\":(5L,),\"fortran_order\":True,\"descr\":\"<f8\"}");
    for (int i = 0; i < TOY_WIDTH; i++)
        append_value(i, "<f8");
    expect_counting(read_table("t.npy", file.data, file.length, 1), 1);
}

static void a_file_that_shrinks_while_it_is_read_is_refused(void **state)
{
    (void)state;
    make_file(1, "<f4", false, 20000);
    put_file("t.npy", file.data, file.length);
    table_target target = toy_target();
    table *source;
    dipol_scenarios batch;
    assert_int_equal(table_open("t.npy", &target, NULL, &source, NULL), DIPOL_OK);
    assert_int_equal(table_next(source, 10000, &batch, NULL), DIPOL_OK);
    assert_int_equal(batch.type, DIPOL_FLOAT32);
    assert_int_equal(truncate("t.npy", 1000), 0);
    assert_int_equal(table_next(source, 10000, &batch, NULL), DIPOL_ERROR_INPUT);
    table_free(source);
}

static void other_arrays_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const faults[][3] = {
        {"'<i8'", "(1, 5)", "type (<i8) is not float32 or float64"},
        {"'|O'", "(1, 5)", "type (|O)"},
        {"[('a', '<f8')]", "(5,)", "type (records)"},
        {"'<f8'", "(1, 4)", "t.npy: the array has 4 columns, but the problem has 5 parameters"},
        {"'<f8'", "(5, 2)", "transposed"},
        {"'<f8'", "(1, 1, 5)", "3 dimensions"},
        {"'<f8'", "()", "0 dimensions"},
        {"'<f8'", "(0, 5)", "no scenarios"},
        {"'<f8'", "(-1, 5)", "header is damaged"},
        {"'<f8'", "(1 5)", "header is damaged"},
        {"'<f8'", "(999999999999, 5)", "cut short"},
        {"'<f8'", "(999999999999999999, 5)", "cut short"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        char dictionary[100];
        snprintf(dictionary, sizeof dictionary,
                 "{'descr': %s, 'fortran_order': False, 'shape': %s}", faults[i][0], faults[i][1]);
        start_file(1, dictionary);
        expect_refusal(read_table("t.npy", file.data, file.length, SIZE_MAX), faults[i][2]);
    }
    expect_refusal(read_table("t.npy", "1,2\n3,4\n", 8, 1), "not a .npy file");
}

static void a_file_of_any_other_length_is_refused(void **state)
{
    (void)state;
    for (int by_columns = 0; by_columns < 2; by_columns++) {
        make_file(1, "<f4", by_columns, 2);
        for (size_t size = 6; size <= file.length + 1; size++) {
            if (size == file.length)
                continue;
            const char *cause = size < file.length ? "cut short" : "holds more than the 2 rows";
            put_file("t.npy", file.data, size);
            expect_refusal(read_table("t.npy", NULL, 0, 1), cause);
            expect_refusal(read_table("t.npy", file.data, size, 1), cause);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(every_type_order_and_version_gives_the_same_values),
        IN_FOLDER(a_long_array_is_read_across_mappings_and_tiles),
        cmocka_unit_test(one_dimension_is_one_scenario),
        IN_FOLDER(a_file_that_shrinks_while_it_is_read_is_refused),
        cmocka_unit_test(other_arrays_are_refused_by_name),
        IN_FOLDER(a_file_of_any_other_length_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

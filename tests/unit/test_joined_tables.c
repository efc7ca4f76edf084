/* Tables side by side, kinds, samples and passes. */
#include "support_joins.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void tables_stand_side_by_side(void **state)
{
    (void)state;
    put_text("loads.csv", "Year,Month,Day,Period,9\n2020,1,1,1,31\n2020,1,1,2,32\n");
    put_text("units.csv", "Limits\nDate;Time;2;1\n1.1.2020;1:00;51,5;91\n1.1.2020;2:00;52;92\n");
    put_text("costs.csv", "cost:1\n11\n12\n");
    for (size_t limit = 0; limit < 3; limit++) {
        const join_result *joined = JOIN(.paths = {"costs.csv", "loads.csv", "units.csv"},
                                         .kinds = {NULL, NULL, "pmax"}, .limit = limit);
        EXPECT_JOINED(joined, 20, 31, 11, 51.5, 91, 20, 32, 12, 52, 92);
        assert_string_equal(joined->names.data, "7|9|cost:1|pmax:2|pmax:1|");
        assert_string_equal(joined->read.labels.data, "2020-01-01 01|2020-01-01 02|");
        assert_string_equal(joined->read.warnings.data,
                            "units.csv: line 2 is the header; the text above it is skipped|");
        assert_int_equal(joined->period, 0);
    }
}

static void a_mismatch_names_both_files_and_the_row(void **state)
{
    (void)state;
    static const char *const faults[][2] = {
        {"t,9\nx,1\ny,2\n", "b.csv ends after 2 rows, but a.csv goes on with row 2 (from 0)"},
        {"9\n1\n2\n3\n4\n", "a.csv ends after 3 rows, but b.csv goes on with row 3 (from 0)"},
        {"t,9\nx,1\nz,3\n", "row 1 (from 0) is labelled \"y\" in a.csv, but \"z\" in b.csv"},
        {"9,Bus 7\n1,1\n", "a.csv and b.csv both set the column \"7\""},
        {"PMAX:1\n1\n", "a.csv and b.csv"},
        {"t,9\nx,1\ny,n/a\nz,3\n", "b.csv, line 3, column \"9\": \"n/a\" is not a number"},
        {"t,8\nx,1\n", "b.csv, line 1: column \"8\" is not a bus"},
    };
    put_text("a.csv", "t,7,pmax:1\nx,1,1\ny,2,2\nz,3,3\n");
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        put_text("b.csv", faults[i][0]);
        expect_refusal(&JOIN(.paths = {"a.csv", "b.csv"}, .limit = 1)->read, faults[i][1]);
    }
    put_text("b.csv", "9\n1\n2\n3\n");
    expect_refusal(&JOIN(.paths = {"b.csv", "a.csv"}, .fixed = true)->read,
                   "a.csv, line 1: column \"pmax:1\"");
    expect_part(JOIN(.paths = {"-", "-"})->read.error.message,
                "only one file can come from standard input");
}

static void under_a_kind_a_misspelt_first_unit_is_not_taken_for_labels(void **state)
{
    (void)state;
    put_text("t.csv", "cole,2\n80,50\n");
    expect_refusal(&JOIN(.paths = {"t.csv"}, .kinds = {"pmax"})->read, "\"pmax:cole\"");
    put_text("t.csv", "season,2\nwinter,50\n");
    const join_result *joined = JOIN(.paths = {"t.csv"}, .kinds = {"pmax"});
    EXPECT_JOINED(joined, 20, 30, 50);
    assert_string_equal(joined->read.labels.data, "winter|");
    put_text("t.csv", ",hour,2\n0,1,50\n");
    assert_string_equal(JOIN(.paths = {"t.csv"}, .kinds = {"pmax"})->read.labels.data, "1|");
}

static void put_array(const char *path, const double *values, size_t rows, size_t columns)
{
    dipol_writer *writer;
    assert_int_equal(dipol_writer_open(path, NULL, columns, 0, &writer, NULL), DIPOL_OK);
    assert_int_equal(dipol_writer_append(writer, rows, NULL, NULL, values, NULL), DIPOL_OK);
    assert_int_equal(dipol_writer_commit(&writer, 1, NULL), DIPOL_OK);
    dipol_writer_free(writer);
}

static void an_array_holds_what_the_other_tables_leave(void **state)
{
    (void)state;
    put_array("a.npy", (const double[]){1, 2, 3, 4}, 2, 2);
    put_text("b.csv", "pmax:1\n5\n6\n");
    EXPECT_JOINED(JOIN(.paths = {"a.npy", "b.csv"}), 1, 2, 5, 3, 4, 6);
    expect_refusal(&JOIN(.paths = {"a.npy", "a.npy"})->read,
                   "only one of the tables can be an array");
    expect_refusal(&JOIN(.paths = {"a.npy"}, .kinds = {"pmax"})->read, "only a CSV table");
    put_array("a.npy", (const double[]){1, 2, 3, NAN}, 2, 2);
    expect_refusal(&JOIN(.paths = {"a.npy", "b.csv"})->read,
                   "a.npy, row 1 (from 0), column \"9\": NaN");
}

static void samples_are_those_of_dipol_sample(void **state)
{
    (void)state;
    dipol_problem *problem = named_grid();
    dipol_options options = *options_or_default(NULL);
    options.seed = 5;
    double expected[2][100][2];
    assert_int_equal(dipol_sample(problem, &options, 0, 100, **expected, NULL), DIPOL_OK);
    memcpy(expected[1], expected[0], sizeof *expected);
    dipol_problem_free(problem);
    expect_joined(JOIN(.options = {"count", "100", "seed", "5"}, .limit = 7), **expected, 200);
    const join_result *twice = JOIN(.options = {"count", "100", "seed", "5", "repeat", "2"});
    expect_joined(twice, **expected, 400);
    assert_int_equal(twice->period, 100);
    EXPECT_JOINED(JOIN(.limit = 5), 20, 30);
    EXPECT_JOINED(JOIN(.options = {"repeat", "2"}), 20, 30, 20, 30);
}

/* Longer than a block, and one of the lengths ends exactly with one. */
static void passes_follow_each_other_within_full_batches(void **state)
{
    (void)state;
    static const size_t lengths[] = {1, 8192, 9001}, limits[] = {0, 64, 8192};
    for (size_t trial = 0; trial < 2 * COUNT_OF(lengths) * COUNT_OF(limits); trial++) {
        const size_t rows = lengths[trial / 2 % 3];
        text csv = {0}, labels = {0}, values = {0};
        text_printf(&csv, "t,9\n");
        for (size_t row = 0; row < 3 * rows; row++) {
            if (row < rows)
                text_printf(&csv, "h%zu,%zu\n", row, row);
            text_printf(&labels, "h%zu|", row % rows);
            text_append(&values, (const char *)(const double[]){20, (double)(row % rows)}, 16);
        }
        unlink("t.gz");
        put_gzip("t.gz", csv.data, csv.length);
        const join_result *joined = JOIN(.paths = {"t.gz"}, .options = {"repeat", "3"},
                                         .rereads = trial % 2, .limit = limits[trial / 6]);
        expect_joined(joined, (const double *)values.data, 6 * rows);
        assert_true(strcmp(joined->read.labels.data, labels.data) == 0);
        assert_int_equal(joined->period, rows);
        free(csv.data);
        free(labels.data);
        free(values.data);
    }
}

static void count_limits_the_rows_of_each_pass(void **state)
{
    (void)state;
    put_text("t.csv", "9\n1\n2\n3\n");
    EXPECT_JOINED(JOIN(.paths = {"t.csv"}, .options = {"count", "2"}, .limit = 1), 20, 1, 20, 2);
    EXPECT_JOINED(JOIN(.paths = {"t.csv"}, .options = {"count", "9"}), 20, 1, 20, 2, 20, 3);
    EXPECT_JOINED(JOIN(.paths = {"t.csv"}, .options = {"count", "1", "repeat", "2"}), 20, 1, 20, 1);
}

static const join_result *join_from_pipe(const char *piped, join_request request)
{
    int ends[2];
    const int kept = dup(STDIN_FILENO);
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], piped, strlen(piped)), strlen(piped));
    close(ends[1]);
    dup2(ends[0], STDIN_FILENO);
    close(ends[0]);
    const join_result *joined = run_join(request);
    dup2(kept, STDIN_FILENO);
    close(kept);
    return joined;
}

static void standard_input_can_be_joined_and_repeated(void **state)
{
    (void)state;
    put_text("a.csv", "9\n1\n");
    join_request request = {.paths = {"a.csv", "-"}, .kinds = {NULL, "pmax"}};
    EXPECT_JOINED(join_from_pipe("hour,2\n1,55.500000000\n", request), 20, 1, 55.5);
    request.options[0] = "repeat";
    request.options[1] = "2";
    request.rereads = true;
    EXPECT_JOINED(join_from_pipe("2\n55\n", request), 20, 1, 55, 20, 1, 55);
    assert_int_equal(files_in_folder(), 1);
}

static void a_struct_without_the_period_is_not_overrun(void **state)
{
    (void)state;
    dipol_problem *problem = named_grid();
    dipol_options options = *options_or_default(NULL);
    options.repeat = 2;
    dipol_reader *reader;
    assert_int_equal(dipol_reader_join(NULL, NULL, 0, problem, &options, &reader, NULL), DIPOL_OK);
    dipol_scenarios batch = {.size = offsetof(dipol_scenarios, period), .period = 77};
    assert_int_equal(dipol_reader_next(reader, 5, &batch, NULL), DIPOL_OK);
    assert_true(batch.count == 2 && batch.period == 77);
    dipol_reader_free(reader);
    dipol_problem_free(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(tables_stand_side_by_side),
        IN_FOLDER(a_mismatch_names_both_files_and_the_row),
        IN_FOLDER(under_a_kind_a_misspelt_first_unit_is_not_taken_for_labels),
        IN_FOLDER(an_array_holds_what_the_other_tables_leave),
        IN_FOLDER(samples_are_those_of_dipol_sample),
        IN_FOLDER(passes_follow_each_other_within_full_batches),
        IN_FOLDER(count_limits_the_rows_of_each_pass),
        IN_FOLDER(standard_input_can_be_joined_and_repeated),
        IN_FOLDER(a_struct_without_the_period_is_not_overrun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Result files. */
#include "solve/findings.h"
#include "support_tables.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const names[TOY_WIDTH] = {"1", "2", "3", "pmax:4", "pmin:4"};

static dipol_writer *opened(const char *path, const char *const *header, size_t columns,
                            int outcome)
{
    dipol_writer *writer;
    assert_int_equal(dipol_writer_open(path, header, columns, outcome, &writer, NULL), DIPOL_OK);
    return writer;
}

static void commit(dipol_writer *writer)
{
    assert_int_equal(dipol_writer_commit(&writer, 1, NULL), DIPOL_OK);
    dipol_writer_free(writer);
}

static void csv_has_labels_statuses_and_empty_cells_for_nan(void **state)
{
    (void)state;
    dipol_writer *writer = opened("t.csv", names, 1, 1);
    const double values[] = {0.1, NAN, -INFINITY, 1e22};
    const int32_t outcomes[] = {DIPOL_OPTIMAL, DIPOL_INFEASIBLE, DIPOL_UNBOUNDED, DIPOL_FAILED};
    dipol_writer_append(writer, 1, NULL, outcomes, values, NULL);
    dipol_writer_append(writer, 3, NULL, outcomes + 1, values + 1, NULL);
    commit(writer);
    assert_string_equal(file_bytes("t.csv", NULL),
                        "scenario,status,1\n0,optimal,0.1\n"
                        "1,infeasible,\n2,unbounded,-inf\n3,failed,1e22\n");
}

static void formulas_stay_text_and_numbers_stay_numbers(void **state)
{
    (void)state;
    const char *const labels[] = {"=A1", "-3", "+1.5e3", "-3+A1", "\t@x", "a,\"b\"", "a;=b", ""};
    dipol_writer *writer = opened("t.csv", (const char *const[]){"+x"}, 1, 0);
    dipol_writer_append(writer, 8, labels, NULL, (const double[8]){0}, NULL);
    commit(writer);
    assert_string_equal(file_bytes("t.csv", NULL),
                        "scenario,'+x\n'=A1,0\n-3,0\n+1.5e3,0\n'-3+A1,0\n\"'\t@x\",0\n"
                        "\"a,\"\"b\"\"\",0\n\"a;=b\",0\n,0\n");
}

static void what_is_written_reads_back_exactly(void **state)
{
    (void)state;
    enum { ROWS = 3000 };
    static double values[ROWS * TOY_WIDTH];
    for (int i = 0; i < ROWS * TOY_WIDTH; i++)
        values[i] = sin(i) * pow(10, i % 41 - 20);
    static const char *const paths[] = {"t.csv", "t.NPY"};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        dipol_writer *writer = opened(paths[i], names, TOY_WIDTH, 0);
        dipol_writer_append(writer, 1, NULL, NULL, values, NULL);
        dipol_writer_append(writer, ROWS - 1, NULL, NULL, values + TOY_WIDTH, NULL);
        commit(writer);
        expect_values(read_table(paths[i], NULL, 0, 64), values, ROWS);
    }
    expect_part(file_bytes("t.NPY", NULL) + 10, "f8', 'fortran_order': False, 'shape': (3000, 5)");
}

static void if_one_file_cannot_be_finished_none_is_named(void **state)
{
    (void)state;
    put_file("a.csv", "old", 3);
    dipol_writer *writers[] = {opened("a.csv", names, 1, 0), opened("b.npy", NULL, 1, 0)};
    limit_file_size(100);
    const dipol_status status = dipol_writer_commit(writers, 2, NULL);
    limit_file_size(0);
    assert_int_equal(status, DIPOL_ERROR_FILE);
    assert_int_not_equal(dipol_writer_commit(writers, 2, NULL), DIPOL_OK);
    dipol_writer_free(writers[0]);
    dipol_writer_free(writers[1]);
    assert_string_equal(file_bytes("a.csv", NULL), "old");
    assert_int_equal(files_in_folder(), 1);
}

static void text_is_named_only_with_the_tables(void **state)
{
    (void)state;
    dipol_writer *writer;
    assert_int_equal(dipol_writer_open_text("s.json", "{}\n", &writer, NULL), DIPOL_OK);
    assert_int_equal(dipol_writer_append(writer, 0, NULL, NULL, NULL, NULL), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(files_in_folder(), 0);
    commit(writer);
    assert_string_equal(file_bytes("s.json", NULL), "{}\n");
}

static void binding_limits_go_by_label_or_number_and_stay_text(void **state)
{
    (void)state;
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 1,
                         .columns = 1,
                         .column_start = (const int32_t[]){0, 1},
                         .row_index = (const int32_t[]){0},
                         .value = (const double[]){1},
                         .cost = (const double[]){-2.5},
                         .lower = (const double[]){0},
                         .upper = (const double[]){9},
                         .row_lower = (const double[]){-INFINITY},
                         .row_upper = (const double[]){4},
                         .row_names = (const char *const[]){"=cap"}};
    dipol_problem *problem;
    assert_int_equal(dipol_problem_from_lp(&lp, NULL, &problem, NULL), DIPOL_OK);
    priced_row row = {.scenario = 1, .row = 0, .price = -2.5};
    const dipol_binding binding = {.problem = problem, .rows = &row, .row_count = 1};
    dipol_scenarios solved = {.size = sizeof solved, .count = 2, .first = 64};
    dipol_writer *writer;
    assert_int_equal(dipol_writer_open_binding("b.csv", &writer, NULL), DIPOL_OK);
    assert_int_equal(dipol_writer_append_binding(writer, &solved, &binding, NULL), DIPOL_OK);
    solved.labels = (const char *const[]){"a", "@b"};
    assert_int_equal(dipol_writer_append_binding(writer, &solved, &binding, NULL), DIPOL_OK);
    assert_int_equal(dipol_writer_append_binding(writer, NULL, &binding, NULL),
                     DIPOL_ERROR_ARGUMENT);
    commit(writer);
    assert_string_equal(file_bytes("b.csv", NULL), "scenario,limit,outage,price,description\n"
                                                   "65,'=cap,,-2.5,\n'@b,'=cap,,-2.5,\n");
    dipol_problem_free(problem);
}

static void wrong_calls_are_refused(void **state)
{
    (void)state;
    dipol_writer *writer;
    assert_int_equal(dipol_writer_open("t.csv", NULL, 1, 0, &writer, NULL), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(mkfifo("pipe.npy", 0600), 0);
    const int reader = open("pipe.npy", O_RDONLY | O_NONBLOCK);
    assert_int_equal(dipol_writer_open("pipe.npy", NULL, 1, 0, &writer, NULL), DIPOL_ERROR_FILE);
    close(reader);
    writer = opened("t.csv", names, 1, 1);
    const double value = 1;
    const int32_t outcome = -1;
    assert_int_equal(dipol_writer_append(writer, 1, NULL, NULL, &value, NULL),
                     DIPOL_ERROR_ARGUMENT);
    assert_int_equal(dipol_writer_append(writer, 1, NULL, &outcome, &value, NULL),
                     DIPOL_ERROR_ARGUMENT);
    dipol_writer_free(writer);
    assert_int_equal(files_in_folder(), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(csv_has_labels_statuses_and_empty_cells_for_nan),
        IN_FOLDER(formulas_stay_text_and_numbers_stay_numbers),
        IN_FOLDER(what_is_written_reads_back_exactly),
        IN_FOLDER(if_one_file_cannot_be_finished_none_is_named),
        IN_FOLDER(text_is_named_only_with_the_tables),
        IN_FOLDER(binding_limits_go_by_label_or_number_and_stay_text),
        IN_FOLDER(wrong_calls_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Each allocation of reading and writing a table fails in turn. The sanitizers look for leaks. */
#include "formats/tables/outage_file.h"
#include "support_allocation.h"
#include "support_joins.h"

#include <string.h>

static dipol_status copy_table(const char *from, const char *to)
{
    static const char *const names[TOY_WIDTH] = {"1", "2", "3", "pmax:4", "pmin:4"};
    table_target target = toy_target();
    table *source;
    dipol_writer *writer = NULL;
    dipol_scenarios batch = {.count = 1};
    dipol_status status = table_open(from, &target, NULL, &source, NULL);
    if (status == DIPOL_OK)
        status = dipol_writer_open(to, names, TOY_WIDTH, 0, &writer, NULL);
    while (status == DIPOL_OK && batch.count) {
        status = table_next(source, 2, &batch, NULL);
        if (status == DIPOL_OK)
            status =
                dipol_writer_append(writer, batch.count, batch.labels, NULL, batch.values, NULL);
    }
    if (status == DIPOL_OK)
        status = dipol_writer_commit(&writer, 1, NULL);
    dipol_writer_free(writer);
    table_free(source);
    return status;
}

static void copy_through_failures(const char *from, const char *to)
{
    put_file(to, "old", 3);
    for (long turn = 0;; turn++) {
        until_failure = turn;
        const dipol_status status = copy_table(from, to);
        const bool failed = until_failure < 0;
        until_failure = -1;
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        if (!failed)
            return;
        assert_string_equal(file_bytes(to, NULL), "old");
    }
}

static void a_failed_allocation_is_reported_and_harms_no_file(void **state)
{
    (void)state;
    const char *csv = "Title\n;time;1;2\n0;\xe9;1,5;2\n1;\"b\";3 ;4\n2;c;5;6\n";
    put_gzip("in.gz", csv, strlen(csv));
    copy_through_failures("in.gz", "out.npy");
    copy_through_failures("out.npy", "out.csv");
    assert_string_equal(file_bytes("out.csv", NULL),
                        "scenario,1,2,3,pmax:4,pmin:4\n"
                        "0,1.5,2,30,40,50\n1,3,4,30,40,50\n2,5,6,30,40,50\n");
    assert_int_equal(files_in_folder(), 3);
}

static dipol_status read_joined(dipol_problem *problem, const dipol_options *options)
{
    dipol_reader *reader;
    dipol_scenarios batch = {.size = sizeof batch, .count = 1};
    dipol_status status = dipol_reader_join_adding((const char *const[]){"a.csv", "b.csv"},
                                                   (const char *const[]){NULL, "pmax"}, 2, problem,
                                                   options, &reader, NULL);
    while (status == DIPOL_OK && batch.count)
        status = dipol_reader_next(reader, 3, &batch, NULL);
    dipol_reader_free(reader);
    return status;
}

static void a_failed_allocation_in_a_join_is_reported(void **state)
{
    (void)state;
    put_text("a.csv", "Date,Hour,7\n2020-01-01,1,5\n2020-01-01,2,6\n");
    put_text("b.csv", "1,2\n70,71\n72,73\n");
    dipol_options options = *options_or_default(NULL);
    options.repeat = 2;
    for (long turn = 0;; turn++) {
        dipol_problem *problem = named_grid();
        until_failure = turn;
        const dipol_status status = read_joined(problem, &options);
        const bool failed = until_failure < 0;
        until_failure = -1;
        dipol_problem_free(problem);
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        if (!failed)
            return;
    }
}

static void a_failed_allocation_in_a_file_of_records_is_reported(void **state)
{
    (void)state;
    put_text("r.csv", "Title\nelement;probability\nS\xe9;0,5\n\"gen2\";4%\n");
    bool failed = true;
    for (long turn = 0; failed; turn++) {
        arena memory = {0};
        outage_file file;
        until_failure = turn;
        const dipol_status status = outage_file_read("r.csv", NULL, &memory, &file, NULL);
        failed = until_failure < 0;
        until_failure = -1;
        arena_free(&memory);
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_failed_allocation_is_reported_and_harms_no_file),
        IN_FOLDER(a_failed_allocation_in_a_join_is_reported),
        IN_FOLDER(a_failed_allocation_in_a_file_of_records_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The public reader on a real grid. */
#include "kinds/kinds.h"
#include "support_tables.h"

#include <string.h>

/* Loads of 20 MW at bus 7 and 30 MW at bus 9, none at bus 1, and one unit of 100 MW. */
static dipol_problem *small_grid(void)
{
    static const double bus[3][13] = {{1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9},
                                      {7, 1, 20, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9},
                                      {9, 1, 30, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9}};
    static const double gen[] = {1, 0, 0, 0, 0, 1, 100, 1, 100, 0}, cost[] = {2, 0, 0, 2, 10, 0};
    static const double branch[2][13] = {{1, 7, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360},
                                         {7, 9, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360}};
    const dipol_case tables = {.size = sizeof tables,
                               .name = "small",
                               .base_mva = 100,
                               .bus = {*bus, 3, 13},
                               .gen = {gen, 1, 10},
                               .branch = {*branch, 2, 13},
                               .gencost = {cost, 1, 6}};
    dipol_problem *problem;
    assert_int_equal(problem_from_case(&tables, options_or_default(NULL), &problem, NULL),
                     DIPOL_OK);
    return problem;
}

static void put_table(const char *csv)
{
    put_file("t.csv", csv, strlen(csv));
}

static void columns_add_parameters_only_when_asked_to(void **state)
{
    (void)state;
    dipol_problem *problem = small_grid();
    put_table("time,PMAX:1,Bus 9,1.0\nnoon,80,35,5\n");
    dipol_reader *reader;
    dipol_error error;
    assert_int_equal(dipol_reader_open("t.csv", problem, NULL, &reader, &error), DIPOL_ERROR_INPUT);
    expect_part(error.message, "t.csv, line 1: column \"PMAX:1\"");
    assert_int_equal(dipol_reader_open_adding("t.csv", problem, NULL, &reader, NULL), DIPOL_OK);
    dipol_scenarios batch = {0};
    assert_int_equal(dipol_reader_next(reader, 1, &batch, NULL), DIPOL_ERROR_ARGUMENT);
    batch.size = sizeof batch;
    assert_int_equal(dipol_reader_next(reader, SIZE_MAX, &batch, NULL), DIPOL_OK);
    const double expected[] = {20, 35, 80, 5};
    assert_true(batch.count == 1 && batch.width == 4);
    assert_memory_equal(batch.values, expected, sizeof expected);
    assert_string_equal(batch.labels[0], "noon");
    assert_string_equal(batch.source, "t.csv");
    dipol_reader_free(reader);
    problem_free(problem);
}

static void an_unknown_or_repeated_bus_is_refused_even_when_adding(void **state)
{
    (void)state;
    static const char *const faults[][2] = {
        {"9999,7\n1,2\n", "t.csv, line 1: column \"9999\" is not a bus of small"},
        {"t,7,Bus 7\na,1,2\n", "column \"Bus 7\" is given twice"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        dipol_problem *problem = small_grid();
        put_table(faults[i][0]);
        dipol_reader *reader;
        dipol_error error;
        assert_int_equal(dipol_reader_open_adding("t.csv", problem, NULL, &reader, &error),
                         DIPOL_ERROR_INPUT);
        expect_part(error.message, faults[i][1]);
        assert_null(reader);
        problem_free(problem);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(columns_add_parameters_only_when_asked_to),
        IN_FOLDER(an_unknown_or_repeated_bus_is_refused_even_when_adding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

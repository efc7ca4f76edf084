/* Drawn outages, and the kinds of column that come with them. */
#include "support_joins.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define RATES "outage-rates", "r.csv"

static void put_rates(const char *lines)
{
    text csv = {0};
    text_printf(&csv, "element,probability\n%s", lines);
    put_text("r.csv", csv.data);
    free(csv.data);
}

/* The statuses follow the two loads, in the order of the lines. */
static void each_combination_is_as_frequent_as_independence_says(void **state)
{
    (void)state;
    enum { DRAWS = 200000, ELEMENTS = 5 };
    static const double chance[ELEMENTS] = {0.3, 0.02, 0.3, 0.9, 0.001};
    put_rates("coal,0.3\ngen2,2%\nbranch1,0.3\nBranch 2,0.9\nbranch3,1e-3\n");
    const join_result *joined = JOIN(.options = {RATES, "repeat", "200000"}, .limit = 4096);
    assert_int_equal(joined->read.rows, DRAWS);
    assert_int_equal(joined->width, 2 + ELEMENTS);
    double seen[1 << ELEMENTS] = {0};
    const double *status = (const double *)joined->read.values.data + 2;
    for (size_t row = 0; row < DRAWS; row++, status += joined->width) {
        int out = 0;
        for (int e = 0; e < ELEMENTS; e++)
            out |= (status[e] == 0) << e;
        seen[out]++;
    }
    for (int out = 0; out < 1 << ELEMENTS; out++) {
        double expected = DRAWS;
        for (int e = 0; e < ELEMENTS; e++)
            expected *= out >> e & 1 ? chance[e] : 1 - chance[e];
        assert_true(fabs(seen[out] - expected) <= 4.5 * sqrt(expected) + 1);
    }
}

static void draws_depend_on_the_seed_and_the_position_alone(void **state)
{
    (void)state;
    enum { ROWS = 300, WIDTH = 4 };
    put_rates("coal,0.5\nbranch2,0.5\n");
    dipol_problem *problem = named_grid();
    dipol_outage_rates *rates;
    assert_int_equal(dipol_outage_rates_read_adding("r.csv", problem, NULL, &rates, NULL),
                     DIPOL_OK);
    double expected[ROWS][WIDTH];
    for (size_t row = ROWS; row-- > 0;) {
        memcpy(expected[row], dipol_problem_nominal(problem), sizeof *expected);
        assert_int_equal(dipol_outage_rates_draw(rates, NULL, row, 1, expected[row], NULL),
                         DIPOL_OK);
    }
    put_rates("branch2,0.5\ncoal,0.5\n");
    put_text("t.csv", "7\n20\n20\n20\n");
    join_request request = {
        .paths = {"t.csv"}, .options = {RATES, "repeat", "100"}, .problem = problem, .fixed = true};
    for (; request.limit < 20; request.limit += 7)
        expect_joined(run_join(request), *expected, (size_t)ROWS * WIDTH);
    request.options[4] = "seed";
    request.options[5] = "99";
    assert_memory_not_equal(run_join(request)->read.values.data, expected, sizeof expected);

    assert_int_equal(
        dipol_problem_add_parameters(problem, (const char *const[]){"area:1"}, 1, NULL), DIPOL_OK);
    assert_int_equal(dipol_outage_rates_draw(rates, NULL, 0, 1, *expected, NULL),
                     DIPOL_ERROR_ARGUMENT);
    dipol_outage_rates_free(rates);
    dipol_problem_free(problem);
}

static void a_draw_never_puts_an_element_in_service(void **state)
{
    (void)state;
    put_rates("coal,0\nwind,0\nbranch1,1\n");
    put_text("t.csv", "gen_status:coal\n0\n1\n");
    EXPECT_JOINED(JOIN(.paths = {"t.csv"}, .options = {RATES}), 20, 30, 0, 0, 0, 20, 30, 1, 0, 0);
}

static void a_unit_that_its_pmax_puts_in_service_is_on_unless_drawn(void **state)
{
    (void)state;
    put_rates("wind,0\n");
    put_text("wind.csv", "wind\n15\n");
    put_text("load.csv", "2,1\n33,22\n");
    const join_result *joined =
        JOIN(.paths = {"wind.csv", "load.csv"}, .kinds = {"pmax", "area"}, .options = {RATES});
    EXPECT_JOINED(joined, 15, 33, 22, 1);
}

static void a_units_name_comes_before_the_reading_as_a_row(void **state)
{
    (void)state;
    put_rates("gen1,1\n");
    dipol_problem *problem = named_grid();
    expect_part(JOIN(.options = {RATES}, .problem = problem)->read.warnings.data,
                "line 2: \"gen1\" is read as the name of generator 2");
    size_t position;
    assert_int_equal(dipol_problem_find_parameters(problem, (const char *const[]){"gen_status:2"},
                                                   1, &position, NULL),
                     DIPOL_OK);
    dipol_problem_free(problem);
}

static void faulty_rates_are_refused_with_their_line(void **state)
{
    (void)state;
    static const char *const faults[][2] = {
        {"coal,0.1\n\noil,0.1\nbranch1,0\ngas,0\n", "r.csv, line 4, element \"oil\""},
        {"coal,0.1\nbranch4,0.1\n", "r.csv, line 3, element \"branch4\""},
        {"gen3,0.1\ncoal,0\nwind,0.2\nbranch1,0\n", "r.csv, line 4, element \"wind\""},
        {"coal,0.1\ncoal,0.1\n", "twice"},
        {"2,0.1\n", "r.csv, line 2: the element \"2\" is no unit's name"},
        {"coal,1.01\n", "r.csv, line 2: the probability 1.01 is outside [0, 1]"},
        {"coal,-1%\n", "the probability -1% is outside [0, 1]"},
        {"coal,NaN\n", "line 2: the probability \"NaN\" is not a number"},
        {"coal\n", "line 2: the probability is missing"},
        {"coal,0,1\n", "line 2: the header has no name for column 3"},
        {"", "lists no elements"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        put_rates(faults[i][0]);
        expect_refusal(&JOIN(.options = {RATES})->read, faults[i][1]);
    }
    put_rates("coal,0.1\n");
    expect_refusal(&JOIN(.options = {RATES}, .fixed = true)->read, "line 2, element \"coal\"");
    put_text("r.csv", "coal,0.1\n");
    expect_refusal(&JOIN(.options = {RATES})->read, "the columns element,probability");
}

static void a_total_and_one_of_its_buses_are_refused_in_either_order(void **state)
{
    (void)state;
    put_text("a.csv", "area:2\n5\n");
    put_text("b.csv", "9\n5\n");
    expect_refusal(&JOIN(.paths = {"a.csv", "b.csv"})->read, "a.csv and b.csv");
    expect_refusal(&JOIN(.paths = {"b.csv", "a.csv"})->read, "b.csv and a.csv");
    put_text("b.csv", "7\n6\n");
    EXPECT_JOINED(JOIN(.paths = {"b.csv", "a.csv"}), 6, 5);
}

static void a_change_table_stands_beside_a_csv_table(void **state)
{
    (void)state;
    put_text("changes.m", "function chgtab = changes\ndefine_constants;\nchgtab = [\n"
                          "1 0 CT_TGEN 2 PMAX CT_REP 51;\n2 0 CT_TGEN 2 PMAX CT_REL 0.5];\n");
    put_text("t.csv", "id,9\n1,31\n2,32\n");
    EXPECT_JOINED(JOIN(.paths = {"changes.m"}), 20, 30, 51, 20, 30, 30);
    EXPECT_JOINED(JOIN(.paths = {"changes.m", "t.csv"}), 20, 31, 51, 20, 32, 30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(each_combination_is_as_frequent_as_independence_says),
        IN_FOLDER(draws_depend_on_the_seed_and_the_position_alone),
        IN_FOLDER(a_draw_never_puts_an_element_in_service),
        IN_FOLDER(a_unit_that_its_pmax_puts_in_service_is_on_unless_drawn),
        IN_FOLDER(a_units_name_comes_before_the_reading_as_a_row),
        IN_FOLDER(faulty_rates_are_refused_with_their_line),
        IN_FOLDER(a_total_and_one_of_its_buses_are_refused_in_either_order),
        IN_FOLDER(a_change_table_stands_beside_a_csv_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

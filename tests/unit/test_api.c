/* What the public calls make of wrong arguments and of grids that they cannot take. */
#include "support_engine.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The second branch is on line 13, the second generator on line 9, and its cost on line 17. */
static void expect_grid_refused(const char *generator, const char *branch, const char *cost,
                                const char *place, const char *cause)
{
    char source[1024];
    snprintf(source, sizeof source,
             "function mpc = two\nmpc.version = '2'; mpc.baseMVA = 100;\n"
             "mpc.bus = [\n1 3 0 0 0 0 1 1 0 1 1 1.1 0.9;\n2 1 50 0 0 0 1 1 0 1 1 1.1 0.9;\n];\n"
             "mpc.gen = [\n1 0 0 0 0 1 100 1 99 0;\n%s;\n];\n"
             "mpc.branch = [\n1 2 0 0.1 0 60 0 0 0 0 1 -360 360;\n%s;\n];\n"
             "mpc.gencost = [\n2 0 0 2 10 0 0 0 0 0;\n%s;\n];\n",
             generator ? generator : "2 0 0 0 0 1 100 1 99 0",
             branch ? branch : "1 2 0 0.1 0 60 0 0 0 0 1 -360 360",
             cost ? cost : "2 0 0 2 20 0 0 0 0 0");
    put_file("two.m", source, strlen(source));
    dipol_problem *problem = NULL;
    dipol_error error;
    assert_int_equal(dipol_problem_read("two.m", NULL, &problem, &error), DIPOL_ERROR_INPUT);
    assert_null(problem);
    expect_part(error.message, place);
    expect_part(error.message, cause);
}

static void a_cost_that_cannot_be_taken_is_refused_with_its_generator(void **state)
{
    (void)state;
    static const char *const costs[][2] = {
        {"2 0 0 3 -0.1 20 0 0 0 0", "not convex"},   {"1 0 0 3 0 0 50 2000 99 2100", "not convex"},
        {"2 0 0 4 0.01 0 20 0 0 0", "degree 3"},     {"1 0 0 3 0 0 50 100 50 200", "must rise"},
        {"1 0 0 4 0 0 1 1 2 2", "needs 12 columns"}, {"3 0 0 2 20 0 0 0 0 0", "1 or 2"},
        {"2 0 0 2 Inf 0 0 0 0 0", "not finite"}};
    for (size_t i = 0; i < COUNT_OF(costs); i++)
        expect_grid_refused(NULL, NULL, costs[i][0], "two.m, line 17: generator 2: ", costs[i][1]);
}

static void a_network_that_cannot_be_taken_is_refused_with_its_place(void **state)
{
    (void)state;
    expect_grid_refused("7 0 0 0 0 1 100 1 99 0", NULL, NULL,
                        "two.m, line 9: generator 2: ", "no bus 7");
    static const char *const branches[][2] = {{"1 9 0 0.1 0 60 0 0 0 0 1 0 0", "no bus 9"},
                                              {"1 2 0.1 0 0 60 0 0 0 0 1 0 0", "zero reactance"},
                                              {"1 2 0 0.1 0 -5 0 0 0 0 1 0 0", "rateA"}};
    for (size_t i = 0; i < COUNT_OF(branches); i++)
        expect_grid_refused(NULL, branches[i][0], NULL,
                            "two.m, line 13: branch 2: ", branches[i][1]);
    expect_grid_refused(NULL, "1 2 0 -0.1 0 60 0 0 0 0 1 0 0", NULL, "two.m: ", "singular");
}

typedef struct setting {
    specimen *grid;
    dipol_workspace *workspace;
    dipol_scenarios scenarios;
    dipol_results results;
    dipol_error error;
} setting;

static int set_up(void **state)
{
    static setting made;
    made.grid = random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true});
    made.scenarios = draw_scenarios(made.grid, 70, 0.2);
    made.results = results_for(&made.grid->memory, made.grid->problem, made.scenarios.count);
    *state = &made;
    return dipol_workspace_for_problem(made.grid->problem, &made.grid->options, &made.workspace,
                                       NULL) != DIPOL_OK;
}

static int tear_down(void **state)
{
    setting *s = *state;
    dipol_workspace_free(s->workspace);
    specimen_free(s->grid);
    return 0;
}

static void expect_solve_refused(setting *s, dipol_results *results, dipol_status status,
                                 const char *part)
{
    assert_int_equal(dipol_solve(s->workspace, &s->scenarios, results, &s->error), status);
    expect_part(s->error.message, part);
}

static void a_shorter_struct_is_neither_read_nor_written_past_its_size(void **state)
{
    setting *s = *state;
    const size_t size = offsetof(dipol_results, outcome);
    dipol_results older, before;
    memset(&older, 0xff, sizeof older);
    memcpy(&older, &s->results, size);
    older.size = size;
    before = older;
    EXPECT_OK(dipol_solve(s->workspace, &s->scenarios, &older, &error));
    assert_memory_equal(&older, &before, sizeof older);
    assert_memory_equal(older.bound, solve_all(s->grid, NULL, "", &s->scenarios).bound,
                        s->scenarios.count * sizeof(double));
}

static void a_longer_struct_is_taken_only_if_its_new_fields_are_zero(void **state)
{
    setting *s = *state;
    struct {
        dipol_results known;
        uint64_t unknown;
    } newer = {s->results, 0};
    newer.known.size = sizeof newer;
    EXPECT_OK(dipol_solve(s->workspace, &s->scenarios, &newer.known, &error));
    assert_true(newer.known.size == sizeof newer && newer.known.pivots > 0);
    newer.unknown = 1;
    expect_solve_refused(s, &newer.known, DIPOL_ERROR_ARGUMENT, "does not have");
    newer.known.size = 0;
    expect_solve_refused(s, &newer.known, DIPOL_ERROR_ARGUMENT, "sizeof");
}

static void scenarios_that_do_not_fit_are_refused(void **state)
{
    setting *s = *state;
    s->scenarios.source = "loads.npy";
    const double values[] = {NAN, INFINITY, -INFINITY};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        *(double *)scenario_at(&s->scenarios, 66) = values[i];
        expect_solve_refused(s, &s->results, DIPOL_ERROR_INPUT, "loads.npy");
        expect_part(s->error.message, "column \"1\"");
    }
    s->scenarios.width++;
    expect_solve_refused(s, &s->results, DIPOL_ERROR_INPUT, "parameters");
    assert_int_equal(dipol_bound(s->workspace, &s->scenarios, &s->results, NULL),
                     DIPOL_ERROR_ARGUMENT);
    expect_solve_refused(s, NULL, DIPOL_ERROR_ARGUMENT, "is NULL");
}

static void a_name_that_is_no_parameter_is_refused(void **state)
{
    (void)state;
    specimen *lp = random_lp(1, true),
             *grid = random_grid(0, (grid_traits){.buses = 3, .plain = true});
    const struct {
        specimen *of;
        const char *name, *cause;
    } wrong[] = {{lp, "rhs:r99", "no row"},           {lp, "cost:c99", "no column"},
                 {lp, "coef:r0:c99", "no column"},    {lp, "pmax:1", "not a parameter"},
                 {grid, "99", "not a bus"},           {grid, "pmax:0", "not a generator"},
                 {grid, "cost:99", "not a generator"}};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        dipol_error error;
        assert_int_equal(
            dipol_problem_add_parameters(wrong[i].of->problem, &wrong[i].name, 1, &error),
            DIPOL_ERROR_INPUT);
        expect_part(error.message, wrong[i].name);
        expect_part(error.message, wrong[i].cause);
    }
    specimen_free(lp);
    specimen_free(grid);
}

#define WITH_SETTING(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_cost_that_cannot_be_taken_is_refused_with_its_generator),
        IN_FOLDER(a_network_that_cannot_be_taken_is_refused_with_its_place),
        WITH_SETTING(a_shorter_struct_is_neither_read_nor_written_past_its_size),
        WITH_SETTING(a_longer_struct_is_taken_only_if_its_new_fields_are_zero),
        WITH_SETTING(scenarios_that_do_not_fit_are_refused),
        cmocka_unit_test(a_name_that_is_no_parameter_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

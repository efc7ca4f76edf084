/* From the files beside a case to problem->links and through a model's file, also when that is
 * damaged or memory fails. */
#include "grid/spec.h"
#include "kinds/kinds.h"
#include "support_allocation.h"
#include "support_tables.h"

#include <string.h>

static const char *const files[][2] = {
    {"storage", "name,bus,power,energy,charge_power,loss,initial,min_level,spill_cost\n"
                "b,2,20,30,,,5,,\nlake,1,9,80,0,0.01,,-4,2\n"},
    {"ramps", "unit,up,down\n3,1,1\ndcline:1,,7\nstore:lake,8,9\n"},
    {"budgets", "name,unit,weight,min,max\nwater,level:lake,,,\nCO2,1,0.5,,40\n"
                "water,store:lake,2,3,\nCO2,gen1,0.25,,40\n"},
    {"constraints", "name,unit,weight,min,max\nport,1,,0,0\nport,dcline:1,-1,,\n"},
    {"reserves", "product,direction,unit,max,cost\nspin,up,2,,1\nfoot,down,1,10,\n"}};
static const char *const columns[] = {"inflow:lake", "ramp_up:dcline:1", "budget_hours:CO2",
                                      "gen_status:2"};
enum { LOAD, SPIN, FOOT, INFLOW, RAMP, HOURS, STATUS, WIDTH };
enum { DCLINE = 3, BATTERY, LAKE };

/* The third generator is out of service. */
static dipol_status make_from(dipol_options options, dipol_problem **problem)
{
    static const double bus[] = {1, 3, 0, 0, 0, 2, 1, 100, 0, 0};
    static const double gen[] = {1, 0,   0, 0,   0, 1, 100, 1, 100, 0, 2, 0,   0, 0,   0,
                                 1, 100, 1, 200, 0, 2, 0,   0, 0,   0, 1, 100, 0, 200, 0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360};
    static const double cost[] = {2, 0, 0, 2, 10, 0, 2, 0, 0, 2, 50, 0, 2, 0, 0, 2, 1, 0};
    static const double line[DCLINE_KEPT] = {1, 2, 1, [DCLINE_PMAX] = 50};
    const dipol_case tables = {.size = sizeof tables,
                               .base_mva = 100,
                               .bus = {bus, 2, 5},
                               .gen = {gen, 3, 10},
                               .branch = {branch, 1, 13},
                               .gencost = {cost, 3, 6},
                               .dcline = {line, 1, DCLINE_KEPT}};
    options.dclines = 1;
    for (size_t f = 0; f < COUNT_OF(files); f++)
        TRY(options_set(&options, files[f][0], files[f][0], NULL));
    TRY(problem_from_case(&tables, &options, problem, NULL));
    return problem_add_parameters(*problem, columns, COUNT_OF(columns), NULL);
}

static dipol_status make(dipol_problem **problem)
{
    dipol_options options = *options_or_default(NULL);
    options.shortfall_cost = 70;
    return make_from(options, problem);
}

static dipol_problem *made(void)
{
    for (size_t f = 0; f < COUNT_OF(files); f++)
        put_file(files[f][0], files[f][1], strlen(files[f][1]));
    dipol_problem *problem;
    assert_int_equal(make(&problem), DIPOL_OK);
    return problem;
}

static void expect_step(step_value found, double value, int32_t position)
{
    assert_true(found.value == value);
    assert_int_equal(found.parameter, position);
}

static void expect_stores(const dipol_problem *problem)
{
    const store_link *battery = problem->links.stores, *lake = battery + 1;
    double *const *field = problem->columns.field;
    assert_int_equal(problem->links.store_count, 2);
    assert_true(battery->initial == 5 && battery->final == 5);
    assert_true(isnan(lake->initial) && lake->final == -INFINITY);
    expect_step(battery->attribute[STORE_INFLOW], 0, -1);
    expect_step(lake->attribute[STORE_INFLOW], 0, INFLOW);
    const double expected[STORE_ATTRIBUTES] = {0, 80, -4, 0.01, 1, 1, 2, 0};
    for (store_attribute a = STORE_ENERGY; a < STORE_ATTRIBUTES; a++)
        expect_step(lake->attribute[a], expected[a], -1);
    const int32_t j = battery->output.first;
    assert_true(battery->output.entry == BATTERY && problem->columns.owner[j + 1] == BATTERY);
    assert_true(field[FIELD_UPPER][j] == 20 && field[FIELD_LOWER][j + 1] == -20);
    assert_true(field[FIELD_UPPER][j + 2] == 9 && field[FIELD_LOWER][j + 3] == 0);
}

static void expect_links(const dipol_problem *problem)
{
    const step_links *links = &problem->links;
    assert_true(links->horizon == WHOLE_PASS && !links->rolls);
    expect_stores(problem);
    assert_true(links->ramp_count == 3 && links->ramps[0].output.count == 0);
    assert_true(links->ramps[1].output.entry == DCLINE && links->ramps[2].output.entry == LAKE);
    expect_step(links->ramps[1].up, INFINITY, RAMP);
    expect_step(links->ramps[1].down, 7, -1);
    const budget_link *water = links->budgets, *carbon = water + 1;
    assert_string_equal(water->name, "water");
    assert_true(water->least == 3 && water->most == INFINITY && water->term_count == 2);
    assert_true(water->terms[0].store == -1 && water->terms[0].weight == 2);
    assert_true(water->terms[1].store == 1 && water->terms[1].weight == 1);
    assert_true(carbon->term_count == 1 && carbon->terms[0].weight == 0.75 && carbon->most == 40);
    expect_step(carbon->hours, NOT_GIVEN, HOURS);
    const double off[WIDTH] = {0}, on[WIDTH] = {[STATUS] = 1};
    for (size_t entry = 0; entry <= LAKE; entry++) {
        assert_int_equal(links->runs(problem, entry, on, DIPOL_FLOAT64), entry != 2);
        assert_int_equal(links->runs(problem, entry, off, DIPOL_FLOAT64), entry != 1 && entry != 2);
    }
    row_description about;
    problem_describe_row(problem, link_limit_id(links, LIMIT_RAMP_UP, 2), &about);
    assert_string_equal(about.name, "ramp:store:lake");
}

static void the_files_become_links_and_a_copy_has_the_same(void **state)
{
    (void)state;
    dipol_problem *problem = made(), *copy;
    assert_int_equal(problem_copy(problem, &copy, NULL), DIPOL_OK);
    expect_links(problem);
    expect_links(copy);
    char name[64];
    for (size_t c = 0; c < COUNT_OF(columns); c++) {
        problem_name(copy, DIPOL_PARAMETERS, INFLOW + c, name, sizeof name);
        assert_string_equal(name, columns[c]);
    }
    problem_free(copy);
    problem_free(problem);
}

static dipol_status save_and_load(const dipol_problem *problem)
{
    dipol_problem *copy = NULL;
    const dipol_status status = problem_copy(problem, &copy, NULL);
    problem_free(copy);
    return status;
}

static void corrupt_cells(dipol_problem *problem, side_table first, side_table end)
{
    const side_tables *side = &((grid_spec *)problem->spec)->side;
    uint64_t digest, changed;
    assert_int_equal(problem_digest(problem, false, &digest, NULL), DIPOL_OK);
    for (side_table t = first; t < end; t++) {
        assert_true(side->of[t].rows > 0);
        for (size_t k = 0; k < side->of[t].rows * side->of[t].columns; k++) {
            double *value = (double *)side->of[t].values + k;
            const double kept = *value;
            const bool is_initial = t == STORES && k % STORAGE_COLUMNS == STORAGE_INITIAL;
            const bool is_size = t == CANDIDATES && k % CANDIDATE_COLUMNS == CANDIDATE_SIZE;
            *value = is_initial || is_size ? INFINITY : NAN;
            assert_int_equal(save_and_load(problem), DIPOL_ERROR_INPUT);
            /* These may be sound, and then must build. The sanitizers watch the indices. */
            const double others[] = {-7, 0.5, 3e9, 6};
            for (size_t o = 0; o < COUNT_OF(others); o++) {
                *value = others[o];
                const dipol_status status = save_and_load(problem);
                assert_true(status == DIPOL_OK || status == DIPOL_ERROR_INPUT);
            }
            assert_int_equal(problem_digest(problem, false, &changed, NULL), DIPOL_OK);
            assert_int_not_equal(changed, digest);
            *value = kept;
        }
    }
}

static void every_cell_counts_in_the_digest_and_is_checked_when_it_is_loaded(void **state)
{
    (void)state;
    dipol_problem *problem = made();
    corrupt_cells(problem, 0, CANDIDATES);
    ((grid_spec *)problem->spec)->side.of[HORIZON].rows = 0;
    assert_int_equal(save_and_load(problem), DIPOL_ERROR_INPUT);
    problem_free(problem);

    const char *const more[][2] = {
        {"candidates", "kind,target,cost,max\nunit,1,900,50\nstore,b,400,\n"},
        {"plan-limits", "name,kind,target,max\nsite,unit,1,60\nsite,store,b,\n"}};
    dipol_options options = *options_or_default(NULL);
    for (size_t f = 0; f < COUNT_OF(more); f++) {
        put_file(more[f][0], more[f][1], strlen(more[f][1]));
        assert_int_equal(options_set(&options, more[f][0], more[f][0], NULL), DIPOL_OK);
    }
    assert_int_equal(options_set(&options, "minimise", "shed", NULL), DIPOL_OK);
    assert_int_equal(make_from(options, &problem), DIPOL_OK);
    corrupt_cells(problem, CANDIDATES, SIDE_TABLES);
    problem_free(problem);
}

static void reading_saving_and_loading_survive_each_failed_allocation(void **state)
{
    (void)state;
    problem_free(made());
    for (long turn = 0, failed = true; failed; turn++) {
        dipol_problem *problem = NULL;
        until_failure = turn;
        dipol_status status = make(&problem);
        if (status == DIPOL_OK)
            status = save_and_load(problem);
        failed = until_failure < 0;
        until_failure = -1;
        problem_free(problem);
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_files_become_links_and_a_copy_has_the_same),
        cmocka_unit_test(every_cell_counts_in_the_digest_and_is_checked_when_it_is_loaded),
        cmocka_unit_test(reading_saving_and_loading_survive_each_failed_allocation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

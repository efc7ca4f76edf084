/* Change tables as scenario tables, against what MATPOWER made of them in tests/fixtures/changes.
 */
#include "formats/tables/change_table.h"
#include "support_cases.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIXTURE(name) DIPOL_SOURCE_DIR "/tests/fixtures/changes/" name

enum { BUSES = 6, AREAS = 3, UNITS = 5, BRANCHES = 6 }; /* the isolated bus has no column */
/* A scenario of the stand-in for a problem. */
enum {
    LOAD = 0,
    PMAX = LOAD + BUSES,
    PMIN = PMAX + UNITS,
    GEN_STATUS = PMIN + UNITS,
    COST = GEN_STATUS + UNITS,
    COST_SCALE = COST + UNITS,
    RATE = COST_SCALE + UNITS,
    BRANCH_STATUS = RATE + BRANCHES,
    AREA = BRANCH_STATUS + BRANCHES,
    WIDTH = AREA + AREAS
};

static const dipol_case *tables;
static struct {
    bool knows_areas;
    char names[1024], warnings[2048];
    dipol_error error;
    table *source;
    dipol_scenarios batch;
} got;

static double cell(const dipol_matrix *matrix, int row, int column)
{
    return matrix->values[(size_t)row * matrix->columns + (size_t)column - 1];
}

static int position_of(const char *name)
{
    static const struct {
        const char *prefix;
        int first;
    } kinds[] = {{"pmax:", PMAX},
                 {"pmin:", PMIN},
                 {"gen_status:", GEN_STATUS},
                 {"cost:", COST},
                 {"cost_scale:", COST_SCALE},
                 {"rate:", RATE},
                 {"branch_status:", BRANCH_STATUS},
                 {"area:", AREA}};
    for (size_t i = 0; i < COUNT_OF(kinds) - !got.knows_areas; i++)
        if (strncmp(name, kinds[i].prefix, strlen(kinds[i].prefix)) == 0)
            return kinds[i].first + (int)strtol(strchr(name, ':') + 1, NULL, 10) - 1;
    for (int bus = 0; bus < BUSES; bus++)
        if (strtod(name, NULL) == cell(&tables->bus, bus, 1))
            return LOAD + bus;
    return -1;
}

static void add_line(char *out, size_t size, const char *line)
{
    snprintf(out + strlen(out), size - strlen(out), "%s|", line);
}

static dipol_status locate(table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error)
{
    (void)target;
    for (size_t i = 0; i < count; i++) {
        if (position_of(names[i]) < 0)
            return FAIL(error, DIPOL_ERROR_INPUT, "column \"%s\" is unknown", names[i]);
        positions[i] = (size_t)position_of(names[i]);
        add_line(got.names, sizeof got.names, names[i]);
    }
    return DIPOL_OK;
}

static void keep_warning(void *user, const char *message)
{
    (void)user;
    add_line(got.warnings, sizeof got.warnings, message);
}

static void fill_nominal(double *nominal)
{
    for (int i = 0; i < BUSES; i++)
        nominal[LOAD + i] = cell(&tables->bus, i, 3);
    for (int i = 0; i < UNITS; i++) {
        nominal[PMAX + i] = cell(&tables->gen, i, 9);
        nominal[PMIN + i] = cell(&tables->gen, i, 10);
        nominal[GEN_STATUS + i] = cell(&tables->gen, i, 8);
        nominal[COST + i] = cell(&tables->gencost, i, 5);
        nominal[COST_SCALE + i] = 1;
    }
    for (int i = 0; i < BRANCHES; i++) {
        nominal[RATE + i] = cell(&tables->branch, i, 6);
        nominal[BRANCH_STATUS + i] = cell(&tables->branch, i, 11);
    }
    for (int i = 0; i < AREAS; i++)
        nominal[AREA + i] = NAN;
}

static dipol_status open_table(const char *path, bool knows_areas, dipol_options options)
{
    table_free(got.source);
    memset(&got, 0, sizeof got);
    got.knows_areas = knows_areas;
    tables = &read_case(FIXTURE("three_areas.m"))->file.tables;
    double nominal[WIDTH];
    fill_nominal(nominal);
    table_target target = {.width = WIDTH, .nominal = nominal, .tables = tables, .locate = locate};
    target.dc_model = MAX(options.dc_model, DC_MATPOWER);
    target.rates_emergencies = options.contingencies[0] != '\0';
    options.warning = keep_warning;
    return table_open(path, &target, &options, &got.source, &got.error);
}

static dipol_status open_rows(const char *rows, dipol_options options)
{
    char source[1024];
    snprintf(source, sizeof source, "define_constants;\nchgtab = [%s];\n", rows);
    put_file("a.m", source, strlen(source));
    return open_table("a.m", true, options);
}

/* What MATPOWER's tables would hold in place of this parameter. */
static double cell_of_scenario(const double *row, int position)
{
    if (position >= COST && position < COST_SCALE)
        return row[position] * row[position + UNITS];
    if (position >= COST_SCALE && position < RATE) /* the constant cost */
        return row[position] * cell(&tables->gencost, position - COST_SCALE, 6);
    if (position >= BUSES)
        return row[position];
    const double area = cell(&tables->bus, position, 7), total = row[AREA + (int)area - 1];
    double in_case = 0;
    for (int bus = 0; bus < BUSES; bus++)
        in_case += cell(&tables->bus, bus, 7) == area ? cell(&tables->bus, bus, 3) : 0;
    return isnan(total) ? row[position] : total * cell(&tables->bus, position, 3) / in_case;
}

static void expect_matpowers_result(const char *path, const char *expected_path, bool knows_areas)
{
    if (open_table(path, knows_areas, *options_or_default(NULL)) != DIPOL_OK)
        fail_msg("%s", got.error.message);
    char *expected = file_bytes(expected_path, NULL);
    long label = 0;
    do {
        assert_int_equal(table_next(got.source, 7, &got.batch, NULL), DIPOL_OK);
        for (size_t i = 0; i < got.batch.count; i++) {
            assert_int_equal(strtol(got.batch.labels[i], NULL, 10), ++label);
            for (int position = 0; position < AREA; position++) {
                const double wanted = strtod(expected, &expected);
                const double found =
                    cell_of_scenario((const double *)got.batch.values + i * WIDTH, position);
                if (!(fabs(found - wanted) <= 1e-11 * (1 + fabs(wanted))))
                    fail_msg("label %ld, position %d: %.15g, not %.15g", label, position, found,
                             wanted);
            }
        }
    } while (got.batch.count > 0);
    assert_string_equal(expected, "\n");
}

static void overlapping_changes_give_what_matpower_gives(void **state)
{
    (void)state;
    expect_matpowers_result(FIXTURE("mixed.m"), FIXTURE("mixed.expected"), true);
}

/* Area 3 has load at an isolated bus, which MATPOWER counts and an area's column does not. */
static void areas_are_totals_where_that_is_exact_and_the_problem_knows_them(void **state)
{
    (void)state;
    expect_matpowers_result(FIXTURE("areas.m"), FIXTURE("areas.expected"), true);
    assert_string_equal(got.names, "area:1|area:2|60|pmin:3|pmin:5|");
    expect_matpowers_result(FIXTURE("areas.m"), FIXTURE("areas.expected"), false);
    assert_string_equal(got.names, "30|20|40|50|60|pmin:3|pmin:5|");
}

static void only_what_varies_and_takes_part_gets_a_column(void **state)
{
    (void)state;
    const dipol_options plain = *options_or_default(NULL);
    assert_int_equal(open_rows("1 0 CT_TGEN 2 PMAX CT_REP 7; 1 0 CT_TGEN 1 PMAX CT_REP 200", plain),
                     DIPOL_OK);
    assert_string_equal(got.names, "");
    expect_part(got.warnings, "CT_TGEN 2 PMAX: no label puts this element in service");
    expect_part(got.warnings, "all scenarios are the same");
    assert_int_equal(
        open_rows("1 0 CT_TGEN 2 PMAX CT_REP 7; 2 0 CT_TGEN 2 GEN_STATUS CT_REP 1", plain),
        DIPOL_OK);
    assert_string_equal(got.names, "pmax:2|gen_status:2|");
    assert_string_equal(got.warnings, "");
    assert_int_equal(open_rows("1 0 CT_TAREAGEN 9 PMAX CT_REP 7; 1 0 CT_TBRCH 1 BR_X CT_REP 0.1;"
                               "1 0 CT_TBRCH 0 BR_R CT_REL 2; 1 0 CT_TBRCH 0 RATE_C CT_REP 2",
                               plain),
                     DIPOL_OK);
    expect_part(got.warnings, "the case has no such area");
    expect_part(got.warnings, "changes of resistance are left out");
    expect_part(got.warnings, "RATE_B and RATE_C are left out");
}

static void what_no_scenario_can_say_is_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"4 0 CT_TBRCH 2 BR_X CT_REL 2", "a.m, line 2: label 4, CT_TBRCH 2 BR_X: a scenario can"},
        {"1 0 CT_TAREABRCH 1 SHIFT CT_ADD 2", "CT_TAREABRCH 1 SHIFT:"},
        {"1 0 CT_TBRCH 1 BR_R CT_REL 2", "counts under --dc-model powermodels"},
        {"1 0 CT_TBRCH 1 RATE_C CT_REP 2", "cannot change an emergency rating"},
        {"1 0 CT_TBRCH 1 BR_STATUS CT_REL 0.5", "the result is 0.5"},
        {"1 0 CT_TAREABUS 1 GS CT_REL 2", "cannot change a shunt"},
        {"1 0 CT_TBUS 2 PD CT_REP Inf", "the result is inf"},
        {"1 0 CT_TBUS 30 PD CT_REP 1", "the case has only 7 buses"},
        {"1 0 CT_TGEN 1 PG CT_REP 1", "PG: MATPOWER's apply_changes does not"},
        {"1 0 CT_TGENCOST 1 CT_MODCOST_X CT_REL 2", "CT_MODCOST_X: a scenario can"},
        {"1 0 CT_TGENCOST 1 CT_MODCOST_F CT_REL -1", "a factor of 0 or more"},
        {"1 0 CT_TGENCOST 1 6 CT_ADD 1", "column 6: a scenario can scale the cost of generator 1"},
        {"1 0 CT_TLOAD 1 CT_LOAD_ALL_P CT_REP 5", "no such load to scale"},
        {"1 0 CT_TAREALOAD 9 CT_LOAD_ALL_P CT_REP 5", "no bus in area 9"},
        {"1 0 CT_TGEN 1 PMAX CT_REP 0; 1 0 CT_TGEN 1 PMIN CT_REP -5; 1 0 CT_TLOAD 1 -4 CT_REL 2",
         "cannot stretch the cost curve"},
    };
    dipol_options options = *options_or_default(NULL);
    options.dc_model = DC_POWERMODELS;
    strcpy(options.contingencies, "all");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(open_rows(cases[i][0], options), DIPOL_ERROR_INPUT);
        expect_part(got.error.message, cases[i][1]);
    }
    assert_int_equal(table_open("a.m", &(table_target){0}, NULL, &got.source, &got.error),
                     DIPOL_ERROR_INPUT);
    expect_part(got.error.message, "needs a grid");
}

static dipol_status locate_in_order(table_target *target, const char *const *names, size_t count,
                                    size_t *positions, dipol_error *error)
{
    (void)target, (void)error;
    for (size_t i = 0; i < count; i++) {
        positions[i] = i;
        add_line(got.names, sizeof got.names, names[i]);
    }
    return DIPOL_OK;
}

static void the_year_of_activsg2000_is_eight_totals(void **state)
{
    (void)state;
    const char *folder = getenv("DIPOL_MATPOWER");
    if (!folder)
        skip();
    char path[4096];
    snprintf(path, sizeof path, "%s/case_ACTIVSg2000.m", folder);
    table_target target = {.width = 8,
                           .nominal = (double[8]){0},
                           .tables = &read_case(path)->file.tables,
                           .locate = locate_in_order};
    snprintf(path, sizeof path, "%s/scenarios_ACTIVSg2000.m", folder);
    table_free(got.source);
    got.names[0] = '\0';
    assert_int_equal(table_open(path, &target, NULL, &got.source, NULL), DIPOL_OK);
    assert_string_equal(got.names, "area:1|area:2|area:3|area:4|area:5|area:6|area:7|area:8|");
    assert_int_equal(table_next(got.source, 10000, &got.batch, NULL), DIPOL_OK);
    assert_int_equal(got.batch.count, 8784);
    const double *values = got.batch.values;
    assert_true(values[0] == 946.9 && values[8784 * 8 - 1] == 1316.4);
    assert_string_equal(got.batch.labels[8783], "8784");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(overlapping_changes_give_what_matpower_gives),
        cmocka_unit_test(areas_are_totals_where_that_is_exact_and_the_problem_knows_them),
        IN_FOLDER(only_what_varies_and_takes_part_gets_a_column),
        IN_FOLDER(what_no_scenario_can_say_is_refused_by_name),
        cmocka_unit_test(the_year_of_activsg2000_is_eight_totals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* From a .m file to the tables of a case. */
#include "support_cases.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TABLES                                                                                     \
    "mpc.baseMVA = 100;\n"                                                                         \
    "mpc.bus = [\n"                                                                                \
    "  1 3 0;\n"                                                                                   \
    "  % B\xe2le\n"                                                                                \
    "  2 1 40;\n"                                                                                  \
    "];\n"                                                                                         \
    "mpc.gen = [1 0 0 0 0 1 100 1 50 0];\n"                                                        \
    "mpc.branch = [1 2 0 0.5 0 60 0 0 0 0 1 -30 30];\n"
#define PLAIN "function mpc = plain\nmpc.version = '2';\n" TABLES

static const double buses[] = {1, 3, 0, 2, 1, 40};
static const double limited[] = {1, 2, 0, 0.5, 0, 60, 0, 0, 0, 0, 1, -30, 30};
static const double unlimited[] = {1, 2, 0, 0.5, 0, 60, 0, 0, 0, 0, 1, -360, 360};

static void expect_plain(const case_reading *read)
{
    expect_case(read);
    assert_true(read->file.tables.base_mva == 100);
    expect_table(&read->file.tables.bus, 2, 3, buses);
    expect_table(&read->file.tables.branch, 1, 13, limited);
    assert_string_equal(read->warnings, "");
}

static void a_case_has_its_files_name_and_may_lack_costs(void **state)
{
    (void)state;
    put_file("my grid.v2.m", PLAIN, strlen(PLAIN));
    const case_reading *read = read_case("./my grid.v2.m");
    expect_plain(read);
    assert_string_equal(read->file.tables.name, "my grid.v2");
    assert_int_equal(read->file.tables.gencost.rows, 0);
}

static void the_struct_is_found_under_any_name(void **state)
{
    (void)state;
    expect_plain(read_case_text("mpc.version = '2';\n" TABLES));
    expect_plain(read_case_text("mpc.version = 2;\n" TABLES "grid = mpc; clear mpc\n"));
    expect_plain(read_case_text("function [out] = 30-bus()\nmpc.version = '2';\n" TABLES
                                "out = mpc; mpc.baseMVA = 1;\nend\n"));
    expect_case_refused(read_case_text(TABLES "a = mpc; b = mpc; clear mpc\n"),
                        "could be the case");
    expect_case_refused(read_case_text("function out = f\n" TABLES), "never sets its result");
}

static void rows_keep_their_lines_through_edits(void **state)
{
    (void)state;
    const case_reading *read = read_case_text(PLAIN "mpc.bus = [mpc.bus; 3 1 0];\n"
                                                    "mpc.bus(end + 1, :) = [4 1 0];\n"
                                                    "mpc.bus(1, :) = [];\n"
                                                    "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\n");
    expect_case(read);
    assert_int_equal(read->file.tables.bus.rows, 3);
    assert_memory_equal(read->file.bus_lines, ((int[]){7, 11, 12}), 3 * sizeof(int));
    assert_int_equal(read->file.gen_lines[0], 9);
    assert_int_equal(read->file.branch_lines[0], 10);
}

static void encodings_and_line_ends_change_nothing(void **state)
{
    (void)state;
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    static const struct {
        const char *mark;
        size_t width, low_at;
    } encodings[] = {{"", 1, 0},         {"\xef\xbb\xbf", 1, 0},
                     {"\xff\xfe", 2, 0}, {"\xfe\xff", 2, 1},
                     {"", 2, 0},         {"", 2, 1}};
    for (size_t i = 0; i < COUNT_OF(encodings) * COUNT_OF(line_ends); i++) {
        const size_t form = i / COUNT_OF(line_ends);
        text bytes = {0};
        text_printf(&bytes, "%s", encodings[form].mark);
        for (const char *at = PLAIN; *at; at++) {
            const char letter[] = {*at, '\0'};
            for (const char *c = *at == '\n' ? line_ends[i % COUNT_OF(line_ends)] : letter; *c;
                 c++) {
                char unit[2] = {0};
                unit[encodings[form].low_at] = *c;
                text_append(&bytes, unit, encodings[form].width);
            }
        }
        put_file("case.m", bytes.data, bytes.length);
        free(bytes.data);
        const case_reading *read = read_case("case.m");
        expect_plain(read);
        assert_int_equal(read->file.bus_lines[1], 7);
    }
}

static void version_1_has_no_angle_limits(void **state)
{
    (void)state;
    const case_reading *read =
        read_case_text("function [base, b, g, lines, areas, cost] = old\n" TABLES
                       "base = 100; b = mpc.bus; g = mpc.gen; lines = mpc.branch(:, 1:11);\n"
                       "cost = [2 0 0 1 5];\n");
    expect_case(read);
    expect_table(&read->file.tables.branch, 1, 13, unlimited);
    expect_table(&read->file.tables.gencost, 1, 5, (double[]){2, 0, 0, 1, 5});
    assert_string_equal(read->warnings, "");

    /* Without a version, MATPOWER goes by the width of the generator table. */
    read = read_case_text(TABLES);
    expect_table(&read->file.tables.branch, 1, 13, unlimited);
    expect_part(read->warnings, "not read as angle limits");
    expect_plain(read_case_text(TABLES "mpc.gen(1, 21) = 0;\n"));
    expect_case_refused(read_case_text(PLAIN "mpc.version = '3';\n"),
                        "line 11: mpc.version is not");
}

static void data_that_is_left_out_gets_a_warning(void **state)
{
    (void)state;
    const case_reading *read =
        read_case_text(PLAIN "mpc.dcline = [1 2]; mpc.A = sparse(1, 1, 1); mpc.N = [];\n"
                             "mpc.if.map = [1 1]; mpc.reserves.req = 5; mpc.areas = [1 1];\n");
    expect_case(read);
    expect_part(read->warnings, "case.m: mpc.dcline (DC lines) is left out");
    expect_part(read->warnings, "mpc.A (");
    expect_part(read->warnings, "mpc.if (");
    expect_part(read->warnings, "mpc.reserves (");
    assert_null(strstr(read->warnings, "mpc.N"));
    assert_null(strstr(read->warnings, "mpc.areas"));
}

#define TWO_UNITS PLAIN "mpc.gen(2, :) = mpc.gen(1, :);\n"

static void expect_pair(const char *const *texts, const char *first, const char *second)
{
    assert_non_null(texts);
    assert_string_equal(texts[0], first);
    assert_string_equal(texts[1], second);
}

static void names_are_read_however_they_are_written(void **state)
{
    (void)state;
    static const char *const spellings[] = {"{'O''Hare'; 'B\xe2le'}",
                                            "{\"O'Hare\", 'B\u00e2le'}",
                                            "{'O''Hare' 'B\xe2le'}'",
                                            "{\n'O''Hare' 1;\n'B\xe2le' 2;\n}",
                                            "['O''Hare'; 'B\xe2le  ']",
                                            "char('O''Hare', 'B\xe2le')",
                                            "cellstr(['O''Hare'; 'B\xe2le  '])'",
                                            "[{'O''Hare'}; {'B\xe2le'}]"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        char source[512];
        snprintf(source, sizeof source, "%sn = %s; mpc.gen_name = n;\n", TWO_UNITS, spellings[i]);
        const case_reading *read = read_case_text(source);
        expect_plain(read);
        expect_pair(read->file.tables.gen_names, "O'Hare", "B\u00e2le");
        assert_null(read->file.tables.gen_fuels);
    }
}

static void fuels_come_from_genfuel_or_else_from_the_names(void **state)
{
    (void)state;
#define NAMED TWO_UNITS "mpc.gen_name = {'a' 'CT' 'Oil'; 'b' 'STEAM' 'Coal'};\n"
    expect_pair(read_case_text(NAMED)->file.tables.gen_fuels, "Oil", "Coal");
    const case_reading *read = read_case_text(NAMED "mpc.genfuel = {'ng'; 'wind'};\n");
    expect_pair(read->file.tables.gen_names, "a", "b");
    expect_pair(read->file.tables.gen_fuels, "ng", "wind");
}

static void names_that_may_not_match_the_units_are_left_out(void **state)
{
    (void)state;
    static const char *const edits[] = {
        "mpc.gen(2, :) = [];",      "mpc.gen_name = mpc.gen_name([2 1], :);",
        "mpc.gen_name{1} = 'c';",   "mpc.gen_name(1, :) = {'c' 'CT' 'Oil'};",
        "mpc.gen_name = {'a'; 2};", "mpc.gen_name = ['ab'; 'cd']';"};
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        char source[512];
        snprintf(source, sizeof source, "%s%s\n", NAMED, edits[i]);
        const case_reading *read = read_case_text(source);
        expect_case(read);
        assert_null(read->file.tables.gen_names);
        expect_part(read->warnings, "gen_name is left out");
    }
}

static void dc_lines_are_read_and_warned_of_unless_they_take_part(void **state)
{
    (void)state;
    const case_reading *read =
        read_case_text(PLAIN "mpc.dcline = [\n1 2 1];\nmpc.dclinecost = [2 0];\n");
    expect_table(&read->file.tables.dcline, 1, 3, (double[]){1, 2, 1});
    expect_table(&read->file.tables.dclinecost, 1, 2, (double[]){2, 0});
    assert_int_equal(read->file.dcline_lines[0], 12);
    expect_part(read->warnings, "--dclines");
    expect_plain(read_case_with_dc_lines("case.m"));
    expect_case(read_case_text(PLAIN "mpc.dcline = sparse(1);\n"));
    expect_case_refused(read_case_with_dc_lines("case.m"), "mpc.dcline depends on sparse");
}

static void a_table_that_depends_on_something_unevaluated_is_refused(void **state)
{
    (void)state;
    static const char *const edits[] = {"mpc.gen(1, 9) = c{1};",
                                        "mpc.gen(c{1}, 9) = 0;",
                                        "mpc.gen(c{1}, :) = [];",
                                        "mpc.gen = [mpc.gen; c{:}];",
                                        "mpc.gen = mpc.gen * c{1};",
                                        "mpc.gen(1) = numel(c);",
                                        "mpc.gencost = c; mpc.gencost(1) = 2;"};
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        char source[1024];
        snprintf(source, sizeof source, "%sc = {1};\n%s\n", PLAIN, edits[i]);
        const case_reading *read = read_case_text(source);
        expect_case_refused(read, "case.m, line 11: mpc.gen");
        expect_case_refused(read, "depends on a cell array");
    }
    expect_case_refused(read_case_text(PLAIN "mpc(1).baseMVA = 1;\n"), "line 11: mpc depends on");
    expect_case_refused(read_case_text(PLAIN "mpc.bus(1) = 'a';\n"), "line 11: mpc.bus depends on");
    expect_case_refused(read_case_text(PLAIN "mpc.baseMVA = [1 2];\n"), "is not one number");
}

static void a_cut_file_is_refused_or_warned_of(void **state)
{
    (void)state;
    for (size_t size = 0; size < strlen(PLAIN) - strlen(";\n"); size++) {
        put_file("case.m", PLAIN, size);
        expect_case_refused(read_case("case.m"), "case.m");
    }
    const case_reading *read = read_case_text(PLAIN "mpc.gen(1, 9) = 10");
    expect_case(read);
    expect_part(read->warnings, "line 11: nothing ends the last statement");
}

static void other_kinds_of_file_are_named(void **state)
{
    (void)state;
    expect_case_refused(read_case_text(" \n"), "is empty");
    expect_case_refused(read_case_text("<!DOCTYPE html>"), "web page");
    expect_case_refused(read_case_text("MATLAB 5.0 MAT-file"), "must end in .mat");
    expect_case_refused(read_case_text("x = 1;\n"), "no MATPOWER case");
    put_gzip("packed.m", PLAIN, strlen(PLAIN));
    expect_case_refused(read_case("packed.m"), "compressed");
    put_file("case.m", PLAIN "\0\0", strlen(PLAIN) + 2);
    expect_case_refused(read_case("case.m"), "NUL bytes");
    assert_int_equal(truncate("case.m", MATPOWER_MAX_BYTES + 1), 0);
    expect_case_refused(read_case("case.m"), "limit");
    assert_int_equal(read_case("missing.m")->status, DIPOL_ERROR_FILE);
}

/* The lines of the bus table that start with a number. */
static size_t count_bus_lines(const char *source)
{
    size_t count = 0;
    for (const char *at = strstr(source, "\nmpc.bus = ["); at[1] != ']'; at = strchr(at + 1, '\n'))
        count += strchr("123456789", at[1 + strspn(at + 1, " \t")]) != NULL;
    return count;
}

static void the_small_cases_of_matpower_are_read(void **state)
{
    (void)state;
    const char *folder = getenv("DIPOL_MATPOWER");
    if (!folder) {
        print_message("DIPOL_MATPOWER does not name the folder of MATPOWER's cases\n");
        skip();
    }
    char pattern[4096];
    snprintf(pattern, sizeof pattern, "%s/case[0-9]*.m", folder);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        size_t size;
        const char *source = file_bytes(found.gl_pathv[i], &size);
        if (size > 100000)
            continue;
        const case_reading *read = read_case(found.gl_pathv[i]);
        expect_case(read);
        assert_int_equal(read->file.tables.bus.rows, count_bus_lines(source));
    }
    globfree(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_case_has_its_files_name_and_may_lack_costs),
        IN_FOLDER(the_struct_is_found_under_any_name),
        IN_FOLDER(rows_keep_their_lines_through_edits),
        IN_FOLDER(encodings_and_line_ends_change_nothing),
        IN_FOLDER(version_1_has_no_angle_limits),
        IN_FOLDER(data_that_is_left_out_gets_a_warning),
        IN_FOLDER(names_are_read_however_they_are_written),
        IN_FOLDER(fuels_come_from_genfuel_or_else_from_the_names),
        IN_FOLDER(names_that_may_not_match_the_units_are_left_out),
        IN_FOLDER(dc_lines_are_read_and_warned_of_unless_they_take_part),
        IN_FOLDER(a_table_that_depends_on_something_unevaluated_is_refused),
        IN_FOLDER(a_cut_file_is_refused_or_warned_of),
        IN_FOLDER(other_kinds_of_file_are_named),
        cmocka_unit_test(the_small_cases_of_matpower_are_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

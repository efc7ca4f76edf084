/* MPS and LP files that must be read, against values worked out by arithmetic, GLPK and HiGHS. */
#include "base/highs.h"
#include "base/random.h"
#include "formats/lp/lp_file.h"
#include "support_tables.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char plan_mps[] = "NAME other\nOBJSENSE\n    MAX\nROWS\n N gain\n L oven\n G order\n"
                               " E mix\nCOLUMNS\n inflow gain 3 oven 2\n inflow mix 1\n"
                               " y gain -1.5 order 4\n y mix -1\n z oven 0.25\n"
                               "RHS\n rhs oven 10 order 1\n rhs gain -7\n"
                               "BOUNDS\n UP b inflow 4\n FR b y\n FX b z 2\nENDATA\n";
static const char plan_lp[] = "\\ a plan\nMaximize\n gain: 3 inflow - 1.5 y + 7\nSubject To\n"
                              " oven: 2 inflow + 0.25 z <= 10\n order: 4 y >= 1\n"
                              " mix: inflow - y = 0\nBounds\n inflow <= 4\n y free\n z = 2\nEnd\n";
static const char plan[] = "max 7|oven -inf 10|order 1 inf|mix 0 0|inflow 3 0 4 oven=2 mix=1|"
                           "y -1.5 -inf inf order=4 mix=-1|z 0 2 2 oven=0.25|";

static arena memory;
static lp_file file;
static text warnings, summary;

static void keep_warning(void *user, const char *message)
{
    text_printf(user, "%s|", message);
}

/* The sense and constant, each row's sides, and each column's cost, limits and entries. */
static const char *read_path(const char *path)
{
    dipol_options options = *options_or_default(NULL);
    options.warning = keep_warning, options.user = &warnings;
    dipol_error error;
    arena_free(&memory);
    warnings.length = summary.length = 0;
    text_printf(&warnings, "|");
    if (lp_file_read(path, &options, &memory, &file, &error) != DIPOL_OK)
        fail_msg("%s", error.message);
    const dipol_lp *lp = &file.lp;
    text_printf(&summary, "%s %g|", lp->maximise ? "max" : "min", lp->offset + 0.0);
    for (size_t i = 0; i < lp->rows; i++)
        text_printf(&summary, "%s %g %g|", lp->row_names[i], lp->row_lower[i], lp->row_upper[i]);
    for (size_t j = 0; j < lp->columns; j++) {
        text_printf(&summary, "%s %g %g %g", lp->column_names[j], lp->cost[j], lp->lower[j],
                    lp->upper[j]);
        for (int32_t e = lp->column_start[j]; e < lp->column_start[j + 1]; e++)
            text_printf(&summary, " %s=%g", lp->row_names[lp->row_index[e]], lp->value[e]);
        text_printf(&summary, "|");
    }
    return summary.data;
}

static const char *read_as(const char *path, const char *content)
{
    put_file(path, content, strlen(content));
    return read_path(path);
}

static void both_formats_give_the_same_problem(void **state)
{
    (void)state;
    assert_string_equal(read_as("plan.v2.mps", plan_mps), plan);
    assert_string_equal(file.lp.name, "plan.v2");
    assert_string_equal(read_as("PLAN.LP", plan_lp), plan);
    assert_string_equal(warnings.data, "|");
}

static void gzip_byte_order_marks_and_line_ends_change_nothing(void **state)
{
    (void)state;
    static const char *const ends[] = {"\r\n", "\r", " \t\n\n"};
    for (size_t trial = 0; trial < 2 * COUNT_OF(ends); trial++) {
        const char *path = trial % 2 ? "./plan.Lp.GZ" : "./plan.mps.gz";
        text content = {0};
        text_printf(&content, "\xef\xbb\xbf");
        for (const char *at = trial % 2 ? plan_lp : plan_mps; *at; at++)
            text_append(&content, *at == '\n' ? ends[trial / 2] : at,
                        *at == '\n' ? strlen(ends[trial / 2]) : 1);
        unlink(path);
        put_gzip(path, content.data, 20);
        put_gzip(path, content.data + 20, content.length - 20);
        assert_string_equal(read_path(path), plan);
        assert_string_equal(file.lp.name, "plan");
        free(content.data);
    }
}

static void other_encodings_become_utf8(void **state)
{
    (void)state;
    char wide[2 * sizeof plan_lp] = "\xff\xfe";
    for (size_t i = 0; plan_lp[i]; i++)
        wide[2 * i + 2] = plan_lp[i];
    put_file("wide.lp", wide, sizeof wide);
    assert_string_equal(read_path("wide.lp"), plan);
    assert_string_equal(read_as("a.lp", "min\n caf\xe9\nend"), "min 0|caf\xc3\xa9 1 0 inf|");
}

static void a_range_extends_from_the_right_hand_side_as_mps_defines(void **state)
{
    (void)state;
    expect_part(read_as("a.mps",
                        "ROWS\n N c\n L l\n G g\n E up\n E down\n L open\nCOLUMNS\n x c 1\n"
                        "RANGES\n l -1 g -2\n up 3 down -4\n open 1e30\n"
                        "RHS\n l 10 g 10\n up 10 down 10\nENDATA"),
                "|l 9 10|g 10 12|up 10 13|down 6 10|open -inf 0|");
    assert_memory_equal(file.rhs_is_lower, "\0\1\1\0", 4);
    expect_part(read_as("a.lp", "min x\nst\n a: -5 <= x + 1 <= 10\n b: 3 >= x >= 2\nend"),
                "|a -6 9|b 2 3|");
    assert_memory_equal(file.rhs_is_lower, "\0\1", 2);
}

static void integer_columns_are_relaxed_with_a_warning(void **state)
{
    (void)state;
    assert_string_equal(read_as("a.mps",
                                "ROWS\n N c\nCOLUMNS\n m 'MARKER' 'INTORG'\n bare c 1\n low c 1\n"
                                " m 'MARKER' 'INTEND'\n real c 1\n bit c 1\n few c 1\nBOUNDS\n"
                                " LO b low 2\n BV b bit 1\n LI b few -3\n UI b few -1\nENDATA"),
                        "min 0|bare 1 0 1|low 1 2 inf|real 1 0 inf|bit 1 0 1|few 1 -3 -1|");
    expect_part(warnings.data, "(4) are relaxed: results are those of the relaxation");
    expect_part(warnings.data, "without bounds (1) are taken to lie in [0, 1]");
    assert_string_equal(read_as("a.lp", "min a + b + c\nbounds\n c = 0\ngeneral\n a\nbinary\n b c\n"
                                        "semi-continuous\nsos\nend"),
                        "min 0|a 1 0 inf|b 1 0 1|c 1 0 0|");
    expect_part(warnings.data, "(3) are relaxed");
}

static void fixed_mps_may_have_spaces_in_names_and_blank_fields(void **state)
{
    (void)state;
    assert_string_equal(read_as("a.mps",
                                "NAME          A B\nROWS\n N  COST\n G  ROW 1\n L  ROW 2\nCOLUMNS\n"
                                "    MY X      COST             1.5D1   ROW 1               2.\n"
                                "              ROW 2              -.5   $ a remark\n"
                                "RHS\n              ROW 1                3\n"
                                "BOUNDS\n UP           MY X                 4\nENDATA\n"),
                        "min 0|ROW 1 3 inf|ROW 2 -inf 0|MY X 15 0 4 ROW 1=2 ROW 2=-0.5|");
}

static void the_objective_is_the_named_or_first_free_row(void **state)
{
    (void)state;
    assert_string_equal(
        read_as("a.mps",
                "OBJSENSE MAXIMIZE\nOBJNAME b\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nENDATA"),
        "max 0|x 2 0 inf|");
    assert_string_equal(
        read_as("a.mps",
                "*SENSE:Maximize\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nRHS\n b 5\nENDATA"),
        "max 0|x 1 0 inf|");
    expect_part(warnings.data, "N rows other than the objective (1) are left out");
    expect_part(warnings.data, "maximising, as the comment");
}

static void terms_are_collected_and_constants_moved_to_the_right(void **state)
{
    (void)state;
    assert_string_equal(read_as("a.lp",
                                "min x + 2x - - y\nst\n r1: x + 2 + x + y - y =< 6\n 3 > y\n"
                                " 0 >= -1\n x\n + y => -1e30\nbounds\n -inf <= q <= 1e20\nend"),
                        "min 0|r1 -inf 4|r1_1 -inf 3|r2 -inf 1|r3 -inf inf|x 3 0 inf r1=2 r3=1|"
                        "y 1 0 inf r1_1=1 r3=1|q 0 -inf inf|");
    expect_part(warnings.data, "line 9: column \"q\" is in no row and not in the objective");
}

static void a_name_may_be_long_or_look_like_a_keyword(void **state)
{
    (void)state;
    assert_string_equal(
        read_as("a.lp", "min\n obj: gen + nano + x[a,-1]\nst\n end: gen >= 1\n gen - nano = 0\n"
                        "bounds\n gen <= 5\nend"),
        "min 0|end 1 inf|r1 0 0|gen 1 0 5 end=1 r1=1|nano 1 0 inf r1=-1|x[a,-1] 1 0 inf|");
    assert_string_equal(
        read_as("a.mps", "ROWS\nN c\nL RHS\nCOLUMNS\nNAME RHS 1\nRHS\nRHS RHS 2\nENDATA"),
        "min 0|RHS -inf 2|NAME 0 0 inf RHS=1|");
    assert_string_equal(read_as("a.lp", "min .5 ...100\nst\n 001: ...100 >= 1\nend"),
                        "min 0|001 1 inf|...100 0.5 0 inf 001=1|");
    char content[4200];
    snprintf(content, sizeof content, "min x%04095d\nend", 7);
    read_as("a.lp", content);
    assert_int_equal(strlen(file.lp.column_names[0]), 4096);
}

static void numbers_arrive_to_the_last_bit(void **state)
{
    (void)state;
    static const char *const files[][2] = {
        {"a.lp", "min 1e-300 x\nst\n 1.0000000000000002e-12 x >= 0.30000000000000004\nend"},
        {"a.mps", "ROWS\n N c\n G r\nCOLUMNS\n x c 1e-300 r 1.0000000000000002e-12\n"
                  "RHS\n r 0.30000000000000004\nENDATA"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        read_as(files[i][0], files[i][1]);
        assert_true(file.lp.cost[0] == 1e-300 && file.lp.value[0] == 1.0000000000000002e-12);
        assert_true(file.lp.row_lower[0] == 0.30000000000000004);
    }
}

static void a_tiny_coefficient_is_kept_as_written(void **state)
{
    (void)state;
    assert_string_equal(read_as("a.lp", "min x\nst\n r: 1e-16 x - 1e-300 y >= 1\nend"),
                        "min 0|r 1 inf|x 1 0 inf r=1e-16|y 0 0 inf r=-1e-300|");
    assert_string_equal(read_as("a.mps", "ROWS\n G r\nCOLUMNS\n x r 1e-16\n y r 0\nENDATA"),
                        "min 0|r 0 inf|x 0 0 inf r=1e-16|y 0 0 inf|");
}

static void a_colon_makes_a_row_name_of_anything(void **state)
{
    (void)state;
    expect_part(
        read_as("a.lp", "min 1_cost: x\nst 1: x >= 1\n 2_1: x >= 2\n 1.2.3 : x >= 3\n"
                        " 1e5x:x >= 4\n 2020-01-31: x >= 5 7a: x >= 6\n inf: x >= 7\nend"),
        "|1 1 inf|2_1 2 inf|1.2.3 3 inf|1e5x 4 inf|2020-01-31 5 inf|7a 6 inf|inf 7 inf|x 1 ");
}

static void a_repeated_row_name_gets_a_number_that_no_row_has(void **state)
{
    (void)state;
    expect_part(
        read_as("a.lp", "min x\nst\n a: x >= 0\n a: x >= 1\n a_2: x >= 2\n a: x >= 3\n"
                        " x >= 4\n r4: x >= 5\n r4_1: x >= 6\n r4: x >= 7\nend"),
        "|a 0 inf|a_3 1 inf|a_2 2 inf|a_4 3 inf|r4_2 4 inf|r4 5 inf|r4_1 6 inf|r4_3 7 inf|");
    expect_part(warnings.data,
                "line 4: an earlier row has this row's name, so it is called \"a_3\"");
}

static void digits_before_a_name_are_a_coefficient(void **state)
{
    (void)state;
    assert_string_equal(read_as("a.lp", "min 3x + 2y + 4_z\nst\n a: 5x + 0y + _z >= 1\nend"),
                        "min 0|a 1 inf|x 3 0 inf a=5|y 2 0 inf|_z 4 0 inf a=1|");
    assert_string_equal(warnings.data, "|");
    assert_string_equal(read_as("a.lp", "min 2x + 3x\nbounds\n x <= 1\nend"), "min 0|x 5 0 1|");
    expect_part(warnings.data, "line 1: \"3x\" is read as a coefficient and a column");
}

/* A small whole number from `least` to `most`. */
static int draw(uint64_t *seed, int least, int most)
{
    return least + (int)(random_mix(++*seed) % (uint64_t)(most - least + 1));
}

enum { SIDE = 6 };

static void write_random_mps(uint64_t *seed, text *out)
{
    text_printf(out, "NAME a\nOBJSENSE\n %s\nROWS\n N c\n", draw(seed, 0, 1) ? "MAX" : "MIN");
    for (int i = 0; i < SIDE; i++)
        text_printf(out, " %c r%d\n", "ELG"[draw(seed, 0, 2)], i);
    text_printf(out, "COLUMNS\n");
    for (int j = 0; j < SIDE; j++) {
        text_printf(out, " x%d c %d\n", j, draw(seed, -2, 2));
        for (int i = draw(seed, 0, SIDE) - 1; i >= 0; i -= draw(seed, 1, 3))
            text_printf(out, " x%d r%d %d\n", j, i, draw(seed, -3, 3));
    }
    for (int section = 0; section < 2; section++) {
        if (section == 0)
            text_printf(out, "RHS\n s c %d\n", draw(seed, -5, 5));
        else
            text_printf(out, "RANGES\n");
        for (int i = 0; i < SIDE; i += draw(seed, 1, 2))
            text_printf(out, " s r%d %d\n", i, draw(seed, -4, 4));
    }
    text_printf(out, "BOUNDS\n");
    static const char *const kinds[] = {"LO", "UP", "FX", "MI", "PL", "FR"};
    for (int j = 0; j < SIDE; j += draw(seed, 1, 2)) {
        const char *kind = kinds[draw(seed, 0, COUNT_OF(kinds) - 1)];
        text_printf(out, " %s s x%d %d\n", kind, j, draw(seed, 0, 9));
    }
    text_printf(out, "ENDATA\n");
}

static void write_random_lp(uint64_t *seed, text *out)
{
    text_printf(out, "%s\n c: %d", draw(seed, 0, 1) ? "max" : "min", draw(seed, 1, 5));
    for (int j = 0; j < SIDE; j++)
        text_printf(out, " %+d x%d", draw(seed, 1, 5), j);
    text_printf(out, "\nst\n");
    static const char *const senses[] = {"<=", "=", ">="};
    for (int i = 0; i < SIDE; i++) {
        text_printf(out, " r%d:", i);
        for (int j = draw(seed, 0, SIDE - 1); j >= 0; j -= draw(seed, 1, 3))
            text_printf(out, " %+d x%d", draw(seed, -3, 3), j);
        const char *sense = senses[draw(seed, 0, 2)];
        text_printf(out, " %s %d\n", sense, draw(seed, -4, 4));
    }
    text_printf(out, "bounds\n x0 free\n x1 >= -2\n x2 <= 3\n x3 = 4\n -inf <= x4 <= -5\nend\n");
}

static void expect_numbers(const double *ours, const double *theirs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_true(ours[i] == theirs[i]);
}

static void expect_what_highs_reads(const char *path, const dipol_lp *lp)
{
    double offset, cost[SIDE], sides[4][SIDE], value[SIDE * SIDE], dense[2][SIDE][SIDE] = {0};
    HighsInt rows, columns, entries, sense, start[SIDE + 1], index[SIDE * SIDE];
    void *highs = Highs_create();
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    assert_int_not_equal(Highs_readModel(highs, path), kHighsStatusError);
    assert_true(Highs_getNumRow(highs) == SIDE && Highs_getNumCol(highs) == SIDE);
    Highs_getLp(highs, kHighsMatrixFormatColwise, &columns, &rows, &entries, &sense, &offset, cost,
                sides[0], sides[1], sides[2], sides[3], start, index, value, NULL);
    Highs_destroy(highs);
    start[SIDE] = entries;
    assert_true(lp->rows == SIDE && lp->columns == SIDE && lp->column_start[SIDE] == entries);
    assert_true(lp->offset == offset && lp->maximise == (sense < 0));
    const double *ours[] = {lp->lower, lp->upper, lp->row_lower, lp->row_upper};
    for (size_t i = 0; i < COUNT_OF(ours); i++)
        expect_numbers(ours[i], sides[i], SIDE);
    expect_numbers(lp->cost, cost, SIDE);
    for (int j = 0; j < SIDE; j++) {
        for (int32_t e = lp->column_start[j]; e < lp->column_start[j + 1]; e++)
            dense[0][j][lp->row_index[e]] = lp->value[e];
        for (HighsInt e = start[j]; e < start[j + 1]; e++)
            dense[1][j][index[e]] = value[e];
        expect_numbers(dense[0][j], dense[1][j], SIDE);
    }
}

static void random_files_are_read_as_highs_reads_them(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < 200; trial++) {
        const char *path = trial % 2 ? "a.lp" : "a.mps";
        text content = {0};
        (trial % 2 ? write_random_lp : write_random_mps)(&seed, &content);
        read_as(path, content.data);
        free(content.data);
        expect_what_highs_reads(path, &file.lp);
    }
}

/* NaN if there is none. */
static double optimum_of(const dipol_lp *lp)
{
    void *highs = Highs_create();
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_passLp(highs, (HighsInt)lp->columns, (HighsInt)lp->rows, lp->column_start[lp->columns],
                 kHighsMatrixFormatColwise, lp->maximise ? -1 : 1, lp->offset, lp->cost, lp->lower,
                 lp->upper, lp->row_lower, lp->row_upper, lp->column_start, lp->row_index,
                 lp->value);
    Highs_run(highs);
    const bool solved = Highs_getModelStatus(highs) == kHighsModelStatusOptimal;
    const double value = solved ? Highs_getObjectiveValue(highs) : NAN;
    Highs_destroy(highs);
    return value;
}

static void netlib_and_miplib_files_have_their_published_optima(void **state)
{
    (void)state;
    const char *shared = getenv("DIPOL_SHARED");
    if (!shared) {
        print_message("Skipped: DIPOL_SHARED does not name the reference files\n");
        skip();
    }
    char path[4096], line[200], name[100], status[20];
    snprintf(path, sizeof path, "%s/mps/expected.csv", shared);
    FILE *table = fopen(path, "r");
    assert_non_null(table);
    size_t count = 0;
    for (; fgets(line, sizeof line, table); count++) {
        if (count == 0)
            continue;
        assert_int_equal(sscanf(line, "%99[^,],%19[^,]", name, status), 2);
        snprintf(path, sizeof path, "%s/mps/%s", shared, name);
        read_path(path);
        const double got = optimum_of(&file.lp), wanted = strtod(strrchr(line, ',') + 1, NULL);
        if (strcmp(status, "optimal") ? !isnan(got) : !(fabs(got - wanted) <= 1e-7 * fabs(wanted)))
            fail_msg("%s: %.10g, not %s %.10g", name, got, status, wanted);
    }
    fclose(table);
    assert_true(count > 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(both_formats_give_the_same_problem),
        IN_FOLDER(gzip_byte_order_marks_and_line_ends_change_nothing),
        IN_FOLDER(other_encodings_become_utf8),
        IN_FOLDER(a_range_extends_from_the_right_hand_side_as_mps_defines),
        IN_FOLDER(integer_columns_are_relaxed_with_a_warning),
        IN_FOLDER(fixed_mps_may_have_spaces_in_names_and_blank_fields),
        IN_FOLDER(the_objective_is_the_named_or_first_free_row),
        IN_FOLDER(terms_are_collected_and_constants_moved_to_the_right),
        IN_FOLDER(a_name_may_be_long_or_look_like_a_keyword),
        IN_FOLDER(numbers_arrive_to_the_last_bit),
        IN_FOLDER(a_tiny_coefficient_is_kept_as_written),
        IN_FOLDER(a_colon_makes_a_row_name_of_anything),
        IN_FOLDER(a_repeated_row_name_gets_a_number_that_no_row_has),
        IN_FOLDER(digits_before_a_name_are_a_coefficient),
        IN_FOLDER(random_files_are_read_as_highs_reads_them),
        IN_FOLDER(netlib_and_miplib_files_have_their_published_optima),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

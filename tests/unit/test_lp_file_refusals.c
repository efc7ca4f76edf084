/* MPS and LP files that must be refused, with the file, the line and the cause. */
#include "formats/lp/lp_file.h"
#include "support_tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Six lines, and three. */
#define MPS "NAME a\nROWS\n N cost\n L r\nCOLUMNS\n x cost 1 r 2\n"
#define LP "min x + y\nst\n r: x + y >= 1\n"

typedef struct refusal {
    const char *content, *message;
} refusal;

static void expect_failure(const char *path, dipol_status status, const char *message)
{
    arena memory = {0};
    lp_file file;
    dipol_error error = {""};
    const dipol_status got = lp_file_read(path, NULL, &memory, &file, &error);
    arena_free(&memory);
    expect_part(error.message, message);
    assert_int_equal(got, status);
}

static void expect_all(const char *path, const refusal *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char message[200];
        snprintf(message, sizeof message, "%s, line %s", path, cases[i].message);
        put_file(path, cases[i].content, strlen(cases[i].content));
        expect_failure(path, DIPOL_ERROR_INPUT, message);
    }
}

static void damaged_or_ambiguous_mps_is_refused(void **state)
{
    (void)state;
    static const refusal cases[] = {
        {MPS, "6: the file ends without ENDATA"},
        {MPS "ENDATA\nNAME b\n", "8: \"NAME\" comes after ENDATA"},
        {MPS " y r n/a\n", "7: \"n/a\" is not a number"},
        {MPS " y r 1,5\n", "7: \"1,5\" is not a number"},
        {MPS " y r nan\n", "7: \"nan\" is not a number"},
        {MPS " y r\n", "7: a line of COLUMNS must hold"},
        {MPS " y q 1\n", "7: row \"q\" is not declared"},
        {MPS " x r 2\n", "7: column \"x\" has a second entry in row \"r\""},
        {MPS " y r 1\n x r 1\n", "8: column \"x\" began on line 6"},
        {MPS " y r -1e15\n", "7: the coefficient -1e+15 of column \"y\" is too large"},
        {MPS " y cost 1e20\n", "7: 1e+20 is too large for the objective"},
        {MPS " y\x01 r 1\n", "7: the name \"y...\" holds a control character"},
        {MPS "RHS\n b q 1\n", "8: row \"q\" is not declared"},
        {MPS "RHS\n b r 1 r 2\n", "8: row \"r\" has a second entry in RHS"},
        {MPS "RHS\n b r 1\n c cost 2\n", "9: RHS has a second vector"},
        {MPS "RHS\n b r -1e30\n", "8: the right-hand side -1e+30 counts as infinite"},
        {MPS "RHS\nRHS\n", "8: a second RHS section"},
        {MPS "RANGES\n b q 1\n", "8: row \"q\" is not declared"},
        {MPS "RANGES\n b cost 1\n", "8: row \"cost\" is free"},
        {MPS "BOUNDS\n UP b y 1\n", "8: column \"y\" is not declared"},
        {MPS "BOUNDS\n UP b x\n", "8: \"x\" is not a number"},
        {MPS "BOUNDS\n XX b x 1\n", "8: \"XX\" is not a kind of bound"},
        {MPS "BOUNDS\n UP b x 1\n FX b x 2\n", "9: column \"x\" has two upper bounds, 1 and 2"},
        {MPS "BOUNDS\n LO b x inf\n", "8: the bound of column \"x\" counts as infinite"},
        {MPS "BOUNDS\n UP b x -1\nENDATA\n", "8: column \"x\" has a negative upper bound"},
        {"ROWS\n N a\n L a\n", "3: row \"a\" is already declared on line 2"},
        {"ROWS\n N a\nCOLUMNS\nENDATA\n", "4: the problem has no columns"},
        {"OBJSENSE\n MOST\n", "2: a line of OBJSENSE must hold MIN or MAX"},
        {"OBJSENSE\nROWS\n", "2: OBJSENSE is not followed by MIN or MAX"},
        {"OBJNAME b\nROWS\n L b\nCOLUMNS\n", "4: the objective \"b\" is not an N row"},
        {"ROWS\n L  ROW 1\nCOLUMNS\n    X         ROW 1     two\n", "4: \"two\" is not a number"},
        {"NAME\nCOLUMNS\n", "2: COLUMNS comes before any ROWS"},
        {LP, "1: expected a section of an MPS file"},
    };
    expect_all("a.mps", cases, COUNT_OF(cases));
}

static void a_damaged_or_ambiguous_lp_file_is_refused(void **state)
{
    (void)state;
    static const refusal cases[] = {
        {LP, "3: the file ends without End"},
        {LP "end\n x <= 1\n", "5: expected nothing after End"},
        {LP " x y <= 2\n", "4: expected <=, = or >=, not \"y\""},
        {LP " x >= 2 y\n + x <= 1\nend", "4: expected a new line after the right-hand side"},
        {LP " x >= y\n", "4: expected a number, not \"y\""},
        {LP " 1,5 x >= 2\n", "4: expected a column, not \"1,5\""},
        {LP " x >= 1.000.000\n", "4: expected a number, not \"1.000.000\""},
        {LP " 3 * x >= 2\n", "4: expected <=, = or >=, not \"*\""},
        {LP " x\xe2\x88\x92y >= 2\n", "4: \"x\xe2\x88\x92y\" holds a typographic space or sign"},
        {LP " 1 <= x >= 2\n", "4: expected a range with <= twice or >= twice"},
        {LP " 1e15 x >= 2\n", "4: the coefficient 1e+15 of column \"x\" is too large"},
        {LP " x = inf\n", "4: the right-hand side inf counts as infinite"},
        {LP "bounds\n x <= 1\n x <= 2\n", "6: column \"x\" has two upper bounds"},
        {LP "bounds\n x <= -1\nend", "5: column \"x\" has a negative upper bound"},
        {LP "bounds\n x <= 2 y >= 1\nend", "5: expected a new line after the bound"},
        {LP "max\n x\nend", "4: expected only one objective"},
        {"min x\n r: x >= 1\nend", "2: expected a sign or a section, not \"r\""},
        {"max: 3x + 2y;\n", "1: expected Minimize or Maximize"},
    };
    expect_all("a.lp", cases, COUNT_OF(cases));
}

static void what_is_not_a_linear_program_is_refused_by_name(void **state)
{
    (void)state;
    static const refusal mps[] = {
        {MPS "QUADOBJ\n x x 1\n", "7: quadratic terms (section QUADOBJ) are not supported"},
        {MPS "QSECTION cost\n", "7: quadratic terms (section QSECTION)"},
        {MPS "QCMATRIX r\n", "7: quadratic constraints"},
        {MPS "SOS\n", "7: special ordered sets"},
        {MPS "INDICATORS\n", "7: indicator constraints"},
        {MPS "CSECTION k 0 QUAD\n", "7: cones"},
        {MPS "BRANCH\n", "7: the section \"BRANCH\" is not supported"},
        {MPS " s 'MARKER' 'SOSORG'\n", "7: the marker 'SOSORG' is not supported"},
        {MPS "BOUNDS\n SC b x 4\n", "8: semi-continuous columns"},
    };
    static const refusal lp[] = {
        {"min x + [ x^2 ] / 2\nend", "1: quadratic terms are not supported"},
        {LP " q: [ x * y ] <= 1\nend", "4: quadratic terms"},
        {LP " i: x = 1 -> y <= 2\nend", "4: indicator constraints"},
        {LP "sos\n s: S1:: x:1 y:2\nend", "5: special ordered sets"},
        {LP "semi-continuous\n x\nend", "5: semi-continuous columns"},
        {LP "General Constraints\n x = ABS ( y )\nend", "5: general constraints"},
        {LP "Lazy Constraints\n x <= 1\nend", "5: lazy constraints"},
    };
    expect_all("a.mps", mps, COUNT_OF(mps));
    expect_all("a.lp", lp, COUNT_OF(lp));
}

static void a_file_cut_anywhere_is_refused(void **state)
{
    (void)state;
    static const char *const files[][2] = {{"a.mps", MPS "RHS\n b r 10\nENDATA"},
                                           {"a.lp", LP "bounds\n x <= 10\nend"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const char *path = files[i][0], *content = files[i][1];
        for (size_t size = 0; size < strlen(content); size++) {
            put_file(path, content, size);
            expect_failure(path, DIPOL_ERROR_INPUT, path);
        }
        size_t size;
        unlink(path);
        put_gzip(path, content, strlen(content));
        for (file_bytes(path, &size); size-- > 2;) {
            assert_int_equal(truncate(path, (off_t)size), 0);
            expect_failure(path, DIPOL_ERROR_INPUT, "the gzip data is damaged or cut short");
        }
    }
}

static void what_is_no_text_file_is_refused(void **state)
{
    (void)state;
    expect_failure("none.mps", DIPOL_ERROR_FILE, "none.mps: cannot read: No such file");
    expect_failure("a.txt", DIPOL_ERROR_INPUT, "a.txt: the name must end in .mps");
    assert_int_equal(mkdir("folder.lp", 0700), 0);
    expect_failure("folder.lp", DIPOL_ERROR_FILE, "folder.lp: cannot read: Is a directory");
    rmdir("folder.lp");
    size_t size;
    put_gzip("once.lp.gz", LP "end", strlen(LP "end"));
    const char *once = file_bytes("once.lp.gz", &size);
    put_gzip("twice.lp.gz", once, size);
    expect_failure("twice.lp.gz", DIPOL_ERROR_INPUT, "twice.lp.gz: this is not text");
}

static void sizes_past_the_limits_are_refused(void **state)
{
    (void)state;
    static char spaces[1 << 20];
    snprintf(spaces, sizeof spaces, "min x%04096d\nend", 7);
    put_file("a.lp", spaces, strlen(spaces));
    expect_failure("a.lp", DIPOL_ERROR_INPUT, "longer than the limit of 4096 bytes");

    size_t size;
    memset(spaces, ' ', sizeof spaces);
    put_gzip("member", spaces, sizeof spaces);
    const char *member = file_bytes("member", &size);
    for (size_t i = 0; i < 257; i++)
        memcpy(spaces + i * size, member, size);
    put_file("a.mps.gz", spaces, 257 * size);
    expect_failure("a.mps.gz", DIPOL_ERROR_INPUT, "larger than the limit of 256 MiB");
}

static void names_that_start_with_a_digit_are_refused(void **state)
{
    (void)state;
#define DIGIT(line, name) line ": \"" name "\" looks like a name that starts with a digit"
    static const refusal cases[] = {
        {"max 1_oven + 2_oven\nst\n 1_oven <= 4\nend", DIGIT("1", "1_oven")},
        {"max 1a + 2a\nst\n 1a <= 4\n 2a <= 7\nend", DIGIT("1", "2a")},
        {LP " 10kv\n + x - 20kv <= 4\nend", DIGIT("5", "20kv")},
        {LP " 1_2 <= 4\n 2_2 <= 7\nend", DIGIT("4", "1_2")},
        {LP " 01a <= 4\n 02a <= 7\nend", DIGIT("4", "01a")},
        {LP " 3 1a <= 4\nend", DIGIT("4", "1a")},
        {LP "bounds\n 1x <= 4\nend", DIGIT("5", "1x")},
        {LP "bounds\n 0 <= 1x <= 4\nend", DIGIT("5", "1x")},
        {LP "binary\n 1x\nend", DIGIT("5", "1x")},
    };
    expect_all("a.lp", cases, COUNT_OF(cases));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(damaged_or_ambiguous_mps_is_refused),
        IN_FOLDER(a_damaged_or_ambiguous_lp_file_is_refused),
        IN_FOLDER(what_is_not_a_linear_program_is_refused_by_name),
        IN_FOLDER(a_file_cut_anywhere_is_refused),
        IN_FOLDER(what_is_no_text_file_is_refused),
        IN_FOLDER(sizes_past_the_limits_are_refused),
        IN_FOLDER(names_that_start_with_a_digit_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

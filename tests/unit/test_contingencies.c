/* Lists of contingencies, as CSV and as MATPOWER's change tables. */
#include "formats/grids/contingencies.h"
#include "support_tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BRANCHES = 2000 };

static struct {
    dipol_status status;
    dipol_error error;
    contingency_list list;
    arena memory;
    char warning[512];
} got;

static void keep_warning(void *user, const char *message)
{
    (void)user;
    snprintf(got.warning, sizeof got.warning, "%s", message);
}

static void read_list(const char *path, size_t branches)
{
    dipol_options options = *options_or_default(NULL);
    options.warning = keep_warning;
    got.warning[0] = '\0';
    arena_free(&got.memory);
    const element_names names = {.of[ELEMENT_BRANCH].count = branches};
    got.status = contingencies_read(path, &names, &options, &got.memory, &got.list, &got.error);
}

/* `expected` has "name:rows|" for each contingency, with rows from 1. */
static void expect_list(const char *path, const char *source, const char *expected)
{
    put_file(path, source, strlen(source));
    read_list(path, BRANCHES);
    if (got.status != DIPOL_OK)
        fail_msg("%s", got.error.message);
    text found = {0};
    for (size_t i = 0; i < got.list.count; i++) {
        text_printf(&found, "%s:", got.list.names[i]);
        for (int32_t k = got.list.start[i]; k < got.list.start[i + 1]; k++)
            text_printf(&found, " %d", got.list.branches[k] + 1);
        text_printf(&found, "|");
    }
    assert_string_equal(found.data ? found.data : "", expected);
    free(found.data);
}

static void expect_refused(const char *path, const char *source, const char *message_part)
{
    put_file(path, source, strlen(source));
    read_list(path, BRANCHES);
    assert_int_equal(got.status, DIPOL_ERROR_INPUT);
    expect_part(got.error.message, message_part);
}

static void a_line_is_an_optional_name_and_its_branches(void **state)
{
    (void)state;
    expect_list("a.csv", "3\n4,5\ntower,7,8,7\n,9\n", ": 3|: 4 5|tower: 7 8|: 9|");
    expect_list("a.csv", "name,first,second\r\n\"a, b\",1,\r\n\r\nc,2.0,3", "a, b: 1|c: 2 3|");
    expect_list("a.csv",
                "\xef\xbb\xbfsep=;\nname;branch\nS\xfc"
                "d, 1;12;13\n",
                "S\u00fcd, 1: 12 13|");
    expect_list("a.csv", "branch\n1\na, b\t2\t3\n", ": 1|a, b: 2 3|");
    expect_list("a.csv", "a\tb,1\nc,2\n", "a\tb: 1|c: 2|");
    assert_string_equal(got.warning, "");
    expect_list("a.csv", "a,1\nTotal,1\n", "a: 1|Total: 1|");
    expect_part(got.warning, "line 2: \"Total\" is read as a contingency");
}

static void a_header_says_which_columns_are_branches(void **state)
{
    (void)state;
    const char *const lists[][2] = {
        {"\"\",\"branch\"\n\"1\",5\n\"2\",4\n", ": 5|: 4|"},
        {"\"branch\"\n\"1\",5\n\"2\",4\n", ": 5|: 4|"},
        {"\"name\",\"branch\"\n\"1\",\"a\",5\n", "a: 5|"},
        {",name,branch 1,branch 2\n0,a,5,\n1,b,4,6.0\n", "a: 5|b: 4 6|"},
        {"No.;Line No.;kV\n1;5;230\n2;4;110\n", ": 5|: 4|"},
        {"id,outage\n1,5\n2,4,6\n", ": 5|: 4 6|"},
        {"Contingency,BranchID,probability\n1,17,0.01\n", "1: 17|"},
        {"name,branch,comment\na,5,checked\nb,4,2024\nc,6,old, but kept\n", "a: 5|b: 4|c: 6|"},
        {"branch,Branch name\n5,north\n", "north: 5|"},
        {"line,row\nL1-2,5\n", "L1-2: 5|"},
        {"name,branches,,\ntower,12,13,\n57,,,\n", "tower: 12 13|: 57|"},
        {"branches\n1,2\n3\n", ": 1 2|: 3|"},
    };
    for (size_t k = 0; k < COUNT_OF(lists); k++) {
        expect_list("a.csv", lists[k][0], lists[k][1]);
        assert_string_equal(got.warning, "");
    }
}

static void what_is_skipped_or_taken_on_trust_gets_a_warning(void **state)
{
    (void)state;
    const char *const lists[][3] = {
        {"N-1 list, winter\n\nname;branch\na;5\n", "a: 5|", "line 3 is the header"},
        {"Branch outages\nbranch\n5\n", ": 5|", "line 2 is the header"},
        {"a,\nb,4\n", "b: 4|", "line 1 lists no branch"},
        {"branch,season\n5,2\n", ": 5|", "column \"season\" is not read"},
        {"Name;Zweig\na;5\n", "a: 5|", "column \"Zweig\", like any other"},
        {"name,from,to,branch\na,3,4,5\n", "a: 5|", "the buses beside it are not checked"},
        {"name,branches\na,5\n12,13\n", "a: 5|12: 13|", "are read as names"},
        {"id,branch\n1,5\n1,6\n", ": 5|: 6|", "line 3: \"1\" comes again"},
    };
    for (size_t k = 0; k < COUNT_OF(lists); k++) {
        expect_list("a.csv", lists[k][0], lists[k][1]);
        expect_part(got.warning, lists[k][2]);
    }
}

static void branches_by_their_buses_are_refused(void **state)
{
    (void)state;
    const char *const lists[] = {"Name,From Bus Number,To Bus Number\na,3,4\n",
                                 "fbus,tbus\n3,4\n",
                                 "I,J,CKT\n3,4,1\n",
                                 "No.,bus0,bus1,circuit\n1,3,4,1\n",
                                 "FromBus,ToBus,Line ID\n3,4,1\n",
                                 "bus\n3\n"};
    for (size_t k = 0; k < COUNT_OF(lists); k++)
        expect_refused("a.csv", lists[k], "gives a branch by its buses");
}

static void a_bad_line_is_refused_with_its_place(void **state)
{
    (void)state;
    expect_refused("a.csv", "1\n0\n", "a.csv, line 2: there is no branch 0");
    expect_refused("a.csv", "a,2001\n", "there is no branch 2001; the case has the rows 1 to 2000");
    expect_refused("a.csv", "a,1.5\n", "there is no branch 1.5");
    expect_refused("a.csv", "a,1\nb\n", "line 2: the contingency \"b\" lists no branch");
    expect_refused("a.csv", "name,branch\na,\nb,4\n", "line 2: the contingency \"a\" lists no");
    expect_refused("a.csv", "No.,branch\n1,\n", "line 2: the contingency \"1\" lists no branch");
    expect_refused("a.csv", "name,branch\n1,\n2,4\n", "line 3: the first column has numbers both");
    expect_refused("a.csv", "branch,note\n1,x,2\n", "no name for column 3");
    expect_refused("a.csv", "n/a\n4\n", "line 1: \"n/a\" is not");
    expect_refused("a.csv", "a,1,x\n", "\"x\" is not a branch's row");
    expect_refused("a.csv", "#REF!,2\n", "\"#REF!\" is not a branch's row");
    expect_refused("a.csv", "\uff11,2\n", "is not a branch's row");
    expect_refused("a.csv", "1 234\n", "\"1 234\" is not a branch's row");
    expect_refused("a.csv", "3 4\n5\n", "line 1: \"3 4\" is not");
    expect_refused("a.csv", "a;1.000\n", "\"1.000\" is not");
    expect_refused("a.csv", "name,branch\n", "lists no contingencies");
    expect_refused("a.csv", "", "lists no contingencies");
}

#define TABLE(rows) "function t = a\ndefine_constants;\nt = [\n" rows "];\n"

static void a_change_table_gives_a_contingency_for_each_label(void **state)
{
    (void)state;
    expect_list("a.m",
                TABLE("20 0 CT_TBRCH 5 BR_STATUS CT_REP 0\n3 0 CT_TGEN 1 GEN_STATUS CT_REP 0\n"
                      "7 0 CT_TBRCH 2 BR_STATUS CT_REL 0\n20 0 CT_TBRCH 1 BR_STATUS CT_REP 0\n"
                      "20 0 CT_TBRCH 5 BR_STATUS CT_REP 0\n7 0 CT_TGEN 2 GEN_STATUS CT_REP 0\n"),
                "7: 2|20: 5 1|");
    assert_int_equal(got.list.generator_outages, 2);
    expect_part(got.warning, "only the branches fail");
    expect_list("a.m", "chgtab = [1 0 2 1 8 1 0];", "");
}

static void other_changes_are_refused_by_name(void **state)
{
    (void)state;
    expect_refused("a.m", TABLE("1 0 CT_TBRCH 5 RATE_A CT_REP 0\n"),
                   "a.m, line 4: label 1, CT_TBRCH 5 RATE_A: a contingency can only");
    expect_refused("a.m", TABLE("1 0 CT_TBRCH 5 BR_STATUS CT_REP 1\n"), "BR_STATUS: a contingency");
    expect_refused("a.m", TABLE("1 0 CT_TBUS 5 PD CT_REP 0\n"), "CT_TBUS 5 PD");
    expect_refused("a.m", TABLE("1 0 CT_TLOAD 5 CT_LOAD_ALL_P CT_REP 0\n"), "5 CT_LOAD_ALL_P:");
    expect_refused("a.m", TABLE("1 0 CT_TBRCH 2001 BR_STATUS CT_REP 0\n"), "no branch 2001");
    expect_refused("a.m", TABLE("1 0 11 1 1 1 0\n"), "line 4: 11 is no table");
    expect_refused("a.m", TABLE("1 2 3\n"), "a matrix of 7 columns");
    expect_refused("a.m", "function mpc = a\nmpc.bus = 1;\n", "a MATPOWER case, not");
}

static void matpowers_own_table_is_read(void **state)
{
    (void)state;
    const char *folder = getenv("DIPOL_MATPOWER");
    if (!folder)
        skip();
    char path[4096];
    snprintf(path, sizeof path, "%s/contab_ACTIVSg2000.m", folder);
    read_list(path, 3206);
    assert_int_equal(got.status, DIPOL_OK);
    assert_int_equal(got.list.count, 3190);
    assert_int_equal(got.list.generator_outages, 544);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_line_is_an_optional_name_and_its_branches),
        IN_FOLDER(a_header_says_which_columns_are_branches),
        IN_FOLDER(what_is_skipped_or_taken_on_trust_gets_a_warning),
        IN_FOLDER(branches_by_their_buses_are_refused),
        IN_FOLDER(a_bad_line_is_refused_with_its_place),
        IN_FOLDER(a_change_table_gives_a_contingency_for_each_label),
        IN_FOLDER(other_changes_are_refused_by_name),
        cmocka_unit_test(matpowers_own_table_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

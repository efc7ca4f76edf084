/* Small CSV files with named columns. */
#include "formats/tables/record_file.h"
#include "support_tables.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAME, POWER, ENERGY, LOSS, COLUMNS };

static const record_column columns[COLUMNS] = {
    [NAME] = {"name", RECORD_TEXT, RECORD_REQUIRED},
    [POWER] = {"power", RECORD_NUMBER, RECORD_REQUIRED},
    [ENERGY] = {"energy", RECORD_NUMBER, RECORD_MAY_BE_BLANK},
    [LOSS] = {"loss", RECORD_NUMBER, RECORD_OPTIONAL}};
static const record_layout layout = {"stores", "stores", columns, COLUMNS, false};

static arena memory;
static record_file file;
static dipol_error error;

static dipol_status read_saved(void)
{
    arena_free(&memory);
    return record_file_read("s.csv", &layout, NULL, &memory, &file, &error);
}

static dipol_status read_text(const char *csv)
{
    put_file("s.csv", csv, strlen(csv));
    return read_saved();
}

static void expect_two_stores(dipol_status status)
{
    assert_int_equal(status, DIPOL_OK);
    assert_int_equal(file.count, 2);
    const record *lake = file.records, *cell = lake + 1;
    assert_string_equal(lake->cells[NAME].text, "S\u00e9, 1");
    assert_string_equal(cell->cells[NAME].text, "007");
    assert_true(lake->cells[POWER].number == 1200.5 && lake->cells[ENERGY].number == 8);
    assert_true(record_number_or(cell, POWER, 9) == 0 && record_number_or(cell, ENERGY, 9) == 9);
    assert_true(!cell->cells[ENERGY].text && isnan(cell->cells[ENERGY].number));
    assert_true(!lake->cells[LOSS].text && isnan(cell->cells[NAME].number));
}

static void a_file_is_read_however_it_was_saved(void **state)
{
    (void)state;
    static const char *const forms[] = {
        "name,power,energy\n\"S\u00e9, 1\",1200.5,8\n007,0,\n",
        "\ufeff Energy ;\"NAME\";Power;loss;\r\n8;S\u00e9, 1;1.200,5;;;\r\n;;\r\n ;007;0;\r\n",
        "Stores of 2030\nname\tpower\tenergy\rS\xe9, 1\t1 200,5\t8\r007\t0\t",
        "sep=|\nname|power|energy\nS\u00e9, 1|1,200.5|8\n007|0|\"\"\n",
        ",name,power,energy\n0,\"S\u00e9, 1\",1200.5,8.0\n1,007,0.0,\n",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        expect_two_stores(read_text(forms[i]));
    put_file("s.csv", "", 0);
    put_gzip("s.csv", forms[0], strlen(forms[0]));
    expect_two_stores(read_saved());
}

static void a_fault_is_refused_with_its_line_column_and_cause(void **state)
{
    (void)state;
    static const char *const faults[][2] = {
        {"", "s.csv: the header is missing; stores are CSV text whose header has the columns "
             "name,power,energy and may have loss"},
        {"a,1,2\n", "s.csv: the header is missing"},
        {"name\n\nname;power;enrgy\na;1;2\n", "s.csv, line 3: column \"energy\" is missing"},
        {"name,power,energy,los\n", "s.csv, line 1: column \"los\" is unknown; stores are"},
        {"name,power,energy,Power\n", "s.csv, line 1: column \"power\" is given twice"},
        {"name,power,energy\n", "s.csv: the file lists no stores"},
        {"name,power,energy\na,1,2\nb,1 MW,2\n", "line 3, column \"power\": \"1 MW\" is not a n"},
        {"name,power,energy\na,1,nan\n", "line 2, column \"energy\": \"nan\" is not a number"},
        {"name,power,energy\na,1,1e999\n", "line 2, column \"energy\": \"1e999\" is too large"},
        {"name,power,energy\n,1,2\n", "line 2, column \"name\": the cell is empty"},
        {"name,power,energy\na,1\n", "column \"energy\": the cell is missing: the row is shorter"},
        {"name,power,energy\na,1,2,5\n", "line 2: the header has no name for column 4 (\"5\")"},
        {"name,,power,energy\na,3,1,2\n", "line 2: the header has no name for column 2 (\"3\")"},
        {"name;power;energy\na;1.200;2\n", "line 2, column \"power\": \"1.200\" could be read two"},
        {"name;power;energy\na;1,5;2.5\n", "\"2.5\" does not use the decimal comma"},
        {"PK\3\4", "s.csv: "},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        assert_int_equal(read_text(faults[i][0]), DIPOL_ERROR_INPUT);
        expect_part(error.message, faults[i][1]);
    }
}

static void a_callers_fault_gets_the_records_place(void **state)
{
    (void)state;
    assert_int_equal(read_text("name,power,energy\n\"a\nb\",1,2\n\nc,-1,2\n"), DIPOL_OK);
    assert_int_equal(REFUSE_RECORD(&file, file.records + 1, POWER, &error, "%d is negative", -1),
                     DIPOL_ERROR_INPUT);
    assert_string_equal(error.message, "s.csv, line 5, column \"power\": -1 is negative");
    REFUSE_RECORD(&file, file.records, WHOLE_RECORD, &error, "no such store");
    assert_string_equal(error.message, "s.csv, line 2: no such store");
}

static void a_file_past_a_limit_is_refused(void **state)
{
    (void)state;
    text csv = {0};
    text_printf(&csv, "name,power,energy\n%0*d,1,\n", LONGEST_RECORD_CELL, 0);
    assert_int_equal(read_text(csv.data), DIPOL_OK);
    text_printf(&csv, "%0*d,1,\n", LONGEST_RECORD_CELL + 1, 0);
    assert_int_equal(read_text(csv.data), DIPOL_ERROR_INPUT);
    expect_part(error.message, "longer than the limit of 255 bytes");

    static const record_layout names = {"names", "stores", columns, 1, false};
    csv.length = 0;
    text_printf(&csv, "name\n");
    for (int i = 0; i <= MOST_RECORDS; i++)
        text_append(&csv, "a\n", 2);
    put_file("s.csv", csv.data, csv.length);
    free(csv.data);
    assert_int_equal(record_file_read("s.csv", &names, NULL, &memory, &file, &error),
                     DIPOL_ERROR_INPUT);
    expect_part(error.message, "line 2097154: more stores than the limit of 2097152");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_file_is_read_however_it_was_saved),
        IN_FOLDER(a_fault_is_refused_with_its_line_column_and_cause),
        IN_FOLDER(a_callers_fault_gets_the_records_place),
        IN_FOLDER(a_file_past_a_limit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

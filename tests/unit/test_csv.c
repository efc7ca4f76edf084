/* CSV as people save it. */
#include "support_tables.h"

#include <iconv.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char clean[] = "time,1,2,3\nZürich,1.5,-2,1234.5\nb,0.25,1.125,7\n";
static const double clean_values[] = {1.5, -2, 1234.5, 40, 50, 0.25, 1.125, 7, 40, 50};

static const table_contents *read_text(const char *csv)
{
    return read_table("t.csv", csv, strlen(csv), SIZE_MAX);
}

static void expect_clean(const table_contents *read)
{
    expect_values(read, clean_values, 2);
    assert_string_equal(read->labels.data, "Zürich|b|");
}

static void every_dialect_gives_the_clean_result(void **state)
{
    (void)state;
    static const char *const dialects[] = {
        clean,
        "\xef\xbb\xbftime,1,2,3\r\nZürich,1.5,-2,1234.5\r\nb,0.25,1.125,7",
        "time,1,2,3\rZ\xfcrich,1.5,-2,1234.5\rb,0.25,1.125,7\r\x1a",
        "time;1;2;3\nZürich;1,5;-2;1234,5\nb;0,25;1,125;7\n",
        "time;1;2;3;\nZürich;1.5;-2;1234.5;\n;;;;\nb;0.25;1.125;7;;\n  \n\n",
        "time\t1\t2\t3\nZürich\t1,5\t−2\t1.234,5\nb\t,25\t1,125\t7\n",
        "time,1,2,3\nZürich,\"1,5\",-2,\"1\u00a0234,5\"\nb,\"0,25\",\"1,125\",7\n",
        "time,1,2,3\nZürich,1.5,-2,\"1,234.5\"\nb,2.5E-1,+1.125,7.\n",
        "sep=|\ntime|1|2|3\nZürich|1.5|-2|1234.5\nb|0.25|1.125|7\n",
        "\"sep=;\"\n\"\";\"1\";\"2\";\"3\"\n\"Zürich\";\"1.5\";\"-2\";1234.5\nb;0.25;1.125;7\n",
        " time , 1,\t2, \"3\" \n Zürich ,1.5 , -2,\t1234.5\nb, \" 0.25\",1.125\u00a0,7\n",
        "Time,BUS 3,bus 1,2\nZürich,1234.5,1.5,-2\nb,7,0.25,1.125\n",
        "Loads; 5\" pipe\nYear,2031\n,,,\n,1,2,3\nZürich,1.5,-2,1234.5\nb,0.25,1.125,7\n",
        "\"Loads,\nin MW\";;;\ntime;1;2;3\nZürich;1.5;-2;1234.5\nb;0.25;1.125;7\n",
        ",time,1,2,3\n0,Zürich,1.5,-2,1234.5\n1,b,0.25,1.125,7\n",
        "Unnamed: 0,1,2,3\nZürich,1.5,-2,1234.5\nb,0.25,1.125,7\n",
    };
    for (size_t i = 0; i < COUNT_OF(dialects); i++) {
        expect_clean(read_text(dialects[i]));
        expect_clean(read_table("t.csv", dialects[i], strlen(dialects[i]), 1));
    }
}

static void a_first_column_that_names_a_parameter_is_no_label(void **state)
{
    (void)state;
    static const char *const tables[] = {"2\n5\n",         "Bus 2\n5\n",        "# 2,3\n5,30\n",
                                         "\ufeff2;\n5;\n", "Loads\nBus 2\n5\n", "PMAX:4,2\n40,5\n"};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const table_contents *read = read_text(tables[i]);
        expect_values(read, (const double[]){10, 5, 30, 40, 50}, 1);
        assert_string_equal(read->labels.data, "");
    }
}

static void labels_keep_their_text(void **state)
{
    (void)state;
    const table_contents *read =
        read_text("id,1\n\"a,\"\"b\"\"\nc\",1\n,2\n5\" pipe,3\n\x80 à,4\n\"x\" y,5\n007,6\n");
    assert_string_equal(read->labels.data, "a,\"b\"\nc||5\" pipe|€ à|\"x\" y|007|");
}

static void columns_that_spell_a_time_are_one_label(void **state)
{
    (void)state;
    static const char *const tables[][2] = {
        {"Year,Month,Day,Period,1\n2020,1,31,7,5\n", "2020-01-31 07|"},
        {",YEAR,month,Day,Hour_Ending,1\n0,2020.0,Jan,31,24,5\n", "2020-01-31 24|"},
        {"day;month;year;hour;minute;1\n2;11;2020;7;5;5\n", "2020-11-02 07:05|"},
        {"Date,Hour,1\n2020/1/31,7,5\n", "2020-01-31 07|"},
        {"Date,Time,1\n31.1.2020,7:05:00,5\n", "2020-01-31 07:05|"},
        {"Date,HE,1\n2020-01-31 00:00:00,7,5\n", "2020-01-31 07|"},
        {"Delivery Date,Interval,1\n20200131,288,5\n", "2020-01-31 288|"},
        {"Date,Hour,1\n1/2/2020,7,5\n", "1/2/2020 07|"},
        {"# Year,Hour,1\n2.02e+03,7,5\n", "2020 0007|"},
        {"Hour,1\n7,5\n", "7|"},
    };
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const table_contents *read = read_text(tables[i][0]);
        expect_values(read, (const double[]){5, 20, 30, 40, 50}, 1);
        assert_string_equal(read->labels.data, tables[i][1]);
        assert_string_equal(read->warnings.data, "");
    }
    expect_refusal(read_text("Year,Month,1\n2020,13,5\n"),
                   "column \"Month\": \"13\" is not a month");
    expect_refusal(read_text("Date,Hour,1\n,1,5\n"), "line 2, column \"Date\": the cell is empty");
    expect_refusal(read_text("Year,Month,1\n2020\n"), "line 2: the row ends before");
    expect_refusal(read_text("Date,Hour,1\nTotal,1,5\n"), "looks like a sum");
}

/* The rows are so long that the hundredth lies beyond the reader's first chunks. */
static void the_labels_of_five_minute_periods_sort(void **state)
{
    (void)state;
    text csv = {0}, labels = {0};
    text_printf(&csv, "Date,Period,1\r\n");
    for (int period = 1; period <= 288; period++) {
        text_printf(&csv, "2020-01-31,%d,%4000s5\r\n", period, "");
        text_printf(&labels, "2020-01-31 %03d|", period);
    }
    assert_string_equal(read_text(csv.data)->labels.data, labels.data);
    free(csv.data);
    free(labels.data);
}

static void a_later_number_settles_the_decimal_mark(void **state)
{
    (void)state;
    const double values[] = {1.234, 0.5, 30, 40, 50};
    expect_values(read_text("1;2\n1,234;0,500\n"), values, 1);
    expect_values(read_text("1\t2\n1.234\t0.500\n"), values, 1);
    expect_values(read_text("1\n1.234\n"), (const double[]){1.234, 20, 30, 40, 50}, 1);
}

static void faults_are_refused_with_their_place(void **state)
{
    (void)state;
    static const char *const faults[][2] = {
        {"", "t.csv: the file is empty"},
        {"\n,,\n", "no header"},
        {"1,2\n", "no scenarios"},
        {"1,2\n1,\n", "t.csv, line 2, column \"2\": the cell is empty"},
        {"1\n5\n\"\"\n", "line 3, column \"1\": the cell is empty"},
        {"1,2\r\n\r\n3\r\n", "line 3, column \"2\": the cell is missing: the row is shorter"},
        {"t,1,2\n\"a\r\nb\",1,2\nc,3",
         "line 4, column \"2\": the cell is missing: the file is cut"},
        {"t,1\n\"a", "line 2: a quote is never closed"},
        {"1,2\n3,4,5\n", "line 2: the header has no name for column 3"},
        {"1,2\n3,NaN\n", "line 2, column \"2\": \"NaN\" is not a number"},
        {"1,2\n-inf,3\n", "\"-inf\" is not a number"},
        {"1,2\n3,1e999\n", "\"1e999\" is too large"},
        {"1,2\n3,4e", "\"4e\" is not a number"},
        {"1,2\n3,--4\n", "is not a number"},
        {"1,2\n3,\"4\"5\n", "is not a number"},
        {"1;2\n3;1,23,456.5\n", "is not a number"},
        {"1;2\n3;01.02.2031\n", "is not a number"},
        {"1;2\n3;1.234\n", "line 2, column \"2\": \"1.234\" could be read two ways"},
        {"1;2\n1.234;2,5\n", "column \"1\": \"1.234\" could be read two ways"},
        {"1;2\n2,5;1.234\n", "column \"2\": \"1.234\" could be read two ways"},
        {"1,2\n3,\"1,234\"\n", "\"1,234\" could be read two ways"},
        {"1,2\n3.5,\"1,234\"\n", "\"1,234\" could be read two ways"},
        {"1;2\n2,5;3.5\n", "\"3.5\" does not use the decimal comma"},
        {"1.5,2\n1,2\n", "line 1: the header is missing"},
        {"100,200\n1,2\n", "line 1: column \"100\" is unknown (is the header missing?)"},
        {"t,north,south\na,1,2\nb,3,4\n", "line 1: column \"north\" names no parameter"},
        {"load\n1\n2\n", "line 1: column \"load\" names no parameter"},
        {"Title\nt,1,9\na,1,2\nb,3,4\n", "line 2: column \"9\" is unknown"},
        {"t,9\na,1\nb,2\n", "line 1: column \"9\" is unknown"},
        {"Bus 9,1\n5,6\n", "\"Bus 9\" is unknown"},
        {"pmx:4,1\n5,6\n", "\"pmx:4\" is unknown"},
        {"gen_status:A,1\n1,6\n", "\"gen_status:A\" is unknown"},
        {"area:all,1\n5,6\n", "\"area:all\" is unknown"},
        {"1,Bus 1\n5,6\n", "line 1: column \"Bus 1\" is given twice"},
        {"1,,2\n5,6,7\n", "column 2 has no name"},
        {"X1,2\n5,6\n", "\"X1\" looks renamed by R"},
        {"pmax.4,2\n5,6\n", "\"pmax.4\" looks renamed by R"},
        {"t,1\na,5\nt,1\nb,6\n", "line 3: this repeats the header"},
        {"t,1\na,5\nb,6\nTotal,11\n", "line 4: the row \"Total\" looks like a sum"},
        {"PK\x03\x04 and so on", "save the sheet as CSV"},
        {"\xd0\xcf\x11\xe0 and so on", "save the sheet as CSV"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        expect_refusal(read_text(faults[i][0]), faults[i][1]);
    expect_refusal(read_table("t.csv", "1,2\n3,4\0\0\0", 10, 1), "line 2: a NUL byte");
}

static void infinity_is_read_only_where_the_problem_has_it(void **state)
{
    (void)state;
    const char *csv = "1,pmax:4\n5,inf\n5,-inf\n";
    table_target target = toy_target();
    target.nominal = (const double[]){10, 20, 30, INFINITY, 50};
    table *source;
    dipol_scenarios batch;
    table_from_bytes("t.csv", csv, strlen(csv), &target, NULL, &source, NULL);
    assert_int_equal(table_next(source, 1, &batch, NULL), DIPOL_OK);
    assert_true(((const double *)batch.values)[3] == INFINITY);
    assert_int_equal(table_next(source, 1, &batch, NULL), DIPOL_ERROR_INPUT);
    table_free(source);
}

static void what_was_assumed_is_told(void **state)
{
    (void)state;
    assert_string_equal(read_text(clean)->warnings.data, "");
    expect_part(read_text("1\n5")->warnings.data, "line 2 has no line end");
    expect_part(read_text("Title\n1,2\n5,6\n")->warnings.data, "line 2 is the header");
    expect_part(read_text("load_1,2\n5,6\n")->warnings.data, "\"load_1\" names no parameter");
    expect_part(read_text("demand,2\n5,6\n")->warnings.data, "\"demand\" holds numbers");
    assert_string_equal(read_text("demand,2\nhigh,6\n")->warnings.data, "");
    assert_string_equal(read_text("scenario,2\n0,6\n")->warnings.data, "");
    expect_part(read_text("t,2\n\xe9,6\n")->warnings.data, "read as Windows-1252");
}

static const table_contents *read_encoded(const char *csv, const char *encoding)
{
    size_t left = strlen(csv), size = 4 * left, room = size;
    char *bytes = malloc(size), *out = bytes;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, (char **)&csv, &left, &out, &room), 0);
    iconv_close(converter);
    const table_contents *read = read_table("t.csv", bytes, size - room, 1000);
    free(bytes);
    return read;
}

static void utf16_is_read_in_either_order_with_or_without_a_mark(void **state)
{
    (void)state;
    char marked[100];
    snprintf(marked, sizeof marked, "\ufeff%s", clean);
    expect_clean(read_encoded(clean, "UTF-16LE"));
    expect_clean(read_encoded(clean, "UTF-16BE"));
    expect_clean(read_encoded(marked, "UTF-16LE"));
    expect_clean(read_encoded(marked, "UTF-16BE"));
    expect_refusal(read_encoded(marked, "UTF-32LE"), "UTF-32");
}

static void windows_1252_agrees_with_iconv(void **state)
{
    (void)state;
    const char *letters = "€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ¡éÿ";
    char csv[200];
    snprintf(csv, sizeof csv, "t,1\n%s,5\n", letters);
    expect_part(read_encoded(csv, "WINDOWS-1252")->labels.data, letters);
}

/* Rows of odd length put the ends of the reader's chunks on every byte of a row. */
static void a_long_table_is_read_across_every_chunk_boundary(void **state)
{
    (void)state;
    enum { ROWS = 140000 };
    text csv = {0};
    text_printf(&csv, "t,1\r\n");
    for (int row = 0; row < ROWS; row++)
        text_printf(&csv, "\"😀\"\"\n\",2.5\r\n");
    text_printf(&csv, "x,y\r\n");
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        const table_contents *read = read_encoded(csv.data, encodings[i]);
        expect_refusal(read, "line 280002, column \"1\"");
        assert_int_equal(read->rows, ROWS);
        for (size_t row = 0; row < ROWS; row++)
            assert_true(memcmp(read->labels.data + 7 * row, "😀\"\n|", 7) == 0 &&
                        ((const double *)read->values.data)[row * TOY_WIDTH] == 2.5);
    }
    free(csv.data);
}

static void gzip_is_read_and_its_damage_is_found(void **state)
{
    (void)state;
    put_gzip("t.gz", clean, 20);
    put_gzip("t.gz", clean + 20, strlen(clean) - 20);
    expect_clean(read_table("t.gz", NULL, 0, 1));
    size_t size;
    char *bytes = file_bytes("t.gz", &size);
    char padded[1024] = {0};
    memcpy(padded, bytes, size);
    expect_clean(read_table("t.gz", padded, sizeof padded, 1));
    padded[sizeof padded - 2] = 'x';
    expect_refusal(read_table("t.gz", padded, sizeof padded, 1), "t.gz: the gzip data is damaged");
    expect_refusal(read_table("t.gz", bytes, size - 1, 1), "t.gz: the gzip data is cut short");
    bytes[size - 6] ^= 1;
    expect_refusal(read_table("t.gz", bytes, size, 1), "t.gz: the gzip data is damaged");
}

static void input_past_the_limits_is_refused(void **state)
{
    (void)state;
    enum { MIB = 1 << 20 };
    char *spaces = memset(malloc(33 * MIB), ' ', 33 * MIB);
    expect_refusal(read_table("t.csv", spaces, 33 * MIB, 1), "longer than the limit of 32 MiB");
    spaces[MIB - 1] = '\n';
    put_gzip("member.gz", spaces, MIB);
    size_t size;
    const char *member = file_bytes("member.gz", &size);
    for (size_t i = 0; i < 200; i++)
        memcpy(spaces + i * size, member, size);
    expect_refusal(read_table("t.gz", spaces, 200 * size, 1), "expands past the limit");
    free(spaces);
}

static void a_dash_is_standard_input(void **state)
{
    (void)state;
    int ends[2];
    const int kept = dup(STDIN_FILENO);
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], clean, strlen(clean)), strlen(clean));
    close(ends[1]);
    dup2(ends[0], STDIN_FILENO);
    expect_clean(read_table("-", NULL, 0, 1));
    dup2(kept, STDIN_FILENO);
}

/* Few systems have such a locale installed, so the test makes its own. */
static void a_locale_with_decimal_commas_changes_nothing(void **state)
{
    (void)state;
    const char *source = "LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \".\"\ngrouping 3\n"
                         "END LC_NUMERIC\n";
    const char *characters = "<mb_cur_max> 1\nCHARMAP\n<U0000>..<U007F> \\x00\nEND CHARMAP\n";
    put_file("source", source, strlen(source));
    put_file("characters", characters, strlen(characters));
    assert_true(system("localedef -c -f ./characters -i ./source ./comma 2>messages") >= 0);
    setenv("LOCPATH", ".", 1);
    assert_non_null(setlocale(LC_NUMERIC, "comma"));
    assert_string_equal(localeconv()->decimal_point, ",");
    expect_clean(read_text(clean));
    expect_values(read_text("1\n2.500000000000000000000000001\n"),
                  (const double[]){2.5, 20, 30, 40, 50}, 1);
    unsetenv("LOCPATH");
    setlocale(LC_NUMERIC, "C");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_dialect_gives_the_clean_result),
        cmocka_unit_test(a_first_column_that_names_a_parameter_is_no_label),
        cmocka_unit_test(labels_keep_their_text),
        cmocka_unit_test(columns_that_spell_a_time_are_one_label),
        cmocka_unit_test(the_labels_of_five_minute_periods_sort),
        cmocka_unit_test(a_later_number_settles_the_decimal_mark),
        cmocka_unit_test(faults_are_refused_with_their_place),
        cmocka_unit_test(infinity_is_read_only_where_the_problem_has_it),
        cmocka_unit_test(what_was_assumed_is_told),
        cmocka_unit_test(utf16_is_read_in_either_order_with_or_without_a_mark),
        cmocka_unit_test(windows_1252_agrees_with_iconv),
        cmocka_unit_test(a_long_table_is_read_across_every_chunk_boundary),
        IN_FOLDER(gzip_is_read_and_its_damage_is_found),
        IN_FOLDER(input_past_the_limits_is_refused),
        cmocka_unit_test(a_dash_is_standard_input),
        IN_FOLDER(a_locale_with_decimal_commas_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

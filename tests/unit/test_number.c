/* The C library's strtod and printf are the independent judges. */
#include "base/arena.h"
#include "base/number.h"
#include "base/number_short.h"

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#ifndef ROUNDS
#define ROUNDS 50000
#endif

static uint64_t draw(void)
{
    static uint64_t state = 88172645463325252;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static double any_double(void)
{
    const uint64_t bits = draw();
    double value;
    memcpy(&value, &bits, sizeof value);
    return isfinite(value) ? value : 1;
}

static void expect_like_strtod(const char *text)
{
    char *stop;
    const double expected = strtod(text, &stop);
    double value = NAN;
    assert_ptr_equal(number_parse(text, text + strlen(text), '.', &value), stop);
    if (value != expected || signbit(value) != signbit(expected))
        fail_msg("%s read as %a, not %a", text, value, expected);
}

static void hard_numbers_are_rounded_correctly(void **state)
{
    (void)state;
    char texts[] = "0 -0 +1 .5 5. 1e5 1E-5 1e 1e+ 1.5.2 12abc 1e23 9007199254740993 0e999999 1e309 "
                   "9007199254740992.99999999999999999999 18446744073709551616 1e-400 4.9e-324 "
                   "2.4703282292062327e-324 2.4703282292062328e-324 2.2250738585072011e-308 "
                   "1.7976931348623158e308 1.7976931348623159e308 1e99999999999999999999999 "
                   "0.000000000000000000000000000001234 00000000000000000000000012 1:2 1/2 1\xb2";
    char *rest = texts;
    while (rest)
        expect_like_strtod(strsep(&rest, " "));
}

static void random_numbers_are_rounded_correctly(void **state)
{
    (void)state;
    char text[64];
    for (int i = 0; i < ROUNDS; i++) {
        snprintf(text, sizeof text, "%.*e", (int)(draw() % 22), any_double());
        expect_like_strtod(text);
        snprintf(text, sizeof text, "%.*f", (int)(draw() % 18), (double)(draw() >> 11) * 1e-12);
        expect_like_strtod(text);
    }
}

static void numbers_near_a_midpoint_are_rounded_correctly(void **state)
{
    (void)state;
    char text[1000];
    for (int i = 0; i < ROUNDS / 10; i++) {
        const double value = any_double();
        const long double middle = ((long double)value + nextafter(value, 0)) / 2;
        snprintf(text, sizeof text, "%.18Le", middle);
        expect_like_strtod(text);
        snprintf(text, sizeof text, "%.900Le", middle);
        expect_like_strtod(text);
        strchr(text, 'e')[-1] = '1';
        expect_like_strtod(text);
    }
}

static void short_numbers_are_rounded_correctly_or_left_unfinished(void **state)
{
    (void)state;
    for (int i = 0; i < ROUNDS; i++) {
        const int whole = 1 + (int)(draw() % 9), decimals = (int)(draw() % 10);
        const double size = (1 + (double)(draw() >> 11) * 0x1p-50) * pow(10, whole - 1);
        char text[64] = "";
        snprintf(text, sizeof text, "%.*f,", decimals, i % 2 ? size : -size);
        double value;
        const bool read = *number_parse_short(text, '.', &value) == ',';
        assert_int_equal(read, whole <= 7 && decimals <= 7);
        assert_true(!read || value == strtod(text, NULL));
    }
}

static void parsing_heeds_the_end_and_the_point(void **state)
{
    (void)state;
    const char *text = "12,5e1234567890";
    double value;
    assert_ptr_equal(number_parse(text, text + 6, ',', &value), text + 6);
    assert_true(value == 125);
    assert_ptr_equal(number_parse(text, text + 6, '.', &value), text + 2);
    assert_true(value == 12);
    static const char *const others[] = {"", "-", ".", "-.e5", "e5", " 1", "inf", "nan", "--1"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_null(number_parse(others[i], others[i] + strlen(others[i]), '.', &value));
}

static void expect_round_trip(double value)
{
    char text[NUMBER_TEXT];
    const size_t length = number_print(value, text);
    assert_int_equal(length, strlen(text));
    if (strtod(text, NULL) != value)
        fail_msg("%a printed as %s", value, text);
}

static void printed_numbers_read_back_exactly(void **state)
{
    (void)state;
    for (int i = 0; i < ROUNDS; i++) {
        expect_round_trip(any_double());
        expect_round_trip((double)(draw() >> 11) * 1e-12);
    }
    for (int exponent = -1074; exponent < 1024; exponent++) {
        const double powers[] = {ldexp(1, exponent), pow(10, exponent % 309)};
        for (size_t i = 0; i < COUNT_OF(powers); i++) {
            expect_round_trip(powers[i]);
            expect_round_trip(nextafter(powers[i], 0));
            expect_round_trip(nextafter(powers[i], INFINITY));
        }
    }
    expect_round_trip(DBL_MAX);
}

static void printed_numbers_are_short(void **state)
{
    (void)state;
    char texts[] = "0 -0 1 -3 0.1 100 1234.5 0.0001 1e-5 1.5e-7 1000000000000000 1e16 1e23 inf "
                   "-inf nan 0.30000000000000004 0.3333333333333333 1.7976931348623157e308";
    for (char *rest = texts; rest;) {
        const char *expected = strsep(&rest, " ");
        char text[NUMBER_TEXT];
        number_print(strtod(expected, NULL), text);
        assert_string_equal(text, expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hard_numbers_are_rounded_correctly),
        cmocka_unit_test(random_numbers_are_rounded_correctly),
        cmocka_unit_test(numbers_near_a_midpoint_are_rounded_correctly),
        cmocka_unit_test(short_numbers_are_rounded_correctly_or_left_unfinished),
        cmocka_unit_test(parsing_heeds_the_end_and_the_point),
        cmocka_unit_test(printed_numbers_read_back_exactly),
        cmocka_unit_test(printed_numbers_are_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

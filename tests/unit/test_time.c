/* Labels as instants, and the steps between them. */
#include "base/random.h"
#include "formats/time/steps.h"
#include "support_tables.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { START_OF_2021 = 1609459200, YEAR_OF_52_WEEKS = 8736 };

static void every_spelling_of_an_instant_is_read_as_it(void **state)
{
    (void)state;
    const int64_t midnight = START_OF_2021 + 31 * SECONDS_IN_A_DAY;
    const char *const spellings[] = {"2021-02-01",
                                     "2021-02-01 0",
                                     "2021/2/1 0:00",
                                     "20210201T00",
                                     "2021-01-31 24",
                                     "2021-01-31 024",
                                     "2021-01-31T24:00:00",
                                     "2021-02-01T00:00:00Z",
                                     "2021-02-01 00:00:00.000+00:00",
                                     "2021-01-31 23:59:59.999",
                                     "2021-02-01T01:00+01:00",
                                     "2021-02-01 05:30:00 +0530",
                                     "2021-01-31T19:00:00-05",
                                     "2021-02-01 02:00 UTC+02:00",
                                     "2021-02-01 01:00 CET",
                                     "1/31/2021 7:00:00 PM EST",
                                     "2/1/2021 12:00 AM",
                                     "1.2.2021 00:00 - 1.2.2021 00:15",
                                     "01-Feb-2021 00:00:00"};
    for (size_t k = 0; k < COUNT_OF(spellings); k++) {
        const label_time time = label_time_read(spellings[k], MONTH_FIRST);
        if (!label_is_time(&time) || label_wall_clock(&time) - time.offset != midnight)
            fail_msg("\"%s\" is misread", spellings[k]);
    }
    const char *const others[] = {"",        "7",           "2021",          "12345678",
                                  "1/2/20",  "2021-02-32",  "2021-02-01 25", "2021-02-01 07:60",
                                  "7:05 km", "2021-02-01x", "2021-02-01 ",   "2021-02-01 07 02"};
    for (size_t k = 0; k < COUNT_OF(others); k++) {
        const label_time time = label_time_read(others[k], DAY_FIRST);
        if (label_is_time(&time))
            fail_msg("\"%s\" is taken for a time", others[k]);
    }
}

static void labels_agree_only_where_they_are_surely_one_instant(void **state)
{
    (void)state;
    const struct {
        const char *a, *b, *reason;
    } pairs[] = {
        {"2021-10-30T00:00:00+02:00", "2021-10-29 22:00:00Z", NULL},
        {"2021-06-01 24", "2021-06-02T00:00:00", NULL},
        {"2021-06-01 025", "2021-06-01 25", NULL},
        {"1/2/2021 0:00", "01/02/2021 00:00:00", NULL},
        {"13/01/2021 00:00", "2021-01-13 00", NULL},
        {"8:00", "08:00:00", NULL},
        {"11/01/2020 02:00 DST", "11/1/2020 2:00", NULL},
        {"2021-10-31T02:00:00+02:00", "2021-10-31T02:00:00+01:00", ""},
        {"2021-06-01 25", "2021-06-02 01", ""},
        {"2021-02-29 00:00", "2021-03-01 00:00", ""},
        {"00:00", "1970-01-01 00:00", ""},
        {"2021-06-01 00:00", "2021-06-01 00:00Z", "time zone"},
        {"01/02/2021 00:00", "2021-01-02 00:00", "two ways"},
    };
    for (size_t k = 0; k < COUNT_OF(pairs); k++) {
        const char *reason = labels_differ(pairs[k].a, pairs[k].b);
        if (!reason != !pairs[k].reason || (reason && !strstr(reason, pairs[k].reason)))
            fail_msg("\"%s\" and \"%s\": %s", pairs[k].a, pairs[k].b, reason ? reason : "agree");
    }
}

static step_length steps_of_labels(const char *const *labels, double option)
{
    label_survey survey = {0};
    label_time times[DATE_ORDERS];
    size_t rows = 0;
    for (; labels[rows]; rows++)
        label_survey_add(&survey, rows, labels[rows], times);
    return step_length_of(&survey, (double)rows, (double)rows, option);
}

static void even_labels_come_before_the_option_and_it_before_uneven_ones(void **state)
{
    (void)state;
    const struct {
        const char *labels[5];
        double hours; /* or 0 */
    } cases[] = {
        {{"2021-10-31T02:30+02:00", "2021-10-31T02:00+01:00", "2021-10-31T01:30Z"}, 0.5},
        {{"2021-03-28T01:45+01:00", "2021-03-28T03:00+02:00"}, 0.25},
        {{"2021-03-14 01:00 EST", "2021-03-14 03:00 EDT", "2021-03-14 04:00 EDT"}, 1},
        {{"2021-01-01 00:00-01:00", "2021-01-01 01:00-02:00", "2021-01-01 02:00-03:00"}, 1},
        {{"2021-01-01", "2021-01-02", "2021-01-03"}, 24},
        {{"08:00", "08:05", "08:10"}, 5 / 60.0},
        {{"1/2/2021", "1/3/2021", "1/4/2021"}, 24},
        {{"1/2/2021", "1/3/2021"}, 0},
        {{"2021-01-01 00", "2021-01-01 01", "2021-01-01 03"}, 0},
        {{"2021-01-01 00", "2021-01-01 02", "2021-01-01 01", "2021-01-01 03"}, 0},
        {{"2021-01-01 02", "2021-01-01 01"}, 0},
        {{"2021-01-01 00", "2021-01-01 01", "night"}, 0},
        {{"2021-01-01 00"}, 0},
    };
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        const step_length alone = steps_of_labels(cases[k].labels, 0);
        const step_length with_option = steps_of_labels(cases[k].labels, 3);
        const double hours = cases[k].hours;
        if (hours ? alone.hours != hours || with_option.hours != hours
                  : !isnan(alone.hours) || with_option.hours != 3)
            fail_msg("case %zu has steps of %g and %g h", k, alone.hours, with_option.hours);
    }
}

/* 8,736 rows in local time, whose clock jumps an hour ahead in the middle. Parts of the rows, in a
 * random order, are surveyed apart and then merged. */
static step_length steps_of_local_time(const char *pattern, int minutes)
{
    static size_t order[YEAR_OF_52_WEEKS];
    random_stream stream = random_start(1, RANDOM_SAMPLES, 0);
    random_order(&stream, YEAR_OF_52_WEEKS, order);
    label_survey parts[7] = {0}, whole = {0};
    for (size_t k = 0; k < YEAR_OF_52_WEEKS; k++)
        for (int apart = 0; apart < 2; apart++) {
            const size_t row = apart ? order[k] : k;
            const time_t now = START_OF_2021 + 60 * minutes * (time_t)row +
                               (row > YEAR_OF_52_WEEKS / 2 ? SECONDS_IN_AN_HOUR : 0);
            struct tm fields;
            char label[64];
            label_time times[DATE_ORDERS];
            strftime(label, sizeof label, pattern, gmtime_r(&now, &fields));
            label_survey_add(apart ? parts + k % COUNT_OF(parts) : &whole, row, label, times);
        }
    for (size_t k = 1; k < COUNT_OF(parts); k++)
        label_survey_merge(parts, parts + k);
    assert_memory_equal(parts, &whole, sizeof whole);
    return step_length_of(&whole, YEAR_OF_52_WEEKS, YEAR_OF_52_WEEKS, 0);
}

static void as_many_rows_as_a_year_has_hours_are_hours_unless_the_labels_deny_it(void **state)
{
    (void)state;
    const char *const patterns[] = {"%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p",
                                    "%m/%d/%y %H:%M", "%H:%M",          "%Y-%m-%d",
                                    "%Y-%m-%d %H %M"};
    for (size_t k = 0; k < COUNT_OF(patterns); k++) {
        if (steps_of_local_time(patterns[k], 60).hours != 1)
            fail_msg("hours as %s are not taken as such", patterns[k]);
        if (!isnan(steps_of_local_time(patterns[k], 15).hours))
            fail_msg("uneven quarter-hours as %s are given a length", patterns[k]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_an_instant_is_read_as_it),
        cmocka_unit_test(labels_agree_only_where_they_are_surely_one_instant),
        cmocka_unit_test(even_labels_come_before_the_option_and_it_before_uneven_ones),
        cmocka_unit_test(as_many_rows_as_a_year_has_hours_are_hours_unless_the_labels_deny_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

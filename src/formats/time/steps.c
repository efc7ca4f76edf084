#include "formats/time/steps.h"

#include "base/arena.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { HOURS_IN_52_WEEKS = 8736, HOURS_IN_A_YEAR = 8760, HOURS_IN_A_LEAP_YEAR = 8784 };

#define MOST_STEP_HOURS 1e9
/* Summer time and a leap day that was left out move hourly labels against the rows, by at most
 * this share of the table's length. */
#define MOST_CLOCK_DRIFT 0.01
/* Dates that cover less than this share of a year are not those of its hours. */
#define LEAST_SHARE_OF_DAYS 0.9

const char *const step_column_names[STEP_COLUMNS] = {"step:hours", "step:weight"};

const char *step_value_fault(step_column column, double value)
{
    if (column == STEP_HOURS)
        return value > 0 && value <= MOST_STEP_HOURS ? NULL
                                                     : "is not above 0 and at most 1e9 hours";
    return value >= 0 && value <= MOST_STEP_HOURS ? NULL : "is not from 0 to 1e9 hours";
}

dipol_status steps_check(const dipol_scenarios *scenarios, dipol_error *error)
{
    for (step_column column = 0; column < STEP_COLUMNS; column++) {
        const double *values = step_values(scenarios, column);
        for (size_t row = 0; values && row < scenarios->count; row++)
            if (step_value_fault(column, values[row]))
                return FAIL(
                    error, DIPOL_ERROR_INPUT, "%s, row %" PRIu64 " (from 0), column \"%s\": %g %s",
                    scenarios->source ? scenarios->source : "scenarios", scenarios->first + row,
                    step_column_names[column], values[row], step_value_fault(column, values[row]));
    }
    return DIPOL_OK;
}

bool step_rows_append(step_rows *rows, step_column column, const double *values, size_t count)
{
    text_append(rows->columns + column, (const char *)values, count * sizeof *values);
    return !rows->columns[column].failed;
}

void step_rows_show(const step_rows *rows, dipol_scenarios *scenarios)
{
    const text *hours = rows->columns + STEP_HOURS, *weights = rows->columns + STEP_WEIGHT;
    scenarios->hours = hours->length ? (const double *)hours->data : NULL;
    scenarios->weights = weights->length ? (const double *)weights->data : NULL;
}

void step_rows_clear(step_rows *rows)
{
    for (step_column column = 0; column < STEP_COLUMNS; column++)
        rows->columns[column].length = 0;
}

void step_rows_free(step_rows *rows)
{
    for (step_column column = 0; column < STEP_COLUMNS; column++)
        free(rows->columns[column].data);
}

/* ---- What the labels say ---- */

static void range_merge(value_range *range, value_range other)
{
    if (range->count > 0 && other.count > 0)
        *range = (value_range){range->count + other.count, MIN(range->least, other.least),
                               MAX(range->most, other.most)};
    else if (other.count > 0)
        *range = other;
}

static void range_add(value_range *range, double value)
{
    range_merge(range, (value_range){1, value, value});
}

static bool comes_before(struct time_point a, struct time_point b)
{
    return a.row < b.row || (a.row == b.row && a.seconds < b.seconds);
}

/* Equal products round to equal doubles, so a point on the line always passes. */
static bool lies_on(const time_line *line, struct time_point point)
{
    const double rows = line->last.row - line->first.row;
    const double rise = (point.seconds - line->first.seconds) * MAX(rows, 1);
    return rise == (line->last.seconds - line->first.seconds) * (point.row - line->first.row);
}

static void line_merge(time_line *line, const time_line *other)
{
    if (other->count == 0)
        return;
    const time_line own = line->count > 0 ? *line : *other;
    line->count += other->count;
    line->first = comes_before(other->first, own.first) ? other->first : own.first;
    line->last = comes_before(own.last, other->last) ? other->last : own.last;
    line->bent = own.bent || other->bent || !lies_on(line, own.first) || !lies_on(line, own.last) ||
                 !lies_on(line, other->first) || !lies_on(line, other->last);
}

static void line_add(time_line *line, double row, double seconds)
{
    line_merge(line, &(time_line){.count = 1, .first = {row, seconds}, .last = {row, seconds}});
}

static void add_reading(struct label_reading *reading, double row, const label_time *time)
{
    if (time->style != DATE_NONE)
        range_add(&reading->days, (double)time->midnight / SECONDS_IN_A_DAY);
    if (!label_is_time(time))
        return;
    const double wall_clock = (double)label_wall_clock(time);
    line_add(&reading->wall_clock, row, wall_clock);
    line_add(&reading->instants, row, wall_clock - time->offset);
    range_add(&reading->drift, floor(wall_clock / 60) - 60 * row);
}

void label_survey_add(label_survey *survey, uint64_t row, const char *label,
                      label_time times[DATE_ORDERS])
{
    const label_time *first = times + DAY_FIRST;
    times[DAY_FIRST] = label_time_read(label, DAY_FIRST);
    const bool one_way = first->style != DATE_TWO_WAYS && first->style != DATE_NONE;
    times[MONTH_FIRST] = one_way ? *first : label_time_read(label, MONTH_FIRST);
    for (date_order order = 0; order < DATE_ORDERS; order++)
        add_reading(survey->under + order, (double)row, times + order);
    survey->plain_times +=
        first->style == DATE_YEAR_FIRST && first->has_clock && label_is_time(first);
    const char *colon = strchr(label, ':');
    if (colon && colon > label && strspn(colon - 1, "0123456789") &&
        strspn(colon + 1, "0123456789") == 2)
        range_add(&survey->minutes, (double)strtol(colon + 1, NULL, 10));
}

void label_survey_merge(label_survey *survey, const label_survey *other)
{
    for (date_order order = 0; order < DATE_ORDERS; order++) {
        struct label_reading *reading = survey->under + order;
        line_merge(&reading->instants, &other->under[order].instants);
        line_merge(&reading->wall_clock, &other->under[order].wall_clock);
        range_merge(&reading->drift, other->under[order].drift);
        range_merge(&reading->days, other->under[order].days);
    }
    range_merge(&survey->minutes, other->minutes);
    survey->plain_times += other->plain_times;
}

/* ---- The length of all steps ---- */

double hours_per_year(double hours)
{
    const bool other = round(hours) < HOURS_IN_52_WEEKS || round(hours) > HOURS_IN_A_LEAP_YEAR;
    return other ? HOURS_IN_A_YEAR : hours;
}

/* The hours from row to row if the times rise evenly, else 0. */
static double slope(const time_line *line)
{
    const double rows = line->last.row - line->first.row;
    const double seconds = line->last.seconds - line->first.seconds;
    return !line->bent && rows > 0 && seconds > 0 ? seconds / rows / SECONDS_IN_AN_HOUR : 0;
}

/* The ends of the spans "00:00-01:00", "01:00-02:00" look like offsets. True offsets do not change
 * with every row, so where the wall clock is even, it decides. Of two rows it always is. */
static double even_step(const struct label_reading *reading, double rows)
{
    const double on_the_wall = slope(&reading->wall_clock);
    return on_the_wall > 0 && (rows > 2 || on_the_wall == 1) ? on_the_wall
                                                             : slope(&reading->instants);
}

static bool is_nearly_hourly(const struct label_reading *reading, double rows)
{
    return rows >= 2 &&
           (reading->drift.most - reading->drift.least) / 60 <= floor(MOST_CLOCK_DRIFT * rows);
}

/* Labels that could not be read as even times may still show that the rows are not hours. */
static bool may_be_a_year_of_hours(const label_survey *survey, double count, double rows)
{
    for (date_order order = 0; order < DATE_ORDERS; order++) {
        const value_range *days = &survey->under[order].days;
        const double span = days->most - days->least;
        if (days->count == count && span > 0 && span < LEAST_SHARE_OF_DAYS * rows / 24)
            return false;
    }
    return survey->plain_times == 0 && survey->minutes.least == survey->minutes.most &&
           (rows == HOURS_IN_52_WEEKS || rows == HOURS_IN_A_YEAR || rows == HOURS_IN_A_LEAP_YEAR);
}

step_length step_length_of(const label_survey *survey, double count, double rows, double option)
{
    step_length even = {.hours = NAN}, uneven = {.hours = NAN};
    bool two_ways = false;
    for (date_order order = 0; order < DATE_ORDERS; order++) {
        const struct label_reading *reading = survey->under + order;
        if (count == 0 || reading->instants.count != count)
            continue;
        const double hours = even_step(reading, rows);
        two_ways |= hours > 0 && even.timed && hours != even.hours;
        if (hours > 0)
            even = (step_length){STEPS_BY_LABELS, hours, true, order};
        if (is_nearly_hourly(reading, rows))
            uneven = (step_length){STEPS_BY_LABELS, 1, true, order};
        else if (!uneven.timed)
            uneven = (step_length){STEPS_UNKNOWN, NAN, true, order};
    }
    if (even.timed && !two_ways)
        return even;
    if (option > 0)
        return (step_length){STEPS_BY_OPTION, option, uneven.timed, uneven.order};
    if (uneven.origin == STEPS_UNKNOWN && may_be_a_year_of_hours(survey, count, rows))
        return (step_length){STEPS_PRESUMED, 1, uneven.timed, uneven.order};
    return uneven;
}

/* NaN for what is no time with a date. */
static double instant_of(label_time time)
{
    const bool exists = label_is_time(&time) && time.style != DATE_NONE && !time.overflows;
    return exists ? (double)(label_wall_clock(&time) - time.offset) : NAN;
}

bool label_instants(const char *const *labels, size_t count, double *seconds)
{
    label_survey survey = {0};
    size_t read[DATE_ORDERS] = {0}, zoned = 0;
    bool differ = false;
    for (size_t row = 0; row < count; row++) {
        label_time times[DATE_ORDERS];
        label_survey_add(&survey, row, labels[row], times);
        for (date_order order = 0; order < DATE_ORDERS; order++)
            read[order] += !isnan(instant_of(times[order]));
        differ |= times[DAY_FIRST].midnight != times[MONTH_FIRST].midnight;
        zoned += times[DAY_FIRST].zoned || times[MONTH_FIRST].zoned;
    }
    date_order order = read[DAY_FIRST] == count ? DAY_FIRST : MONTH_FIRST;
    bool known = read[order] == count && (zoned == 0 || zoned == count);
    if (differ && read[DAY_FIRST] == read[MONTH_FIRST]) {
        /* Then it is the one order under which they are evenly spaced. */
        const bool day_first = even_step(survey.under + DAY_FIRST, (double)count) > 0;
        known &= day_first != (even_step(survey.under + MONTH_FIRST, (double)count) > 0);
        order = day_first ? DAY_FIRST : MONTH_FIRST;
    }
    for (size_t row = 0; row < count; row++)
        seconds[row] = known ? instant_of(label_time_read(labels[row], order)) : NAN;
    return known && zoned > 0;
}

#include "report/time_axis.h"

#include "formats/encoding.h"

#include <stdio.h>
#include <time.h>

enum { LABELLED_TICKS = 4, TICK_CHARACTERS = 14, DATED_TICKS = 7, LEAST_TICKS = 3 };
enum { HOURS_IN_A_LEAP_YEAR = 8784 };
/* Rows that are only taken for a year's hours start with 1972 or 1970, whose number is not shown.
 */
#define START_OF_A_LEAP_YEAR ((time_t)2 * 365 * SECONDS_IN_A_DAY)

typedef enum calendar_unit { BY_MONTH, BY_DAY, BY_CLOCK, CALENDAR_UNITS } calendar_unit;

/* When each bin starts. */
typedef struct calendar {
    size_t count;
    size_t bins[MOST_TIME_BINS];
    struct tm times[MOST_TIME_BINS];
} calendar;

static void read_calendar(const dipol_study *study, step_length steps, calendar *dates)
{
    const bool leaps = summary_hours(study) == HOURS_IN_A_LEAP_YEAR;
    dates->count = 0;
    for (size_t bin = 0; bin < study->timeline.bin_count; bin++) {
        const strip_mark *mark = study->timeline.marks + bin;
        const label_time label = label_time_read(mark->label, steps.order);
        if (mark->rank == 0 || (steps.timed && label.style == DATE_NONE))
            continue;
        const time_t hours = (time_t)mark->rank - 1 - (time_t)study->rows->least;
        const time_t seconds = steps.timed
                                   ? label_wall_clock(&label)
                                   : leaps * START_OF_A_LEAP_YEAR + hours * SECONDS_IN_AN_HOUR;
        if (gmtime_r(&seconds, dates->times + dates->count))
            dates->bins[dates->count++] = bin;
    }
}

static char *add_tick(time_axis *time, const strip_mark *mark)
{
    const size_t k = time->range.tick_count++;
    time->ticks[k] = (named_tick){(double)mark->rank - 1, time->labels[k]};
    return time->labels[k];
}

/* Hours that count from 1 start their first day at 1:00. */
static bool starts_unit(const calendar *dates, size_t k, calendar_unit unit)
{
    const struct tm *now = dates->times + k, *before = k ? now - 1 : NULL;
    if (unit == BY_CLOCK)
        return true;
    if (!before)
        return unit == BY_MONTH ? now->tm_mday == 1 : now->tm_hour <= 1;
    return now->tm_year != before->tm_year || now->tm_mon != before->tm_mon ||
           (unit == BY_DAY && now->tm_mday != before->tm_mday);
}

/* At the first bin of each month or day, or of every few. */
static void add_calendar_ticks(time_axis *time, const strip *bins, const calendar *dates,
                               calendar_unit unit)
{
    static const char *const forms[CALENDAR_UNITS] = {"%b", "%-d %b", "%H:%M"};
    size_t starts[MOST_TIME_BINS], count = 0;
    for (size_t k = 0; k < dates->count; k++)
        if (starts_unit(dates, k, unit))
            starts[count++] = k;
    if (count < LEAST_TICKS && unit != BY_CLOCK)
        return;
    /* The hour 24 that ends a year starts no second one. */
    const bool with_years = unit == BY_MONTH && count > MOST_TIME_TICKS + 1;
    size_t stride = unit == BY_MONTH ? 1 : (count + DATED_TICKS - 1) / DATED_TICKS;
    if (with_years)
        stride = round_up(count / (MOST_TIME_TICKS / 2) + 1, 3);
    for (size_t k = 0; k < count && time->range.tick_count < MOST_TIME_TICKS; k += stride)
        strftime(add_tick(time, bins->marks + dates->bins[starts[k]]), sizeof time->labels[0],
                 with_years ? "%b %Y" : forms[unit], dates->times + starts[k]);
    strftime(time->title, sizeof time->title,
             unit == BY_CLOCK ? "Time, from %-d %b %Y" : "Date, from %-d %b %Y", dates->times);
}

static void add_label_ticks(time_axis *time, const strip *bins)
{
    const size_t first = (size_t)time->range.low / bins->width;
    const size_t stride =
        (bins->bin_count - MIN(first, bins->bin_count - 1) - 1) / LABELLED_TICKS + 1;
    for (size_t bin = first; bin < bins->bin_count; bin += stride) {
        const char *label = bins->marks[bin].label;
        const size_t length = whole_characters(label, TICK_CHARACTERS);
        if (length > 0)
            snprintf(add_tick(time, bins->marks + bin), sizeof time->labels[0], "%.*s%s",
                     (int)length, label, label[length] ? "…" : "");
    }
}

bool make_time_axis(const dipol_study *study, time_axis *time)
{
    const strip *bins = &study->timeline;
    const step_length steps = summary_steps(study);
    time->range = (axis){.label = time->title,
                         .low = study->rows->least,
                         .high = study->rows->most,
                         .ticks = time->ticks};
    time->count = bins->bin_count;
    if (time->count == 0 || !(time->range.high > time->range.low))
        return false;
    for (size_t bin = 0; bin < time->count; bin++)
        time->x[bin] = ((double)bin + 0.5) * (double)bins->width - 0.5;
    snprintf(time->title, sizeof time->title, "%s", steps.timed ? "Time" : "Row of the table");
    if (steps.timed || steps.origin == STEPS_PRESUMED) {
        calendar dates;
        read_calendar(study, steps, &dates);
        for (calendar_unit unit = 0; dates.count > 0 && time->range.tick_count == 0; unit++)
            add_calendar_ticks(time, bins, &dates, unit);
        if (!steps.timed)
            snprintf(time->title, sizeof time->title, "Date, if the first row is 1 January");
    }
    if (time->range.tick_count == 0)
        add_label_ticks(time, bins);
    return true;
}

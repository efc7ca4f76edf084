#include "formats/time/tied_steps.h"

#include "base/arena.h"

#include <inttypes.h>
#include <math.h>

#define REMEDY "give each step's length in a column step:hours, or one for all with --step-hours"

static double hours_before(const char *const *labels, size_t row, date_order order)
{
    const label_time from = label_time_read(labels[row - 1], order);
    const label_time to = label_time_read(labels[row], order);
    return (double)(label_wall_clock(&to) - to.offset - label_wall_clock(&from) + from.offset) /
           SECONDS_IN_AN_HOUR;
}

static dipol_status refuse_times(const dipol_scenarios *table, const uint64_t *lines, size_t rows,
                                 date_order order, dipol_error *error)
{
    const char *source = table->source ? table->source : "scenarios";
    const double usual = hours_before(table->labels, 1, order);
    size_t row = 1;
    while (row < rows && usual > 0 && hours_before(table->labels, row, order) == usual)
        row++;
    if (row == rows)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: dates such as \"%.60s\" may have the day or the month first, so the "
                    "steps' length is not known; " REMEDY,
                    source, table->labels[1]);
    if (usual <= 0)
        error_set(error,
                  "\"%.60s\" is no later than \"%.60s\", and the steps of a horizon follow "
                  "each other; " REMEDY,
                  table->labels[row], table->labels[row - 1]);
    else
        error_set(error,
                  "the times are unevenly spaced: \"%.60s\" comes %g h after the one before, "
                  "and the first step is %g h; " REMEDY,
                  table->labels[row], hours_before(table->labels, row, order), usual);
    if (lines)
        error_locate(error, "%s, line %" PRIu64, source, lines[row]);
    else
        error_locate(error, "%s, row %" PRIu64 " (from 0)", source, table->first + row);
    return DIPOL_ERROR_INPUT;
}

dipol_status tied_step_length(const dipol_scenarios *table, const uint64_t *lines, double option,
                              double *hours, dipol_error *error)
{
    const uint64_t left = table->period ? table->period - table->first % table->period : UINT64_MAX;
    const size_t rows = MIN(table->count, left);
    label_survey survey = {0};
    label_time times[DATE_ORDERS];
    for (size_t row = 0; table->labels && row < rows; row++)
        label_survey_add(&survey, row, table->labels[row] ? table->labels[row] : "", times);
    const step_length found = step_length_of(&survey, (double)rows, (double)rows, option);
    *hours = isnan(found.hours) ? 1 : found.hours;
    if (isnan(found.hours) && found.timed && rows > 1)
        return refuse_times(table, lines, rows, found.order, error);
    return DIPOL_OK;
}

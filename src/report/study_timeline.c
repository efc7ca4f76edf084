/* Charts along the rows of a study's table. */
#include "formats/encoding.h"
#include "report/numerals.h"
#include "report/plot.h"
#include "report/study_parts.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_TIME_TICKS = 12, LABELLED_TICKS = 4, TICK_CHARACTERS = 14, LEAST_MONTH_TICKS = 3 };

/* Beyond this many times the span of the means, a few spikes would flatten them. */
#define MOST_BAND_SPAN 2.5

typedef struct time_axis {
    axis range;
    size_t count;             /* of the bins */
    double x[MOST_TIME_BINS]; /* the middle of each */
    named_tick ticks[MOST_TIME_TICKS];
    char labels[MOST_TIME_TICKS][KEPT_LABEL + sizeof "…"];
} time_axis;

static char *add_tick(time_axis *time, const strip_mark *mark)
{
    const size_t k = time->range.tick_count++;
    time->ticks[k] = (named_tick){(double)mark->rank - 1, time->labels[k]};
    return time->labels[k];
}

/* At the first bin of each month or, where there are too many, of each year. */
static void add_calendar_ticks(time_axis *time, const strip *bins, date_order order)
{
    static const char *const months[MONTHS] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                               "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    size_t starts[MOST_TIME_BINS], count = 0;
    label_time before = {0}, now;
    for (size_t bin = 0; bin < bins->bin_count; bin++) {
        now = label_time_read(bins->marks[bin].label, order);
        if (now.style == DATE_NONE)
            continue;
        if (now.month != before.month || now.year != before.year)
            if (before.month > 0 || now.day == 1)
                starts[count++] = bin;
        before = now;
    }
    const bool with_years = count > MOST_TIME_TICKS;
    const size_t stride = with_years ? round_up(count / (MOST_TIME_TICKS / 2) + 1, 3) : 1;
    for (size_t k = 0; count >= LEAST_MONTH_TICKS && k < count; k += stride) {
        const strip_mark *mark = bins->marks + starts[k];
        now = label_time_read(mark->label, order);
        char *label = add_tick(time, mark);
        if (with_years)
            snprintf(label, sizeof time->labels[0], "%s %d", months[now.month - 1], now.year);
        else
            snprintf(label, sizeof time->labels[0], "%s", months[now.month - 1]);
    }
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

/* False if the table has no extent to draw. */
static bool make_time_axis(const dipol_study *study, time_axis *time)
{
    const strip *bins = &study->timeline;
    const step_length steps = summary_steps(study);
    time->range = (axis){.label = steps.timed ? "Time" : "Row of the table",
                         .low = study->rows->least,
                         .high = study->rows->most,
                         .ticks = time->ticks};
    time->count = bins->bin_count;
    if (time->count == 0 || !(time->range.high > time->range.low))
        return false;
    for (size_t bin = 0; bin < time->count; bin++)
        time->x[bin] = ((double)bin + 0.5) * (double)bins->width - 0.5;
    if (steps.timed)
        add_calendar_ticks(time, bins, steps.order);
    if (time->range.tick_count == 0)
        add_label_ticks(time, bins);
    return true;
}

/* "day", "8 hours", "row", ... */
static numeral bin_words(const dipol_study *study)
{
    uint64_t count = study->timeline.width;
    const bool hourly = summary_step_hours(study) == 1;
    const char *unit = hourly ? "hour" : "row";
    if (hourly && count % 24 == 0) {
        count /= 24;
        unit = "day";
    }
    numeral words;
    if (count == 1)
        snprintf(words.text, sizeof words.text, "%s", unit);
    else
        snprintf(words.text, sizeof words.text, "%.30s %ss", counted(count).text, unit);
    return words;
}

static void chart_series(text *out, const dipol_study *study, size_t series, const char *title,
                         const char *label, const char *remark)
{
    time_axis time;
    if (!make_time_axis(study, &time))
        return;
    double mean[MOST_TIME_BINS], low[MOST_TIME_BINS], high[MOST_TIME_BINS];
    axis y = axis_empty(label, false);
    for (size_t bin = 0; bin < time.count; bin++) {
        const tally *values = strip_bin(&study->timeline, bin) + series;
        mean[bin] = tally_mean(values);
        low[bin] = tally_least(values);
        high[bin] = tally_most(values);
        axis_include(&y, mean[bin]);
    }
    if (y.low > y.high)
        return;
    const tally all = strip_total(&study->timeline, series);
    const double reach = (MOST_BAND_SPAN - 1) * fmax(y.high - y.low, fabs(y.high));
    axis_include(&y, fmax(all.least, y.low - reach));
    axis_include(&y, fmin(all.most, y.high + reach));
    axis_round(&y);

    plot picture = plot_begin(out, title, time.range, y);
    const bool banded = study->timeline.width > 1 || summary_over_passes(study);
    if (banded)
        plot_between(&picture, BLUE, FILL_FAINT, time.x, low, high, time.count);
    plot_line(&picture, BLUE, LINE_THIN, time.x, mean, time.count);
    plot_caption(&picture);
    if (banded)
        text_printf(out, "The mean of each %s, and a band from its lowest to its highest. ",
                    bin_words(study).text);
    if (all.most > y.high || all.least < y.low)
        text_printf(out, "Spikes are cut off: the range is %s to %s. ",
                    in_unit(all.least, UNIT_NONE).text, in_unit(all.most, UNIT_NONE).text);
    text_printf(out, "%s", remark);
    plot_end(&picture);
}

void chart_cost_over_time(text *out, const dipol_study *study)
{
    if (study->groups.grid)
        chart_series(out, study, TIME_COST, "Cost", "Cost ($/h)", "");
    else
        chart_series(out, study, TIME_COST, "Objective", "Objective", "");
}

void chart_price_over_time(text *out, const dipol_study *study)
{
    chart_series(out, study, TIME_PRICE, "Price", "Price ($/MWh)",
                 "Buses are weighted by the case's loads.");
}

void chart_demand_over_time(text *out, const dipol_study *study)
{
    chart_series(out, study, TIME_DEMAND, "Load", "Load (MW)", "");
}

/* Raises `top` by a fuel's mean output. Units that consume are not drawn. */
static void stack_fuel(const strip *bins, size_t fuel, double *top)
{
    for (size_t bin = 0; bin < bins->bin_count; bin++) {
        const double output = tally_mean(strip_bin(bins, bin) + TIME_FUEL + fuel);
        top[bin] += output < 0 ? 0 : output;
    }
}

void chart_fuels_over_time(text *out, const dipol_study *study)
{
    time_axis time;
    const fuel_list list = fuels_by_output(study);
    const size_t count = list.count, *fuels = list.fuels;
    if (count == 0 || !make_time_axis(study, &time))
        return;
    double base[MOST_TIME_BINS] = {0}, top[MOST_TIME_BINS] = {0};
    axis y = {.label = "Output (MW)"};
    for (size_t k = 0; k < count; k++)
        stack_fuel(&study->timeline, fuels[k], top);
    for (size_t bin = 0; bin < time.count; bin++)
        axis_include(&y, top[bin]);
    axis_round(&y);

    plot picture = plot_begin(out, "Generation by fuel", time.range, y);
    memset(top, 0, sizeof top);
    for (size_t k = 0; k < count; k++) {
        memcpy(base, top, sizeof base);
        stack_fuel(&study->timeline, fuels[k], top);
        plot_between(&picture, list.colours[k], FILL_SOLID, time.x, base, top, time.count);
    }
    plot_caption(&picture);
    for (size_t k = 0; k < count; k++)
        page_key(out, list.colours[k], study->groups.fuel_names[fuels[k]]);
    plot_end(&picture);
}

static void chart_bars(text *out, const time_axis *time, const double *heights, const char *title,
                       const char *label, const char *caption, const dipol_study *study)
{
    axis y = {.label = label};
    for (size_t bin = 0; bin < time->count; bin++)
        axis_include(&y, heights[bin]);
    if (!(y.high > 0))
        return;
    axis_round(&y);
    axis x = time->range;
    x.low -= 0.5;
    x.high += 0.5;
    const double half = (double)study->timeline.width / 2;
    const plot picture = plot_begin(out, title, x, y);
    for (size_t bin = 0; bin < time->count; bin++)
        plot_bar(&picture, RED, time->x[bin] - half, time->x[bin] + half, heights[bin]);
    plot_caption(&picture);
    text_printf(out, "%s each %s.", caption, bin_words(study).text);
    plot_end(&picture);
}

void chart_shed_over_time(text *out, const dipol_study *study)
{
    time_axis time;
    double shed[MOST_TIME_BINS];
    if (!make_time_axis(study, &time))
        return;
    for (size_t bin = 0; bin < time.count; bin++) {
        const tally *series = strip_bin(&study->timeline, bin);
        shed[bin] = tally_sum(series + TIME_SHED) / tally_weight(series + TIME_COST);
    }
    chart_bars(out, &time, shed, "When load is shed", "Mean shed (MW)", "The mean over", study);
}

void chart_unsolved_over_time(text *out, const dipol_study *study)
{
    time_axis time;
    double shares[MOST_TIME_BINS];
    if (!make_time_axis(study, &time))
        return;
    for (size_t bin = 0; bin < time.count; bin++) {
        const tally *series = strip_bin(&study->timeline, bin);
        const double unsolved = (double)series[TIME_UNSOLVED].count;
        shares[bin] = 100 * unsolved / (unsolved + (double)series[TIME_COST].count);
    }
    chart_bars(out, &time, shares, "Scenarios without an optimum", "Scenarios (%)",
               "Their share of", study);
}

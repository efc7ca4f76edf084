/* Charts along the rows of a study's table. */
#include "report/ranking.h"
#include "report/study_parts.h"
#include "report/time_axis.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Beyond this many times the span of the means, a few spikes would flatten them. */
#define MOST_BAND_SPAN 2.5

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

static bool is_water_value(const dipol_study *study, size_t series)
{
    const size_t first = level_series(&study->groups, 0);
    return series >= first && (series - first) % 2 == 1;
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
    const bool spiky = series == TIME_COST || series == TIME_PRICE || is_water_value(study, series);
    const double reach =
        spiky ? (MOST_BAND_SPAN - 1) * fmax(y.high - y.low, fabs(y.high)) : INFINITY;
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
    if (axis_cuts_off(&y, all.least, all.most))
        text_printf(out, "Spikes are cut off: the range is %s to %s. ",
                    in_unit(without_noise(all.least, all.most), UNIT_NONE).text,
                    in_unit(all.most, UNIT_NONE).text);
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

void chart_curtailment_over_time(text *out, const dipol_study *study)
{
    if (strip_total(&study->timeline, TIME_CURTAILED).most > SHED_THRESHOLD)
        chart_series(out, study, TIME_CURTAILED, "Curtailment", "Curtailed (MW)",
                     "What renewables could have made, and did not.");
}

void chart_stores_over_time(text *out, const dipol_study *study)
{
    const study_groups *groups = &study->groups;
    if (groups->store_count > 1) {
        chart_series(out, study, TIME_STORED, "Level of all stores", "Level (MWh)", "");
        chart_series(out, study, TIME_STORES_OUTPUT, "Net output of all stores", "Output (MW)",
                     "Below 0 they charge.");
    }
    for (size_t k = 0; k < groups->shown_store_count; k++) {
        const entry_words name = name_in_list(study, DIPOL_STORES, groups->shown_stores[k]);
        char title[sizeof name + sizeof "Water value of "];
        snprintf(title, sizeof title, "Level of %s", name.text);
        chart_series(out, study, level_series(groups, k), title, "Level (MWh)", "");
        snprintf(title, sizeof title, "Water value of %s", name.text);
        chart_series(out, study, level_series(groups, k) + 1, title, "Water value ($/MWh)", "");
    }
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

/* Charts over all of a study's scenarios: duration curves, and the risk of shedding. */
#include "report/numerals.h"
#include "report/plot.h"
#include "report/study_parts.h"

#include <math.h>
#include <stdio.h>

enum { CURVE_POINTS = 416, CONVERGENCE_POINTS = 128 };

/* The highest and the lowest of this share of a curve are cut off if they would stretch its axis to
 * more than MOST_SPIKE_SPAN times the span of the rest. */
#define SPIKE_SHARE 0.02
#define MOST_SPIKE_SPAN 3
/* A normal estimate lies within this many standard errors 19 times in 20. */
#define BAND_ERRORS 1.96

typedef struct duration_curve {
    size_t count;
    double values[MOST_LEVELS];  /* the highest first */
    double reached[MOST_LEVELS]; /* the weight of the scenarios with that value or a higher one */
} duration_curve;

static void read_curve(const distribution *counts, const tally *range, duration_curve *curve)
{
    value_level levels[MOST_LEVELS];
    distribution_list(counts, levels);
    curve->count = counts->level_count;
    double reached = 0;
    for (size_t k = 0; k < curve->count; k++) {
        curve->values[k] =
            fmin(fmax(distribution_value(counts, levels[k]), range->least), range->most);
        curve->reached[k] = reached += (double)levels[k].count / LEVEL_UNITS;
    }
}

static double value_at_share(const duration_curve *curve, double share)
{
    size_t k = 0;
    while (k + 1 < curve->count && curve->reached[k] < share * curve->reached[curve->count - 1])
        k++;
    return curve->values[k];
}

static axis curve_axis(const duration_curve *curve, const tally *range, const char *label)
{
    const double high = value_at_share(curve, SPIKE_SHARE);
    const double low = value_at_share(curve, 1 - SPIKE_SHARE);
    const double span = fmax(high - low, fabs(high));
    const bool spiked = span > 0 && range->most - range->least > MOST_SPIKE_SPAN * span;
    axis y = axis_empty(label, false);
    axis_include(&y, spiked ? fmin(range->most, high + span / 2) : range->most);
    axis_include(&y, spiked ? fmax(range->least, low - span / 2) : range->least);
    axis_round(&y);
    return y;
}

/* A staircase, of which steps narrower than a pixel become one slope. */
static void draw_curve(plot *picture, const duration_curve *curve, size_t series, double scale)
{
    const double narrowest = curve->reached[curve->count - 1] / CURVE_POINTS;
    double drawn = 0;
    line_begin(picture, series, LINE_SOLID);
    for (size_t k = 0; k < curve->count; k++) {
        const double from = k ? curve->reached[k - 1] : 0, to = curve->reached[k];
        if (k == 0 || to - from >= narrowest)
            line_to(picture, scale * from, curve->values[k]);
        if (to - drawn >= narrowest || k + 1 == curve->count) {
            line_to(picture, scale * to, curve->values[k]);
            drawn = to;
        }
    }
    line_end(picture);
}

static void chart_duration(text *out, const dipol_study *study, int which, size_t series,
                           const char *title, const char *label)
{
    const tally range = strip_total(&study->timeline, series);
    const double optimal = (double)study->outcomes[DIPOL_OPTIMAL].count;
    duration_curve curve;
    read_curve(study->curves + which, &range, &curve);
    if (curve.count == 0 || optimal < 2)
        return;
    const bool hourly = !isnan(summary_hours(study));
    const double scale = hourly ? summary_hours(study) / tally_weight(study->rows) : 100 / optimal;
    const axis x = {.label = hourly ? "Hours with at least that value"
                                    : "Scenarios with at least that value (%)",
                    .high = scale * curve.reached[curve.count - 1]};
    axis y = curve_axis(&curve, &range, label);
    if (which == CURVE_SHED) {
        y = (axis){.label = label};
        axis_include(&y, range.most);
        axis_round(&y);
    }
    plot picture = plot_begin(out, title, x, y);
    draw_curve(&picture, &curve, which == CURVE_SHED ? RED : BLUE, scale);
    plot_caption(&picture);
    text_printf(out, "From %s down to %s, with a mean of %s.%s",
                in_unit(range.most, UNIT_NONE).text,
                in_unit(without_noise(range.least, range.most), UNIT_NONE).text,
                in_unit(tally_mean(&range), UNIT_NONE).text,
                axis_cuts_off(&y, range.least, range.most) ? " Spikes are cut off." : "");
    plot_end(&picture);
}

void chart_durations(text *out, const dipol_study *study)
{
    if (!study->groups.grid) {
        chart_duration(out, study, CURVE_COST, TIME_COST, "Objective, sorted", "Objective");
        return;
    }
    chart_duration(out, study, CURVE_PRICE, TIME_PRICE, "Price duration", "Price ($/MWh)");
    chart_duration(out, study, CURVE_COST, TIME_COST, "Cost duration", "Cost ($/h)");
    chart_duration(out, study, CURVE_DEMAND, TIME_DEMAND, "Load duration", "Load (MW)");
    chart_duration(out, study, CURVE_SHED, TIME_SHED, "Shed duration", "Shed (MW)");
}

void chart_shed_calendar(text *out, const dipol_study *study)
{
    static const named_tick months[MONTHS] = {
        {-1, "Jan"}, {-2, "Feb"}, {-3, "Mar"}, {-4, "Apr"},  {-5, "May"},  {-6, "Jun"},
        {-7, "Jul"}, {-8, "Aug"}, {-9, "Sep"}, {-10, "Oct"}, {-11, "Nov"}, {-12, "Dec"}};
    enum { CELLS = MONTHS * HOUR_LABELS };
    const tally *calendar = study->calendar + summary_steps(study).order * CELLS;
    axis x = axis_empty("Hour of the day, as the table counts it", false);
    double highest = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        if (calendar[cell].count > 0)
            axis_include(&x, cell % HOUR_LABELS);
        highest = fmax(highest, tally_mean(calendar + cell));
    }
    if (!(highest > 0) || !(x.high > x.low))
        return;
    x.low -= 0.5;
    x.high += 0.5;
    const axis y = {"Month", false, -MONTHS - 0.5, -0.5, months, MONTHS};
    const plot picture = plot_begin(out, "Shedding by month and hour", x, y);
    for (int cell = 0; cell < CELLS; cell++) {
        const int hour = cell % HOUR_LABELS;
        const named_tick *month = months + cell / HOUR_LABELS;
        const double share = tally_mean(calendar + cell);
        char hint[128];
        snprintf(hint, sizeof hint, "%s, hour %d: %s", month->label, hour,
                 in_unit(share, UNIT_SHARE).text);
        /* The rarest cell must still be seen. */
        if (share > 0)
            plot_cell(&picture, RED, hour, month->value, 0.12 + 0.88 * share / highest, hint);
    }
    plot_caption(&picture);
    text_printf(out, "The darker, the likelier: in the darkest cell, %s of the scenarios shed.",
                in_unit(highest, UNIT_SHARE).text);
    plot_end(&picture);
}

/* An estimate as more and more of the study is taken into it. */
typedef struct running_estimate {
    size_t count;
    double x[CONVERGENCE_POINTS];
    estimate at[CONVERGENCE_POINTS];
} running_estimate;

static size_t bins_at_point(size_t point, size_t points, size_t bins)
{
    return (point + 1) * bins / points;
}

static void run_over_passes(const dipol_study *study, size_t measure, running_estimate *run)
{
    const strip *passes = &study->passes;
    const double in_all = (double)study_scenarios(study) / (double)study->period;
    run->count = MIN(passes->bin_count, (size_t)CONVERGENCE_POINTS);
    for (size_t k = 0; k < run->count; k++) {
        const size_t bins = bins_at_point(k, run->count, passes->bin_count);
        run->x[k] = fmin((double)(bins * passes->width), in_all);
        run->at[k] = summary_mean_of_passes(study, measure, bins);
    }
}

/* The probability p of n scenarios has the error sqrt(p (1 - p) / (n - 1)). */
static void run_over_scenarios(const dipol_study *study, running_estimate *run)
{
    const strip *rows = &study->timeline;
    double n = 0, shedding = 0;
    run->count = MIN(rows->bin_count, (size_t)CONVERGENCE_POINTS);
    for (size_t k = 0, bin = 0; k < run->count; k++) {
        for (; bin < bins_at_point(k, run->count, rows->bin_count); bin++) {
            n += (double)strip_bin(rows, bin)[TIME_COST].count;
            shedding += (double)strip_bin(rows, bin)[TIME_SHED].count;
        }
        const double p = shedding / n;
        run->x[k] = n;
        run->at[k] = (estimate){p, sqrt(p * (1 - p) / (n - 1))};
    }
}

static void chart_running(text *out, const running_estimate *run, double scale, const char *title,
                          const char *x_label, const char *y_label)
{
    double mean[CONVERGENCE_POINTS], low[CONVERGENCE_POINTS], high[CONVERGENCE_POINTS];
    axis x = {.label = x_label}, y = {.label = y_label};
    for (size_t k = 0; k < run->count; k++) {
        const estimate one = estimate_times(run->at[k], scale);
        mean[k] = one.value;
        low[k] = one.value - BAND_ERRORS * one.error;
        high[k] = one.value + BAND_ERRORS * one.error;
        axis_include(&x, run->x[k]);
        axis_include(&y, mean[k]);
        /* The first, wide bands would flatten the rest. */
        if (k >= run->count / 8)
            axis_include(&y, high[k]);
    }
    axis_round(&x);
    axis_round(&y);
    plot picture = plot_begin(out, title, x, y);
    plot_between(&picture, RED, FILL_FAINT, run->x, low, high, run->count);
    plot_line(&picture, RED, LINE_SOLID, run->x, mean, run->count);
    plot_caption(&picture);
    text_printf(out, "The estimate so far, and its 95%% confidence band.");
    plot_end(&picture);
}

void chart_convergence(text *out, const dipol_study *study)
{
    const double year = summary_hours_per_year(study);
    const char *probability = "Probability of shedding (%)";
    running_estimate run;
    if (summary_over_passes(study) && !isnan(year)) {
        run_over_passes(study, MEASURE_LOSS, &run);
        chart_running(out, &run, year, "Convergence of LOLE", "Passes", "LOLE (hours a year)");
        run_over_passes(study, MEASURE_SHED, &run);
        chart_running(out, &run, year, "Convergence of EUE", "Passes", "EUE (MWh a year)");
    } else if (summary_over_passes(study)) {
        run_over_passes(study, MEASURE_LOSS, &run);
        chart_running(out, &run, 100, "Convergence of the probability", "Passes", probability);
        run_over_passes(study, MEASURE_SHED, &run);
        chart_running(out, &run, 1, "Convergence of the mean shed", "Passes", "Mean shed (MW)");
    } else if (!summary_steps(study).timed && isnan(year) && study_scenarios(study) > 1 &&
               !study_has_memory(study)) {
        /* Along a table of steps, a running mean would show the seasons and not convergence. */
        run_over_scenarios(study, &run);
        chart_running(out, &run, 100, "Convergence of the probability", "Scenarios", probability);
    }
}

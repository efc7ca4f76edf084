/* A study's events: how long and how deep they are, how the years differ, and the worst of them. */
#include "report/escape.h"
#include "report/plot.h"
#include "report/ranking.h"
#include "report/study_parts.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A histogram has at most so many bars. The first takes in all that is smaller. */
enum { MOST_BARS = 10 };

static bool has_events(const dipol_study *study)
{
    return summary_events(study).events.value > 0;
}

/* `unit` is what a size of 1 in the bins stands for. */
static void chart_histogram(text *out, const dipol_study *study, const tally *bins, double unit,
                            const char *title, const char *label, const char *caption)
{
    size_t first = 0, last = EVENT_BINS - 1;
    for (; last > 0 && bins[last].count == 0; last--) {
    }
    for (; first < last && (bins[first].count == 0 || first + MOST_BARS <= last); first++) {
    }
    const tally all = strip_total(&study->passes, MEASURE_EVENTS);
    double shares[MOST_BARS] = {0};
    for (size_t bin = 0; bin <= last; bin++)
        shares[MAX(bin, first) - first] += 100 * tally_sum(bins + bin) / tally_sum(&all);
    const size_t bars = last - first + 1;
    numeral names[MOST_BARS];
    named_tick ticks[MOST_BARS];
    axis y = {.label = "Events (%)"};
    for (size_t k = 0; k < bars; k++) {
        names[k] = in_unit(ldexp(unit, (int)(first + k) - BIN_OF_ONE), UNIT_NONE);
        ticks[k] = (named_tick){(double)k, names[k].text};
        axis_include(&y, shares[k]);
    }
    axis_round(&y);
    const plot picture =
        plot_begin(out, title, (axis){label, false, -0.5, (double)bars - 0.5, ticks, bars}, y);
    for (size_t k = 0; k < bars; k++)
        plot_bar(&picture, RED, (double)k - 0.4, (double)k + 0.4, shares[k]);
    plot_caption(&picture);
    text_printf(out, "%s The study met %s event%s.", caption, counted(all.count).text,
                plural(all.count));
    plot_end(&picture);
}

void chart_event_sizes(text *out, const dipol_study *study)
{
    if (!has_events(study))
        return;
    chart_histogram(out, study, study->event_lengths, summary_event_unit(study),
                    "How long events last", "Up to so many hours",
                    "An event is a run of steps that shed.");
    chart_histogram(out, study, study->event_depths, 1, "How deep events go", "Up to so many MW",
                    "The most that is shed in one step.");
}

static int descending(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

/* The EUE of each bin of the passes, the highest first, to be freed. */
static double *unserved_by_pass(const dipol_study *study, size_t *count)
{
    double *values = calloc(study->passes.bin_count, sizeof *values);
    *count = 0;
    for (size_t bin = 0; values && bin < study->passes.bin_count; bin++) {
        const tally *pass = strip_bin(&study->passes, bin);
        if (tally_weight(pass + MEASURE_COST) > 0)
            values[(*count)++] = summary_hours_per_year(study) * tally_sum(pass + MEASURE_SHED) /
                                 tally_weight(pass + MEASURE_COST);
    }
    if (values)
        qsort(values, *count, sizeof *values, descending);
    return values;
}

static void draw_years(text *out, const dipol_study *study, const double *values, size_t count)
{
    axis y = {.label = "Unserved energy (MWh a year)"};
    axis_include(&y, values[0]);
    axis_round(&y);
    plot picture =
        plot_begin(out, "Unserved energy from year to year",
                   (axis){.label = "Passes with at least that much (%)", .high = 100}, y);
    line_begin(&picture, RED, LINE_SOLID);
    for (size_t k = 0; k < count; k++) {
        if (k == 0 || values[k] < values[k - 1])
            line_to(&picture, 100 * (double)k / (double)count, values[k]);
        if (k + 1 == count || values[k + 1] < values[k])
            line_to(&picture, 100 * (double)(k + 1) / (double)count, values[k]);
    }
    line_end(&picture);
    plot_caption(&picture);
    text_printf(out, "The median is %s MWh. One in ten has at least %s, and the worst %s.",
                in_unit((values[count / 2] + values[(count - 1) / 2]) / 2, UNIT_NONE).text,
                in_unit(values[(count - 1) / 10], UNIT_NONE).text,
                in_unit(values[0], UNIT_NONE).text);
    if (study->passes.width > 1)
        text_printf(out, " Each value is the mean of %s passes, so single ones differ more.",
                    counted(study->passes.width).text);
    plot_end(&picture);
}

void chart_years(text *out, const dipol_study *study)
{
    if (!has_events(study) || !summary_over_passes(study))
        return;
    size_t count;
    double *values = unserved_by_pass(study, &count);
    out->failed |= !values;
    if (count > 0)
        draw_years(out, study, values, count);
    free(values);
}

static void begin_worst_event(text *out, const dipol_study *study)
{
    const study_groups *groups = &study->groups;
    const char *headings[SHOWN_STORES + 6] = {"Step", "Load (MW)", "Shed (MW)"};
    text names[SHOWN_STORES] = {0};
    size_t count = 3;
    for (size_t k = 0; k < groups->shown_store_count; k++) {
        append_html(names + k, name_in_list(study, DIPOL_STORES, groups->shown_stores[k]).text);
        text_printf(names + k, " (MWh)");
        out->failed |= names[k].failed;
        headings[count++] = names[k].failed ? "" : names[k].data;
    }
    headings[count++] = groups->status_count > 0 ? "<Out: branches, then the largest units" : "<";
    headings[count] = "";
    ranking_begin(out, "worst-event", "The worst event, step by step", headings);
    for (size_t k = 0; k < groups->shown_store_count; k++)
        free(names[k].data);
}

void table_worst_event(text *out, const dipol_study *study)
{
    const event_log *log = &study->events;
    const shed_event *worst = &log->worst;
    if (!has_events(study) || study_scenarios(study) < 2)
        return;
    begin_worst_event(out, study);
    for (size_t k = 0; k < log->steps.count; k++) {
        const shedding_scenario *one = log->steps.items + k;
        if (one->number - worst->first >= worst->steps)
            continue;
        row_of_scenario(out, study, one);
        cell_figure(out, in_unit(one->demand, UNIT_NONE));
        cell_figure(out, in_unit(one->shed, UNIT_NONE));
        for (size_t s = 0; s < study->groups.shown_store_count; s++)
            cell_number(out, one->levels[s] > SHED_THRESHOLD ? one->levels[s] : 0);
        cell_outages(out, study, one);
        row_end(out, RED, one->shed / worst->peak);
    }
    const double unit = summary_event_unit(study);
    char remark[512];
    snprintf(remark, sizeof remark,
             "It leaves %s MWh unserved in %s, from scenario %s of pass %s (both from 0).%s%s",
             in_unit(unit * exact_sum_value(&worst->energy), UNIT_NONE).text,
             duration(unit * exact_sum_value(&worst->length)).text, counted(worst->first).text,
             counted(worst->pass).text,
             study->groups.shown_store_count > 0 ? " Levels are those after the step." : "",
             worst->steps > SHOWN_EVENT_STEPS ? " Its later steps are left out." : "");
    ranking_end(out, NULL, remark);
}

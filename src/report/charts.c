#include "report/charts.h"
#include "report/figures.h"
#include "report/page.h"
#include "report/plot.h"

#include <math.h>

enum { MOST_BINS = 400 };

/* In per cent. Below this, a gap says more about the solver's tolerance than about the bound. */
static const double least_gap = 1e-6;

static void include_gap(axis *range, double share)
{
    if (!isnan(share))
        axis_include(range, fmax(100 * share, least_gap));
}

/* Spans the gaps of the first `models` models. */
static axis gap_axis(const dipol_evaluation *found, size_t models)
{
    axis range = axis_empty(
        isnan(found->box) ? "Gap (% of the optimum)" : "Gap (% of the boxed optimum)", true);
    for (size_t model = 0; model < models; model++)
        for (size_t s = 0; s < found->scenarios; s++)
            include_gap(&range, found->models[model].gaps[s]);
    axis_round(&range);
    return range;
}

/* Ends with a legend of the first `models` models, if there are several, and the caption. */
static void chart_end(const plot *picture, const dipol_evaluation *found, size_t models,
                      const char *caption)
{
    text *out = picture->out;
    plot_caption(picture);
    for (size_t model = 0; found->model_count > 1 && model < models; model++)
        page_key(out, model, model_name(found, model));
    text_printf(out, "<p>%s", caption);
    const axis *gaps = picture->x.logarithmic ? &picture->x : &picture->y;
    if (gaps->logarithmic && gaps->low < 2 * least_gap)
        text_printf(out, " Gaps below %s%% are drawn at that value.", grouped(least_gap, 6).text);
    text_printf(out, "</p>");
    plot_end(picture);
}

static double bin_edge(const axis *range, size_t bin, size_t bins)
{
    return range->low * pow(range->high / range->low, (double)bin / (double)bins);
}

/* Gives the per cent of the feasible scenarios in each of `bins` equal parts of the axis. */
static void fill_bins(const dipol_evaluation *found, size_t model, const axis *range, size_t bins,
                      double shares[MOST_BINS])
{
    const double span = log(range->high / range->low);
    for (size_t bin = 0; bin < bins; bin++)
        shares[bin] = 0;
    for (size_t s = 0; s < found->scenarios; s++) {
        const double gap = 100 * found->models[model].gaps[s];
        if (isnan(gap))
            continue;
        const double place = log(fmax(gap, range->low) / range->low) / span * (double)bins;
        shares[(size_t)fmin(place, (double)bins - 1)] += 100.0 / (double)found->feasible;
    }
}

void chart_gap_histogram(text *out, const dipol_evaluation *found)
{
    const axis x = gap_axis(found, 1);
    const size_t decades = (size_t)lround(log10(x.high / x.low));
    const size_t bins = MIN(decades * MAX(36 / decades, 1), (size_t)MOST_BINS);
    double shares[MOST_BINS];
    fill_bins(found, 0, &x, bins, shares);

    axis y = axis_empty("Feasible scenarios (%)", false);
    axis_include(&y, 0);
    for (size_t bin = 0; bin < bins; bin++)
        axis_include(&y, fmin(shares[bin], 100));
    axis_round(&y);
    const plot picture = plot_begin(out, "Distribution of the gaps", x, y);
    for (size_t bin = 0; bin < bins; bin++)
        plot_bar(&picture, 0, bin_edge(&x, bin, bins), bin_edge(&x, bin + 1, bins), shares[bin]);
    chart_end(&picture, found, 1, "Further left is tighter.");
}

void chart_gap_cumulative(text *out, const dipol_evaluation *found)
{
    const axis x = gap_axis(found, found->model_count);
    const axis y = {.label = "Feasible scenarios within that gap (%)", .high = 100};
    plot picture = plot_begin(out, "Scenarios within a given gap", x, y);
    for (size_t model = found->model_count; model-- > 0;) {
        double shares[MOST_BINS], within = 0;
        fill_bins(found, model, &x, MOST_BINS, shares);
        line_begin(&picture, model, LINE_SOLID);
        for (size_t bin = 0; bin < MOST_BINS; bin++) {
            within += shares[bin];
            line_to(&picture, bin_edge(&x, bin + 1, MOST_BINS), within);
        }
        line_end(&picture);
    }
    chart_end(&picture, found, found->model_count,
              "Find the gap that you can accept, and read off how often it is met.");
}

void chart_gap_against_total(text *out, const dipol_evaluation *found)
{
    axis x = axis_empty(found->total_label, false);
    for (size_t s = 0; s < found->scenarios; s++)
        if (!isnan(found->models[0].gaps[s]))
            axis_include(&x, found->totals[s]);
    axis_round(&x);
    const plot picture =
        plot_begin(out, "Where the gaps are", x, gap_axis(found, found->model_count));
    for (size_t model = found->model_count; model-- > 0;)
        plot_dots(&picture, model, found->totals, found->models[model].gaps, 100, found->scenarios);
    chart_end(&picture, found, found->model_count, "A dot is a feasible scenario.");
}

static void draw_history(plot *picture, const model_verdict *model, size_t series)
{
    line_begin(picture, series, LINE_SOLID);
    for (size_t k = 0; k < model->history_count; k++) {
        const history_point *point = &model->history[k];
        line_to(picture, point->epoch,
                picture->y.logarithmic ? 100 * point->mean_gap : point->mean_bound);
    }
    line_end(picture);
}

/* Shows gaps where training has measured them, and else the mean bound. */
void chart_training(text *out, const dipol_evaluation *found)
{
    axis x = axis_empty("Epoch", false);
    axis gaps = axis_empty("Mean gap on held-out scenarios (%)", true);
    axis bounds = axis_empty("Mean bound on held-out scenarios", false);
    for (size_t model = 0; model < found->model_count; model++)
        for (size_t k = 0; k < found->models[model].history_count; k++) {
            const history_point *point = &found->models[model].history[k];
            axis_include(&x, point->epoch);
            axis_include(&bounds, point->mean_bound);
            include_gap(&gaps, point->mean_gap);
        }
    if (x.low > x.high)
        return;
    const bool has_gaps = gaps.low <= gaps.high;
    axis y = has_gaps ? gaps : bounds;
    axis_include(&x, 0);
    axis_round(&x);
    axis_round(&y);
    plot picture = plot_begin(out, "Training curves", x, y);
    for (size_t model = found->model_count; model-- > 0;)
        draw_history(&picture, &found->models[model], model);
    chart_end(&picture, found, found->model_count, "The network without the pool.");
}

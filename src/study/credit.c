/* With R0 the risk without the element, and R(d) that with it and d MW more load in every step, the
 * credit is the largest d with R(d) <= R0. All trials meet the same outages, so R is one fixed
 * function, and a root is searched for within a bracket.
 *
 * Other draws would move that root by the noise in R(d) - R0, over the slope of R:
 *
 *     error = the standard error of the passes' differences / R'(d) */
#include "study/credit.h"

#include "study/summary.h"
#include "study/trials.h"

#include <math.h>

/* Shares of the capacity: the last bracket's width, and how far to each side the slope is taken. */
#define PRECISION 1e-3
#define SLOPE_REACH 0.1
/* Two risks are the same within this share. */
#define SAME_RISK 1e-9
enum { MOST_DOUBLINGS = 10 };

typedef struct risk {
    double extra; /* MW */
    estimate yearly;
    size_t bins;
    double sums[MOST_PASS_BINS], weights[MOST_PASS_BINS]; /* of the passes, scaled to a year */
} risk;

typedef struct search {
    trials runs;
    size_t measure;
    risk target, low, high, next; /* R(low.extra) <= R0 < R(high.extra) */
} search;

/* Rows of no known length count as hours. */
static void read_risk(const dipol_study *study, size_t measure, risk *out)
{
    const double known = summary_hours_per_year(study);
    const double year = isnan(known) ? hours_per_year((double)study->period) : known;
    out->bins = study->passes.bin_count;
    out->yearly = estimate_times(summary_mean_of_passes(study, measure, out->bins), year);
    for (size_t bin = 0; bin < out->bins; bin++) {
        out->sums[bin] = year * tally_sum(strip_bin(&study->passes, bin) + measure);
        out->weights[bin] = tally_weight(strip_bin(&study->passes, bin) + MEASURE_COST);
    }
}

static dipol_status try_load(search *self, bool with_element, double extra, risk *out,
                             dipol_error *error)
{
    dipol_study *study;
    TRY(study_create(self->runs.problem, 0, &study, error));
    study->step_hours = self->runs.options->step_hours;
    const dipol_status status = trials_run(&self->runs, with_element, extra, study, error);
    out->extra = extra;
    if (status == DIPOL_OK)
        read_risk(study, self->measure, out);
    study_free(study);
    return status;
}

static bool is_carried(const search *self, const risk *with)
{
    return with->yearly.value <= self->target.yearly.value * (1 + SAME_RISK);
}

/* Makes the trial one end of the bracket. */
static dipol_status narrow(search *self, double extra, dipol_error *error)
{
    TRY(try_load(self, true, extra, &self->next, error));
    *(is_carried(self, &self->next) ? &self->low : &self->high) = self->next;
    return DIPOL_OK;
}

/* Behind a branch limit, an element may carry more than its own capacity. */
static dipol_status find_bracket(search *self, dipol_error *error)
{
    self->low.extra = self->high.extra = NAN;
    for (int doublings = 0; isnan(self->high.extra); doublings++) {
        if (doublings > MOST_DOUBLINGS)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "the risk does not rise with up to %.6g MW more load, so there is no "
                        "credit; if every step sheds already, compare by EUE",
                        self->low.extra);
        TRY(narrow(self, ldexp(self->runs.capacity * (1 + PRECISION / 2), doublings), error));
    }
    if (isnan(self->low.extra))
        TRY(narrow(self, 0, error));
    if (isnan(self->low.extra))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the risk is higher with the element (%.6g a year) than without it (%.6g), so "
                    "it has no credit",
                    self->high.yearly.value, self->target.yearly.value);
    return DIPOL_OK;
}

/* Where the logarithm of the risk would reach the target's, were it linear within the bracket. The
 * lower end's distance from the target counts `lean` times. */
static double interpolate(const search *self, double lean)
{
    const double below = lean * log(self->target.yearly.value / self->low.yearly.value);
    const double above = log(self->high.yearly.value / self->target.yearly.value);
    const double share = isfinite(below) ? MAX(below, 0) / (MAX(below, 0) + above) : 0.5;
    return self->low.extra + share * (self->high.extra - self->low.extra);
}

/* EUE is continuous, and gets false position (the Illinois rule). LOLE jumps, and is bisected. */
static dipol_status close_bracket(search *self, dipol_error *error)
{
    const double width = PRECISION * self->runs.capacity;
    double lean = 1;
    for (int last_side = 0; self->high.extra - self->low.extra > width;) {
        const double low = self->low.extra, high = self->high.extra;
        const double guess =
            self->measure == MEASURE_SHED ? interpolate(self, lean) : (low + high) / 2;
        TRY(narrow(self, MAX(low + width / 2, MIN(guess, high - width / 2)), error));
        const int side = self->low.extra > low ? -1 : 1;
        lean = side == last_side ? ldexp(lean, -side) : 1;
        last_side = side;
    }
    return DIPOL_OK;
}

/* As summary_mean_of_passes, of one risk less another. */
static double error_of_difference(const risk *one, const risk *other)
{
    const double mean = one->yearly.value - other->yearly.value;
    double spread = 0, weight = 0;
    for (size_t bin = 0; bin < one->bins; bin++) {
        const double deviation = (one->sums[bin] - other->sums[bin]) / one->weights[bin] - mean;
        spread += one->weights[bin] * deviation * deviation;
        weight += one->weights[bin];
    }
    return sqrt(spread / ((double)(one->bins - 1) * weight));
}

static dipol_status find_error(search *self, double credit, double *out, dipol_error *error)
{
    const double reach = SLOPE_REACH * self->runs.capacity;
    *out = NAN;
    if (self->target.bins < 2)
        return DIPOL_OK;
    TRY(try_load(self, true, MAX(credit - reach, 0), &self->next, error));
    TRY(try_load(self, true, credit + reach, &self->high, error));
    const double slope =
        (self->high.yearly.value - self->next.yearly.value) / (self->high.extra - self->next.extra);
    if (slope > 0)
        *out = error_of_difference(&self->low, &self->target) / slope;
    return DIPOL_OK;
}

static dipol_status run_search(search *self, dipol_credit *out, dipol_error *error)
{
    TRY(try_load(self, false, 0, &self->target, error));
    if (!(self->target.yearly.value > 0))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "no load is shed even without the element, so there is no risk to hold; draw "
                    "more passes with --repeat, or raise the load");
    TRY(find_bracket(self, error));
    TRY(close_bracket(self, error));
    out->credit = self->measure == MEASURE_SHED ? interpolate(self, 1) : self->low.extra;
    out->capacity = self->runs.capacity;
    out->risk = self->target.yearly.value;
    out->risk_error = self->target.yearly.error;
    TRY(find_error(self, out->credit, &out->credit_error, error));
    out->studies = self->runs.count;
    return DIPOL_OK;
}

dipol_status credit_find(const dipol_problem *problem, const dipol_scenarios *pass,
                         const char *element, const dipol_options *options, dipol_credit *out,
                         dipol_error *error)
{
    if (!problem->metadata.relief[RELIEF_SHED])
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "a credit needs a grid that may shed load: give --minimise shed");
    if (pass->count == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a credit needs a table with a row for each step");
    search *self = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    self->measure = options->metric == METRIC_LOLE ? MEASURE_LOSS : MEASURE_SHED;
    dipol_status status = trials_open(problem, pass, element, options, &self->runs, error);
    if (status == DIPOL_OK)
        status = run_search(self, out, error);
    trials_close(&self->runs);
    free(self);
    return status;
}

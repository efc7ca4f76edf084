#include "study/summary.h"

#include <math.h>
#include <stdlib.h>

/* The chance of seeing no shedding at the upper limit of its probability. */
#define LIMIT_RISK 0.05

double summary_box(const dipol_study *study)
{
    return problem_is_boxed(study->problem) ? study->problem->limits.box : NAN;
}

uint64_t summary_passes(const dipol_study *study)
{
    return study->period ? study_scenarios(study) / study->period : 0;
}

bool summary_over_passes(const dipol_study *study)
{
    return summary_passes(study) >= 2;
}

/* Bin g of the G has n_g of the optimal scenarios' weight N, with the mean m_g:
 *
 *     error^2 = sum n_g (m_g - mean)^2 / ((G - 1) N)
 *
 * With one whole pass to a bin, that is the variance of the passes' means over their number. */
estimate summary_mean_of_passes(const dipol_study *study, size_t measure, size_t bins)
{
    tally total = {0};
    double count = 0, used_bins = 0, spread = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        tally_merge(&total, strip_bin(&study->passes, bin) + measure);
        count += tally_weight(strip_bin(&study->passes, bin) + MEASURE_COST);
    }
    const double mean = tally_sum(&total) / count;
    for (size_t bin = 0; bin < bins; bin++) {
        const tally *pass = strip_bin(&study->passes, bin);
        const double n = tally_weight(pass + MEASURE_COST);
        if (n == 0)
            continue;
        const double deviation = tally_sum(pass + measure) / n - mean;
        spread += n * deviation * deviation;
        used_bins++;
    }
    return (estimate){mean, used_bins > 1 ? sqrt(spread / ((used_bins - 1) * count)) : NAN};
}

static bool can_occur(const dipol_study *study, size_t measure)
{
    if (measure == MEASURE_SHORTFALL)
        return study->problem->reserves.has_shortfall;
    const bool is_relief = measure >= MEASURE_RELIEF && measure < MEASURE_SHORTFALL;
    return study->problem->metadata.relief[is_relief ? measure - MEASURE_RELIEF : RELIEF_SHED];
}

double summary_optimal_weight(const dipol_study *study)
{
    return study_is_weighted(study) ? tally_weight(study->weights)
                                    : (double)study->outcomes[DIPOL_OPTIMAL].count;
}

/* Of n values x with the weights w and the mean m = sum w x / sum w:
 *
 *     error^2 = n / (n - 1) * sum w^2 (x - m)^2 / (sum w)^2 */
static estimate weighted_mean(const dipol_study *study, size_t measure, const tally *total)
{
    const double n = (double)study->weights->count, weight = tally_weight(study->weights);
    const double m = tally_sum(total) / weight;
    const double spread = tally_sum(study->squares + measure) -
                          2 * m * tally_sum(study->leanings + measure) +
                          m * m * tally_sum(study->weights);
    return (estimate){m, n > 1 ? sqrt(fmax(spread, 0) * n / (n - 1)) / weight : NAN};
}

estimate summary_mean(const dipol_study *study, size_t measure)
{
    const uint64_t count = study->outcomes[DIPOL_OPTIMAL].count;
    const tally total = strip_total(&study->passes, measure);
    const double n = (double)count;
    if (count == 0)
        return (estimate){NAN, NAN};
    if (total.count == 0)
        return (estimate){0, can_occur(study, measure) ? NAN : 0};
    /* Passes of one row are scenarios, whose own sums are never grouped. */
    if (summary_over_passes(study) && study->period > 1)
        return summary_mean_of_passes(study, measure, study->passes.bin_count);
    if (study_has_memory(study) && !summary_over_passes(study))
        return (estimate){tally_sum(&total) / summary_optimal_weight(study), NAN};
    if (study_is_weighted(study))
        return weighted_mean(study, measure, &total);
    const double spread = squared_deviations(&total.sum, &study->squares[measure].sum, count);
    return (estimate){tally_sum(&total) / n, count > 1 ? sqrt(spread / ((n - 1) * n)) : NAN};
}

void summary_group_means(const dipol_study *study, size_t measure, double *means, double *weights)
{
    const bool by_passes = summary_over_passes(study) && study->period > 1;
    const size_t count = by_passes ? study->passes.bin_count : PAIRED_GROUPS;
    for (size_t g = 0; g < PAIRED_GROUPS; g++) {
        tally sum = {0}, all = {0};
        for (size_t bin = g; bin < count; bin += PAIRED_GROUPS) {
            const tally *own =
                by_passes ? strip_bin(&study->passes, bin) : study->paired + bin * COMMON_MEASURES;
            tally_merge(&sum, own + measure);
            tally_merge(&all, own + MEASURE_COST);
        }
        weights[g] = all.count > 0 ? tally_weight(&all) : NAN;
        means[g] = tally_sum(&sum) / weights[g];
    }
}

const char *measure_key(size_t measure)
{
    static const char *const keys[COMMON_MEASURES] = {[MEASURE_COST] = "mean_objective",
                                                      [MEASURE_LOSS] = "shed_probability",
                                                      [MEASURE_SHED] = "mean_shed",
                                                      [MEASURE_PRICE] = "mean_price",
                                                      [MEASURE_CURTAILED] = "mean_curtailment",
                                                      [MEASURE_CONGESTED] =
                                                          "congestion_probability",
                                                      [MEASURE_RENT] = "mean_rent"};
    return keys[measure];
}

/* n independent scenarios with the mean probability p all shed nothing with a chance of at most
 * (1 - p)^n, also where their own probabilities differ. With weights, that holds for n their sum
 * over the largest. Where steps depend on each other, n counts the passes. */
double summary_shed_probability_limit(const dipol_study *study)
{
    const uint64_t count = study->outcomes[DIPOL_OPTIMAL].count;
    if (!can_occur(study, MEASURE_LOSS) || count == 0 || study->squares[MEASURE_LOSS].count > 0)
        return NAN;
    if (study_has_memory(study))
        return -expm1(log(LIMIT_RISK) / (double)MAX(summary_passes(study), 1));
    const double largest = study_is_weighted(study) ? study->weights->most : 1;
    return -expm1(log(LIMIT_RISK) * largest / summary_optimal_weight(study));
}

static double table_rows(const dipol_study *study)
{
    return study->rows->most - study->rows->least + 1;
}

step_length summary_steps(const dipol_study *study)
{
    const step_length steps = step_length_of(&study->labels, (double)study_scenarios(study),
                                             table_rows(study), study->step_hours);
    const bool tied = study->problem->links.horizon > 0 || study->drawn & DIPOL_DRAWN_LASTING;
    if (tied && steps.origin == STEPS_UNKNOWN)
        return (step_length){STEPS_TIED, 1, steps.timed, steps.order};
    if (tied)
        return steps;
    const bool presumes_too_much =
        steps.origin == STEPS_PRESUMED && (!study->groups.grid || study_is_weighted(study));
    if (presumes_too_much || study->drawn & DIPOL_DRAWN_SAMPLES || study_scenarios(study) == 0)
        return (step_length){STEPS_UNKNOWN, NAN, steps.timed, steps.order};
    return steps;
}

double summary_step_hours(const dipol_study *study)
{
    const tally *own = study->steps + STEP_HOURS;
    if (own->count == 0)
        return summary_steps(study).hours;
    return own->least == own->most ? own->most : NAN;
}

double summary_hours(const dipol_study *study)
{
    const double rows = table_rows(study);
    if (!study_is_weighted(study))
        return rows * summary_steps(study).hours;
    return tally_weight(study->rows) / ((double)study_scenarios(study) / rows);
}

double summary_hours_per_year(const dipol_study *study)
{
    return hours_per_year(summary_hours(study));
}

bool summary_is_given(const dipol_study *study)
{
    return !study->drawn && !summary_over_passes(study) && !isnan(summary_hours(study));
}

estimate summary_total_cost(const dipol_study *study)
{
    const bool whole = study->outcomes[DIPOL_OPTIMAL].count == study_scenarios(study);
    return estimate_times(summary_mean(study, MEASURE_COST), whole ? summary_hours(study) : NAN);
}

double summary_event_unit(const dipol_study *study)
{
    return study->steps[STEP_HOURS].count > 0 ? 1 : summary_steps(study).hours;
}

static estimate yearly_count(const dipol_study *study, size_t measure)
{
    estimate mean = summary_mean_of_passes(study, measure, study->passes.bin_count);
    if (!summary_over_passes(study) || mean.value == 0)
        mean.error = NAN;
    return estimate_times(mean, summary_hours_per_year(study) / summary_event_unit(study));
}

/* Bin g of the G has the amount a_g in b_g events. With r = sum a_g / sum b_g,
 *
 *     error^2 = G / (G - 1) * sum (a_g - r b_g)^2 / (sum b_g)^2
 *
 * It needs events in two bins at least. */
static estimate mean_of_events(const dipol_study *study, size_t measure)
{
    const tally amount = strip_total(&study->passes, measure);
    const tally events = strip_total(&study->passes, MEASURE_EVENTS);
    const double ratio = events.count > 0 ? tally_sum(&amount) / tally_sum(&events) : NAN;
    double spread = 0, bins = 0, eventful = 0;
    for (size_t bin = 0; bin < study->passes.bin_count; bin++) {
        const tally *pass = strip_bin(&study->passes, bin);
        const double rest = tally_sum(pass + measure) - ratio * tally_sum(pass + MEASURE_EVENTS);
        spread += rest * rest;
        bins += pass[MEASURE_COST].count > 0;
        eventful += pass[MEASURE_EVENTS].count > 0;
    }
    const double error = eventful > 1 ? sqrt(spread * bins / (bins - 1)) / tally_sum(&events) : NAN;
    return estimate_times((estimate){ratio, error}, summary_event_unit(study));
}

static bool knows_days(const dipol_study *study)
{
    const tally *presumed = study->presumed_hours;
    const step_length steps = summary_steps(study);
    return presumed->count == 0 || (presumed->least == presumed->most &&
                                    (presumed->most == 0 ? steps.origin == STEPS_BY_LABELS
                                                         : presumed->most == steps.hours));
}

event_figures summary_events(const dipol_study *study)
{
    const estimate none = {NAN, NAN};
    if (!study->problem->metadata.relief[RELIEF_SHED] || isnan(summary_hours(study)))
        return (event_figures){none, none, none, none};
    return (event_figures){knows_days(study) ? yearly_count(study, MEASURE_DAYS) : none,
                           yearly_count(study, MEASURE_EVENTS), mean_of_events(study, MEASURE_LOSS),
                           mean_of_events(study, MEASURE_SHED)};
}

cause_words summary_cause(const dipol_study *study, infeasibility_cause cause)
{
    const bool *allowed = study->problem->metadata.relief;
    const char *shed = allowed[RELIEF_SHED] ? NULL : "--shed-cost";
    const char *spill = allowed[RELIEF_SPILL] ? NULL : "--spill-cost";
    const char *overload = allowed[RELIEF_OVERLOAD] ? NULL : "--overload-cost";
    const char *either = shed ? shed : spill;
    const bool relaxed = study->problem->metadata.commitment == COMMITMENT_RELAXED;
    const cause_words words[CAUSES] = {
        [CAUSE_SHORTAGE] = {"shortage", "the units cannot cover the load", shed},
        [CAUSE_SURPLUS] = {"surplus", "the units' least output exceeds the load", spill},
        [CAUSE_BRANCH_LIMITS] = {"branch_limits", "no dispatch keeps the branches within limits",
                                 overload},
        [CAUSE_ISLAND] = {"island", "a part of the grid cannot balance on its own",
                          shed && spill ? "--shed-cost and --spill-cost" : either},
        [CAUSE_UNIT_LIMITS] = {"unit_limits", "a unit's Pmax is below its Pmin",
                               relaxed ? NULL : "--commitment relaxed"},
        [CAUSE_DCLINE_LIMITS] = {"dcline_limits", "a DC line's Pmax is below its Pmin", NULL},
        [CAUSE_RESERVES] = {"reserves", "the units cannot hold the reserves",
                            study->problem->reserves.has_shortfall ? NULL
                                                                   : "--reserve-shortfall-cost"},
        [CAUSE_CONSTRAINTS] = {"constraints", "no dispatch keeps the constraints", NULL},
        [CAUSE_FINAL_LEVELS] = {"final_levels", "a store cannot reach its final level", NULL},
        [CAUSE_RAMPS] = {"ramps", "the units cannot change their output fast enough",
                         shed && spill ? "--shed-cost and --spill-cost" : either},
        [CAUSE_BUDGETS] = {"budgets", "no dispatch keeps the budgets", NULL},
        [CAUSE_OTHER] = {"conflicting_limits", "the limits contradict each other", NULL},
    };
    return words[cause];
}

const char *summary_suggestion(const dipol_study *study)
{
    const char *best = NULL;
    uint64_t most = 0;
    for (infeasibility_cause cause = 0; cause < CAUSES; cause++) {
        const char *option = summary_cause(study, cause).option;
        if (option && study->causes[cause].count > most) {
            best = option;
            most = study->causes[cause].count;
        }
    }
    return best;
}

static int most_faults_first(const void *left, const void *right)
{
    const limit_record *a = left, *b = right;
    if (a->faults != b->faults)
        return a->faults < b->faults ? 1 : -1;
    return (a->row > b->row) - (a->row < b->row);
}

limit_record *summary_faults(const dipol_study *study, size_t *count)
{
    limit_record *list = limit_table_list(&study->limits, true, count);
    if (list)
        qsort(list, *count, sizeof *list, most_faults_first);
    while (list && *count > 0 && list[*count - 1].faults == 0)
        --*count;
    return list;
}

static int most_priced_first(const void *left, const void *right)
{
    const limit_record *a = left, *b = right;
    if (a->price.count != b->price.count)
        return a->price.count < b->price.count ? 1 : -1;
    return (a->row > b->row) - (a->row < b->row);
}

limit_record *summary_binding_links(const dipol_study *study, link_kind kind, size_t *count)
{
    size_t all;
    limit_record *list = limit_table_list(&study->limits, true, &all);
    *count = 0;
    for (size_t k = 0; k < all; k++)
        if (list[k].price.count > 0 && list[k].flow < 0 && !list[k].equality &&
            study_link_kind(study, list[k].row) == kind)
            list[(*count)++] = list[k];
    if (list)
        qsort(list, *count, sizeof *list, most_priced_first);
    return list;
}

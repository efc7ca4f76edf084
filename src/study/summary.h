/* The estimates that follow from a study's tallies. */
#ifndef DIPOL_STUDY_SUMMARY_H
#define DIPOL_STUDY_SUMMARY_H

#include "study/study.h"

/* A mean and its standard error. Either is NaN where it does not exist. */
typedef struct estimate {
    double value, error;
} estimate;

static inline estimate estimate_times(estimate one, double factor)
{
    return (estimate){one.value * factor, one.error * factor};
}

/* The limit on unbounded columns under which the results hold, or NaN. */
double summary_box(const dipol_study *study);

/* The number of whole passes through a repeated table; 0 if none is repeated. */
uint64_t summary_passes(const dipol_study *study);
/* Whether errors are taken over the passes, and not over the scenarios. */
bool summary_over_passes(const dipol_study *study);

/* A measure's weighted mean over the optimal scenarios. A relief that is allowed and was never used
 * has no error: the scenarios say nothing of its spread. Nor has one pass of horizons, whose steps
 * depend on each other. */
estimate summary_mean(const dipol_study *study, size_t measure);
/* The same over the first `bins` bins of the passes alone. */
estimate summary_mean_of_passes(const dipol_study *study, size_t measure, size_t bins);

/* means and weights [PAIRED_GROUPS]: of the optimal scenarios in each group of passes, where errors
 * are over those, and else of scenarios. Both are NaN for a group that has none. */
void summary_group_means(const dipol_study *study, size_t measure, double *means, double *weights);
/* A measure's name in the summary, if `compare` reads it; else NULL. */
const char *measure_key(size_t measure);

/* If shedding is allowed and no scenario shed, the probability is below this with 95% confidence.
 * Else NaN. */
double summary_shed_probability_limit(const dipol_study *study);

/* Whether nothing in the study is random: its scenarios are the given steps of one table. */
bool summary_is_given(const dipol_study *study);
/* The weight of the optimal scenarios: their number, unless they have weights of their own. */
double summary_optimal_weight(const dipol_study *study);

/* The length of the steps, as the labels or the option give it. */
step_length summary_steps(const dipol_study *study);
/* The length of every step in hours, by the column step:hours or else as above. NaN if it is not
 * known or varies. */
double summary_step_hours(const dipol_study *study);
/* The hours that one pass through the table counts for, or NaN. */
double summary_hours(const dipol_study *study);
/* What means are multiplied by for a year: the table's own hours if it is one, else 8,760. NaN if
 * they are not known. */
double summary_hours_per_year(const dipol_study *study);
/* The weighted sum of the objective over one pass. NaN if the hours are not known, or if any
 * scenario has no optimum. */
estimate summary_total_cost(const dipol_study *study);

/* An event is a run of steps that shed. Errors need passes. */
typedef struct event_figures {
    estimate days, events; /* a year */
    estimate hours, mwh;   /* of the mean event */
} event_figures;

/* All are NaN unless the scenarios are steps that may shed. */
event_figures summary_events(const dipol_study *study);
/* The hours that a length of 1 stands for in an event. */
double summary_event_unit(const dipol_study *study);

/* A cause of infeasibility in words. */
typedef struct cause_words {
    const char *key, *meaning;
    const char *option; /* that would lift it, or NULL if that is on already or there is none */
} cause_words;

cause_words summary_cause(const dipol_study *study, infeasibility_cause cause);
/* The option for the most frequent cause that has one, or NULL. */
const char *summary_suggestion(const dipol_study *study);

/* The limits that proofs of infeasibility used, the most frequent first, to be freed. NULL if
 * memory runs out. */
limit_record *summary_faults(const dipol_study *study, size_t *count);

/* Likewise the limits of ramps or of budgets that have had a price; or with NO_LINK, the rows
 * within a step that are no flows or balances. */
limit_record *summary_binding_links(const dipol_study *study, link_kind kind, size_t *count);

#endif

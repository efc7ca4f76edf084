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

/* A measure's mean over the optimal scenarios. A relief that is allowed and was never used has no
 * error: the scenarios say nothing of its spread. */
estimate summary_mean(const dipol_study *study, size_t measure);
/* The same over the first `bins` bins of the passes alone. */
estimate summary_mean_of_passes(const dipol_study *study, size_t measure, size_t bins);

/* If shedding is allowed and no scenario shed, the probability is below this with 95% confidence.
 * Else NaN. */
double summary_shed_probability_limit(const dipol_study *study);

/* Whether a grid's table has no times, but exactly as many rows as a year has hours. */
bool summary_presumes_hours(const dipol_study *study);
/* The rows of the table if that is so, or if its labels are times an hour apart; else NaN. */
double summary_hours(const dipol_study *study);
/* What an hourly table's means are multiplied by for a year: its own hours if it is one, else
 * 8,760. NaN for any other table. */
double summary_hours_per_year(const dipol_study *study);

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

#endif

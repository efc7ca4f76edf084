/* One study of risk, run again and again on the same draws: with or without one element, and with
 * more or less load. */
#ifndef DIPOL_STUDY_TRIALS_H
#define DIPOL_STUDY_TRIALS_H

#include "study/study.h"

typedef struct trials {
    arena memory;
    const dipol_options *options;
    const dipol_scenarios *pass;
    dipol_problem *problem; /* the caller's, with all the parameters that are set here */
    dipol_outage_rates *rates;
    dipol_workspace *workspace;
    double capacity;       /* the element's, in MW */
    size_t status, inflow; /* its parameters; the second is SIZE_MAX for a unit */
    double ample_inflow;
    uint64_t passes, count; /* of one trial, and the trials so far */
    size_t passes_at_once;
    double *values; /* [passes_at_once][pass->count][parameters] */
    dipol_scenarios batch;
} trials;

/* Call trials_close in any case. The pass and the options must outlive it.
 *   element  a unit, or "store:NAME" */
dipol_status trials_open(const dipol_problem *problem, const dipol_scenarios *pass,
                         const char *element, const dipol_options *options, trials *out,
                         dipol_error *error);
void trials_close(trials *self);

/* Adds all passes to a new study of self->problem, with `extra` MW more in every step. */
dipol_status trials_run(trials *self, bool with_element, double extra, dipol_study *study,
                        dipol_error *error);

#endif

/* The search for the cheapest plan, by Benders' method with a box step. This is dipol_plan.
 *
 * A *round* solves the operation under one trial plan, and adds its cuts to the master problem.
 * That then gives a bound and, within a box around the best plan, the next trial. Where there are
 * many parts, early *stages* work on the first few alone, and only hand on their best plan and its
 * box. */
#ifndef DIPOL_PLANNING_SEARCH_H
#define DIPOL_PLANNING_SEARCH_H

#include "planning/master.h"
#include "planning/operation.h"

typedef enum plan_status {
    PLAN_SEARCHING,
    PLAN_OPTIMAL,
    PLAN_OUT_OF_TIME,
    PLAN_STALLED, /* further rounds would teach nothing, as for a gap below the solves' accuracy */
} plan_status;

struct dipol_plan {
    const dipol_problem *problem;
    dipol_options options;
    operation operation;
    master master;
    arena memory;
    double started;
    plan_status status;
    bool has_begun, is_studying;

    /* -- The round -- */
    uint64_t rounds; /* that have ended */
    uint64_t parts, parts_added;
    double *trial;   /* [candidates] */
    double estimate; /* of its cost, by the master problem */
    operation_sums sums, of_part;
    size_t failures; /* of rounds in a row, to solve every step */

    /* -- The stage. Costs are sums over its passes, in $. -- */
    bool has_plan;          /* `best` was feasible, in this stage or the one before */
    double *best;           /* [candidates] */
    double cost;            /* of `best`; infinite until it has been solved in this stage */
    double bound;           /* for every plan */
    double *reaches;        /* [candidates]: where the bound holds only up to one, else 0 */
    double *floor;          /* a cut */
    double *radius, *reach; /* [candidates]: of the box of a step, and of the bound's */
    plan_box box;
    double *scratch; /* [groups] or [candidates] */
};

/* As dipol_plan_create. */
dipol_status search_create(const dipol_problem *problem, const dipol_scenarios *pass,
                           const dipol_outage_rates *rates, const dipol_options *options,
                           dipol_plan **plan, dipol_error *error);
void search_free(dipol_plan *self);

/* Chooses the first trial, unless that is done. */
dipol_status search_begin(dipol_plan *self, dipol_error *error);
/* Adds self->of_part, which must be the round's next. After its last, it chooses the next trial or
 * sets the status. */
dipol_status search_add_part(dipol_plan *self, dipol_error *error);
dipol_status search_run(dipol_plan *self, dipol_error *error);

/* What is known of the best plan, in $ for one pass. Each is NaN until all parts were solved. */
typedef struct plan_figures {
    double total_cost, building_cost, bound, gap;
} plan_figures;

plan_figures search_figures(const dipol_plan *self);

/* ---- trials.c ---- */

/* Sets the bound and, unless `is_close` says that it is close enough, the next trial. */
dipol_status choose_trial(dipol_plan *self, double gap, bool *is_close, dipol_error *error);
void scale_box(dipol_plan *self, double factor);
/* Resizes the box by how the trial's cost compares with the best one, and with its estimate. */
void resize_box(dipol_plan *self, double cost);

/* ---- refusals.c: each names the cause. ---- */

dipol_status check_plannable(const dipol_problem *problem, const dipol_options *options,
                             dipol_error *error);
/* Fails if the best plan has grown without end. */
dipol_status check_bounded(const dipol_plan *self, dipol_error *error);
/* From the multipliers of a ray of the master problem. */
dipol_status refuse_infeasible(const dipol_plan *self, dipol_error *error);
dipol_status refuse_unsolved(const dipol_plan *self, dipol_error *error);

#endif

/* What a plan costs to operate, and the cuts that its solves give.
 *
 * The scenarios are passes through one table, each with its own outages, which are drawn anew and
 * alike for every plan. A *part* is as many whole passes as keep the threads busy. Its size depends
 * on the table alone, so sums are the same wherever each part is solved. */
#ifndef DIPOL_PLANNING_OPERATION_H
#define DIPOL_PLANNING_OPERATION_H

#include "verify/plan_cut.h"
#include "workspace/workspace.h"

/* Sums over some parts, in $. All of it lies in one array of doubles, which travels between
 * processes. Steps or horizons add up in *groups*, each with a cut of its own. */
typedef struct operation_sums {
    double *values;
    size_t length;

    double *part;     /* [1]: the last one that was added */
    double *cost;     /* [1]: infinite unless all had an optimum */
    double *unsolved; /* [1]: 1 + the first step that gave neither optimum nor ray; or 0 */
    double *built;    /* [candidates] */
    double *floor;    /* a cut */
    double *cuts;     /* [groups] of them */
    double *rays;     /* [groups]: the deepest feasibility cut, */
    double *depths;   /* [groups]: its cut_depth, or 0 for none, */
    double *steps;    /* [groups]: and the step that it is of, or the horizon's first */
} operation_sums;

typedef struct operation {
    const dipol_problem *problem;
    dipol_scenarios pass;
    const dipol_outage_rates *rates; /* or NULL */
    dipol_workspace *workspace;

    uint64_t passes, passes_per_part, parts;
    double hours; /* the weights of a pass, added up */
    double size;  /* MW: the most that a step's loads add up to, and at least 1 */
    /* A pass has so many steps or horizons, and so many groups. With few, passes take turns. */
    size_t units, groups_per_pass, groups;

    /* What is solved at a time: a whole part, or of independent steps a piece of one. */
    arena memory;
    size_t piece_length;
    double *values;         /* [piece_length][parameters] */
    dipol_scenarios timing; /* a part's labels, hours and weights, and what is drawn */
    const double *weights;  /* [a part's steps], always known */
    void *reports;          /* one for each step or horizon */
} operation;

/* The pass and the rates must outlive it. Call operation_release in any case. */
dipol_status operation_create(const dipol_problem *problem, const dipol_scenarios *pass,
                              const dipol_outage_rates *rates, const dipol_options *options,
                              operation *out, dipol_error *error);
void operation_release(operation *self);

/* The passes in the first so many parts. */
static inline uint64_t passes_in(const operation *self, uint64_t parts)
{
    return MIN(parts * self->passes_per_part, self->passes);
}

/* Failure shows in `memory`. */
operation_sums sums_create(const operation *self, arena *memory);
void sums_clear(operation_sums *sums);
/* `sums` takes over the other's plan. */
void sums_add(const operation *self, operation_sums *sums, const operation_sums *more);

/* Whether all the work is one horizon, whose solver has room to choose the plan itself. */
bool operation_can_choose(const operation *self);

/* Sets `out` to the sums of one part. A plan of NaNs is for the solver to choose. */
dipol_status operation_solve(operation *self, const double *built, uint64_t part,
                             operation_sums *out, dipol_error *error);
/* Solves every part into the study. */
dipol_status operation_study(operation *self, const double *built, dipol_study *study,
                             dipol_error *error);

#endif

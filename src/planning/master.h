/* Benders' master problem, on the plan b and each group's cost of operation t:
 *
 *     minimise  cost'b + sum of t   subject to  least <= b <= most,
 *               t of its group >= each optimality cut,   0 >= each feasibility cut
 *
 * HiGHS solves it within a box, and only proposes plans and multipliers. master_bound.c works out
 * what those prove. */
#ifndef DIPOL_PLANNING_MASTER_H
#define DIPOL_PLANNING_MASTER_H

#include "verify/plan_cut.h"

enum { FEASIBILITY_CUT = -1 };

typedef struct master_row {
    int32_t group;         /* or FEASIBILITY_CUT */
    const plan_row *limit; /* for a side of one of the plan's own rows, else NULL; */
    uint64_t step;         /* for any other feasibility cut, whose ray it is */
    double scale;          /* HiGHS has the row divided by this */
    size_t idle;           /* solves since it last had a multiplier */
    double multiplier;     /* from the last solve; at least 0 */
} master_row;

typedef enum master_goal {
    FOR_THE_BOUND,
    FOR_A_STEP, /* the same, but a free candidate is built no larger than helps */
    FOR_ROOM,   /* as much is built as the feasibility cuts allow */
    FOR_A_RAY,  /* those are broken least */
} master_goal;

typedef struct master {
    const dipol_problem *problem;
    size_t count, groups; /* of the candidates, and of t */
    double hours;         /* that the cuts add up; HiGHS has all costs for one of them */
    double *cost;         /* [count]: of a MW over those hours */
    double cost_error;    /* relative */
    LIST_OF(master_row) rows;
    LIST_OF(double) cuts; /* [rows][1 + count] */
    bool has_costs;       /* there are optimality cuts; until then t is 0 */

    arena memory;
    void *highs[2]; /* for proofs, and for trials */
    size_t passed;  /* rows that those have */
    LIST_OF(double) scratch;
    int32_t *columns; /* scratch: [count + 1] */
} master;

/* With the plan's own rows. Call master_release in any case. */
dipol_status master_create(const dipol_problem *problem, size_t groups, master *out,
                           dipol_error *error);
void master_release(master *self);
/* Drops the optimality cuts, for new ones over so many hours, which are right within that share. */
dipol_status master_restart(master *self, double hours, double error_of_hours, dipol_error *error);

static inline const double *master_cut(const master *self, size_t row)
{
    return self->cuts.items + row * (1 + self->count);
}

static inline double cut_at(const master *self, const double *cut, const double *built)
{
    double value = cut[0];
    for (size_t c = 0; c < self->count; c++)
        value += cut[1 + c] * built[c];
    return value;
}

dipol_status master_add(master *self, master_row row, const double *cut, dipol_error *error);
/* Drops the optimality cuts that have long been idle. */
void master_prune(master *self);

double master_building_cost(const master *self, const double *built);
/* The objective at a plan. costs [groups] receives each t. */
double master_estimate(const master *self, const double *built, double *costs);

typedef struct plan_box {
    double *lower, *upper; /* [count]; finite */
} plan_box;

/* Returns whether it has found an optimum, and so set built [count] and the multipliers. */
bool master_solve(master *self, master_goal goal, plan_box box, double *built);

/* ---- master_bound.c: each reads the multipliers, and holds whatever they are. ---- */

typedef struct proven_bound {
    double value; /* no plan costs less, unless it builds more of a candidate than its reach */
    /* What the reach has taken off it, or 0 if it holds for every plan. */
    double by_reach;
} proven_bound;

/*   floor  a cut on the sum of t
 *   known  any cost, such as that of the best plan; the bound is at most this
 *   reach  [count], for the candidates without a max; set to 0 where it was not needed */
proven_bound master_bound(master *self, const double *floor, double known, double *reach);
/* Whether no plan that builds at most `ceiling` of each candidate keeps all feasibility cuts. */
bool master_proves_infeasible(master *self, double ceiling);

#endif

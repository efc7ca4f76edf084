/* What the files of adequacy/ share.
 *
 * A horizon is cut into pieces: single steps, and a few stretches. Each piece is solved to the
 * bound of a relaxation that holds whatever happens in the others, and each starts from the levels
 * at which the one before ends. So together they are an optimum. Every optimum then meets each
 * piece's bound, so the rule among equal optima can be kept piece by piece. */
#ifndef DIPOL_ADEQUACY_STATE_H
#define DIPOL_ADEQUACY_STATE_H

#include "adequacy/least_shed.h"
#include "horizon/link_terms.h"

/* Two levels are the same within this share of the tolerance, times the step's hours. */
#define SAME_LEVEL 0.01

struct shed_solver {
    const dipol_problem *problem;
    const step_links *links;
    int threads;
    arena memory;
    solver single; /* of single steps */
    horizon_solver *joint;

    /* -- The horizon in hand -- */
    arena scratch;
    horizon steps;
    horizon_watch watch;
    double done; /* the share of the work */
    result_sink *sink;
    int list;
    bool needed_highs;
    /* [steps + 1][stores], before each step: the level, and the most that any dispatch can have. */
    double *level, *ceiling;
    bool *may_start; /* [steps + 1]: every level is at its ceiling, and no stretch runs across */
    double *shed;    /* [steps], in MW */
    double *bound;   /* [steps], in MWh: of the piece that starts there, else 0 */
    double *weights; /* [steps], scratch */
    /* For what a stretch needs of its results, where the caller has no array. */
    LIST_OF(double) levels, water_values, prices;
};

static inline double *levels_before(const shed_solver *self, size_t t)
{
    return self->level + t * self->links->store_count;
}

static inline double *ceilings_before(const shed_solver *self, size_t t)
{
    return self->ceiling + t * self->links->store_count;
}

static inline double level_tolerance(const shed_solver *self, size_t t)
{
    return SAME_LEVEL * self->problem->tolerance * self->steps.hours[t];
}

/* ---- parts.c: a step's point and its prices may come from different solves. ---- */

typedef enum result_part { THE_POINT = 1, THE_PRICES = 2, BOTH_PARTS = 3 } result_part;

/* Makes *sink write that part of *results, which starts as a copy of the caller's. */
void open_part(const shed_solver *self, result_part part, dipol_results *results,
               result_sink *sink);
void close_part(shed_solver *self, const result_sink *sink);
/* Takes back that part of what was found in steps first, ..., end - 1. */
void forget_part(const shed_solver *self, result_part part, size_t first, size_t end);

/* ---- simulation.c ---- */

/* Steps first, ..., last are not all proved, and the stores have not recovered before `end`. */
typedef struct doubtful_steps {
    bool exist;
    size_t first, last, end;
} doubtful_steps;

/* Goes on from the levels before step t and writes the results, up to the horizon's end or until
 * the stores have recovered from a step that is not proved. It may write some steps beyond that. */
dipol_status simulate(shed_solver *self, size_t t, doubtful_steps *doubt, dipol_error *error);
/* Whether every level after step t is at its ceiling. */
bool is_at_ceiling(const shed_solver *self, size_t t);

/* ---- stretch.c ---- */

/* Solves steps first, ..., end - 1 together, from the levels before them, and writes their results.
 * They are proved unless they have no optimum, or other levels might have been better. */
dipol_status solve_stretch(shed_solver *self, size_t first, size_t end, bool *has_optimum,
                           bool *proved, dipol_error *error);
/* Solves the horizon as one piece. */
dipol_status solve_whole(shed_solver *self, horizon_end *end, dipol_error *error);

#endif

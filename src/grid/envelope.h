/* Clears the branches without solving for the flows, where most are far from their limits.
 *
 * A thread watches the scenarios and dispatches that pass through it, and draws a region around
 * them: with t the demand less its mean, each load and each column is
 *
 *     v = centre + t * slope + e,     |e| <= radius,     |t| <= reach.
 *
 * Any region would be valid, since each point is tested for lying in it. For a PTDF row h, and any
 * number c, the flow is (h - c) . injections + c * imbalance. So with g = h - c it is within
 *
 *     g . centre + t * g . slope +- |g| . radius.
 *
 * A branch whose limits hold that throughout the region needs no second look. The others are
 * *watched*: their columns' terms are added up in each scenario and, if that does not settle it,
 * their loads' terms too. docs/guarantees.md has the errors. */
#ifndef DIPOL_GRID_ENVELOPE_H
#define DIPOL_GRID_ENVELOPE_H

#include "grid/rows.h"

/* Of the parameters, or of the columns. */
typedef struct region_side {
    sheared_box box;
    float *strays;        /* [GROUP][count, padded]: e, of the last group */
    double *sum, *moment; /* [count], while it is fitted: of v and of t v */
    float *least, *most;  /* [count], while it is measured: of e */
} region_side;

typedef struct region {
    region_side loads, columns;
    size_t seen;
    double first_demand, sum, squares; /* of the demands less the first, while it is fitted */
    double mean_demand;
    float reach;
} region;

/* The activity of a watched branch is within `error` of
 *
 *     base + t * slope + (its columns' weights) . e + weights . e
 *
 * The last term, that of the loads, is at most `doubt` in size. */
typedef struct watched_branch {
    double lower, upper;
    double base, slope, doubt, error;
    float *weights; /* [parameters, padded] */
} watched_branch;

/* Its base and its slope go before the weights of its columns, as 1 and t go before their e. */
enum { LINE_TERMS = 2 };
enum { MOST_WATCHED = 768 };

typedef struct flow_envelope {
    arena memory;
    enum { ENVELOPE_WAITS, ENVELOPE_LEARNS, ENVELOPE_WORKS } state;
    size_t patience, waited; /* in scenarios */
    size_t tries, misses;    /* lately, in groups */
    region region;

    size_t moving_count;
    int32_t *moving;                    /* the columns whose radius is not negligible */
    size_t watched_count, most_weighed; /* the second in one group */
    watched_branch *watched;
    double *column_weights; /* [watched][LINE_TERMS + moving] */
    double *moves, *sums;   /* scratch: what those weigh, and the products; each [.][GROUP] */
} flow_envelope;

/* ---- envelope.c: the members of problem_kind ---- */

dipol_status grid_clear_rows(scenario_view *view, const id_list *kept, unsigned lanes, bool *clear,
                             dipol_error *error);
void grid_close_view(scenario_view *view);

/* ---- envelope_region.c ---- */

/* Failure shows in `memory`. */
void region_begin(const dipol_problem *problem, arena *memory, region *out);
/* Takes in a lane's scenario and point. Returns whether the region is now complete. */
bool region_learn(region *self, const scenario_view *view, size_t lane);
/* The t of a lane. */
static inline float region_place(const region *self, const scenario_view *view, size_t lane)
{
    return (float)(view->demand[lane] - self->mean_demand);
}
/* The most that |e| can be in an entry which outside_box lets pass. */
double true_radius(const sheared_box *box, float reach, size_t entry);

/* ---- envelope_branches.c ---- */

/* Finds the branches to watch in the envelope's region. Returns false if they are too many to pay.
 * Lack of memory shows in the envelope's. */
bool watch_branches(scenario_view *view, const id_list *kept, flow_envelope *envelope);

#endif

/* The guaranteed bound on a horizon. For any prices p on its links, with w the steps' weights,
 *
 *     L(p) = sum over steps of w * the step's optimum under the costs c - (the links' entries)' p /
 * w
 *            + sum over links of p * side
 *            + sum over levels and spills of the least slope * value
 *
 * is at most the optimum. This file gives the link costs, which are the change of c, and the last
 * two sums less a margin. Any bound on each step will do for the first. A step of weight 0 has no
 * costs to change, so it counts with the least that its columns can be paid within their limits.
 * docs/guarantees.md derives the margin. Never compile this with fast-math. */
#ifndef DIPOL_PROXY_LINK_BOUND_H
#define DIPOL_PROXY_LINK_BOUND_H

#include "horizon/link_terms.h"
#include "proxy/link_model.h"
#include "verify/tile.h"

typedef struct priced_horizon {
    const link_model *model;
    const step_links *links;
    horizon steps;
    double weight;        /* of all its steps */
    store_terms *stores;  /* [steps][stores] */
    link_sides *ramps;    /* [steps][ramps] */
    double *budget_hours; /* [steps][budgets] */

    /* The caller's, in $ for a unit of the row. A positive one picks the lower side. */
    double *store_price, *ramp_price,
        *budget_price; /* [steps][stores], [steps][ramps], [budgets] */

    double own_terms; /* all of L(p) but the steps' optima, less the margin */
    double *x;        /* [steps][linked]: where the columns rest, in the steps of weight 0 */

    tile columns;    /* scratch */
    size_t *rows;    /* scratch: [TILE] */
    double *payment; /* scratch: [2][linked], the sum and the size of its terms */
} priced_horizon;

/* For horizons of up to `longest` steps. Failure shows in `memory`. */
void priced_horizon_create(const link_model *model, size_t longest, arena *memory,
                           priced_horizon *out);
/* Reads the links' numbers. The horizon must not roll. */
void priced_horizon_load(priced_horizon *self, const horizon *steps);
/* Writes each step as a scenario with link costs, to scenarios [steps][parameters + linked], and
 * sets own_terms. Prices that give no finite costs or terms become 0. */
dipol_status priced_horizon_write(priced_horizon *self, double *scenarios, dipol_error *error);
/* Turns bounds [steps] on those scenarios into the steps' shares. However their weighted sum is
 * rounded, it is at most the horizon's optimum. */
void share_out_bound(const horizon *steps, double own_terms, double *bounds);

/* What one more MWh in the store after step t adds to L, and the size of that sum's terms. */
double priced_level_slope(const priced_horizon *self, size_t store, size_t t, double *size);

static inline double priced_spill_slope(const priced_horizon *self, size_t store, size_t t)
{
    const size_t at = t * self->links->store_count + store;
    return self->steps.weights[t] * self->stores[at].spill_cost -
           self->store_price[at] * self->stores[at].hours;
}

static inline bool is_cyclic(const store_link *store)
{
    return isnan(store->initial);
}

#endif

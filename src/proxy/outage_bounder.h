/* One thread's bounds on scenarios with a matrix of their own, as where branches are out.
 *
 * An outage may overload a line that training never saw, and then load may have to be shed. So
 * these go through rounds as a solve does: pivot, add the rows that the point violates or the
 * columns that a ray calls for, and pivot on. But the pivots are in float32, no row is written out
 * anew, and the end is L(y) and no certificate. */
#ifndef DIPOL_PROXY_OUTAGE_BOUNDER_H
#define DIPOL_PROXY_OUTAGE_BOUNDER_H

#include "proxy/bordered_pivots.h"
#include "proxy/bounder.h"

typedef struct outage_bounder {
    bounder *intact; /* NULL until it is created */
    bordered_pivots pivots;
    scenario_view view;
    bordered_lane lanes[GROUP];
    ranked_list found[GROUP];
    double *aty; /* [GROUP][padded columns] */

    /* Of the last group: its first lane in the tile, and a bit for each lane. */
    size_t first;
    unsigned settled;    /* its bound is close to the cost of a point that seems feasible */
    unsigned infeasible; /* it seems to have no optimum to come close to */
} outage_bounder;

/* Whether the model's scenarios may have borders, and its rows suit them. */
bool outage_bounder_suits(const dipol_model *model);
/* The bounder has its pivoter. Failure shows in `memory`. Call the second in any case. */
void outage_bounder_create(bounder *intact, arena *memory, outage_bounder *out);
void outage_bounder_release(outage_bounder *self);

/* After bounder_pivot and bounder_write, for the tile's lanes [first, first + GROUP): writes the
 * results of those that it settles anew. The tile's first scenario has that row of the results. */
dipol_status outage_bounder_run(outage_bounder *self, size_t first, size_t row,
                                const dipol_results *results, dipol_error *error);

#endif

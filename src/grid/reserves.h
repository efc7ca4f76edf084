/* Reserves, as sparse rows. With r what a unit holds of a product,
 *
 *     a product   its r + its shortfall  >=  its requirement
 *     a unit      output + its upward r  <=  its top
 *                 output - its downward r  >=  its floor
 *
 * reserve_offers.c writes a unit's r as columns. Where that is possible, reserve_pieces.c
 * eliminates them instead, and the products' rows are then one for each set of products. */
#ifndef DIPOL_GRID_RESERVES_H
#define DIPOL_GRID_RESERVES_H

#include "grid/grid.h"

/* No r is eliminated in a direction with more products than this. */
enum { MOST_POOLED = 3, POOLED_SETS = 1 << MOST_POOLED };
_Static_assert(DIRECTIONS *(POOLED_SETS - 1) <= MOST_CUTS, "a curve has room for its cuts");

typedef struct reserve_plan {
    dipol_problem *problem;
    const grid *net;
    const dipol_matrix *products, *offers;
    const int32_t *requirement; /* [products]: positions in the scenario */
    size_t *first_offer;        /* [generators + 1] */
    int32_t *column;            /* [offers]: that of its r, or -1 */
    /* Each direction's products, and the first of them, of which a set has one bit each. */
    size_t count[DIRECTIONS], pooled[DIRECTIONS][MOST_POOLED];
} reserve_plan;

static inline size_t product_of(const reserve_plan *self, size_t offer)
{
    return (size_t)cell(self->offers, offer, OFFER_PRODUCT);
}

static inline int direction_of(const reserve_plan *self, size_t product)
{
    return (int)cell(self->products, product, PRODUCT_DIRECTION);
}

static inline bool varies(const grid_unit *unit, int slot)
{
    return unit->parameter[slot] >= 0;
}

static inline bool is_switched(const grid_unit *unit)
{
    return varies(unit, UNIT_STATUS) || unit->is_standby;
}

/* reserves.c: for build_units, before the generators get their columns and after. */
size_t most_reserve_columns(const grid_spec *spec);
dipol_status plan_reserves(dipol_problem *problem, const grid *net, reserve_plan *out,
                           dipol_error *error);
dipol_status add_reserves(const reserve_plan *self, dipol_error *error);

/* reserve_offers.c */
/* The unit's top or floor while it runs, in the problem as written. */
double side_as_written(const grid *net, const grid_unit *unit, int direction);
/* A column for MW of that product, which nothing limits but the status, unless that is -1. */
int32_t add_unlimited(const reserve_plan *self, size_t u, size_t product, double cost,
                      int32_t status);
/* Adds the columns and rows of what the generator does not hold by its pieces. */
dipol_status add_offers(const reserve_plan *self, size_t u, dipol_error *error);

/* reserve_pieces.c */
bool holds_by_pieces(const reserve_plan *self, size_t u, int direction);
void cut_for_reserves(const reserve_plan *self, size_t u, cost_curve *curve);
/* Adds to the last row what the generator can hold of a set of products. */
void add_held_by_pieces(const reserve_plan *self, size_t u, int direction, unsigned set);

#endif

/* Reserves that cost nothing need no columns. Of a set S of products in one direction, a unit can
 * hold
 *
 *     min(M, output - floor)   or   min(M, top - output),     M = the sum over S of its maxima.
 *
 * By the max-flow min-cut theorem, all requirements can be met if and only if, for every S, what
 * the units can hold adds up to the requirements of S. Cut the unit's cost curve at floor + M: the
 * first term is then the sum of the pieces below the cut, less the floor. Cut it at top - M: the
 * second is M less the pieces above. Filling pieces out of their order only lowers either.
 *
 * This matters for speed. Every unit that stands at a limit would else have a row that binds, with
 * an r of 0, and the simplex method would take a pivot for each. */
#include "grid/reserves.h"

#include "verify/rounding.h"

/* The cuts and the rows' sides must be the same in every scenario. */
bool holds_by_pieces(const reserve_plan *self, size_t u, int direction)
{
    const grid_unit *unit = self->net->units + u;
    if (self->count[direction] > MOST_POOLED || unit->bus < 0 || unit->built.candidate >= 0)
        return false;
    bool offers = false;
    for (size_t o = self->first_offer[u]; o < self->first_offer[u + 1]; o++)
        if (direction_of(self, product_of(self, o)) == direction) {
            if (cell(self->offers, o, OFFER_COST) != 0)
                return false;
            offers = true;
        }
    const double limit = direction == UPWARD ? unit->pmax : unit->pmin;
    return offers && !varies(unit, direction == UPWARD ? UNIT_PMAX : UNIT_PMIN) &&
           isfinite(limit) && side_as_written(self->net, unit, direction) == limit &&
           (!is_switched(unit) || (direction == DOWNWARD && limit == 0));
}

typedef struct held_range {
    double most; /* M */
    double cut;
    bool is_whole; /* the output never passes the cut, so M never limits what is held */
} held_range;

static held_range range_of(const reserve_plan *self, size_t u, int direction, unsigned set)
{
    const grid_unit *unit = self->net->units + u;
    double most = 0;
    for (size_t o = self->first_offer[u]; o < self->first_offer[u + 1]; o++)
        for (size_t k = 0; k < self->count[direction]; k++)
            if (set >> k & 1 && self->pooled[direction][k] == product_of(self, o))
                most += cell(self->offers, o, OFFER_MAX);
    if (direction == UPWARD)
        return (held_range){most, unit->pmax - most,
                            unit->pmax - most <=
                                (varies(unit, UNIT_PMIN) ? -INFINITY : unit->pmin)};
    return (held_range){most, unit->pmin + most,
                        unit->pmin + most >= (varies(unit, UNIT_PMAX) ? INFINITY : unit->pmax)};
}

void cut_for_reserves(const reserve_plan *self, size_t u, cost_curve *curve)
{
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        if (!holds_by_pieces(self, u, direction))
            continue;
        for (unsigned set = 1; set < 1U << self->count[direction]; set++) {
            const held_range range = range_of(self, u, direction, set);
            if (range.most > 0 && !range.is_whole)
                curve_cut(curve, range.cut);
        }
    }
}

void add_held_by_pieces(const reserve_plan *self, size_t u, int direction, unsigned set)
{
    const grid_unit *unit = self->net->units + u;
    const held_range range = range_of(self, u, direction, set);
    if (range.most == 0)
        return;
    const bool is_up = direction == UPWARD;
    for (int32_t p = 0; p < unit->columns; p++) {
        const bool is_above = p > 0 && unit->pieces[p].start >= range.cut;
        if (range.is_whole || is_above == is_up)
            add_sparse_entry(self->problem,
                             (sparse_entry){unit->first_column + p, -1, is_up ? -1 : 1});
    }
    const double constant = !is_up ? -unit->pmin : range.is_whole ? unit->pmax : range.most;
    const double size =
        fabs(is_up ? unit->pmax : unit->pmin) + (isinf(range.most) ? 0 : range.most);
    add_sparse_constant(self->problem, constant, roundings(MOST_POOLED + 1) * size);
}

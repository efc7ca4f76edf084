/* One thread's float32 pivots, from a vertex of the pool towards a scenario's optimum on the kept
 * rows. They end once no limit is broken by much:
 *
 *     distance from the worst limit * (the mean cost + sum |y|)  <  a gain
 *
 * The left side grows with what further pivots would gain. */
#ifndef DIPOL_PROXY_PIVOTER_H
#define DIPOL_PROXY_PIVOTER_H

#include "proxy/pivot_pool.h"

#include <math.h>

typedef enum pivot_outcome {
    VERTEX_STANDS, /* it needed no pivot, and its own y is as good */
    PIVOTS_ENDED,
    NO_PIVOT_LEFT, /* the kept rows seem infeasible */
    PIVOTS_GAVE_UP,
    RELIEF_NEEDED, /* for the bounder: columns that are not listed have a part in the optimum */
} pivot_outcome;

typedef struct pivoter {
    const pivot_pool *pool;
    const tile *scenarios;
    simplex32_state state;
    float *field[FIELD_CURVATURE]; /* [TILE][columns] where it varies, else [columns] */
    float *shifts;                 /* [TILE][rows] */
    float *narrowed;               /* scratch: [columns or rows][TILE] */
    float (*limits)[2];            /* [singletons]: what each gives its column in this lane */
    size_t pivots;                 /* of the last run */
    basis bases[TILE];
} pivoter;

/* Failure shows in `memory`. */
void pivoter_create(const pivot_pool *pool, arena *memory, pivoter *out);
/* Call after each load of the tile. */
void pivoter_load(pivoter *self, const tile *scenarios);
void pivoter_fetch_ahead(const pivoter *self, size_t vertex);
/* Each lane at most once for a load. `gain` is the right side above, in the objective's units. */
pivot_outcome pivoter_run(pivoter *self, size_t lane, size_t vertex, double gain);

/* For other pivots on the same columns. The first sets the state's columns and sides to a lane's,
 * and returns by how much a singleton misses its column's limits. The second then gives a
 * singleton's y from z [columns], where it clears what that row takes over. */
float pivoter_turn_to(pivoter *self, size_t lane);
double pivoter_price_singleton(const pivoter *self, size_t singleton, float *z);
/* A distance below this is the noise of float32. */
float pivoter_noise(const pivoter *self, size_t lane);

/* A row with one side rests on that, unless its price has the other sign by more than this. */
#define NOISE_IN_A_PRICE 1e-3F

/* The `room` of the state's row r, which is active with the price y. */
static inline float row_room(const simplex32_state *state, int32_t r, const written_row *row,
                             float y)
{
    const float towards_its_side = (float)((row->upper == INFINITY) - (row->lower == -INFINITY));
    return copysignf(state->row_upper[r] - state->row_lower[r],
                     y + NOISE_IN_A_PRICE * towards_its_side);
}

/* Where the last run ended: y [kept rows][TILE] from its lane on; or its basis, which lasts until
 * the next is kept for that lane. */
void pivoter_write_y(const pivoter *self, double *y);
const basis *pivoter_keep_basis(pivoter *self, size_t lane);

#endif

/* TILE scenarios as programs: their shifts, costs and limits, one scenario to a lane. */
#ifndef DIPOL_PROBLEM_TILE_H
#define DIPOL_PROBLEM_TILE_H

#include "problem/row_set.h"
#include "problem/source.h"

typedef struct tile {
    const row_set *set;
    scenario_rows scenarios;
    double *record;     /* [set->record.size][TILE] */
    double size[TILE];  /* |scenario|_1 */
    bool crossed[TILE]; /* a lower limit lies above its upper one: the scenario is infeasible */
    bool settled;       /* `crossed` holds for every scenario */
    double *nodes;      /* scratch: [node_count][GROUP] */
} tile;

/* Failure shows in `memory`. */
void tile_create(const row_set *set, arena *memory, tile *out);
/* Fails on a value that is not finite. */
dipol_status tile_load(tile *self, const scenario_rows *scenarios, dipol_error *error);
/* Loads the problem as written into every lane. */
void tile_load_nominal(tile *self);

static inline const double *tile_raw(const tile *self)
{
    return self->record + self->set->record.raw * TILE;
}

static inline double lane_value(lanes64 quantity, size_t row, size_t lane)
{
    return quantity.values[quantity.varies ? row * TILE + lane : row];
}

/* Copies one lane of a quantity into out [count]. */
void lane_copy(lanes64 quantity, size_t count, size_t lane, double *out);

#endif

/* TILE scenarios as programs: their shifts, costs and limits, one scenario to a lane. */
#ifndef DIPOL_VERIFY_TILE_H
#define DIPOL_VERIFY_TILE_H

#include "program/row_set.h"
#include "program/source.h"

typedef struct tile {
    const row_set *set;
    scenario_rows scenarios;
    /* [set->record.size][TILE]. A shift includes how far the scenario moves its row's side, and the
     * columns' limits include the derived ones. */
    double *record;
    double *written[FIELDS]; /* [columns][TILE]: the two limits before any is derived; or NULL */
    double offset[TILE], offset_size[TILE]; /* the second is the sum of its terms' magnitudes */
    double size[TILE];                      /* S of parameter_map */
    bool crossed[TILE];  /* a lower limit lies above its upper one: the scenario is infeasible */
    uint32_t own_matrix; /* a bit for each lane whose matrix is not the problem's */
    uint32_t *absent;    /* [rows]: and for each whose program lacks the row as it is written */
    uint32_t any_absent; /* the union of those */

    bool has_crossed_columns, crossed_columns; /* the same for every scenario, once it is known */
    double *nodes;                             /* scratch: [node_count][GROUP] */
    double *terms;                             /* scratch: [term_count][GROUP] */
    int32_t *releasing;                        /* scratch: [release_scratch] */
    bool *released;                            /* scratch: [release_count] */
} tile;

/* Failure shows in `memory`. */
void tile_create(const row_set *set, arena *memory, tile *out);
/* Fails on a value that its parameter cannot take. */
dipol_status tile_load(tile *self, const scenario_rows *scenarios, dipol_error *error);
/* Loads the problem as written into every lane. */
void tile_load_nominal(tile *self);

/* The first column whose limits cross in a lane, or SIZE_MAX. */
size_t tile_crossed_column(const tile *self, size_t lane);

static inline const double *tile_direct(const tile *self)
{
    return self->record + self->set->record.direct * TILE;
}

/* [columns][TILE], of a field that varies. */
static inline double *tile_field(const tile *self, int field)
{
    return self->record + self->set->record.field[field] * TILE;
}

static inline double lane_value(lanes64 quantity, size_t row, size_t lane)
{
    return quantity.values[quantity.varies ? row * TILE + lane : row];
}

/* Copies one lane of a quantity into out [count]. */
void lane_copy(lanes64 quantity, size_t count, size_t lane, double *out);

#endif

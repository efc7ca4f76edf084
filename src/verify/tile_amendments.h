/* What the parameter map's rules do not say of a scenario's columns. Few scenarios need any of it,
 * and tile_load calls each function only where one does. */
#ifndef DIPOL_VERIFY_TILE_AMENDMENTS_H
#define DIPOL_VERIFY_TILE_AMENDMENTS_H

#include "verify/tile.h"

/* Before the rules: replaces each NOT_GIVEN of a standby_rule by the value that it stands for. */
void fill_in_standby(tile *self);
/* After them: takes out the columns and the constant of what is off for want of a limit. */
void switch_off_standby(tile *self);

/* Where a column's limits cross by at most limits.crossing_tolerance, moves one that the scenario
 * has set onto the other. */
void join_close_limits(tile *self);

/* Applies the release rules to the lanes with matrices of their own. Crossed limits stay so. */
void release_columns(tile *self);
/* Adds the growth of program/capacities.h. It comes last, so limits are affine in the plan. */
void add_what_is_built(tile *self);

#endif

/* Upper bounds on |M| v, for the linear map M of a solve plan's solve and for v >= 0. */
#ifndef DIPOL_VERIFY_MAGNITUDES_H
#define DIPOL_VERIFY_MAGNITUDES_H

#include "program/solve_plan.h"

/* The solve with the magnitude of every factor. It gives |M| v itself if no factor is negative, and
 * otherwise more, by a ratio that may be large. Failure shows in `memory`. */
solve_plan plan_magnitudes(const solve_plan *steps, arena *memory);

/* Turns nodes [node_count][GROUP] from v into a far tighter bound: the part of the solve plan that
 * negative factors reach is inverted column by column. Failure shows in `scratch`. */
void plan_bound_tightly(const solve_plan *steps, const kernel_table *kernels, size_t node_count,
                        double *nodes, arena *scratch);

#endif

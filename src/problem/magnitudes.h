/* Upper bounds on |M| v, for the linear map M of a circuit's solve and for v >= 0. */
#ifndef DIPOL_PROBLEM_MAGNITUDES_H
#define DIPOL_PROBLEM_MAGNITUDES_H

#include "problem/circuit.h"

/* The solve with the magnitude of every factor. It gives |M| v itself if no factor is negative, and
 * otherwise more, by a ratio that may be large. Failure shows in `memory`. */
circuit circuit_magnitudes(const circuit *steps, arena *memory);

/* Turns nodes [node_count][GROUP] from v into a far tighter bound: the part of the circuit that
 * negative factors reach is inverted column by column. Failure shows in `scratch`. */
void circuit_bound_tightly(const circuit *steps, const kernel_table *kernels, size_t node_count,
                           double *nodes, arena *scratch);

#endif

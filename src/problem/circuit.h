/* A linear map as a list of steps on numbered nodes: the form in which a sparse factor is applied
 * to GROUP scenarios at once. */
#ifndef DIPOL_PROBLEM_CIRCUIT_H
#define DIPOL_PROBLEM_CIRCUIT_H

#include "base/arena.h"
#include "kernels/kernels.h"

enum {
    NODE_ZERO,    /* always 0 */
    NODE_ONE,     /* 1 while a scenario is loaded */
    NODE_SUM,     /* the sum of the scenario's leading parameters */
    NODE_SCRATCH, /* takes what nothing reads */
    FIRST_FREE_NODE,
};

typedef struct step_list {
    elimination *steps;
    size_t count;
} step_list;

/* The steps run in the order of the fields. */
typedef struct circuit {
    step_list prelude; /* from a scenario's parameters to right-hand sides */
    step_list forward, scale, backward;
    sweep compiled; /* those three in a faster form, if it has any runs */
} circuit;

/* Runs forward, scale and backward on nodes [.][GROUP]. */
void circuit_solve(const circuit *steps, const kernel_table *kernels, double *nodes,
                   lookahead next);

/* Keeps the steps that lead from the `inputs` nodes to the taps, and lists the other nodes that
 * they read, which must be cleared first. Failure shows in `memory`. */
void circuit_prune(const circuit *whole, size_t node_count, const int32_t *inputs,
                   size_t input_count, const tap *taps, size_t tap_count, arena *memory,
                   circuit *pruned, int32_t **cleared, size_t *cleared_count);

/* Sets `compiled`. `filled` [node_count] marks the nodes that hold anything when the solve begins,
 * or is NULL for all; it receives those that do by its end. Failure shows in `memory`. */
void circuit_compile(circuit *steps, size_t node_count, bool *filled, arena *memory);

#endif

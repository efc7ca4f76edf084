/* A linear map as a list of steps on numbered nodes: the form in which a sparse factor is applied
 * to GROUP scenarios at once. */
#ifndef DIPOL_PROGRAM_SOLVE_PLAN_H
#define DIPOL_PROGRAM_SOLVE_PLAN_H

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
typedef struct solve_plan {
    step_list prelude; /* from a scenario's parameters to right-hand sides */
    step_list forward, scale, backward;
    sweep compiled; /* those three in a faster form, if it has any runs */
} solve_plan;

static inline double difference_at(difference read, const double *nodes, size_t lane)
{
    return read.gain *
           (nodes[(size_t)read.plus * GROUP + lane] - nodes[(size_t)read.minus * GROUP + lane]);
}

/* The transpose of that. */
static inline void feed_difference(difference feed, double amount, double *nodes, size_t lane)
{
    nodes[(size_t)feed.plus * GROUP + lane] += feed.gain * amount;
    nodes[(size_t)feed.minus * GROUP + lane] -= feed.gain * amount;
}

/* Runs forward, scale and backward on nodes [.][GROUP]. */
void plan_solve(const solve_plan *steps, const kernel_table *kernels, double *nodes,
                lookahead next);

/* Keeps the steps that lead from the `inputs` nodes to the differences, and lists the other nodes
 * that they read, which must be cleared first. Failure shows in `memory`. */
void plan_prune(const solve_plan *whole, size_t node_count, const int32_t *inputs,
                size_t input_count, const difference *differences, size_t read_count, arena *memory,
                solve_plan *pruned, int32_t **cleared, size_t *cleared_count);

/* The solve, without its prelude, for right-hand sides that are 0 outside the `filled` nodes. It
 * never reads what the other nodes held. It changes `filled` [node_count] as plan_compile does. */
void plan_for_inputs(const solve_plan *whole, size_t node_count, bool *filled, arena *memory,
                     solve_plan *out);

/* Sets `compiled`. `filled` [node_count] marks the nodes that hold anything when the solve begins,
 * or is NULL for all; it receives those that do by its end. Failure shows in `memory`. */
void plan_compile(solve_plan *steps, size_t node_count, bool *filled, arena *memory);

#endif

/* A solve for right-hand sides with a few entries. Its forward half then reaches only the nodes
 * on their paths through the factor, and passes over the others. */
#ifndef DIPOL_PROGRAM_PATH_SOLVE_H
#define DIPOL_PROGRAM_PATH_SOLVE_H

#include "program/solve_plan.h"

typedef struct path_solve {
    size_t node_count;
    const elimination *forward;
    size_t *start;   /* [node_count + 1]: of the forward steps from each node */
    solve_plan rest; /* the other steps */
} path_solve;

/* The forward steps must be in the order of their `from`, and lead to later nodes. Failure shows in
 * `memory`. */
void path_solve_create(const solve_plan *whole, size_t node_count, arena *memory, path_solve *out);
/* As plan_solve. reached [node_count] is 1 for each node that holds anything, and is left all 0. */
void path_solve_run(const path_solve *self, const kernel_table *kernels, uint8_t *reached,
                    double *nodes);

#endif

/* From GROUP scenarios to the terms of some rows' shifts. There are two ways, and a plan takes the
 * cheaper: the part of the problem's solve plan that those terms need, or, for few terms or few
 * parameters, a dense product. Either is within the rows' `shift_error`. */
#ifndef DIPOL_PROGRAM_SHIFT_PLAN_H
#define DIPOL_PROGRAM_SHIFT_PLAN_H

#include "program/problem.h"

typedef struct shift_plan {
    parameter_map map; /* the problem's, but for the nodes and the solve plan */
    int32_t *cleared;  /* the nodes that must be 0 beforehand */
    size_t cleared_count;
    /* The dense way: [term_count][inputs], or NULL. Its inputs, the parameters that move rows, are
     * the first free nodes. Its outputs are the last, and the prelude gives them their constants.
     */
    double *weights;
    size_t inputs;

    difference *term_reads; /* [term_count]: each row's terms in turn, which add up to its shift */
    size_t term_count;
    bool one_term_each;
} shift_plan;

/* Failure shows in `memory`. */
void shift_plan_create(const dipol_problem *problem, const written_row *const *rows, size_t count,
                       arena *memory, shift_plan *out);

/* The steps of its sparse solve. */
size_t shift_plan_steps(const shift_plan *self);

/* The first step copies the scenarios into nodes [map.node_count][GROUP], as map_scatter does.
 * After the second, the terms can be read there. */
bool shift_plan_load(const shift_plan *self, const kernel_table *kernels,
                     const scenario_group *group, double *nodes, double *size);
void shift_plan_run(const shift_plan *self, const kernel_table *kernels, double *nodes,
                    lookahead next);

#endif

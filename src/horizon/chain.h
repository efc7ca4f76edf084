/* The system in the links' dy that is left once every stage has eliminated its own rows.
 *
 * A step has entries in its own links, in those of the next step, and in a border: the budgets,
 * the links of the first step that the last one comes round to, and last the shared columns, all of
 * which the first stage has. So the system is block-tridiagonal with a border. It is factored by a
 * frontal method, from both ends towards the middle, which two threads do at once. */
#ifndef DIPOL_HORIZON_CHAIN_H
#define DIPOL_HORIZON_CHAIN_H

#include "horizon/stage.h"

enum { HALVES = 2 };

/* All zeros is a new one. */
typedef struct chain {
    bump memory;
    const kernel_table *kernels;
    stage *stages;
    size_t steps, border;
    int32_t *block_start; /* [steps + 2]: the places of each step's links; the border follows */
    front *fronts;        /* [steps], and then the middle */
    double *values;       /* by place */
    struct chain_half {
        double *matrices[2], *vector, *carried;
        int32_t *positions;
    } halves[HALVES];
} chain;

/* Numbers the stages' links, whose ids are below `links`, and sets their link_places. Returns false
 * for lack of memory. */
bool chain_arrange(chain *self, const kernel_table *kernels, stage *stages, size_t steps,
                   size_t links);
void chain_release(chain *self);

/* A solve takes the links' right-hand sides from the stages' dy, and puts the solution there. It is
 * chain_forward on each half, chain_middle, and chain_backward on each half. With `factors`, the
 * first two also factor the system. */
void chain_forward(chain *self, size_t half, bool factors);
void chain_middle(chain *self, bool factors);
void chain_backward(chain *self, size_t half);

/* The largest sum of what the stages' dy hold for one link. */
double chain_largest_sum(chain *self);

#endif

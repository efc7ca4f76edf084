/* What a model of horizons has beyond its model of one step: a network that prices the links. The
 * same network runs at every step, so a horizon may have any length. It reads a few principal
 * components of the scenario, at its step and as means over windows before and after. */
#ifndef DIPOL_PROXY_LINK_MODEL_H
#define DIPOL_PROXY_LINK_MODEL_H

#include "program/row_set.h"
#include "proxy/network.h"

enum {
    MOST_COMPONENTS = 8,
    MOST_WINDOWS = 9,
    PLACE_INPUTS = 9, /* these tell of the step's place, length and weight */
};

/* Window w spans the steps that are from window_starts[w] to below window_starts[w + 1] away. */
extern const size_t window_starts[MOST_WINDOWS + 1];

/* These two are saved as they are. */
typedef struct link_design {
    int32_t components, windows;
} link_design;

typedef struct link_record {
    double steps, hours, budget_share; /* of a usual horizon, per step and per hour of weight */
    double horizons, updates;          /* that it was trained on, and with */
    double mean_gap, worst_gap;        /* of the served bounds on held-out horizons, or NaN */
} link_record;

typedef struct link_model {
    arena memory;
    dipol_problem *problem; /* the user's, without link costs */
    row_set *rows;          /* as few as it allows, for a tile of the columns' limits */
    size_t linked_count;
    int32_t *linked; /* [linked_count]: the columns that have a link cost */
    int32_t *place;  /* [columns]: a place in `linked` */

    link_design design;
    link_record record;
    float *centre;     /* [parameters] */
    float *projection; /* [parameters][PAD]: from there to the components */
    /* Its outputs are for the stores, the ramps and the budgets, then a stiffness for each store.
     * An output o stands for base + net.scale * o. */
    network net;
    float *base; /* [outputs] */
} link_model;

/* For a problem with link costs. It has no network yet. Call link_model_free in any case. */
dipol_status link_model_create(const dipol_problem *step, link_model **out, dipol_error *error);
void link_model_free(link_model *self);

void link_model_save(const link_model *self, tensors *file);
/* Call link_model_free in any case. */
dipol_status link_model_load(const tensors *file, const dipol_problem *step, link_model **out,
                             dipol_error *error);

static inline size_t link_total(const step_links *links)
{
    return links->store_count + links->ramp_count + links->budget_count;
}

static inline size_t link_outputs(const step_links *links)
{
    return link_total(links) + links->store_count;
}

/* For each component: its value, its mean over the horizon, and the windows on both sides. */
static inline size_t link_inputs(link_design design)
{
    return (size_t)design.components * (2 + 2 * (size_t)design.windows) + PLACE_INPUTS;
}

#endif

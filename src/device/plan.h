/* All that a device holds for bounding or for solving on one set of rows. */
#ifndef DIPOL_DEVICE_PLAN_H
#define DIPOL_DEVICE_PLAN_H

#include "device/predict.h"

/* Vertices to start from. Their y are over rows of their own, which the plan's must include. */
typedef struct start_pool {
    size_t row_count;
    const row_id *ids;
    vertex_pool pool; /* without its scores */
} start_pool;

typedef struct plan_request {
    const row_set *rows;      /* it must outlive the plan */
    const dipol_model *model; /* for bounds; NULL for solves */
    start_pool starts;
    bool pivots;
} plan_request;

/* A product with a matrix in float64: a dense one, a sparse one, or one through the factor. */
typedef struct linear_map {
    row_form form;
    size_t inputs, outputs;
    const double *dense; /* [outputs][inputs] */
    sparse entries;
    node_map nodes;
} linear_map;

typedef struct device_plan {
    device_memory memory;
    plan_request of;
    batch_task task; /* its flat parts */

    flat_solve factor;
    linear_map moving; /* picks the inputs of `shifts` from the parameters, if it has outputs */
    linear_map shifts;
    linear_map transposed; /* A'y */
    linear_map bus_prices; /* from y */
    linear_map angles;     /* from the injections */
    device_predictor predictor;

    arena host;
    const flat_relief *reliefs; /* a copy on the host */
} device_plan;

/* Call plan_free in any case. */
dipol_status plan_create(const work_queue *queue, const plan_request *request, device_plan *out,
                         dipol_error *error);
void plan_free(device_plan *self);

/* Its steps. Failure shows in the plan's memory. */
/* plan_program.c */
void upload_program(device_plan *self);
sparse upload_slack_rows(device_memory *memory, const row_set *rows);
/* plan_maps.c */
void upload_maps(device_plan *self);
/* A map through the plan's factor. It takes the feed's entries, by node, and the reads. */
linear_map upload_node_map(device_plan *self, triplet_list *feed, size_t inputs,
                           const difference *reads, size_t outputs);
/* Adds what an input of that weight feeds into two nodes. */
void add_feed(device_plan *self, triplet_list *feed, difference into, size_t input, double weight);
/* plan_gradient.c. A device has no gradient through derived limits or entries that vary. */
void upload_dependents(device_plan *self);
bool device_differentiates(const dipol_problem *problem);
/* plan_simplex.c */
void upload_pool(device_plan *self);
void upload_simplex(device_plan *self);

/* plan_grid.c, the one file here that knows a grid. */
void upload_grid(device_plan *self);
void upload_grid_dependents(device_plan *self);
/* A relief column's entry in a row. */
double relief_entry(const dipol_problem *problem, const written_row *row, flat_relief column);
/* Whether a device has the certificate of this problem's solves. */
bool device_certifies(const dipol_problem *problem);
row_id row_of_branch(size_t branch);

#endif

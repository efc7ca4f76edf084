/* The kernels, and what each takes. They are in kernels/, written once for every back end. This
 * header is also read as CUDA C++. */
#ifndef DIPOL_DEVICE_TASKS_H
#define DIPOL_DEVICE_TASKS_H

#include "device/flat.h"

enum {
    BLOCK_ELEMENTS = 1024, /* an element-wise kernel gives each block this many */
    MOST_BASIS = 256,      /* a scenario with more active rows is left to the CPU */
    MOST_BATCH_TILES = 8,  /* of an update in training */
};

/* What the kernels have found of a scenario. */
enum {
    IS_WRONG = 1 << 0,   /* a value that its parameter cannot take */
    IS_CROSSED = 1 << 1, /* a lower limit above its upper one */
    HAS_OUTAGE = 1 << 2, /* a branch is out, or the matrix is otherwise its own */
    IS_FAR = 1 << 3,     /* from the training data */
    NO_PIVOT = 1 << 4,   /* the kept rows seem infeasible */
    GAVE_UP = 1 << 5,
    HAS_RAY = 1 << 6,      /* its y is a ray, so costs count as 0 */
    NEEDS_PRICES = 1 << 7, /* y alone does not show that no bus sheds or spills */
    NEEDS_RELIEF = 1 << 8, /* some bus would */
    BREAKS_ROWS = 1 << 9,  /* its point breaks a branch's limit */
    FOR_THE_CPU = 1 << 10,
};

typedef struct scenario_state {
    int32_t flags, vertex, pivots, uses_relief;
    double size, offset, offset_size; /* as in a tile */
    double extent_sum, cost_size;     /* as in a lagrangian */
    double price_error;               /* of its bus prices */
    double price_sum;                 /* the sum of |y| */
    double bound;                     /* of the y that was last evaluated */
    double margin;                    /* that was taken off it */
    double kept_bound;                /* and of the one before */
    double demand, injected;          /* the second is the sum of all magnitudes */
} scenario_state;

/* Most kernels take this, with a block of threads for each scenario. Arrays are [batch][.]. */
typedef struct batch_task {
    flat_program program;
    flat_grid grid;
    flat_dependents dependents;
    flat_pool pool;
    flat_simplex simplex;
    const float *near_centre, *near_gain; /* or NULL */

    int count;
    int intact;  /* see scenario_source */
    int solving; /* and not bounding */
    double gap;
    int finishes; /* suspect bounds go to the CPU */
    double most_indicator, least_bound, loose_margin, weight_of_slackness;

    scenario_state *state;
    const double *values; /* [parameters] */
    double *record;
    float *record32; /* [record_size], of which the first `narrowed` are written */
    int narrowed;
    uint8_t *absent;       /* [kept rows]: the scenario's program lacks the row */
    const float *scores;   /* [the pool] */
    double *y, *kept_y;    /* [kept rows]; the second goes with `kept_bound`, or is NULL */
    const float *gradient; /* [3 kept rows]: what the last learned step read; or NULL */
    double *aty;           /* [simplex.first_relief, or the listed columns] */
    int aty_stride;
    double *bus_prices, *injections, *angles; /* [buses] */

    /* For the pivots. */
    double *start_y, *partial; /* [simplex.rows] */
    double *x;                 /* [simplex.columns] */
    int blocks;
    double *scratch;   /* [blocks][simplex_scratch] */
    int32_t *bases;    /* [1 + 2 simplex.most]: its size, its rows, its columns; or NULL */
    int32_t *breaches; /* [branches], for the whole batch: how many points break each limit */

    dipol_results out; /* its arrays alone, for this batch */
} batch_task;

/* How many doubles a block of the pivots works in. */
static inline size_t simplex_scratch(const flat_simplex *a)
{
    const size_t most = (size_t)a->most, columns = (size_t)a->columns, rows = (size_t)a->rows;
    return most * most + 6 * (most + columns) + 2 * columns + 4 * rows;
}

typedef struct draw_task {
    flat_program program;
    uint64_t seed, first;
    double load_range[2], noise;
    int fused; /* the host's compiler fuses a * b + c */
    double *values;
} draw_task;

/* Rows [count][width] of 32-bit words. Row i is read at from_rows[i] and written at to_rows[i], or
 * at i for NULL. Without `from` they are cleared. */
typedef struct copy_task {
    int count, width;
    const uint32_t *from;
    uint32_t *to;
    size_t from_stride, to_stride;
    const int32_t *from_rows, *to_rows;
} copy_task;

typedef struct widen_task {
    int count;
    const float *from;
    double *to;
} widen_task;

/* out [count][matrix.rows] = the matrix times in [count][in_stride]. Entries with a tag are
 * read from `varying`. The three arrays are all of one type. */
typedef struct sparse_task {
    sparse matrix;
    dipol_type type;
    int count, in_stride, varying_stride;
    const void *in, *varying;
    void *out;
} sparse_task;

/* A block takes GROUP scenarios, unless none of them has a flag of `only`, where that is not 0. */
typedef struct map_task {
    node_map map;
    int count, in_stride, out_stride, only;
    const scenario_state *state;
    const double *in;
    double *out;
    double *nodes; /* [groups][nodes][GROUP] */
} map_task;

/* out [count][out_stride] = (in [count][in_stride] - centre) * gain, over `width` entries. */
typedef struct normalise_task {
    int count, width, in_stride, out_stride;
    const float *in, *centre, *gain;
    float *out;
} normalise_task;

/* A hidden layer's values [count][width], and the gradient in them. */
typedef struct layer_task {
    int count, width, softplus;
    const float *bias;
    float *values, *delta;
} layer_task;

/* From a network's last product to y. Arrays are [count][.]. */
typedef struct output_task {
    flat_predictor model;
    int count, outputs, inputs, bypasses;
    const float *product, *bias, *scale;
    const float *input, *bypass_gain;
    const float *base; /* [3 rows], or NULL for the model's centre */
    float *y;
    float *zl; /* [columns + rows], or NULL */
} output_task;

/* The S3L gradient at y, or a step of DC3's correction. Arrays are [count][.]. */
typedef struct dual_task {
    flat_predictor model;
    int count;
    const float *record;
    float *y, *prices, *x, *activity;
    int x_stride;
    float mu;
    float *gradient; /* [gradient_stride] */
    int gradient_stride;
    const float *gain;    /* [rows]: a factor on the gradient; or NULL */
    float *zl, *velocity; /* [columns + rows] and [columns + 2 rows] */
    float step_size, momentum;
    int is_last;
} dual_task;

/* out [TILE * tile_count][width] from tiles [.][width][TILE]. */
typedef struct gather_task {
    int width, tile_count;
    size_t tiles[MOST_BATCH_TILES];
    const float *from;
    float *out;
} gather_task;

/* out [width] = the sum over the batch of a [count][width], times b [count][b_stride] if any. */
typedef struct column_sum_task {
    int count, width, b_stride;
    const float *a, *b;
    float *out;
} column_sum_task;

/* A block takes `length` of the `count` weights. With a `usual` size that is not 0, they are a row
 * of `inputs` weights, whose rate is in proportion to their size, within the two limits. */
typedef struct adam_task {
    adam_step step;
    int count, length, inputs;
    float usual, slowest, fastest;
    const float *gradient;
    float *first, *second, *weights;
} adam_task;

#define DEVICE_KERNELS(X)                                                                          \
    X(copy_rows, copy_task)                                                                        \
    X(widen_values, widen_task)                                                                    \
    X(sparse_product, sparse_task)                                                                 \
    X(run_map, map_task)                                                                           \
    X(draw_samples, draw_task)                                                                     \
    X(load_scenarios, batch_task)                                                                  \
    X(choose_vertex, batch_task)                                                                   \
    X(take_vertex, batch_task)                                                                     \
    X(admit_duals, batch_task)                                                                     \
    X(evaluate_duals, batch_task)                                                                  \
    X(serve_bound, batch_task)                                                                     \
    X(factor_vertices, batch_task)                                                                 \
    X(price_vertex, batch_task)                                                                    \
    X(rest_columns, batch_task)                                                                    \
    X(take_pivots, batch_task)                                                                     \
    X(inject_point, batch_task)                                                                    \
    X(certify_claim, batch_task)                                                                   \
    X(write_details, batch_task)                                                                   \
    X(write_derivatives, batch_task)                                                               \
    X(normalise_inputs, normalise_task)                                                            \
    X(activate_layer, layer_task)                                                                  \
    X(take_outputs, output_task)                                                                   \
    X(find_barrier_points, dual_task)                                                              \
    X(find_dual_gradient, dual_task)                                                               \
    X(correct_multipliers, dual_task)                                                              \
    X(correct_duals, dual_task)                                                                    \
    X(gather_tiles, gather_task)                                                                   \
    X(apply_slopes, layer_task)                                                                    \
    X(sum_columns, column_sum_task)                                                                \
    X(step_weights, adam_task)

#define KERNEL_ID(name, task) KERNEL_##name,
typedef enum kernel_id { DEVICE_KERNELS(KERNEL_ID) KERNEL_COUNT } kernel_id;

#endif

/* The inner loops, as one table of functions per instruction set. Kernels allocate nothing.
 *
 * Scenarios lie across vector lanes: an array [rows][TILE] holds one quantity of TILE scenarios in
 * each row. Sparse solves take GROUP scenarios at a time, which keeps a large grid in the cache. */
#ifndef DIPOL_KERNELS_KERNELS_H
#define DIPOL_KERNELS_KERNELS_H

#include "base/error.h"
#include "kernels/outages.h"
#include "kernels/simplex32.h"
#include "kernels/stage.h"

#include <stdbool.h>

enum {
    TILE = 32,
    GROUP = 8,
    PAD = 16,         /* the columns of a dense product come in multiples of this many floats */
    RATIO_BLOCK = 32, /* ratios are searched by the minima of blocks this long */
};

/* c = start + a b, where a(i, k) = a[i * a_row + k * a_inner]. */
#define PRODUCT_OF(real)                                                                           \
    struct {                                                                                       \
        size_t rows, columns, inner; /* `columns` fills whole cache lines */                       \
        const real *a;                                                                             \
        size_t a_row, a_inner;                                                                     \
        const real *b; /* [inner][b_row] */                                                        \
        size_t b_row;                                                                              \
        real *c; /* [rows][c_row] */                                                               \
        size_t c_row;                                                                              \
        const real *bias; /* [rows] to start from, or NULL */                                      \
        bool accumulate;  /* start from c */                                                       \
        bool rectify;     /* end with max(c, 0) */                                                 \
    }
typedef PRODUCT_OF(float) product32;
typedef PRODUCT_OF(double) product64;

/* A quantity that is either [count][TILE] or, where all scenarios share it, [count]. */
#define LANES_OF(real)                                                                             \
    struct {                                                                                       \
        const real *values;                                                                        \
        bool varies;                                                                               \
    }
typedef LANES_OF(float) lanes32;
typedef LANES_OF(double) lanes64;

/* Variables with the cost c x + q x^2 / 2 on [lower, upper]. */
#define BOXES_OF(real, lanes)                                                                      \
    struct {                                                                                       \
        size_t count;                                                                              \
        lanes cost, lower, upper;                                                                  \
        lanes curvature; /* q; its values are NULL for none */                                     \
    }
typedef BOXES_OF(float, lanes32) boxes32;
typedef BOXES_OF(double, lanes64) boxes64;

/* Compressed sparse rows. An entry whose `tag` is not negative differs between scenarios, and
 * takes its value from that row of a [.][TILE] array. */
typedef struct sparse {
    size_t rows;
    int32_t *start; /* [rows + 1] */
    int32_t *index; /* [entries] */
    double *value;  /* [entries] */
    int32_t *tag;   /* [entries], or NULL if no entry varies */
} sparse;

/* A dense matrix, some of whose rows are 0 but in one column. */
typedef struct dense_rows {
    size_t rows;
    const double *transposed; /* [columns][rows] */
    size_t full_count, count;
    /* [count]: the full rows, then the others by their column. A row of zeros may be left out. */
    const struct dense_row {
        uint32_t row, column;
    } * order;
} dense_rows;

/* nodes[to] += factor * nodes[from], or in a scaling, nodes[to] *= factor. */
typedef struct elimination {
    int32_t to, from;
    double factor;
} elimination;

/* Sums nodes[to] = factor * nodes[from] + ..., in runs of sums that have one number of terms, so
 * that the loops are predictable. Nodes are given by their offsets in bytes. */
typedef struct sweep {
    size_t run_count;
    struct sweep_run {
        uint32_t terms, sums;
    } * runs;
    uint32_t *offsets; /* for each sum: to, then each from */
    double *factors;
    size_t sum_count; /* in all runs */
} sweep;

/* A row is inside its limits where |nodes[plus] - nodes[minus] - centre| <= radius. */
typedef struct window {
    uint32_t plus, minus; /* offsets in bytes */
    double centre, radius;
} window;

/* gain * (nodes[plus] - nodes[minus]) */
typedef struct difference {
    int32_t plus, minus;
    double gain;
} difference;

/* Where a bus has its right-hand side before a solve, and its angle after one. */
typedef struct bus_nodes {
    int32_t node, angle_node;
} bus_nodes;

/* A contingency, as it bears on one branch; see grid/security.h. */
typedef struct weighed_pair {
    int32_t contingency;
    float weight; /* rounded up */
    /* In the intact grid, the loss of one branch k moves the flow by factor * f_k, give or take
     * uncertainty * |f_k|. For several branches, k is -1. */
    int32_t lost;
    float uncertainty;
    double factor;
    size_t first_share;
} weighed_pair;

/* One branch in GROUP scenarios. Arrays are [GROUP]. */
typedef struct pair_test {
    const double *flows; /* [branches][GROUP] */
    const double *flow;  /* its own */
    const double *rho;
    double most[GROUP]; /* what |flow| may come to */
} pair_test;

typedef struct affine_term {
    float weight;
    uint32_t offset; /* of the row that it weighs, in floats */
} affine_term;

/* Sparse affine functions of the rows of a [.][TILE] array. Their terms follow each other, in
 * pairs. */
typedef struct affine_set {
    size_t count;
    struct affine_function {
        float constant;
        uint32_t pairs;
        int32_t number;
    } * functions;
    affine_term *terms;
} affine_set;

/* GROUP scenarios to be turned from rows into lanes. */
typedef struct scenario_group {
    const void *rows[GROUP]; /* each [width] */
    dipol_type type;
    size_t width;
    const int32_t *node; /* [width]: where each parameter goes */
    size_t summed;       /* how many leading parameters to add up */
} scenario_group;

/* The vectors v with |v - centre - t * slope| <= radius in every entry, for a given t. */
typedef struct sheared_box {
    size_t count;
    float *centre, *slope, *radius; /* [count] */
} sheared_box;

/* One scenario's columns for the methods. Arrays are [length]. */
typedef struct column_boxes {
    size_t length;
    const double *cost, *lower, *upper;
    double *box_lower, *box_upper;
} column_boxes;

/* Memory that a kernel asks the cache for while it works, because the next one will read it. */
typedef struct lookahead {
    const char *bytes;
    size_t size;
} lookahead;

/* A derived limit is widened by this share of its row's terms, and by this much. That is far more
 * than rounding, so no feasible point touches it and the optimal duals stay the problem's. */
#define DERIVED_WIDENING 1e-5
#define DERIVED_SLACK 1e-9

typedef struct adam_step {
    float rate, decay1, decay2, epsilon, gradient_scale;
} adam_step;

typedef struct kernel_table kernel_table;

/* A GPU's kernels read the types above, as C++, which cannot name a member after a type. */
#ifndef __cplusplus
struct kernel_table {
    const char *name;

    /* -- Products -- */
    void (*product32)(const product32 *p);
    void (*product64)(const product64 *p);
    /* out [matrix->rows][TILE] = A in, or |A| in. `varying` holds the entries with a tag. */
    void (*sparse32)(const sparse *matrix, const float *varying, bool absolute, const float *in,
                     float *out);
    void (*sparse64)(const sparse *matrix, const double *varying, bool absolute, const double *in,
                     double *out);

    /* -- Completion, on aty = A'y [count][TILE] and so z = c - aty -- */
    /* total [TILE] += the sum over the boxes of the least z x + q x^2 / 2. */
    void (*complete)(const boxes64 *boxes, const double *aty, double *total);
    /* The same from y [rows][TILE], with scratch [rows][TILE], for at least `lanes` lanes. */
    void (*complete_dense)(const boxes64 *boxes, const dense_rows *matrix, const double *y,
                           size_t lanes, uint32_t *scratch, double *total);
    /* With r = max(|lower|, |upper|): extent [count][TILE] = r unless NULL, extent_sum [TILE] = its
     * sum, and cost_size [TILE] = the sum of (|c| + q r) r. */
    void (*measure_boxes)(const boxes64 *boxes, double *extent, double *extent_sum,
                          double *cost_size);
    /* x [count][TILE] = the minimiser with the barrier mu >= 0. x may be `aty`. */
    void (*barrier_points)(const boxes32 *boxes, const float *aty, float mu, float *x);
    /* total [TILE] += sum of min(lower y, upper y) + shift y, and margin += sum of weight |y|, in
     * at least the first `lanes` lanes. */
    void (*row_terms)(size_t count, size_t lanes, const double *lower, const double *upper,
                      const double *shift, const double *weight, const double *y, double *total,
                      double *margin);
    /* Tightens the open sides of lower and upper [.][TILE] from sign * (row x) <= limit [TILE].
     * `open` [columns] has 1 for a lower and 2 for an upper limit that the problem leaves open. */
    void (*derive_limits)(const sparse *matrix, size_t row, double sign, const double *varying,
                          const double *limit, const uint8_t *open, double *lower, double *upper);

    /* -- Sparse solves, on nodes [.][GROUP] -- */
    void (*clear)(const int32_t *which, size_t count, double *nodes);
    /* Also gives sum [GROUP] of the leading parameters, and size [GROUP] = the sum of all |.|. */
    void (*scatter)(const scenario_group *group, double *nodes, double *sum, double *size);
    void (*sweep)(const sweep *sums, double *nodes, lookahead next);
    void (*eliminate)(const elimination *steps, size_t count, double *nodes);
    void (*scale)(const elimination *steps, size_t count, double *nodes);
    /* out [count][stride] = the differences. */
    void (*read_differences)(const difference *differences, size_t count, const double *nodes,
                             double *out, size_t stride);
    /* The transpose: adds gain * in [count][stride] at plus, and takes it away at minus. */
    void (*feed_differences)(const difference *differences, size_t count, const double *in,
                             size_t stride, double *nodes);
    /* The same from in [count][GROUP], where few nodes stand at minus and none of those at plus.
     * size [GROUP] receives the sum of |in|. */
    void (*feed_columns)(const difference *differences, size_t count, const double *in,
                         double *nodes, double *size);
    /* Adds to each bus's node of `residual` the sum over its links of value * (the far bus's angle
     * - its own), in twice the working precision. A link's `tag` is its far bus. size [GROUP]
     * receives the largest sum of the terms' magnitudes at any bus. */
    void (*add_inflows)(const sparse *links, const bus_nodes *buses, const double *angles,
                        double *residual, double *size);
    /* least and most [GROUP] = the range of 0 and values [count][GROUP]. */
    void (*find_range)(const double *values, size_t count, double *least, double *most);
    /* total [GROUP] += the sum of |values| [count][GROUP]. */
    void (*add_sizes)(const double *values, size_t count, double *total);
    /* total [GROUP] += the sum of weights [count] times |values| [count][GROUP]. */
    void (*weigh_sizes)(const double *values, const double *weights, size_t count, double *total);
    /* most [GROUP] = the largest of weights [count] times |values| [count][GROUP], or 0. */
    void (*largest_weighed)(const double *values, const double *weights, size_t count,
                            double *most);
    /* Lists the rows of values [count][GROUP] in which |value| + factors [GROUP] * weights [count]
     * is not within limits [count] in some lane, and returns their number. lanes [count] receives
     * a bit for each such lane. */
    size_t (*find_near_limits)(const double *values, const double *weights, const double *limits,
                               size_t count, const double *factors, int32_t *rows, uint8_t *lanes);
    /* Passes over the pairs [count], heaviest first, that keep every lane within `most` by their
     * weight or by their factor. Returns the place of the first other one and sets its *lanes, or
     * returns `count`. */
    size_t (*find_unsafe_pair)(const weighed_pair *pairs, size_t count, const pair_test *test,
                               unsigned *lanes);
    /* per_flow [removed + 2][branches] = v / pivot, 1 / pivot, and a bound on the errors of both.
     */
    void (*lose_singles)(const single_losses *task, double *per_flow);
    /* out [count] = (|values| + errors) * sizes. Returns the largest, or 0. */
    double (*largest_product)(const double *values, const double *errors, const double *sizes,
                              size_t count, double *out);
    /* sums [count] += (|values| + errors) * size */
    void (*add_products)(const double *values, const double *errors, double size, size_t count,
                         double *sums);
    /* Lists the windows that some lane is not inside, and returns their number. */
    size_t (*find_outside_windows)(const window *windows, size_t count, const double *nodes,
                                   int32_t *found);

    /* -- Along the rows of GROUP scenarios -- */
    /* out [count][GROUP] = the products of weights[i] [group->width] with each scenario, and size
     * [GROUP] = the sum of its |values|. `count` is at least 1. */
    void (*weigh_scenarios)(const scenario_group *group, const double *const *weights, size_t count,
                            double *out, double *size);
    /* A bit for each lane whose scenario is outside the box for its t [GROUP], as float32 sees it.
     * strays [GROUP][the box's count, padded to PAD] receives each v - centre - t * slope. */
    unsigned (*outside_box)(const scenario_group *group, const sheared_box *box, const float *t,
                            float *strays);
    /* out [count][GROUP] = the products of weights[i] [length] with each of strays [GROUP][length].
     * PAD divides the length. */
    void (*weigh_strays)(const float *strays, size_t length, const float *const *weights,
                         size_t count, float *out);
    /* out[lane] [count] = that lane of in [count][TILE], for GROUP lanes. */
    void (*spread_lanes)(const double *in, size_t count, double *const *out);

    /* -- Networks -- */
    void (*narrow)(const double *in, size_t count, float *out);
    void (*widen)(const float *in, size_t count, double *out);
    /* out [count][stride] = (in [count][TILE] - centre) * gain. A gain of 0 silences infinity. */
    void (*normalise)(const float *in, size_t count, const float *centre, const float *gain,
                      float *out, size_t stride);
    /* most [TILE] = the largest |in - centre| * gain over the rows of in [count][TILE]. */
    void (*farthest)(const float *in, size_t count, const float *centre, const float *gain,
                     float *most);
    /* y [count][TILE] = base + scale * out [count][stride], 0 where that is not finite, and then
     * within [least, most]. */
    void (*outputs)(const float *out, size_t stride, size_t count, lanes32 base, const float *scale,
                    const float *least, const float *most, float *y);
    /* Zeroes the gradient [count][TILE] where it points out of [least, most] from y. */
    void (*project)(const float *y, size_t count, const float *least, const float *most,
                    float *gradient);
    /* out += gain [count] times in, row by row; both are [count][lanes]. */
    void (*add_scaled)(const float *in, const float *gain, size_t count, size_t lanes, float *out);
    void (*softplus)(float *values, size_t count);
    /* delta *= the slope of the activation that gave `values`. */
    void (*softplus_slope)(const float *values, size_t count, float *delta);
    void (*rectifier_slope)(const float *values, size_t count, float *delta);
    /* out [columns][out_row] = the transpose of in [rows][columns]; 8 divides both. */
    void (*transpose)(const float *in, size_t rows, size_t columns, float *out, size_t out_row);
    /* out [count] = the sum along each row of a * b, or of a; both are [count][lanes]. */
    void (*row_sums)(const float *a, const float *b, size_t count, size_t lanes, float *out);
    /* One step of Adam, on the sum of `shards` gradients that lie `stride` apart. */
    void (*adam)(const adam_step *step, const float *gradients, size_t shards, size_t stride,
                 size_t count, float *first, float *second, float *weights);
    /* best [TILE] = the number of the first function that is largest on in [.][TILE]. Beyond
     * the first `lanes`, it may be that of any function. */
    void (*best_affine)(const affine_set *set, const float *in, size_t lanes, int32_t *best);

    /* -- The simplex method, on one scenario. Arrays are padded to multiples of 8. -- */
    /* out [length] = start (or 0) + the sum of weights[i] * rows[i]. */
    void (*combine)(const double *start, const double *const *rows, const double *weights,
                    size_t count, size_t length, double *out);
    /* out [count] = rows[i] . x */
    void (*dots)(const double *const *rows, size_t count, const double *x, size_t length,
                 double *out);
    /* a . x; *size receives |a| . |x| */
    double (*dot_and_size)(const double *a, const double *x, size_t length, double *size);
    /* Whether lower <= x <= upper throughout. */
    bool (*within)(const double *x, const double *lower, const double *upper, size_t length);
    /* rows[i] -= weights[i] * pivot */
    void (*rank_one)(double *const *rows, const double *weights, size_t count, const double *pivot,
                     size_t length);
    /* ratio = max(z / alpha, 0) where side * alpha * width > tiny, else infinity, and minima = the
     * least of each RATIO_BLOCK, which divides `length`. */
    void (*ratios)(const double *z, const double *alpha, const double *side, const double *width,
                   size_t length, double tiny, double *ratio, double *minima);
    void (*block_minima)(const double *ratio, size_t length, double *minima);
    /* Makes the first of the least ratios infinite and returns its position, or SIZE_MAX if all
     * are. `minima` is padded with infinity to a multiple of GROUP, and is kept up to date. */
    size_t (*take_least)(double *ratio, double *minima, size_t length, double *least);
    /* Lists the x [count] that lie more than `slack` outside their limits, and returns their
     * number. `found` needs room for one more. */
    size_t (*find_outside)(const double *x, const double *lower, const double *upper, size_t count,
                           double slack, int32_t *found);
    /* Puts each variable on the limit that z favours: side = 1 at lower, -1 at upper, 0
     * if fixed. */
    void (*rest_on_limits)(const double *z, const double *lower, const double *upper, size_t length,
                           double *side, double *x);
    /* Cuts the limits down to boxes that reach at most `widest` from 0 or from their other limit.
     * Returns the sum of r = max(|box_lower|, |box_upper|); *cost_size receives that of |cost| r.
     */
    double (*make_boxes)(const column_boxes *columns, double widest, double *cost_size);
    /* out = the boxes' lower limits, upper limits and widths, and
     * cost + nudges * (|cost| + least). */
    void (*nudge_columns)(const column_boxes *columns, const double *nudges, double least,
                          double *const out[4]);
    /* out = constant + factor * |values| */
    void (*scale_sizes)(const double *values, size_t length, double constant, double factor,
                        double *out);
    /* A lower bound on the sum over j of the least (g_j + e) d + q_j d^2 / 2, for |e| <= error[j]
     * and x_j + d within [lower_j, upper_j]. Towards an infinite limit, a slope within `leeway`
     * counts as 0. */
    double (*descent)(const double *g, const double *error, const double *curvature,
                      const double *x, const double *lower, const double *upper, size_t length,
                      double leeway);

    /* -- The float32 simplex method; see simplex32.h -- */
    /* Makes a basis of those rows and columns, or of as many as are independent. */
    void (*simplex32_factor)(simplex32_state *state, const int32_t *rows, size_t row_count,
                             const int32_t *columns, size_t column_count);
    /* Sets z, the columns' room and `partial` from the costs, for a shift of 0. */
    void (*simplex32_price)(simplex32_state *state);
    /* Sets the columns' z and room alone, from y. */
    void (*simplex32_rest)(simplex32_state *state);
    /* Chooses what leaves, and returns its distance from its limit. */
    float (*simplex32_choose)(simplex32_state *state);
    /* Returns false if nothing can enter. */
    bool (*simplex32_pivot)(simplex32_state *state);

    /* -- The interior point method; see stage.h -- */
    /* out [rows] = A x + B w without the parked columns, and out [columns] = A'y. */
    void (*stage_times)(const stage_system *stage, const double *x, double *out);
    void (*stage_transposed)(const stage_system *stage, const double *y, double *out);
    /* Takes the step and sets the slopes. Leaves in scratch [loose_columns] the least by which a
     * lane's slope presses each against its limit. Returns the largest |y|. */
    double (*stage_move)(const stage_system *stage, newton_step step, double *scratch);
    /* Eliminates the own rows. */
    void (*stage_factor)(const stage_system *stage, double softness, double *scratch);
    /* Leaves in the links' dy what the stage adds to their right-hand sides. A target of 0 is the
     * affine direction. */
    void (*stage_aim)(const stage_system *stage, newton_aim aim, double *scratch);
    /* Completes the direction from the links' dy. */
    direction_sums (*stage_direction)(const stage_system *stage, bool is_affine, double *scratch);
    /* Leaves the Schur complement in the other rows of matrix [size][stride]. */
    void (*front_factor)(const front *factor, double *matrix);
    /* The two halves of a solve on values [stride], which are 0 beyond the size. Between them, the
     * entries after the pivots are solved for elsewhere. */
    void (*front_forward)(const front *factor, double *values);
    void (*front_backward)(const front *factor, double *values);
};
#endif

/* The best table that this processor runs, or the one that DIPOL_ISA names. */
dipol_status kernels_choose(const kernel_table **table, dipol_error *error);

/* The tables that this processor runs, best first, and NULL past the last. */
const kernel_table *kernels_available(size_t index);

#endif

/* The rows that a solve works on, and one scenario's data on them. A row's place is its slot. */
#ifndef DIPOL_SOLVE_WORKING_SET_H
#define DIPOL_SOLVE_WORKING_SET_H

#include "problem/tile.h"

/* Arrays over columns are padded with zeros to a multiple of RATIO_BLOCK, and those over slots to
 * at least that much past the problem's rows. */
typedef struct instance {
    double *cost, *lower, *upper; /* [columns] */
    double *entries;              /* of the problem's own matrix */
    double *shift;                /* [slots] */
    double reach_sum;             /* the sum of max(|lower|, |upper|) */
    double cost_size;             /* the sum of |cost| max(|lower|, |upper|) */
} instance;

typedef struct working_set {
    const dipol_problem *problem;
    const row_set *kept; /* the first slots, which stay */
    size_t count;
    size_t padded_columns, padded_rows;
    int32_t *rows;           /* [slots] */
    int32_t *slot_of;        /* [problem->rows], or -1 */
    uint64_t resets;         /* how often added rows were dropped */
    const double *curvature; /* padded, or NULL */

    /* A factored matrix is written out both ways. Rows that were added once are remembered. */
    dense_row *dense;    /* [slots] */
    const double **list; /* scratch: [slots] */
    double *by_column;   /* [columns][capacity] */
    size_t capacity;
    arena column_memory, row_memory;
    dense_row *remembered; /* [problem->rows] */
    size_t remembered_count;

    sparse transposed; /* of an explicit matrix; `source` is the entry's place in that */
} working_set;

/* Failure shows in `memory`. Call working_set_release in any case. */
void working_set_create(const row_set *kept, arena *memory, working_set *out);
void working_set_release(working_set *set);

/* Drops the added rows. */
void working_set_reset(working_set *set);
/* Adds rows that it lacks. Memory grows only when the set is larger than it has ever been. Both
 * scratch arrays are [node_count][GROUP]. */
dipol_status working_set_add(working_set *set, const int32_t *rows, size_t count, double *nodes,
                             double *spare, dipol_error *error);

/* Makes an instance that holds the problem as the tile's first lane has it. */
void instance_create(const working_set *set, const tile *nominal, arena *memory, instance *out);
/* Sets the sums from the first `columns` costs and limits. */
void instance_measure(instance *self, size_t columns);
/* Takes over what varies, and the shifts of the kept rows. */
void instance_load(instance *self, const tile *scenarios, size_t lane);

/* out [columns] = start (or 0) + the sum of weights[i] * row slots[i]. */
void working_set_combine(const working_set *set, const instance *data, const double *start,
                         const int32_t *slots, const double *weights, size_t count, double *out);
/* out [slots] = A x */
void working_set_times(const working_set *set, const instance *data, const double *x, double *out);
/* A column over the slots, in `buffer` [slots] or elsewhere. Its padding is finite. */
const double *working_set_column(const working_set *set, const instance *data, size_t column,
                                 double *buffer);
/* A slot's limits on A x. An open side is closed beyond anything that the columns can reach, and
 * `reach` receives how far that is. */
void working_set_limits(const working_set *set, const instance *data, size_t slot, double *lower,
                        double *upper, double *reach);

#endif

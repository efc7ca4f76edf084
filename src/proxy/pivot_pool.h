/* A model's pool, made ready for the float32 pivots of kernels/simplex32.h. Nothing here is
 * trusted. */
#ifndef DIPOL_PROXY_PIVOT_POOL_H
#define DIPOL_PROXY_PIVOT_POOL_H

#include "proxy/model.h"
#include "verify/tile.h"

/* It stands for a limit that is further, or that is not there. */
#define SIMPLEX32_FAR 1e6F

/* A kept row with one entry, as limits on its column; see solve/singletons.h. */
typedef struct simplex32_singleton {
    int32_t row, column;
    float per_entry;
    bool repeats; /* an earlier one has the same column */
} simplex32_singleton;

/* A vertex as a simplex32_state has it. */
typedef struct simplex32_vertex {
    size_t size;
    bool is_whole; /* it has all of the pool's basis, and so the same y */
    int32_t *active, *basic;
    float *inverse; /* [size][size, padded] */
    /* Where the columns are the same in every scenario; for the limits in the file. */
    float *partial, *y;
    int8_t *singleton_sides; /* [singletons]: its column is low for 1, high for -1, basic for 0 */
} simplex32_vertex;

/* Its rows are the kept ones but for the singletons, scaled to entries up to 1. Its columns are the
 * listed ones, then the slacks of soft rows. */
typedef struct pivot_pool {
    const dipol_model *model;
    simplex32_matrix a;
    size_t row_count, singleton_count;
    int32_t *kept_row;            /* [row_count]: the place among the kept rows */
    float *scale;                 /* [row_count] */
    float *row_lower, *row_upper; /* [a.rows] */
    simplex32_singleton *singletons;
    float *field[FIELD_CURVATURE];  /* [a.columns]: costs and limits in the file */
    float *folded[FIELD_CURVATURE]; /* the same, with the singletons' limits as written */
    float usual_cost;               /* the mean size of a listed column's */
    simplex32_vertex *vertices;     /* [the pool] */
} pivot_pool;

/* Whether the model has a pool of bases on written rows, of a size that suits the method. */
bool pivot_pool_suits(const dipol_model *model);
/* Failure shows in `memory`. */
const pivot_pool *pivot_pool_create(const dipol_model *model, int threads, arena *memory);
/* A state on the columns in the file. Failure shows in `memory`. */
void simplex32_state_create(const pivot_pool *pool, arena *memory, simplex32_state *out);

/* What the arrays of a vertex of this size take. They lie together, from `active` on. */
static inline size_t simplex32_vertex_bytes(const pivot_pool *pool, size_t size)
{
    const size_t padded = round_up(size, PAD);
    return 2 * padded * sizeof(int32_t) + ((size + 1) * padded + pool->a.rows) * sizeof(float) +
           pool->singleton_count;
}

/* The limits that a singleton gives its column. */
static inline void singleton_limits(const pivot_pool *pool, const simplex32_singleton *one,
                                    double shift, float *low, float *high)
{
    const row_set *kept = pool->model->kept;
    const float a = (float)(kept->lower[one->row] + shift) * one->per_entry;
    const float b = (float)(kept->upper[one->row] + shift) * one->per_entry;
    *low = MIN(a, b);
    *high = MAX(a, b);
}

#endif

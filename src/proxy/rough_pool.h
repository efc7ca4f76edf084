/* A model's pool, made ready for the rough pivots of kernels/rough.h. Nothing here is trusted. */
#ifndef DIPOL_PROXY_ROUGH_POOL_H
#define DIPOL_PROXY_ROUGH_POOL_H

#include "proxy/model.h"
#include "verify/tile.h"

/* It stands for a limit that is further, or that is not there. */
#define ROUGH_FAR 1e6F

/* A kept row with one entry, as limits on its column; see solve/singletons.h. */
typedef struct rough_singleton {
    int32_t row, column;
    float per_entry;
    bool repeats; /* an earlier one has the same column */
} rough_singleton;

/* A vertex as a rough_state has it. */
typedef struct rough_vertex {
    size_t size;
    bool is_whole; /* it has all of the pool's basis, and so the same y */
    int32_t *active, *basic;
    float *inverse; /* [size][size, padded] */
    /* Where the columns are the same in every scenario; for the limits in the file. */
    float *partial, *y;
    int8_t *singleton_sides; /* [singletons]: its column is low for 1, high for -1, basic for 0 */
} rough_vertex;

/* Its rows are the kept ones but for the singletons, scaled to entries up to 1. Its columns are the
 * listed ones, then the slacks of soft rows. */
typedef struct rough_pool {
    const dipol_model *model;
    rough_matrix a;
    size_t row_count, singleton_count;
    int32_t *kept_row;            /* [row_count]: the place among the kept rows */
    float *scale;                 /* [row_count] */
    float *row_lower, *row_upper; /* [a.rows] */
    rough_singleton *singletons;
    float *field[FIELD_CURVATURE];  /* [a.columns]: costs and limits in the file */
    float *folded[FIELD_CURVATURE]; /* the same, with the singletons' limits as written */
    float usual_cost;               /* the mean size of a listed column's */
    rough_vertex *vertices;         /* [the pool] */
} rough_pool;

/* Whether the model has a pool of bases on written rows, of a size that suits the method. */
bool rough_pool_suits(const dipol_model *model);
/* Failure shows in `memory`. */
const rough_pool *rough_pool_create(const dipol_model *model, arena *memory);
/* A state on the columns in the file. Failure shows in `memory`. */
void rough_state_create(const rough_pool *pool, arena *memory, rough_state *out);

/* What the arrays of a vertex of this size take. They lie together, from `active` on. */
static inline size_t rough_vertex_bytes(const rough_pool *pool, size_t size)
{
    const size_t padded = round_up(size, PAD);
    return 2 * padded * sizeof(int32_t) + ((size + 1) * padded + pool->a.rows) * sizeof(float) +
           pool->singleton_count;
}

/* The limits that a singleton gives its column. */
static inline void singleton_limits(const rough_pool *pool, const rough_singleton *one,
                                    double shift, float *low, float *high)
{
    const row_set *kept = pool->model->kept;
    const float a = (float)(kept->lower[one->row] + shift) * one->per_entry;
    const float b = (float)(kept->upper[one->row] + shift) * one->per_entry;
    *low = MIN(a, b);
    *high = MAX(a, b);
}

#endif

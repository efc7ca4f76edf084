/* Where a solve begins. It has a vertex, which may be empty, or y. */
#ifndef DIPOL_SOLVE_START_H
#define DIPOL_SOLVE_START_H

#include "program/basis.h"
#include "program/row_set.h"

#include <stdatomic.h>

/* What a start from one vertex works out, if it is the same in every scenario. The first thread
 * that starts there fills it, for all. */
typedef struct start_cache {
    _Atomic int state; /* see start_cache.c */
    bool has_inverse;
    size_t length;
    double *values;
} start_cache;

/* Empty caches for `count` vertices, or NULL if there is no memory. */
start_cache *start_caches_create(const row_set *kept, const basis *vertices, size_t count,
                                 arena *memory);

/* The inverse that a solve ended with, in the order of its vertex. */
typedef struct saved_inverse {
    size_t size, age;        /* see `simplex`; the size is 0 if there is none */
    LIST_OF(double) entries; /* [size][size, padded] */
} saved_inverse;

typedef struct start {
    const basis *vertex;
    const saved_inverse *inverse; /* of the vertex, on rows with the same entries; or NULL */
    bool with_care;               /* an earlier answer has failed its check */
    /* The vertex is only the last one, so a method may go on from where it stands. */
    bool continues;
    start_cache *cache;  /* of the vertex, or NULL */
    const double *y;     /* [kept rows][TILE], from the scenario's lane */
    const double *trust; /* with y, [columns + kept rows]: 1 / the likely error of z, then of y */
} start;

#endif

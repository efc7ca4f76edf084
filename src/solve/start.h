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

typedef struct start {
    const basis *vertex;
    /* The vertex is only the last one, so a method may go on from where it stands. */
    bool continues;
    start_cache *cache;  /* of the vertex, or NULL */
    const double *y;     /* [kept rows][TILE], from the scenario's lane */
    const double *trust; /* with y, [columns + kept rows]: 1 / the likely error of z, then of y */
} start;

#endif

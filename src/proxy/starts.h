/* Where a model's solves begin. */
#ifndef DIPOL_PROXY_STARTS_H
#define DIPOL_PROXY_STARTS_H

#include "proxy/bounder.h"
#include "solve/start.h"

/* What all threads share. */
typedef struct start_plan {
    int kind;            /* of base/options.h, but never START_BEST */
    bool by_pivots;      /* a vertex of the pool takes float32 pivots first */
    bool wants_caches;   /* or else, whether these would serve: */
    start_cache *caches; /* [the pool], or NULL */
} start_plan;

/* `model` may be NULL. */
start_plan start_plan_for(const dipol_model *model, int kind);
/* out [TILE], for the scenarios of a solver's tile. They point into the bounder. */
void predict_starts(const start_plan *plan, bounder *scratch, const tile *scenarios, start *out);

#endif

/* One thread's bounds: the better of the networks' prediction and the pool's best vertex, or that
 * vertex after float32 pivots. */
#ifndef DIPOL_PROXY_BOUNDER_H
#define DIPOL_PROXY_BOUNDER_H

#include "proxy/pivoter.h"
#include "proxy/predictor.h"
#include "verify/gradient.h"
#include "verify/lagrangian.h"

typedef struct bounder {
    const dipol_model *model;
    tile scenarios;
    lagrangian evaluator;
    differentiator gradients;
    predictor predictor;
    pivoter pivoter;            /* its pool is NULL until it is needed */
    double *network_y, *pool_y; /* [rows][TILE] */
    int32_t vertex[TILE];
    double *column[FIELDS]; /* scratch: [columns] each */

    /* Bounds on the minimisation; minus infinity for the one that was not tried. */
    double by_network[TILE], by_pool[TILE];
    bool has_network;
    pivot_outcome outcome[TILE];
    size_t pivots[TILE];
} bounder;

/* Failure shows in `memory`. */
void bounder_create(const dipol_model *model, arena *memory, bounder *out);
/* Sets by_network and by_pool. */
dipol_status bounder_run(bounder *self, const scenario_rows *scenarios, dipol_error *error);
/* Sets by_pool alone, after float32 pivots that end at this gain. */
dipol_status bounder_pivot(bounder *self, const scenario_rows *scenarios, double least_gain,
                           dipol_error *error);
/* Writes the tile's results from row `first`. It replaces network_y by the better y. */
void bounder_write(bounder *self, size_t first, const dipol_results *results);

/* The prices of some of a tile's lanes [first, first + GROUP). Their A'y is in the evaluator. */
typedef struct priced_group {
    scenario_view *view;
    const row_prices *prices; /* [GROUP] */
    size_t first;
    unsigned lanes;
} priced_group;

/* The part of bounder_write that writes prices, duals and gradients. */
void bounder_write_prices(bounder *self, const priced_group *group, size_t first,
                          const dipol_results *results);

/* These read the record that the predictor has loaded. */
/* Sets `vertex` to the pool's best by the shifts alone, which is the best if nothing
 * else varies. */
void bounder_choose_vertices(bounder *self);
/* Copies the lane's vertex into pool_y, and its terms for the columns into by_pool. */
void bounder_take_vertex(bounder *self, size_t lane);
/* A bit for each lane that lies far from the training data. */
uint32_t bounder_far_lanes(const bounder *self);

/* indicators [TILE] = how likely each served bound is to be loose:
 *
 *     sum |y_i|  *  (1 + a weight * sum |y_i g_i| / |the bound|)
 *
 * Prices are large near the edge of feasibility. g is the gradient that the last learned step saw,
 * or 0. At an optimum every y_i g_i is 0, so the second factor marks steps that have gone astray.
 *
 * The gap indicator is infinite where float32 pivots gave up or need relief. It is 0 where they
 * found the scenario infeasible, since there is no optimum to come close to. */
void bounder_gap_indicators(const bounder *self, double *indicators);
/* That weight. From about 4 to 40, it finds the same poor predictions. */
#define WEIGHT_OF_SLACKNESS 8

#endif

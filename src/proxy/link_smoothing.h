/* A store's price stays level while the store is neither full nor empty, and any ripple in it costs
 * the bound in proportion to the store's energy. So the network gives a target o and a stiffness s
 * for each step, and the prices are those that minimise
 *
 *     sum over t of (p_t - o_t)^2 + s_t (the slope of the level after step t)^2
 *
 * That is a tridiagonal system, with one more term of rank 1 for a cyclic store. The stores lie
 * side by side: every array is [steps][stores]. */
#ifndef DIPOL_PROXY_LINK_SMOOTHING_H
#define DIPOL_PROXY_LINK_SMOOTHING_H

#include "proxy/link_bound.h"

typedef struct link_smoothing {
    double *stiffness;          /* the caller's */
    double *per_pivot, *factor; /* of L D L', without the last step's term */
    double *wrap;               /* that system's solution for the last term's vector */
} link_smoothing;

/* Failure shows in `memory`. */
void link_smoothing_create(size_t values, arena *memory, link_smoothing *out);
/* Turns the horizon's store_price from the targets into the prices. */
void smooth_prices(link_smoothing *self, priced_horizon *of);
/* Turns a gradient in those prices into the one in the targets, and writes the one in the
 * logarithms of the stiffnesses. */
void smooth_backward(const link_smoothing *self, const priced_horizon *of, double *gradient,
                     double *in_stiffness);

#endif

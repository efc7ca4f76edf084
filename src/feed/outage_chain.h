/* One element's failures and repairs: a Markov chain with two states in continuous time, whose
 * state at any time can be found without going through the times before it. */
#ifndef DIPOL_FEED_OUTAGE_CHAIN_H
#define DIPOL_FEED_OUTAGE_CHAIN_H

#include "base/random.h"

typedef struct outage_chain {
    double failure_rate; /* per hour in service */
    double odds;         /* p / (1 - p): the mean repair, in units of 1 / failure_rate */
    uint64_t key;        /* of its random numbers */
} outage_chain;

/* For a probability of being out above 0 and below 1, and a mean repair of so many hours. */
outage_chain outage_chain_of(double probability, double duration, const char *name);

/* Steps first, ..., end - 1 are out. */
typedef struct outage_span {
    size_t first, end;
} outage_span;

/* The next steps from `from` on that are out; both ends are `count` if there are none. The span
 * after it may follow without a gap.
 *   times  [count], rising: the hours from the start of the pass */
outage_span outage_chain_next(const outage_chain *chain, uint64_t seed, uint64_t pass,
                              const double *times, size_t from, size_t count);

#endif

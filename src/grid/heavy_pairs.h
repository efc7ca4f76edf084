/* The heaviest contingencies of one branch, while its watch list is being made. */
#ifndef DIPOL_GRID_HEAVY_PAIRS_H
#define DIPOL_GRID_HEAVY_PAIRS_H

#include "kernels/kernels.h"

enum { LONGEST_LIST = 192 };

/* A heap with the lightest on top. A key has the weight's bits above the contingency's. */
typedef struct heavy_pairs {
    size_t count;
    uint64_t keys[LONGEST_LIST];
} heavy_pairs;

/* Rounds the weight up, and takes NaN for infinite. Returns the weight of the pair for which there
 * is no room, or 0. */
double heavy_pairs_offer(heavy_pairs *self, int32_t contingency, double weight);
/* Moves all into out [LONGEST_LIST], heaviest first, and returns their number. */
size_t heavy_pairs_take(heavy_pairs *self, weighed_pair *out);

/* A contingency that may hold, as it is weighed against a PTDF row. */
typedef struct weighed_outage {
    int32_t contingency;
    int32_t plus, minus; /* the nodes of its first member */
    bool is_single;
    double usual; /* T_k of that member */
} weighed_outage;

void sort_for_the_cache(weighed_outage *outages, size_t count);
/* How many of the first are singles whose weight is within rest [GROUP] in every lane. The rows are
 * in nodes [.][GROUP], and each P_lk is within uncertainty [GROUP]. */
size_t count_light(const weighed_outage *outages, size_t count, const double *nodes,
                   const double *uncertainty, const double *rest);

#endif

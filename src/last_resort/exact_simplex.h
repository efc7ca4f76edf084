/* The primal simplex method in exact arithmetic, for small linear programs. */
#ifndef DIPOL_LAST_RESORT_EXACT_SIMPLEX_H
#define DIPOL_LAST_RESORT_EXACT_SIMPLEX_H

#include "verify/explicit_exact.h"

/* Limits on the pool's work: a second or two where nothing else helps, and a hundredth of that. */
enum { FULL_EXACT_WORK = 1000000000, BRIEF_EXACT_WORK = FULL_EXACT_WORK / 100 };

/* `start` is [columns + rows] of basis_place, or NULL to start from the point nearest 0. The claim
 * lives in the pool. It is DIPOL_FAILED if the program is too large, the work passes its limit, or
 * the pool's memory fails. No limits may cross. */
void exact_simplex(dyadic_pool *pool, const explicit_program *program, const uint8_t *start,
                   uint64_t most_work, exact_claim *claim, uint64_t *pivots);

#endif

/* HiGHS's C API, and how this library sets it up and runs it.
 *
 * Include this in its place: in C, the header of version 1.15 defines some constants
 * anew in every file that includes it, and declares a static function that it never defines. */
#ifndef DIPOL_BASE_HIGHS_H
#define DIPOL_BASE_HIGHS_H

#include "dipol.h"

#include <stdbool.h>

#pragma weak kHighsIisStrategyLight
#pragma weak kHighsIisStrategyFromLpRowPriority
#pragma weak kHighsIisStrategyFromLpColPriority
#pragma weak kHighsIisBoundFree
#pragma weak kHighsIisBoundLower
#pragma weak kHighsIisBoundUpper
#pragma weak kHighsIisBoundBoxed
#pragma weak kHighsIisStatusNotInConflict
#pragma weak kHighsIisStatusMaybeInConflict
#pragma weak kHighsIisStatusInConflict

#define Highs_compilationDate(parameters) highs_never_defined __attribute__((unused))
#include <interfaces/highs_c_api.h>
#undef Highs_compilationDate

/* Values of the options simplex_strategy, simplex_scale_strategy and
 * simplex_dual_edge_weight_strategy. */
enum { STRATEGY_DUAL = 1, STRATEGY_PRIMAL = 4 };
enum { SCALING_OFF = 0, SCALING_DEFAULT = 2 };
enum { WEIGHTS_DEFAULT = -1, WEIGHTS_DEVEX = 1 };

/* A silent instance on one thread, which keeps entries down to 1e-12. */
void *highs_create(void);
/* Runs it from its basis for at most that long, and adds to `pivots`. Returns the model's status.
 */
HighsInt highs_run(void *highs, double seconds, uint64_t *pivots);
/* What a model's status claims; DIPOL_FAILED if it decides nothing. */
dipol_outcome highs_outcome(HighsInt status);
bool highs_has_basis(const void *highs);

/* Highs_destroy also ends the calling thread's scheduler, which may be the host program's. Every
 * call goes to this one instead, which leaves a scheduler that has workers alone. */
void highs_destroy_alone(void *highs);
#define Highs_destroy(highs) highs_destroy_alone(highs)

#endif

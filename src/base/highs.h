/* HiGHS's C API. Include this in its place: in C, the header of version 1.15 defines some constants
 * anew in every file that includes it, and declares a static function that it never defines. */
#ifndef DIPOL_BASE_HIGHS_H
#define DIPOL_BASE_HIGHS_H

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

/* Highs_destroy also ends the calling thread's scheduler, which may be the host program's. Every
 * call goes to this one instead, which leaves a scheduler that has workers alone. */
void highs_destroy_alone(void *highs);
#define Highs_destroy(highs) highs_destroy_alone(highs)

#endif

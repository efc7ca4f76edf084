/* The judge of claims in rational numbers. It has no tolerance, and no leeway. */
#ifndef DIPOL_VERIFY_EXPLICIT_EXACT_H
#define DIPOL_VERIFY_EXPLICIT_EXACT_H

#include "verify/dyadic.h"
#include "verify/explicit.h"

/* As explicit_claim, with each vector over one positive denominator. */
typedef struct exact_claim {
    dipol_outcome outcome;
    dyadic denominator;
    dyadic *x, *ray; /* [columns] */
    dyadic *y;       /* [rows] */
} exact_claim;

/* Writes the claim's outcome and vectors as doubles, unchecked. */
void exact_round(const explicit_program *program, const exact_claim *claim,
                 explicit_claim *rounded);

/* Whether the claim is true of the linear program as it is stored. If so, `rounded` receives it,
 * and for DIPOL_INFEASIBLE `gain` is about that of its ray: see explicit_ray_gain. */
bool exact_verify(explicit_checker *checker, dyadic_pool *pool, const explicit_program *program,
                  const exact_claim *claim, explicit_claim *rounded, long double *gain);

#endif

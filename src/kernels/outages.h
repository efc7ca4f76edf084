/* The loss of each single branch k, on top of r branches R that are out; see grid/security.h.
 *
 * It needs no inverse of its own. Let M be the computed inverse of I - P_RR, s = P_kR, and p =
 * P_Rk, whose entries are s_m b_m / b_k since the susceptance matrix is symmetric. Then
 *
 *     v = M p,     pivot = 1 - P_kk - s'v,     t_k = f_k / pivot,     further transfers = v t_k
 *
 * With g for the roundings and d for errors:
 *
 *     dv     <= (|M| + dM) dp + (dM + g |M|) |p|                   in the maximum norm
 *     dpivot <= dP_kk + (|s|_1 + r ds) dv + r ds |v| + g (|1 - P_kk| + |s|_1 |v|)
 *
 * The error is left infinite where the pivot is loose. */
#ifndef DIPOL_KERNELS_OUTAGES_H
#define DIPOL_KERNELS_OUTAGES_H

#include <stddef.h>

typedef struct single_losses {
    size_t branches, removed;
    const double *inverse;     /* [removed][removed]: M */
    const double *susceptance; /* [removed] */
    double norm, norm_error;   /* the largest row sums of |M| and of its errors */
    double removed_error;      /* dp */
    double rounding;           /* g */
    const double *shares;      /* [removed][branches]: s */
    /* [branches] each: ds, 1 - P_kk and its error, and 1 / b_k or 0 for a branch to pass over. */
    const double *share_error, *pivot, *pivot_error, *per_susceptance;
} single_losses;

#endif

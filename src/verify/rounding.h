/* The numbers that the guarantees rest on. DBL_EPSILON is twice the unit roundoff, so k times
 * DBL_EPSILON bounds the relative error of k roundings with room to spare. */
#ifndef DIPOL_VERIFY_ROUNDING_H
#define DIPOL_VERIFY_ROUNDING_H

#include "base/two_parts.h"

#include <float.h>
#include <math.h>
#include <stddef.h>

/* A term of L(y) is rounded at most this often outside the sums over rows and columns. */
enum { FIXED_ROUNDINGS = 16 };

/* Covers the factors 1 / (1 - error) of a first-order bound whose error is below 1e-3, and the
 * rounding of the bound itself. */
#define SECOND_ORDER 1.01

static inline double roundings(size_t count)
{
    return (double)count * DBL_EPSILON;
}

/* Violations and the imbalance together may use this share of the tolerance. The rest is for the
 * rounding of a violation itself, and of what is printed. */
#define USABLE_TOLERANCE 0.95
/* The imbalance may use this share, which leaves room for the violations that go unreported. */
#define MOST_IMBALANCE 0.45

/* Where leeway is given, a sum that should be 0 may be this share of its terms. */
#define LEEWAY 0x1p-40
/* Up to this product of rows and columns, an exact solve takes milliseconds. */
enum { SMALL_PROGRAM = 1024 };

/* A slack s >= 0 has the reduced cost `cost - load`, where `load` is the computed sum of |y| over
 * at most `rows` rows. Gives the factor, at most 1, on those y that makes it certainly not
 * negative. What has been scaled once passes the next time. */
static inline double slack_scaling(double cost, double load, size_t rows)
{
    const double margin = roundings(rows + 4);
    return load > cost * (1 - margin) ? cost * (1 - 3 * margin) / load : 1;
}

#endif

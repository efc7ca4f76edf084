/* Sums and products in twice the working precision. */
#ifndef DIPOL_BASE_TWO_PARTS_H
#define DIPOL_BASE_TWO_PARTS_H

#include <math.h>

/* The exact result of an operation is rounded + lost, short of overflow and underflow. */
typedef struct two_parts {
    double rounded, lost;
} two_parts;

/* Knuth's two-sum. */
static inline two_parts split_sum(double a, double b)
{
    const double sum = a + b, of_b = sum - a;
    return (two_parts){sum, (a - (sum - of_b)) + (b - of_b)};
}

/* A plain product could be fused into the caller's next sum, which would then not be exact. */
static inline two_parts split_product(double a, double b)
{
    const double product = fma(a, b, 0.0);
    return (two_parts){product, fma(a, b, -product)};
}

#endif

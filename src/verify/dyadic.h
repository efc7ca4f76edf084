/* Exact arithmetic on whole numbers times powers of two, which every finite double is. GMP would do
 * this, but it aborts when memory runs out. */
#ifndef DIPOL_VERIFY_DYADIC_H
#define DIPOL_VERIFY_DYADIC_H

#include "base/arena.h"

#include <stdint.h>

/* sign * limbs * 2^exponent, with the lowest limb first and odd. All zeros is 0. */
typedef struct dyadic {
    int sign;
    int64_t exponent;
    size_t length, room;
    uint64_t *limbs;
} dyadic;

/* Where the limbs live. All zeros is an empty pool, and arena_free(&pool.memory) ends it. Once
 * memory.failed is set, results mean nothing. */
typedef struct dyadic_pool {
    arena memory;
    uint64_t *unused;
    size_t unused_count;
    dyadic result, shifted, product, factor; /* scratch */
    uint64_t work;                           /* about the products of limbs taken so far */
} dyadic_pool;

/* In all of these, `out` may be an operand, and doubles are finite. */
void dyadic_set(dyadic_pool *pool, dyadic *out, double value);
void dyadic_copy(dyadic_pool *pool, dyadic *out, const dyadic *a);
/* out += sign * a */
void dyadic_add(dyadic_pool *pool, dyadic *out, int sign, const dyadic *a);
void dyadic_multiply(dyadic_pool *pool, dyadic *out, const dyadic *a, const dyadic *b);
/* out += sign * a * b */
void dyadic_add_product(dyadic_pool *pool, dyadic *out, int sign, const dyadic *a, const dyadic *b);
/* out += factor * a */
void dyadic_add_multiple(dyadic_pool *pool, dyadic *out, double factor, const dyadic *a);
/* out /= divisor, where the quotient is known to be dyadic. */
void dyadic_divide(dyadic_pool *pool, dyadic *out, const dyadic *divisor);
/* The sign of a / b - value, for b > 0. Here the value may be infinite. */
int dyadic_compare(dyadic_pool *pool, const dyadic *a, const dyadic *b, double value);
/* a / b, with a relative error below 2^-61. */
long double dyadic_ratio(const dyadic *a, const dyadic *b);

#endif

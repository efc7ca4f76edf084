/* Sums that do not depend on the order of their terms, nor on how they were split and merged.
 *
 * A term is cut into 64-bit digits at fixed binary places, and each place is summed on its own as
 * an integer. Only the three highest places are kept, and no carry passes between them, so what is
 * dropped never depends on the order either. A term within a factor 2^64 of the largest is exact.
 */
#ifndef DIPOL_STUDY_TALLY_H
#define DIPOL_STUDY_TALLY_H

#include <stdbool.h>
#include <stdint.h>

enum { KEPT_PLACES = 3, HIGHEST_PLACE = 32 };

/* All zeros is the empty sum. */
typedef struct exact_sum {
    __uint128_t digits[KEPT_PLACES]; /* digits[k] is that of place top - k, in two's complement */
    uint64_t top;
} exact_sum;

/* What is not finite is left out. */
void exact_sum_add(exact_sum *sum, double term);
void exact_sum_add_product(exact_sum *sum, double left, double right);
void exact_sum_merge(exact_sum *sum, const exact_sum *other);
double exact_sum_value(const exact_sum *sum);

/* All zeros is the empty tally. */
typedef struct tally {
    exact_sum sum;          /* of weight * value */
    exact_sum extra_weight; /* of weight - 1, which costs nothing where the weights are 1 */
    uint64_t count;
    double least, most;
} tally;

/* What is not finite is left out, and is not counted. */
void tally_add(tally *self, double value, double weight);
void tally_merge(tally *self, const tally *other);
/* Whether it is safe to use, wherever it came from. */
bool tally_is_sound(const tally *self);

static inline double tally_sum(const tally *self)
{
    return exact_sum_value(&self->sum);
}

double tally_weight(const tally *self);

/* These three give NaN for an empty tally. The mean is weighted. */
double tally_mean(const tally *self);
double tally_least(const tally *self);
double tally_most(const tally *self);

/* The sum of (x - mean)^2 over `count` values x, from the sums of x and of x^2. */
double squared_deviations(const exact_sum *values, const exact_sum *squares, uint64_t count);

#endif

#include "study/tally.h"

#include "base/arena.h"

#include <math.h>
#include <string.h>

/* A double is its integer significand times 2^(its exponent field - EXPONENT_BIAS). */
enum { DIGIT_BITS = 64, FRACTION_BITS = 52, EXPONENT_BIAS = 1075, EXPONENT_MASK = 0x7FF };

static void raise_top(exact_sum *sum, uint64_t top)
{
    const uint64_t rise = top - sum->top;
    for (uint64_t k = KEPT_PLACES; k-- > 0;)
        sum->digits[k] = k >= rise ? sum->digits[k - rise] : 0;
    sum->top = top;
}

static inline void add_digit(exact_sum *sum, uint64_t place, __uint128_t digit)
{
    if (sum->top - place < KEPT_PLACES)
        sum->digits[sum->top - place] += digit;
}

void exact_sum_add(exact_sum *sum, double term)
{
    if (term == 0 || !isfinite(term))
        return;
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    const uint64_t field = bits >> FRACTION_BITS & EXPONENT_MASK, exponent = MAX(field, 1);
    const uint64_t one = UINT64_C(1) << FRACTION_BITS;
    const uint64_t significand = (bits & (one - 1)) | (field ? one : 0);
    const __uint128_t shifted = (__uint128_t)significand << exponent % DIGIT_BITS;
    const __uint128_t high = shifted >> DIGIT_BITS, low = (uint64_t)shifted;
    const uint64_t place = exponent / DIGIT_BITS;
    if (place + 1 > sum->top)
        raise_top(sum, place + 1);
    add_digit(sum, place + 1, term < 0 ? -high : high);
    add_digit(sum, place, term < 0 ? -low : low);
}

/* left * right is its rounded value plus what a fused multiply-add leaves of it. */
void exact_sum_add_product(exact_sum *sum, double left, double right)
{
    const double rounded = left * right;
    exact_sum_add(sum, rounded);
    exact_sum_add(sum, fma(left, right, -rounded));
}

void exact_sum_merge(exact_sum *sum, const exact_sum *other)
{
    if (other->top > sum->top)
        raise_top(sum, other->top);
    for (uint64_t k = 0; k < KEPT_PLACES && k <= other->top; k++)
        add_digit(sum, other->top - k, other->digits[k]);
}

/* Passes the carries of sign * sum upwards. Returns the top place, and the two below it. */
static __int128_t carried(const exact_sum *sum, int sign, __uint128_t *below)
{
    __uint128_t carry = 0;
    *below = 0;
    for (int k = KEPT_PLACES - 1; k > 0; k--) {
        carry += (__uint128_t)sign * sum->digits[k];
        *below = *below >> DIGIT_BITS | carry << DIGIT_BITS;
        carry = (__uint128_t)((__int128_t)carry >> DIGIT_BITS);
    }
    return (__int128_t)(carry + (__uint128_t)sign * sum->digits[0]);
}

double exact_sum_value(const exact_sum *sum)
{
    __uint128_t below;
    const int sign = carried(sum, 1, &below) < 0 ? -1 : 1;
    const __int128_t leading = carried(sum, sign, &below);
    const double size = (double)leading + ldexp((double)below, -2 * DIGIT_BITS);
    return sign * ldexp(size, DIGIT_BITS * (int)sum->top - EXPONENT_BIAS);
}

static inline void widen(tally *self, double least, double most, uint64_t count)
{
    const bool empty = self->count == 0;
    self->least = empty ? least : MIN(least, self->least);
    self->most = empty ? most : MAX(most, self->most);
    self->count += count;
}

void tally_add(tally *self, double value, double weight)
{
    if (!isfinite(value))
        return;
    /* Adding 0 turns -0 into 0, which would otherwise be kept or not by the order. */
    widen(self, value + 0.0, value + 0.0, 1);
    if (weight == 1) {
        exact_sum_add(&self->sum, value);
        return;
    }
    exact_sum_add_product(&self->sum, weight, value);
    exact_sum_add(&self->extra_weight, weight);
    exact_sum_add(&self->extra_weight, -1);
}

void tally_merge(tally *self, const tally *other)
{
    if (other->count == 0)
        return;
    widen(self, other->least, other->most, other->count);
    exact_sum_merge(&self->sum, &other->sum);
    exact_sum_merge(&self->extra_weight, &other->extra_weight);
}

bool tally_is_sound(const tally *self)
{
    return self->sum.top <= HIGHEST_PLACE && self->extra_weight.top <= HIGHEST_PLACE &&
           isfinite(self->least) && isfinite(self->most) && self->least <= self->most;
}

double tally_weight(const tally *self)
{
    exact_sum weight = self->extra_weight;
    exact_sum_add(&weight, (double)self->count);
    return exact_sum_value(&weight);
}

double tally_mean(const tally *self)
{
    const double weight = tally_weight(self);
    return weight > 0 ? fmin(fmax(tally_sum(self) / weight, self->least), self->most) : NAN;
}

double tally_least(const tally *self)
{
    return self->count ? self->least : NAN;
}

double tally_most(const tally *self)
{
    return self->count ? self->most : NAN;
}

/* With m the rounded mean and r = sum x - n m,
 *
 *     sum (x - mean)^2 = sum x^2 - n m^2 - 2 m r - r^2 / n
 *
 * The first two terms nearly cancel, so they are subtracted before anything is rounded. */
double squared_deviations(const exact_sum *values, const exact_sum *squares, uint64_t count)
{
    const double n = (double)count, m = exact_sum_value(values) / n, square = m * m;
    if (!isfinite(n * square))
        return NAN;
    exact_sum rest = *values, spread = *squares;
    exact_sum_add_product(&rest, -n, m);
    const double r = exact_sum_value(&rest);
    exact_sum_add_product(&spread, -n, square);
    exact_sum_add_product(&spread, -n, fma(m, m, -square));
    exact_sum_add_product(&spread, -2 * m, r);
    return fmax(exact_sum_value(&spread) - r * r / n, 0);
}

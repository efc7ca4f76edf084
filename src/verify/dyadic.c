#include "verify/dyadic.h"

#include <float.h>
#include <math.h>
#include <string.h>

__extension__ typedef unsigned __int128 limb_pair;

enum { LIMB_BITS = 64, LIMBS_PER_BLOCK = 4096 };
/* A call costs about as much as so many products of limbs. */
enum { WORK_PER_CALL = 16 };

/* Makes `out` 0, with `length` cleared limbs. */
static bool prepare(dyadic_pool *pool, dyadic *out, size_t length)
{
    out->sign = 0;
    out->length = 0;
    pool->work += WORK_PER_CALL + length;
    if (length > out->room) {
        const size_t room = 2 * length;
        if (room > pool->unused_count) {
            const size_t count = MAX(room, LIMBS_PER_BLOCK);
            uint64_t *block = NEW(&pool->memory, uint64_t, count);
            if (!block)
                return false;
            pool->unused = block;
            pool->unused_count = count;
        }
        out->limbs = pool->unused;
        out->room = room;
        pool->unused += room;
        pool->unused_count -= room;
    }
    out->length = length;
    for (size_t k = 0; k < length; k++)
        out->limbs[k] = 0;
    return true;
}

/* Drops the zeros at both ends. */
static void normalise(dyadic *a)
{
    while (a->length > 0 && a->limbs[a->length - 1] == 0)
        a->length--;
    if (a->length == 0)
        a->sign = 0;
    if (a->length == 0 || a->limbs[0] & 1)
        return;
    size_t skipped = 0;
    while (a->limbs[skipped] == 0)
        skipped++;
    const int bits = __builtin_ctzll(a->limbs[skipped]);
    for (size_t k = skipped; k < a->length; k++) {
        const limb_pair above = k + 1 < a->length ? a->limbs[k + 1] : 0;
        a->limbs[k - skipped] = (uint64_t)((above << LIMB_BITS | a->limbs[k]) >> bits);
    }
    a->length -= skipped;
    a->length -= a->limbs[a->length - 1] == 0;
    a->exponent += (int64_t)skipped * LIMB_BITS + bits;
}

void dyadic_copy(dyadic_pool *pool, dyadic *out, const dyadic *a)
{
    if (out == a || !prepare(pool, out, a->length) || a->sign == 0)
        return;
    memcpy(out->limbs, a->limbs, a->length * sizeof *a->limbs);
    out->sign = a->sign;
    out->exponent = a->exponent;
}

static void deliver(dyadic_pool *pool, dyadic *out, int sign, int64_t exponent)
{
    pool->result.sign = sign;
    pool->result.exponent = exponent;
    normalise(&pool->result);
    dyadic_copy(pool, out, &pool->result);
}

void dyadic_set(dyadic_pool *pool, dyadic *out, double value)
{
    if (!prepare(pool, out, value != 0) || value == 0)
        return;
    int exponent = 0;
    out->limbs[0] = (uint64_t)(frexp(fabs(value), &exponent) * (double)(1ULL << DBL_MANT_DIG));
    out->exponent = exponent - DBL_MANT_DIG;
    out->sign = value > 0 ? 1 : -1;
    normalise(out);
}

/* The limbs that |a| / 2^exponent needs, with one to spare for a carry. */
static size_t length_at(const dyadic *a, int64_t exponent)
{
    return a->length + (size_t)(a->exponent - exponent) / LIMB_BITS + 1;
}

/* Writes |a| / 2^exponent into cleared limbs. */
static void shift_into(uint64_t *limbs, const dyadic *a, int64_t exponent)
{
    const size_t shift = (size_t)(a->exponent - exponent);
    limbs += shift / LIMB_BITS;
    for (size_t k = 0; k < a->length; k++) {
        const limb_pair moved = (limb_pair)a->limbs[k] << shift % LIMB_BITS;
        limbs[k] |= (uint64_t)moved;
        limbs[k + 1] = (uint64_t)(moved >> LIMB_BITS);
    }
}

static bool is_less(const uint64_t *a, const uint64_t *b, size_t length)
{
    while (length > 1 && a[length - 1] == b[length - 1])
        length--;
    return a[length - 1] < b[length - 1];
}

void dyadic_add(dyadic_pool *pool, dyadic *out, int sign, const dyadic *a)
{
    const int added_sign = sign * a->sign;
    if (added_sign == 0)
        return;
    if (out->sign == 0) {
        dyadic_copy(pool, out, a);
        out->sign *= sign;
        return;
    }
    const int64_t exponent = MIN(out->exponent, a->exponent);
    const size_t length = MAX(length_at(out, exponent), length_at(a, exponent));
    if (!prepare(pool, &pool->result, length) || !prepare(pool, &pool->shifted, length))
        return;
    uint64_t *sum = pool->result.limbs, *added = pool->shifted.limbs;
    shift_into(sum, out, exponent);
    shift_into(added, a, exponent);
    const bool subtract = added_sign != out->sign;
    const bool turns = subtract && is_less(sum, added, length);
    const uint64_t *larger = turns ? added : sum, *smaller = turns ? sum : added;
    /* A difference is the sum with the complement, plus 1. */
    const uint64_t complement = subtract ? UINT64_MAX : 0;
    limb_pair carry = subtract;
    for (size_t k = 0; k < length; k++) {
        carry += (limb_pair)larger[k] + (smaller[k] ^ complement);
        sum[k] = (uint64_t)carry;
        carry >>= LIMB_BITS;
    }
    deliver(pool, out, turns ? added_sign : out->sign, exponent);
}

void dyadic_multiply(dyadic_pool *pool, dyadic *out, const dyadic *a, const dyadic *b)
{
    if (!prepare(pool, &pool->result, a->length + b->length))
        return;
    pool->work += a->length * b->length;
    uint64_t *product = pool->result.limbs;
    for (size_t i = 0; i < a->length; i++) {
        limb_pair carry = 0;
        for (size_t k = 0; k < b->length; k++) {
            carry += (limb_pair)a->limbs[i] * b->limbs[k] + product[i + k];
            product[i + k] = (uint64_t)carry;
            carry >>= LIMB_BITS;
        }
        product[i + b->length] = (uint64_t)carry;
    }
    deliver(pool, out, a->sign * b->sign, a->exponent + b->exponent);
}

void dyadic_add_product(dyadic_pool *pool, dyadic *out, int sign, const dyadic *a, const dyadic *b)
{
    if (a->sign == 0 || b->sign == 0)
        return;
    dyadic_multiply(pool, &pool->product, a, b);
    dyadic_add(pool, out, sign, &pool->product);
}

void dyadic_add_multiple(dyadic_pool *pool, dyadic *out, double factor, const dyadic *a)
{
    if (factor == 0 || a->sign == 0)
        return;
    dyadic_set(pool, &pool->factor, factor);
    dyadic_add_product(pool, out, 1, &pool->factor, a);
}

/* The inverse of an odd limb modulo 2^64. It is its own to 3 bits, and each step doubles those. */
static uint64_t inverse_of(uint64_t odd)
{
    uint64_t inverse = odd;
    for (int bits = 3; bits < LIMB_BITS; bits *= 2)
        inverse *= 2 - odd * inverse;
    return inverse;
}

/* A division without remainder runs from the lowest limb up (Jebelean's method). */
void dyadic_divide(dyadic_pool *pool, dyadic *out, const dyadic *divisor)
{
    if (divisor->sign == 0 || out->length < divisor->length)
        return;
    const size_t length = out->length - divisor->length + 1;
    const uint64_t inverse = inverse_of(divisor->limbs[0]);
    uint64_t *rest = out->limbs;
    pool->work += length * divisor->length;
    for (size_t i = 0; i < length; i++) {
        const uint64_t digit = rest[i] * inverse;
        limb_pair owed = 0;
        for (size_t k = 0; i + k < length && (k < divisor->length || owed); k++) {
            if (k < divisor->length)
                owed += (limb_pair)digit * divisor->limbs[k];
            const uint64_t taken = (uint64_t)owed;
            owed = (owed >> LIMB_BITS) + (rest[i + k] < taken);
            rest[i + k] -= taken;
        }
        rest[i] = digit;
    }
    out->length = length;
    out->sign *= divisor->sign;
    out->exponent -= divisor->exponent;
    normalise(out);
}

int dyadic_compare(dyadic_pool *pool, const dyadic *a, const dyadic *b, double value)
{
    if (isinf(value))
        return value > 0 ? -1 : 1;
    dyadic_set(pool, &pool->factor, -value);
    dyadic_multiply(pool, &pool->product, &pool->factor, b);
    dyadic_add(pool, &pool->product, 1, a);
    return pool->product.sign;
}

/* |a| is about this times 2^(exponent + 64 length - 128). */
static long double leading_limbs(const dyadic *a)
{
    const long double next = a->length > 1 ? a->limbs[a->length - 2] : 0;
    return a->limbs[a->length - 1] * 0x1p64L + next;
}

long double dyadic_ratio(const dyadic *a, const dyadic *b)
{
    if (a->sign == 0 || b->sign == 0)
        return 0;
    const int64_t exponent =
        a->exponent - b->exponent + LIMB_BITS * ((int64_t)a->length - (int64_t)b->length);
    return scalblnl(a->sign * b->sign * leading_limbs(a) / leading_limbs(b), exponent);
}

/* Digits read eight at a time, since a branch on each would be mispredicted in most numbers. */
#ifndef DIPOL_BASE_NUMBER_SHORT_H
#define DIPOL_BASE_NUMBER_SHORT_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static const uint64_t small_powers[8] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};

/* Eight bytes, the first one lowest. */
static inline uint64_t load_word(const char *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

/* Sets the top bit of the first byte that is no digit, and none before it. */
static inline uint64_t other_than_digits(uint64_t word)
{
    return ((word - 0x3030303030303030) | (word + 0x4646464646464646)) & 0x8080808080808080;
}

static inline unsigned digits_before(uint64_t others)
{
    return (unsigned)__builtin_ctzll(others) / 8;
}

/* The number that eight digits spell. Zero bytes count as zeros. */
static inline uint64_t join_eight(uint64_t word)
{
    word = (word & 0x0f0f0f0f0f0f0f0f) * (1 + (10 << 8)) >> 8;
    word = (word & 0x00ff00ff00ff00ff) * (1 + (100 << 16)) >> 16;
    return (word & 0x0000ffff0000ffff) * (1 + (10000ULL << 32)) >> 32;
}

/* The same for the first `count` digits, below 8. */
static inline uint64_t join_first(uint64_t word, unsigned count)
{
    return join_eight(word << 8 << (56 - 8 * count));
}

static inline double with_sign(double size, bool negative)
{
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    bits |= (uint64_t)negative << 63;
    memcpy(&size, &bits, sizeof bits);
    return size;
}

/* So many bytes must be readable at the start of a short number. */
enum { NUMBER_SHORT_REACH = 17 };

/* For inner loops: reads a minus sign and up to seven digits on each side of `point`, and returns
 * where it stopped, or NULL. Unless a digit or an exponent stands there, number_parse would do the
 * same: the digits and the power of ten are exact doubles, so their quotient is
 * rounded correctly. */
static inline const char *number_parse_short(const char *at, char point, double *value)
{
    const uint64_t last = 1ULL << 63;
    const bool negative = *at == '-';
    at += negative;
    const uint64_t head = load_word(at);
    const unsigned whole = digits_before(other_than_digits(head) | last);
    uint64_t digits = join_first(head, whole);
    unsigned decimals = 0;
    at += whole;
    if (*at == point) {
        const uint64_t tail = load_word(at + 1);
        decimals = digits_before(other_than_digits(tail) | last);
        digits = digits * small_powers[decimals] + join_first(tail, decimals);
        at += 1 + decimals;
    }
    *value = with_sign((double)(int64_t)digits / (double)(int64_t)small_powers[decimals], negative);
    return whole ? at : NULL;
}

#endif

#include "base/number.h"

#include "base/number_short.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 uint128;

enum {
    POWER_LIMIT = 345,    /* the table of powers of ten reaches this far either way */
    WORD_DIGITS = 19,     /* so many digits always fit 64 bits */
    DECIDING_DIGITS = 780 /* no midpoint of two doubles has more */
};

/* The leading 64 bits of 10^q, rounded down: 10^q = (powers[POWER_LIMIT + q] + d) *
 * 2^(log2_of_power(q)
 * - 63), with 0 <= d < 1.001. */
static uint64_t powers[2 * POWER_LIMIT + 1];

/* floor(q * log2(10)) */
static int log2_of_power(int q)
{
    return (q * 217706) >> 16;
}

static uint128 normalised(uint128 x)
{
    return x << __builtin_clzll((uint64_t)(x >> 64));
}

__attribute__((constructor)) static void fill_powers(void)
{
    uint128 up = (uint128)1 << 127, down = up;
    for (int q = 0; q <= POWER_LIMIT; q++) {
        powers[POWER_LIMIT + q] = (uint64_t)(up >> 64);
        powers[POWER_LIMIT - q] = (uint64_t)(down >> 64);
        up = normalised((up >> 3) * 5);
        down = normalised(down / 5);
    }
}

/* Rounds digits * 10^q to a double with one multiplication (the idea of Eisel and Lemire). Declines
 * where the bits that were cut off could decide the rounding, and outside the normal range. */
static inline bool round_quickly(uint64_t digits, int64_t q, double *value)
{
    if (digits == 0) {
        *value = 0;
        return true;
    }
    if (q < -POWER_LIMIT || q > POWER_LIMIT)
        return false;
    const int zeros = __builtin_clzll(digits);
    uint64_t top = (uint64_t)(((uint128)(digits << zeros) * powers[POWER_LIMIT + q]) >> 64);
    const int shift = (int)(~top >> 63);
    top <<= shift; /* the exact product lies in [top, top + 5) */
    const int exponent = log2_of_power((int)q) + 64 - zeros - shift + 1023;
    if (0x400 - (top & 0x7ff) < 5 || exponent < 1 || exponent > 2046)
        return false;
    const uint64_t bits = ((uint64_t)(exponent - 1) << 52) + (((top >> 10) + 1) >> 1);
    memcpy(value, &bits, sizeof bits);
    return true;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Rounds the digits in [begin, end), taken as one integer, times 10^q. The C library does it, on
 * text that has no decimal point and so means the same in every locale. */
__attribute__((noinline)) static double round_slowly(const char *begin, const char *end, int64_t q)
{
    char digits[DECIDING_DIGITS + 32] = "0";
    size_t count = 1;
    bool more = false;
    for (const char *at = begin; at < end; at++) {
        if (!is_digit(*at) || (count == 1 && *at == '0'))
            continue;
        if (count <= DECIDING_DIGITS) {
            digits[count++] = *at;
        } else {
            more |= *at != '0';
            q++;
        }
    }
    snprintf(digits + count, sizeof digits - count, "%de%lld", more, (long long)q - 1);
    return strtod(digits, NULL);
}

/* The last few bytes as a word, with zeros in place of those past the end. */
static uint64_t load_last(const char *at, const char *end)
{
    uint64_t word = 0;
    while (end > at)
        word = word << 8 | (unsigned char)*--end;
    return word;
}

/* Appends a run of digits to *number, modulo 2^64. */
static inline const char *take_digits(const char *at, const char *end, uint64_t *number)
{
    for (;; at += 8) {
        const uint64_t word =
            __builtin_expect(end - at >= 8, 1) ? load_word(at) : load_last(at, end);
        const uint64_t others = other_than_digits(word);
        if (others) {
            const unsigned count = digits_before(others);
            *number = *number * small_powers[count] + join_first(word, count);
            return at + count;
        }
        *number = *number * 100000000 + join_eight(word);
    }
}

static const char *take_exponent(const char *letter, const char *end, int64_t *q)
{
    const char *at = letter + 1;
    const bool negative = at < end && *at == '-';
    at += negative || (at < end && *at == '+');
    if (at == end || !is_digit(*at))
        return letter;
    int64_t exponent = 0;
    for (; at < end && is_digit(*at); at++)
        if (exponent < INT64_MAX / 100)
            exponent = 10 * exponent + (*at - '0');
    *q += negative ? -exponent : exponent;
    return at;
}

static ptrdiff_t leading_zeros(const char *at, const char *end)
{
    ptrdiff_t count = 0;
    for (; at < end && (*at == '0' || !is_digit(*at)); at++)
        count += *at == '0';
    return count;
}

const char *number_parse(const char *begin, const char *end, char point, double *value)
{
    if (begin >= end)
        return NULL;
    const bool negative = *begin == '-';
    begin += negative | (*begin == '+');
    uint64_t digits = 0;
    int64_t q = 0;
    const char *at = take_digits(begin, end, &digits);
    ptrdiff_t count = at - begin;
    if (at < end && *at == point) {
        const char *fraction = at + 1;
        at = take_digits(fraction, end, &digits);
        q = fraction - at;
        count -= q;
    }
    if (count == 0)
        return NULL;
    const char *last = at;
    if (at < end && (*at | 0x20) == 'e')
        at = take_exponent(at, end, &q);
    const bool fits = count <= WORD_DIGITS || count - leading_zeros(begin, last) <= WORD_DIGITS;
    double size;
    if (!fits || !round_quickly(digits, q, &size))
        size = round_slowly(begin, last, q);
    *value = with_sign(size, negative);
    return at;
}

/* ---- Printing ---- */

/* The number digits * 10^q. */
typedef struct decimal {
    uint64_t digits;
    int q;
} decimal;

/* Writes the digits so that they stop at `end`, and returns where they start. */
static char *put_digits(uint64_t number, char *end)
{
    for (; number >= 100; number /= 100) {
        const unsigned pair = (unsigned)(number % 100);
        *--end = (char)('0' + pair % 10);
        *--end = (char)('0' + pair / 10);
    }
    *--end = (char)('0' + number % 10);
    if (number >= 10)
        *--end = (char)('0' + number / 10);
    return end;
}

static bool reads_back(decimal number, double value)
{
    double read;
    if (!round_quickly(number.digits, number.q, &read)) {
        char digits[NUMBER_TEXT], *end = digits + sizeof digits;
        read = round_slowly(put_digits(number.digits, end), end, number.q);
    }
    return read == value;
}

/* The first 18 digits of a positive value, too small by less than 1.25 in the last. */
static decimal leading_digits(double value)
{
    int exponent;
    const uint64_t mantissa = (uint64_t)(int64_t)(frexp(value, &exponent) * 0x1p53) << 11;
    const int scale = 17 - (((exponent - 1) * 78913) >> 18); /* 78913 / 2^18 is log10(2) */
    const uint128 product = (uint128)mantissa * powers[POWER_LIMIT + scale];
    const uint64_t digits = (uint64_t)(product >> (127 - exponent - log2_of_power(scale)));
    return digits < 1000000000000000000 ? (decimal){digits, -scale}
                                        : (decimal){digits / 10, 1 - scale};
}

/* Rounds to 15 digits, which finds any shorter form too, or else to 16. 17 always read back. */
static decimal short_decimal(double value)
{
    const decimal full = leading_digits(value);
    decimal number = {(full.digits + 500) / 1000, full.q + 3};
    if (!reads_back(number, value))
        number = (decimal){(full.digits + 50) / 100, full.q + 2};
    if (number.q == full.q + 2 && !reads_back(number, value))
        number = (decimal){(full.digits + 5) / 10, full.q + 1};
    while (number.digits % 10000 == 0)
        number = (decimal){number.digits / 10000, number.q + 4};
    while (number.digits % 10 == 0)
        number = (decimal){number.digits / 10, number.q + 1};
    return number;
}

static char *put_text(char *out, const char *bytes, ptrdiff_t count)
{
    memcpy(out, bytes, (size_t)count);
    return out + count;
}

/* Writes `count` digits, `whole` of which come before the point. */
static char *put_fixed(char *out, const char *digits, int count, int whole)
{
    if (whole <= 0)
        return put_text(put_text(out, "0.000", 2 - whole), digits, count);
    if (whole >= count)
        return put_text(put_text(out, digits, count), "000000000000000", whole - count);
    out = put_text(out, digits, whole);
    *out++ = '.';
    return put_text(out, digits + whole, count - whole);
}

static char *put_decimal(char *out, decimal number)
{
    char buffer[NUMBER_TEXT], *end = buffer + sizeof buffer;
    const char *digits = put_digits(number.digits, end);
    const int count = (int)(end - digits), exponent = count + number.q - 1;
    if (exponent >= -4 && exponent < 16)
        return put_fixed(out, digits, count, exponent + 1);
    out = put_text(put_fixed(out, digits, count, 1), "e-", exponent < 0 ? 2 : 1);
    digits = put_digits((uint64_t)abs(exponent), end);
    return put_text(out, digits, end - digits);
}

size_t number_print(double value, char out[NUMBER_TEXT])
{
    char *at = out;
    if (signbit(value) && !isnan(value))
        *at++ = '-';
    if (!isfinite(value))
        at = put_text(at, isnan(value) ? "nan" : "inf", 3);
    else if (value == 0)
        *at++ = '0';
    else
        at = put_decimal(at, short_decimal(fabs(value)));
    *at = '\0';
    return (size_t)(at - out);
}

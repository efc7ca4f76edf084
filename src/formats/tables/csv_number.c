#include "formats/tables/csv_number.h"

#include "base/arena.h"
#include "base/number.h"

#include <string.h>

enum { LONGEST_GROUPED = 64 };

static size_t count_digits(const char *at)
{
    size_t count = 0;
    while (at[count] >= '0' && at[count] <= '9')
        count++;
    return count;
}

/* What follows a first group of thousands, or NULL if `digits` does not start with one. */
static const char *past_first_group(const char *digits)
{
    const size_t count = count_digits(digits);
    return count >= 1 && count <= 3 && *digits != '0' ? digits + count : NULL;
}

static bool read_plain(const char *digits, csv_number *number)
{
    const char *end = digits + strlen(digits), *after = digits + count_digits(digits);
    number->mark = *after == '.' || *after == ',' ? *after : 0;
    number->two_ways = number->mark && past_first_group(digits) && end - after == 4 &&
                       count_digits(after + 1) == 3;
    return (after > digits || number->mark) &&
           number_parse(digits, end, number->mark, &number->value) == end;
}

/* Reads 1,234.5 and 1.234.567 and 1 234,5. */
static bool read_grouped(const char *digits, csv_number *number)
{
    static const char *const gaps[] = {",", ".", " ", "'", "\u00a0", "\u202f", "\u2019"};
    const char *at = past_first_group(digits), *gap = NULL;
    for (size_t i = 0; at && i < COUNT_OF(gaps); i++)
        if (strncmp(at, gaps[i], strlen(gaps[i])) == 0)
            gap = gaps[i];
    if (!gap || strlen(digits) >= LONGEST_GROUPED)
        return false;
    char plain[LONGEST_GROUPED];
    char *out = mempcpy(plain, digits, (size_t)(at - digits));
    const size_t width = strlen(gap);
    for (; strncmp(at, gap, width) == 0 && count_digits(at + width) == 3; at += width + 3)
        out = mempcpy(out, at + width, 3);
    memcpy(out, at, strlen(at) + 1);
    if (*at == *gap || !read_plain(plain, number))
        return false;
    if (*gap == ',' || *gap == '.')
        number->mark = *gap == ',' ? '.' : ',';
    return true;
}

bool csv_number_read(const char *cell, csv_number *number)
{
    const bool typographic = strncmp(cell, "\u2212", 3) == 0;
    const char *digits = cell + (typographic ? 3 : *cell == '-' || *cell == '+');
    if (!read_plain(digits, number) && !read_grouped(digits, number))
        return false;
    if (typographic || *cell == '-')
        number->value = -number->value;
    return true;
}

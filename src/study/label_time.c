#include "study/label_time.h"

#include <string.h>

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Reads `fewest` to `most` digits. */
static bool read_digits(const char **at, int fewest, int most, int *value)
{
    int count = 0;
    for (*value = 0; count < most && is_digit(**at); count++)
        *value = 10 * *value + (*(*at)++ - '0');
    return count >= fewest;
}

static bool skip(const char **at, char one, char other)
{
    const bool found = **at == one || **at == other;
    *at += found;
    return found;
}

static bool read_date(const char **at, label_time *time)
{
    if (!read_digits(at, 4, 4, &time->year))
        return false;
    if (is_digit(**at))
        return read_digits(at, 2, 2, &time->month) && read_digits(at, 2, 2, &time->day);
    return skip(at, '-', '/') && read_digits(at, 1, 2, &time->month) && skip(at, '-', '/') &&
           read_digits(at, 1, 2, &time->day);
}

/* Years are counted from March, so that a leap day comes last. Five months then have 153 days. */
static int64_t day_number(const label_time *time)
{
    const int year = time->year - (time->month < 3), month = (time->month + 9) % MONTHS;
    return 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + time->day;
}

bool label_time_read(const char *label, label_time *time)
{
    const char *at = label;
    int minute = 0;
    if (!read_date(&at, time) || !skip(&at, ' ', 'T') || !read_digits(&at, 1, 3, &time->hour))
        return false;
    if (skip(&at, ':', ':')) {
        if (!read_digits(&at, 2, 2, &minute))
            return false;
        while (is_digit(*at) || (*at && strchr(":.+-Z", *at)))
            at++;
    }
    if (*at || time->month < 1 || time->month > MONTHS || time->day < 1 || time->day > 31 ||
        time->hour >= HOUR_LABELS || minute >= 60)
        return false;
    time->minutes = (24 * day_number(time) + time->hour) * 60 + minute;
    return true;
}

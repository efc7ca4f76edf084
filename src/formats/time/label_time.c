#include "formats/time/label_time.h"

#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define DIGITS "0123456789"

enum { FIRST_YEAR = 1000, MOST_HOUR_DIGITS = 5 };

static const struct date_format {
    size_t digits; /* that the date starts with; 2 also stands for 1 */
    date_style style;
    const char *patterns[DATE_ORDERS]; /* for strptime; the second only with DATE_TWO_WAYS */
} date_formats[] = {
    {4, DATE_YEAR_FIRST, {"%Y-%m-%d"}},
    {4, DATE_YEAR_FIRST, {"%Y/%m/%d"}},
    {4, DATE_YEAR_FIRST, {"%Y.%m.%d"}},
    {8, DATE_YEAR_FIRST, {"%Y%m%d"}},
    {2, DATE_DOTTED, {"%d.%m.%Y"}},
    {2, DATE_TWO_WAYS, {"%d/%m/%Y", "%m/%d/%Y"}},
    {2, DATE_TWO_WAYS, {"%d-%m-%Y", "%m-%d-%Y"}},
    {2, DATE_NAMED, {"%d-%b-%Y"}},
    {2, DATE_NAMED, {"%d %b %Y"}},
};

/* strptime reads offsets, but passes over names. These are the ones that grid operators publish. */
static const struct {
    const char *name;
    int hours;
} zone_names[] = {{"UTC", 0},  {"GMT", 0},  {"WET", 0},   {"WEST", 1}, {"BST", 1},
                  {"CET", 1},  {"CEST", 2}, {"EET", 2},   {"EEST", 3}, {"EST", -5},
                  {"EDT", -4}, {"CST", -6}, {"CDT", -5},  {"MST", -7}, {"MDT", -6},
                  {"PST", -8}, {"PDT", -7}, {"AEST", 10}, {"AEDT", 11}};

/* Each of these three returns where it stopped, which is `at` if it found nothing. */

static const char *read_date(const char *at, date_order order, label_time *time)
{
    const size_t digits = strspn(at, DIGITS);
    if (digits == 0 || (digits <= 2 && !at[digits])) /* an hour or a day, which is common */
        return at;
    for (const struct date_format *format = date_formats;
         format < date_formats + COUNT_OF(date_formats); format++) {
        if (format->digits != MAX(digits, 2))
            continue;
        struct tm date = {0};
        const char *end =
            strptime(at, format->patterns[format->style == DATE_TWO_WAYS ? order : 0], &date);
        /* 1/2/20 could have its year at either end. */
        if (!end || strspn(end, DIGITS) || (digits <= 2 && 1900 + date.tm_year < FIRST_YEAR))
            continue;
        time->style = format->style;
        time->year = 1900 + date.tm_year;
        time->month = date.tm_mon + 1;
        time->day = date.tm_mday;
        time->midnight = timegm(&date);
        time->overflows = date.tm_mday != time->day;
        return end;
    }
    return at;
}

/* Takes ":07" or ":7". */
static bool read_sixtieths(const char **at, int *value)
{
    const size_t digits = **at == ':' ? strspn(*at + 1, DIGITS) : 0;
    if (digits < 1 || digits > 2 || (*value = (int)strtol(*at + 1, NULL, 10)) >= 60)
        return false;
    *at += 1 + digits;
    return true;
}

/* strptime knows neither the hour 24 nor periods such as 007. */
static const char *read_clock(const char *at, label_time *time)
{
    const size_t digits = strspn(at, DIGITS);
    const char *end = at + digits;
    int minute, second;
    if (digits < 1 || digits > MOST_HOUR_DIGITS)
        return at;
    if (read_sixtieths(&end, &minute))
        time->seconds = 60 * minute;
    else if (time->style == DATE_NONE || *end == ':')
        return at;
    if (read_sixtieths(&end, &second))
        time->seconds += second;
    time->has_clock = true;
    time->hour = (int)strtol(at, NULL, 10);
    time->digits_only = !*end;
    /* Spreadsheets turn 01:00 into 00:59:59.999. */
    if (*end == '.' && end > at + digits && strspn(end + 1, DIGITS)) {
        time->seconds += end[1] >= '5';
        end += 1 + strspn(end + 1, DIGITS);
    }
    const char *half = end + (*end == ' ');
    const bool pm = strncasecmp(half, "PM", 2) == 0;
    if ((!pm && strncasecmp(half, "AM", 2) != 0) || time->hour < 1 || time->hour > 12)
        return end;
    time->hour = time->hour % 12 + 12 * pm;
    return half + 2;
}

static const char *read_zone(const char *at, label_time *time)
{
    const char *word = at + (*at == ' ');
    const size_t letters = strcspn(word, " +-");
    for (size_t i = 0; letters && i < COUNT_OF(zone_names); i++)
        if (strlen(zone_names[i].name) == letters &&
            strncasecmp(word, zone_names[i].name, letters) == 0) {
            time->zoned = true;
            time->offset = SECONDS_IN_AN_HOUR * zone_names[i].hours;
            at = word + letters;
        }
    struct tm zone = {0};
    const char *end = *at && time->offset == 0 ? strptime(at, "%z", &zone) : NULL;
    if (!end)
        return at;
    time->zoned = true;
    time->offset = (int)zone.tm_gmtoff;
    return end;
}

label_time label_time_read(const char *label, date_order order)
{
    label_time time = {0};
    const char *at = read_date(label, order, &time);
    if (!*at) {
        time.whole = time.digits_only = time.style != DATE_NONE;
        return time;
    }
    if (time.style != DATE_NONE && !strchr(" T", *at++))
        return time;
    at = read_clock(at + strspn(at, " "), &time);
    if (!time.has_clock)
        return time;
    at = read_zone(at, &time);
    /* " DST" stands for a flag of summer time, whose meaning differs between publishers. */
    time.whole = !*at || strcmp(at, " DST") == 0 || strncmp(at, " - ", 3) == 0 ||
                 (time.style != DATE_NONE && strchr(label, ':') && !at[strspn(at, DIGITS ":.+-Z")]);
    return time;
}

static bool same_time(const label_time *a, const label_time *b)
{
    const bool literal = a->overflows || b->overflows || !label_is_time(a) || !label_is_time(b);
    if (!a->whole || !b->whole || (a->style == DATE_NONE) != (b->style == DATE_NONE))
        return false;
    if (literal && (a->day != b->day || a->hour != b->hour))
        return false;
    return label_wall_clock(a) - a->offset == label_wall_clock(b) - b->offset;
}

const char *labels_differ(const char *a, const char *b)
{
    if (strcmp(a, b) == 0)
        return NULL;
    int readings = 0, agreeing = 0;
    for (date_order order = 0; order < DATE_ORDERS; order++) {
        const label_time one = label_time_read(a, order), other = label_time_read(b, order);
        if (!one.whole || !other.whole)
            continue;
        if (one.zoned != other.zoned)
            return "only one of them has a time zone";
        readings++;
        agreeing += same_time(&one, &other);
    }
    if (agreeing == 0)
        return "";
    return agreeing == readings ? NULL : "a date like 1/2/2020 could be read two ways";
}

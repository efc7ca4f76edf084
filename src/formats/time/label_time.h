/* The time that a row's label spells. This is the only parser of dates. */
#ifndef DIPOL_FORMATS_LABEL_TIME_H
#define DIPOL_FORMATS_LABEL_TIME_H

#include <stdbool.h>
#include <stdint.h>

/* Tables count the hours of a day from 0 to 23, or from 1 to 24. */
enum { MONTHS = 12, HOUR_LABELS = 25, SECONDS_IN_AN_HOUR = 3600, SECONDS_IN_A_DAY = 86400 };

/* How to read 1/2/2020. */
typedef enum date_order { DAY_FIRST, MONTH_FIRST, DATE_ORDERS } date_order;

typedef enum date_style {
    DATE_NONE,
    DATE_YEAR_FIRST, /* 2020-01-31, 2020/1/31, 2020.01.31, 20200131 */
    DATE_DOTTED,     /* 31.01.2020 */
    DATE_NAMED,      /* 31-Jan-2020 */
    DATE_TWO_WAYS,   /* 1/2/2020, 1-2-2020: by the date_order */
} date_style;

typedef struct label_time {
    date_style style;
    int year, month, day; /* as written, or 0 without a date */
    bool overflows;       /* the month has no such day, which then counts into the next */
    int64_t midnight;     /* that starts the day, in seconds from 1970; 0 without a date */

    bool has_clock;
    int hour;    /* from 0; beyond 24 it numbers a period of the day */
    int seconds; /* past that hour */
    bool zoned;
    int offset; /* seconds ahead of UTC */

    bool whole;       /* the label says nothing else */
    bool digits_only; /* nor AM, PM or a zone */
} label_time;

/* Reads a date, a time of day, or a date and then after a space or T an hour or a time of day:
 * "7", "07:05", "07:05:00.0", "7:05 PM". A zone may follow: "Z", "+01:00", "UTC", "CEST". Of a
 * span, as in "07:00 - 07:15", it reads the start. What the label lacks is 0. */
label_time label_time_read(const char *label, date_order order);

static inline bool label_is_time(const label_time *time)
{
    return time->whole && time->hour < HOUR_LABELS;
}

/* Seconds from 1970 on the clock that the label uses. Less the offset, that is the instant. */
static inline int64_t label_wall_clock(const label_time *time)
{
    return time->midnight + (int64_t)SECONDS_IN_AN_HOUR * time->hour + time->seconds;
}

/* NULL if two labels are equal or spell one instant. Else "", or the reason why they may be one
 * time, and still are not taken for it. */
const char *labels_differ(const char *a, const char *b);

#endif

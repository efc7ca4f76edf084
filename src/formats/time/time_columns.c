#include "formats/time/time_columns.h"

#include "base/arena.h"
#include "formats/tables/csv_number.h"
#include "formats/time/label_time.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

enum { LARGEST_COUNT = 99999999 };

static const struct {
    const char *names; /* without spaces, parted by "|" */
    int least, most;
    int digits; /* in a label */
    const char *fault;
} fields[TIME_FIELDS] = {
    [TIME_YEAR] = {"year|yr|yyyy", 0, 9999, 4, "is not a year"},
    [TIME_MONTH] = {"month|mon|mo", 1, 12, 2, "is not a month"},
    [TIME_WEEK] = {"week|wk", 0, 53, 2, "is not a week"},
    [TIME_DAY] = {"day|dy|dayofmonth|dayofyear|doy", 0, LARGEST_COUNT, 2, "is not a day"},
    [TIME_DATE] = {"date|deliverydate|operdate|operday|oprdt|settlementdate|tradedate|tradingdate",
                   0, 0, 0, "is not a date"},
    [TIME_CLOCK] = {"time|timeofday", 0, LARGEST_COUNT, 2, "is not a time"},
    [TIME_HOUR] = {"hour|hr|he|hb|hourending|hourbeginning|hourofday|deliveryhour|oprhr", 0,
                   LARGEST_COUNT, 2, "is not an hour"},
    [TIME_MINUTE] = {"minute|min", 0, 60, 2, "is not a minute"},
    [TIME_SECOND] = {"second|sec", 0, 60, 2, "is not a second"},
    [TIME_PERIOD] = {"period|interval|settlementperiod|tradingperiod|deliveryinterval", 0,
                     LARGEST_COUNT, 2, "is not a period"},
};

/* Whether the name is one of `names`, in any letter case and whatever parts its words. */
static bool is_named(const char *name, const char *names)
{
    char joined[TIME_PART_SIZE];
    size_t length = 0;
    for (; *name && length < sizeof joined; name++)
        if (!strchr(" _-.", *name))
            joined[length++] = *name;
    return !*name && word_is_among(joined, length, names);
}

/* TIME_FIELDS if the name is none of them. */
static time_field field_named(const char *name)
{
    time_field field = 0;
    while (field < TIME_FIELDS && !is_named(name, fields[field].names))
        field++;
    return field;
}

bool is_time_column(const char *name)
{
    return field_named(name) != TIME_FIELDS;
}

time_columns time_columns_find(const char *const *names, size_t count)
{
    time_columns found = {0};
    while (found.count < count) {
        const time_field field = field_named(names[found.count]);
        if (field == TIME_FIELDS || found.has[field])
            break;
        found.has[field] = true;
        found.fields[found.count++] = field;
    }
    return found.count > 1 ? found : (time_columns){0};
}

/* 1/2/2020 is January to some and February to others, so such dates are left as they are.
 * Spreadsheets and data frames write a date with the time 00:00:00. */
static bool print_date(const char *cell, char *out)
{
    const label_time time = label_time_read(cell, DAY_FIRST);
    if ((time.style != DATE_YEAR_FIRST && time.style != DATE_DOTTED) || !time.digits_only ||
        label_wall_clock(&time) != time.midnight)
        return false;
    snprintf(out, TIME_PART_SIZE, "%04d-%02d-%02d", time.year, time.month, time.day);
    return true;
}

static bool print_clock(const char *cell, char *out)
{
    const label_time time = label_time_read(cell, DAY_FIRST);
    if (time.style != DATE_NONE || !time.digits_only)
        return false;
    snprintf(out, TIME_PART_SIZE, time.seconds % 60 ? "%02d:%02d:%02d" : "%02d:%02d", time.hour,
             time.seconds / 60, time.seconds % 60);
    return true;
}

/* From 1, or 0. */
static int month_named(const char *cell)
{
    static const char *const months[] = {"January",   "February", "March",    "April",
                                         "May",       "June",     "July",     "August",
                                         "September", "October",  "November", "December"};
    for (size_t i = 0; i < COUNT_OF(months); i++)
        if (strlen(cell) >= 3 && strncasecmp(cell, months[i], strlen(cell)) == 0)
            return (int)i + 1;
    return 0;
}

static bool print_count(time_field field, const char *cell, char *out)
{
    csv_number number = {.value = field == TIME_MONTH ? month_named(cell) : 0};
    if (number.value == 0 && !csv_number_read(cell, &number))
        return false;
    if (!(number.value >= fields[field].least && number.value <= fields[field].most) ||
        number.value != floor(number.value) || number.two_ways)
        return false;
    snprintf(out, TIME_PART_SIZE, "%0*d", fields[field].digits, (int)number.value);
    return true;
}

const char *time_part_read(time_field field, const char *cell, time_parts *parts)
{
    char *out = parts->of[field];
    if (!*cell)
        return "is empty";
    const bool dated = field == TIME_DATE || field == TIME_DAY;
    const bool timed = field == TIME_CLOCK || field == TIME_HOUR || field == TIME_PERIOD;
    if ((dated && print_date(cell, out)) || (timed && print_clock(cell, out)) ||
        (field != TIME_DATE && print_count(field, cell, out)))
        return NULL;
    /* "Monday", "1/31/2020", "HE01" and "1:00 PM" still tell the rows apart. */
    if (!(dated || timed) || strlen(cell) >= TIME_PART_SIZE)
        return fields[field].fault;
    memcpy(out, cell, strlen(cell) + 1);
    return NULL;
}

/* Without a month, days count through the year, and without a day, so do hours and periods. */
static size_t digits_in_label(const time_columns *columns, time_field field)
{
    const bool *has = columns->has;
    const bool within_day = has[TIME_DAY] || has[TIME_DATE];
    if (field == TIME_DAY && !has[TIME_MONTH] && !has[TIME_WEEK])
        return 3;
    if (field == TIME_HOUR && !within_day)
        return 4;
    if (field == TIME_PERIOD && !within_day && !has[TIME_HOUR])
        return 6;
    return field == TIME_PERIOD && columns->many_periods ? 3 : 0;
}

static const char *sign_between(time_field before, time_field field)
{
    if (field == TIME_WEEK)
        return "-W";
    if (field <= TIME_DAY)
        return "-";
    return (field == TIME_MINUTE || field == TIME_SECOND) && before + 1 == field ? ":" : " ";
}

void time_print(const time_columns *columns, const time_parts *parts, text *out)
{
    time_field before = TIME_FIELDS;
    for (time_field field = 0; field < TIME_FIELDS; field++) {
        if (!columns->has[field])
            continue;
        const char *part = parts->of[field];
        const char *sign = before == TIME_FIELDS ? "" : sign_between(before, field);
        const size_t length = strlen(part), digits = digits_in_label(columns, field);
        text_append(out, sign, strlen(sign));
        for (size_t pad = length; pad < digits && !part[strspn(part, DIGITS)]; pad++)
            text_append(out, "0", 1);
        text_append(out, part, length);
        before = field;
    }
}

time_remark time_remark_named(const char *name)
{
    if (is_named(name, "timezone|tz|utcoffset"))
        return REMARK_ZONE;
    return is_named(name, "dstflag|dst|isdst|repeatedhourflag") ? REMARK_SUMMER : TIME_REMARKS;
}

const char *time_remark_print(time_remark remark, const char *cell, text *out)
{
    if (remark == REMARK_ZONE && *cell)
        text_printf(out, " %s", cell);
    else if (remark == REMARK_SUMMER && is_named(cell, "y|yes|true|t|1"))
        text_printf(out, " DST");
    else if (*cell && !is_named(cell, "n|no|false|f|0"))
        return "is neither Y nor N";
    return NULL;
}

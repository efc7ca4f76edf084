/* Leading columns that together spell a time, such as Year,Month,Day,Period or Date,Hour. They make
 * one label that sorts as time does: "2020-01-31 07" for an hour or a period, and
 * "2020-01-31 07:05" with minutes. */
#ifndef DIPOL_FORMATS_TIME_COLUMNS_H
#define DIPOL_FORMATS_TIME_COLUMNS_H

#include "base/text.h"

/* In the order in which a label has them. */
typedef enum time_field {
    TIME_YEAR,
    TIME_MONTH,
    TIME_WEEK,
    TIME_DAY,
    TIME_DATE,
    TIME_CLOCK,
    TIME_HOUR,
    TIME_MINUTE,
    TIME_SECOND,
    TIME_PERIOD,
    TIME_FIELDS
} time_field;

enum { TIME_PART_SIZE = 40, MANY_PERIODS = 100 };

typedef struct time_columns {
    size_t count;                   /* 0, or at least 2 */
    time_field fields[TIME_FIELDS]; /* [count], in the file's order */
    bool has[TIME_FIELDS];
    bool many_periods; /* a day has MANY_PERIODS or more, so they need three digits */
} time_columns;

/* One row's cells, each in its standard form. */
typedef struct time_parts {
    char of[TIME_FIELDS][TIME_PART_SIZE];
} time_parts;

bool is_time_column(const char *name);
/* The run of such columns that `names` [count] starts with. */
time_columns time_columns_find(const char *const *names, size_t count);

/* Returns NULL, or what is wrong with the cell: "is not a month". */
const char *time_part_read(time_field field, const char *cell, time_parts *parts);
void time_print(const time_columns *columns, const time_parts *parts, text *out);

/* Columns that add to a label's time, wherever they stand: its zone, or a flag of summer time. */
typedef enum time_remark { REMARK_ZONE, REMARK_SUMMER, TIME_REMARKS } time_remark;

/* TIME_REMARKS if the name is none of them. */
time_remark time_remark_named(const char *name);
/* Appends the cell's part of the label: " CET", " DST" or nothing. Returns NULL, or what is wrong
 * with the cell. */
const char *time_remark_print(time_remark remark, const char *cell, text *out);

#endif

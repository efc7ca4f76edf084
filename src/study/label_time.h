/* The time that a scenario's label spells. */
#ifndef DIPOL_STUDY_LABEL_TIME_H
#define DIPOL_STUDY_LABEL_TIME_H

#include <stdbool.h>
#include <stdint.h>

/* Tables count the hours of a day from 0 to 23, or from 1 to 24. */
enum { MONTHS = 12, HOUR_LABELS = 25 };

typedef struct label_time {
    int year, month, day, hour;
    int64_t minutes; /* since a fixed day */
} label_time;

/* Reads a date as 2020-01-31, 2020/1/31 or 20200131, then a space or T, then an hour, perhaps with
 * :MM. Seconds and a time zone may follow the minutes, and are ignored. */
bool label_time_read(const char *label, label_time *time);

#endif

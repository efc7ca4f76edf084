/* The axis along the rows of a study's table, with dates where they are known. */
#ifndef DIPOL_REPORT_TIME_AXIS_H
#define DIPOL_REPORT_TIME_AXIS_H

#include "report/plot.h"
#include "study/summary.h"

enum { MOST_TIME_TICKS = 12 };

/* `range` points into it. */
typedef struct time_axis {
    axis range;
    size_t count;             /* of the bins */
    double x[MOST_TIME_BINS]; /* the middle of each */
    named_tick ticks[MOST_TIME_TICKS];
    char labels[MOST_TIME_TICKS][KEPT_LABEL + sizeof "…"];
    char title[64];
} time_axis;

/* False if the table has no extent to draw. */
bool make_time_axis(const dipol_study *study, time_axis *time);

#endif

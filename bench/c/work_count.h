/* Counts the work that is asked of the kernels, on one thread. */
#ifndef DIPOL_BENCH_WORK_COUNT_H
#define DIPOL_BENCH_WORK_COUNT_H

#include "kernels/kernels.h"

typedef struct work {
    double operations; /* in float64 multiply-adds: one in float32 counts half */
    double bytes;      /* each operand read once, and each result written once */
} work;

/* Where the counts go. */
extern work *work_tally;

/* Makes the main kernels of this table count before they run. There can be only one such table. */
void work_count_calls(kernel_table *table);

#endif

/* Work on several threads. */
#ifndef DIPOL_BASE_THREADS_H
#define DIPOL_BASE_THREADS_H

#include "base/error.h"

#include <stdatomic.h>

typedef dipol_status (*parallel_task)(void *context, int thread, size_t item, dipol_error *error);

/* Runs task(context, thread, item) for items first, ..., end - 1, in no fixed order. If any fail,
 * the error is that of the lowest item, whatever the number of threads. */
dipol_status parallel_for(int threads, size_t first, size_t end, parallel_task task, void *context,
                          dipol_error *error);

/* A barrier for threads that meet every few microseconds. It soon gives up the
 * core, so a busy machine slows it only in proportion. All zeros is a new one. */
typedef struct barrier {
    atomic_uint arrived, round;
} barrier;

void barrier_wait(barrier *meeting, int threads);

/* Seconds on a steady clock. */
double seconds_now(void);

#endif

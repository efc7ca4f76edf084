/* Linked into the command, this prints at the end how much processor time went into work that
 * threads share, and how much into the rest. It needs no idle machine, and no more than two
 * threads.
 *
 *     shared SECONDS    in the jobs of workers_run
 *     serial SECONDS    outside them, on the main thread
 *     beside SECONDS    on other threads: the one that reads ahead, and workers that wait */
#include "base/workers.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

void real_workers_run(int wanted, attendance who, worker_job job,
                      void *context) __asm__("__real_workers_run");
void timed_workers_run(int wanted, attendance who, worker_job job,
                       void *context) __asm__("__wrap_workers_run");

static _Atomic int64_t shared;
static _Thread_local int64_t shared_here;

static int64_t nanoseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

typedef struct timed_job {
    worker_job job;
    void *context;
} timed_job;

static void run_timed(void *context, int thread, int threads)
{
    const timed_job *timed = context;
    const int64_t started = nanoseconds(CLOCK_THREAD_CPUTIME_ID), before = shared_here;
    timed->job(timed->context, thread, threads);
    const int64_t taken = nanoseconds(CLOCK_THREAD_CPUTIME_ID) - started;
    shared += taken - (shared_here - before); /* a job within it has counted itself */
    shared_here = before + taken;
}

void timed_workers_run(int wanted, attendance who, worker_job job, void *context)
{
    real_workers_run(wanted, who, run_timed, &(timed_job){job, context});
}

__attribute__((destructor)) static void print_times(void)
{
    const int64_t serial = nanoseconds(CLOCK_THREAD_CPUTIME_ID) - shared_here;
    const int64_t beside = nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - serial - shared;
    dprintf(1, "shared %g\nserial %g\nbeside %g\n", 1e-9 * (double)shared, 1e-9 * (double)serial,
            1e-9 * (double)beside);
}

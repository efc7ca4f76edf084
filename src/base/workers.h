/* The library's own threads, which sleep between jobs.
 *
 * OpenMP's threads spin for milliseconds after each region, and a region ends only when all of them
 * have had a core. Nor can a library change that without changing it for its host. These are shared
 * by all callers in the process, started when first needed, and started anew after a fork. */
#ifndef DIPOL_BASE_WORKERS_H
#define DIPOL_BASE_WORKERS_H

typedef void (*worker_job)(void *context, int thread, int threads);

typedef enum attendance {
    EVERY_THREAD,
    /* A worker that has not begun when the caller's own part ends is left out. */
    THOSE_IN_TIME,
} attendance;

/* Runs job(context, thread, threads) on the caller, as thread 0, and on workers at the same time.
 * `threads` is `wanted`, or fewer if the system or the host's OpenMP settings allow no more. */
void workers_run(int wanted, attendance who, worker_job job, void *context);

#endif

#include "base/threads.h"

#include "base/arena.h"

#include <omp.h>
#include <sched.h>

dipol_status parallel_for(int threads, size_t first, size_t end, parallel_task task, void *context,
                          dipol_error *error)
{
    if (threads == 1 || end - first <= 1) {
        for (size_t item = first; item < end; item++)
            TRY(task(context, 0, item, error));
        return DIPOL_OK;
    }
    dipol_status status = DIPOL_OK;
    atomic_size_t next = first, failed = end;
#pragma omp parallel num_threads(threads)
    for (size_t item = next++; item < failed; item = next++) {
        dipol_error cause;
        const dipol_status result = task(context, omp_get_thread_num(), item, &cause);
        if (result == DIPOL_OK)
            continue;
#pragma omp critical(dipol_first_error)
        if (item < failed) {
            failed = item;
            status = FAIL(error, result, "%s", cause.message);
        }
    }
    return status;
}

void barrier_wait(barrier *meeting, int threads)
{
    const unsigned round = meeting->round;
    if (++meeting->arrived == (unsigned)threads) {
        meeting->arrived = 0;
        meeting->round++;
        return;
    }
    for (unsigned spins = 0; meeting->round == round; spins++)
        if (spins > 20000)
            sched_yield();
}

double seconds_now(void)
{
    return omp_get_wtime();
}

#include "base/threads.h"

#include "base/arena.h"
#include "base/workers.h"

#include <pthread.h>
#include <sched.h>
#include <time.h>

/* Some ten microseconds: longer than threads with a core each wait for one another. */
enum { SPINS_BEFORE_YIELDING = 20000 };

typedef struct loop {
    parallel_task task;
    void *context;
    atomic_size_t next;
    /* The lowest item that has failed, or the end. The lock guards changes to these three. */
    atomic_size_t failed;
    dipol_status status;
    dipol_error *error;
    pthread_mutex_t lock;
} loop;

static void take_items(void *context, int thread, int threads)
{
    (void)threads;
    loop *self = context;
    for (size_t item = self->next++; item < self->failed; item = self->next++) {
        dipol_error cause;
        const dipol_status status = self->task(self->context, thread, item, &cause);
        if (status == DIPOL_OK)
            continue;
        pthread_mutex_lock(&self->lock);
        if (item < self->failed) {
            self->failed = item;
            self->status = FAIL(self->error, status, "%s", cause.message);
        }
        pthread_mutex_unlock(&self->lock);
    }
}

dipol_status parallel_for(int threads, size_t first, size_t end, parallel_task task, void *context,
                          dipol_error *error)
{
    if (threads == 1 || end <= first + 1) {
        for (size_t item = first; item < end; item++)
            TRY(task(context, 0, item, error));
        return DIPOL_OK;
    }
    loop self = {task, context, first, end, DIPOL_OK, error, PTHREAD_MUTEX_INITIALIZER};
    workers_run((int)MIN((size_t)threads, end - first), THOSE_IN_TIME, take_items, &self);
    return self.status;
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
        if (spins > SPINS_BEFORE_YIELDING)
            sched_yield();
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#include "base/workers.h"

#include "base/arena.h"
#include "base/threads.h"

#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>

/* About what it costs to sleep and be woken, so a wait never takes over twice the least it could.
 */
static const double POLL_SECONDS = 20e-6;

typedef struct offer {
    worker_job job;
    void *context;
    int threads;
} offer;

typedef struct worker {
    sem_t wake, done;
    /* Whoever swaps this for NULL decides: the worker takes it, or the caller takes it back. */
    const offer *_Atomic offered;
    int thread;
    struct worker *next;
} worker;

static pthread_mutex_t idle_lock = PTHREAD_MUTEX_INITIALIZER;
static worker *idle;
static bool forks_are_watched;

static void wait_for(sem_t *signal)
{
    const double end = seconds_now() + POLL_SECONDS;
    while (seconds_now() < end)
        if (sem_trywait(signal) == 0)
            return;
    while (sem_wait(signal) != 0) /* a signal's handler has run */
        continue;
}

/* Under OMP_PROC_BIND a new thread inherits the one place that its creator is bound to. */
static void use_every_place(void)
{
    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    for (int place = 0; place < omp_get_num_places(); place++) {
        int processors[CPU_SETSIZE];
        const int count = omp_get_place_num_procs(place);
        if (count > CPU_SETSIZE)
            return;
        omp_get_place_proc_ids(place, processors);
        for (int i = 0; i < count; i++)
            CPU_SET(processors[i], &allowed);
    }
    if (CPU_COUNT(&allowed) > 0)
        sched_setaffinity(0, sizeof allowed, &allowed);
}

static void *serve(void *argument)
{
    worker *self = argument;
    if (omp_get_proc_bind() != omp_proc_bind_false)
        use_every_place();
    for (;;) {
        wait_for(&self->wake);
        const offer *taken = atomic_exchange(&self->offered, NULL);
        if (!taken)
            continue;
        taken->job(taken->context, self->thread, taken->threads);
        sem_post(&self->done);
    }
    return NULL;
}

/* Gives NULL if the system has no thread to spare. */
static worker *start_worker(void)
{
    worker *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    sem_init(&self->wake, 0, 0);
    sem_init(&self->done, 0, 0);

    /* Signals sent to the process are for the host's threads. Faults are the worker's own. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGPROF};
    sigset_t blocked, before;
    sigfillset(&blocked);
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        sigdelset(&blocked, faults[i]);
    pthread_t thread;
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    const bool started = pthread_create(&thread, NULL, serve, self) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!started) {
        free(self);
        return NULL;
    }
    pthread_detach(thread);
    return self;
}

static void lock_idle(void)
{
    pthread_mutex_lock(&idle_lock);
}

static void unlock_idle(void)
{
    pthread_mutex_unlock(&idle_lock);
}

/* A forked child has none of its parent's threads. */
static void forget_idle(void)
{
    while (idle) {
        worker *gone = idle;
        idle = gone->next;
        free(gone);
    }
    unlock_idle();
}

static void watch_forks(void)
{
    forks_are_watched = pthread_atfork(lock_idle, unlock_idle, forget_idle) == 0;
}

static worker *hire(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    if (!forks_are_watched)
        return NULL;
    lock_idle();
    worker *hired = idle;
    if (hired)
        idle = hired->next;
    unlock_idle();
    return hired ? hired : start_worker();
}

static void dismiss(worker *hired)
{
    lock_idle();
    hired->next = idle;
    idle = hired;
    unlock_idle();
}

/* As many as a parallel region would get here: one, inside a host's region that allows no other. */
static int threads_allowed(int wanted)
{
    if (omp_get_active_level() >= omp_get_max_active_levels())
        return 1;
    return MIN(wanted, omp_get_thread_limit());
}

void workers_run(int wanted, attendance who, worker_job job, void *context)
{
    offer work = {job, context, 1};
    worker *crew = NULL;
    for (const int allowed = threads_allowed(wanted); work.threads < allowed; work.threads++) {
        worker *hired = hire();
        if (!hired)
            break;
        hired->thread = work.threads;
        hired->next = crew;
        crew = hired;
    }
    for (worker *each = crew; each; each = each->next) {
        each->offered = &work;
        sem_post(&each->wake);
    }
    job(context, 0, work.threads);
    /* Last hired, first dismissed: the next job finds each worker under the same number, with that
     * number's scratch memory still in its cache. */
    while (crew) {
        worker *each = crew;
        crew = each->next;
        if (who == EVERY_THREAD || !atomic_exchange(&each->offered, NULL))
            wait_for(&each->done);
        dismiss(each);
    }
}

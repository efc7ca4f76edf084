#include "base/arena.h"
#include "base/threads.h"
#include "base/workers.h"

#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <cmocka.h>

enum { THREADS = 3, ITEMS = 50, PATIENCE_SECONDS = 120 };
/* An emulated program cannot start itself. */
enum { CANNOT_START = 127 };

typedef struct tally {
    atomic_int runs[ITEMS], inside[THREADS], clashes;
    size_t failing_from;
} tally;

static dipol_status count_item(void *context, int thread, size_t item, dipol_error *error)
{
    tally *self = context;
    self->clashes += self->inside[thread]++;
    self->runs[item]++;
    if (item % 16 == 0)
        usleep(1);
    self->inside[thread]--;
    if (item >= self->failing_from)
        return FAIL(error, DIPOL_ERROR_INPUT, "item %zu", item);
    return DIPOL_OK;
}

static bool a_loop_runs_each_item_once(void)
{
    tally counts = {.failing_from = ITEMS};
    bool right = parallel_for(THREADS, 2, ITEMS, count_item, &counts, NULL) == DIPOL_OK;
    for (size_t item = 0; item < ITEMS; item++)
        right = right && counts.runs[item] == (item >= 2);
    return right && counts.clashes == 0;
}

static void *run_loops(void *wrong)
{
    for (int i = 0; i < 100; i++)
        *(atomic_int *)wrong += !a_loop_runs_each_item_once();
    return NULL;
}

static void callers_at_the_same_time_each_get_their_items_run_once(void **state)
{
    (void)state;
    atomic_int wrong = 0;
    pthread_t callers[3];
    for (size_t i = 0; i < COUNT_OF(callers); i++)
        assert_int_equal(pthread_create(callers + i, NULL, run_loops, &wrong), 0);
    for (size_t i = 0; i < COUNT_OF(callers); i++)
        pthread_join(callers[i], NULL);
    assert_int_equal(wrong, 0);
}

static void the_error_is_that_of_the_lowest_item(void **state)
{
    (void)state;
    for (int i = 0; i < 20; i++) {
        tally counts = {.failing_from = 16};
        dipol_error error;
        assert_int_equal(parallel_for(THREADS, 0, ITEMS, count_item, &counts, &error),
                         DIPOL_ERROR_INPUT);
        assert_string_equal(error.message, "item 16");
    }
}

typedef struct meeting {
    barrier everyone;
    atomic_int present, worker_processors;
} meeting;

static void meet(void *context, int thread, int threads)
{
    meeting *self = context;
    barrier_wait(&self->everyone, threads);
    self->present |= 1 << thread;
    cpu_set_t allowed;
    if (thread == 1 && sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        self->worker_processors = CPU_COUNT(&allowed);
}

/* A bit for each thread that took part. */
static int threads_that_meet(void)
{
    meeting held = {0};
    workers_run(THREADS, EVERY_THREAD, meet, &held);
    return held.present;
}

static double processor_seconds(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

static void workers_use_no_processor_time_between_jobs(void **state)
{
    (void)state;
    enum { PAUSES = 10, PAUSE_MICROSECONDS = 20000 };
    double spent = 0;
    for (int i = 0; i < PAUSES; i++) {
        assert_true(a_loop_runs_each_item_once());
        const double before = processor_seconds();
        usleep(PAUSE_MICROSECONDS);
        spent += processor_seconds() - before;
    }
    assert_true(spent < 0.03 * PAUSES * PAUSE_MICROSECONDS * 1e-6);
}

static int status_of(pid_t child)
{
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

static void a_forked_child_and_its_parent_both_have_all_their_threads(void **state)
{
    (void)state;
    assert_int_equal(threads_that_meet(), (1 << THREADS) - 1);
    const pid_t child = fork();
    if (child == 0) {
        alarm(PATIENCE_SECONDS);
        _exit(threads_that_meet() != (1 << THREADS) - 1);
    }
    assert_int_equal(status_of(child), 0);
    assert_int_equal(threads_that_meet(), (1 << THREADS) - 1);
}

/* The exit status of this program when it is started under OMP_PROC_BIND. */
static int check_binding(int processors)
{
    meeting held = {0};
    workers_run(2, EVERY_THREAD, meet, &held);
    return held.worker_processors != processors;
}

static void workers_are_not_confined_to_the_place_of_a_bound_caller(void **state)
{
    (void)state;
    cpu_set_t allowed;
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    char processors[16];
    snprintf(processors, sizeof processors, "%d", CPU_COUNT(&allowed));
    char *const environment[] = {"OMP_PROC_BIND=true", "OMP_PLACES=threads", NULL};
    const pid_t child = fork();
    if (child == 0) {
        execle("/proc/self/exe", "test_threads", processors, (char *)NULL, environment);
        _exit(CANNOT_START);
    }
    const int status = status_of(child);
    if (WEXITSTATUS(status) == CANNOT_START)
        skip();
    assert_int_equal(status, 0);
}

static void a_call_inside_a_hosts_parallel_region_starts_no_more_threads(void **state)
{
    (void)state;
    omp_set_max_active_levels(1);
    atomic_int present = 0;
#pragma omp parallel num_threads(2)
    present |= threads_that_meet();
    assert_int_equal(present, 1);
}

int main(int count, char **arguments)
{
    if (count == 2)
        return check_binding((int)strtol(arguments[1], NULL, 10));
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(callers_at_the_same_time_each_get_their_items_run_once),
        cmocka_unit_test(the_error_is_that_of_the_lowest_item),
        cmocka_unit_test(workers_use_no_processor_time_between_jobs),
        cmocka_unit_test(a_forked_child_and_its_parent_both_have_all_their_threads),
        cmocka_unit_test(workers_are_not_confined_to_the_place_of_a_bound_caller),
        cmocka_unit_test(a_call_inside_a_hosts_parallel_region_starts_no_more_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL) != 0;
}

/* HiGHS keeps a scheduler for each thread that runs it, and a later run on that thread fails if it
 * asks for another number of threads. Our runs ask for one. So a scheduler of one thread must go,
 * lest it hold the host program to that number, and any other is the host's and must stay. */
#include "base/highs.h"

#include "base/arena.h"

#include <pthread.h>

/* A run that needs more iterations is cycling. */
enum { BASE_PIVOTS = 10000, PIVOTS_PER_VARIABLE = 100, PIVOTS_PER_QUADRATIC_STEP = 5 };
/* The least that HiGHS allows. It drops smaller entries. */
#define SMALLEST_ENTRY 1e-12

static void *set_up(void *highs)
{
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_setIntOptionValue(highs, "threads", 1);
    Highs_setDoubleOptionValue(highs, "small_matrix_value", SMALLEST_ENTRY);
    return highs;
}

void *highs_create(void)
{
    return set_up(Highs_create());
}

HighsInt highs_run(void *highs, double seconds, uint64_t *pivots)
{
    const size_t variables = (size_t)Highs_getNumRow(highs) + (size_t)Highs_getNumCol(highs);
    const HighsInt most = (HighsInt)MIN(BASE_PIVOTS + PIVOTS_PER_VARIABLE * variables, INT32_MAX);
    Highs_setIntOptionValue(highs, "simplex_iteration_limit", most);
    Highs_setIntOptionValue(highs, "qp_iteration_limit", most / PIVOTS_PER_QUADRATIC_STEP);
    Highs_setDoubleOptionValue(highs, "time_limit", seconds);
    Highs_zeroAllClocks(highs);
    if (Highs_run(highs) == kHighsStatusError &&
        Highs_getModelStatus(highs) == kHighsModelStatusNotset) {
        /* The host may have used HiGHS on this thread, with more threads: share those. */
        Highs_setIntOptionValue(highs, "threads", 0);
        Highs_run(highs);
        Highs_setIntOptionValue(highs, "threads", 1);
    }
    HighsInt iterations = 0;
    Highs_getIntInfoValue(highs, "simplex_iteration_count", &iterations);
    *pivots += (uint64_t)MAX(iterations, 0);
    return Highs_getModelStatus(highs);
}

dipol_outcome highs_outcome(HighsInt status)
{
    if (status == kHighsModelStatusOptimal)
        return DIPOL_OPTIMAL;
    if (status == kHighsModelStatusInfeasible)
        return DIPOL_INFEASIBLE;
    return status == kHighsModelStatusUnbounded ? DIPOL_UNBOUNDED : DIPOL_FAILED;
}

bool highs_has_basis(const void *highs)
{
    HighsInt validity = kHighsBasisValidityInvalid;
    Highs_getIntInfoValue(highs, "basis_validity", &validity);
    return validity == kHighsBasisValidityValid;
}

static void *destroy(void *highs)
{
    (Highs_destroy)(highs);
    return NULL;
}

/* HiGHS has no call that asks this, but even the run of an empty model tells. */
static bool scheduler_has_workers(void *highs)
{
    Highs_clear(highs);
    return Highs_run(set_up(highs)) == kHighsStatusError;
}

void highs_destroy_alone(void *highs)
{
    if (!highs)
        return;
    pthread_t other;
    if (!scheduler_has_workers(highs))
        destroy(highs);
    else if (pthread_create(&other, NULL, destroy, highs) == 0) /* a new thread has no scheduler */
        pthread_join(other, NULL);
    /* If no thread can be had, the emptied object is lost, which does less harm. */
}

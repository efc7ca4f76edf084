/* HiGHS keeps a scheduler for each thread that runs it, and a later run on that thread fails if it
 * asks for another number of threads. Our runs ask for one. So a scheduler of one thread must go,
 * lest it hold the host program to that number, and any other is the host's and must stay. */
#include "base/highs.h"

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

static void *destroy(void *highs)
{
    (Highs_destroy)(highs);
    return NULL;
}

/* HiGHS has no call that asks this, but even the run of an empty model tells. */
static bool scheduler_has_workers(void *highs)
{
    Highs_clear(highs);
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_setIntOptionValue(highs, "threads", 1);
    return Highs_run(highs) == kHighsStatusError;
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

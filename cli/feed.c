#include "feed.h"

#include <errno.h>

static void wait_for(sem_t *event)
{
    while (sem_wait(event) != 0 && errno == EINTR) {
    }
}

/* Returns whether more may follow. */
static bool read_chunk(feed *source)
{
    source->next = (dipol_scenarios){.size = sizeof source->next};
    source->status =
        dipol_reader_next(source->reader, source->chunk, &source->next, &source->error);
    return source->status == DIPOL_OK && source->next.count == source->chunk;
}

static void *read_ahead(void *context)
{
    feed *source = context;
    for (bool more = true; more && !source->stopping;) {
        more = read_chunk(source);
        sem_post(&source->ready);
        if (more)
            wait_for(&source->wanted);
    }
    return NULL;
}

void feed_start(feed *source, dipol_reader *reader, size_t chunk, bool ahead)
{
    *source = (feed){.reader = reader, .chunk = chunk};
    source->has_thread = ahead && sem_init(&source->wanted, 0, 0) == 0 &&
                         sem_init(&source->ready, 0, 0) == 0 &&
                         pthread_create(&source->thread, NULL, read_ahead, source) == 0;
}

dipol_status feed_next(feed *source, dipol_scenarios *scenarios, dipol_error *error)
{
    if (source->has_thread)
        wait_for(&source->ready);
    else
        read_chunk(source);
    const dipol_status status = source->status;
    *scenarios = source->next;
    if (status != DIPOL_OK)
        *error = source->error;
    if (source->has_thread)
        sem_post(&source->wanted);
    return status;
}

void feed_stop(feed *source)
{
    if (!source->has_thread)
        return;
    source->stopping = true;
    sem_post(&source->wanted);
    pthread_join(source->thread, NULL);
    sem_destroy(&source->wanted);
    sem_destroy(&source->ready);
}

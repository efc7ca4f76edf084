/* A table's chunks, the next one read on a second thread while the caller works on this one. */
#ifndef DIPOL_CLI_FEED_H
#define DIPOL_CLI_FEED_H

#include "command.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

typedef struct feed {
    dipol_reader *reader;
    size_t chunk;
    bool has_thread;
    atomic_bool stopping;
    pthread_t thread;
    sem_t wanted, ready; /* pass the three below back and forth */
    dipol_scenarios next;
    dipol_status status;
    dipol_error error;
} feed;

/* Without `ahead`, or if no thread can be had, the caller's thread does the reading. */
void feed_start(feed *source, dipol_reader *reader, size_t chunk, bool ahead);
/* The view is valid until the next call. A chunk that is not full is the last. */
dipol_status feed_next(feed *source, dipol_scenarios *scenarios, dipol_error *error);
/* Accepts a feed that is all zeros. */
void feed_stop(feed *source);

#endif

/* One batch of scenarios on a device: its arrays, and the kernels that it goes through. */
#ifndef DIPOL_DEVICE_BATCH_H
#define DIPOL_DEVICE_BATCH_H

#include "device/plan.h"
#include "program/source.h"

/* An array of dipol_results. */
typedef struct result_array {
    size_t offset;
    int list; /* the dipol_list of its columns, or -1 for one */
    size_t size;
    bool of_bounds; /* dipol_bound writes it too */
} result_array;

enum { RESULT_ARRAYS = 11 };
extern const result_array result_arrays[RESULT_ARRAYS];

/* The array, or NULL if it is not wanted. */
char *array_in(const dipol_results *results, const result_array *which);
void set_array(dipol_results *results, const result_array *which, void *array);
size_t row_bytes(const dipol_problem *problem, const result_array *which);

/* What a batch has room for. */
typedef struct batch_shape {
    size_t capacity;
    unsigned results; /* a bit for each of result_arrays */
    bool is_staged;   /* its scenarios come from the host's memory */
    dipol_type type;  /* of those, or of the caller's on the device */
    bool keeps_bases;
} batch_shape;

typedef struct batch {
    device_memory memory;
    const work_queue *queue;
    const device_plan *plan;
    batch_shape shape;
    batch_task task;     /* the caller fills in its settings */
    size_t first, count; /* of the call's scenarios */

    void *staged;          /* pinned: [capacity][parameters] */
    scenario_state *found; /* pinned: the states, once the queue has been waited for */
    float *narrow_values;
    double *values, *moving, *nodes;
    float *scores;
    prediction predicted;

    /* For rows that move between the host and the device. */
    uint32_t *spare;
    size_t spare_bytes;
    int32_t *places;     /* [capacity] */
    size_t *gradient_of; /* [parameters], on the device */
} batch;

/* batch.c */
size_t batch_bytes(const device_plan *plan, batch_shape shape);
/* Call batch_free in any case. */
dipol_status batch_create(const device_plan *plan, batch_shape shape, const work_queue *queue,
                          batch *out, dipol_error *error);
/* Accepts a batch that is all zeros. */
void batch_free(batch *self);

/* Each waits for the queue. The first copies some rows of an array on the device into host
 * [count][bytes]. The second is its reverse. */
dipol_status batch_fetch_rows(const batch *self, const void *array, size_t bytes,
                              const int32_t *places, size_t count, void *host, dipol_error *error);
dipol_status batch_store_rows(const batch *self, void *array, size_t bytes, const int32_t *places,
                              size_t count, const void *host, dipol_error *error);

/* batch_run.c: puts all the work on scenarios [first, first + count) of the source into the queue,
 * and returns without waiting for it. */
void batch_submit(batch *self, const scenario_source *source, size_t first, size_t count,
                  int threads);

#endif

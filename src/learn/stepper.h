/* Updates of one network by Adam. Each thread takes a share of the batch through the network and
 * the loss, and then a share of the weights, so the threads meet twice an update. Or a device makes
 * the same updates. */
#ifndef DIPOL_LEARN_STEPPER_H
#define DIPOL_LEARN_STEPPER_H

#include "base/threads.h"
#include "device/updates.h"
#include "learn/training.h"

typedef struct shard {
    network_pass pass;
    predictor predictor;
    float *gradient; /* [outputs][TILE] */
} shard;

typedef struct stepper {
    training *run;
    barrier_schedule barrier;
    size_t shard_count;
    shard *shards;
    float *gradients; /* [shards][parameters] */
    size_t *order;    /* [tiles] */
    size_t ordered_epoch;
    barrier meeting;
    device_updater *device; /* or NULL for the threads */
} stepper;

/* For the run's last network. Call stepper_release in any case. */
dipol_status stepper_create(training *run, arena *memory, stepper *out, dipol_error *error);
void stepper_release(stepper *self);
/* Makes updates [first, end), which lie within one epoch. */
dipol_status stepper_run(stepper *self, size_t first, size_t end, dipol_error *error);
double stepper_mu(const stepper *self, size_t update);

/* The rate rises, and then falls along half a cosine. `size` is that of a batch's objective. */
adam_step adam_step_at(size_t update, size_t updates, double peak_rate, double size);

#endif

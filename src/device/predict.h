/* A model's networks on a device: proxy/predictor.h, for a whole batch. */
#ifndef DIPOL_DEVICE_PREDICT_H
#define DIPOL_DEVICE_PREDICT_H

#include "device/memory.h"
#include "proxy/model.h"

typedef struct device_predictor {
    const dipol_model *model; /* or NULL */
    flat_predictor flat;
    network networks[MOST_STEPS + 1]; /* their arrays are on the device */
    /* The kept rows in float32, where they are needed: [rows][columns], or else sparse. */
    const float *dense;
    sparse by_row, by_column;
} device_predictor;

/* With `for_training`, only the last network. Failure shows in `memory`. */
void upload_predictor(const dipol_model *model, bool for_training, device_memory *memory,
                      device_predictor *out);

/* The arrays of one batch, each [count][.]. */
typedef struct prediction {
    const device_predictor *predictor;
    const work_queue *queue;
    size_t count;
    const float *record;
    float *plain;                   /* the inputs before the whitening */
    float *values[MOST_LAYERS + 1]; /* each layer's input, then the last product */
    float *y, *features, *prices, *x, *activity, *zl, *velocity;
} prediction;

/* Failure shows in `memory`. */
void prediction_create(const device_predictor *predictor, size_t capacity, device_memory *memory,
                       prediction *out);
/* Sets y by the network with that number. A learned step reads `features`. */
void run_network(const prediction *self, size_t number);
/* The S3L gradient at y, times `gain` [rows] unless that is NULL, into out [count][stride]. */
void find_gradient_at(const prediction *self, float mu, const float *gain, float *out,
                      size_t stride);
/* Sets y by all the networks. */
void predict_batch(const prediction *self);

#endif

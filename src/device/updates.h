/* Adam's updates of a model's last network by S3L or DLL, on a device that keeps the data. */
#ifndef DIPOL_DEVICE_UPDATES_H
#define DIPOL_DEVICE_UPDATES_H

#include "device/devices.h"
#include "device/tasks.h"
#include "proxy/model.h"

/* A row of the last layer steps in proportion to the size of its weights over the usual one, within
 * two limits. All zeros is plain Adam. */
typedef struct row_rates {
    float usual, slowest, fastest;
} row_rates;

typedef struct update_data {
    const dipol_model *model;
    size_t tiles, batch;
    const float *records;  /* [tiles][record size][TILE] */
    const float *features; /* [tiles][3 rows][TILE], for a learned step */
    float *moments;        /* [2][parameters] */
    row_rates rows;
} update_data;

typedef struct device_updater device_updater;

/* Copies the data to the device. Call updater_free in any case. */
dipol_status updater_create(const device *on, int threads, const update_data *data,
                            device_updater **out, dipol_error *error);
void updater_free(device_updater *self);

/* Queues an update on tiles [batch / TILE]. */
void updater_step(device_updater *self, const size_t *tiles, float mu, adam_step step);
/* Waits for the updates, and copies the weights and the moments back to where they came from. */
dipol_status updater_fetch(device_updater *self, dipol_error *error);

#endif

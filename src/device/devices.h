/* From the option "device" to a back end. */
#ifndef DIPOL_DEVICE_DEVICES_H
#define DIPOL_DEVICE_DEVICES_H

#include "base/options.h"
#include "base/text.h"
#include "device/backend.h"

typedef struct device {
    const device_backend *backend;
    int index;
    device_facts facts;
} device;

extern const device_backend emulated_backend;

/* Fails, with the cause, if it cannot be used. The CPU has the memory of the emulated device. */
dipol_status device_find(device_choice choice, device *out, dipol_error *error);
/* A line for each choice. */
void devices_describe(text *out);

#endif

#include "device/devices.h"

#include <stdlib.h>

static dipol_status describe(int index, int *count, device_facts *out, dipol_error *error)
{
    (void)index;
    (void)error;
    *count = 1;
    *out = (device_facts){.name = "emulated"};
    return DIPOL_OK;
}

static dipol_status allocate(int index, memory_kind kind, size_t bytes, void **memory,
                             dipol_error *error)
{
    (void)index;
    (void)kind;
    *memory = malloc(bytes);
    return *memory ? DIPOL_OK : FAIL_MEMORY(error);
}

static void release_memory(int index, memory_kind kind, void *memory)
{
    (void)index;
    (void)kind;
    free(memory);
}

const device_backend emulated_backend = {.version = BACKEND_VERSION,
                                         .release = DIPOL_VERSION,
                                         .describe = describe,
                                         .allocate = allocate,
                                         .release_memory = release_memory};

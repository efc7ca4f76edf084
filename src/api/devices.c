#include "api/arguments.h"

#include "device/devices.h"

dipol_status dipol_devices_describe(char **result, dipol_error *error)
{
    REQUIRE(result, error);
    text out = {0};
    devices_describe(&out);
    return text_finish(&out, result, error);
}

dipol_status dipol_device_allocate(const dipol_options *options, size_t bytes, void **memory,
                                   dipol_error *error)
{
    REQUIRE(memory, error);
    *memory = NULL;
    device found;
    TRY(device_find(options_or_default(options)->device, &found, error));
    return found.backend->allocate(found.index, ON_DEVICE, MAX(bytes, 1), memory, error);
}

void dipol_device_free(const dipol_options *options, void *memory)
{
    device found;
    if (memory && device_find(options_or_default(options)->device, &found, NULL) == DIPOL_OK)
        found.backend->release_memory(found.index, ON_DEVICE, memory);
}

#include "device/devices.h"

#include <dlfcn.h>
#include <string.h>

/* The loader finds the plug-in through the run path of the library or the command. It stays loaded.
 */
static dipol_status load_cuda(const device_backend **backend, dipol_error *error)
{
    void *handle = dlopen(CUDA_PLUG_IN, RTLD_NOW | RTLD_LOCAL);
    *backend = handle ? dlsym(handle, CUDA_BACKEND_SYMBOL) : NULL;
    if (!*backend)
        return FAIL(error, DIPOL_ERROR_DEVICE,
                    "dipol's CUDA plug-in cannot be loaded (%s); it is built where nvcc is found, "
                    "and needs cuBLAS",
                    dlerror());
    if ((*backend)->version != BACKEND_VERSION || strcmp((*backend)->release, DIPOL_VERSION) != 0)
        return FAIL(error, DIPOL_ERROR_DEVICE,
                    CUDA_PLUG_IN " belongs to another version of dipol; install dipol again");
    return DIPOL_OK;
}

static dipol_status find_among(device_choice choice, int *count, device *out, dipol_error *error)
{
    *out = (device){.backend = &emulated_backend, .index = choice.index};
    *count = 0;
    if (choice.kind == DEVICE_CUDA)
        TRY(load_cuda(&out->backend, error));
    return out->backend->describe(choice.index, count, &out->facts, error);
}

dipol_status device_find(device_choice choice, device *out, dipol_error *error)
{
    int count;
    const dipol_status status = find_among(choice, &count, out, error);
    if (status != DIPOL_OK)
        error_locate(error, "GPU cuda:%d cannot be used", choice.index);
    return status;
}

void devices_describe(text *out)
{
    const int threads = options_threads(NULL);
    text_printf(out, "cpu       %d thread%s\n", threads, threads == 1 ? "" : "s");
    for (int index = 0, count = 1; index < count; index++) {
        device found;
        dipol_error cause;
        if (find_among((device_choice){DEVICE_CUDA, index}, &count, &found, &cause) == DIPOL_OK)
            text_printf(out, "cuda:%-4d %s, %.0f GiB\n", index, found.facts.name,
                        (double)found.facts.memory * 0x1p-30);
        else if (count > 0)
            text_printf(out, "cuda:%-4d this GPU cannot be used: %s\n", index, cause.message);
        else
            text_printf(out, "cuda      no GPU can be used: %s\n", cause.message);
    }
    text_printf(out, "emulated  the GPU's kernels on the processor, for tests\n");
}

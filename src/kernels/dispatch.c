#include "kernels/kernels.h"

#include "base/arena.h"

#include <stdlib.h>
#include <string.h>

extern const kernel_table portable_kernels;

static bool always(void)
{
    return true;
}

#if defined(__x86_64__)
extern const kernel_table avx512_kernels, avx2_kernels;

static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
}
#endif

static const struct {
    const kernel_table *table;
    bool (*supported)(void);
} instruction_sets[] = {
#if defined(__x86_64__)
    {&avx512_kernels, has_avx512},
    {&avx2_kernels, has_avx2},
#endif
    {&portable_kernels, always},
};

const kernel_table *kernels_available(size_t index)
{
    for (size_t i = 0; i < COUNT_OF(instruction_sets); i++)
        if (instruction_sets[i].supported() && index-- == 0)
            return instruction_sets[i].table;
    return NULL;
}

dipol_status kernels_choose(const kernel_table **table, dipol_error *error)
{
    const char *forced = getenv("DIPOL_ISA");
    for (size_t i = 0; (*table = kernels_available(i)); i++)
        if (!forced || !*forced || strcmp(forced, (*table)->name) == 0)
            return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_ARGUMENT,
                "DIPOL_ISA: \"%.40s\" is not avx512, avx2 or portable, or this processor lacks it",
                forced);
}

#include "api/arguments.h"

#include "program/source.h"

#include <string.h>

dipol_status read_tagged(const void *given, void *copy, size_t size, dipol_error *error)
{
    const size_t tag = *(const size_t *)given;
    if (tag < 2 * sizeof tag || tag > 4096 || tag % sizeof(int32_t))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a struct's `size` must be set to its sizeof");
    for (size_t at = size; at < tag; at++)
        if (((const char *)given)[at])
            return FAIL(error, DIPOL_ERROR_ARGUMENT,
                        "a struct uses fields that dipol " DIPOL_VERSION " does not have");
    memset(copy, 0, size);
    memcpy(copy, given, MIN(tag, size));
    return DIPOL_OK;
}

dipol_status read_scenarios(const dipol_problem *problem, const dipol_scenarios *given,
                            dipol_scenarios *copy, dipol_error *error)
{
    TRY(read_tagged(given, copy, sizeof *copy, error));
    if (copy->type != DIPOL_FLOAT64 && copy->type != DIPOL_FLOAT32)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "scenarios are float64 or float32");
    if (copy->width != problem->parameter_count)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: there are %zu columns, and %s has %zu parameters",
                    copy->source ? copy->source : "scenarios", copy->width, problem->name,
                    problem->parameter_count);
    if (copy->samples) {
        const sampler from = sampler_of(problem, copy->samples);
        return sampler_check(&from, error);
    }
    if (!copy->values && copy->count > 0 && copy->width > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "the scenarios' values are NULL");
    copy->on_device = copy->on_device && copy->values;
    copy->values = copy->values ? copy->values : problem->nominal;
    return DIPOL_OK;
}

dipol_status require_in_memory(const dipol_scenarios *scenarios, const char *purpose,
                               dipol_error *error)
{
    if (scenarios->samples || scenarios->on_device)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s needs its scenarios in the host's memory, not drawn or on a device",
                    purpose);
    return DIPOL_OK;
}

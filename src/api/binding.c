/* The binding limits of a call, one by one. */
#include "api/arguments.h"

#include "solve/collect.h"

#include <string.h>

dipol_status dipol_binding_create(dipol_binding **binding, dipol_error *error)
{
    REQUIRE(binding, error);
    *binding = calloc(1, sizeof **binding);
    return *binding ? DIPOL_OK : FAIL_MEMORY(error);
}

size_t dipol_binding_count(const dipol_binding *binding)
{
    return binding ? binding->row_count : 0;
}

dipol_status dipol_binding_get(const dipol_binding *binding, size_t index, dipol_limit *limit,
                               dipol_error *error)
{
    REQUIRE(binding && limit, error);
    if (limit->size < offsetof(dipol_limit, description) + sizeof limit->description)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "set limit->size to sizeof(dipol_limit)");
    if (index >= binding->row_count)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "there are only %zu binding limits",
                    binding->row_count);
    const row_description about = describe_limit(binding->problem, binding->rows + index);
    limit->scenario = binding->rows[index].scenario;
    limit->price = binding->rows[index].price;
    _Static_assert(sizeof about.name <= sizeof limit->name &&
                       sizeof about.outage <= sizeof limit->outage &&
                       sizeof about.note <= sizeof limit->description,
                   "the texts fit");
    memcpy(limit->name, about.name, strlen(about.name) + 1);
    memcpy(limit->outage, about.outage, strlen(about.outage) + 1);
    memcpy(limit->description, about.note, strlen(about.note) + 1);
    return DIPOL_OK;
}

void dipol_binding_free(dipol_binding *binding)
{
    if (binding)
        findings_clear(binding);
    free(binding);
}

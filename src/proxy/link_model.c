/* What a file holds of a link model only moves prices, so no value there can make a bound wrong. */
#include "proxy/link_model.h"

#include "kinds/kinds.h"
#include "proxy/network_file.h"

#include <stdlib.h>
#include <string.h>

const size_t window_starts[MOST_WINDOWS + 1] = {1, 2, 3, 5, 7, 10, 13, 25, 49, 97};

enum {
    DESIGN_VALUES = sizeof(link_design) / sizeof(int32_t),
    RECORD_VALUES = sizeof(link_record) / sizeof(double),
};

dipol_status link_model_create(const dipol_problem *step, link_model **out, dipol_error *error)
{
    link_model *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    const size_t width = step->parameter_count - step->link_costs;
    TRY(problem_copy_as_saved(step, &self->problem, error));
    TRY(row_set_create(self->problem, NULL, 0, false, &self->rows, error));
    self->linked_count = step->link_costs;
    self->linked = NEW(&self->memory, int32_t, step->link_costs);
    self->place = NEW(&self->memory, int32_t, step->columns.count);
    self->centre = NEW(&self->memory, float, width);
    self->projection = NEW(&self->memory, float, width *PAD);
    self->base = NEW(&self->memory, float, link_outputs(&step->links));
    if (self->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t k = 0; k < self->linked_count; k++) {
        self->linked[k] = step->parameters[width + k].index;
        self->place[self->linked[k]] = (int32_t)k;
    }
    return DIPOL_OK;
}

void link_model_free(link_model *self)
{
    if (!self)
        return;
    row_set_free(self->rows);
    problem_free(self->problem);
    arena_free(&self->memory);
    free(self);
}

void link_model_save(const link_model *self, tensors *file)
{
    const size_t width = self->problem->parameter_count;
    tensors_put(file, "links.design", TENSOR_I32, 1, DESIGN_VALUES, &self->design);
    tensors_put(file, "links.record", TENSOR_F64, 1, RECORD_VALUES, &self->record);
    tensors_put(file, "links.centre", TENSOR_F32, 1, width, self->centre);
    tensors_put(file, "links.projection", TENSOR_F32, width, PAD, self->projection);
    tensors_put(file, "links.base", TENSOR_F32, 1, link_outputs(&self->problem->links), self->base);
    network_save(&self->net, "links.network", file);
}

static dipol_status load_floats(const tensors *file, const char *name, size_t rows, size_t columns,
                                float *out, dipol_error *error)
{
    tensor found;
    TRY(tensors_get(file, name, TENSOR_F32, rows, columns, &found, error));
    memcpy(out, found.data, rows * columns * sizeof *out);
    return DIPOL_OK;
}

dipol_status link_model_load(const tensors *file, const dipol_problem *step, link_model **out,
                             dipol_error *error)
{
    TRY(link_model_create(step, out, error));
    link_model *self = *out;
    tensor design, record;
    TRY(tensors_get(file, "links.design", TENSOR_I32, 1, DESIGN_VALUES, &design, error));
    TRY(tensors_get(file, "links.record", TENSOR_F64, 1, RECORD_VALUES, &record, error));
    memcpy(&self->design, design.data, sizeof self->design);
    memcpy(&self->record, record.data, sizeof self->record);
    if (self->design.components < 0 || self->design.components > MOST_COMPONENTS ||
        self->design.windows < 0 || self->design.windows > MOST_WINDOWS)
        return FAIL(error, DIPOL_ERROR_INPUT, "links.design is out of range");
    const size_t width = self->problem->parameter_count, outputs = link_outputs(&step->links);
    TRY(load_floats(file, "links.centre", 1, width, self->centre, error));
    TRY(load_floats(file, "links.projection", width, PAD, self->projection, error));
    TRY(load_floats(file, "links.base", 1, outputs, self->base, error));
    TRY(network_load(file, "links.network", &self->memory, &self->net, error));
    const network_shape shape = self->net.shape;
    if ((size_t)shape.inputs != link_inputs(self->design) || (size_t)shape.outputs != outputs ||
        shape.whitened > 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "links.network does not fit the problem");
    return DIPOL_OK;
}

#include "proxy/network_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SHAPE_VALUES = sizeof(network_shape) / sizeof(int32_t), MOST_PARTS = 2 * MOST_LAYERS + 6 };

typedef struct part {
    char name[48];
    size_t rows, columns, stride;
    float *values;
} part;

static part part_of(const char *prefix, const char *name, int layer, size_t rows, size_t columns,
                    float *values)
{
    part one = {.rows = rows, .columns = columns, .stride = columns, .values = values};
    if (layer < 0)
        snprintf(one.name, sizeof one.name, "%s.%s", prefix, name);
    else
        snprintf(one.name, sizeof one.name, "%s.layer%d.%s", prefix, layer, name);
    return one;
}

static size_t list_parts(const network *net, const char *prefix, part *parts)
{
    const size_t inputs = (size_t)net->shape.inputs, outputs = (size_t)net->shape.outputs;
    const size_t whitened = (size_t)net->shape.whitened;
    size_t count = 0;
    parts[count++] = part_of(prefix, "centre", -1, 1, inputs, net->centre);
    parts[count++] = part_of(prefix, "gain", -1, 1, inputs, net->gain);
    parts[count++] = part_of(prefix, "whitening", -1, whitened, whitened, net->whitening);
    parts[count++] = part_of(prefix, "scale", -1, 1, outputs, net->scale);
    parts[count++] = part_of(prefix, "mu", -1, 1, COUNT_OF(net->mu), (float *)net->mu);
    parts[count++] = part_of(prefix, "bypass", -1, (size_t)net->shape.bypasses, outputs,
                             net->parameters + net->bypass);
    for (int l = 0; l < net->shape.layers; l++) {
        const layer *one = net->layers + l;
        parts[count] =
            part_of(prefix, "weight", l, one->outputs, one->inputs, net->parameters + one->weights);
        parts[count++].stride = one->stride;
        parts[count++] = part_of(prefix, "bias", l, 1, one->outputs, net->parameters + one->bias);
    }
    return count;
}

void network_save(const network *net, const char *prefix, tensors *file)
{
    part parts[MOST_PARTS];
    tensors_put(file, part_of(prefix, "shape", -1, 0, 0, NULL).name, TENSOR_I32, 1, SHAPE_VALUES,
                &net->shape);
    for (size_t p = 0, count = list_parts(net, prefix, parts); p < count; p++) {
        const part *one = parts + p;
        float *to = tensors_reserve(file, one->name, TENSOR_F32, one->rows, one->columns);
        for (size_t r = 0; to && r < one->rows; r++)
            memcpy(to + r * one->columns, one->values + r * one->stride, one->columns * sizeof *to);
    }
}

static dipol_status load_shape(const tensors *file, const char *prefix, network_shape *shape,
                               dipol_error *error)
{
    tensor found;
    TRY(tensors_get(file, part_of(prefix, "shape", -1, 0, 0, NULL).name, TENSOR_I32, 1,
                    SHAPE_VALUES, &found, error));
    memcpy(shape, found.data, sizeof *shape);
    if (shape->inputs < 0 || shape->outputs < 0 || shape->layers < 1 ||
        shape->layers > MOST_LAYERS || shape->width < 1 || shape->width > MOST_WIDTH ||
        shape->whitened < 0 || shape->whitened > shape->inputs || shape->bypasses < 0 ||
        shape->bypasses > 2 || (int64_t)shape->bypasses * shape->outputs > shape->inputs)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s has an impossible shape", prefix);
    TRY(tensors_get(file, part_of(prefix, "whitening", -1, 0, 0, NULL).name, TENSOR_F32,
                    (size_t)shape->whitened, (size_t)shape->whitened, &found, error));
    for (int l = 0; l < shape->layers; l++)
        TRY(tensors_get(file, part_of(prefix, "weight", l, 0, 0, NULL).name, TENSOR_F32,
                        (size_t)(l + 1 == shape->layers ? shape->outputs : shape->width),
                        (size_t)(l == 0 ? shape->inputs : shape->width), &found, error));
    return DIPOL_OK;
}

dipol_status network_load(const tensors *file, const char *prefix, arena *memory, network *out,
                          dipol_error *error)
{
    network_shape shape;
    TRY(load_shape(file, prefix, &shape, error));
    network_create(shape, memory, out);
    if (memory->failed)
        return FAIL_MEMORY(error);
    part parts[MOST_PARTS];
    for (size_t p = 0, count = list_parts(out, prefix, parts); p < count; p++) {
        const part *one = parts + p;
        tensor found;
        TRY(tensors_get(file, one->name, TENSOR_F32, one->rows, one->columns, &found, error));
        for (size_t r = 0; r < one->rows; r++)
            memcpy(one->values + r * one->stride, (const float *)found.data + r * one->columns,
                   one->columns * sizeof(float));
    }
    return DIPOL_OK;
}

#include "device/updates.h"

#include "device/predict.h"

#include <string.h>

struct device_updater {
    work_queue queue;
    device_memory memory;
    update_data host;
    size_t number; /* of the network */
    device_predictor predictor;
    prediction pass;
    const float *records, *features;
    float *record;             /* [batch][record size] */
    float *delta[MOST_LAYERS]; /* [batch][.]: the gradient in each layer's outputs */
    float *gradient, *moments;
};

static void upload_data(device_updater *self)
{
    const update_data *data = &self->host;
    const row_set *kept = data->model->kept;
    const network *net = data->model->networks + self->number;
    device_memory *memory = &self->memory;
    upload_predictor(data->model, true, memory, &self->predictor);
    prediction_create(&self->predictor, data->batch, memory, &self->pass);
    self->pass.count = data->batch;
    self->pass.record = self->record = RESERVE(memory, float, data->batch * kept->record.size);
    for (int32_t l = 0; l < net->shape.layers; l++)
        self->delta[l] = RESERVE(memory, float, data->batch * net->layers[l].outputs);
    /* The padding's gradient stays 0. */
    self->gradient =
        UPLOAD(memory, float, SCRATCH(memory, float, net->parameter_count), net->parameter_count);
    self->moments = UPLOAD(memory, float, data->moments, 2 * net->parameter_count);
    self->records = UPLOAD(memory, float, data->records, data->tiles * kept->record.size * TILE);
    if (self->number > 0)
        self->features =
            UPLOAD(memory, float, data->features, data->tiles * 3 * kept->count * TILE);
}

dipol_status updater_create(const device *on, int threads, const update_data *data,
                            device_updater **out, dipol_error *error)
{
    device_updater *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    TRY(queue_open(on, threads, &self->queue, error));
    self->memory.queue = &self->queue;
    self->host = *data;
    self->number = data->model->network_count - 1;
    upload_data(self);
    const dipol_status status = device_memory_check(&self->memory, error);
    if (status == DIPOL_ERROR_MEMORY)
        error_locate(error,
                     "the training set takes %.3g GB on the device; try fewer samples, or the CPU",
                     1e-9 * (double)self->memory.bytes);
    return status;
}

void updater_free(device_updater *self)
{
    if (!self)
        return;
    device_memory_free(&self->memory);
    queue_close(&self->queue);
    free(self);
}

static void gather(const device_updater *self, const size_t *tiles, const float *from, size_t width,
                   float *out)
{
    gather_task task = {(int)width, (int)(self->host.batch / TILE), .from = from, .out = out};
    memcpy(task.tiles, tiles, (size_t)task.tile_count * sizeof *tiles);
    launch_gather_tiles(&self->queue, &task, blocks_for(self->host.batch, width));
}

/* `times` is [batch][stride], or NULL. */
static void sum_over_batch(const device_updater *self, const float *delta, size_t width,
                           const float *times, size_t stride, float *out)
{
    const column_sum_task task = {
        (int)self->host.batch, (int)width, (int)stride, delta, times, out};
    launch_sum_columns(&self->queue, &task, blocks_for(1, width));
}

/* network_backward */
static void propagate_back(const device_updater *self, const network *net)
{
    const size_t batch = self->host.batch, outputs = (size_t)net->shape.outputs;
    const size_t inputs = (size_t)net->shape.inputs, bypasses = (size_t)net->shape.bypasses;
    float *const *values = self->pass.values;
    for (size_t b = 0; b < bypasses; b++)
        sum_over_batch(self, self->delta[net->shape.layers - 1], outputs,
                       values[0] + inputs - (bypasses - b) * outputs, inputs,
                       self->gradient + net->bypass + b * outputs);
    for (int32_t l = net->shape.layers; l-- > 0;) {
        const layer *now = net->layers + l;
        sum_over_batch(self, self->delta[l], now->outputs, NULL, 0, self->gradient + now->bias);
        queue_multiply(&self->queue, (dense_product){DIPOL_FLOAT32,
                                                     now->outputs,
                                                     now->inputs,
                                                     batch,
                                                     {self->delta[l], now->outputs, true},
                                                     {values[l], now->inputs, false},
                                                     self->gradient + now->weights,
                                                     now->stride});
        if (l == 0)
            break;
        queue_multiply(&self->queue,
                       (dense_product){DIPOL_FLOAT32,
                                       batch,
                                       now->inputs,
                                       now->outputs,
                                       {self->delta[l], now->outputs, false},
                                       {net->parameters + now->weights, now->stride, false},
                                       self->delta[l - 1],
                                       now->inputs});
        const layer_task task = {(int)batch, (int)now->inputs, net->shape.softplus,
                                 NULL,       values[l],        self->delta[l - 1]};
        launch_apply_slopes(&self->queue, &task, blocks_for(batch, now->inputs));
    }
}

/* On parameters [first, end): plainly, or by the rows of a layer. */
static void step_range(const device_updater *self, const network *net, adam_step step, size_t first,
                       size_t end, const layer *by_rows)
{
    const row_rates rates = by_rows ? self->host.rows : (row_rates){0};
    const size_t length = by_rows ? by_rows->stride : BLOCK_ELEMENTS;
    const adam_task task = {.step = step,
                            .count = (int)(end - first),
                            .length = (int)length,
                            .inputs = by_rows ? (int)by_rows->inputs : 0,
                            .usual = rates.usual,
                            .slowest = rates.slowest,
                            .fastest = rates.fastest,
                            .gradient = self->gradient + first,
                            .first = self->moments + first,
                            .second = self->moments + net->parameter_count + first,
                            .weights = net->parameters + first};
    launch_step_weights(&self->queue, &task, (end - first + length - 1) / length);
}

void updater_step(device_updater *self, const size_t *tiles, float mu, adam_step step)
{
    const row_set *kept = self->host.model->kept;
    const network *net = self->predictor.networks + self->number;
    const layer *last = net->layers + net->shape.layers - 1;
    gather(self, tiles, self->records, kept->record.size, self->record);
    if (self->number > 0)
        gather(self, tiles, self->features, 3 * kept->count, self->pass.features);
    run_network(&self->pass, self->number);
    find_gradient_at(&self->pass, mu, net->scale, self->delta[net->shape.layers - 1], kept->count);
    propagate_back(self, net);
    if (self->host.rows.usual == 0) {
        step_range(self, net, step, 0, net->parameter_count, NULL);
        return;
    }
    step_range(self, net, step, 0, last->weights, NULL);
    step_range(self, net, step, last->weights, last->bias, last);
    step_range(self, net, step, last->bias, net->parameter_count, NULL);
}

dipol_status updater_fetch(device_updater *self, dipol_error *error)
{
    const network *net = self->host.model->networks + self->number;
    const size_t bytes = net->parameter_count * sizeof(float);
    queue_copy(&self->queue, TO_HOST, net->parameters,
               self->predictor.networks[self->number].parameters, bytes);
    queue_copy(&self->queue, TO_HOST, self->host.moments, self->moments, 2 * bytes);
    return queue_wait(&self->queue, error);
}

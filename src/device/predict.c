#include "device/predict.h"

#include "device/plan.h"
#include "proxy/predictor.h"

#include <string.h>

/* ---- The model ---- */

static network upload_network(device_memory *memory, const network *net)
{
    const network_shape *shape = &net->shape;
    network out = *net;
    out.parameters = UPLOAD(memory, float, net->parameters, net->parameter_count);
    out.centre = UPLOAD(memory, float, net->centre, shape->inputs);
    out.gain = UPLOAD(memory, float, net->gain, shape->inputs);
    out.whitening = UPLOAD(memory, float, net->whitening, shape->whitened * shape->whitened);
    out.scale = UPLOAD(memory, float, net->scale, shape->outputs);
    return out;
}

/* Writes out A, also where the processor goes through the factor: a small batch would leave a GPU
 * idle in a sparse solve. */
static const float *upload_dense_rows(device_memory *memory, const row_set *kept)
{
    const size_t n = kept->problem->columns.count, k = kept->count;
    float *dense = SCRATCH(memory, float, k *n);
    float *units = SCRATCH(memory, float, n *TILE), *columns = SCRATCH(memory, float, k *TILE);
    double *scratch = SCRATCH(memory, double, row_set_scratch(kept));
    for (size_t first = 0; first < n && !memory_failed(memory); first += TILE) {
        const size_t count = MIN(TILE, n - first);
        memset(units, 0, n * TILE * sizeof *units);
        for (size_t lane = 0; lane < count; lane++)
            units[(first + lane) * TILE + lane] = 1;
        row_set_times32(kept, NULL, units, scratch, columns);
        for (size_t i = 0; i < k; i++)
            memcpy(dense + i * n + first, columns + i * TILE, count * sizeof *dense);
    }
    return UPLOAD(memory, float, dense, k *n);
}

static flat_predictor upload_limits(device_memory *memory, const dipol_model *model)
{
    const row_set *kept = model->kept;
    const size_t n = model->problem->columns.count, k = kept->count, slacks = kept->slacks.count;
    const boxes32 *columns = &kept->columns32;
    const lanes32 fields[FIELDS] = {columns->cost, columns->lower, columns->upper,
                                    columns->curvature};
    flat_predictor out = {
        .columns = (int)n,
        .rows = (int)k,
        .record_size = (int)kept->record.size,
        .least = UPLOAD(memory, float, model->least, k),
        .most = UPLOAD(memory, float, model->most, k),
        .centre = UPLOAD(memory, float, model->centre, k),
        .row_lower = UPLOAD(memory, float, model->slacks.lower.values, k),
        .row_upper = UPLOAD(memory, float, model->slacks.upper.values, k),
        .slack_of = slacks ? UPLOAD(memory, int32_t, kept->slacks.of_row, k) : NULL,
        .slack_rows = upload_slack_rows(memory, kept),
        .slack_cost = UPLOAD(memory, float, kept->slacks.boxes.cost.values, slacks),
        .slack_upper = UPLOAD(memory, float, kept->slacks.boxes.upper.values, slacks)};
    for (int f = 0; f < FIELDS; f++) {
        out.field_at[f] = model->problem->map.varies[f] ? (int)kept->record.field[f] : -1;
        out.field[f] = UPLOAD(memory, float, fields[f].values, n);
    }
    return out;
}

void upload_predictor(const dipol_model *model, bool for_training, device_memory *memory,
                      device_predictor *out)
{
    const row_set *kept = model->kept;
    *out = (device_predictor){.model = model, .flat = upload_limits(memory, model)};
    for (size_t n = for_training ? model->network_count - 1 : 0; n < model->network_count; n++)
        out->networks[n] = upload_network(memory, model->networks + n);
    if (!for_training && model->network_count == 1 && !model->design.corrections)
        return;
    out->by_row = upload_sparse(memory, &kept->by_row);
    out->by_column = upload_sparse(memory, &kept->by_column);
    if (kept->form != ROWS_SPARSE)
        out->dense = upload_dense_rows(memory, kept);
}

/* ---- A batch ---- */

void prediction_create(const device_predictor *predictor, size_t capacity, device_memory *memory,
                       prediction *out)
{
    const dipol_model *model = predictor->model;
    const size_t k = model->kept->count, variables = model_variables(model);
    const size_t corrected = model->design.corrections ? capacity : 0;
    size_t widths[MOST_LAYERS + 1] = {0}, whitened = 0;
    for (const network *net = model->networks; net < model->networks + model->network_count;
         net++) {
        whitened = MAX(whitened, (size_t)net->shape.whitened);
        widths[0] = MAX(widths[0], net->layers->inputs);
        for (int32_t l = 0; l < net->shape.layers; l++)
            widths[l + 1] = MAX(widths[l + 1], net->layers[l].outputs);
    }
    *out = (prediction){.predictor = predictor,
                        .queue = memory->queue,
                        .plain = RESERVE(memory, float, capacity *whitened),
                        .y = RESERVE(memory, float, capacity *k),
                        .features =
                            RESERVE(memory, float, model->network_count > 1 ? capacity * 3 * k : 0),
                        .prices = RESERVE(memory, float, capacity *(variables - k)),
                        .x = RESERVE(memory, float, capacity *variables),
                        .activity = RESERVE(memory, float, capacity *k),
                        .zl = RESERVE(memory, float, corrected *variables),
                        .velocity = RESERVE(memory, float, corrected *(variables + k))};
    for (size_t l = 0; l < COUNT_OF(widths); l++)
        out->values[l] = RESERVE(memory, float, capacity *widths[l]);
}

static void normalise(const prediction *self, const network *net, const float *in, size_t stride)
{
    const int whitened = net->shape.whitened, inputs = net->shape.inputs;
    const normalise_task leading = {(int)self->count, whitened,  (int)stride, whitened, in,
                                    net->centre,      net->gain, self->plain};
    const normalise_task rest = {
        (int)self->count, inputs - whitened,      (int)stride,          inputs,
        in + whitened,    net->centre + whitened, net->gain + whitened, self->values[0] + whitened};
    launch_normalise_inputs(self->queue, &leading, blocks_for(self->count, (size_t)leading.width));
    launch_normalise_inputs(self->queue, &rest, blocks_for(self->count, (size_t)rest.width));
    const size_t size = (size_t)whitened;
    queue_multiply(self->queue, (dense_product){DIPOL_FLOAT32,
                                                self->count,
                                                size,
                                                size,
                                                {self->plain, size, false},
                                                {net->whitening, size, true},
                                                self->values[0],
                                                (size_t)inputs});
}

static void run_layers(const prediction *self, const network *net)
{
    for (int32_t l = 0; l < net->shape.layers; l++) {
        const layer *now = net->layers + l;
        queue_multiply(self->queue,
                       (dense_product){DIPOL_FLOAT32,
                                       self->count,
                                       now->outputs,
                                       now->inputs,
                                       {self->values[l], now->inputs, false},
                                       {net->parameters + now->weights, now->stride, true},
                                       self->values[l + 1],
                                       now->outputs});
        const layer_task task = {(int)self->count,    (int)now->outputs,
                                 net->shape.softplus, net->parameters + now->bias,
                                 self->values[l + 1], NULL};
        if (l + 1 < net->shape.layers)
            launch_activate_layer(self->queue, &task, blocks_for(self->count, now->outputs));
    }
}

static dual_task dual_task_of(const prediction *self)
{
    const flat_predictor *model = &self->predictor->flat;
    return (dual_task){.model = *model,
                       .count = (int)self->count,
                       .record = self->record,
                       .y = self->y,
                       .prices = self->prices,
                       .x = self->x,
                       .activity = self->activity,
                       .x_stride = model->columns + model->rows,
                       .zl = self->zl,
                       .velocity = self->velocity,
                       .step_size = DC3_STEP_SIZE,
                       .momentum = DC3_MOMENTUM};
}

/* prices = A'y, or activity = A x. */
static void multiply_by_rows(const prediction *self, bool transposed)
{
    const device_predictor *predictor = self->predictor;
    const row_set *kept = predictor->model->kept;
    const size_t n = kept->problem->columns.count, k = kept->count;
    const operand in = transposed ? (operand){self->y, k, false} : (operand){self->x, n + k, false};
    float *out = transposed ? self->prices : self->activity;
    const size_t width = transposed ? n : k;
    if (kept->form != ROWS_SPARSE) {
        queue_multiply(self->queue, (dense_product){DIPOL_FLOAT32,
                                                    self->count,
                                                    width,
                                                    transposed ? k : n,
                                                    in,
                                                    {predictor->dense, n, !transposed},
                                                    out,
                                                    width});
        return;
    }
    const sparse_task task = {.matrix = transposed ? predictor->by_column : predictor->by_row,
                              .type = DIPOL_FLOAT32,
                              .count = (int)self->count,
                              .in_stride = (int)in.stride,
                              .varying_stride = (int)kept->record.size,
                              .in = in.values,
                              .varying = self->record + kept->record.direct,
                              .out = out};
    launch_sparse_product(self->queue, &task, blocks_for(self->count, width));
}

static void correct_batch(const prediction *self)
{
    const dipol_model *model = self->predictor->model;
    const size_t k = model->kept->count, variables = model_variables(model);
    dual_task task = dual_task_of(self);
    queue_clear(self->queue, self->velocity, self->count, variables + k, variables + k);
    for (int32_t step = 0; step < model->design.corrections; step++) {
        task.is_last = step + 1 == model->design.corrections;
        multiply_by_rows(self, true);
        launch_correct_multipliers(self->queue, &task, blocks_for(self->count, variables));
        multiply_by_rows(self, false);
        launch_correct_duals(self->queue, &task, blocks_for(self->count, k));
    }
}

void run_network(const prediction *self, size_t number)
{
    const dipol_model *model = self->predictor->model;
    const network *net = self->predictor->networks + number;
    const record_layout *record = &model->kept->record;
    const size_t k = model->kept->count;
    const bool corrected = number == 0 && model->design.corrections;
    if (number > 0)
        normalise(self, net, self->features, 3 * k);
    else
        normalise(self, net, self->record + (model->design.all_rows ? record->direct : 0),
                  record->size);
    run_layers(self, net);
    const output_task task = {.model = self->predictor->flat,
                              .count = (int)self->count,
                              .outputs = net->shape.outputs,
                              .inputs = net->shape.inputs,
                              .bypasses = net->shape.bypasses,
                              .product = self->values[net->shape.layers],
                              .bias = net->parameters + net->layers[net->shape.layers - 1].bias,
                              .scale = net->scale,
                              .input = self->values[0],
                              .bypass_gain = net->parameters + net->bypass,
                              .base = number > 0 ? self->features : NULL,
                              .y = self->y,
                              .zl = corrected ? self->zl : NULL};
    launch_take_outputs(self->queue, &task,
                        blocks_for(self->count, k + (corrected ? model_variables(model) : 0)));
    if (corrected)
        correct_batch(self);
}

/* Needs prices = A'y. */
static void gradient_from_prices(const prediction *self, float mu, const float *gain, float *out,
                                 size_t stride)
{
    dual_task task = dual_task_of(self);
    task.mu = mu;
    task.gain = gain;
    task.gradient = out;
    task.gradient_stride = (int)stride;
    launch_find_barrier_points(self->queue, &task,
                               blocks_for(self->count, (size_t)task.model.columns));
    multiply_by_rows(self, false);
    launch_find_dual_gradient(self->queue, &task, blocks_for(self->count, (size_t)task.model.rows));
}

void find_gradient_at(const prediction *self, float mu, const float *gain, float *out,
                      size_t stride)
{
    multiply_by_rows(self, true);
    gradient_from_prices(self, mu, gain, out, stride);
}

/* y, and its gradient at each of the step's two barriers. */
static void find_step_features(const prediction *self, const float mu[2])
{
    const size_t k = self->predictor->model->kept->count;
    const copy_task copy = {(int)self->count,
                            (int)k,
                            (const uint32_t *)self->y,
                            (uint32_t *)self->features,
                            k,
                            3 * k,
                            NULL,
                            NULL};
    launch_copy_rows(self->queue, &copy, blocks_for(self->count, k));
    multiply_by_rows(self, true);
    for (size_t i = 0; i < 2; i++)
        gradient_from_prices(self, mu[i], NULL, self->features + (i + 1) * k, 3 * k);
}

void predict_batch(const prediction *self)
{
    for (size_t n = 0; n < self->predictor->model->network_count; n++) {
        if (n > 0)
            find_step_features(self, self->predictor->networks[n].mu);
        run_network(self, n);
    }
}

#include "proxy/predictor.h"

#include "proxy/s3l.h"

#include <math.h>
#include <string.h>

void predictor_create(const dipol_model *model, arena *memory, predictor *out)
{
    const size_t rows = model->kept->count * TILE, columns = model->problem->columns.count * TILE;
    const size_t variables = model->design.multipliers ? rows + columns : 0;
    *out = (predictor){.model = model,
                       .kernels = model->problem->kernels,
                       .record = NEW(memory, float, model->kept->record.size *TILE),
                       .y = NEW(memory, float, rows),
                       .features = NEW(memory, float, 3 * rows),
                       .prices = NEW(memory, float, columns),
                       .x = NEW(memory, float, columns),
                       .overloads = NEW(memory, float, model->kept->slacks.count *TILE),
                       .activity = NEW(memory, float, rows),
                       .zeros = NEW(memory, float, rows),
                       .scratch = NEW(memory, double, row_set_scratch(model->kept)),
                       .zl = NEW(memory, float, 2 * variables),
                       .z = NEW(memory, float, variables),
                       .velocity = NEW(memory, float, rows + variables),
                       .push = NEW(memory, float, rows + variables),
                       .violated =
                           NEW(memory, uint8_t, (size_t)model->design.corrections * variables)};
    out->zu = out->zl ? out->zl + variables : NULL;
    for (size_t n = 0; n < model->network_count; n++)
        network_pass_create(model->networks + n, out->kernels, TILE, false, memory,
                            out->passes + n);
}

void predictor_load(predictor *self, const double *record, size_t count, size_t networks)
{
    const dipol_model *model = self->model;
    self->count = count;
    for (size_t n = 0; n < model->network_count; n++)
        self->passes[n].used = round_up(count, PAD);
    const bool columns = networks > 1 || (networks > 0 && model->design.multipliers);
    self->kernels->narrow(
        record, (columns ? model->kept->record.size : model_features(model)) * TILE, self->record);
}

static void take_multipliers(predictor *self, const float *outputs, size_t stride)
{
    const dipol_model *model = self->model;
    const size_t k = model->kept->count, count = model_first_outputs(model) - k;
    for (size_t v = 0; v < count; v++)
        memcpy(self->zl + v * TILE, outputs + (k + v) * stride, TILE * sizeof(float));
    self->kernels->softplus(self->zl, count * TILE);
    self->kernels->normalise(self->zl, count, NULL, model->networks[0].scale + k, self->zl, TILE);
}

void predictor_take_outputs(predictor *self, const float *record, size_t number, const float *base,
                            const float *outputs, size_t stride)
{
    const dipol_model *model = self->model;
    const size_t k = model->kept->count;
    const lanes32 from = {number ? base : model->centre, number > 0};
    self->kernels->outputs(outputs, stride, k, from, model->networks[number].scale, model->least,
                           model->most, self->y);
    if (number > 0 || !model->design.multipliers)
        return;
    take_multipliers(self, outputs, stride);
    if (model->design.corrections) {
        correct(self, record);
        self->kernels->outputs(self->zeros, TILE, k, (lanes32){self->y, true}, self->zeros,
                               model->least, model->most, self->y);
    }
}

void predictor_step_features(predictor *self, const float *record, const float mu[2])
{
    const size_t block = self->model->kept->count * TILE;
    memcpy(self->features, self->y, block * sizeof(float));
    s3l_gradients(self, record, mu, 2, self->features + block);
}

void predictor_run(predictor *self, const float *record, size_t networks)
{
    for (size_t n = 0; n < networks; n++) {
        if (n > 0)
            predictor_step_features(self, record, self->model->networks[n].mu);
        network_feed(self->passes + n, n ? self->features : model_inputs(self->model, record), 0);
        predictor_take_outputs(self, record, n, self->features, network_forward(self->passes + n),
                               TILE);
    }
}

/* DC3's correction (Donti, Rolnick and Kolter, 2021), with the paper's step size and momentum. */
#include "proxy/predictor.h"

#include <string.h>

void reduced_costs(predictor *self, const float *record, const float *y, bool costs, float *z)
{
    const row_set *kept = self->model->kept;
    const lanes32 cost = row_set_columns32(kept, record).cost;
    const size_t n = kept->problem->columns.count;
    row_set_transposed32(kept, record + kept->record.direct * TILE, y, self->scratch, z);
    for (size_t at = 0; at < n * TILE; at++)
        z[at] = (costs ? cost.values[cost.varies ? at : at / TILE] : 0) - z[at];
    for (size_t i = 0; i < kept->count; i++)
        memcpy(z + (n + i) * TILE, has_multipliers(self->model, n + i) ? y + i * TILE : self->zeros,
               TILE * sizeof *z);
}

void reduced_costs_transposed(predictor *self, const float *record, const float *weights,
                              float *out)
{
    const row_set *kept = self->model->kept;
    const size_t n = kept->problem->columns.count;
    row_set_times32(kept, record + kept->record.direct * TILE, weights, self->scratch, out);
    for (size_t i = 0; i < kept->count; i++) {
        const float *own =
            has_multipliers(self->model, n + i) ? weights + (n + i) * TILE : self->zeros;
        for (size_t lane = 0; lane < TILE; lane++)
            out[i * TILE + lane] = own[lane] - out[i * TILE + lane];
    }
}

/* push = the gradient of the squared violations that are marked, at self->z and zl. Without costs
 * in z, that is their Hessian times a direction. Overwrites self->z. */
static void push_of(predictor *self, const float *record, const float *restrict zl,
                    const uint8_t *restrict violated)
{
    const size_t rows = self->model->kept->count * TILE,
                 count = model_variables(self->model) * TILE;
    float *restrict z = self->z, *restrict push = self->push + rows;
    for (size_t at = 0; at < count; at++) {
        z[at] = (float)(2 * (violated[at] & 1)) * (z[at] - zl[at]);
        push[at] = (float)(violated[at] & 2) * zl[at] - z[at];
    }
    reduced_costs_transposed(self, record, z, self->push);
}

static void descend(float *restrict point, float *restrict velocity, const float *restrict push,
                    size_t count)
{
    for (size_t at = 0; at < count; at++) {
        velocity[at] = DC3_MOMENTUM * velocity[at] + DC3_STEP_SIZE * push[at];
        point[at] -= velocity[at];
    }
}

void correct(predictor *self, const float *record)
{
    const size_t rows = self->model->kept->count * TILE,
                 count = model_variables(self->model) * TILE;
    memset(self->velocity, 0, (rows + count) * sizeof(float));
    for (size_t step = 0; step < (size_t)self->model->design.corrections; step++) {
        uint8_t *restrict violated = self->violated + step * count;
        const float *z = self->z, *zl = self->zl;
        reduced_costs(self, record, self->y, true, self->z);
        for (size_t at = 0; at < count; at++)
            violated[at] = (uint8_t)((z[at] > zl[at]) + 2 * (zl[at] < 0));
        push_of(self, record, self->zl, violated);
        descend(self->y, self->velocity, self->push, rows);
        descend(self->zl, self->velocity + rows, self->push + rows, count);
    }
}

void correct_backward(predictor *self, const float *record, float *restrict gradient)
{
    const size_t rows = self->model->kept->count * TILE,
                 count = model_variables(self->model) * TILE;
    float *in_velocity = self->velocity;
    memset(in_velocity, 0, (rows + count) * sizeof(float));
    for (size_t step = (size_t)self->model->design.corrections; step-- > 0;) {
        for (size_t at = 0; at < rows + count; at++)
            in_velocity[at] = DC3_MOMENTUM * in_velocity[at] - gradient[at];
        reduced_costs(self, record, in_velocity, false, self->z);
        push_of(self, record, in_velocity + rows, self->violated + step * count);
        for (size_t at = 0; at < rows + count; at++)
            gradient[at] += DC3_STEP_SIZE * self->push[at];
    }
}

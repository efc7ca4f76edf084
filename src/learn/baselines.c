/* DC3 and the penalty method. Both maximise b'y + l'zl - u'zu, less the weighted violations. */
#include "learn/loss.h"

#include <string.h>

typedef struct limits {
    float lower[TILE], upper[TILE];
} limits;

static limits limits_of(const predictor *self, const boxes32 *columns, size_t variable)
{
    const boxes32 *boxes = variable < columns->count ? columns : &self->model->slacks;
    const size_t row = variable < columns->count ? variable : variable - columns->count;
    limits both = {0};
    for (size_t lane = 0; lane < TILE && has_multipliers(self->model, variable); lane++) {
        both.lower[lane] = boxes->lower.values[boxes->lower.varies ? row * TILE + lane : row];
        both.upper[lane] = boxes->upper.values[boxes->upper.varies ? row * TILE + lane : row];
    }
    return both;
}

/* gradient [rows] = b, plus what the gradient in z (in self->z) makes of y. */
static void gradient_in_y(predictor *self, const float *record, float *gradient)
{
    const dipol_model *model = self->model;
    reduced_costs_transposed(self, record, self->z, gradient);
    for (size_t i = 0; i < model->kept->count; i++) {
        const bool slack = has_multipliers(model, model->problem->columns.count + i);
        const float side = slack ? 0 : model->slacks.lower.values[i];
        for (size_t at = i * TILE; at < (i + 1) * TILE; at++)
            gradient[at] += record[at] + side;
    }
    self->kernels->project(self->y, model->kept->count, model->least, model->most, gradient);
}

static float violation_weight(const predictor *self)
{
    return (float)(VIOLATION_WEIGHT * self->model->problem->results.unit);
}

/* The violation is |z - zl + zu|. */
void penalty_gradient(predictor *self, const float *record, float mu, float *gradient)
{
    (void)mu;
    const size_t variables = model_variables(self->model);
    const boxes32 columns = row_set_columns32(self->model->kept, record);
    float *in_zl = gradient + self->model->kept->count * TILE, *in_zu = in_zl + variables * TILE;
    reduced_costs(self, record, self->y, true, self->z);
    for (size_t v = 0; v < variables; v++) {
        const limits box = limits_of(self, &columns, v);
        const float weight = has_multipliers(self->model, v) ? violation_weight(self) : 0;
#pragma omp simd
        for (size_t lane = 0; lane < TILE; lane++) {
            const size_t at = v * TILE + lane;
            const float miss = self->z[at] - self->zl[at] + self->zu[at];
            const float push = (miss > 0 ? weight : 0) - (miss < 0 ? weight : 0);
            in_zl[at] = box.lower[lane] + push;
            in_zu[at] = -box.upper[lane] - push;
            self->z[at] = -push;
        }
    }
    gradient_in_y(self, record, gradient);
}

/* zu = zl - z, and the violation is how far zl and zu are negative after the correction. */
void dc3_gradient(predictor *self, const float *record, float mu, float *gradient)
{
    (void)mu;
    const boxes32 columns = row_set_columns32(self->model->kept, record);
    const float weight = violation_weight(self);
    float *in_zl = gradient + self->model->kept->count * TILE;
    reduced_costs(self, record, self->y, true, self->z);
    for (size_t v = 0; v < model_variables(self->model); v++) {
        const limits box = limits_of(self, &columns, v);
#pragma omp simd
        for (size_t lane = 0; lane < TILE; lane++) {
            const size_t at = v * TILE + lane;
            const float in_zu = (self->z[at] > self->zl[at] ? weight : 0) - box.upper[lane];
            in_zl[at] = box.lower[lane] + (self->zl[at] < 0 ? weight : 0) + in_zu;
            self->z[at] = -in_zu;
        }
    }
    gradient_in_y(self, record, gradient);
    correct_backward(self, record, gradient);
}

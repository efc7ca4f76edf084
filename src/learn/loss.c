#include "learn/loss.h"

#include "proxy/s3l.h"

#include <string.h>

static const loss losses[] = {
    {"s3l", true, 0, 0, s3l_gradient},
    {"dll", false, 0, 0, s3l_gradient},
    {"dc3", false, 1, 10, dc3_gradient},
    {"penalty", false, 2, 0, penalty_gradient},
};

dipol_status loss_find(const char *name, const loss **found, dipol_error *error)
{
    for (*found = losses; *found < losses + COUNT_OF(losses); ++*found)
        if (strcmp(name, (*found)->name) == 0)
            return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_ARGUMENT,
                "method: expected s3l, dll, dc3 or penalty, not \"%s\"", name);
}

void loss_backward(const loss *method, predictor *self, const float *record, size_t number,
                   const float *base, float mu, float *outputs, size_t stride, float *gradient,
                   float *delta)
{
    const network *net = self->model->networks + number;
    const size_t count = (size_t)net->shape.outputs;
    predictor_take_outputs(self, record, number, base, outputs, stride);
    method->gradient(self, record, mu, gradient);
    for (size_t v = self->model->kept->count; v < count; v++) {
        self->kernels->softplus(outputs + v * stride, TILE);
        self->kernels->softplus_slope(outputs + v * stride, TILE, gradient + v * TILE);
    }
    self->kernels->normalise(gradient, count, NULL, net->scale, delta, stride);
}

/* The training methods. Each maximises an objective of the prediction; none sees a solution. */
#ifndef DIPOL_LEARN_LOSS_H
#define DIPOL_LEARN_LOSS_H

#include "proxy/predictor.h"

/* The weight of a violation of 1 per unit, in the methods that can have any. */
#define VIOLATION_WEIGHT 1e8

typedef struct loss {
    const char *name;
    bool smoothed;                    /* mu follows its schedule; otherwise it is 0 */
    int32_t multipliers, corrections; /* see model_design */
    /* The objective's gradient in what the predictor holds: gradient [.][TILE] is for y, then for
     * each predicted multiplier. */
    void (*gradient)(predictor *self, const float *record, float mu, float *gradient);
} loss;

dipol_status loss_find(const char *name, const loss **found, dipol_error *error);

/* Writes the gradient in the network's outputs [.][stride] to delta [.][stride], for one tile.
 * `base` is as for predictor_take_outputs, and `gradient` is scratch [outputs][TILE]. */
void loss_backward(const loss *method, predictor *self, const float *record, size_t number,
                   const float *base, float mu, float *outputs, size_t stride, float *gradient,
                   float *delta);

void dc3_gradient(predictor *self, const float *record, float mu, float *gradient);
void penalty_gradient(predictor *self, const float *record, float mu, float *gradient);

#endif

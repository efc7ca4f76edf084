/* From a tile's record to predicted duals, in float32. Nothing here bears on a bound's validity. */
#ifndef DIPOL_PROXY_PREDICTOR_H
#define DIPOL_PROXY_PREDICTOR_H

#include "proxy/model.h"

/* One thread's arrays, each [.][TILE]. */
typedef struct predictor {
    const dipol_model *model;
    const kernel_table *kernels;
    size_t count; /* the lanes that were loaded; what the others hold means nothing */
    network_pass passes[MOST_STEPS + 1];
    float *record;    /* for predictor_load */
    float *y;         /* [rows] */
    float *features;  /* [3 rows]: a learned step's inputs */
    float *prices;    /* [columns]: A'y */
    float *x;         /* [columns] */
    float *overloads; /* [the kept rows' slacks] */
    float *activity;  /* [rows]: A x */
    float *zeros;     /* [rows] */
    double *scratch;

    /* For the methods that predict multipliers, over the variables. */
    float *zl, *zu, *z;
    float *velocity, *push; /* [rows + variables]: for y, then for zl */
    uint8_t *violated;      /* [corrections][variables]: 1 where zu < 0, plus 2 where zl < 0 */
} predictor;

/* Failure shows in `memory`. */
void predictor_create(const dipol_model *model, arena *memory, predictor *out);

/* Narrows a tile's record into self->record, as far as the pool and so many networks read it. */
void predictor_load(predictor *self, const double *record, size_t count, size_t networks);
/* Runs the model's first `networks` networks, and leaves y finite and within its limits. */
void predictor_run(predictor *self, const float *record, size_t networks);

/* Sets y, and any multipliers, from outputs [.][stride] of the network with that number. `base` is
 * y before a learned step. */
void predictor_take_outputs(predictor *self, const float *record, size_t number, const float *base,
                            const float *outputs, size_t stride);
/* Sets `features` for a step with these barriers: y, and its gradient at each. */
void predictor_step_features(predictor *self, const float *record, const float mu[2]);

/* ---- correction.c: the baselines that predict multipliers ---- */

#define DC3_STEP_SIZE 1e-2F
#define DC3_MOMENTUM 0.5F

/* z [variables] = the reduced costs of y [rows], or without `costs` their change. */
void reduced_costs(predictor *self, const float *record, const float *y, bool costs, float *z);
/* The transpose of that change: out [rows] from weights [variables]. */
void reduced_costs_transposed(predictor *self, const float *record, const float *weights,
                              float *out);
/* DC3's gradient steps on the squared violations of zl >= 0 and zu = zl - z >= 0. */
void correct(predictor *self, const float *record);
/* Carries gradient [rows + variables] in the corrected y and zl back to the predicted ones. */
void correct_backward(predictor *self, const float *record, float *gradient);

/* Whether the variable has multipliers: a row that is fixed at one side has no slack. */
static inline bool has_multipliers(const dipol_model *model, size_t variable)
{
    const size_t n = model->problem->columns.count;
    return variable < n ||
           model->slacks.lower.values[variable - n] < model->slacks.upper.values[variable - n];
}

#endif

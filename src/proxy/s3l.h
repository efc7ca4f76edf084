/* The paper's method, S3L, on the y that a predictor holds. At mu = 0 it is DLL. */
#ifndef DIPOL_PROXY_S3L_H
#define DIPOL_PROXY_S3L_H

#include "proxy/predictor.h"

/* One variable's multipliers of its lower and upper limit, and the point that goes with them. */
typedef struct s3l_completion {
    double zl, zu, x;
} s3l_completion;

/* For the reduced cost z, finite limits l <= u and mu >= 0. */
s3l_completion s3l_complete(double z, double l, double u, double mu);

/* loss [TILE] = L_mu(y), without the objective's constant. */
void s3l_loss(predictor *self, const float *record, double mu, double *loss);

/* gradient [rows][TILE] = that of L_mu in y, projected on y's limits. */
void s3l_gradient(predictor *self, const float *record, float mu, float *gradient);
/* The same for each of mu [count], into gradients [count][rows][TILE]. */
void s3l_gradients(predictor *self, const float *record, const float *mu, size_t count,
                   float *gradients);

#endif

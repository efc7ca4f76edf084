/* From a horizon's scenarios to prices on its links, and back from a gradient in those prices. The
 * steps lie across the network's lanes. Nothing here bears on a bound's validity. */
#ifndef DIPOL_PROXY_LINK_PREDICTOR_H
#define DIPOL_PROXY_LINK_PREDICTOR_H

#include "proxy/link_smoothing.h"

/* Laid out as the prices of a priced_horizon. */
typedef struct link_gradient {
    double *store, *ramp, *budget;
} link_gradient;

typedef struct link_predictor {
    priced_horizon priced;
    network_pass pass;
    link_smoothing smoothing;
    float *centred;       /* [GROUP][parameters] */
    float *components;    /* [steps][PAD] */
    float *sums;          /* of one component, from the farthest window before the first step */
    double *in_stiffness; /* [steps][stores], for the backward pass */
} link_predictor;

/* For horizons of up to `longest` steps. Failure shows in `memory`. */
void link_predictor_create(const link_model *model, size_t longest, bool backward, arena *memory,
                           link_predictor *out);
/* Loads the horizon into `priced`, and sets its prices. */
void link_predictor_run(link_predictor *self, const horizon *steps);
/* Writes in_parameters [the network's parameter_count]. It overwrites the gradient. */
void link_predictor_backward(link_predictor *self, link_gradient gradient, float *in_parameters);

/* Prices follow the steps' weights. These are what the network's base and scale are in units of. */
double store_price_unit(const priced_horizon *of);
double ramp_price_unit(const priced_horizon *of);
double budget_price_unit(const priced_horizon *of, size_t budget);

#endif

/* The state of a training run on horizons, shared by horizons.c and the files link_*.c. */
#ifndef DIPOL_LEARN_HORIZON_TRAINING_H
#define DIPOL_LEARN_HORIZON_TRAINING_H

#include "horizon/cutting.h"
#include "learn/loss.h"
#include "proxy/link_predictor.h"

typedef struct horizon_list {
    size_t count;
    size_t *indices; /* in the cut */
} horizon_list;

typedef struct horizon_training {
    arena memory;
    const dipol_options *options;
    const loss *loss;
    int threads;
    horizon_cut cut;
    dipol_problem *step; /* with link costs */
    link_model *links;

    /* What screening found. */
    double *optimum; /* [cut.count]; NaN where there is none */
    horizon_list trained, held_out;
    double *least, *most; /* [parameters], over the trained steps */
} horizon_training;

/* For a problem whose steps are tied, on the horizons of the table. */
dipol_status train_on_horizons(const dipol_problem *problem, const dipol_scenarios *table,
                               const dipol_options *options, dipol_model **model,
                               dipol_error *error);

/* link_screening.c: solves the horizons, splits the feasible ones, and makes an untrained network
 * whose outputs have the size of the prices that it saw. */
dipol_status screen_horizons(horizon_training *run, progress_span share, dipol_error *error);

/* link_inputs.c: sets `least` and `most`, and the link model's components and usual values. */
dipol_status choose_link_inputs(horizon_training *run, dipol_error *error);
/* A new horizon that is like the trained ones. It is the first rows of `table`, a float64 table
 * with room for a full one, whose values it writes. */
horizon draw_horizon(const horizon_training *run, random_stream *stream,
                     const dipol_scenarios *table);

/* link_loss.c: the gradient of L in the prices, with the steps' columns at of->x. */
void link_residuals(const priced_horizon *of, double mu, link_gradient out);

/* link_fit.c: trains the link network. */
dipol_status fit_links(horizon_training *run, progress_span share, dipol_error *error);

static inline const void *scenario_in(const horizon *steps, size_t t)
{
    return (const char *)steps->table->values +
           (steps->first + t) * scenario_bytes(steps->table->type, steps->table->width);
}

#endif

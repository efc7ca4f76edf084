/* The state of one training run, shared by the files of this folder. */
#ifndef DIPOL_LEARN_TRAINING_H
#define DIPOL_LEARN_TRAINING_H

#include "device/devices.h"
#include "learn/loss.h"
#include "learn/schedule.h"
#include "learn/screening.h"

#include <math.h>

/* Feasible scenarios that the loss sees, or that it does not. */
typedef struct scenario_set {
    scenario_source source;
    const solved_scenario **solved; /* [source.count] */
} scenario_set;

enum { EDGE_ROUNDS = 6 };

/* What edge.c has solved. */
typedef struct edge_search {
    dipol_scenarios table;
    screening rounds[EDGE_ROUNDS];
    scenario_set found; /* those on the edge, then those just beyond it */
    size_t beyond;      /* how many of the second sort: they shed or spill */
} edge_search;

/* Where a run stands. A checkpoint holds it as it is. */
typedef struct training_position {
    double update; /* of the last network; its total once that is done */
    double
        first_gap; /* the mean gap, in the objective's units, of the first network at its start */
    double start_gap;  /* and of the last network */
    double served_gap; /* the mean relative gap of the served bound before the last network */
} training_position;

/* The last network as it was at the lowest point of its training curve. */
typedef struct best_epoch {
    double epoch, mean_gap; /* the gap is infinite before the first point */
    float *parameters;
} best_epoch;

typedef struct training {
    arena memory;
    const dipol_options *options;
    const outage_draws *outages; /* on top of the samples, or NULL */
    const recipe *recipe;
    training_settings settings;
    const loss *loss;
    int threads;
    device device;   /* that makes the updates; all zeros for the threads */
    uint64_t digest; /* of all that decides the model, but for `settings` */
    screening screened;
    bool with_relieved; /* so many scenarios shed or spill that it trains on them too */
    /* Those of the vertices, if they are large and pivots will serve the bounds; else 0. Then the
     * pool is small, and the network, which serves only without finishing, is trained briefly. */
    size_t large_basis_rows;
    scenario_set trained, held_out;
    edge_search edge;
    dipol_model *model;

    size_t tiles, epochs, updates_per_epoch;
    float *records;  /* [tiles][record size][TILE] */
    float *features; /* [tiles][3 rows][TILE], for a learned step */
    training_position position;
    float *moments; /* [2][parameters] of the last network */
    best_epoch best;
    double last_checkpoint;
    double progress_from, progress_to; /* the share of the whole that the present stage spans */
} training;

/* Held-out bounds against their optima. Gaps are relative but for `absolute_gap`. */
typedef struct held_out_score {
    double mean_bound, mean_gap, worst_gap, absolute_gap; /* of the networks */
    double pool_gap, served_gap;
} held_out_score;

dipol_status train(const dipol_problem *problem, const dipol_scenarios *table,
                   const dipol_options *options, dipol_model **model, dipol_error *error);
/* The same, and if there is no table, with `outages` (or NULL) on top of the samples. */
dipol_status train_with_outages(const dipol_problem *problem, const dipol_scenarios *table,
                                const outage_draws *outages, const dipol_options *options,
                                dipol_model **model, dipol_error *error);

/* dataset.c */
/* records [tiles][record size][TILE] = the first tiles of the source. */
dipol_status make_records(training *run, const scenario_source *source, size_t tiles,
                          float **records, dipol_error *error);
dipol_status load_records(training *run, dipol_error *error);
/* Runs the networks before the last, and keeps what the last one reads. */
dipol_status load_step_features(training *run, dipol_error *error);
dipol_status score_held_out(const training *run, held_out_score *score, dipol_error *error);

/* scaling.c: appends an untrained network, scaled to the data. */
dipol_status add_first_network(training *run, dipol_error *error);
dipol_status add_step_network(training *run, double gap, dipol_error *error);

/* edge.c: fills `edge`. `all` is what was screened. */
dipol_status search_edge(training *run, const dipol_problem *problem, const scenario_source *all,
                         progress_span share, dipol_error *error);

/* pool.c */
dipol_status gather_pool(training *run, size_t most, dipol_error *error);

/* calibration.c: sets the trained model's usual flows, and with `finishes` its limits of gap
 * indicator. */
dipol_status calibrate(training *run, const scenario_source *all, bool finishes,
                       dipol_error *error);

/* pivot_calibration.c: its part for float32 pivots. It leaves the plan as it is if they do not pay.
 */
dipol_status calibrate_pivots(dipol_workspace *workspace, scenario_source source,
                              finishing_plan *plan, dipol_error *error);

/* fit.c: trains the last network on from the run's position. If that diverges, it warns and goes
 * back to the best epoch. */
dipol_status fit(training *run, dipol_error *error);

/* checkpoint.c */
dipol_status checkpoint_write(training *run, dipol_error *error);
/* Sets the recipe and the settings that the run began with. If it had come as far as a model, also
 * sets that, the position, the moments and the best epoch. */
dipol_status checkpoint_read(training *run, dipol_error *error);

/* An infeasible scenario's dual is unbounded, and would steer the loss. That of one which sheds
 * nearly is, and the loss knows nothing of its columns. */
static inline bool is_trained_on(const training *run, const solved_scenario *one)
{
    return !isnan(one->optimum) && (run->with_relieved || !one->relieved);
}

static inline network *last_network(const training *run)
{
    return run->model->networks + run->model->network_count - 1;
}

/* Many short learned steps beat a few long ones, so each trains for a share of the epochs. */
enum { STEPS_PER_NETWORK = 6 };

static inline size_t last_epochs(const training *run)
{
    return run->model->network_count > 1 ? (run->epochs + STEPS_PER_NETWORK - 1) / STEPS_PER_NETWORK
                                         : run->epochs;
}

static inline const float *record_of(const training *run, size_t tile)
{
    return run->records + tile * run->model->kept->record.size * TILE;
}

static inline float *features_of(const training *run, size_t tile)
{
    return run->features + tile * 3 * run->model->kept->count * TILE;
}

#endif

/* The state of one training run, shared by the files of this folder. */
#ifndef DIPOL_LEARN_TRAINING_H
#define DIPOL_LEARN_TRAINING_H

#include "learn/loss.h"
#include "learn/screening.h"

/* A preset. */
typedef struct recipe {
    const char *name;
    bool whole;           /* the paper's form: no screening of rows, no pool, no learned steps */
    size_t samples;       /* drawn, the held-out ones among them */
    size_t batch;         /* a multiple of TILE */
    size_t updates;       /* for the first network, unless the user gives the epochs */
    double learning_rate; /* falls along half a cosine */
    size_t pool, steps;   /* at most, unless the user says */
} recipe;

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
    scenario_set feasible;
} edge_search;

/* How the barrier of the network in training falls: from `first` by `decay` an epoch. */
typedef struct barrier_schedule {
    double first, decay;
    bool by_epoch; /* in steps, and not smoothly */
} barrier_schedule;

/* Where a run stands. With the model and Adam's moments, this is all that a checkpoint needs. */
typedef struct training_position {
    double update; /* of the last network; its total once that is done */
    double
        first_gap; /* the mean gap, in the objective's units, of the first network at its start */
    double start_gap;  /* and of the last network */
    double served_gap; /* the mean relative gap of the served bound before the last network */
} training_position;

typedef struct training {
    arena memory;
    const dipol_options *options;
    const recipe *recipe;
    const loss *loss;
    int threads;
    uint64_t digest; /* of all that decides the model */
    screening screened;
    scenario_set trained, held_out;
    edge_search edge;
    dipol_model *model;

    size_t tiles, epochs, updates_per_epoch;
    float *records;  /* [tiles][record size][TILE] */
    float *features; /* [tiles][3 rows][TILE], for a learned step */
    training_position position;
    float *moments; /* [2][parameters] of the last network */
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
barrier_schedule schedule_barrier(const training *run);
/* The learning rate at its peak. */
double schedule_rate(const training *run);

/* edge.c: fills `edge`, and marks the rows that bind there. `all` is what was screened. */
dipol_status search_edge(training *run, const dipol_problem *problem, const scenario_source *all,
                         stage_share share, dipol_error *error);

/* pool.c */
dipol_status gather_pool(training *run, size_t most, dipol_error *error);

/* fit.c: trains the last network on from the run's position. */
dipol_status fit(training *run, dipol_error *error);

/* checkpoint.c */
dipol_status checkpoint_write(training *run, dipol_error *error);
/* Sets the model, the position and the moments, unless the run had not come as far as a model. */
dipol_status checkpoint_read(training *run, dipol_error *error);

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

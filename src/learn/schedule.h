/* The presets, the settings that override them, and what both make of the epochs, the learning rate
 * and the barrier. */
#ifndef DIPOL_LEARN_SCHEDULE_H
#define DIPOL_LEARN_SCHEDULE_H

#include "base/options.h"

/* Goes up whenever a preset changes. Earlier editions stay, for their checkpoints. */
enum { RECIPE_EDITION = 2 };

/* A preset. */
typedef struct recipe {
    const char *name;
    int edition;          /* in which it came to be as it is */
    bool all_rows;        /* the paper's form: no screening of rows, no pool, no learned steps */
    size_t samples;       /* drawn, the held-out ones among them */
    size_t batch;         /* a multiple of TILE, of at most MOST_BATCH_TILES */
    size_t updates;       /* of the first network, unless the user gives the epochs */
    double learning_rate; /* falls along half a cosine */
    bool row_steps;       /* each row of the last layer has a step size of its own */
    double last_mu;       /* in the paper's form, the most that mu may be in the last epoch */
    size_t pool, steps;   /* at most, unless the user says */
} recipe;

/* The preset as it was in that edition. */
dipol_status recipe_find(const char *name, int edition, const recipe **found, dipol_error *error);

/* Checkpoints hold the settings in this order. */
typedef enum setting {
    SETTING_MU,
    SETTING_MU_DECAY,
    SETTING_LEARNING_RATE,
    SETTING_WIDTH,
    SETTING_LAYERS,
    SETTING_ROW_STEPS,
    SETTING_COUNT
} setting;

typedef struct training_settings {
    double values[SETTING_COUNT]; /* NaN leaves one to the preset */
} training_settings;

training_settings settings_from(const dipol_options *options);
/* Replaces `given` by `saved`, which is untrusted. Fails if the two disagree on a given one. */
dipol_status settings_resume(training_settings *given, const training_settings *saved,
                             dipol_error *error);

/* mu = first * decay^epoch, for the network in training. */
typedef struct barrier_schedule {
    double first, decay;
    bool by_epoch; /* in steps, and not smoothly */
} barrier_schedule;

struct training;
double setting_or(const struct training *run, setting which, double usual);
size_t schedule_epochs(const struct training *run);
/* The learning rate at its peak. */
double schedule_rate(const struct training *run);
bool schedule_row_steps(const struct training *run);
barrier_schedule schedule_barrier(const struct training *run);

#endif

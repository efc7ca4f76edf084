#include "learn/schedule.h"

#include "learn/training.h"

#include <math.h>
#include <string.h>

/* The newest edition of each comes first. */
static const recipe recipes[] = {
    {.name = "default",
     .edition = 1,
     .samples = 32768,
     .batch = 128,
     .updates = 16000,
     .learning_rate = 6e-3,
     .pool = 3072,
     .steps = 12},
    {.name = "paper",
     .edition = 2,
     .all_rows = true,
     .samples = 40000,
     .batch = 32,
     .updates = 7500,
     .learning_rate = 4e-3,
     .last_mu = 0.01},
    {.name = "paper",
     .edition = 1,
     .all_rows = true,
     .samples = 40000,
     .batch = 128,
     .updates = 3600,
     .learning_rate = 4e-3,
     .row_steps = true,
     .last_mu = INFINITY},
};

/* The paper's rule: mu starts at 1, and is multiplied by 0.99 after each epoch. */
#define PAPER_MU 1.0
#define PAPER_MU_DECAY 0.99

enum {
    MOST_EPOCHS = 1000,      /* a small set is learned by heart long before the usual updates */
    FULL_RATE_INPUTS = 2048, /* see schedule_rate */
    BRIEF_SHARE = 16,        /* beside large bases, it takes one in so many of the usual updates */
};

dipol_status recipe_find(const char *name, int edition, const recipe **found, dipol_error *error)
{
    for (size_t r = 0; r < COUNT_OF(recipes); r++)
        if (strcmp(name, recipes[r].name) == 0 && recipes[r].edition <= edition) {
            *found = recipes + r;
            return DIPOL_OK;
        }
    return FAIL(error, DIPOL_ERROR_ARGUMENT, "preset: expected default or paper, not \"%s\"", name);
}

static double count_or_nan(int64_t count)
{
    return count < 0 ? NAN : (double)count;
}

training_settings settings_from(const dipol_options *options)
{
    options = options_or_default(options);
    return (training_settings){{[SETTING_MU] = options->mu,
                                [SETTING_MU_DECAY] = options->mu_decay,
                                [SETTING_LEARNING_RATE] = options->learning_rate,
                                [SETTING_WIDTH] = count_or_nan(options->width),
                                [SETTING_LAYERS] = count_or_nan(options->layers),
                                [SETTING_ROW_STEPS] = count_or_nan(options->row_steps)}};
}

dipol_status settings_resume(training_settings *given, const training_settings *saved,
                             dipol_error *error)
{
    static const struct {
        const char *name;
        double least, most;
    } ranges[SETTING_COUNT] = {
        [SETTING_MU] = {"mu", 0, 1e12},
        [SETTING_MU_DECAY] = {"mu-decay", 0, 1},
        [SETTING_LEARNING_RATE] = {"learning-rate", 0, 10},
        [SETTING_WIDTH] = {"width", 1, MOST_WIDTH},
        [SETTING_LAYERS] = {"layers", 1, MOST_LAYERS},
        [SETTING_ROW_STEPS] = {"row-steps", 0, 1},
    };
    for (size_t s = 0; s < SETTING_COUNT; s++) {
        const double value = saved->values[s];
        if (value < ranges[s].least || value > ranges[s].most)
            return FAIL(error, DIPOL_ERROR_INPUT, "its %s is out of range", ranges[s].name);
        if (!isnan(given->values[s]) && given->values[s] != value)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "it belongs to a run with another %s; leave that setting out to go on as "
                        "the run began",
                        ranges[s].name);
    }
    *given = *saved;
    return DIPOL_OK;
}

double setting_or(const training *run, setting which, double usual)
{
    return isnan(run->settings.values[which]) ? usual : run->settings.values[which];
}

size_t schedule_epochs(const training *run)
{
    if (run->options->epochs >= 0)
        return (size_t)run->options->epochs;
    const size_t per_epoch = run->updates_per_epoch;
    const size_t updates = run->recipe->updates / (run->large_basis_rows ? BRIEF_SHARE : 1);
    return MIN((updates + per_epoch - 1) / per_epoch, MOST_EPOCHS);
}

/* Adam moves all of a unit's weights at once, and direct loads move together. With thousands of
 * them, the full rate can push every unit into softplus's flat side, where it stays. */
double schedule_rate(const training *run)
{
    const double inputs = run->recipe->all_rows ? run->model->networks[0].shape.inputs : 1;
    return setting_or(run, SETTING_LEARNING_RATE,
                      run->recipe->learning_rate * MIN(1, FULL_RATE_INPUTS / inputs));
}

bool schedule_row_steps(const training *run)
{
    return setting_or(run, SETTING_ROW_STEPS, run->recipe->row_steps) != 0;
}

/* The paper's rule takes hundreds of epochs to make mu small. A shorter run decays faster, so that
 * first * decay^(epochs - 1) = last_mu. */
static barrier_schedule paper_barrier(const training *run)
{
    const double first = setting_or(run, SETTING_MU, PAPER_MU);
    double decay = PAPER_MU_DECAY;
    if (run->epochs > 1 && first > run->recipe->last_mu)
        decay = MIN(decay, pow(run->recipe->last_mu / first, 1 / (double)(run->epochs - 1)));
    return (barrier_schedule){first, setting_or(run, SETTING_MU_DECAY, decay), true};
}

/* The barrier costs about mu for each variable. So mu starts at `multiple` times a variable's share
 * of the gap, and falls smoothly to `fall` times that. */
static barrier_schedule scaled_barrier(const training *run, double multiple, double fall)
{
    return (barrier_schedule){multiple * run->position.start_gap /
                                  (double)model_variables(run->model),
                              pow(fall, 1 / (double)MAX(last_epochs(run), 1)), false};
}

barrier_schedule schedule_barrier(const training *run)
{
    if (!run->loss->smoothed)
        return (barrier_schedule){0, 1, true};
    if (run->recipe->all_rows)
        return paper_barrier(run);
    if (run->model->network_count > 1)
        return scaled_barrier(run, 6, 0.1);
    const barrier_schedule usual = scaled_barrier(run, 0.3, 0.01);
    return (barrier_schedule){setting_or(run, SETTING_MU, usual.first),
                              setting_or(run, SETTING_MU_DECAY, usual.decay), false};
}

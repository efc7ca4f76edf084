/* The training loop of one network: updates, the training curve, progress and checkpoints. */
#include "learn/stepper.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CURVE_POINTS = 25 };

/* The caller hears of progress about this often. */
#define ROUND_SECONDS 0.1

static dipol_status add_history(training *run, double mu, dipol_error *error)
{
    dipol_model *model = run->model;
    held_out_score score;
    TRY(score_held_out(run, &score, error));
    history_point *grown = NEW(&model->memory, history_point, model->history_count + 1);
    if (!grown)
        return FAIL_MEMORY(error);
    if (model->history_count)
        memcpy(grown, model->history, model->history_count * sizeof *grown);
    const double number = (double)model->network_count - 1;
    const double before =
        number > 0 ? (double)run->epochs + (number - 1) * (double)last_epochs(run) : 0;
    const double epoch = before + run->position.update / (double)run->updates_per_epoch;
    grown[model->history_count++] =
        (history_point){number, epoch, mu, score.mean_bound, score.mean_gap, score.worst_gap};
    model->history = grown;
    return DIPOL_OK;
}

static dipol_status report(training *run, double done, dipol_error *error)
{
    const dipol_model *model = run->model;
    char stage[48] = "training";
    if (model->network_count > 1)
        snprintf(stage, sizeof stage, "learned step %zu", model->network_count - 1);
    TRY(progress(
        run->options, stage, run->progress_from + done * (run->progress_to - run->progress_from),
        model->history_count ? model->history[model->history_count - 1].mean_bound : NAN, error));
    if (seconds_now() - run->last_checkpoint >= run->options->checkpoint_seconds)
        return checkpoint_write(run, error);
    return DIPOL_OK;
}

static dipol_status make_updates(training *run, stepper *updates, dipol_error *error)
{
    const size_t per_epoch = run->updates_per_epoch, total = last_epochs(run) * per_epoch;
    const size_t per_point = per_epoch * ((run->epochs + CURVE_POINTS - 1) / CURVE_POINTS);
    size_t round = 1;
    if (run->position.update == 0)
        TRY(add_history(run, stepper_mu(updates, 0), error));
    for (size_t first = (size_t)run->position.update; first < total;) {
        const double started = seconds_now();
        const size_t end = MIN(first + round, round_up(first + 1, per_point));
        while (first < MIN(end, total)) {
            const size_t stop = MIN(end, round_up(first + 1, per_epoch));
            stepper_run(updates, first, stop);
            first = stop;
        }
        round *= seconds_now() - started < ROUND_SECONDS / 2 && round < per_point ? 2 : 1;
        run->position.update = (double)first;
        if (first % per_point == 0 || first == total)
            TRY(add_history(run, stepper_mu(updates, first - 1), error));
        TRY(report(run, (double)first / (double)total, error));
    }
    return DIPOL_OK;
}

dipol_status fit(training *run, dipol_error *error)
{
    arena scratch = {0};
    stepper updates;
    stepper_create(run, &scratch, &updates);
    const dipol_status status =
        scratch.failed ? FAIL_MEMORY(error) : make_updates(run, &updates, error);
    arena_free(&scratch);
    return status;
}

/* The training loop of one network: updates, the training curve, its best epoch, progress and
 * checkpoints. */
#include "learn/stepper.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CURVE_POINTS = 25 };

/* The caller hears of progress about this often. */
#define ROUND_SECONDS 0.1

/* Training has diverged if the held-out mean gap ends above RATIO times its least, plus FLOOR. The
 * floor spares a network that began exact, and only wavers around that. */
#define DIVERGED_RATIO 2
#define DIVERGED_FLOOR 1e-4
#define DIVERGED_ABSOLUTE_RATIO 1.5

static void keep_if_best(training *run, const history_point *point)
{
    const network *net = last_network(run);
    if (!(point->mean_gap < run->best.mean_gap))
        return;
    run->best.epoch = point->epoch;
    run->best.mean_gap = point->mean_gap;
    memcpy(run->best.parameters, net->parameters, net->parameter_count * sizeof(float));
}

/* Optima near 0 sway the mean relative gap, so the absolute one must have grown too. */
static bool has_absolute_gap_grown(const training *run)
{
    const dipol_model *model = run->model;
    const history_point *last = model->history + model->history_count - 1, *best = last;
    while (best > model->history && best->mean_gap != run->best.mean_gap)
        best--;
    double optimum = 0;
    for (size_t s = 0; s < run->held_out.source.count; s++)
        optimum += run->held_out.solved[s]->optimum / (double)run->held_out.source.count;
    const double sense = model->problem->sense;
    return !(optimum - sense * last->mean_bound <=
             DIVERGED_ABSOLUTE_RATIO * (optimum - sense * best->mean_bound));
}

static void undo_divergence(const training *run)
{
    const dipol_model *model = run->model;
    const best_epoch *best = &run->best;
    if (model->history_count == 0 || !isfinite(best->mean_gap))
        return;
    const double last_gap = model->history[model->history_count - 1].mean_gap;
    if (last_gap <= DIVERGED_RATIO * best->mean_gap + DIVERGED_FLOOR ||
        !has_absolute_gap_grown(run))
        return;
    const network *net = last_network(run);
    memcpy(net->parameters, best->parameters, net->parameter_count * sizeof(float));
    /* A learned step that was only a trial is dropped if it does not help. */
    if (model->network_count == 1 || run->options->steps >= 0)
        warn(
            run->options,
            "training diverged: the held-out mean gap ended at %.3g%%, so the model keeps its best "
            "epoch, %.0f, with %.3g%%. Try a learning rate below %.3g",
            100 * last_gap, best->epoch, 100 * best->mean_gap, schedule_rate(run));
}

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
    keep_if_best(run, grown + model->history_count - 1);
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
            TRY(stepper_run(updates, first, stop, error));
            first = stop;
        }
        round *= seconds_now() - started < ROUND_SECONDS / 2 && round < per_point ? 2 : 1;
        run->position.update = (double)first;
        if (first % per_point == 0 || first == total)
            TRY(add_history(run, stepper_mu(updates, first - 1), error));
        TRY(report(run, (double)first / (double)total, error));
    }
    undo_divergence(run);
    return DIPOL_OK;
}

dipol_status fit(training *run, dipol_error *error)
{
    arena scratch = {0};
    stepper updates;
    dipol_status status = stepper_create(run, &scratch, &updates, error);
    if (status == DIPOL_OK)
        status = make_updates(run, &updates, error);
    stepper_release(&updates);
    arena_free(&scratch);
    return status;
}

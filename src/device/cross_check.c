/* A workspace's first batch on a device, against the CPU. It guards against a faulty card, driver,
 * compiler or cuBLAS, which no test on another machine can. */
#include "device/call.h"

#include "verify/lagrangian.h"

#include <inttypes.h>

/* Two evaluations of one y may differ by their margins, and by this share of the bound. */
#define EVALUATION_NOISE 1e-9
/* The same for the reliefs' terms, which rest on bus prices. */
#define RELIEF_NOISE 1e-6
/* Predictions in float32 differ a little, and now and then by much. So the device's bounds count as
 * looser only if nearly all of a fair number are, each by this share. */
#define CLEARLY_LOOSER 1e-3
enum { FAIR_NUMBER = 8, ONE_IN = 8 };
/* Costs agree within twice the gap, or twice this. */
#define LEAST_GAP 1e-6

typedef struct comparison {
    const device_call *call;
    const batch *done;
    cpu_share share;
} comparison;

static dipol_status disagree(const comparison *self, size_t i, const char *what, double theirs,
                             double ours, dipol_error *error)
{
    return FAIL(
        error, DIPOL_ERROR_DEVICE,
        "the GPU (%s) disagrees with the CPU, so it is not used: the %s of scenario %" PRIu64
        " (from 0) is %.17g there, and %.17g on the CPU",
        self->done->queue->on->facts.name, what, source_number(&self->share.source, i), theirs,
        ours);
}

static dipol_status fetch(comparison *self, const void *array, size_t bytes, void *host,
                          dipol_error *error)
{
    return batch_fetch_rows(self->done, array, bytes, self->share.places, self->share.count, host,
                            error);
}

/* The CPU's own L(y) at the device's y must be the device's bound. */
static dipol_status check_validity(comparison *self, const double *bounds, dipol_error *error)
{
    const row_set *kept = self->done->plan->of.rows;
    const size_t k = kept->count;
    arena *memory = &self->share.memory;
    double *rows = NEW(memory, double, TILE *k), *y = NEW(memory, double, k *TILE), ours[TILE];
    double *samples = NEW(memory, double, TILE * kept->problem->parameter_count);
    tile scenarios;
    lagrangian evaluator;
    tile_create(kept, memory, &scenarios);
    lagrangian_create(&scenarios, memory, &evaluator);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(fetch(self, self->done->task.y, k * sizeof *rows, rows, error));
    for (size_t at = 0; at < k * TILE; at++)
        y[at] = rows[at % TILE * k + at / TILE];
    const scenario_rows loaded = source_tile(&self->share.source, 0, samples);
    TRY(tile_load(&scenarios, &loaded, error));
    lagrangian_prepare(&evaluator);
    lagrangian_admit(&evaluator, y);
    lagrangian_columns(&evaluator, y, loaded.count, ours);
    lagrangian_finish(&evaluator, y, ours);
    for (size_t s = 0; s < loaded.count; s++) {
        double margin = evaluator.fixed[s];
        for (size_t i = 0; i < k; i++)
            margin += evaluator.weight[i * TILE + s] * fabs(y[i * TILE + s]);
        const double allowed = 2 * margin + EVALUATION_NOISE * MAX(1, fabs(ours[s])) +
                               RELIEF_NOISE * fabs(evaluator.unlisted[s]);
        const double sense = kept->problem->sense;
        if (!(fabs(sense * bounds[s] - ours[s]) <= allowed))
            return disagree(self, s, "bound", bounds[s], sense * ours[s], error);
    }
    return DIPOL_OK;
}

static dipol_status check_bounds(comparison *self, dipol_error *error)
{
    double bounds[TILE];
    TRY(fetch(self, self->done->task.out.bound, sizeof *bounds, bounds, error));
    TRY(check_validity(self, bounds, error));
    TRY(cpu_share_run(self->call, self->done, &(dipol_results){.bound = bounds}, &self->share,
                      error));
    const double *ours = self->share.results.bound, sense = self->done->task.program.sense;
    size_t compared = 0, looser = 0, last = 0;
    for (size_t s = 0; s < self->share.count; s++) {
        if (self->done->found[self->share.places[s]].flags & (IS_FAR | NO_PIVOT))
            continue;
        compared++;
        if (sense * (ours[s] - bounds[s]) > CLEARLY_LOOSER * MAX(1, fabs(ours[s]))) {
            looser++;
            last = s;
        }
    }
    if (compared >= FAIR_NUMBER && (compared - looser) * ONE_IN <= compared)
        return disagree(self, last, "bound", bounds[last], ours[last], error);
    return DIPOL_OK;
}

static dipol_status check_solves(comparison *self, dipol_error *error)
{
    const batch_task *task = &self->done->task;
    double costs[TILE];
    int32_t outcomes[TILE];
    TRY(fetch(self, task->out.objective, sizeof *costs, costs, error));
    TRY(fetch(self, task->out.outcome, sizeof *outcomes, outcomes, error));
    TRY(cpu_share_run(self->call, self->done,
                      &(dipol_results){.objective = costs, .outcome = outcomes}, &self->share,
                      error));
    const dipol_results *ours = &self->share.results;
    for (size_t s = 0; s < self->share.count; s++) {
        /* Either point may break rows within the tolerance, which saves at most their prices. */
        const double allowed =
            2 * MAX(task->gap, LEAST_GAP) * MAX(1, fabs(costs[s])) +
            task->grid.tolerance * self->done->found[self->share.places[s]].price_sum;
        if (ours->outcome[s] != DIPOL_FAILED &&
            (ours->outcome[s] != outcomes[s] || fabs(ours->objective[s] - costs[s]) > allowed))
            return disagree(self, s, "cost (nan if it is infeasible)", costs[s], ours->objective[s],
                            error);
    }
    return DIPOL_OK;
}

dipol_status cross_check(const device_call *call, const batch *done, bool *checked,
                         dipol_error *error)
{
    comparison self = {.call = call, .done = done};
    dipol_status status = cpu_share_choose(call, done, false, TILE, &self.share, error);
    if (status == DIPOL_OK && self.share.count > 0)
        status = call->solving ? check_solves(&self, error) : check_bounds(&self, error);
    *checked = status == DIPOL_OK && self.share.count > 0;
    cpu_share_free(&self.share);
    return status;
}

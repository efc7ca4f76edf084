/* Whether a model's bounds take float32 pivots, and at what gain those end; see proxy/pivoter.h.
 * What an early end loses is measured against the pivots' own optimum. */
#include "learn/training.h"

#include "workspace/workspace.h"

#include <math.h>

/* They go on until they lose at most these shares of the bound, on average and at worst. */
#define FAIR_MEAN_LOSS 1.7e-4
#define FAIR_WORST_LOSS 3e-3
/* They go further, to this mean loss, if that is cheap beside the sparse solve that every bound
 * takes. A pivot's time follows the columns, and the solve's the nodes. */
#define GOOD_MEAN_LOSS 1.6e-5
#define NODES_PER_COLUMN_AND_PIVOT 4.5
/* So many cost next to nothing, and serve the scenarios that are far from the training data. */
#define HARDLY_ANY_PIVOTS 0.05
/* The model does without them if they give up more often than this. */
#define MOST_GIVEN_UP 0.02
/* The gains that are tried fall by a factor, from a share of the mean bound. */
#define FIRST_GAIN 0.1
#define GAIN_FACTOR 0.7
enum { GAINS_TRIED = 32, MOST_MEASURED = 4096 };

typedef struct pivoted {
    double bound;
    pivot_outcome outcome;
    size_t pivots;
} pivoted;

typedef struct trial {
    double gain, mean_loss, worst_loss, mean_pivots;
} trial;

static void note_pivoted(void *context, bounder *bounded, size_t first)
{
    for (size_t lane = 0; lane < bounded->scenarios.scenarios.count; lane++)
        ((pivoted *)context)[first + lane] =
            (pivoted){MAX(bounded->by_pool[lane], bounded->by_network[lane]),
                      bounded->outcome[lane], bounded->pivots[lane]};
}

static bool is_optimum(pivoted one)
{
    return (one.outcome == VERTEX_STANDS || one.outcome == PIVOTS_ENDED) && isfinite(one.bound);
}

/* Compares the bounds at one gain, or for NaN the predicted ones, with the `best`. */
static dipol_status try_gain(dipol_workspace *workspace, const scenario_source *source,
                             const pivoted *best, pivoted *found, trial *out, dipol_error *error)
{
    TRY(workspace_pivot(workspace, source, out->gain, note_pivoted, found, error));
    *out = (trial){.gain = out->gain};
    for (size_t s = 0; s < source->count; s++) {
        out->mean_pivots += (double)found[s].pivots / (double)source->count;
        if (!is_optimum(best[s]))
            continue;
        const double loss = (best[s].bound - found[s].bound) / MAX(1, fabs(best[s].bound));
        out->mean_loss += MAX(MIN(loss, 1), -1) / (double)source->count;
        out->worst_loss = MAX(out->worst_loss, loss);
    }
    return DIPOL_OK;
}

static bool is_worth_taking(trial next, trial so_far, double few_pivots)
{
    return so_far.mean_loss > FAIR_MEAN_LOSS || so_far.worst_loss > FAIR_WORST_LOSS ||
           next.mean_pivots <= (so_far.mean_loss > GOOD_MEAN_LOSS ? few_pivots : HARDLY_ANY_PIVOTS);
}

static dipol_status measure(dipol_workspace *workspace, const scenario_source *source,
                            pivoted *best, pivoted *found, finishing_plan *plan, dipol_error *error)
{
    TRY(workspace_pivot(workspace, source, 0, note_pivoted, best, error));
    double size = 0, optima = 0, given_up = 0, pivots = 0;
    for (size_t s = 0; s < source->count; s++) {
        size += is_optimum(best[s]) ? fabs(best[s].bound) : 0;
        optima += is_optimum(best[s]);
        given_up += best[s].outcome == PIVOTS_GAVE_UP;
        pivots += (double)best[s].pivots;
    }
    trial chosen = {.gain = NAN};
    TRY(try_gain(workspace, source, best, found, &chosen, error));
    if (optima == 0 || given_up > MOST_GIVEN_UP * (double)source->count ||
        chosen.mean_loss < -GOOD_MEAN_LOSS)
        return DIPOL_OK;
    plan->least_gain = 0;
    plan->mean_pivots = pivots / (double)source->count;
    if (problem_prices_columns(workspace->problem)) /* a small distance may be one that sheds */
        return DIPOL_OK;
    const double few_pivots =
        (double)workspace->problem->map.node_count /
        (NODES_PER_COLUMN_AND_PIVOT * (double)workspace->pivot_pool->a.columns);
    chosen = (trial){FIRST_GAIN * size / optima, INFINITY, INFINITY, 0};
    for (int tried = 1; tried <= GAINS_TRIED; tried++) {
        trial next = {.gain = tried == GAINS_TRIED ? 0 : GAIN_FACTOR * chosen.gain};
        TRY(try_gain(workspace, source, best, found, &next, error));
        if (!is_worth_taking(next, chosen, few_pivots))
            break;
        chosen = next;
    }
    plan->least_gain = chosen.gain;
    return DIPOL_OK;
}

dipol_status calibrate_pivots(dipol_workspace *workspace, scenario_source source,
                              finishing_plan *plan, dipol_error *error)
{
    arena scratch = {0};
    source.count = MIN(source.count, MOST_MEASURED);
    pivoted *best = NEW(&scratch, pivoted, 2 * source.count);
    const dipol_status status =
        best ? measure(workspace, &source, best, best + source.count, plan, error)
             : FAIL_MEMORY(error);
    arena_free(&scratch);
    return status;
}

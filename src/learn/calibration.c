/* Measures the trained model on scenarios: how large its flows get, and which bounds to finish; see
 * workspace/finishing.h. Two signs mark a large relative gap: a high gap indicator, and a cost near
 * 0. The pool was drawn from the worst training scenarios, so where it can, this looks at fresh
 * ones. */
#include "learn/training.h"

#include "workspace/workspace.h"

#include <float.h>
#include <math.h>

/* It finishes until the worst gap that is left is below the first, but at most the second share of
 * the scenarios. Those that shed or spill come on top. So do those with a branch out, which are
 * always finished, and the third figure times as many again. */
#define GOOD_WORST_GAP 3e-3
#define SHARE_FOR_THE_WORST 0.02
#define BESIDE_OUTAGES 0.2
/* It goes on until the mean gap is below the first, if the second share is enough for that. If not,
 * it makes least the mean gap times the time, where a solve takes as long as so many bounds. */
#define GOOD_MEAN_GAP 1.7e-4
#define SHARE_FOR_THE_MEAN 0.6
#define BOUNDS_PER_SOLVE 8
/* As a share of the median bound. */
#define NEARLY_NO_COST 1e-3
/* A larger gap counts as this, so that the sums stay finite and accurate. */
#define LARGEST_GAP 1e4
enum { MOST_CALIBRATED = 16384, FEWEST_CALIBRATED = 64, SAMPLED_FLOWS = 256 };
enum { MOST_WITH_LARGE_BASES = 256 };
/* The shares of the lowest bounds that it tries to finish. */
static const double low_shares[] = {0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5};

typedef struct prediction_trial {
    double indicator, bound, gap;
    bool relieved, has_outage;
} prediction_trial;

static void note_bounds(void *context, bounder *bounded, size_t first)
{
    prediction_trial *all = context;
    double indicators[TILE];
    bounder_gap_indicators(bounded, indicators);
    for (size_t lane = 0; lane < bounded->scenarios.scenarios.count; lane++)
        all[first + lane] =
            (prediction_trial){.indicator = indicators[lane],
                               .bound = MAX(bounded->by_network[lane], bounded->by_pool[lane]),
                               .has_outage = bounded->scenarios.own_matrix >> lane & 1};
}

static int highest_indicator_first(const void *left, const void *right)
{
    const double a = ((const prediction_trial *)left)->indicator,
                 b = ((const prediction_trial *)right)->indicator;
    return (a < b) - (a > b);
}

static int lowest_bound_first(const void *left, const void *right)
{
    const double a = ((const prediction_trial *)left)->bound,
                 b = ((const prediction_trial *)right)->bound;
    return (a > b) - (a < b);
}

typedef struct plan {
    double most_indicator, least_bound;
    bool is_good;    /* it leaves a good mean gap, and finishes few enough */
    double finished; /* the share of the scenarios */
    double cost;     /* that mean gap, or the good one if that is more, times the time */
} plan;

static bool is_better(plan one, plan other)
{
    return one.is_good != other.is_good ? one.is_good : one.cost < other.cost;
}

/* The best limit on the gap indicator beside this one on the bound. all [count] has the most
 * suspect first. Where it finishes none for their gap indicator, it still takes any that are beyond
 * all of these.
 */
static plan best_plan(const prediction_trial *all, size_t count, double share_for_worst,
                      double least_bound)
{
    double left = 0, finished = 0, unrelieved = 0;
    const double share = 1 / (double)count;
    size_t for_worst = 0;
    for (size_t s = 0; s < count; s++) {
        if (all[s].bound < least_bound) {
            finished += all[s].relieved ? 0 : share;
            continue;
        }
        if (all[s].gap > GOOD_WORST_GAP && unrelieved < share_for_worst)
            for_worst = s + 1;
        left += share * all[s].gap;
        unrelieved += all[s].relieved ? 0 : share;
    }
    plan best = {INFINITY, -INFINITY, .cost = INFINITY};
    for (size_t s = 0; s <= count; s++) { /* those before s are finished */
        const double most_indicator =
            s > 0 ? nextafter(all[s - 1].indicator, -INFINITY) : all->indicator;
        const plan one = {most_indicator, least_bound,
                          left <= GOOD_MEAN_GAP && finished <= SHARE_FOR_THE_MEAN, finished,
                          MAX(left, GOOD_MEAN_GAP) * (1 + BOUNDS_PER_SOLVE * finished)};
        if (s >= for_worst && is_better(one, best))
            best = one;
        if (s < count && all[s].bound >= least_bound) {
            left -= share * all[s].gap;
            finished += all[s].relieved ? 0 : share;
        }
    }
    return best;
}

/* Where the optimum is about 0, even rounding is a large gap. Gives the bound below which that
 * shows, or minus infinity. all [count] has the lowest bound first. */
static double least_safe_bound(const prediction_trial *all, size_t count)
{
    const double small = NEARLY_NO_COST * all[count / 2].bound;
    for (size_t s = 0; s < count && all[s].bound < small; s++)
        if (all[s].bound > -small && all[s].gap > GOOD_WORST_GAP)
            return small;
    return -INFINITY;
}

/* all [count] have no branch out. Of the scenarios to come, the share `with_outage` do. */
static plan choose_plan(prediction_trial *all, size_t count, double with_outage)
{
    const double for_worst =
        (SHARE_FOR_THE_WORST + BESIDE_OUTAGES * with_outage) / MAX(1 - with_outage, DBL_EPSILON);
    double least_bounds[COUNT_OF(low_shares)];
    qsort(all, count, sizeof *all, lowest_bound_first);
    least_bounds[0] = least_safe_bound(all, count);
    for (size_t i = 1; i < COUNT_OF(low_shares); i++)
        least_bounds[i] = MAX(all[(size_t)(low_shares[i] * (double)count)].bound, least_bounds[0]);
    qsort(all, count, sizeof *all, highest_indicator_first);
    plan best = best_plan(all, count, for_worst, least_bounds[0]);
    for (size_t i = 1; i < COUNT_OF(low_shares); i++) {
        const plan one = best_plan(all, count, for_worst, least_bounds[i]);
        best = is_better(one, best) ? one : best;
    }
    return best;
}

static dipol_status share_with_outage(dipol_workspace *workspace, scenario_source source,
                                      prediction_trial *scratch, double *share, dipol_error *error)
{
    *share = 0;
    if (!workspace->problem->map.sets_matrix)
        return DIPOL_OK;
    source.intact = false;
    TRY(workspace_visit(workspace, &source, note_bounds, scratch, error));
    for (size_t s = 0; s < source.count; s++)
        *share += scratch[s].has_outage / (double)source.count;
    return DIPOL_OK;
}

static dipol_status measure(dipol_workspace *workspace, const scenario_source *source,
                            arena *scratch, plan *chosen, dipol_error *error)
{
    const dipol_problem *problem = workspace->problem;
    const size_t width = problem_count(problem, DIPOL_TOTALS);
    const size_t priced =
        width - problem->metadata.relief[RELIEF_OVERLOAD] - problem->reserves.has_shortfall;
    prediction_trial *all = NEW(scratch, prediction_trial, source->count);
    dipol_results solved = {.objective = NEW(scratch, double, source->count),
                            .totals = NEW(scratch, double, source->count *width)};
    if (scratch->failed)
        return FAIL_MEMORY(error);
    double with_outage = 0;
    TRY(share_with_outage(workspace, *source, all, &with_outage, error));
    TRY(workspace_pivot(workspace, source, workspace->model->finishing.least_gain, note_bounds, all,
                        error));
    TRY(workspace_solve(workspace, source, &solved, error));
    size_t count = 0;
    for (size_t s = 0; s < source->count; s++) {
        const double optimum = problem->sense * solved.objective[s];
        if (isnan(optimum) || !(all[s].indicator < INFINITY))
            continue;
        all[count] = all[s];
        all[count].gap = MIN((optimum - all[s].bound) / MAX(1, fabs(optimum)), LARGEST_GAP);
        for (size_t t = 0; t < priced; t++)
            all[count].relieved |= solved.totals[s * width + t] > 0;
        count++;
    }
    if (count >= FEWEST_CALIBRATED)
        *chosen = choose_plan(all, count, with_outage);
    return DIPOL_OK;
}

/* The model's usual_flows, from the first scenarios of the source. */
static dipol_status measure_flows(dipol_workspace *workspace, scenario_source source,
                                  dipol_model *model, arena *scratch, dipol_error *error)
{
    const size_t width = problem_count(model->problem, DIPOL_FLOWS);
    source.count = MIN(source.count, SAMPLED_FLOWS);
    dipol_results solved = {.flows = NEW(scratch, double, source.count *width)};
    float *most = NEW(&model->memory, float, width);
    if (!solved.flows || !most)
        return FAIL_MEMORY(error);
    TRY(workspace_solve(workspace, &source, &solved, error));
    for (size_t at = 0; at < source.count * width; at++)
        most[at % width] = fmaxf(most[at % width], fabsf((float)solved.flows[at]));
    model->usual_flows = most;
    return DIPOL_OK;
}

/* The rows of a table are often steps in time, and the last basis is then a pivot or two from the
 * optimum. Where the columns vary, taking over any other basis costs more than that. */
static dipol_status try_last_step(const scenario_source *all, dipol_options options,
                                  dipol_model *model, dipol_error *error)
{
    enum { TRIED_STEPS = 512, FEW_PIVOTS = 2 };
    const dipol_problem *problem = model->problem;
    if (!all->table || problem->rows.is_explicit || problem_has_fixed_columns(problem) ||
        problem_is_quadratic(problem) || all->table->count < TRIED_STEPS)
        return DIPOL_OK;
    options.start = START_PREVIOUS;
    const scenario_source steps = {.table = all->table, .count = TRIED_STEPS};
    dipol_results solved = {0};
    dipol_workspace *workspace = NULL;
    TRY(workspace_create(problem, model, &options, &workspace, error));
    const dipol_status status = workspace_solve(workspace, &steps, &solved, error);
    if (solved.pivots <= (uint64_t)FEW_PIVOTS * TRIED_STEPS)
        model->design.first_start = FROM_LAST_STEP;
    workspace_free(workspace);
    return status;
}

dipol_status calibrate(training *run, const scenario_source *all, bool finishes, dipol_error *error)
{
    dipol_model *model = run->model;
    scenario_source source = *all;
    source.count = MIN(all->table ? run->screened.count : run->screened.count / 2,
                       run->large_basis_rows ? MOST_WITH_LARGE_BASES : MOST_CALIBRATED);
    source.sampling.purpose = RANDOM_CALIBRATION;
    dipol_options quiet = *options_or_default(NULL);
    quiet.threads = run->threads;
    dipol_workspace *workspace = NULL;
    TRY(workspace_create(model->problem, model, &quiet, &workspace, error));
    arena scratch = {0};
    dipol_status status = DIPOL_OK;
    finishing_plan *finishing = &model->finishing;
    if (finishes && !run->with_relieved && pivot_pool_suits(model))
        status = calibrate_pivots(workspace, source, finishing, error);
    if (!isnan(finishing->least_gain))
        model->design.first_start = FROM_POOL;
    plan chosen = {INFINITY, -INFINITY, .finished = 0};
    if (finishes && status == DIPOL_OK)
        status = measure(workspace, &source, &scratch, &chosen, error);
    finishing->most_indicator = chosen.most_indicator;
    finishing->least_bound = chosen.least_bound;
    if (chosen.finished > SHARE_FOR_THE_MEAN && !model->problem->map.sets_matrix)
        warn(run->options, "the predictions are loose, so bound will solve most scenarios exactly; "
                           "with finish off it is faster, and as valid");
    if (status == DIPOL_OK && model->problem->metadata.contingencies > 0)
        status = measure_flows(workspace, source, model, &scratch, error);
    arena_free(&scratch);
    workspace_free(workspace);
    return status == DIPOL_OK ? try_last_step(all, quiet, model, error) : status;
}

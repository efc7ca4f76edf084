/* From the interior point method's optimum to a clean answer.
 *
 * Where optima tie, the method ends in the middle of them: every twin runs a little, shedding is
 * spread thinly, and a store charges and discharges at once. So its prices are kept, the columns
 * that rest on a limit are fixed there, and the others are solved for again, with the objective
 *
 *     a large factor * (the reduced costs) + preferences that break every tie */
#include "horizon/state.h"

#include "base/random.h"
#include "base/threads.h"

#include <string.h>

/* A column rests if it is within this many MW of a limit; or within the second, and its reduced
 * cost is the third times as large as any preference. */
#define RESTING 1e-8
#define NEARLY_RESTING 1e-5
#define DECISIVE 1e3

/* Preferences, for a MW or a MWh. A store moves as little as it can, and stays as full. */
#define FOR_A_FLOW 1.0
#define FOR_SPILLING 2.0
#define FOR_A_LEVEL (-0.02)
#define FOR_ANY_OTHER 0.2
/* The share of a preference that differs from step to step. */
#define BY_THE_STEP 0.2

/* A column with no limit nearer to 0 than this has no preference. */
#define FAR_FROM_0 1e6

typedef struct stage_job {
    horizon_solver *solving;
    void (*run)(const struct stage_job *job, size_t g);
    double value, factor;
} stage_job;

static dipol_status run_job(void *context, int thread, size_t g, dipol_error *error)
{
    (void)thread;
    (void)error;
    const stage_job *job = context;
    job->run(job, g);
    return DIPOL_OK;
}

static void on_each_stage(stage_job job)
{
    parallel_for(job.solving->threads, 0, job.solving->group_count, run_job, &job, NULL);
}

static void recentre_stage(const stage_job *job, size_t g)
{
    const stage_system *s = &job->solving->method.stages[g].system;
    const double mu = job->value;
    for (size_t at = s->parked * GROUP; at < s->columns * GROUP; at++) {
        const double zl = s->zl[at], zu = s->zu[at];
        if (s->x[at] == 0 || MIN(s->x[at] * zl, s->room[at] * zu) >= mu)
            continue;
        stage_place_column(s, at, s->x[at], zl - zu, job->solving->method.usual, mu);
        s->zl[at] = MAX(s->zl[at], zl);
        s->zu[at] = MAX(s->zu[at], zu);
    }
}

void recentre(horizon_solver *self, double mu)
{
    on_each_stage((stage_job){self, recentre_stage, mu, 0});
    self->method.mu = mu;
}

static void keep_stage_prices(const stage_job *job, size_t g)
{
    const stage *one = job->solving->method.stages + g;
    for (size_t at = 0; at < one->system.rows * GROUP; at++)
        one->kept_y[at / GROUP].at[at % GROUP] =
            fabs(one->system.y[at]) > job->value ? job->factor * one->system.y[at] : 0;
}

void keep_prices(horizon_solver *self, double noise, double factor)
{
    on_each_stage((stage_job){self, keep_stage_prices, noise, factor});
}

static bool is_slack(column_id id)
{
    return family_of(id) >= OWN_SLACKS;
}

static double scattered(uint64_t key)
{
    return (double)(random_mix(key) >> 11) * 0x1p-53;
}

/* For moving a column up. Others than the stores' would rather be on the limit nearer to 0. */
static double preference_for(const horizon_solver *self, const stage *one, size_t j, size_t t)
{
    const column_id id = one->column_ids[j];
    const step_links *links = self->links;
    const uint64_t of_stores =
        links->store_count ? id - (uint64_t)links->stores->output.first : NO_ID;
    const double lower = one->lower[j].at[t % GROUP], upper = one->upper[j].at[t % GROUP];
    double size = (fabs(lower) <= fabs(upper) ? 1 : -1) * FOR_ANY_OTHER;
    if (is_slack(id) || MIN(fabs(lower), fabs(upper)) >= FAR_FROM_0)
        size = 0;
    else if (family_of(id) == LEVELS || family_of(id) == SPILLS)
        size = family_of(id) == LEVELS ? FOR_A_LEVEL : FOR_SPILLING;
    else if (family_of(id) != 0 || of_stores < 2 * links->store_count)
        size = family_of(id) == 0 && of_stores % 2 ? -FOR_A_FLOW : FOR_A_FLOW;
    return size * (1 + scattered(id + 1) + BY_THE_STEP * scattered(random_mix(id + 1) + t));
}

static void enter_face_of_stage(const stage_job *job, size_t g)
{
    horizon_solver *self = job->solving;
    const stage *one = self->method.stages + g;
    const stage_system *s = &one->system;
    for (size_t at = 0; at < s->columns * GROUP; at++) {
        const size_t j = at / GROUP, lane = at % GROUP;
        const double x = s->x[at], distance = MIN(x, s->room[at]);
        const double slope = job->factor * (s->zl[at] - s->zu[at]);
        if (distance <= RESTING || (distance <= NEARLY_RESTING && fabs(slope) >= DECISIVE)) {
            one->lower[j].at[lane] = one->upper[j].at[lane] = stage_value(one, j, lane, distance);
            s->x[at] = s->room[at] = s->zl[at] = s->zu[at] = 0;
            continue;
        }
        s->cost[at] = slope + preference_for(self, one, j, g * GROUP + lane);
        s->zl[at] = self->method.mu / x;
        s->zu[at] = self->method.mu / s->room[at];
        if (s->curvature) {
            s->curvature[at] *= job->factor;
            s->cost[at] -= s->curvature[at] * x;
        }
    }
    memset(s->y, 0, (s->rows - s->shared_columns) * GROUP * sizeof *s->y);
    self->groups[g].is_stale = true;
}

void enter_optimal_face(horizon_solver *self, double cost_factor)
{
    on_each_stage((stage_job){self, enter_face_of_stage, 0, cost_factor});
    self->phase = SEEKING_A_VERTEX;
}

/* A slack that is not in the system rests, as its price would have it. One whose limits grow is
 * in a further row, and is not judged by its own. */
static void clear_stage_prices(const stage_job *job, size_t g)
{
    const stage *one = job->solving->method.stages + g;
    const stage_system *s = &one->system;
    for (size_t e = 0; e < s->entry_count; e++) {
        const size_t j = (size_t)s->entry_column[e];
        const bool grows = family_of(one->column_ids[j]) == GROWING_SLACKS;
        for (size_t lane = 0; lane < GROUP && is_slack(one->column_ids[j]) && !grows; lane++) {
            double *y = one->kept_y[s->entry_row[e]].at + lane;
            const double slope = -s->entry_value[e * GROUP + lane] * *y;
            const lanes *limit = slope > 0 ? one->lower + j : one->upper + j;
            if (slope != 0 && stage_value(one, j, lane, job->solving->snap) != limit->at[lane])
                *y = 0;
        }
    }
}

void clear_slack_prices(horizon_solver *self)
{
    on_each_stage((stage_job){self, clear_stage_prices, 0, 0});
}

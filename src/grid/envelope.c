/* The test of envelope.h, and when a thread begins and gives up on it. */
#include "grid/envelope.h"

#include "base/invariant.h"

#include <math.h>

/* A branch's bound costs about as much as a scenario's flows. So an envelope is drawn only after
 * this many scenarios for each branch, and after one that did not pay, the wait grows by this
 * factor. */
enum { SCENARIOS_PER_BRANCH = 3, BACKING_OFF = 4 };
/* It does not pay if it misses more than half of so many groups. */
enum { JUDGED_GROUPS = 256 };

void grid_close_view(scenario_view *view)
{
    flow_envelope *envelope = ((grid_view *)view->detail)->envelope;
    if (envelope)
        arena_free(&envelope->memory);
    free(envelope);
}

static void give_up(flow_envelope *envelope)
{
    arena_free(&envelope->memory);
    *envelope = (flow_envelope){.patience = BACKING_OFF * envelope->patience};
}

/* The scenarios and the points. A lane outside the mask repeats one in it. */
typedef struct tested_group {
    scenario_group loads, columns;
    float t[GROUP];
} tested_group;

static bool is_in_region(const scenario_view *view, const region *around, unsigned lanes,
                         tested_group *out)
{
    const kernel_table *kernels = view->problem->kernels;
    out->loads = (scenario_group){.type = view->group.type, .width = around->loads.box.count};
    out->columns = (scenario_group){.type = DIPOL_FLOAT64, .width = around->columns.box.count};
    bool inside = true;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const size_t from = lane_in(lanes, lane) ? lane : (size_t)__builtin_ctz(lanes);
        out->loads.rows[lane] = view->group.rows[from];
        out->columns.rows[lane] = view->points[from].x;
        out->t[lane] = region_place(around, view, from);
        inside &= fabsf(out->t[lane]) <= around->reach;
    }
    return inside &&
           !kernels->outside_box(&out->columns, &around->columns.box, out->t,
                                 around->columns.strays) &&
           !kernels->outside_box(&out->loads, &around->loads.box, out->t, around->loads.strays);
}

/* envelope->sums = the watched branches' activities, but for the loads' e. */
static void add_columns(const kernel_table *kernels, const tested_group *group,
                        flow_envelope *envelope)
{
    const sheared_box *box = &envelope->region.columns.box;
    const size_t terms = LINE_TERMS + envelope->moving_count;
    double *moves = envelope->moves, t[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++) {
        moves[lane] = 1;
        moves[GROUP + lane] = t[lane] = group->t[lane];
    }
    for (size_t m = LINE_TERMS; m < terms; m++) {
        const size_t j = (size_t)envelope->moving[m - LINE_TERMS];
        const double centre = box->centre[j], slope = box->slope[j];
        for (size_t lane = 0; lane < GROUP; lane++)
            moves[m * GROUP + lane] =
                ((const double *)group->columns.rows[lane])[j] - (centre + t[lane] * slope);
    }
    kernels->product64(&(product64){.rows = envelope->watched_count,
                                    .columns = GROUP,
                                    .inner = terms,
                                    .a = envelope->column_weights,
                                    .a_row = terms,
                                    .a_inner = 1,
                                    .b = moves,
                                    .b_row = GROUP,
                                    .c = envelope->sums,
                                    .c_row = GROUP});
}

static bool keeps_limits(const watched_branch *branch, const double *activity, double doubt)
{
    const double low = branch->lower + (doubt + branch->error);
    const double high = branch->upper - (doubt + branch->error);
    double outside = 0;
#pragma omp simd reduction(+ : outside)
    for (size_t lane = 0; lane < GROUP; lane++)
        outside += ((activity[lane] > low) & (activity[lane] < high)) ? 0 : 1;
    return outside == 0;
}

static bool clears_watched(const kernel_table *kernels, const tested_group *group,
                           flow_envelope *envelope)
{
    const float *weights[MOST_WATCHED];
    size_t unsettled[MOST_WATCHED], count = 0;
    add_columns(kernels, group, envelope);
    for (size_t w = 0; w < envelope->watched_count; w++) {
        if (keeps_limits(envelope->watched + w, envelope->sums + w * GROUP,
                         envelope->watched[w].doubt))
            continue;
        if (count == envelope->most_weighed)
            return false;
        weights[count] = envelope->watched[w].weights;
        unsettled[count++] = w;
    }
    float by_loads[MOST_WATCHED][GROUP];
    kernels->weigh_strays(envelope->region.loads.strays, round_up(group->loads.width, PAD), weights,
                          count, *by_loads);
    bool clear = true;
    for (size_t i = 0; i < count; i++) {
        const watched_branch *branch = envelope->watched + unsettled[i];
        double *activity = envelope->sums + unsettled[i] * GROUP;
        for (size_t lane = 0; lane < GROUP; lane++)
            activity[lane] += by_loads[i][lane];
        clear &= keeps_limits(branch, activity, 0);
    }
    return clear;
}

static bool try_envelope(scenario_view *view, unsigned lanes, flow_envelope *envelope)
{
    tested_group group;
    const bool clear =
        is_in_region(view, &envelope->region, lanes, &group) &&
        (envelope->watched_count == 0 || clears_watched(view->problem->kernels, &group, envelope));
    envelope->misses += !clear;
    if (++envelope->tries < JUDGED_GROUPS)
        return clear;
    if (2 * envelope->misses > envelope->tries)
        give_up(envelope);
    envelope->tries = envelope->misses = 0;
    return clear;
}

/* Returns false for lack of memory. */
static bool prepare(scenario_view *view, const id_list *kept, unsigned lanes,
                    flow_envelope *envelope)
{
    bool is_complete = false;
    if (envelope->state == ENVELOPE_WAITS) {
        envelope->waited += (size_t)__builtin_popcount(lanes);
        if (envelope->waited < envelope->patience)
            return true;
        envelope->state = ENVELOPE_LEARNS;
        region_begin(view->problem, &envelope->memory, &envelope->region);
    }
    for (size_t lane = 0; lane < GROUP && !envelope->memory.failed && !is_complete; lane++)
        is_complete = lane_in(lanes, lane) && region_learn(&envelope->region, view, lane);
    const bool pays = !is_complete || watch_branches(view, kept, envelope);
    const bool failed = envelope->memory.failed;
    if (!pays || failed)
        give_up(envelope);
    else if (is_complete)
        envelope->state = ENVELOPE_WORKS;
    return !failed;
}

dipol_status grid_clear_rows(scenario_view *view, const id_list *kept, unsigned lanes, bool *clear,
                             dipol_error *error)
{
    const grid *net = view->problem->detail;
    grid_view *own = view->detail;
    INVARIANT(lanes && net->island_count == 1 && net->varying_rate_count == 0 && !view->own_matrix);
    *clear = false;
    if (!own->envelope) {
        if (!(own->envelope = calloc(1, sizeof *own->envelope)))
            return FAIL_MEMORY(error);
        own->envelope->patience = SCENARIOS_PER_BRANCH * net->window_count + GROUP;
    }
    if (own->envelope->state != ENVELOPE_WORKS)
        return prepare(view, kept, lanes, own->envelope) ? DIPOL_OK : FAIL_MEMORY(error);
    *clear = try_envelope(view, lanes, own->envelope);
    return DIPOL_OK;
}

/* The row family of the branches' limits. A row's index is ROW_SIDES * branch + side. */
#include "grid/rows.h"

#include "verify/rounding.h"

#include <math.h>

static bool has(const dipol_problem *problem, uint64_t index)
{
    const grid *net = problem->detail;
    return index / ROW_SIDES < net->branch_count &&
           (index % ROW_SIDES != BOTH_SIDES) == net->is_one_sided;
}

static void describe(const dipol_problem *problem, uint64_t index, row_description *out)
{
    describe_branch(problem->detail, index / ROW_SIDES, out);
}

static size_t listed(const dipol_problem *problem, uint64_t index)
{
    return (size_t)branch_row_number(problem->detail, index / ROW_SIDES);
}

/* The intact grid's rows with both sides are the PTDF rows themselves. */
static dipol_status write_rows(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                               bump *memory, const written_row **out, dipol_error *error)
{
    int32_t branches[GROUP] = {0};
    const grid *net = view->problem->detail;
    bool plain = lane == NO_LANE;
    for (size_t i = 0; i < count; i++) {
        branches[i] = (int32_t)(index_of(ids[i]) / ROW_SIDES);
        plain &= index_of(ids[i]) % ROW_SIDES == BOTH_SIDES;
    }
    if (plain)
        return write_ptdf_rows(view, branches, count, true, memory, out, error);
    TRY(fetch_ptdf_rows(view, branches, count, out, error));
    const outage_set none = {0};
    const outage_set *outages =
        lane == NO_LANE ? &none : &((const grid_view *)view->detail)->topologies[lane].removed;
    for (size_t i = 0; i < count; i++) {
        const flow_row about = {.branch = branches[i],
                                .contingency = -1,
                                .side = (row_side)(index_of(ids[i]) % ROW_SIDES)};
        if (lane != NO_LANE && (is_out(view, lane, (size_t)branches[i]) || !outages->inverse))
            out[i] = NULL;
        else if (lane != NO_LANE && net->branches[branches[i]].is_bridge) /* see rows.h */
            TRY(view_fetch(view, NO_LANE, ids + i, 1, out + i, error));
        else
            TRY(write_flow_row(view, ids[i], about, out[i], outages, memory, out + i, error));
    }
    return DIPOL_OK;
}

static bool note_violations(const scenario_view *view, size_t b, unsigned lanes, ranked_list *found)
{
    const grid *net = view->problem->detail;
    const double *slack = ((const grid_view *)view->detail)->slacks + 2 * b * GROUP;
    const difference read = net->matrix.row_read[branch_row_number(net, b)];
    row_sides sides = branch_sides(net->branches + b, NULL, view->group.type);
    for (; lanes; lanes &= lanes - 1) {
        const size_t lane = (size_t)__builtin_ctz(lanes);
        if (is_out(view, lane, b))
            continue;
        if (has_varying_rate(net->branches + b))
            sides = branch_sides(net->branches + b, view->group.rows[lane], view->group.type);
        const double value = difference_at(read, view->nodes, lane);
        const double above = value - sides.upper, below = sides.lower - value;
        const double excess =
            MAX(above, below) - slack[lane] + roundings(4) * (fabs(value) + slack[lane]);
        if (excess <= NEGLIGIBLE_VIOLATION * GRID_TOLERANCE)
            continue;
        const row_side side = above > below ? UPPER_SIDE : LOWER_SIDE;
        const ranked_id row = {isnan(excess) ? INFINITY : excess / GRID_TOLERANCE,
                               branch_row_id(b, net->is_one_sided ? side : BOTH_SIDES)};
        if (!LIST_APPEND(found[lane], row))
            return false;
    }
    return true;
}

static dipol_status find_violated(scenario_view *view, unsigned lanes, ranked_list *found,
                                  dipol_error *error)
{
    const grid *net = view->problem->detail;
    int32_t *outside = ((grid_view *)view->detail)->outside;
    const size_t count = view->problem->kernels->find_outside_windows(
        net->windows, net->window_count, view->nodes, outside);
    bool noted = true;
    for (size_t i = 0; i < count && noted; i++)
        noted = note_violations(view, (size_t)net->window_branches[outside[i]], lanes, found);
    for (size_t i = 0; i < net->varying_rate_count && noted; i++)
        noted = note_violations(view, (size_t)net->varying_rates[i], lanes, found);
    return noted ? DIPOL_OK : FAIL_MEMORY(error);
}

const row_family branch_rows = {
    .has = has,
    .describe = describe,
    .listed = listed,
    .write = write_rows,
    .sides = flow_sides,
    .activity = flow_activity,
    .find_violated = find_violated,
};

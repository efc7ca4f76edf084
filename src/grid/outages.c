/* The branches that a scenario has out, as a correction to the one factor; see rows.h. */
#include "grid/rows.h"

#include "grid/security.h"
#include "verify/small_inverse.h"

#include <math.h>

/* Where every PTDF row fits into this many numbers, those of outages come from the store. On larger
 * grids they seldom recur, so they are solved for each time, and refined only when their errors
 * matter. */
#define MOST_STORED_ENTRIES 8e6
/* For an island of up to this many buses, the solver is told of its columns of relief at once. */
enum { SMALL_ISLAND = 12 };

dipol_status invert_outages(const grid *net, outage_set *set, bump *memory, dipol_error *error)
{
    const size_t count = set->count, size = count * count;
    double *block = TAKE(memory, double, 5 * size);
    if (!block)
        return FAIL_MEMORY(error);
    double *matrix = block + 2 * size, *uncertainty = block + 3 * size;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++) {
            const size_t branch = (size_t)flow_of(set->rows[j])->branch;
            matrix[i * count + j] = (i == j) - transfer_share(net, set->rows[i], branch);
            uncertainty[i * count + j] = share_error(set->rows[i]);
        }
    const bool exists =
        invert_with_error(count, matrix, uncertainty, block, block + size, uncertainty + size);
    set->inverse = exists ? block : NULL;
    set->error = block + size;
    return DIPOL_OK;
}

static void mark_removed(grid_view *own, size_t lane, bool removed)
{
    const topology *outages = own->topologies + lane;
    for (size_t m = 0; m < outages->removed.count + outages->bridge_count; m++)
        own->graph.removed[flow_of(outages->removed.rows[m])->branch] = removed;
}

bool splits_topology(scenario_view *view, size_t lane, size_t contingency)
{
    grid_view *own = view->detail;
    const contingency_list *list = &own->graph.net->spec->contingencies;
    mark_removed(own, lane, true);
    const bool splits =
        graph_splits(&own->graph, list->branches + list->start[contingency],
                     (size_t)(list->start[contingency + 1] - list->start[contingency]));
    mark_removed(own, lane, false);
    return splits;
}

/* Lists the branches that are out in a lane, and returns their number. */
static size_t list_outages(const scenario_view *view, size_t lane, int32_t *out)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    const parameter_map *map = &problem->map;
    size_t count = 0;
    for (const parameter_run *run = map->runs; run < map->runs + map->run_count; run++)
        for (size_t p = run->first; run->role == SETS_MATRIX; p++) {
            p = map_next_not_one(map, run, view->group.rows[lane], view->group.type, p);
            if (p == run->first + run->count)
                break;
            out[count] = problem->parameters[p].index;
            count += net->branches[out[count]].susceptance != 0;
        }
    return count;
}

static bool note_island(scenario_view *view, size_t lane, int32_t bridge)
{
    grid_view *own = view->detail;
    const graph_search *graph = &own->graph;
    own->topologies[lane].has_large_island |= graph->cut_off_count > SMALL_ISLAND;
    bool noted = LIST_APPEND(view->required[lane], make_id(ISLAND_ROWS, (uint64_t)bridge));
    for (size_t i = 0; i < graph->cut_off_count && graph->cut_off_count <= SMALL_ISLAND; i++)
        for (relief_kind kind = RELIEF_SHED; kind <= RELIEF_SPILL && noted; kind++) {
            const column_id column = bus_relief_id((size_t)graph->cut_off[i], kind);
            if (view->problem->metadata.relief[kind] &&
                bus_relief_columns
                        .describe(view->problem, index_of(column), view->group.rows[lane],
                                  view->group.type)
                        .upper > 0)
                noted = LIST_APPEND(view->suggested[lane], column);
        }
    return noted;
}

/* Orders the outages as: those that can be removed one after the other, then the bridges. */
static dipol_status sort_outages(scenario_view *view, size_t lane, int32_t **sorted,
                                 dipol_error *error)
{
    grid_view *own = view->detail;
    const size_t count = list_outages(view, lane, own->outside);
    topology *outages = own->topologies + lane;
    *outages = (topology){.removed.rows = TAKE(&view->passing, const written_row *, count),
                          .transfers = TAKE(&view->passing, double, count),
                          .ends = TAKE(&view->passing, int32_t, 2 * count)};
    *sorted = TAKE(&view->passing, int32_t, count);
    view->required[lane].count = view->suggested[lane].count = 0;
    bool noted = outages->removed.rows && outages->transfers && outages->ends && *sorted;
    for (size_t i = 0; i < count && noted; i++) {
        const int32_t branch = own->outside[i];
        own->out_in[branch] |= 1U << lane;
        const grid_branch *about = own->graph.net->branches + branch;
        own->graph.removed[branch] = outages->removed.count == 0 && !about->is_bridge;
        if (own->graph.removed[branch] || graph_remove(&own->graph, branch)) {
            outages->ends[2 * outages->removed.count] = about->from;
            outages->ends[2 * outages->removed.count + 1] = about->to;
            outages->transfers[outages->removed.count] = 0;
            (*sorted)[outages->removed.count++] = branch;
        } else {
            own->outside[outages->bridge_count++] = branch;
            noted = note_island(view, lane, branch);
        }
    }
    for (size_t m = 0; m < outages->removed.count; m++)
        own->graph.removed[(*sorted)[m]] = false;
    for (size_t t = 0; t < outages->bridge_count; t++)
        (*sorted)[outages->removed.count + t] = own->outside[t];
    if (!noted)
        return FAIL_MEMORY(error);
    outages->bridges = outages->removed.rows + outages->removed.count;
    return DIPOL_OK;
}

/* PTDF rows that wait to be solved for together, whichever lanes they are for. */
typedef struct row_batch {
    bool from_store;
    size_t count;
    int32_t branches[4 * GROUP];
    const written_row **places[4 * GROUP];
} row_batch;

static dipol_status flush(scenario_view *view, row_batch *batch, dipol_error *error)
{
    const written_row *rows[COUNT_OF(batch->branches)];
    if (batch->from_store)
        TRY(fetch_ptdf_rows(view, batch->branches, batch->count, rows, error));
    for (size_t i = 0; i < batch->count && !batch->from_store; i += GROUP)
        TRY(write_ptdf_rows(view, batch->branches + i, MIN(GROUP, batch->count - i), false,
                            &view->passing, rows + i, error));
    for (size_t i = 0; i < batch->count; i++)
        *batch->places[i] = rows[i];
    batch->count = 0;
    return DIPOL_OK;
}

static dipol_status find_rows(scenario_view *view, size_t lane, const int32_t *sorted,
                              row_batch *batch, dipol_error *error)
{
    const topology *outages = ((grid_view *)view->detail)->topologies + lane;
    const size_t count = outages->removed.count + outages->bridge_count;
    if (lane_in(view->careful, lane))
        return fetch_ptdf_rows(view, sorted, count, outages->removed.rows, error);
    for (size_t i = 0; i < count; i++) {
        batch->branches[batch->count] = sorted[i];
        batch->places[batch->count++] = outages->removed.rows + i;
        if (batch->count == COUNT_OF(batch->branches))
            TRY(flush(view, batch, error));
    }
    return DIPOL_OK;
}

dipol_status grid_load_outages(scenario_view *view, unsigned lanes, dipol_error *error)
{
    const grid *net = view->problem->detail;
    grid_view *own = view->detail;
    row_batch batch = {.from_store = (double)net->bus_count * (double)net->branch_count <=
                                     MOST_STORED_ENTRIES};
    for (uint8_t *at = own->out_in, *end = at + net->branch_count; at < end; at++)
        *at &= (uint8_t)~lanes;
    for (size_t lane = 0; lane < GROUP; lane++) {
        int32_t *sorted = NULL;
        if (!lane_in(lanes, lane))
            continue;
        TRY(sort_outages(view, lane, &sorted, error));
        TRY(find_rows(view, lane, sorted, &batch, error));
    }
    TRY(flush(view, &batch, error));
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(lanes, lane))
            continue;
        TRY(invert_outages(net, &own->topologies[lane].removed, &view->passing, error));
        if (view->shared)
            TRY(find_lane_factors(view, lane, error));
    }
    return DIPOL_OK;
}

/* A row after a contingency changes in more ways than its border says. */
bool grid_find_border(const scenario_view *view, size_t lane, border *out)
{
    const grid *net = view->problem->detail;
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    const outage_set *set = &outages->removed;
    *out = (border){set->count,    outages->bridge_count,     set->rows, set->inverse, set->error,
                    outages->ends, !outages->has_large_island};
    return set->inverse && net->spec->contingencies.count == 0;
}

void grid_write_border(const scenario_view *view, size_t lane, const written_row *const *rows,
                       size_t count, double *out, bool *kept)
{
    const grid *net = view->problem->detail;
    const outage_set *set = &((const grid_view *)view->detail)->topologies[lane].removed;
    for (size_t i = 0; i < count; i++, out += set->count) {
        const bool is_branch = family_of(rows[i]->id) == BRANCH_ROWS;
        const flow_row *flow = flow_of(rows[i]);
        kept[i] = is_branch ? !is_out(view, lane, (size_t)flow->branch)
                            : row_family_of(view->problem, rows[i]->id)->holds_always;
        const bool is_crossed = is_branch && !net->branches[flow->branch].is_bridge;
        for (size_t m = 0; m < set->count; m++)
            out[m] = is_crossed ? transfer_share(net, flow->parts[0],
                                                 (size_t)flow_of(set->rows[m])->branch)
                                : 0;
    }
}

double grid_entry_at(const dipol_problem *problem, const written_row *row, size_t place)
{
    return entry_at_bus(problem->detail, row, place);
}

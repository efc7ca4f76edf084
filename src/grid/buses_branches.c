/* From a case's tables to buses, branches and islands, under each DC model. */
#include "grid/grid.h"

#include "base/invariant.h"
#include "grid/graph.h"
#include "program/sparse.h"

#include <math.h>

static dipol_status find_susceptance(const grid_spec *spec, const double *row, grid_branch *branch,
                                     dipol_error *error)
{
    const double r = row[BRANCH_R], x = row[BRANCH_X], base = spec->file.tables.base_mva;
    if (!isfinite(r + x + row[BRANCH_TAP] + row[BRANCH_SHIFT]) || row[BRANCH_RATE] < 0 ||
        isnan(row[BRANCH_ANGLE_MIN]) || isnan(row[BRANCH_ANGLE_MAX]))
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "r, x, ratio and angle must be finite, rateA at least 0, and no angle limit NaN");
    if (spec->dc_model == DC_MATPOWER)
        branch->susceptance = base / (x * (row[BRANCH_TAP] != 0 ? row[BRANCH_TAP] : 1));
    else if (x != 0)
        branch->susceptance = base * x / (r * r + x * x);
    if (!isfinite(branch->susceptance))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "from bus %.0f to bus %.0f, it has zero reactance, which the DC model cannot "
                    "represent; give it a small one, or merge its buses",
                    row[BRANCH_FROM], row[BRANCH_TO]);
    return DIPOL_OK;
}

/* A phase shifter's offset is drawn at one end and supplied at the other. */
static dipol_status read_branch(grid *net, size_t b, dipol_error *error)
{
    const grid_spec *spec = net->spec;
    const double *row = spec->file.tables.branch.values + b * BRANCH_KEPT;
    grid_branch *branch = net->branches + b;
    branch->from = grid_find_bus(spec, row[BRANCH_FROM]);
    branch->to = grid_find_bus(spec, row[BRANCH_TO]);
    branch->rate = branch->angle_high = INFINITY;
    branch->angle_low = -INFINITY;
    if ((row[BRANCH_STATUS] == 0 && branch->status_parameter < 0) ||
        net->buses[branch->from].island < 0 || net->buses[branch->to].island < 0)
        return DIPOL_OK;
    TRY(find_susceptance(spec, row, branch, error));
    if (branch->susceptance == 0)
        return DIPOL_OK;
    const double per_degree = branch->susceptance * (M_PI / 180);
    double least, most;
    angle_limits(spec->dc_model, row, &least, &most);
    branch->angle_low = per_degree * (per_degree > 0 ? least : most);
    branch->angle_high = per_degree * (per_degree > 0 ? most : least);
    branch->rate = rating_of(row[BRANCH_RATE]);
    branch->offset = spec->dc_model == DC_MATPOWER ? -per_degree * row[BRANCH_SHIFT] : 0;
    net->buses[branch->from].transit += branch->offset;
    net->buses[branch->to].transit -= branch->offset;

    const int column = (int)spec->formulation.emergency.column;
    const double emergency = column == RATING_A ? 0 : row[BRANCH_RATE + column];
    if (emergency < 0 && spec->formulation.contingencies)
        return FAIL(error, DIPOL_ERROR_INPUT, "its emergency rating is negative");
    branch->emergency = emergency > 0 ? rating_of(emergency) : 0;
    return DIPOL_OK;
}

/* Islands are numbered by their first bus. Each takes its first bus of type 3 as the reference, or
 * else its first bus. Both arrays are scratch [buses]. */
static void find_islands(grid *net, int32_t *parts, int32_t *reference)
{
    grid_bus *buses = net->buses;
    graph_find_parts(net, NULL, DIPOL_FLOAT64, parts);
    const dipol_matrix *table = &net->spec->file.tables.bus;
    for (size_t b = 0; b < net->bus_count; b++) {
        if (buses[b].island < 0)
            continue;
        if (parts[b] < 0) {
            reference[net->island_count] = (int32_t)b;
            buses[b].island = (int32_t)net->island_count++;
            continue;
        }
        INVARIANT((size_t)parts[b] < b);
        buses[b].island = buses[parts[b]].island; /* an earlier bus, numbered already */
        int32_t *chosen = reference + buses[b].island;
        if (cell(table, b, BUS_TYPE) != BUS_REFERENCE)
            continue;
        if (cell(table, (size_t)*chosen, BUS_TYPE) == BUS_REFERENCE)
            net->further_references++;
        else
            *chosen = (int32_t)b;
    }
    for (size_t i = 0; i < net->island_count; i++)
        buses[reference[i]].reference = true;
}

static void list_incident_branches(grid *net, arena *memory)
{
    sparse *links = &net->incident;
    *links = sparse_allocate(memory, net->bus_count, 2 * net->branch_count, true);
    for (int placing = 0; placing < 2 && !memory->failed; placing++) {
        for (size_t end = 0; end < 2 * net->branch_count; end++) {
            const grid_branch *branch = net->branches + end / 2;
            if (branch->susceptance == 0)
                continue;
            const int32_t here = end % 2 ? branch->to : branch->from;
            const int32_t place = links->start[here + 2 - placing]++;
            if (placing) {
                links->index[place] = (int32_t)(end / 2);
                links->tag[place] = end % 2 ? branch->from : branch->to;
                links->value[place] = branch->susceptance;
            }
        }
        for (size_t b = 1; !placing && b <= net->bus_count; b++)
            links->start[b + 1] += links->start[b];
    }
}

/* Limits that cross make every scenario infeasible, unless they are soft, a scenario may lift them,
 * or a flow can keep both within the tolerance. Then each side is a row of its own, as it is
 * wherever a side moves alone. */
static void set_row_limits(dipol_problem *problem, grid *net)
{
    row_table *rows = &problem->rows;
    double overlap = 0;
    for (size_t b = 0; b < net->branch_count; b++) {
        const grid_branch *branch = net->branches + b;
        const int32_t i = branch_row_number(net, b);
        rows->lower[i] = MAX(-branch->rate - branch->offset, branch->angle_low);
        rows->upper[i] = MIN(branch->rate - branch->offset, branch->angle_high);
        overlap = MAX(overlap, rows->lower[i] - rows->upper[i]);
    }
    const bool may_hold = problem->map.sets_matrix || overlap <= CROSSING_TOLERANCE;
    net->is_one_sided = net->is_soft || problem->map.sets_sides || (overlap > 0 && may_hold);
    rows->crossed = overlap > 0 && !net->is_one_sided;
}

static void classify_contingencies(dipol_problem *problem, grid *net)
{
    const contingency_list *list = &net->spec->contingencies;
    arena scratch = {0};
    graph_search search;
    graph_search_create(net, &scratch, &search);
    net->contingency_states = NEW(&problem->built, uint8_t, list->count);
    problem->built.failed |= scratch.failed;
    for (int32_t b = 0; (size_t)b < net->branch_count && !problem->built.failed; b++)
        net->branches[b].is_bridge =
            net->branches[b].susceptance != 0 && graph_splits(&search, &b, 1);
    problem_metadata *metadata = &problem->metadata;
    for (size_t c = 0; c < list->count && !problem->built.failed; c++) {
        const int32_t *members = list->branches + list->start[c];
        const size_t count = (size_t)(list->start[c + 1] - list->start[c]);
        bool live = false, splits = false;
        for (size_t m = 0; m < count; m++) {
            live |= net->branches[members[m]].susceptance != 0;
            splits |= net->branches[members[m]].is_bridge;
        }
        splits = splits || (count > 1 && graph_splits(&search, members, count));
        net->contingency_states[c] = splits ? CONTINGENCY_SPLITS : CONTINGENCY_HOLDS;
        if (!live)
            net->contingency_states[c] = CONTINGENCY_IDLE;
        metadata->contingencies += live;
        metadata->skipped_splitting += splits;
        metadata->skipped_idle +=
            !live && net->spec->formulation.contingencies == GIVEN_CONTINGENCIES;
    }
    metadata->skipped_generators = list->generator_outages;
    arena_free(&scratch);
}

static void find_branch_parameters(dipol_problem *problem, grid *net)
{
    for (size_t b = 0; b < net->branch_count; b++)
        net->branches[b].rate_parameter = net->branches[b].status_parameter = -1;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const parameter which = problem->parameters[p];
        if (which.kind == PARAMETER_BRANCH_STATUS)
            net->branches[which.index].status_parameter = (int32_t)p;
        if (which.kind == PARAMETER_RATE) {
            net->branches[which.index].rate_parameter = (int32_t)p;
            net->varying_rates[net->varying_rate_count++] = which.index;
        }
    }
    for (size_t b = 0; b < net->branch_count; b++) {
        grid_branch *branch = net->branches + b;
        branch->built = buildable_of(net, BUILD_BRANCH, b);
        if (branch->built.candidate >= 0 && branch->rate_parameter < 0)
            net->varying_rates[net->varying_rate_count++] = (int32_t)b;
    }
    problem->map.sets_sides = net->varying_rate_count > 0;
}

dipol_status build_buses_and_branches(dipol_problem *problem, grid *net, dipol_error *error)
{
    const grid_spec *spec = net->spec;
    arena *memory = &problem->built;
    net->bus_count = spec->file.tables.bus.rows;
    net->branch_count = spec->file.tables.branch.rows;
    net->buses = NEW(memory, grid_bus, net->bus_count);
    net->branches = NEW(memory, grid_branch, net->branch_count);
    net->varying_rates = NEW(memory, int32_t, net->branch_count);
    int32_t *parts = NEW(memory, int32_t, net->bus_count);
    int32_t *reference = NEW(memory, int32_t, net->bus_count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t b = 0; b < net->bus_count; b++)
        net->buses[b] = (grid_bus){.island = is_isolated(spec, b) ? -1 : 0,
                                   .load_parameter = -1,
                                   .added_parameter = -1,
                                   .first_unit = -1};
    find_branch_parameters(problem, net);
    for (size_t b = 0; b < net->branch_count; b++)
        if (read_branch(net, b, error) != DIPOL_OK)
            return grid_blame(spec, spec->file.branch_lines, "branch", b, error);
    find_islands(net, parts, reference);
    list_incident_branches(net, memory);

    row_table *rows = &problem->rows;
    rows->count = net->island_count + net->branch_count;
    rows->lower = NEW(memory, double, rows->count);
    rows->upper = NEW(memory, double, rows->count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    set_row_limits(problem, net);
    if (spec->formulation.contingencies || problem->map.sets_matrix)
        classify_contingencies(problem, net);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

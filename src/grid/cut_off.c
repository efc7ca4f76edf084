/* Which DC lines a scenario's outages cut off.
 *
 * A line with a minimum flow could not keep it with an end in a dead corner of the grid, and would
 * make the whole scenario infeasible. An end is cut off if it stays joined to at most half as many
 * buses as in the case. That is measured against the case, not the factored grid, so it does not
 * depend on which statuses are parameters. */
#include "grid/graph.h"

static int32_t part_size(int32_t *parts, int32_t bus)
{
    return -parts[graph_first_bus(parts, bus)];
}

void measure_dc_ends(dipol_problem *problem, grid *net)
{
    if (problem->map.release_count == 0)
        return;
    int32_t *parts = NEW(&problem->built, int32_t, net->bus_count);
    if (!parts)
        return;
    problem->map.release_scratch = net->bus_count;
    graph_find_parts(net, problem->nominal, DIPOL_FLOAT64, parts);
    for (grid_unit *line = net->units + net->generator_count; line < net->units + net->first_store;
         line++)
        for (int end = 0; end < 2 && line->bus >= 0; end++)
            line->joined_buses[end] = part_size(parts, end ? line->to : line->bus);
}

void grid_find_released(const dipol_problem *problem, const void *scenario, dipol_type type,
                        int32_t *scratch, bool *released)
{
    const grid *net = problem->detail;
    graph_find_parts(net, scenario, type, scratch);
    for (size_t r = 0; r < problem->map.release_count; r++) {
        const grid_unit *line =
            net->units + problem->columns.owner[problem->map.releases[r].column];
        released[r] = 2 * part_size(scratch, line->bus) <= line->joined_buses[0] ||
                      2 * part_size(scratch, line->to) <= line->joined_buses[1];
    }
}

/* What a device needs of a grid: ratings, reliefs, bus prices, and the circuit for its flow check.
 */
#include "device/plan.h"

#include "grid/rows.h"
#include "verify/rounding.h"

/* Beside its columns and branches, a bus adds up its load, its shunt and its transit, and each term
 * is rounded a few times on its way there. */
enum { ROUNDINGS_AT_A_BUS = 12 };

bool device_certifies(const dipol_problem *problem)
{
    return problem->kind == &grid_kind && !problem_is_quadratic(problem) &&
           !problem->rows.has_unlisted && problem->limits.unbounded_count == 0;
}

row_id row_of_branch(size_t branch)
{
    return branch_row_id(branch, BOTH_SIDES);
}

double relief_entry(const dipol_problem *problem, const written_row *row, flat_relief column)
{
    return column.sign * entry_at_bus(problem->detail, row, (size_t)column.bus);
}

/* flow_sides, for a row with one side. */
static flat_rating flat_rating_of(const grid *net, const written_row *row)
{
    if (!is_flow(row))
        return (flat_rating){0};
    const flow_row *flow = flow_of(row);
    const grid_branch *branch = net->branches + flow->branch;
    const int sign = isfinite(row->lower) ? -1 : 1;
    const int32_t parameter = branch->susceptance == 0 ? -1 : branch->rate_parameter;
    const flat_rating intact = {.sign = sign,
                                .parameter = parameter,
                                .rate = branch->rate,
                                .factor = 1,
                                .offset = branch->offset,
                                .cap = sign > 0 ? branch->angle_high : branch->angle_low,
                                .moved = flow->offset - branch->offset};
    const bool is_fixed = branch->emergency > 0;
    const flat_rating after_outage = {.sign = sign,
                                      .parameter = is_fixed ? -1 : parameter,
                                      .rate = is_fixed ? branch->emergency : branch->rate,
                                      .factor =
                                          is_fixed ? 1 : net->spec->formulation.emergency.factor,
                                      .cap = sign * (double)INFINITY,
                                      .moved = flow->offset};
    return flow->contingency < 0 ? intact : after_outage;
}

static void upload_row_details(device_plan *self, const grid *net)
{
    const row_set *set = self->of.rows;
    device_memory *memory = &self->memory;
    flat_rating *ratings = SCRATCH(memory, flat_rating, set->count);
    flat_price_range *ranges = SCRATCH(memory, flat_price_range, set->count);
    for (size_t i = 0; i < set->count && !memory_failed(memory); i++) {
        const written_row *row = set->rows[i];
        ratings[i] = flat_rating_of(net, row);
        ranges[i] = (flat_price_range){row->injection.least, row->injection.most, row->largest,
                                       row->injection.error};
    }
    if (set->problem->map.sets_sides)
        self->task.program.ratings = UPLOAD(memory, flat_rating, ratings, set->count);
    self->task.program.no_rating = UNLIMITED_RATING;
    self->task.grid.ranges = UPLOAD(memory, flat_price_range, ranges, set->count);
}

/* Lists the reliefs whose limit can be above 0. */
static void upload_buses(device_plan *self, const grid *net)
{
    device_memory *memory = &self->memory;
    flat_grid *out = &self->task.grid;
    flat_bus *buses = SCRATCH(memory, flat_bus, net->bus_count);
    int32_t *first_forced = SCRATCH(memory, int32_t, net->bus_count + 1), count = 0;
    flat_forced *forced = SCRATCH(memory, flat_forced, net->unit_count);
    flat_relief *reliefs = NEW(&self->host, flat_relief, 2 * net->bus_count);
    memory->scratch.failed |= !reliefs;
    for (int32_t b = 0; b < out->buses && !memory_failed(memory); b++) {
        const grid_bus *bus = net->buses + b;
        for (int32_t u = bus->first_unit; u >= 0; u = net->units[u].next_here) {
            const grid_unit *unit = net->units + u;
            if (unit->pmin > 0 || unit->parameter[UNIT_PMIN] >= 0)
                forced[count++] =
                    (flat_forced){unit->parameter[UNIT_PMIN], unit->parameter[UNIT_STATUS],
                                  unit->is_standby ? unit->parameter[UNIT_PMAX] : -1, unit->pmin};
        }
        first_forced[b + 1] = count;
        buses[b] = (flat_bus){.parameter = -1, .added = -1};
        if (bus->island < 0)
            continue;
        buses[b] = (flat_bus){bus->load_parameter, bus->added_parameter, bus->fixed_demand,
                              bus->share, bus->transit};
        const bool varies = has_varying_demand(bus);
        if (isfinite(out->shed_cost) && (varies || bus->fixed_demand > 0))
            reliefs[out->reliefs++] = (flat_relief){b, 1};
        if (isfinite(out->spill_cost) &&
            (varies || bus->fixed_demand < 0 || count > first_forced[b]))
            reliefs[out->reliefs++] = (flat_relief){b, -1};
    }
    out->bus = UPLOAD(memory, flat_bus, buses, net->bus_count);
    out->first_forced = UPLOAD(memory, int32_t, first_forced, net->bus_count + 1);
    out->forced = UPLOAD(memory, flat_forced, forced, count);
    out->relief = UPLOAD(memory, flat_relief, reliefs, out->reliefs);
    self->reliefs = reliefs;
}

/* As solve_bus_prices. */
static void upload_bus_prices(device_plan *self, const grid *net)
{
    const row_set *set = self->of.rows;
    triplet_list feed = {0};
    difference *reads = SCRATCH(&self->memory, difference, net->bus_count);
    for (size_t i = 0; i < set->count; i++)
        for (size_t t = 0; t < set->rows[i]->term_count; t++) {
            const shift_term term = set->rows[i]->terms[t];
            add_feed(self, &feed, net->matrix.row_feed[term.base_shift], i, term.weight);
        }
    for (size_t b = 0; b < net->bus_count && reads; b++)
        if (net->buses[b].island >= 0)
            reads[b] =
                (difference){net->buses[b].angle_node, balance_node(net->buses[b].island), 1};
    self->bus_prices = upload_node_map(self, &feed, set->count, reads, net->bus_count);
}

static void upload_angles(device_plan *self, const grid *net)
{
    triplet_list feed = {0};
    difference *reads = SCRATCH(&self->memory, difference, net->bus_count);
    for (size_t b = 0; b < net->bus_count && reads; b++) {
        add_feed(self, &feed, (difference){net->buses[b].node, NODE_SCRATCH, 1}, b, 1);
        reads[b] = (difference){net->buses[b].angle_node, NODE_ZERO, 1};
    }
    self->angles = upload_node_map(self, &feed, net->bus_count, reads, net->bus_count);
}

/* The most entries that a bus has in both lists. */
static size_t most_at_a_bus(device_memory *memory, const grid *net, const triplet_list *injections,
                            const triplet_list *links)
{
    size_t *counts = SCRATCH(memory, size_t, net->bus_count), most = 0;
    const triplet_list *lists[] = {injections, links};
    for (size_t l = 0; l < COUNT_OF(lists) && counts; l++)
        for (size_t e = 0; e < lists[l]->count; e++) {
            const size_t count = ++counts[lists[l]->items[e].row];
            most = MAX(most, count);
        }
    return most;
}

/* From the units' and the branches' own data, not from the factor. */
static void upload_circuit(device_plan *self, const grid *net)
{
    const dipol_problem *problem = self->of.rows->problem;
    device_memory *memory = &self->memory;
    flat_grid *out = &self->task.grid;
    const size_t n = problem->columns.count;
    flat_branch *branches = SCRATCH(memory, flat_branch, net->branch_count);
    triplet_list injections = {0}, links = {0};
    for (size_t j = 0; j < n; j++)
        for (const injection *at = net->injections[j]; at < net->injections[j] + ENDS; at++)
            if (at->gain != 0)
                add_triplet(memory, &injections, (size_t)at->bus, j, at->gain);
    for (size_t r = 0; r < (size_t)out->reliefs; r++)
        add_triplet(memory, &injections, (size_t)self->reliefs[r].bus, n + r,
                    self->reliefs[r].sign);
    for (size_t l = 0; l < net->branch_count && branches; l++) {
        const grid_branch *branch = net->branches + l;
        const int32_t row = branch_row_number(net, l);
        branches[l] = (flat_branch){branch->from,
                                    branch->to,
                                    branch->susceptance,
                                    branch->offset,
                                    problem->rows.lower[row],
                                    problem->rows.upper[row]};
        add_triplet(memory, &links, (size_t)branch->from, (size_t)branch->to, branch->susceptance);
        add_triplet(memory, &links, (size_t)branch->to, (size_t)branch->from, branch->susceptance);
    }
    out->branches = (int)net->branch_count;
    out->branch = UPLOAD(memory, flat_branch, branches, net->branch_count);
    out->tolerance = problem->tolerance;
    out->bus_rounding =
        roundings(most_at_a_bus(memory, net, &injections, &links) + ROUNDINGS_AT_A_BUS);
    out->injections = upload_triplets(memory, &injections, net->bus_count);
    out->links = upload_triplets(memory, &links, net->bus_count);
}

void upload_grid(device_plan *self)
{
    const dipol_problem *problem = self->of.rows->problem;
    flat_grid *out = &self->task.grid;
    out->shed_cost = out->spill_cost = INFINITY;
    if (problem->kind != &grid_kind)
        return;
    const grid *net = problem->detail;
    out->buses = (int)net->bus_count;
    if (problem->metadata.relief[RELIEF_SHED])
        out->shed_cost = net->spec->formulation.relief_cost[RELIEF_SHED];
    if (problem->metadata.relief[RELIEF_SPILL])
        out->spill_cost = net->spec->formulation.relief_cost[RELIEF_SPILL];
    upload_row_details(self, net);
    upload_buses(self, net);
    upload_bus_prices(self, net);
    if (self->of.model)
        return;
    upload_angles(self, net);
    upload_circuit(self, net);
}

static void list_bus_dependents(device_plan *self, const grid *net, size_t b, triplet_list *loads,
                                triplet_list *spills)
{
    const grid_bus *bus = net->buses + b;
    if (bus->load_parameter >= 0)
        add_triplet(&self->memory, loads, (size_t)bus->load_parameter, b, bus->share);
    if (bus->added_parameter >= 0)
        add_triplet(&self->memory, loads, (size_t)bus->added_parameter, b, 1);
    for (int32_t u = bus->first_unit; u >= 0; u = net->units[u].next_here)
        if (net->units[u].parameter[UNIT_PMIN] >= 0)
            add_triplet(&self->memory, spills, (size_t)net->units[u].parameter[UNIT_PMIN], b, 0);
}

void upload_grid_dependents(device_plan *self)
{
    const row_set *set = self->of.rows;
    const dipol_problem *problem = set->problem;
    const grid *net = problem->kind == &grid_kind ? problem->detail : NULL;
    triplet_list loads = {0}, spills = {0}, ratings = {0};
    for (size_t b = 0; net && b < net->bus_count; b++)
        if (net->buses[b].island >= 0)
            list_bus_dependents(self, net, b, &loads, &spills);
    for (size_t i = 0; net && i < set->count; i++) {
        const flat_rating side = flat_rating_of(net, set->rows[i]);
        if (side.sign != 0 && side.parameter >= 0)
            add_triplet(&self->memory, &ratings, (size_t)side.parameter, i, 0);
    }
    flat_dependents *out = &self->task.dependents;
    out->loads = upload_triplets(&self->memory, &loads, problem->parameter_count);
    out->spills = upload_triplets(&self->memory, &spills, problem->parameter_count);
    out->ratings = upload_triplets(&self->memory, &ratings, problem->parameter_count);
}

/* From generators and DC lines to columns, and the rules by which a scenario sets those. */
#include "grid/curves.h"
#include "grid/reserves.h"

#include <math.h>

#define NO_UNIT                                                                                    \
    ((grid_unit){                                                                                  \
        .bus = -1, .to = -1, .parameter = {-1, -1, -1, -1, -1, -1}, .built = NOT_BUILDABLE})

static int slot_of_kind(int32_t kind)
{
    static const int32_t kinds[UNIT_PARAMETERS] = {
        PARAMETER_PMAX,       PARAMETER_PMIN,       PARAMETER_COST,
        PARAMETER_COST_SCALE, PARAMETER_GEN_STATUS, PARAMETER_DCLINE_EFFICIENCY};
    if (kind == PARAMETER_DCLINE_PMAX || kind == PARAMETER_DCLINE_PMIN)
        return kind == PARAMETER_DCLINE_PMAX ? UNIT_PMAX : UNIT_PMIN;
    for (int slot = 0; slot < UNIT_PARAMETERS; slot++)
        if (kinds[slot] == kind)
            return slot;
    return -1;
}

static int32_t live_bus(const grid *net, double number)
{
    const int32_t bus = grid_find_bus(net->spec, number);
    return net->buses[bus].island < 0 ? -1 : bus;
}

static dipol_status read_generator(grid *net, size_t g, dipol_error *error)
{
    const double *row = net->spec->file.tables.gen.values + g * GEN_KEPT;
    grid_unit *unit = net->units + g;
    if (row[GEN_STATUS] > 0 || unit->parameter[UNIT_PMAX] >= 0 || unit->parameter[UNIT_STATUS] >= 0)
        unit->bus = live_bus(net, row[GEN_BUS]);
    if (unit->bus < 0)
        return DIPOL_OK;
    unit->is_standby = row[GEN_STATUS] <= 0 && unit->parameter[UNIT_PMAX] >= 0;
    unit->pmin = row[GEN_PMIN];
    unit->pmax = row[GEN_PMAX];
    unit->next_here = net->buses[unit->bus].first_unit;
    net->buses[unit->bus].first_unit = (int32_t)g;
    if (!(unit->pmin < INFINITY && unit->pmax > -INFINITY))
        return FAIL(error, DIPOL_ERROR_INPUT, "no output meets its Pmin and Pmax");
    return DIPOL_OK;
}

/* As in MATPOWER, the receiving end gets Pf - (l0 + l1 Pf), whichever way Pf runs, and a
 * negative limit is one on that, not on Pf. */
static dipol_status read_dc_line(grid *net, size_t line, dipol_error *error)
{
    const double *row = net->spec->file.tables.dcline.values + line * DCLINE_KEPT;
    grid_unit *unit = net->units + net->generator_count + line;
    unit->to = live_bus(net, row[DCLINE_TO]);
    if (row[DCLINE_STATUS] > 0 && unit->to >= 0)
        unit->bus = live_bus(net, row[DCLINE_FROM]);
    if (unit->bus < 0)
        return DIPOL_OK;
    const double pmin = row[DCLINE_PMIN], pmax = row[DCLINE_PMAX], loss = row[DCLINE_LOSS0];
    unit->delivered = 1 - row[DCLINE_LOSS1];
    if (!(pmin < INFINITY && pmax > -INFINITY && unit->delivered > 0) ||
        !isfinite(loss + unit->delivered))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "its losses must be finite, with LOSS1 below 1, and its limits not NaN");
    unit->fixed_loss = loss;
    unit->pmin = pmin < 0 ? (pmin + loss) / unit->delivered : pmin;
    unit->pmax = pmax < 0 ? (pmax + loss) / unit->delivered : pmax;
    net->buses[unit->to].transit += row[DCLINE_LOSS0];
    net->column_gain = MAX(net->column_gain, 1 + fabs(unit->delivered));
    return DIPOL_OK;
}

static dipol_status read_curve(grid *net, size_t u, cost_curve *curve, dipol_error *error)
{
    const grid_spec *spec = net->spec;
    grid_unit *unit = net->units + u;
    const bool generator = u < net->generator_count;
    const dipol_matrix *costs =
        generator ? &spec->file.tables.gencost : &spec->file.tables.dclinecost;
    const size_t row = generator ? u : u - net->generator_count;
    curve->constant = 0;
    curve->count = 1;
    curve->pieces[0] = (cost_piece){0};
    const bool is_free = spec->side.of[OBJECTIVE].rows > 0;
    if (costs->rows > 0 && !is_free &&
        curve_read(costs->values + row * costs->columns, costs->columns,
                   spec->dc_model == DC_PGLEARN, curve, error) != DIPOL_OK)
        return generator ? grid_blame(spec, spec->file.gencost_lines, "generator", row, error)
                         : grid_blame(spec, NULL, "DC line", row, error);
    unit->constant_cost = curve_at(curve, 0) != 0;
    if (generator && spec->formulation.commitment == COMMITMENT_RELAXED && unit->pmin >= 0 &&
        unit->pmin <= unit->pmax) {
        if (!is_free)
            curve_relax(curve, unit->pmin, unit->pmax);
        unit->pmin = 0;
    }
    return DIPOL_OK;
}

/* How a limit on the unit's output becomes one on a piece's column. The first carries the whole
 * output below its end, and each other one what lies above its start. */
static column_rule limit_rule(const cost_curve *curve, size_t p)
{
    column_rule rule = {.action = RULE_SET, .least = -INFINITY, .most = INFINITY, .factor = 1};
    if (p > 0)
        rule.least = rule.offset = curve->pieces[p].start;
    if (p + 1 < curve->count)
        rule.most = curve->pieces[p + 1].start;
    return rule;
}

void add_rules(parameter_map *map, column_rule set, int32_t set_by, int32_t scaled_by)
{
    if (set_by < 0 && scaled_by < 0)
        return;
    if (set_by < 0)
        set.action = RULE_RESTORE;
    else
        set.direct = map->direct[set_by];
    map->rules[map->rule_count++] = set;
    if (scaled_by >= 0)
        map->rules[map->rule_count++] = (column_rule){.action = RULE_SCALE,
                                                      .field = set.field,
                                                      .column = set.column,
                                                      .direct = map->direct[scaled_by]};
}

/* A lossy DC line's negative limit p is one on what it delivers. As one on Pf it is
 * (p + fixed_loss) / delivered, to which `rule` then applies. */
static void add_backward_rule(parameter_map *map, const grid_unit *unit, column_rule rule,
                              int32_t set_by)
{
    if (set_by < 0 || unit->to < 0 || (unit->delivered == 1 && unit->fixed_loss == 0))
        return;
    rule.action = RULE_SET_NEGATIVE;
    rule.least = unit->delivered * rule.least - unit->fixed_loss;
    rule.most = unit->delivered * rule.most - unit->fixed_loss;
    rule.factor = 1 / unit->delivered;
    rule.offset -= unit->fixed_loss / unit->delivered;
    add_rules(map, rule, set_by, -1);
}

/* Whether an outage may have to lift a DC line's minimum flow; see cut_off.c. */
static bool may_be_released(const parameter_map *map, const grid_unit *unit)
{
    const bool varies = unit->parameter[UNIT_PMIN] >= 0 || unit->parameter[UNIT_PMAX] >= 0;
    return unit->to >= 0 && map->sets_matrix && (varies || unit->pmin > 0 || unit->pmax < 0);
}

/* A tile amends some limits after the rules. A rule must then write them anew for the next. */
static void add_restoring_rule(parameter_map *map, const grid_unit *unit, column_rule rule,
                               double as_written)
{
    rule.action = RULE_RESTORE;
    if ((unit->is_standby && as_written != 0) || may_be_released(map, unit))
        map->rules[map->rule_count++] = rule;
}

static void add_column(dipol_problem *problem, const grid *net, size_t u, const cost_curve *curve,
                       size_t p)
{
    const grid_unit *unit = net->units + u;
    const int32_t *by = unit->parameter, j = (int32_t)problem->columns.count++;
    double *const *field = problem->columns.field;
    problem->columns.owner[j] = (int32_t)u;
    net->injections[j][0] = (injection){unit->bus, unit->to < 0 ? 1 : -1};
    if (unit->to >= 0 && by[UNIT_EFFICIENCY] < 0)
        net->injections[j][1] = (injection){unit->to, unit->delivered};
    field[FIELD_COST][j] = curve->pieces[p].slope;
    field[FIELD_CURVATURE][j] = curve->pieces[p].curvature;
    column_rule rule = limit_rule(curve, p);
    rule.column = j;
    for (rule.field = FIELD_LOWER; rule.field <= FIELD_UPPER; rule.field++) {
        const bool lower = rule.field == FIELD_LOWER;
        field[rule.field][j] = value_by_rule(rule, lower ? unit->pmin : unit->pmax);
        const int32_t set_by = by[lower ? UNIT_PMIN : UNIT_PMAX];
        add_rules(&problem->map, rule, set_by, by[UNIT_STATUS]);
        add_backward_rule(&problem->map, unit, rule, set_by);
        if (set_by < 0 && by[UNIT_STATUS] < 0)
            add_restoring_rule(&problem->map, unit, rule, field[rule.field][j]);
    }
    if (may_be_released(&problem->map, unit))
        problem->map.releases[problem->map.release_count++] =
            (release_rule){(size_t)j, unit->built.existing * value_by_rule(rule, 0)};
    /* Another linear coefficient moves every slope of the curve, and of its hull, alike. */
    rule = (column_rule){RULE_SET, FIELD_COST, j, 0, -INFINITY, INFINITY, 1, 0};
    if (by[UNIT_COST] >= 0)
        rule.offset = problem->nominal[by[UNIT_COST]] - curve->pieces[p].slope;
    add_rules(&problem->map, rule, by[UNIT_COST], by[UNIT_SCALE]);
    rule.field = FIELD_CURVATURE;
    if (curve->pieces[p].curvature > 0)
        add_rules(&problem->map, rule, -1, by[UNIT_SCALE]);
}

int32_t add_auxiliary_column(dipol_problem *problem, size_t unit, double cost, double lower,
                             double upper)
{
    column_table *columns = &problem->columns;
    const size_t j = columns->count++;
    columns->auxiliary++;
    columns->owner[j] = (int32_t)unit;
    columns->field[FIELD_COST][j] = cost;
    columns->field[FIELD_LOWER][j] = lower;
    columns->field[FIELD_UPPER][j] = upper;
    return (int32_t)j;
}

static void add_constant(dipol_problem *problem, const grid_unit *unit, double constant)
{
    parameter_map *map = &problem->map;
    const int32_t scale = unit->parameter[UNIT_SCALE], status = unit->parameter[UNIT_STATUS];
    if (scale < 0 && status < 0)
        problem->columns.offset += constant;
    else if (constant != 0)
        map->constants[map->constant_count++] = (constant_rule){
            constant, {scale < 0 ? -1 : map->direct[scale], status < 0 ? -1 : map->direct[status]}};
}

static void add_standby_rule(parameter_map *map, const grid_unit *unit, double constant)
{
    const int32_t *by = unit->parameter;
    map->standby[map->standby_count++] = (standby_rule){.limit = by[UNIT_PMAX],
                                                        .status = by[UNIT_STATUS],
                                                        .scale = by[UNIT_SCALE],
                                                        .limit_as_written = unit->pmax,
                                                        .first_column = (size_t)unit->first_column,
                                                        .columns = (size_t)unit->columns,
                                                        .constant = constant};
}

static dipol_status read_units(dipol_problem *problem, grid *net, dipol_error *error)
{
    const case_file *file = &net->spec->file;
    for (size_t u = 0; u < net->unit_count; u++)
        net->units[u] = NO_UNIT;
    for (size_t c = 0; c < net->spec->side.of[CANDIDATES].rows; c++) {
        const candidate_kind kind =
            (candidate_kind)cell(net->spec->side.of + CANDIDATES, c, CANDIDATE_KIND);
        const size_t index = (size_t)cell(net->spec->side.of + CANDIDATES, c, CANDIDATE_INDEX);
        if (kind != BUILD_BRANCH && kind != BUILD_ENERGY)
            net->units[first_entry_of(net->spec, candidate_kinds[kind].element) + index].built =
                buildable_of(net, kind, index);
    }
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const parameter which = problem->parameters[p];
        const size_t first = first_entry_of(net->spec, traits_of[which.kind].element);
        const int slot = slot_of_kind(which.kind);
        if (slot >= 0 && !(slot == UNIT_COST && problem->metadata.minimises_shed))
            net->units[first + (size_t)which.index].parameter[slot] = (int32_t)p;
    }
    for (size_t g = 0; g < net->generator_count; g++)
        if (read_generator(net, g, error) != DIPOL_OK)
            return grid_blame(net->spec, file->gen_lines, "generator", g, error);
    for (size_t line = 0; line < file->tables.dcline.rows; line++)
        if (read_dc_line(net, line, error) != DIPOL_OK)
            return grid_blame(net->spec, file->dcline_lines, "DC line", line, error);
    return DIPOL_OK;
}

/* The engine needs a column. Where no generator is in service and stores or shedding can serve the
 * load, the first stands at some bus with limits of 0, and no scenario sets it. */
static dipol_status add_idle_column(dipol_problem *problem, grid *net, dipol_error *error)
{
    int32_t bus = 0;
    while ((size_t)bus < net->bus_count && net->buses[bus].island < 0)
        bus++;
    if ((size_t)bus == net->bus_count)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: every bus is isolated (type 4)",
                    net->spec->path);
    if (!problem->metadata.relief[RELIEF_SHED] && net->first_store == net->unit_count)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: no generator is in service; --shed-cost would let the load be shed",
                    net->spec->path);
    net->units[0] = NO_UNIT;
    net->units[0].bus = bus;
    net->units[0].columns = 1;
    net->injections[0][0] = (injection){bus, 1};
    net->first_dc_column = problem->columns.count = 1;
    return DIPOL_OK;
}

static dipol_status add_unit(dipol_problem *problem, grid *net, size_t u,
                             const reserve_plan *reserves, cost_curve *curve, dipol_error *error)
{
    grid_unit *unit = net->units + u;
    if (unit->bus < 0)
        return DIPOL_OK;
    TRY(read_curve(net, u, curve, error));
    if (u < net->generator_count)
        cut_for_reserves(reserves, u, curve);
    unit->first_column = (int32_t)problem->columns.count;
    unit->columns = (int32_t)curve->count;
    for (size_t p = 0; p < curve->count; p++)
        add_column(problem, net, u, curve, p);
    keep_existing_share(problem, &unit->built, unit->first_column);
    let_grow(problem, net, &unit->built, unit->first_column + unit->columns - 1, GROWS_AS_OUTPUT);
    curve->constant *= unit->built.existing;
    add_constant(problem, unit, curve->constant);
    keep_curve(problem, net, u, curve);
    if (unit->is_standby)
        add_standby_rule(&problem->map, unit, curve->constant);
    return DIPOL_OK;
}

/* A curve has a piece for each point but one, and its hull may have one more. */
static size_t most_columns(const dipol_matrix *costs, size_t units)
{
    return units * MAX(2, costs->columns / 2);
}

dipol_status build_units(dipol_problem *problem, grid *net, dipol_error *error)
{
    const dipol_case *tables = &net->spec->file.tables;
    arena *memory = &problem->built;
    const size_t of_lines = most_columns(&tables->dclinecost, tables->dcline.rows);
    const size_t stores = net->spec->side.of[STORES].rows;
    const size_t most = most_columns(&tables->gencost, tables->gen.rows) + of_lines +
                        tables->dcline.rows + 2 * stores + most_reserve_columns(net->spec);
    net->generator_count = tables->gen.rows;
    net->first_store = first_entry_of(net->spec, ELEMENT_STORE);
    net->unit_count = net->first_store + stores;
    net->units = NEW(memory, grid_unit, net->unit_count);
    net->injections = arena_alloc(memory, most, sizeof *net->injections);
    net->growth_roles = NEW(memory, uint8_t, most);
    net->column_gain = 1;
    problem_allocate_columns(problem, most);
    problem->columns.field[FIELD_CURVATURE] = NEW(memory, double, most);
    problem->map.rules =
        NEW(memory, column_rule, (problem->map.direct_count ? most : of_lines) * 2 * FIELDS);
    problem->map.releases = NEW(memory, release_rule, of_lines);
    problem->map.constants = NEW(memory, constant_rule, net->unit_count);
    problem->map.standby =
        NEW(memory, standby_rule, 2 * MIN(problem->map.direct_count, net->unit_count));
    cost_curve *curve = NEW(memory, cost_curve, 1);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(read_units(problem, net, error));
    reserve_plan reserves;
    TRY(plan_reserves(problem, net, &reserves, error));
    problem->columns.count = 0;
    for (size_t g = 0; g < net->generator_count; g++)
        TRY(add_unit(problem, net, g, &reserves, curve, error));
    net->first_dc_column = problem->columns.count;
    if (net->first_dc_column == 0)
        TRY(add_idle_column(problem, net, error));
    for (size_t line = net->generator_count; line < net->first_store; line++)
        TRY(add_unit(problem, net, line, &reserves, curve, error));
    add_stores(problem, net);
    add_varying_losses(problem, net);
    net->injecting_columns = problem->columns.count;
    add_constraints(problem, net);
    TRY(add_reserves(&reserves, error));
    bool curved = false;
    for (size_t j = 0; j < problem->columns.count; j++)
        curved |= problem->columns.field[FIELD_CURVATURE][j] > 0;
    if (!curved)
        problem->columns.field[FIELD_CURVATURE] = NULL;
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

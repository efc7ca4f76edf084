/* A grid's candidates as program/capacities.h has them.
 *
 * What is built of a unit or a DC line widens its last column. So it costs what its last piece
 * does, and every row that holds the output covers it. */
#include "grid/rows.h"

/* ---- The program ---- */

buildable buildable_of(const grid *net, candidate_kind kind, size_t index)
{
    const grid_spec *spec = net->spec;
    const int32_t c = candidate_of(spec, kind, index);
    if (c < 0)
        return NOT_BUILDABLE;
    const double *row = spec->side.of[CANDIDATES].values + (size_t)c * CANDIDATE_COLUMNS;
    return (buildable){c, net->built_parameters[c], row[CANDIDATE_EXISTING],
                       1 / candidate_size(spec, row), !isnan(row[CANDIDATE_SIZE])};
}

void let_grow(dipol_problem *problem, grid *net, const buildable *by, int32_t j, growth_role role)
{
    if (by->candidate < 0)
        return;
    net->growth_roles[j] = (uint8_t)role;
    /* A tile adds the growth to what the rules have set, so some rule must set both limits. */
    parameter_map *map = &problem->map;
    for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++) {
        bool is_set = false;
        for (size_t r = map->rule_count; r > 0 && map->rules[r - 1].column >= j; r--)
            is_set |= map->rules[r - 1].column == j && map->rules[r - 1].field == field;
        if (!is_set)
            map->rules[map->rule_count++] =
                (column_rule){.action = RULE_RESTORE, .field = field, .column = j};
    }
}

void keep_existing_share(dipol_problem *problem, const buildable *of, int32_t first_column)
{
    parameter_map *map = &problem->map;
    if (of->existing == 1)
        return;
    for (size_t j = (size_t)first_column; j < problem->columns.count; j++)
        for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++)
            problem->columns.field[field][j] *= of->existing;
    for (size_t r = map->rule_count; r > 0 && map->rules[r - 1].column >= first_column; r--) {
        column_rule *rule = map->rules + r - 1;
        if (rule->field != FIELD_LOWER && rule->field != FIELD_UPPER)
            continue;
        rule->factor *= of->existing;
        rule->offset *= of->existing;
    }
}

/* ---- Growth ---- */

/* The scenario's limit on the output. A DC line's negative one is on what it delivers. */
static double limit_on_output(const grid_unit *unit, int slot, const void *scenario,
                              dipol_type type)
{
    const double given = value_or(scenario, type, unit->parameter[slot], NOT_GIVEN);
    if (given == NOT_GIVEN)
        return slot == UNIT_PMAX ? unit->pmax : unit->pmin;
    return unit->to >= 0 && given < 0 ? (given + unit->fixed_loss) / unit->delivered : given;
}

growth output_growth(const grid_unit *unit, const void *scenario, dipol_type type)
{
    const buildable *by = &unit->built;
    if (by->candidate < 0 || status_of(unit, scenario, type) == 0)
        return (growth){by->candidate, 0, 0};
    const double most = limit_on_output(unit, UNIT_PMAX, scenario, type);
    double least = limit_on_output(unit, UNIT_PMIN, scenario, type);
    if (least > most && least - most <= CROSSING_TOLERANCE)
        least = most;
    if (!by->is_copy)
        least = unit->to < 0 ? 0 : MIN(least, 0);
    return (growth){by->candidate, by->per_mw * least, by->per_mw * most};
}

static growth growth_of_column(const dipol_problem *problem, size_t column, const void *scenario,
                               dipol_type type)
{
    const grid *net = problem->detail;
    const growth_role role = net->growth_roles[column];
    if (role == DOES_NOT_GROW)
        return NO_GROWTH;
    const grid_unit *unit = net->units + problem->columns.owner[column];
    const int32_t c = unit->built.candidate;
    if (role == GROWS_AS_DISCHARGE || role == GROWS_AS_CHARGE) {
        const double power =
            unit->built.per_mw * status_of(unit, scenario, type) *
            value_or(scenario, type, unit->power_parameter[role == GROWS_AS_CHARGE],
                     role == GROWS_AS_CHARGE ? -unit->pmin : unit->pmax);
        return role == GROWS_AS_CHARGE ? (growth){c, -power, 0} : (growth){c, 0, power};
    }
    const growth output = output_growth(unit, scenario, type);
    switch (role) {
    case GROWS_AS_DELIVERY: {
        const double room =
            DELIVERY_ROOM * value_or(scenario, type, unit->parameter[UNIT_EFFICIENCY], 1);
        return (growth){c, room * MIN(output.lower, 0), room * MAX(output.upper, 0)};
    }
    case GROWS_AS_TOP:
        return (growth){c, MIN(output.upper, 0), output.upper};
    case GROWS_AS_FLOOR: {
        const bool relaxed = net->spec->formulation.commitment == COMMITMENT_RELAXED;
        const double floor = relaxed ? MIN(output.lower, 0) : output.lower;
        return (growth){c, floor, MAX(floor, 0)};
    }
    default:
        return output;
    }
}

static growth growth_of_row(const dipol_problem *problem, const written_row *row,
                            const void *scenario, dipol_type type, row_sides *ceiling)
{
    const grid *net = problem->detail;
    *ceiling = (row_sides){-INFINITY, INFINITY, 0};
    if (!is_flow(row) || flow_of(row)->is_island)
        return NO_GROWTH;
    const flow_row *flow = flow_of(row);
    const grid_branch *branch = net->branches + flow->branch;
    if (branch->built.candidate < 0)
        return NO_GROWTH;
    const bool is_intact = flow->contingency < 0;
    const double gain = flow_limit_growth(net, branch, !is_intact, scenario, type);
    const double moved = flow->offset - branch->offset;
    if (is_intact)
        *ceiling = (row_sides){branch->angle_low - moved, branch->angle_high - moved, flow->offset};
    return (growth){branch->built.candidate, flow->side == UPPER_SIDE ? 0 : -gain,
                    flow->side == LOWER_SIDE ? 0 : gain};
}

/* ---- The lists ---- */

static bool is_idle(const grid *net, const double *row)
{
    const candidate_kind kind = (candidate_kind)row[CANDIDATE_KIND];
    const size_t index = (size_t)row[CANDIDATE_INDEX];
    if (kind == BUILD_BRANCH)
        return net->branches[index].susceptance == 0;
    return net->units[first_entry_of(net->spec, candidate_kinds[kind].element) + index].bus < 0;
}

static plan_row *list_plan_rows(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *limits = net->spec->side.of + PLAN_LIMITS;
    const dipol_matrix *table = net->spec->side.of + PLAN_LIMIT_TERMS;
    plan_row *rows = NEW(&problem->built, plan_row, limits->rows);
    plan_term *terms = NEW(&problem->built, plan_term, table->rows);
    for (size_t i = 0, t = 0; i < limits->rows && !problem->built.failed; i++) {
        rows[i] = (plan_row){element_name(&problem->names, ELEMENT_PLAN_LIMIT, i), terms + t, 0,
                             cell(limits, i, SUM_MIN), cell(limits, i, SUM_MAX)};
        for (; t < table->rows && (size_t)cell(table, t, TERM_SUM) == i; t++, rows[i].term_count++)
            terms[t] =
                (plan_term){(int32_t)cell(table, t, TERM_ENTRY), cell(table, t, TERM_WEIGHT)};
    }
    return rows;
}

dipol_status find_built_parameters(dipol_problem *problem, grid *net, dipol_error *error)
{
    const size_t count = net->spec->side.of[CANDIDATES].rows;
    net->built_parameters = positions_of_kinds(problem, PARAMETER_BUILT, 1, count);
    if (problem->built.failed)
        return FAIL_MEMORY(error);
    for (size_t c = 0; c < count; c++)
        if (net->built_parameters[c] < 0)
            return FAIL(error, DIPOL_ERROR_INPUT, "candidate %zu has no parameter", c + 1);
    return DIPOL_OK;
}

void list_capacities(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *table = net->spec->side.of + CANDIDATES;
    candidate *candidates = NEW(&problem->built, candidate, table->rows);
    int32_t *columns = NEW(&problem->built, int32_t, table->rows ? problem->columns.count : 0);
    buildable *flows = NEW(&problem->built, buildable, table->rows ? net->branch_count : 0);
    problem->capacities = (capacities){.candidates = candidates,
                                       .rows = list_plan_rows(problem, net),
                                       .columns = columns,
                                       .flows = flows,
                                       .count = table->rows,
                                       .row_count = net->spec->side.of[PLAN_LIMITS].rows,
                                       .of_column = growth_of_column,
                                       .of_row = growth_of_row};
    for (size_t c = 0; c < table->rows && !problem->built.failed; c++) {
        const double *row = table->values + c * CANDIDATE_COLUMNS;
        candidates[c] = (candidate){element_name(&problem->names, ELEMENT_CANDIDATE, c),
                                    row[CANDIDATE_COST],
                                    row[CANDIDATE_MIN],
                                    row[CANDIDATE_MAX],
                                    net->built_parameters[c],
                                    is_idle(net, row)};
    }
    for (size_t b = 0; b < net->branch_count && table->rows && !problem->built.failed; b++)
        flows[b] = net->branches[b].built;
    for (size_t j = 0; j < problem->columns.count && !problem->built.failed; j++)
        if (net->growth_roles[j] != DOES_NOT_GROW)
            columns[problem->capacities.column_count++] = (int32_t)j;
}

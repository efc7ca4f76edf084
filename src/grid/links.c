/* A grid's stores, ramps and budgets as program/links.h has them. */
#include "grid/grid.h"

static output_columns output_of(const grid *net, size_t entry)
{
    return (output_columns){(int32_t)entry, net->units[entry].first_column,
                            net->units[entry].columns};
}

static store_link *list_stores(dipol_problem *problem, const grid *net)
{
    static const int32_t kinds[STORE_ATTRIBUTES] = {
        [STORE_INFLOW] = PARAMETER_INFLOW,
        [STORE_ENERGY] = PARAMETER_STORE_ENERGY,
        [STORE_MIN_LEVEL] = PARAMETER_STORE_MIN_LEVEL,
        [STORE_LOSS] = PARAMETER_STORE_LOSS,
        [STORE_CHARGE_EFFICIENCY] = PARAMETER_STORE_CHARGE_EFFICIENCY,
        [STORE_DISCHARGE_EFFICIENCY] = PARAMETER_STORE_DISCHARGE_EFFICIENCY,
        [STORE_SPILL_COST] = PARAMETER_STORE_SPILL_COST,
        [STORE_LEVEL_COST] = PARAMETER_STORE_LEVEL_COST};
    enum { KINDS = PARAMETER_STORE_LEVEL_COST - PARAMETER_INFLOW + 1 };
    const dipol_matrix *table = net->spec->side.of + STORES;
    const int32_t *by = positions_of_kinds(problem, PARAMETER_INFLOW, KINDS, table->rows);
    store_link *stores = NEW(&problem->built, store_link, table->rows);
    for (size_t s = 0; s < table->rows && !problem->built.failed; s++, by += KINDS) {
        stores[s].output = output_of(net, net->first_store + s);
        for (store_attribute a = 0; a < STORE_ATTRIBUTES; a++)
            stores[s].attribute[a] =
                (step_value){grid_nominal(problem, (parameter){kinds[a], (int32_t)s, 0}),
                             by[kinds[a] - PARAMETER_INFLOW]};
        if (problem->metadata.minimises_shed)
            stores[s].attribute[STORE_SPILL_COST] = stores[s].attribute[STORE_LEVEL_COST] =
                (step_value){0, -1};
        stores[s].initial = cell(table, s, STORAGE_INITIAL);
        stores[s].final = cell(table, s, STORAGE_FINAL);
        const bool is_apart = candidate_of(net->spec, BUILD_ENERGY, s) >= 0;
        stores[s].built = buildable_of(net, is_apart ? BUILD_ENERGY : BUILD_STORE, s);
    }
    return stores;
}

static ramp_link *list_ramps(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *table = net->spec->side.of + RAMPS;
    const int32_t *by = positions_of_kinds(problem, PARAMETER_RAMP_UP, 2, table->rows);
    ramp_link *ramps = NEW(&problem->built, ramp_link, table->rows);
    for (size_t r = 0; r < table->rows && !problem->built.failed; r++) {
        const size_t entry = (size_t)cell(table, r, RAMP_ENTRY);
        const buildable built = net->units[entry].built;
        ramps[r] = (ramp_link){output_of(net, entry),
                               {cell(table, r, RAMP_UP), by[2 * r]},
                               {cell(table, r, RAMP_DOWN), by[2 * r + 1]},
                               built.is_copy ? built : NOT_BUILDABLE};
    }
    return ramps;
}

static budget_term term_of(const grid *net, const double *row)
{
    const size_t entry = (size_t)row[TERM_ENTRY];
    if (row[TERM_IS_LEVEL] == 0)
        return (budget_term){output_of(net, entry), -1, row[TERM_WEIGHT]};
    return (budget_term){
        {.entry = (int32_t)entry}, (int32_t)(entry - net->first_store), row[TERM_WEIGHT]};
}

static budget_link *list_budgets(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *limits = net->spec->side.of + BUDGETS;
    const dipol_matrix *table = net->spec->side.of + BUDGET_TERMS;
    const int32_t *by = positions_of_kinds(problem, PARAMETER_BUDGET_HOURS, 1, limits->rows);
    budget_link *budgets = NEW(&problem->built, budget_link, limits->rows);
    budget_term *terms = NEW(&problem->built, budget_term, table->rows);
    for (size_t b = 0, t = 0; b < limits->rows && !problem->built.failed; b++) {
        budgets[b] = (budget_link){.name = element_name(&problem->names, ELEMENT_BUDGET, b),
                                   .terms = terms + t,
                                   .hours = {NOT_GIVEN, by[b]},
                                   .least = cell(limits, b, SUM_MIN),
                                   .most = cell(limits, b, SUM_MAX)};
        for (; t < table->rows && (size_t)cell(table, t, TERM_SUM) == b; t++) {
            terms[t] = term_of(net, table->values + t * TERM_COLUMNS);
            budgets[b].term_count++;
        }
    }
    return budgets;
}

static bool runs(const dipol_problem *problem, size_t entry, const void *scenario, dipol_type type)
{
    const grid *net = problem->detail;
    const grid_unit *unit = net->units + entry;
    return entry >= net->generator_count ||
           (unit->bus >= 0 && status_of(unit, scenario, type) != 0);
}

void list_links(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *of = net->spec->side.of;
    problem->links = (step_links){0};
    if (of[HORIZON].rows == 0)
        return;
    const double steps = cell(of + HORIZON, 0, HORIZON_STEPS);
    const double look_ahead = cell(of + HORIZON, 0, HORIZON_LOOK_AHEAD);
    problem->links = (step_links){.horizon = isinf(steps) ? WHOLE_PASS : (size_t)steps,
                                  .look_ahead = (size_t)MAX(look_ahead, 0),
                                  .rolls = look_ahead >= 0,
                                  .stores = list_stores(problem, net),
                                  .ramps = list_ramps(problem, net),
                                  .budgets = list_budgets(problem, net),
                                  .store_count = of[STORES].rows,
                                  .ramp_count = of[RAMPS].rows,
                                  .budget_count = of[BUDGETS].rows,
                                  .runs = runs,
                                  .family = LINK_ROWS};
    problem->rows.lacks_duals = true;
}

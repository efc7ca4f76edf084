/* A grid's entry in the table of kinds. */
#include "grid/grid.h"

#include "base/text.h"
#include "grid/envelope.h"
#include "grid/security.h"

#include <math.h>
#include <stdio.h>

static bool has_ending(const char *path)
{
    return ends_with(path, ".m") || ends_with(path, ".mat");
}

static dipol_status read_file(dipol_problem *problem, const char *path,
                              const dipol_options *options, dipol_error *error)
{
    arena scratch = {0};
    case_file file;
    dipol_status status = matpower_read(path, options, &scratch, &file, error);
    if (status == DIPOL_OK)
        status = grid_from_case(problem, &file, path, options, error);
    arena_free(&scratch);
    return status;
}

/* PGLearn takes PowerModels' loads and units in the order of the file. */
static void describe_per_unit(dipol_problem *problem, grid *net)
{
    const dipol_case *tables = &net->spec->file.tables;
    const size_t loads = grid_candidates(problem, PARAMETER_LOAD, NULL);
    int *order = NEW(&problem->built, int, loads);
    int *rows = NEW(&problem->built, int, net->generator_count);
    bool *constant = NEW(&problem->built, bool, net->generator_count);
    if (problem->built.failed)
        return;
    net->per_unit = (per_unit_layout){tables->base_mva, loads, order, 0, rows, constant, 0};
    for (size_t p = 0; p < loads; p++)
        order[p] = (int)p;
    for (size_t g = 0; g < net->generator_count; g++)
        if (net->units[g].bus >= 0 && cell(&tables->gen, g, GEN_STATUS) > 0) {
            rows[net->per_unit.units] = (int)g + 1;
            constant[net->per_unit.units++] = net->units[g].constant_cost;
        }
    for (size_t b = 0; b < net->branch_count; b++)
        net->per_unit.branches += cell(&tables->branch, b, BRANCH_STATUS) != 0;
    problem->per_unit = &net->per_unit;
}

static void describe_metadata(dipol_problem *problem, const grid *net)
{
    const dipol_case *tables = &net->spec->file.tables;
    double *area = NEW(&problem->built, double, net->bus_count);
    const char **fuel =
        tables->gen_fuels ? NEW(&problem->built, const char *, net->unit_count) : NULL;
    for (size_t b = 0; area && b < net->bus_count; b++)
        area[b] = cell(&tables->bus, b, BUS_AREA);
    for (size_t u = 0; fuel && u < net->unit_count; u++)
        fuel[u] = u < net->generator_count ? tables->gen_fuels[u] : NULL;
    problem->metadata.tables = tables;
    problem->metadata.area = area;
    problem->metadata.fuel = fuel;
    const grid_formulation *formulation = &net->spec->formulation;
    problem->metadata.dc_model = net->spec->dc_model;
    problem->metadata.commitment = formulation->commitment;
    problem->metadata.rates_emergencies =
        formulation->contingencies != NO_CONTINGENCIES && formulation->emergency.column != RATING_A;
}

static dipol_status build(dipol_problem *problem, dipol_error *error)
{
    static const row_family *const row_families[GRID_ROW_FAMILIES] = {
        &balance_rows,      &branch_rows,         &contingency_rows, &island_rows,
        &fixed_sparse_rows, &varying_sparse_rows, &link_limits};
    const grid_spec *spec = problem->spec;
    grid *net = problem->detail = NEW(&problem->built, grid, 1);
    const column_family **column_families =
        NEW(&problem->built, const column_family *, GRID_COLUMN_FAMILIES);
    if (problem->built.failed)
        return FAIL_MEMORY(error);
    problem->metadata = (problem_metadata){.minimises_shed = spec->side.of[OBJECTIVE].rows > 0};
    bool *relief = problem->metadata.relief;
    for (int kind = 0; kind < RELIEF_KINDS; kind++)
        relief[kind] = !isnan(spec->formulation.relief_cost[kind]);
    if (relief[RELIEF_SHED] || relief[RELIEF_SPILL])
        column_families[BUS_RELIEF_COLUMNS] = &bus_relief_columns;
    if (relief[RELIEF_OVERLOAD])
        column_families[OVERLOAD_COLUMNS] = &overload_columns;
    problem->row_families = row_families;
    problem->row_family_count = GRID_ROW_FAMILIES;
    problem->column_families = column_families;
    problem->column_family_count = GRID_COLUMN_FAMILIES;
    problem->tolerance = GRID_TOLERANCE;
    problem->limits.crossing_tolerance = CROSSING_TOLERANCE;

    net->spec = spec;
    net->is_soft = relief[RELIEF_OVERLOAD];
    net->needs_bus_entries = column_families[BUS_RELIEF_COLUMNS] ||
                             spec->formulation.contingencies || problem->map.sets_matrix;
    TRY(find_built_parameters(problem, net, error));
    TRY(build_buses_and_branches(problem, net, error));
    TRY(build_units(problem, net, error));
    measure_dc_ends(problem, net);
    TRY(build_factor(problem, net, error));
    TRY(build_map(problem, net, error));

    problem->shift_error = net->solve_error;
    problem->rows.has_unlisted = net->is_one_sided || spec->formulation.contingencies;
    finish_sparse_rows(problem);
    list_links(problem, net);
    list_capacities(problem, net);
    if (!net->needs_bus_entries && !problem->rows.has_unlisted &&
        net->unit_count == net->generator_count)
        problem->rows.factored = &net->matrix;
    problem->results = (result_layout){net->unit_count, net->bus_count, net->island_count,
                                       spec->file.tables.base_mva};
    describe_metadata(problem, net);
    describe_per_unit(problem, net);
    return problem->built.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static row_id listed_row(const dipol_problem *problem, size_t number)
{
    const size_t islands = ((const grid *)problem->detail)->island_count;
    return number < islands ? number : branch_row_id(number - islands, BOTH_SIDES);
}

static int entry_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size)
{
    const grid *net = problem->detail;
    if (list == DIPOL_PARAMETERS)
        return grid_parameter_name(problem, problem->parameters[index], buffer, size);
    if (list == DIPOL_DUALS && index < net->island_count)
        return snprintf(buffer, size, "balance%zu", index + 1);
    static const element_kind kinds[] = {[DIPOL_PRICES] = ELEMENT_BUS,
                                         [DIPOL_DUALS] = ELEMENT_BRANCH,
                                         [DIPOL_STORES] = ELEMENT_STORE,
                                         [DIPOL_RESERVES] = ELEMENT_PRODUCT};
    element_kind kind = kinds[list];
    if (list == DIPOL_DUALS)
        index -= net->island_count;
    else if (list == DIPOL_PRIMAL)
        kind = kind_of_entry(net->spec, &index);
    if (list == DIPOL_PRIMAL && kind == ELEMENT_STORE)
        return snprintf(buffer, size, "%s", element_output_key(&problem->names, kind, index).text);
    return snprintf(buffer, size, "%s", element_label(&problem->names, kind, index).text);
}

static void describe_crossing(const dipol_problem *problem, size_t entry, char *buffer, size_t size)
{
    const element_kind kind = kind_of_entry(problem->spec, &entry);
    snprintf(buffer, size, "%s has its Pmin above its Pmax",
             element_title(&problem->names, kind, entry).text);
}

static void formulation_facts(const dipol_problem *problem, fact_list *into)
{
    static const char *const cost_keys[RELIEF_KINDS] = {"shed_cost", "spill_cost", "overload_cost"};
    static const char *const ratings[] = {"A", "B", "C"};
    const grid_formulation *formulation = &((const grid_spec *)problem->spec)->formulation;
    if (problem->metadata.minimises_shed)
        fact_text(into, "minimise", "shed");
    for (int kind = 0; kind < RELIEF_KINDS && !problem->metadata.minimises_shed; kind++)
        if (problem->metadata.relief[kind])
            fact_number(into, cost_keys[kind], formulation->relief_cost[kind]);
    if (formulation->commitment != COMMITMENT_FIXED)
        fact_text(into, "commitment", commitment_words[formulation->commitment]);
    if (formulation->dclines)
        fact_text(into, "dclines", "on");
    if (!formulation->contingencies)
        return;
    fact_text(into, "contingencies",
              formulation->contingencies == ALL_CONTINGENCIES ? "all" : "listed");
    fact_number(into, "outages", (double)problem->metadata.contingencies);
    fact_number(into, "splitting_outages", (double)problem->metadata.skipped_splitting);
    if (formulation->emergency.factor == 1)
        fact_text(into, "emergency_rating", ratings[formulation->emergency.column]);
    else
        fact_number(into, "emergency_rating", formulation->emergency.factor);
}

static void side_facts(const dipol_problem *problem, fact_list *into)
{
    const side_tables *side = &((const grid_spec *)problem->spec)->side;
    const step_links *links = &problem->links;
    for (side_table t = 0; t < SIDE_TABLES; t++)
        if (side->of[t].rows > 0 && side_shapes[t].fact)
            fact_number(into, side_shapes[t].fact, (double)side->of[t].rows);
    if (problem->reserves.has_shortfall)
        fact_number(into, "reserve_shortfall_cost", cell(side->of + SHORTFALL_COST, 0, 0));
    if (links->horizon == WHOLE_PASS)
        fact_text(into, "horizon", "all");
    else if (links->horizon > 0)
        fact_number(into, "horizon", (double)links->horizon);
    if (links->rolls)
        fact_number(into, "look_ahead", (double)links->look_ahead);
}

static void facts(const dipol_problem *problem, fact_list *into)
{
    const grid *net = problem->detail;
    fact_text(into, "dc_model", dc_model_words[net->spec->dc_model]);
    if (problem->names.by_name)
        fact_text(into, "names", "on");
    fact_number(into, "buses", (double)net->bus_count);
    fact_number(into, "branches", (double)net->branch_count);
    fact_number(into, "generators", (double)net->generator_count);
    fact_number(into, "islands", (double)net->island_count);
    fact_number(into, "loads", (double)grid_candidates(problem, PARAMETER_LOAD, NULL));
    fact_number(into, "load_low", problem->sampling.load_range[0]);
    fact_number(into, "load_high", problem->sampling.load_range[1]);
    fact_number(into, "noise", problem->sampling.noise);
    formulation_facts(problem, into);
    side_facts(problem, into);
}

const problem_kind grid_kind = {
    .name = "grid",
    .total_label = "Total load (MW)",
    .row_label = "Lines",
    .has_ending = has_ending,
    .read = read_file,
    .load = grid_load,
    .save = grid_save,
    .candidates = grid_candidates,
    .parse = grid_parse,
    .nominal = grid_nominal,
    .covers = grid_covers,
    .refuse_missing = grid_refuse_missing,
    .build = build,
    .advise_on_file = grid_advise_on_file,
    .advise_on_parameters = grid_advise_on_parameters,
    .advise_on_names = grid_advise_on_names,
    .listed_row = listed_row,
    .write_base_shifts = grid_write_base_shifts,
    .write_precise_shifts = grid_write_precise_shifts,
    .entry_name = entry_name,
    .describe_crossing = describe_crossing,
    .facts = facts,
    .describe_unit = grid_describe_unit,
    .account = grid_account,
    .find_released = grid_find_released,
    .share = grid_filter_contingencies,
    .open_view = grid_open_view,
    .load_matrices = grid_load_outages,
    .find_border = grid_find_border,
    .write_border = grid_write_border,
    .entry_at = grid_entry_at,
    .measure = grid_measure,
    .clear_rows = grid_clear_rows,
    .close_view = grid_close_view,
    .flows = grid_flows,
    .prices = grid_prices,
    .differentiate_rows = grid_differentiate_rows,
    .worth = grid_worth,
};

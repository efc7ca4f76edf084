/* What the columns of a grid's scenarios are called, and their values in the case. */
#include "grid/spec.h"

#include "formats/tables/csv_header.h"
#include "grid/grid.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>

static bool unit_is_isolated(const grid_spec *spec, size_t unit)
{
    const double number = cell(&spec->file.tables.gen, unit, GEN_BUS);
    return is_isolated(spec, (size_t)grid_find_bus(spec, number));
}

bool grid_covers(const dipol_problem *problem, parameter total, parameter part)
{
    const grid_spec *spec = problem->spec;
    const size_t column = total.kind == PARAMETER_AREA ? BUS_AREA : BUS_ZONE;
    return part.kind == PARAMETER_LOAD && !is_isolated(spec, (size_t)part.index) &&
           ((total.kind == PARAMETER_AREA && total.index == EVERY_AREA) ||
            cell(&spec->file.tables.bus, (size_t)part.index, column) == total.index);
}

/* NaN if no bus lies there. */
static double total_load(const dipol_problem *problem, parameter total)
{
    const dipol_matrix *buses = &((const grid_spec *)problem->spec)->file.tables.bus;
    double sum = 0;
    bool any = false;
    for (size_t b = 0; b < buses->rows; b++)
        if (grid_covers(problem, total, (parameter){PARAMETER_LOAD, (int32_t)b, 0})) {
            sum += cell(buses, b, BUS_PD);
            any = true;
        }
    return any ? sum : NAN;
}

/* A polynomial's coefficient of degree 1; NaN for a piecewise cost. */
static double linear_cost(const dipol_matrix *costs, size_t unit)
{
    const double count = cell(costs, unit, COST_COUNT);
    if (cell(costs, unit, COST_MODEL) != COST_POLYNOMIAL ||
        !(count <= (double)(costs->columns - COST_FIRST)))
        return NAN;
    return count >= 2 ? cell(costs, unit, COST_FIRST + (size_t)count - 2) : 0;
}

static bool has_pmax_parameter(const dipol_problem *problem, size_t unit)
{
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (problem->parameters[p].kind == PARAMETER_PMAX &&
            (size_t)problem->parameters[p].index == unit)
            return true;
    return false;
}

/* A pmax column puts a unit in service, so no number would do as that of one which is out: see
 * standby_rule. */
static double unit_nominal(const dipol_problem *problem, int32_t kind, size_t unit)
{
    const grid_spec *spec = problem->spec;
    const dipol_case *tables = &spec->file.tables;
    const double pmin = cell(&tables->gen, unit, GEN_PMIN),
                 pmax = cell(&tables->gen, unit, GEN_PMAX);
    const bool relaxed =
        spec->formulation.commitment == COMMITMENT_RELAXED && pmin >= 0 && pmin <= pmax;
    const bool runs = cell(&tables->gen, unit, GEN_STATUS) > 0;
    switch (kind) {
    case PARAMETER_PMAX:
        return runs ? pmax : NOT_GIVEN;
    case PARAMETER_PMIN:
        return relaxed ? 0 : pmin;
    case PARAMETER_COST:
        return linear_cost(&tables->gencost, unit);
    case PARAMETER_COST_SCALE:
        return 1;
    case PARAMETER_GEN_STATUS:
        return !runs && has_pmax_parameter(problem, unit) ? NOT_GIVEN : runs;
    default:
        return NAN;
    }
}

static double branch_nominal(const dipol_matrix *branches, int32_t kind, size_t branch)
{
    const double rate = cell(branches, branch, BRANCH_RATE);
    if (kind == PARAMETER_BRANCH_STATUS)
        return cell(branches, branch, BRANCH_STATUS) != 0;
    return rate > 0 && rate < UNLIMITED_RATING ? rate : 0;
}

static double side_nominal(const side_tables *side, int32_t kind, size_t index)
{
    if (kind == PARAMETER_BUDGET_HOURS)
        return index < side->of[BUDGETS].rows ? NOT_GIVEN : NAN;
    if (kind == PARAMETER_BUILT)
        return index < side->of[CANDIDATES].rows ? cell(side->of + CANDIDATES, index, CANDIDATE_MIN)
                                                 : NAN;
    if (kind == PARAMETER_RESERVE)
        return index < side->of[PRODUCTS].rows ? NOT_GIVEN : NAN;
    if (traits_of[kind].element == ELEMENT_RAMP)
        return index < side->of[RAMPS].rows
                   ? cell(side->of + RAMPS, index, kind == PARAMETER_RAMP_UP ? RAMP_UP : RAMP_DOWN)
                   : NAN;
    if (index >= side->of[STORES].rows)
        return NAN;
    if (kind == PARAMETER_STORE_STATUS)
        return 1;
    return kind == PARAMETER_INFLOW ? 0 : cell(side->of + STORES, index, storage_column_of(kind));
}

double grid_nominal(const dipol_problem *problem, parameter which)
{
    const grid_spec *spec = problem->spec;
    const dipol_case *tables = &spec->file.tables;
    const size_t index = (size_t)which.index;
    const element_kind element = traits_of[which.kind].element;
    if (which.column != 0 || element == ELEMENT_KINDS)
        return NAN;
    if (element >= ELEMENT_STORE)
        return side_nominal(&spec->side, which.kind, index);
    if (is_load_total(which.kind))
        return total_load(problem, which);
    if (traits_of[which.kind].is_load) {
        if (index >= tables->bus.rows || is_isolated(spec, index))
            return NAN;
        return which.kind == PARAMETER_ADD ? 0 : cell(&tables->bus, index, BUS_PD);
    }
    if (element == ELEMENT_BRANCH)
        return index < tables->branch.rows ? branch_nominal(&tables->branch, which.kind, index)
                                           : NAN;
    if (which.kind == PARAMETER_DCLINE_EFFICIENCY)
        return index < tables->dcline.rows ? 1 - cell(&tables->dcline, index, DCLINE_LOSS1) : NAN;
    if (element == ELEMENT_DCLINE)
        return index < tables->dcline.rows
                   ? cell(&tables->dcline, index,
                          which.kind == PARAMETER_DCLINE_PMAX ? DCLINE_PMAX : DCLINE_PMIN)
                   : NAN;
    return index < tables->gen.rows ? unit_nominal(problem, which.kind, index) : NAN;
}

static bool is_candidate(const dipol_problem *problem, parameter which)
{
    const grid_spec *spec = problem->spec;
    const size_t index = (size_t)which.index;
    const double value = grid_nominal(problem, which);
    if (!isfinite(value))
        return false;
    if (which.kind == PARAMETER_LOAD)
        return value != 0 || cell(&spec->file.tables.bus, index, BUS_QD) != 0;
    return value != 0 && cell(&spec->file.tables.gen, index, GEN_STATUS) > 0 &&
           !unit_is_isolated(spec, index);
}

size_t grid_candidates(const dipol_problem *problem, int kind, parameter *out)
{
    const dipol_case *tables = &((const grid_spec *)problem->spec)->file.tables;
    size_t count = 0;
    for (size_t i = 0; i < (kind == PARAMETER_LOAD ? tables->bus.rows : tables->gen.rows); i++) {
        const parameter which = {kind, (int32_t)i, 0};
        if (!is_candidate(problem, which))
            continue;
        if (out)
            out[count] = which;
        count++;
    }
    return count;
}

int32_t *positions_of_kinds(dipol_problem *problem, int32_t first, size_t count, size_t elements)
{
    int32_t *positions = NEW(&problem->built, int32_t, elements * count);
    for (size_t i = 0; positions && i < elements * count; i++)
        positions[i] = -1;
    for (size_t p = 0; positions && p < problem->parameter_count; p++) {
        const parameter which = problem->parameters[p];
        if (which.kind >= first && (size_t)(which.kind - first) < count)
            positions[(size_t)which.index * count + (size_t)(which.kind - first)] = (int32_t)p;
    }
    return positions;
}

/* ---- Names ---- */

/* Why the element can have no such parameter, or NULL. */
static const char *objection(const dipol_problem *problem, parameter which)
{
    const grid_spec *spec = problem->spec;
    const size_t index = (size_t)which.index;
    if (is_load_total(which.kind)) {
        const double total = total_load(problem, which);
        if (isnan(total))
            return which.kind == PARAMETER_AREA ? "names no area of" : "names no zone of";
        return total == 0 ? "cannot be shared among its buses, whose loads add up to 0 in" : NULL;
    }
    if (traits_of[which.kind].is_load && is_isolated(spec, index))
        return "is an isolated bus (type 4), which takes no load, of";
    if (which.kind == PARAMETER_PMAX && unit_is_isolated(spec, index))
        return "names a generator that is out of service at an isolated bus (type 4) in";
    if (which.kind == PARAMETER_COST &&
        cell(&spec->file.tables.gencost, index, COST_MODEL) == COST_PIECEWISE)
        return "names a generator with a piecewise cost, which has no one linear coefficient (use "
               "cost_scale), in";
    return NULL;
}

/* Fails if the grid has no column of that kind. */
static dipol_status check_kind(const dipol_problem *problem, int32_t kind, dipol_error *error)
{
    static const char *const options[ELEMENT_KINDS] = {[ELEMENT_STORE] = "storage",
                                                       [ELEMENT_BUDGET] = "budgets",
                                                       [ELEMENT_PRODUCT] = "reserves",
                                                       [ELEMENT_CANDIDATE] = "candidates"};
    const grid_spec *spec = problem->spec;
    const element_kind element = traits_of[kind].element;
    if (element == ELEMENT_KINDS)
        return FAIL(error, DIPOL_ERROR_INPUT, "is not a bus number, nor of a kind that %s has: %s",
                    problem->name, grid_kind_words().text);
    if (element == ELEMENT_DCLINE && !spec->formulation.dclines)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "needs --dclines, without which no DC line takes part in %s", problem->name);
    if (options[element] && problem->names.of[element].count == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "needs --%s", options[element]);
    return DIPOL_OK;
}

static dipol_status find_ramp(const grid_spec *spec, const char *unit, int32_t *ramp,
                              dipol_error *error)
{
    element_match match;
    TRY(find_output(spec, unit, &match, error));
    const size_t entry = first_entry_of(spec, match.kind) + (size_t)match.index;
    *ramp = spec->side.ramp_of ? spec->side.ramp_of[entry] - 1 : -1;
    return *ramp >= 0 ? DIPOL_OK
                      : FAIL(error, DIPOL_ERROR_INPUT, "needs a line for %s in --ramps",
                             element_title(spec->names, match.kind, (size_t)match.index).text);
}

/* The message is what follows the column's name. */
static dipol_status find_element(const dipol_problem *problem, const char *text, parameter *found,
                                 dipol_error *error)
{
    const element_kind element = traits_of[found->kind].element;
    TRY(check_kind(problem, found->kind, error));
    if (element == ELEMENT_RAMP)
        return find_ramp(problem->spec, text, &found->index, error);
    found->index = EVERY_AREA;
    if (element != ELEMENT_AREA || strcasecmp(text, "all") != 0) {
        const element_match match = element_find(&problem->names, element, text);
        if (match.index < 0)
            return FAIL(error, DIPOL_ERROR_INPUT, "%s",
                        element_fault(&problem->names, match, text).text);
        found->index = match.index;
    }
    const char *fault = objection(problem, *found);
    return fault ? FAIL(error, DIPOL_ERROR_INPUT, "%s %s", fault, problem->name) : DIPOL_OK;
}

dipol_status grid_parse(const dipol_problem *problem, const char *name, parameter *found,
                        dipol_error *error)
{
    *found = (parameter){0};
    const char *rest = parameter_split(name, &found->kind);
    if (!rest)
        found->kind = PARAMETER_LOAD;
    dipol_error cause;
    if (find_element(problem, rest ? rest : name, found, &cause) != DIPOL_OK)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" %s", name, cause.message);
    return DIPOL_OK;
}

static element_words key_of(const grid_spec *spec, element_kind element, size_t index)
{
    if (element != ELEMENT_RAMP)
        return element_key(spec->names, element, index);
    size_t entry = (size_t)cell(spec->side.of + RAMPS, index, RAMP_ENTRY);
    const element_kind kind = kind_of_entry(spec, &entry);
    return element_output_key(spec->names, kind, entry);
}

int grid_parameter_name(const dipol_problem *problem, parameter which, char *buffer, size_t size)
{
    const element_names *names = &problem->names;
    const char *word = traits_of[which.kind].word;
    const size_t index = (size_t)which.index;
    if (which.kind == PARAMETER_AREA && which.index == EVERY_AREA)
        return snprintf(buffer, size, "%s:all", word);
    const element_words key = key_of(problem->spec, traits_of[which.kind].element, index);
    if (word)
        return snprintf(buffer, size, "%s:%s", word, key.text);
    /* A bus's name stands alone, unless a header would take it for something else. */
    if (!names->by_name || !csv_header_reserves(key.text))
        return snprintf(buffer, size, "%s", key.text);
    char full[sizeof key.text + sizeof "bus:"];
    snprintf(full, sizeof full, "bus:%s", key.text);
    const bool reads_back = element_find(names, ELEMENT_BUS, full).index == which.index;
    return snprintf(buffer, size, "%s",
                    reads_back ? full : element_number(names, ELEMENT_BUS, index).text);
}

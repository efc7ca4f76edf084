/* What the columns of a grid's scenarios are called, and their values in the case. */
#include "grid/spec.h"

#include "base/number.h"
#include "grid/grid.h"

#include <math.h>
#include <string.h>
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

static bool is_of_branch(int32_t kind)
{
    return kind == PARAMETER_RATE || kind == PARAMETER_BRANCH_STATUS;
}

double grid_nominal(const dipol_problem *problem, parameter which)
{
    const grid_spec *spec = problem->spec;
    const dipol_case *tables = &spec->file.tables;
    const size_t index = (size_t)which.index;
    if (which.column != 0)
        return NAN;
    if (is_load_total(which.kind))
        return total_load(problem, which);
    if (traits_of[which.kind].is_load) {
        if (index >= tables->bus.rows || is_isolated(spec, index))
            return NAN;
        return which.kind == PARAMETER_ADD ? 0 : cell(&tables->bus, index, BUS_PD);
    }
    if (is_of_branch(which.kind))
        return index < tables->branch.rows ? branch_nominal(&tables->branch, which.kind, index)
                                           : NAN;
    if (is_of_dc_line(which.kind))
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

static double whole_text_number(const char *digits)
{
    double number = NAN;
    const char *end = digits + strlen(digits);
    return number_parse(digits, end, '.', &number) == end ? number : NAN;
}

int32_t row_number(const char *text, size_t rows)
{
    const double row = whole_text_number(text);
    return row >= 1 && row <= (double)rows && row == floor(row) ? (int32_t)row - 1 : -1;
}

/* Each parse_* returns what is wrong with the name, or NULL. */

static const char *parse_bus(const grid_spec *spec, const char *name, parameter *found)
{
    if (strncasecmp(name, "bus", 3) == 0)
        name += 3 + strspn(name + 3, " _");
    found->index = grid_find_bus(spec, whole_text_number(name));
    if (found->index < 0)
        return "is not a bus of";
    if (is_isolated(spec, (size_t)found->index))
        return "is an isolated bus (type 4), which takes no load, of";
    return NULL;
}

static const char *parse_total(const dipol_problem *problem, const char *rest, parameter *found)
{
    const double number = whole_text_number(rest);
    const char *unknown = found->kind == PARAMETER_AREA ? "names no area of" : "names no zone of";
    if (found->kind == PARAMETER_AREA && strcasecmp(rest, "all") == 0)
        found->index = EVERY_AREA;
    else if (number >= 0 && number <= INT32_MAX && number == floor(number))
        found->index = (int32_t)number;
    else
        return unknown;
    const double total = total_load(problem, *found);
    if (isnan(total))
        return unknown;
    return total == 0 ? "cannot be shared among its buses, whose loads add up to 0 in" : NULL;
}

/* The generators with that name, exactly or else in another letter case. *unit receives one. */
static size_t units_named(const dipol_case *tables, const char *name, int32_t *unit)
{
    size_t count = 0;
    for (int exact = 1; exact >= 0 && count == 0 && tables->gen_names && *name; exact--)
        for (size_t g = 0; g < tables->gen.rows; g++)
            if ((exact ? strcmp : strcasecmp)(tables->gen_names[g], name) == 0) {
                *unit = (int32_t)g;
                count++;
            }
    return count;
}

/* A number is always a row. */
static const char *parse_unit(const grid_spec *spec, const char *rest, parameter *found)
{
    const dipol_case *tables = &spec->file.tables;
    found->index = row_number(rest, tables->gen.rows);
    const size_t matches = found->index >= 0 ? 1 : units_named(tables, rest, &found->index);
    if (matches == 0)
        return tables->gen_names ? "names no generator row, nor a name in mpc.gen_name, of"
                                 : "names no generator row in";
    if (matches > 1)
        return "names several generators, so give the row of one, in";
    const size_t unit = (size_t)found->index;
    if (found->kind == PARAMETER_PMAX && unit_is_isolated(spec, unit))
        return "names a generator that is out of service at an isolated bus (type 4) in";
    if (found->kind == PARAMETER_COST && cell(&tables->gencost, unit, COST_MODEL) == COST_PIECEWISE)
        return "names a generator with a piecewise cost, which has no one linear coefficient (use "
               "cost_scale), in";
    return NULL;
}

static const char *parse_dc_line(const grid_spec *spec, const char *rest, parameter *found)
{
    if (!spec->formulation.dclines)
        return "needs --dclines, without which no DC line takes part in";
    found->index = row_number(rest, spec->file.tables.dcline.rows);
    return found->index < 0 ? "names no row of mpc.dcline in" : NULL;
}

static const char *parse_any(const dipol_problem *problem, const char *name, parameter *found)
{
    const grid_spec *spec = problem->spec;
    *found = (parameter){0};
    const char *rest = parameter_split(name, &found->kind);
    if (!rest)
        found->kind = PARAMETER_LOAD;
    if (!rest || found->kind == PARAMETER_ADD)
        return parse_bus(spec, rest ? rest : name, found);
    if (is_load_total(found->kind))
        return parse_total(problem, rest, found);
    if (is_of_branch(found->kind)) {
        found->index = row_number(rest, spec->file.tables.branch.rows);
        return found->index < 0 ? "names no branch row in" : NULL;
    }
    if (is_of_dc_line(found->kind))
        return parse_dc_line(spec, rest, found);
    if (found->kind >= PARAMETER_RHS && found->kind <= PARAMETER_COEF)
        return "is not a bus number, nor of the kind add, area, zone, pmax, pmin, cost, "
               "cost_scale, "
               "gen_status, rate, branch_status, dcline_pmax or dcline_pmin, in";
    return parse_unit(spec, rest, found);
}

dipol_status grid_parse(const dipol_problem *problem, const char *name, parameter *found,
                        dipol_error *error)
{
    const char *fault = parse_any(problem, name, found);
    if (fault)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" %s %s", name, fault,
                    problem->name);
    return DIPOL_OK;
}

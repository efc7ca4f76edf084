/* What a linear program's parameters mean, and its entry in the table of kinds. */
#include "lp/lp.h"

#include "program/sparse.h"
#include "program/view.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static dipol_status read_file(dipol_problem *problem, const char *path,
                              const dipol_options *options, dipol_error *error)
{
    arena scratch = {0};
    lp_file file;
    dipol_status status = lp_file_read(path, options, &scratch, &file, error);
    if (status == DIPOL_OK)
        status = lp_from_file(problem, &file, path, error);
    arena_free(&scratch);
    return status;
}

/* The place of an entry within its row, which is in ascending order, or -1. */
static int32_t find_entry(const sparse *matrix, int32_t row, int32_t column)
{
    int32_t first = matrix->start[row], end = matrix->start[row + 1];
    while (first < end) {
        const int32_t middle = first + (end - first) / 2;
        if (matrix->index[middle] == column)
            return middle;
        if (matrix->index[middle] < column)
            first = middle + 1;
        else
            end = middle;
    }
    return -1;
}

static int field_of(int32_t kind)
{
    switch (kind) {
    case PARAMETER_COST:
        return FIELD_COST;
    case PARAMETER_LOWER:
        return FIELD_LOWER;
    case PARAMETER_UPPER:
        return FIELD_UPPER;
    default:
        return -1;
    }
}

static double nominal(const dipol_problem *problem, parameter which)
{
    const lp_spec *lp = problem->spec;
    const size_t index = (size_t)which.index;
    const int field = field_of(which.kind);
    if (which.kind == PARAMETER_COEF && index < lp->row_names.count &&
        (size_t)which.column < lp->columns.count) {
        const int32_t entry = find_entry(&lp->by_row, which.index, which.column);
        return entry < 0 ? 0 : lp->by_row.value[entry];
    }
    if (which.kind == PARAMETER_RHS && index < lp->row_names.count && which.column == 0) {
        const double side = (lp->rhs_is_lower[index] ? lp->row_lower : lp->row_upper)[index];
        return isinf(side) ? NAN : side;
    }
    if (field >= 0 && index < lp->columns.count && which.column == 0)
        return (field == FIELD_COST ? problem->sense : 1) * lp->columns.field[field][index];
    return NAN;
}

static size_t candidates(const dipol_problem *problem, int kind, parameter *out)
{
    const lp_spec *lp = problem->spec;
    const sparse *a = &lp->by_row;
    const bool coefficients = kind == PARAMETER_COEF;
    size_t count = 0;
    for (size_t i = 0; i < (coefficients || kind == PARAMETER_RHS ? a->rows : lp->columns.count);
         i++)
        for (int32_t e = 0; e < (coefficients ? a->start[i + 1] - a->start[i] : 1); e++) {
            const parameter which = {kind, (int32_t)i,
                                     coefficients ? a->index[a->start[i] + e] : 0};
            const double value = nominal(problem, which);
            if (isfinite(value) && value != 0 && out)
                out[count] = which;
            count += isfinite(value) && value != 0;
        }
    return count;
}

/* Names may hold colons themselves, so each colon is tried as the cut. */
static dipol_status parse_coefficient(const dipol_problem *problem, const char *name,
                                      const char *rest, parameter *found, dipol_error *error)
{
    const lp_spec *lp = problem->spec;
    size_t readings = 0;
    bool row_known = false;
    for (const char *colon = strchr(rest, ':'); colon; colon = strchr(colon + 1, ':')) {
        char row_name[1024];
        snprintf(row_name, sizeof row_name, "%.*s", (int)(colon - rest), rest);
        const int32_t row = name_list_find(&lp->row_names, row_name);
        const int32_t column = name_list_find(&lp->column_names, colon + 1);
        row_known |= row >= 0;
        if (row >= 0 && column >= 0 && ++readings)
            *found = (parameter){PARAMETER_COEF, row, column};
    }
    if (readings == 1)
        return DIPOL_OK;
    const char *missing = row_known ? "no column" : "no row";
    return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names %s of %s", name,
                readings ? "more than one coefficient" : missing, problem->name);
}

static dipol_status parse(const dipol_problem *problem, const char *name, parameter *found,
                          dipol_error *error)
{
    const lp_spec *lp = problem->spec;
    *found = (parameter){0};
    const char *rest = parameter_split(name, &found->kind);
    if (rest && found->kind == PARAMETER_COEF)
        return parse_coefficient(problem, name, rest, found, error);
    if (!rest || (found->kind != PARAMETER_RHS && field_of(found->kind) < 0))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "column \"%.200s\" is not a parameter of %s: use rhs:ROW, cost:COL, lower:COL, "
                    "upper:COL or coef:ROW:COL",
                    name, problem->name);
    const bool row = found->kind == PARAMETER_RHS;
    found->index = name_list_find(row ? &lp->row_names : &lp->column_names, rest);
    if (found->index < 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names no %s of %s", name,
                    row ? "row" : "column", problem->name);
    if (isnan(nominal(problem, *found)))
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names a row with no finite side",
                    name);
    return DIPOL_OK;
}

/* The file's matrix, with a tag for each coefficient that varies and room for the new ones. */
static void build_matrix(dipol_problem *problem)
{
    const lp_spec *lp = problem->spec;
    const sparse *file = &lp->by_row;
    arena *memory = &problem->built;
    int32_t *added = NEW(memory, int32_t, lp->row_names.count);
    size_t varying = 0;
    for (size_t p = 0; p < problem->parameter_count && added; p++) {
        const parameter which = problem->parameters[p];
        varying += which.kind == PARAMETER_COEF;
        if (which.kind == PARAMETER_COEF && find_entry(file, which.index, which.column) < 0)
            added[which.index]++;
    }
    problem->rows.matrix = *file;
    if (varying == 0)
        return;
    sparse *a = &problem->rows.matrix;
    *a = sparse_allocate(memory, file->rows, sparse_entries(file) + varying, true);
    for (size_t i = 0; i < file->rows && !memory->failed; i++) {
        int32_t place = a->start[i];
        for (int32_t e = file->start[i]; e < file->start[i + 1]; e++, place++) {
            a->index[place] = file->index[e];
            a->value[place] = file->value[e];
            a->tag[place] = -1;
        }
        a->start[i + 1] = place + added[i];
    }
    for (size_t p = 0; p < problem->parameter_count && !memory->failed; p++) {
        const parameter which = problem->parameters[p];
        if (which.kind != PARAMETER_COEF)
            continue;
        const int32_t i = which.index, entry = find_entry(file, i, which.column);
        const int32_t place =
            entry < 0 ? a->start[i + 1] - added[i]-- : a->start[i] + entry - file->start[i];
        a->index[place] = which.column;
        a->tag[place] = problem->map.direct[p];
    }
}

static void map_parameter(dipol_problem *problem, size_t p)
{
    parameter_map *map = &problem->map;
    row_table *rows = &problem->rows;
    const parameter which = problem->parameters[p];
    const int field = field_of(which.kind);
    map->node[p] = FIRST_FREE_NODE + (int32_t)p;
    if (which.kind == PARAMETER_RHS) { /* that side is then at 0, and the parameter is the shift */
        map->base_shifts[which.index] = (difference){map->node[p], NODE_ZERO, 1};
        rows->nominal_shift[which.index] = problem->nominal[p];
        rows->lower[which.index] -= problem->nominal[p];
        rows->upper[which.index] -= problem->nominal[p];
    } else if (field >= 0) {
        map->rules[map->rule_count++] =
            (column_rule){.action = RULE_SET,
                          .field = field,
                          .column = which.index,
                          .direct = map->direct[p],
                          .least = -INFINITY,
                          .most = INFINITY,
                          .factor = field == FIELD_COST ? problem->sense : 1};
    }
}

static dipol_status build(dipol_problem *problem, dipol_error *error)
{
    static const row_family *const families[] = {&lp_rows};
    const lp_spec *lp = problem->spec;
    const size_t m = lp->row_names.count, n = lp->columns.count;
    arena *memory = &problem->built;
    problem->columns = lp->columns;
    problem->rows = (row_table){.count = m,
                                .lower = COPY(memory, double, lp->row_lower, m),
                                .upper = COPY(memory, double, lp->row_upper, m),
                                .nominal_shift = NEW(memory, double, m),
                                .is_explicit = true};
    problem->row_families = families;
    problem->row_family_count = COUNT_OF(families);
    problem->results = (result_layout){.primal_count = n, .price_count = m, .unit = 1};
    problem->tolerance = LP_TOLERANCE;
    problem->map.base_shifts = NEW(memory, difference, m);
    problem->map.rules = NEW(memory, column_rule, problem->parameter_count);
    problem->map.node_count = FIRST_FREE_NODE + problem->parameter_count;
    build_matrix(problem);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t p = 0; p < problem->parameter_count; p++)
        map_parameter(problem, p);
    for (size_t i = 0; i < m; i++) {
        const double overlap = lp->row_lower[i] - lp->row_upper[i];
        problem->rows.crossed |= overlap > 0;
    }
    return DIPOL_OK;
}

static int entry_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size)
{
    const lp_spec *lp = problem->spec;
    const char *const *rows = lp->row_names.names, *const *columns = lp->column_names.names;
    if (list != DIPOL_PARAMETERS)
        return snprintf(buffer, size, "%s", (list == DIPOL_PRIMAL ? columns : rows)[index]);
    const parameter which = problem->parameters[index];
    if (which.kind == PARAMETER_COEF)
        return snprintf(buffer, size, "coef:%s:%s", rows[which.index], columns[which.column]);
    return snprintf(buffer, size, "%s:%s", traits_of[which.kind].word,
                    (which.kind == PARAMETER_RHS ? rows : columns)[which.index]);
}

static void describe_crossing(const dipol_problem *problem, size_t entry, char *buffer, size_t size)
{
    const lp_spec *lp = problem->spec;
    snprintf(buffer, size, "column \"%.200s\" has its lower limit above its upper one",
             lp->column_names.names[entry]);
}

const problem_kind lp_kind = {
    .name = "lp",
    .row_label = "Rows",
    .has_ending = lp_file_has_ending,
    .read = read_file,
    .load = lp_load,
    .save = lp_save,
    .candidates = candidates,
    .parse = parse,
    .nominal = nominal,
    .build = build,
    .entry_name = entry_name,
    .describe_crossing = describe_crossing,
    .flows = lp_flows,
    .prices = lp_prices,
    .differentiate_rows = lp_differentiate_rows,
};

/* What a linear program's parameters mean, and how its rows are evaluated. */
#include "problem/lp.h"

#include "problem/source.h"
#include "problem/sparse.h"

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
        status = lp_build(problem, &file, path, error);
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
    return kind == VARY_COST    ? FIELD_COST
           : kind == VARY_LOWER ? FIELD_LOWER
           : kind == VARY_UPPER ? FIELD_UPPER
                                : -1;
}

static double nominal(const dipol_problem *problem, parameter which)
{
    const lp_detail *lp = problem->detail;
    const size_t index = (size_t)which.index;
    const int field = field_of(which.kind);
    if (which.kind == VARY_COEF && index < problem->rows &&
        (size_t)which.column < problem->columns) {
        const int32_t entry = find_entry(&lp->by_row, which.index, which.column);
        return entry < 0 ? 0 : lp->by_row.value[entry];
    }
    if (which.kind == VARY_RHS && index < problem->rows && which.column == 0) {
        const double side = (lp->rhs_is_lower[index] ? lp->row_lower : lp->row_upper)[index];
        return isinf(side) ? NAN : side;
    }
    if (field >= 0 && index < problem->columns && which.column == 0)
        return (field == FIELD_COST ? problem->sense : 1) * problem->field[field][index];
    return NAN;
}

static size_t candidates(const dipol_problem *problem, int kind, parameter *out)
{
    const sparse *a = &((const lp_detail *)problem->detail)->by_row;
    const bool coefficients = kind == VARY_COEF;
    size_t count = 0;
    for (size_t i = 0; i < (coefficients || kind == VARY_RHS ? a->rows : problem->columns); i++)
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
    const lp_detail *lp = problem->detail;
    size_t readings = 0;
    bool row_known = false;
    for (const char *colon = strchr(rest, ':'); colon; colon = strchr(colon + 1, ':')) {
        char row_name[1024];
        snprintf(row_name, sizeof row_name, "%.*s", (int)(colon - rest), rest);
        const int32_t row = name_list_find(&lp->row_names, row_name);
        const int32_t column = name_list_find(&lp->column_names, colon + 1);
        row_known |= row >= 0;
        if (row >= 0 && column >= 0 && ++readings)
            *found = (parameter){VARY_COEF, row, column};
    }
    if (readings == 1)
        return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names %s of %s", name,
                readings    ? "more than one coefficient"
                : row_known ? "no column"
                            : "no row",
                problem->name);
}

static dipol_status parse(const dipol_problem *problem, const char *name, parameter *found,
                          dipol_error *error)
{
    const lp_detail *lp = problem->detail;
    *found = (parameter){0};
    const char *rest = parameter_split(name, &found->kind);
    if (rest && found->kind == VARY_COEF)
        return parse_coefficient(problem, name, rest, found, error);
    if (!rest || (found->kind != VARY_RHS && field_of(found->kind) < 0))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "column \"%.200s\" is not a parameter of %s: use rhs:ROW, cost:COL, lower:COL, "
                    "upper:COL or coef:ROW:COL",
                    name, problem->name);
    const bool row = found->kind == VARY_RHS;
    found->index = name_list_find(row ? &lp->row_names : &lp->column_names, rest);
    if (found->index < 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names no %s of %s", name,
                    row ? "row" : "column", problem->name);
    if (isnan(nominal(problem, *found)))
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" names a row with no finite side",
                    name);
    return DIPOL_OK;
}

/* The file's matrix, with a source for each coefficient that varies and room for the new ones. */
static void wire_matrix(dipol_problem *problem)
{
    const sparse *file = &((const lp_detail *)problem->detail)->by_row;
    arena *memory = &problem->wired;
    int32_t *added = NEW(memory, int32_t, problem->rows);
    size_t varying = 0;
    for (size_t p = 0; p < problem->parameter_count && added; p++) {
        const parameter which = problem->parameters[p];
        varying += which.kind == VARY_COEF;
        if (which.kind == VARY_COEF && find_entry(file, which.index, which.column) < 0)
            added[which.index]++;
    }
    problem->matrix = *file;
    if (varying == 0)
        return;
    sparse *a = &problem->matrix;
    *a = sparse_allocate(memory, file->rows, sparse_entries(file) + varying, true);
    for (size_t i = 0; i < file->rows && !memory->failed; i++) {
        int32_t place = a->start[i];
        for (int32_t e = file->start[i]; e < file->start[i + 1]; e++, place++) {
            a->index[place] = file->index[e];
            a->value[place] = file->value[e];
            a->source[place] = -1;
        }
        a->start[i + 1] = place + added[i];
    }
    for (size_t p = 0; p < problem->parameter_count && !memory->failed; p++) {
        const parameter which = problem->parameters[p];
        if (which.kind != VARY_COEF)
            continue;
        const int32_t i = which.index, entry = find_entry(file, i, which.column);
        const int32_t place =
            entry < 0 ? a->start[i + 1] - added[i]-- : a->start[i] + entry - file->start[i];
        a->index[place] = which.column;
        a->source[place] = problem->raw[p];
    }
}

/* A row whose right-hand side varies has that side at 0, and the parameter as its shift. */
static void wire(dipol_problem *problem)
{
    const lp_detail *lp = problem->detail;
    arena *memory = &problem->wired;
    problem->row_lower = COPY(memory, double, lp->row_lower, problem->rows);
    problem->row_upper = COPY(memory, double, lp->row_upper, problem->rows);
    problem->nominal_shift = NEW(memory, double, problem->rows);
    problem->shift_taps = NEW(memory, tap, problem->rows);
    problem->bindings = NEW(memory, binding, problem->parameter_count);
    problem->node_count = FIRST_FREE_NODE + problem->parameter_count;
    wire_matrix(problem);
    for (size_t p = 0; p < problem->parameter_count && !memory->failed; p++) {
        const parameter which = problem->parameters[p];
        const int field = field_of(which.kind);
        problem->node[p] = FIRST_FREE_NODE + (int32_t)p;
        if (which.kind == VARY_RHS) {
            problem->shift_taps[which.index] = (tap){problem->node[p], NODE_ZERO, 1};
            problem->nominal_shift[which.index] = problem->nominal[p];
            problem->row_lower[which.index] -= problem->nominal[p];
            problem->row_upper[which.index] -= problem->nominal[p];
        } else if (field >= 0) {
            problem->bindings[problem->binding_count++] =
                (binding){field,     which.index, problem->raw[p],
                          -INFINITY, INFINITY,    field == FIELD_COST ? problem->sense : 1,
                          0};
        }
    }
}

static int entry_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size)
{
    const lp_detail *lp = problem->detail;
    const char *const *rows = lp->row_names.names, *const *columns = lp->column_names.names;
    if (list != DIPOL_PARAMETERS)
        return snprintf(buffer, size, "%s", (list == DIPOL_PRIMAL ? columns : rows)[index]);
    const parameter which = problem->parameters[index];
    if (which.kind == VARY_COEF)
        return snprintf(buffer, size, "coef:%s:%s", rows[which.index], columns[which.column]);
    return snprintf(buffer, size, "%s:%s", vary_words[which.kind],
                    (which.kind == VARY_RHS ? rows : columns)[which.index]);
}

/* A row's size is the largest of its right-hand side, the sum of its terms' magnitudes, and the
 * term of a column at 1 or, if that is smaller, at its finite limit. */
static void row_activities(const dipol_problem *problem, const scenario_group *group,
                           const double *x, activities *out)
{
    const sparse *a = &problem->matrix;
    double size[GROUP];
    problem_scatter(problem, group, &problem->circuit.prelude, out->nodes, size);
    problem->kernels->read_taps(problem->shift_taps, a->rows, out->nodes, out->values, GROUP);
    for (size_t p = 0; p < problem->parameter_count && a->source; p++)
        if (problem->raw[p] >= 0)
            memcpy(out->spare + (size_t)problem->raw[p] * GROUP,
                   out->nodes + (size_t)problem->node[p] * GROUP, GROUP * sizeof(double));
    for (size_t i = 0; i < a->rows; i++) {
        double sum[GROUP] = {0}, terms[GROUP] = {0}, floor = 0;
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const size_t j = (size_t)a->index[e];
            const double *own =
                a->source && a->source[e] >= 0 ? out->spare + (size_t)a->source[e] * GROUP : NULL;
            const double reach =
                MAX(fabs(problem->field[FIELD_LOWER][j]), fabs(problem->field[FIELD_UPPER][j]));
            floor = MAX(floor, fabs(a->value[e]) * MIN(reach, 1));
            for (size_t lane = 0; lane < GROUP; lane++) {
                const double term = (own ? own[lane] : a->value[e]) * x[j * GROUP + lane];
                sum[lane] += term;
                terms[lane] += fabs(term);
            }
        }
        for (size_t lane = 0; lane < GROUP; lane++) {
            const double shift = out->values[i * GROUP + lane];
            out->sizes[i * GROUP + lane] = MAX(MAX(terms[lane], fabs(shift)), floor);
            out->values[i * GROUP + lane] = sum[lane] - shift;
        }
    }
    out->outside_count = problem->kernels->find_outside(
        out->values, problem->row_lower, problem->row_upper, a->rows, 0, out->outside);
}

static void prices(const dipol_problem *problem, const int32_t *rows, size_t count, const double *y,
                   size_t stride, double *nodes, double *const *out)
{
    (void)nodes;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!out[lane])
            continue;
        memset(out[lane], 0, problem->rows * sizeof(double));
        for (size_t i = 0; i < count; i++)
            out[lane][rows[i]] += problem->sense * y[i * stride + lane];
    }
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
    .wire = wire,
    .entry_name = entry_name,
    .activities = row_activities,
    .prices = prices,
};

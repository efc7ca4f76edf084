/* The served bound with every matrix written out, for runtimes that have no sparse factor. */
#include "proxy/model.h"

#include "program/sparse.h"
#include "verify/lagrangian.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* Exporters' formats end at 2 GB, and hold some matrices in two precisions. */
#define MOST_MATRIX_BYTES 1e9

typedef struct exporter {
    const dipol_model *model;
    tensors *file;
    tile scenarios;
    lagrangian evaluator;
    double *units; /* [GROUP][parameters] */
    double *y;     /* [rows][TILE] */
} exporter;

static void put_row(tensors *file, const char *name, size_t count, const double *values)
{
    tensors_put(file, name, TENSOR_F64, 1, count, values);
}

/* The shifts of unit scenarios with NODE_ONE at 0, and of no scenario with it at 1. */
static void export_shifts(exporter *self)
{
    const row_set *kept = self->model->kept;
    const dipol_problem *problem = kept->problem;
    const size_t k = kept->count, width = problem->parameter_count;
    double *matrix = tensors_reserve(self->file, "export.shift_matrix", TENSOR_F64, k, width);
    double *offset = tensors_reserve(self->file, "export.shift_offset", TENSOR_F64, 1, k);
    double *nodes = self->scenarios.nodes, size[GROUP];
    scenario_rows rows = {.type = DIPOL_FLOAT64};
    for (size_t first = 0; matrix && offset && first <= width; first += GROUP) {
        memset(self->units, 0, GROUP * width * sizeof *self->units);
        memset(nodes, 0, kept->shifts.map.node_count * GROUP * sizeof *nodes);
        for (size_t lane = 0, p = first; lane < GROUP; lane++, p++) {
            rows.rows[lane] = self->units + lane * width;
            if (p < width)
                self->units[lane * width + p] = 1;
        }
        const scenario_group group = rows_group(&rows, 0);
        shift_plan_load(&kept->shifts, problem->kernels, &group, nodes, size);
        for (size_t lane = 0; lane < GROUP; lane++)
            nodes[(size_t)NODE_ONE * GROUP + lane] = first + lane == width;
        shift_plan_run(&kept->shifts, problem->kernels, nodes, (lookahead){0});
        problem->kernels->read_differences(kept->shifts.term_reads, k, nodes, self->y, GROUP);
        for (size_t i = 0; i < k; i++)
            for (size_t lane = 0, p = first; lane < GROUP && p <= width; lane++, p++)
                *(p < width ? matrix + i * width + p : offset + i) = self->y[i * GROUP + lane];
    }
}

/* The tile is still empty, so the entries that vary come out as 0. */
static void export_matrix(exporter *self)
{
    const row_set *kept = self->model->kept;
    const size_t k = kept->count, n = kept->problem->columns.count;
    double *matrix = tensors_reserve(self->file, "export.matrix", TENSOR_F64, k, n);
    for (size_t first = 0; matrix && first < k; first += TILE) {
        for (size_t at = 0; at < k * TILE; at++)
            self->y[at] = at / TILE == first + at % TILE;
        row_set_transposed64(kept, tile_direct(&self->scenarios), self->y, self->evaluator.scratch,
                             self->evaluator.aty);
        for (size_t i = first; i < MIN(k, first + TILE); i++)
            for (size_t j = 0; j < n; j++)
                matrix[i * n + j] = self->evaluator.aty[j * TILE + i - first];
    }
    const sparse *a = &kept->by_row;
    size_t count = 0;
    for (size_t e = 0; a->tag && e < sparse_entries(a); e++)
        count += a->tag[e] >= 0;
    int32_t *entry = tensors_reserve(self->file, "export.varying_entries", TENSOR_I32, count, 3);
    for (size_t i = 0; entry && a->tag && i < k; i++)
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->tag[e] >= 0) {
                memcpy(entry, (int32_t[]){(int32_t)i, a->index[e], a->tag[e]}, 3 * sizeof *entry);
                entry += 3;
            }
}

/* The other rules of an export only restore what is written. */
static void export_bindings(const parameter_map *map, tensors *file)
{
    size_t count = 0;
    for (size_t b = 0; b < map->rule_count; b++)
        count += map->rules[b].action == RULE_SET;
    double *row = tensors_reserve(file, "export.bindings", TENSOR_F64, count, 7);
    for (size_t b = 0; row && b < map->rule_count; b++) {
        const column_rule r = map->rules[b];
        const double values[] = {r.field, r.column, r.direct, r.least, r.most, r.factor, r.offset};
        if (r.action != RULE_SET)
            continue;
        memcpy(row, values, sizeof values);
        row += COUNT_OF(values);
    }
}

static void export_columns(const dipol_model *model, tensors *file)
{
    const dipol_problem *problem = model->problem;
    const size_t n = problem->columns.count;
    put_row(file, "export.cost", n, problem->columns.field[FIELD_COST]);
    put_row(file, "export.lower", n, problem->columns.field[FIELD_LOWER]);
    put_row(file, "export.upper", n, problem->columns.field[FIELD_UPPER]);
    put_row(file, "export.curvature", problem->columns.field[FIELD_CURVATURE] ? n : 0,
            problem->columns.field[FIELD_CURVATURE]);
    tensors_put(file, "export.open", TENSOR_U8, 1, n, problem->limits.open);
    tensors_put(file, "export.unbounded", TENSOR_U8, 1, n, problem->limits.unbounded);
    export_bindings(&problem->map, file);
    int32_t *pair = tensors_reserve(file, "export.derivations", TENSOR_I32,
                                    problem->limits.derivation_count, 2);
    for (size_t d = 0; pair && d < problem->limits.derivation_count; d++) {
        pair[2 * d] = row_set_place(model->kept, (row_id)problem->limits.derivations[d].row);
        pair[2 * d + 1] = problem->limits.derivations[d].sign;
    }
    int32_t *direct =
        tensors_reserve(file, "export.raw", TENSOR_I32, 1, model->kept->record.direct_count);
    for (size_t p = 0, next = problem->map.direct_count; direct && p < problem->parameter_count;
         p++)
        if (problem->map.direct[p] >= 0 || model->design.all_rows)
            direct[problem->map.direct[p] >= 0 ? (size_t)problem->map.direct[p] : next++] =
                (int32_t)p;
}

/* What verify/tile_amendments.h needs. An export has no statuses and no scales. */
static void export_amendments(const dipol_problem *problem, tensors *file)
{
    const parameter_map *map = &problem->map;
    put_row(file, "export.crossing_tolerance", 1, &problem->limits.crossing_tolerance);
    double *row = tensors_reserve(file, "export.standby", TENSOR_F64, map->standby_count, 4);
    for (size_t s = 0; row && s < map->standby_count; s++) {
        const standby_rule r = map->standby[s];
        const double values[] = {map->direct[r.limit], (double)r.first_column, (double)r.columns,
                                 r.constant};
        memcpy(row + s * COUNT_OF(values), values, sizeof values);
    }
}

static void export_rows(const exporter *self)
{
    const dipol_model *model = self->model;
    const dipol_problem *problem = model->problem;
    const row_set *kept = model->kept;
    const size_t count = kept->form == ROWS_SPARSE ? 0 : kept->count;
    const double scalars[] = {problem->sense,           problem->columns.offset,
                              self->evaluator.rounding, problem->shift_error,
                              problem->map.fixed_size,  problem->rows.crossed};
    put_row(self->file, "export.scalars", COUNT_OF(scalars), scalars);
    put_row(self->file, "export.row_lower", kept->count, kept->lower);
    put_row(self->file, "export.row_upper", kept->count, kept->upper);
    double *constants =
        tensors_reserve(self->file, "export.pool_constant", TENSOR_F64, 1, model->pool.count);
    for (size_t v = 0; constants && v < model->pool.count; v++)
        constants[v] = problem->columns.offset + model->pool.constant[v];
    double *errors = tensors_reserve(self->file, "export.row_errors", TENSOR_F64, count, 2);
    for (size_t i = 0; errors && i < count; i++) {
        errors[2 * i] = kept->rows[i]->largest;
        errors[2 * i + 1] = kept->rows[i]->error;
    }
}

dipol_status model_export(const dipol_model *model, tensors *file, dipol_error *error)
{
    const dipol_problem *problem = model->problem;
    const size_t k = model->kept->count, width = problem->parameter_count;
    if (problem->links.horizon)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "this model of %s cannot be exported: an export bounds each step on its own, "
                    "and has no stores, ramps, budgets or horizons",
                    problem->name);
    bool plain = problem->rows.is_explicit || problem->rows.factored;
    for (size_t p = 0; p < width; p++)
        plain &= problem->parameters[p].kind <= PARAMETER_ZONE || parameter_moves_rows(problem, p);
    if (!plain || problem->map.size_gain > SECOND_ORDER * SECOND_ORDER)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "this model of %s cannot be exported: an export has no shedding, spilling, "
            "overloads, DC lines, contingencies, constraints, reserves, ratings, cost scales or "
            "statuses, and no "
            "totals over negative loads",
            problem->name);
    const size_t entries = width + problem->columns.count + width / 2;
    const double bytes = (double)k * (double)entries * sizeof(double);
    if (bytes > MOST_MATRIX_BYTES)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "this model of %s has %zu rows, whose dense matrices would take %.0f MB: too "
                    "many to export. The default preset keeps only the rows that bind",
                    problem->name, k, bytes / 1e6);
    arena scratch = {0};
    exporter self = {.model = model,
                     .file = file,
                     .units = NEW(&scratch, double, GROUP *width),
                     .y = NEW(&scratch, double, k *TILE)};
    tile_create(model->kept, &scratch, &self.scenarios);
    lagrangian_create(&self.scenarios, &scratch, &self.evaluator);
    const bool failed = scratch.failed;
    if (!failed) {
        model_save(model, file);
        export_shifts(&self);
        export_matrix(&self);
        export_columns(model, file);
        export_amendments(problem, file);
        export_rows(&self);
    }
    arena_free(&scratch);
    return failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

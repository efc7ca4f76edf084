/* Checking, copying, saving and loading a linear program's data. */
#include "lp/lp.h"

#include "base/text.h"
#include "program/sparse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int compare_names(const void *left, const void *right)
{
    const char *a = **(const char **const *)left, *b = **(const char **const *)right;
    const int order = strcasecmp(a, b);
    return order ? order : strcmp(a, b);
}

int32_t name_list_find(const name_list *list, const char *name)
{
    size_t first = 0, end = list->count;
    while (first < end) {
        const size_t middle = (first + end) / 2;
        if (strcasecmp(*list->sorted[middle], name) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    for (; end < list->count && strcasecmp(*list->sorted[end], name) == 0; end++)
        if (strcmp(*list->sorted[end], name) == 0)
            return (int32_t)(list->sorted[end] - list->names);
    return end == first + 1 ? (int32_t)(list->sorted[first] - list->names) : -1;
}

static dipol_status copy_names(arena *memory, const char *const *names, size_t count,
                               const char *what, name_list *list, dipol_error *error)
{
    text joined = {0};
    for (size_t i = 0; i < count; i++) {
        if (names && names[i])
            text_printf(&joined, "%s", names[i]);
        else
            text_printf(&joined, "%c%zu", what[0], i);
        text_append(&joined, "", 1);
    }
    *list = (name_list){count, NEW(memory, const char *, count), NEW(memory, const char **, count),
                        COPY(memory, char, joined.data, joined.length), joined.length};
    free(joined.data);
    if (joined.failed || memory->failed)
        return FAIL_MEMORY(error);
    const char *name = list->joined;
    for (size_t i = 0; i < count; i++, name += strlen(name) + 1) {
        list->names[i] = name;
        list->sorted[i] = list->names + i;
    }
    qsort(list->sorted, count, sizeof *list->sorted, compare_names);
    for (size_t i = 1; i < count; i++)
        if (compare_names(list->sorted + i - 1, list->sorted + i) == 0)
            return FAIL(error, DIPOL_ERROR_INPUT, "two %ss are named \"%.200s\"", what,
                        *list->sorted[i]);
    return DIPOL_OK;
}

static dipol_status check_shape(const dipol_lp *lp, dipol_error *error)
{
    if (lp->columns == 0 || lp->columns > INT32_MAX / 4 || lp->rows > INT32_MAX / 4)
        return FAIL(error, DIPOL_ERROR_INPUT, "it has no columns, or too many rows or columns");
    if (!lp->column_start || !lp->cost || !lp->lower || !lp->upper ||
        (lp->rows && (!lp->row_lower || !lp->row_upper)) ||
        (lp->column_start[lp->columns] && (!lp->row_index || !lp->value)))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "an array of the program is NULL");
    for (size_t j = 0; j < lp->columns; j++)
        if (lp->column_start[0] != 0 || lp->column_start[j] > lp->column_start[j + 1])
            return FAIL(error, DIPOL_ERROR_INPUT, "column_start must rise from 0");
    if (!isfinite(lp->offset))
        return FAIL(error, DIPOL_ERROR_INPUT, "the objective's constant is not finite");
    return DIPOL_OK;
}

static dipol_status check_values(const dipol_lp *lp, const lp_spec *detail, dipol_error *error)
{
    for (size_t j = 0; j < lp->columns; j++) {
        const char *name = detail->column_names.names[j];
        if (!isfinite(lp->cost[j]) || !(lp->lower[j] < INFINITY && lp->upper[j] > -INFINITY))
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "column \"%.200s\" has a cost or a limit that no number meets", name);
        for (int32_t e = lp->column_start[j]; e < lp->column_start[j + 1]; e++)
            if ((size_t)lp->row_index[e] >= lp->rows || !isfinite(lp->value[e]))
                return FAIL(error, DIPOL_ERROR_INPUT,
                            "column \"%.200s\" has an entry that is not finite or in no row", name);
    }
    for (size_t i = 0; i < lp->rows; i++)
        if (!(lp->row_lower[i] < INFINITY && lp->row_upper[i] > -INFINITY))
            return FAIL(error, DIPOL_ERROR_INPUT, "row \"%.200s\" has a side that no number meets",
                        detail->row_names.names[i]);
    return DIPOL_OK;
}

static dipol_status copy_matrix(arena *memory, const dipol_lp *lp, lp_spec *detail,
                                dipol_error *error)
{
    const size_t entries = (size_t)lp->column_start[lp->columns];
    detail->by_column =
        (sparse){lp->columns, COPY(memory, int32_t, lp->column_start, lp->columns + 1),
                 COPY(memory, int32_t, lp->row_index, entries),
                 COPY(memory, double, lp->value, entries), NULL};
    if (!memory->failed)
        detail->by_row = sparse_transpose(memory, &detail->by_column, lp->rows);
    if (memory->failed)
        return FAIL_MEMORY(error);
    const sparse *a = &detail->by_row;
    for (size_t i = 0; i < lp->rows; i++)
        for (int32_t e = a->start[i] + 1; e < a->start[i + 1]; e++)
            if (a->index[e] == a->index[e - 1])
                return FAIL(error, DIPOL_ERROR_INPUT,
                            "row \"%.200s\" has two entries in column \"%.200s\"",
                            detail->row_names.names[i], detail->column_names.names[a->index[e]]);
    return DIPOL_OK;
}

static dipol_status build(dipol_problem *problem, const lp_file *file, dipol_error *error)
{
    const dipol_lp *lp = &file->lp;
    arena *memory = &problem->memory;
    TRY(check_shape(lp, error));
    lp_spec *detail = problem->spec = NEW(memory, lp_spec, 1);
    problem->name = problem->names.owner = arena_text(memory, lp->name ? lp->name : "lp");
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(copy_names(memory, lp->row_names, lp->rows, "row", &detail->row_names, error));
    TRY(copy_names(memory, lp->column_names, lp->columns, "column", &detail->column_names, error));
    TRY(check_values(lp, detail, error));
    detail->row_lower = COPY(memory, double, lp->row_lower, lp->rows);
    detail->row_upper = COPY(memory, double, lp->row_upper, lp->rows);
    detail->rhs_is_lower = NEW(memory, uint8_t, lp->rows);
    TRY(copy_matrix(memory, lp, detail, error));

    problem->sense = lp->maximise ? -1 : 1;
    column_table *columns = &detail->columns;
    *columns = (column_table){lp->columns,
                              {NEW(memory, double, lp->columns),
                               COPY(memory, double, lp->lower, lp->columns),
                               COPY(memory, double, lp->upper, lp->columns)},
                              problem->sense * lp->offset,
                              NEW(memory, int32_t, lp->columns),
                              0};
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t j = 0; j < lp->columns; j++) {
        columns->field[FIELD_COST][j] = problem->sense * lp->cost[j];
        columns->owner[j] = (int32_t)j;
    }
    for (size_t i = 0; i < lp->rows; i++)
        detail->rhs_is_lower[i] =
            isinf(lp->row_upper[i]) ||
            (isfinite(lp->row_lower[i]) && file->rhs_is_lower && file->rhs_is_lower[i]);
    return DIPOL_OK;
}

dipol_status lp_from_file(dipol_problem *problem, const lp_file *file, const char *path,
                          dipol_error *error)
{
    const dipol_status status = build(problem, file, error);
    const char *name = file->lp.name ? file->lp.name : "lp";
    if (status != DIPOL_OK)
        error_locate(error, "%s", path ? path : name);
    return status;
}

void lp_save(const dipol_problem *problem, bool essential, tensors *file)
{
    (void)essential;
    const lp_spec *lp = problem->spec;
    const size_t m = lp->row_names.count, n = lp->columns.count,
                 entries = sparse_entries(&lp->by_column);
    const double objective[] = {problem->sense, lp->columns.offset};
    tensors_put(file, "lp.objective", TENSOR_F64, 1, 2, objective);
    tensors_put(file, "lp.cost", TENSOR_F64, 1, n, lp->columns.field[FIELD_COST]);
    tensors_put(file, "lp.lower", TENSOR_F64, 1, n, lp->columns.field[FIELD_LOWER]);
    tensors_put(file, "lp.upper", TENSOR_F64, 1, n, lp->columns.field[FIELD_UPPER]);
    tensors_put(file, "lp.row_lower", TENSOR_F64, 1, m, lp->row_lower);
    tensors_put(file, "lp.row_upper", TENSOR_F64, 1, m, lp->row_upper);
    tensors_put(file, "lp.rhs_is_lower", TENSOR_U8, 1, m, lp->rhs_is_lower);
    tensors_put(file, "lp.column_start", TENSOR_I32, 1, n + 1, lp->by_column.start);
    tensors_put(file, "lp.row_index", TENSOR_I32, 1, entries, lp->by_column.index);
    tensors_put(file, "lp.value", TENSOR_F64, 1, entries, lp->by_column.value);
    tensors_put(file, "lp.row_names", TENSOR_U8, 1, lp->row_names.joined_size,
                lp->row_names.joined);
    tensors_put(file, "lp.column_names", TENSOR_U8, 1, lp->column_names.joined_size,
                lp->column_names.joined);
}

static dipol_status load_names(const tensors *file, const char *key, size_t count, arena *scratch,
                               const char *const **found, dipol_error *error)
{
    tensor joined;
    TRY(tensors_get(file, key, TENSOR_U8, 1, ANY_SIZE, &joined, error));
    const char **names = NEW(scratch, const char *, count);
    if (!names)
        return FAIL_MEMORY(error);
    const char *at = joined.data, *end = at + joined.columns;
    for (size_t i = 0; i < count; i++, at++) {
        names[i] = at;
        at = memchr(at, '\0', (size_t)(end - at));
        if (!at)
            return FAIL(error, DIPOL_ERROR_INPUT, "%s has too few names", key);
    }
    *found = names;
    return DIPOL_OK;
}

static dipol_status load_into(const tensors *file, arena *scratch, lp_file *out, dipol_error *error)
{
    tensor objective, cost, lower, upper, row_lower, row_upper, sides, start, index, value;
    TRY(tensors_get(file, "lp.objective", TENSOR_F64, 1, 2, &objective, error));
    TRY(tensors_get(file, "lp.cost", TENSOR_F64, 1, ANY_SIZE, &cost, error));
    TRY(tensors_get(file, "lp.row_lower", TENSOR_F64, 1, ANY_SIZE, &row_lower, error));
    const size_t m = row_lower.columns, n = cost.columns;
    TRY(tensors_get(file, "lp.lower", TENSOR_F64, 1, n, &lower, error));
    TRY(tensors_get(file, "lp.upper", TENSOR_F64, 1, n, &upper, error));
    TRY(tensors_get(file, "lp.row_upper", TENSOR_F64, 1, m, &row_upper, error));
    TRY(tensors_get(file, "lp.rhs_is_lower", TENSOR_U8, 1, m, &sides, error));
    TRY(tensors_get(file, "lp.column_start", TENSOR_I32, 1, n + 1, &start, error));
    const size_t entries = (uint32_t)((const int32_t *)start.data)[n];
    TRY(tensors_get(file, "lp.row_index", TENSOR_I32, 1, entries, &index, error));
    TRY(tensors_get(file, "lp.value", TENSOR_F64, 1, entries, &value, error));
    const double sense = ((const double *)objective.data)[0] < 0 ? -1 : 1;
    double *signed_cost = COPY(scratch, double, cost.data, n);
    if (!signed_cost)
        return FAIL_MEMORY(error);
    for (size_t j = 0; j < n; j++)
        signed_cost[j] *= sense;
    *out = (lp_file){.lp = {.name = tensors_text(file, "problem.name"),
                            .rows = m,
                            .columns = n,
                            .column_start = start.data,
                            .row_index = index.data,
                            .value = value.data,
                            .cost = signed_cost,
                            .lower = lower.data,
                            .upper = upper.data,
                            .row_lower = row_lower.data,
                            .row_upper = row_upper.data,
                            .offset = sense * ((const double *)objective.data)[1],
                            .maximise = sense < 0},
                     .rhs_is_lower = sides.data};
    TRY(load_names(file, "lp.row_names", m, scratch, &out->lp.row_names, error));
    return load_names(file, "lp.column_names", n, scratch, &out->lp.column_names, error);
}

dipol_status lp_load(dipol_problem *problem, const tensors *file, dipol_error *error)
{
    arena scratch = {0};
    lp_file loaded;
    dipol_status status = load_into(file, &scratch, &loaded, error);
    if (status == DIPOL_OK)
        status = lp_from_file(problem, &loaded, NULL, error);
    arena_free(&scratch);
    return status;
}

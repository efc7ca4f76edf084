/* Reading, assigning and deleting through subscripts. */
#include "formats/matlab/matlab_machine.h"

#include <math.h>

/* The places that one subscript picks, from 0. */
typedef struct picks {
    uint32_t *at; /* [count], or NULL for all in order */
    size_t count;
    size_t reach; /* one past the largest */
} picks;

static size_t pick(const picks *list, size_t i)
{
    return list->at ? list->at[i] : i;
}

static dipol_status resolve(matlab *m, const matlab_value *subscript, size_t extent, picks *out)
{
    if (subscript->kind == MATLAB_COLON) {
        *out = (picks){.count = extent, .reach = extent};
        return DIPOL_OK;
    }
    void *memory = NULL;
    TRY(matlab_scratch(m, matlab_count(subscript) * sizeof(uint32_t), &memory));
    *out = (picks){.at = memory};
    for (size_t k = 0; k < matlab_count(subscript); k++) {
        const double number = matlab_cells(subscript)[matlab_place(subscript, k)];
        if (subscript->logical && number == 0)
            continue;
        if (!(number >= 1) || number != floor(number))
            return REFUSE(m, "the subscript %g is not a positive whole number", number);
        if (number > MATLAB_MAX_CELLS)
            return REFUSE(m, "the subscript %g is past the limit of %d", number, MATLAB_MAX_CELLS);
        const size_t place = subscript->logical ? k : (size_t)number - 1;
        out->at[out->count++] = (uint32_t)place;
        out->reach = MAX(out->reach, place + 1);
    }
    return DIPOL_OK;
}

static dipol_status resolve_within(matlab *m, const matlab_value *subscript, size_t extent,
                                   const char *unit, picks *out)
{
    TRY(resolve(m, subscript, extent, out));
    if (out->reach > extent)
        return REFUSE(m, "there is no %s %zu; the matrix has %zu", unit, out->reach, extent);
    return DIPOL_OK;
}

/* Whether the value or a subscript is not numbers. If so, `out` is the opaque result. */
static bool any_taints(const matlab *m, const matlab_value *value,
                       const matlab_arguments *subscripts, matlab_value *out)
{
    if (matlab_taints(m, value, out))
        return true;
    for (size_t i = 0; i < subscripts->count; i++)
        if (subscripts->at[i].kind != MATLAB_COLON && matlab_taints(m, &subscripts->at[i], out))
            return true;
    return false;
}

static dipol_status check_count(matlab *m, const matlab_arguments *subscripts)
{
    if (subscripts->count != 1 && subscripts->count != 2)
        return REFUSE(m, "a matrix takes one or two subscripts, not %zu", subscripts->count);
    return DIPOL_OK;
}

static dipol_status gather(matlab *m, const matlab_value *value, const picks *rows,
                           const picks *columns, matlab_value *out)
{
    matlab_value result;
    TRY(matlab_new(m, rows->count, columns->count, &result));
    double *cell = matlab_cells(&result);
    for (size_t i = 0; i < rows->count; i++)
        for (size_t j = 0; j < columns->count; j++)
            *cell++ = matlab_cells(value)[pick(rows, i) * value->columns + pick(columns, j)];
    if (value->lines && result.data) {
        void *memory = NULL;
        TRY(matlab_scratch(m, rows->count * sizeof(int), &memory));
        result.lines = memory;
        for (size_t i = 0; i < rows->count; i++)
            result.lines[i] = value->lines[pick(rows, i)];
    }
    result.logical = value->logical;
    *out = result;
    return DIPOL_OK;
}

/* The result has the subscript's shape, but a vector indexed by a vector keeps its direction. */
static dipol_status new_linear_result(matlab *m, const matlab_value *value,
                                      const matlab_value *subscript, size_t count,
                                      matlab_value *out)
{
    if (subscript->kind == MATLAB_COLON)
        return matlab_new(m, count, 1, out);
    size_t rows = subscript->rows, columns = subscript->columns;
    if (subscript->logical && rows == columns && rows <= 1)
        rows = columns = count;
    else if (subscript->logical) {
        columns = rows == 1 ? count : 1;
        rows = rows == 1 ? 1 : count;
    }
    if ((rows == 1 || columns == 1) && (value->rows == 1) != (value->columns == 1))
        return value->rows == 1 ? matlab_new(m, 1, count, out) : matlab_new(m, count, 1, out);
    return matlab_new(m, rows, columns, out);
}

static dipol_status index_linear(matlab *m, matlab_value *value, const matlab_value *subscript)
{
    picks places;
    matlab_value result;
    TRY(resolve_within(m, subscript, matlab_count(value), "element", &places));
    TRY(new_linear_result(m, value, subscript, places.count, &result));
    for (size_t k = 0; k < places.count; k++)
        matlab_cells(&result)[matlab_place(&result, k)] =
            matlab_cells(value)[matlab_place(value, pick(&places, k))];
    result.logical = value->logical;
    *value = result;
    return DIPOL_OK;
}

dipol_status matlab_index(matlab *m, matlab_value *value, const matlab_arguments *subscripts)
{
    if (any_taints(m, value, subscripts, value))
        return DIPOL_OK;
    TRY(check_count(m, subscripts));
    if (subscripts->count == 1)
        return index_linear(m, value, &subscripts->at[0]);
    picks rows, columns;
    TRY(resolve_within(m, &subscripts->at[0], value->rows, "row", &rows));
    TRY(resolve_within(m, &subscripts->at[1], value->columns, "column", &columns));
    return gather(m, value, &rows, &columns, value);
}

static dipol_status assign_linear(matlab *m, matlab_value *stored, const matlab_value *subscript,
                                  const matlab_value *value)
{
    picks places;
    TRY(resolve(m, subscript, matlab_count(stored), &places));
    const bool single = matlab_count(value) == 1;
    if (!single && matlab_count(value) != places.count)
        return REFUSE(m, "%zu numbers are assigned to %zu places", matlab_count(value),
                      places.count);
    if (places.reach > matlab_count(stored)) {
        if (stored->rows == 1 || (stored->rows == 0 && stored->columns <= 1))
            TRY(matlab_grow(m, stored, 1, places.reach));
        else if (stored->columns == 1)
            TRY(matlab_grow(m, stored, places.reach, 1));
        else
            return REFUSE(m, "there is no element %zu; the matrix has %zu", places.reach,
                          matlab_count(stored));
    }
    TRY(matlab_spend(m, places.count));
    for (size_t k = 0; k < places.count; k++)
        stored->data[matlab_place(stored, pick(&places, k))] =
            matlab_cells(value)[single ? 0 : matlab_place(value, k)];
    return DIPOL_OK;
}

static bool fits(const matlab_value *value, size_t rows, size_t columns)
{
    if (value->rows == rows && value->columns == columns)
        return true;
    const bool vectors = (rows == 1 || columns == 1) && (value->rows == 1 || value->columns == 1);
    return matlab_count(value) == rows * columns && (vectors || rows * columns == 0);
}

static dipol_status assign_block(matlab *m, matlab_value *stored, const matlab_value at[2],
                                 const matlab_value *value)
{
    picks rows, columns;
    TRY(resolve(m, &at[0], stored->rows, &rows));
    TRY(resolve(m, &at[1], stored->columns, &columns));
    /* In a matrix that has no shape yet, ":" stands for as much as the value needs. */
    if (stored->rows == 0 && stored->columns == 0) {
        if (!rows.at)
            rows.count = rows.reach = columns.count == 1 ? matlab_count(value) : value->rows;
        if (!columns.at)
            columns.count = columns.reach = rows.count == 1 ? matlab_count(value) : value->columns;
    }
    const bool single = matlab_count(value) == 1;
    TRY(matlab_check_shape(m, rows.count, columns.count));
    if (!single && !fits(value, rows.count, columns.count))
        return REFUSE(m, "%zu by %zu numbers are assigned to %zu by %zu places", value->rows,
                      value->columns, rows.count, columns.count);
    TRY(matlab_grow(m, stored, MAX(stored->rows, rows.reach), MAX(stored->columns, columns.reach)));
    TRY(matlab_spend(m, rows.count * (columns.count + 1)));
    const double *cell = matlab_cells(value);
    for (size_t i = 0; i < rows.count; i++) {
        for (size_t j = 0; j < columns.count; j++, cell += !single)
            stored->data[pick(&rows, i) * stored->columns + pick(&columns, j)] = *cell;
        if (!columns.at && value->lines && value->rows == rows.count)
            stored->lines[pick(&rows, i)] = value->lines[i];
    }
    return DIPOL_OK;
}

/* MATLAB and Octave disagree on what other numbers do to a logical matrix. */
static dipol_status check_logical(matlab *m, const matlab_value *value)
{
    for (size_t i = 0; i < matlab_count(value); i++)
        if (matlab_cells(value)[i] != 0 && matlab_cells(value)[i] != 1)
            return REFUSE(m, "a number other than 0 or 1 is assigned to a logical matrix");
    return DIPOL_OK;
}

dipol_status matlab_assign(matlab *m, matlab_value *stored, const matlab_arguments *subscripts,
                           const matlab_value *value)
{
    matlab_value assigned = *value;
    if (any_taints(m, stored, subscripts, &assigned) || matlab_taints(m, value, &assigned))
        return matlab_replace(m, stored, &assigned);
    TRY(check_count(m, subscripts));
    if (stored->logical)
        TRY(check_logical(m, value));
    if (value->lines && value->lines == stored->lines) { /* it borrows from what is to change */
        const picks rows = {.count = value->rows}, columns = {.count = value->columns};
        TRY(gather(m, value, &rows, &columns, &assigned));
    }
    return subscripts->count == 1 ? assign_linear(m, stored, &subscripts->at[0], &assigned)
                                  : assign_block(m, stored, subscripts->at, &assigned);
}

/* The places below `extent` that the subscript does not pick. */
static dipol_status resolve_others(matlab *m, const matlab_value *subscript, size_t extent,
                                   const char *unit, picks *out)
{
    picks gone;
    void *memory = NULL;
    TRY(resolve_within(m, subscript, extent, unit, &gone));
    TRY(matlab_scratch(m, extent * sizeof(uint32_t), &memory));
    *out = (picks){.at = memory};
    for (size_t i = 0; i < gone.count; i++)
        out->at[pick(&gone, i)] = 1;
    for (size_t i = 0; i < extent; i++)
        if (!out->at[i])
            out->at[out->count++] = (uint32_t)i;
    return DIPOL_OK;
}

dipol_status matlab_delete(matlab *m, matlab_value *stored, const matlab_arguments *subscripts)
{
    matlab_value rest;
    if (any_taints(m, stored, subscripts, &rest))
        return matlab_replace(m, stored, &rest);
    TRY(check_count(m, subscripts));
    const matlab_value *at = subscripts->at;
    const bool linear = subscripts->count == 1, by_index = linear && at[0].kind != MATLAB_COLON;
    picks rows = {.count = stored->rows}, columns = {.count = stored->columns};
    if (by_index && stored->rows == 1)
        TRY(resolve_others(m, &at[0], stored->columns, "element", &columns));
    else if (by_index && stored->columns == 1)
        TRY(resolve_others(m, &at[0], stored->rows, "element", &rows));
    else if (!linear && at[1].kind == MATLAB_COLON)
        TRY(resolve_others(m, &at[0], stored->rows, "row", &rows));
    else if (!linear && at[0].kind == MATLAB_COLON)
        TRY(resolve_others(m, &at[1], stored->columns, "column", &columns));
    else
        return REFUSE(m, "only whole rows or columns can be deleted, as in A(3, :) = []");
    TRY(gather(m, stored, &rows, &columns, &rest));
    return matlab_replace(m, stored, &rest);
}

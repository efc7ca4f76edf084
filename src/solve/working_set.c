#include "solve/working_set.h"

#include "problem/sparse.h"

#include <math.h>
#include <string.h>

/* Remembered rows are forgotten at the next reset once they hold this many numbers. */
enum { MOST_REMEMBERED = 1 << 25 };

static bool reserve_columns(working_set *set, size_t slots)
{
    if (slots <= set->capacity)
        return true;
    const size_t n = set->problem->columns, capacity = round_up(slots + slots / 4 + 8, GROUP);
    arena memory = {0};
    double *grown = NEW(&memory, double, n *capacity);
    if (!grown)
        return false;
    for (size_t j = 0; j < n && set->count; j++)
        memcpy(grown + j * capacity, set->by_column + j * set->capacity,
               set->count * sizeof *grown);
    arena_free(&set->column_memory);
    set->column_memory = memory;
    set->by_column = grown;
    set->capacity = capacity;
    return true;
}

static void append(working_set *set, int32_t row, const dense_row *dense)
{
    const size_t slot = set->count++;
    set->rows[slot] = row;
    set->slot_of[row] = (int32_t)slot;
    if (!dense)
        return;
    set->dense[slot] = *dense;
    for (size_t j = 0; j < set->problem->columns; j++)
        set->by_column[j * set->capacity + slot] = dense->values[j];
}

static void transpose_matrix(working_set *set, arena *memory)
{
    sparse numbered = set->problem->matrix;
    numbered.source = NEW(memory, int32_t, sparse_entries(&numbered));
    if (memory->failed)
        return;
    for (size_t e = 0; e < sparse_entries(&numbered); e++)
        numbered.source[e] = (int32_t)e;
    set->transposed = sparse_transpose(memory, &numbered, set->problem->columns);
}

void working_set_create(const row_set *kept, arena *memory, working_set *out)
{
    const dipol_problem *problem = kept->problem;
    const size_t m = problem->rows;
    *out = (working_set){.problem = problem,
                         .kept = kept,
                         .padded_columns = round_up(problem->columns, RATIO_BLOCK),
                         .padded_rows = round_up(m + 1, RATIO_BLOCK),
                         .rows = NEW(memory, int32_t, m),
                         .slot_of = COPY(memory, int32_t, kept->place, m)};
    if (problem->curvature) {
        double *curvature = NEW(memory, double, out->padded_columns);
        if (curvature)
            memcpy(curvature, problem->curvature, problem->columns * sizeof *curvature);
        out->curvature = curvature;
    }
    if (problem->factored) {
        out->dense = NEW(memory, dense_row, m);
        out->list = NEW(memory, const double *, m);
        out->remembered = NEW(memory, dense_row, m);
        memory->failed |= !reserve_columns(out, kept->count);
    } else {
        transpose_matrix(out, memory);
    }
    for (size_t i = 0; i < kept->count && !memory->failed; i++)
        append(out, kept->rows[i], problem->factored ? kept->dense + i : NULL);
}

void working_set_release(working_set *set)
{
    arena_free(&set->column_memory);
    arena_free(&set->row_memory);
}

void working_set_reset(working_set *set)
{
    set->resets += set->count > set->kept->count;
    while (set->count > set->kept->count)
        set->slot_of[set->rows[--set->count]] = -1;
    if (set->remembered_count * set->problem->columns > MOST_REMEMBERED) {
        arena_free(&set->row_memory);
        memset(set->remembered, 0, set->problem->rows * sizeof *set->remembered);
        set->remembered_count = 0;
    }
}

static bool remember(working_set *set, const int32_t *rows, size_t count, double *nodes,
                     double *spare)
{
    const size_t stride = round_up(set->problem->columns, GROUP);
    for (size_t next = 0; next < count;) {
        int32_t batch[GROUP];
        dense_row written[GROUP];
        size_t size = 0;
        for (; next < count && size < GROUP; next++)
            if (!set->remembered[rows[next]].values)
                batch[size++] = rows[next];
        if (size == 0)
            break;
        double *block = NEW(&set->row_memory, double, size *stride);
        if (!block)
            return false;
        for (size_t i = 0; i < size; i++)
            written[i].values = block + i * stride;
        set->problem->kind->dense_rows(set->problem, batch, size, nodes, spare, written);
        for (size_t i = 0; i < size; i++)
            set->remembered[batch[i]] = written[i];
        set->remembered_count += size;
    }
    return true;
}

dipol_status working_set_add(working_set *set, const int32_t *rows, size_t count, double *nodes,
                             double *spare, dipol_error *error)
{
    if (set->dense &&
        !(reserve_columns(set, set->count + count) && remember(set, rows, count, nodes, spare)))
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < count; i++)
        append(set, rows[i], set->dense ? set->remembered + rows[i] : NULL);
    return DIPOL_OK;
}

static double reach_of(const instance *data, size_t column)
{
    return MAX(fabs(data->lower[column]), fabs(data->upper[column]));
}

void instance_measure(instance *self, size_t columns)
{
    double reach_sum = 0, cost_size = 0;
#pragma omp simd reduction(+ : reach_sum, cost_size)
    for (size_t j = 0; j < columns; j++) {
        reach_sum += reach_of(self, j);
        cost_size += fabs(self->cost[j]) * reach_of(self, j);
    }
    self->reach_sum = reach_sum;
    self->cost_size = cost_size;
}

/* A method cannot tell a tiny box from a point, and would leave on a derived limit the price that
 * belongs to its row. The rows imply such limits, so moving them outwards changes no answer. */
static void widen_derived_limits(instance *self, const dipol_problem *problem)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t j = 0; j < problem->columns; j++)
        sum += reach_of(self, j) < INFINITY ? reach_of(self, j) : 0;
    const double narrowest = 1e-6 * MAX(1, sum / (double)problem->columns);
    for (size_t j = 0; j < problem->columns; j++)
        if (self->upper[j] - self->lower[j] < narrowest) {
            self->lower[j] -= problem->derived[j] & FIELD_LOWER ? narrowest : 0;
            self->upper[j] += problem->derived[j] & FIELD_UPPER ? narrowest : 0;
        }
}

static void load_columns(instance *self, const tile *scenarios, size_t lane, bool all)
{
    const dipol_problem *problem = scenarios->set->problem;
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    const lanes64 from[FIELDS] = {columns.cost, columns.lower, columns.upper};
    double *const to[FIELDS] = {self->cost, self->lower, self->upper};
    for (int f = 0; f < FIELDS; f++)
        if (all || from[f].varies)
            lane_copy(from[f], columns.count, lane, to[f]);
    if (problem->derivation_count > 0)
        widen_derived_limits(self, problem);
    instance_measure(self, columns.count);
    const sparse *a = &problem->matrix;
    for (size_t e = 0; a->source && e < sparse_entries(a); e++)
        if (a->source[e] >= 0)
            self->entries[e] = tile_raw(scenarios)[(size_t)a->source[e] * TILE + lane];
}

void instance_create(const working_set *set, const tile *nominal, arena *memory, instance *out)
{
    const sparse *a = &set->problem->matrix;
    const size_t n = set->padded_columns;
    *out = (instance){.cost = NEW(memory, double, n),
                      .lower = NEW(memory, double, n),
                      .upper = NEW(memory, double, n),
                      .entries =
                          a->source ? COPY(memory, double, a->value, sparse_entries(a)) : a->value,
                      .shift = NEW(memory, double, set->padded_rows)};
    if (!memory->failed)
        load_columns(out, nominal, 0, true);
}

void instance_load(instance *self, const tile *scenarios, size_t lane)
{
    if (!problem_has_fixed_columns(scenarios->set->problem))
        load_columns(self, scenarios, lane, false);
    lane_copy((lanes64){scenarios->record, true}, scenarios->set->count, lane, self->shift);
}

void working_set_combine(const working_set *set, const instance *data, const double *start,
                         const int32_t *slots, const double *weights, size_t count, double *out)
{
    const size_t n = round_up(set->problem->columns, GROUP);
    for (size_t i = 0; i < count && set->dense; i++)
        set->list[i] = set->dense[slots[i]].values;
    set->problem->kernels->combine(start, set->list, weights, set->dense ? count : 0, n, out);
    const sparse *a = &set->problem->matrix;
    for (size_t i = 0; i < count && !set->dense; i++) {
        const int32_t row = set->rows[slots[i]], end = a->start[row + 1];
        const double weight = weights[i];
        for (int32_t e = weight == 0 ? end : a->start[row]; e < end; e++)
            out[a->index[e]] += weight * data->entries[e];
    }
}

void working_set_times(const working_set *set, const instance *data, const double *x, double *out)
{
    if (set->dense) {
        for (size_t slot = 0; slot < set->count; slot++)
            set->list[slot] = set->dense[slot].values;
        set->problem->kernels->dots(set->list, set->count, x,
                                    round_up(set->problem->columns, GROUP), out);
        return;
    }
    const sparse *a = &set->problem->matrix;
    for (size_t slot = 0; slot < set->count; slot++) {
        double sum = 0;
        for (int32_t e = a->start[set->rows[slot]]; e < a->start[set->rows[slot] + 1]; e++)
            sum += data->entries[e] * x[a->index[e]];
        out[slot] = sum;
    }
}

const double *working_set_column(const working_set *set, const instance *data, size_t column,
                                 double *buffer)
{
    if (set->dense)
        return set->by_column + column * set->capacity;
    const sparse *a = &set->transposed;
    memset(buffer, 0, round_up(set->count, GROUP) * sizeof *buffer);
    for (int32_t e = a->start[column]; e < a->start[column + 1]; e++)
        if (set->slot_of[a->index[e]] >= 0)
            buffer[set->slot_of[a->index[e]]] = data->entries[a->source[e]];
    return buffer;
}

void working_set_limits(const working_set *set, const instance *data, size_t slot, double *lower,
                        double *upper, double *reach)
{
    const dipol_problem *problem = set->problem;
    const int32_t row = set->rows[slot];
    const sparse *a = &problem->matrix;
    double far = set->dense ? set->dense[slot].largest * data->reach_sum : 0;
    for (int32_t e = set->dense ? 0 : a->start[row]; !set->dense && e < a->start[row + 1]; e++)
        far += fabs(data->entries[e]) * reach_of(data, (size_t)a->index[e]);
    const double low = problem->row_lower[row] + data->shift[slot];
    const double high = problem->row_upper[row] + data->shift[slot];
    *reach = far > 0 ? far : 1;
    *lower = low == -INFINITY ? MIN(-far, high) - 0.01 * *reach : low;
    *upper = high == INFINITY ? MAX(far, low) + 0.01 * *reach : high;
}

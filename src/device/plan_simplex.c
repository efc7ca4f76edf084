/* The pool, and the matrix and the bases that pivots start from. Nothing here is trusted. */
#include "device/plan.h"

#include <math.h>

/* A row is scaled up by at most this. */
#define MOST_SCALE 1000

void upload_pool(device_plan *self)
{
    const row_set *set = self->of.rows;
    const start_pool *from = &self->of.starts;
    device_memory *memory = &self->memory;
    const size_t count = from->pool.count, k = set->count;
    double *y = SCRATCH(memory, double, count *k), *constant = SCRATCH(memory, double, count);
    float *y32 = SCRATCH(memory, float, count *k), *constant32 = SCRATCH(memory, float, count);
    if (memory_failed(memory))
        return;
    for (size_t i = 0; i < from->row_count; i++) {
        const size_t row = (size_t)row_set_place(set, from->ids[i]);
        for (size_t v = 0; v < count; v++) {
            const double price = y[v * k + row] = from->pool.y[v * from->row_count + i];
            y32[v * k + row] = (float)price;
            constant[v] += price == 0 ? 0 : price * (price > 0 ? set->lower : set->upper)[row];
        }
    }
    for (size_t v = 0; v < count; v++)
        constant32[v] = (float)(from->pool.constant[v] + constant[v]);
    self->task.pool =
        (flat_pool){(int)count, UPLOAD(memory, double, y, count *k),
                    UPLOAD(memory, float, y32, count *k), UPLOAD(memory, float, constant32, count)};
}

static bool is_a_limit(const device_plan *self, const written_row *row, size_t reliefs)
{
    bool alone = row->is_singleton && row->sole_column >= 0 && row->slack == NO_ID;
    for (size_t r = 0; r < reliefs && alone; r++)
        alone = fabs(relief_entry(self->of.rows->problem, row, self->reliefs[r])) <= row->error;
    return alone;
}

/* A row with one entry is a limit on its column, unless some vertex has it in its basis. place_of
 * [kept rows] receives each other row's place in the matrix, and else -1. */
static void sort_rows(device_plan *self, int32_t *place_of, int32_t *kept_row)
{
    const row_set *set = self->of.rows;
    const vertex_pool *pool = &self->of.starts.pool;
    flat_simplex *out = &self->task.simplex;
    triplet_list singletons = {0};
    for (size_t v = 0; v < pool->count; v++)
        for (size_t i = 0; i < pool->vertices[v].size; i++) {
            const int32_t row = row_set_place(set, pool->vertices[v].rows[i]);
            if (row >= 0)
                place_of[row] = 1;
        }
    for (size_t i = 0; i < set->count; i++) {
        const written_row *row = set->rows[i];
        if (place_of[i] || !is_a_limit(self, row, (size_t)(out->columns - out->first_relief))) {
            place_of[i] = out->rows;
            kept_row[out->rows++] = (int32_t)i;
            continue;
        }
        place_of[i] = -1;
        add_triplet(&self->memory, &singletons, (size_t)row->sole_column, i,
                    row->values[row->sole_column]);
    }
    out->singletons = upload_triplets(&self->memory, &singletons, set->problem->columns.count);
    out->kept_row = UPLOAD(&self->memory, int32_t, kept_row, out->rows);
    out->most = MIN(out->rows, MOST_BASIS);
}

/* Writes the row's entries, scaled to at most 1, and returns the scale. */
static double write_row(const device_plan *self, size_t i, double *entries)
{
    const row_set *set = self->of.rows;
    const written_row *row = set->rows[i];
    const flat_simplex *a = &self->task.simplex;
    const size_t n = set->problem->columns.count;
    for (size_t j = 0; j < n; j++)
        entries[j] = row->values[j];
    if (set->slacks.of_row[i] >= 0)
        entries[n + (size_t)set->slacks.of_row[i]] = row->slack_sign;
    for (int j = a->first_relief; j < a->columns; j++)
        entries[j] = relief_entry(set->problem, row, self->reliefs[j - a->first_relief]);
    double largest = 1.0 / MOST_SCALE;
    for (int j = 0; j < a->columns; j++)
        largest = MAX(largest, fabs(entries[j]));
    for (int j = 0; j < a->columns; j++)
        entries[j] /= largest;
    return 1 / largest;
}

static void upload_matrix(device_plan *self, const int32_t *kept_row)
{
    device_memory *memory = &self->memory;
    flat_simplex *out = &self->task.simplex;
    const size_t rows = (size_t)out->rows, columns = (size_t)out->columns;
    double *by_row = SCRATCH(memory, double, rows *columns);
    double *by_column = SCRATCH(memory, double, rows *columns);
    double *scale = SCRATCH(memory, double, rows);
    for (size_t r = 0; r < rows && !memory_failed(memory); r++) {
        scale[r] = write_row(self, (size_t)kept_row[r], by_row + r * columns);
        for (size_t j = 0; j < columns; j++)
            by_column[j * rows + r] = by_row[r * columns + j];
    }
    out->by_row = UPLOAD(memory, double, by_row, rows *columns);
    out->by_column = UPLOAD(memory, double, by_column, rows *columns);
    out->scale = UPLOAD(memory, double, scale, rows);
}

/* The place in the matrix of a listed column or a slack, or -1. A start has no relief. */
static int32_t column_place(const row_set *set, column_id column)
{
    for (size_t s = 0; family_of(column) != 0 && s < set->slacks.count; s++)
        if (set->slacks.ids[s] == column)
            return (int32_t)(set->problem->columns.count + s);
    return family_of(column) == 0 ? (int32_t)column : -1;
}

/* places [2][the vertex's size] receives its rows and its columns. */
static flat_vertex list_vertex(const row_set *set, const basis *vertex, const int32_t *place_of,
                               int32_t *places)
{
    flat_vertex out = {0};
    for (size_t i = 0; i < vertex->size; i++) {
        const int32_t row = row_set_place(set, vertex->rows[i]);
        const int32_t column = column_place(set, vertex->columns[i]);
        if (row >= 0)
            places[out.rows++] = place_of[row];
        if (column >= 0)
            places[vertex->size + (size_t)out.columns++] = column;
    }
    return out;
}

static size_t inverse_size(const flat_simplex *a, size_t size)
{
    return MIN(size, (size_t)a->most) * MIN(size, (size_t)a->most);
}

/* Returns how many there are. */
static size_t upload_vertices(device_plan *self, const int32_t *place_of)
{
    const vertex_pool *pool = &self->of.starts.pool;
    device_memory *memory = &self->memory;
    flat_simplex *out = &self->task.simplex;
    size_t place_count = 0, entry_count = 0;
    for (size_t v = 0; v < pool->count; v++) {
        place_count += 2 * pool->vertices[v].size;
        entry_count += inverse_size(out, pool->vertices[v].size);
    }
    const size_t count = MAX(pool->count, 1);
    flat_vertex *vertices = SCRATCH(memory, flat_vertex, count);
    int32_t *places = SCRATCH(memory, int32_t, place_count);
    int32_t *there = RESERVE(memory, int32_t, place_count);
    double *inverse = RESERVE(memory, double, entry_count);
    if (memory_failed(memory))
        return 0;
    for (size_t v = 0, at = 0; v < pool->count; v++) {
        const size_t size = pool->vertices[v].size;
        vertices[v] = list_vertex(self->of.rows, pool->vertices + v, place_of, places + at);
        vertices[v].active = there + at;
        vertices[v].basic = there + at + size;
        vertices[v].inverse = inverse;
        at += 2 * size;
        inverse += inverse_size(out, size);
    }
    queue_copy(memory->queue, TO_DEVICE, there, places, place_count * sizeof *places);
    memory->status = queue_wait(memory->queue, &memory->cause);
    out->vertices = UPLOAD(memory, flat_vertex, vertices, count);
    return count;
}

static void factor_vertices(device_plan *self, size_t count)
{
    enum { MOST_BLOCKS = 256 };
    const work_queue *queue = self->memory.queue;
    device_memory scratch = {.queue = queue};
    batch_task task = self->task;
    task.count = (int)count;
    task.blocks = MIN(task.count, MIN(queue->on->facts.blocks, MOST_BLOCKS));
    task.scratch = RESERVE(&scratch, double, (size_t)task.blocks *simplex_scratch(&task.simplex));
    self->memory.status = device_memory_check(&scratch, &self->memory.cause);
    if (self->memory.status == DIPOL_OK) {
        launch_factor_vertices(queue, &task, (size_t)task.blocks);
        self->memory.status = queue_wait(queue, &self->memory.cause);
    }
    device_memory_free(&scratch);
}

void upload_simplex(device_plan *self)
{
    const row_set *set = self->of.rows;
    const column_table *columns = &set->problem->columns;
    flat_simplex *out = &self->task.simplex;
    out->first_relief = (int)(columns->count + set->slacks.count);
    /* A bound that needs a relief is finished by a solve. */
    out->columns = out->first_relief + (self->of.model ? 0 : self->task.grid.reliefs);
    out->usual_cost = 1;
    for (size_t j = 0; j < columns->count; j++)
        out->usual_cost += fabs(columns->field[FIELD_COST][j]) / (double)columns->count;
    int32_t *place_of = SCRATCH(&self->memory, int32_t, set->count);
    int32_t *kept_row = SCRATCH(&self->memory, int32_t, set->count);
    if (memory_failed(&self->memory))
        return;
    sort_rows(self, place_of, kept_row);
    upload_matrix(self, kept_row);
    const size_t count = upload_vertices(self, place_of);
    if (!memory_failed(&self->memory))
        factor_vertices(self, count);
}

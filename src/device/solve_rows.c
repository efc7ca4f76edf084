#include "device/solve_rows.h"

enum {
    MOST_ROWS = 2048,
    LEAST_GROWTH = 32, /* at most so many rows are added at once, or as many as there are */
    ONE_IN = 64,       /* fewer scenarios that break rows are left to the CPU */
};

start_pool starts_of_model(const dipol_model *model)
{
    return (start_pool){model->kept->count, model->kept->ids, model->pool};
}

dipol_status solve_rows_begin(const dipol_problem *problem, const dipol_model *model,
                              solve_rows *out, dipol_error *error)
{
    if (model && !model->design.all_rows) {
        *out = (solve_rows){.rows = model->kept,
                            .starts = starts_of_model(model),
                            .wants_starts = model->pool.count == 0};
        return DIPOL_OK;
    }
    *out = (solve_rows){.wants_starts = true};
    TRY(row_set_create(problem, NULL, 0, false, &out->own, error));
    out->rows = out->own;
    return DIPOL_OK;
}

void solve_rows_free(solve_rows *self)
{
    row_set_free(self->own);
    arena_free(&self->memory);
    *self = (solve_rows){0};
}

static int most_urgent_first(const void *left, const void *right)
{
    const ranked_id *a = left, *b = right;
    return a->by != b->by ? (a->by < b->by) - (a->by > b->by) : (a->id > b->id) - (a->id < b->id);
}

static dipol_status add_broken_rows(solve_rows *self, const batch *done, arena *scratch,
                                    bool *grown, dipol_error *error)
{
    const row_set *rows = self->rows;
    const size_t branches = (size_t)done->task.grid.branches;
    int32_t *breaches = NEW(scratch, int32_t, branches);
    ranked_id *broken = NEW(scratch, ranked_id, branches);
    row_id *ids = NEW(scratch, row_id, rows->count + branches);
    if (scratch->failed)
        return FAIL_MEMORY(error);
    queue_copy(done->queue, TO_HOST, breaches, done->task.breaches, branches * sizeof *breaches);
    TRY(queue_wait(done->queue, error));
    size_t count = 0;
    for (size_t l = 0; l < branches; l++)
        if (breaches[l] > 0 && row_set_place(rows, row_of_branch(l)) < 0)
            broken[count++] = (ranked_id){breaches[l], row_of_branch(l)};
    if (count == 0)
        return DIPOL_OK;
    qsort(broken, count, sizeof *broken, most_urgent_first);
    count = rows->count + MIN(count, MAX(rows->count, (size_t)LEAST_GROWTH));
    for (size_t i = 0; i < count; i++)
        ids[i] = i < rows->count ? rows->ids[i] : broken[i - rows->count].id;
    row_set *larger = NULL;
    TRY(row_set_create(rows->problem, ids, count, false, &larger, error));
    row_set_free(self->own);
    self->rows = self->own = larger;
    *grown = true;
    return DIPOL_OK;
}

dipol_status solve_rows_grow(solve_rows *self, const batch *done, bool *grown, dipol_error *error)
{
    size_t breaking = 0;
    for (size_t s = 0; s < done->count; s++)
        breaking += (done->found[s].flags & BREAKS_ROWS) != 0;
    *grown = false;
    if (breaking * ONE_IN <= done->count || self->rows->count >= MOST_ROWS)
        return DIPOL_OK;
    arena scratch = {0};
    const dipol_status status = add_broken_rows(self, done, &scratch, grown, error);
    arena_free(&scratch);
    return status;
}

/* `places` is a row of batch_task.bases. Failure shows in `memory`. */
static basis basis_from(const row_set *rows, const int32_t *places, size_t most, arena *memory)
{
    const size_t size = (size_t)places[0];
    const basis out = {size, NEW(memory, row_id, size), NEW(memory, column_id, size)};
    for (size_t i = 0; i < size && !memory->failed; i++) {
        out.rows[i] = rows->ids[places[1 + i]];
        out.columns[i] = (column_id)places[1 + most + i];
    }
    return out;
}

/* A vertex's constant is the columns' terms of L(y): its bound, less the offset and the rows'. */
static dipol_status take_starts(solve_rows *self, const batch *done, arena *scratch,
                                dipol_error *error)
{
    const row_set *rows = self->rows;
    const size_t k = rows->count, count = done->count, most = (size_t)done->task.simplex.most;
    const size_t width = 1 + 2 * most, record = rows->record.size;
    arena *memory = &self->memory;
    int32_t *bases = NEW(scratch, int32_t, count * width);
    double *records = NEW(scratch, double, count *record), *y = NEW(scratch, double, count *k);
    start_pool starts = {k, COPY(memory, row_id, rows->ids, k),
                         .pool = {.y = NEW(memory, double, count *k),
                                  .vertices = NEW(memory, basis, count),
                                  .constant = NEW(memory, double, count)}};
    if (scratch->failed || memory->failed)
        return FAIL_MEMORY(error);
    queue_copy(done->queue, TO_HOST, bases, done->task.bases, count * width * sizeof *bases);
    queue_copy(done->queue, TO_HOST, records, done->task.record, count * record * sizeof *records);
    queue_copy(done->queue, TO_HOST, y, done->task.y, count * k * sizeof *y);
    TRY(queue_wait(done->queue, error));
    for (size_t s = 0; s < count; s++) {
        const scenario_state *state = done->found + s;
        if (state->flags & (FOR_THE_CPU | HAS_RAY) || state->uses_relief)
            continue;
        const size_t v = starts.pool.count++;
        starts.pool.vertices[v] = basis_from(rows, bases + s * width, most, memory);
        starts.pool.constant[v] = state->bound - state->offset;
        for (size_t i = 0; i < k; i++) {
            const double price = starts.pool.y[v * k + i] = y[s * k + i];
            const double side = (price > 0 ? rows->lower : rows->upper)[i];
            starts.pool.constant[v] -= price == 0 ? 0 : price * (side + records[s * record + i]);
        }
    }
    if (memory->failed)
        return FAIL_MEMORY(error);
    self->starts = starts;
    self->wants_starts = false;
    return DIPOL_OK;
}

dipol_status solve_rows_take_starts(solve_rows *self, const batch *done, dipol_error *error)
{
    arena scratch = {0};
    const dipol_status status = take_starts(self, done, &scratch, error);
    arena_free(&scratch);
    if (status != DIPOL_OK)
        arena_free(&self->memory);
    return status;
}

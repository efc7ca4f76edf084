#include "proxy/pivot_pool.h"

#include "base/threads.h"

#include <math.h>
#include <string.h>

/* The vertices' inverses may have this many entries in all. */
#define MOST_INVERSE_ENTRIES 4e7
/* A row is scaled up by at most this; a soft one by less, since its slack's entry grows too. */
#define MOST_SCALE 1000.0F
#define MOST_SOFT_SCALE 20.0F
/* An overload is boxed at this many times its row's limit. */
#define OVERLOAD_BOX 10

static size_t first_slack(const row_set *kept)
{
    return round_up(kept->problem->columns.count, PAD);
}

static size_t padded_columns(const dipol_model *model)
{
    return first_slack(model->kept) + round_up(model->kept->slacks.count, PAD);
}

bool pivot_pool_suits(const dipol_model *model)
{
    const row_set *kept = model->kept;
    double entries = 0;
    for (size_t v = 0; v < model->pool.count; v++)
        entries +=
            (double)(model->pool.vertices[v].size * round_up(model->pool.vertices[v].size, PAD));
    const size_t rows = round_up(kept->count + 1, PAD);
    return model->pool.count > 0 && kept->form == ROWS_DENSE &&
           !problem_is_quadratic(model->problem) && entries <= MOST_INVERSE_ENTRIES &&
           MAX(padded_columns(model), rows) + rows <= MOST_SIMPLEX32_VARIABLES;
}

void simplex32_state_create(const pivot_pool *pool, arena *memory, simplex32_state *out)
{
    const size_t rows = pool->a.rows, stride = (rows + PAD) | PAD;
    const size_t variables = pool->a.columns + stride;
    *out = (simplex32_state){.a = pool->a,
                             .cost = pool->folded[FIELD_COST],
                             .lower = pool->folded[FIELD_LOWER],
                             .upper = pool->folded[FIELD_UPPER],
                             .stride = stride,
                             .active = NEW(memory, int32_t, stride),
                             .basic = NEW(memory, int32_t, stride),
                             .used = NEW(memory, int32_t, stride),
                             .places = NEW(memory, int32_t, stride),
                             .row_lower = COPY(memory, float, pool->row_lower, rows),
                             .row_upper = COPY(memory, float, pool->row_upper, rows),
                             .inverse = NEW(memory, float, (rows + 1) * stride)};
    float **over_rows[] = {&out->partial, &out->activity, &out->x, &out->rho, &out->direction};
    float **over_variables[] = {&out->z, &out->room, &out->alpha, &out->ratios, &out->minima};
    for (size_t i = 0; i < COUNT_OF(over_rows); i++)
        *over_rows[i] = NEW(memory, float, stride + PAD);
    for (size_t i = 0; i < COUNT_OF(over_variables); i++)
        *over_variables[i] = NEW(memory, float, variables);
}

static int32_t slack_column(const row_set *kept, size_t row)
{
    const int32_t slack = kept->slacks.of_row[row];
    return slack < 0 ? -1 : (int32_t)first_slack(kept) + slack;
}

/* A row that some vertex has in its basis stays a row. place_of [kept rows] receives each row's
 * place in the matrix, or -1. */
static void sort_rows(pivot_pool *self, int32_t *place_of)
{
    const row_set *kept = self->model->kept;
    const vertex_pool *pool = &self->model->pool;
    for (const basis *vertex = pool->vertices; vertex < pool->vertices + pool->count; vertex++)
        for (size_t i = 0; i < vertex->size; i++) {
            const int32_t row = row_set_place(kept, vertex->rows[i]);
            if (row >= 0)
                place_of[row] = 1;
        }
    for (size_t i = 0; i < kept->count; i++) {
        const written_row *row = kept->rows[i];
        const bool on_slack = row->sole_column < 0;
        const int32_t column = on_slack ? slack_column(kept, i) : row->sole_column;
        if (row->is_singleton && column >= 0 && !place_of[i]) {
            const double entry = on_slack ? row->slack_sign : row->values[column];
            bool repeats = false;
            for (size_t other = 0; other < self->singleton_count; other++)
                repeats |= self->singletons[other].column == column;
            self->singletons[self->singleton_count++] =
                (simplex32_singleton){(int32_t)i, column, (float)(1 / entry), repeats};
            place_of[i] = -1;
        } else {
            place_of[i] = (int32_t)self->row_count;
            self->kept_row[self->row_count++] = (int32_t)i;
        }
    }
}

static bool is_named(const int32_t *slack_of, size_t rows, int32_t slack)
{
    for (size_t r = 0; r < rows; r++)
        if (slack_of[r] == slack)
            return true;
    return false;
}

static void write_matrix(pivot_pool *self, arena *memory)
{
    const row_set *kept = self->model->kept;
    const size_t n = kept->problem->columns.count;
    const size_t rows = round_up(self->row_count, PAD), columns = padded_columns(self->model);
    float *by_row = NEW(memory, float, rows *columns),
          *by_column = NEW(memory, float, rows *columns);
    int32_t *slack_of = NEW(memory, int32_t, rows);
    bool *is_lone = NEW(memory, bool, columns);
    self->a =
        (simplex32_matrix){rows, columns, by_row, by_column, first_slack(kept), slack_of, is_lone};
    self->row_lower = NEW(memory, float, rows);
    self->row_upper = NEW(memory, float, rows);
    for (size_t r = 0; r < self->row_count && !memory->failed; r++) {
        const size_t i = (size_t)self->kept_row[r];
        const float *entries = kept->dense32 + i * kept->stride;
        float largest = 1 / (slack_column(kept, i) < 0 ? MOST_SCALE : MOST_SOFT_SCALE);
        for (size_t j = 0; j < n; j++)
            largest = MAX(largest, fabsf(entries[j]));
        const float scale = self->scale[r] = 1 / largest;
        for (size_t j = 0; j < n; j++)
            by_row[r * columns + j] = scale * entries[j];
        slack_of[r] = slack_column(kept, i);
        if (slack_of[r] >= 0) {
            by_row[r * columns + (size_t)slack_of[r]] = scale * (float)kept->rows[i]->slack_sign;
            is_lone[slack_of[r]] = !is_named(slack_of, r, slack_of[r]);
        }
        const double lower = kept->lower[i], upper = kept->upper[i];
        self->row_lower[r] = scale * (float)(isinf(lower) ? MIN(upper, 0) - SIMPLEX32_FAR : lower);
        self->row_upper[r] = scale * (float)(isinf(upper) ? MAX(lower, 0) + SIMPLEX32_FAR : upper);
    }
    if (!memory->failed)
        kept->problem->kernels->transpose(by_row, rows, columns, by_column, rows);
}

static void write_columns(pivot_pool *self, arena *memory)
{
    const row_set *kept = self->model->kept;
    const size_t n = kept->problem->columns.count;
    for (int f = 0; f < FIELD_CURVATURE; f++) {
        float *field = self->field[f] = NEW(memory, float, self->a.columns);
        for (size_t j = 0; field && j < n; j++) {
            const double value = kept->problem->columns.field[f][j];
            field[j] =
                (float)(f == FIELD_COST ? value : MIN(MAX(value, -SIMPLEX32_FAR), SIMPLEX32_FAR));
        }
    }
    for (size_t j = 0; j < n && !memory->failed; j++)
        self->usual_cost += fabsf(self->field[FIELD_COST][j]) / (float)n;
    for (size_t s = 0; s < kept->slacks.count && !memory->failed; s++) {
        self->field[FIELD_COST][self->a.full + s] = (float)kept->slacks.cost[s];
        self->field[FIELD_UPPER][self->a.full + s] =
            OVERLOAD_BOX * kept->slacks.boxes.upper.values[s];
    }
    for (int f = 0; f < FIELD_CURVATURE && !memory->failed; f++)
        self->folded[f] = COPY(memory, float, self->field[f], self->a.columns);
    for (size_t i = 0; i < self->singleton_count && !memory->failed; i++) {
        const simplex32_singleton *one = self->singletons + i;
        float *lower = self->folded[FIELD_LOWER] + one->column;
        float *upper = self->folded[FIELD_UPPER] + one->column, low, high;
        singleton_limits(self, one, 0, &low, &high);
        *lower = MIN(MAX(low, *lower), *upper);
        *upper = MAX(MIN(high, *upper), *lower);
    }
}

/* The column's place in the matrix, or -1. */
static int32_t column_place(const row_set *kept, column_id column)
{
    for (size_t s = 0; family_of(column) != 0 && s < kept->slacks.count; s++)
        if (kept->slacks.ids[s] == column)
            return (int32_t)(first_slack(kept) + s);
    return family_of(column) == 0 ? (int32_t)column : -1;
}

static void factor_vertex(const pivot_pool *self, const int32_t *place_of, const basis *vertex,
                          int32_t *scratch, simplex32_state *state)
{
    const row_set *kept = self->model->kept;
    int32_t *rows = scratch, *columns = scratch + vertex->size;
    size_t row_count = 0, column_count = 0;
    for (size_t i = 0; i < vertex->size; i++) {
        const int32_t row = row_set_place(kept, vertex->rows[i]);
        rows[row_count] = row < 0 ? -1 : place_of[row];
        row_count += rows[row_count] >= 0 && row_count < self->row_count;
        columns[column_count] = column_place(kept, vertex->columns[i]);
        column_count += columns[column_count] >= 0;
    }
    kept->problem->kernels->simplex32_factor(state, rows, row_count, columns, column_count);
}

static int8_t side_of(const simplex32_state *state, int32_t column)
{
    for (size_t r = 0; r < state->size; r++)
        if (state->basic[r] == column)
            return 0;
    return state->z[column] < 0 ? -1 : 1;
}

/* Its `active` points to room for all of its arrays. */
static void keep_vertex(const pivot_pool *self, const simplex32_state *state, bool priced,
                        simplex32_vertex *out)
{
    const size_t size = state->size, padded = round_up(size, PAD);
    int32_t *places = out->active;
    *out = (simplex32_vertex){.size = size,
                              .active = memcpy(places, state->active, size * sizeof *places),
                              .basic = memcpy(places + padded, state->basic, size * sizeof *places),
                              .inverse = (float *)(places + 2 * padded)};
    for (size_t place = 0; place < size; place++) {
        float *row = memset(out->inverse + place * padded, 0, padded * sizeof *row);
        memcpy(row, state->inverse + place * state->stride, size * sizeof *row);
    }
    if (!priced)
        return;
    out->partial =
        memcpy(out->inverse + size * padded, state->partial, state->a.rows * sizeof(float));
    out->y =
        memcpy(out->partial + state->a.rows, state->z + state->a.columns, size * sizeof(float));
    out->singleton_sides = (int8_t *)(out->y + padded);
    for (size_t i = 0; i < self->singleton_count; i++)
        out->singleton_sides[i] = side_of(state, self->singletons[i].column);
}

typedef struct vertex_job {
    const pivot_pool *pool;
    const int32_t *place_of;
    struct vertex_scratch {
        simplex32_state state;
        int32_t *places;
    } * *scratch; /* [threads] */
} vertex_job;

static dipol_status prepare_vertex(void *context, int thread, size_t v, dipol_error *error)
{
    (void)error;
    const vertex_job *job = context;
    const dipol_model *model = job->pool->model;
    const bool priced = problem_has_fixed_columns(model->problem);
    simplex32_state *state = &job->scratch[thread]->state;
    simplex32_vertex *out = job->pool->vertices + v;
    factor_vertex(job->pool, job->place_of, model->pool.vertices + v, job->scratch[thread]->places,
                  state);
    if (priced)
        model->problem->kernels->simplex32_price(state);
    keep_vertex(job->pool, state, priced, out);
    out->is_whole = state->size == model->pool.vertices[v].size && state->size > 0;
    return DIPOL_OK;
}

/* In one block, which may then lie on huge pages. */
static void place_vertices(pivot_pool *self, arena *memory)
{
    enum { LINE = 64 };
    const vertex_pool *pool = &self->model->pool;
    size_t bytes = 0;
    for (size_t v = 0; v < pool->count; v++)
        bytes += round_up(simplex32_vertex_bytes(self, pool->vertices[v].size), LINE);
    int32_t *block = NEW(memory, int32_t, bytes / sizeof *block);
    for (size_t v = 0; v < pool->count && block; v++) {
        self->vertices[v].active = block;
        block +=
            round_up(simplex32_vertex_bytes(self, pool->vertices[v].size), LINE) / sizeof *block;
    }
}

static void list_vertices(pivot_pool *self, const int32_t *place_of, int threads, arena *scratch,
                          arena *memory)
{
    const vertex_pool *pool = &self->model->pool;
    place_vertices(self, memory);
    vertex_job job = {self, place_of, NEW(scratch, struct vertex_scratch *, threads)};
    for (int t = 0; t < threads && !scratch->failed; t++)
        if ((job.scratch[t] = NEW(scratch, struct vertex_scratch, 1))) {
            job.scratch[t]->places = NEW(scratch, int32_t, 2 * self->model->kept->count);
            simplex32_state_create(self, scratch, &job.scratch[t]->state);
        }
    if (!scratch->failed && !memory->failed)
        parallel_for(threads, 0, pool->count, prepare_vertex, &job, NULL);
}

const pivot_pool *pivot_pool_create(const dipol_model *model, int threads, arena *memory)
{
    const size_t k = model->kept->count;
    arena scratch = {0};
    pivot_pool self = {.model = model,
                       .kept_row = NEW(memory, int32_t, k),
                       .scale = NEW(memory, float, k),
                       .singletons = NEW(memory, simplex32_singleton, k),
                       .vertices = NEW(memory, simplex32_vertex, model->pool.count)};
    int32_t *place_of = NEW(&scratch, int32_t, k);
    if (place_of && !memory->failed) {
        sort_rows(&self, place_of);
        write_matrix(&self, memory);
        write_columns(&self, memory);
    }
    if (place_of && !memory->failed)
        list_vertices(&self, place_of, threads, &scratch, memory);
    memory->failed |= scratch.failed;
    arena_free(&scratch);
    return COPY(memory, pivot_pool, &self, 1);
}

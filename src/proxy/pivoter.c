#include "proxy/pivoter.h"

#include <math.h>
#include <string.h>

/* A distance below this share of the scenario's size is the noise of float32. */
#define NOISE_IN_A_DISTANCE 5e-8
enum { LEAST_BUDGET = 20, PIVOTS_PER_ROW = 3 };

void pivoter_create(const pivot_pool *pool, arena *memory, pivoter *out)
{
    const bool *varies = pool->model->problem->map.varies;
    const size_t columns = pool->a.columns;
    *out = (pivoter){.pool = pool,
                     .shifts = NEW(memory, float, TILE * pool->a.rows),
                     .narrowed = NEW(memory, float, MAX(columns, pool->a.rows) * TILE),
                     .limits = arena_alloc(memory, pool->singleton_count, sizeof *out->limits)};
    simplex32_state_create(pool, memory, &out->state);
    uint64_t *ids = NEW(memory, uint64_t, (size_t)2 * TILE * pool->row_count);
    for (size_t lane = 0; lane < TILE && ids; lane++, ids += 2 * pool->row_count)
        out->bases[lane] = (basis){0, ids, ids + pool->row_count};
    for (int f = 0; f < FIELD_CURVATURE; f++) {
        out->field[f] = NEW(memory, float, varies[f] ? TILE *columns : columns);
        if (out->field[f])
            memcpy(out->field[f], pool->field[f], columns * sizeof(float));
    }
}

static void load_shifts(pivoter *self)
{
    const pivot_pool *pool = self->pool;
    float *restrict scaled = self->narrowed;
    for (size_t r = 0; r < pool->row_count; r++) {
        const double *shift = self->scenarios->record + (size_t)pool->kept_row[r] * TILE;
        for (size_t lane = 0; lane < TILE; lane++)
            scaled[r * TILE + lane] = pool->scale[r] * (float)shift[lane];
    }
    memset(scaled + pool->row_count * TILE, 0,
           (pool->a.rows - pool->row_count) * TILE * sizeof *scaled);
    pool->model->problem->kernels->transpose(scaled, pool->a.rows, TILE, self->shifts,
                                             pool->a.rows);
}

void pivoter_load(pivoter *self, const tile *scenarios)
{
    const pivot_pool *pool = self->pool;
    const dipol_problem *problem = pool->model->problem;
    const size_t n = problem->columns.count, columns = pool->a.columns;
    self->scenarios = scenarios;
    load_shifts(self);
    for (int f = 0; f < FIELD_CURVATURE; f++) {
        if (!problem->map.varies[f])
            continue;
        float *restrict values = self->narrowed;
        problem->kernels->narrow(scenarios->record + scenarios->set->record.field[f] * TILE,
                                 n * TILE, values);
        for (size_t at = 0; at < n * TILE && f != FIELD_COST && problem->limits.open_count; at++)
            values[at] = MIN(MAX(values[at], -SIMPLEX32_FAR), SIMPLEX32_FAR);
        for (size_t at = n * TILE; at < columns * TILE; at++)
            values[at] = pool->field[f][at / TILE];
        problem->kernels->transpose(values, columns, TILE, self->field[f], columns);
    }
}

static float *field_in(const pivoter *self, int field, size_t lane)
{
    const bool varies = self->pool->model->problem->map.varies[field];
    return self->field[field] + (varies ? lane * self->pool->a.columns : 0);
}

static bool is_absent(const tile *scenarios, size_t row, size_t lane)
{
    return (scenarios->any_absent & ~scenarios->own_matrix & scenarios->absent[row]) >> lane & 1;
}

/* A scenario that sets a row's side has that in its shift, unless it takes the side away. */
static void load_sides(pivoter *self, size_t lane)
{
    const pivot_pool *pool = self->pool;
    for (size_t r = 0; r < pool->row_count && pool->model->problem->map.sets_sides; r++) {
        const bool absent = is_absent(self->scenarios, (size_t)pool->kept_row[r], lane);
        self->state.row_lower[r] = absent ? -SIMPLEX32_FAR * pool->scale[r] : pool->row_lower[r];
        self->state.row_upper[r] = absent ? SIMPLEX32_FAR * pool->scale[r] : pool->row_upper[r];
    }
}

/* Returns by how much a singleton misses its column's limits. */
static float load_columns(pivoter *self, size_t lane)
{
    const pivot_pool *pool = self->pool;
    const bool *varies = pool->model->problem->map.varies;
    float *lower = field_in(self, FIELD_LOWER, lane), *upper = field_in(self, FIELD_UPPER, lane);
    float missed = 0;
    for (size_t i = 0; i < pool->singleton_count; i++) {
        const int32_t j = pool->singletons[i].column;
        lower[j] = varies[FIELD_LOWER] ? lower[j] : pool->field[FIELD_LOWER][j];
        upper[j] = varies[FIELD_UPPER] ? upper[j] : pool->field[FIELD_UPPER][j];
    }
    for (size_t i = 0; i < pool->singleton_count; i++) {
        const simplex32_singleton *one = pool->singletons + i;
        const size_t row = (size_t)one->row, j = (size_t)one->column;
        float *limits = self->limits[i];
        singleton_limits(pool, one, self->scenarios->record[row * TILE + lane], limits, limits + 1);
        if (is_absent(self->scenarios, row, lane))
            limits[0] = -(limits[1] = INFINITY);
        missed = MAX(missed, MAX(limits[0] - upper[j], lower[j] - limits[1]));
        lower[j] = MIN(MAX(limits[0], lower[j]), upper[j]);
        upper[j] = MAX(MIN(limits[1], upper[j]), lower[j]);
    }
    self->state.cost = field_in(self, FIELD_COST, lane);
    self->state.lower = lower;
    self->state.upper = upper;
    return missed;
}

float pivoter_turn_to(pivoter *self, size_t lane)
{
    load_sides(self, lane);
    return load_columns(self, lane);
}

float pivoter_noise(const pivoter *self, size_t lane)
{
    return (float)(NOISE_IN_A_DISTANCE * (1 + self->scenarios->size[lane]));
}

/* The vertices lie in main memory. The processor finds its own way along a large one. */
void pivoter_fetch_ahead(const pivoter *self, size_t vertex)
{
    enum { LINE = 64, MOST_FETCHED = 2048 };
    const simplex32_vertex *from = self->pool->vertices + vertex;
    const size_t bytes = simplex32_vertex_bytes(self->pool, from->size);
    for (size_t at = 0; at < MIN(bytes, MOST_FETCHED); at += LINE)
        __builtin_prefetch((const char *)from->active + at);
    const dipol_model *model = self->pool->model;
    const size_t k = model->kept->count;
    for (size_t at = 0; at < MIN(k * sizeof(double), MOST_FETCHED / 2); at += LINE)
        __builtin_prefetch((const char *)(model->pool.y + vertex * k) + at);
}

/* partial = start + weight * values */
static void add_to_partial(simplex32_state *state, const float *start, float weight,
                           const float *values)
{
    float *partial = state->partial;
#pragma omp simd
    for (size_t r = 0; r < state->a.rows; r++)
        partial[r] = start[r] + weight * values[r];
}

/* The vertex was priced with the singletons as they are written. */
static void follow_singletons(pivoter *self, const int8_t *sides)
{
    const pivot_pool *pool = self->pool;
    simplex32_state *state = &self->state;
    for (size_t i = 0; i < pool->singleton_count; i++) {
        const size_t j = (size_t)pool->singletons[i].column;
        const float change = sides[i] < 0 ? state->upper[j] - pool->folded[FIELD_UPPER][j]
                                          : state->lower[j] - pool->folded[FIELD_LOWER][j];
        if (change != 0 && sides[i] != 0 && !pool->singletons[i].repeats)
            add_to_partial(state, state->partial, change, pool->a.by_column + j * pool->a.rows);
    }
}

/* Where the vertex has been priced, this leaves out the columns' z, which only a pivot needs. */
static void begin(pivoter *self, size_t lane, const simplex32_vertex *vertex)
{
    const row_set *kept = self->pool->model->kept;
    simplex32_state *state = &self->state;
    const size_t size = vertex->size, padded = round_up(size, PAD), n = state->a.columns;
    memset(state->room + n, 0, round_up(state->size, PAD) * sizeof(float));
    state->size = size;
    for (size_t first = 0; first < size; first += PAD) {
        memcpy(state->active + first, vertex->active + first, PAD * sizeof(int32_t));
        memcpy(state->basic + first, vertex->basic + first, PAD * sizeof(int32_t));
        for (size_t place = 0; place < size; place++)
            memcpy(state->inverse + place * state->stride + first,
                   vertex->inverse + place * padded + first, PAD * sizeof(float));
    }
    const float *shifts = self->shifts + lane * state->a.rows;
    if (vertex->y) {
        for (size_t first = 0; first < size; first += PAD)
            memcpy(state->z + n + first, vertex->y + first, PAD * sizeof(float));
        add_to_partial(state, vertex->partial, -1, shifts);
        follow_singletons(self, vertex->singleton_sides);
    } else {
        kept->problem->kernels->simplex32_price(state);
        add_to_partial(state, state->partial, -1, shifts);
    }
    for (size_t place = 0; place < size; place++) {
        const int32_t r = state->active[place];
        state->room[n + place] =
            row_room(state, r, kept->rows[self->pool->kept_row[r]], state->z[n + place]);
    }
}

static float sum_of_prices(const simplex32_state *state)
{
    float sum = 0;
    for (size_t place = 0; place < state->size; place++)
        sum += fabsf(state->z[state->a.columns + place]);
    return sum;
}

/* Whether the singleton's limit is the one that its column has on that side. */
static bool holds_column(const pivoter *self, size_t singleton, bool high)
{
    const int32_t column = self->pool->singletons[singleton].column;
    return high ? self->limits[singleton][1] <= self->state.upper[column]
                : self->limits[singleton][0] >= self->state.lower[column];
}

/* Whether the pool's y is that of the vertex's basis in this scenario. A singleton gains or loses
 * its price without a pivot. */
static bool keeps_its_prices(const pivoter *self, size_t vertex)
{
    const pivot_pool *pool = self->pool;
    const int8_t *sides = pool->vertices[vertex].singleton_sides;
    const double *y = pool->model->pool.y + vertex * pool->model->kept->count;
    bool keeps = pool->vertices[vertex].is_whole;
    for (size_t i = 0; i < pool->singleton_count; i++)
        keeps &= ((sides[i] != 0) & holds_column(self, i, sides[i] < 0)) ==
                 (y[pool->singletons[i].row] != 0);
    return keeps;
}

pivot_outcome pivoter_run(pivoter *self, size_t lane, size_t vertex, double gain)
{
    const simplex32_vertex *from = self->pool->vertices + vertex;
    const kernel_table *kernels = self->pool->model->problem->kernels;
    simplex32_state *state = &self->state;
    const float missed = pivoter_turn_to(self, lane);
    begin(self, lane, from);
    const float noise = pivoter_noise(self, lane);
    const size_t budget = LEAST_BUDGET + PIVOTS_PER_ROW * self->pool->row_count;
    for (self->pivots = 0; self->pivots < budget; self->pivots++) {
        const bool lacks_z = self->pivots == 0 && from->y;
        const float distance = kernels->simplex32_choose(state);
        const float prices = self->pool->usual_cost + sum_of_prices(state);
        const bool ends = prices < INFINITY && (distance <= noise || distance * prices < gain);
        if (ends && missed <= noise && lacks_z && keeps_its_prices(self, vertex))
            return VERTEX_STANDS;
        if (lacks_z)
            kernels->simplex32_rest(state);
        if (ends)
            return missed <= noise ? PIVOTS_ENDED : NO_PIVOT_LEFT;
        if (!(prices < INFINITY) || state->size + (state->row >= 0) > self->pool->row_count)
            break;
        if (!kernels->simplex32_pivot(state))
            return NO_PIVOT_LEFT;
    }
    return PIVOTS_GAVE_UP;
}

/* A price that is not finite, or that picks a side which the row lacks, becomes 0. */
static double admitted(const row_set *kept, size_t row, double y)
{
    return isfinite(y * (y > 0 ? kept->lower : kept->upper)[row]) ? y : 0;
}

/* A column that rests on a singleton's limit hands its reduced cost to that row. */
double pivoter_price_singleton(const pivoter *self, size_t singleton, float *z)
{
    const simplex32_singleton *one = self->pool->singletons + singleton;
    z += one->column;
    const bool rests = holds_column(self, singleton, *z < 0);
    const double y = rests * *z * one->per_entry;
    *z = rests ? 0 : *z;
    return admitted(self->pool->model->kept, (size_t)one->row, y);
}

void pivoter_write_y(const pivoter *self, double *y)
{
    const pivot_pool *pool = self->pool;
    const simplex32_state *state = &self->state;
    const row_set *kept = pool->model->kept;
    for (size_t i = 0; i < kept->count; i++)
        y[i * TILE] = 0;
    for (size_t place = 0; place < state->size; place++) {
        const size_t r = (size_t)state->active[place], i = (size_t)pool->kept_row[r];
        y[i * TILE] = admitted(kept, i, pool->scale[r] * state->z[state->a.columns + place]);
    }
    for (size_t i = 0; i < pool->singleton_count; i++)
        y[(size_t)pool->singletons[i].row * TILE] = pivoter_price_singleton(self, i, state->z);
}

const basis *pivoter_keep_basis(pivoter *self, size_t lane)
{
    basis *out = self->bases + lane;
    const row_set *kept = self->pool->model->kept;
    const size_t n = self->pool->a.full;
    out->size = self->state.size;
    for (size_t r = 0; r < out->size; r++) {
        const size_t j = (size_t)self->state.basic[r];
        out->rows[r] = kept->ids[self->pool->kept_row[self->state.active[r]]];
        out->columns[r] = j < n ? j : kept->slacks.ids[j - n];
    }
    return out;
}

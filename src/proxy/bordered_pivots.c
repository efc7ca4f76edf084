#include "proxy/bordered_pivots.h"

#include <string.h>

/* The side of a row that is not there. */
#define NO_SIDE 1e18F
/* An island that sheds all of its load has just enough relief, so its balance gets so many times
 * the noise as room. */
#define ISLAND_ROOM 4
/* A ray's entry below this share of its largest is noise. */
#define NOISE_IN_A_RAY 1e-5F
enum { LEAST_BUDGET = 20, PIVOTS_PER_ROW = 3 };

static void create_frame(const pivot_pool *pool, size_t more_rows, size_t more_columns,
                         arena *memory, bordered_frame *out)
{
    const size_t n = pool->model->problem->columns.count;
    const size_t rows = round_up(pool->row_count + more_rows, PAD);
    const size_t columns = round_up(n + more_columns, PAD);
    if (MAX(columns, rows) + rows + PAD > MOST_SIMPLEX32_VARIABLES)
        return;
    *out = (bordered_frame){.rows = rows - pool->row_count,
                            .columns = columns - n,
                            .by_row = NEW(memory, float, rows *columns),
                            .by_column = NEW(memory, float, rows *columns),
                            .shifts = NEW(memory, float, rows)};
    pivot_pool shape = {.a = {rows, columns, out->by_row, out->by_column, columns, NULL,
                              NEW(memory, bool, columns)},
                        .row_lower = out->shifts,
                        .row_upper = out->shifts};
    for (int f = 0; f < FIELD_CURVATURE; f++)
        shape.folded[f] = out->field[f] = NEW(memory, float, columns);
    if (memory->failed)
        return;
    for (size_t r = 0; r < pool->row_count; r++)
        memcpy(out->by_row + r * columns, pool->a.by_row + r * pool->a.columns, n * sizeof(float));
    pool->model->problem->kernels->transpose(out->by_row, rows, columns, out->by_column, rows);
    simplex32_state_create(&shape, memory, &out->state);
}

static void describe_rows(const pivot_pool *pool, bordered_pivots *out)
{
    const dipol_problem *problem = pool->model->problem;
    double *entry = out->at_places;
    for (size_t r = 0; r < pool->row_count; r++) {
        const written_row *row = out->rows[r] = pool->model->kept->rows[pool->kept_row[r]];
        out->base_shifts[r] =
            row_family_of(problem, row->id)->holds_always ? -1 : row->terms->base_shift;
    }
    for (size_t place = 0; place < problem->results.price_count; place++)
        for (size_t r = 0; r < pool->row_count; r++)
            *entry++ = pool->scale[r] * problem->kind->entry_at(problem, out->rows[r], place);
}

void bordered_pivots_create(pivoter *intact, arena *memory, bordered_pivots *out)
{
    const size_t room[FRAMES][2] = {{6, 8}, {24, 40}, {MOST_BORDER_ROWS, MOST_BORDER_COLUMNS}};
    const pivot_pool *pool = intact->pool;
    const size_t rows = pool->row_count + MOST_BORDER_ROWS;
    const size_t places = pool->model->problem->results.price_count;
    *out = (bordered_pivots){.intact = intact,
                             .at_places = NEW(memory, double, places * pool->row_count),
                             .base_shifts = NEW(memory, int32_t, pool->row_count),
                             .rows = NEW(memory, const written_row *, rows),
                             .entries = NEW(memory, double, rows *MOST_BORDER_ROWS),
                             .kept = NEW(memory, bool, rows)};
    if (!memory->failed)
        describe_rows(pool, out);
    for (size_t f = 0; f < FRAMES; f++)
        create_frame(pool, room[f][0], room[f][1], memory, out->frames + f);
}

void bordered_lane_create(const pivot_pool *pool, arena *memory, bordered_lane *out)
{
    const size_t rows = pool->model->kept->count + MOST_BORDER_ROWS;
    out->active = NEW(memory, int32_t, rows);
    out->basic = NEW(memory, int32_t, rows);
    out->prices = (bordered_prices){.rows = NEW(memory, const written_row *, rows),
                                    .y = NEW(memory, double, rows),
                                    .sides = NEW(memory, double, rows)};
    out->x = NEW(memory, double, round_up(pool->model->problem->columns.count, RATIO_BLOCK));
}

bool bordered_lane_begin(bordered_lane *self, const pivot_pool *pool, size_t vertex)
{
    const border *edge = &self->prices.edge;
    const simplex32_vertex *from = pool->vertices + vertex;
    self->row_count = edge->count + edge->equality_count;
    self->column_count = 0;
    if (self->row_count > MOST_BORDER_ROWS)
        return false;
    for (size_t i = 0; i < self->row_count; i++)
        self->rows[i] = edge->rows[i];
    for (size_t m = 0; m < edge->count; m++) {
        self->active[m] = (int32_t)(pool->row_count + m);
        self->basic[m] = (int32_t)(pool->model->problem->columns.count + m);
    }
    memcpy(self->active + edge->count, from->active, from->size * sizeof *self->active);
    memcpy(self->basic + edge->count, from->basic, from->size * sizeof *self->basic);
    self->size = edge->count + from->size;
    return true;
}

/* One run of the pivots. */
typedef struct bordered_run {
    bordered_pivots *pivots;
    const pivot_pool *pool;
    bordered_frame *frame;
    bordered_lane *lane;
    scenario_view *view;
    size_t at;
    size_t rows, listed; /* in use, with the pool's; and the listed columns */
    float noise;
} bordered_run;

static void set_column(const bordered_run *self, size_t column, const double *entries)
{
    const simplex32_matrix a = self->frame->state.a;
    float *by_column = self->frame->by_column + column * a.rows;
    float *by_row = self->frame->by_row + column;
    for (size_t r = 0, rows = self->rows; r < rows; r++)
        by_column[r] = (float)entries[r];
    for (size_t r = 0, rows = self->rows; r < rows; r++)
        by_row[r * a.columns] = by_column[r];
}

static void write_rows(const bordered_run *self)
{
    const kernel_table *kernels = self->view->problem->kernels;
    const simplex32_matrix *a = &self->frame->state.a;
    for (size_t r = self->pool->row_count; r < self->rows; r++)
        kernels->narrow(self->pivots->rows[r]->values, round_up(self->listed, PAD),
                        self->frame->by_row + r * a->columns);
    const size_t count = round_up(self->lane->row_count, GROUP);
    const size_t first = MIN(self->pool->row_count, a->rows - count);
    kernels->transpose(a->by_row + first * a->columns, count, a->columns,
                       self->frame->by_column + first, a->rows);
}

static void find_kept_rows(const bordered_run *self)
{
    const border *edge = &self->lane->prices.edge;
    const size_t first = self->pool->row_count;
    const int32_t *base_shifts = self->pivots->base_shifts;
    bool *restrict kept = memset(self->pivots->kept, true, first);
    for (size_t i = 0; i < edge->count + edge->equality_count; i++) {
        const int32_t lost = edge->rows[i]->terms->base_shift;
        for (size_t r = 0; r < first; r++)
            kept[r] &= base_shifts[r] != lost;
        kept[first + i] = true;
    }
}

static void write_free_columns(const bordered_run *self)
{
    const bordered_pivots *pivots = self->pivots;
    const border *edge = &self->lane->prices.edge;
    const size_t count = edge->count, first = self->pool->row_count, further = first + count;
    double *restrict column = pivots->entries, *p = pivots->entries + self->rows;
    self->view->problem->kind->write_border(self->view, self->at % GROUP, pivots->rows + further,
                                            self->rows - further, p, pivots->kept + further);
    for (size_t m = 0; m < count; m++) {
        memset(column, 0, self->rows * sizeof *column);
        column[first + m] = -1;
        for (size_t k = 0; k < count; k++) {
            const double *from = pivots->at_places + (size_t)edge->ends[2 * k] * first;
            const double *to = pivots->at_places + (size_t)edge->ends[2 * k + 1] * first;
            const double weight = edge->inverse[k * count + m];
            for (size_t r = 0; r < first; r++)
                column[r] += (from[r] - to[r]) * weight;
            for (size_t r = further; r < self->rows; r++)
                column[r] += p[(r - further) * count + k] * weight;
        }
        set_column(self, self->listed + m, column);
    }
}

static dipol_status write_relief(const bordered_run *self, column_id id, size_t j,
                                 dipol_error *error)
{
    const dipol_problem *problem = self->view->problem;
    const scenario_group *group = &self->view->group;
    const column_family *family = column_family_of(problem, id);
    const size_t first = self->pool->row_count, lane = self->at % GROUP;
    const extra_column about =
        family->describe(problem, index_of(id), group->rows[lane], group->type);
    self->frame->field[FIELD_COST][j] = (float)about.cost;
    self->frame->field[FIELD_UPPER][j] = (float)MIN(about.upper, SIMPLEX32_FAR);
    const relief_site site = family->site(index_of(id));
    const double *entries = self->pivots->at_places + site.place * first;
    double *restrict column = self->pivots->entries;
    for (size_t r = 0; r < first; r++)
        column[r] = (site.kind == RELIEF_SHED ? 1 : -1) * entries[r];
    TRY(family->write(self->view, lane, index_of(id), self->lane->rows, self->lane->row_count,
                      column + first, error));
    set_column(self, j, column);
    return DIPOL_OK;
}

/* The columns that are not in use keep their entries, and are fixed at 0. */
static dipol_status write_columns(const bordered_run *self, dipol_error *error)
{
    const simplex32_state *intact = &self->pivots->intact->state;
    const float *from[] = {intact->cost, intact->lower, intact->upper};
    float *const *field = self->frame->field;
    for (int f = 0; f < FIELD_CURVATURE; f++) {
        memcpy(field[f], from[f], self->listed * sizeof(float));
        memset(field[f] + self->listed, 0, self->frame->columns * sizeof(float));
    }
    write_free_columns(self);
    find_kept_rows(self);
    size_t j = self->listed;
    for (; j < self->listed + self->lane->prices.edge.count; j++)
        field[FIELD_LOWER][j] = -(field[FIELD_UPPER][j] = SIMPLEX32_FAR);
    for (size_t e = 0; e < self->lane->column_count; e++)
        TRY(write_relief(self, self->lane->columns[e], j + e, error));
    return DIPOL_OK;
}

static void write_sides(const bordered_run *self)
{
    const pivoter *intact = self->pivots->intact;
    const border *edge = &self->lane->prices.edge;
    const simplex32_state *state = &self->frame->state;
    const size_t first = self->pool->row_count, lane = self->at % GROUP;
    float *shifts = memset(self->frame->shifts, 0, state->a.rows * sizeof *shifts);
    memcpy(shifts, intact->shifts + self->at * self->pool->a.rows, first * sizeof *shifts);
    memcpy(state->row_lower, intact->state.row_lower, first * sizeof(float));
    memcpy(state->row_upper, intact->state.row_upper, first * sizeof(float));
    for (size_t i = 0, r = first; r < self->rows; i++, r++) {
        const written_row *row = self->pivots->rows[r];
        row_sides sides = sides_of(self->view->problem, row, self->view->group.rows[lane],
                                   self->view->group.type);
        const double room = i < edge->count ? 0 : ISLAND_ROOM * self->noise;
        if (i < edge->count + edge->equality_count)
            sides = (row_sides){-sides.offset - room, -sides.offset + room, 0};
        state->row_lower[r] = (float)MAX(sides.lower, -SIMPLEX32_FAR);
        state->row_upper[r] = (float)MIN(sides.upper, SIMPLEX32_FAR);
        shifts[r] = (float)view_shift(self->view, lane, row);
    }
    for (size_t r = 0; r < state->a.rows; r++)
        if (r >= self->rows || !self->pivots->kept[r])
            state->row_lower[r] = -(state->row_upper[r] = NO_SIDE);
}

static void begin(const bordered_run *self)
{
    const kernel_table *kernels = self->view->problem->kernels;
    simplex32_state *state = &self->frame->state;
    bordered_lane *lane = self->lane;
    const size_t n = state->a.columns;
    size_t rows = 0;
    for (size_t place = 0; place < lane->size; place++) {
        lane->active[rows] = lane->active[place];
        rows += self->pivots->kept[lane->active[place]];
    }
    kernels->simplex32_factor(state, lane->active, rows, lane->basic, lane->size);
    kernels->simplex32_price(state);
    for (size_t r = 0; r < state->a.rows; r++)
        state->partial[r] -= self->frame->shifts[r];
    memset(state->room + n, 0, state->stride * sizeof(float));
    for (size_t place = 0; place < state->size; place++) {
        const int32_t r = state->active[place];
        state->room[n + place] = row_room(state, r, self->pivots->rows[r], state->z[n + place]);
    }
}

static pivot_outcome pivot_to_the_end(const bordered_run *self)
{
    const kernel_table *kernels = self->view->problem->kernels;
    simplex32_state *state = &self->frame->state;
    for (size_t budget = LEAST_BUDGET + PIVOTS_PER_ROW * self->rows; budget > 0; budget--) {
        const float distance = kernels->simplex32_choose(state);
        if (distance <= self->noise)
            return PIVOTS_ENDED;
        const bool grows = state->row >= 0;
        if (!(distance < INFINITY) || state->size + grows > self->rows ||
            (grows && (size_t)state->row >= self->rows))
            break;
        if (!kernels->simplex32_pivot(state))
            return NO_PIVOT_LEFT;
    }
    return PIVOTS_GAVE_UP;
}

/* A failed pivot leaves in alpha how its step would have moved z, with the row that was to leave at
 * the last place. Turns that into the ray, and returns the number of its rows. */
static size_t find_ray(simplex32_state *state)
{
    const size_t n = state->a.columns, size = state->size + (state->row >= 0);
    float largest = 0;
    for (size_t place = 0; place < size; place++)
        largest = MAX(largest, fabsf(state->alpha[n + place]));
    for (size_t v = 0; v < n + size; v++)
        state->z[v] = fabsf(state->alpha[v]) > NOISE_IN_A_RAY * largest ? -state->alpha[v] : 0;
    return size;
}

static void list_prices(const bordered_run *self, size_t size)
{
    const simplex32_state *state = &self->frame->state;
    const pivot_pool *pool = self->pool;
    bordered_prices *out = &self->lane->prices;
    const size_t own = out->edge.count + out->edge.equality_count;
    for (out->count = 0; out->count < own; out->count++) {
        out->rows[out->count] = out->edge.rows[out->count];
        out->y[out->count] = 0;
    }
    for (size_t place = 0; place < size; place++) {
        const size_t r = (size_t)state->active[place];
        const bool is_own = r >= pool->row_count && r < pool->row_count + own;
        const size_t i = is_own ? r - pool->row_count : out->count++;
        out->rows[i] = self->pivots->rows[r];
        out->y[i] = (r < pool->row_count ? pool->scale[r] : 1) * state->z[state->a.columns + place];
    }
    for (size_t i = 0; i < pool->singleton_count; i++) {
        out->rows[out->count] = pool->model->kept->rows[pool->singletons[i].row];
        out->y[out->count] = pivoter_price_singleton(self->pivots->intact, i, state->z);
        out->count += out->y[out->count] != 0;
    }
}

static void write_point(const bordered_run *self)
{
    const simplex32_state *state = &self->frame->state;
    bordered_lane *lane = self->lane;
    const size_t n = state->a.columns, first_extra = self->listed + lane->prices.edge.count;
    const float *room = state->room, *lower = state->lower, *upper = state->upper;
    float *restrict x = state->ratios;
    for (size_t j = 0; j < n; j++) {
        const float low = lower[j], high = upper[j];
        x[j] = room[j] < 0 ? high : low;
    }
    for (size_t r = 0; r < state->size; r++)
        x[state->basic[r]] = state->x[r];
    float cost = 0;
#pragma omp simd reduction(+ : cost)
    for (size_t j = 0; j < n; j++)
        cost += state->cost[j] * x[j];
    lane->cost = cost;
    for (size_t j = 0; j < self->listed; j++)
        lane->x[j] = x[j];
    for (size_t e = 0; e < lane->column_count; e++)
        lane->extra_x[e] = x[first_extra + e];
}

dipol_status bordered_pivots_run(bordered_pivots *self, bordered_lane *lane, scenario_view *view,
                                 size_t at, pivot_outcome *outcome, dipol_error *error)
{
    const pivot_pool *pool = self->intact->pool;
    bordered_frame *frame = self->frames;
    while (frame < self->frames + FRAMES &&
           (frame->rows < MAX(lane->row_count, 1) ||
            frame->columns < lane->prices.edge.count + lane->column_count))
        frame++;
    const bordered_run run = {self,
                              pool,
                              frame,
                              lane,
                              view,
                              at,
                              pool->row_count + lane->row_count,
                              view->problem->columns.count,
                              pivoter_noise(self->intact, at)};
    *outcome = PIVOTS_GAVE_UP;
    if (frame == self->frames + FRAMES || !(pivoter_turn_to(self->intact, at) <= run.noise))
        return DIPOL_OK;
    for (size_t i = 0; i < lane->row_count; i++)
        self->rows[pool->row_count + i] = lane->rows[i];
    write_rows(&run);
    TRY(write_columns(&run, error));
    write_sides(&run);
    begin(&run);
    *outcome = pivot_to_the_end(&run);
    simplex32_state *state = &frame->state;
    lane->size = state->size;
    memcpy(lane->active, state->active, state->size * sizeof *lane->active);
    memcpy(lane->basic, state->basic, state->size * sizeof *lane->basic);
    lane->prices.is_ray = *outcome == NO_PIVOT_LEFT;
    if (*outcome != PIVOTS_GAVE_UP)
        list_prices(&run, lane->prices.is_ray ? find_ray(state) : state->size);
    if (*outcome == PIVOTS_ENDED)
        write_point(&run);
    return DIPOL_OK;
}

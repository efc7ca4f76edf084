/* The kinks that the quadratic method keeps to, and the directions along and off them. Each change
 * is an update of rank one. */
#include "solve/quadratic_state.h"

#define SWAP(type, array, i, j)                                                                    \
    do {                                                                                           \
        type held_ = (array)[i];                                                                   \
        (array)[i] = (array)[j];                                                                   \
        (array)[j] = held_;                                                                        \
    } while (0)

static double *take_vector(quadratic *self)
{
    vector_pool *pool = &self->pool;
    if (pool->spare_count)
        return pool->spare[--pool->spare_count];
    return pool->block + pool->used++ * self->stride;
}

static void give_back(quadratic *self, double *vector)
{
    self->pool.spare[self->pool.spare_count++] = vector;
}

static void place_row(quadratic *self, size_t place, size_t row)
{
    const dense_program *program = self->program;
    self->row_index[place] = row;
    self->row[place] = program->row[row];
    self->row_lower[place] = program->row_lower[row];
    self->row_upper[place] = program->row_upper[row];
    self->edge_weight[place] = 1;
}

void basis_reset(quadratic *self, const double *y)
{
    const size_t rows = self->program->rows;
    self->pool.used = self->pool.spare_count = 0;
    self->basic.count = self->free.count = self->active = self->factored = 0;
    self->hessian_size = 0;
    memset(self->y, 0, round_up(rows, RATIO_BLOCK) * sizeof *self->y);
    memset(self->side + self->columns, 0, round_up(rows, RATIO_BLOCK) * sizeof *self->side);
    for (size_t row = 0, last = rows; row < rows; row++) {
        const size_t place = y[row] != 0 ? self->active++ : --last;
        place_row(self, place, row);
        self->y[place] = y[row];
    }
    self->nullity = self->active;
    for (size_t i = 0; i < self->nullity; i++) {
        self->null[i] = memset(take_vector(self), 0, active_length(self) * sizeof(double));
        self->null[i][i] = 1;
    }
}

const double *basis_join(quadratic *self, column_set *set, size_t column)
{
    const size_t rows = self->program->rows;
    double *entries = take_vector(self);
    memset(entries + rows / GROUP * GROUP, 0, GROUP * sizeof *entries);
    for (size_t place = 0; place < rows; place++)
        entries[place] = self->row[place][column];
    set->index[set->count] = column;
    set->entries[set->count++] = entries;
    return entries;
}

void basis_leave(quadratic *self, column_set *set, size_t position)
{
    give_back(self, set->entries[position]);
    set->count--;
    set->index[position] = set->index[set->count];
    set->entries[position] = set->entries[set->count];
}

static void swap_places(quadratic *self, size_t a, size_t b)
{
    SWAP(size_t, self->row_index, a, b);
    SWAP(const double *, self->row, a, b);
    double *const over_places[] = {self->row_lower,   self->row_upper, self->activity,
                                   self->edge_weight, self->y,         self->side + self->columns};
    for (size_t i = 0; i < COUNT_OF(over_places); i++)
        SWAP(double, over_places[i], a, b);
    for (size_t i = 0; i < self->basic.count; i++)
        SWAP(double, self->basic.entries[i], a, b);
    for (size_t i = 0; i < self->free.count; i++)
        SWAP(double, self->free.entries[i], a, b);
}

/* Takes from the null space the direction that crosses a new kink with the normal a, given v = Z a,
 * and returns it scaled to a . direction = 1. Householder's reflection gathers all of v in the last
 * row of Z. Returns NULL, with nothing changed, unless |v| > least. */
static double *split_off(quadratic *self, double *v, double least)
{
    const size_t count = self->nullity, length = active_length(self);
    double square = 0;
    for (size_t i = 0; i < count; i++)
        square += v[i] * v[i];
    if (!(square > least * least))
        return NULL;
    const double norm = copysign(sqrt(square), v[count - 1]);
    v[count - 1] += norm;
    const double scale = 1 / sqrt(norm * v[count - 1]);
    for (size_t i = 0; i < count; i++)
        v[i] *= scale;
    self->kernels->combine(NULL, read_only(self->null), v, count, length, self->work);
    self->kernels->rank_one(self->null, v, count, self->work, length);
    hessian_reflect(self, v);
    double *crossing = self->null[--self->nullity];
    const double gain = -1 / norm;
    for (size_t place = 0; place < length; place++)
        crossing[place] *= gain;
    return crossing;
}

bool basis_append_column(quadratic *self, size_t column, double least)
{
    const size_t count = self->basic.count;
    const double *entries = basis_join(self, &self->basic, column);
    self->kernels->dots(read_only(self->null), self->nullity, entries, active_length(self),
                        self->weights);
    self->edge[count] = split_off(self, self->weights, least);
    if (!self->edge[count])
        basis_leave(self, &self->basic, count);
    return self->basic.count > count;
}

/* Back substitution: each edge already keeps to the kinks of the columns before it. */
void basis_finish_edges(quadratic *self)
{
    const size_t count = self->basic.count, length = active_length(self);
    for (size_t next = count; next-- > 1;) {
        double *edge = self->edge[next - 1];
        self->kernels->dots(read_only(self->basic.entries + next), count - next, edge, length,
                            self->weights);
        for (size_t i = 0; i < count - next; i++)
            self->weights[i] = -self->weights[i];
        self->kernels->combine(edge, read_only(self->edge + next), self->weights, count - next,
                               length, edge);
    }
}

bool basis_hold_column(quadratic *self, size_t column)
{
    const size_t count = self->basic.count, length = active_length(self);
    if (!basis_append_column(self, column, 0))
        return false;
    self->kernels->dots(read_only(self->edge), count, self->basic.entries[count], length,
                        self->weights);
    self->kernels->rank_one(self->edge, self->weights, count, self->edge[count], length);
    self->z[column] = self->side[column] = 0;
    return true;
}

static void remove_place(double *const *vectors, size_t count, size_t place, size_t last)
{
    for (size_t i = 0; i < count; i++) {
        vectors[i][place] = vectors[i][last];
        vectors[i][last] = 0;
    }
}

bool basis_drop_row(quadratic *self, size_t place)
{
    const size_t count = self->basic.count;
    for (size_t i = 0; i < self->nullity; i++)
        self->weights[i] = self->null[i][place];
    double *crossing = split_off(self, self->weights, 0);
    if (!crossing)
        return false;
    for (size_t i = 0; i < count; i++)
        self->weights[i] = self->edge[i][place];
    self->kernels->rank_one(self->edge, self->weights, count, crossing, active_length(self));
    self->edge_weight[place] = quadratic_dot(self, crossing, crossing);
    give_back(self, crossing);
    self->y[place] = self->side[self->columns + place] = 0;
    const size_t last = --self->active;
    remove_place(self->edge, count, place, last);
    remove_place(self->null, self->nullity, place, last);
    swap_places(self, place, last);
    return true;
}

/* Adds a direction to the null space, by Gram and Schmidt. */
static void widen(quadratic *self, double *vector)
{
    const size_t count = self->nullity, length = active_length(self);
    double square = quadratic_dot(self, vector, vector), before = INFINITY;
    /* A pass that cancels most of the vector leaves it less than orthogonal. */
    for (int pass = 0; pass < 2 && count && square < 0.01 * before; pass++) {
        self->kernels->dots(read_only(self->null), count, vector, length, self->weights);
        for (size_t i = 0; i < count; i++)
            self->weights[i] = -self->weights[i];
        self->kernels->combine(vector, read_only(self->null), self->weights, count, length, vector);
        before = square;
        square = quadratic_dot(self, vector, vector);
    }
    const double scale = 1 / sqrt(square);
    for (size_t place = 0; place < length; place++)
        vector[place] *= scale;
    self->null[self->nullity++] = vector;
    hessian_extend(self);
}

void basis_release_column(quadratic *self, size_t position)
{
    double *edge = self->edge[position];
    basis_leave(self, &self->basic, position);
    self->edge[position] = self->edge[self->basic.count];
    widen(self, edge);
}

void basis_row_edge(quadratic *self, size_t place, double *out)
{
    for (size_t i = 0; i < self->basic.count; i++)
        self->weights[i] = -self->row[place][self->basic.index[i]];
    self->kernels->combine(NULL, read_only(self->edge), self->weights, self->basic.count,
                           active_length(self), out);
}

static void lengthen(double *const *vectors, size_t count, size_t length)
{
    for (size_t i = 0; i < count; i++)
        memset(vectors[i] + length, 0, GROUP * sizeof(double));
}

void basis_add_row(quadratic *self, size_t place, double side, const double *edge)
{
    const size_t last = self->active;
    double *vector = memcpy(take_vector(self), edge, active_length(self) * sizeof *edge);
    if (last % GROUP == 0) {
        lengthen(self->edge, self->basic.count, last);
        lengthen(self->null, self->nullity, last);
        lengthen(&vector, 1, last);
    }
    swap_places(self, place, last);
    self->active++;
    self->side[self->columns + last] = self->row_lower[last] < self->row_upper[last] ? side : 0;
    vector[last] = 1;
    widen(self, vector);
}

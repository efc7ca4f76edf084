/* Newton's step in the null space: d = Z' M^-1 Z r, where M = Z A diag(1 / q) A' Z' over the free
 * columns. M is small, and often singular. It is updated, and its factor is made from it. */
#include "solve/quadratic_state.h"

/* A pivot below this share of the largest term in M is taken for rounding. */
#define FLAT_PIVOT 1e-13

void hessian_extend(quadratic *self)
{
    const column_set *free = &self->free;
    const size_t last = self->nullity - 1, length = active_length(self);
    double *row = self->hessian[last];
    self->kernels->dots(read_only(free->entries), free->count, self->null[last], length,
                        self->moves);
    for (size_t i = 0; i < free->count; i++)
        self->moves[i] *= self->compliance[free->index[i]];
    self->kernels->combine(NULL, read_only(free->entries), self->moves, free->count, length,
                           self->work);
    self->kernels->dots(read_only(self->null), last + 1, self->work, length, row);
    for (size_t i = 0; i < last; i++)
        self->hessian[i][last] = row[i];
    self->hessian_size = MAX(self->hessian_size, row[last]);
}

void hessian_add(quadratic *self, const double *entries, double weight)
{
    const size_t count = self->nullity;
    double *v = self->work, size = 0;
    self->kernels->dots(read_only(self->null), count, entries, active_length(self), v);
    for (size_t i = 0; i < count; i++) {
        self->weights[i] = -weight * v[i];
        size += weight * v[i] * v[i];
    }
    self->kernels->rank_one(self->hessian, self->weights, count, v, round_up(count, GROUP));
    self->hessian_size = MAX(self->hessian_size, size);
    self->factored = 0;
}

/* (I - u u') M (I - u u') = M - u w' - w u', where w = M u - (u'M u / 2) u */
void hessian_reflect(quadratic *self, const double *u)
{
    const size_t count = self->nullity, length = round_up(count, GROUP);
    self->factored = 0;
    if (self->hessian_size == 0)
        return;
    double *w = self->work, half = 0;
    self->kernels->combine(NULL, read_only(self->hessian), u, count, length, w);
    for (size_t i = 0; i < count; i++)
        half += 0.5 * u[i] * w[i];
    for (size_t i = 0; i < count; i++)
        w[i] -= half * u[i];
    self->kernels->rank_one(self->hessian, u, count, w, length);
    self->kernels->rank_one(self->hessian, w, count, u, length);
}

static void set_pivot(quadratic *self, size_t i, double pivot)
{
    const bool curved = self->free.count && pivot > FLAT_PIVOT * self->hessian_size;
    self->pivot_inverse[i] = curved ? 1 / pivot : 0;
}

static void factor_afresh(quadratic *self)
{
    const size_t count = self->nullity, length = round_up(count, GROUP);
    for (size_t i = 0; i < count; i++) {
        const size_t first = i / GROUP * GROUP;
        size_t terms = 0;
        for (size_t p = 0; p < i; p++) {
            self->list[terms] = self->factor[p] + first;
            self->weights[terms] = -self->factor[p][i] * self->pivot_inverse[p];
            terms += self->pivot_inverse[p] > 0;
        }
        self->kernels->combine(self->hessian[i] + first, self->list, self->weights, terms,
                               length - first, self->factor[i] + first);
        set_pivot(self, i, self->factor[i][i]);
    }
    self->factored = count;
}

/* v = L^-1 v, over the rows that are factored. */
static void solve_forward(const quadratic *self, double *restrict v)
{
    const size_t count = self->factored;
    for (size_t i = 0; i < count; i++) {
        const double *restrict row = self->factor[i], weight = v[i] * self->pivot_inverse[i];
        if (weight != 0)
            for (size_t j = i + 1; j < count; j++)
                v[j] -= weight * row[j];
    }
}

/* v = L'^-1 v */
static void solve_backward(const quadratic *self, double *v)
{
    const size_t count = self->factored;
    for (size_t i = count; i-- > 0;) {
        if (self->pivot_inverse[i] == 0)
            continue;
        const double *row = self->factor[i];
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (size_t j = i + 1; j < count; j++)
            sum += row[j] * v[j];
        v[i] -= sum * self->pivot_inverse[i];
    }
}

static void factor_next(quadratic *self)
{
    const size_t last = self->factored;
    double *v = memcpy(self->work, self->hessian[last], last * sizeof *v);
    double pivot = self->hessian[last][last];
    solve_forward(self, v);
    for (size_t i = 0; i < last; i++) {
        self->factor[i][last] = v[i];
        pivot -= v[i] * v[i] * self->pivot_inverse[i];
    }
    set_pivot(self, self->factored++, pivot);
}

static void find_residual(quadratic *self)
{
    const double *side = self->side + self->columns;
    for (size_t place = 0; place < self->active; place++) {
        const double lower = self->row_lower[place], upper = self->row_upper[place];
        self->residual[place] = (side[place] > 0 ? lower : upper) - self->activity[place];
    }
    for (size_t place = self->active; place < active_length(self); place++)
        self->residual[place] = 0;
}

ascent newton_direction(quadratic *self, double least)
{
    const size_t count = self->nullity, length = active_length(self);
    double *v = self->spare_work, steepest = 0;
    find_residual(self);
    self->kernels->dots(read_only(self->null), count, self->residual, length, v);
    for (size_t i = 0; i < count; i++)
        steepest = MAX(steepest, fabs(v[i]));
    if (steepest <= least)
        return ASCENT_NONE;
    if (self->factored < count && count - self->factored == 1)
        factor_next(self);
    else if (self->factored < count)
        factor_afresh(self);
    solve_forward(self, v);
    bool flat = false;
    for (size_t i = 0; i < count; i++)
        flat |= self->pivot_inverse[i] == 0 && fabs(v[i]) > 0.5 * least;
    for (size_t i = 0; i < count; i++)
        v[i] *= flat ? self->pivot_inverse[i] == 0 : self->pivot_inverse[i];
    solve_backward(self, v);
    self->kernels->combine(NULL, read_only(self->null), v, count, length, self->direction);
    return flat ? ASCENT_FLAT : ASCENT_NEWTON;
}

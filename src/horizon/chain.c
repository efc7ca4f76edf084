#include "horizon/chain.h"

#include <math.h>
#include <string.h>

enum { UNUSED = -1, IN_A_BLOCK = -2, IN_THE_BORDER = -3 };

void chain_release(chain *self)
{
    bump_free(&self->memory);
}

static size_t link_count(const stage *one)
{
    return one->system.rows - one->system.own_rows;
}

static size_t block_size(const chain *self, size_t step)
{
    return (size_t)(self->block_start[step + 1] - self->block_start[step]);
}

static size_t middle_of(const chain *self)
{
    return self->steps / 2;
}

/* ---- Numbering ---- */

/* Marks each link in places [steps][links], or with `numbered` reads its place from there. */
static void visit_links(const chain *self, int32_t *places, size_t links, bool numbered)
{
    for (size_t t = 0; t < self->steps; t++) {
        const stage *one = self->stages + t / GROUP;
        for (size_t k = 0; k < link_count(one); k++) {
            const stage_row row = one->rows[one->system.own_rows + k];
            const size_t step =
                row.role == LINK_OF_ALL ? self->steps : t + (row.role == LINK_OF_THE_NEXT);
            int32_t *place = places + step % self->steps * links + row.id;
            const bool present = row.lanes >> t % GROUP & 1;
            if (numbered)
                one->link_places[k][t % GROUP] = present ? *place : UNUSED;
            else if (present)
                *place = MIN(*place, step == self->steps ? IN_THE_BORDER : IN_A_BLOCK);
        }
    }
}

static bool number_links(chain *self, size_t links)
{
    int32_t *places = TAKE(&self->memory, int32_t, self->steps * links), count = 0;
    self->block_start = TAKE(&self->memory, int32_t, self->steps + 2);
    if (!places || !self->block_start || self->steps * links > INT32_MAX)
        return false;
    memset(places, 0xff, self->steps * links * sizeof *places);
    visit_links(self, places, links, false);
    for (size_t t = 0; t < self->steps; t++) {
        self->block_start[t] = count;
        for (int32_t *place = places + t * links; place < places + (t + 1) * links; place++)
            *place = *place == IN_A_BLOCK ? count++ : *place;
    }
    self->block_start[self->steps] = self->block_start[self->steps + 1] = count;
    for (size_t k = 0; k < links; k++)
        places[k] = places[k] == IN_THE_BORDER ? count++ : places[k];
    self->border = (size_t)(count - self->block_start[self->steps]);
    visit_links(self, places, links, true);
    self->values = TAKE(&self->memory, double, count);
    return self->values;
}

/* The block that a step's front eliminates, and the one that it hands on. */
static size_t near_block(const chain *self, size_t step)
{
    return step + (step >= middle_of(self));
}

static size_t far_block(const chain *self, size_t step)
{
    return step + (step < middle_of(self));
}

static bool make_front(chain *self, size_t pivots, size_t size, front *out)
{
    *out = (front){size, pivots, round_up(size, GROUP), NULL, NULL, 0};
    out->multipliers = TAKE(&self->memory, double, pivots *(out->stride + 1));
    out->inverse_pivot = out->multipliers ? out->multipliers + pivots * out->stride : NULL;
    return out->multipliers;
}

bool chain_arrange(chain *self, const kernel_table *kernels, stage *stages, size_t steps,
                   size_t links)
{
    bump_reset(&self->memory);
    self->kernels = kernels;
    self->stages = stages;
    self->steps = steps;
    if (!number_links(self, links) || !(self->fronts = TAKE(&self->memory, front, steps + 1)))
        return false;
    size_t widest = 0, most_links = 0;
    for (size_t t = 0; t <= steps; t++) {
        const size_t near = block_size(self, t < steps ? near_block(self, t) : middle_of(self));
        const size_t size =
            near + (t < steps ? block_size(self, far_block(self, t)) : 0) + self->border;
        if (!make_front(self, t < steps ? near : size, size, self->fronts + t))
            return false;
        widest = MAX(widest, self->fronts[t].stride);
        most_links = MAX(most_links, link_count(stages + MIN(t, steps - 1) / GROUP));
    }
    self->fronts[steps].negative = stages->system.shared_columns;
    bool made = true;
    for (struct chain_half *half = self->halves; half < self->halves + HALVES; half++) {
        *half = (struct chain_half){{TAKE(&self->memory, double, widest *widest),
                                     TAKE(&self->memory, double, widest *widest)},
                                    TAKE(&self->memory, double, widest),
                                    TAKE(&self->memory, double, widest),
                                    TAKE(&self->memory, int32_t, most_links)};
        made &= half->matrices[0] && half->matrices[1] && half->vector && half->carried &&
                half->positions;
    }
    return made;
}

/* ---- Fronts. Each holds its near block, its far block, and the border. ---- */

static size_t half_length(const chain *self, size_t half)
{
    return half == 0 ? middle_of(self) : self->steps - middle_of(self);
}

static size_t step_in_half(const chain *self, size_t half, size_t number)
{
    return half == 0 ? number : self->steps - 1 - number;
}

/* positions [the stage's links] = where each stands in the step's front, or -1. */
static void find_positions(const chain *self, size_t step, int32_t *positions)
{
    const stage *one = self->stages + step / GROUP;
    const front *f = self->fronts + step;
    const int32_t near = self->block_start[near_block(self, step)], pivots = (int32_t)f->pivots;
    const int32_t far = self->block_start[far_block(self, step)],
                  border = self->block_start[self->steps];
    for (size_t k = 0; k < link_count(one); k++) {
        const int32_t place = one->link_places[k][step % GROUP];
        if (place >= border)
            positions[k] = place - border + (int32_t)(f->size - self->border);
        else if (place >= near && place < near + pivots)
            positions[k] = place - near;
        else
            positions[k] = place < 0 ? -1 : place - far + pivots;
    }
}

/* In a horizon of one step, a cyclic store's link is also that of the next. */
static void add_schur_complement(const stage_system *s, size_t lane, const int32_t *positions,
                                 double *matrix, size_t stride)
{
    for (size_t k = s->own_rows; k < s->rows; k++) {
        const int32_t a = positions[k - s->own_rows];
        for (int32_t p = s->factor_start[k]; a >= 0 && p < s->factor_start[k + 1]; p++) {
            const int32_t b = positions[(size_t)s->factor_row[p] - s->own_rows];
            const double entry = s->factor[(size_t)p * GROUP + lane];
            if (b >= 0)
                matrix[(size_t)MIN(a, b) * stride + (size_t)MAX(a, b)] +=
                    a == b && p > s->factor_start[k] ? 2 * entry : entry;
        }
    }
}

static void add_run(double *restrict to, const double *restrict from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] += from[i];
}

/* Adds what an earlier front has left to the leading block and the border of the next. */
static void add_remainder(size_t border, const front *from, const double *left, const front *to,
                          double *matrix)
{
    const size_t block = from->size - from->pivots - border, to_border = to->size - border;
    for (size_t i = 0; i < block + border; i++) {
        const double *source = left + (from->pivots + i) * from->stride + from->pivots;
        double *row = matrix + (i < block ? i : i - block + to_border) * to->stride;
        const size_t first = MAX(i, block);
        if (i < block)
            add_run(row + i, source + i, block - i);
        add_run(row + to_border + first - block, source + first, block + border - first);
    }
}

static void add_carried(const chain *self, const front *from, const double *carried,
                        const front *to, double *vector)
{
    const size_t block = from->size - from->pivots - self->border;
    add_run(vector, carried, block);
    add_run(vector + to->size - self->border, carried + block, self->border);
}

/* The fronts of a long horizon have left the cache when they are next needed. */
static void prefetch_front(const front *f)
{
    for (size_t at = 0; at < f->pivots * (f->stride + 1); at += GROUP)
        __builtin_prefetch(f->multipliers + at, 0, 2);
}

void chain_forward(chain *self, size_t half, bool factors)
{
    struct chain_half *own = self->halves + half;
    const front *before = NULL;
    for (size_t number = 0; number < half_length(self, half); number++) {
        const size_t step = step_in_half(self, half, number), lane = step % GROUP;
        const stage_system *s = &self->stages[step / GROUP].system;
        const front *f = self->fronts + step;
        find_positions(self, step, own->positions);
        if (factors) {
            double *matrix = own->matrices[number % 2];
            memset(matrix, 0, f->size * f->stride * sizeof *matrix);
            if (before)
                add_remainder(self->border, before, own->matrices[1 - number % 2], f, matrix);
            add_schur_complement(s, lane, own->positions, matrix, f->stride);
            self->kernels->front_factor(f, matrix);
        }
        memset(own->vector, 0, f->stride * sizeof *own->vector);
        if (before)
            add_carried(self, before, own->carried, f, own->vector);
        for (size_t k = 0; k < s->rows - s->own_rows; k++)
            if (own->positions[k] >= 0)
                own->vector[own->positions[k]] += s->dy[(s->own_rows + k) * GROUP + lane];
        self->kernels->front_forward(f, own->vector);
        memcpy(self->values + self->block_start[near_block(self, step)], own->vector,
               f->pivots * sizeof *own->vector);
        memcpy(own->carried, own->vector + f->pivots, (f->size - f->pivots) * sizeof *own->vector);
        before = f;
    }
}

void chain_middle(chain *self, bool factors)
{
    const front *f = self->fronts + self->steps;
    double *matrix = self->halves[1].matrices[half_length(self, 1) % 2];
    double *vector = self->halves->vector;
    if (factors)
        memset(matrix, 0, f->size * f->stride * sizeof *matrix);
    memset(vector, 0, f->stride * sizeof *vector);
    for (size_t half = 0; half < HALVES; half++) {
        const size_t length = half_length(self, half);
        if (length == 0)
            continue;
        const front *last = self->fronts + step_in_half(self, half, length - 1);
        if (factors)
            add_remainder(self->border, last, self->halves[half].matrices[(length - 1) % 2], f,
                          matrix);
        add_carried(self, last, self->halves[half].carried, f, vector);
    }
    if (factors)
        self->kernels->front_factor(f, matrix);
    self->kernels->front_forward(f, vector);
    self->kernels->front_backward(f, vector);
    const size_t block = f->size - self->border;
    memcpy(self->values + self->block_start[middle_of(self)], vector, block * sizeof *vector);
    memcpy(self->values + self->block_start[self->steps], vector + block,
           self->border * sizeof *vector);
}

void chain_backward(chain *self, size_t half)
{
    double *vector = self->halves[half].vector;
    for (size_t number = half_length(self, half); number-- > 0;) {
        const size_t step = step_in_half(self, half, number), lane = step % GROUP;
        const stage *one = self->stages + step / GROUP;
        const front *f = self->fronts + step;
        prefetch_front(self->fronts + step_in_half(self, half, number - (number > 0)));
        const size_t blocks = f->size - self->border;
        double *near = self->values + self->block_start[near_block(self, step)];
        memcpy(vector, near, f->pivots * sizeof *vector);
        memcpy(vector + f->pivots, self->values + self->block_start[far_block(self, step)],
               (blocks - f->pivots) * sizeof *vector);
        memcpy(vector + blocks, self->values + self->block_start[self->steps],
               self->border * sizeof *vector);
        memset(vector + f->size, 0, (f->stride - f->size) * sizeof *vector);
        self->kernels->front_backward(f, vector);
        memcpy(near, vector, f->pivots * sizeof *vector);
        for (size_t k = 0; k < link_count(one); k++) {
            const int32_t place = one->link_places[k][lane];
            one->system.dy[(one->system.own_rows + k) * GROUP + lane] =
                place < 0 ? 0 : self->values[place];
        }
    }
}

double chain_largest_sum(chain *self)
{
    const size_t count = (size_t)self->block_start[self->steps] + self->border;
    memset(self->values, 0, count * sizeof *self->values);
    for (size_t t = 0; t < self->steps; t++) {
        const stage *one = self->stages + t / GROUP;
        for (size_t k = 0; k < link_count(one); k++)
            if (one->link_places[k][t % GROUP] >= 0)
                self->values[one->link_places[k][t % GROUP]] +=
                    one->system.dy[(one->system.own_rows + k) * GROUP + t % GROUP];
    }
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = MAX(largest, fabs(self->values[i]));
    return largest;
}

/* The pivots of the dual simplex method. */
#include "solve/simplex.h"

#include <math.h>
#include <string.h>

enum { ROWS_WEIGHED = 3, MOST_AGE = 200, MOST_REPAIRS = 8 };

/* A basic variable outside its limits. */
typedef struct leaving {
    size_t variable, position; /* an inactive row's slack has no position */
    double excess;             /* positive above the upper limit, negative below the lower */
    double tolerance, score;
} leaving;

typedef enum pivot_result { PIVOTED, NO_ENTERING, TOO_LARGE, UNSTABLE } pivot_result;

static double slack_value(const simplex *self, size_t slot)
{
    const size_t v = self->set->padded_columns + slot;
    return self->side[v] < 0 ? self->upper[v] : self->lower[v];
}

static void find_primal(simplex *self)
{
    const inverse *b = &self->basis;
    const kernel_table *kernels = self->set->problem->kernels;
    const size_t padded = round_up(b->size, GROUP);
    for (size_t s = 0; s < b->size; s++)
        self->trial[s] = slack_value(self, (size_t)b->active[s]) - self->partial[b->active[s]];
    for (size_t s = b->size; s < padded; s++)
        self->trial[s] = 0;
    kernels->dots((const double *const *)b->row, b->size, self->trial, padded, self->basic_value);
    kernels->combine(self->partial, b->column, self->basic_value, b->size,
                     round_up(self->slots, GROUP), self->activity);
}

/* Far below what the certificate allows, and above the noise of the arithmetic. */
static double tolerance_of(const simplex *self, size_t variable, double value)
{
    const size_t first = self->set->padded_columns;
    if (self->set->dense)
        return self->set->problem->tolerance * (variable < first ? 1e-3 : 1e-2);
    const double reach = variable < first
                             ? MAX(fabs(self->lower[variable]), fabs(self->upper[variable]))
                             : self->reach[variable - first];
    return MIN(1e-11 * reach, 1e-8 * MAX(1, fabs(value)));
}

static bool is_outside(const simplex *self, size_t variable, double value, leaving *out)
{
    const double above = value - self->upper[variable], below = value - self->lower[variable];
    if (above <= 0 && below >= 0)
        return false;
    *out = (leaving){variable, SIZE_MAX, above > 0 ? above : below,
                     tolerance_of(self, variable, value), 0};
    return fabs(out->excess) > out->tolerance;
}

/* The squared length of a row of the inverse, with each row of A at unit size. */
static double edge_weight(const simplex *self, const double *rho)
{
    double sum = 0;
    for (size_t s = 0; s < self->basis.size; s++) {
        const double term = rho[s] * self->reach[self->basis.active[s]];
        sum += term * term;
    }
    return sum;
}

/* Dual steepest edge, exact for the columns and for the few rows that are violated most. */
static bool choose_leaving(simplex *self, leaving *best)
{
    const inverse *b = &self->basis;
    const size_t first = self->set->padded_columns;
    leaving found, rows[ROWS_WEIGHED] = {0};
    *best = (leaving){0};
    for (size_t r = 0; r < b->size; r++)
        if (is_outside(self, (size_t)b->variable[r], self->basic_value[r], &found)) {
            found.position = r;
            found.score = found.excess * found.excess / edge_weight(self, b->row[r]);
            *best = found.score > best->score ? found : *best;
        }
    for (size_t slot = 0; slot < self->slots; slot++) {
        if (!is_outside(self, first + slot, self->activity[slot], &found) ||
            b->active_at[slot] >= 0)
            continue;
        found.score = fabs(found.excess) / self->reach[slot];
        for (size_t i = 0; i < ROWS_WEIGHED; i++)
            if (found.score > rows[i].score) {
                const leaving displaced = rows[i];
                rows[i] = found;
                found = displaced;
            }
    }
    for (leaving *row = rows; row < rows + ROWS_WEIGHED && row->score * row->score > best->score;
         row++) {
        const double reach = self->reach[row->variable - first];
        inverse_slot_row(b, row->variable - first, self->trial);
        row->score = row->excess * row->excess / (reach * reach + edge_weight(self, self->trial));
        *best = row->score > best->score ? *row : *best;
    }
    return best->score > 0;
}

/* alpha = how the dual step moves each z; rho holds the step of y on the active rows. Returns the
 * size below which alpha times a variable's width is noise. */
static double find_pivot_row(simplex *self, const leaving *out)
{
    const inverse *b = &self->basis;
    const size_t first = self->set->padded_columns;
    const double sign = out->excess > 0 ? 1 : -1;
    double size = 0;
    memset(self->alpha + first, 0, (self->length - first) * sizeof *self->alpha);
    for (size_t s = 0; s < b->size; s++) {
        self->rho[s] = sign * b->row[out->position][s];
        self->alpha[first + (size_t)b->active[s]] = -self->rho[s];
        size += fabs(self->rho[s]) * self->reach[b->active[s]];
    }
    working_set_combine(self->set, self->data, NULL, b->active, self->rho, b->size, self->alpha);
    return 1e-13 * size;
}

static void move_column(simplex *self, size_t j, double to)
{
    const double change = to - self->value[j];
    const double *column = working_set_column(self->set, self->data, j, self->buffer);
    self->value[j] = to;
    self->set->problem->kernels->combine(self->partial, &column, &change, 1,
                                         round_up(self->slots, GROUP), self->partial);
}

static void rest(simplex *self, size_t variable, double side)
{
    self->side[variable] = self->width[variable] > 0 ? side : 0;
    if (variable < self->set->padded_columns)
        move_column(self, variable, side < 0 ? self->upper[variable] : self->lower[variable]);
}

/* Passes every breakpoint at which a flip to the other limit leaves the excess unspent. Returns
 * the entering variable, or SIZE_MAX if the dual is unbounded. */
static size_t long_step(simplex *self, const leaving *out, double tiny, double *step, size_t *flips)
{
    self->set->problem->kernels->ratios(self->z, self->alpha, self->side, self->width, self->length,
                                        tiny, self->ratio, self->minima);
    double slope = fabs(out->excess);
    for (*flips = 0;;) {
        const size_t variable = simplex_take_least(self, step);
        if (variable == SIZE_MAX)
            return variable;
        slope -= fabs(self->alpha[variable]) * self->width[variable];
        if (slope <= out->tolerance)
            return variable;
        self->passed[(*flips)++] = (int32_t)variable;
    }
}

static pivot_result pivot(simplex *self, leaving *out, double *ray)
{
    inverse *b = &self->basis;
    const size_t first = self->set->padded_columns;
    const bool grows = out->position == SIZE_MAX;
    if (grows && b->size == b->limit)
        return TOO_LARGE;
    if (grows) {
        inverse_slot_row(b, out->variable - first, self->trial);
        out->position = b->size;
        inverse_activate(b, out->variable - first, self->trial);
    }
    const double sign = out->excess > 0 ? 1 : -1;
    double step = 0;
    size_t flips = 0;
    const size_t in = long_step(self, out, find_pivot_row(self, out), &step, &flips);
    if (in == SIZE_MAX) {
        memset(ray, 0, self->slots * sizeof *ray);
        for (size_t s = 0; s < b->size; s++)
            ray[b->active[s]] = self->rho[s];
        if (grows)
            inverse_release(b, out->position);
        return NO_ENTERING;
    }

    inverse_aim(b, self->data, in);
    const double by_row = sign * self->alpha[in], by_column = b->direction[out->position];
    const double back = -step, *alpha = self->alpha;
    self->set->problem->kernels->combine(self->z, &alpha, &back, 1, self->length, self->z);
    for (size_t i = 0; i < flips; i++)
        rest(self, (size_t)self->passed[i], -self->side[self->passed[i]]);
    self->z[out->variable] = -sign * step;
    rest(self, out->variable, -sign);
    self->side[in] = 0;
    if (in < first)
        move_column(self, in, 0);
    inverse_exchange(b, out->position, in);
    if (in >= first)
        inverse_release(b, out->position);
    self->pivots++;
    self->age++;
    return fabs(by_row - by_column) <= 1e-6 * fabs(by_row) ? PIVOTED : UNSTABLE;
}

/* Corrects the basic values once for what the active rows miss their limits by, and says whether
 * that was within the tolerances to begin with. */
static bool polish(simplex *self)
{
    const inverse *b = &self->basis;
    bool accurate = true;
    for (size_t s = 0; s < round_up(b->size, GROUP); s++) {
        const size_t slot = s < b->size ? (size_t)b->active[s] : 0;
        self->trial[s] = s < b->size ? slack_value(self, slot) - self->activity[slot] : 0;
        accurate &= fabs(self->trial[s]) <=
                    tolerance_of(self, self->set->padded_columns + slot, self->activity[slot]);
    }
    self->set->problem->kernels->dots((const double *const *)b->row, b->size, self->trial,
                                      round_up(b->size, GROUP), self->rho);
    for (size_t r = 0; r < b->size; r++)
        self->basic_value[r] += self->rho[r];
    return accurate;
}

static void write_candidate(simplex *self, candidate *out)
{
    const inverse *b = &self->basis;
    memcpy(out->x, self->value, self->set->problem->columns * sizeof *out->x);
    for (size_t r = 0; r < b->size; r++) {
        const int32_t j = b->variable[r];
        const double value = self->basic_value[r];
        out->x[j] = value > self->lower[j] ? MIN(value, self->upper[j]) : self->lower[j];
    }
    simplex_write_basis(self, &out->vertex);
    if (out->claim != DIPOL_OPTIMAL)
        return;
    simplex_duals(self, self->data->cost, self->rho);
    memset(out->y, 0, self->slots * sizeof *out->y);
    for (size_t s = 0; s < b->size; s++)
        out->y[b->active[s]] = self->rho[s];
}

bool simplex_solve(simplex *self, const instance *data, const start *from, candidate *out)
{
    out->claim = DIPOL_FAILED;
    if (self->set->count > self->most_slots)
        return false;
    simplex_begin(self, data, from);
    pivot_result result = PIVOTED;
    size_t repairs = 0, budget = 200 + 30 * self->slots + self->set->problem->columns;
    for (; budget > 0 && repairs < MOST_REPAIRS && result != TOO_LARGE; budget--) {
        if (result == UNSTABLE || self->age > MOST_AGE + self->basis.size)
            simplex_refresh(self, &out->vertex);
        find_primal(self);
        leaving choice;
        if (choose_leaving(self, &choice)) {
            result = pivot(self, &choice, out->y);
        } else if (polish(self) || self->age == 0) {
            out->claim = DIPOL_OPTIMAL;
            break;
        } else {
            result = UNSTABLE;
        }
        repairs += result == UNSTABLE;
        if (result == NO_ENTERING) {
            out->claim = DIPOL_INFEASIBLE;
            break;
        }
    }
    write_candidate(self, out);
    if (out->claim == DIPOL_FAILED)
        simplex_clear(self);
    return result != TOO_LARGE;
}

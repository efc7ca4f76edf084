/* The pivots of the dual simplex method. */
#include "solve/simplex.h"

#include <math.h>
#include <string.h>

enum {
    ROWS_WEIGHED = 3, /* inactive rows whose edge weights are computed for a pivot */
    MOST_AGE = 200,   /* exchanges beyond the basis's size, before the inverse is made afresh */
    MOST_REPAIRS = 8, /* unstable pivots before it gives up */
    LEAST_BUDGET = 200,
    PIVOTS_PER_ROW = 30,
};

/* A pivot is stable if its value from the row and from the column agree to this share. */
#define PIVOT_AGREEMENT 1e-6
/* An entry of the pivot row is noise below this share of the terms that it was summed from. */
#define NOISE_IN_A_PIVOT 1e-13
/* And an entry of the dual step, below this share of them all. */
#define NOISE_IN_A_STEP 1e-16

/* A basic variable outside its limits. */
typedef struct leaving {
    size_t variable, position; /* an inactive row's slack has no position */
    double excess;             /* positive above the upper limit, negative below the lower */
    double tolerance, score;
} leaving;

typedef enum pivot_result { PIVOTED, NO_ENTERING, TOO_LARGE, UNSTABLE } pivot_result;

static double slack_value(const simplex *self, size_t slot)
{
    const size_t v = self->first_slack + slot;
    const double *const limits[] = {self->lower, self->upper}; /* a branch would be mispredicted */
    return limits[self->side[v] < 0][v];
}

static void find_primal(simplex *self, bool afresh)
{
    inverse *b = &self->basis;
    const size_t padded = round_up(b->size, GROUP);
    for (size_t s = 0; s < b->size; s++) {
        const size_t slot = (size_t)b->active[s];
        self->trial[s] = slack_value(self, slot) - self->partial[slot];
        self->active_extent[s] = self->extent[slot];
    }
    for (size_t s = b->size; s < padded; s++)
        self->trial[s] = 0;
    inverse_solve(b, self->trial, afresh, self->basic_value);
    simplex_find_activity(self);
}

/* Far below what the certificate allows, and above the noise of the arithmetic. */
static double tolerance_of(const simplex *self, size_t variable, double value)
{
    const size_t first = self->first_slack;
    if (working_set_is_dense(self->set))
        return self->set->problem->tolerance * (variable < first ? 1e-3 : 1e-2);
    const double extent = variable < first
                              ? MAX(fabs(self->lower[variable]), fabs(self->upper[variable]))
                              : self->extent[variable - first];
    return MIN(1e-11 * extent, 1e-8 * MAX(1, fabs(value)));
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
    const double *extent = self->active_extent;
    const size_t size = self->basis.size;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t s = 0; s < size; s++) {
        const double term = rho[s] * extent[s];
        sum += term * term;
    }
    return sum;
}

/* Dual steepest edge, exact for the columns and for the few rows that are violated most. */
static bool choose_leaving(simplex *self, leaving *best)
{
    const inverse *b = &self->basis;
    const size_t first = self->first_slack;
    leaving found, rows[ROWS_WEIGHED] = {0};
    *best = (leaving){0};
    for (size_t r = 0; r < b->size; r++)
        if (is_outside(self, (size_t)b->variable[r], self->basic_value[r], &found)) {
            found.position = r;
            if (!b->is_sparse || isnan(b->solved[r].edge_weight))
                b->solved[r].edge_weight = edge_weight(self, b->row[r]);
            found.score = found.excess * found.excess / b->solved[r].edge_weight;
            *best = found.score > best->score ? found : *best;
        }
    const double slack = working_set_is_dense(self->set) ? tolerance_of(self, first, 0) : 0;
    const size_t outside = self->set->problem->kernels->find_outside(
        self->activity, self->lower + first, self->upper + first, self->slots, slack, self->passed);
    for (size_t o = 0; o < outside; o++) {
        const size_t slot = (size_t)self->passed[o];
        if (!is_outside(self, first + slot, self->activity[slot], &found) ||
            b->active_at[slot] >= 0)
            continue;
        found.score = fabs(found.excess) / self->extent[slot];
        for (size_t i = 0; i < ROWS_WEIGHED; i++)
            if (found.score > rows[i].score) {
                const leaving displaced = rows[i];
                rows[i] = found;
                found = displaced;
            }
    }
    for (leaving *row = rows; row < rows + ROWS_WEIGHED && row->score * row->score > best->score;
         row++) {
        const double extent = self->extent[row->variable - first];
        inverse_slot_row(b, row->variable - first, self->trial);
        row->score = row->excess * row->excess / (extent * extent + edge_weight(self, self->trial));
        *best = row->score > best->score ? *row : *best;
    }
    return best->score > 0;
}

/* Values that were only updated neither start the method nor end it. */
static bool find_leaving(simplex *self, bool afresh, leaving *out)
{
    find_primal(self, afresh);
    const bool found = choose_leaving(self, out);
    if (found || afresh || !self->basis.is_sparse)
        return found;
    find_primal(self, true);
    return choose_leaving(self, out);
}

/* alpha = how the dual step moves each z; rho holds the step of y on the active rows. Returns the
 * size below which alpha times a variable's width is noise. */
static double find_pivot_row(simplex *self, const leaving *out)
{
    const inverse *b = &self->basis;
    const size_t first = self->first_slack;
    const double sign = out->excess > 0 ? 1 : -1;
    double size = 0;
    memset(self->alpha + first, 0, (self->length - first) * sizeof *self->alpha);
    for (size_t s = 0; s < b->size; s++) {
        self->rho[s] = sign * b->row[out->position][s];
        self->alpha[first + (size_t)b->active[s]] = -self->rho[s];
        size += fabs(self->rho[s]) * self->extent[b->active[s]];
    }
    /* The price of a row whose slack is basic does not move. */
    size_t count = 0;
    for (size_t s = 0; s < b->size; s++) {
        self->passed[count] = b->active[s];
        self->trial[count] = self->rho[s];
        count += fabs(self->rho[s]) * self->extent[b->active[s]] > NOISE_IN_A_STEP * size;
    }
    simplex_combine(self, NULL, self->passed, self->trial, count, self->alpha);
    return NOISE_IN_A_PIVOT * size;
}

static void move_column(simplex *self, size_t j, double to)
{
    const double change = to - self->value[j];
    const double *column = working_set_column(self->set, j, self->buffer);
    self->value[j] = to;
    self->set->problem->kernels->combine(self->partial, &column, &change, 1,
                                         round_up(self->slots, GROUP), self->partial);
}

void simplex_rest(simplex *self, size_t variable, double side)
{
    self->side[variable] = self->width[variable] > 0 ? side : 0;
    if (variable < self->first_slack)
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
    const size_t first = self->first_slack;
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

    inverse_aim(b, in);
    const double by_row = sign * self->alpha[in], by_column = b->direction[out->position];
    const double back = -step, *alpha = self->alpha;
    self->set->problem->kernels->combine(self->z, &alpha, &back, 1, self->length, self->z);
    for (size_t i = 0; i < flips; i++)
        simplex_rest(self, (size_t)self->passed[i], -self->side[self->passed[i]]);
    self->z[out->variable] = -sign * step;
    simplex_rest(self, out->variable, -sign);
    self->side[in] = 0;
    if (in < first)
        move_column(self, in, 0);
    inverse_exchange(b, out->position, in);
    if (in >= first)
        inverse_release(b, out->position);
    self->age++;
    return fabs(by_row - by_column) <= PIVOT_AGREEMENT * fabs(by_row) ? PIVOTED : UNSTABLE;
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
                    tolerance_of(self, self->first_slack + slot, self->activity[slot]);
    }
    self->set->problem->kernels->dots((const double *const *)b->row, b->size, self->trial,
                                      round_up(b->size, GROUP), self->rho);
    for (size_t r = 0; r < b->size; r++)
        self->basic_value[r] += self->rho[r];
    return accurate;
}

static void write_claim(simplex *self, working_set *out)
{
    const inverse *b = &self->basis;
    memcpy(out->x, self->value, self->first_slack * sizeof *out->x);
    for (size_t r = 0; r < b->size; r++) {
        const int32_t j = b->variable[r];
        const double value = self->basic_value[r];
        out->x[j] = value > self->lower[j] ? MIN(value, self->upper[j]) : self->lower[j];
    }
    simplex_write_basis(self, &out->vertex);
    if (out->claim != DIPOL_OPTIMAL)
        return;
    simplex_duals(self, out->field[FIELD_COST], self->rho);
    memset(out->y, 0, self->slots * sizeof *out->y);
    for (size_t s = 0; s < b->size; s++)
        out->y[b->active[s]] = self->rho[s];
}

/* Sets the claim. Returns false if the basis outgrew its room. */
static bool pivot_to_the_end(simplex *self, working_set *set, uint64_t *pivots)
{
    pivot_result result = PIVOTED;
    size_t repairs = 0, budget = LEAST_BUDGET + PIVOTS_PER_ROW * self->slots + self->first_slack;
    set->claim = DIPOL_FAILED;
    for (bool first = true; budget > 0 && repairs < MOST_REPAIRS && result != TOO_LARGE;
         budget--, first = false) {
        self->wary |= result == UNSTABLE;
        if (result == UNSTABLE || self->age > MOST_AGE + self->basis.size)
            simplex_refresh(self, &set->vertex);
        leaving choice;
        if (find_leaving(self, first, &choice)) {
            result = pivot(self, &choice, set->y);
            *pivots += result == PIVOTED || result == UNSTABLE;
        } else if (polish(self) || self->age == 0) {
            set->claim = DIPOL_OPTIMAL;
            break;
        } else {
            result = UNSTABLE;
        }
        repairs += result == UNSTABLE;
        if (result == NO_ENTERING) {
            set->claim = DIPOL_INFEASIBLE;
            break;
        }
    }
    write_claim(self, set);
    return result != TOO_LARGE;
}

dipol_status simplex_solve(simplex *self, working_set *set, const start *from, uint64_t *pivots,
                           bool *fits, dipol_error *error)
{
    set->claim = DIPOL_FAILED;
    *fits = simplex_takes(set);
    if (!*fits)
        return DIPOL_OK;
    if (!simplex_begin(self, set, from))
        return FAIL_MEMORY(error);
    for (;;) {
        *fits = pivot_to_the_end(self, set, pivots);
        if (set->claim == DIPOL_FAILED) {
            simplex_forget(self);
            return DIPOL_OK;
        }
        if (singletons_price(&self->singletons, set, self->lower, self->upper))
            return DIPOL_OK;
        simplex_refold(self);
    }
}

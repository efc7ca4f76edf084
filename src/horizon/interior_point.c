#include "horizon/interior_point.h"

#include "base/threads.h"

#include <math.h>
#include <string.h>

/* A step goes this share of the way to the nearest limit, or nearer as the steps get longer. */
#define LEAST_FRACTION 0.95
#define MOST_FRACTION 0.9995
#define LEAST_CENTRING 1e-4
#define LONG_STEP 0.7
/* The softness falls to at most this share in an iteration. */
#define HARDENING 0.7
/* A column is not parked by less than this share of a usual price. */
#define LEAST_PRESSURE 0.02
enum { ROWS_FOR_A_CORRECTOR = 64, MOST_CORRECTORS = 6 };

bool interior_arrange(interior_point *self, size_t links)
{
    size_t most = 0, widest = 0;
    self->is_curved = self->has_direction = false;
    for (const stage *one = self->stages; one < self->stages + stage_count(self->steps); one++) {
        most = MAX(most, stage_scratch(&one->system));
        widest = MAX(widest, one->system.rows - one->system.own_rows + one->system.dense_rows);
        self->is_curved |= one->system.curvature != NULL;
    }
    /* The wider the system, the more its factor costs beside a solve with it. */
    self->correctors = MIN(widest / ROWS_FOR_A_CORRECTOR, MOST_CORRECTORS);
    arena_free(&self->memory);
    self->scratch = NEW(&self->memory, double *, self->threads);
    for (int t = 0; self->scratch && t < self->threads; t++)
        self->scratch[t] = NEW(&self->memory, double, most);
    return !self->memory.failed &&
           chain_arrange(&self->links, self->kernels, self->stages, self->steps, links);
}

void interior_release(interior_point *self)
{
    chain_release(&self->links);
    arena_free(&self->memory);
}

/* ---- Passes over the stages ---- */

typedef void (*stage_pass)(const interior_point *self, stage *one, double *scratch);

typedef struct pass {
    const interior_point *method;
    stage_pass run;
    size_t shares;
} pass;

/* A thread takes a run of stages, so that it mostly meets its own again. */
static dipol_status run_share(void *context, int thread, size_t share, dipol_error *error)
{
    (void)error;
    const pass *work = context;
    const size_t count = stage_count(work->method->steps);
    for (size_t i = count * share / work->shares; i < count * (share + 1) / work->shares; i++)
        work->run(work->method, work->method->stages + i, work->method->scratch[thread]);
    return DIPOL_OK;
}

static void each_stage(const interior_point *self, stage_pass run)
{
    enum { LONGEST_RUN = 16 };
    const size_t count = stage_count(self->steps);
    pass work = {self, run, MIN(count, MAX((size_t)self->threads, count / LONGEST_RUN))};
    parallel_for(self->threads, 0, work.shares, run_share, &work, NULL);
}

/* On the path, a column is mu over its pressure from its limit. */
static void factor_and_aim(const interior_point *self, stage *one, double *scratch)
{
    const program_scale usual = self->usual;
    const double least = !self->parks ? INFINITY
                                      : MAX(sqrt(self->mu * usual.price / usual.amount),
                                            LEAST_PRESSURE * usual.price);
    const newton_step step = {self->primal_step, self->has_direction ? self->dual_step : 0,
                              self->mu / least};
    one->residual = self->kernels->stage_move(&one->system, step, scratch);
    park_columns(one, scratch, least, usual, self->mu);
    self->kernels->stage_factor(&one->system, self->softness, scratch);
    self->kernels->stage_aim(&one->system, self->aim, scratch);
}

static void aim(const interior_point *self, stage *one, double *scratch)
{
    self->kernels->stage_aim(&one->system, self->aim, scratch);
}

static void complete(const interior_point *self, stage *one, double *scratch)
{
    one->sums = self->kernels->stage_direction(&one->system, self->aim.target == 0, scratch);
}

static dipol_status sweep_forward(void *context, int thread, size_t half, dipol_error *error)
{
    (void)thread;
    (void)error;
    interior_point *self = context;
    chain_forward(&self->links, half, self->aim.target == 0);
    return DIPOL_OK;
}

static dipol_status sweep_backward(void *context, int thread, size_t half, dipol_error *error)
{
    (void)thread;
    (void)error;
    chain_backward(&((interior_point *)context)->links, half);
    return DIPOL_OK;
}

/* The affine direction comes first at each point, so it factors. */
static direction_sums find_direction(interior_point *self, newton_aim towards)
{
    self->aim = towards;
    each_stage(self, towards.target == 0 ? factor_and_aim : aim);
    parallel_for(self->threads, 0, HALVES, sweep_forward, self, NULL);
    chain_middle(&self->links, towards.target == 0);
    parallel_for(self->threads, 0, HALVES, sweep_backward, self, NULL);
    each_stage(self, complete);
    direction_sums all = {0};
    self->largest_y = self->pairs = 0;
    for (const stage *one = self->stages; one < self->stages + stage_count(self->steps); one++) {
        self->pairs += (double)one->pairs;
        all.products += one->sums.products;
        all.primal += one->sums.primal;
        all.dual += one->sums.dual;
        all.both += one->sums.both;
        all.primal_strain = MAX(all.primal_strain, one->sums.primal_strain);
        all.dual_strain = MAX(all.dual_strain, one->sums.dual_strain);
        self->largest_y = MAX(self->largest_y, one->residual);
    }
    return all;
}

/* ---- An iteration ---- */

/* Chooses the steps, and returns the mean product after them. */
static double step_towards_limits(interior_point *self, direction_sums d, double fraction)
{
    double p = fraction / MAX(d.primal_strain, fraction),
           q = fraction / MAX(d.dual_strain, fraction);
    if (self->is_curved)
        p = q = MIN(p, q);
    self->primal_step = p;
    self->dual_step = q;
    return (d.products + p * d.primal + q * d.dual + p * q * d.both) / self->pairs;
}

static void exchange_direction(stage *one, bool back)
{
    const stage_system *s = &one->system;
    double *const arrays[] = {s->dx, s->dzl, s->dzu, s->dy}, *spare = one->spare_direction;
    for (size_t i = 0; i < COUNT_OF(arrays); i++, spare += s->columns * GROUP)
        memcpy(back ? arrays[i] : spare, back ? spare : arrays[i],
               (arrays[i] == s->dy ? s->rows : s->columns) * GROUP * sizeof *spare);
}

static void save_direction(const interior_point *self, stage *one, double *scratch)
{
    (void)self;
    (void)scratch;
    exchange_direction(one, false);
}

static double longer_than(double step)
{
    return MIN(1, 1.5 * step + 0.2);
}

/* Gondzio's corrector aims at longer steps. Returns whether it gave them, and else takes it back.
 */
static bool lengthen_steps(interior_point *self, newton_aim towards, double fraction, double *mu)
{
    const double primal = self->primal_step, dual = self->dual_step;
    if (MIN(primal, dual) >= LONG_STEP)
        return false;
    towards.primal = longer_than(primal);
    towards.dual = longer_than(dual);
    each_stage(self, save_direction);
    const double next = step_towards_limits(self, find_direction(self, towards), fraction);
    if (isfinite(next) && self->primal_step * self->dual_step > 1.01 * primal * dual) {
        *mu = next;
        return true;
    }
    for (size_t i = 0; i < stage_count(self->steps); i++)
        exchange_direction(self->stages + i, true);
    self->primal_step = primal;
    self->dual_step = dual;
    return false;
}

bool interior_iterate(interior_point *self)
{
    const direction_sums affine = find_direction(self, (newton_aim){.softness = self->softness});
    const double mu = self->pairs > 0 ? affine.products / self->pairs : self->mu;
    const double ratio = self->pairs > 0 ? step_towards_limits(self, affine, 1) / mu : 0;
    const double reach = MIN(self->primal_step, self->dual_step);
    const double centring = MAX(MIN(ratio * ratio * ratio, 1), LEAST_CENTRING);
    /* The second-order term is that of a whole step, and misleads after a very short one. */
    const double weight = MIN(1, 4 * reach);
    const double fraction = MIN(MAX(LEAST_FRACTION, 1 - ratio), MOST_FRACTION);
    newton_aim towards = {centring * mu, weight, self->softness, 0, 0};
    double next = step_towards_limits(self, find_direction(self, towards), fraction);
    for (size_t k = 0; k < self->correctors && lengthen_steps(self, towards, fraction, &next);
         k++) {
    }
    self->has_direction = isfinite(next) || self->pairs == 0;
    if (!self->has_direction)
        return false;
    self->mu = self->pairs > 0 ? MAX(next, LEAST_CENTRING * mu) : centring * mu;
    self->softness = MIN(HARDENING * self->softness, self->softness_per_mu * self->mu);
    return true;
}

static void move_and_measure(const interior_point *self, stage *one, double *scratch)
{
    const stage_system *s = &one->system;
    const double primal = self->primal_step, dual = self->dual_step;
    for (size_t at = s->parked * GROUP; at < s->columns * GROUP && self->has_direction; at++) {
        s->x[at] += primal * s->dx[at];
        s->room[at] -= primal * s->dx[at];
        s->zl[at] += dual * s->dzl[at];
        s->zu[at] += dual * s->dzu[at];
    }
    for (size_t at = 0; at < s->rows * GROUP && self->has_direction; at++)
        s->y[at] += (at < (s->rows - s->shared_columns) * GROUP ? dual : primal) * s->dy[at];
    self->kernels->stage_times(s, s->x, scratch);
    one->residual = 0;
    for (size_t at = 0; at < s->rows * GROUP; at++) {
        s->dy[at] = s->side[at] - scratch[at];
        if (at < s->own_rows * GROUP && s->holds[at] > 0)
            one->residual = MAX(one->residual, fabs(s->dy[at]));
    }
}

point_measures interior_settle(interior_point *self)
{
    each_stage(self, move_and_measure);
    self->has_direction = false;
    point_measures found = {chain_largest_sum(&self->links), 0};
    for (const stage *one = self->stages; one < self->stages + stage_count(self->steps); one++) {
        found.residual = MAX(found.residual, one->residual);
        for (size_t at = 0; at < one->system.rows * GROUP; at++)
            if (one->system.holds[at] > 0)
                found.largest_y = MAX(found.largest_y, fabs(one->system.y[at]));
    }
    return found;
}

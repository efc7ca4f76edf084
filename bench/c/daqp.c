/* DAQP's dual active-set method. It keeps its working set, its factor and, where some costs are
 * linear, the centre of its proximal steps from one solve to the next. */
#include "dense_solver.h"

#ifdef WITH_DAQP

#include "measure.h"

#include <api.h>
#include <utils.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The weight of the proximal term. The first is DAQP's default, with which it adapts the weight. */
static const double proximal_weights[] = {DAQP_DEFAULT_EPS_PROX, 1e-4, 1e-3};
/* In MW, a tenth of what dipol allows. */
#define FEASIBILITY 1e-5
#define MOST_ITERATIONS 100000

typedef struct peer {
    arena memory;
    bool is_set_up;
    DAQPSettings settings;
    DAQPProblem program;
    DAQPWorkspace work;
    double *multipliers, *x; /* [m] and [n] of the last optimum */
} peer;

static void *create(size_t tuning)
{
    peer *self = calloc(1, sizeof *self);
    if (!self)
        quit("out of memory", "");
    daqp_default_settings(&self->settings);
    self->settings.eps_prox = proximal_weights[tuning];
    self->settings.primal_tol = FEASIBILITY;
    self->settings.iter_limit = MOST_ITERATIONS;
    return self;
}

static void end_work(peer *self)
{
    self->work.settings = NULL;
    if (self->is_set_up) {
        free_daqp_workspace(&self->work);
        free_daqp_ldp(&self->work);
    }
    self->is_set_up = false;
}

static void release(void *state)
{
    peer *self = state;
    end_work(self);
    arena_free(&self->memory);
    free(self);
}

/* DAQP's constraints are the columns' limits, and then the rows. */
static void write_data(const DAQPProblem *program, const dense_task *task)
{
    const int n = task->columns;
    for (int k = 0; k < program->m; k++) {
        program->blower[k] = MAX(k < n ? task->lower[k] : task->row_lower[k - n], -DAQP_INF);
        program->bupper[k] = MIN(k < n ? task->upper[k] : task->row_upper[k - n], DAQP_INF);
    }
    memcpy(program->f, task->cost, (size_t)n * sizeof *program->f);
}

/* A workspace has a fixed size, so a new one takes over the last optimum's working set. */
static void set_up(peer *self, const dense_task *task)
{
    const size_t n = (size_t)task->columns, m = n + (size_t)task->rows;
    arena memory = {0};
    DAQPProblem program = {.n = (int)n,
                           .m = (int)m,
                           .ms = (int)n,
                           .H = NEW(&memory, double, n *n),
                           .f = NEW(&memory, double, n),
                           .A = task->matrix,
                           .bupper = NEW(&memory, double, m),
                           .blower = NEW(&memory, double, m),
                           .sense = NEW(&memory, int, m)};
    double *multipliers = NEW(&memory, double, m), *x = NEW(&memory, double, n);
    must_fit(&memory);
    for (size_t j = 0; j < n; j++)
        program.H[j * n + j] = task->curvature[j];
    write_data(&program, task);
    if (self->is_set_up && self->program.n == program.n) {
        memcpy(multipliers, self->multipliers, (size_t)self->program.m * sizeof *multipliers);
        memcpy(x, self->x, n * sizeof *x);
        daqp_dual_init_active(&program, multipliers);
    }
    end_work(self);
    arena_free(&self->memory);
    *self = (peer){memory, false, self->settings, program, {0}, multipliers, x};
    self->work.settings = &self->settings;
    self->is_set_up = setup_daqp(&self->program, &self->work, NULL) > 0;
    if (self->is_set_up)
        daqp_set_primal_start(&self->work, x);
}

static dipol_outcome run(peer *self, const dense_task *task, uint64_t *pivots)
{
    DAQPResult result = {.x = task->x, .lam = self->multipliers};
    if (!self->is_set_up)
        return DIPOL_FAILED;
    daqp_solve(&result, &self->work);
    *pivots += (uint64_t)result.iter;
    if (result.exitflag <= 0)
        return result.exitflag == DAQP_EXIT_INFEASIBLE ? DIPOL_INFEASIBLE : DIPOL_FAILED;
    memcpy(self->x, task->x, (size_t)task->columns * sizeof *self->x);
    for (int i = 0; i < task->rows; i++)
        task->y[i] = -self->multipliers[task->columns + i];
    return DIPOL_OPTIMAL;
}

static dipol_outcome solve(void *state, const dense_task *task, uint64_t *pivots)
{
    peer *self = state;
    if (!self->is_set_up || task->new_curvature || self->program.n != task->columns ||
        self->program.m != task->columns + task->rows) {
        set_up(self, task);
    } else {
        write_data(&self->program, task);
        daqp_update_ldp(DAQP_UPDATE_d | (task->new_costs ? DAQP_UPDATE_v : 0), &self->work,
                        &self->program);
    }
    dipol_outcome outcome = run(self, task, pivots);
    if (outcome == DIPOL_FAILED) {
        end_work(self);
        set_up(self, task);
        outcome = run(self, task, pivots);
    }
    return outcome;
}

const dense_solver daqp_solver = {COUNT_OF(proximal_weights), create, solve, release};

#endif

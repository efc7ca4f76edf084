/* Ascent on L(p) of proxy/link_bound.h. An update draws a batch of horizons, prices their links,
 * solves each step on its own under those prices, and carries the links' residuals back through the
 * network. The steps' solves are the completion: no horizon is solved here. */
#include "learn/horizon_training.h"

#include "base/threads.h"
#include "learn/stepper.h"
#include "solve/parallel_solver.h"

enum {
    BATCH_STEPS = 256,
    MOST_BATCH = 32,
    UPDATES = 2000,
    FEWEST_UPDATES = 200,
    MOST_EPOCHS = 1000
};

#define LEARNING_RATE 6e-3
/* Fewer updates are made if their solves would take more operations than this; see screening.c. */
#define WORK_BUDGET 1.5e11
/* mu starts at the first figure times a variable's share of the gap, and falls to the second times
 * that. */
#define FIRST_MU 0.3
#define MU_FALL 0.01

/* One horizon of a batch. */
typedef struct member {
    dipol_scenarios drawn;
    link_predictor predictor;
    link_gradient gradient;
} member;

typedef struct link_fit {
    horizon_training *run;
    size_t batch;
    member *members;        /* [batch] */
    dipol_scenarios steps;  /* with link costs; each member has the rows of a full horizon */
    size_t *order;          /* the rows that are in use, */
    scenario_source source; /* as a source */
    double *optima;         /* by rows: NaN where a step has none */
    parallel_solver *solvers;
    id_list binding_rows;
    double work;      /* of a batch's solves */
    float *gradients; /* [batch][parameters] */
    float *moments;   /* [2][parameters] */
    size_t update;    /* or SIZE_MAX for the first trained horizons as they are */
    double mu;
} link_fit;

static dipol_status create(link_fit *self, arena *memory, dipol_error *error)
{
    const horizon_training *run = self->run;
    const step_links *links = run->cut.links;
    const size_t length = run->cut.length, parameters = run->links->net.parameter_count;
    self->batch = MIN((BATCH_STEPS + length - 1) / length, MOST_BATCH);
    const size_t rows = self->batch * length, width = run->step->parameter_count;
    self->members = NEW(memory, member, self->batch);
    self->steps = (dipol_scenarios){
        .values = NEW(memory, double, rows *width), .count = rows, .width = width};
    self->order = NEW(memory, size_t, rows);
    self->source = (scenario_source){.table = &self->steps, .order = self->order};
    self->optima = NEW(memory, double, rows);
    self->gradients = NEW(memory, float, self->batch *parameters);
    self->moments = NEW(memory, float, 2 * parameters);
    for (size_t m = 0; m < self->batch && !memory->failed; m++) {
        member *one = self->members + m;
        one->drawn =
            (dipol_scenarios){.values = NEW(memory, double, length * run->cut.table->width),
                              .count = length,
                              .width = run->cut.table->width};
        link_predictor_create(run->links, length, true, memory, &one->predictor);
        one->gradient = (link_gradient){NEW(memory, double, length * links->store_count),
                                        NEW(memory, double, length * links->ramp_count),
                                        NEW(memory, double, links->budget_count)};
    }
    if (memory->failed)
        return FAIL_MEMORY(error);
    return parallel_solver_create(run->step, NULL, run->threads,
                                  (solver_settings){.gap = options_or_default(NULL)->gap},
                                  &self->solvers, error);
}

static size_t first_index(const horizon_training *run, size_t m)
{
    return run->trained.indices[m % run->trained.count];
}

static dipol_status price_member(void *context, int thread, size_t m, dipol_error *error)
{
    (void)thread;
    const link_fit *self = context;
    const horizon_training *run = self->run;
    member *one = self->members + m;
    random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_HORIZONS,
                                        1 + self->update * self->batch + m);
    const horizon steps = self->update == SIZE_MAX ? cut_horizon(&run->cut, first_index(run, m))
                                                   : draw_horizon(run, &stream, &one->drawn);
    link_predictor_run(&one->predictor, &steps);
    return priced_horizon_write(
        &one->predictor.priced,
        (double *)self->steps.values + m * run->cut.length * self->steps.width, error);
}

static dipol_status price_batch(link_fit *self, dipol_error *error)
{
    TRY(parallel_for(self->run->threads, 0, self->batch, price_member, self, error));
    self->source.count = 0;
    for (size_t m = 0; m < self->batch; m++) {
        const horizon *steps = &self->members[m].predictor.priced.steps;
        for (size_t t = 0, row = m * self->run->cut.length; t < steps->count; t++, row++) {
            self->optima[row] = 0;
            if (steps->weights[t] > 0)
                self->order[self->source.count++] = row;
        }
    }
    return DIPOL_OK;
}

/* From now on the solvers start with the rows that bind in this batch too. Only those of the
 * problem's own matrix can be kept. */
static dipol_status keep_binding_rows(link_fit *self, dipol_error *error)
{
    dipol_options quiet = *options_or_default(NULL);
    quiet.threads = self->run->threads;
    scenario_source intact = self->source;
    intact.intact = true;
    screening found;
    dipol_status status =
        screen(self->run->step, &intact, 0, true, &quiet, quiet.span, &found, error);
    self->work = 0;
    for (size_t s = 0; s < found.count && status == DIPOL_OK; s++) {
        self->work += found.solved[s].work;
        if (!found.solved[s].relieved && !note_binding_rows(found.solved + s, &self->binding_rows))
            status = FAIL_MEMORY(error);
    }
    screening_release(&found);
    TRY(status);
    return parallel_solver_keep_rows(self->solvers, &self->binding_rows, error);
}

static dipol_status collect_columns(void *context, int thread, solver *solved, size_t first,
                                    dipol_error *error)
{
    (void)thread;
    (void)error;
    const link_fit *self = context;
    const link_model *model = self->run->links;
    const size_t length = self->run->cut.length;
    for (size_t lane = 0; lane < solved->count; lane++) {
        const answer *a = solved->answers + lane;
        const size_t row = self->order[first + lane];
        double *x =
            self->members[row / length].predictor.priced.x + row % length * model->linked_count;
        self->optima[row] = a->outcome == DIPOL_OPTIMAL ? a->proof.objective : NAN;
        for (size_t k = 0; k < model->linked_count && a->outcome == DIPOL_OPTIMAL; k++)
            x[k] = a->set.x[model->linked[k]];
    }
    return DIPOL_OK;
}

static dipol_status solve_batch(link_fit *self, dipol_error *error)
{
    const solver_hooks hooks = {.collect = collect_columns, .collector = self, .repeatable = true};
    return solve_in_parallel(self->solvers, &self->source, 0, self->source.count, &hooks, error);
}

/* L(p), or NaN if a step has no optimum. */
static double bound_of(const link_fit *self, size_t m)
{
    const priced_horizon *of = &self->members[m].predictor.priced;
    double bound = of->own_terms;
    for (size_t t = 0; t < of->steps.count; t++)
        bound += of->steps.weights[t] * self->optima[m * self->run->cut.length + t];
    return bound;
}

static dipol_status find_gradient(void *context, int thread, size_t m, dipol_error *error)
{
    (void)thread;
    (void)error;
    const link_fit *self = context;
    member *one = self->members + m;
    const size_t count = self->run->links->net.parameter_count;
    float *gradient = self->gradients + m * count;
    link_residuals(&one->predictor.priced, self->mu, one->gradient);
    link_predictor_backward(&one->predictor, one->gradient, gradient);
    float size = 0;
    one->predictor.pass.kernels->row_sums(gradient, gradient, 1, count, &size);
    if (!isfinite(bound_of(self, m) + size))
        memset(gradient, 0, count * sizeof *gradient);
    return DIPOL_OK;
}

/* The mean gap of the untrained network, in $. */
static dipol_status measure_start(link_fit *self, double *gap, dipol_error *error)
{
    self->update = SIZE_MAX;
    TRY(price_batch(self, error));
    TRY(keep_binding_rows(self, error));
    TRY(solve_batch(self, error));
    *gap = 0;
    for (size_t m = 0; m < self->batch; m++) {
        const double optimum = self->run->optimum[first_index(self->run, m)];
        const double own = optimum - bound_of(self, m), least = 1e-9 * (1 + fabs(optimum));
        *gap += (own > least && own < INFINITY ? own : least) / (double)self->batch;
    }
    return DIPOL_OK;
}

/* An epoch has as many horizons as the table. */
static size_t count_updates(const link_fit *self)
{
    const horizon_training *run = self->run;
    const size_t per_epoch = (run->trained.count + self->batch - 1) / self->batch;
    if (run->options->epochs >= 0)
        return (size_t)run->options->epochs * per_epoch;
    const double affordable = MAX(WORK_BUDGET / (self->work + 1), FEWEST_UPDATES);
    return MIN((size_t)MIN(affordable, UPDATES), MOST_EPOCHS * per_epoch);
}

static bool is_power_of_4(size_t count)
{
    return count > 0 && (count & (count - 1)) == 0 && __builtin_ctzll(count) % 2 == 0;
}

static dipol_status make_updates(link_fit *self, progress_span share, dipol_error *error)
{
    const horizon_training *run = self->run;
    const network *net = &run->links->net;
    double gap = 0;
    TRY(measure_start(self, &gap, error));
    const size_t updates = count_updates(self), count = net->parameter_count;
    const double variables = (double)(run->cut.length * link_total(run->cut.links) + 1);
    const double first_mu = run->loss->smoothed ? FIRST_MU * gap / variables : 0;
    const double rate =
        isnan(run->options->learning_rate) ? LEARNING_RATE : run->options->learning_rate;
    for (self->update = 0; self->update < updates; self->update++) {
        const double done = (double)self->update / (double)updates;
        TRY(progress(run->options, "pricing the links", span_at(share, done), NAN, error));
        TRY(price_batch(self, error));
        if (is_power_of_4(self->update))
            TRY(keep_binding_rows(self, error));
        TRY(solve_batch(self, error));
        self->mu = first_mu * pow(MU_FALL, done);
        TRY(parallel_for(run->threads, 0, self->batch, find_gradient, self, error));
        const adam_step step = adam_step_at(self->update, updates, rate, gap * (double)self->batch);
        run->step->kernels->adam(&step, self->gradients, self->batch, count, count, self->moments,
                                 self->moments + count, net->parameters);
    }
    run->links->record.horizons = (double)run->trained.count;
    run->links->record.updates = (double)updates;
    return DIPOL_OK;
}

dipol_status fit_links(horizon_training *run, progress_span share, dipol_error *error)
{
    arena memory = {0};
    link_fit self = {.run = run};
    dipol_status status = create(&self, &memory, error);
    if (status == DIPOL_OK)
        status = make_updates(&self, share, error);
    parallel_solver_free(self.solvers);
    free(self.binding_rows.items);
    arena_free(&memory);
    return status;
}

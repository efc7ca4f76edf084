#include "learn/stepper.h"

#include "base/workers.h"

#include <math.h>

/* Adam's usual decays of its two moments. The rate rises over the first WARM_UP updates. */
#define DECAY1 0.9
#define DECAY2 0.999
enum { WARM_UP = 100 };

/* With a y for every row, a few outputs must grow large while thousands stay near 0, where any
 * noise costs its share of the bound. So, as in Adafactor, a row's step is in proportion to its
 * weights. Large weights then take larger steps still, which a high rate can drive to divergence.
 */
static const row_rates by_size = {.usual = 0.01F, .slowest = 0.1F, .fastest = 30};

static void create_shards(arena *memory, stepper *out)
{
    const training *run = out->run;
    const network *net = last_network(run);
    const size_t tiles = run->recipe->batch / TILE;
    size_t shards = MIN((size_t)run->threads, tiles);
    while (tiles % shards)
        shards--;
    out->shard_count = shards;
    out->shards = NEW(memory, shard, shards);
    out->gradients = NEW(memory, float, shards * net->parameter_count);
    for (size_t s = 0; s < shards && !memory->failed; s++) {
        shard *one = out->shards + s;
        network_pass_create(net, run->model->problem->kernels, run->recipe->batch / shards, true,
                            memory, &one->pass);
        predictor_create(run->model, memory, &one->predictor);
        one->gradient = NEW(memory, float, (size_t)net->shape.outputs *TILE);
    }
}

dipol_status stepper_create(training *run, arena *memory, stepper *out, dipol_error *error)
{
    *out = (stepper){.run = run,
                     .barrier = schedule_barrier(run),
                     .order = NEW(memory, size_t, run->tiles),
                     .ordered_epoch = SIZE_MAX};
    if (!run->device.backend)
        create_shards(memory, out);
    if (memory->failed)
        return FAIL_MEMORY(error);
    const update_data data = {.model = run->model,
                              .tiles = run->tiles,
                              .batch = run->recipe->batch,
                              .records = run->records,
                              .features = run->features,
                              .moments = run->moments,
                              .rows = schedule_row_steps(run) ? by_size : (row_rates){0}};
    return run->device.backend
               ? updater_create(&run->device, run->threads, &data, &out->device, error)
               : DIPOL_OK;
}

void stepper_release(stepper *self)
{
    updater_free(self->device);
}

double stepper_mu(const stepper *self, size_t update)
{
    const double epoch = (double)update / (double)self->run->updates_per_epoch;
    return self->barrier.first *
           pow(self->barrier.decay, self->barrier.by_epoch ? floor(epoch) : epoch);
}

static void find_gradient(stepper *self, size_t s, size_t update)
{
    const training *run = self->run;
    const size_t number = run->model->network_count - 1;
    shard *one = self->shards + s;
    network_pass *pass = &one->pass;
    const size_t count = pass->lanes / TILE;
    const size_t first = (update % run->updates_per_epoch * self->shard_count + s) * count;
    const float mu = (float)stepper_mu(self, update);
    for (size_t i = 0; i < count; i++) {
        const size_t t = self->order[(first + i) % run->tiles];
        network_feed(pass,
                     number ? features_of(run, t) : model_inputs(run->model, record_of(run, t)),
                     i * TILE);
    }
    float *outputs = network_forward(pass), *delta = pass->delta[pass->net->shape.layers - 1];
    for (size_t i = 0; i < count; i++) {
        const size_t t = self->order[(first + i) % run->tiles];
        loss_backward(run->loss, &one->predictor, record_of(run, t), number,
                      number ? features_of(run, t) : NULL, mu, outputs + i * TILE, pass->lanes,
                      one->gradient, delta + i * TILE);
    }
    network_backward(pass, self->gradients + s * pass->net->parameter_count);
}

static void step_range(const stepper *self, adam_step step, size_t first, size_t count)
{
    const training *run = self->run;
    const network *net = last_network(run);
    const size_t all = net->parameter_count;
    run->model->problem->kernels->adam(&step, self->gradients + first, self->shard_count, all,
                                       count, run->moments + first, run->moments + all + first,
                                       net->parameters + first);
}

/* Shard s's share of parameters [first, end). */
static void step_share(const stepper *self, adam_step step, size_t s, size_t first, size_t end)
{
    const size_t share = round_up((end - first) / self->shard_count + 1, PAD);
    const size_t own = MIN(end, first + s * share);
    step_range(self, step, own, MIN(share, end - own));
}

static void step_rows_by_size(const stepper *self, adam_step step, size_t s, const layer *last)
{
    const float *parameters = last_network(self->run)->parameters, rate = step.rate;
    const size_t share = last->outputs / self->shard_count + 1;
    for (size_t i = s * share; i < MIN(last->outputs, (s + 1) * share); i++) {
        const size_t first = last->weights + i * last->stride;
        float squares = 0;
        self->run->model->problem->kernels->row_sums(parameters + first, parameters + first, 1,
                                                     last->stride, &squares);
        const float size = sqrtf(squares / (float)last->inputs) / by_size.usual;
        step.rate = rate * MIN(MAX(size, by_size.slowest), by_size.fastest);
        step_range(self, step, first, last->stride);
    }
}

adam_step adam_step_at(size_t update, size_t updates, double peak_rate, double size)
{
    const double count = (double)update + 1;
    const double rate = peak_rate * MIN(1, count / WARM_UP) * 0.5 *
                        (1 + cos(M_PI * (double)update / (double)updates));
    return (adam_step){(float)(rate * sqrt(1 - pow(DECAY2, count)) / (1 - pow(DECAY1, count))),
                       (float)DECAY1, (float)DECAY2, 1e-10F, (float)(1 / size)};
}

static adam_step step_of(const training *run, size_t update)
{
    const double size = run->loss->multipliers
                            ? VIOLATION_WEIGHT * run->model->problem->results.unit
                            : run->position.start_gap;
    return adam_step_at(update, last_epochs(run) * run->updates_per_epoch, schedule_rate(run),
                        size * (double)run->recipe->batch);
}

static void apply_gradients(stepper *self, size_t s, size_t update)
{
    const training *run = self->run;
    const network *net = last_network(run);
    const adam_step step = step_of(run, update);
    const layer *last = net->layers + net->shape.layers - 1;
    if (!schedule_row_steps(run)) {
        step_share(self, step, s, 0, net->parameter_count);
        return;
    }
    step_share(self, step, s, 0, last->weights);
    step_rows_by_size(self, step, s, last);
    step_share(self, step, s, last->bias, net->parameter_count);
}

typedef struct update_range {
    stepper *self;
    size_t first, end;
} update_range;

static void run_updates(void *context, int thread, int threads)
{
    const update_range *range = context;
    stepper *self = range->self;
    for (size_t update = range->first; update < range->end; update++) {
        for (size_t s = (size_t)thread; s < self->shard_count; s += (size_t)threads)
            find_gradient(self, s, update);
        barrier_wait(&self->meeting, threads);
        for (size_t s = (size_t)thread; s < self->shard_count; s += (size_t)threads)
            apply_gradients(self, s, update);
        barrier_wait(&self->meeting, threads);
    }
}

static dipol_status run_on_device(const stepper *self, size_t first, size_t end, dipol_error *error)
{
    const training *run = self->run;
    const size_t count = run->recipe->batch / TILE;
    for (size_t update = first; update < end; update++) {
        size_t tiles[MOST_BATCH_TILES];
        for (size_t i = 0; i < count; i++)
            tiles[i] = self->order[(update % run->updates_per_epoch * count + i) % run->tiles];
        updater_step(self->device, tiles, (float)stepper_mu(self, update), step_of(run, update));
    }
    return updater_fetch(self->device, error);
}

dipol_status stepper_run(stepper *self, size_t first, size_t end, dipol_error *error)
{
    const training *run = self->run;
    const size_t epoch = first / run->updates_per_epoch;
    if (epoch != self->ordered_epoch) {
        random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_BATCHES,
                                            epoch * (MOST_STEPS + 2) + run->model->network_count);
        random_order(&stream, run->tiles, self->order);
        self->ordered_epoch = epoch;
    }
    if (self->device)
        return run_on_device(self, first, end, error);
    update_range range = {self, first, end};
    workers_run((int)self->shard_count, EVERY_THREAD, run_updates, &range);
    return DIPOL_OK;
}

#include "learn/stepper.h"
#include "learn/tune.h"

#include <math.h>
#include <omp.h>

#define DECAY1 0.9
#define DECAY2 0.999
enum { WARM_UP = 100 };

void stepper_create(training *run, arena *memory, stepper *out)
{
    const network *net = last_network(run);
    const size_t tiles = run->recipe->batch / TILE;
    size_t shards = MIN((size_t)run->threads, tiles);
    while (tiles % shards)
        shards--;
    *out = (stepper){.run = run,
                     .barrier = schedule_barrier(run),
                     .shard_count = shards,
                     .shards = NEW(memory, shard, shards),
                     .gradients = NEW(memory, float, shards * net->parameter_count),
                     .order = NEW(memory, size_t, run->tiles),
                     .ordered_epoch = SIZE_MAX};
    for (size_t s = 0; s < shards && !memory->failed; s++) {
        shard *one = out->shards + s;
        network_pass_create(net, run->model->problem->kernels, run->recipe->batch / shards, true,
                            memory, &one->pass);
        predictor_create(run->model, memory, &one->predictor);
        one->gradient = NEW(memory, float, (size_t)net->shape.outputs *TILE);
    }
}

double stepper_mu(const stepper *self, size_t update)
{
    const double epoch = (double)update / (double)self->run->updates_per_epoch;
    return self->barrier.first * pow(self->barrier.decay, self->barrier.by_epoch ? floor(epoch) : epoch);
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
        network_feed(pass, number ? features_of(run, t) : model_inputs(run->model, record_of(run, t)),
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

static void apply_gradients(stepper *self, size_t s, size_t update)
{
    const training *run = self->run;
    const network *net = last_network(run);
    const double count = (double)update + 1, total = (double)(run->epochs * run->updates_per_epoch);
    const double rate = T("T_LR", run->recipe->learning_rate) * MIN(1, count / WARM_UP) * 0.5 *
                        (1 + cos(M_PI * (double)update / total));
    const double size = run->loss->multipliers ? VIOLATION_WEIGHT * run->model->problem->unit
                                               : run->position.start_gap;
    const adam_step step = {(float)(rate * sqrt(1 - pow(DECAY2, count)) / (1 - pow(DECAY1, count))),
                            (float)DECAY1, (float)DECAY2, 1e-10F,
                            (float)(1 / (size * (double)run->recipe->batch))};
    const size_t all = net->parameter_count, share = round_up(all / self->shard_count + 1, PAD);
    const size_t first = MIN(all, s * share);
    run->model->problem->kernels->adam(&step, self->gradients + first, self->shard_count, all,
                                       MIN(share, all - first), run->moments + first,
                                       run->moments + all + first, net->parameters + first);
}

void stepper_run(stepper *self, size_t first, size_t end)
{
    const training *run = self->run;
    const size_t epoch = first / run->updates_per_epoch;
    if (epoch != self->ordered_epoch) {
        random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_BATCHES,
                                            epoch * (MOST_STEPS + 2) + run->model->network_count);
        random_order(&stream, run->tiles, self->order);
        self->ordered_epoch = epoch;
    }
#pragma omp parallel num_threads((int)self->shard_count)
    {
        const int threads = omp_get_num_threads();
        const size_t own = (size_t)omp_get_thread_num();
        for (size_t update = first; update < end; update++) {
            for (size_t s = own; s < self->shard_count; s += (size_t)threads)
                find_gradient(self, s, update);
            barrier_wait(&self->meeting, threads);
            for (size_t s = own; s < self->shard_count; s += (size_t)threads)
                apply_gradients(self, s, update);
            barrier_wait(&self->meeting, threads);
        }
    }
}

/* Chooses the pool among the screening's optimal vertices. Each is an affine function of the shifts
 * that touches the optimum at its own scenario. */
#include "learn/training.h"

#include <math.h>

/* A pool this close on every training scenario is complete. */
#define CLOSE_ENOUGH 1e-7

typedef struct chooser {
    const training *run;
    size_t count;   /* of the scenarios, in whole tiles or fewer */
    float *shifts;  /* [tiles][rows][TILE], less their mean */
    float *optimum; /* [tiles][TILE], less the first */
    float *weight;  /* [tiles][TILE]: 1 / max(1, |optimum|) */
    float *gap;     /* [tiles][TILE]: what the pool so far leaves */
} chooser;

static void add_vertex(const chooser *self, size_t scenario)
{
    const training *run = self->run;
    const row_set *kept = run->model->kept;
    const solved_scenario *one = run->trained.solved[scenario];
    vertex_pool *pool = &run->model->pool;
    arena *memory = &run->model->memory;
    pool->vertices[pool->count] =
        (basis){one->vertex.size, COPY(memory, int32_t, one->vertex.rows, one->vertex.size),
                COPY(memory, int32_t, one->vertex.columns, one->vertex.size)};
    const size_t stride = kept->count * TILE;
    const float *own = self->shifts + scenario / TILE * stride + scenario % TILE;
    double constant = self->optimum[scenario];
    for (size_t e = 0; e < one->count; e++) {
        const size_t i = (size_t)kept->place[one->rows[e]];
        pool->y[pool->count * kept->count + i] = one->y[e];
        constant -= one->y[e] * own[i * TILE];
    }
    pool->count++;
    for (size_t t = 0; t < tile_count(self->count); t++) {
        float value[TILE] = {0};
        for (size_t e = 0; e < one->count; e++) {
            const float *shift =
                self->shifts + t * stride + (size_t)kept->place[one->rows[e]] * TILE;
            const float y = (float)one->y[e];
            for (size_t lane = 0; lane < TILE; lane++)
                value[lane] += y * shift[lane];
        }
        for (size_t lane = 0, s = t * TILE; lane < TILE; lane++, s++) {
            const float gap = (self->optimum[s] - (float)constant - value[lane]) * self->weight[s];
            self->gap[s] = MIN(self->gap[s], MAX(gap, 0));
        }
    }
    self->gap[scenario] = 0;
}

/* Every fourth vertex is that of the worst scenario, which lowers the worst gap. The others are
 * drawn in proportion to the gap, which lowers the mean. */
static void choose(const chooser *self, size_t most)
{
    random_stream stream = random_start((uint64_t)self->run->options->seed, RANDOM_POOL, 0);
    for (size_t v = 0; v < most; v++) {
        double total = 0;
        size_t chosen = 0;
        for (size_t s = 0; s < self->count; s++) {
            total += self->gap[s];
            chosen = self->gap[s] > self->gap[chosen] ? s : chosen;
        }
        if (self->gap[chosen] < CLOSE_ENOUGH)
            break;
        double rest = random_between(&stream, 0, total);
        for (size_t s = 0; v % 4 != 3 && s < self->count && rest > 0; s++) {
            rest -= self->gap[s];
            chosen = s;
        }
        add_vertex(self, chosen);
    }
}

dipol_status gather_pool(training *run, size_t most, dipol_error *error)
{
    enum { MOST_SCENARIOS = 32768 };
    dipol_model *model = run->model;
    const size_t k = model->kept->count;
    const size_t count =
        MIN(MIN(run->trained.source.count, run->tiles * TILE), MAX(most, MOST_SCENARIOS));
    const size_t lanes = tile_count(count) * TILE;
    most = MIN(most, count);
    model->pool.y = NEW(&model->memory, double, most *k);
    model->pool.vertices = NEW(&model->memory, basis, most);
    arena scratch = {0};
    const chooser self = {run,
                          count,
                          NEW(&scratch, float, lanes *k),
                          NEW(&scratch, float, lanes),
                          NEW(&scratch, float, lanes),
                          NEW(&scratch, float, lanes)};
    model->memory.failed |= scratch.failed;
    if (!model->memory.failed) {
        for (size_t at = 0; at < lanes * k; at++)
            self.shifts[at] = record_of(run, at / (k * TILE))[at % (k * TILE)] -
                              model->near_centre[at / TILE % k];
        for (size_t s = 0; s < count; s++) {
            const double optimum = run->trained.solved[s]->optimum;
            self.optimum[s] = (float)(optimum - run->trained.solved[0]->optimum);
            self.weight[s] = (float)(1 / MAX(1, fabs(optimum)));
            self.gap[s] = 1e3F;
        }
        choose(&self, most);
    }
    arena_free(&scratch);
    return model->memory.failed ? FAIL_MEMORY(error) : model_prepare(model, error);
}

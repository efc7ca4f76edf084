/* Chooses the pool among the screening's optimal vertices. Each is an affine function of the shifts
 * that touches the optimum at its own scenario. */
#include "learn/training.h"

#include "base/threads.h"

#include <math.h>

/* A pool this close on every scenario is complete. A large one also ends once its mean gap is below
 * the second figure times its vertices per column, which is about its cost against a completion. */
#define CLOSE_ENOUGH 1e-7
#define GOOD_MEAN 1e-5
enum { LARGE_POOL = 512, MOST_SCENARIOS = 32768, TILES_TO_AN_ITEM = 64 };

/* The training scenarios, then from a new tile those at the edge of feasibility. */
typedef struct chooser {
    const training *run;
    size_t tiles;
    const solved_scenario **solved; /* [tiles][TILE] */
    float *shifts;                  /* [tiles][rows][TILE], less their mean */
    float *optimum;                 /* [tiles][TILE], less the first */
    float *weight;                  /* [tiles][TILE]: 1 / max(1, |optimum|) */
    float *gap;                     /* [tiles][TILE]: what the pool so far leaves */
    size_t *places;                 /* scratch: [rows] */
} chooser;

static void enter_scenarios(const chooser *self, size_t first, const scenario_set *set,
                            size_t count, const float *records)
{
    const dipol_model *model = self->run->model;
    const size_t k = model->kept->count, size = model->kept->record.size * TILE;
    for (size_t at = 0; at < tile_count(count) * TILE * k; at++)
        self->shifts[first * k + at] =
            records[at / (k * TILE) * size + at % (k * TILE)] - model->near_centre[at / TILE % k];
    for (size_t s = first; s < first + count; s++) {
        self->solved[s] = set->solved[s - first];
        self->optimum[s] = (float)(self->solved[s]->optimum - self->solved[0]->optimum);
        self->weight[s] = (float)(1 / MAX(1, fabs(self->solved[s]->optimum)));
        self->gap[s] = 1e3F;
    }
}

/* The affine function  constant + y' shifts, on the chooser's `places`. */
typedef struct new_vertex {
    const chooser *chooser;
    const solved_scenario *solved;
    float constant;
} new_vertex;

static dipol_status lower_gaps(void *context, int thread, size_t item, dipol_error *error)
{
    (void)thread;
    (void)error;
    const new_vertex *added = context;
    const chooser *self = added->chooser;
    const solved_scenario *one = added->solved;
    const size_t stride = self->run->model->kept->count * TILE;
    const size_t end = MIN(self->tiles, (item + 1) * TILES_TO_AN_ITEM);
    for (size_t t = item * TILES_TO_AN_ITEM; t < end; t++) {
        float value[TILE] = {0};
        for (size_t e = 0; e < one->count; e++) {
            const float *shift = self->shifts + t * stride + self->places[e] * TILE;
            const float y = (float)one->y[e];
            for (size_t lane = 0; lane < TILE; lane++)
                value[lane] += y * shift[lane];
        }
        for (size_t lane = 0, s = t * TILE; lane < TILE; lane++, s++) {
            const float gap = (self->optimum[s] - added->constant - value[lane]) * self->weight[s];
            self->gap[s] = MIN(self->gap[s], MAX(gap, 0));
        }
    }
    return DIPOL_OK;
}

static void add_vertex(const chooser *self, size_t scenario)
{
    const training *run = self->run;
    const row_set *kept = run->model->kept;
    const solved_scenario *one = self->solved[scenario];
    vertex_pool *pool = &run->model->pool;
    arena *memory = &run->model->memory;
    pool->vertices[pool->count] =
        (basis){one->vertex.size, COPY(memory, uint64_t, one->vertex.rows, one->vertex.size),
                COPY(memory, uint64_t, one->vertex.columns, one->vertex.size)};
    const size_t stride = kept->count * TILE;
    const float *own = self->shifts + scenario / TILE * stride + scenario % TILE;
    double constant = self->optimum[scenario];
    for (size_t e = 0; e < one->count; e++) {
        const size_t i = self->places[e] = (size_t)row_set_place(kept, one->rows[e]);
        pool->y[pool->count * kept->count + i] = one->y[e];
        constant -= one->y[e] * own[i * TILE];
    }
    pool->count++;
    parallel_for(run->threads, 0, (self->tiles + TILES_TO_AN_ITEM - 1) / TILES_TO_AN_ITEM,
                 lower_gaps, &(new_vertex){self, one, (float)constant}, NULL);
    self->gap[scenario] = 0;
}

/* Every fourth vertex is that of the worst scenario, which lowers the worst gap. The others are
 * drawn in proportion to the gap, which lowers the mean. */
static void choose(const chooser *self, size_t first, size_t end, size_t most)
{
    random_stream stream = random_start((uint64_t)self->run->options->seed, RANDOM_POOL, first);
    for (size_t v = self->run->model->pool.count; v < most; v++) {
        double total = 0;
        size_t chosen = first;
        for (size_t s = first; s < end; s++) {
            total += self->gap[s];
            chosen = self->gap[s] > self->gap[chosen] ? s : chosen;
        }
        const double per_column = (double)v / (double)self->run->model->problem->columns.count;
        if (self->gap[chosen] < CLOSE_ENOUGH ||
            (v >= LARGE_POOL && total / (double)(end - first) < GOOD_MEAN * per_column))
            break;
        double rest = random_between(&stream, 0, total);
        for (size_t s = first; v % 4 != 3 && s < end && rest > 0; s++) {
            rest -= self->gap[s];
            chosen = s;
        }
        add_vertex(self, chosen);
    }
}

dipol_status gather_pool(training *run, size_t most, dipol_error *error)
{
    dipol_model *model = run->model;
    const size_t k = model->kept->count, at_edge = run->edge.found.source.count;
    const size_t count =
        MIN(MIN(run->trained.source.count, run->tiles * TILE), MAX(most, MOST_SCENARIOS));
    const size_t edge = tile_count(count) * TILE, lanes = edge + tile_count(at_edge) * TILE;
    float *edge_records = NULL;
    TRY(make_records(run, &run->edge.found.source, tile_count(at_edge), &edge_records, error));
    most = MIN(most, count + at_edge);
    model->pool.y = NEW(&model->memory, double, most *k);
    model->pool.vertices = NEW(&model->memory, basis, most);
    arena scratch = {0};
    const chooser self = {run,
                          lanes / TILE,
                          NEW(&scratch, const solved_scenario *, lanes),
                          NEW(&scratch, float, lanes *k),
                          NEW(&scratch, float, lanes),
                          NEW(&scratch, float, lanes),
                          NEW(&scratch, float, lanes),
                          NEW(&scratch, size_t, k)};
    model->memory.failed |= scratch.failed;
    if (!model->memory.failed) {
        const size_t beyond = MIN(run->edge.beyond, most / 8);
        const size_t on_edge = at_edge - run->edge.beyond, for_edge = MIN(on_edge, most / 8);
        enter_scenarios(&self, 0, &run->trained, count, run->records);
        enter_scenarios(&self, edge, &run->edge.found, at_edge, edge_records);
        choose(&self, 0, count, most - for_edge - beyond);
        choose(&self, edge, edge + on_edge, model->pool.count + for_edge);
        for (size_t b = 0; b < beyond; b++)
            add_vertex(&self, edge + on_edge + b);
    }
    arena_free(&scratch);
    return model->memory.failed ? FAIL_MEMORY(error) : model_prepare(model, error);
}

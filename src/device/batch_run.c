/* A batch's way through the kernels, from its scenarios to its bounds or certificates. */
#include "device/batch.h"

#include "base/threads.h"

#include <string.h>

/* ---- Scenarios ---- */

/* One thread cannot fill the pinned memory as fast as a GPU's link empties it. */
enum { STAGED_PIECE = 1 << 20 };

typedef struct staging {
    char *to;
    const char *from;
    size_t bytes;
} staging;

static dipol_status stage_piece(void *context, int thread, size_t piece, dipol_error *error)
{
    (void)thread;
    (void)error;
    const staging *self = context;
    const size_t at = piece * STAGED_PIECE;
    memcpy(self->to + at, self->from + at, MIN((size_t)STAGED_PIECE, self->bytes - at));
    return DIPOL_OK;
}

static void draw_scenarios(batch *self, const sampler *from)
{
    draw_task task = {.program = self->task.program,
                      .seed = from->seed,
                      .first = from->first + self->first,
                      .load_range = {from->load_range[0], from->load_range[1]},
                      .noise = from->noise,
                      .values = self->values};
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA) || defined(__FP_FAST_FMA)
    task.fused = true;
#endif
    launch_draw_samples(self->queue, &task, self->count);
}

/* Sets task.values. The caller's own are read in place if they are float64 on the device. */
static void bring_scenarios(batch *self, const scenario_source *source, int threads)
{
    const dipol_scenarios *table = source->table;
    self->task.values = self->values;
    if (!table) {
        draw_scenarios(self, &source->sampling);
        return;
    }
    const size_t row = scenario_bytes(table->type, table->width), bytes = self->count * row;
    const bool narrow = table->type == DIPOL_FLOAT32;
    const void *values = (const char *)table->values + self->first * row;
    if (!table->on_device) {
        void *there = narrow ? (void *)self->narrow_values : self->values;
        parallel_for(threads, 0, (bytes + STAGED_PIECE - 1) / STAGED_PIECE, stage_piece,
                     &(staging){self->staged, values, bytes}, NULL);
        queue_copy(self->queue, TO_DEVICE, there, self->staged, bytes);
        values = there;
    }
    if (narrow)
        launch_widen_values(self->queue,
                            &(widen_task){(int)(self->count * table->width), values, self->values},
                            blocks_for(self->count, table->width));
    else
        self->task.values = values;
}

/* out [count][out_stride] = the map of in [count][in_stride]. One through the factor may pass over
 * the scenarios that lack the flags of `only`. */
static void apply_map(const batch *self, const linear_map *map, const double *in, int in_stride,
                      double *out, int out_stride, int only)
{
    const batch_task *task = &self->task;
    if (map->form == ROWS_DENSE) {
        queue_multiply(self->queue, (dense_product){DIPOL_FLOAT64,
                                                    self->count,
                                                    map->outputs,
                                                    map->inputs,
                                                    {in, (size_t)in_stride, false},
                                                    {map->dense, map->inputs, true},
                                                    out,
                                                    (size_t)out_stride});
    } else if (map->form == ROWS_SPARSE) { /* its outputs fill their rows */
        const sparse_task product = {map->entries,
                                     DIPOL_FLOAT64,
                                     task->count,
                                     in_stride,
                                     task->program.record_size,
                                     in,
                                     task->record + task->program.direct,
                                     out};
        launch_sparse_product(self->queue, &product, blocks_for(self->count, map->outputs));
    } else {
        const map_task solve = {map->nodes,  task->count, in_stride, out_stride, only,
                                task->state, in,          out,       self->nodes};
        launch_run_map(self->queue, &solve, (self->count + GROUP - 1) / GROUP);
    }
}

static void load_programs(const batch *self)
{
    const batch_task *task = &self->task;
    const linear_map *moving = &self->plan->moving;
    const double *inputs = task->values;
    int stride = task->program.parameters;
    if (moving->outputs > 0) {
        apply_map(self, moving, inputs, stride, self->moving, (int)moving->outputs, 0);
        inputs = self->moving;
        stride = (int)moving->outputs;
    }
    apply_map(self, &self->plan->shifts, inputs, stride, task->record, task->program.record_size,
              0);
    launch_load_scenarios(self->queue, task, self->count);
}

/* ---- Proposing y ---- */

static void choose_vertices(const batch *self)
{
    const batch_task *task = &self->task;
    const size_t k = (size_t)task->program.rows, vertices = (size_t)task->pool.count;
    if (vertices == 0)
        return;
    queue_multiply(self->queue,
                   (dense_product){DIPOL_FLOAT32,
                                   self->count,
                                   vertices,
                                   k,
                                   {task->record32, (size_t)task->program.record_size, false},
                                   {task->pool.y32, k, true},
                                   self->scores,
                                   vertices});
    launch_choose_vertex(self->queue, task, self->count);
}

static void pivot(const batch *self)
{
    const batch_task *task = &self->task;
    const flat_simplex *a = &task->simplex;
    const size_t rows = (size_t)a->rows, columns = (size_t)a->first_relief;
    launch_price_vertex(self->queue, task, self->count);
    queue_multiply(self->queue, (dense_product){DIPOL_FLOAT64,
                                                self->count,
                                                columns,
                                                rows,
                                                {task->start_y, rows, false},
                                                {a->by_row, (size_t)a->columns, false},
                                                task->aty,
                                                (size_t)task->aty_stride});
    launch_rest_columns(self->queue, task, self->count);
    queue_multiply(self->queue, (dense_product){DIPOL_FLOAT64,
                                                self->count,
                                                rows,
                                                columns,
                                                {task->x, (size_t)a->columns, false},
                                                {a->by_column, rows, false},
                                                task->partial,
                                                rows});
    launch_take_pivots(self->queue, task, (size_t)task->blocks);
}

static void predict(batch *self)
{
    const size_t k = (size_t)self->task.program.rows;
    self->predicted.count = self->count;
    predict_batch(&self->predicted);
    launch_widen_values(self->queue,
                        &(widen_task){(int)(self->count * k), self->predicted.y, self->task.y},
                        blocks_for(self->count, k));
}

/* ---- Judging it ---- */

/* A'y, and the bus prices: all of them, or those that the bound needs. */
static void price(const batch *self, const batch_task *task, bool every_bus)
{
    const int k = task->program.rows;
    apply_map(self, &self->plan->transposed, task->y, k, task->aty, task->aty_stride, 0);
    if (task->bus_prices && (every_bus || task->grid.reliefs > 0))
        apply_map(self, &self->plan->bus_prices, task->y, k, task->bus_prices, task->grid.buses,
                  every_bus ? 0 : NEEDS_PRICES);
}

static void evaluate(const batch *self, const batch_task *task, bool every_bus)
{
    launch_admit_duals(self->queue, task, self->count);
    price(self, task, every_bus);
    launch_evaluate_duals(self->queue, task, self->count);
}

static void bound_by_networks_and_pool(batch *self)
{
    const batch_task *task = &self->task;
    if (task->kept_y) {
        batch_task of_pool = *task;
        of_pool.y = task->kept_y;
        launch_take_vertex(self->queue, &of_pool, self->count);
        evaluate(self, &of_pool, false);
    }
    predict(self);
    evaluate(self, task, false);
    launch_serve_bound(self->queue, task, self->count);
    if (task->out.prices || task->out.duals || task->out.gradient)
        price(self, task, task->out.prices || task->out.gradient);
}

static void certify(const batch *self)
{
    const batch_task *task = &self->task;
    const int buses = task->grid.buses;
    queue_clear(self->queue, task->breaches, 1, (size_t)task->grid.branches, 0);
    launch_inject_point(self->queue, task, self->count);
    apply_map(self, &self->plan->angles, task->injections, buses, task->angles, buses, 0);
    launch_certify_claim(self->queue, task, self->count);
}

void batch_submit(batch *self, const scenario_source *source, size_t first, size_t count,
                  int threads)
{
    batch_task *task = &self->task;
    self->first = first;
    self->count = count;
    task->count = (int)count;
    task->intact = source->intact;
    bring_scenarios(self, source, threads);
    load_programs(self);
    choose_vertices(self);
    if (self->plan->of.pivots) {
        pivot(self);
        evaluate(self, task, task->out.prices || task->out.gradient);
        if (task->solving)
            certify(self);
        else
            launch_serve_bound(self->queue, task, count);
    } else {
        bound_by_networks_and_pool(self);
    }
    if (task->out.prices || task->out.duals || task->out.reserve_prices || task->out.primal ||
        task->out.flows)
        launch_write_details(self->queue, task, count);
    if (task->out.gradient)
        launch_write_derivatives(self->queue, task, count);
    queue_copy(self->queue, TO_HOST, self->found, task->state, count * sizeof *self->found);
}

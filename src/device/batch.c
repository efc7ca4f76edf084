#include "device/batch.h"

#include <string.h>

/* Rows move in pieces of about this size. */
enum { SPARE_BYTES = 4 << 20 };

#define AT(field) offsetof(dipol_results, field)
const result_array result_arrays[RESULT_ARRAYS] = {
    {AT(bound), -1, sizeof(double), true},
    {AT(prices), DIPOL_PRICES, sizeof(double), true},
    {AT(duals), DIPOL_DUALS, sizeof(double), true},
    {AT(reserve_prices), DIPOL_RESERVES, sizeof(double), true},
    {AT(gradient), DIPOL_GRADIENT, sizeof(double), true},
    {AT(outcome), -1, sizeof(int32_t), false},
    {AT(objective), -1, sizeof(double), false},
    {AT(gap), -1, sizeof(double), false},
    {AT(primal), DIPOL_PRIMAL, sizeof(double), false},
    {AT(flows), DIPOL_FLOWS, sizeof(double), false},
    {AT(totals), DIPOL_TOTALS, sizeof(double), false},
};

char *array_in(const dipol_results *results, const result_array *which)
{
    char *array;
    memcpy(&array, (const char *)results + which->offset, sizeof array);
    return array;
}

void set_array(dipol_results *results, const result_array *which, void *array)
{
    memcpy((char *)results + which->offset, &array, sizeof array);
}

size_t row_bytes(const dipol_problem *problem, const result_array *which)
{
    return which->size * (which->list < 0 ? 1 : problem_count(problem, (dipol_list)which->list));
}

#define PER_SCENARIO(self, type, width)                                                            \
    RESERVE(&(self)->memory, type, (self)->shape.capacity *(size_t)(width))

static void reserve_scenarios(batch *self)
{
    const flat_program *p = &self->task.program;
    const batch_shape shape = self->shape;
    const size_t bytes = scenario_bytes(shape.type, (size_t)p->parameters);
    if (shape.is_staged)
        self->staged = device_reserve(&self->memory, PINNED, shape.capacity, bytes);
    if (shape.is_staged && shape.type == DIPOL_FLOAT32)
        self->narrow_values = PER_SCENARIO(self, float, p->parameters);
    self->values = PER_SCENARIO(self, double, p->parameters);
    self->moving = PER_SCENARIO(self, double, self->plan->moving.outputs);
    self->found = device_reserve(&self->memory, PINNED, shape.capacity, sizeof *self->found);
    self->task.state = PER_SCENARIO(self, scenario_state, 1);
    self->task.record = PER_SCENARIO(self, double, p->record_size);
    self->task.record32 = PER_SCENARIO(self, float, p->record_size);
    self->task.absent = PER_SCENARIO(self, uint8_t, p->rows);
}

static void reserve_duals(batch *self)
{
    batch_task *task = &self->task;
    const device_plan *plan = self->plan;
    task->aty_stride = MAX(task->program.columns, task->simplex.first_relief);
    task->aty = PER_SCENARIO(self, double, task->aty_stride);
    task->y = PER_SCENARIO(self, double, task->program.rows);
    task->scores = self->scores = PER_SCENARIO(self, float, task->pool.count);
    /* The pool's scores need the shifts, and telling what is far the direct parameters too. */
    task->narrowed = task->program.direct + (plan->of.model ? task->program.direct_count : 0);
    if (plan->of.pivots)
        return;
    task->narrowed = task->program.record_size;
    prediction_create(&plan->predictor, self->shape.capacity, &self->memory, &self->predicted);
    self->predicted.record = task->record32;
    if (plan->of.model->network_count > 1)
        task->gradient = self->predicted.features;
    if (task->pool.count > 0)
        task->kept_y = PER_SCENARIO(self, double, task->program.rows);
}

static void reserve_pivots(batch *self)
{
    batch_task *task = &self->task;
    const flat_simplex *a = &task->simplex;
    const size_t resident = (size_t)self->plan->memory.queue->on->facts.blocks;
    task->blocks = (int)MIN(self->shape.capacity, resident);
    task->start_y = PER_SCENARIO(self, double, a->rows);
    task->partial = PER_SCENARIO(self, double, a->rows);
    task->x = PER_SCENARIO(self, double, a->columns);
    task->scratch = RESERVE(&self->memory, double, (size_t)task->blocks *simplex_scratch(a));
    if (self->shape.keeps_bases)
        task->bases = PER_SCENARIO(self, int32_t, 1 + 2 * a->most);
}

static void reserve_grid(batch *self, bool with_prices)
{
    batch_task *task = &self->task;
    const dipol_problem *problem = self->plan->of.rows->problem;
    with_prices = task->grid.reliefs > 0 || (with_prices && task->grid.buses > 0);
    if (with_prices)
        task->bus_prices = PER_SCENARIO(self, double, task->grid.buses);
    if (task->solving) {
        task->injections = PER_SCENARIO(self, double, task->grid.buses);
        task->angles = PER_SCENARIO(self, double, task->grid.buses);
        task->breaches = RESERVE(&self->memory, int32_t, task->grid.branches);
    }
    if (with_prices || task->solving || self->plan->shifts.form == ROWS_FACTORED)
        self->nodes = RESERVE(&self->memory, double,
                              round_up(self->shape.capacity, GROUP) * problem->map.node_count);
}

static void reserve(batch *self)
{
    const dipol_problem *problem = self->plan->of.rows->problem;
    const size_t capacity = self->shape.capacity;
    batch_task *task = &self->task;
    *task = self->plan->task;
    task->solving = !self->plan->of.model;
    size_t widest = sizeof(double) * (size_t)MAX(MAX(task->program.parameters, task->program.rows),
                                                 task->simplex.columns);
    bool with_prices = false;
    for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++) {
        if (one->list >= 0 && !(self->shape.results >> (one - result_arrays) & 1))
            continue;
        set_array(&task->out, one, PER_SCENARIO(self, char, row_bytes(problem, one)));
        widest = MAX(widest, row_bytes(problem, one));
        with_prices |= one->list == DIPOL_PRICES || one->list == DIPOL_GRADIENT;
    }
    task->out.gradient_of = self->gradient_of =
        RESERVE(&self->memory, size_t, problem->parameter_count);
    reserve_scenarios(self);
    reserve_duals(self);
    if (self->plan->of.pivots)
        reserve_pivots(self);
    reserve_grid(self, with_prices);
    self->spare_bytes = MAX(widest, MIN(capacity * widest, (size_t)SPARE_BYTES));
    self->spare = device_reserve(&self->memory, ON_DEVICE, self->spare_bytes, 1);
    self->places = PER_SCENARIO(self, int32_t, 1);
}

size_t batch_bytes(const device_plan *plan, batch_shape shape)
{
    batch counted = {.plan = plan, .shape = shape};
    reserve(&counted);
    return counted.memory.bytes;
}

dipol_status batch_create(const device_plan *plan, batch_shape shape, const work_queue *queue,
                          batch *out, dipol_error *error)
{
    *out = (batch){.memory = {.queue = queue}, .queue = queue, .plan = plan, .shape = shape};
    reserve(out);
    return device_memory_check(&out->memory, error);
}

void batch_free(batch *self)
{
    device_memory_free(&self->memory);
    *self = (batch){0};
}

dipol_status batch_fetch_rows(const batch *self, const void *array, size_t bytes,
                              const int32_t *places, size_t count, void *host, dipol_error *error)
{
    const size_t words = bytes / sizeof(uint32_t), piece = self->spare_bytes / MAX(bytes, 1);
    for (size_t first = 0; first < count; first += piece) {
        const size_t rows = MIN(piece, count - first);
        const copy_task task = {(int)rows, (int)words, array,        self->spare,
                                words,     words,      self->places, NULL};
        queue_copy(self->queue, TO_DEVICE, self->places, places + first, rows * sizeof *places);
        launch_copy_rows(self->queue, &task, blocks_for(rows, words));
        queue_copy(self->queue, TO_HOST, (char *)host + first * bytes, self->spare, rows * bytes);
    }
    return queue_wait(self->queue, error);
}

dipol_status batch_store_rows(const batch *self, void *array, size_t bytes, const int32_t *places,
                              size_t count, const void *host, dipol_error *error)
{
    const size_t words = bytes / sizeof(uint32_t), piece = self->spare_bytes / MAX(bytes, 1);
    for (size_t first = 0; first < count; first += piece) {
        const size_t rows = MIN(piece, count - first);
        const copy_task task = {(int)rows, (int)words, self->spare, array,
                                words,     words,      NULL,        self->places};
        queue_copy(self->queue, TO_DEVICE, self->places, places + first, rows * sizeof *places);
        queue_copy(self->queue, TO_DEVICE, self->spare, (const char *)host + first * bytes,
                   rows * bytes);
        launch_copy_rows(self->queue, &task, blocks_for(rows, words));
    }
    return queue_wait(self->queue, error);
}

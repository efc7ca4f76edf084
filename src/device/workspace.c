/* A call goes through the device in batches, on two queues in turn. While one computes, the host
 * finishes and collects the other's batch, and stages the next. */
#include "device/workspace.h"

#include "device/call.h"
#include "device/solve_rows.h"
#include "workspace/finishing.h"

enum { QUEUES = 2, LEAST_BATCH = GROUP, LARGEST_BATCH = 1 << 16 };

/* What bounds, or solves, keep from call to call. */
typedef struct route {
    device_plan plan; /* all zeros until it is needed */
    batch batches[QUEUES];
    size_t most;  /* scenarios to a batch: it falls when memory runs out */
    bool checked; /* against the CPU */
} route;

struct device_work {
    device on;
    work_queue queues[QUEUES];
    route bounds, solves;
    solve_rows rows;
};

static void drop_batches(route *way)
{
    for (size_t q = 0; q < QUEUES; q++)
        batch_free(way->batches + q);
}

static void drop_plan(route *way)
{
    drop_batches(way);
    plan_free(&way->plan);
}

void device_workspace_free(dipol_workspace *workspace)
{
    struct device_work *work = workspace ? workspace->device : NULL;
    if (work) {
        drop_plan(&work->bounds);
        drop_plan(&work->solves);
        solve_rows_free(&work->rows);
        for (size_t q = 0; q < QUEUES; q++)
            queue_close(work->queues + q);
        free(work);
    }
    workspace_free(workspace);
}

static dipol_status attach(dipol_workspace *workspace, dipol_error *error)
{
    struct device_work *work = workspace->device = calloc(1, sizeof *work);
    if (!work)
        return FAIL_MEMORY(error);
    work->bounds.most = work->solves.most = LARGEST_BATCH;
    TRY(device_find(workspace->options.device, &work->on, error));
    for (size_t q = 0; q < QUEUES; q++)
        TRY(queue_open(&work->on, workspace->threads, work->queues + q, error));
    return DIPOL_OK;
}

dipol_status device_workspace_create(const dipol_problem *problem, const dipol_model *model,
                                     const dipol_options *options, dipol_workspace **workspace,
                                     dipol_error *error)
{
    if (problem->capacities.count > 0 && options->device.kind != DEVICE_CPU)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a problem with candidates needs the device cpu");
    TRY(workspace_create(problem, model, options, workspace, error));
    const dipol_status status =
        options->device.kind == DEVICE_CPU ? DIPOL_OK : attach(*workspace, error);
    if (status != DIPOL_OK) {
        device_workspace_free(*workspace);
        *workspace = NULL;
    }
    return status;
}

/* ---- Making room ---- */

static dipol_status make_plan(const device_call *call, route *way, dipol_error *error)
{
    const dipol_workspace *workspace = call->workspace;
    const dipol_model *model = workspace->model;
    struct device_work *work = workspace->device;
    if (call->solving && !work->rows.rows)
        TRY(solve_rows_begin(workspace->problem, model, &work->rows, error));
    plan_request request = {work->rows.rows, NULL, work->rows.starts, true};
    if (!call->solving)
        request = (plan_request){model->kept, model, starts_of_model(model),
                                 workspace->options.finish && !isnan(model->finishing.least_gain)};
    const dipol_status status = plan_create(work->queues, &request, &way->plan, error);
    if (status != DIPOL_OK)
        plan_free(&way->plan);
    return status;
}

static batch_shape shape_for(const device_call *call, const route *way, size_t count)
{
    const struct device_work *work = call->workspace->device;
    const dipol_scenarios *table = call->source->table;
    batch_shape shape = {.capacity = LEAST_BATCH,
                         .is_staged = table && !table->on_device,
                         .type = table ? table->type : DIPOL_FLOAT64,
                         .keeps_bases = call->solving && work->rows.wants_starts};
    for (size_t i = 0; i < RESULT_ARRAYS; i++)
        if (array_in(call->results, result_arrays + i) &&
            (call->solving || result_arrays[i].of_bounds))
            shape.results |= 1U << i;
    const size_t most = shape.keeps_bases ? MIN(way->most, (size_t)PILOT_SCENARIOS) : way->most;
    for (batch_shape larger = shape; shape.capacity < MIN(count, most); shape = larger) {
        larger.capacity *= 2;
        if (batch_bytes(&way->plan, larger) > work->on.facts.batch_bytes)
            break;
    }
    return shape;
}

static bool has_room(const batch *one, batch_shape shape)
{
    return one->plan && one->shape.capacity >= shape.capacity &&
           one->shape.results == shape.results && one->shape.is_staged == shape.is_staged &&
           one->shape.type == shape.type;
}

static void set_up_task(const device_call *call, batch_task *task)
{
    const dipol_workspace *workspace = call->workspace;
    task->gap = workspace->options.gap;
    if (call->solving)
        return;
    task->finishes = workspace_finishes(workspace);
    task->most_indicator = workspace->model->finishing.most_indicator;
    task->least_bound = workspace->model->finishing.least_bound;
    task->loose_margin = LOOSE_MARGIN;
    task->weight_of_slackness = WEIGHT_OF_SLACKNESS;
}

/* Batches for `count` scenarios, which are made smaller until the device has room for them. */
static dipol_status make_batches(const device_call *call, route *way, size_t count,
                                 dipol_error *error)
{
    const struct device_work *work = call->workspace->device;
    for (;;) {
        const batch_shape shape = shape_for(call, way, count);
        const size_t needed = count > shape.capacity ? QUEUES : 1;
        if (has_room(way->batches + needed - 1, shape))
            return DIPOL_OK;
        drop_batches(way);
        dipol_status status = DIPOL_OK;
        for (size_t q = 0; q < needed && status == DIPOL_OK; q++) {
            status = batch_create(&way->plan, shape, work->queues + q, way->batches + q, error);
            set_up_task(call, &way->batches[q].task);
        }
        if (status != DIPOL_OK)
            drop_batches(way);
        if (status != DIPOL_ERROR_MEMORY || shape.capacity == LEAST_BATCH)
            return status;
        way->most = shape.capacity / 2;
    }
}

/* ---- A call ---- */

/* Collects the batch and moves *done past it, unless it must run again on more rows. *stale says
 * whether the plan must be made anew. */
static dipol_status settle(device_call *call, route *way, const batch *now, size_t *done,
                           bool *stale, dipol_error *error)
{
    solve_rows *rows = &call->workspace->device->rows;
    TRY(queue_wait(now->queue, error));
    if (call->solving)
        TRY(solve_rows_grow(rows, now, stale, error));
    if (*stale)
        return DIPOL_OK;
    if (!way->checked)
        TRY(cross_check(call, now, &way->checked, error));
    TRY(collect_batch(call, now, error));
    *done += now->count;
    /* A short call would give too few starts for those that may follow. */
    *stale = now->shape.keeps_bases && call->source->count >= DIPOL_BLOCK;
    return *stale ? solve_rows_take_starts(rows, now, error) : DIPOL_OK;
}

static void choose_gradient(const device_call *call, batch *next)
{
    const dipol_problem *problem = call->workspace->problem;
    const size_t count = next->task.out.gradient_count =
        call->results->gradient ? gradient_width(problem, call->results) : 0;
    if (count > 0)
        queue_copy(next->queue, TO_DEVICE, next->gradient_of,
                   gradient_columns(problem, call->results), count * sizeof(size_t));
}

/* Goes on from scenario *done, until the call ends or the plan is stale. */
static dipol_status run_batches(device_call *call, route *way, size_t *done, bool *stale,
                                dipol_error *error)
{
    const dipol_workspace *workspace = call->workspace;
    const size_t total = call->source->count, capacity = way->batches->shape.capacity;
    const size_t in_flight = way->batches->shape.keeps_bases ? 1 : QUEUES;
    for (size_t submitted = *done, started = 0, ended = 0; *done < total && !*stale; ended++) {
        for (; submitted < total && started < ended + in_flight; started++) {
            const size_t count = MIN(capacity, total - submitted);
            choose_gradient(call, way->batches + started % QUEUES);
            batch_submit(way->batches + started % QUEUES, call->source, submitted, count,
                         workspace->threads);
            submitted += count;
        }
        TRY(settle(call, way, way->batches + ended % QUEUES, done, stale, error));
        if (total > capacity)
            TRY(progress(&workspace->options, call->solving ? "solving" : "bounding",
                         (double)*done / (double)total, NAN, error));
    }
    return DIPOL_OK;
}

static dipol_status run_call(device_call *call, dipol_error *error)
{
    struct device_work *work = call->workspace->device;
    route *way = call->solving ? &work->solves : &work->bounds;
    for (size_t done = 0; done < call->source->count;) {
        if (!way->plan.of.rows)
            TRY(make_plan(call, way, error));
        TRY(make_batches(call, way, call->source->count - done, error));
        bool stale = false;
        dipol_status status = run_batches(call, way, &done, &stale, error);
        for (size_t q = 0; q < QUEUES; q++) { /* one may still read the caller's arrays */
            const dipol_status waited = queue_wait(work->queues + q, status ? NULL : error);
            status = status ? status : waited;
        }
        if (stale)
            drop_plan(way);
        TRY(status);
    }
    return DIPOL_OK;
}

/* ---- The arrays of the caller ---- */

static dipol_status check_array(const dipol_workspace *workspace, const void *array,
                                const char *what, dipol_error *error)
{
    if (!workspace->device)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the %s lie on a device, and the workspace is on the CPU; set its option "
                    "\"device\"",
                    what);
    const device *on = &workspace->device->on;
    if (!on->backend->holds(on->index, array))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "the %s do not lie on the workspace's device (%s)",
                    what, on->facts.name);
    return DIPOL_OK;
}

/* Waits for the caller's own work on them. */
static dipol_status take_over_arrays(const device_call *call, dipol_error *error)
{
    const dipol_workspace *workspace = call->workspace;
    const dipol_scenarios *table = call->source->table;
    bool any = table && table->on_device && call->source->count > 0;
    if (any)
        TRY(check_array(workspace, table->values, "scenarios", error));
    for (size_t i = 0; i < RESULT_ARRAYS && call->results->on_device; i++) {
        const char *array = array_in(call->results, result_arrays + i);
        if (array && call->source->count * wanted_row_bytes(call, result_arrays + i) > 0) {
            TRY(check_array(workspace, array, "results", error));
            any = true;
        }
    }
    if (!any)
        return DIPOL_OK;
    const work_queue *queue = workspace->device->queues;
    queue->on->backend->follow(queue->handle, call->source->stream);
    return queue_wait(queue, error);
}

static dipol_status run(device_call *call, dipol_error *error)
{
    dipol_workspace *workspace = call->workspace;
    TRY(take_over_arrays(call, error));
    if (!workspace->device)
        return (call->solving ? workspace_solve : workspace_bound)(workspace, call->source,
                                                                   call->results, error);
    if ((call->results->gradient && !device_differentiates(workspace->problem)) ||
        (call->solving && !device_certifies(workspace->problem)))
        return run_through_host(call, workspace->device->queues, error);
    const dipol_status status = run_call(call, error);
    close_findings(call, status == DIPOL_OK);
    return status;
}

dipol_status device_bound(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error)
{
    return run(&(device_call){.workspace = workspace, .source = source, .results = results}, error);
}

dipol_status device_solve(dipol_workspace *workspace, const scenario_source *source,
                          dipol_results *results, dipol_error *error)
{
    device_call call = {
        .workspace = workspace, .source = source, .results = results, .solving = true};
    return run(&call, error);
}

/* Scenarios of a batch on the CPU's threads. */
#include "device/call.h"

#include "solve/collect.h"

/* A wrong value is named by its row in the caller's array, not in the copy. */
static dipol_status check_copies(const device_call *call, const batch *done, const cpu_share *share,
                                 dipol_error *error)
{
    for (size_t i = 0; i < share->count; i++) {
        if (!(done->found[share->places[i]].flags & IS_WRONG))
            continue;
        dipol_scenarios one = share->copies;
        one.values = (const double *)one.values + i * one.width;
        one.first = source_number(&share->source, i);
        const scenario_rows row =
            source_tile(&(scenario_source){.table = &one, .count = 1}, 0, NULL);
        TRY(rows_check(call->workspace->problem, &row, 0, error));
    }
    return DIPOL_OK;
}

static dipol_status copy_from_device(const device_call *call, const batch *done, cpu_share *share,
                                     dipol_error *error)
{
    const size_t width = call->source->table->width;
    double *values = NEW(&share->memory, double, share->count *width);
    if (!values)
        return FAIL_MEMORY(error);
    share->copies = *call->source->table;
    share->copies.values = values;
    share->copies.type = DIPOL_FLOAT64;
    share->copies.on_device = false;
    share->source.table = &share->copies;
    share->source.origins = share->source.order;
    share->source.order = NULL;
    TRY(batch_fetch_rows(done, done->task.values, width * sizeof *values, share->places,
                         share->count, values, error));
    return check_copies(call, done, share, error);
}

dipol_status cpu_share_choose(const device_call *call, const batch *done, bool undecided,
                              size_t most, cpu_share *out, dipol_error *error)
{
    *out = (cpu_share){.source = *call->source};
    most = MIN(most, done->count);
    out->places = NEW(&out->memory, int32_t, most);
    size_t *order = NEW(&out->memory, size_t, most);
    if (out->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t s = 0; s < done->count && out->count < most; s++)
        if (undecided == !!(done->found[s].flags & FOR_THE_CPU)) {
            order[out->count] = done->first + s;
            out->places[out->count++] = (int32_t)s;
        }
    out->source.order = order;
    out->source.count = out->count;
    const bool on_device = call->source->table && call->source->table->on_device;
    return on_device ? copy_from_device(call, done, out, error) : DIPOL_OK;
}

/* Gives `out` an array of its own for each that is wanted. Failure shows in `memory`. */
static void allocate_results(const device_call *call, const dipol_results *wanted, size_t count,
                             arena *memory, dipol_results *out)
{
    for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++)
        if (array_in(wanted, one) && (call->solving || one->of_bounds))
            set_array(out, one, NEW(memory, char, count *wanted_row_bytes(call, one)));
    out->gradient_of = wanted->gradient_of;
    out->gradient_count = wanted->gradient_count;
}

dipol_status cpu_share_run(const device_call *call, const batch *done, const dipol_results *wanted,
                           cpu_share *share, dipol_error *error)
{
    dipol_workspace *workspace = call->workspace;
    allocate_results(call, wanted, share->count, &share->memory, &share->results);
    if (share->memory.failed)
        return FAIL_MEMORY(error);
    share->results.binding = wanted->binding ? &share->found : NULL;
    if (share->count == 0)
        return DIPOL_OK;
    /* The call's progress stands still meanwhile. */
    const progress_span whole = workspace->options.span;
    const double reached = (double)done->first / (double)call->source->count;
    workspace->options.span = span_within(whole, reached, reached);
    const dipol_status status = (call->solving ? workspace_solve : workspace_bound)(
        workspace, &share->source, &share->results, error);
    workspace->options.span = whole;
    return status;
}

void cpu_share_free(cpu_share *share)
{
    findings_clear(&share->found);
    arena_free(&share->memory);
}

static dipol_status run_copies(const device_call *call, const work_queue *queue, arena *memory,
                               dipol_error *error)
{
    dipol_results *results = call->results, own = *results;
    scenario_source source = *call->source;
    dipol_scenarios table;
    if (results->on_device)
        allocate_results(call, results, source.count, memory, &own);
    if (source.table && source.table->on_device) {
        table = *source.table;
        const size_t bytes = table.count * scenario_bytes(table.type, table.width);
        void *values = NEW(memory, char, bytes);
        queue_copy(queue, TO_HOST, values, table.values, values ? bytes : 0);
        TRY(queue_wait(queue, error));
        table.values = values;
        source.table = &table;
    }
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY((call->solving ? workspace_solve : workspace_bound)(call->workspace, &source, &own, error));
    results->far_scenarios = own.far_scenarios;
    results->pivots = own.pivots;
    results->highs_scenarios = own.highs_scenarios;
    results->cpu_scenarios += source.count;
    for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++)
        if (results->on_device && array_in(results, one) && (call->solving || one->of_bounds))
            queue_copy(queue, TO_DEVICE, array_in(results, one), array_in(&own, one),
                       source.count * wanted_row_bytes(call, one));
    return queue_wait(queue, error);
}

dipol_status run_through_host(const device_call *call, const work_queue *queue, dipol_error *error)
{
    arena memory = {0};
    const dipol_status status = run_copies(call, queue, &memory, error);
    arena_free(&memory);
    return status;
}

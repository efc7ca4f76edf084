/* From a batch, and the CPU's share of it, to the caller's arrays and lists. */
#include "device/call.h"

#include "program/view.h"
#include "solve/collect.h"

#include <string.h>

static dipol_status write_array(const device_call *call, const batch *done, const cpu_share *share,
                                const result_array *which, dipol_error *error)
{
    const size_t bytes = wanted_row_bytes(call, which);
    const char *from_cpu = array_in(&share->results, which);
    char *to = array_in(call->results, which) + done->first * bytes;
    const bool on_device = call->results->on_device;
    queue_copy(done->queue, on_device ? WITHIN_DEVICE : TO_HOST, to,
               array_in(&done->task.out, which), done->count * bytes);
    if (on_device)
        return batch_store_rows(done, to, bytes, share->places, share->count, from_cpu, error);
    TRY(queue_wait(done->queue, error));
    for (size_t i = 0; i < share->count; i++)
        memcpy(to + (size_t)share->places[i] * bytes, from_cpu + i * bytes, bytes);
    return DIPOL_OK;
}

/* ---- Findings ---- */

/* As solve/collect.c lists them. */
static bool note_rows(device_call *call, const row_set *set, const double *y, bool optimal,
                      size_t scenario)
{
    double largest = 0;
    for (size_t i = 0; i < set->count; i++)
        largest = MAX(largest, fabs(y[i]));
    for (size_t i = 0; i < set->count; i++) {
        if (fabs(y[i]) <= NOISE_IN_PRICES * largest || (optimal && set->lower[i] == set->upper[i]))
            continue;
        const double offset = sides_of(set->problem, set->rows[i], NULL, DIPOL_FLOAT64).offset;
        const priced_row row = {scenario, set->ids[i], optimal ? y[i] : y[i] / largest,
                                fabs((y[i] > 0 ? set->lower : set->upper)[i] + offset), 0};
        if (!LIST_APPEND(call->rows, row))
            return false;
    }
    return true;
}

static bool note_reliefs(device_call *call, const device_plan *plan, const double *x,
                         size_t scenario)
{
    for (int r = 0; r < plan->task.grid.reliefs; r++) {
        const flat_relief column = plan->reliefs[r];
        const used_relief used = {scenario, column.sign > 0 ? RELIEF_SHED : RELIEF_SPILL,
                                  (size_t)column.bus, x[plan->task.simplex.first_relief + r]};
        if (used.amount != 0 && !LIST_APPEND(call->reliefs, used))
            return false;
    }
    return true;
}

/* Where the CPU's lists have been read up to. */
typedef struct cursor {
    size_t scenario, row, relief;
} cursor;

static bool take_from_cpu(device_call *call, const dipol_binding *found, cursor *at,
                          size_t scenario)
{
    bool noted = LIST_APPEND(call->scenarios, found->scenarios[at->scenario]);
    for (; at->row < found->row_count && found->rows[at->row].scenario == at->scenario; at->row++) {
        priced_row row = found->rows[at->row];
        row.scenario = scenario;
        noted = noted && LIST_APPEND(call->rows, row);
    }
    for (; at->relief < found->relief_count && found->reliefs[at->relief].scenario == at->scenario;
         at->relief++) {
        used_relief used = found->reliefs[at->relief];
        used.scenario = scenario;
        noted = noted && LIST_APPEND(call->reliefs, used);
    }
    at->scenario++;
    return noted;
}

static bool has_own_relief(const scenario_state *state)
{
    return state->uses_relief && !(state->flags & FOR_THE_CPU);
}

static dipol_status note_findings(device_call *call, const batch *done, cpu_share *share,
                                  dipol_error *error)
{
    const row_set *set = done->plan->of.rows;
    const size_t columns = (size_t)done->task.simplex.columns;
    int32_t *relieved = NEW(&share->memory, int32_t, done->count);
    size_t count = 0;
    for (size_t s = 0; s < done->count && relieved; s++)
        if (has_own_relief(done->found + s))
            relieved[count++] = (int32_t)s;
    double *y = NEW(&share->memory, double, done->count * set->count);
    double *x = NEW(&share->memory, double, count *columns);
    if (share->memory.failed)
        return FAIL_MEMORY(error);
    queue_copy(done->queue, TO_HOST, y, done->task.y, done->count * set->count * sizeof *y);
    TRY(batch_fetch_rows(done, done->task.x, columns * sizeof *x, relieved, count, x, error));
    bool noted = true;
    cursor at = {0};
    for (size_t s = 0; s < done->count && noted; s++) {
        const scenario_state *state = done->found + s;
        if (state->flags & FOR_THE_CPU) {
            noted = take_from_cpu(call, &share->found, &at, done->first + s);
            continue;
        }
        noted =
            LIST_APPEND(call->scenarios, ((scenario_findings){state->demand, 0})) &&
            note_rows(call, set, y + s * set->count, !(state->flags & HAS_RAY), done->first + s);
        if (has_own_relief(state)) {
            noted = noted && note_reliefs(call, done->plan, x, done->first + s);
            x += columns;
        }
    }
    return noted ? DIPOL_OK : FAIL_MEMORY(error);
}

void close_findings(device_call *call, bool succeeded)
{
    dipol_binding lists = {
        call->workspace->problem, call->rows.items,      call->rows.count,      call->reliefs.items,
        call->reliefs.count,      call->scenarios.items, call->scenarios.count, NULL};
    if (!succeeded)
        findings_clear(&lists);
    if (call->solving && call->results->binding) {
        findings_clear(call->results->binding);
        *call->results->binding = lists;
    }
}

/* ---- The batch ---- */

static void add_totals(const device_call *call, const batch *done, const cpu_share *share)
{
    dipol_results *results = call->results;
    uint64_t far = share->results.far_scenarios;
    for (const scenario_state *state = done->found; state < done->found + done->count; state++)
        if (!(state->flags & FOR_THE_CPU)) {
            far += (state->flags & IS_FAR) != 0;
            results->pivots += call->solving ? (uint64_t)state->pivots : 0;
        }
    workspace_note_far(call->workspace, far, results);
    results->pivots += share->results.pivots;
    results->highs_scenarios += share->results.highs_scenarios;
    results->cpu_scenarios += share->count;
}

static dipol_status collect(device_call *call, const batch *done, cpu_share *share,
                            dipol_error *error)
{
    TRY(cpu_share_choose(call, done, true, SIZE_MAX, share, error));
    TRY(cpu_share_run(call, done, call->results, share, error));
    for (const result_array *one = result_arrays; one < result_arrays + RESULT_ARRAYS; one++)
        if (array_in(&share->results, one))
            TRY(write_array(call, done, share, one, error));
    if (call->solving && call->results->binding)
        TRY(note_findings(call, done, share, error));
    add_totals(call, done, share);
    return DIPOL_OK;
}

dipol_status collect_batch(device_call *call, const batch *done, dipol_error *error)
{
    cpu_share share;
    const dipol_status status = collect(call, done, &share, error);
    cpu_share_free(&share);
    return status;
}

/* The state of one call on a device, shared by the files that turn its batches into results. */
#ifndef DIPOL_DEVICE_CALL_H
#define DIPOL_DEVICE_CALL_H

#include "device/batch.h"
#include "solve/findings.h"
#include "workspace/workspace.h"

typedef struct device_call {
    dipol_workspace *workspace;
    const scenario_source *source;
    dipol_results *results;
    bool solving;
    /* For results->binding. */
    LIST_OF(priced_row) rows;
    LIST_OF(used_relief) reliefs;
    LIST_OF(scenario_findings) scenarios;
} device_call;

/* Some of a batch's scenarios, as the CPU has bounded or solved them. */
typedef struct cpu_share {
    arena memory;
    int32_t *places; /* [count], ascending, within the batch */
    size_t count;
    dipol_scenarios copies; /* of those that lie on the device */
    scenario_source source;
    dipol_results results;
    dipol_binding found;
} cpu_share;

/* Of one of the call's results. A batch has room for the gradient by every parameter. */
static inline size_t wanted_row_bytes(const device_call *call, const result_array *which)
{
    const dipol_problem *problem = call->workspace->problem;
    return which->list == DIPOL_GRADIENT ? which->size * gradient_width(problem, call->results)
                                         : row_bytes(problem, which);
}

/* ---- cpu_share.c ---- */

/* Takes the first `most` scenarios that the device has left to the CPU, or else has decided. Call
 * cpu_share_free in any case. */
dipol_status cpu_share_choose(const device_call *call, const batch *done, bool undecided,
                              size_t most, cpu_share *out, dipol_error *error);
/* Fills the share's own copy of each array that `wanted` has. */
dipol_status cpu_share_run(const device_call *call, const batch *done, const dipol_results *wanted,
                           cpu_share *share, dipol_error *error);
void cpu_share_free(cpu_share *share);
/* A whole call, for a problem that the device does not cover. */
dipol_status run_through_host(const device_call *call, const work_queue *queue, dipol_error *error);

/* These take a batch whose queue has been waited for. */

/* cross_check.c: fails if the CPU disagrees on some of its scenarios. *checked says whether it had
 * any to compare. */
dipol_status cross_check(const device_call *call, const batch *done, bool *checked,
                         dipol_error *error);

/* collect.c: has the CPU finish it, and writes its part of the call's results. */
dipol_status collect_batch(device_call *call, const batch *done, dipol_error *error);
/* Moves the call's lists into results->binding, or after a failure drops them. */
void close_findings(device_call *call, bool succeeded);

#endif

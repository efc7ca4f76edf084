/* From a solver's answers to the caller's arrays. */
#ifndef DIPOL_SOLVE_COLLECT_H
#define DIPOL_SOLVE_COLLECT_H

#include "solve/findings.h"
#include "solve/solver.h"

#include <stdatomic.h>

/* A price or a weight below this share of a scenario's largest is noise, and not reported. */
#define NOISE_IN_PRICES 1e-10

typedef struct result_sink {
    const dipol_results *results;
    _Atomic uint64_t highs_scenarios, pivots, on_box;
    struct thread_findings *threads; /* for results->binding */
    int thread_count;
    bool without_rows, without_reliefs; /* these findings are left out */
    double *worth;                      /* see dipol_binding */
} result_sink;

/* For a call with that many scenarios. If it succeeds, call sink_close. */
dipol_status sink_open(const dipol_problem *problem, const dipol_results *results, size_t scenarios,
                       int threads, result_sink *out, dipol_error *error);
/* Completes results->binding, and passes `status` on unless that fails. */
dipol_status sink_close(result_sink *self, dipol_status status, dipol_error *error);

/* A parallel solver's collector, whose context is a result_sink. */
dipol_status collect_results(void *sink, int thread, solver *solved, size_t first,
                             dipol_error *error);

/* The same for the lanes of a mask. */
dipol_status collect_lanes(result_sink *into, int thread, solver *solved, size_t first,
                           unsigned lanes, dipol_error *error);
/* Drops the thread's rows or reliefs of scenarios first, ..., end - 1, which will be solved anew.
 */
void sink_forget(result_sink *self, int thread, size_t first, size_t end, bool rows, bool reliefs);

/* Each adds to that thread's findings, if any are wanted: a row, or the limits in a lane's proof.
 * They return false for lack of memory. */
bool sink_note_row(result_sink *self, int thread, priced_row row);
bool sink_note_proof(result_sink *self, int thread, const solver *solved, size_t lane,
                     size_t scenario);

/* Writes the prices, duals and gradients of the lanes whose entry of places [GROUP] is not
 * SIZE_MAX, into those rows of the results. They must have an optimum. */
void write_prices_and_duals(solver *solved, const size_t *places, const dipol_results *results);

/* Empties the lists. */
void findings_clear(dipol_binding *lists);

#endif

/* From a solver's answers to the caller's arrays. */
#include "solve/team.h"

#include <math.h>

/* The scenario's row of an output, filled with NaN if there is no optimum; else NULL. */
static double *row_of(const dipol_problem *problem, double *array, dipol_list list, size_t index,
                      bool optimal)
{
    const size_t width = array ? problem_count(problem, list) : 0;
    for (size_t i = 0; i < width && !optimal; i++)
        array[index * width + i] = NAN;
    return array && optimal ? array + index * width : NULL;
}

static void write_answer(const solver *solved, size_t lane, size_t index, const dipol_results *out)
{
    const dipol_problem *problem = solved->set.problem;
    const answer *a = solved->answers + lane;
    const bool optimal = a->outcome == DIPOL_OPTIMAL;
    const verdict proof = optimal ? a->proof : (verdict){NAN, NAN, NULL};
    if (out->outcome)
        out->outcome[index] = (int32_t)a->outcome;
    if (out->objective)
        out->objective[index] = problem->sense * proof.objective + 0.0;
    if (out->bound)
        out->bound[index] = problem->sense * proof.bound + 0.0;
    if (out->gap)
        out->gap[index] = (proof.objective - proof.bound) / MAX(1, fabs(proof.objective));
    double *primal = row_of(problem, out->primal, DIPOL_PRIMAL, index, optimal);
    double *flows = row_of(problem, out->flows, DIPOL_FLOWS, index, optimal);
    double *duals = row_of(problem, out->duals, DIPOL_DUALS, index, optimal);
    if (primal)
        problem_write_primal(problem, a->claim.x, 1, primal);
    for (size_t i = problem->first_flow; flows && i < problem->rows; i++) {
        /* An explicit row is reported without its shift, which the activities have taken off. */
        const tap shift = problem->shift_taps[i];
        const double offset =
            problem->flow_offset
                ? problem->flow_offset[i]
                : shift.gain * solved->checker.at.nodes[(size_t)shift.plus * GROUP + lane];
        flows[i - problem->first_flow] = solved->checker.at.values[i * GROUP + lane] + offset + 0.0;
    }
    if (duals)
        problem_write_duals(problem, solved->set.rows, a->claim.slots, a->claim.y, 1, proof.slope,
                            a->data.lower, a->data.upper, duals);
}

static void write_prices(solver *solved, size_t first, double *prices)
{
    const working_set *set = &solved->set;
    double *rows[GROUP] = {0}, *y = solved->negated_shifts;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const answer *a = solved->answers + lane;
        if (lane < solved->count)
            rows[lane] = row_of(set->problem, prices, DIPOL_PRICES, first + lane,
                                a->outcome == DIPOL_OPTIMAL);
        for (size_t slot = 0; slot < set->count; slot++)
            y[slot * GROUP + lane] = rows[lane] && slot < a->claim.slots ? a->claim.y[slot] : 0;
    }
    set->problem->kind->prices(set->problem, set->rows, set->count, y, GROUP,
                               solved->checker.at.nodes, rows);
}

static bool touches_box(const dipol_problem *problem, const double *x)
{
    for (size_t j = 0; j < problem->columns; j++)
        if (problem->unbounded[j] & (x[j] < 0 ? FIELD_LOWER : FIELD_UPPER) &&
            fabs(x[j]) >= (1 - 1e-9) * problem->box)
            return true;
    return false;
}

dipol_status collect_results(void *sink, solver *solved, size_t first, dipol_error *error)
{
    (void)error;
    result_sink *into = sink;
    const dipol_problem *problem = solved->set.problem;
    uint64_t pivots = 0;
    for (size_t lane = 0; lane < solved->count; lane++) {
        const answer *a = solved->answers + lane;
        write_answer(solved, lane, first + lane, into->results);
        pivots += a->pivots;
        if (a->method != BY_OWN_METHODS)
            into->highs_scenarios++;
        if (a->outcome != DIPOL_OPTIMAL)
            continue;
        if (problem_is_boxed(problem) && touches_box(problem, a->claim.x))
            into->on_box++;
        for (size_t slot = 0; into->binding && slot < a->claim.slots; slot++)
            if (a->claim.y[slot] != 0)
                into->binding[solved->set.rows[slot]]++;
    }
    into->pivots += pivots;
    if (into->results->prices)
        write_prices(solved, first, into->results->prices);
    return DIPOL_OK;
}

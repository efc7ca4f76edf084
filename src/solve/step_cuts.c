#include "solve/step_cuts.h"

#include <string.h>

/* L(y) for the set's own y, or for a ray without the costs. It sets the slopes to match. A proof of
 * the last resort's may rest on another y, and that of a ray keeps no value. */
static dipol_status evaluate_prices(solver *solved, size_t lane, double *value, dipol_error *error)
{
    answer *a = solved->answers + lane;
    row_prices prices[GROUP];
    double terms[GROUP];
    admit_prices(&a->set);
    prices[lane] = answer_prices(a);
    TRY(view_price_columns(&solved->view, 1U << lane, prices, terms, NULL, error));
    if (!checker_reserve(&solved->checker, &a->set))
        return FAIL_MEMORY(error);
    const evidence found = {&solved->view, lane, 0, terms[lane], NULL};
    verdict proof;
    if (a->outcome == DIPOL_OPTIMAL)
        judge_optimum(share_of_optimum(&solved->checker, &a->set, &found), 0, &proof);
    else
        proof.bound = gain_of_ray(&solved->checker, &a->set, &found);
    *value = proof.bound;
    return DIPOL_OK;
}

/* Rows that cross do so under every plan. */
static void cut_by_crossing(const cut_terms *to, const tile *scenarios, size_t lane)
{
    const size_t j = tile_crossed_column(scenarios, lane);
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    if (j == SIZE_MAX)
        to->cut[0] = 1;
    else
        cut_add_crossing(to,
                         to->problem->capacities.of_column(to->problem, j, to->scenario, to->type),
                         lane_value(columns.lower, j, lane), lane_value(columns.upper, j, lane));
}

dipol_status report_on_plans(solver *solved, size_t lane, double hours, plan_report *out,
                             dipol_error *error)
{
    const dipol_problem *problem = solved->view.problem;
    const answer *a = solved->answers + lane;
    const bool optimal = a->outcome == DIPOL_OPTIMAL;
    memset(out, 0, report_bytes(problem));
    out->outcome = a->outcome;
    out->cost = optimal ? hours * a->proof.objective : 0;
    cut_terms to = {problem, solved->view.group.rows[lane], solved->view.group.type,
                    out->cuts + cut_width(problem)};
    cut_add_floor(&to, &solved->scenarios, solved->first + lane, hours);
    to.cut = out->cuts;
    if (solved->scenarios.crossed[solved->first + lane]) {
        cut_by_crossing(&to, &solved->scenarios, solved->first + lane);
        return DIPOL_OK;
    }
    if (!optimal && a->outcome != DIPOL_INFEASIBLE)
        return DIPOL_OK;
    double value = a->proof.bound;
    if (!optimal || a->stage == BY_LAST_RESORT)
        TRY(evaluate_prices(solved, lane, &value, error));
    hours = optimal ? hours : 1;
    add_rounding_down(to.cut, hours * value - roundings(2) * fabs(hours * value));
    cut_add_step(&to, &a->set, optimal, hours, 0);
    return DIPOL_OK;
}

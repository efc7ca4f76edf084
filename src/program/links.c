/* The names of the limits that tie steps together. */
#include "program/problem.h"

#include <stdio.h>

static bool has(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    (void)index;
    return false;
}

static void describe(const dipol_problem *problem, uint64_t index, row_description *out)
{
    static const char *const notes[LINK_LIMITS] = {
        [LIMIT_FULL] = "the store is full",
        [LIMIT_EMPTY] = "the store is at its least level",
        [LIMIT_FINAL] = "the store's least level at the end",
        [LIMIT_INITIAL] = "the store's level at the start",
        [LIMIT_RAMP_UP] = "the most that the output may rise by",
        [LIMIT_RAMP_DOWN] = "the most that the output may fall by",
        [LIMIT_BUDGET_MOST] = "the budget's max",
        [LIMIT_BUDGET_LEAST] = "the budget's min"};
    const step_links *links = &problem->links;
    const size_t limit = index % LINK_LIMITS, link = index / LINK_LIMITS;
    snprintf(out->note, sizeof out->note, "%s", notes[limit]);
    if (limit >= LIMIT_BUDGET_MOST) {
        snprintf(out->name, sizeof out->name, "budget:%s", links->budgets[link].name);
        return;
    }
    const bool is_ramp = limit >= LIMIT_RAMP_UP;
    const int32_t entry = (is_ramp ? links->ramps[link].output : links->stores[link].output).entry;
    const size_t used = (size_t)snprintf(out->name, sizeof out->name, "%s", is_ramp ? "ramp:" : "");
    problem_name(problem, DIPOL_PRIMAL, (size_t)entry, out->name + used, sizeof out->name - used);
}

static dipol_status find_none(scenario_view *view, unsigned lanes, ranked_list *found,
                              dipol_error *error)
{
    (void)view;
    (void)lanes;
    (void)found;
    (void)error;
    return DIPOL_OK;
}

const row_family link_limits = {.has = has, .describe = describe, .find_violated = find_none};

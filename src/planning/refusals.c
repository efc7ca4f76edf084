/* Why there is no plan, in words. */
#include "planning/search.h"

#include "horizon/cutting.h"

#include <inttypes.h>
#include <stdio.h>

/* A candidate that earns more than it costs is taken for unbounded at this many times the load. */
#define ENDLESS 1e3

dipol_status check_plannable(const dipol_problem *problem, const dipol_options *options,
                             dipol_error *error)
{
    const capacities *plan = &problem->capacities;
    if (plan->count == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s has no candidates, so there is nothing to plan", problem->name);
    if (problem->metadata.minimises_shed)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "a plan weighs costs, so it needs a shed cost in place of minimising the shed");
    if (options->device.kind != DEVICE_CPU)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a plan is made on the device cpu");
    /* A derived limit holds only for the plan that it was derived under. */
    for (size_t j = 0; j < problem->columns.count; j++)
        if (problem->limits.open[j]) {
            char name[256];
            problem_name(problem, DIPOL_PRIMAL, (size_t)problem->columns.owner[j], name,
                         sizeof name);
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "%s: %s has an infinite limit, and a bound on all plans needs finite ones; "
                        "give it one that it never reaches",
                        problem->name, name);
        }
    for (const candidate *one = plan->candidates; one < plan->candidates + plan->count; one++)
        if (one->is_idle)
            warn(
                options,
                "the candidate %s is out of service in every step, so building it changes nothing; "
                "for one that does not stand yet, put it in service and set its column existing to "
                "0",
                one->name);
    return DIPOL_OK;
}

dipol_status check_bounded(const dipol_plan *self, dipol_error *error)
{
    for (size_t c = 0; c < self->master.count; c++) {
        const candidate *one = self->problem->capacities.candidates + c;
        const bool may_earn = self->master.cost[c] + self->floor[1 + c] < 0;
        if (may_earn && isinf(one->most) &&
            self->best[c] - one->least >= ENDLESS * self->operation.size)
            return FAIL(
                error, DIPOL_ERROR_INPUT,
                "the plan is unbounded: the cost still falls at %.3g MW of %s, over %g times "
                "the load; give that candidate a max",
                self->best[c], one->name, ENDLESS);
    }
    return DIPOL_OK;
}

typedef struct step_words {
    char text[384];
} step_words;

static step_words name_step(const dipol_plan *self, uint64_t step)
{
    const dipol_scenarios *pass = &self->operation.pass;
    const uint64_t row = step % pass->count;
    char label[220] = "", of_pass[48] = "";
    if (pass->labels)
        snprintf(label, sizeof label, " (%.200s)", pass->labels[row]);
    if (self->operation.passes > 1)
        snprintf(of_pass, sizeof of_pass, " of pass %" PRIu64, step / pass->count);
    step_words words;
    snprintf(words.text, sizeof words.text, "%sstep %" PRIu64 "%s%s, counting from 0",
             problem_ties_steps(self->problem) ? "the horizon from " : "", row, label, of_pass);
    return words;
}

/* The weightiest of the feasibility cuts that are, or are not, the plan's own rows; or NULL. */
static const master_row *weightiest(const master *problem, bool is_limit)
{
    const master_row *found = NULL, *end = problem->rows.items + problem->rows.count;
    for (const master_row *row = problem->rows.items; row < end; row++)
        if (row->group == FEASIBILITY_CUT && (row->limit != NULL) == is_limit &&
            row->multiplier * row->scale > (found ? found->multiplier * found->scale : 0))
            found = row;
    return found;
}

dipol_status refuse_infeasible(const dipol_plan *self, dipol_error *error)
{
    const master_row *ray = weightiest(&self->master, false),
                     *limit = weightiest(&self->master, true);
    if (!ray)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the plan is infeasible: none keeps its limit \"%s\" together with the other "
                    "limits and each candidate's min and max",
                    limit->limit->name);
    char within[256] = "";
    if (limit)
        snprintf(within, sizeof within, " and the limit \"%s\"", limit->limit->name);
    return FAIL(error, DIPOL_ERROR_INPUT,
                "the plan is infeasible: nothing within the candidates' limits%s gives a dispatch "
                "for %s%s",
                within, name_step(self, ray->step).text,
                self->problem->metadata.relief[RELIEF_SHED]
                    ? ""
                    : "; --shed-cost would let the load be shed");
}

dipol_status refuse_unsolved(const dipol_plan *self, dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_NUMERICAL,
                "under none of the plans that were tried could an answer be certified for %s",
                name_step(self, (uint64_t)*self->sums.unsolved - 1).text);
}

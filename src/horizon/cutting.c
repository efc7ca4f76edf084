#include "horizon/cutting.h"

#include "formats/time/tied_steps.h"
#include "verify/plan_cut.h"

#include <inttypes.h>
#include <math.h>

/* Steps and horizons are numbered below this, so that a double holds the number. */
#define MOST_NUMBER ((uint64_t)1 << 53)

static const char *name_of(const dipol_scenarios *table)
{
    return table->source ? table->source : "scenarios";
}

static dipol_status check_whole_pass(const dipol_scenarios *table, const dipol_scenarios *whole,
                                     dipol_error *error)
{
    if (whole->size != table->size)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "set whole_pass->size to sizeof(dipol_scenarios)");
    const bool fits =
        table->period ? table->period == whole->count : table->first + table->count <= whole->count;
    if (!fits || whole->count > MOST_NUMBER || !whole->hours != !table->hours ||
        !whole->weights != !table->weights)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s: `whole_pass` must have a row for each step of a pass, and `hours` and "
                    "`weights` where the call has them",
                    name_of(table));
    return steps_check(whole, error);
}

static dipol_status check_steps(const dipol_scenarios *table, dipol_error *error)
{
    if (table->samples || table->drawn & DIPOL_DRAWN_SAMPLES)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "samples are not steps of time, and a horizon needs those: give a table with a "
                    "row for each step");
    if (table->first > MOST_NUMBER || table->count > MOST_NUMBER - table->first ||
        table->period > MOST_NUMBER)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "steps are numbered below 2^53");
    const dipol_scenarios *whole = table->whole_pass;
    if (!whole && table->period == 0 && table->first > 0 && table->count > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s: these steps start at row %" PRIu64 "; give the whole table in one call, "
                    "or describe it in `whole_pass`",
                    name_of(table), table->first);
    TRY(steps_check(table, error));
    return whole ? check_whole_pass(table, whole, error) : DIPOL_OK;
}

/* Fails unless a call may start or end before the step with that number. */
static dipol_status check_edge(const horizon_cut *cut, uint64_t step, const char *verb,
                               dipol_error *error)
{
    const uint64_t row = step % cut->period;
    const bool rolls = cut->links->rolls;
    if (row % (rolls ? cut->period : cut->length) == 0)
        return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_ARGUMENT,
                "%s: a call must hold whole %s of %" PRIu64
                " steps, and this one %s before row %" PRIu64 " (from 0) of its pass",
                name_of(cut->table), rolls ? "passes, since the horizons roll," : "horizons",
                rolls ? cut->period : cut->length, verb, row);
}

static uint64_t horizons_before(const horizon_cut *cut, uint64_t step)
{
    return step / cut->period * cut->per_pass + step % cut->period / cut->length;
}

static dipol_status measure_steps(horizon_cut *cut, double step_hours, arena *memory,
                                  dipol_error *error)
{
    const dipol_scenarios *table = cut->table;
    cut->hours = table->hours;
    if (!table->hours) {
        double length;
        TRY(tied_step_length(table->whole_pass ? table->whole_pass : table, NULL, step_hours,
                             &length, error));
        double *hours = NEW(memory, double, table->count);
        if (!hours)
            return FAIL_MEMORY(error);
        for (size_t row = 0; row < table->count; row++)
            hours[row] = length;
        cut->hours = hours;
    }
    cut->weights = table->weights ? table->weights : cut->hours;
    return DIPOL_OK;
}

static double sum_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

/* Equal steps are added one by one too, so that a part of a pass finds what the whole would. */
static double weigh_whole_pass(const horizon_cut *cut)
{
    const double *weights = step_weights(cut->table->whole_pass);
    double sum = 0;
    for (size_t row = 0; row < cut->period; row++)
        sum += weights ? weights[row] : cut->hours[0];
    return sum;
}

static dipol_status weigh_passes(horizon_cut *cut, arena *memory, dipol_error *error)
{
    const dipol_scenarios *table = cut->table;
    const uint64_t end = table->first + table->count;
    const bool whole = table->first % cut->period == 0 && end % cut->period == 0;
    const bool needed = cut->links->budget_count > 0;
    if (needed && !whole && !table->whole_pass)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "%s: this call holds part of a pass, so the budgets need `whole_pass`",
                    name_of(table));
    const size_t passes = (end - 1) / cut->period - table->first / cut->period + 1;
    cut->pass_weights = NEW(memory, double, passes);
    if (!cut->pass_weights)
        return FAIL_MEMORY(error);
    for (size_t pass = 0; needed && pass < passes; pass++)
        cut->pass_weights[pass] =
            whole ? sum_of(cut->weights + pass * cut->period, cut->period) : weigh_whole_pass(cut);
    return DIPOL_OK;
}

dipol_status cut_into_horizons(const dipol_problem *problem, const dipol_scenarios *table,
                               double step_hours, arena *memory, horizon_cut *out,
                               dipol_error *error)
{
    *out = (horizon_cut){.problem = problem, .links = &problem->links, .table = table};
    TRY(check_steps(table, error));
    const size_t rows = table->whole_pass ? table->whole_pass->count : table->count;
    out->period = table->period ? table->period : MAX(rows, 1);
    out->length = MIN(problem->links.horizon, out->period);
    out->per_pass = (out->period + out->length - 1) / out->length;
    if (table->count == 0)
        return DIPOL_OK;
    TRY(check_edge(out, table->first, "starts", error));
    TRY(check_edge(out, table->first + table->count, "ends", error));
    out->first = horizons_before(out, table->first);
    out->count = horizons_before(out, table->first + table->count) - out->first;
    TRY(measure_steps(out, step_hours, memory, error));
    return weigh_passes(out, memory, error);
}

horizon cut_horizon(const horizon_cut *cut, size_t index)
{
    const uint64_t number = cut->first + index, pass = number / cut->per_pass;
    const uint64_t row = number % cut->per_pass * cut->length, left = cut->period - row;
    const size_t first = pass * cut->period + row - cut->table->first;
    const size_t kept = MIN(cut->length, left);
    const double whole = cut->pass_weights[pass - cut->first / cut->per_pass];
    const bool by_weight = whole > 0 && cut->per_pass > 1;
    return (horizon){
        .table = cut->table,
        .first = first,
        .count = kept + (cut->links->rolls ? MIN(cut->links->look_ahead, left - kept) : 0),
        .kept = kept,
        .built = cut->built,
        .report = cut->reports ? report_at(cut->problem, cut->reports, index) : NULL,
        .hours = cut->hours + first,
        .weights = cut->weights + first,
        .budget_share = by_weight ? sum_of(cut->weights + first, kept) / whole
                                  : (double)kept / (double)cut->period,
    };
}

bool warn_of_shared_budgets(const horizon_cut *cut, const dipol_options *options)
{
    const bool shared = cut->links->budget_count > 0 && cut->per_pass > 1;
    if (shared)
        warn(options,
             "a budget holds for the whole table, so each of its %" PRIu64
             " horizons gets a share by its weight; with --horizon all, the budgets are spent "
             "where they save most",
             cut->per_pass);
    return shared;
}

#include "support_engine.h"

#include "program/problem.h"
#include "support_engine_reference.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

dipol_options options_from(const char *settings)
{
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    char name[64], value[256];
    for (int used = 0; sscanf(settings, " %63[^=]=%255s%n", name, value, &used) == 2;
         settings += used)
        EXPECT_OK(dipol_options_set(&options, name, value, &error));
    return options;
}

static dipol_model *train(specimen *self, const char *settings, dipol_scenarios *table,
                          dipol_error *error)
{
    *table = draw_scenarios(self, 256, 0.2);
    dipol_options options = options_from(settings);
    options.epochs = options.epochs < 0 ? 2 : options.epochs;
    dipol_model *model = NULL;
    return dipol_train(self->problem, table, &options, &model, error) == DIPOL_OK ? model : NULL;
}

dipol_model *train_briefly(specimen *self, const char *settings)
{
    dipol_scenarios table;
    dipol_error error;
    dipol_model *model = train(self, settings, &table, &error);
    if (!model)
        fail_msg("seed %" PRIu64 ": %s", self->seed, error.message);
    return model;
}

/* By HiGHS, on the second statement of the program. */
static size_t count_without_optimum(const specimen *self, const dipol_scenarios *table)
{
    size_t count = 0;
    for (size_t s = 0; s < table->count; s++) {
        program p = program_of(self, scenario_at(table, s));
        count += program_solve(&p).outcome != DIPOL_OPTIMAL;
        arena_free(&p.memory);
    }
    return count;
}

static bool is_rightly_refused(const specimen *self, const dipol_scenarios *table,
                               const char *message)
{
    static const char none[] = "none of the ";
    const char *infeasible = strstr(message, none);
    if (infeasible)
        return count_without_optimum(self, table) >= strtoul(infeasible + strlen(none), NULL, 10);
    return strstr(message, "--box LIMIT") && self->problem->limits.unbounded_count > 0;
}

dipol_model *train_unless_refused(specimen *self, const char *settings)
{
    dipol_scenarios table;
    dipol_error error;
    dipol_model *model = train(self, settings, &table, &error);
    if (model)
        return model;
    if (!is_rightly_refused(self, &table, error.message))
        fail_msg("seed %" PRIu64 ": %s", self->seed, error.message);
    print_message("seed %" PRIu64 " has no model: %.90s\n", self->seed, error.message);
    return NULL;
}

dipol_results results_for(arena *memory, const dipol_problem *problem, size_t count)
{
    dipol_results out = {.size = sizeof out, .outcome = NEW(memory, int32_t, count)};
    double **lists[] = {[DIPOL_PRIMAL] = &out.primal,
                        [DIPOL_FLOWS] = &out.flows,
                        [DIPOL_PRICES] = &out.prices,
                        [DIPOL_DUALS] = &out.duals};
    for (dipol_list list = DIPOL_PRIMAL; list <= DIPOL_DUALS; list++)
        *lists[list] = NEW(memory, double, dipol_problem_count(problem, list) * count);
    if (problem_check_duals(problem, &out, NULL) != DIPOL_OK)
        out.duals = NULL;
    out.bound = NEW(memory, double, count);
    out.objective = NEW(memory, double, count);
    out.gap = NEW(memory, double, count);
    assert_false(memory->failed);
    return out;
}

dipol_results solve_into(dipol_results results, const specimen *self, const dipol_model *model,
                         const char *settings, const dipol_scenarios *scenarios)
{
    const dipol_options options = options_from(settings);
    dipol_workspace *workspace = NULL;
    EXPECT_OK(model ? dipol_workspace_for_model(model, &options, &workspace, &error)
                    : dipol_workspace_for_problem(self->problem, &options, &workspace, &error));
    EXPECT_OK(dipol_solve(workspace, scenarios, &results, &error));
    dipol_workspace_free(workspace);
    return results;
}

dipol_results solve_all(specimen *self, const dipol_model *model, const char *settings,
                        const dipol_scenarios *scenarios)
{
    return solve_into(results_for(&self->memory, self->problem, scenarios->count), self, model,
                      settings, scenarios);
}

dipol_results bound_all(arena *memory, const dipol_model *model, const char *settings,
                        const dipol_scenarios *scenarios)
{
    const dipol_options options = options_from(settings);
    dipol_results results = results_for(memory, dipol_model_problem(model), scenarios->count);
    dipol_workspace *workspace = NULL;
    EXPECT_OK(dipol_workspace_for_model(model, &options, &workspace, &error));
    EXPECT_OK(dipol_bound(workspace, scenarios, &results, &error));
    dipol_workspace_free(workspace);
    return results;
}

static struct {
    uint64_t seed;
    char subject[128];
    size_t of_this_seed;
} complaints;

void set_subject(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(complaints.subject, sizeof complaints.subject, format, arguments);
    va_end(arguments);
}

void complain(const char *format, ...)
{
    if (complaints.of_this_seed++ >= 3)
        return;
    print_error("seed %" PRIu64 ", %s: ", complaints.seed, complaints.subject);
    va_list arguments;
    va_start(arguments, format);
    vprint_error(format, arguments);
    va_end(arguments);
    print_error("\n");
}

void expect_between(const char *what, double value, double low, double high)
{
    if (!(value >= low && value <= high))
        complain("%s is %.17g, outside [%.17g, %.17g]", what, value, low, high);
}

void expect_near(const char *what, double value, double expected, double tolerance)
{
    expect_between(what, value, expected - tolerance, expected + tolerance);
}

void for_each_seed(uint64_t count, void (*check)(uint64_t seed))
{
    char *asked = getenv("DIPOL_SEEDS");
    const uint64_t first = asked ? strtoull(asked, &asked, 10) : 0;
    count = asked && *asked == ':' ? strtoull(asked + 1, NULL, 10) : count;
    size_t failed_seeds = 0;
    for (complaints.seed = first; complaints.seed < first + count; complaints.seed++) {
        complaints.of_this_seed = 0;
        complaints.subject[0] = '\0';
        check(complaints.seed);
        failed_seeds += complaints.of_this_seed > 0;
    }
    assert_int_equal(failed_seeds, 0);
}

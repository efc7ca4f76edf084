/* HiGHS as a peer: tuned, as `dipol eval` runs it, and cold, as a modelling tool would. */
#include "subject.h"

#include "base/highs.h"
#include "problem/grid.h"
#include "proxy/workspace.h"

#include <math.h>

enum { WARM_UP = 256 };

void tuned_begin(subject *self)
{
    const dipol_problem *problem = self->model->problem;
    _Atomic uint64_t *binding = NEW(&self->memory, _Atomic uint64_t, problem->rows);
    bool *wanted = NEW(&self->memory, bool, problem->rows);
    must_fit(&self->memory);
    const scenario_source first = {.table = &self->table, .count = MIN(self->table.count, WARM_UP)};
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(self->model, self->options, &workspace, &failure));
    must(workspace_solve(workspace, &first, &(dipol_results){0}, binding, &failure));
    dipol_workspace_free(workspace);
    for (size_t i = 0; i < problem->rows; i++)
        wanted[i] = binding[i] > 0;
    team *peers = NULL;
    must(team_create(problem, NULL, problem->factored ? wanted : NULL,
                     options_threads(self->options), 0, true, &peers, &failure));
    self->state = peers;
}

double tuned_run(subject *self, const dipol_scenarios *slice)
{
    result_sink sink = {.results = &self->results};
    const double started = seconds_now();
    must(team_solve(self->state, &(scenario_source){.table = slice, .count = slice->count}, 0,
                    slice->count, &(team_hooks){.collect = collect_results, .collector = &sink},
                    &failure));
    self->results.pivots += sink.pivots;
    return seconds_now() - started;
}

void cold_begin(subject *self)
{
    const dipol_problem *problem = self->model->problem;
    if (problem->kind != &grid_kind || problem->curvature || !problem_has_fixed_columns(problem))
        quit("cold HiGHS needs a grid with linear costs in which only loads vary", "");
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(self->model, self->options, &workspace, &failure));
    self->state = workspace;
}

/* The rows: generation less the flows out is each bus's load. The columns: each angle, then each
 * generator, then each flow. */
static void add_buses(void *highs, const dipol_problem *problem, const dipol_scenarios *scenario,
                      arena *scratch)
{
    const grid *net = problem->detail;
    double *load = NEW(scratch, double, net->bus_count);
    must_fit(scratch);
    for (size_t b = 0; b < net->bus_count; b++)
        load[b] = cell(&net->tables.bus, b, BUS_PD);
    for (size_t p = 0; p < problem->parameter_count; p++)
        load[problem->parameters[p].index] = scenario_value(scenario->values, scenario->type, p);
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        const double demand = bus->island < 0 ? 0 : (load[b] + bus->fixed_load) / problem->unit;
        const double reach = bus->reference ? 0 : INFINITY;
        Highs_addRow(highs, demand, demand, 0, NULL, NULL);
        Highs_addCol(highs, 0, -reach, reach, 0, NULL, NULL);
    }
    for (size_t j = 0; j < problem->columns; j++)
        Highs_addCol(highs, problem->field[FIELD_COST][j] * problem->unit,
                     problem->field[FIELD_LOWER][j] / problem->unit,
                     problem->field[FIELD_UPPER][j] / problem->unit, 1,
                     (HighsInt[]){net->units[problem->owner[j]].bus}, (double[]){1});
}

/* More rows: each flow is its susceptance times the angle across it. */
static void add_branches(void *highs, const dipol_problem *problem, arena *scratch)
{
    const grid *net = problem->detail;
    HighsInt *starts = NEW(scratch, HighsInt, net->branch_count), count = 0;
    HighsInt *index = NEW(scratch, HighsInt, 3 * net->branch_count), used = 0;
    double *values = NEW(scratch, double, 3 * net->branch_count);
    const double *zeros = NEW(scratch, double, net->branch_count);
    must_fit(scratch);
    for (size_t b = 0; b < net->branch_count; b++) {
        const grid_branch branch = net->branches[b];
        const size_t row = net->island_count + b;
        if (branch.susceptance == 0 || branch.from == branch.to)
            continue;
        const HighsInt columns[] = {branch.from, branch.to, Highs_getNumCol(highs)};
        const double gain = branch.susceptance / problem->unit, entries[] = {gain, -gain, -1};
        Highs_addCol(highs, 0, problem->row_lower[row] / problem->unit,
                     problem->row_upper[row] / problem->unit, 2, columns, (double[]){-1, 1});
        starts[count++] = used;
        for (size_t e = 0; e < COUNT_OF(columns); e++, used++) {
            index[used] = columns[e];
            values[used] = entries[e];
        }
    }
    Highs_addRows(highs, count, zeros, zeros, used, starts, index, values);
}

/* Times a new instance on the angle form in per-unit, and checks its optimum against ours. */
static double solve_cold(subject *self, const dipol_scenarios *scenario)
{
    const dipol_problem *problem = self->model->problem;
    arena scratch = {0};
    void *highs = Highs_create();
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    Highs_setIntOptionValue(highs, "threads", 1);
    add_buses(highs, problem, scenario, &scratch);
    add_branches(highs, problem, &scratch);
    const double started = seconds_now();
    Highs_run(highs);
    const double seconds = seconds_now() - started;

    must(dipol_solve(self->state, scenario, &self->results, &failure));
    const double ours = self->results.objective[0];
    const double theirs = Highs_getObjectiveValue(highs) + problem->offset;
    const HighsInt status = Highs_getModelStatus(highs);
    if (status == kHighsModelStatusOptimal
            ? !(fabs(theirs - ours) <= 1e-5 * MAX(1, fabs(ours)))
            : status == kHighsModelStatusInfeasible && self->results.outcome[0] != DIPOL_INFEASIBLE)
        quit("cold HiGHS and dipol disagree on ", problem->name);
    Highs_destroy(highs);
    arena_free(&scratch);
    return seconds;
}

double cold_run(subject *self, const dipol_scenarios *slice)
{
    dipol_scenarios one = *slice;
    one.count = 1;
    double seconds = 0;
    for (size_t s = 0; s < slice->count; s++) {
        one.values = (const char *)slice->values + s * scenario_bytes(one.type, one.width);
        seconds += solve_cold(self, &one);
    }
    return seconds;
}

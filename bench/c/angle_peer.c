/* Warm HiGHS on the angle form, in per-unit. One model serves every topology: a branch that is out
 * has its flow fixed at 0 and its row freed, so only limits change and the basis stays.
 *
 *     columns   the listed ones, then each bus's shedding, each bus's angle, each branch's flow
 *     rows      each bus's balance, then  flow - susceptance (angle from - angle to) = offset */
#include "base/highs.h"
#include "scenario_loop.h"

#include <math.h>

typedef struct angle_form {
    scenario_loop loop;
    void *highs;
    size_t first_shed, first_angle, first_flow, columns, rows;
    double *cost, *lower, *upper;  /* [columns] */
    double *row_lower, *row_upper; /* [rows] */
    int32_t *status;               /* [branches]: a position in the scenario, or -1 */
} angle_form;

typedef struct entry_lists {
    HighsInt *starts, *index, columns, count;
    double *values;
} entry_lists;

static void put(entry_lists *a, size_t row, double value)
{
    a->index[a->count] = (HighsInt)row;
    a->values[a->count] = value;
    a->count += value != 0;
}

static void end_column(entry_lists *a)
{
    a->starts[++a->columns] = a->count;
}

static void pass_model(const angle_form *form, arena *memory)
{
    const dipol_problem *problem = form->loop.problem;
    const grid *net = form->loop.net;
    const size_t buses = net->bus_count, most = form->first_angle + 5 * net->branch_count + 1;
    entry_lists a = {.starts = NEW(memory, HighsInt, form->columns + 1),
                     .index = NEW(memory, HighsInt, most),
                     .values = NEW(memory, double, most)};
    must_fit(memory);
    for (size_t j = 0; j < form->first_shed; j++, end_column(&a))
        put(&a, (size_t)net->units[problem->columns.owner[j]].bus, 1);
    for (size_t b = 0; b < buses; b++, end_column(&a))
        put(&a, b, 1);
    for (size_t b = 0; b < buses; b++, end_column(&a))
        for (int32_t e = net->incident.start[b]; e < net->incident.start[b + 1]; e++) {
            const size_t k = (size_t)net->incident.index[e];
            const double gain = net->branches[k].susceptance / problem->results.unit;
            put(&a, buses + k, (size_t)net->branches[k].from == b ? -gain : gain);
        }
    for (size_t k = 0; k < net->branch_count; k++, end_column(&a))
        if (net->branches[k].susceptance != 0) {
            put(&a, (size_t)net->branches[k].from, -1);
            put(&a, (size_t)net->branches[k].to, 1);
            put(&a, buses + k, 1);
        }
    Highs_passLp(form->highs, a.columns, (HighsInt)form->rows, a.count, kHighsMatrixFormatColwise,
                 kHighsObjSenseMinimize, 0, form->cost, form->lower, form->upper, form->row_lower,
                 form->row_upper, a.starts, a.index, a.values);
}

bool angle_begin(subject *self)
{
    arena *memory = &self->memory;
    angle_form *form = self->state = NEW(memory, angle_form, 1);
    must_fit(memory);
    if (!loop_create(self, &(id_list){0}, false, &form->loop))
        return false;
    const dipol_problem *problem = form->loop.problem;
    const grid *net = form->loop.net;
    form->first_shed = problem->columns.count;
    form->first_angle = form->first_shed + net->bus_count;
    form->first_flow = form->first_angle + net->bus_count;
    form->columns = form->first_flow + net->branch_count;
    form->rows = net->bus_count + net->branch_count;
    form->cost = NEW(memory, double, form->columns);
    form->lower = NEW(memory, double, form->columns);
    form->upper = NEW(memory, double, form->columns);
    form->row_lower = NEW(memory, double, form->rows);
    form->row_upper = NEW(memory, double, form->rows);
    form->status = NEW(memory, int32_t, net->branch_count);
    must_fit(memory);
    for (size_t k = 0; k < net->branch_count; k++)
        form->status[k] = -1;
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (problem->parameters[p].kind == PARAMETER_BRANCH_STATUS)
            form->status[problem->parameters[p].index] = (int32_t)p;
    for (size_t b = 0; b < net->bus_count; b++) {
        form->upper[form->first_angle + b] = net->buses[b].reference ? 0 : INFINITY;
        form->lower[form->first_angle + b] = -form->upper[form->first_angle + b];
        if (problem->metadata.relief[RELIEF_SHED])
            form->cost[form->first_shed + b] = net->spec->formulation.relief_cost[RELIEF_SHED];
    }
    form->highs = tuned_highs_create(false);
    /* Presolve serves the first scenario alone. Steepest edge would cost a solve for each row. */
    Highs_setStringOptionValue(form->highs, "presolve", "on");
    Highs_setIntOptionValue(form->highs, "simplex_dual_edge_weight_strategy", 1);
    pass_model(form, memory);
    return true;
}

static void write_scenario(angle_form *form)
{
    const scenario_loop *loop = &form->loop;
    const grid *net = loop->net;
    const double unit = loop->problem->results.unit;
    for (size_t j = 0; j < form->first_shed; j++) {
        form->cost[j] = loop->cost[j];
        form->lower[j] = loop->lower[j] / unit;
        form->upper[j] = loop->upper[j] / unit;
    }
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        const double demand = bus->island < 0 ? 0 : bus_demand(bus, loop->values, loop->type);
        form->row_lower[b] = form->row_upper[b] = demand / unit;
        if (loop->problem->metadata.relief[RELIEF_SHED])
            form->upper[form->first_shed + b] = MAX(demand, 0) / unit;
    }
    for (size_t k = 0; k < net->branch_count; k++) {
        const row_sides sides = branch_sides(net->branches + k, loop->values, loop->type);
        const bool out = net->branches[k].susceptance == 0 ||
                         (form->status[k] >= 0 &&
                          scenario_value(loop->values, loop->type, (size_t)form->status[k]) == 0);
        form->lower[form->first_flow + k] = out ? 0 : (sides.lower + sides.offset) / unit;
        form->upper[form->first_flow + k] = out ? 0 : (sides.upper + sides.offset) / unit;
        form->row_lower[net->bus_count + k] = out ? -INFINITY : sides.offset / unit;
        form->row_upper[net->bus_count + k] = out ? INFINITY : sides.offset / unit;
    }
}

static dipol_outcome solve_scenario(subject *self, double *objective)
{
    angle_form *form = self->state;
    write_scenario(form);
    Highs_changeColsCostByRange(form->highs, 0, (HighsInt)form->first_shed - 1, form->cost);
    Highs_changeColsBoundsByRange(form->highs, 0, (HighsInt)form->columns - 1, form->lower,
                                  form->upper);
    Highs_changeRowsBoundsByRange(form->highs, 0, (HighsInt)form->rows - 1, form->row_lower,
                                  form->row_upper);
    const dipol_outcome outcome =
        tuned_highs_run(form->highs, false, &self->limits, &self->results.pivots);
    Highs_setIntOptionValue(form->highs, "simplex_dual_edge_weight_strategy", 1);
    *objective = outcome == DIPOL_OPTIMAL
                     ? Highs_getObjectiveValue(form->highs) * form->loop.problem->results.unit
                     : NAN;
    return outcome;
}

void angle_run(subject *self, const dipol_scenarios *slice)
{
    loop_run(&((angle_form *)self->state)->loop, self, slice, solve_scenario);
}

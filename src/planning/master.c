/* The master problem in HiGHS. Its columns are b, then t, then by how much the feasibility cuts may
 * be broken, which is 0 except in a search for a ray. */
#include "planning/master.h"

#include "base/highs.h"
#include "planning/operation.h"

#include <string.h>

#define TOLERANCE 1e-9
/* In a step, a free candidate costs this many $ per MW and hour. */
#define LEAST_COST 1e-7
/* A feasibility cut is scaled to slopes of at most 1, and to a constant of at most this. */
#define LARGEST_CONSTANT 1e6
/* A trial keeps this many MW inside each ray's cut, so that no rounding leaves it outside. */
#define MARGIN 1e-6
enum { LONGEST_IDLE = 40 };

static dipol_status add_plan_row(master *self, const plan_row *row, double *cut, dipol_error *error)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        memset(cut, 0, (1 + self->count) * sizeof *cut);
        cut[0] = sign < 0 ? row->least : -row->most;
        for (size_t i = 0; i < row->term_count; i++)
            cut[1 + row->terms[i].candidate] = sign * row->terms[i].weight;
        if (isfinite(cut[0]))
            TRY(master_add(self, (master_row){.group = FEASIBILITY_CUT, .limit = row}, cut, error));
    }
    return DIPOL_OK;
}

dipol_status master_create(const dipol_problem *problem, size_t groups, master *out,
                           dipol_error *error)
{
    const capacities *plan = &problem->capacities;
    *out = (master){.problem = problem, .count = plan->count, .groups = groups};
    out->cost = NEW(&out->memory, double, plan->count);
    out->columns = NEW(&out->memory, int32_t, plan->count + 1);
    double *cut = NEW(&out->memory, double, 1 + plan->count);
    if (out->memory.failed || !LIST_RESERVE(out->scratch, 2 * plan->count + groups + 2))
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < plan->row_count; i++)
        TRY(add_plan_row(out, plan->rows + i, cut, error));
    return DIPOL_OK;
}

static void drop_solvers(master *self)
{
    for (size_t use = 0; use < COUNT_OF(self->highs); use++) {
        if (self->highs[use])
            Highs_destroy(self->highs[use]);
        self->highs[use] = NULL;
    }
    self->passed = 0;
}

void master_release(master *self)
{
    drop_solvers(self);
    free(self->rows.items);
    free(self->cuts.items);
    free(self->scratch.items);
    arena_free(&self->memory);
}

/* ---- Rows ---- */

dipol_status master_add(master *self, master_row row, const double *cut, dipol_error *error)
{
    const size_t width = 1 + self->count, rows = self->rows.count + 1;
    row.scale = self->hours;
    if (row.group == FEASIBILITY_CUT) {
        row.scale = MAX(fabs(cut[0]) / LARGEST_CONSTANT, DBL_MIN);
        for (size_t k = 1; k < width; k++)
            row.scale = MAX(row.scale, fabs(cut[k]));
    }
    if (!LIST_RESERVE(self->cuts, rows * width) || !LIST_RESERVE(self->scratch, rows) ||
        !LIST_APPEND(self->rows, row))
        return FAIL_MEMORY(error);
    memcpy(self->cuts.items + (rows - 1) * width, cut, width * sizeof *cut);
    self->has_costs |= row.group != FEASIBILITY_CUT;
    return DIPOL_OK;
}

/* An idle row's slack is basic, so HiGHS keeps its basis. */
static void drop_rows(master *self, size_t longest_idle)
{
    const size_t width = 1 + self->count;
    size_t kept = 0;
    HighsInt *dropped = (HighsInt *)self->scratch.items, count = 0;
    for (size_t i = 0; i < self->rows.count; i++) {
        const master_row row = self->rows.items[i];
        if (row.group != FEASIBILITY_CUT && row.idle >= longest_idle) {
            dropped[count] = (HighsInt)i;
            count += i < self->passed;
            continue;
        }
        memmove(self->cuts.items + kept * width, master_cut(self, i), width * sizeof(double));
        self->rows.items[kept++] = row;
    }
    self->rows.count = kept;
    self->passed -= (size_t)count;
    for (size_t use = 0; use < COUNT_OF(self->highs) && count > 0; use++)
        Highs_deleteRowsBySet(self->highs[use], count, dropped);
}

/* A vertex rests on no more rows than there are columns, so a few times as many may stay. */
void master_prune(master *self)
{
    if (self->rows.count > 16 * (self->count + self->groups))
        drop_rows(self, LONGEST_IDLE);
}

static void pass_row(master *self, size_t i)
{
    const master_row *row = self->rows.items + i;
    const double *cut = master_cut(self, i);
    double *values = self->scratch.items;
    HighsInt count = 0;
    for (size_t c = 0; c < self->count; c++)
        if (cut[1 + c] != 0) {
            self->columns[count] = (int32_t)c;
            values[count++] = -cut[1 + c] / row->scale;
        }
    self->columns[count] =
        (int32_t)(self->count +
                  (row->group == FEASIBILITY_CUT ? self->groups : (size_t)row->group));
    values[count++] = 1;
    const double side = cut[0] / row->scale;
    const double margin = row->group == FEASIBILITY_CUT && !row->limit ? MARGIN : 0;
    Highs_addRow(self->highs[0], side, INFINITY, count, self->columns, values);
    Highs_addRow(self->highs[1], side + margin, INFINITY, count, self->columns, values);
}

dipol_status master_restart(master *self, double hours, double error_of_hours, dipol_error *error)
{
    drop_solvers(self);
    drop_rows(self, 0);
    self->has_costs = false;
    self->hours = hours;
    self->cost_error = error_of_hours + roundings(4);
    for (size_t c = 0; c < self->count; c++)
        self->cost[c] = self->problem->capacities.candidates[c].cost * (hours / HOURS_A_YEAR);
    for (size_t use = 0; use < COUNT_OF(self->highs); use++) {
        void *highs = self->highs[use] = highs_create();
        if (!highs)
            return FAIL_MEMORY(error);
        Highs_setStringOptionValue(highs, "presolve", "off");
        Highs_setDoubleOptionValue(highs, "primal_feasibility_tolerance", TOLERANCE);
        Highs_setDoubleOptionValue(highs, "dual_feasibility_tolerance", TOLERANCE);
        for (size_t j = 0; j <= self->count + self->groups; j++)
            Highs_addCol(highs, 0, 0, 0, 0, NULL, NULL);
    }
    return DIPOL_OK;
}

/* ---- Values ---- */

double master_building_cost(const master *self, const double *built)
{
    double sum = 0;
    for (size_t c = 0; c < self->count; c++)
        sum += self->cost[c] * built[c];
    return sum;
}

double master_estimate(const master *self, const double *built, double *costs)
{
    for (size_t g = 0; g < self->groups; g++)
        costs[g] = -INFINITY;
    for (size_t i = 0; i < self->rows.count; i++) {
        const int32_t g = self->rows.items[i].group;
        if (g != FEASIBILITY_CUT)
            costs[g] = fmax(costs[g], cut_at(self, master_cut(self, i), built));
    }
    double sum = master_building_cost(self, built);
    for (size_t g = 0; g < self->groups; g++)
        sum += costs[g];
    return sum;
}

/* ---- Solving ---- */

static double cost_under(const master *self, master_goal goal, size_t c)
{
    if (goal == FOR_A_RAY || goal == FOR_ROOM)
        return goal == FOR_A_RAY ? 0 : -1;
    return MAX(self->cost[c] / self->hours, goal == FOR_A_STEP ? LEAST_COST : 0);
}

static void set_columns(master *self, void *highs, master_goal goal, plan_box box)
{
    const HighsInt first = (HighsInt)self->count, breach = first + (HighsInt)self->groups;
    double *costs = self->scratch.items;
    for (size_t c = 0; c < self->count; c++)
        costs[c] = cost_under(self, goal, c);
    for (HighsInt j = first; j < breach; j++)
        costs[j] = goal == FOR_THE_BOUND || goal == FOR_A_STEP;
    costs[breach] = 1;
    Highs_changeColsCostByRange(highs, 0, breach, costs);
    Highs_changeColsBoundsByRange(highs, 0, first - 1, box.lower, box.upper);
    const double widest = self->has_costs ? INFINITY : 0;
    for (HighsInt j = first; j < breach; j++)
        Highs_changeColBounds(highs, j, -widest, widest);
    Highs_changeColBounds(highs, breach, 0, goal == FOR_A_RAY ? INFINITY : 0);
}

/* What fails from the last basis gets another try from none, and a last by the other method. */
static dipol_outcome run(master *self, void *highs, master_goal goal, plan_box box)
{
    for (; self->passed < self->rows.count; self->passed++)
        pass_row(self, self->passed);
    set_columns(self, highs, goal, box);
    dipol_outcome outcome = DIPOL_FAILED;
    for (int tries = 0; tries < 3 && outcome != DIPOL_OPTIMAL && outcome != DIPOL_INFEASIBLE;
         tries++) {
        if (tries > 0)
            Highs_clearSolver(highs);
        Highs_setIntOptionValue(highs, "simplex_strategy",
                                tries < 2 ? STRATEGY_DUAL : STRATEGY_PRIMAL);
        outcome = highs_outcome(highs_run(highs, INFINITY, &(uint64_t){0}));
    }
    if (outcome != DIPOL_OPTIMAL)
        return outcome;
    Highs_getSolution(highs, NULL, NULL, NULL, self->scratch.items);
    for (size_t i = 0; i < self->rows.count; i++) {
        master_row *row = self->rows.items + i;
        row->multiplier = fmax(self->scratch.items[i], 0) * (self->hours / row->scale);
        row->idle = row->multiplier > 0 ? 0 : row->idle + 1;
    }
    return outcome;
}

bool master_solve(master *self, master_goal goal, plan_box box, double *built)
{
    void *highs = self->highs[goal == FOR_A_STEP || goal == FOR_ROOM];
    if (run(self, highs, goal, box) != DIPOL_OPTIMAL)
        return false;
    Highs_getSolution(highs, self->scratch.items, NULL, NULL, NULL);
    for (size_t c = 0; c < self->count; c++)
        built[c] = fmin(fmax(self->scratch.items[c], box.lower[c]), box.upper[c]) + 0.0;
    return true;
}

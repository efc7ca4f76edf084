/* The plan that a horizon chooses. The steps see it as parameters, so it is written into a copy of
 * their table before they are visited. */
#include "horizon/state.h"

#include "base/invariant.h"

#include <string.h>

/* A candidate without a limit gets this many times the size of a scenario. A store's energy may
 * have to last for a season. */
#define FAR_CAPACITY 1e4
/* No power gets further than this many times that size. */
#define FAR_POWER 30
/* In usual amounts. */
#define FIRST_GUESS 10

double cost_of_capacity(const horizon_solver *self, size_t candidate)
{
    return self->problem->capacities.candidates[candidate].cost * self->mean_weight *
           (double)self->steps.count / HOURS_A_YEAR;
}

static void write_added(horizon_solver *self, double share)
{
    const candidate *candidates = self->problem->capacities.candidates;
    double *values = (double *)self->table.values, *built = self->built;
    for (size_t k = 0; k < self->planned; k++)
        built[k] = MIN(candidates[k].least + share * self->added[k], candidates[k].most);
    for (size_t t = 0; t < self->steps.count; t++)
        for (size_t k = 0; k < self->planned; k++)
            values[t * self->table.width + (size_t)candidates[k].parameter] = built[k];
}

void write_plan(horizon_solver *self, bool least)
{
    const stage *first = self->method.stages;
    const size_t shared = first->system.rows - first->system.shared_columns;
    for (size_t k = 0; k < first->system.shared_columns; k++) {
        const double added = MIN(first->system.y[(shared + k) * GROUP], self->most_added[k]);
        self->added[k] = added > self->snap ? added : 0;
    }
    write_added(self, least ? 0 : 1);
}

/* As program/parameter_map.h has it. */
static double largest_size(const horizon_solver *self)
{
    const parameter_map *map = &self->problem->map;
    double largest = 0;
    for (size_t t = 0; t < self->steps.count; t++) {
        const double *scenario = (const double *)self->table.values + t * self->table.width;
        double sum = 0;
        for (const parameter_run *run = map->runs; run < map->runs + map->run_count; run++)
            for (size_t i = 0; i < run->count && run->role == MOVES_ROWS; i++)
                sum += fabs(scenario[run->first + i]);
        largest = MAX(largest, sum);
    }
    return 1 + map->size_gain * largest + map->fixed_size;
}

dipol_status begin_plan(horizon_solver *self, dipol_error *error)
{
    self->planned = self->steps.built ? self->problem->capacities.count : 0;
    self->reach = 0;
    if (self->planned == 0)
        return DIPOL_OK;
    INVARIANT(self->steps.first == 0);
    const size_t count = self->table.count * self->table.width;
    double *values = NEW(&self->memory, double, count);
    self->added = NEW(&self->memory, double, self->planned);
    self->most_added = NEW(&self->memory, double, self->planned);
    self->built = NEW(&self->memory, double, self->planned);
    double *hours = NEW(&self->memory, double, 2 * self->steps.count);
    if (self->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t at = 0; at < count; at++)
        values[at] = scenario_value(self->table.values, self->table.type, at);
    self->table.values = values;
    self->table.type = DIPOL_FLOAT64;
    self->steps.table = &self->table;
    self->steps.hours = memcpy(hours, self->steps.hours, self->steps.count * sizeof *hours);
    self->steps.weights =
        memcpy(hours + self->steps.count, self->steps.weights, self->steps.count * sizeof *hours);
    const double size = largest_size(self);
    self->reach = FAR_POWER * size;
    for (size_t k = 0; k < self->planned; k++) {
        const candidate *one = self->problem->capacities.candidates + k;
        self->most_added[k] = one->is_idle ? 0 : MIN(one->most - one->least, FAR_CAPACITY * size);
        self->added[k] = MIN(self->most_added[k], size);
    }
    write_added(self, 1);
    return DIPOL_OK;
}

bool is_chosen_plan(const horizon_solver *self, const horizon *steps)
{
    const horizon *held = &self->steps;
    const size_t bytes = steps->count * sizeof(double);
    return self->planned > 0 && !steps->built && steps->first == 0 && steps->count == held->count &&
           steps->kept == held->kept && steps->budget_share == held->budget_share &&
           !steps->levels_before && !steps->outputs_before && !steps->goes_on &&
           !steps->budget_weights && steps->table->type == DIPOL_FLOAT64 &&
           memcmp(steps->hours, held->hours, bytes) == 0 &&
           memcmp(steps->weights, held->weights, bytes) == 0 &&
           memcmp(steps->table->values, self->table.values, self->table.width * bytes) == 0;
}

void guess_plan(horizon_solver *self)
{
    for (size_t k = 0; k < self->planned; k++)
        self->added[k] = MIN(self->most_added[k] / 2, FIRST_GUESS * self->method.usual.amount);
}

program_scale scale_with_plan(horizon_solver *self, program_scale of_operation)
{
    if (self->planned == 0)
        return of_operation;
    double amount = 0, logs = 0, costly = 0;
    for (size_t g = 0; g < self->group_count; g++)
        amount += self->groups[g].amount_sum / (double)self->steps.count;
    amount = MAX(of_operation.amount, amount / (double)self->problem->columns.count);
    for (size_t k = 0; k < self->planned; k++) {
        const double cost = self->problem->capacities.candidates[k].cost / HOURS_A_YEAR;
        logs += cost > 0 ? log(cost) : 0;
        costly += cost > 0;
    }
    return (program_scale){MAX(of_operation.price, costly > 0 ? exp(logs / costly) : 0), amount};
}

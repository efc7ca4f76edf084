#include "support_engine_corridor.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

specimen *corridor(const char *changes)
{
    static const double bus[2][5] = {{1, 3, 0}, {2, 1, 100}};
    static const double gen[2][10] = {{1, [7] = 1, 200, 0}, {2, [7] = 1, 80, 0}};
    static const double cost[2][6] = {{2, 0, 0, 2, 10, 0}, {2, 0, 0, 2, 30, 0}};
    static const double branch[3][11] = {{1, 2, 0, 0.1, 0, 30, [10] = 1},
                                         {1, 2, 0, 0.1, 0, 30, [10] = 1},
                                         {1, 2, 0, 0.1, 0, 30, [10] = 1}};
    static const double dcline[17] = {1, 2, 1, [9] = 0, 10};
    static const char *const statuses[] = {"gen_status:2", "branch_status:3"};
    char settings[256];
    snprintf(settings, sizeof settings,
             "contingencies=all dclines=on overload-cost=100 shed-cost=250 %s", changes);
    specimen *self = calloc(1, sizeof *self);
    assert_non_null(self);
    self->stream = random_start(0, RANDOM_SAMPLES, 1000);
    self->options = options_from(settings);
    self->tables = (dipol_case){.size = sizeof self->tables,
                                .name = "corridor",
                                .base_mva = 100,
                                .bus = {*bus, 2, 5},
                                .gen = {*gen, 2, 10},
                                .branch = {*branch, 3, 11},
                                .gencost = {*cost, 2, 6},
                                .dcline = {dcline, 1, 17}};
    EXPECT_OK(dipol_problem_from_case(&self->tables, &self->options, &self->problem, &error));
    EXPECT_OK(dipol_problem_add_parameters(self->problem, statuses, COUNT_OF(statuses), &error));
    assert_int_equal(dipol_problem_count(self->problem, DIPOL_PARAMETERS), CORRIDOR_WIDTH);
    return self;
}

dipol_scenarios corridor_scenarios(specimen *self, size_t count)
{
    double *values = NEW(&self->memory, double, count *CORRIDOR_WIDTH);
    assert_non_null(values);
    for (size_t s = 0; s < count; s++) {
        double *row = values + s * CORRIDOR_WIDTH;
        row[CORRIDOR_LOAD] = random_between(&self->stream, 20, 220);
        row[CORRIDOR_UNIT] = s % 5 != 4;
        row[CORRIDOR_LINE] = s % 3 != 2;
    }
    return (dipol_scenarios){
        .size = sizeof(dipol_scenarios), .values = values, .count = count, .width = CORRIDOR_WIDTH};
}

/* With k lines in service, a transfer beyond 30 (k - 1) overloads each of them after an outage, by
 * 1 / (k - 1) for every MW. Beyond 30 k, shedding is cheaper. */
double corridor_optimum(const double *scenario)
{
    const double k = 2 + scenario[CORRIDOR_LINE];
    const struct {
        double amount, price;
    } merit_order[] = {{10 + 30 * (k - 1), 10},
                       {80 * scenario[CORRIDOR_UNIT], 30},
                       {30, 10 + 100 * k / (k - 1)},
                       {INFINITY, 250}};
    double left = scenario[CORRIDOR_LOAD], cost = 0;
    for (size_t i = 0; i < COUNT_OF(merit_order); i++) {
        const double taken = fmin(left, merit_order[i].amount);
        cost += taken * merit_order[i].price;
        left -= taken;
    }
    return cost;
}

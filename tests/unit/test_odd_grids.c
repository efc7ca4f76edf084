/* Grids as users and other tools write them: missing ratings, odd angle limits, huge numbers. */
#include "support_engine_reference.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { VMAX = 11, WHOLE_BUS_WIDTH = 13, MOST = 4 };

/* Power costs 10 at bus 1, and 30 at bus 2 with the load of 100 MW. The line between them carries
 * 100 MW per radian, and has no rating. */
typedef struct small_case {
    size_t buses, units, branches;
    double bus[MOST + 1][WHOLE_BUS_WIDTH], gen[MOST][GEN_WIDTH], cost[MOST][COST_WIDTH];
    double branch[MOST][BR_WIDTH];
    char warnings[1024];
} small_case;

static small_case two_buses(void)
{
    return (small_case){.buses = 2,
                        .units = 2,
                        .branches = 1,
                        .bus = {{1, 3, 0, [VMAX] = 1.1}, {2, 1, 100, [VMAX] = 1.05}},
                        .gen = {{1, [IN_SERVICE] = 1, 200}, {2, [IN_SERVICE] = 1, 200}},
                        .cost = {{2, 0, 0, 2, 10}, {2, 0, 0, 2, 30}},
                        .branch = {{1, 2, 0, 1, [BR_STATUS] = 1}}};
}

static void note_warning(void *user, const char *message)
{
    small_case *self = user;
    const size_t used = strlen(self->warnings);
    snprintf(self->warnings + used, sizeof self->warnings - used, "%s\n", message);
}

static dipol_case tables_of(const small_case *self)
{
    return (dipol_case){.size = sizeof(dipol_case),
                        .base_mva = 100,
                        .bus = {*self->bus, self->buses, WHOLE_BUS_WIDTH},
                        .gen = {*self->gen, self->units, GEN_WIDTH},
                        .branch = {*self->branch, self->branches, BR_WIDTH},
                        .gencost = {*self->cost, self->units, COST_WIDTH}};
}

/* Infinite if it is infeasible. */
static double optimum_of(small_case *self, const char *settings)
{
    const dipol_case tables = tables_of(self);
    dipol_options options = options_from(settings);
    dipol_options_set_callbacks(&options, NULL, note_warning, self);
    dipol_problem *problem = NULL;
    dipol_workspace *workspace = NULL;
    double cost = NAN;
    int32_t outcome = DIPOL_FAILED;
    dipol_results results = {.size = sizeof results, .objective = &cost, .outcome = &outcome};
    EXPECT_OK(dipol_problem_from_case(&tables, &options, &problem, &error));
    EXPECT_OK(dipol_workspace_for_problem(problem, &options, &workspace, &error));
    EXPECT_OK(dipol_solve(workspace, NULL, &results, &error));
    dipol_workspace_free(workspace);
    dipol_problem_free(problem);
    return outcome == DIPOL_INFEASIBLE ? INFINITY : cost;
}

#define EXPECT_COST(grid, settings, expected)                                                      \
    do {                                                                                           \
        const double found = optimum_of(grid, settings);                                           \
        if (!(fabs(found - (expected)) <= 1e-6 * fabs(expected)))                                  \
            fail_msg("the cost is %.17g, and not %.17g", found, expected);                         \
    } while (0)

static double cost_of_transfer(double megawatts)
{
    return 3000 - 20 * megawatts;
}

static void a_rating_of_nan_is_no_limit(void **state)
{
    (void)state;
    small_case grid = two_buses();
    grid.branch[0][RATE_A] = 40;
    EXPECT_COST(&grid, "", cost_of_transfer(40));
    grid.branch[0][RATE_A] = NAN;
    EXPECT_COST(&grid, "", cost_of_transfer(100));
    EXPECT_COST(&grid, "dc-model=powermodels", cost_of_transfer(100));
}

static void a_repeated_cost_point_changes_nothing(void **state)
{
    (void)state;
    static const double curves[][8] = {{0, 0, 0, 0, 50, 500, 200, 6500},
                                       {0, 0, 50, 500, 50, 500, 200, 6500},
                                       {0, 0, 50, 500, 200, 6500, 200, 6500}};
    for (size_t i = 0; i < COUNT_OF(curves); i++) {
        small_case grid = two_buses();
        grid.cost[0][MODEL] = 1;
        grid.cost[0][NCOST] = 4;
        memcpy(grid.cost[0] + COST, curves[i], sizeof curves[i]);
        EXPECT_COST(&grid, "", cost_of_transfer(50));
    }
}

/* The line is made so weak that the load would take 20 radians, or 1146 degrees. */
static void angle_limits_are_read_as_matpowers_make_aang_reads_them(void **state)
{
    (void)state;
    static const struct {
        double least, most, forward, backward;
    } limits[] = {{0, 0, INFINITY, INFINITY},
                  {-360, 360, INFINITY, INFINITY},
                  {-400, 400, INFINITY, INFINITY},
                  {-20, 30, 30, 20},
                  {0, 30, 30, 0},
                  {-20, 0, 0, 20},
                  {0, 360, 360, 0},
                  {-360, 0, 0, 360},
                  {-360, 30, 30, 360},
                  {-20, 360, 360, 20},
                  {-361, 30, 30, INFINITY},
                  {-20, 361, INFINITY, 20}};
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        for (int turned = 0; turned < 2; turned++) {
            small_case grid = two_buses();
            double *line = grid.branch[0];
            line[F_BUS] = 1 + turned;
            line[T_BUS] = 2 - turned;
            line[BR_X] = 20;
            line[ANGMIN] = limits[i].least;
            line[ANGMAX] = limits[i].most;
            const double degrees = turned ? limits[i].backward : limits[i].forward;
            EXPECT_COST(&grid, "", cost_of_transfer(fmin(100, 5 * degrees * M_PI / 180)));
        }
}

static void a_pmin_above_its_pmax_is_infeasible_and_the_warning_names_the_unit(void **state)
{
    (void)state;
    small_case grid = two_buses();
    grid.gen[1][PMIN] = 80;
    grid.gen[1][PMAX] = 50;
    assert_true(optimum_of(&grid, "") == INFINITY);
    expect_part(grid.warnings, "generator 2");
    expect_part(grid.warnings, "Pmin");
    grid.gen[1][IN_SERVICE] = 0;
    grid.warnings[0] = '\0';
    EXPECT_COST(&grid, "", cost_of_transfer(100));
    assert_null(strstr(grid.warnings, "Pmin"));
}

static void the_pglearn_model_keeps_only_the_largest_island(void **state)
{
    (void)state;
    small_case grid = two_buses();
    memmove(grid.bus[1], grid.bus[0], 2 * sizeof grid.bus[0]);
    memcpy(grid.bus[0], (double[]){9, 3, 10}, 3 * sizeof(double));
    memcpy(grid.gen[2], (double[GEN_WIDTH]){9, [IN_SERVICE] = 1, 20}, sizeof grid.gen[2]);
    memcpy(grid.cost[2], (double[COST_WIDTH]){2, 0, 0, 2, 7}, sizeof grid.cost[2]);
    grid.buses = grid.units = 3;
    EXPECT_COST(&grid, "dc-model=powermodels", cost_of_transfer(100) + 70);
    EXPECT_COST(&grid, "dc-model=pglearn", cost_of_transfer(100));
}

/* PowerModels' calc_thermal_limits!: |y| max(Vf, Vt) |Vf - Vt e^(i angle)|. At low voltages that is
 * less than the angle limit of 30 degrees allows. */
static void the_pglearn_model_rates_a_branch_that_has_no_rating(void **state)
{
    (void)state;
    small_case grid = two_buses();
    grid.bus[0][VMAX] = 0.9;
    grid.bus[1][VMAX] = 0.8;
    grid.branch[0][BR_R] = 0.25;
    grid.branch[0][ANGMIN] = -10;
    grid.branch[0][ANGMAX] = 30;
    const double across = hypot(0.9 - 0.8 * sqrt(0.75), 0.8 * 0.5);
    EXPECT_COST(&grid, "dc-model=pglearn", cost_of_transfer(100 / sqrt(1.0625) * 0.9 * across));
    EXPECT_COST(&grid, "dc-model=powermodels", cost_of_transfer(100 / 1.0625 * M_PI / 6));
    grid.branch[0][RATE_A] = 45;
    EXPECT_COST(&grid, "dc-model=pglearn", cost_of_transfer(45));
}

static void a_penalty_of_1e9_on_a_unit_without_limit_gives_the_exact_cost(void **state)
{
    (void)state;
    for (int digits = 9; digits <= 12; digits++) {
        small_case grid = two_buses();
        grid.gen[0][PMIN] = -pow(10, digits);
        grid.gen[0][PMAX] = grid.gen[1][PMAX] = pow(10, digits);
        grid.cost[1][COST] = 1e9;
        grid.branch[0][RATE_A] = pow(10, digits);
        EXPECT_COST(&grid, "", 1000.0);
        grid.branch[0][RATE_A] = 99.5;
        EXPECT_COST(&grid, "", 995 + 0.5e9);
        grid.gen[1][IN_SERVICE] = 0;
        EXPECT_COST(&grid, "shed-cost=1e9", 995 + 0.5e9);
        EXPECT_COST(&grid, "overload-cost=1e9", 1000 + 0.5e9);
    }
}

/* Unit 1 becomes an external grid, and unit 2 sheds at a penalty. */
static void give_limits(specimen *self, double limit, double penalty)
{
    double *gen = (double *)self->tables.gen.values, *cost = (double *)self->tables.gencost.values;
    gen[PMIN] = -limit;
    gen[PMAX] = gen[GEN_WIDTH + PMAX] = limit;
    gen[GEN_WIDTH + PMIN] = 0;
    cost[COST_WIDTH + COST + 1] = penalty;
}

/* The tight lines keep every unit below 1e4 MW, so the reference may take that for the limit. */
static void check_huge_limits(uint64_t seed)
{
    enum { COUNT = 6 };
    const double limit = pow(10, 9 + (double)(seed % 4)),
                 penalty = pow(1e3, 1 + (double)(seed % 3));
    specimen *self =
        random_grid(seed, (grid_traits){.buses = 4 + seed % 7, .plain = true, .congested = true});
    give_limits(self, limit, penalty);
    dipol_problem_free(self->problem);
    EXPECT_OK(dipol_problem_from_case(&self->tables, &self->options, &self->problem, &error));
    give_limits(self, 1e4, penalty);
    const dipol_scenarios scenarios = draw_scenarios(self, COUNT, 0.2);
    dipol_model *model = train_briefly(self, "steps=0 epochs=1");
    const dipol_results alone = solve_all(self, NULL, "", &scenarios);
    const dipol_results led = solve_all(self, model, "", &scenarios);
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    for (size_t s = 0; s < COUNT; s++) {
        set_subject("limits of %g, a penalty of %g, scenario %zu", limit, penalty, s);
        program p = program_of(self, scenario_at(&scenarios, s));
        const optimum best = program_solve(&p);
        const double tolerance = 2e-6 * fmax(1, fabs(best.cost));
        expect_near("the outcome", alone.outcome[s], best.outcome, 0);
        expect_near("the outcome from the model", led.outcome[s], best.outcome, 0);
        if (best.outcome == DIPOL_OPTIMAL) {
            expect_near("the cost", alone.objective[s], best.cost, tolerance);
            expect_near("the cost from the model", led.objective[s], best.cost, tolerance);
            expect_between("the bound", bounds[s], best.cost - 50 * tolerance,
                           best.cost + tolerance / 1e3);
        }
        arena_free(&p.memory);
    }
    dipol_model_free(model);
    specimen_free(self);
}

static void grids_with_huge_limits_and_penalties_agree_with_the_angle_form(void **state)
{
    (void)state;
    for_each_seed(12, check_huge_limits);
}

/* Either of two lines must carry the whole flow alone, so only a contingency's row has a price. */
static void duals_never_leave_out_a_contingencys_multiplier(void **state)
{
    (void)state;
    small_case grid = two_buses();
    grid.branch[0][RATE_A] = 60;
    memcpy(grid.branch[grid.branches++], grid.branch[0], sizeof *grid.branch);
    const dipol_case tables = tables_of(&grid);
    const dipol_options options = options_from("contingencies=all samples=64 epochs=1");
    dipol_problem *problem = NULL;
    dipol_model *model = NULL;
    dipol_workspace *workspace = NULL;
    EXPECT_OK(dipol_problem_from_case(&tables, &options, &problem, &error));
    EXPECT_OK(dipol_train(problem, NULL, &options, &model, &error));
    EXPECT_OK(dipol_workspace_for_model(model, &options, &workspace, &error));
    double cost = NAN, duals[7] = {0};
    assert_int_equal(dipol_problem_count(problem, DIPOL_DUALS), COUNT_OF(duals));
    const dipol_scenarios one = {
        .size = sizeof one, .values = dipol_problem_nominal(problem), .count = 1, .width = 1};
    dipol_results results = {.size = sizeof results, .objective = &cost, .duals = duals};
    dipol_error refusal = {""};
    assert_int_equal(dipol_solve(workspace, &one, &results, &refusal), DIPOL_ERROR_ARGUMENT);
    assert_non_null(strstr(refusal.message, "contingencies"));
    assert_int_equal(dipol_bound(workspace, &one, &results, NULL), DIPOL_ERROR_ARGUMENT);
    results.duals = NULL;
    EXPECT_OK(dipol_solve(workspace, &one, &results, &error));
    assert_float_equal(cost, 60 * 10 + 40 * 30, 1e-3);
    dipol_workspace_free(workspace);
    dipol_model_free(model);
    dipol_problem_free(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rating_of_nan_is_no_limit),
        cmocka_unit_test(a_repeated_cost_point_changes_nothing),
        cmocka_unit_test(angle_limits_are_read_as_matpowers_make_aang_reads_them),
        cmocka_unit_test(a_pmin_above_its_pmax_is_infeasible_and_the_warning_names_the_unit),
        cmocka_unit_test(the_pglearn_model_keeps_only_the_largest_island),
        cmocka_unit_test(the_pglearn_model_rates_a_branch_that_has_no_rating),
        cmocka_unit_test(a_penalty_of_1e9_on_a_unit_without_limit_gives_the_exact_cost),
        cmocka_unit_test(grids_with_huge_limits_and_penalties_agree_with_the_angle_form),
        cmocka_unit_test(duals_never_leave_out_a_contingencys_multiplier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The envelope that stands in for the flows lets no overload pass, and changes no result. */
#include "grid/envelope.h"
#include "solve/solver.h"
#include "support_engine.h"

#include <math.h>
#include <string.h>

enum { BUSES = 200, USUAL = 3520, COUNT = USUAL + 1600, RATED_ON = 256 };
#define NOISE 0.1

/* All loads swing together, and each strays by NOISE. After the usual scenarios, one in each group
 * has a run of neighbours all stray the same way, up to far beyond the envelope's region. */
static dipol_scenarios draw_loads(specimen *self)
{
    const size_t width = self->problem->parameter_count;
    double *values = NEW(&self->memory, double, COUNT *width);
    for (size_t s = 0; s < COUNT; s++) {
        const double level = random_between(&self->stream, 0.9, 1);
        const bool is_odd = s >= USUAL && s % GROUP == s / GROUP % GROUP;
        const size_t from = random_bits(&self->stream) % width;
        const size_t end = is_odd ? from + 1 + random_bits(&self->stream) % 12 : 0;
        const double together =
            copysign(random_between(&self->stream, 0.8, 1.5), random_between(&self->stream, -1, 1));
        const double far = s / GROUP % 5 == 0 ? 40 : 1;
        for (size_t p = 0; p < width; p++) {
            const double stray =
                p >= from && p < end ? far * together : random_between(&self->stream, -1, 1);
            values[s * width + p] = self->problem->nominal[p] * level * (1 + NOISE * stray);
        }
    }
    return (dipol_scenarios){
        .size = sizeof(dipol_scenarios), .values = values, .count = COUNT, .width = width};
}

static double *branch_row(specimen *self, size_t branch)
{
    return (double *)self->tables.branch.values + branch * BR_WIDTH;
}

static void rebuild(specimen *self)
{
    dipol_problem_free(self->problem);
    EXPECT_OK(dipol_problem_from_case(&self->tables, &self->options, &self->problem, &error));
}

/* Each branch is rated above the most that it carries in the first scenarios: some barely. */
static specimen *loosely_rated_grid(uint64_t seed, dipol_scenarios *loads)
{
    specimen *self = random_grid(seed, (grid_traits){.buses = BUSES, .plain = true});
    const size_t branches = self->tables.branch.rows;
    for (size_t b = 0; b < branches; b++)
        branch_row(self, b)[RATE_A] = branch_row(self, b)[ANGMIN] = branch_row(self, b)[ANGMAX] = 0;
    self->options.dc_model = DC_MATPOWER;
    rebuild(self);
    *loads = draw_loads(self);
    dipol_scenarios first = *loads;
    first.count = RATED_ON;
    const dipol_results unlimited = solve_all(self, NULL, "", &first);
    for (size_t b = 0; b < branches; b++) {
        double most = 1;
        for (size_t s = 0; s < RATED_ON; s++)
            most = fmax(most, fabs(unlimited.flows[s * branches + b]));
        branch_row(self, b)[RATE_A] = b % 24 == seed % 24 ? 1.01 * most : 3 * most + 100;
    }
    rebuild(self);
    return self;
}

static size_t count_overloads(specimen *self, solver *solved, size_t lane, double *flows)
{
    size_t count = 0;
    self->problem->kind->flows(&solved->view, lane, flows);
    for (size_t b = 0; b < self->tables.branch.rows; b++)
        count += !(fabs(flows[b]) <= branch_row(self, b)[RATE_A] + GRID_TOLERANCE);
    return count;
}

static bool is_far(const dipol_problem *problem, const double *scenario)
{
    bool far = false;
    for (size_t p = 0; p < problem->parameter_count; p++)
        far |= fabs(scenario[p] - problem->nominal[p]) > fabs(problem->nominal[p]);
    return far;
}

static size_t cleared_groups, congested_scenarios;

static void check_overloads(uint64_t seed)
{
    dipol_scenarios loads;
    specimen *self = loosely_rated_grid(seed, &loads);
    double *flows = NEW(&self->memory, double, self->tables.branch.rows);
    row_set *rows = NULL;
    solver solved;
    EXPECT_OK(row_set_create(self->problem, NULL, 0, false, &rows, &error));
    EXPECT_OK(solver_create(rows, (solver_settings){.gap = 1e-6}, &self->memory, &solved, &error));
    for (size_t first = 0; first < COUNT; first += GROUP) {
        scenario_rows group = {.count = GROUP};
        for (size_t lane = 0; lane < TILE; lane++)
            group.rows[lane] = scenario_at(&loads, first + lane % GROUP);
        solver_forget(&solved);
        EXPECT_OK(tile_load(&solved.scenarios, &group, &error));
        EXPECT_OK(solver_solve(&solved, 0, NULL, &error));
        const bool was_cleared = solved.view.is_unmeasured;
        cleared_groups += was_cleared;
        for (size_t lane = 0; lane < GROUP; lane++) {
            const answer *a = solved.answers + lane;
            congested_scenarios += first >= USUAL && a->set.count > rows->count;
            /* The first lane goes ahead, and has its rounds to itself. */
            if (was_cleared && lane > 0 && a->outcome == DIPOL_OPTIMAL &&
                is_far(self->problem, group.rows[lane]))
                complain("scenario %zu was cleared outside the region", first + lane);
            if (a->outcome == DIPOL_FAILED ||
                (a->outcome == DIPOL_OPTIMAL && count_overloads(self, &solved, lane, flows) > 0))
                complain("scenario %zu failed or overloads a branch", first + lane);
        }
    }
    solver_release(&solved);
    row_set_free(rows);
    specimen_free(self);
}

static void a_dispatch_that_the_envelope_clears_overloads_no_branch(void **state)
{
    (void)state;
    for_each_seed(8, check_overloads);
    assert_true(cleared_groups > 400 && congested_scenarios > 40);
}

/* The last scenarios are solved once after all the others, and once by a new workspace, which has
 * no envelope yet. */
static void check_results(uint64_t seed)
{
    dipol_scenarios loads;
    specimen *self = loosely_rated_grid(seed, &loads);
    dipol_scenarios last = loads;
    last.values = scenario_at(&loads, USUAL);
    last.count = COUNT - USUAL;
    const size_t branches = self->tables.branch.rows, bytes = last.count * sizeof(double);
    const dipol_results all = solve_all(self, NULL, "", &loads);
    const dipol_results fresh = solve_all(self, NULL, "", &last);
    assert_memory_equal(all.objective + USUAL, fresh.objective, bytes);
    assert_memory_equal(all.bound + USUAL, fresh.bound, bytes);
    assert_memory_equal(all.flows + USUAL * branches, fresh.flows, bytes * branches);
    specimen_free(self);
}

static void no_result_shows_whether_the_envelope_was_at_work(void **state)
{
    (void)state;
    for_each_seed(3, check_results);
}

/* The flows of the sparse solve are the judge, within their own error. */
static void check_activities(uint64_t seed)
{
    dipol_scenarios loads;
    specimen *self = loosely_rated_grid(seed, &loads);
    const row_id wanted[] = {branch_row_id(seed, BOTH_SIDES), branch_row_id(BUSES - 2, BOTH_SIDES)};
    row_set *rows = NULL;
    solver solved;
    EXPECT_OK(row_set_create(self->problem, wanted, COUNT_OF(wanted), false, &rows, &error));
    assert_true(offers_activities(rows));
    EXPECT_OK(solver_create(rows, (solver_settings){.gap = 1e-6}, &self->memory, &solved, &error));
    const scenario_source source = {.table = &loads, .count = COUNT};
    const scenario_rows first = source_tile(&source, 0, NULL);
    EXPECT_OK(tile_load(&solved.scenarios, &first, &error));
    EXPECT_OK(solver_solve(&solved, 0, NULL, &error));
    for (answer *a = solved.answers; a < solved.answers + GROUP; a++) {
        assert_true(a->kept.are_known && a->kept.hold);
        a->set.x[seed] += 1e-3;
        measure_kept_rows(&a->set, &a->kept);
        assert_false(a->kept.hold);
    }
    grid_measure(&solved.view);
    for (size_t at = 0; at < GROUP * rows->count; at++) {
        const kept_activities *kept = &solved.answers[at % GROUP].kept;
        const written_row *row = rows->rows[at / GROUP];
        double error = 0;
        const double activity =
            row_family_of(self->problem, row->id)->activity(&solved.view, at % GROUP, row, &error);
        expect_near("activity", kept->value[at / GROUP], activity, error + kept->error[at / GROUP]);
        expect_between("its error", kept->error[at / GROUP], 0, 1e-7);
    }
    solver_release(&solved);
    row_set_free(rows);
    specimen_free(self);
}

static void written_rows_give_the_activities_of_the_flows(void **state)
{
    (void)state;
    for_each_seed(4, check_activities);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dispatch_that_the_envelope_clears_overloads_no_branch),
        cmocka_unit_test(no_result_shows_whether_the_envelope_was_at_work),
        cmocka_unit_test(written_rows_give_the_activities_of_the_flows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

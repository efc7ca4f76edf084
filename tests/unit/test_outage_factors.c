/* The parts of the N-1 filter that take shortcuts: the transfers of a contingency on top of
 * outages, against an elimination in quadruple precision, and the choice of a branch's heaviest
 * pairs. */
#include "grid/heavy_pairs.h"
#include "grid/security.h"
#include "solve/parallel_solver.h"
#include "support_engine_reference.h"
#include "support_kernels.h"

#include <math.h>
#include <string.h>

enum { MOST_BUSES = 14, MOST_OUT = 6, SCENARIOS = 32 };

static size_t compared;

/* The angles from a transfer of 1 across a branch, with every branch in service. */
static void solve_transfer(const grid *net, size_t across, quad *angles)
{
    const size_t n = net->bus_count, width = n + 1;
    quad a[MOST_BUSES * (MOST_BUSES + 1)] = {0};
    for (const grid_branch *line = net->branches; line < net->branches + net->branch_count; line++)
        for (int end = 0; end < 2 && line->susceptance != 0; end++) {
            const size_t here = (size_t)(end ? line->to : line->from);
            a[here * width + here] += line->susceptance;
            a[here * width + (size_t)(end ? line->from : line->to)] -= line->susceptance;
        }
    a[(size_t)net->branches[across].from * width + n] += 1;
    a[(size_t)net->branches[across].to * width + n] -= 1;
    for (size_t bus = 0; bus < n; bus++)
        for (size_t j = 0; j < width && net->buses[bus].reference; j++)
            a[bus * width + j] = j == bus;
    eliminate_in_quad(a, n);
    for (size_t bus = 0; bus < n; bus++)
        angles[bus] = a[bus * width + n];
}

/* (I - P_SS) t = (0, 1), where S is the removed branches and then the lost one. */
static void check_single(const grid *net, const topology *outages, size_t lost)
{
    const size_t r = outages->removed.count, size = r + 1, width = size + 1;
    size_t set[MOST_OUT + 1];
    quad q[(MOST_OUT + 1) * (MOST_OUT + 2)] = {0}, angles[MOST_BUSES];
    for (size_t i = 0; i < size; i++)
        set[i] = i < r ? (size_t)flow_of(outages->removed.rows[i])->branch : lost;
    for (size_t j = 0; j < size; j++) {
        solve_transfer(net, set[j], angles);
        for (size_t i = 0; i < size; i++) {
            const grid_branch *line = net->branches + set[i];
            q[i * width + j] =
                (i == j) - line->susceptance * (angles[line->from] - angles[line->to]);
        }
    }
    q[r * width + size] = 1;
    eliminate_in_quad(q, size);
    const double *column = outages->contingencies->per_flow + lost;
    const double error = column[size * net->branch_count];
    for (size_t i = 0; i < size; i++)
        expect_between("a transfer's error",
                       (double)(column[i * net->branch_count] - q[i * width + size]), -error,
                       error);
    compared += r > 0;
}

static dipol_status check_factors(void *context, int thread, solver *solved, size_t first,
                                  dipol_error *error)
{
    (void)context;
    (void)thread;
    (void)first;
    (void)error;
    scenario_view *view = &solved->view;
    const grid *net = view->problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    for (size_t lane = 0; lane < GROUP; lane++)
        for (size_t c = 0; c < list->count && lane_in(view->own_matrix, lane); c++) {
            const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
            const size_t lost = (size_t)list->branches[list->start[c]];
            const bool holds = outages->contingencies->states[c] == CONTINGENCY_HOLDS;
            const bool should = net->branches[lost].susceptance != 0 && !is_out(view, lane, lost) &&
                                !splits_topology(view, lane, c);
            if (holds != should && (holds || !outages->contingencies->undecided))
                complain("contingency %zu is %s", c, holds ? "checked" : "skipped");
            if (holds)
                check_single(net, outages, lost);
        }
    return DIPOL_OK;
}

static void check_grid(uint64_t seed)
{
    static const char *const statuses[MOST_OUT] = {"branch_status:1", "branch_status:2",
                                                   "branch_status:4", "branch_status:5",
                                                   "branch_status:7", "branch_status:8"};
    specimen *grid = random_grid(
        seed, (grid_traits){8 + seed % 7, .plain = true, .x_decades = (double)(seed % 4) * 2});
    grid->options = options_from("contingencies=all overload-cost=100 shed-cost=1000");
    dipol_problem_free(grid->problem);
    EXPECT_OK(dipol_problem_from_case(&grid->tables, &grid->options, &grid->problem, &error));
    EXPECT_OK(dipol_problem_add_parameters(grid->problem, statuses, MOST_OUT, &error));
    grid->problem->kernels = kernels;
    const dipol_scenarios drawn = draw_scenarios(grid, SCENARIOS, 0.2);
    for (size_t at = 0; at < SCENARIOS * drawn.width; at++)
        if (grid->problem->parameters[at % drawn.width].kind == PARAMETER_BRANCH_STATUS)
            ((double *)drawn.values)[at] = random_bits(&grid->stream) % 3 > 0;
    const scenario_source source = source_of(grid->problem, &drawn);
    parallel_solver *solvers = NULL;
    const solver_hooks hooks = {.collect = check_factors};
    EXPECT_OK(parallel_solver_create(grid->problem, NULL, 1, (solver_settings){.gap = 1e-6},
                                     &solvers, &error));
    EXPECT_OK(solve_in_parallel(solvers, &source, 0, SCENARIOS, &hooks, &error));
    parallel_solver_free(solvers);
    specimen_free(grid);
}

static void transfers_on_top_of_outages_are_within_their_errors(void **state)
{
    (void)state;
    compared = 0;
    for_each_seed(12, check_grid);
    assert_in_range(compared, 500, SIZE_MAX);
}

static void products_of_sizes_include_their_errors(void **state)
{
    (void)state;
    for (size_t count = 0; count < 40; count += 13) {
        const double *values = doubles(count, -2, 2), *errors = doubles(count, 0, 1);
        const double *sizes = doubles(count, 0, 9);
        double products[40], sums[40] = {0}, most = 0;
        const double largest = kernels->largest_product(values, errors, sizes, count, products);
        kernels->add_products(values, errors, 2, count, sums);
        kernels->add_products(errors, errors, 1, count, sums);
        for (size_t i = 0; i < count; i++) {
            assert_near(products[i], (fabs(values[i]) + errors[i]) * sizes[i], 0);
            assert_near(sums[i], 2 * fabs(values[i]) + 4 * errors[i], 16 * DBL_EPSILON);
            most = fmax(most, products[i]);
        }
        assert_near(largest, most, 0);
    }
}

static void no_pair_that_is_left_out_outweighs_what_the_list_says(void **state)
{
    (void)state;
    enum { OFFERED = 5 * LONGEST_LIST };
    random_stream stream = random_start(1, RANDOM_PERTURBATION, 0);
    double weights[OFFERED], rest = 0;
    heavy_pairs heap = {0};
    for (int32_t c = 0; c < OFFERED; c++) {
        weights[c] = c % 7 == 6 ? weights[c - 1] : random_between(&stream, 1, 100);
        rest = fmax(rest, heavy_pairs_offer(&heap, c, weights[c]));
    }
    weighed_pair kept[LONGEST_LIST];
    assert_int_equal(heavy_pairs_take(&heap, kept), LONGEST_LIST);
    for (size_t i = 0; i < LONGEST_LIST; i++) {
        assert_true(kept[i].weight >= weights[kept[i].contingency]);
        assert_true(kept[i].weight >= (i + 1 < LONGEST_LIST ? kept[i + 1].weight : rest));
        weights[kept[i].contingency] = 0;
    }
    for (size_t c = 0; c < OFFERED; c++)
        assert_true(weights[c] <= rest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(transfers_on_top_of_outages_are_within_their_errors),
        cmocka_unit_test(products_of_sizes_include_their_errors),
        cmocka_unit_test(no_pair_that_is_left_out_outweighs_what_the_list_says),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

/* A bound is valid whatever predicts its y, and its margin covers the rounding. */
#include "proxy/bounder.h"
#include "support_device.h"
#include "support_engine_reference.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { SCENARIOS = 6 };

/* Of those, how many a device has evaluated itself. */
static size_t finite_bounds, of_the_device;

/* The bound must not pass L(y) in quadruple precision at the y that it reports, nor lie further
 * below it than `closeness` of its size. Only with an infinite one may it be minus infinity. */
static void check_bounds(specimen *self, const dipol_model *model, const char *settings,
                         double spread, double closeness)
{
    const dipol_scenarios scenarios = draw_scenarios(self, SCENARIOS, spread);
    const dipol_results got = bound_all(&self->memory, model, settings, &scenarios);
    const size_t count = dipol_problem_count(self->problem, DIPOL_DUALS);
    of_the_device += strstr(settings, "device=") ? SCENARIOS - got.cpu_scenarios : 0;
    for (size_t s = 0; s < SCENARIOS; s++) {
        program p = program_of(self, scenario_at(&scenarios, s));
        const double bound = p.sense * got.bound[s];
        if (isfinite(bound)) {
            quad *aty;
            const quad exact = program_lagrangian(&p, got.prices + s * p.price_count,
                                                  got.duals + s * count, count, 0, &aty);
            expect_between("L(y) less the bound", (double)(exact - bound), 0,
                           closeness * (1e3 + fabs(bound)));
            finite_bounds++;
        } else if ((bound != -INFINITY || isfinite(closeness)) &&
                   program_solve(&p).outcome != DIPOL_INFEASIBLE) {
            complain("the bound of a feasible scenario is %g", bound);
        }
        arena_free(&p.memory);
    }
}

/* As predicted, and after pivots; on the CPU, and on a device. */
static void check_margin(specimen *self, dipol_model *model, double spread, double closeness)
{
    check_bounds(self, model, "finish=off", spread, closeness);
    check_bounds(self, model, on_device("finish=off"), spread, closeness);
    if (!pivot_pool_suits(model))
        return;
    model->finishing = (finishing_plan){INFINITY, -INFINITY, 0, .mean_pivots = INFINITY};
    check_bounds(self, model, "", spread, closeness);
    check_bounds(self, model, on_device(""), spread, closeness);
}

/* A copy through the model's bytes, as a user would meet it. */
static dipol_model *reloaded(const dipol_model *model)
{
    void *bytes = NULL;
    size_t size = 0;
    dipol_model *copy = NULL;
    EXPECT_OK(dipol_model_to_bytes(model, &bytes, &size, &error));
    EXPECT_OK(dipol_model_from_bytes(bytes, size, NULL, &copy, &error));
    dipol_free(bytes);
    return copy;
}

static void spoil_floats(random_stream *stream, double size, float *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (isfinite(size) || random_bits(stream) % 4 == 0)
            values[i] = (float)(size * random_between(stream, -1, 1));
}

static void spoil(dipol_model *model, random_stream *stream, double size)
{
    const size_t k = model->kept->count;
    for (network *net = model->networks; net < model->networks + model->network_count; net++) {
        spoil_floats(stream, MIN(1e30, size), net->parameters, net->parameter_count);
        spoil_floats(stream, MIN(1e30, size), net->scale, (size_t)net->shape.outputs);
    }
    spoil_floats(stream, MIN(1e38, size), model->centre, k);
    spoil_floats(stream, 1, model->least, k);
    spoil_floats(stream, 1, model->most, k);
    for (size_t at = 0; at < model->pool.count * k; at++)
        model->pool.y[at] = size * random_between(stream, -1, 1);
    for (basis *vertex = model->pool.vertices; vertex < model->pool.vertices + model->pool.count;
         vertex++)
        for (size_t i = 0; i < vertex->size; i++) {
            vertex->rows[i] = model->kept->ids[random_bits(stream) % k];
            vertex->columns[i] = random_bits(stream) % model->problem->columns.count;
        }
    if (isinf(size))
        spoil_floats(stream, size, model->networks->parameters, model->networks->parameter_count);
}

static void check_spoiled(specimen *self, const char *settings)
{
    static const double sizes[] = {0.1, 3, 1e6, 1e30, 1e300, 1e308, INFINITY, NAN};
    dipol_model *model = train_unless_refused(self, settings);
    for (size_t i = 0; model && i < COUNT_OF(sizes); i++) {
        set_subject("%s, weights of size %g", settings, sizes[i]);
        spoil(model, &self->stream, sizes[i]);
        dipol_model *copy = reloaded(model);
        check_margin(self, copy, i % 2 ? 0.2 : 3, sizes[i] <= 1e6 ? DBL_MAX : INFINITY);
        const dipol_scenarios scenarios = draw_scenarios(self, SCENARIOS, 0.2);
        const dipol_results alone = solve_all(self, NULL, "", &scenarios);
        const bool pool = copy->pool.count > 0 && i % 3 == 0;
        const char *const ways[] = {pool ? "start=pool" : "start=network", on_device("")};
        for (size_t way = 0; way < COUNT_OF(ways); way++) {
            const dipol_results led = solve_all(self, copy, ways[way], &scenarios);
            expect_same_solves(&led, &alone, SCENARIOS);
        }
        dipol_model_free(copy);
    }
    dipol_model_free(model);
    specimen_free(self);
}

/* Seeds that give a grid infinite limits are left out: L(y) is then that of the derived ones. */
static specimen *closed_grid(uint64_t seed, double x_decades, bool curved)
{
    return random_grid(seed + seed / 3,
                       (grid_traits){6 + seed % 9, false, curved, false, x_decades});
}

static void check_weights(uint64_t seed)
{
    check_spoiled(seed % 2 ? random_lp(seed, true) : closed_grid(seed, 0, seed % 4 == 2),
                  "steps=1 pool=8 epochs=0");
}

static void no_weights_make_a_bound_invalid_or_a_solution_wrong(void **state)
{
    (void)state;
    finite_bounds = of_the_device = 0;
    for_each_seed(6, check_weights);
    assert_true(finite_bounds > 0 && of_the_device > finite_bounds / 4);
}

static void check_trained(specimen *self, const char *settings, double closeness)
{
    set_subject("%s", settings);
    dipol_model *model = train_unless_refused(self, settings);
    if (model) {
        check_margin(self, model, 0.2, closeness);
        check_margin(self, model, 1e4, DBL_MAX);
    }
    dipol_model_free(model);
    specimen_free(self);
}

static void check_row_forms(uint64_t seed)
{
    const double decades = (double)(seed % 4) * 2.5, closeness = 1e-8 * pow(10, decades);
    check_trained(closed_grid(seed, decades, seed % 3 == 0), "steps=0 epochs=1", closeness);
    check_trained(closed_grid(seed, decades, seed % 3 == 1), "preset=paper epochs=1", closeness);
    check_trained(random_lp(seed, true), "steps=0 epochs=1", 1e-10);
}

static void the_margin_covers_rounding_on_dense_factored_and_sparse_rows(void **state)
{
    (void)state;
    finite_bounds = of_the_device = 0;
    for_each_seed(8, check_row_forms);
    assert_true(finite_bounds > 0 && of_the_device > finite_bounds / 4);
}

static void check_methods(uint64_t seed)
{
    static const char *const methods[] = {"method=dll steps=0", "method=dc3", "method=penalty",
                                          "method=dc3 preset=paper", "method=penalty preset=paper"};
    for (size_t m = 0; m < COUNT_OF(methods); m++)
        check_trained(seed % 2 ? random_lp(seed, true) : closed_grid(seed, 0, false), methods[m],
                      1e-8);
}

static void every_method_gives_valid_bounds(void **state)
{
    (void)state;
    finite_bounds = of_the_device = 0;
    for_each_seed(2, check_methods);
    assert_true(finite_bounds > 0 && of_the_device > finite_bounds / 4);
}

/* Minimise x in [0, 10] with x >= 4 and x <= 6. A price on either row's missing side would give a
 * bound above 4, if that side were taken for 0 or for the other one. */
static void a_dual_of_the_wrong_sign_gives_no_bound(void **state)
{
    (void)state;
    const dipol_lp lp = {.size = sizeof lp,
                         .rows = 2,
                         .columns = 1,
                         .column_start = (int32_t[]){0, 2},
                         .row_index = (int32_t[]){0, 1},
                         .value = (double[]){1, 1},
                         .cost = (double[]){1},
                         .lower = (double[]){0},
                         .upper = (double[]){10},
                         .row_lower = (double[]){4, -INFINITY},
                         .row_upper = (double[]){INFINITY, 6}};
    arena memory = {0};
    dipol_problem *problem = NULL;
    row_set *rows = NULL;
    tile scenarios;
    lagrangian evaluator;
    EXPECT_OK(dipol_problem_from_lp(&lp, NULL, &problem, &error));
    EXPECT_OK(row_set_create(problem, (row_id[]){0, 1}, 2, false, &rows, &error));
    tile_create(rows, &memory, &scenarios);
    lagrangian_create(&scenarios, &memory, &evaluator);
    tile_load_nominal(&scenarios);
    lagrangian_prepare(&evaluator);
    static const double prices[][2] = {{1, 0},      {0, 1},   {-1, 0},
                                       {1, 1e-300}, {NAN, 0}, {INFINITY, 0}};
    double *y = NEW(&memory, double, 2 * TILE), *bounds = NEW(&memory, double, TILE);
    for (size_t lane = 0; lane < COUNT_OF(prices); lane++) {
        y[lane] = prices[lane][0];
        y[TILE + lane] = prices[lane][1];
    }
    lagrangian_admit(&evaluator, y);
    lagrangian_columns(&evaluator, y, TILE, bounds);
    lagrangian_finish(&evaluator, y, bounds);
    assert_true(bounds[0] <= 4 && bounds[0] > 4 - 1e-12);
    for (size_t lane = 1; lane < COUNT_OF(prices); lane++)
        assert_true(bounds[lane] == -INFINITY);
    arena_free(&memory);
    row_set_free(rows);
    dipol_problem_free(problem);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_weights_make_a_bound_invalid_or_a_solution_wrong),
        cmocka_unit_test(the_margin_covers_rounding_on_dense_factored_and_sparse_rows),
        cmocka_unit_test(every_method_gives_valid_bounds),
        cmocka_unit_test(a_dual_of_the_wrong_sign_gives_no_bound),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

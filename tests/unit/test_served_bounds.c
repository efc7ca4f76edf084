/* What a user may rely on of dipol_bound, beyond validity: it learns, and it is repeatable. */
#include "proxy/bounder.h"
#include "proxy/model.h"
#include "support_engine_corridor.h"
#include "support_engine_reference.h"

#include <math.h>
#include <string.h>

static dipol_model *trained_on(const specimen *self, const dipol_scenarios *table,
                               const char *settings)
{
    const dipol_options options = options_from(settings);
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(self->problem, table, &options, &model, &error));
    return model;
}

/* The mean relative gap of the first network alone, on the feasible scenarios of `unseen`. */
static double gap_after(specimen *self, const dipol_scenarios *table, const char *settings,
                        const dipol_scenarios *unseen)
{
    dipol_model *model = trained_on(self, table, settings);
    assert_true(model->pool.count == 0 && model->network_count == 1);
    const double *bounds = bound_all(&self->memory, model, "finish=off", unseen).bound;
    double sum = 0;
    size_t count = 0;
    for (size_t s = 0; s < unseen->count; s++) {
        program p = program_of(self, scenario_at(unseen, s));
        const optimum best = program_solve(&p);
        if (best.outcome == DIPOL_OPTIMAL) {
            assert_true(isfinite(bounds[s]) && p.sense * bounds[s] <= best.cost + 1e-6);
            sum += (best.cost - p.sense * bounds[s]) / fabs(best.cost);
            count++;
        }
        arena_free(&p.memory);
    }
    assert_true(2 * count > unseen->count);
    dipol_model_free(model);
    return sum / (double)count;
}

static void training_improves_the_network_itself(void **state)
{
    (void)state;
    specimen *problems[] = {
        random_grid(2, (grid_traits){.buses = 8, .plain = true, .congested = true}),
        random_lp(1, true)};
    for (size_t i = 0; i < COUNT_OF(problems); i++) {
        specimen *self = problems[i];
        const dipol_scenarios table = draw_scenarios(self, 1024, 0.6);
        const dipol_scenarios unseen = draw_scenarios(self, 40, 0.6);
        const double before = gap_after(self, &table, "pool=0 steps=0 epochs=0", &unseen);
        /* A run may go astray by the luck of its rounding, so the better of two counts. */
        const double after =
            fmin(gap_after(self, &table, "pool=0 steps=0 epochs=100", &unseen),
                 gap_after(self, &table, "pool=0 steps=0 epochs=100 seed=1", &unseen));
        if (!(after < before / 3))
            fail_msg("the mean gap went from %g to %g", before, after);
        specimen_free(self);
    }
}

/* Each scenario alone, the table on three threads, and the table less its first rows. */
static void expect_same_bounds_in_any_company(specimen *self, const dipol_model *model,
                                              const dipol_scenarios *all)
{
    enum { SKIPPED = 5 };
    arena *memory = &self->memory;
    const double *bounds = bound_all(memory, model, "", all).bound;
    assert_memory_equal(bound_all(memory, model, "threads=3", all).bound, bounds,
                        all->count * sizeof *bounds);
    dipol_scenarios part = *all;
    part.values = scenario_at(all, SKIPPED);
    part.count -= SKIPPED;
    assert_memory_equal(bound_all(memory, model, "", &part).bound, bounds + SKIPPED,
                        part.count * sizeof *bounds);
    part.count = 1;
    for (size_t s = 0; s < all->count; s += 2) {
        part.values = scenario_at(all, s);
        const double alone = *bound_all(memory, model, "", &part).bound;
        if (alone != bounds[s])
            fail_msg("scenario %zu has %.17g alone, and %.17g in the table", s, alone, bounds[s]);
    }
}

/* With float32 pivots and without. Solves alone never lower a predicted bound. */
static void expect_repeatable_finishing(specimen *self, dipol_model *model,
                                        const dipol_scenarios *all)
{
    if (pivot_pool_suits(model)) {
        model->finishing.least_gain = 1;
        expect_same_bounds_in_any_company(self, model, all);
    }
    model->finishing.least_gain = NAN;
    expect_same_bounds_in_any_company(self, model, all);
    const double *bounds = bound_all(&self->memory, model, "", all).bound;
    const double *predicted = bound_all(&self->memory, model, "finish=off", all).bound;
    size_t finished = 0;
    for (size_t s = 0; s < all->count; s++) {
        assert_true(isfinite(predicted[s]) && bounds[s] >= predicted[s]);
        finished += bounds[s] > predicted[s];
    }
    assert_true(finished > DIPOL_BLOCK);
}

enum { SCENARIOS = 4 * DIPOL_BLOCK + 13 };

static void a_finished_bound_does_not_depend_on_its_batch_or_on_threads(void **state)
{
    (void)state;
    specimen *problems[] = {
        random_grid(2, (grid_traits){.buses = 30, .plain = true, .congested = true}),
        random_grid(2,
                    (grid_traits){.buses = 12, .plain = true, .curved = true, .congested = true})};
    for (size_t i = 0; i < COUNT_OF(problems); i++) {
        specimen *self = problems[i];
        dipol_model *model = train_briefly(self, "steps=0 pool=2");
        model->finishing.most_indicator = 0;
        const dipol_scenarios scenarios = draw_scenarios(self, SCENARIOS, 0.4);
        expect_repeatable_finishing(self, model, &scenarios);
        dipol_model_free(model);
        specimen_free(self);
    }
}

static void a_studys_bounds_are_valid_and_repeatable_and_exact_with_a_line_out(void **state)
{
    (void)state;
    specimen *self = corridor("");
    const dipol_scenarios table = corridor_scenarios(self, 256);
    const dipol_scenarios scenarios = corridor_scenarios(self, SCENARIOS);
    dipol_model *model = trained_on(self, &table, "epochs=2 steps=0");
    expect_repeatable_finishing(self, model, &scenarios);
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    const double *alone = solve_all(self, NULL, "", &scenarios).objective;
    const double *led = solve_all(self, model, "", &scenarios).objective;
    for (size_t s = 0; s < SCENARIOS; s++) {
        const double *scenario = scenario_at(&scenarios, s), best = corridor_optimum(scenario);
        assert_true(fabs(alone[s] - best) <= 1e-6 * best && fabs(led[s] - best) <= 1e-6 * best);
        assert_true(isfinite(bounds[s]) && bounds[s] <= best);
        assert_true(scenario[CORRIDOR_LINE] || bounds[s] >= (1 - 2e-6) * best);
    }
    dipol_model_free(model);
    specimen_free(self);
}

/* Rows that training never saw bind now and then, and those are beyond the pivots. */
static void expect_pivots_to_reach_the_optimum(specimen *self, uint64_t *lifted)
{
    const dipol_scenarios table = draw_scenarios(self, 1024, 0.5);
    const dipol_scenarios scenarios = draw_scenarios(self, 24, 0.5);
    const dipol_options options = options_from("epochs=0 steps=0 pool=1");
    dipol_model *model = NULL;
    dipol_train(self->problem, &table, &options, &model, NULL); /* some have no bound or optimum */
    if (model && pivot_pool_suits(model)) {
        model->finishing = (finishing_plan){INFINITY, -INFINITY, .least_gain = 0};
        const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
        const double *predicted = bound_all(&self->memory, model, "finish=off", &scenarios).bound;
        size_t loose = 0;
        for (size_t s = 0; s < scenarios.count; s++) {
            program p = program_of(self, scenario_at(&scenarios, s));
            const double best = program_solve(&p).cost, size = 1 + fabs(best);
            if (isfinite(best)) {
                assert_true(isfinite(bounds[s]) && bounds[s] <= best + 1e-8 * size);
                loose += bounds[s] < best - 1e-5 * size;
                *lifted += bounds[s] > predicted[s] + 1e-4 * size;
            }
            arena_free(&p.memory);
        }
        assert_in_range(loose, 0, 2);
    }
    dipol_model_free(model);
    specimen_free(self);
}

static void float32_pivots_lead_from_one_vertex_to_the_optimum(void **state)
{
    (void)state;
    uint64_t lifted[2] = {0};
    for (uint64_t seed = 0; seed < 16; seed++)
        expect_pivots_to_reach_the_optimum(
            random_grid(seed,
                        (grid_traits){10 + seed, .plain = seed % 2, .congested = seed % 4 < 2}),
            lifted + seed % 2);
    assert_true(lifted[0] > 20 && lifted[1] > 20);
}

/* Returns how many of a tile's scenarios the pivots left to a solve, for the sake of relief. */
static size_t check_corridor_pivots(const char *changes)
{
    specimen *self = corridor(changes);
    const dipol_scenarios table = corridor_scenarios(self, 256);
    const dipol_scenarios scenarios = corridor_scenarios(self, SCENARIOS);
    dipol_model *model = trained_on(self, &table, "epochs=0 steps=0 pool=1");
    model->finishing = (finishing_plan){INFINITY, -INFINITY, .least_gain = 0};
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    const double *best = solve_all(self, NULL, "", &scenarios).objective;
    for (size_t s = 0; s < SCENARIOS; s++)
        assert_true(bounds[s] <= best[s] && bounds[s] >= (1 - 1e-5) * best[s]);

    bounder bounded;
    bounder_create(model, &self->memory, &bounded);
    pivoter_create(pivot_pool_create(model, 2, &self->memory), &self->memory, &bounded.pivoter);
    const scenario_rows rows =
        source_tile(&(scenario_source){.table = &scenarios, .count = TILE}, 0, NULL);
    EXPECT_OK(bounder_pivot(&bounded, &rows, 0, &error));
    size_t left = 0;
    for (size_t lane = 0; lane < TILE; lane++) {
        assert_int_not_equal(bounded.outcome[lane], PIVOTS_GAVE_UP);
        left += bounded.outcome[lane] == RELIEF_NEEDED;
    }
    dipol_model_free(model);
    specimen_free(self);
    return left;
}

static void float32_pivots_price_overloads_and_leave_shedding_to_a_solve(void **state)
{
    (void)state;
    assert_int_equal(check_corridor_pivots("shed-cost=10000"), 0);
    assert_in_range(check_corridor_pivots("overload-cost=10000"), 1, TILE - 1);
}

/* The mean gap indicator of a tile, as a multiple of the sum of |y|. */
static double indicator_per_price(specimen *self, const dipol_model *model,
                                  const dipol_scenarios *table)
{
    bounder bounded;
    bounder_create(model, &self->memory, &bounded);
    const scenario_rows rows =
        source_tile(&(scenario_source){.table = table, .count = TILE}, 0, NULL);
    EXPECT_OK(bounder_run(&bounded, &rows, &error));
    double indicators[TILE], indicator = 0, prices = 0;
    bounder_gap_indicators(&bounded, indicators);
    for (size_t at = 0; at < model->kept->count * TILE; at++) {
        indicator += at < TILE ? indicators[at] : 0;
        prices += fabs(bounded.network_y[at]);
    }
    return indicator / prices;
}

static void prices_that_go_astray_raise_the_indicator_though_they_are_small(void **state)
{
    (void)state;
    specimen *self = random_grid(2, (grid_traits){.buses = 30, .plain = true, .curved = true});
    const dipol_scenarios table = draw_scenarios(self, 1024, 0.2);
    dipol_model *model = trained_on(self, &table, "pool=0 steps=1 epochs=50");
    const double sound = indicator_per_price(self, model, &table);
    model->centre[0] /= 4; /* the price of the balance */
    const double astray = indicator_per_price(self, model, &table);
    if (!(astray > 2 * sound))
        fail_msg("the indicator went from %g to %g times the prices", sound, astray);
    dipol_model_free(model);
    specimen_free(self);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(training_improves_the_network_itself),
        cmocka_unit_test(a_finished_bound_does_not_depend_on_its_batch_or_on_threads),
        cmocka_unit_test(a_studys_bounds_are_valid_and_repeatable_and_exact_with_a_line_out),
        cmocka_unit_test(float32_pivots_lead_from_one_vertex_to_the_optimum),
        cmocka_unit_test(float32_pivots_price_overloads_and_leave_shedding_to_a_solve),
        cmocka_unit_test(prices_that_go_astray_raise_the_indicator_though_they_are_small),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Grids on which hundreds of lines bind, against the angle form on HiGHS. */
#include "proxy/model.h"
#include "support_engine_reference.h"

#include <math.h>

enum { COUNT = 10 }; /* more than a group, so that a lane is used twice */

static void check_against_the_angle_form(specimen *self, const dipol_model *model)
{
    const dipol_scenarios scenarios = draw_scenarios(self, COUNT, 0.3);
    const dipol_results solved[] = {solve_all(self, NULL, "", &scenarios),
                                    solve_all(self, model, "", &scenarios)};
    const double *bounds = bound_all(&self->memory, model, "", &scenarios).bound;
    for (size_t s = 0; s < COUNT; s += 3) {
        program p = program_of(self, scenario_at(&scenarios, s));
        const optimum best = program_solve(&p);
        const double size = fabs(best.cost);
        assert_int_equal(best.outcome, DIPOL_OPTIMAL);
        for (size_t way = 0; way < COUNT_OF(solved); way++) {
            assert_int_equal(solved[way].highs_scenarios, 0);
            assert_true(fabs(solved[way].objective[s] - best.cost) <= 2e-6 * size);
        }
        assert_true(best.cost - 1e-2 * size <= bounds[s] && bounds[s] <= best.cost + 1e-9 * size);
        arena_free(&p.memory);
    }
}

static specimen *congested_grid(size_t buses)
{
    return random_grid(1, (grid_traits){.buses = buses, .plain = true, .congested = true});
}

static void large_bases_get_a_small_pool_and_give_the_optimum(void **state)
{
    (void)state;
    specimen *self = congested_grid(360);
    dipol_model *model = train_briefly(self, "samples=160 epochs=1");
    assert_true(model->pool.vertices->size >= LARGE_BASIS);
    assert_true(model->pool.count < 128);
    assert_int_equal(model->network_count, 1);
    check_against_the_angle_form(self, model);
    dipol_model_free(model);
    specimen_free(self);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(large_bases_get_a_small_pool_and_give_the_optimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

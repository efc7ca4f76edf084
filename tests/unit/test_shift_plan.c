/* Both ways to a row's shift, against the problem's whole solve plan. */
#include "support_engine.h"

#include "program/view.h"
#include "verify/tile.h"

#include <math.h>

static size_t plans[2]; /* sparse, dense */

static void check_rows(specimen *self, size_t every)
{
    const dipol_problem *problem = self->problem;
    id_list limited = {0};
    assert_true(list_limited_rows(problem, &limited));
    size_t count = 0;
    for (size_t i = 0; i < limited.count; i += every)
        limited.items[count++] = limited.items[i];
    row_set *rows = NULL;
    EXPECT_OK(row_set_create(problem, limited.items, count, false, &rows, &error));
    plans[rows->shifts.weights != NULL]++;

    const dipol_scenarios table = draw_scenarios(self, GROUP, 2);
    const scenario_rows scenarios =
        source_tile(&(scenario_source){.table = &table, .count = GROUP}, 0, NULL);
    const scenario_group group = rows_group(&scenarios, 0);
    tile loaded;
    scenario_view view;
    tile_create(rows, &self->memory, &loaded);
    view_open(problem, NULL, NULL, &self->memory, &view);
    EXPECT_OK(tile_load(&loaded, &scenarios, &error));
    EXPECT_OK(view_load(&view, &group, 0, &error));
    for (size_t lane = 0; lane < GROUP; lane++) {
        for (size_t i = 0; i < rows->count; i++)
            expect_near("a shift", loaded.record[i * TILE + lane],
                        view_shift(&view, lane, rows->rows[i]),
                        2 * rows->rows[i]->shift_error * loaded.size[lane]);
        for (size_t p = 0; p < table.width; p++)
            if (problem->map.direct[p] >= 0)
                expect_near("a direct parameter",
                            tile_direct(&loaded)[(size_t)problem->map.direct[p] * TILE + lane],
                            scenario_at(&table, lane)[p], 0);
    }
    view_close(&view);
    row_set_free(rows);
    free(limited.items);
}

static void check_grid(uint64_t seed)
{
    specimen *self = random_grid(seed, (grid_traits){.buses = 10 + 4 * seed, .x_decades = 2});
    check_rows(self, 1);
    check_rows(self, 16);
    specimen_free(self);
}

static void the_dense_and_the_sparse_way_agree_within_the_shifts_error(void **state)
{
    (void)state;
    for_each_seed(16, check_grid);
    assert_true(plans[0] > 0 && plans[1] > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_dense_and_the_sparse_way_agree_within_the_shifts_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

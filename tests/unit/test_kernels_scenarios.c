/* The loops along scenarios, and those that load their columns, against plain ones. */
#include "support_kernels.h"

static scenario_group draw_group(dipol_type type, size_t width)
{
    scenario_group group = {.type = type, .width = width};
    for (size_t lane = 0; lane < GROUP; lane++)
        group.rows[lane] =
            type == DIPOL_FLOAT32 ? (void *)floats(width, -1, 1) : (void *)doubles(width, -1, 1);
    return group;
}

static double value_of(const scenario_group *group, size_t lane, size_t p)
{
    return group->type == DIPOL_FLOAT32 ? ((const float *)group->rows[lane])[p]
                                        : ((const double *)group->rows[lane])[p];
}

static void scenarios_are_weighed_by_any_number_of_rows(void **state)
{
    (void)state;
    for (size_t trial = 0; trial < 36; trial++) {
        const size_t count = 1 + trial % 9, width = 1 + trial;
        const scenario_group group =
            draw_group(trial / 9 % 2 ? DIPOL_FLOAT32 : DIPOL_FLOAT64, width);
        const double *weights[9];
        for (size_t i = 0; i < count; i++)
            weights[i] = doubles(width, -1, 1);
        double *out = doubles(count * GROUP, 9, 9), *size = doubles(GROUP, 9, 9);
        kernels->weigh_scenarios(&group, weights, count, out, size);
        for (size_t at = 0; at < count * GROUP; at++) {
            long double sum = 0, all = 0;
            for (size_t p = 0; p < width; p++) {
                sum += (long double)weights[at / GROUP][p] * value_of(&group, at % GROUP, p);
                all += fabs(value_of(&group, at % GROUP, p));
            }
            assert_near(out[at], sum, 100 * DBL_EPSILON);
            assert_near(size[at % GROUP], all, 100 * DBL_EPSILON);
        }
    }
}

static void one_entry_too_far_or_not_a_number_puts_its_lane_outside(void **state)
{
    (void)state;
    enum { WIDTH = 37, LENGTH = 48 };
    const sheared_box box = {WIDTH, floats(WIDTH, -1, 1), floats(WIDTH, -1, 1),
                             floats(WIDTH, 3, 3)};
    const float *t = floats(GROUP, -1, 1);
    float *strays = floats((size_t)GROUP * LENGTH, 0, 0);
    for (size_t trial = 0; trial < (size_t)6 * WIDTH; trial++) {
        const scenario_group group = draw_group(trial % 2 ? DIPOL_FLOAT32 : DIPOL_FLOAT64, WIDTH);
        const size_t lane = draw_below(GROUP), p = trial / 6;
        assert_int_equal(kernels->outside_box(&group, &box, t, strays), 0);
        const float centre = box.centre[p] + t[lane] * box.slope[p];
        assert_near(strays[lane * LENGTH + p], value_of(&group, lane, p) - centre, 8 * FLT_EPSILON);
        const float odd = centre + (const float[]){3.001F, -3.001F, NAN}[trial % 3];
        if (group.type == DIPOL_FLOAT32)
            ((float *)group.rows[lane])[p] = odd;
        else
            ((double *)group.rows[lane])[p] = odd;
        assert_int_equal(kernels->outside_box(&group, &box, t, strays), 1U << lane);
    }
}

static void strays_are_weighed_by_any_number_of_rows(void **state)
{
    (void)state;
    enum { LENGTH = 3 * PAD };
    const float *strays = floats((size_t)GROUP * LENGTH, -1, 1), *weights[7];
    for (size_t count = 1; count <= COUNT_OF(weights); count++) {
        weights[count - 1] = floats(LENGTH, -1, 1);
        float *out = floats(count * GROUP, 9, 9);
        kernels->weigh_strays(strays, LENGTH, weights, count, out);
        for (size_t at = 0; at < count * GROUP; at++) {
            long double sum = 0;
            for (size_t p = 0; p < LENGTH; p++)
                sum += (long double)weights[at / GROUP][p] * strays[at % GROUP * LENGTH + p];
            assert_near(out[at], sum, LENGTH * FLT_EPSILON);
        }
    }
}

static void each_lane_is_spread_to_an_array_of_its_own(void **state)
{
    (void)state;
    enum { COUNT = 21 };
    const double *in = doubles((size_t)COUNT * TILE, -1, 1);
    double *out[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++)
        out[lane] = doubles(COUNT, 9, 9);
    kernels->spread_lanes(in + TILE - GROUP, COUNT, out);
    for (size_t j = 0; j < COUNT; j++)
        for (size_t lane = 0; lane < GROUP; lane++)
            assert_same(out[lane][j], in[j * TILE + TILE - GROUP + lane]);
}

static void columns_are_fed_as_differences_are(void **state)
{
    (void)state;
    enum { COUNT = 17, CELLS = 12 * GROUP };
    difference feeds[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        feeds[i] = (difference){2 + (int32_t)draw_below(10), i / 3 % 2 == 0, draw(-2, 2)};
    const double *in = doubles((size_t)COUNT * GROUP, -1, 1);
    double *nodes = doubles(CELLS, -1, 1), *wanted = duplicate(nodes, CELLS * sizeof *nodes);
    double *size = doubles(GROUP, 9, 9), *sizes = doubles(GROUP, 0, 0);
    kernels->feed_columns(feeds, COUNT, in, nodes, size);
    kernels->feed_differences(feeds, COUNT, in, GROUP, wanted);
    kernels->add_sizes(in, COUNT, sizes);
    for (size_t at = 0; at < CELLS; at++) {
        assert_near(nodes[at], wanted[at], 100 * DBL_EPSILON);
        assert_near(size[at % GROUP], sizes[at % GROUP], 100 * DBL_EPSILON);
    }
}

static void columns_get_boxes_nudged_costs_and_errors(void **state)
{
    (void)state;
    enum { LENGTH = 24 };
    double *lower = doubles(LENGTH, -9, 1), *upper = doubles(LENGTH, 2, 9), *out[5];
    lower[3] = -INFINITY, upper[3] = -1, upper[4] = INFINITY;
    const column_boxes c = {LENGTH, doubles(LENGTH, -1, 1), lower,
                            upper,  doubles(LENGTH, 0, 0),  doubles(LENGTH, 0, 0)};
    const double *nudges = doubles(LENGTH, 0, 1);
    for (size_t i = 0; i < COUNT_OF(out); i++)
        out[i] = doubles(LENGTH, 9, 9);
    double cost_size = 0, extents = kernels->make_boxes(&c, 5, &cost_size);
    kernels->nudge_columns(&c, nudges, 0.5, out);
    kernels->scale_sizes(c.cost, LENGTH, 2, 3, out[4]);
    for (size_t j = 0; j < LENGTH; j++) {
        const double from = fmax(lower[j], fmin(upper[j], 0) - 5);
        const double to = fmin(upper[j], fmax(lower[j], 0) + 5), size = fabs(c.cost[j]);
        const double wanted[] = {from, to, to - from, c.cost[j] + nudges[j] * (size + 0.5),
                                 2 + 3 * size};
        for (size_t i = 0; i < COUNT_OF(out); i++)
            assert_near(out[i][j], wanted[i], 8 * DBL_EPSILON);
        extents -= fmax(fabs(from), fabs(to));
        cost_size -= size * fmax(fabs(from), fabs(to));
    }
    assert_near(extents, 0, 1e-12);
    assert_near(cost_size, 0, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scenarios_are_weighed_by_any_number_of_rows),
        cmocka_unit_test(one_entry_too_far_or_not_a_number_puts_its_lane_outside),
        cmocka_unit_test(strays_are_weighed_by_any_number_of_rows),
        cmocka_unit_test(each_lane_is_spread_to_an_array_of_its_own),
        cmocka_unit_test(columns_are_fed_as_differences_are),
        cmocka_unit_test(columns_get_boxes_nudged_costs_and_errors),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

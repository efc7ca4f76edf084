/* The steps of the sparse solves against plain loops in long double. */
#include "support_kernels.h"

enum { NODES = 29, CELLS = NODES * GROUP };

static long double *exactly(const double *values, size_t count)
{
    long double *copy = blank(count, sizeof *copy);
    for (size_t i = 0; i < count; i++)
        copy[i] = values[i];
    return copy;
}

static void assert_nodes(const double *nodes, const long double *wanted, double tolerance)
{
    for (size_t at = 0; at < CELLS; at++)
        assert_near(nodes[at], wanted[at], tolerance);
}

static void check_scatter(dipol_type type, size_t width, size_t summed)
{
    int32_t *node = blank(width, sizeof *node);
    for (size_t p = 0; p < width; p++)
        node[p] = (int32_t)((7 * p + 3) % NODES);
    scenario_group group = {.type = type, .width = width, .node = node, .summed = summed};
    for (size_t lane = 0; lane < GROUP; lane++)
        group.rows[lane] =
            type == DIPOL_FLOAT32 ? (void *)floats(width, -1, 1) : (void *)doubles(width, -1, 1);
    double *nodes = doubles(CELLS, 5, 6), *sum = doubles(GROUP, 5, 6), *size = doubles(GROUP, 5, 6);
    long double *wanted = exactly(nodes, CELLS);
    kernels->scatter(&group, nodes, sum, size);
    for (size_t lane = 0; lane < GROUP; lane++) {
        long double leading = 0, all = 0;
        for (size_t p = 0; p < width; p++) {
            const double value = type == DIPOL_FLOAT32 ? ((const float *)group.rows[lane])[p]
                                                       : ((const double *)group.rows[lane])[p];
            wanted[node[p] * GROUP + lane] = value;
            leading += p < summed ? value : 0;
            all += fabs(value);
        }
        assert_near(sum[lane], leading, 50 * DBL_EPSILON);
        assert_near(size[lane], all, 50 * DBL_EPSILON);
    }
    assert_nodes(nodes, wanted, 0);
}

static void scatter_puts_each_parameter_at_its_node_and_sums_the_leading_ones(void **state)
{
    (void)state;
    for (size_t width = 0; width < 20; width++)
        for (size_t summed = 0; summed <= width; summed++) {
            check_scatter(DIPOL_FLOAT32, width, summed);
            check_scatter(DIPOL_FLOAT64, width, summed);
        }
}

static elimination *draw_steps(size_t count)
{
    elimination *steps = blank(count, sizeof *steps);
    for (size_t s = 0; s < count; s++) { /* each step reads what the one before wrote */
        steps[s].from = s ? steps[s - 1].to : 0;
        steps[s].to = (int32_t)draw_below(NODES);
        steps[s].factor = draw(-0.9, 0.9);
    }
    return steps;
}

static void elimination_takes_its_steps_in_order(void **state)
{
    (void)state;
    for (size_t count = 0; count < 60; count++) {
        const elimination *steps = draw_steps(count);
        double *nodes = doubles(CELLS, -1, 1);
        long double *wanted = exactly(nodes, CELLS);
        kernels->eliminate(steps, count, nodes);
        for (const elimination *s = steps; s < steps + count; s++)
            for (size_t lane = 0; lane < GROUP; lane++)
                wanted[s->to * GROUP + lane] += s->factor * wanted[s->from * GROUP + lane];
        assert_nodes(nodes, wanted, 50 * DBL_EPSILON);
    }
}

static void scaling_multiplies_the_nodes_that_it_names(void **state)
{
    (void)state;
    const elimination *steps = draw_steps(19);
    double *nodes = doubles(CELLS, -1, 1);
    long double *wanted = exactly(nodes, CELLS);
    kernels->scale(steps, 19, nodes);
    for (size_t at = 0; at < 19 * (size_t)GROUP; at++)
        wanted[steps[at / GROUP].to * GROUP + at % GROUP] *= steps[at / GROUP].factor;
    assert_nodes(nodes, wanted, 4 * DBL_EPSILON);
}

static void differences_are_read_and_feed_their_transpose(void **state)
{
    (void)state;
    enum { COUNT = 17, STRIDE = GROUP + 3, SIZE = COUNT * STRIDE };
    difference differences[COUNT] = {{4, 4, 1.5}};
    for (size_t i = 1; i < COUNT; i++)
        differences[i] =
            (difference){(int32_t)draw_below(NODES), (int32_t)draw_below(NODES), draw(-2, 2)};
    double *nodes = doubles(CELLS, -1, 1), *out = doubles(SIZE, 9, 9);
    const double *in = doubles(SIZE, -1, 1);
    const long double *before = exactly(nodes, CELLS);
    long double *fed = exactly(nodes, CELLS);
    kernels->read_differences(differences, COUNT, nodes, out, STRIDE);
    kernels->feed_differences(differences, COUNT, in, STRIDE, nodes);
    for (size_t at = 0; at < SIZE; at++) {
        const difference t = differences[at / STRIDE];
        const size_t lane = at % STRIDE;
        if (lane >= GROUP) {
            assert_same(out[at], 9);
            continue;
        }
        const size_t plus = t.plus * GROUP + lane, minus = t.minus * GROUP + lane;
        assert_near(out[at], t.gain * (before[plus] - before[minus]), 8 * DBL_EPSILON);
        fed[plus] += (long double)t.gain * in[at];
        fed[minus] -= (long double)t.gain * in[at];
    }
    assert_nodes(nodes, fed, 20 * DBL_EPSILON);
}

static void sizes_add_up_by_lane(void **state)
{
    (void)state;
    const double *values = doubles(CELLS, -1, 1);
    double *total = doubles(GROUP, 2, 2);
    kernels->add_sizes(values, NODES, total);
    for (size_t lane = 0; lane < GROUP; lane++) {
        long double sum = 2;
        for (size_t at = lane; at < CELLS; at += GROUP)
            sum += fabs(values[at]);
        assert_near(total[lane], sum, 100 * DBL_EPSILON);
    }
}

static void a_lane_that_may_pass_its_limit_or_is_not_a_number_is_listed(void **state)
{
    (void)state;
    static const struct {
        double value, limit;
        bool near;
    } cases[] = {
        {1.25, 2, false}, {1.26, 2, true},       {-1.25, 2, false},   {-1.26, 2, true},
        {NAN, 2, true},   {NAN, INFINITY, true}, {INFINITY, 2, true}, {1e300, INFINITY, false},
    };
    for (size_t trial = 0; trial < COUNT_OF(cases) * GROUP; trial++) {
        const size_t c = trial / GROUP, lane = trial % GROUP, row = draw_below(NODES - 1);
        double *values = doubles(CELLS, -1, 1), *limits = doubles(NODES, 2, 2);
        double *factors = doubles(GROUP, 0, 1);
        const double *weights = doubles(NODES, 0.5, 0.5);
        factors[lane] = 1.5;
        values[row * GROUP + lane] = cases[c].value;
        limits[row] = cases[c].limit;
        values[CELLS - 1] = 3;
        int32_t rows[NODES];
        uint8_t lanes[NODES];
        const size_t found =
            kernels->find_near_limits(values, weights, limits, NODES, factors, rows, lanes);
        assert_int_equal(found, 1 + cases[c].near);
        assert_int_equal(rows[0], cases[c].near ? row : NODES - 1);
        assert_int_equal(lanes[0], 1U << (cases[c].near ? lane : GROUP - 1));
        assert_int_equal(rows[found - 1], NODES - 1);
    }
}

static void the_first_pair_that_neither_weight_nor_factor_clears_is_found(void **state)
{
    (void)state;
    for (size_t trial = 0; trial < 200; trial++) {
        const double *flows = doubles(CELLS, -1, 1);
        pair_test test = {flows, flows, doubles(GROUP, 0.5, 1), {0}};
        for (size_t lane = 0; lane < GROUP; lane++)
            test.most[lane] = draw(1, 2.5);
        weighed_pair pairs[NODES];
        size_t wanted = NODES;
        unsigned wanted_lanes = 0, lanes = 0;
        for (size_t i = 0; i < NODES; i++) {
            const weighed_pair pair = pairs[i] =
                (weighed_pair){.weight = 2.0F / (float)(1 + i),
                               .lost = (int32_t)draw_below(NODES) - 1,
                               .uncertainty = 0.1F,
                               .factor = draw(-0.5, 0.5)};
            for (size_t lane = 0; lane < GROUP && wanted >= i; lane++) {
                const double lost = pair.lost < 0 ? INFINITY : flows[pair.lost * GROUP + lane];
                if (fabs(flows[lane]) + pair.weight * test.rho[lane] > test.most[lane] &&
                    fabs(flows[lane] + pair.factor * lost) + pair.uncertainty * fabs(lost) >
                        test.most[lane]) {
                    wanted = i;
                    wanted_lanes |= 1U << lane;
                }
            }
        }
        assert_int_equal(kernels->find_unsafe_pair(pairs, NODES, &test, &lanes), wanted);
        assert_int_equal(lanes, wanted_lanes);
    }
}

static void each_lane_gets_its_largest_weighed_size(void **state)
{
    (void)state;
    const double *values = doubles(CELLS, -1, 1), *weights = doubles(NODES, 0, 2);
    double most[GROUP];
    kernels->largest_weighed(values, weights, NODES, most);
    for (size_t lane = 0; lane < GROUP; lane++) {
        double wanted = 0;
        for (size_t i = 0; i < NODES; i++)
            wanted = fmax(wanted, weights[i] * fabs(values[i * GROUP + lane]));
        assert_near(most[lane], wanted, 0);
    }
}

static void a_sweep_sets_each_node_to_its_sum_whatever_it_looks_ahead_to(void **state)
{
    (void)state;
    enum { RUNS = 17, SUMS = 3, MOST = RUNS * SUMS * (RUNS + 1), BYTES = GROUP * sizeof(double) };
    for (size_t ahead = 0; ahead < 4000; ahead = 9 * ahead + 1) {
        const sweep sums = {RUNS, blank(RUNS, sizeof *sums.runs), blank(MOST, sizeof(uint32_t)),
                            doubles(MOST, -0.2, 0.2), (size_t)RUNS * SUMS};
        double *nodes = doubles(CELLS, -1, 1);
        long double *wanted = exactly(nodes, CELLS);
        for (size_t at = 0; at < MOST; at++)
            sums.offsets[at] = (uint32_t)(draw_below(NODES) * BYTES);
        const uint32_t *offset = sums.offsets;
        const double *factor = sums.factors;
        for (uint32_t terms = 1; terms <= RUNS; terms++) {
            sums.runs[terms - 1] = (struct sweep_run){terms, SUMS};
            for (size_t s = 0; s < SUMS; s++, offset += terms + 1, factor += terms)
                for (size_t lane = 0; lane < GROUP; lane++) {
                    long double sum = 0;
                    for (size_t t = 0; t < terms; t++)
                        sum += factor[t] * wanted[offset[t + 1] / sizeof(double) + lane];
                    wanted[offset[0] / sizeof(double) + lane] = sum;
                }
        }
        kernels->sweep(&sums, nodes, (lookahead){blank(ahead, 1), ahead});
        assert_nodes(nodes, wanted, 20 * DBL_EPSILON);
    }
}

static void a_range_takes_in_0_and_every_value_of_its_lane(void **state)
{
    (void)state;
    const double *values = doubles(CELLS, -0.05, 1);
    double *least = doubles(GROUP, 5, 6), *most = doubles(GROUP, 5, 6);
    kernels->find_range(values, NODES, least, most);
    for (size_t lane = 0; lane < GROUP; lane++) {
        double low = 0, high = 0;
        for (size_t at = lane; at < CELLS; at += GROUP) {
            low = MIN(low, values[at]);
            high = MAX(high, values[at]);
        }
        assert_same(least[lane], low);
        assert_same(most[lane], high);
    }
}

/* Bus 0 has a link of 1 + e to bus 1, across an angle of 1 - e. Its inflow of 1 - e^2 rounds to 1,
 * so only twice the precision leaves anything of it beside a withdrawal of 1. */
static void inflows_keep_what_a_plain_sum_would_lose(void **state)
{
    (void)state;
    const double e = 0x1p-30;
    const sparse links = {2, (int32_t[]){0, 1, 2}, NULL, (double[]){1 + e, 1 + e},
                          (int32_t[]){1, 0}};
    const bus_nodes buses[] = {{1, 0}, {0, 1}};
    double angles[2 * GROUP], residual[2 * GROUP], size[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++) {
        const double scale = ldexp(1, (int)lane);
        angles[lane] = scale * e;
        angles[GROUP + lane] = scale;
        residual[GROUP + lane] = -scale;
        residual[lane] = 3 * scale;
    }
    kernels->add_inflows(&links, buses, angles, residual, size);
    for (size_t lane = 0; lane < GROUP; lane++) {
        const double scale = ldexp(1, (int)lane);
        assert_same(residual[GROUP + lane], -scale * e * e);
        assert_same(residual[lane], 2 * scale);
        assert_same(size[lane], 4 * scale);
    }
}

static void weighted_sizes_add_up_by_lane(void **state)
{
    (void)state;
    const double *values = doubles(CELLS, -1, 1), *weights = doubles(NODES, 0, 1);
    double *total = doubles(GROUP, 2, 2);
    kernels->weigh_sizes(values, weights, NODES, total);
    for (size_t lane = 0; lane < GROUP; lane++) {
        long double wanted = 2;
        for (size_t i = 0; i < NODES; i++)
            wanted += (long double)weights[i] * fabs(values[i * GROUP + lane]);
        assert_near(total[lane], wanted, 100 * DBL_EPSILON);
    }
}

static void one_lane_off_centre_or_not_a_number_is_outside_its_window(void **state)
{
    (void)state;
    static const double across[] = {3.5, 2.5, 3.51, 2.49, NAN};
    const uint32_t bytes = GROUP * sizeof(double);
    const window windows[] = {{0, 0, 0, 0}, {2 * bytes, bytes, 3, 0.5}};
    for (size_t trial = 0; trial < COUNT_OF(across) * GROUP; trial++) {
        double *nodes = doubles(CELLS, 1, 1), *plus = nodes + (size_t)2 * GROUP;
        for (size_t lane = 0; lane < GROUP; lane++)
            plus[lane] += lane == trial % GROUP ? across[trial / GROUP] : 3;
        int32_t found[2] = {1, 0};
        assert_int_equal(kernels->find_outside_windows(windows, 2, nodes, found),
                         trial / GROUP >= 2);
        assert_int_equal(found[0], 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scatter_puts_each_parameter_at_its_node_and_sums_the_leading_ones),
        cmocka_unit_test(elimination_takes_its_steps_in_order),
        cmocka_unit_test(scaling_multiplies_the_nodes_that_it_names),
        cmocka_unit_test(differences_are_read_and_feed_their_transpose),
        cmocka_unit_test(sizes_add_up_by_lane),
        cmocka_unit_test(a_range_takes_in_0_and_every_value_of_its_lane),
        cmocka_unit_test(inflows_keep_what_a_plain_sum_would_lose),
        cmocka_unit_test(weighted_sizes_add_up_by_lane),
        cmocka_unit_test(a_sweep_sets_each_node_to_its_sum_whatever_it_looks_ahead_to),
        cmocka_unit_test(one_lane_off_centre_or_not_a_number_is_outside_its_window),
        cmocka_unit_test(a_lane_that_may_pass_its_limit_or_is_not_a_number_is_listed),
        cmocka_unit_test(the_first_pair_that_neither_weight_nor_factor_clears_is_found),
        cmocka_unit_test(each_lane_gets_its_largest_weighed_size),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

/* The dual completion against the formulas of the method, in long double. */
#include "support_kernels.h"

/* The least z x + q x^2 / 2 on [l, u], from the only points at which it can lie. */
static long double least_cost(long double z, long double q, long double l, long double u)
{
    long double least = fminl(l * (z + q * l / 2), u * (z + q * u / 2));
    if (q > 0 && l < -z / q && -z / q < u)
        least = -z * z / (2 * q);
    return least;
}

/* The flags say which fields vary, and whether there is curvature (8), or one that varies (16). */
static boxes64 draw_priced_boxes(size_t count, unsigned flags)
{
    boxes64 b = {.count = count};
    b.cost = (lanes64){doubles(count * TILE, -5, 5), flags & 1};
    b.lower = (lanes64){doubles(count * TILE, -3, 1), flags & 2};
    b.upper = (lanes64){doubles(count * TILE, 1, 4), flags & 4};
    double *q = doubles(count * TILE, 0, 4);
    for (size_t at = 0; at < count * TILE; at += 3)
        q[at] = 0;
    b.curvature = (lanes64){flags & 24 ? q : NULL, flags & 16};
    return b;
}

static void check_completion(const boxes64 *b, const double *aty, const double *before,
                             const double *total)
{
    for (size_t lane = 0; lane < TILE; lane++) {
        long double sum = before[lane];
        for (size_t j = 0; j < b->count; j++)
            sum += least_cost(LANE_OF(b->cost, j, lane) - aty[j * TILE + lane],
                              b->curvature.values ? LANE_OF(b->curvature, j, lane) : 0,
                              LANE_OF(b->lower, j, lane), LANE_OF(b->upper, j, lane));
        assert_near(total[lane], sum, 200 * b->count * DBL_EPSILON);
    }
}

static void completion_adds_the_least_cost_of_each_box(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags < 24; flags++) {
        const boxes64 b = draw_priced_boxes(1 + 2 * flags, flags);
        const double *aty = doubles(b.count * TILE, -5, 5), *before = doubles(TILE, -9, 9);
        double *total = duplicate(before, TILE * sizeof *total);
        kernels->complete(&b, aty, total);
        check_completion(&b, aty, before, total);
    }
}

/* Most of y is 0, so that rows are skipped for some lanes and not for their neighbours. */
static void completion_from_dense_rows_misses_no_entry_of_y(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags <= 24; flags++) {
        const boxes64 b = draw_priced_boxes(1 + 2 * flags, flags);
        const size_t rows = 3 * flags;
        const double *before = doubles(TILE, -9, 9);
        double *matrix = doubles(b.count * rows, -1, 1);
        /* The last two thirds of the rows are full, and the others have one entry. */
        struct dense_row *order = blank(rows, sizeof *order);
        for (uint32_t i = 0; i < 2 * flags; i++)
            order[i].row = flags + i;
        for (uint32_t i = 0; i < flags; i++) {
            const uint32_t column = i + 1 == flags ? 2 * flags : i / 2 * 3;
            order[2 * flags + i] = (struct dense_row){i, column};
            for (size_t j = 0; j < b.count; j++)
                matrix[j * rows + i] *= j == column;
        }
        const dense_rows by_fill = {rows, matrix, (size_t)2 * flags, rows, order};
        double *y = doubles(rows * TILE, -1, 1), *aty = doubles(b.count * TILE, 0, 0);
        for (size_t at = 0; at < rows * TILE; at++) {
            y[at] = draw_below(12) ? 0 : y[at];
            for (size_t j = 0; j < b.count; j++)
                aty[j * TILE + at % TILE] += matrix[j * rows + at / TILE] * y[at];
        }
        double *total = duplicate(before, TILE * sizeof *total);
        kernels->complete_dense(&b, &by_fill, y, TILE, blank(rows * TILE, sizeof(uint32_t)), total);
        check_completion(&b, aty, before, total);
    }
}

static void a_box_is_measured_by_its_farther_limit(void **state)
{
    (void)state;
    enum { COUNT = 7, SIZE = COUNT * TILE };
    for (unsigned flags = 0; flags < 32; flags++) {
        const boxes64 b = {COUNT,
                           {doubles(SIZE, -1, 1), flags & 1},
                           {doubles(SIZE, -2, 0), flags & 2},
                           {doubles(SIZE, 0, 2), flags & 2},
                           {flags & 20 ? doubles(SIZE, 0, 1) : NULL, flags & 16}};
        double *extent = doubles(SIZE, 9, 9), *sums = doubles(TILE, 9, 9),
               *sizes = doubles(TILE, 9, 9);
        kernels->measure_boxes(&b, flags & 8 ? extent : NULL, sums, sizes);
        for (size_t lane = 0; lane < TILE; lane++) {
            long double sum = 0, size = 0;
            for (size_t j = 0; j < COUNT; j++) {
                const long double r = fmaxl(-LANE_OF(b.lower, j, lane), LANE_OF(b.upper, j, lane));
                assert_same(extent[j * TILE + lane], flags & 8 ? r : 9);
                sum += r;
                size += fabsl(LANE_OF(b.cost, j, lane)) * r +
                        (b.curvature.values ? LANE_OF(b.curvature, j, lane) * r * r : 0);
            }
            assert_near(sums[lane], sum, 8 * DBL_EPSILON * sum);
            assert_near(sizes[lane], size, 8 * DBL_EPSILON * size);
        }
    }
}

/* Boxes from 1e-6 to 1e6 wide, at zero or away from it, each lane with its own. The cost is 0. */
static boxes32 draw_boxes(size_t count)
{
    float *lower = floats(count * TILE, 0, 0), *upper = floats(count * TILE, 0, 0);
    for (size_t at = 0; at < count * TILE; at++) {
        const double width = draw_size(-6, 6);
        lower[at] = draw_below(2) ? 0 : (float)(width * draw(-2, 1));
        upper[at] = (float)(lower[at] + width);
    }
    return (boxes32){
        count, {floats(count, 0, 0), false}, {lower, true}, {upper, true}, {NULL, false}};
}

static float *points_of(const boxes32 *b, const float *aty, float mu)
{
    float *x = duplicate(aty, b->count * TILE * sizeof *x);
    kernels->barrier_points(b, x, mu, x);
    return x;
}

/* v + w + sqrt(v^2 + w^2), without cancellation. */
static long double multiplier(long double v, long double w)
{
    const long double root = hypotl(v, w);
    return v + (w >= 0 ? w + root : v * v / (root - w));
}

/* zl - zu = z, (x - l) zl = mu and (u - x) zu = mu, with x off by no more than float32 makes it. */
static void check_kkt(long double x, long double z, long double l, long double u, long double mu)
{
    const long double zl = multiplier(mu / (u - l), z / 2), zu = multiplier(mu / (u - l), -z / 2);
    const long double off = 4 * FLT_EPSILON * (fabsl(l) + fabsl(u));
    assert_near(zl - zu, z, 8 * LDBL_EPSILON * (zl + zu));
    assert_near((x - l) * zl, mu, off * zl);
    assert_near((u - x) * zu, mu, off * zu);
}

static void barrier_points_meet_the_kkt_conditions_from_tiny_to_huge_z_and_mu(void **state)
{
    (void)state;
    enum { COUNT = 37 };
    for (int exponent = -24; exponent <= 24; exponent += 2) {
        const float mu = (float)draw_size(exponent, exponent + 1);
        const boxes32 b = draw_boxes(COUNT);
        const float *l = b.lower.values, *u = b.upper.values;
        float *aty = floats((size_t)COUNT * TILE, 0, 0);
        for (size_t at = TILE; at < (size_t)COUNT * TILE; at++) /* half where the barrier bends */
            aty[at] = at % 2 ? draw_signed(-37, 38) : draw_signed(-2, 4) * mu / (u[at] - l[at]);
        const float *x = points_of(&b, aty, mu);
        for (size_t at = 0; at < (size_t)COUNT * TILE; at++)
            check_kkt(x[at], -aty[at], l[at], u[at], mu);
    }
}

static void without_a_barrier_the_point_is_the_limit_that_z_favours(void **state)
{
    (void)state;
    const boxes32 b = draw_boxes(5);
    float *aty = floats(5 * (size_t)TILE, 0, 0);
    for (size_t at = 0; at < 5 * (size_t)TILE; at++)
        aty[at] = at % 3 ? draw_signed(-37, 38) : 0;
    const float *x = points_of(&b, aty, 0);
    for (size_t at = 0; at < 5 * (size_t)TILE; at++) {
        const long double l = b.lower.values[at], u = b.upper.values[at];
        if (aty[at] == 0)
            assert_near(x[at], (l + u) / 2, FLT_EPSILON * (fabsl(l) + fabsl(u)));
        else
            assert_same(x[at], aty[at] < 0 ? l : u);
    }
}

static void a_fixed_column_stays_at_its_value(void **state)
{
    (void)state;
    static const float mus[] = {0, 1e-40F, 1e-30F, 1, 1e30F};
    const lanes32 value = {floats(3, -100, 100), false};
    const boxes32 b = {3, {floats(3, 0, 0), false}, value, value, {NULL, false}};
    float *aty = floats(3 * (size_t)TILE, 0, 0);
    for (size_t at = 1; at < 3 * (size_t)TILE; at++)
        aty[at] = draw_signed(-37, 38);
    for (size_t m = 0; m < COUNT_OF(mus); m++) {
        const float *x = points_of(&b, aty, mus[m]);
        for (size_t at = 0; at < 3 * (size_t)TILE; at++)
            assert_same(x[at], value.values[at / TILE]);
    }
}

static void a_curved_column_takes_its_own_minimum_whatever_the_barrier(void **state)
{
    (void)state;
    boxes32 b = draw_boxes(7);
    b.cost = (lanes32){floats(7 * (size_t)TILE, -1, 1), true};
    for (int varies = 0; varies < 2; varies++) {
        b.curvature = (lanes32){floats(7 * (size_t)TILE, 0.5, 2), varies};
        const float *aty = floats(7 * (size_t)TILE, -1, 1), *x = points_of(&b, aty, 0.3F);
        for (size_t at = 0; at < 7 * (size_t)TILE; at++) {
            const long double best = ((long double)aty[at] - b.cost.values[at]) /
                                     LANE_OF(b.curvature, at / TILE, at % TILE);
            assert_near(x[at], fminl(fmaxl(best, b.lower.values[at]), b.upper.values[at]),
                        2 * FLT_EPSILON * fabsl(best));
        }
    }
}

static void row_terms_take_the_side_that_y_picks(void **state)
{
    (void)state;
    enum { COUNT = 13, SIZE = COUNT * TILE };
    double *lower = doubles(COUNT, -3, 1), *upper = doubles(COUNT, 1, 3), *y = doubles(SIZE, -2, 2);
    const double *shift = doubles(SIZE, -1, 1), *weight = doubles(SIZE, 0, 1);
    lower[1] = lower[5] = -INFINITY;
    upper[2] = upper[5] = INFINITY;
    for (size_t at = 0; at < SIZE; at++)
        if (isinf((y[at] > 0 ? lower : upper)[at / TILE]))
            y[at] = 0;
    double *total = doubles(TILE, 7, 7), *margin = doubles(TILE, 3, 3);
    kernels->row_terms(COUNT, TILE, lower, upper, shift, weight, y, total, margin);
    for (size_t lane = 0; lane < TILE; lane++) {
        long double sum = 7, size = 3;
        for (size_t i = 0, at = lane; i < COUNT; i++, at += TILE) {
            const long double dual = y[at];
            sum += dual == 0 ? 0 : fminl(lower[i] * dual, upper[i] * dual) + shift[at] * dual;
            size += weight[at] * fabsl(dual);
        }
        assert_near(total[lane], sum, 200 * DBL_EPSILON);
        assert_near(margin[lane], size, 200 * DBL_EPSILON);
    }
}

/* Rows sign * (a x) <= limit that a known point meets, in boxes that are open on some sides. */
enum { ROWS = 23, COLUMNS = 9, CELLS = COLUMNS * TILE };
typedef struct system_of_rows {
    sparse a;
    double *varying, *point, *lower, *upper;
    uint8_t open[COLUMNS];
} system_of_rows;

static system_of_rows draw_system(size_t sources)
{
    system_of_rows s = {.a = draw_sparse(ROWS, COLUMNS, sources)};
    s.varying = doubles(sources * TILE, 0, 0);
    s.point = doubles(CELLS, 0, 0), s.lower = doubles(CELLS, 0, 0), s.upper = doubles(CELLS, 0, 0);
    for (size_t at = 0; at < sources * TILE; at++)
        s.varying[at] = draw_below(8) ? draw_signed(-4, 4) : 0;
    for (size_t j = 0; j < COLUMNS; j++)
        s.open[j] = (uint8_t)draw_below(4);
    for (size_t at = 0; at < CELLS; at++) {
        s.point[at] = draw_signed(-6, 6);
        s.lower[at] = s.open[at / TILE] & 1 ? -INFINITY : s.point[at] - draw_below(2) * draw(0, 9);
        s.upper[at] = s.open[at / TILE] & 2 ? INFINITY : s.point[at] + draw_below(2) * draw(0, 9);
    }
    return s;
}

static long double entry_of(const system_of_rows *s, int32_t e, size_t lane)
{
    return s->a.tag && s->a.tag[e] >= 0 ? s->varying[s->a.tag[e] * TILE + lane] : s->a.value[e];
}

/* The row is tight at the point, but for rounding up. */
static double *limits_of(const system_of_rows *s, size_t row, double sign)
{
    double *limit = doubles(TILE, 0, 0);
    for (size_t lane = 0; lane < TILE; lane++) {
        long double sum = 0;
        for (int32_t e = s->a.start[row]; e < s->a.start[row + 1]; e++)
            sum += sign * entry_of(s, e, lane) * s->point[s->a.index[e] * TILE + lane];
        limit[lane] = nextafter((double)sum, INFINITY);
    }
    return limit;
}

static void derived_limits_never_cut_off_a_feasible_point(void **state)
{
    (void)state;
    size_t closed = 0;
    for (size_t trial = 0; trial < 40; trial++) {
        const system_of_rows s = draw_system(trial % 2 * 4);
        const double *given = duplicate(s.upper, CELLS * sizeof *given);
        for (size_t pass = 0; pass < 4 * (size_t)ROWS; pass++) {
            const double sign = draw_below(2) ? 1 : -1;
            kernels->derive_limits(&s.a, pass % ROWS, sign, s.varying,
                                   limits_of(&s, pass % ROWS, sign), s.open, s.lower, s.upper);
        }
        for (size_t at = 0; at < CELLS; at++) {
            const uint8_t open = s.open[at / TILE];
            assert_true(open & 1 ? s.lower[at] < s.point[at] : s.lower[at] <= s.point[at]);
            assert_true(open & 2 ? s.upper[at] > s.point[at] : s.upper[at] == given[at]);
            closed += isinf(given[at]) && isfinite(s.upper[at]);
        }
    }
    assert_true(closed > 1000);
}

static void check_derived(const system_of_rows *s, const system_of_rows *after, size_t row,
                          double sign, double limit, size_t lane)
{
    for (int32_t e = s->a.start[row]; e < s->a.start[row + 1]; e++) {
        long double room = limit, size = fabs(limit);
        for (int32_t k = s->a.start[row]; k < s->a.start[row + 1]; k++) {
            const long double a = sign * entry_of(s, k, lane);
            const double *side = a > 0 ? s->lower : s->upper;
            const long double term = a == 0 ? 0 : a * side[s->a.index[k] * TILE + lane];
            room -= k == e ? 0 : term;
            size += isinf(term) ? 0 : fabsl(term);
        }
        const long double a = sign * entry_of(s, e, lane), widening = 2e-5 * size / fabsl(a) + 2e-9;
        const size_t at = (size_t)s->a.index[e] * TILE + lane;
        const bool lowers = a < 0 && s->open[at / TILE] & 1,
                   raises = a > 0 && s->open[at / TILE] & 2;
        assert_near(after->lower[at], lowers ? room / a : s->lower[at], lowers ? widening : 0);
        assert_near(after->upper[at], raises ? room / a : s->upper[at], raises ? widening : 0);
    }
}

static void a_derived_limit_is_the_one_that_the_row_implies(void **state)
{
    (void)state;
    for (size_t trial = 0; trial < 6 * (size_t)ROWS; trial++) {
        const system_of_rows s = draw_system(trial % 2 * 4);
        system_of_rows after = s;
        after.lower = duplicate(s.lower, CELLS * sizeof *s.lower);
        after.upper = duplicate(s.upper, CELLS * sizeof *s.upper);
        const size_t row = trial % ROWS;
        const double sign = draw_below(2) ? 1 : -1, *limit = limits_of(&s, row, sign);
        kernels->derive_limits(&s.a, row, sign, s.varying, limit, s.open, after.lower, after.upper);
        for (size_t lane = 0; lane < TILE; lane++)
            check_derived(&s, &after, row, sign, limit[lane], lane);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(completion_adds_the_least_cost_of_each_box),
        cmocka_unit_test(completion_from_dense_rows_misses_no_entry_of_y),
        cmocka_unit_test(a_box_is_measured_by_its_farther_limit),
        cmocka_unit_test(barrier_points_meet_the_kkt_conditions_from_tiny_to_huge_z_and_mu),
        cmocka_unit_test(without_a_barrier_the_point_is_the_limit_that_z_favours),
        cmocka_unit_test(a_fixed_column_stays_at_its_value),
        cmocka_unit_test(a_curved_column_takes_its_own_minimum_whatever_the_barrier),
        cmocka_unit_test(row_terms_take_the_side_that_y_picks),
        cmocka_unit_test(derived_limits_never_cut_off_a_feasible_point),
        cmocka_unit_test(a_derived_limit_is_the_one_that_the_row_implies),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

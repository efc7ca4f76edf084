/* The element-wise parts of a network against the C library's functions in long double. */
#include "support_kernels.h"

enum { COUNT = 11, SIZE = COUNT * TILE, STRIDE = TILE + PAD, LONG_RUN = 251 * PAD };

static void narrowing_rounds_and_widening_is_exact(void **state)
{
    (void)state;
    for (size_t count = 0; count < 70; count += 3) {
        const double *in = doubles(count, -1e6, 1e6);
        float *narrow = floats(count + 1, 7, 7);
        double *wide = doubles(count + 1, 7, 7);
        kernels->narrow(in, count, narrow);
        kernels->widen(narrow, count, wide);
        for (size_t i = 0; i <= count; i++) {
            assert_same(narrow[i], i < count ? (float)in[i] : 7);
            assert_same(wide[i], narrow[i]);
        }
    }
}

static void inputs_are_centred_scaled_and_measured(void **state)
{
    (void)state;
    const float *in = floats(SIZE, -1, 1), *centre = floats(COUNT, -1, 1);
    const float *gain = floats(COUNT, 0, 2);
    float *out = floats((size_t)COUNT * STRIDE, 9, 9), *plain = floats(SIZE, 9, 9);
    float *most = floats(TILE, 9, 9);
    kernels->normalise(in, COUNT, centre, gain, out, STRIDE);
    kernels->normalise(in, COUNT, NULL, gain, plain, TILE);
    kernels->farthest(in, COUNT, centre, gain, most);
    for (size_t lane = 0; lane < TILE; lane++) {
        long double largest = 0;
        for (size_t i = 0; i < COUNT; i++) {
            const long double value = in[i * TILE + lane], wanted = (value - centre[i]) * gain[i];
            assert_near(out[i * STRIDE + lane], wanted, 4 * FLT_EPSILON);
            assert_near(plain[i * TILE + lane], value * gain[i], 4 * FLT_EPSILON);
            assert_same(out[i * STRIDE + TILE], 9);
            largest = fmaxl(largest, fabsl(wanted));
        }
        assert_near(most[lane], largest, 4 * FLT_EPSILON);
    }
}

static void an_infinite_input_without_a_gain_counts_for_nothing(void **state)
{
    (void)state;
    float *in = floats(TILE, 0, 0), *out = floats(TILE, 9, 9), *most = floats(TILE, 9, 9);
    const float zero = 0;
    for (size_t lane = 0; lane < TILE; lane++)
        in[lane] = lane % 2 ? INFINITY : -INFINITY;
    kernels->normalise(in, 1, &zero, &zero, out, TILE);
    kernels->farthest(in, 1, &zero, &zero, most);
    for (size_t lane = 0; lane < TILE; lane++) {
        assert_same(out[lane], 0);
        assert_same(most[lane], 0);
    }
}

static void outputs_are_finite_and_within_their_limits_whatever_the_network_gives(void **state)
{
    (void)state;
    static const float wild[] = {NAN, -NAN, INFINITY, -INFINITY, FLT_MAX, -FLT_MAX};
    static const float least[COUNT] = {-INFINITY, 0, -INFINITY, -1, 0.5F, -3};
    static const float most[COUNT] = {INFINITY, INFINITY, 0, 1, 2, -2};
    for (int varies = 0; varies < 2; varies++) {
        float *out = floats((size_t)COUNT * STRIDE, -1, 1), *y = floats(SIZE, 9, 9);
        for (size_t at = 0; at < (size_t)COUNT * STRIDE; at += 5)
            out[at] = wild[at / 5 % COUNT_OF(wild)];
        const lanes32 base = {floats(SIZE, -1, 1), varies};
        const float *scale = floats(COUNT, 2, 3);
        kernels->outputs(out, STRIDE, COUNT, base, scale, least, most, y);
        for (size_t at = 0; at < SIZE; at++) {
            const size_t i = at / TILE, lane = at % TILE;
            const long double direct = out[i * STRIDE + lane];
            const long double value =
                fabsl(direct) <= 1 ? LANE_OF(base, i, lane) + scale[i] * direct : 0;
            assert_near(y[at], fminl(fmaxl(value, least[i]), most[i]), 4 * FLT_EPSILON);
        }
    }
}

static void projection_stops_only_gradients_that_leave_the_limits(void **state)
{
    (void)state;
    const float *least = floats(COUNT, -2, -1), *most = floats(COUNT, 1, 2);
    const float *before = floats(SIZE, -1, 1);
    float *y = floats(SIZE, -0.9, 0.9), *gradient = duplicate(before, SIZE * sizeof *before);
    for (size_t at = 0; at < SIZE; at++)
        if (at % 3)
            y[at] = (at % 3 == 1 ? least : most)[at / TILE];
    kernels->project(y, COUNT, least, most, gradient);
    for (size_t at = 0; at < SIZE; at++) {
        const bool leaves = at % 3 == (before[at] < 0 ? 1 : 2);
        assert_same(gradient[at], leaves ? 0 : before[at]);
    }
}

/* Both hold to a few units in the last place, down to exp(-40), where the kernel stops. */
static void softplus_and_its_slope_match_the_logarithm_and_the_logistic_function(void **state)
{
    (void)state;
    float *x = floats(LONG_RUN, -45, 45);
    for (size_t i = 0; i < LONG_RUN; i += 2)
        x[i] = i ? draw_signed(i % 4 ? -2 : -30, i % 4 ? 1 : 38) : 0;
    const float *before = floats(LONG_RUN, -1, 1);
    float *values = duplicate(x, LONG_RUN * sizeof *x);
    float *delta = duplicate(before, LONG_RUN * sizeof *x);
    kernels->softplus(values, LONG_RUN);
    kernels->softplus_slope(values, LONG_RUN, delta);
    for (size_t i = 0; i < LONG_RUN; i++) {
        const long double value = fmaxl(x[i], 0) + log1pl(expl(-fabsl(x[i])));
        const long double slope = before[i] / (1 + expl(-(long double)x[i]));
        assert_near(values[i], value, 8 * FLT_EPSILON * value + 5e-18);
        assert_near(delta[i], slope, 16 * FLT_EPSILON * fabsl(slope) + 5e-18);
    }
}

static void the_rectifier_passes_gradients_only_where_it_is_positive(void **state)
{
    (void)state;
    enum { LENGTH = 77 };
    float *values = floats(LENGTH, 0.1, 1);
    for (size_t i = 0; i < LENGTH; i += 3)
        values[i] = 0;
    const float *before = floats(LENGTH, -1, 1);
    float *delta = duplicate(before, LENGTH * sizeof *delta);
    kernels->rectifier_slope(values, LENGTH, delta);
    for (size_t i = 0; i < LENGTH; i++)
        assert_same(delta[i], i % 3 ? before[i] : 0);
}

static void a_transpose_moves_every_entry_and_keeps_the_gaps(void **state)
{
    (void)state;
    for (size_t rows = 8; rows <= 40; rows += 16)
        for (size_t columns = 8; columns <= 56; columns += 24) {
            const size_t stride = rows + 3;
            const float *in = floats(rows * columns, -1, 1);
            float *out = floats(columns * stride, 9, 9);
            kernels->transpose(in, rows, columns, out, stride);
            for (size_t at = 0; at < columns * stride; at++)
                assert_same(out[at],
                            at % stride < rows ? in[at % stride * columns + at / stride] : 9);
        }
}

static void row_sums_match_plain_sums(void **state)
{
    (void)state;
    for (size_t lanes = PAD; lanes <= 7 * (size_t)PAD; lanes += PAD) {
        const float *a = floats(COUNT * lanes, -1, 1), *b = floats(COUNT * lanes, -1, 1);
        float *sums = floats(COUNT, 9, 9), *products = floats(COUNT, 9, 9);
        kernels->row_sums(a, NULL, COUNT, lanes, sums);
        kernels->row_sums(a, b, COUNT, lanes, products);
        for (size_t i = 0; i < COUNT; i++) {
            long double sum = 0, product = 0;
            for (size_t at = i * lanes; at < (i + 1) * lanes; at++) {
                sum += a[at];
                product += (long double)a[at] * b[at];
            }
            assert_near(sums[i], sum, lanes * FLT_EPSILON);
            assert_near(products[i], product, lanes * FLT_EPSILON);
        }
    }
}

/* Every fifth gradient is not finite, and counts as 0. */
static void adam_climbs_by_the_published_rule_and_skips_broken_gradients(void **state)
{
    (void)state;
    enum { LENGTH = 3 * PAD, APART = LENGTH + PAD };
    const adam_step s = {0.01F, 0.9F, 0.999F, 1e-3F, 0.5F};
    for (size_t shards = 1; shards <= 3; shards++) {
        float *gradients = floats(shards * APART, -1, 1);
        for (size_t i = 0; i < LENGTH; i += 5)
            gradients[i] = i % 2 ? NAN : INFINITY;
        const float *m = floats(LENGTH, -1, 1), *v = floats(LENGTH, 0.01, 1);
        float *first = duplicate(m, LENGTH * sizeof *m), *second = duplicate(v, LENGTH * sizeof *v);
        float *weights = floats(LENGTH, 0.125, 0.125);
        kernels->adam(&s, gradients, shards, APART, LENGTH, first, second, weights);
        for (size_t i = 0; i < LENGTH; i++) {
            long double g = 0;
            for (size_t shard = 0; shard < shards && i % 5; shard++)
                g += (long double)s.gradient_scale * gradients[shard * APART + i];
            const long double mean = m[i] + (1.0L - s.decay1) * (g - m[i]);
            const long double square = v[i] + (1.0L - s.decay2) * (g * g - v[i]);
            assert_near(first[i], mean, 2 * FLT_EPSILON);
            assert_near(second[i], square, 2 * FLT_EPSILON);
            assert_near(weights[i], 0.125 + s.rate * mean / (sqrtl(square) + s.epsilon),
                        FLT_EPSILON);
        }
    }
}

/* Small whole numbers make the sums exact, and ties common. */
static void the_best_function_is_the_first_with_the_largest_value(void **state)
{
    (void)state;
    enum { ROWS = 7, MOST_PAIRS = 3 };
    float *in = floats(ROWS * TILE, 0, 0);
    for (size_t at = 0; at < ROWS * TILE; at++)
        in[at] = draw_below(30) ? (float)draw_below(5) - 2 : NAN;
    for (size_t count = 1; count < 80; count += 13) {
        const affine_set set = {count, blank(count, sizeof *set.functions),
                                blank(count * 2 * MOST_PAIRS, sizeof *set.terms)};
        float *values = floats(count * TILE, 0, 0);
        affine_term *term = set.terms;
        for (size_t f = 0; f < count; f++) {
            set.functions[f] = (struct affine_function){-(float)draw_below(9),
                                                        draw_below(MOST_PAIRS + 1), 100 - f};
            for (size_t lane = 0; lane < TILE; lane++)
                values[f * TILE + lane] = set.functions[f].constant;
            for (size_t t = 0; t < 2 * set.functions[f].pairs; t++, term++) {
                *term = (affine_term){(float)draw_below(5) - 2, draw_below(ROWS) * TILE};
                for (size_t lane = 0; lane < TILE; lane++)
                    values[f * TILE + lane] += term->weight * in[term->offset + lane];
            }
        }
        int32_t best[TILE];
        int32_t first[TILE];
        kernels->best_affine(&set, in, 1, first);
        kernels->best_affine(&set, in, TILE, best);
        assert_int_equal(first[0], best[0]);
        for (size_t lane = 0; lane < TILE; lane++) {
            size_t wanted = 0;
            float top = -INFINITY;
            for (size_t f = 0; f < count; f++)
                if (values[f * TILE + lane] > top)
                    top = values[(wanted = f) * TILE + lane];
            assert_int_equal(best[lane], 100 - wanted);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(narrowing_rounds_and_widening_is_exact),
        cmocka_unit_test(inputs_are_centred_scaled_and_measured),
        cmocka_unit_test(an_infinite_input_without_a_gain_counts_for_nothing),
        cmocka_unit_test(outputs_are_finite_and_within_their_limits_whatever_the_network_gives),
        cmocka_unit_test(projection_stops_only_gradients_that_leave_the_limits),
        cmocka_unit_test(softplus_and_its_slope_match_the_logarithm_and_the_logistic_function),
        cmocka_unit_test(the_rectifier_passes_gradients_only_where_it_is_positive),
        cmocka_unit_test(a_transpose_moves_every_entry_and_keeps_the_gaps),
        cmocka_unit_test(row_sums_match_plain_sums),
        cmocka_unit_test(adam_climbs_by_the_published_rule_and_skips_broken_gradients),
        cmocka_unit_test(the_best_function_is_the_first_with_the_largest_value),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

/* The float32 simplex method against weak duality, worked out in long double. */
#include "support_kernels.h"

enum { ROWS = 2 * PAD, COLUMNS = 2 * SIMPLEX32_BLOCK + PAD, STRIDE = ROWS + 2 * PAD };

/* A program that some point keeps, with `rows` rows and the rest padding. The first is a balance.
 */
static simplex32_state draw_program(size_t rows)
{
    float *by_row = blank((size_t)ROWS * COLUMNS, sizeof(float));
    float *by_column = blank((size_t)ROWS * COLUMNS, sizeof(float));
    simplex32_state s = {
        .a = {ROWS, COLUMNS, by_row, by_column, COLUMNS, NULL, blank(COLUMNS, sizeof(bool))},
        .cost = floats(COLUMNS, 1, 50),
        .lower = floats(COLUMNS, -1, 1),
        .upper = floats(COLUMNS, 2, 20),
        .stride = STRIDE,
        .active = blank(STRIDE, sizeof(int32_t)),
        .basic = blank(STRIDE, sizeof(int32_t)),
        .used = blank(STRIDE, sizeof(int32_t)),
        .places = blank(STRIDE, sizeof(int32_t)),
        .inverse = blank((size_t)(ROWS + 1) * STRIDE, sizeof(float))};
    float **arrays[] = {&s.row_lower, &s.row_upper, &s.partial, &s.activity, &s.x,      &s.rho,
                        &s.direction, &s.z,         &s.room,    &s.alpha,    &s.ratios, &s.minima};
    for (size_t a = 0; a < COUNT_OF(arrays); a++)
        *arrays[a] = blank(COLUMNS + STRIDE, sizeof(float));
    for (size_t i = 0; i < rows; i++) {
        double at_middle = 0;
        for (size_t j = 0; j < COLUMNS; j++) {
            by_row[i * COLUMNS + j] = by_column[j * ROWS + i] = i ? (float)draw(-1, 1) : 1;
            at_middle += by_row[i * COLUMNS + j] * (s.lower[j] + s.upper[j]) / 2;
        }
        s.row_lower[i] = (float)(at_middle - (i ? draw(1, 40) : 0));
        s.row_upper[i] = (float)(at_middle + (i ? draw(1, 40) : 0));
    }
    return s;
}

/* From the empty basis. Returns whether it ended within the limits. */
static bool pivot_to_the_end(simplex32_state *s)
{
    kernels->simplex32_price(s);
    for (size_t pivots = 0; kernels->simplex32_choose(s) > 1e-3F; pivots++) {
        assert_true(pivots < (size_t)10 * ROWS);
        if (!kernels->simplex32_pivot(s))
            return false;
    }
    return true;
}

static long double lagrangian_at(const simplex32_state *s)
{
    const float *y = s->z + COLUMNS;
    long double sum = 0;
    for (size_t p = 0; p < s->size; p++)
        sum += (long double)y[p] * (y[p] > 0 ? s->row_lower : s->row_upper)[s->active[p]];
    for (size_t j = 0; j < COLUMNS; j++) {
        long double z = s->cost[j];
        for (size_t p = 0; p < s->size; p++)
            z -= (long double)y[p] * s->a.by_row[(size_t)s->active[p] * COLUMNS + j];
        sum += z * (z > 0 ? s->lower : s->upper)[j];
    }
    return sum;
}

static void pivots_end_at_a_feasible_point_whose_cost_is_the_bound(void **state)
{
    (void)state;
    size_t largest_basis = 0;
    for (size_t rows = 1; rows <= ROWS; rows++) {
        simplex32_state s = draw_program(rows);
        assert_true(pivot_to_the_end(&s));
        largest_basis = MAX(largest_basis, s.size);
        long double x[COLUMNS], cost = 0;
        for (size_t j = 0; j < COLUMNS; j++)
            x[j] = (s.room[j] < 0 ? s.upper : s.lower)[j];
        for (size_t r = 0; r < s.size; r++)
            x[s.basic[r]] = s.x[r];
        for (size_t j = 0; j < COLUMNS; j++) {
            assert_true(x[j] > s.lower[j] - 0.05 && x[j] < s.upper[j] + 0.05);
            cost += s.cost[j] * x[j];
        }
        for (size_t i = 0; i < rows; i++) {
            long double activity = 0;
            for (size_t j = 0; j < COLUMNS; j++)
                activity += s.a.by_row[i * COLUMNS + j] * x[j];
            assert_true(activity > s.row_lower[i] - 0.05 && activity < s.row_upper[i] + 0.05);
        }
        assert_near(lagrangian_at(&s), cost, 5e-5 * cost);
    }
    assert_true(largest_basis > PAD);
}

static void nothing_enters_where_a_row_cannot_be_met(void **state)
{
    (void)state;
    simplex32_state s = draw_program(5);
    s.row_lower[3] = 30 * COLUMNS;
    s.row_upper[3] = 40 * COLUMNS;
    assert_false(pivot_to_the_end(&s));
    for (size_t r = 0; r < s.size; r++)
        assert_in_range(s.basic[r], 0, COLUMNS - 1);
}

static void a_first_basis_leaves_out_a_column_that_comes_twice(void **state)
{
    (void)state;
    simplex32_state s = draw_program(6);
    kernels->simplex32_factor(&s, (int32_t[]){4, 0, 2, 5}, 4, (int32_t[]){7, 90, 7, 200}, 4);
    assert_int_equal(s.size, 3);
    for (size_t p = 0; p < s.size; p++)
        for (size_t q = 0; q < s.size; q++) {
            long double sum = 0;
            for (size_t r = 0; r < s.size; r++)
                sum += s.inverse[p * STRIDE + r] *
                       s.a.by_row[(size_t)s.active[q] * COLUMNS + (size_t)s.basic[r]];
            assert_near(sum, p == q, 1e-4);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pivots_end_at_a_feasible_point_whose_cost_is_the_bound),
        cmocka_unit_test(nothing_enters_where_a_row_cannot_be_met),
        cmocka_unit_test(a_first_basis_leaves_out_a_column_that_comes_twice),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}

/* The quadratic method on seeded programs. Its answers are checked from the definitions alone. */
#include "support_kernels.h"

#include "solve/quadratic.h"

#include <stdlib.h>

#define TOLERANCE 1e-6
#define PENALTY_LIMIT 1e6

/* A program with the arrays that its view reads, and a feasible point. */
typedef struct example {
    arena memory;
    dense_program view;
    double **row, *row_lower, *row_upper, *cost, *curvature, *lower, *upper;
    double *inside, *x, *y;
} example;

typedef struct shape {
    size_t rows, columns;
    double curved;  /* the share of columns with q > 0 */
    bool ties;      /* few distinct costs, repeated rows and columns, sides through one point */
    bool penalties; /* some columns are dear slacks of one row */
} shape;

static bool chance(double share)
{
    return draw(0, 1) < share;
}

static long double activity(const example *e, size_t i, const double *x)
{
    long double sum = 0;
    for (size_t j = 0; j < e->view.columns; j++)
        sum += (long double)e->row[i][j] * x[j];
    return sum;
}

static void draw_column(example *e, const shape *form, size_t j)
{
    e->cost[j] = form->ties ? 10.0 * (double)draw_below(4) : draw(-5, 60);
    e->curvature[j] = chance(form->curved) ? draw_size(-4, 0) : 0;
    e->lower[j] = chance(0.5) ? 0 : draw(-50, 50);
    e->upper[j] = e->lower[j] + (chance(0.1) ? 0 : draw_size(0, 3));
    e->inside[j] = form->ties && chance(0.5) ? e->lower[j] : draw(e->lower[j], e->upper[j]);
    const bool repeats = form->ties && j > 0 && chance(0.3);
    for (size_t i = 0; i < form->rows; i++) {
        const double entry = i == 0 ? 1 : draw_signed(-4, 0);
        e->row[i][j] = repeats ? e->row[i][j - 1] : entry;
    }
    if (form->penalties && form->rows > 0 && chance(0.2)) {
        for (size_t i = 0; i < form->rows; i++)
            e->row[i][j] = 0;
        e->row[draw_below(form->rows)][j] = chance(0.5) ? 1 : -1;
        e->cost[j] = chance(0.5) ? 5000 : 10000;
        e->curvature[j] = e->lower[j] = 0;
        e->upper[j] = PENALTY_LIMIT;
        e->inside[j] = draw(0, 300);
    }
}

static void draw_row(example *e, const shape *form, size_t i)
{
    if (form->ties && i > 0 && chance(0.3)) {
        const double *other = e->row[draw_below(i)], gain = chance(0.5) ? 1 : draw_signed(-1, 0);
        for (size_t j = 0; j < form->columns; j++)
            e->row[i][j] = gain * other[j];
    }
    const double at = (double)activity(e, i, e->inside);
    const bool equal = i == 0 || chance(0.03), touches = form->ties && chance(0.3);
    e->row_lower[i] = equal || touches ? at : at - draw_size(0, 3);
    e->row_upper[i] = equal ? at : at + draw_size(0, 3);
    if (!equal && chance(0.2))
        e->row_lower[i] = -INFINITY;
    if (!equal && chance(0.2))
        e->row_upper[i] = INFINITY;
}

static void draw_example(const shape *form, example *e)
{
    const size_t padded = round_up(form->columns, QUADRATIC_PAD);
    *e = (example){0};
    double **over_columns[] = {&e->cost, &e->curvature, &e->lower, &e->upper, &e->inside, &e->x};
    double **over_rows[] = {&e->row_lower, &e->row_upper, &e->y};
    for (size_t i = 0; i < COUNT_OF(over_columns); i++)
        *over_columns[i] = NEW(&e->memory, double, padded);
    for (size_t i = 0; i < COUNT_OF(over_rows); i++)
        *over_rows[i] = NEW(&e->memory, double, form->rows);
    e->row = NEW(&e->memory, double *, form->rows);
    for (size_t i = 0; i < form->rows; i++)
        e->row[i] = NEW(&e->memory, double, padded);
    assert_false(e->memory.failed);
    e->view = (dense_program){form->rows,   form->columns, (const double *const *)e->row,
                              e->row_lower, e->row_upper,  e->cost,
                              e->curvature, e->lower,      e->upper,
                              TOLERANCE,    kernels};
    for (size_t j = 0; j < form->columns; j++)
        draw_column(e, form, j);
    for (size_t i = 0; i < form->rows; i++)
        draw_row(e, form, i);
}

static shape draw_shape(void)
{
    const double shares[] = {0, 0.1, 0.5, 1};
    return (shape){1 + draw_below(60), 1 + draw_below(100), shares[draw_below(COUNT_OF(shares))],
                   chance(0.5), chance(0.5)};
}

/* L(y), or with `costs` 0 the value that is positive for a Farkas ray. */
static long double dual_value(const example *e, long double costs)
{
    long double sum = 0;
    for (size_t i = 0; i < e->view.rows; i++)
        if (e->y[i] != 0)
            sum += (long double)e->y[i] * (e->y[i] > 0 ? e->row_lower[i] : e->row_upper[i]);
    for (size_t j = 0; j < e->view.columns; j++) {
        long double z = costs * e->cost[j];
        for (size_t i = 0; i < e->view.rows; i++)
            z -= (long double)e->y[i] * e->row[i][j];
        const long double q = costs * e->curvature[j];
        long double best = z > 0 ? e->lower[j] : e->upper[j];
        if (q > 0)
            best = fminl(fmaxl(-z / q, e->lower[j]), e->upper[j]);
        sum += (z + q * best / 2) * best;
    }
    return sum;
}

static uint64_t solve(quadratic *method, example *e, dipol_outcome wanted)
{
    dipol_outcome claim = DIPOL_FAILED;
    uint64_t iterations = 0;
    assert_int_equal(quadratic_solve(method, &e->view, e->y, e->x, &claim, &iterations, NULL),
                     DIPOL_OK);
    assert_int_equal(claim, wanted);
    for (size_t j = 0; j < e->view.columns; j++)
        assert_true(e->lower[j] <= e->x[j] && e->x[j] <= e->upper[j]);
    return iterations;
}

/* A feasible x, y only on the sides that x touches, and no gap: the conditions of KKT. */
static uint64_t solve_to_optimum(quadratic *method, example *e)
{
    const uint64_t iterations = solve(method, e, DIPOL_OPTIMAL);
    long double cost = 0;
    for (size_t j = 0; j < e->view.columns; j++)
        cost += (e->cost[j] + 0.5L * e->curvature[j] * e->x[j]) * e->x[j];
    for (size_t i = 0; i < e->view.rows; i++) {
        const long double at = activity(e, i, e->x);
        assert_true(e->row_lower[i] - TOLERANCE <= at && at <= e->row_upper[i] + TOLERANCE);
        if (e->y[i] != 0)
            assert_near(at, e->y[i] > 0 ? e->row_lower[i] : e->row_upper[i], TOLERANCE);
    }
    assert_near(dual_value(e, 1), cost, 1e-7 * fmaxl(1, fabsl(cost)));
    return iterations;
}

enum { TRIALS = 48 };

static void two_units_share_a_load_at_equal_marginal_cost(void **state)
{
    example e;
    draw_example(&(shape){.rows = 1, .columns = 3}, &e);
    memcpy(e.cost, (double[]){10, 20, 40}, 3 * sizeof(double));
    memcpy(e.curvature, (double[]){0.1, 0.2, 0}, 3 * sizeof(double));
    memcpy(e.lower, (double[]){0, 0, 0}, 3 * sizeof(double));
    memcpy(e.upper, (double[]){500, 500, 500}, 3 * sizeof(double));
    e.row_lower[0] = e.row_upper[0] = 250;
    solve_to_optimum(*state, &e);
    assert_near(e.y[0], 30, 1e-9);
    assert_near(e.x[0], 200, 1e-8);
    assert_near(e.x[1], 50, 1e-8);
    assert_same(e.x[2], 0);
    arena_free(&e.memory);
}

static void every_start_leads_to_the_optimum(void **state)
{
    for (int trial = 0; trial < TRIALS; trial++) {
        const shape form = draw_shape();
        example e;
        draw_example(&form, &e);
        solve_to_optimum(*state, &e);
        for (size_t i = 0; i < form.rows; i++)
            e.y[i] = (float)(e.y[i] * draw(0.98, 1.02) + (chance(0.2) ? draw(-0.1, 0.1) : 0));
        solve_to_optimum(*state, &e);
        for (size_t i = 0; i < form.rows; i++)
            e.y[i] = draw_signed(-3, 5);
        e.y[draw_below(form.rows)] = chance(0.5) ? NAN : INFINITY;
        solve_to_optimum(*state, &e);
        arena_free(&e.memory);
    }
}

static void a_start_from_the_optimum_saves_nearly_all_steps(void **state)
{
    uint64_t cold = 0, warm = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        shape form = draw_shape();
        form.ties = false;
        example e;
        draw_example(&form, &e);
        cold += solve_to_optimum(*state, &e);
        warm += solve_to_optimum(*state, &e);
        arena_free(&e.memory);
    }
    assert_true(10 * warm < cold);
}

/* Kinks that the nudges alone keep apart must not take turns at blocking the step. */
static void tied_costs_take_few_steps(void **state)
{
    for (int trial = 0; trial < 12 * TRIALS; trial++) {
        example e;
        draw_example(&(shape){.rows = 3, .columns = 40}, &e);
        const double shift[] = {draw(-1, 1), draw(-1, 1), draw(-1, 1), draw(-1, 1)};
        for (size_t j = 0; j < e.view.columns; j++) { /* like units at two buses, and others */
            const bool tied = j >= 8;
            e.cost[j] = tied ? 30 : draw(20, 30);
            e.curvature[j] = tied ? 0 : draw(0.01, 0.1);
            e.row[1][j] = tied ? shift[j % 2] : draw(-1, 1);
            e.row[2][j] = tied ? shift[2 + j % 2] : draw(-1, 1);
            e.lower[j] = 0;
            e.upper[j] = tied ? 100 : 1000;
            e.inside[j] = draw(0, tied ? 100 : 200);
        }
        for (size_t i = 0; i < e.view.rows; i++)
            e.row_lower[i] = e.row_upper[i] = (double)activity(&e, i, e.inside);
        e.y[0] = 30;
        e.y[1] = draw(-1, 1);
        e.y[2] = draw(-1, 1);
        assert_in_range(solve_to_optimum(*state, &e), 0, 60);
        arena_free(&e.memory);
    }
}

static void rows_may_be_appended_from_none(void **state)
{
    for (int trial = 0; trial < TRIALS / 4; trial++) {
        const shape form = draw_shape();
        example e;
        draw_example(&form, &e);
        for (e.view.rows = 0; e.view.rows <= form.rows; e.view.rows += 1 + draw_below(12))
            solve_to_optimum(*state, &e);
        arena_free(&e.memory);
    }
}

/* The last row asks for more of a sum of other rows than their upper sides allow. */
static void an_infeasible_program_gets_a_ray(void **state)
{
    for (int trial = 0; trial < TRIALS; trial++) {
        shape form = draw_shape();
        const size_t last = form.rows++;
        example e;
        draw_example(&form, &e);
        memset(e.row[last], 0, form.columns * sizeof(double));
        e.row_lower[last] = draw_size(-3, 2);
        e.row_upper[last] = INFINITY;
        for (size_t i = 0; i < last; i++) {
            if (isinf(e.row_upper[i]) || chance(0.7))
                continue;
            const double weight = draw(0.1, 1);
            e.row_lower[last] += weight * e.row_upper[i];
            for (size_t j = 0; j < form.columns; j++)
                e.row[last][j] += weight * e.row[i][j];
        }
        solve(*state, &e, DIPOL_INFEASIBLE);
        assert_true(dual_value(&e, 0) > 0);
        arena_free(&e.memory);
    }
}

static void a_load_just_past_capacity_is_met_within_the_tolerance(void **state)
{
    example e;
    draw_example(&(shape){.rows = 1, .columns = 20, .curved = 0.5}, &e);
    const double capacity = (double)activity(&e, 0, e.upper);
    e.row_lower[0] = e.row_upper[0] = capacity + 0.1 * TOLERANCE;
    solve_to_optimum(*state, &e);
    e.row_lower[0] = e.row_upper[0] = capacity + 10 * TOLERANCE;
    solve(*state, &e, DIPOL_INFEASIBLE);
    assert_true(dual_value(&e, 0) > 0);
    arena_free(&e.memory);
}

static void a_large_program_is_solved_from_zeros(void **state)
{
    for (int trial = 0; trial < 2; trial++) {
        example e;
        draw_example(&(shape){150, 300, trial % 2 ? 0.8 : 0.2, true, true}, &e);
        solve_to_optimum(*state, &e);
        arena_free(&e.memory);
    }
}

static void results_do_not_depend_on_earlier_solves(void **state)
{
    for (int trial = 0; trial < TRIALS / 4; trial++) {
        const shape form = draw_shape();
        example e;
        draw_example(&form, &e);
        solve_to_optimum(*state, &e);
        const double *x = COPY(&e.memory, double, e.x, form.columns);
        const double *y = COPY(&e.memory, double, e.y, form.rows);
        memset(e.y, 0, form.rows * sizeof *e.y);
        quadratic *fresh = quadratic_create();
        solve_to_optimum(fresh, &e);
        assert_memory_equal(e.x, x, form.columns * sizeof *x);
        assert_memory_equal(e.y, y, form.rows * sizeof *y);
        quadratic_free(fresh);
        arena_free(&e.memory);
    }
}

int main(void)
{
    quadratic *method = quadratic_create();
    if (!method)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(two_units_share_a_load_at_equal_marginal_cost, method),
        cmocka_unit_test_prestate(every_start_leads_to_the_optimum, method),
        cmocka_unit_test_prestate(a_start_from_the_optimum_saves_nearly_all_steps, method),
        cmocka_unit_test_prestate(tied_costs_take_few_steps, method),
        cmocka_unit_test_prestate(rows_may_be_appended_from_none, method),
        cmocka_unit_test_prestate(an_infeasible_program_gets_a_ray, method),
        cmocka_unit_test_prestate(a_load_just_past_capacity_is_met_within_the_tolerance, method),
        cmocka_unit_test_prestate(a_large_program_is_solved_from_zeros, method),
        cmocka_unit_test_prestate(results_do_not_depend_on_earlier_solves, method),
    };
    const int status = run_on_every_table(tests, COUNT_OF(tests));
    quadratic_free(method);
    return status;
}

/* A kind of problem with a family of 10^9 rows, written through the interface alone:
 *
 *     minimise t + 100 u   subject to  x + u = a + b,  t >= 2 p x - p^2 for each p = i * spacing
 *
 * The family is the tangents of t = x^2, and a scenario is the two demands a and b. */
#include "kinds/kinds.h"
#include "program/view.h"
#include "support_engine.h"
#include "verify/lagrangian.h"
#include "verify/rounding.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

enum { X, T, U, COLUMNS };
enum { BALANCE, TANGENTS, FAMILIES };
enum { DEMANDS = 2 };
#define PRICE 100.0
#define TOLERANCE 1e-6

typedef struct parabola {
    double tangents;
    double spacing; /* a power of two, so that every p is exact */
} parabola;

static const parabola thousand = {1e3, 0x1p-3}, billion = {1e9, 0x1p-23};

static double touching_point(const dipol_problem *problem, uint64_t index)
{
    return (double)index * ((const parabola *)problem->spec)->spacing;
}

/* ---- The two families ---- */

static bool has_balance(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    return index == 0;
}

static bool has_tangent(const dipol_problem *problem, uint64_t index)
{
    return (double)index < ((const parabola *)problem->spec)->tangents;
}

static void describe_balance(const dipol_problem *problem, uint64_t index, row_description *out)
{
    (void)problem;
    (void)index;
    snprintf(out->name, sizeof out->name, "balance");
    out->equality = true;
}

static void describe_tangent(const dipol_problem *problem, uint64_t index, row_description *out)
{
    (void)problem;
    snprintf(out->name, sizeof out->name, "tangent%" PRIu64, index);
}

static size_t place_of_balance(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    return index;
}

static written_row balance_row(double *values)
{
    static const shift_term demands[DEMANDS] = {{0, 1}, {1, 1}};
    values[X] = values[U] = 1;
    return (written_row){
        .terms = demands, .term_count = DEMANDS, .largest = 1, .shift_error = roundings(1)};
}

static written_row tangent_row(double p, double *values)
{
    values[X] = -2 * p;
    values[T] = 1;
    return (written_row){.lower = -p * p,
                         .upper = INFINITY,
                         .largest = fmax(1, 2 * p),
                         .side_error = roundings(1) * p * p};
}

static dipol_status write_rows(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                               bump *memory, const written_row **out, dipol_error *error)
{
    (void)lane;
    const size_t padded = round_up(COLUMNS, RATIO_BLOCK);
    for (size_t i = 0; i < count; i++) {
        written_row *row = TAKE(memory, written_row, 1);
        double *values = TAKE(memory, double, padded);
        if (!row || !values)
            return FAIL_MEMORY(error);
        memset(values, 0, padded * sizeof *values);
        *row = family_of(ids[i]) == BALANCE
                   ? balance_row(values)
                   : tangent_row(touching_point(view->problem, index_of(ids[i])), values);
        row->id = ids[i];
        row->slack = NO_ID;
        row->values = values;
        out[i] = row;
    }
    return DIPOL_OK;
}

static double demand_in(const scenario_view *view, size_t lane)
{
    const scenario_group *group = &view->group;
    return scenario_value(group->rows[lane], group->type, 0) +
           scenario_value(group->rows[lane], group->type, 1);
}

static double activity(const scenario_view *view, size_t lane, const written_row *row,
                       double *error)
{
    double sum = row->term_count ? -demand_in(view, lane) : 0, size = fabs(sum);
    for (size_t j = 0; j < COLUMNS; j++) {
        sum += row->values[j] * view->points[lane].x[j];
        size += fabs(row->values[j] * view->points[lane].x[j]);
    }
    *error = roundings(COLUMNS + 2) * size + row->side_error;
    return sum;
}

static bool note_excess(double excess, row_id row, ranked_list *found)
{
    return excess <= NEGLIGIBLE_VIOLATION * TOLERANCE ||
           LIST_APPEND(*found, ((ranked_id){excess / TOLERANCE, row}));
}

static dipol_status find_imbalance(scenario_view *view, unsigned lanes, ranked_list *found,
                                   dipol_error *error)
{
    for (size_t lane = 0; lane < GROUP; lane++) {
        const double *x = view->points[lane].x;
        if (lane_in(lanes, lane) && !note_excess(fabs(x[X] + x[U] - demand_in(view, lane)),
                                                 make_id(BALANCE, 0), found + lane))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

/* 2 p x - p^2 = x^2 - (x - p)^2, so the most violated tangent is the nearest. */
static dipol_status find_violated_tangent(scenario_view *view, unsigned lanes, ranked_list *found,
                                          dipol_error *error)
{
    const parabola *curve = view->problem->spec;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(lanes, lane))
            continue;
        const double *x = view->points[lane].x;
        const uint64_t nearest =
            (uint64_t)fmin(fmax(round(x[X] / curve->spacing), 0), curve->tangents - 1);
        const double p = touching_point(view->problem, nearest);
        if (!note_excess(2 * p * x[X] - p * p - x[T], make_id(TANGENTS, nearest), found + lane))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

static const row_family balance = {.has = has_balance,
                                   .describe = describe_balance,
                                   .listed = place_of_balance,
                                   .write = write_rows,
                                   .activity = activity,
                                   .find_violated = find_imbalance};

static const row_family tangents = {.has = has_tangent,
                                    .describe = describe_tangent,
                                    .write = write_rows,
                                    .activity = activity,
                                    .find_violated = find_violated_tangent};

/* ---- The kind ---- */

static void save(const dipol_problem *problem, bool essential, tensors *file)
{
    (void)essential;
    tensors_put(file, "parabola", TENSOR_F64, 1, 2, problem->spec);
}

static dipol_status load(dipol_problem *problem, const tensors *file, dipol_error *error)
{
    tensor found;
    TRY(tensors_get(file, "parabola", TENSOR_F64, 1, 2, &found, error));
    problem->name = "parabola";
    problem->spec = COPY(&problem->memory, parabola, found.data, 1);
    return problem->spec ? DIPOL_OK : FAIL_MEMORY(error);
}

static size_t candidates(const dipol_problem *problem, int kind, parameter *out)
{
    (void)problem;
    const size_t count = kind == PARAMETER_LOAD ? DEMANDS : 0;
    for (size_t p = 0; out && p < count; p++)
        out[p] = (parameter){PARAMETER_LOAD, (int32_t)p, 0};
    return count;
}

static double nominal(const dipol_problem *problem, parameter which)
{
    (void)problem;
    return which.kind == PARAMETER_LOAD && which.index < DEMANDS ? 25 : NAN;
}

static dipol_status build(dipol_problem *problem, dipol_error *error)
{
    static const row_family *const families[FAMILIES] = {&balance, &tangents};
    static const double fields[][COLUMNS] = {[FIELD_COST] = {[T] = 1, [U] = PRICE},
                                             [FIELD_LOWER] = {0},
                                             [FIELD_UPPER] = {[X] = 100, [T] = 1e4, [U] = 100}};
    arena *memory = &problem->built;
    problem_allocate_columns(problem, COLUMNS);
    problem->rows = (row_table){.count = 1,
                                .lower = NEW(memory, double, 1),
                                .upper = NEW(memory, double, 1),
                                .matrix = {.start = NEW(memory, int32_t, 1)},
                                .has_unlisted = true};
    problem->map.base_shifts = NEW(memory, difference, DEMANDS);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t f = 0; f < COUNT_OF(fields); f++)
        memcpy(problem->columns.field[f], fields[f], sizeof fields[f]);
    for (int32_t j = 0; j < COLUMNS; j++)
        problem->columns.owner[j] = j;
    problem->map.node_count = FIRST_FREE_NODE + DEMANDS;
    for (int32_t p = 0; p < DEMANDS; p++) {
        problem->map.node[p] = FIRST_FREE_NODE + p;
        problem->map.base_shifts[p] = (difference){FIRST_FREE_NODE + p, NODE_ZERO, 1};
    }
    problem->row_families = families;
    problem->row_family_count = FAMILIES;
    problem->tolerance = TOLERANCE;
    problem->results =
        (result_layout){.primal_count = COLUMNS, .price_count = 1, .first_flow = 1, .unit = 1};
    return DIPOL_OK;
}

static int entry_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size)
{
    (void)problem;
    if (list == DIPOL_PARAMETERS || list == DIPOL_PRIMAL)
        return snprintf(buffer, size, "%c", (list == DIPOL_PRIMAL ? "xtu" : "ab")[index]);
    return snprintf(buffer, size, "balance");
}

static void write_prices(scenario_view *view, const row_prices *prices, double *const *out)
{
    (void)view;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!out[lane])
            continue;
        *out[lane] = 0;
        for (size_t i = 0; i < prices[lane].count; i++)
            if (family_of(prices[lane].rows[i]->id) == BALANCE)
                *out[lane] = prices[lane].y[i];
    }
}

static const problem_kind parabola_kind = {.name = "parabola",
                                           .row_label = "Tangents",
                                           .load = load,
                                           .save = save,
                                           .candidates = candidates,
                                           .nominal = nominal,
                                           .build = build,
                                           .entry_name = entry_name,
                                           .prices = write_prices};

/* ---- The tests ---- */

/* x takes the demand until its slope 2 x reaches the price of u. The nearest tangent lies below
 * the parabola by the square of its distance. */
static double optimum_of(const parabola *curve, const double *scenario)
{
    const double demand = scenario[0] + scenario[1], x = fmin(demand, PRICE / 2);
    const double distance = remainder(x, curve->spacing);
    return x * x - distance * distance + PRICE * (demand - x);
}

static void check_curve(const parabola *curve)
{
    enum { COUNT = 100 };
    specimen self = {0};
    EXPECT_OK(problem_from_spec(&parabola_kind, (void *)curve, "parabola", &self.problem, &error));
    assert_true(problem_has_row(self.problem, make_id(TANGENTS, (uint64_t)curve->tangents - 1)));
    const dipol_scenarios scenarios = draw_scenarios(&self, COUNT, 0.2);
    dipol_model *model = train_briefly(&self, "steps=0 epochs=1");
    dipol_results alone = results_for(&self.memory, self.problem, COUNT);
    dipol_results led = results_for(&self.memory, self.problem, COUNT);
    alone.flows = led.flows = NULL;
    alone = solve_into(alone, &self, NULL, "", &scenarios);
    led = solve_into(led, &self, model, "", &scenarios);
    const double *bounds = bound_all(&self.memory, model, "finish=off", &scenarios).bound;
    for (size_t s = 0; s < COUNT; s++) {
        const double *scenario = scenario_at(&scenarios, s), best = optimum_of(curve, scenario);
        const double price = fmin(2 * (scenario[0] + scenario[1]), PRICE);
        set_subject("%g tangents, scenario %zu", curve->tangents, s);
        expect_near("the cost", alone.objective[s], best, TOLERANCE);
        expect_near("the cost from the model", led.objective[s], best, TOLERANCE);
        expect_near("the price", alone.prices[s], price, curve->spacing + 2 * sqrt(TOLERANCE));
        expect_between("the proven bound", alone.bound[s], best - 2 * TOLERANCE, best);
        expect_between("the model's bound", bounds[s], 0.99 * best, best);
    }
    dipol_model_free(model);
    dipol_problem_free(self.problem);
    arena_free(&self.memory);
}

static double peak_megabytes(void)
{
    struct rusage used;
    assert_int_equal(getrusage(RUSAGE_SELF, &used), 0);
    return (double)used.ru_maxrss / 1024;
}

/* Even one bit for each row would take 119 MB. */
static void check_both_sizes(uint64_t seed)
{
    (void)seed;
    check_curve(&thousand);
    const double before = peak_megabytes();
    check_curve(&billion);
    expect_between("the growth of the peak memory in MB", peak_megabytes() - before, 0, 30);
}

static void a_billion_rows_are_solved_and_bounded_in_the_memory_of_a_thousand(void **state)
{
    (void)state;
    for_each_seed(1, check_both_sizes);
}

/* The balance has two terms and the tangent none, so there are as many terms as rows. */
static void the_optimal_prices_of_two_rows_give_the_optimum_as_their_bound(void **state)
{
    (void)state;
    const double scenario[DEMANDS] = {10, 20};
    const row_id touching = make_id(TANGENTS, (uint64_t)(30 / billion.spacing));
    arena memory = {0};
    dipol_problem *problem = NULL;
    row_set *rows = NULL;
    tile scenarios;
    lagrangian evaluator;
    EXPECT_OK(problem_from_spec(&parabola_kind, (void *)&billion, "parabola", &problem, &error));
    EXPECT_OK(row_set_create(problem, &touching, 1, false, &rows, &error));
    tile_create(rows, &memory, &scenarios);
    lagrangian_create(&scenarios, &memory, &evaluator);
    scenario_rows loaded = {.count = 1};
    double *y = NEW(&memory, double, 2 * TILE), *bounds = NEW(&memory, double, TILE);
    for (size_t lane = 0; lane < TILE; lane++) {
        loaded.rows[lane] = scenario;
        y[lane] = 60;
        y[TILE + lane] = 1;
    }
    EXPECT_OK(tile_load(&scenarios, &loaded, &error));
    lagrangian_prepare(&evaluator);
    lagrangian_columns(&evaluator, y, TILE, bounds);
    lagrangian_finish(&evaluator, y, bounds);
    assert_true(bounds[0] <= 900 && bounds[0] > 900 - 1e-7);
    arena_free(&memory);
    row_set_free(rows);
    dipol_problem_free(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_billion_rows_are_solved_and_bounded_in_the_memory_of_a_thousand),
        cmocka_unit_test(the_optimal_prices_of_two_rows_give_the_optimum_as_their_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

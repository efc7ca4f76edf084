/* The links' part of a horizon's bound, against the Lagrangian in quadruple precision, which is
 * built here row by row from the same files. Then its gradient, against differences. */
#include "learn/horizon_training.h"
#include "support_engine_reference.h"
#include "support_tables.h"

#include <string.h>

enum { STEPS = 5, STORES = 2, TRIALS = 400 };
/* Two units, then the discharge and minus the charge of each store. */
enum { COAL, GAS, FIRST_STORE, COLUMNS = FIRST_STORE + 2 * STORES };
enum { LOAD, INFLOW, LEVEL_COST, SPILL_COST, GAS_PMAX, WIDTH };

static const char storage[] =
    "name,bus,power,energy,charge_efficiency,discharge_efficiency,loss,initial,final,cost\n"
    "cyclic,2,20.1,30.7,0.9,0.7,0.013,,,0.3\n"
    "lake,1,11.3,70.9,0.83,0.91,0.007,33.3,21.7,0.1\n";
static const struct {
    double power, energy, charging, discharging, loss, cost;
} stores[STORES] = {{20.1, 30.7, 0.9, 0.7, 0.013, 0.3}, {11.3, 70.9, 0.83, 0.91, 0.007, 0.1}};
static const double initial = 33.3, final = 21.7;
static const char ramps[] = "unit,up,down\n2,7.7,9.1\n";
static const char budgets[] = "name,unit,weight,min,max\nall,1,0.3,10.1,420.7\nall,2,1.7,,\n"
                              "all,store:cyclic,0.7,,\nall,level:lake,1.3,,\n";

typedef struct fixture {
    arena memory;
    dipol_problem *step;
    link_model *model;
    priced_horizon priced;
    double values[STEPS][WIDTH], hours[STEPS], weights[STEPS], written[STEPS][WIDTH + COLUMNS];
    dipol_scenarios table;
    random_stream stream;
} fixture;

static void open_fixture(fixture *f)
{
    static const double bus[] = {1, 3, 0,   0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9,
                                 2, 1, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9};
    static const double gen[] = {1, 0, 0, 0, 0, 1, 100, 1, 100.3, 0,
                                 2, 0, 0, 0, 0, 1, 100, 1, 200,   0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360};
    static const double cost[] = {2, 0, 0, 2, 10.1, 0, 2, 0, 0, 2, 50.3, 0};
    static const char *const files[][2] = {
        {"storage", storage}, {"ramps", ramps}, {"budgets", budgets}};
    static const char *const columns[] = {"inflow:lake", "store_level_cost:cyclic",
                                          "store_spill_cost:lake", "pmax:2"};
    const dipol_case tables = {.size = sizeof tables,
                               .base_mva = 100,
                               .bus = {bus, 2, 13},
                               .gen = {gen, 2, 10},
                               .branch = {branch, 1, 13},
                               .gencost = {cost, 2, 6}};
    dipol_options options = *options_or_default(NULL);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        put_file(files[i][0], files[i][1], strlen(files[i][1]));
        assert_int_equal(options_set(&options, files[i][0], files[i][0], NULL), DIPOL_OK);
    }
    *f = (fixture){.table = {.values = f->values, .count = STEPS, .width = WIDTH}};
    assert_int_equal(dipol_problem_from_case(&tables, &options, &f->step, NULL), DIPOL_OK);
    assert_int_equal(problem_add_parameters(f->step, columns, COUNT_OF(columns), NULL), DIPOL_OK);
    assert_int_equal(problem_add_link_costs(f->step, NULL), DIPOL_OK);
    assert_int_equal(f->step->parameter_count, WIDTH + COLUMNS);
    assert_int_equal(link_model_create(f->step, &f->model, NULL), DIPOL_OK);
    priced_horizon_create(f->model, STEPS, &f->memory, &f->priced);
}

static void close_fixture(fixture *f)
{
    link_model_free(f->model);
    problem_free(f->step);
    arena_free(&f->memory);
}

static double draw(fixture *f, double low, double high)
{
    return random_between(&f->stream, low, high);
}

/* Prices lie within `spread` of a size that all share, so that their differences cancel. */
static void draw_prices(fixture *f, size_t count, double size, double spread, double zero_weights)
{
    for (size_t t = 0; t < count; t++) {
        for (size_t p = 0; p < WIDTH; p++)
            f->values[t][p] = draw(f, p == INFLOW ? -5 : 0, p == GAS_PMAX ? 1e4 : 20);
        f->hours[t] = draw(f, 0.1, 3);
        f->weights[t] = draw(f, 0, 1) < zero_weights ? 0 : exp(draw(f, -4, 4));
        for (size_t s = 0; s < STORES; s++)
            f->priced.store_price[t * STORES + s] = -size * (1 + spread * draw(f, -1, 1));
        f->priced.ramp_price[t] = t > 0 ? size * (1 + spread * draw(f, -1, 1)) : 0;
    }
    f->priced.budget_price[0] = size * spread * draw(f, -1, 1);
    priced_horizon_load(&f->priced, &(horizon){&f->table, 0, count, count, f->hours, f->weights,
                                               .budget_share = draw(f, 0, 1)});
}

static void write_steps(fixture *f)
{
    assert_int_equal(priced_horizon_write(&f->priced, f->written[0], NULL), DIPOL_OK);
}

/* The Lagrangian, less the columns' own costs, as a constant and each variable's slope. */
typedef struct slopes {
    quad constant, x[STEPS][COLUMNS], level[STEPS][STORES], spilled[STEPS];
} slopes;

static void price_store_row(const fixture *f, size_t t, size_t s, slopes *out)
{
    const quad price = f->priced.store_price[t * STORES + s], h = f->hours[t];
    const quad kept = powl(1 - (long double)stores[s].loss, f->hours[t]);
    out->level[t][s] -= price;
    if (t == 0 && s == 1)
        out->constant += price * kept * initial;
    else
        out->level[(t > 0 ? t : f->priced.steps.count) - 1][s] += price * kept;
    out->x[t][FIRST_STORE + 2 * s] -= price * h / stores[s].discharging;
    out->x[t][FIRST_STORE + 2 * s + 1] -= price * h * stores[s].charging;
    if (s == 1) {
        out->constant += price * h * f->values[t][INFLOW];
        out->spilled[t] = (quad)f->weights[t] * f->values[t][SPILL_COST] - price * h;
    } else {
        out->level[t][s] += (quad)f->weights[t] * f->values[t][LEVEL_COST];
    }
}

static slopes price_rows(const fixture *f)
{
    static const double in_budget[COLUMNS] = {0.3, 1.7, 0.7, 0.7};
    const size_t count = f->priced.steps.count;
    const quad budget = f->priced.budget_price[0];
    slopes out = {budget * f->priced.steps.budget_share * (budget > 0 ? 10.1 : 420.7) -
                      budget * 1.3 * initial,
                  .spilled = {0}};
    out.level[count - 1][1] = budget * 1.3;
    for (size_t t = 0; t < count; t++) {
        const quad ramp = f->priced.ramp_price[t];
        for (size_t s = 0; s < STORES; s++)
            price_store_row(f, t, s, &out);
        for (size_t j = 0; j < COLUMNS; j++)
            out.x[t][j] -= budget * f->weights[t] * in_budget[j];
        out.constant += ramp * f->hours[t] * (ramp > 0 ? -9.1 : 7.7);
        out.x[t][GAS] -= ramp;
        out.x[t > 0 ? t - 1 : 0][GAS] += ramp;
    }
    return out;
}

static quad least(quad slope, double lower, double upper)
{
    return MIN(slope * lower, slope * upper);
}

/* The least, over all variables, of the Lagrangian less what the steps' programs charge. */
static quad exact_own_terms(const fixture *f)
{
    const slopes of = price_rows(f);
    const size_t count = f->priced.steps.count;
    quad sum = of.constant;
    for (size_t t = 0; t < count; t++) {
        const double costs[COLUMNS] = {10.1, 50.3, stores[0].cost, 0, stores[1].cost, 0};
        const double ends[COLUMNS] = {100.3,           f->values[t][GAS_PMAX],
                                      stores[0].power, -stores[0].power,
                                      stores[1].power, -stores[1].power};
        for (size_t j = 0; j < COLUMNS; j++) {
            const double charged = costs[j] + f->written[t][WIDTH + j];
            sum += least(of.x[t][j] + f->weights[t] * ((quad)costs[j] - charged), 0, ends[j]);
        }
        sum += least(of.level[t][0], 0, stores[0].energy) +
               least(of.level[t][1], t + 1 == count ? final : 0, stores[1].energy) +
               least(of.spilled[t], 0, MAX(f->values[t][INFLOW], 0));
    }
    return sum;
}

static void the_margin_covers_the_rounding_of_the_links_terms_and_costs(void **state)
{
    (void)state;
    fixture f;
    open_fixture(&f);
    for (size_t trial = 0; trial < TRIALS; trial++) {
        const double size = pow(10, draw(&f, -9, 9));
        draw_prices(&f, 1 + trial % STEPS, size, pow(10, draw(&f, -12, 1)), trial % 3 * 0.4);
        write_steps(&f);
        const quad exact = exact_own_terms(&f);
        assert_true(f.priced.store_price[0] != 0);
        assert_true(f.priced.own_terms <= exact);
        assert_true(exact - f.priced.own_terms <= 1e-5 * (1 + size));
    }
    close_fixture(&f);
}

static void prices_that_give_no_finite_bound_become_zero(void **state)
{
    (void)state;
    static const double wild[] = {NAN, INFINITY, -INFINITY, 1e300, -1e20};
    fixture f;
    open_fixture(&f);
    double *const prices[] = {f.priced.store_price + 3, f.priced.ramp_price + 2,
                              f.priced.budget_price};
    for (size_t trial = 0; trial <= COUNT_OF(wild) * COUNT_OF(prices); trial++) {
        draw_prices(&f, STEPS, 30, 1, 0);
        if (trial < COUNT_OF(wild) * COUNT_OF(prices))
            *prices[trial / COUNT_OF(wild)] = wild[trial % COUNT_OF(wild)];
        else
            f.priced.ramp_price[0] = 1; /* the first step is free */
        write_steps(&f);
        assert_true(f.priced.store_price[0] == 0 && f.written[2][WIDTH + GAS] == 0);
        assert_true(isfinite(f.priced.own_terms) && f.priced.own_terms <= exact_own_terms(&f));
    }
    close_fixture(&f);
}

static void the_shares_add_up_to_no_more_than_the_bound_in_either_precision(void **state)
{
    (void)state;
    fixture f;
    open_fixture(&f);
    for (size_t trial = 0; trial < TRIALS; trial++) {
        draw_prices(&f, STEPS, 1, 1, 0.2);
        f.weights[0] += 1;
        const double own_terms = draw(&f, -1e6, 1e6);
        double bounds[STEPS], rounded = 0;
        quad exact = own_terms, shared = 0;
        for (size_t t = 0; t < STEPS; t++) {
            bounds[t] = draw(&f, -1e6, 1e6);
            exact += (quad)f.weights[t] * bounds[t];
        }
        share_out_bound(&f.priced.steps, own_terms, bounds);
        for (size_t t = 0; t < STEPS; t++) {
            shared += (quad)f.weights[t] * bounds[t];
            rounded += f.weights[t] * bounds[t];
        }
        assert_true(shared <= exact && rounded <= exact && exact - shared < 1e-5);
    }
    close_fixture(&f);
}

/* L(p), but for the columns' own costs, with the steps' columns held where they are. */
static double lagrangian_at_x(fixture *f)
{
    write_steps(f);
    double sum = f->priced.own_terms;
    for (size_t at = 0; at < (size_t)STEPS * COLUMNS; at++)
        sum += f->weights[at / COLUMNS] * f->written[at / COLUMNS][WIDTH + at % COLUMNS] *
               f->priced.x[at];
    return sum;
}

static void expect_slope(fixture *f, double *price, double slope)
{
    const double step = 1e-4, before = lagrangian_at_x(f);
    *price += step;
    assert_true(fabs((lagrangian_at_x(f) - before) / step - slope) < 1e-2);
    *price -= step;
}

static void the_residuals_are_the_gradient_of_the_bound(void **state)
{
    (void)state;
    fixture f;
    open_fixture(&f);
    for (size_t trial = 0; trial < 8; trial++) {
        draw_prices(&f, STEPS, 3, 10, 0.2);
        for (size_t at = 0; at < (size_t)STEPS * COLUMNS; at++)
            f.priced.x[at] = draw(&f, -10, 10);
        write_steps(&f);
        double of_stores[STEPS * STORES], of_ramps[STEPS], of_budget;
        link_residuals(&f.priced, 0, (link_gradient){of_stores, of_ramps, &of_budget});
        for (size_t at = 0; at < COUNT_OF(of_stores); at++)
            expect_slope(&f, f.priced.store_price + at, of_stores[at]);
        for (size_t t = 1; t < STEPS; t++)
            expect_slope(&f, f.priced.ramp_price + t, of_ramps[t]);
        expect_slope(&f, f.priced.budget_price, of_budget);
    }
    close_fixture(&f);
}

enum { PRICES = STEPS * STORES };

/* inputs: the targets, then the logarithms of the stiffnesses. Gives weights'prices. */
static double smoothed(fixture *f, link_smoothing *smoothing, const double *inputs,
                       const double *weights)
{
    const size_t count = f->priced.steps.count * STORES;
    for (size_t at = 0; at < count; at++) {
        f->priced.store_price[at] = inputs[at];
        smoothing->stiffness[at] = exp(inputs[PRICES + at]);
    }
    smooth_prices(smoothing, &f->priced);
    double sum = 0;
    for (size_t at = 0; at < count; at++)
        sum += weights[at] * f->priced.store_price[at];
    return sum;
}

static void the_smoothing_passes_its_gradient_back(void **state)
{
    (void)state;
    fixture f;
    open_fixture(&f);
    link_smoothing smoothing;
    link_smoothing_create(PRICES, &f.memory, &smoothing);
    for (size_t count = 1; count <= STEPS; count++) {
        draw_prices(&f, count, 1, 1, 0);
        double inputs[2 * PRICES], weights[PRICES], gradient[2 * PRICES] = {0};
        for (size_t at = 0; at < COUNT_OF(inputs); at++)
            inputs[at] = draw(&f, -3, 3);
        for (size_t at = 0; at < count * STORES; at++)
            gradient[at] = weights[at] = draw(&f, -1, 1);
        const double before = smoothed(&f, &smoothing, inputs, weights), step = 1e-6;
        smooth_backward(&smoothing, &f.priced, gradient, gradient + PRICES);
        for (size_t at = 0; at < COUNT_OF(inputs); at++) {
            inputs[at] += step;
            const double slope = (smoothed(&f, &smoothing, inputs, weights) - before) / step;
            assert_true(fabs(slope - gradient[at]) < 1e-3);
            inputs[at] -= step;
        }
    }
    close_fixture(&f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(the_margin_covers_the_rounding_of_the_links_terms_and_costs),
        IN_FOLDER(prices_that_give_no_finite_bound_become_zero),
        IN_FOLDER(the_shares_add_up_to_no_more_than_the_bound_in_either_precision),
        IN_FOLDER(the_residuals_are_the_gradient_of_the_bound),
        IN_FOLDER(the_smoothing_passes_its_gradient_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

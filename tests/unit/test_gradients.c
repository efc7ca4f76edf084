/* Gradients against finite differences of objectives that are written out here, in long double. */
#include "eval/evaluation.h"
#include "learn/loss.h"
#include "proxy/bounder.h"
#include "support_engine.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef long double real;
enum { MOST = 64, WEIGHT = 7 };

/* One scenario on the kept rows. The variables are the columns, then a slack for each row. */
typedef struct lane_program {
    const dipol_model *model;
    size_t rows, columns, variables;
    real a[MOST][MOST], shift[MOST], cost[MOST], lower[MOST], upper[MOST], mu;
} lane_program;

static void read_lane(bounder *loaded, size_t lane, lane_program *out)
{
    const dipol_model *model = out->model = loaded->model;
    const size_t n = out->columns = model->problem->columns.count,
                 k = out->rows = model->kept->count;
    const boxes64 columns = row_set_columns64(model->kept, loaded->scenarios.record);
    assert_in_range(out->variables = n + k, 1, MOST);
    for (size_t v = 0; v < n + k; v++) {
        out->cost[v] = v < n ? lane_value(columns.cost, v, lane) : 0;
        out->lower[v] =
            v < n ? lane_value(columns.lower, v, lane) : model->slacks.lower.values[v - n];
        out->upper[v] =
            v < n ? lane_value(columns.upper, v, lane) : model->slacks.upper.values[v - n];
    }
    for (size_t i = 0; i < k; i++) {
        memset(loaded->network_y, 0, k * TILE * sizeof(double));
        loaded->network_y[i * TILE + lane] = 1;
        lagrangian_transposed(&loaded->evaluator, loaded->network_y);
        for (size_t v = 0; v < n + k; v++)
            out->a[i][v] = v < n ? loaded->evaluator.aty[v * TILE + lane] : -(real)(v == n + i);
        out->shift[i] = loaded->scenarios.record[i * TILE + lane];
    }
}

static real reduced_cost(const lane_program *p, const real *y, size_t v)
{
    real z = p->cost[v];
    for (size_t i = 0; i < p->rows; i++)
        z -= p->a[i][v] * y[i];
    return z;
}

/* The paper's completion and its barrier, or DLL's at mu = 0. */
static real completed_term(const lane_program *p, size_t v, real z)
{
    const real l = p->lower[v], u = p->upper[v];
    const double *curvature = p->model->problem->columns.field[FIELD_CURVATURE];
    if (v < p->columns && curvature && curvature[v] > 0) {
        const real x = fminl(fmaxl(-z / curvature[v], l), u);
        return z * x + curvature[v] * x * x / 2;
    }
    if (p->mu == 0 || l == u)
        return fminl(z * l, z * u);
    const real root = hypotl(p->mu / (u - l), z / 2);
    const real zl = p->mu / (u - l) + z / 2 + root, zu = zl - z;
    return l * zl - u * zu + p->mu * (logl(zl) + logl(zu));
}

/* Ten steps with momentum on the squares of what zl and zu = zl - z lie below 0. */
static void correct_as_dc3(const lane_program *p, real *y, real *zl)
{
    real y_speed[MOST] = {0}, zl_speed[MOST] = {0};
    for (int step = 0; step < 10; step++) {
        for (size_t i = 0; i < p->rows; i++)
            y_speed[i] /= 2;
        for (size_t v = 0; v < p->variables; v++) {
            if (!has_multipliers(p->model, v))
                continue;
            const real in_zu = 2 * fminl(zl[v] - reduced_cost(p, y, v), 0);
            zl_speed[v] = zl_speed[v] / 2 + 0.01L * (in_zu + 2 * fminl(zl[v], 0));
            zl[v] -= zl_speed[v];
            for (size_t i = 0; i < p->rows; i++)
                y_speed[i] += 0.01L * in_zu * p->a[i][v];
        }
        for (size_t i = 0; i < p->rows; i++)
            y[i] -= y_speed[i];
    }
}

/* NaN where y leaves its limits, since training projects the gradient there. */
static real objective(const lane_program *p, const real *outputs)
{
    const dipol_model *model = p->model;
    const int32_t multipliers = model->design.multipliers;
    real point[3 * MOST], *y = point, *zl = y + p->rows, *zu = zl + p->variables, total = 0;
    for (size_t o = 0; o < model_first_outputs(model); o++)
        point[o] = o < p->rows ? model->centre[o] + model->networks->scale[o] * outputs[o]
                               : model->networks->scale[o] * log1pl(expl(outputs[o]));
    if (multipliers == 1)
        correct_as_dc3(p, y, zl);
    for (size_t i = 0; i < p->rows; i++)
        total += y[i] > model->least[i] && y[i] < model->most[i] ? y[i] * p->shift[i] : NAN;
    for (size_t v = 0; v < p->variables; v++) {
        const real z = reduced_cost(p, y, v);
        if (!multipliers || !has_multipliers(model, v)) {
            total += completed_term(p, v, z);
            continue;
        }
        const real upper = multipliers == 2 ? zu[v] : zl[v] - z;
        total += p->lower[v] * zl[v] - p->upper[v] * upper -
                 WEIGHT * (fabsl(z - zl[v] + upper) - fminl(zl[v], 0) - fminl(upper, 0));
    }
    return total;
}

static size_t lanes_compared;

static void compare_lane(const lane_program *p, const float *outputs, const float *delta)
{
    const size_t count = model_first_outputs(p->model);
    real at[3 * MOST], slope[3 * MOST], largest = 0;
    for (size_t o = 0; o < count; o++)
        at[o] = outputs[o * TILE];
    if (isnan(objective(p, at)))
        return;
    for (size_t o = 0; o < count; o++) {
        at[o] += 1e-7L;
        const real above = objective(p, at);
        at[o] -= 2e-7L;
        slope[o] = (above - objective(p, at)) / 2e-7L;
        at[o] = outputs[o * TILE];
        largest = fmaxl(largest, fabsl(slope[o]));
    }
    for (size_t o = 0; o < count; o++)
        expect_near("a derivative", delta[o * TILE], (double)slope[o],
                    (double)(2e-4 * largest + 1e-4));
    lanes_compared++;
}

/* Outputs of unit size, and a weight on violations that does not drown the other terms. */
static void draw_outputs(specimen *self, dipol_model *model, float *outputs)
{
    model->problem->results.unit = WEIGHT / VIOLATION_WEIGHT;
    for (size_t o = 0; o < model_first_outputs(model); o++) {
        model->networks->scale[o] = (float)random_between(&self->stream, 0.5, 2);
        if (o < model->kept->count)
            model->centre[o] = model->least[o] == 0 ? 5 : model->most[o] == 0 ? -5 : 0.5F;
        for (size_t lane = 0; lane < TILE; lane++)
            outputs[o * TILE + lane] = (float)random_between(&self->stream, -2, 2);
    }
}

static void check_loss(specimen *self, const char *preset, const char *name, float mu)
{
    char settings[96];
    snprintf(settings, sizeof settings, "preset=%s method=%s epochs=0 steps=0 pool=0", preset,
             name);
    set_subject("%s", settings);
    const loss *method;
    EXPECT_OK(loss_find(name, &method, &error));
    dipol_model *model = train_unless_refused(self, settings);
    if (!model)
        return;
    const size_t values = model_first_outputs(model) * TILE;
    float *outputs = NEW(&self->memory, float, 4 * values), *delta = outputs + 3 * values;
    draw_outputs(self, model, outputs);
    memcpy(outputs + values, outputs, values * sizeof *outputs);
    const dipol_scenarios table = draw_scenarios(self, TILE, 0.2);
    const scenario_rows rows =
        source_tile(&(scenario_source){.table = &table, .count = TILE}, 0, NULL);
    bounder loaded;
    bounder_create(model, &self->memory, &loaded);
    EXPECT_OK(bounder_run(&loaded, &rows, &error));
    predictor *predict = &loaded.predictor;
    predict->kernels->narrow(loaded.scenarios.record, model->kept->record.size * TILE,
                             predict->record);
    loss_backward(method, predict, predict->record, 0, NULL, mu, outputs + values, TILE,
                  outputs + 2 * values, delta);
    for (size_t lane = 3; lane < TILE; lane += 14) {
        static lane_program p;
        read_lane(&loaded, lane, &p);
        p.mu = mu;
        compare_lane(&p, outputs + lane, delta + lane);
    }
    dipol_model_free(model);
}

static const char *method_in_test;

/* Sparse, dense and factored rows. The LPs' seeds are those of well-scaled ones. */
static void check_method(uint64_t seed)
{
    const bool s3l = strcmp(method_in_test, "s3l") == 0;
    const float mu = s3l ? (seed % 2 ? 0.5F : 30) : 0;
    specimen *lp = random_lp(5 * seed + 1, true);
    specimen *grid = random_grid(4 * seed, (grid_traits){.buses = 6, .curved = s3l && seed % 2});
    check_loss(lp, "default", method_in_test, mu);
    check_loss(grid, "default", method_in_test, mu);
    check_loss(grid, "paper", method_in_test, mu);
    specimen_free(lp);
    specimen_free(grid);
}

static void the_gradient_of_each_loss_matches_finite_differences(void **state)
{
    (void)state;
    static const char *const names[] = {"s3l", "dll", "dc3", "penalty"};
    for (size_t m = 0; m < COUNT_OF(names); m++) {
        method_in_test = names[m];
        lanes_compared = 0;
        for_each_seed(3, check_method);
        assert_true(lanes_compared >= 9);
    }
}

static void only_the_baselines_violate_the_dual_constraints(void **state)
{
    (void)state;
    static const char *const methods[] = {"method=s3l", "method=dll", "method=penalty"};
    specimen *self = random_grid(0, (grid_traits){.buses = 8, .plain = true});
    const dipol_scenarios scenarios = draw_scenarios(self, 40, 0.2);
    const dipol_options options = options_from("");
    for (size_t m = 0; m < COUNT_OF(methods); m++) {
        dipol_model *model = train_briefly(self, methods[m]);
        dipol_evaluation *found = NULL;
        EXPECT_OK(dipol_evaluate(&(const dipol_model *){model}, NULL, 1, &scenarios, &options,
                                 &found, &error));
        assert_true(m < 2 ? found->models->violation < 1e-9 : found->models->violation > 1e-3);
        assert_int_equal(found->models->invalid_bounds, 0);
        dipol_evaluation_free(found);
        dipol_model_free(model);
    }
    specimen_free(self);
}

/* The sum of weights * outputs for one lane, from the inputs as the first layer gets them. */
static real weighted_outputs(const network *net, const real *parameters, const float *inputs,
                             const float *weights, size_t lanes)
{
    const network_shape shape = net->shape;
    real values[MOST_LAYERS + 1][MOST], total = 0;
    for (size_t i = 0; i < (size_t)shape.inputs; i++)
        values[0][i] = inputs[i * lanes];
    for (int32_t l = 0; l < shape.layers; l++)
        for (size_t o = 0; o < net->layers[l].outputs; o++) {
            const layer *now = net->layers + l;
            real sum = parameters[now->bias + o];
            for (size_t i = 0; i < now->inputs; i++)
                sum += parameters[now->weights + o * now->stride + i] * values[l][i];
            values[l + 1][o] = l + 1 == shape.layers ? sum
                               : shape.softplus      ? log1pl(expl(sum))
                                                     : fmaxl(sum, 0);
        }
    const size_t outputs = (size_t)shape.outputs, bypassed = (size_t)shape.bypasses * outputs;
    for (size_t b = 0; b < bypassed; b++)
        values[shape.layers][b % outputs] +=
            parameters[net->bypass + b] * values[0][(size_t)shape.inputs - bypassed + b];
    for (size_t o = 0; o < outputs; o++)
        total += weights[o * lanes] * values[shape.layers][o];
    return total;
}

static void fill_randomly(random_stream *stream, float *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = (float)random_between(stream, -1, 1);
}

static void check_network(uint64_t seed)
{
    const network_shape shape = {.inputs = 7,
                                 .width = 5,
                                 .layers = 1 + (int32_t)((seed + 2) % 3),
                                 .outputs = 3,
                                 .softplus = (int32_t)(seed % 2),
                                 .bypasses = (int32_t)(seed / 2 % 3)};
    const size_t lanes = (size_t)2 * TILE;
    random_stream stream = random_start(seed, RANDOM_WEIGHTS, 0);
    const kernel_table *kernels;
    EXPECT_OK(kernels_choose(&kernels, &error));
    arena memory = {0};
    network net;
    network_pass pass;
    network_create(shape, &memory, &net);
    network_pass_create(&net, kernels, lanes, true, &memory, &pass);
    float *gradient = NEW(&memory, float, net.parameter_count),
          *weights = pass.delta[shape.layers - 1];
    real *parameters = NEW(&memory, real, net.parameter_count);
    fill_randomly(&stream, net.parameters, net.parameter_count);
    fill_randomly(&stream, pass.values[0], (size_t)shape.inputs * lanes);
    fill_randomly(&stream, weights, (size_t)shape.outputs * lanes);
    network_forward(&pass);
    network_backward(&pass, gradient);
    for (size_t p = 0; p < net.parameter_count; p++)
        parameters[p] = net.parameters[p];
    for (size_t p = 0; p < net.parameter_count; p++) {
        real slope = 0;
        for (size_t side = 0; side < 2 * lanes; side++) {
            const real step = side % 2 ? 1e-8L : -1e-8L;
            parameters[p] = net.parameters[p] + step;
            slope += weighted_outputs(&net, parameters, pass.values[0] + side / 2,
                                      weights + side / 2, lanes) /
                     (2 * step);
        }
        parameters[p] = net.parameters[p];
        expect_near("a derivative", gradient[p], (double)slope, 2e-4);
    }
    arena_free(&memory);
}

static void backpropagation_matches_finite_differences(void **state)
{
    (void)state;
    for_each_seed(6, check_network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gradient_of_each_loss_matches_finite_differences),
        cmocka_unit_test(only_the_baselines_violate_the_dual_constraints),
        cmocka_unit_test(backpropagation_matches_finite_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

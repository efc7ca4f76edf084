#include "proxy/bounder.h"

#include <math.h>

void bounder_create(const dipol_model *model, arena *memory, bounder *out)
{
    const size_t rows = model->kept->count * TILE;
    *out = (bounder){.model = model,
                     .network_y = NEW(memory, double, rows),
                     .pool_y = NEW(memory, double, rows)};
    for (int f = 0; f < FIELDS; f++)
        out->column[f] = NEW(memory, double, model->problem->columns.count);
    tile_create(model->kept, memory, &out->scenarios);
    lagrangian_create(&out->scenarios, memory, &out->evaluator);
    differentiator_create(model->problem, memory, &out->gradients);
    predictor_create(model, memory, &out->predictor);
}

void bounder_choose_vertices(bounder *self)
{
    self->predictor.kernels->best_affine(&self->model->pool.scores, self->predictor.record,
                                         self->predictor.count, self->vertex);
}

uint32_t bounder_far_lanes(const bounder *self)
{
    const dipol_model *model = self->model;
    float distance[TILE];
    self->predictor.kernels->farthest(self->predictor.record, model_features(model),
                                      model->near_centre, model->near_gain, distance);
    uint32_t far = 0;
    for (size_t lane = 0; lane < self->scenarios.scenarios.count; lane++)
        far |= (uint32_t)(distance[lane] > 1) << lane;
    return far;
}

static bool is_pool_served(const bounder *self, size_t lane)
{
    return !self->has_network || self->by_pool[lane] > self->by_network[lane];
}

void bounder_gap_indicators(const bounder *self, double *indicators)
{
    const size_t k = self->model->kept->count, count = self->scenarios.scenarios.count;
    const float *gradient = self->predictor.features + 2 * k * TILE; /* 0 without learned steps */
    double of_pool[TILE] = {0}, of_network[TILE] = {0}, slackness[TILE] = {0};
    for (size_t first = 0; first < count; first += GROUP) {
        for (size_t i = 0; i < k; i++)
#pragma omp simd
            for (size_t lane = 0; lane < GROUP; lane++)
                of_pool[first + lane] += fabs(self->pool_y[i * TILE + first + lane]);
        for (size_t i = 0; i < k && self->has_network; i++)
#pragma omp simd
            for (size_t lane = 0; lane < GROUP; lane++) {
                const size_t at = i * TILE + first + lane;
                of_network[first + lane] += fabs(self->network_y[at]);
                slackness[first + lane] += fabs(self->network_y[at] * gradient[at]);
            }
    }
    for (size_t lane = 0; lane < count; lane++) {
        const double share = slackness[lane] / MAX(1, fabs(self->by_network[lane]));
        indicators[lane] = is_pool_served(self, lane)
                               ? of_pool[lane]
                               : of_network[lane] * (1 + WEIGHT_OF_SLACKNESS * share);
        if (self->outcome[lane] == NO_PIVOT_LEFT)
            indicators[lane] = 0;
        else if (self->outcome[lane] == RELIEF_NEEDED || self->outcome[lane] == PIVOTS_GAVE_UP)
            indicators[lane] = INFINITY;
    }
}

static void copy_y(size_t rows, const double *from, size_t step, double *lane)
{
    for (size_t i = 0; i < rows; i++)
        lane[i * TILE] = from[i * step];
}

void bounder_take_vertex(bounder *self, size_t lane)
{
    const vertex_pool *pool = &self->model->pool;
    const size_t k = self->model->kept->count, vertex = (size_t)self->vertex[lane];
    copy_y(k, pool->y + vertex * k, 1, self->pool_y + lane);
    self->by_pool[lane] = pool->constant[vertex];
}

/* Whether a vertex's own terms for the columns hold in every lane. */
static bool keeps_constants(const bounder *self)
{
    return problem_has_fixed_columns(self->model->problem) && !self->scenarios.any_absent;
}

static void evaluate(bounder *self, double *y, double *bounds)
{
    lagrangian_admit(&self->evaluator, y);
    lagrangian_columns(&self->evaluator, y, self->scenarios.scenarios.count, bounds);
    lagrangian_finish(&self->evaluator, y, bounds);
}

static void bound_by_pool(bounder *self)
{
    bounder_choose_vertices(self);
    for (size_t lane = 0; lane < self->scenarios.scenarios.count; lane++)
        bounder_take_vertex(self, lane);
    if (keeps_constants(self))
        lagrangian_finish(&self->evaluator, self->pool_y, self->by_pool);
    else
        evaluate(self, self->pool_y, self->by_pool);
}

static dipol_status load(bounder *self, const scenario_rows *scenarios, bool with_network,
                         dipol_error *error)
{
    TRY(tile_load(&self->scenarios, scenarios, error));
    lagrangian_prepare(&self->evaluator);
    for (size_t lane = 0; lane < TILE; lane++) {
        self->by_pool[lane] = self->by_network[lane] = -INFINITY;
        self->outcome[lane] = VERTEX_STANDS;
        self->pivots[lane] = 0;
    }
    self->has_network = with_network;
    predictor_load(&self->predictor, self->scenarios.record, scenarios->count,
                   with_network ? self->model->network_count : 0);
    return DIPOL_OK;
}

dipol_status bounder_run(bounder *self, const scenario_rows *scenarios, dipol_error *error)
{
    const dipol_model *model = self->model;
    predictor *predict = &self->predictor;
    TRY(load(self, scenarios, true, error));
    if (model->pool.count > 0)
        bound_by_pool(self);
    predictor_run(predict, predict->record, model->network_count);
    predict->kernels->widen(predict->y, model->kept->count * TILE, self->network_y);
    evaluate(self, self->network_y, self->by_network);
    return DIPOL_OK;
}

/* The columns are the same in every lane, so the y that have moved are evaluated side by side. */
static void evaluate_moved(bounder *self, const size_t *lanes, size_t count)
{
    double columns[TILE];
    if (count > 0) {
        lagrangian_admit(&self->evaluator, self->network_y);
        lagrangian_columns(&self->evaluator, self->network_y, count, columns);
    }
    for (size_t i = 0; i < count; i++) {
        copy_y(self->model->kept->count, self->network_y + i, TILE, self->pool_y + lanes[i]);
        self->by_pool[lanes[i]] = columns[i];
    }
    lagrangian_finish(&self->evaluator, self->pool_y, self->by_pool);
}

dipol_status bounder_pivot(bounder *self, const scenario_rows *scenarios, double least_gain,
                           dipol_error *error)
{
    TRY(load(self, scenarios, false, error));
    bounder_choose_vertices(self);
    for (size_t lane = 0; lane < scenarios->count; lane++) {
        __builtin_prefetch(self->pivoter.pool->vertices + self->vertex[lane]);
        __builtin_prefetch(self->model->pool.constant + self->vertex[lane]);
    }
    pivoter_load(&self->pivoter, &self->scenarios);
    const bool apart = keeps_constants(self);
    size_t moved[TILE], count = 0;
    for (size_t lane = 0; lane < scenarios->count; lane++) {
        pivot_outcome outcome = VERTEX_STANDS;
        if (lane + 1 < scenarios->count)
            pivoter_fetch_ahead(&self->pivoter, (size_t)self->vertex[lane + 1]);
        if (!(self->scenarios.own_matrix >> lane & 1))
            outcome = pivoter_run(&self->pivoter, lane, (size_t)self->vertex[lane], least_gain);
        self->outcome[lane] = outcome;
        self->pivots[lane] = outcome == VERTEX_STANDS ? 0 : self->pivoter.pivots;
        if (outcome == VERTEX_STANDS) {
            bounder_take_vertex(self, lane);
        } else {
            pivoter_write_y(&self->pivoter, apart ? self->network_y + count : self->pool_y + lane);
            moved[count++] = lane;
        }
    }
    if (apart)
        evaluate_moved(self, moved, count);
    else
        evaluate(self, self->pool_y, self->by_pool);
    for (size_t lane = 0; lane < scenarios->count; lane++)
        if (self->evaluator.unlisted[lane] < 0 ||
            (self->outcome[lane] == NO_PIVOT_LEFT && problem_prices_columns(self->model->problem)))
            self->outcome[lane] = RELIEF_NEEDED;
    return DIPOL_OK;
}

static void write_duals(bounder *self, size_t lane, const row_prices *prices, double *duals)
{
    const boxes64 columns = row_set_columns64(self->model->kept, self->scenarios.record);
    double *slope = self->column[FIELD_COST];
    double *lower = self->column[FIELD_LOWER], *upper = self->column[FIELD_UPPER];
    lane_copy(columns.lower, columns.count, lane, lower);
    lane_copy(columns.upper, columns.count, lane, upper);
    for (size_t j = 0; j < columns.count; j++) {
        const double z = lane_value(columns.cost, j, lane) - self->evaluator.aty[j * TILE + lane];
        const double q = columns.curvature.values ? lane_value(columns.curvature, j, lane) : 0;
        slope[j] = q > 0 ? MIN(MAX(0, z + q * lower[j]), z + q * upper[j]) : z;
    }
    problem_write_duals(self->model->problem, prices, slope, lower, upper, duals);
}

/* A bound that is infinite has no slope. */
static void write_gradients(bounder *self, const priced_group *group, size_t first,
                            const dipol_results *results)
{
    differentiator *own = &self->gradients;
    priced_point points[GROUP] = {0};
    for (size_t lane = 0, at = group->first; lane < GROUP; lane++, at++)
        if (lane_in(group->lanes, lane) && isfinite(MAX(self->by_pool[at], self->by_network[at])))
            points[lane] = minimise_columns(own, &self->scenarios, at, group->prices[lane],
                                            self->evaluator.aty + at, TILE);
    differentiator_choose(own, results);
    differentiate(own, &self->scenarios, group->first, group->view, points, true);
    for (size_t lane = 0; lane < GROUP; lane++)
        if (points[lane].x)
            write_gradient(own, group->view, lane, first + group->first + lane, results);
        else if (lane_in(group->lanes, lane))
            clear_gradient(own->problem, results, first + group->first + lane);
}

void bounder_write_prices(bounder *self, const priced_group *group, size_t first,
                          const dipol_results *results)
{
    const dipol_problem *problem = self->model->problem;
    double *rows[GROUP] = {0};
    for (unsigned left = group->lanes; left; left &= left - 1) {
        const size_t lane = (size_t)__builtin_ctz(left), row = first + group->first + lane;
        if (results->prices)
            rows[lane] = results->prices + row * problem->results.price_count;
        if (results->reserve_prices)
            problem_write_reserve_prices(problem, group->prices + lane,
                                         results->reserve_prices + row * problem->reserves.count);
        if (results->duals)
            write_duals(self, group->first + lane, group->prices + lane,
                        results->duals + row * problem_count(problem, DIPOL_DUALS));
    }
    if (results->prices)
        problem->kind->prices(group->view, group->prices, rows);
    if (results->gradient)
        write_gradients(self, group, first, results);
}

static void write_prices_and_duals(bounder *self, size_t first, const dipol_results *results)
{
    const size_t count = self->scenarios.scenarios.count;
    if (results->duals || results->gradient)
        lagrangian_transposed(&self->evaluator, self->network_y);
    for (size_t at = 0; at < count; at += GROUP) {
        const priced_group group = {&self->evaluator.view, self->evaluator.prices, at,
                                    (1U << MIN(GROUP, count - at)) - 1};
        lagrangian_list_prices(&self->evaluator, self->network_y, at);
        bounder_write_prices(self, &group, first, results);
    }
}

void bounder_write(bounder *self, size_t first, const dipol_results *results)
{
    const bool with_duals = wants_prices(results);
    for (size_t lane = 0; lane < self->scenarios.scenarios.count; lane++) {
        const bool pool = is_pool_served(self, lane);
        if (results->bound)
            results->bound[first + lane] =
                self->model->problem->sense * (pool ? self->by_pool : self->by_network)[lane];
        for (size_t i = 0; with_duals && pool && i < self->model->kept->count; i++)
            self->network_y[i * TILE + lane] = self->pool_y[i * TILE + lane];
    }
    if (with_duals)
        write_prices_and_duals(self, first, results);
}

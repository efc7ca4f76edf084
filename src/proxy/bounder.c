#include "proxy/bounder.h"

#include <math.h>

/* See bounder_doubts. From about 4 to 40, it finds the same poor predictions. */
#define WEIGHT_OF_SLACKNESS 8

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

void bounder_doubts(const bounder *self, double *doubts)
{
    const size_t k = self->model->kept->count;
    const float *gradient = self->predictor.features + 2 * k * TILE; /* 0 without learned steps */
    double of_pool[TILE] = {0}, of_network[TILE] = {0}, slackness[TILE] = {0};
    for (size_t i = 0; i < k; i++)
        for (size_t lane = 0, at = i * TILE; lane < TILE; lane++, at++) {
            of_pool[lane] += fabs(self->pool_y[at]);
            of_network[lane] += fabs(self->network_y[at]);
            slackness[lane] += fabs(self->network_y[at] * gradient[at]);
        }
    for (size_t lane = 0; lane < TILE; lane++) {
        const double share = slackness[lane] / MAX(1, fabs(self->by_network[lane]));
        doubts[lane] = self->by_pool[lane] > self->by_network[lane]
                           ? of_pool[lane]
                           : of_network[lane] * (1 + WEIGHT_OF_SLACKNESS * share);
    }
}

static void bound_by_pool(bounder *self)
{
    const vertex_pool *pool = &self->model->pool;
    const size_t k = self->model->kept->count;
    bounder_choose_vertices(self);
    for (size_t lane = 0; lane < TILE; lane++) {
        const size_t vertex = (size_t)self->vertex[lane];
        for (size_t i = 0; i < k; i++)
            self->pool_y[i * TILE + lane] = pool->y[vertex * k + i];
        self->by_pool[lane] = pool->constant[vertex];
    }
    if (self->scenarios.any_absent)
        lagrangian_admit(&self->evaluator, self->pool_y);
    if (!problem_has_fixed_columns(self->model->problem) || self->scenarios.any_absent)
        lagrangian_columns(&self->evaluator, self->pool_y, self->by_pool);
    lagrangian_finish(&self->evaluator, self->pool_y, self->by_pool);
}

dipol_status bounder_run(bounder *self, const scenario_rows *scenarios, dipol_error *error)
{
    const dipol_model *model = self->model;
    predictor *predict = &self->predictor;
    TRY(tile_load(&self->scenarios, scenarios, error));
    lagrangian_prepare(&self->evaluator);
    predictor_load(predict, self->scenarios.record, scenarios->count);
    for (size_t lane = 0; lane < TILE; lane++)
        self->by_pool[lane] = -INFINITY;
    if (model->pool.count > 0)
        bound_by_pool(self);
    predictor_run(predict, predict->record, model->network_count);
    predict->kernels->widen(predict->y, model->kept->count * TILE, self->network_y);
    lagrangian_admit(&self->evaluator, self->network_y);
    lagrangian_columns(&self->evaluator, self->network_y, self->by_network);
    lagrangian_finish(&self->evaluator, self->network_y, self->by_network);
    return DIPOL_OK;
}

static void write_duals(bounder *self, size_t lane, double *duals)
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
    problem_write_duals(self->model->problem, self->evaluator.prices + lane % GROUP, slope, lower,
                        upper, duals);
}

static void write_prices_and_duals(bounder *self, size_t first, const dipol_results *results)
{
    const dipol_problem *problem = self->model->problem;
    const size_t count = self->scenarios.scenarios.count;
    if (results->duals)
        lagrangian_transposed(&self->evaluator, self->network_y);
    for (size_t group = 0; group < count; group += GROUP) {
        double *rows[GROUP] = {0};
        lagrangian_list_prices(&self->evaluator, self->network_y, group);
        for (size_t lane = group; lane < MIN(group + GROUP, count); lane++) {
            if (results->prices)
                rows[lane - group] =
                    results->prices + (first + lane) * problem->results.price_count;
            if (results->duals)
                write_duals(self, lane,
                            results->duals + (first + lane) * problem_count(problem, DIPOL_DUALS));
        }
        if (results->prices)
            problem->kind->prices(&self->evaluator.view, self->evaluator.prices, rows);
    }
}

void bounder_write(bounder *self, size_t first, const dipol_results *results)
{
    const bool with_duals = results->prices || results->duals;
    for (size_t lane = 0; lane < self->scenarios.scenarios.count; lane++) {
        const bool pool = self->by_pool[lane] > self->by_network[lane];
        if (results->bound)
            results->bound[first + lane] =
                self->model->problem->sense * (pool ? self->by_pool : self->by_network)[lane];
        for (size_t i = 0; with_duals && pool && i < self->model->kept->count; i++)
            self->network_y[i * TILE + lane] = self->pool_y[i * TILE + lane];
    }
    if (with_duals)
        write_prices_and_duals(self, first, results);
}

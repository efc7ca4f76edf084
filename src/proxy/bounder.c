#include "proxy/bounder.h"

#include <math.h>

void bounder_create(const dipol_model *model, arena *memory, bounder *out)
{
    const size_t rows = model->kept->count * TILE;
    *out = (bounder){.model = model,
                     .network_y = NEW(memory, double, rows),
                     .pool_y = NEW(memory, double, rows)};
    for (int f = 0; f < FIELDS; f++)
        out->column[f] = NEW(memory, double, model->problem->columns);
    tile_create(model->kept, memory, &out->scenarios);
    lagrangian_create(&out->scenarios, memory, &out->evaluator);
    predictor_create(model, memory, &out->predictor);
}

void bounder_choose_vertices(bounder *self)
{
    self->predictor.kernels->best_affine(&self->model->pool.scores, self->predictor.record,
                                         self->vertex);
}

size_t bounder_count_far(const bounder *self, size_t count)
{
    const dipol_model *model = self->model;
    float distance[TILE];
    self->predictor.kernels->farthest(self->predictor.record, model_features(model),
                                      model->near_centre, model->near_gain, distance);
    size_t far = 0;
    for (size_t lane = 0; lane < count; lane++)
        far += distance[lane] > 1;
    return far;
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
    if (!problem_has_fixed_columns(self->model->problem))
        lagrangian_columns(&self->evaluator, self->pool_y, self->by_pool);
    lagrangian_finish(&self->evaluator, self->pool_y, self->by_pool);
}

dipol_status bounder_run(bounder *self, const scenario_rows *scenarios, dipol_error *error)
{
    const dipol_model *model = self->model;
    predictor *predict = &self->predictor;
    TRY(tile_load(&self->scenarios, scenarios, error));
    lagrangian_prepare(&self->evaluator);
    predictor_load(predict, self->scenarios.record);
    for (size_t lane = 0; lane < TILE; lane++)
        self->by_pool[lane] = -INFINITY;
    if (model->pool.count > 0)
        bound_by_pool(self);
    predictor_run(predict, predict->record, model->network_count);
    predict->kernels->widen(predict->y, model->kept->count * TILE, self->network_y);
    lagrangian_columns(&self->evaluator, self->network_y, self->by_network);
    lagrangian_finish(&self->evaluator, self->network_y, self->by_network);
    return DIPOL_OK;
}

static void write_prices(bounder *self, size_t first, double *prices)
{
    const dipol_problem *problem = self->model->problem;
    const row_set *kept = self->model->kept;
    const size_t count = self->scenarios.scenarios.count;
    for (size_t group = 0; group < count; group += GROUP) {
        double *rows[GROUP] = {0};
        for (size_t lane = 0; lane < GROUP && group + lane < count; lane++)
            rows[lane] = prices + (first + group + lane) * problem->price_count;
        problem->kind->prices(problem, kept->rows, kept->count, self->network_y + group, TILE,
                              self->scenarios.nodes, rows);
    }
}

static void write_duals(bounder *self, size_t first, double *duals)
{
    const dipol_problem *problem = self->model->problem;
    const row_set *kept = self->model->kept;
    const boxes64 columns = row_set_columns64(kept, self->scenarios.record);
    double *slope = self->column[FIELD_COST];
    double *lower = self->column[FIELD_LOWER], *upper = self->column[FIELD_UPPER];
    lagrangian_pull(&self->evaluator, self->network_y);
    for (size_t lane = 0; lane < self->scenarios.scenarios.count; lane++) {
        lane_copy(columns.lower, columns.count, lane, lower);
        lane_copy(columns.upper, columns.count, lane, upper);
        for (size_t j = 0; j < columns.count; j++) {
            const double z =
                lane_value(columns.cost, j, lane) - self->evaluator.pull[j * TILE + lane];
            const double q = columns.curvature ? columns.curvature[j] : 0;
            slope[j] = q > 0 ? MIN(MAX(0, z + q * lower[j]), z + q * upper[j]) : z;
        }
        problem_write_duals(problem, kept->rows, kept->count, self->network_y + lane, TILE, slope,
                            lower, upper,
                            duals + (first + lane) * problem_count(problem, DIPOL_DUALS));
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
    if (results->prices)
        write_prices(self, first, results->prices);
    if (results->duals)
        write_duals(self, first, results->duals);
}

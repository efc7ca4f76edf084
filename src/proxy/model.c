#include "proxy/model.h"

#include "problem/lagrangian.h"

#include <math.h>
#include <stdlib.h>

dipol_status model_create(dipol_problem *problem, const bool *wanted, model_design design,
                          dipol_model **model, dipol_error *error)
{
    dipol_model *self = *model = calloc(1, sizeof *self);
    if (!self) {
        problem_free(problem);
        return FAIL_MEMORY(error);
    }
    self->problem = problem;
    self->design = design;
    dipol_status status = row_set_create(problem, wanted, design.whole, &self->kept, error);
    if (status == DIPOL_OK) {
        self->least = NEW(&self->memory, float, self->kept->count);
        self->most = NEW(&self->memory, float, self->kept->count);
        self->centre = NEW(&self->memory, float, self->kept->count);
        self->near_centre = NEW(&self->memory, float, model_features(self));
        self->near_gain = NEW(&self->memory, float, model_features(self));
        status = self->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
    }
    if (status != DIPOL_OK) {
        model_free(self);
        *model = NULL;
    }
    return status;
}

void model_free(dipol_model *model)
{
    if (!model)
        return;
    row_set_free(model->kept);
    problem_free(model->problem);
    arena_free(&model->memory);
    free(model);
}

/* Whatever a file or training says, y may never pick an infinite side. */
static void prepare_slacks(dipol_model *model)
{
    const row_set *kept = model->kept;
    float *lower = NEW(&model->memory, float, kept->count);
    float *upper = NEW(&model->memory, float, kept->count);
    for (size_t i = 0; i < kept->count && !model->memory.failed; i++) {
        const bool up = model->most[i] > 0 && isfinite(kept->lower[i]);
        const bool down = model->least[i] < 0 && isfinite(kept->upper[i]);
        model->most[i] = up ? INFINITY : 0;
        model->least[i] = down ? -INFINITY : 0;
        lower[i] = (float)(up ? kept->lower[i] : down ? kept->upper[i] : 0);
        upper[i] = down ? (float)kept->upper[i] : lower[i];
    }
    model->slacks =
        (boxes32){.count = kept->count, .lower = {lower, false}, .upper = {upper, false}};
}

/* The first network's scales stand in for its errors, taken as independent. */
static void prepare_trust(dipol_model *model)
{
    const row_set *kept = model->kept;
    const size_t n = model->problem->columns;
    double *trust = model->trust = NEW(&model->memory, double, model_variables(model));
    if (!trust || kept->form == ROWS_FACTORED)
        return;
    const sparse *a = &kept->by_row;
    for (size_t i = 0; i < kept->count; i++) {
        const double scale = model->networks[0].scale[i], variance = scale * scale;
        trust[n + i] = variance;
        for (size_t j = 0; kept->form == ROWS_DENSE && j < n; j++)
            trust[j] += variance * kept->dense[i].values[j] * kept->dense[i].values[j];
        if (kept->form == ROWS_SPARSE)
            for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
                trust[a->index[e]] += variance * a->value[e] * a->value[e];
    }
    for (size_t v = 0; v < model_variables(model); v++)
        trust[v] = trust[v] > 1e-200 ? 1 / sqrt(trust[v]) : 1e100;
}

static int shortest_first(const void *left, const void *right)
{
    const struct affine_function *a = left, *b = right;
    return a->pairs != b->pairs ? (a->pairs > b->pairs) - (a->pairs < b->pairs)
                                : a->number - b->number;
}

/* Clears any y that picks an infinite side, and lists the rest. Sorted by their length, the sums
 * make loops that the processor predicts. */
static void list_scores(dipol_model *model)
{
    const row_set *kept = model->kept;
    affine_set *scores = &model->pool.scores;
    const size_t k = kept->count;
    size_t pairs = 0;
    for (size_t v = 0; v < scores->count; v++) {
        double *y = model->pool.y + v * k;
        uint32_t nonzeros = 0;
        for (size_t i = 0; i < k; i++) {
            y[i] = isfinite(y[i] * (y[i] > 0 ? kept->lower : kept->upper)[i]) ? y[i] : 0;
            nonzeros += y[i] != 0;
        }
        scores->functions[v] = (struct affine_function){0, (nonzeros + 1) / 2, (int32_t)v};
        pairs += scores->functions[v].pairs;
    }
    qsort(scores->functions, scores->count, sizeof *scores->functions, shortest_first);
    scores->terms = NEW(&model->memory, affine_term, 2 * pairs);
    for (size_t f = 0, at = 0; f < scores->count && scores->terms; f++) {
        const double *y = model->pool.y + (size_t)scores->functions[f].number * k;
        for (size_t i = 0; i < k; i++)
            if (y[i] != 0)
                scores->terms[at++] = (affine_term){(float)y[i], (uint32_t)(i * TILE)};
        at += at % 2;
    }
}

static void price_pool(dipol_model *model, lagrangian *evaluator, double *y)
{
    const row_set *kept = model->kept;
    vertex_pool *pool = &model->pool;
    const size_t k = kept->count;
    for (size_t first = 0; first < pool->count; first += TILE) {
        const size_t count = MIN(TILE, pool->count - first);
        struct affine_function *scores = pool->scores.functions + first;
        double total[TILE], sides[TILE] = {0};
        for (size_t lane = 0; lane < count; lane++)
            for (size_t i = 0; i < k; i++) {
                const double value = y[i * TILE + lane] =
                    pool->y[(size_t)scores[lane].number * k + i];
                sides[lane] += value == 0 ? 0 : value * (value > 0 ? kept->lower : kept->upper)[i];
            }
        lagrangian_columns(evaluator, y, total);
        for (size_t lane = 0; lane < count; lane++) {
            pool->constant[scores[lane].number] = total[lane];
            scores[lane].constant = (float)(total[lane] + sides[lane]);
        }
    }
}

static void prepare_pool(dipol_model *model)
{
    vertex_pool *pool = &model->pool;
    pool->constant = NEW(&model->memory, double, pool->count);
    pool->scores =
        (affine_set){pool->count, NEW(&model->memory, struct affine_function, pool->count), NULL};
    arena scratch = {0};
    tile nominal;
    lagrangian evaluator;
    tile_create(model->kept, &scratch, &nominal);
    lagrangian_create(&nominal, &scratch, &evaluator);
    double *y = NEW(&scratch, double, model->kept->count *TILE);
    model->memory.failed |= scratch.failed;
    if (!model->memory.failed) {
        tile_load_nominal(&nominal);
        list_scores(model);
        price_pool(model, &evaluator, y);
    }
    arena_free(&scratch);
}

dipol_status model_prepare(dipol_model *model, dipol_error *error)
{
    prepare_slacks(model);
    prepare_trust(model);
    if (model->pool.count > 0)
        prepare_pool(model);
    return model->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

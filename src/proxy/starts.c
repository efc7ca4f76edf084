#include "proxy/starts.h"

#include <math.h>

/* The exact method begins at once from a vertex that the pool has priced. Taking over any other
 * basis costs about as much as this many float32 pivots save. */
#define PIVOTS_FOR_A_HANDOVER 16

/* Reserves come with tables of steps, and their many ties make the last basis the nearest. */
static int best_kind(const dipol_model *model)
{
    if (!model || model->design.all_rows || model->problem->reserves.count > 0 ||
        model->design.first_start == FROM_LAST_STEP)
        return START_PREVIOUS;
    return model->pool.count > 0 && model->design.first_start == FROM_POOL ? START_POOL
                                                                           : START_NETWORK;
}

start_plan start_plan_for(const dipol_model *model, int kind)
{
    start_plan plan = {.kind = kind == START_BEST ? best_kind(model) : kind};
    if (plan.kind != START_POOL || problem_is_quadratic(model->problem))
        return plan;
    const bool fixed = problem_has_fixed_columns(model->problem);
    const bool far = model->finishing.mean_pivots > PIVOTS_FOR_A_HANDOVER &&
                     model->pool.vertices->size < LARGE_BASIS;
    plan.by_pivots = !isnan(model->finishing.least_gain) && (!fixed || far);
    plan.wants_caches = fixed && !plan.by_pivots;
    return plan;
}

static start start_from_pool(const start_plan *plan, bounder *scratch, size_t lane)
{
    const dipol_model *model = scratch->model;
    const size_t vertex = (size_t)scratch->vertex[lane];
    if (plan->by_pivots) {
        pivoter_run(&scratch->pivoter, lane, vertex, 0);
        return (start){.vertex = pivoter_keep_basis(&scratch->pivoter, lane)};
    }
    if (problem_is_quadratic(model->problem)) {
        bounder_take_vertex(scratch, lane);
        return (start){.y = scratch->pool_y + lane, .trust = model->trust};
    }
    return (start){.vertex = model->pool.vertices + vertex,
                   .cache = plan->caches ? plan->caches + vertex : NULL};
}

void predict_starts(const start_plan *plan, bounder *scratch, const tile *scenarios, start *out)
{
    const dipol_model *model = scratch->model;
    const size_t count = scenarios->scenarios.count;
    predictor *predict = &scratch->predictor;
    /* On a grid, a learned step takes longer than the pivots that it saves. */
    const size_t networks = model->problem->rows.is_explicit ? model->network_count : 1;
    predictor_load(predict, scenarios->record, count, networks);
    if (plan->kind == START_POOL) {
        bounder_choose_vertices(scratch);
        if (plan->by_pivots)
            pivoter_load(&scratch->pivoter, scenarios);
        for (size_t lane = 0; lane < count; lane++)
            out[lane] = start_from_pool(plan, scratch, lane);
        return;
    }
    predictor_run(predict, predict->record, networks);
    predict->kernels->widen(predict->y, model->kept->count * TILE, scratch->network_y);
    for (size_t lane = 0; lane < count; lane++)
        out[lane] = (start){.y = scratch->network_y + lane, .trust = model->trust};
}

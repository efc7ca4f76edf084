/* Each vertex of the pool as an affine function of the shifts, by which a scenario chooses one:
 *
 *     L(y) = (the columns' terms + the sides' terms) + y' shift */
#include "proxy/model.h"

#include "base/random.h"
#include "verify/lagrangian.h"

#include <math.h>

/* A shift is fixed if it moves by less than this share of a random change in the scenario. */
#define FIXED_SHIFT 1e-11

/* fixed [rows] = the row's shift if no parameter moves it, and else NaN. That of the line to a lone
 * generator is fixed. */
static void find_fixed_shifts(tile *scenarios, double *moved, double *fixed)
{
    const dipol_problem *problem = scenarios->set->problem;
    random_stream stream = random_start(0, RANDOM_PERTURBATION, 0);
    scenario_rows rows = {.count = 2, .type = DIPOL_FLOAT64};
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const bool moves_rows = parameter_moves_rows(problem, p);
        moved[p] = problem->nominal[p];
        moved[p] += moves_rows ? random_between(&stream, 1, 2) * (1 + fabs(moved[p])) : 0;
    }
    for (size_t lane = 0; lane < TILE; lane++)
        rows.rows[lane] = lane == 0 ? problem->nominal : moved;
    const bool known = tile_load(scenarios, &rows, NULL) == DIPOL_OK && !problem->map.sets_sides;
    for (size_t i = 0; i < scenarios->set->count; i++) {
        const double *shift = scenarios->record + i * TILE;
        const bool same = known && fabs(shift[1] - shift[0]) <= FIXED_SHIFT * scenarios->size[1];
        fixed[i] = same ? shift[0] : NAN;
    }
}

static int shortest_first(const void *left, const void *right)
{
    const struct affine_function *a = left, *b = right;
    return a->pairs != b->pairs ? (a->pairs > b->pairs) - (a->pairs < b->pairs)
                                : a->number - b->number;
}

/* Clears any y that picks an infinite side, and lists the rest. Sorted by their length, the sums
 * make loops that the processor predicts. */
static void list_scores(dipol_model *model, const double *fixed)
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
            nonzeros += y[i] != 0 && isnan(fixed[i]);
        }
        scores->functions[v] = (struct affine_function){0, (nonzeros + 1) / 2, (int32_t)v};
        pairs += scores->functions[v].pairs;
    }
    qsort(scores->functions, scores->count, sizeof *scores->functions, shortest_first);
    scores->terms = NEW(&model->memory, affine_term, 2 * pairs);
    for (size_t f = 0, at = 0; f < scores->count && scores->terms; f++) {
        const double *y = model->pool.y + (size_t)scores->functions[f].number * k;
        for (size_t i = 0; i < k; i++)
            if (y[i] != 0 && isnan(fixed[i]))
                scores->terms[at++] = (affine_term){(float)y[i], (uint32_t)(i * TILE)};
        at += at % 2;
    }
}

static void price_pool(dipol_model *model, const double *fixed, lagrangian *evaluator, double *y)
{
    const row_set *kept = model->kept;
    vertex_pool *pool = &model->pool;
    const size_t k = kept->count;
    for (size_t first = 0; first < pool->count; first += TILE) {
        const size_t count = MIN(TILE, pool->count - first);
        struct affine_function *scores = pool->scores.functions + first;
        double total[TILE], sides[TILE] = {0};
        for (size_t lane = 0; lane < count; lane++)
            for (size_t i = 0; i < k; i++)
                y[i * TILE + lane] = pool->y[(size_t)scores[lane].number * k + i];
        lagrangian_admit(evaluator, y);
        for (size_t lane = 0; lane < count; lane++)
            for (size_t i = 0; i < k; i++) {
                const double value = pool->y[(size_t)scores[lane].number * k + i] =
                    y[i * TILE + lane];
                sides[lane] += value == 0 ? 0 : value * (value > 0 ? kept->lower : kept->upper)[i];
                sides[lane] += isnan(fixed[i]) ? 0 : value * fixed[i];
            }
        lagrangian_columns(evaluator, y, TILE, total);
        for (size_t lane = 0; lane < count; lane++) {
            pool->constant[scores[lane].number] = total[lane];
            scores[lane].constant = (float)(total[lane] + sides[lane]);
        }
    }
}

void pool_prepare(dipol_model *model)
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
    double *moved = NEW(&scratch, double, model->problem->parameter_count);
    double *fixed = NEW(&scratch, double, model->kept->count);
    model->memory.failed |= scratch.failed;
    if (!model->memory.failed) {
        find_fixed_shifts(&nominal, moved, fixed);
        tile_load_nominal(&nominal);
        nominal.any_absent = 0; /* other scenarios have the rows that this one lacks */
        list_scores(model, fixed);
        price_pool(model, fixed, &evaluator, y);
    }
    arena_free(&scratch);
}

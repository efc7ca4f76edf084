#include "program/view.h"

#include "base/invariant.h"

#include <math.h>
#include <string.h>

/* A thread's store is emptied at the next chance once it holds this much. */
#define MOST_STORED_BYTES ((size_t)192 << 20)

void view_open(const dipol_problem *problem, const void *shared, const row_store *kept,
               arena *memory, scenario_view *out)
{
    const size_t nodes = problem->map.node_count * GROUP;
    *out = (scenario_view){.problem = problem,
                           .shared = shared,
                           .kept = kept,
                           .nodes = NEW(memory, double, nodes),
                           .spare = NEW(memory, double, nodes),
                           .at_zero = NEW(memory, double, nodes)};
    for (size_t lane = 0; lane < GROUP; lane++)
        out->demand[lane] = NAN;
    if (problem->kind->open_view && !memory->failed)
        problem->kind->open_view(out, memory);
}

void view_close(scenario_view *view)
{
    if (view->detail && view->problem->kind->close_view)
        view->problem->kind->close_view(view);
    for (size_t lane = 0; lane < GROUP; lane++) {
        free(view->required[lane].items);
        free(view->suggested[lane].items);
    }
    row_store_free(&view->store);
    bump_free(&view->passing);
    *view = (scenario_view){0};
}

dipol_status view_load(scenario_view *view, const scenario_group *group, unsigned own_matrix,
                       dipol_error *error)
{
    view->group = *group;
    view->own_matrix = own_matrix;
    view->careful = 0;
    view->has_base_shifts = false;
    bump_reset(&view->passing);
    for (size_t lane = 0; lane < GROUP; lane++)
        view->required[lane].count = view->suggested[lane].count = 0;
    return own_matrix ? view->problem->kind->load_matrices(view, own_matrix, error) : DIPOL_OK;
}

void view_trim(scenario_view *view)
{
    if (view->store.memory.total > MOST_STORED_BYTES)
        row_store_clear(&view->store);
}

static const written_row *find_stored(const scenario_view *view, row_id id)
{
    const written_row *row = view->kept ? row_store_find(view->kept, id) : NULL;
    return row ? row : row_store_find(&view->store, id);
}

static bool is_among(const row_id *ids, size_t count, row_id id)
{
    for (size_t i = 0; i < count; i++)
        if (ids[i] == id)
            return true;
    return false;
}

/* Stores ids[0], with as many of the later missing rows of its family as one call takes. */
static dipol_status store_batch(scenario_view *view, const row_id *ids, size_t count,
                                dipol_error *error)
{
    row_id batch[GROUP];
    const written_row *written[GROUP];
    size_t size = 0;
    for (size_t i = 0; i < count && size < GROUP; i++)
        if (family_of(ids[i]) == family_of(ids[0]) && !find_stored(view, ids[i]) &&
            !is_among(batch, size, ids[i]))
            batch[size++] = ids[i];
    TRY(row_family_of(view->problem, ids[0])
            ->write(view, NO_LANE, batch, size, &view->store.memory, written, error));
    for (size_t i = 0; i < size; i++)
        if (!find_stored(view, batch[i]) && !row_store_enter(&view->store, written[i]))
            return FAIL_MEMORY(error);
    return DIPOL_OK;
}

dipol_status view_fetch(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                        const written_row **out, dipol_error *error)
{
    INVARIANT(lane < GROUP || lane == NO_LANE);
    for (size_t i = 0, size = 1; i < count; i += size) {
        const row_family *family = row_family_of(view->problem, ids[i]);
        size = 1;
        if (lane_in(view->own_matrix, lane) && !family->holds_always) {
            while (size < GROUP && i + size < count &&
                   family_of(ids[i + size]) == family_of(ids[i]))
                size++;
            TRY(family->write(view, lane, ids + i, size, &view->passing, out + i, error));
        } else if (!(out[i] = find_stored(view, ids[i]))) {
            TRY(store_batch(view, ids + i, count - i, error));
            out[i] = find_stored(view, ids[i]);
        }
    }
    return DIPOL_OK;
}

static void find_base_shifts(scenario_view *view)
{
    const parameter_map *map = &view->problem->map;
    const kernel_table *kernels = view->problem->kernels;
    double size[GROUP];
    memset(view->at_zero, 0, map->node_count * GROUP * sizeof *view->at_zero);
    map_scatter_loads(map, kernels, &view->group, view->at_zero, size);
    kernels->eliminate(map->plan.prelude.steps, map->plan.prelude.count, view->at_zero);
    plan_solve(&map->plan, kernels, view->at_zero, (lookahead){0});
    view->has_base_shifts = true;
}

double view_base_shift(scenario_view *view, size_t lane, int32_t base_shift)
{
    if (!view->has_base_shifts)
        find_base_shifts(view);
    return difference_at(view->problem->map.base_shifts[base_shift], view->at_zero, lane);
}

double view_shift(scenario_view *view, size_t lane, const written_row *row)
{
    double shift = 0;
    for (const shift_term *term = row->terms; term < row->terms + row->term_count; term++)
        shift += term->weight * view_base_shift(view, lane, term->base_shift);
    return shift;
}

dipol_status view_find_violated(scenario_view *view, unsigned lanes, ranked_list *found,
                                dipol_error *error)
{
    const dipol_problem *problem = view->problem;
    if (problem->kind->measure)
        problem->kind->measure(view);
    for (size_t lane = 0; lane < GROUP; lane++)
        found[lane].count = 0;
    for (size_t f = 0; f < problem->row_family_count; f++)
        TRY(problem->row_families[f]->find_violated(view, lanes, found, error));
    return DIPOL_OK;
}

dipol_status view_price_columns(scenario_view *view, unsigned lanes, const row_prices *prices,
                                double *terms, ranked_list *found, dipol_error *error)
{
    const dipol_problem *problem = view->problem;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(lanes, lane))
            continue;
        terms[lane] = 0;
        if (found)
            found[lane].count = 0;
    }
    for (size_t f = 0; f < problem->column_family_count && lanes; f++) {
        const column_family *family = problem->column_families[f];
        if (family && family->price)
            TRY(family->price(view, lanes, prices, terms, found, error));
    }
    return DIPOL_OK;
}

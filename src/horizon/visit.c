/* From the stages to the steps' own working sets, and to the links' claim. */
#include "horizon/state.h"

#include "base/threads.h"

#include <string.h>

void visitor_release(visitor *by)
{
    if (by->solver.scenarios.set)
        solver_release(&by->solver);
    draft_release(&by->draft);
    free(by->slots.items);
    arena_free(&by->memory);
    *by = (visitor){0};
}

/* A thread makes its own solver, when it first has work. */
static dipol_status enlist(const horizon_solver *self, visitor *by, dipol_error *error)
{
    if (by->ready)
        return DIPOL_OK;
    by->outputs = NEW(&by->memory, lanes, self->problem->columns.count);
    by->saved = NEW(&by->memory, double, 2 * self->problem->columns.count);
    const dipol_status status =
        solver_create(self->kept, self->settings, &by->memory, &by->solver, error);
    by->ready = status == DIPOL_OK;
    if (!by->ready)
        visitor_release(by);
    return status;
}

typedef struct visit {
    horizon_solver *solving;
    visit_kind kind;
    size_t steps_per_item;
    group_task task;
    void *context;
} visit;

static dipol_status visit_tile(const visit *work, visitor *by, size_t first, dipol_error *error)
{
    horizon_solver *self = work->solving;
    const scenario_source source = {.table = &self->table, .count = self->steps.count};
    bool loaded = false;
    for (size_t g = first / GROUP; g < MIN(self->group_count, (first + TILE) / GROUP); g++) {
        if (work->kind == VISIT_STALE && !self->groups[g].is_stale)
            continue;
        if (!loaded) {
            const scenario_rows rows = source_tile(&source, first / TILE, NULL);
            TRY(tile_load(&by->solver.scenarios, &rows, error));
        }
        loaded = true;
        TRY(work->task(self, by, g, work->context, error));
    }
    return DIPOL_OK;
}

static dipol_status visit_item(void *context, int thread, size_t item, dipol_error *error)
{
    const visit *work = context;
    horizon_solver *self = work->solving;
    visitor *by = self->visitors + thread;
    TRY(enlist(self, by, error));
    solver_forget(&by->solver);
    const size_t end = MIN(self->steps.count, (item + 1) * work->steps_per_item);
    for (size_t first = item * work->steps_per_item; first < end; first += TILE)
        TRY(visit_tile(work, by, first, error));
    return DIPOL_OK;
}

dipol_status visit_groups(horizon_solver *self, visit_kind kind, group_task task, void *context,
                          dipol_error *error)
{
    enum { ITEMS_BETWEEN_POLLS = 16 };
    visit work = {self, kind, kind == VISIT_ALL || kind == VISIT_STALE ? TILE : DIPOL_BLOCK, task,
                  context};
    const size_t items = (self->steps.count + work.steps_per_item - 1) / work.steps_per_item;
    const size_t round = ITEMS_BETWEEN_POLLS * (size_t)self->threads;
    for (size_t first = 0; first < items; first += round) {
        TRY(parallel_for(kind == VISIT_IN_ORDER ? 1 : self->threads, first,
                         MIN(items, first + round), visit_item, &work, error));
        if (self->watch.poll)
            TRY(self->watch.poll(self->watch.context, self->done, error));
    }
    return DIPOL_OK;
}

static dipol_status open_set(const step_group *group, visitor *by, size_t lane, dipol_error *error)
{
    solver *own = &by->solver;
    answer *a = own->answers + lane;
    own->adding.count = 0;
    for (size_t i = 0; i < group->rows.count; i++)
        if (lane_in(group->rows.items[i].lanes, lane) &&
            !LIST_APPEND(own->adding, group->rows.items[i].id))
            return FAIL_MEMORY(error);
    working_set_reset(&a->set, false);
    a->set.version = ++own->versions;
    a->has_kept_data = false;
    TRY(working_set_add_rows(&a->set, &own->view, lane, own->adding.items, own->adding.count,
                             error));
    for (size_t i = 0, slot = 0; i < group->rows.count; i++) {
        const wanted_row *row = group->rows.items + i;
        const bool present =
            lane_in(row->lanes, lane) && slot < a->set.count && a->set.rows[slot]->id == row->id;
        by->slots.items[i * GROUP + lane] = present ? (int32_t)slot++ : -1;
    }
    return working_set_add_columns(&a->set, &own->view, lane, group->extras.items,
                                   group->extras.count, error);
}

dipol_status open_sets(horizon_solver *self, visitor *by, size_t g, dipol_error *error)
{
    solver *own = &by->solver;
    TRY(solver_turn_to(own, g * GROUP % TILE, error));
    own->view.careful = self->is_careful ? (1U << GROUP) - 1 : 0;
    if (self->is_careful && own->view.own_matrix)
        TRY(self->problem->kind->load_matrices(&own->view, own->view.own_matrix, error));
    if (!LIST_RESERVE(by->slots, self->groups[g].rows.count * GROUP))
        return FAIL_MEMORY(error);
    for (size_t lane = 0; lane < own->count; lane++)
        TRY(open_set(self->groups + g, by, lane, error));
    return DIPOL_OK;
}

/* In $. */
static double price_of_row(const horizon_solver *self, const stage *one, size_t row, size_t lane)
{
    return self->mean_weight *
           (self->reads_kept_y ? one->kept_y[row].at[lane] : one->system.y[row * GROUP + lane]);
}

/* The stages hold a limit that grows only as a row. On the way they may break it by much. */
static double within_plan(const horizon_solver *self, double x, double lower, double upper)
{
    if (!self->reads_kept_y)
        return x;
    return x - lower <= self->snap ? lower : upper - x <= self->snap ? upper : x;
}

dipol_status open_claims(horizon_solver *self, visitor *by, size_t g, dipol_error *error)
{
    const stage *one = self->method.stages + g;
    solver *own = &by->solver;
    TRY(open_sets(self, by, g, error));
    for (size_t lane = 0; lane < own->count; lane++) {
        working_set *set = &own->answers[lane].set;
        memset(set->x + set->first_extra, 0, set->extra_count * sizeof *set->x);
        for (size_t j = 0; j < one->all_columns; j++) {
            const column_id id = one->column_ids[j];
            const int32_t place = family_of(id) == 0       ? (int32_t)id
                                  : family_of(id) < LEVELS ? working_set_place(set, id)
                                                           : -1;
            if (place >= 0)
                set->x[place] = stage_value(one, j, lane, self->snap);
        }
        for (size_t i = 0; self->planned && i < self->problem->capacities.column_count; i++) {
            const int32_t j = self->problem->capacities.columns[i];
            set->x[j] = within_plan(self, set->x[j], set->field[FIELD_LOWER][j],
                                    set->field[FIELD_UPPER][j]);
        }
        for (size_t i = 0; i < one->system.own_rows; i++)
            if (lane_in(one->rows[i].lanes, lane) && one->rows[i].id < FIRST_PLAN_ROW)
                set->y[by->slots.items[one->rows[i].id * GROUP + lane]] =
                    price_of_row(self, one, i, lane) / price_hours(self, g * GROUP + lane);
        set->claim = has_costs(self, g * GROUP + lane) ? DIPOL_OPTIMAL : DIPOL_INFEASIBLE;
        own->view.points[lane] = point_of(set);
    }
    return DIPOL_OK;
}

static void read_link_prices(horizon_solver *self, size_t g, size_t lane)
{
    const stage *one = self->method.stages + g;
    const size_t stores = self->links->store_count, ramps = self->links->ramp_count,
                 t = g * GROUP + lane;
    for (size_t r = 0; r < ramps; r++)
        self->claim.ramp_price[t * ramps + r] = 0;
    for (size_t i = one->system.own_rows; i < one->system.rows; i++) {
        const size_t link = one->rows[i].id;
        const double price = price_of_row(self, one, i, lane);
        if (one->system.holds[i * GROUP + lane] == 0)
            continue;
        if (link < stores)
            self->claim.store_price[t * stores + link] = price;
        else if (link < stores + ramps)
            self->claim.ramp_price[t * ramps + link - stores] = price;
        else
            self->claim.budget_price[link - stores - ramps] =
                price / budget_unit(self, self->links->budgets + (link - stores - ramps));
    }
}

static dipol_status read_group(void *context, int thread, size_t g, dipol_error *error)
{
    horizon_solver *self = context;
    visitor *by = self->visitors + thread;
    const stage *one = self->method.stages + g;
    const size_t stores = self->links->store_count, ramps = self->links->ramp_count;
    const size_t count = lanes_of_group(self, g);
    TRY(enlist(self, by, error));
    for (size_t j = 0; j < one->all_columns; j++) {
        const size_t family = family_of(one->column_ids[j]), index = index_of(one->column_ids[j]);
        double *of_stores = family == LEVELS ? self->claim.level : self->claim.spilled;
        for (size_t lane = 0; lane < count && family == 0 && ramps > 0; lane++)
            by->outputs[index].at[lane] = stage_value(one, j, lane, self->snap);
        for (size_t lane = 0; lane < count && (family == LEVELS || family == SPILLS); lane++)
            of_stores[(g * GROUP + lane) * stores + index] = stage_value(one, j, lane, self->snap);
    }
    for (size_t lane = 0; lane < count; lane++) {
        read_link_prices(self, g, lane);
        for (size_t s = 0, t = g * GROUP + lane; s < stores && self->planned; s++) {
            const store_terms terms = store_in_step(self->links, &self->steps, s, t);
            double *level = self->claim.level + t * stores + s;
            *level = within_plan(self, *level, terms.lowest, terms.highest);
        }
        for (size_t r = 0; r < ramps; r++) {
            const output_columns of = self->links->ramps[r].output;
            double sum = 0;
            for (int32_t j = of.first; j < of.first + of.count; j++)
                sum += by->outputs[j].at[lane];
            self->claim.output[(g * GROUP + lane) * ramps + r] = sum;
        }
    }
    return DIPOL_OK;
}

dipol_status read_link_claim(horizon_solver *self, dipol_error *error)
{
    return parallel_for(self->threads, 0, self->group_count, read_group, self, error);
}

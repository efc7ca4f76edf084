#include "solve/solver.h"

#include "base/invariant.h"
#include "program/sparse.h"

#include <math.h>
#include <string.h>

/* A box reaches at least this far, and this many times the size of the problem as written. */
#define LEAST_BOX 1e6
#define BOX_PER_SIZE 4
/* A round adds this many rows or columns, and half as many again as the set has: many others will
 * be satisfied once these are. */
enum { FIRST_ADDED = 16 };
/* A lane with its own matrix starts with every kept row if they have at most this many entries. */
enum { FEW_ENTRIES = 1 << 14 };

static void transpose_matrix(const dipol_problem *problem, arena *memory, sparse *out)
{
    sparse numbered = problem->rows.matrix;
    numbered.tag = NEW(memory, int32_t, sparse_entries(&numbered));
    if (memory->failed)
        return;
    for (size_t e = 0; e < sparse_entries(&numbered); e++)
        numbered.tag[e] = (int32_t)e;
    *out = sparse_transpose(memory, &numbered, problem->columns.count);
}

void solver_share_columns(solver *self, arena *memory)
{
    const working_set *first = &self->answers->set;
    if (!problem_has_fixed_columns(first->problem) || !working_set_is_dense(first) ||
        first->capacity.extras > 0)
        return;
    const size_t n = first->first_extra;
    working_set shared = {.box_lower = COPY(memory, double, first->box_lower, n),
                          .box_upper = COPY(memory, double, first->box_upper, n)};
    for (int f = 0; f < FIELDS; f++)
        shared.field[f] = first->field[f] ? COPY(memory, double, first->field[f], n) : NULL;
    for (answer *a = self->answers; a < self->answers + GROUP && !memory->failed; a++) {
        memcpy(a->set.field, shared.field, sizeof shared.field);
        a->set.box_lower = shared.box_lower;
        a->set.box_upper = shared.box_upper;
    }
}

dipol_status solver_create(const row_set *kept, solver_settings settings, arena *memory,
                           solver *out, dipol_error *error)
{
    const dipol_problem *problem = kept->problem;
    *out = (solver){.settings = settings, .versions = KEPT_VERSION, .count = GROUP};
    tile_create(kept, memory, &out->scenarios);
    view_open(problem, settings.shared, &kept->store, memory, &out->view);
    differentiator_create(problem, memory, &out->gradients);
    if (problem->rows.is_explicit)
        transpose_matrix(problem, memory, &out->by_column);
    for (answer *a = out->answers; a < out->answers + GROUP && offers_activities(kept); a++)
        a->kept = (kept_activities){.value = NEW(memory, double, kept->count),
                                    .error = NEW(memory, double, kept->count)};
    if (memory->failed || (problem_is_quadratic(problem) && !(out->quadratic = quadratic_create())))
        return FAIL_MEMORY(error);
    tile_load_nominal(&out->scenarios);
    out->widest = MAX(LEAST_BOX, BOX_PER_SIZE * out->scenarios.size[0]);
    TRY(working_set_create(kept, &out->by_column, &out->carried, error));
    for (size_t lane = 0; lane < GROUP; lane++)
        TRY(working_set_create(kept, &out->by_column, &out->answers[lane].set, error));
    load_listed_columns(out, (1U << GROUP) - 1, true);
    /* No flow is likely to be larger than all that is supplied and drawn. */
    out->slack_box = 1 + out->scenarios.size[0] + out->answers->set.extent_sum;
    return DIPOL_OK;
}

void solver_release(solver *self)
{
    if (self->outside_state)
        self->settings.outside->release(self->outside_state);
    for (size_t lane = 0; lane < GROUP; lane++) {
        working_set_release(&self->answers[lane].set);
        free(self->answers[lane].inverse.entries.items);
        free(self->violated[lane].items);
        free(self->entering[lane].items);
    }
    working_set_release(&self->carried);
    view_close(&self->view);
    simplex_release(&self->simplex);
    quadratic_free(self->quadratic);
    bump_free(&self->dense);
    singletons_release(&self->singletons);
    last_resort_free(self->form.resort);
    arena_free(&self->form.memory);
    checker_release(&self->checker);
    free(self->last.rows.items);
    free(self->last.columns.items);
    free(self->last.y.items);
    free(self->adding.items);
}

void solver_forget(solver *self)
{
    simplex_forget(&self->simplex);
    self->last.vertex.size = 0;
    working_set_reset(&self->carried, true);
    for (answer *a = self->answers; a < self->answers + GROUP; a++)
        working_set_reset(&a->set, a->set.has_kept);
    view_trim(&self->view);
}

point point_of(const working_set *set)
{
    return (point){set->x, set->extra_count, set->extra, set->x + set->first_extra};
}

static int most_urgent_first(const void *left, const void *right)
{
    const ranked_id *a = left, *b = right;
    if (a->by != b->by)
        return a->by < b->by ? 1 : -1;
    return (a->id > b->id) - (a->id < b->id);
}

void rank_by_urgency(ranked_list *candidates)
{
    if (candidates->count > 1)
        qsort(candidates->items, candidates->count, sizeof(ranked_id), most_urgent_first);
}

/* Sets self->adding to at most `most` of the candidates. */
static bool choose(solver *self, const working_set *set, ranked_list *candidates,
                   int32_t (*find)(const working_set *, uint64_t), size_t most)
{
    if (candidates->count > most)
        rank_by_urgency(candidates);
    self->adding.count = 0;
    for (size_t i = 0; i < candidates->count && self->adding.count < most; i++)
        if (find(set, candidates->items[i].id) < 0 &&
            !LIST_APPEND(self->adding, candidates->items[i].id))
            return false;
    return true;
}

dipol_status extend(solver *self, size_t lane, bool *extended, dipol_error *error)
{
    answer *a = self->answers + lane;
    working_set *set = &a->set, *target = a->follows_carried ? &self->carried : set;
    const size_t before = target->count + target->extra_count;
    const size_t rows = working_set_is_dense(set) ? FIRST_ADDED + set->count / 2 : SIZE_MAX;
    if (!choose(self, set, self->violated + lane, working_set_slot, rows))
        return FAIL_MEMORY(error);
    size_t chosen = self->adding.count;
    TRY(working_set_add_rows(target, &self->view, lane, self->adding.items, chosen, error));
    if (!choose(self, set, self->entering + lane, working_set_place,
                FIRST_ADDED + set->priced_count / 2))
        return FAIL_MEMORY(error);
    chosen += self->adding.count;
    TRY(working_set_add_columns(target, &self->view, lane, self->adding.items, self->adding.count,
                                error));
    const bool grown = target->count + target->extra_count > before;
    if (grown)
        target->version = ++self->versions;
    *extended = grown || (a->follows_carried && chosen > 0 && set->version != target->version);
    return DIPOL_OK;
}

static bool list_own_rows(solver *self, size_t lane, const start *from)
{
    const working_set *usual = &self->carried;
    const id_list *required = self->view.required + lane;
    const bool few = usual->count * usual->problem->columns.count <= FEW_ENTRIES;
    bool appended = true;
    self->adding.count = 0;
    for (size_t slot = 0; slot < usual->count && appended; slot++) {
        const row_id row = usual->rows[slot]->id;
        const bool predicted = from->y && slot < usual->kept->count && from->y[slot * TILE] != 0;
        const bool left_out = !from->y && usual->rows[slot]->is_singleton; /* of any vertex */
        if (few || predicted || left_out || row_family_of(usual->problem, row)->holds_always)
            appended = LIST_APPEND(self->adding, row);
    }
    for (size_t i = 0; i < required->count && appended; i++)
        appended = LIST_APPEND(self->adding, required->items[i]);
    for (size_t i = 0; from->vertex && i < from->vertex->size && appended; i++)
        appended = LIST_APPEND(self->adding, from->vertex->rows[i]);
    return appended;
}

dipol_status write_own_rows(solver *self, size_t lane, const start *from, dipol_error *error)
{
    answer *a = self->answers + lane;
    const id_list *suggested = self->view.suggested + lane;
    if (!list_own_rows(self, lane, from))
        return FAIL_MEMORY(error);
    working_set_reset(&a->set, false);
    a->set.version = ++self->versions;
    a->has_kept_data = false;
    TRY(working_set_add_rows(&a->set, &self->view, lane, self->adding.items, self->adding.count,
                             error));
    return working_set_add_columns(&a->set, &self->view, lane, suggested->items, suggested->count,
                                   error);
}

dipol_status solver_turn_to(solver *self, size_t first, dipol_error *error)
{
    INVARIANT(first % GROUP == 0 && first < self->scenarios.scenarios.count);
    const tile *scenarios = &self->scenarios;
    self->first = first;
    self->count = MIN(GROUP, scenarios->scenarios.count - first);
    unsigned pending = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        answer *a = self->answers + lane;
        a->outcome = scenarios->crossed[first + lane] ? DIPOL_INFEASIBLE : DIPOL_FAILED;
        a->pending = lane < self->count && a->outcome == DIPOL_FAILED;
        a->follows_carried = !lane_in(scenarios->own_matrix >> first, lane);
        a->stage = BY_OWN_METHOD;
        a->begun = a->needed_highs = a->had_leeway = a->kept.are_known = false;
        a->pivots = 0;
        a->y_error = a->ray_size = 0;
        a->set.claim = DIPOL_FAILED;
        self->view.points[lane] = (point){0};
        self->violated[lane].count = self->entering[lane].count = 0;
        pending |= (unsigned)a->pending << lane;
    }
    load_listed_columns(self, pending, false);
    const scenario_group group = rows_group(&scenarios->scenarios, first);
    return view_load(&self->view, &group, pending & scenarios->own_matrix >> first, error);
}

dipol_status solver_solve(solver *self, size_t first, const start *starts, dipol_error *error)
{
    TRY(solver_turn_to(self, first, error));
    for (size_t lane = 0; lane < GROUP && starts; lane++)
        self->answers[lane].follows_carried = false;
    if (working_set_is_dense(&self->carried))
        return solve_computed_rows(self, starts, error);
    for (size_t lane = 0; lane < self->count; lane++)
        if (self->answers[lane].pending)
            TRY(solve_explicit_rows(self, lane, starts ? starts + lane : NULL, error));
    return DIPOL_OK;
}

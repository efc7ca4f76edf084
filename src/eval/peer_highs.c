#include "eval/peer_highs.h"

#include "base/highs.h"
#include "base/threads.h"

#include <math.h>
#include <string.h>

/* A smaller entry of a computed row is noise. */
#define NOISE_IN_A_ROW 1e-10

/* The first, dual simplex with Devex and no scaling, is up to 40% faster on grids than HiGHS's
 * defaults. It leaves a few scenarios at the edge of feasibility undecided, and neither the
 * interior point method nor primal simplex decides all of those alone. */
static const struct {
    const char *solver;
    HighsInt strategy, scaling, weights;
} settings_tried[] = {
    {"choose", STRATEGY_DUAL, SCALING_OFF, WEIGHTS_DEVEX},
    {"choose", STRATEGY_DUAL, SCALING_DEFAULT, WEIGHTS_DEFAULT},
    {"ipm", STRATEGY_DUAL, SCALING_DEFAULT, WEIGHTS_DEFAULT},
    {"simplex", STRATEGY_PRIMAL, SCALING_DEFAULT, WEIGHTS_DEFAULT},
};

typedef struct peer {
    void *highs;
    const working_set *set; /* the one that it serves, unless it has the common matrix */
    bool is_current;        /* its model is a leading part of the set that it last solved */
    size_t rows, columns;   /* of its model */
    id_list row_ids;        /* [rows] */
    LIST_OF(double) lower, upper, dense, values;
    LIST_OF(HighsInt) starts, index, old_basis, basis;
} peer;

/* One instance has the common matrix. Scenarios with matrices of their own go through their rounds
 * side by side, so each lane has one too, which goes on where its last round ended. */
typedef struct peer_group {
    peer common, lanes[GROUP];
} peer_group;

static void release_peer(peer *self)
{
    if (self->highs)
        Highs_destroy(self->highs);
    free(self->row_ids.items);
    free(self->lower.items);
    free(self->upper.items);
    free(self->dense.items);
    free(self->values.items);
    free(self->starts.items);
    free(self->index.items);
    free(self->old_basis.items);
    free(self->basis.items);
}

static void release(void *state)
{
    peer_group *group = state;
    release_peer(&group->common);
    for (size_t lane = 0; lane < GROUP; lane++)
        release_peer(group->lanes + lane);
    free(group);
}

static void use_settings(void *highs, size_t choice)
{
    Highs_setStringOptionValue(highs, "solver", settings_tried[choice].solver);
    Highs_setIntOptionValue(highs, "simplex_strategy", settings_tried[choice].strategy);
    Highs_setIntOptionValue(highs, "simplex_scale_strategy", settings_tried[choice].scaling);
    Highs_setIntOptionValue(highs, "simplex_dual_edge_weight_strategy",
                            settings_tried[choice].weights);
}

static size_t usual_settings(bool dense)
{
    return dense ? 0 : 1;
}

void *tuned_highs_create(bool dense)
{
    void *highs = highs_create();
    Highs_setStringOptionValue(highs, "presolve", "off");
    use_settings(highs, usual_settings(dense));
    return highs;
}

static peer *peer_for(peer_group *group, const working_set *set)
{
    peer *self = set->has_kept ? &group->common : group->lanes;
    while (!set->has_kept && self->set && self->set != set)
        self++;
    self->set = set;
    if (!self->highs)
        self->highs = tuned_highs_create(working_set_is_dense(set));
    return self;
}

/* Appends a row or a column from its dense entries. */
static bool append_vector(peer *self, const double *entries, size_t count, double noise)
{
    if (!LIST_APPEND(self->starts, (HighsInt)self->values.count) ||
        !LIST_RESERVE(self->values, self->values.count + count) ||
        !LIST_RESERVE(self->index, self->values.count + count))
        return false;
    for (size_t i = 0; i < count; i++) {
        self->index.items[self->values.count] = (HighsInt)i;
        self->values.items[self->values.count] = entries[i];
        self->values.count += fabs(entries[i]) > noise;
    }
    return true;
}

static bool append_row(peer *self, const working_set *set, size_t slot)
{
    if (working_set_is_dense(set)) {
        working_set_combine(set, NULL, &(int32_t){(int32_t)slot}, &(double){1}, 1,
                            self->dense.items);
        return append_vector(self, self->dense.items, self->columns, NOISE_IN_A_ROW);
    }
    const sparse *a = &set->problem->rows.matrix;
    const int32_t first = a->start[set->rows[slot]->id], end = a->start[set->rows[slot]->id + 1];
    const size_t used = self->values.count, count = (size_t)(end - first);
    if (!append_vector(self, set->entries + first, count, -1))
        return false;
    for (size_t e = 0; e < count; e++)
        self->index.items[used + e] = a->index[(size_t)first + e];
    return true;
}

/* Gives HiGHS the columns and then the rows that it lacks. */
static bool add_to_model(peer *self, const working_set *set)
{
    const size_t first = self->columns, n = working_set_columns(set);
    bool appended = LIST_RESERVE(self->values, 1) && LIST_RESERVE(self->index, 1);
    self->starts.count = self->values.count = 0;
    for (size_t j = first; j < n && appended; j++)
        appended =
            append_vector(self, self->rows ? working_set_column(set, j, self->dense.items) : NULL,
                          self->rows, NOISE_IN_A_ROW);
    if (appended && n > first)
        Highs_addCols(self->highs, (HighsInt)(n - first), set->field[FIELD_COST] + first,
                      set->field[FIELD_LOWER] + first, set->field[FIELD_UPPER] + first,
                      (HighsInt)self->values.count, self->starts.items, self->index.items,
                      self->values.items);
    self->columns = n;
    self->starts.count = self->values.count = 0;
    for (size_t slot = self->rows; slot < set->count && appended; slot++)
        appended = append_row(self, set, slot);
    if (appended && set->count > self->rows)
        Highs_addRows(self->highs, (HighsInt)(set->count - self->rows),
                      self->lower.items + self->rows, self->upper.items + self->rows,
                      (HighsInt)self->values.count, self->starts.items, self->index.items,
                      self->values.items);
    self->rows = set->count;
    return appended;
}

static bool pass_curvature(peer *self, const working_set *set)
{
    const double *curvature = set->field[FIELD_CURVATURE];
    self->starts.count = self->values.count = 0;
    for (size_t j = 0; j < self->columns; j++) {
        if (!append_vector(self, curvature + j, 1, 0))
            return false;
        if (curvature[j] > 0)
            self->index.items[self->values.count - 1] = (HighsInt)j;
    }
    Highs_passHessian(self->highs, (HighsInt)self->columns, (HighsInt)self->values.count,
                      kHighsHessianFormatTriangular, self->starts.items, self->index.items,
                      self->values.items);
    return true;
}

static void change_data(const peer *self, const working_set *set)
{
    const bool *varies = set->problem->map.varies;
    const sparse *a = &set->problem->rows.matrix;
    const HighsInt last = (HighsInt)self->columns - 1;
    if (self->rows > 0)
        Highs_changeRowsBoundsByRange(self->highs, 0, (HighsInt)self->rows - 1, self->lower.items,
                                      self->upper.items);
    if (varies[FIELD_COST])
        Highs_changeColsCostByRange(self->highs, 0, last, set->field[FIELD_COST]);
    if (varies[FIELD_LOWER] || varies[FIELD_UPPER] || set->priced_count > 0)
        Highs_changeColsBoundsByRange(self->highs, 0, last, set->field[FIELD_LOWER],
                                      set->field[FIELD_UPPER]);
    for (size_t slot = 0; a->tag && slot < self->rows; slot++)
        for (int32_t e = a->start[set->rows[slot]->id]; e < a->start[set->rows[slot]->id + 1]; e++)
            if (a->tag[e] >= 0)
                Highs_changeCoeff(self->highs, (HighsInt)slot, a->index[e], set->entries[e]);
}

/* Starts the model over for another matrix, from the old basis: each listed column and each row
 * that is in both keeps its place. HiGHS mends a basis that has the wrong size. */
static bool replace_model(peer *self, const working_set *set)
{
    const size_t old_rows = self->rows, old_columns = self->columns;
    const size_t columns = working_set_columns(set);
    if (!LIST_RESERVE(self->old_basis, old_columns + old_rows + 1) ||
        !LIST_RESERVE(self->basis, columns + set->count + 1))
        return false;
    HighsInt *old = self->old_basis.items, *places = self->basis.items;
    const bool had_basis = old_columns > 0 && highs_has_basis(self->highs);
    if (had_basis)
        Highs_getBasis(self->highs, old, old + old_columns);
    Highs_clearModel(self->highs);
    self->rows = self->columns = 0;
    if (!add_to_model(self, set))
        return false;
    if (!had_basis || set->field[FIELD_CURVATURE])
        return true;
    for (size_t j = 0; j < columns; j++)
        places[j] = j < set->first_extra ? old[j] : kHighsBasisStatusLower;
    for (size_t slot = 0; slot < set->count; slot++)
        places[columns + slot] = kHighsBasisStatusBasic;
    for (size_t i = 0; i < old_rows; i++) {
        const int32_t slot = working_set_slot(set, self->row_ids.items[i]);
        if (slot >= 0)
            places[columns + (size_t)slot] = old[old_columns + i];
    }
    Highs_setBasis(self->highs, places, places + columns);
    return true;
}

static bool pass_scenario(peer *self, const working_set *set)
{
    if (!LIST_RESERVE(self->lower, set->count + 1) || !LIST_RESERVE(self->upper, set->count + 1) ||
        !LIST_RESERVE(self->row_ids, set->count + 1) ||
        !LIST_RESERVE(self->dense, MAX(working_set_padded_columns(set), set->capacity.slots)))
        return false;
    for (size_t slot = 0; slot < set->count; slot++) {
        self->lower.items[slot] = set->row_lower[slot] + set->shift[slot];
        self->upper.items[slot] = set->row_upper[slot] + set->shift[slot];
    }
    /* A set has no claim yet in its scenario's first round. */
    const bool extends = self->is_current && (set->has_kept || set->claim != DIPOL_FAILED);
    const bool new_curvature = !extends || self->columns < working_set_columns(set) ||
                               set->problem->map.varies[FIELD_CURVATURE];
    if (extends && set->has_kept)
        change_data(self, set);
    if (!(extends ? add_to_model(self, set) : replace_model(self, set)))
        return false;
    for (size_t slot = 0; slot < set->count; slot++)
        self->row_ids.items[slot] = set->rows[slot]->id;
    return !set->field[FIELD_CURVATURE] || !new_curvature || pass_curvature(self, set);
}

static dipol_outcome run(void *highs, const time_limits *limits, uint64_t *pivots)
{
    const double seconds = MIN(limits->deadline - seconds_now(), limits->longest_run);
    return seconds > 0 ? highs_outcome(highs_run(highs, seconds, pivots)) : DIPOL_FAILED;
}

dipol_outcome tuned_highs_run(void *highs, bool dense, const time_limits *limits, uint64_t *pivots)
{
    dipol_outcome outcome = run(highs, limits, pivots);
    /* HiGHS has one method for quadratic costs. */
    for (size_t s = 1;
         s < COUNT_OF(settings_tried) && outcome == DIPOL_FAILED && !Highs_getHessianNumNz(highs);
         s++) {
        Highs_clearSolver(highs);
        use_settings(highs, s);
        outcome = run(highs, limits, pivots);
        use_settings(highs, usual_settings(dense));
    }
    return outcome;
}

/* A ray says which columns might make the set feasible. Where HiGHS keeps none, a row without
 * entries is to blame. */
static void find_ray(const peer *self, working_set *set)
{
    HighsInt found = 0;
    Highs_getDualRay(self->highs, &found, set->y);
    if (found)
        return;
    working_set_times(set, set->x, set->y);
    for (size_t slot = 0; slot < set->count; slot++) {
        const bool equality = self->lower.items[slot] == self->upper.items[slot];
        const double miss = self->lower.items[slot] - set->y[slot];
        set->y[slot] = equality ? (miss > 0) - (miss < 0) : 0;
    }
}

void list_priced_rows(working_set *set)
{
    set->vertex.size = 0;
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->y[slot] != 0) {
            set->vertex.rows[set->vertex.size] = set->rows[slot]->id;
            set->vertex.columns[set->vertex.size++] = 0;
        }
}

static dipol_status solve(void **state, const void *settings, working_set *set, uint64_t *pivots,
                          dipol_error *error)
{
    const time_limits *limits = settings;
    if (!*state && !(*state = calloc(1, sizeof(peer_group))))
        return FAIL_MEMORY(error);
    peer *self = peer_for(*state, set);
    const bool in_time = seconds_now() < limits->deadline;
    if (in_time && !pass_scenario(self, set))
        return FAIL_MEMORY(error);
    const bool accepted = in_time && (size_t)Highs_getNumRow(self->highs) == self->rows &&
                          (size_t)Highs_getNumCol(self->highs) == self->columns;
    set->claim = accepted ? tuned_highs_run(self->highs, working_set_is_dense(set), limits, pivots)
                          : DIPOL_FAILED;
    self->is_current = set->claim != DIPOL_FAILED;
    memset(set->x, 0, working_set_columns(set) * sizeof *set->x);
    memset(set->y, 0, set->count * sizeof *set->y);
    if (set->claim == DIPOL_OPTIMAL)
        Highs_getSolution(self->highs, set->x, NULL, NULL, set->y);
    if (set->claim == DIPOL_INFEASIBLE && problem_prices_columns(set->problem))
        find_ray(self, set);
    list_priced_rows(set);
    return DIPOL_OK;
}

outside_method tuned_highs(const time_limits *limits)
{
    return (outside_method){solve, release, limits};
}

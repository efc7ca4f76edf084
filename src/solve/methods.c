/* Hands a working set to the method that suits it, from the best start at hand. */
#include "solve/solver.h"

#include <math.h>
#include <string.h>

/* The quadratic method may miss a row by this share of the tolerance. */
#define QUADRATIC_TOLERANCE 0.01

/* The row over all of the set's columns. */
static const double *whole_row(const working_set *set, size_t slot, bump *memory)
{
    if (set->extra_count == 0)
        return set->rows[slot]->values;
    double *row = TAKE(memory, double, working_set_padded_columns(set));
    if (row)
        working_set_combine(set, NULL, &(int32_t){(int32_t)slot}, &(double){1}, 1, row);
    return row;
}

static void start_prices(const solver *self, working_set *set, const start *from)
{
    const last_solution *last = &self->last;
    memset(set->y, 0, set->count * sizeof *set->y);
    for (size_t slot = 0; slot < set->count && from->y; slot++) {
        const int32_t place = working_set_kept_place(set, slot);
        set->y[slot] = place < 0 ? 0 : from->y[(size_t)place * TILE];
    }
    for (size_t i = 0; i < last->vertex.size && from->continues; i++) {
        const int32_t slot = working_set_slot(set, last->rows.items[i]);
        if (slot >= 0)
            set->y[slot] = last->y.items[i];
    }
}

/* Solves the set without its folded rows, from set->y. */
static dipol_status solve_folded(solver *self, answer *a, const double *box_lower,
                                 const double *box_upper, dipol_error *error)
{
    working_set *set = &a->set;
    const double **rows = TAKE(&self->dense, const double *, set->count);
    double *lower = TAKE(&self->dense, double, 3 * set->count);
    bool *folded = TAKE(&self->dense, bool, set->count);
    if (!rows || !lower || !folded)
        return FAIL_MEMORY(error);
    double *upper = lower + set->count, *y = upper + set->count;
    memset(folded, 0, set->count * sizeof *folded);
    for (size_t i = 0; i < self->singletons.rows.count; i++)
        folded[self->singletons.rows.items[i].slot] = self->singletons.rows.items[i].folded;
    size_t count = 0;
    for (size_t slot = 0; slot < set->count; slot++) {
        if (folded[slot])
            continue;
        if (!(rows[count] = whole_row(set, slot, &self->dense)))
            return FAIL_MEMORY(error);
        lower[count] = set->row_lower[slot] + set->shift[slot];
        upper[count] = set->row_upper[slot] + set->shift[slot];
        y[count++] = set->y[slot];
    }
    const dense_program program = {.rows = count,
                                   .columns = set->extra_count ? working_set_columns(set)
                                                               : set->problem->columns.count,
                                   .row = rows,
                                   .row_lower = lower,
                                   .row_upper = upper,
                                   .cost = set->field[FIELD_COST],
                                   .curvature = set->field[FIELD_CURVATURE],
                                   .lower = box_lower,
                                   .upper = box_upper,
                                   .tolerance = QUADRATIC_TOLERANCE * set->problem->tolerance,
                                   .kernels = set->problem->kernels};
    TRY(quadratic_solve(self->quadratic, &program, y, set->x, &set->claim, &a->pivots, error));
    for (size_t slot = 0, i = 0; slot < set->count; slot++)
        set->y[slot] = folded[slot] ? 0 : y[i++];
    return DIPOL_OK;
}

/* It starts from set->y. Its vertex lists the rows that have a price, and no columns. */
static dipol_status solve_quadratic(solver *self, answer *a, dipol_error *error)
{
    working_set *set = &a->set;
    const size_t columns = working_set_padded_columns(set);
    bump_reset(&self->dense);
    double *lower = TAKE(&self->dense, double, 2 * columns);
    if (!lower || !singletons_find(&self->singletons, set))
        return FAIL_MEMORY(error);
    double *upper = memcpy(lower + columns, set->box_upper, columns * sizeof *upper);
    memcpy(lower, set->box_lower, columns * sizeof *lower);
    do {
        singletons_fold(&self->singletons, set, true, NULL, lower, upper);
        TRY(solve_folded(self, a, lower, upper, error));
    } while (set->claim != DIPOL_FAILED && !singletons_price(&self->singletons, set, lower, upper));
    set->vertex.size = 0;
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->y[slot] != 0) {
            set->vertex.rows[set->vertex.size] = set->rows[slot]->id;
            set->vertex.columns[set->vertex.size++] = 0;
        }
    return DIPOL_OK;
}

static bool remember_solution(solver *self, size_t lane)
{
    const working_set *set = &self->answers[lane].set;
    last_solution *last = &self->last;
    const size_t size = set->vertex.size;
    if (!LIST_RESERVE(last->rows, size + 1) || !LIST_RESERVE(last->columns, size + 1) ||
        !LIST_RESERVE(last->y, size + 1))
        return false;
    memcpy(last->rows.items, set->vertex.rows, size * sizeof(row_id));
    memcpy(last->columns.items, set->vertex.columns, size * sizeof(column_id));
    for (size_t slot = 0, i = 0; slot < set->count && self->quadratic; slot++)
        if (set->y[slot] != 0)
            last->y.items[i++] = set->y[slot];
    last->vertex = (basis){size, last->rows.items, last->columns.items};
    last->inverse = lane_in(self->view.own_matrix, lane) ? NULL : &self->answers[lane].inverse;
    return true;
}

static dipol_status run_own_method(solver *self, answer *a, const start *from, dipol_error *error)
{
    working_set *set = &a->set;
    if (self->quadratic) {
        /* A ray is no start, nor is what a failure left. */
        if (!a->begun || set->claim != DIPOL_OPTIMAL)
            start_prices(self, set, from);
        return solve_quadratic(self, a, error);
    }
    set->claim = DIPOL_FAILED;
    if (self->outgrown || !isfinite(set->extent_sum))
        return DIPOL_OK;
    bool fits = true;
    TRY(simplex_solve(&self->simplex, set, from, &a->pivots, &fits, error));
    self->outgrown = !fits && !working_set_is_dense(set);
    /* After a model's start, another round is too rare to pay for the copy of any but a large one.
     */
    const bool predicted = !a->begun && !from->continues;
    const bool saves =
        set->claim != DIPOL_FAILED && (!predicted || set->vertex.size >= LARGE_BASIS);
    a->inverse.size = 0;
    return !saves || simplex_save_inverse(&self->simplex, &a->inverse) ? DIPOL_OK
                                                                       : FAIL_MEMORY(error);
}

static dipol_status prepare_matrix(solver *self, size_t lane, const start *from, dipol_error *error)
{
    answer *a = self->answers + lane;
    working_set *set = &a->set;
    if (a->follows_carried) {
        const size_t known = a->begun ? set->count : 0;
        TRY(working_set_adopt(set, &self->carried, error));
        memset(set->y + known, 0, (set->count - known) * sizeof *set->y);
    } else if (!a->begun && lane_in(self->view.own_matrix, lane)) {
        return write_own_rows(self, lane, from, error);
    } else if (!a->begun) {
        working_set_reset(set, true);
    }
    return DIPOL_OK;
}

dipol_status attempt(solver *self, size_t lane, const start *first, dipol_error *error)
{
    answer *a = self->answers + lane;
    const bool with_care = a->stage != BY_OWN_METHOD;
    const start again = {.vertex = &a->set.vertex,
                         .inverse = with_care ? NULL : &a->inverse,
                         .with_care = with_care};
    const start previous = {.vertex = &self->last.vertex,
                            .inverse =
                                lane_in(self->view.own_matrix, lane) ? NULL : self->last.inverse,
                            .continues = true};
    const start *from = first ? first : &previous;
    if (a->begun)
        from = &again;
    else
        a->set.vertex.size = 0;
    TRY(prepare_matrix(self, lane, from, error));
    load_rows_and_extras(self, lane);
    const outside_method *outside = self->settings.outside;
    if (outside)
        TRY(outside->solve(&self->outside_state, outside->settings, &a->set, &a->pivots, error));
    else
        TRY(run_own_method(self, a, from, error));
    a->begun = true;
    self->view.points[lane] = point_of(&a->set);
    const bool usable = a->set.claim == DIPOL_OPTIMAL || !self->quadratic;
    return first || !usable || remember_solution(self, lane) ? DIPOL_OK : FAIL_MEMORY(error);
}

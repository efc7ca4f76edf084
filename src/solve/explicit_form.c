/* A working set as a program with written-out rows, for its judge and for the last resort. */
#include "solve/solver.h"

#include "program/sparse.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* The last resort may break a computed row by this share of the tolerance, which leaves the rest to
 * the check of the whole program. */
#define RESORT_TOLERANCE 0.9
/* A smaller entry of a computed row is noise. It is left out, and counted among the row's error. */
#define NOISE_IN_A_ROW 1e-14

static bool reserve(explicit_form *form, size_t rows, size_t columns, size_t entries)
{
    if (form->checker && rows <= form->rows && columns <= form->columns && entries <= form->entries)
        return true;
    arena *memory = &form->memory;
    arena_free(memory);
    form->rows = rows;
    form->columns = columns;
    form->entries = entries;
    form->matrix = sparse_allocate(memory, rows, entries, false);
    double **over_rows[] = {&form->row_lower, &form->row_upper, &form->entry_error,
                            &form->side_error, &form->claim.y};
    double **over_columns[] = {&form->upper, &form->claim.x, &form->claim.ray,
                               &form->claim.reduced_cost};
    for (size_t i = 0; i < COUNT_OF(over_rows); i++)
        *over_rows[i] = NEW(memory, double, rows);
    for (size_t i = 0; i < COUNT_OF(over_columns); i++)
        *over_columns[i] = NEW(memory, double, columns);
    form->start = (explicit_basis){0, NEW(memory, int32_t, rows), NEW(memory, int32_t, rows)};
    form->checker = explicit_checker_create(rows, columns, memory);
    form->checker = memory->failed || entries > INT32_MAX ? NULL : form->checker;
    return form->checker;
}

static void write_whole_program(solver *self, const working_set *set, size_t lane)
{
    const row_table *rows = &set->problem->rows;
    explicit_form *form = &self->form;
    form->program.matrix = rows->matrix;
    form->program.matrix.value = set->entries;
    form->program.matrix.tag = NULL;
    for (size_t i = 0; i < rows->count; i++) {
        const int32_t slot = set->slot_of[i];
        const double shift =
            slot < 0 ? view_base_shift(&self->view, lane, (int32_t)i) : set->shift[slot];
        form->row_lower[i] = rows->lower[i] + shift;
        form->row_upper[i] = rows->upper[i] + shift;
        form->claim.y[i] = slot < 0 ? 0 : set->y[slot];
    }
}

/* The shift is a'x less the measured activity, which is known far better than the shift itself.
 * `values` is scratch. */
static void write_computed_row(solver *self, const working_set *set, size_t lane, size_t slot,
                               double *values)
{
    explicit_form *form = &self->form;
    const written_row *row = set->rows[slot];
    const size_t n = working_set_columns(set);
    working_set_combine(set, NULL, &(int32_t){(int32_t)slot}, &(double){1}, 1, values);
    int32_t used = form->matrix.start[slot];
    double product = 0, size = 0, extent = 0, dropped = 0;
    for (size_t j = 0; j < n; j++) {
        const double x = (int32_t)j == set->slack_of[slot] ? 0 : set->x[j];
        product += values[j] * x;
        size += fabs(values[j] * x);
        extent += fabs(x);
        form->matrix.index[used] = (int32_t)j;
        form->matrix.value[used] = values[j];
        if (fabs(values[j]) > NOISE_IN_A_ROW)
            used++;
        else
            dropped = MAX(dropped, fabs(values[j]));
    }
    form->matrix.start[slot + 1] = used;
    double error = 0;
    const double activity =
        row_family_of(set->problem, row->id)->activity(&self->view, lane, row, &error);
    double shift = product - activity;
    error += row->error * extent + roundings(n + 4) * (size + fabs(activity));
    const double of_shift = row->shift_error * set->size + row->side_error;
    if (!(error < of_shift)) {
        shift = set->shift[slot];
        error = of_shift + roundings(FIXED_ROUNDINGS) * fabs(shift);
    }
    const double lower = set->row_lower[slot], upper = set->row_upper[slot];
    form->row_lower[slot] = lower + shift;
    form->row_upper[slot] = upper + shift;
    form->entry_error[slot] = row->error + dropped;
    const double side = MAX(isinf(lower) ? 0 : fabs(lower), isinf(upper) ? 0 : fabs(upper));
    form->side_error[slot] = error + roundings(4) * (side + fabs(shift));
    form->claim.y[slot] = set->y[slot];
}

/* No slack needs to be larger than its row can be broken by any point. That includes the columns
 * outside the set, which relieve at most the loads and the forced outputs. */
static void limit_slacks(explicit_form *form, const working_set *set)
{
    double extent = set->size;
    for (size_t j = 0; j < set->first_extra; j++)
        extent += MAX(fabs(set->field[FIELD_LOWER][j]), fabs(set->field[FIELD_UPPER][j]));
    memcpy(form->upper, set->field[FIELD_UPPER], working_set_columns(set) * sizeof *form->upper);
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->slack_of[slot] >= 0)
            form->upper[set->slack_of[slot]] = 0;
    for (size_t slot = 0; slot < set->count; slot++) {
        const double side = MIN(fabs(set->row_lower[slot]), fabs(set->row_upper[slot]));
        const double most = 3 * set->rows[slot]->largest * extent + (isinf(side) ? 0 : side) + 1;
        if (set->slack_of[slot] >= 0)
            form->upper[set->slack_of[slot]] = MAX(form->upper[set->slack_of[slot]], most);
    }
}

dipol_status write_explicit_form(solver *self, size_t lane, dipol_error *error)
{
    working_set *set = &self->answers[lane].set;
    explicit_form *form = &self->form;
    const bool dense = working_set_is_dense(set);
    const size_t m = dense ? set->count : set->problem->rows.count;
    const size_t n = dense ? working_set_columns(set) : set->problem->columns.count;
    if (!reserve(form, m, n, dense ? m * n + 1 : 0))
        return FAIL_MEMORY(error);
    form->program = (explicit_program){.rows = m,
                                       .columns = n,
                                       .matrix = form->matrix,
                                       .cost = set->field[FIELD_COST],
                                       .curvature = set->field[FIELD_CURVATURE],
                                       .lower = set->field[FIELD_LOWER],
                                       .upper = set->field[FIELD_UPPER],
                                       .row_lower = form->row_lower,
                                       .row_upper = form->row_upper,
                                       .offset = set->offset};
    form->claim.outcome = set->claim;
    memcpy(form->claim.x, set->x, n * sizeof *set->x);
    if (!dense) {
        write_whole_program(self, set, lane);
        return DIPOL_OK;
    }
    for (size_t slot = 0; slot < set->count; slot++)
        write_computed_row(self, set, lane, slot, set->slope);
    limit_slacks(form, set);
    form->program.matrix.rows = m;
    form->program.upper = form->upper;
    form->program.entry_error = form->entry_error;
    form->program.side_error = form->side_error;
    form->program.absolute_tolerance = RESORT_TOLERANCE * set->problem->tolerance;
    return DIPOL_OK;
}

dipol_status run_last_resort(solver *self, size_t lane, dipol_error *error)
{
    answer *a = self->answers + lane;
    working_set *set = &a->set;
    explicit_form *form = &self->form;
    const bool dense = working_set_is_dense(set), same_structure = form->resort && !dense;
    if (!form->resort)
        TRY(last_resort_create(&form->resort, error));
    explicit_basis *from = &form->start;
    from->count = 0;
    for (size_t i = 0; i < set->vertex.size && !self->quadratic; i++) {
        const row_id row = set->vertex.rows[i];
        from->rows[from->count] = dense ? working_set_slot(set, row) : (int32_t)row;
        from->columns[from->count] = working_set_place(set, set->vertex.columns[i]);
        from->count += from->rows[from->count] >= 0 && from->columns[from->count] >= 0;
    }
    a->needed_highs = true;
    set->vertex.size = 0;
    return last_resort_solve(form->resort, &form->program, same_structure,
                             from->count ? from : NULL, self->settings.gap, &form->claim,
                             &a->pivots, error);
}

/* Explicit rows outside the set may have a price too. */
static dipol_status add_priced_rows(solver *self, size_t lane, dipol_error *error)
{
    working_set *set = &self->answers[lane].set;
    const size_t before = set->count;
    self->adding.count = 0;
    for (row_id row = 0; row < set->problem->rows.count && before < set->problem->rows.count; row++)
        if (self->form.claim.y[row] != 0 && set->slot_of[row] < 0 &&
            !LIST_APPEND(self->adding, row))
            return FAIL_MEMORY(error);
    TRY(working_set_add_rows(set, &self->view, lane, self->adding.items, self->adding.count,
                             error));
    if (set->count > before) {
        set->version = ++self->versions;
        load_rows_and_extras(self, lane);
    }
    return DIPOL_OK;
}

dipol_status take_explicit_claim(solver *self, size_t lane, dipol_error *error)
{
    answer *a = self->answers + lane;
    working_set *set = &a->set;
    const explicit_claim *claim = &self->form.claim;
    const bool dense = working_set_is_dense(set);
    const size_t n = self->form.program.columns;
    set->claim = claim->outcome;
    if (set->claim == DIPOL_FAILED)
        return DIPOL_OK;
    if (!dense)
        TRY(add_priced_rows(self, lane, error));
    memcpy(set->x, claim->x, n * sizeof *set->x);
    memcpy(set->slope, claim->reduced_cost, n * sizeof *set->slope);
    for (size_t slot = 0; slot < set->count; slot++)
        set->y[slot] = claim->y[dense ? slot : set->rows[slot]->id];
    a->proof = (verdict){claim->objective, claim->bound};
    a->had_leeway = claim->had_leeway;
    a->y_error = set->claim == DIPOL_OPTIMAL ? claim->y_error : 0;
    self->view.points[lane] = point_of(set);
    return DIPOL_OK;
}

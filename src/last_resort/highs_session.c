#include "last_resort/highs_session.h"

#include "base/highs.h"

#include <math.h>
#include <string.h>

_Static_assert(sizeof(HighsInt) == sizeof(int32_t), "HiGHS must have 32-bit indices");

/* The limits of one run. */
enum { MOST_SECONDS = 600, MOST_IPM_STEPS = 300 };
/* They also make up for the tiny entries that HiGHS drops. */
enum { REFINEMENTS = 3 };

typedef struct held_program {
    size_t rows, columns, entries;
    size_t row_room, entry_room;
    double *cost, *lower, *upper;  /* [columns] */
    double *row_lower, *row_upper; /* [row_room] */
    double *values;                /* [entry_room] */

    HighsInt *status;        /* [columns + row_room] */
    uint8_t *places;         /* [columns + row_room] */
    HighsInt *basic;         /* [row_room]: a column, or -1 - a row */
    double *residual, *step; /* [row_room] */
    long double *slopes;     /* [columns] */
} held_program;

void session_release(highs_session *self)
{
    if (self->solver)
        Highs_destroy(self->solver);
    arena_free(&self->memory);
    *self = (highs_session){0};
}

void session_forget(highs_session *self)
{
    self->held = NULL;
}

static void *create_solver(void)
{
    void *solver = highs_create();
    Highs_setIntOptionValue(solver, "ipm_iteration_limit", MOST_IPM_STEPS);
    Highs_setDoubleOptionValue(solver, "large_matrix_value", INFINITY);
    return solver;
}

static size_t entries_of(const explicit_program *program)
{
    return program->rows ? (size_t)program->matrix.start[program->rows] : 0;
}

/* Makes room for the program to double, and keeps the record of an older one that it extends. */
static held_program *make_room(highs_session *self, const explicit_program *program, bool extends)
{
    const held_program *old = self->held;
    const size_t n = program->columns, rows = 2 * program->rows, entries = 2 * entries_of(program);
    if (extends && program->rows <= old->row_room && entries_of(program) <= old->entry_room)
        return self->held;
    arena memory = {0};
    held_program *held = NEW(&memory, held_program, 1);
    if (held)
        *held = (held_program){.columns = n,
                               .row_room = rows,
                               .entry_room = entries,
                               .cost = NEW(&memory, double, n),
                               .lower = NEW(&memory, double, n),
                               .upper = NEW(&memory, double, n),
                               .row_lower = NEW(&memory, double, rows),
                               .row_upper = NEW(&memory, double, rows),
                               .values = NEW(&memory, double, entries),
                               .status = NEW(&memory, HighsInt, n + rows),
                               .places = NEW(&memory, uint8_t, n + rows),
                               .basic = NEW(&memory, HighsInt, rows),
                               .residual = NEW(&memory, double, rows),
                               .step = NEW(&memory, double, rows),
                               .slopes = NEW(&memory, long double, n)};
    if (!memory.failed && extends) {
        held->rows = old->rows;
        held->entries = old->entries;
        memcpy(held->cost, old->cost, n * sizeof(double));
        memcpy(held->lower, old->lower, n * sizeof(double));
        memcpy(held->upper, old->upper, n * sizeof(double));
        memcpy(held->row_lower, old->row_lower, old->rows * sizeof(double));
        memcpy(held->row_upper, old->row_upper, old->rows * sizeof(double));
        memcpy(held->values, old->values, old->entries * sizeof(double));
    }
    arena_free(&self->memory);
    self->memory = memory;
    return memory.failed ? NULL : held;
}

/* Copies the numbers, and returns whether any was new. */
static bool take(double *held, const double *given, size_t count)
{
    bool differs = false;
    for (size_t k = 0; k < count; k++) {
        differs |= held[k] != given[k];
        held[k] = given[k];
    }
    return differs;
}

static bool change_numbers(const highs_session *self, const explicit_program *program)
{
    held_program *held = self->held;
    const sparse *a = &program->matrix;
    const size_t n = held->columns, m = held->rows;
    bool refused = false;
    if (take(held->cost, program->cost, n))
        refused |= Highs_changeColsCostByRange(self->solver, 0, (HighsInt)n - 1, held->cost) ==
                   kHighsStatusError;
    if (take(held->lower, program->lower, n) + take(held->upper, program->upper, n))
        refused |= Highs_changeColsBoundsByRange(self->solver, 0, (HighsInt)n - 1, held->lower,
                                                 held->upper) == kHighsStatusError;
    if (take(held->row_lower, program->row_lower, m) + take(held->row_upper, program->row_upper, m))
        refused |= Highs_changeRowsBoundsByRange(self->solver, 0, (HighsInt)m - 1, held->row_lower,
                                                 held->row_upper) == kHighsStatusError;
    for (size_t i = 0; i < m; i++)
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (take(held->values + e, a->value + e, 1))
                refused |= Highs_changeCoeff(self->solver, (HighsInt)i, a->index[e], a->value[e]) ==
                           kHighsStatusError;
    return !refused;
}

static bool pass_columns(const highs_session *self, const explicit_program *program)
{
    held_program *held = self->held;
    held->rows = held->entries = 0;
    take(held->cost, program->cost, held->columns);
    take(held->lower, program->lower, held->columns);
    take(held->upper, program->upper, held->columns);
    Highs_clearModel(self->solver);
    return Highs_addCols(self->solver, (HighsInt)held->columns, held->cost, held->lower,
                         held->upper, 0, NULL, NULL, NULL) != kHighsStatusError;
}

/* HiGHS keeps its matrix by columns, so new rows go in all at once. */
static bool pass_new_rows(const highs_session *self, const explicit_program *program)
{
    held_program *held = self->held;
    const sparse *a = &program->matrix;
    const size_t first = held->rows, count = program->rows - first, skipped = held->entries;
    if (count == 0)
        return true;
    held->rows = program->rows;
    held->entries = entries_of(program);
    HighsInt *starts = held->basic;
    for (size_t i = 0; i < count; i++)
        starts[i] = a->start[first + i] - (HighsInt)skipped;
    take(held->row_lower + first, program->row_lower + first, count);
    take(held->row_upper + first, program->row_upper + first, count);
    take(held->values + skipped, a->value + skipped, held->entries - skipped);
    return Highs_addRows(self->solver, (HighsInt)count, held->row_lower + first,
                         held->row_upper + first, (HighsInt)(held->entries - skipped), starts,
                         a->index + skipped, a->value + skipped) != kHighsStatusError;
}

dipol_status session_load(highs_session *self, const explicit_program *program, dipol_error *error)
{
    const held_program *old = self->held;
    const bool extends =
        old && old->columns == program->columns && old->rows <= program->rows &&
        (old->rows == 0 || old->entries == (size_t)program->matrix.start[old->rows]);
    self->held = make_room(self, program, extends);
    if (!self->held)
        return FAIL_MEMORY(error);
    if (!self->solver)
        self->solver = create_solver();
    const bool accepted = extends ? change_numbers(self, program) : pass_columns(self, program);
    if (!accepted || !pass_new_rows(self, program))
        self->held = NULL;
    return DIPOL_OK;
}

/* HiGHS moves each variable that is not basic to the limit that suits it. */
void session_set_basis(highs_session *self, const explicit_basis *start)
{
    const held_program *held = self->held;
    if (!held)
        return;
    HighsInt *columns = held->status, *rows = held->status + held->columns;
    for (size_t j = 0; j < held->columns; j++)
        columns[j] = kHighsBasisStatusNonbasic;
    for (size_t i = 0; i < held->rows; i++)
        rows[i] = kHighsBasisStatusBasic;
    for (size_t k = 0; k < start->count; k++)
        if ((size_t)start->rows[k] < held->rows && (size_t)start->columns[k] < held->columns) {
            rows[start->rows[k]] = kHighsBasisStatusNonbasic;
            columns[start->columns[k]] = kHighsBasisStatusBasic;
        }
    Highs_setBasis(self->solver, columns, rows);
}

bool session_has_basis(const highs_session *self)
{
    return self->held && highs_has_basis(self->solver);
}

const uint8_t *session_places(highs_session *self)
{
    const held_program *held = self->held;
    if (!session_has_basis(self))
        return NULL;
    Highs_getBasis(self->solver, held->status, held->status + held->columns);
    for (size_t k = 0; k < held->columns + held->rows; k++) {
        held->places[k] = AT_ZERO;
        if (held->status[k] == kHighsBasisStatusLower)
            held->places[k] = AT_LOWER;
        if (held->status[k] == kHighsBasisStatusBasic)
            held->places[k] = BASIC;
        if (held->status[k] == kHighsBasisStatusUpper)
            held->places[k] = AT_UPPER;
    }
    return held->places;
}

void session_basis(highs_session *self, explicit_basis *out)
{
    const uint8_t *places = session_places(self);
    out->count = 0;
    for (size_t i = 0, j = 0; places && i < self->held->rows; i++) {
        if (places[self->held->columns + i] == BASIC)
            continue;
        while (j < self->held->columns && places[j] != BASIC)
            j++;
        if (j == self->held->columns)
            break;
        out->rows[out->count] = (int32_t)i;
        out->columns[out->count++] = (int32_t)j++;
    }
}

static void apply_settings(const highs_session *self, const highs_settings *settings)
{
    void *solver = self->solver;
    if (settings->afresh)
        Highs_clearSolver(solver);
    Highs_setStringOptionValue(solver, "solver",
                               settings->algorithm == INTERIOR_POINT ? "ipm" : "simplex");
    Highs_setIntOptionValue(solver, "simplex_strategy",
                            settings->algorithm == PRIMAL_SIMPLEX ? STRATEGY_PRIMAL
                                                                  : STRATEGY_DUAL);
    Highs_setIntOptionValue(solver, "simplex_scale_strategy",
                            settings->unscaled ? SCALING_OFF : SCALING_DEFAULT);
    Highs_setStringOptionValue(solver, "presolve", settings->presolve ? "choose" : "off");
    Highs_setDoubleOptionValue(solver, "primal_feasibility_tolerance", settings->tolerance);
    Highs_setDoubleOptionValue(solver, "dual_feasibility_tolerance", settings->tolerance);
}

void session_run(highs_session *self, const highs_settings *settings, explicit_claim *claim)
{
    const held_program *held = self->held;
    claim->outcome = self->last_outcome = DIPOL_FAILED;
    if (!held)
        return;
    apply_settings(self, settings);
    const HighsInt status = highs_run(self->solver, MOST_SECONDS, &self->pivots);
    self->out_of_time = status == kHighsModelStatusTimeLimit;
    memset(claim->x, 0, held->columns * sizeof *claim->x);
    memset(claim->y, 0, held->rows * sizeof *claim->y);
    HighsInt found = 0;
    /* "Unknown" is an optimum that misses one of HiGHS's own tolerances. */
    claim->outcome = status == kHighsModelStatusUnknown ? DIPOL_OPTIMAL : highs_outcome(status);
    if (claim->outcome == DIPOL_INFEASIBLE) {
        /* Asked for a ray that it lacks, HiGHS would start a long solve without presolve. */
        Highs_getDualRay(self->solver, &found, NULL);
        if (found)
            Highs_getDualRay(self->solver, &found, claim->y);
        Highs_getSolution(self->solver, claim->x, NULL, NULL, NULL);
    } else if (claim->outcome == DIPOL_UNBOUNDED) {
        memset(claim->ray, 0, held->columns * sizeof *claim->ray);
        Highs_getSolution(self->solver, claim->x, NULL, NULL, NULL);
        Highs_getPrimalRay(self->solver, &found, NULL);
        if (found)
            Highs_getPrimalRay(self->solver, &found, claim->ray);
    } else if (claim->outcome == DIPOL_OPTIMAL) {
        Highs_getSolution(self->solver, claim->x, NULL, NULL, claim->y);
    }
    self->last_outcome = claim->outcome;
}

/* step = the solution for `residual`, with B or B'. HiGHS drops tiny numbers, so the residual is
 * brought to size 1 first. */
static bool solve_with_basis(const highs_session *self, bool transposed)
{
    const held_program *held = self->held;
    double largest = 0;
    for (size_t i = 0; i < held->rows; i++)
        largest = MAX(largest, fabs(held->residual[i]));
    if (!isnormal(largest))
        return false;
    for (size_t i = 0; i < held->rows; i++)
        held->residual[i] /= largest;
    const HighsInt status =
        transposed
            ? Highs_getBasisTransposeSolve(self->solver, held->residual, held->step, NULL, NULL)
            : Highs_getBasisSolve(self->solver, held->residual, held->step, NULL, NULL);
    for (size_t i = 0; i < held->rows; i++)
        held->step[i] *= largest;
    return status != kHighsStatusError;
}

/* B dx = side - Ax on the active rows. */
static void refine_point(const highs_session *self, const explicit_program *program, double *x)
{
    const held_program *held = self->held;
    const sparse *a = &program->matrix;
    for (size_t i = 0; i < held->rows; i++) {
        const uint8_t place = held->places[held->columns + i];
        held->residual[i] = 0;
        if (place != AT_LOWER && place != AT_UPPER)
            continue;
        long double missing = place == AT_LOWER ? held->row_lower[i] : held->row_upper[i];
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            missing -= (long double)a->value[e] * x[a->index[e]];
        held->residual[i] = (double)missing;
    }
    if (!solve_with_basis(self, false))
        return;
    for (size_t k = 0; k < held->rows; k++)
        if (held->basic[k] >= 0)
            x[held->basic[k]] += held->step[k];
}

/* B'dy = c - A'y on the basic columns. */
static void refine_duals(const highs_session *self, const explicit_program *program, double *y)
{
    const held_program *held = self->held;
    const sparse *a = &program->matrix;
    for (size_t j = 0; j < held->columns; j++)
        held->slopes[j] = held->cost[j];
    for (size_t i = 0; i < held->rows; i++)
        for (int32_t e = a->start[i]; y[i] != 0 && e < a->start[i + 1]; e++)
            held->slopes[a->index[e]] -= (long double)a->value[e] * y[i];
    for (size_t k = 0; k < held->rows; k++)
        held->residual[k] = held->basic[k] >= 0 ? (double)held->slopes[held->basic[k]] : 0;
    if (!solve_with_basis(self, true))
        return;
    for (size_t i = 0; i < held->rows; i++)
        y[i] = held->places[held->columns + i] == BASIC ? 0 : y[i] + held->step[i];
}

void session_refine(highs_session *self, const explicit_program *program, explicit_claim *claim)
{
    if (!session_places(self))
        return;
    Highs_getSolution(self->solver, claim->x, NULL, NULL, claim->y);
    if (self->held->rows == 0 ||
        Highs_getBasicVariables(self->solver, self->held->basic) == kHighsStatusError)
        return;
    for (int round = 0; round < REFINEMENTS; round++) {
        refine_point(self, program, claim->x);
        refine_duals(self, program, claim->y);
    }
}

#include "solve/highs.h"

#include "base/highs.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SECONDS_PER_SOLVE = 600 };

struct highs {
    arena memory;
    void *solver;
    const working_set *set;
    highs_role role;
    bool has_columns;
    size_t slots;
    uint64_t resets;
    double *lower, *upper;   /* [slots] */
    double *values;          /* [columns] */
    HighsInt *index;         /* [columns + 1] */
    HighsInt *column_status; /* [columns + 1] */
    HighsInt *row_status;    /* [slots] */
};

/* The peer's settings on grids. The first, dual simplex with Devex and no scaling, is up to 40%
 * faster than HiGHS's defaults. It leaves a few scenarios at the edge of feasibility undecided, and
 * neither the interior point method nor primal simplex decides all of those alone. */
static const struct {
    const char *solver;
    HighsInt strategy, scaling, weights;
} peer_settings[] = {{"choose", 1, 0, 1}, {"ipm", 1, 2, -1}, {"simplex", 4, 2, -1}};

static bool is_tuned_peer(const highs *self)
{
    return self->role == HIGHS_PEER && self->set->dense;
}

static void use_peer_settings(const highs *self, size_t choice)
{
    void *solver = self->solver;
    Highs_setStringOptionValue(solver, "solver", peer_settings[choice].solver);
    Highs_setIntOptionValue(solver, "simplex_strategy", peer_settings[choice].strategy);
    Highs_setIntOptionValue(solver, "simplex_scale_strategy", peer_settings[choice].scaling);
    Highs_setIntOptionValue(solver, "simplex_dual_edge_weight_strategy",
                            peer_settings[choice].weights);
}

dipol_status highs_create(const working_set *set, highs_role role, highs **out, dipol_error *error)
{
    highs *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    const size_t n = set->problem->columns;
    self->set = set;
    self->role = role;
    self->lower = NEW(&self->memory, double, set->padded_rows);
    self->upper = NEW(&self->memory, double, set->padded_rows);
    self->values = NEW(&self->memory, double, n);
    self->index = NEW(&self->memory, HighsInt, n + 1);
    self->column_status = NEW(&self->memory, HighsInt, n + 1);
    self->row_status = NEW(&self->memory, HighsInt, set->padded_rows);
    if (self->memory.failed) {
        highs_free(self);
        *out = NULL;
        return FAIL_MEMORY(error);
    }
    void *solver = self->solver = Highs_create();
    Highs_setBoolOptionValue(solver, "output_flag", 0);
    Highs_setIntOptionValue(solver, "threads", 1);
    Highs_setStringOptionValue(solver, "presolve", "off");
    Highs_setDoubleOptionValue(solver, "time_limit", SECONDS_PER_SOLVE);
    Highs_setDoubleOptionValue(solver, "small_matrix_value", 1e-12);
    if (role == HIGHS_CERTIFIED) {
        Highs_setDoubleOptionValue(solver, "dual_feasibility_tolerance", 1e-9);
        Highs_setDoubleOptionValue(solver, "primal_feasibility_tolerance",
                                   set->dense ? 1e-7 : 1e-9);
        Highs_setDoubleOptionValue(solver, "qp_regularization_value", 1e-11);
    }
    if (is_tuned_peer(self))
        use_peer_settings(self, 0);
    return DIPOL_OK;
}

void highs_free(highs *self)
{
    if (!self)
        return;
    if (self->solver)
        Highs_destroy(self->solver);
    arena_free(&self->memory);
    free(self);
}

static bool pass_columns(highs *self, const instance *data)
{
    const dipol_problem *problem = self->set->problem;
    const HighsInt n = (HighsInt)problem->columns;
    HighsInt *starts = self->column_status, count = 0;
    Highs_clearModel(self->solver);
    self->slots = 0;
    if (Highs_addCols(self->solver, n, data->cost, data->lower, data->upper, 0, NULL, NULL, NULL) ==
        kHighsStatusError)
        return false;
    for (HighsInt j = 0; j < n && problem->curvature; j++) {
        starts[j] = count;
        self->index[count] = j;
        self->values[count] = problem->curvature[j];
        count += problem->curvature[j] > 0;
    }
    return count == 0 || Highs_passHessian(self->solver, n, count, kHighsHessianFormatTriangular,
                                           starts, self->index, self->values) != kHighsStatusError;
}

/* HiGHS keeps its matrix by columns, so rows go in all at once. */
static dipol_status add_rows(highs *self, const instance *data, bool *accepted, dipol_error *error)
{
    const working_set *set = self->set;
    const sparse *a = &set->problem->matrix;
    const size_t first = self->slots, count = set->count - first, n = set->problem->columns;
    const size_t most = set->dense ? count * n : (size_t)a->start[a->rows];
    arena scratch = {0};
    HighsInt *starts = NEW(&scratch, HighsInt, count), *index = NEW(&scratch, HighsInt, most);
    double *values = NEW(&scratch, double, most);
    const dipol_status status = scratch.failed || most > INT32_MAX ? FAIL_MEMORY(error) : DIPOL_OK;
    HighsInt used = 0;
    for (size_t i = 0; i < count && status == DIPOL_OK; i++) {
        const int32_t row = set->rows[first + i], begin = set->dense ? 0 : a->start[row];
        const int32_t end = set->dense ? (int32_t)n : a->start[row + 1];
        const double *entries = set->dense ? set->dense[first + i].values : data->entries;
        starts[i] = used;
        for (int32_t e = begin; e < end; e++) {
            index[used] = set->dense ? e : a->index[e];
            values[used] = entries[e];
            used += fabs(entries[e]) > (set->dense && self->role == HIGHS_PEER ? 1e-10 : 1e-12);
        }
    }
    if (status == DIPOL_OK)
        *accepted =
            Highs_addRows(self->solver, (HighsInt)count, self->lower + first, self->upper + first,
                          used, starts, index, values) != kHighsStatusError;
    self->slots = set->count;
    arena_free(&scratch);
    return status;
}

static bool change_data(highs *self, const instance *data)
{
    const working_set *set = self->set;
    const dipol_problem *problem = set->problem;
    const sparse *a = &problem->matrix;
    const HighsInt last = (HighsInt)problem->columns - 1;
    bool refused = self->slots > 0 &&
                   Highs_changeRowsBoundsByRange(self->solver, 0, (HighsInt)self->slots - 1,
                                                 self->lower, self->upper) == kHighsStatusError;
    if (problem->varies[FIELD_COST])
        refused |=
            Highs_changeColsCostByRange(self->solver, 0, last, data->cost) == kHighsStatusError;
    if (problem->varies[FIELD_LOWER] || problem->varies[FIELD_UPPER])
        refused |= Highs_changeColsBoundsByRange(self->solver, 0, last, data->lower, data->upper) ==
                   kHighsStatusError;
    for (size_t slot = 0; a->source && slot < self->slots; slot++)
        for (int32_t e = a->start[set->rows[slot]]; e < a->start[set->rows[slot] + 1]; e++)
            if (a->source[e] >= 0)
                refused |= Highs_changeCoeff(self->solver, (HighsInt)slot, a->index[e],
                                             data->entries[e]) == kHighsStatusError;
    return !refused;
}

static dipol_status pass_scenario(highs *self, const instance *data, bool *accepted,
                                  dipol_error *error)
{
    const working_set *set = self->set;
    const size_t kept = set->kept->count;
    for (size_t slot = 0; slot < set->count; slot++) {
        self->lower[slot] = set->problem->row_lower[set->rows[slot]] + data->shift[slot];
        self->upper[slot] = set->problem->row_upper[set->rows[slot]] + data->shift[slot];
    }
    if (self->has_columns && self->resets != set->resets && self->slots > kept) {
        Highs_deleteRowsByRange(self->solver, (HighsInt)kept, (HighsInt)self->slots - 1);
        self->slots = kept;
    }
    self->resets = set->resets;
    *accepted = self->has_columns ? change_data(self, data) : pass_columns(self, data);
    self->has_columns = false;
    if (*accepted && self->slots < set->count)
        TRY(add_rows(self, data, accepted, error));
    self->has_columns = *accepted;
    return DIPOL_OK;
}

/* HiGHS moves each variable that is not basic to the limit that suits it. */
static void pass_basis(highs *self, const basis *vertex)
{
    const working_set *set = self->set;
    for (size_t j = 0; j < set->problem->columns; j++)
        self->column_status[j] = kHighsBasisStatusNonbasic;
    for (size_t slot = 0; slot < set->count; slot++)
        self->row_status[slot] = kHighsBasisStatusBasic;
    for (size_t i = 0; i < vertex->size; i++)
        if (set->slot_of[vertex->rows[i]] >= 0) {
            self->row_status[set->slot_of[vertex->rows[i]]] = kHighsBasisStatusNonbasic;
            self->column_status[vertex->columns[i]] = kHighsBasisStatusBasic;
        }
    Highs_setBasis(self->solver, self->column_status, self->row_status);
}

static HighsInt run(highs *self, uint64_t *pivots)
{
    const size_t size = self->slots + self->set->problem->columns;
    const HighsInt most = (HighsInt)MIN(10000 + 100 * size, INT32_MAX);
    Highs_setIntOptionValue(self->solver, "simplex_iteration_limit", most);
    Highs_setIntOptionValue(self->solver, "qp_iteration_limit", most / 5);
    Highs_zeroAllClocks(self->solver);
    if (Highs_run(self->solver) == kHighsStatusError &&
        Highs_getModelStatus(self->solver) == kHighsModelStatusNotset) {
        /* The program has used HiGHS on this thread before, with another number of threads. */
        Highs_setIntOptionValue(self->solver, "threads", 0);
        Highs_run(self->solver);
    }
    HighsInt iterations = 0;
    Highs_getIntInfoValue(self->solver, "simplex_iteration_count", &iterations);
    *pivots += (uint64_t)MAX(iterations, 0);
    return Highs_getModelStatus(self->solver);
}

/* Where a row has no entries, or there are no rows, HiGHS sees the answer and keeps no ray. */
static void find_plain_ray(const highs *self, const instance *data, candidate *out)
{
    const working_set *set = self->set;
    if (out->claim == DIPOL_UNBOUNDED) {
        for (size_t j = 0; j < set->problem->columns; j++)
            out->ray[j] = data->cost[j] < 0 && data->upper[j] == INFINITY    ? 1
                          : data->cost[j] > 0 && data->lower[j] == -INFINITY ? -1
                                                                             : 0;
        return;
    }
    const sparse *a = &set->problem->matrix;
    for (size_t slot = 0; slot < set->count; slot++) {
        const size_t row = (size_t)set->rows[slot];
        bool empty = row < a->rows;
        for (int32_t e = empty ? a->start[row] : 0; empty && e < a->start[row + 1]; e++)
            empty = data->entries[e] == 0;
        out->y[slot] = empty ? (self->lower[slot] > 0) - (self->upper[slot] < 0) : 0;
    }
}

static void read_answer(highs *self, const instance *data, HighsInt status, candidate *out)
{
    const size_t n = self->set->problem->columns;
    out->claim = status == kHighsModelStatusOptimal      ? DIPOL_OPTIMAL
                 : status == kHighsModelStatusInfeasible ? DIPOL_INFEASIBLE
                 : status == kHighsModelStatusUnbounded  ? DIPOL_UNBOUNDED
                                                         : DIPOL_FAILED;
    out->vertex.size = 0;
    memset(out->x, 0, n * sizeof *out->x);
    if (out->claim == DIPOL_OPTIMAL || out->claim == DIPOL_UNBOUNDED)
        Highs_getSolution(self->solver, out->x, NULL, NULL, out->y);
    for (size_t j = 0; j < n; j++)
        out->x[j] = out->x[j] > data->lower[j] ? MIN(out->x[j], data->upper[j]) : data->lower[j];
    HighsInt found = 0;
    if (out->claim == DIPOL_UNBOUNDED)
        Highs_getPrimalRay(self->solver, &found, out->ray);
    else if (out->claim == DIPOL_INFEASIBLE && self->role == HIGHS_CERTIFIED)
        Highs_getDualRay(self->solver, &found, out->y);
    else
        return;
    if (!found)
        find_plain_ray(self, data, out);
}

static void try_other_settings(highs *self, const instance *data, candidate *out, uint64_t *pivots)
{
    for (size_t s = 1; s < COUNT_OF(peer_settings) && out->claim == DIPOL_FAILED; s++) {
        Highs_clearSolver(self->solver);
        use_peer_settings(self, s);
        read_answer(self, data, run(self, pivots), out);
    }
    use_peer_settings(self, 0);
}

dipol_status highs_solve(highs *self, const instance *data, const basis *vertex, bool afresh,
                         candidate *out, uint64_t *pivots, dipol_error *error)
{
    bool accepted = false;
    self->has_columns &= !afresh;
    TRY(pass_scenario(self, data, &accepted, error));
    if (accepted && vertex && vertex->size > 0 && !afresh)
        pass_basis(self, vertex);
    read_answer(self, data, accepted ? run(self, pivots) : kHighsModelStatusModelError, out);
    if (accepted && afresh && is_tuned_peer(self) && out->claim == DIPOL_FAILED)
        try_other_settings(self, data, out, pivots);
    return DIPOL_OK;
}

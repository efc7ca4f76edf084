/* Peers that take the place of our method on a working set. The right-hand sides, the search for
 * violated rows (N-1 filtering included) and the pricing of columns are ours, and are timed. */
#include "dense_solver.h"
#include "solve/collect.h"
#include "solve/parallel_solver.h"
#include "subject.h"

#include <math.h>
#include <string.h>

typedef struct dense_settings {
    const dense_solver *solver;
    size_t tuning;
} dense_settings;

/* The task leaves out the set's padding, and the columns that are fixed in every scenario. */
typedef struct dense_peer {
    const dense_solver *solver;
    void *state;
    arena memory;
    size_t set_rows, set_columns; /* what the task was laid out for */
    size_t *source;               /* [task.columns]: the set's column */
    double *fixed_activity;       /* [task.rows] */
    dense_task task;
} dense_peer;

static bool is_left_out(const working_set *set, size_t column)
{
    const dipol_problem *problem = set->problem;
    if (column >= problem->columns.count)
        return column < set->first_extra;
    return !problem->map.varies[FIELD_LOWER] && !problem->map.varies[FIELD_UPPER] &&
           set->field[FIELD_LOWER][column] == set->field[FIELD_UPPER][column];
}

static void lay_out(dense_peer *self, const working_set *set)
{
    const size_t m = set->count, most = working_set_columns(set);
    arena *memory = &self->memory;
    arena_free(memory);
    self->source = NEW(memory, size_t, most);
    self->fixed_activity = NEW(memory, double, m);
    double *row = NEW(memory, double, working_set_padded_columns(set));
    must_fit(memory);
    size_t n = 0;
    for (size_t j = 0; j < most; j++)
        if (!is_left_out(set, j))
            self->source[n++] = j;
    self->task = (dense_task){.rows = (int)m,
                              .columns = (int)n,
                              .matrix = NEW(memory, double, m *n),
                              .cost = NEW(memory, double, n),
                              .curvature = NEW(memory, double, n),
                              .lower = NEW(memory, double, n),
                              .upper = NEW(memory, double, n),
                              .row_lower = NEW(memory, double, m),
                              .row_upper = NEW(memory, double, m),
                              .x = NEW(memory, double, n),
                              .y = NEW(memory, double, m)};
    must_fit(memory);
    for (size_t i = 0; i < m; i++) {
        working_set_combine(set, NULL, &(int32_t){(int32_t)i}, &(double){1}, 1, row);
        for (size_t k = 0; k < n; k++) {
            self->task.matrix[i * n + k] = row[self->source[k]];
            row[self->source[k]] = 0;
        }
        for (size_t j = 0; j < set->problem->columns.count; j++)
            self->fixed_activity[i] += row[j] == 0 ? 0 : row[j] * set->field[FIELD_LOWER][j];
    }
    self->set_rows = m;
    self->set_columns = most;
}

static void fill_task(dense_peer *self, const working_set *set)
{
    const bool grown =
        set->count != self->set_rows || working_set_columns(set) != self->set_columns;
    const bool *varies = set->problem->map.varies;
    dense_task *task = &self->task;
    if (grown)
        lay_out(self, set);
    task->new_costs = varies[FIELD_COST];
    task->new_curvature = varies[FIELD_CURVATURE];
    task->new_limits = varies[FIELD_LOWER] || varies[FIELD_UPPER] || set->priced_count > 0;
    const bool changed = grown || task->new_costs || task->new_curvature || task->new_limits;
    for (int k = 0; k < task->columns && changed; k++) {
        const size_t j = self->source[k];
        task->cost[k] = set->field[FIELD_COST][j];
        task->lower[k] = set->field[FIELD_LOWER][j];
        task->upper[k] = set->field[FIELD_UPPER][j];
        task->curvature[k] = set->field[FIELD_CURVATURE] ? set->field[FIELD_CURVATURE][j] : 0;
    }
    for (size_t i = 0; i < set->count; i++) {
        task->row_lower[i] = set->row_lower[i] + set->shift[i] - self->fixed_activity[i];
        task->row_upper[i] = set->row_upper[i] + set->shift[i] - self->fixed_activity[i];
    }
}

/* min y'(row activity) - max y'A x, for y = sign * the ray. It is positive for a proof. */
static double ray_gain(const dense_task *task, double sign)
{
    double gain = 0;
    for (int i = 0; i < task->rows; i++) {
        const double y = sign * task->y[i];
        gain += y == 0 ? 0 : MIN(y * task->row_lower[i], y * task->row_upper[i]);
    }
    for (int k = 0; k < task->columns; k++) {
        double entry = 0;
        for (int i = 0; i < task->rows; i++)
            entry += sign * task->y[i] * task->matrix[i * task->columns + k];
        gain -= entry == 0 ? 0 : MAX(entry * task->lower[k], entry * task->upper[k]);
    }
    return gain;
}

static dipol_status solve_dense(void **state, const void *settings, working_set *set,
                                uint64_t *pivots, dipol_error *error)
{
    const dense_settings *chosen = settings;
    dense_peer *self = *state;
    if (!self) {
        if (!(self = *state = calloc(1, sizeof *self)))
            return FAIL_MEMORY(error);
        self->solver = chosen->solver;
        self->state = self->solver->create(chosen->tuning);
    }
    fill_task(self, set);
    const dense_task *task = &self->task;
    set->claim = self->solver->solve(self->state, task, pivots);
    memcpy(set->x, set->field[FIELD_LOWER], set->problem->columns.count * sizeof *set->x);
    for (int k = 0; k < task->columns; k++)
        set->x[self->source[k]] = task->x[k];
    const bool reversed = set->claim == DIPOL_INFEASIBLE && problem_prices_columns(set->problem) &&
                          ray_gain(task, -1) > ray_gain(task, 1);
    for (size_t i = 0; i < set->count; i++)
        set->y[i] = reversed ? -task->y[i] : task->y[i];
    list_priced_rows(set);
    return DIPOL_OK;
}

static void release_dense(void *state)
{
    dense_peer *self = state;
    self->solver->release(self->state);
    arena_free(&self->memory);
    free(self);
}

static bool begin_with(subject *self, outside_method method)
{
    const dipol_problem *problem = self->work->problem;
    const outside_method *kept = COPY(&self->memory, outside_method, &method, 1);
    must_fit(&self->memory);
    parallel_solver *peers = NULL;
    must(parallel_solver_create(
        problem, NULL, options_threads(self->options),
        (solver_settings){.outside = kept, .usual_flows = self->work->model->usual_flows}, &peers,
        &failure));
    if (!problem->rows.is_explicit) {
        /* With branches out, a row that bound once is seldom needed again. */
        id_list rows = rows_of_warm_up(self->work, problem->map.sets_matrix ? COMMON_SHARE : 0);
        must(parallel_solver_keep_rows(peers, &rows, &failure));
        free(rows.items);
    }
    self->state = peers;
    return true;
}

static bool begin_dense(subject *self, const dense_solver *solver)
{
    const dipol_problem *problem = self->work->problem;
    if (problem->rows.is_explicit || problem->map.sets_matrix || self->tuning >= solver->tunings)
        return false;
    const dense_settings given = {solver, self->tuning};
    return begin_with(self, (outside_method){solve_dense, release_dense,
                                             COPY(&self->memory, dense_settings, &given, 1)});
}

bool highs_begin(subject *self)
{
    return !problem_is_quadratic(self->work->problem) &&
           begin_with(self, tuned_highs(&self->limits));
}

bool clp_begin(subject *self)
{
    return !problem_is_quadratic(self->work->problem) && begin_dense(self, &clp_solver);
}

bool daqp_begin(subject *self)
{
    const dipol_problem *problem = self->work->problem;
    return problem_is_quadratic(problem) && !problem_prices_columns(problem) &&
           begin_dense(self, &daqp_solver);
}

void working_set_peer_run(subject *self, const dipol_scenarios *slice)
{
    result_sink sink = {.results = &self->results};
    must(solve_in_parallel(
        self->state, &(scenario_source){.table = slice, .count = slice->count}, 0, slice->count,
        &(solver_hooks){.collect = collect_results, .collector = &sink}, &failure));
    self->results.pivots += sink.pivots;
}

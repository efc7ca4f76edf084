/* The simplex method's products with the rows of its set. With hundreds of dense rows, one solve
 * with the problem's sparse factor is cheaper than a pass over them. It is less accurate, so the
 * method does without it once a pivot has been unstable. */
#include "solve/simplex.h"

#include <string.h>

/* A solve takes about as long as this many dense entries for each node. */
enum { ENTRIES_PER_NODE = 40 };

static bool is_cheaper_by_factor(const dipol_problem *problem, size_t entries)
{
    return problem->rows.factored && entries > ENTRIES_PER_NODE * problem->map.node_count;
}

void simplex_reserve_products(simplex *self, const dipol_problem *problem, size_t slots,
                              size_t columns)
{
    if (!is_cheaper_by_factor(problem, slots * columns))
        return;
    self->nodes = NEW(&self->memory, double, problem->map.node_count *GROUP);
    self->row_read = NEW(&self->memory, difference, slots);
}

void simplex_load_products(simplex *self)
{
    const working_set *set = self->set;
    for (size_t slot = 0; slot < set->count && self->nodes; slot++)
        self->row_read[slot] =
            set->problem->rows.factored->row_read[set->rows[slot]->terms->base_shift];
}

/* If the factor is the way to take, clears the nodes for it. */
static bool begin_solve(const simplex *self, size_t entries)
{
    const dipol_problem *problem = self->set->problem;
    if (!self->nodes || self->wary || !is_cheaper_by_factor(problem, entries))
        return false;
    memset(self->nodes, 0, problem->map.node_count * GROUP * sizeof *self->nodes);
    return true;
}

/* out [count] = start (or 0) + what the solve gives at `reads`. */
static void end_solve(const simplex *self, const double *start, const difference *reads,
                      size_t count, double *out)
{
    const dipol_problem *problem = self->set->problem;
    plan_solve(&problem->map.plan, problem->kernels, self->nodes, (lookahead){0});
    for (size_t i = 0; i < count; i++)
        out[i] = (start ? start[i] : 0) + difference_at(reads[i], self->nodes, 0);
}

void simplex_combine(const simplex *self, const double *start, const int32_t *slots,
                     const double *weights, size_t count, double *out)
{
    const working_set *set = self->set;
    const factored_matrix *a = set->problem->rows.factored;
    const size_t n = set->problem->columns.count;
    if (!begin_solve(self, count * n)) {
        working_set_combine(set, start, slots, weights, count, out);
        return;
    }
    for (size_t i = 0; i < count; i++)
        feed_difference(a->row_feed[set->rows[slots[i]]->terms->base_shift], weights[i],
                        self->nodes, 0);
    end_solve(self, start, a->column_read, n, out);
    memset(out + n, 0, (self->first_slack - n) * sizeof *out);
}

void simplex_times(const simplex *self, const double *x, double *out)
{
    const dipol_problem *problem = self->set->problem;
    if (!begin_solve(self, (self->slots - self->singletons.rows.count) * problem->columns.count)) {
        working_set_times(self->set, x, out);
        return;
    }
    for (size_t j = 0; j < problem->columns.count; j++)
        feed_difference(problem->rows.factored->column_feed[j], x[j], self->nodes, 0);
    end_solve(self, NULL, self->row_read, self->slots, out);
}

/* Most slacks are in one row alone. */
static void add_basic_columns(simplex *self)
{
    const inverse *b = &self->basis;
    const double **columns = self->set->list;
    size_t count = 0;
    for (size_t r = 0; r < b->size; r++) {
        columns[count] = b->column[r];
        self->trial[count] = self->basic_value[r];
        count += self->sole_slot[b->variable[r]] < 0;
    }
    self->set->problem->kernels->combine(self->partial, columns, self->trial, count,
                                         round_up(self->slots, GROUP), self->activity);
    for (size_t r = 0; r < b->size; r++) {
        const int32_t slot = self->sole_slot[b->variable[r]];
        if (slot >= 0)
            self->activity[slot] += b->column[r][slot] * self->basic_value[r];
    }
}

/* The same by rows, where those are sparse. */
static void multiply_by_rows(simplex *self)
{
    const inverse *b = &self->basis;
    for (size_t r = 0; r < b->size; r++)
        self->value[b->variable[r]] = self->basic_value[r];
    working_set_times(self->set, self->value, self->activity);
    for (size_t r = 0; r < b->size; r++)
        self->value[b->variable[r]] = 0;
}

void simplex_find_activity(simplex *self)
{
    const inverse *b = &self->basis;
    const dipol_problem *problem = self->set->problem;
    if (b->is_sparse) {
        multiply_by_rows(self);
    } else if (self->set->extra_count > 0) {
        add_basic_columns(self);
    } else if (begin_solve(self, b->size * self->slots)) {
        for (size_t r = 0; r < b->size; r++)
            feed_difference(problem->rows.factored->column_feed[b->variable[r]],
                            self->basic_value[r], self->nodes, 0);
        end_solve(self, self->partial, self->row_read, self->slots, self->activity);
    } else {
        problem->kernels->combine(self->partial, b->column, self->basic_value, b->size,
                                  round_up(self->slots, GROUP), self->activity);
    }
}

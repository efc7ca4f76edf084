#include "support_engine_reference.h"

#include "base/highs.h"

#include <math.h>
#include <stdlib.h>

static quad magnitude(quad value)
{
    return value < 0 ? -value : value;
}

static quad segment_slope(const double *point)
{
    return ((quad)point[3] - point[1]) / ((quad)point[2] - point[0]);
}

quad column_cost(const program_column *column, quad x)
{
    quad cost = column->points ? -INFINITY : (column->cost + column->square * x) * x;
    for (size_t s = 0; s + 1 < column->point_count; s++) {
        const double *point = column->points + 2 * s;
        cost = MAX(cost, point[1] + segment_slope(point) * (x - point[0]));
    }
    return cost;
}

/* ---- HiGHS ---- */

static void *highs;

static void release_highs(void)
{
    Highs_destroy(highs);
}

static void start_highs(void)
{
    if (!highs) {
        highs = Highs_create();
        atexit(release_highs);
        Highs_setBoolOptionValue(highs, "output_flag", 0);
        Highs_setIntOptionValue(highs, "threads", 1);
        Highs_setStringOptionValue(highs, "presolve", "off");
        Highs_setDoubleOptionValue(highs, "primal_feasibility_tolerance", 1e-9);
        Highs_setDoubleOptionValue(highs, "dual_feasibility_tolerance", 1e-9);
    }
    Highs_clearModel(highs);
}

/* With the scales taken out again. Column n + j lies above the cost of j, if that is not linear. */
static void pass_program(const program *self, arena *scratch)
{
    const size_t n = self->column_count, m = self->row_count;
    for (size_t j = 0; j < n; j++) {
        const program_column *c = self->columns + j;
        Highs_addCol(highs, c->cost / c->scale, c->lower * c->scale, c->upper * c->scale, 0, NULL,
                     NULL);
    }
    for (size_t j = 0; j < self->primal_count; j++)
        Highs_addCol(highs, 1, self->columns[j].points ? -INFINITY : 0, INFINITY, 0, NULL, NULL);
    double *dense = NEW(scratch, double, m *n), *sides = NEW(scratch, double, 2 * m);
    HighsInt *start = NEW(scratch, HighsInt, m), *index = NEW(scratch, HighsInt, self->entry_count);
    for (const program_entry *e = self->entries; e < self->entries + self->entry_count; e++)
        dense[e->row * n + e->column] +=
            e->value / self->rows[e->row].scale / self->columns[e->column].scale;
    HighsInt used = 0;
    for (size_t i = 0; i < m; i++) {
        sides[i] = (double)self->rows[i].lower / self->rows[i].scale;
        sides[m + i] = (double)self->rows[i].upper / self->rows[i].scale;
        start[i] = used;
        for (size_t j = 0; j < n; j++)
            if (dense[i * n + j] != 0) {
                index[used] = (HighsInt)j;
                dense[used++] = dense[i * n + j];
            }
    }
    assert_int_not_equal(
        Highs_addRows(highs, (HighsInt)m, sides, sides + m, used, start, index, dense),
        kHighsStatusError);
}

static void add_line(const program *self, size_t j, double x, double cost, double slope)
{
    const HighsInt index[] = {(HighsInt)j, (HighsInt)(self->column_count + j)};
    Highs_addRow(highs, cost - slope * x, INFINITY, 2, index, (double[]){-slope, 1});
}

static void add_tangent(const program *self, size_t j, double x)
{
    add_line(self, j, x, self->columns[j].square * x * x, 2 * self->columns[j].square * x);
}

/* Quadratic costs are met by tangents, so that the simplex method is all that must be trusted. */
static bool add_tangents(const program *self, double *x)
{
    Highs_getSolution(highs, x, NULL, NULL, NULL);
    bool added = false;
    for (size_t j = 0; j < self->primal_count; j++)
        if (!self->columns[j].points &&
            self->columns[j].square * x[j] * x[j] - x[self->column_count + j] > 1e-7) {
            add_tangent(self, j, x[j]);
            added = true;
        }
    return added;
}

static optimum run_highs(const program *self, double *x)
{
    for (int round = 0; round < 200; round++) {
        Highs_run(highs);
        const HighsInt status = Highs_getModelStatus(highs);
        if (status == kHighsModelStatusInfeasible)
            return (optimum){DIPOL_INFEASIBLE, INFINITY};
        if (status == kHighsModelStatusUnbounded)
            return (optimum){DIPOL_UNBOUNDED, -INFINITY};
        if (status != kHighsModelStatusOptimal)
            break;
        const double cost = self->offset + Highs_getObjectiveValue(highs);
        if (!add_tangents(self, x))
            return (optimum){DIPOL_OPTIMAL, cost};
    }
    return (optimum){DIPOL_FAILED, NAN};
}

optimum program_solve(const program *self)
{
    arena scratch = {0};
    start_highs();
    pass_program(self, &scratch);
    for (size_t j = 0; j < self->primal_count; j++) {
        const program_column *column = self->columns + j;
        for (size_t s = 0; s + 1 < column->point_count; s++) {
            const double *point = column->points + 2 * s;
            add_line(self, j, point[0], point[1], (double)segment_slope(point));
        }
        if (column->square > 0) {
            add_tangent(self, j, fmax(column->lower, -1e5));
            add_tangent(self, j, fmin(column->upper, 1e5));
        }
    }
    double *x = NEW(&scratch, double, 2 * self->column_count);
    optimum found = run_highs(self, x);
    if (found.outcome == DIPOL_FAILED) { /* the dual simplex method gives up now and then */
        Highs_clearSolver(highs);
        Highs_setStringOptionValue(highs, "presolve", "on");
        found = run_highs(self, x);
        Highs_setStringOptionValue(highs, "presolve", "off");
    }
    arena_free(&scratch);
    return found;
}

/* ---- The Lagrangian ---- */

void eliminate_in_quad(quad *a, size_t n)
{
    const size_t width = n + 1;
    for (size_t k = 0; k < n; k++) {
        size_t best = k;
        for (size_t i = k; i < n; i++)
            best = magnitude(a[i * width + k]) > magnitude(a[best * width + k]) ? i : best;
        const quad pivot = a[best * width + k];
        for (size_t j = 0; j < width; j++) {
            const quad scaled = a[best * width + j] / pivot;
            a[best * width + j] = a[k * width + j];
            a[k * width + j] = scaled;
        }
        for (size_t i = 0; i < n; i++)
            for (size_t j = width; i != k && j-- > k;)
                a[i * width + j] -= a[i * width + k] * a[k * width + j];
    }
}

/* The prices at which no free angle has a reduced cost. */
static void settle_prices(program *self, quad *y)
{
    const size_t n = self->column_count - self->primal_count;
    const program_column *angles = self->columns + self->primal_count;
    quad *a = NEW(&self->memory, quad, n * (n + 1));
    for (const program_entry *e = self->entries; e < self->entries + self->entry_count; e++) {
        const size_t bus = e->column - self->primal_count;
        if (e->column >= self->primal_count && angles[bus].upper > 0)
            a[bus * (n + 1) + MIN(e->row, n)] += e->row < n ? e->value : -e->value * y[e->row];
    }
    for (size_t bus = 0; bus < n; bus++)
        if (angles[bus].upper == 0) {
            a[bus * (n + 1) + bus] = 1;
            a[bus * (n + 1) + n] = y[bus];
        }
    eliminate_in_quad(a, n);
    for (size_t bus = 0; bus < n; bus++)
        y[bus] = a[bus * (n + 1) + n];
}

/* The least of cost(x) - aty x lies at a limit, at a kink or where the slope is 0. */
static quad column_term(const program_column *c, quad aty, double leeway)
{
    const double *last = c->points ? c->points + 2 * c->point_count - 4 : NULL;
    const quad down = (c->points ? segment_slope(c->points) : c->cost) - aty;
    const quad up = (c->points ? segment_slope(last) : c->cost) - aty;
    if (c->square == 0 && ((isinf(c->lower) && down > leeway * c->scale) ||
                           (isinf(c->upper) && up < -leeway * c->scale)))
        return -INFINITY;
    quad least = INFINITY;
    for (size_t k = 0; k < 3 + c->point_count; k++) {
        quad x = k == 0   ? c->lower
                 : k == 1 ? c->upper
                 : k == 2 ? (c->square > 0 ? -down / (2 * c->square) : 0)
                          : c->points[2 * (k - 3)];
        x = MIN(MAX(x, c->lower), c->upper);
        if (magnitude(x) < INFINITY)
            least = MIN(least, column_cost(c, x) - aty * x);
    }
    return least;
}

quad program_lagrangian(program *self, const double *prices, const double *duals, size_t dual_count,
                        double leeway, quad **aty)
{
    quad *y = NEW(&self->memory, quad, self->row_count), total = self->offset;
    *aty = NEW(&self->memory, quad, self->column_count);
    const double *flow_duals = duals + dual_count - 2 * self->primal_count - self->flow_count;
    const size_t first_flow = self->row_count - self->flow_count;
    for (size_t i = 0; i < self->row_count; i++)
        y[i] = i < first_flow ? prices[i] : flow_duals[i - first_flow];
    settle_prices(self, y);
    for (size_t i = 0; i < self->row_count; i++)
        total += y[i] == 0 ? 0 : y[i] * (y[i] > 0 ? self->rows[i].lower : self->rows[i].upper);
    for (const program_entry *e = self->entries; e < self->entries + self->entry_count; e++)
        (*aty)[e->column] += y[e->row] * e->value;
    for (size_t j = 0; j < self->primal_count; j++)
        total += column_term(self->columns + j, (*aty)[j], leeway);
    return total;
}

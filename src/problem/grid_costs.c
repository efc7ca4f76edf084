/* From generators' cost curves to columns. */
#include "problem/grid.h"

#include <math.h>

enum { PIECEWISE = 1, POLYNOMIAL = 2, MOST_POINTS = 2000 };

/* The first segment carries the whole output below its end, and the last is open above. */
binding grid_limit_binding(const grid *net, const grid_unit *unit, int32_t column, int field)
{
    const bool first = column == unit->first_column;
    const bool last = column + 1 == unit->first_column + unit->columns;
    return (binding){.field = field,
                     .column = column,
                     .least = first ? -INFINITY : net->segment_start[column],
                     .most = last ? INFINITY : net->segment_start[column + 1],
                     .factor = 1,
                     .offset = first ? 0 : net->segment_start[column]};
}

static dipol_status check_row(const double *row, size_t width, dipol_error *error)
{
    const double count = row[COST_COUNT];
    if (row[COST_MODEL] != PIECEWISE && row[COST_MODEL] != POLYNOMIAL)
        return FAIL(error, DIPOL_ERROR_INPUT, "its cost model must be 1 or 2");
    const bool piecewise = row[COST_MODEL] == PIECEWISE;
    if (!(count >= (piecewise ? 2 : 0) && count <= MOST_POINTS && count == floor(count)))
        return FAIL(error, DIPOL_ERROR_INPUT, "its cost cannot have %g %s", count,
                    piecewise ? "points" : "coefficients");
    const size_t used = (size_t)count * (piecewise ? 2 : 1);
    if (COST_FIRST + used > width)
        return FAIL(error, DIPOL_ERROR_INPUT, "its cost needs %zu columns, and mpc.gencost has %zu",
                    COST_FIRST + used, width);
    for (size_t i = 0; i < used; i++)
        if (!isfinite(row[COST_FIRST + i]))
            return FAIL(error, DIPOL_ERROR_INPUT, "its cost holds a number that is not finite");
    return DIPOL_OK;
}

static dipol_status add_polynomial(dipol_problem *problem, grid_unit *unit, const double *row,
                                   dipol_error *error)
{
    const size_t count = (size_t)row[COST_COUNT];
    double by_degree[3] = {0};
    for (size_t i = 0; i < count; i++) {
        const size_t degree = count - 1 - i;
        if (degree < 3)
            by_degree[degree] = row[COST_FIRST + i];
        else if (row[COST_FIRST + i] != 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "its cost is a polynomial of degree %zu; the highest that dipol takes is 2",
                        degree);
    }
    if (((const grid *)problem->detail)->dc_model == DC_PGLEARN)
        by_degree[2] = 0;
    if (by_degree[2] < 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "its cost is not convex: the quadratic coefficient is negative");
    problem->offset += by_degree[0];
    problem->field[FIELD_COST][unit->first_column] = by_degree[1];
    problem->curvature[unit->first_column] = 2 * by_degree[2];
    unit->constant_cost = by_degree[0] != 0;
    unit->columns = 1;
    return DIPOL_OK;
}

/* points: output, cost, output, cost, ... Segment s runs from point s to the next. */
static double slope_of(const double *points, size_t s)
{
    return (points[2 * s + 3] - points[2 * s + 1]) / (points[2 * s + 2] - points[2 * s]);
}

static double line_at(const double *points, size_t s, double output)
{
    return points[2 * s + 1] + slope_of(points, s) * (output - points[2 * s]);
}

static size_t highest_line(const double *points, size_t segments, double output)
{
    size_t highest = 0;
    for (size_t s = 1; s < segments; s++)
        if (line_at(points, s, output) > line_at(points, highest, output))
            highest = s;
    return highest;
}

/* A curve counts as convex if no segment's line passes above a point by more than rounding the
 * points explains: two cents, plus 0.02% of the largest cost. */
static dipol_status check_curve(const double *points, size_t segments, dipol_error *error)
{
    double largest = fabs(points[1]);
    for (size_t s = 0; s < segments; s++) {
        if (!(points[2 * s + 2] > points[2 * s]) || !isfinite(slope_of(points, s)))
            return FAIL(error, DIPOL_ERROR_INPUT, "the outputs of its cost's points must rise");
        largest = MAX(largest, fabs(points[2 * s + 3]));
    }
    for (size_t p = 0; p <= segments; p++) {
        const double output = points[2 * p];
        const double above =
            line_at(points, highest_line(points, segments, output), output) - points[2 * p + 1];
        if (!(above <= 2e-4 * largest + MIN(0.02, 0.01 * largest)))
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "its piecewise-linear cost is not convex: the slopes must not fall");
    }
    return DIPOL_OK;
}

/* As in MATPOWER, the cost is the highest of the segments' lines, which is convex in any case. */
static dipol_status add_piecewise(dipol_problem *problem, grid_unit *unit, const double *row,
                                  dipol_error *error)
{
    const double *points = row + COST_FIRST;
    const size_t segments = (size_t)row[COST_COUNT] - 1;
    TRY(check_curve(points, segments, error));
    double *starts = ((grid *)problem->detail)->segment_start, start = points[0];
    size_t line = highest_line(points, segments, start);
    problem->offset += line_at(points, line, 0);
    unit->constant_cost = line_at(points, highest_line(points, segments, 0), 0) != 0;
    unit->piecewise = true;
    while (line < segments) {
        const int32_t column = unit->first_column + unit->columns++;
        const double slope = problem->field[FIELD_COST][column] = slope_of(points, line);
        double end = points[2 * segments];
        size_t next = segments;
        starts[column] = start;
        for (size_t s = 0; s < segments; s++) {
            const double steeper = slope_of(points, s) - slope, own = points[2 * s];
            const double crossing =
                s == line + 1 ? own
                              : own + (line_at(points, line, own) - points[2 * s + 1]) / steeper;
            if (steeper > 0 && crossing < end) {
                end = crossing;
                next = s;
            }
        }
        start = MAX(start, end);
        line = next;
    }
    return DIPOL_OK;
}

static void set_limits(dipol_problem *problem, size_t g)
{
    const grid *net = problem->detail;
    const grid_unit *unit = net->units + g;
    for (int32_t j = unit->first_column; j < unit->first_column + unit->columns; j++) {
        problem->owner[j] = (int32_t)g;
        for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++) {
            const binding rule = grid_limit_binding(net, unit, j, field);
            const double limit =
                cell(&net->tables.gen, g, field == FIELD_LOWER ? GEN_PMIN : GEN_PMAX);
            problem->field[field][j] = MIN(MAX(limit, rule.least), rule.most) - rule.offset;
        }
    }
}

dipol_status grid_make_columns(dipol_problem *problem, const grid_source *source,
                               dipol_error *error)
{
    grid *net = problem->detail;
    const dipol_matrix *costs = &net->tables.gencost;
    const size_t most = net->unit_count * MAX(1, (costs->columns - COST_FIRST) / 2);
    problem_allocate_columns(problem, most);
    problem->curvature = NEW(&problem->memory, double, most);
    net->segment_start = NEW(&problem->memory, double, most);
    if (problem->memory.failed)
        return FAIL_MEMORY(error);
    problem->columns = 0;
    bool curved = false;
    for (size_t g = 0; g < net->unit_count; g++) {
        const double *row = costs->values + g * costs->columns;
        grid_unit *unit = net->units + g;
        if (unit->bus < 0)
            continue;
        unit->first_column = (int32_t)problem->columns;
        if (check_row(row, costs->columns, error) != DIPOL_OK ||
            (row[COST_MODEL] == PIECEWISE ? add_piecewise : add_polynomial)(problem, unit, row,
                                                                            error) != DIPOL_OK)
            return grid_blame(source, source->file->gencost_lines, "generator", g, error);
        set_limits(problem, g);
        curved |= problem->curvature[unit->first_column] > 0;
        problem->columns += (size_t)unit->columns;
    }
    if (problem->columns == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: no generator is in service", source->path);
    if (!curved)
        problem->curvature = NULL;
    return DIPOL_OK;
}

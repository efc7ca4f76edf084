#include "grid/curves.h"

#include "grid/spec.h"

#include <math.h>
#include <string.h>

static dipol_status check_row(const double *row, size_t width, dipol_error *error)
{
    const double count = row[COST_COUNT];
    if (row[COST_MODEL] != COST_PIECEWISE && row[COST_MODEL] != COST_POLYNOMIAL)
        return FAIL(error, DIPOL_ERROR_INPUT, "its cost model must be 1 or 2");
    const bool piecewise = row[COST_MODEL] == COST_PIECEWISE;
    if (!(count >= (piecewise ? 2 : 0) && count <= MOST_COST_POINTS && count == floor(count)))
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

static dipol_status read_polynomial(const double *row, bool linear, cost_curve *curve,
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
    if (linear)
        by_degree[2] = 0;
    if (by_degree[2] < 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "its cost is not convex: the quadratic coefficient is negative");
    curve->constant = by_degree[0];
    curve->count = 1;
    curve->pieces[0] = (cost_piece){0, by_degree[1], 2 * by_degree[2]};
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
static dipol_status read_points(const double *points, size_t segments, cost_curve *curve,
                                dipol_error *error)
{
    TRY(check_curve(points, segments, error));
    double start = points[0];
    size_t line = highest_line(points, segments, start);
    curve->constant = line_at(points, line, 0);
    curve->count = 0;
    while (line < segments) {
        const double slope = slope_of(points, line);
        curve->pieces[curve->count++] = (cost_piece){start, slope, 0};
        double end = points[2 * segments];
        size_t next = segments;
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

dipol_status curve_read(const double *row, size_t width, bool linear, cost_curve *curve,
                        dipol_error *error)
{
    TRY(check_row(row, width, error));
    if (row[COST_MODEL] == COST_POLYNOMIAL)
        return read_polynomial(row, linear, curve, error);
    double points[2 * MOST_COST_POINTS];
    size_t count = 0;
    for (size_t p = 0; p < (size_t)row[COST_COUNT]; p++) { /* a point given twice counts once */
        const double *given = row + COST_FIRST + 2 * p;
        if (count == 0 || given[0] != points[2 * count - 2] || given[1] != points[2 * count - 1])
            memcpy(points + 2 * count++, given, 2 * sizeof *points);
    }
    if (count > 1)
        return read_points(points, count - 1, curve, error);
    curve->constant = row[COST_FIRST + 1];
    curve->count = 1;
    curve->pieces[0] = (cost_piece){0};
    return DIPOL_OK;
}

static double end_of(const cost_curve *curve, size_t p)
{
    return p + 1 == curve->count ? INFINITY : curve->pieces[p + 1].start;
}

static double rise_from(double cost, const cost_piece *pieces, size_t count, double output)
{
    for (size_t p = 0; p < count && (p == 0 || output > pieces[p].start); p++) {
        const double end = p + 1 < count ? pieces[p + 1].start : INFINITY;
        const double d = MIN(output, end) - (p > 0 ? pieces[p].start : 0);
        cost += d * (pieces[p].slope + 0.5 * pieces[p].curvature * d);
    }
    return cost;
}

double curve_at(const cost_curve *curve, double output)
{
    return rise_from(curve->constant, curve->pieces, curve->count, output);
}

double pieces_at(const cost_piece *pieces, size_t count, double output)
{
    return rise_from(0, pieces, count, output);
}

/* The output in [pmin, pmax] with the least cost per MW, which may be infinite. The cost per MW
 * falls as long as it is above the slope. */
static double cheapest_output(const cost_curve *curve, double pmin, double pmax)
{
    if (curve->pieces[0].curvature > 0)
        return MIN(MAX(sqrt(2 * MAX(curve->constant, 0) / curve->pieces[0].curvature), pmin), pmax);
    double output = pmin;
    for (size_t p = 0; p < curve->count && output < pmax; p++)
        if (end_of(curve, p) > output && curve_at(curve, output) > curve->pieces[p].slope * output)
            output = MIN(end_of(curve, p), pmax);
    return output;
}

/* The hull is the line from (0, 0) to the cheapest output, and the curve itself from there on. */
void curve_relax(cost_curve *curve, double pmin, double pmax)
{
    const double tangent = cheapest_output(curve, pmin, pmax);
    const double last_slope = curve->pieces[curve->count - 1].slope;
    const double cost = isinf(tangent) ? 0 : curve_at(curve, tangent);
    size_t first = 0, end = curve->count;
    while (first + 1 < end && end_of(curve, first) <= tangent)
        first++;
    while (end > first + 1 && curve->pieces[end - 1].start >= pmax)
        end--;
    cost_piece *pieces = curve->pieces;
    pieces[first].slope += pieces[first].curvature * (isinf(tangent) ? 0 : tangent);
    pieces[first].start = tangent;
    const bool has_line = tangent > 0;
    curve->count = has_line && tangent >= pmax ? 0 : end - first;
    memmove(pieces + has_line, pieces + first, curve->count * sizeof *pieces);
    curve->constant = has_line ? 0 : MIN(cost, 0);
    if (!has_line)
        return;
    pieces[0] = (cost_piece){0, isinf(tangent) ? last_slope : cost / tangent, 0};
    curve->count++;
}

void curve_cut(cost_curve *curve, double output)
{
    size_t p = 0;
    while (end_of(curve, p) <= output)
        p++;
    cost_piece *piece = curve->pieces + p;
    if (p > 0 && piece->start == output)
        return;
    memmove(piece + 1, piece, (curve->count++ - p) * sizeof *piece);
    piece[1].slope += piece->curvature * (output - (p > 0 ? piece->start : 0));
    piece[1].start = output;
}

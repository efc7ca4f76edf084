/* A linear program's rows, as a family. */
#include "lp/lp.h"

#include "program/view.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bool has(const dipol_problem *problem, uint64_t index)
{
    return index < problem->rows.count;
}

static void describe(const dipol_problem *problem, uint64_t index, row_description *out)
{
    const lp_spec *lp = problem->spec;
    snprintf(out->name, sizeof out->name, "%s", lp->row_names.names[index]);
    out->flow = (int64_t)index;
    out->equality = lp->row_lower[index] == lp->row_upper[index];
}

static size_t listed(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    return index;
}

static dipol_status write_rows(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                               bump *memory, const written_row **out, dipol_error *error)
{
    (void)lane;
    const row_table *table = &view->problem->rows;
    written_row *rows = TAKE(memory, written_row, count);
    shift_term *terms = TAKE(memory, shift_term, count);
    if (!rows || !terms)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < count; i++) {
        terms[i] = (shift_term){(int32_t)ids[i], 1};
        rows[i] = (written_row){.id = ids[i],
                                .lower = table->lower[ids[i]],
                                .upper = table->upper[ids[i]],
                                .slack = NO_ID,
                                .terms = terms + i,
                                .term_count = 1};
        out[i] = rows + i;
    }
    return DIPOL_OK;
}

/* Sets view->spare [direct parameters] to the lane's, if coefficients vary. */
static void load_coefficients(scenario_view *view, size_t lane)
{
    const dipol_problem *problem = view->problem;
    for (size_t p = 0; problem->rows.matrix.tag && p < problem->parameter_count; p++)
        if (problem->map.direct[p] >= 0)
            view->spare[problem->map.direct[p]] =
                scenario_value(view->group.rows[lane], view->group.type, p);
}

/* a'x, and in *size the sum of its terms' magnitudes. */
static double row_times(const scenario_view *view, size_t row, const double *x, double *size)
{
    const sparse *a = &view->problem->rows.matrix;
    double sum = 0;
    *size = 0;
    for (int32_t e = a->start[row]; e < a->start[row + 1]; e++) {
        const bool varies = a->tag && a->tag[e] >= 0;
        const double term = (varies ? view->spare[a->tag[e]] : a->value[e]) * x[a->index[e]];
        sum += term;
        *size += fabs(term);
    }
    return sum;
}

static double shift_of(const scenario_view *view, size_t lane, size_t row)
{
    const difference base_shift = view->problem->map.base_shifts[row];
    if (base_shift.gain == 0)
        return 0;
    return scenario_value(view->group.rows[lane], view->group.type,
                          (size_t)(base_shift.plus - FIRST_FREE_NODE));
}

/* This only tells the solver which rows to add. verify/explicit.h judges the answer. */
static dipol_status find_violated(scenario_view *view, unsigned lanes, ranked_list *found,
                                  dipol_error *error)
{
    const row_table *rows = &view->problem->rows;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(lanes, lane))
            continue;
        load_coefficients(view, lane);
        for (size_t i = 0; i < rows->count; i++) {
            double size;
            const double value =
                row_times(view, i, view->points[lane].x, &size) - shift_of(view, lane, i);
            const double excess = MAX(rows->lower[i] - value, value - rows->upper[i]);
            const ranked_id row = {excess / (LP_TOLERANCE * size), i};
            if (excess > 0 && !LIST_APPEND(found[lane], row))
                return FAIL_MEMORY(error);
        }
    }
    return DIPOL_OK;
}

const row_family lp_rows = {
    .has = has,
    .describe = describe,
    .listed = listed,
    .write = write_rows,
    .holds_always = true,
    .find_violated = find_violated,
};

void lp_flows(scenario_view *view, size_t lane, double *out)
{
    double size;
    load_coefficients(view, lane);
    for (size_t i = 0; i < view->problem->rows.count; i++)
        out[i] = row_times(view, i, view->points[lane].x, &size) + 0.0;
}

void lp_prices(scenario_view *view, const row_prices *prices, double *const *out)
{
    const dipol_problem *problem = view->problem;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!out[lane])
            continue;
        memset(out[lane], 0, problem->rows.count * sizeof(double));
        for (size_t i = 0; i < prices[lane].count; i++)
            out[lane][prices[lane].rows[i]->id] += problem->sense * prices[lane].y[i];
    }
}

/* dL/d rhs_i = y_i, and dL/d a_ij = -y_i x_j. */
void lp_differentiate_rows(scenario_view *view, const row_derivatives *wanted)
{
    const dipol_problem *problem = view->problem;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const priced_point *point = wanted->points + lane;
        double *out = wanted->out[lane];
        if (!out)
            continue;
        double *y = memset(wanted->by_row, 0, problem->rows.count * sizeof *y);
        for (size_t i = 0; i < point->prices.count; i++)
            y[point->prices.rows[i]->id] += point->prices.y[i];
        for (size_t p = 0; p < problem->parameter_count; p++) {
            const parameter which = problem->parameters[p];
            if (which.kind == PARAMETER_COEF)
                out[p] -= y[which.index] * point->x[which.column];
            else if (which.kind == PARAMETER_RHS)
                out[p] += y[which.index] +
                          (wanted->by_shift[lane] ? wanted->by_shift[lane][which.index] : 0);
        }
    }
}

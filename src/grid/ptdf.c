/* Rows of the PTDF matrix, through the sparse factor, with bounds on their errors. */
#include "grid/rows.h"

#include "verify/rounding.h"

#include <math.h>
#include <string.h>

static void feed_branches(const grid *net, const int32_t *branches, size_t count, double *nodes)
{
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    for (size_t i = 0; i < count; i++)
        feed_difference(net->matrix.row_feed[signal_of(net, (size_t)branches[i])], 1, nodes, i);
}

static void largest_unknowns(const grid *net, const double *nodes, double *largest)
{
    double most[GROUP] = {0};
    for (size_t node = net->first_unknown; node < net->node_count; node++)
#pragma omp simd
        for (size_t lane = 0; lane < GROUP; lane++)
            most[lane] = MAX(most[lane], fabs(nodes[node * GROUP + lane]));
    memcpy(largest, most, sizeof most);
}

void solve_ptdf_rows(const dipol_problem *problem, const int32_t *branches, size_t count,
                     double *nodes, double *largest)
{
    feed_branches(problem->detail, branches, count, nodes);
    plan_solve(&problem->map.plan, problem->kernels, nodes, (lookahead){0});
    largest_unknowns(problem->detail, nodes, largest);
    for (size_t lane = 0; lane < GROUP; lane++)
        largest[lane] *= SECOND_ORDER;
}

/* Adds to `residual` minus B h, for the solutions h in `nodes`, and gives size [GROUP] = the
 * largest sum of the terms' magnitudes at any bus. It goes branch by branch, in twice the working
 * precision: what each operation loses is added up apart. */
static void take_off_flows(const grid *net, const double *nodes, size_t count, double *residual,
                           double *size)
{
    const sparse *links = &net->incident;
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        for (size_t lane = 0; lane < count && bus->angle_node != NODE_ZERO; lane++) {
            double *at = residual + (size_t)bus->node * GROUP + lane, terms = fabs(*at), lost = 0;
            const double own = nodes[(size_t)bus->angle_node * GROUP + lane];
            for (int32_t e = links->start[b]; e < links->start[b + 1]; e++) {
                const size_t other = (size_t)net->buses[links->source[e]].angle_node;
                const two_parts angle = split_sum(nodes[other * GROUP + lane], -own);
                const two_parts inflow = split_product(links->value[e], angle.rounded);
                const two_parts sum = split_sum(*at, inflow.rounded);
                *at = sum.rounded;
                lost += sum.lost + (inflow.lost + links->value[e] * angle.lost);
                terms += fabs(inflow.rounded);
            }
            *at += lost;
            size[lane] = MAX(size[lane], terms);
        }
    }
}

/* One step of iterative refinement on the solutions in `nodes`. What remains is the error of the
 * correction's own solve, that of its right-hand side, and the last rounding. */
static void refine(const dipol_problem *problem, const int32_t *branches, size_t count,
                   const double *largest, double *nodes, double *spare, double *errors)
{
    const grid *net = problem->detail;
    double size[GROUP] = {0}, residual[GROUP], correction[GROUP];
    feed_branches(net, branches, count, spare);
    take_off_flows(net, nodes, count, spare, size);
    largest_unknowns(net, spare, residual);
    plan_solve(&problem->map.plan, problem->kernels, spare, (lookahead){0});
    largest_unknowns(net, spare, correction);
    for (size_t at = net->first_unknown * GROUP; at < net->node_count * GROUP; at++)
        nodes[at] += spare[at];
    const double at_a_bus = (net->degree + 4) * DBL_EPSILON;
    for (size_t i = 0; i < count; i++) {
        const double rounded_residual = at_a_bus * at_a_bus * size[i] + DBL_EPSILON * residual[i];
        errors[i] = SECOND_ORDER * (net->solve_error * correction[i] + DBL_EPSILON * largest[i] +
                                    net->inverse_norm * rounded_residual);
    }
}

static double *column_entries(const dipol_problem *problem, const double *nodes, size_t lane,
                              bump *memory)
{
    const grid *net = problem->detail;
    const size_t n = problem->columns.count, padded = round_up(n, RATIO_BLOCK);
    double *values = TAKE(memory, double, padded);
    for (size_t j = 0; values && j < padded; j++)
        values[j] = j < n ? difference_at(net->matrix.column_read[j], nodes, lane) : 0;
    for (size_t j = net->first_dc_column; values && j < n; j++)
        values[j] += difference_at(net->dc_read[j - net->first_dc_column], nodes, lane);
    return values;
}

/* Beyond a bridge there is often one unit, or none. The other entries of its row cannot be told
 * from 0, and are cleared at the price of twice the error. */
static void find_sole_entry(size_t columns, double *values, written_row *row)
{
    int32_t sole = -1;
    for (size_t j = 0; j < columns; j++) {
        if (fabs(values[j]) <= row->error)
            continue;
        if (sole >= 0)
            return;
        sole = (int32_t)j;
    }
    for (size_t j = 0; j < columns; j++)
        values[j] = (int32_t)j == sole ? values[j] : 0;
    row->error *= 2;
    row->is_singleton = true;
    row->sole_column = sole;
}

/* Gives each row its entries at the buses, and their range. */
static bool copy_bus_entries(const grid *net, const double *nodes, size_t count, bump *memory,
                             flow_row *const *rows)
{
    double *copies[GROUP], least[GROUP] = {0}, most[GROUP] = {0};
    for (size_t i = 0; i < count; i++)
        if (!(rows[i]->by_node = copies[i] = TAKE(memory, double, net->node_count)))
            return false;
    for (size_t node = 0; node < net->node_count; node++) {
        static const double zeros[GROUP];
        const double *at = node < net->first_unknown ? zeros : nodes + node * GROUP;
        for (size_t i = 0; i < count; i++)
            copies[i][node] = at[i];
#pragma omp simd
        for (size_t lane = 0; lane < GROUP; lane++) {
            least[lane] = MIN(least[lane], at[lane]);
            most[lane] = MAX(most[lane], at[lane]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        rows[i]->least = least[i];
        rows[i]->most = most[i];
    }
    return true;
}

/* A PTDF row with all that it points to. */
typedef struct ptdf_row {
    written_row row;
    flow_row flow;
    signal_term term;
    const written_row *self;
    double no_error;
} ptdf_row;

static void describe_row(const dipol_problem *problem, int32_t branch, double largest, double error,
                         ptdf_row *out)
{
    const grid *net = problem->detail;
    const int32_t signal = signal_of(net, (size_t)branch);
    const double gain = fabs(net->matrix.row_feed[signal].gain);
    /* When the row enters a solve, summed with others, its right-hand side is rounded too. */
    const double fed_error =
        largest * net->solve_error + 2 * (net->degree + 2) * DBL_EPSILON * gain * net->inverse_norm;
    const double dc_rounding = net->column_gain > 1 ? roundings(2) * largest : 0;
    *out = (ptdf_row){
        .row = {.id = branch_row_id((size_t)branch, BOTH_SIDES),
                .lower = problem->rows.lower[signal],
                .upper = problem->rows.upper[signal],
                .slack = NO_ID,
                .terms = &out->term,
                .term_count = 1,
                .largest = net->column_gain * largest,
                .error = net->column_gain * ((isnan(error) ? fed_error : error) + dc_rounding),
                .shift_error = (net->solve_error + roundings(4)) * largest,
                .detail = &out->flow},
        .flow = {.branch = branch,
                 .contingency = -1,
                 .parts = &out->self,
                 .weight_errors = &out->no_error,
                 .offset = net->branches[branch].offset,
                 .price_error = fed_error},
        .term = {signal, 1},
        .self = &out->row};
}

dipol_status write_ptdf_rows(scenario_view *view, const int32_t *branches, size_t count,
                             bool refined, bump *memory, const written_row **out,
                             dipol_error *error)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    double largest[GROUP], errors[GROUP], *nodes = view->spare;
    solve_ptdf_rows(problem, branches, count, nodes, largest);
    for (size_t i = 0; i < count; i++)
        errors[i] = view->without_values ? NAN : net->solve_error * largest[i];
    if (refined && !view->without_values)
        refine(problem, branches, count, largest, nodes, ((grid_view *)view->detail)->refining,
               errors);
    flow_row *flows[GROUP];
    for (size_t i = 0; i < count; i++) {
        ptdf_row *written = TAKE(memory, ptdf_row, 1);
        if (!written)
            return FAIL_MEMORY(error);
        describe_row(problem, branches[i], largest[i], errors[i], written);
        if (!view->without_values) {
            double *values = column_entries(problem, nodes, i, memory);
            if (!(written->row.values = values))
                return FAIL_MEMORY(error);
            find_sole_entry(problem->columns.count, values, &written->row);
        }
        flows[i] = &written->flow;
        out[i] = &written->row;
    }
    if (net->needs_bus_entries && !copy_bus_entries(net, nodes, count, memory, flows))
        return FAIL_MEMORY(error);
    return DIPOL_OK;
}

dipol_status fetch_ptdf_rows(scenario_view *view, const int32_t *branches, size_t count,
                             const written_row **out, dipol_error *error)
{
    row_id ids[4 * GROUP];
    for (size_t first = 0; first < count; first += COUNT_OF(ids)) {
        const size_t size = MIN(COUNT_OF(ids), count - first);
        for (size_t i = 0; i < size; i++)
            ids[i] = branch_row_id((size_t)branches[first + i], BOTH_SIDES);
        TRY(view_fetch(view, NO_LANE, ids, size, out + first, error));
    }
    return DIPOL_OK;
}

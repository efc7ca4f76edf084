/* Rows of the PTDF matrix, through the sparse factor, with bounds on their errors. */
#include "grid/rows.h"

#include "base/invariant.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

static void feed_branches(const grid *net, const int32_t *branches, size_t count, double *nodes)
{
    INVARIANT(count <= GROUP);
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    for (size_t i = 0; i < count; i++)
        feed_difference(net->matrix.row_feed[branch_row_number(net, (size_t)branches[i])], 1, nodes,
                        i);
}

/* Of a solution, in each lane. */
typedef struct entry_range {
    double least[GROUP], most[GROUP];
    double largest[GROUP]; /* in size */
} entry_range;

static entry_range range_of(const dipol_problem *problem, const double *nodes)
{
    const grid *net = problem->detail;
    entry_range range;
    problem->kernels->find_range(nodes + net->first_unknown * GROUP,
                                 net->node_count - net->first_unknown, range.least, range.most);
    for (size_t lane = 0; lane < GROUP; lane++)
        range.largest[lane] = MAX(-range.least[lane], range.most[lane]);
    return range;
}

static entry_range solve_rows(const scenario_view *view, const int32_t *branches, size_t count,
                              double *nodes)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    uint8_t *reached = ((grid_view *)view->detail)->reached;
    feed_branches(net, branches, count, nodes);
    for (size_t i = 0; i < count; i++) {
        const difference ends = net->matrix.row_feed[branch_row_number(net, (size_t)branches[i])];
        reached[ends.plus] = reached[ends.minus] = 1;
    }
    path_solve_run(&net->by_paths, problem->kernels, reached, nodes);
    entry_range range = range_of(problem, nodes);
    for (size_t lane = 0; lane < GROUP; lane++)
        range.largest[lane] *= SECOND_ORDER;
    return range;
}

void solve_ptdf_rows(const scenario_view *view, const int32_t *branches, size_t count,
                     double *nodes, double *largest)
{
    const entry_range range = solve_rows(view, branches, count, nodes);
    memcpy(largest, range.largest, sizeof range.largest);
}

static void feed_terms(const grid *net, const shift_term *terms, size_t count, double *nodes)
{
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    for (size_t i = 0; i < count; i++)
        if ((size_t)terms[i].base_shift >= net->island_count)
            feed_difference(net->matrix.row_feed[terms[i].base_shift], 1, nodes, i);
}

/* A base shift is its row times the buses' withdrawals. */
static void read_base_shifts(const dipol_problem *problem, const shift_term *terms, size_t count,
                             const double *nodes, double *out)
{
    const grid *net = problem->detail;
    const size_t width = problem->parameter_count + 1;
    memset(out, 0, count * width * sizeof *out);
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++)
        for (size_t i = 0; i < count && bus->island >= 0; i++) {
            const double entry =
                nodes[(size_t)bus->angle_node * GROUP + i] + (terms[i].base_shift == bus->island);
            if (bus->load_parameter >= 0)
                out[i * width + (size_t)bus->load_parameter] += entry * bus->share;
            if (bus->added_parameter >= 0)
                out[i * width + (size_t)bus->added_parameter] = entry;
            out[i * width + width - 1] += entry * (bus->fixed_demand + bus->transit);
        }
}

/* The two parts of solve_error cover the row's error and the sums over the buses. */
void grid_write_base_shifts(const dipol_problem *problem, const shift_term *terms, size_t count,
                            double *nodes, double *out)
{
    feed_terms(problem->detail, terms, count, nodes);
    plan_solve(&problem->map.plan, problem->kernels, nodes, (lookahead){0});
    read_base_shifts(problem, terms, count, nodes, out);
}

/* One step of iterative refinement on the solutions in `nodes`, whose right-hand sides are in
 * `spare`. What remains is the error of the correction's own solve, that of its right-hand side,
 * and the last rounding. */
static void refine(const dipol_problem *problem, size_t count, const double *largest, double *nodes,
                   double *spare, double *errors)
{
    const grid *net = problem->detail;
    double size[GROUP];
    problem->kernels->add_inflows(&net->incident, net->nodes_of, nodes, spare, size);
    const entry_range residual = range_of(problem, spare);
    plan_solve(&problem->map.plan, problem->kernels, spare, (lookahead){0});
    const entry_range correction = range_of(problem, spare);
    for (size_t at = net->first_unknown * GROUP; at < net->node_count * GROUP; at++)
        nodes[at] += spare[at];
    const double at_a_bus = (net->degree + 4) * DBL_EPSILON;
    for (size_t i = 0; i < count; i++) {
        const double rounded_residual =
            at_a_bus * at_a_bus * size[i] + DBL_EPSILON * residual.largest[i];
        errors[i] =
            SECOND_ORDER * (net->solve_error * correction.largest[i] + DBL_EPSILON * largest[i] +
                            net->inverse_norm * rounded_residual);
    }
}

/* Clearing an entry doubles its error. A term of the shift is then rounded in the sums over the
 * buses and over the parameters, and a few times more. */
void grid_write_precise_shifts(const dipol_problem *problem, const shift_term *terms, size_t count,
                               double *nodes, double *out, double *errors)
{
    const grid *net = problem->detail;
    double *spare = nodes + problem->map.node_count * GROUP;
    feed_terms(net, terms, count, nodes);
    feed_terms(net, terms, count, spare);
    plan_solve(&problem->map.plan, problem->kernels, nodes, (lookahead){0});
    entry_range range = range_of(problem, nodes);
    for (size_t i = 0; i < count; i++)
        range.largest[i] *= SECOND_ORDER;
    refine(problem, count, range.largest, nodes, spare, errors);
    for (size_t node = net->first_unknown; node < net->node_count; node++)
        for (size_t i = 0; i < count; i++)
            if (fabs(nodes[node * GROUP + i]) <= errors[i])
                nodes[node * GROUP + i] = 0;
    read_base_shifts(problem, terms, count, nodes, out);
    for (size_t i = 0; i < count; i++) {
        const bool is_balance = (size_t)terms[i].base_shift < net->island_count;
        errors[i] = 2 * errors[i] + roundings(net->bus_count + problem->parameter_count + 8) *
                                        (range.largest[i] + is_balance);
    }
}

/* values [count][the columns, padded] = the rows' entries. */
static void read_entries(const dipol_problem *problem, const double *nodes, size_t count,
                         double *values)
{
    const grid *net = problem->detail;
    const size_t n = problem->columns.count, padded = round_up(n, RATIO_BLOCK);
    for (size_t j = 0; j < n; j++)
        for (size_t i = 0; i < count; i++)
            values[i * padded + j] = difference_at(net->matrix.column_read[j], nodes, i);
    for (size_t i = 0; i < count; i++, values += padded) {
        memset(values + n, 0, (padded - n) * sizeof *values);
        for (size_t j = net->first_dc_column; j < n; j++)
            values[j] += difference_at(net->dc_read[j - net->first_dc_column], nodes, i);
    }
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

/* Gives a row a copy of its lane of the nodes. */
static bool copy_bus_entries(const grid *net, const double *lane, bump *memory, flow_row *row)
{
    double *copy = TAKE(memory, double, net->node_count);
    for (size_t node = 0; copy && node < net->node_count; node++)
        copy[node] = lane[node * GROUP];
    row->by_node = copy;
    row->node_stride = 1;
    return copy != NULL;
}

/* A PTDF row with all that it points to. */
typedef struct ptdf_row {
    written_row row;
    flow_row flow;
    shift_term term;
    const written_row *self;
    double no_error;
} ptdf_row;

static void describe_row(const dipol_problem *problem, int32_t branch, double largest, double error,
                         ptdf_row *out)
{
    const grid *net = problem->detail;
    const int32_t base_shift = branch_row_number(net, (size_t)branch);
    const double gain = fabs(net->matrix.row_feed[base_shift].gain);
    /* When the row enters a solve, summed with others, its right-hand side is rounded too. */
    const double fed_error =
        largest * net->solve_error + 2 * (net->degree + 2) * DBL_EPSILON * gain * net->inverse_norm;
    const double dc_rounding = net->column_gain > 1 ? roundings(2) * largest : 0;
    *out = (ptdf_row){
        .row = {.id = branch_row_id((size_t)branch, BOTH_SIDES),
                .lower = problem->rows.lower[base_shift],
                .upper = problem->rows.upper[base_shift],
                .slack = NO_ID,
                .terms = &out->term,
                .term_count = 1,
                .largest = net->column_gain * largest,
                .error = net->column_gain * ((isnan(error) ? fed_error : error) + dc_rounding),
                .shift_error = (net->solve_error + roundings(4)) * largest,
                .injection.error = fed_error,
                .detail = &out->flow},
        .flow = {.branch = branch,
                 .contingency = -1,
                 .parts = &out->self,
                 .weight_errors = &out->no_error,
                 .offset = net->branches[branch].offset},
        .term = {base_shift, 1},
        .self = &out->row};
}

dipol_status write_ptdf_rows(scenario_view *view, const int32_t *branches, size_t count,
                             bool refined, bump *memory, const written_row **out,
                             dipol_error *error)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    const size_t padded = view->without_values ? 0 : round_up(problem->columns.count, RATIO_BLOCK);
    /* Unrefined rows last a moment, so they read their entries at buses from the solve itself. */
    const bool keeps_nodes = net->needs_bus_entries && !refined;
    double *nodes = keeps_nodes ? TAKE(memory, double, net->node_count *GROUP) : view->spare;
    double *values = TAKE(memory, double, count *padded), errors[GROUP];
    ptdf_row *written = TAKE(memory, ptdf_row, count);
    if (!nodes || !values || !written)
        return FAIL_MEMORY(error);
    const entry_range first = solve_rows(view, branches, count, nodes);
    entry_range range = first;
    for (size_t i = 0; i < count; i++)
        errors[i] = view->without_values ? NAN : net->solve_error * first.largest[i];
    if (refined && !view->without_values) {
        double *refining = ((grid_view *)view->detail)->refining;
        feed_branches(net, branches, count, refining);
        refine(problem, count, first.largest, nodes, refining, errors);
        range = range_of(problem, nodes);
    }
    if (!view->without_values)
        read_entries(problem, nodes, count, values);
    for (size_t i = 0; i < count; i++, written++, values += padded) {
        describe_row(problem, branches[i], first.largest[i], errors[i], written);
        written->row.injection.least = range.least[i];
        written->row.injection.most = range.most[i];
        if (!view->without_values) {
            written->row.values = values;
            find_sole_entry(problem->columns.count, values, &written->row);
        }
        if (keeps_nodes) {
            written->flow.by_node = nodes + i;
            written->flow.node_stride = GROUP;
        } else if (net->needs_bus_entries &&
                   !copy_bus_entries(net, nodes + i, memory, &written->flow)) {
            return FAIL_MEMORY(error);
        }
        out[i] = &written->row;
    }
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

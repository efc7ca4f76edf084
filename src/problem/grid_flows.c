/* Flows, rows of the PTDF matrix and prices, all through the sparse factor.
 *
 * The nodes take withdrawals (load less generation) and come out of a solve as minus the angles.
 * B is symmetric, so the same solve serves for the transpose. */
#include "problem/grid.h"

#include "problem/sparse.h"

#include <float.h>
#include <math.h>
#include <string.h>

static void list_neighbours(dipol_problem *problem)
{
    grid *net = problem->detail;
    sparse *links = &net->neighbours;
    *links = sparse_allocate(&problem->memory, net->bus_count, 2 * net->branch_count, false);
    double *columns = NEW(&problem->memory, double, net->bus_count);
    if (problem->memory.failed)
        return;
    for (size_t b = 0; b < net->branch_count; b++) {
        links->start[net->branches[b].from + 2]++;
        links->start[net->branches[b].to + 2]++;
    }
    for (size_t b = 1; b <= net->bus_count; b++)
        links->start[b + 1] += links->start[b];
    for (size_t end = 0; end < 2 * net->branch_count; end++) {
        const grid_branch *branch = net->branches + end / 2;
        const int32_t place = links->start[(end % 2 ? branch->to : branch->from) + 1]++;
        links->index[place] = net->buses[end % 2 ? branch->from : branch->to].angle_node;
        links->value[place] = branch->susceptance;
    }
    for (size_t j = 0; j < problem->columns; j++) {
        const double count = ++columns[net->units[problem->owner[j]].bus];
        net->columns_at_bus = MAX(net->columns_at_bus, count);
    }
}

/* A window errs on the narrow side, since what falls outside is then looked at exactly. So an
 * open side may be closed anywhere. */
static window window_of(const dipol_problem *problem, size_t row, tap read)
{
    const double slack = 0.04 * problem->tolerance, gain = read.gain;
    const double lower = problem->row_lower[row] - slack, upper = problem->row_upper[row] + slack;
    const double low = isinf(lower) ? upper - 1e6 : lower,
                 high = isinf(upper) ? lower + 1e6 : upper;
    const double rounding = 8 * DBL_EPSILON * (fabs(low) + fabs(high));
    const uint32_t bytes = GROUP * sizeof(double);
    return (window){(uint32_t)read.plus * bytes, (uint32_t)read.minus * bytes,
                    (low + high) / 2 / gain, ((high - low) / 2 - rounding) / fabs(gain)};
}

static void list_windows(dipol_problem *problem, const tap *read)
{
    grid *net = problem->detail;
    size_t *place = NEW(&problem->memory, size_t, net->node_count + 1);
    net->windows = NEW(&problem->memory, window, problem->rows);
    net->window_rows = NEW(&problem->memory, int32_t, problem->rows);
    for (int placing = 0; placing < 2 && !problem->memory.failed; placing++) {
        for (size_t i = 0; i < problem->rows; i++) {
            if (isinf(problem->row_lower[i]) && isinf(problem->row_upper[i]))
                continue;
            const size_t node = (size_t)MIN(read[i].plus, read[i].minus);
            const size_t at = place[node + !placing]++;
            if (placing) {
                net->windows[at] = window_of(problem, i, read[i]);
                net->window_rows[at] = (int32_t)i;
                net->window_count++;
            }
        }
        for (size_t node = 0; !placing && node < net->node_count; node++)
            place[node + 1] += place[node];
    }
}

void grid_make_taps(dipol_problem *problem)
{
    grid *net = problem->detail;
    arena *memory = &problem->memory;
    tap *row_feed = NEW(memory, tap, problem->rows), *row_read = NEW(memory, tap, problem->rows);
    tap *column_feed = NEW(memory, tap, problem->columns);
    tap *column_read = NEW(memory, tap, problem->columns);
    problem->shift_taps = NEW(memory, tap, problem->rows);
    net->branch_ends = NEW(memory, tap, net->branch_count);
    list_neighbours(problem);
    if (memory->failed)
        return;
    for (size_t i = 0; i < net->island_count; i++) {
        row_feed[i] = (tap){NODE_SCRATCH, balance_node((int32_t)i), 1};
        row_read[i] = (tap){NODE_ZERO, balance_node((int32_t)i), -1};
    }
    for (size_t b = 0; b < net->branch_count; b++) {
        const grid_branch *branch = net->branches + b;
        const grid_bus *from = net->buses + branch->from, *to = net->buses + branch->to;
        const bool loop = from == to;
        net->branch_ends[b] = (tap){from->node, to->node, 1};
        row_feed[net->island_count + b] =
            (tap){from->node, to->node, loop ? 0 : branch->susceptance};
        row_read[net->island_count + b] =
            (tap){from->angle_node, to->angle_node, -branch->susceptance};
    }
    for (size_t i = 0; i < problem->rows; i++)
        problem->shift_taps[i] = (tap){row_read[i].plus, row_read[i].minus, -row_read[i].gain};
    for (size_t j = 0; j < problem->columns; j++) {
        const grid_bus *bus = net->buses + net->units[problem->owner[j]].bus;
        column_feed[j] = (tap){bus->node, balance_node(bus->island), -1};
        column_read[j] = (tap){bus->angle_node, balance_node(bus->island), 1};
    }
    net->matrix = (factored_matrix){row_feed, column_read, column_feed, row_read};
    problem->factored = &net->matrix;
    list_windows(problem, row_read);
}

/* size [GROUP] receives the sum of the magnitudes of all that is injected and withdrawn. */
static void inject(const dipol_problem *problem, const scenario_group *group, const double *x,
                   double *nodes, double *size)
{
    const grid *net = problem->detail;
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    problem_scatter(problem, group, &problem->circuit.prelude, nodes, size);
    problem->kernels->feed_taps(net->matrix.column_feed, problem->columns, x, GROUP, nodes);
    problem->kernels->add_sizes(x, problem->columns, size);
}

static void read_rows(const dipol_problem *problem, const int32_t *rows, size_t count,
                      activities *out)
{
    for (size_t i = 0; i < count; i++)
        problem->kernels->read_taps(problem->factored->row_read + rows[i], 1, out->nodes,
                                    out->values + (size_t)rows[i] * GROUP, GROUP);
}

/* The flows come from angles, so they obey the voltage law whatever the factor did. What they miss
 * the current law by is bounded from the factor's backward error or, where that says too little,
 * measured at every bus from the branches' own data. */
void grid_activities(const dipol_problem *problem, const scenario_group *group, const double *x,
                     activities *out)
{
    const grid *net = problem->detail;
    const kernel_table *kernels = problem->kernels;
    const tap *read = net->matrix.row_read;
    const size_t first = net->first_unknown, unknowns = net->node_count - first;
    double size[GROUP], flow_size[GROUP] = {0}, *flows = out->values + net->island_count * GROUP;
    inject(problem, group, x, out->nodes, size);
    circuit_solve(&problem->circuit, kernels, out->nodes, (lookahead){0});
    out->outside_count =
        kernels->find_outside_windows(net->windows, net->window_count, out->nodes, out->outside);
    for (size_t i = 0; i < out->outside_count; i++)
        out->outside[i] = net->window_rows[out->outside[i]];
    memset(out->residual, 0, sizeof out->residual);
    kernels->weigh_sizes(out->nodes + first * GROUP, net->residual_weights, unknowns,
                         out->residual);
    bool careful = out->careful;
    for (size_t lane = 0; lane < GROUP; lane++)
        careful |= !(out->residual[lane] < 0.3 * problem->tolerance);

    if (careful || out->every_row)
        kernels->read_taps(read, problem->rows, out->nodes, out->values, GROUP);
    read_rows(problem, out->listed, out->listed_count, out);
    read_rows(problem, out->outside, out->outside_count, out);
    if (careful) {
        inject(problem, group, x, out->spare, size);
        kernels->feed_taps(net->branch_ends, net->branch_count, flows, GROUP, out->spare);
        kernels->add_sizes(flows, net->branch_count, flow_size);
        memset(out->residual, 0, sizeof out->residual);
        kernels->add_sizes(out->spare + first * GROUP, unknowns, out->residual);
    }
    const double at_a_bus = (net->degree + net->columns_at_bus + 8) * DBL_EPSILON;
    const double in_a_balance = (double)(2 * net->bus_count + problem->columns + 8) * DBL_EPSILON;
    for (size_t lane = 0; lane < GROUP; lane++) {
        out->error[lane] =
            1.01 * out->residual[lane] + at_a_bus * (size[lane] + 2 * flow_size[lane]);
        out->sum_error[lane] = in_a_balance * size[lane];
    }
}

static void feed_rows(const dipol_problem *problem, const int32_t *rows, size_t count,
                      const double *y, size_t stride, double *nodes)
{
    const grid *net = problem->detail;
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    for (size_t i = 0; i < count; i++)
        problem->kernels->feed_taps(net->matrix.row_feed + rows[i], 1, y + i * stride, stride,
                                    nodes);
}

static void solve_transposed(const dipol_problem *problem, const int32_t *rows, size_t count,
                             const double *y, size_t stride, double *nodes)
{
    feed_rows(problem, rows, count, y, stride, nodes);
    circuit_solve(&problem->circuit, problem->kernels, nodes, (lookahead){0});
}

void grid_prices(const dipol_problem *problem, const int32_t *rows, size_t count, const double *y,
                 size_t stride, double *nodes, double *const *out)
{
    const grid *net = problem->detail;
    solve_transposed(problem, rows, count, y, stride, nodes);
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        const double *congestion = nodes + (size_t)bus->angle_node * GROUP;
        const double *energy = nodes + (size_t)balance_node(bus->island) * GROUP;
        for (size_t lane = 0; lane < GROUP; lane++)
            if (out[lane])
                out[lane][b] = bus->island < 0 ? 0 : congestion[lane] - energy[lane];
    }
}

static void largest_unknowns(const grid *net, const double *nodes, double *largest)
{
    memset(largest, 0, GROUP * sizeof *largest);
    for (size_t node = net->first_unknown; node < net->node_count; node++)
        for (size_t lane = 0; lane < GROUP; lane++)
            largest[lane] = MAX(largest[lane], fabs(nodes[node * GROUP + lane]));
}

/* Adds to `residual` minus B h, for the solutions h in `nodes`, and gives size [GROUP] = the
 * largest sum of the terms' magnitudes at any bus. It goes branch by branch, and in long double. */
static void take_off_flows(const grid *net, const double *nodes, size_t count, double *residual,
                           double *size)
{
    const sparse *links = &net->neighbours;
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        for (size_t lane = 0; lane < count && bus->angle_node != NODE_ZERO; lane++) {
            double *at = residual + (size_t)bus->node * GROUP + lane, terms = fabs(*at);
            const double own = nodes[(size_t)bus->angle_node * GROUP + lane];
            long double sum = *at;
            for (int32_t e = links->start[b]; e < links->start[b + 1]; e++) {
                const double *other = nodes + (size_t)links->index[e] * GROUP + lane;
                sum -= links->value[e] * ((long double)own - *other);
                terms += fabs(links->value[e] * (own - *other));
            }
            *at = (double)sum;
            size[lane] = MAX(size[lane], terms);
        }
    }
}

/* One step of iterative refinement on the solutions in `nodes`. What remains is the error of the
 * correction's own solve, that of its right-hand side, and the last rounding. */
static void refine(const dipol_problem *problem, const int32_t *rows, size_t count,
                   const double *unit_vectors, double *nodes, double *spare, double *errors)
{
    const grid *net = problem->detail;
    double size[GROUP] = {0}, residual[GROUP], correction[GROUP], largest[GROUP];
    feed_rows(problem, rows, count, unit_vectors, GROUP, spare);
    take_off_flows(net, nodes, count, spare, size);
    largest_unknowns(net, spare, residual);
    circuit_solve(&problem->circuit, problem->kernels, spare, (lookahead){0});
    largest_unknowns(net, spare, correction);
    for (size_t at = net->first_unknown * GROUP; at < net->node_count * GROUP; at++)
        nodes[at] += spare[at];
    largest_unknowns(net, nodes, largest);
    for (size_t i = 0; i < count; i++)
        errors[i] = problem->solve_error * correction[i] + DBL_EPSILON * largest[i] +
                    net->inverse_norm * ((net->degree + 4) * (double)LDBL_EPSILON * size[i] +
                                         DBL_EPSILON * residual[i]);
}

void grid_dense_rows(const dipol_problem *problem, const int32_t *rows, size_t count, double *nodes,
                     double *spare, dense_row *out)
{
    const grid *net = problem->detail;
    double unit_vectors[GROUP * GROUP] = {0}, largest[GROUP], errors[GROUP];
    for (size_t i = 0; i < count; i++)
        unit_vectors[i * GROUP + i] = 1;
    solve_transposed(problem, rows, count, unit_vectors, GROUP, nodes);
    largest_unknowns(net, nodes, largest);
    if (out->values)
        refine(problem, rows, count, unit_vectors, nodes, spare, errors);
    for (size_t i = 0; i < count; i++) {
        const bool balance = (size_t)rows[i] < net->island_count;
        const double gain = fabs(net->matrix.row_feed[rows[i]].gain);
        out[i].largest = balance ? 1 : 1.01 * largest[i];
        if (out->values)
            out[i].error = balance ? 0 : 1.01 * errors[i];
        else /* the row only ever enters a solve, summed with others */
            out[i].error = out[i].largest * problem->solve_error +
                           2 * (net->degree + 2) * DBL_EPSILON * gain * net->inverse_norm;
        for (size_t j = 0; j < problem->columns && out->values; j++) {
            const tap read = net->matrix.column_read[j];
            out[i].values[j] =
                nodes[(size_t)read.plus * GROUP + i] - nodes[(size_t)read.minus * GROUP + i];
        }
    }
}

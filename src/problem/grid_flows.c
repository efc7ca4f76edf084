/* Flows, rows of the PTDF matrix and prices, all through the sparse factor.
 *
 * The nodes take withdrawals (load less generation) and come out of a solve as minus the angles.
 * B is symmetric, so the same solve serves for the transpose. */
#include "problem/grid.h"

#include <float.h>
#include <math.h>
#include <string.h>

void grid_make_taps(dipol_problem *problem)
{
    grid *net = problem->detail;
    arena *memory = &problem->memory;
    tap *row_feed = NEW(memory, tap, problem->rows), *row_read = NEW(memory, tap, problem->rows);
    tap *column_feed = NEW(memory, tap, problem->columns);
    tap *column_read = NEW(memory, tap, problem->columns);
    problem->shift_taps = NEW(memory, tap, problem->rows);
    net->branch_ends = NEW(memory, tap, net->branch_count);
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
        row_feed[net->island_count + b] = (tap){from->node, to->node, loop ? 0 : branch->susceptance};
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
}

/* The flows come from angles, so they obey the voltage law whatever the factor did. What they miss
 * the current law by, at every bus, is measured from the branches' own data. */
void grid_activities(const dipol_problem *problem, const scenario_group *group, const double *x,
                     activities *out)
{
    const grid *net = problem->detail;
    const kernel_table *kernels = problem->kernels;
    const size_t unknowns = net->node_count - net->first_unknown;
    double size[GROUP], flow_size[GROUP] = {0}, *flows = out->values + net->island_count * GROUP;
    memset(out->nodes, 0, net->node_count * GROUP * sizeof(double));
    problem_scatter(problem, group, &problem->circuit.prelude, out->nodes, size);
    kernels->feed_taps(net->matrix.column_feed, problem->columns, x, GROUP, out->nodes);
    kernels->add_sizes(x, problem->columns, size);
    memcpy(out->spare, out->nodes, net->node_count * GROUP * sizeof(double));
    circuit_solve(&problem->circuit, kernels, out->nodes, (lookahead){0});
    kernels->read_taps(net->matrix.row_read, problem->rows, out->nodes, out->values, GROUP);
    kernels->feed_taps(net->branch_ends, net->branch_count, flows, GROUP, out->spare);
    kernels->add_sizes(flows, net->branch_count, flow_size);
    memset(out->residual, 0, sizeof out->residual);
    kernels->add_sizes(out->spare + net->first_unknown * GROUP, unknowns, out->residual);
    const double terms = (double)(2 * net->bus_count + problem->columns) + net->degree + 8;
    for (size_t lane = 0; lane < GROUP; lane++)
        out->error[lane] = 1.01 * out->residual[lane] +
                           DBL_EPSILON * (terms * size[lane] + 2 * (net->degree + 8) * flow_size[lane]);
}

static void solve_transposed(const dipol_problem *problem, const int32_t *rows, size_t count,
                             const double *y, size_t stride, double *nodes)
{
    const grid *net = problem->detail;
    memset(nodes, 0, net->node_count * GROUP * sizeof *nodes);
    for (size_t i = 0; i < count; i++)
        problem->kernels->feed_taps(net->matrix.row_feed + rows[i], 1, y + i * stride, stride, nodes);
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

static void add_at_both_ends(tap ends, const double *restrict amounts, double *nodes)
{
    for (size_t lane = 0; lane < GROUP; lane++)
        nodes[(size_t)ends.plus * GROUP + lane] += amounts[lane];
    for (size_t lane = 0; lane < GROUP; lane++)
        nodes[(size_t)ends.minus * GROUP + lane] += amounts[lane];
}

/* For solutions h in `nodes`, the error is at most |inverse| (|residual| + the residual's own
 * rounding). The residual is taken branch by branch, where nothing large cancels. */
static void measure_errors(const dipol_problem *problem, const int32_t *rows, size_t count,
                           const double *unit_vectors, double *nodes, double *spare, double *errors)
{
    const grid *net = problem->detail;
    const tap *read = net->matrix.row_read + net->island_count;
    const size_t values = net->node_count * GROUP;
    const double rounding = (net->degree + 4) * DBL_EPSILON;
    enum { RUN = 64 };
    double flows[RUN * GROUP];
    memset(spare, 0, values * sizeof *spare);
    for (size_t i = 0; i < count; i++)
        problem->kernels->feed_taps(net->matrix.row_feed + rows[i], 1, unit_vectors + i * GROUP,
                                    GROUP, spare);
    for (size_t b = 0; b < net->branch_count; b += RUN) {
        const size_t run = MIN(RUN, net->branch_count - b);
        problem->kernels->read_taps(read + b, run, nodes, flows, GROUP);
        problem->kernels->feed_taps(net->branch_ends + b, run, flows, GROUP, spare);
    }
    for (size_t at = 0; at < values; at++)
        spare[at] = fabs(spare[at]);
    for (size_t b = 0; b < net->branch_count; b++) {
        problem->kernels->read_taps(read + b, 1, nodes, flows, GROUP);
        for (size_t lane = 0; lane < GROUP; lane++)
            flows[lane] = rounding * fabs(flows[lane]);
        add_at_both_ends(net->branch_ends[b], flows, spare);
    }
    for (size_t i = 0; i < count; i++) {
        const tap feed = net->matrix.row_feed[rows[i]];
        for (size_t lane = 0; lane < GROUP; lane++)
            flows[lane] = lane == i ? rounding * fabs(feed.gain) : 0;
        add_at_both_ends(feed, flows, spare);
    }
    circuit_solve(&net->comparison, problem->kernels, spare, (lookahead){0});
    largest_unknowns(net, spare, errors);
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
        measure_errors(problem, rows, count, unit_vectors, nodes, spare, errors);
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

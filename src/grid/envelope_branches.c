/* Bounds every branch's flow over a region, and writes out those that must be watched. */
#include "grid/envelope.h"

#include "program/row_set.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* A column counts as fixed if its radius is below this many MW. */
#define STILL 0.01
/* For each bus, the watched branches may have this many weights on the moving columns, and on the
 * loads so many in all. */
enum { WEIGHTS_PER_BUS = 12, MOST_LOAD_WEIGHTS = 8 << 20 };
/* A term of the sparse solve, or a branch's test, costs as much as this many weights on loads. */
enum { WEIGHTS_PER_TERM = 5 };

/* What is injected at the buses, by their angle nodes. AVERAGING weighs the entries of a row into
 * c. */
enum { CENTRE, SLOPE, AVERAGING, LINES };
typedef struct node_region {
    double *lines;   /* [LINES][node_count] */
    double *radius;  /* [node_count] */
    double *scratch; /* [parameters] */
    double total[LINES];
    double size; /* at least the sum of all that is injected and withdrawn, in size */
} node_region;

static void add_entry(const grid *net, const region *from, const sheared_box *box, size_t entry,
                      int32_t node, double gain, node_region *out)
{
    const double centre = gain * box->centre[entry], slope = gain * box->slope[entry];
    const double radius = fabs(gain) * true_radius(box, from->reach, entry);
    out->lines[CENTRE * net->node_count + (size_t)node] += centre;
    out->lines[SLOPE * net->node_count + (size_t)node] += slope;
    out->radius[node] += radius;
    out->size += fabs(centre) + from->reach * fabs(slope) + radius;
}

static void spread_over_nodes(const dipol_problem *problem, const region *from, node_region *out)
{
    const grid *net = problem->detail;
    const sheared_box *loads = &from->loads.box;
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++) {
        if (bus->island < 0)
            continue;
        const int32_t node = bus->angle_node;
        out->lines[CENTRE * net->node_count + (size_t)node] -= bus->fixed_demand + bus->transit;
        out->size += fabs(bus->fixed_demand) + fabs(bus->transit);
        if (bus->load_parameter >= 0)
            add_entry(net, from, loads, (size_t)bus->load_parameter, node, -bus->share, out);
        if (bus->added_parameter >= 0)
            add_entry(net, from, loads, (size_t)bus->added_parameter, node, -1, out);
    }
    for (size_t j = 0; j < problem->columns.count; j++)
        for (const injection *end = net->injections[j]; end < net->injections[j] + ENDS; end++)
            if (end->gain != 0)
                add_entry(net, from, &from->columns.box, j, net->buses[end->bus].angle_node,
                          end->gain, out);
    double all = DBL_MIN;
    for (size_t node = 0; node < net->node_count; node++)
        all += out->radius[node];
    for (size_t node = 0; node < net->node_count; node++) {
        out->lines[AVERAGING * net->node_count + node] = out->radius[node] / all;
        for (size_t line = 0; line < LINES; line++)
            out->total[line] += out->lines[line * net->node_count + node];
    }
}

/* A lane's g, at a bus. */
static double entry_of(const grid_bus *bus, const double *lane)
{
    return bus->island < 0 ? 0 : lane[(size_t)bus->angle_node * GROUP];
}

/* Their sum is taken in float32, from weights and an e that are rounded to it. `exact` is scratch
 * [parameters]. */
static void write_load_weights(const grid *net, const region *from, const double *lane,
                               double *exact, watched_branch *out)
{
    const sheared_box *box = &from->loads.box;
    memset(exact, 0, box->count * sizeof *exact);
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++) {
        if (bus->load_parameter >= 0)
            exact[bus->load_parameter] -= bus->share * entry_of(bus, lane);
        if (bus->added_parameter >= 0)
            exact[bus->added_parameter] -= entry_of(bus, lane);
    }
    for (size_t p = 0; p < box->count; p++) {
        const double radius = true_radius(box, from->reach, p);
        out->weights[p] = (float)exact[p];
        out->doubt += fabs(exact[p]) * radius;
        out->error += fabs(exact[p]) * (radius - box->radius[p]) + FLT_MIN * (radius + 2);
    }
    out->error += (double)(box->count + 4) * FLT_EPSILON * out->doubt;
}

/* The columns that stand still go into the error. */
static void write_column_weights(const grid *net, const flow_envelope *envelope, const double *lane,
                                 double *weights, watched_branch *out)
{
    const sheared_box *box = &envelope->region.columns.box;
    *weights++ = out->base;
    *weights++ = out->slope;
    for (size_t j = 0, m = 0; j < box->count; j++) {
        double weight = 0;
        for (const injection *end = net->injections[j]; end < net->injections[j] + ENDS; end++)
            weight += end->gain == 0 ? 0 : end->gain * entry_of(net->buses + end->bus, lane);
        if (m < envelope->moving_count && (size_t)envelope->moving[m] == j)
            weights[m++] = weight;
        else
            out->error += fabs(weight) * true_radius(box, envelope->region.reach, j);
    }
}

/* Turns the PTDF rows in view->spare into g, and gives the branches their bounds without weights.
 * `spread` [GROUP] receives |g| . radius. */
static void bound_flows(scenario_view *view, const node_region *over, const int32_t *branches,
                        size_t count, watched_branch *out, double *spread)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    double largest[GROUP], sums[LINES][GROUP], *nodes = view->spare;
    solve_ptdf_rows(view, branches, count, nodes, largest);
    problem->kernels->product64(&(product64){.rows = LINES,
                                             .columns = GROUP,
                                             .inner = net->node_count,
                                             .a = over->lines,
                                             .a_row = net->node_count,
                                             .a_inner = 1,
                                             .b = nodes,
                                             .b_row = GROUP,
                                             .c = *sums,
                                             .c_row = GROUP});
    const double *c = sums[AVERAGING];
    for (size_t node = 0; node < net->node_count; node++)
#pragma omp simd
        for (size_t i = 0; i < GROUP; i++)
            nodes[node * GROUP + i] -= c[i];
    problem->kernels->weigh_sizes(nodes, over->radius, net->node_count, spread);
    /* Each of the few sums in a test has at most this many terms. */
    const size_t terms = 2 * (net->node_count + problem->parameter_count + problem->columns.count);
    for (size_t i = 0; i < count; i++) {
        const size_t row = (size_t)branch_row_number(net, (size_t)branches[i]);
        const double relative = net->solve_error + 8 * roundings(terms + FIXED_ROUNDINGS);
        out[i] = (watched_branch){.lower = problem->rows.lower[row],
                                  .upper = problem->rows.upper[row],
                                  .base = sums[CENTRE][i] - c[i] * over->total[CENTRE],
                                  .slope = sums[SLOPE][i] - c[i] * over->total[SLOPE],
                                  .error = SECOND_ORDER *
                                           (relative * (largest[i] + fabs(c[i])) * over->size +
                                            fabs(c[i]) * problem->tolerance)};
    }
}

/* Returns false if a branch finds no room among the `most` that may be watched. */
static bool judge_branches(scenario_view *view, const node_region *over, const int32_t *branches,
                           size_t count, size_t most, flow_envelope *envelope)
{
    const grid *net = view->problem->detail;
    watched_branch found[GROUP];
    double spread[GROUP] = {0};
    bound_flows(view, over, branches, count, found, spread);
    for (size_t i = 0; i < count; i++) {
        watched_branch one = found[i];
        const double farthest = envelope->region.reach * fabs(one.slope) + spread[i] + one.error;
        if (one.base + farthest < one.upper && one.base - farthest > one.lower)
            continue;
        one.weights = NEW(&envelope->memory, float, round_up(view->problem->parameter_count, PAD));
        if (envelope->watched_count == most || !one.weights)
            return false;
        write_load_weights(net, &envelope->region, view->spare + i, over->scratch, &one);
        write_column_weights(net, envelope, view->spare + i,
                             envelope->column_weights +
                                 envelope->watched_count * (envelope->moving_count + LINE_TERMS),
                             &one);
        envelope->watched[envelope->watched_count++] = one;
    }
    return true;
}

bool watch_branches(scenario_view *view, const id_list *kept, flow_envelope *envelope)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    arena *memory = &envelope->memory;
    envelope->moving = NEW(memory, int32_t, problem->columns.count);
    envelope->moving_count = envelope->watched_count = 0;
    for (size_t j = 0; j < problem->columns.count && envelope->moving; j++)
        if (!(envelope->region.columns.box.radius[j] < STILL))
            envelope->moving[envelope->moving_count++] = (int32_t)j;
    const size_t moving = envelope->moving_count;
    const size_t room = MIN(MOST_WATCHED, MOST_LOAD_WEIGHTS / problem->parameter_count);
    const size_t most = MIN(room, WEIGHTS_PER_BUS * net->bus_count / (moving + 1));
    const solve_plan *solve = &net->power_flow;
    const size_t terms =
        solve->forward.count + solve->backward.count + 2 * solve->scale.count + net->window_count;
    envelope->most_weighed = WEIGHTS_PER_TERM * terms / problem->parameter_count;
    node_region over = {.lines = NEW(memory, double, LINES * net->node_count),
                        .radius = NEW(memory, double, net->node_count),
                        .scratch = NEW(memory, double, problem->parameter_count)};
    envelope->watched = NEW(memory, watched_branch, most);
    envelope->column_weights = NEW(memory, double, most *(moving + LINE_TERMS));
    envelope->moves = NEW(memory, double, (moving + LINE_TERMS) * GROUP);
    envelope->sums = NEW(memory, double, most *GROUP);
    if (memory->failed)
        return false;
    spread_over_nodes(problem, &envelope->region, &over);
    bool fits = true;
    for (size_t w = 0; w < net->window_count && fits;) {
        int32_t branches[GROUP];
        size_t count = 0;
        for (; w < net->window_count && count < GROUP; w++) {
            const row_id row = branch_row_id((size_t)net->window_branches[w], BOTH_SIDES);
            branches[count] = net->window_branches[w];
            count += find_id(kept->items, kept->count, row) < 0;
        }
        fits = judge_branches(view, &over, branches, count, most, envelope);
    }
    return fits;
}

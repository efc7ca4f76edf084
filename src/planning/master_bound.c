/* What multipliers m >= 0 on the master problem's rows prove. Once those of each group add up to 1,
 * every feasible plan b costs at least
 *
 *     sum of m_i constant_i + r'b,     r = cost + sum of m_i slopes_i,
 *
 * and the bound is the least of that between the candidates' limits.
 *
 * A candidate without a max can have an r that is just below 0. But with the floor f + s'b under
 * the cost of operation, and n = cost + s, a plan that costs no more than a known one has
 *
 *     n'b <= the known cost - f.
 *
 * So where n is positive, such candidates take off at most the largest -r / n times what that
 * leaves. Only one with an n of 0, which is free, or less, has no such limit. It is held to its
 * *reach*. */
#include "planning/master.h"

#include <string.h>

/* out [1 + count] = at most the sum of m_i times row i, with the costs or without. */
static bool combine_rows(master *self, bool with_costs, double *out)
{
    const size_t width = 1 + self->count;
    double *size = out + width, *of_group = size + width;
    memset(out, 0, (2 * width + self->groups) * sizeof *out);
    for (const master_row *row = self->rows.items; row < self->rows.items + self->rows.count; row++)
        if (row->group != FEASIBILITY_CUT)
            of_group[row->group] += row->multiplier;
    size_t terms = FIXED_ROUNDINGS;
    for (size_t i = 0; i < self->rows.count; i++) {
        const master_row *row = self->rows.items + i;
        const bool is_cost = row->group != FEASIBILITY_CUT;
        if (row->multiplier == 0 || (is_cost && !with_costs))
            continue;
        const double m = is_cost ? row->multiplier / of_group[row->group] : row->multiplier;
        const double *cut = master_cut(self, i);
        for (size_t k = 0; k < width; k++) {
            out[k] += m * cut[k];
            size[k] += fabs(m * cut[k]);
        }
        terms += 2;
    }
    bool is_sound = true;
    for (size_t k = 0; k < width; k++) {
        const double cost = with_costs && k > 0 ? self->cost[k - 1] : 0;
        out[k] += cost;
        out[k] -= roundings(terms) * (size[k] + cost) + self->cost_error * cost;
        is_sound &= isfinite(out[k]);
    }
    for (size_t g = 0; g < self->groups && with_costs; g++)
        is_sound &= of_group[g] > 0 && of_group[g] < INFINITY;
    return is_sound;
}

/* Adds the least of slope * b, for b up to `most`. */
static void add_least(double *sum, double slope, double least, double most)
{
    const double term = slope * (slope < 0 ? most : least);
    add_rounding_down(sum, term - roundings(1) * fabs(term));
}

static double net_cost(const master *self, const double *floor, size_t c)
{
    double net = self->cost[c] * (1 - 2 * self->cost_error);
    add_rounding_down(&net, floor[1 + c]);
    return net;
}

/* At least n'(b - least) over the candidates without a max, for any plan that costs at most
 * `known`. It is infinite if one of them may earn more than it costs. */
static double spare_money(const master *self, const double *floor, double known)
{
    double least = floor[0];
    for (size_t c = 0; c < self->count; c++) {
        const candidate *one = self->problem->capacities.candidates + c;
        const double net = net_cost(self, floor, c);
        if (net < 0 && isinf(one->most))
            return INFINITY;
        add_least(&least, net, one->least, one->most);
    }
    return SECOND_ORDER * MAX(known - least, 0);
}

proven_bound master_bound(master *self, const double *floor, double known, double *reach)
{
    double *sum = self->scratch.items;
    if (!combine_rows(self, true, sum))
        return (proven_bound){-INFINITY, 0};
    const double spare = spare_money(self, floor, known);
    proven_bound bound = {sum[0], 0};
    double steepest = 0;
    for (size_t c = 0; c < self->count; c++) {
        const candidate *one = self->problem->capacities.candidates + c;
        const double r = sum[1 + c], net = net_cost(self, floor, c);
        const double own_reach = reach[c];
        double most = one->most;
        reach[c] = 0;
        if (r < 0 && isinf(most) && net > 0 && isfinite(spare)) {
            steepest = MAX(steepest, -r / net);
            most = one->least;
        } else if (r < 0 && isinf(most)) {
            most = reach[c] = own_reach;
            bound.by_reach -= r * most;
        }
        add_least(&bound.value, r, one->least, most);
    }
    add_rounding_down(&bound.value, steepest > 0 ? -steepest * spare : 0);
    bound.value = isnan(bound.value) ? -INFINITY : MIN(bound.value, known);
    return bound;
}

bool master_proves_infeasible(master *self, double ceiling)
{
    double *sum = self->scratch.items;
    if (!combine_rows(self, false, sum))
        return false;
    for (size_t c = 0; c < self->count; c++) {
        const candidate *one = self->problem->capacities.candidates + c;
        add_least(sum, sum[1 + c], one->least,
                  isinf(one->most) ? MAX(ceiling, one->least) : one->most);
    }
    return sum[0] > 0;
}

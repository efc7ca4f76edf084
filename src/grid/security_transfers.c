/* The contingencies' transfers at the measured points, and rho; see security.h. */
#include "grid/security.h"

#include <math.h>
#include <string.h>

double transfer_in_lane(const scenario_view *view, size_t lane, size_t c)
{
    const security_filter *filter = view->shared;
    const contingency_list *list = &((const grid *)view->problem->detail)->spec->contingencies;
    const security_check *check = ((const grid_view *)view->detail)->security;
    const outage_factors *factors = check->factors[lane];
    const size_t r = factors->removed, k = member_count(list, c), first = (size_t)list->start[c];
    const double *entries = factors_of(filter, list, factors, c), *errors = entries + (r + k) * k;
    double uncertainty = 0, ratio = 0;
    for (size_t i = 0; i < r + k; i++) {
        double transfer = 0, error = 0;
        for (size_t j = 0; j < k; j++) {
            const size_t member = (size_t)list->branches[first + j];
            const double flow = is_out(view, lane, member) ? 0 : flow_on(view, member, lane);
            transfer += entries[i * k + j] * flow;
            error += (errors[i * k + j] + PAIR_ROUNDING * fabs(entries[i * k + j])) * fabs(flow);
        }
        uncertainty = MAX(uncertainty, error);
        if (i < r)
            factors->further[c * r + i] = transfer;
        else
            check->transfers[(first + i - r) * GROUP + lane] = transfer;
    }
    check->uncertainties[c * GROUP + lane] = uncertainty;
    for (size_t m = first; m < first + k; m++)
        ratio = MAX(ratio, (fabs(check->transfers[m * GROUP + lane]) + uncertainty) *
                               filter->per_usual[m]);
    return ratio;
}

/* Sets `ratios` to at least each single's entry in that row of per_flow, times sizes [branches].
 * Returns the largest. */
static double bound_transfers(const scenario_view *view, const outage_factors *factors, size_t row,
                              const double *sizes)
{
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    return view->problem->kernels->largest_product(
        factors->per_flow + row * branches, factors->per_flow + (factors->removed + 1) * branches,
        sizes, branches, ((const grid_view *)view->detail)->security->ratios);
}

/* moved_l = the sum over removed m of (|P_lm| + its error) times the largest further transfer. */
static void bound_further_transfers(const scenario_view *view, size_t lane)
{
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const security_filter *filter = view->shared;
    const security_check *check = ((const grid_view *)view->detail)->security;
    const outage_factors *factors = check->factors[lane];
    memset(check->moved, 0, branches * sizeof *check->moved);
    for (size_t m = 0; m < factors->removed; m++) {
        double most = bound_transfers(view, factors, m, check->sizes);
        for (const int32_t *c = filter->others; c < filter->others + filter->other_count; c++)
            if (factors->states[*c] == CONTINGENCY_HOLDS)
                most = MAX(most, fabs(factors->further[(size_t)*c * factors->removed + m]) +
                                     check->uncertainties[(size_t)*c * GROUP + lane]);
        view->problem->kernels->add_products(factors->shares + m * branches, filter->share_error,
                                             most * (1 + PAIR_ROUNDING), branches, check->moved);
    }
}

void find_other_transfers(const scenario_view *view, size_t lane)
{
    const security_filter *filter = view->shared;
    security_check *check = ((const grid_view *)view->detail)->security;
    for (const int32_t *c = filter->others; c < filter->others + filter->other_count; c++)
        if (check->factors[lane]->states[*c] == CONTINGENCY_HOLDS)
            check->rho[lane] = fmax(check->rho[lane], transfer_in_lane(view, lane, (size_t)*c));
    check->rho[lane] *= 1 + PAIR_ROUNDING;
}

void bound_lane_transfers(const scenario_view *view, size_t lane)
{
    const security_filter *filter = view->shared;
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    security_check *check = ((const grid_view *)view->detail)->security;
    const outage_factors *factors = check->factors[lane];
    for (size_t b = 0; b < branches; b++) {
        const double size = check->sizes[b] = fabs(check->flows[b * GROUP + lane]);
        check->relative[b] = size * filter->singles.per_usual[b] * (1 + PAIR_ROUNDING);
    }
    check->rho[lane] = 0;
    find_other_transfers(view, lane);
    bound_further_transfers(view, lane);
    const double most = bound_transfers(view, factors, factors->removed, check->relative);
    check->rho[lane] = MAX(check->rho[lane], most);
}

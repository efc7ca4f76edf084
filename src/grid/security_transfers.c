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

/* At least the largest transfer that a single makes in that row of per_flow. With weights, each is
 * multiplied by its own, and kept in `ratios`. */
static inline double bound_transfers(const scenario_view *view, const outage_factors *factors,
                                     size_t row, const double *weights)
{
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const security_check *check = ((const grid_view *)view->detail)->security;
    const double *entries = factors->per_flow + row * branches, *sizes = check->sizes;
    const double *errors = factors->per_flow + (factors->removed + 1) * branches;
    double *restrict out = check->ratios, most = 0;
#pragma omp simd reduction(max : most)
    for (size_t b = 0; b < branches; b++) {
        double size = (fabs(entries[b]) + errors[b]) * sizes[b];
        if (weights)
            out[b] = size *= weights[b] * (1 + PAIR_ROUNDING);
        most = MAX(most, size);
    }
    return most;
}

/* moved_l = the sum over removed m of (|P_lm| + its error) times the largest further transfer. */
static void bound_further_transfers(const scenario_view *view, size_t lane)
{
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const security_filter *filter = view->shared;
    const security_check *check = ((const grid_view *)view->detail)->security;
    const outage_factors *factors = check->factors[lane];
    double *restrict moved = memset(check->moved, 0, branches * sizeof *moved);
    for (size_t m = 0; m < factors->removed; m++) {
        double most = bound_transfers(view, factors, m, NULL);
        for (const int32_t *c = filter->others; c < filter->others + filter->other_count; c++)
            if (factors->states[*c] == CONTINGENCY_HOLDS)
                most = MAX(most, fabs(factors->further[(size_t)*c * factors->removed + m]) +
                                     check->uncertainties[(size_t)*c * GROUP + lane]);
        most *= 1 + PAIR_ROUNDING;
        const double *shares = factors->shares + m * branches, *errors = filter->share_error;
        for (size_t b = 0; b < branches; b++)
            moved[b] += (fabs(shares[b]) + errors[b]) * most;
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
    for (size_t b = 0; b < branches; b++)
        check->sizes[b] = fabs(check->flows[b * GROUP + lane]);
    check->rho[lane] = 0;
    find_other_transfers(view, lane);
    bound_further_transfers(view, lane);
    const double most = bound_transfers(view, factors, factors->removed, filter->singles.per_usual);
    check->rho[lane] = MAX(check->rho[lane], most);
}

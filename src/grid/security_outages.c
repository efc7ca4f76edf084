/* The contingencies of a scenario that has branches out. With R removed, contingency K takes out
 * S = R and K, and adds the transfers (I - P_SS)^-1 (0, f_K) to those that R already has. */
#include "grid/security.h"

#include "verify/rounding.h"
#include "verify/small_inverse.h"

#include <math.h>
#include <string.h>

/* shares [removed][branches] = P_lm: what a unit transfer across each removed branch puts on l. */
static void find_shares(scenario_view *view, const outage_set *removed, double *shares)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    uint8_t *reached = ((grid_view *)view->detail)->reached;
    for (size_t first = 0; first < removed->count; first += GROUP) {
        const size_t count = MIN(GROUP, removed->count - first);
        memset(view->spare, 0, net->node_count * GROUP * sizeof *view->spare);
        for (size_t i = 0; i < count; i++) {
            const difference ends = net->branch_ends[flow_of(removed->rows[first + i])->branch];
            feed_difference(ends, -1, view->spare, i);
            reached[ends.plus] = reached[ends.minus] = 1;
        }
        path_solve_run(&net->by_paths, problem->kernels, reached, view->spare);
        const size_t branches = net->branch_count;
        const difference *reads = net->matrix.row_read + net->island_count;
        for (size_t i = 0; i < count; i++) {
            double *restrict out = shares + (first + i) * branches;
            for (size_t b = 0; b < branches; b++)
                out[b] = difference_at(reads[b], view->spare, i);
        }
    }
}

/* I - P_SS and its uncertainty. A member that is out already takes no part: its row and its column
 * are those of the identity. */
static void write_matrix(const scenario_view *view, size_t lane, const double *shares, size_t c,
                         double *matrix, double *uncertainty)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    const contingency_list *list = &net->spec->contingencies;
    const outage_set *removed = &((const grid_view *)view->detail)->topologies[lane].removed;
    const size_t r = removed->count, k = member_count(list, c), size = r + k;
    const int32_t *members = list->branches + list->start[c];
    for (size_t i = 0, at = 0; i < size; i++)
        for (size_t j = 0; j < size; j++, at++) {
            const size_t row = i < r ? 0 : (size_t)members[i - r];
            const size_t column =
                (size_t)(j < r ? flow_of(removed->rows[j])->branch : members[j - r]);
            if ((i >= r && is_out(view, lane, row)) || (j >= r && is_out(view, lane, column))) {
                matrix[at] = i == j;
                uncertainty[at] = 0;
            } else if (i < r) {
                matrix[at] = (i == j) - transfer_share(net, removed->rows[i], column);
                uncertainty[at] = share_error(removed->rows[i]);
            } else if (j < r) {
                matrix[at] = -shares[j * net->branch_count + row];
                uncertainty[at] = filter->share_error[row];
            } else {
                matrix[at] = filter->matrix[filter->block_start[c] + (i - r) * k + j - r];
                uncertainty[at] = filter->uncertainty[filter->block_start[c] + (i - r) * k + j - r];
            }
        }
}

/* What can be told of a contingency from its members alone. */
static contingency_state state_by_members(const scenario_view *view, size_t lane, size_t c)
{
    const grid *net = view->problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    contingency_state state = CONTINGENCY_IDLE;
    for (int32_t m = list->start[c]; m < list->start[c + 1]; m++) {
        const size_t b = (size_t)list->branches[m];
        if (net->branches[b].susceptance == 0 || is_out(view, lane, b))
            continue;
        if (net->branches[b].is_bridge)
            return CONTINGENCY_SPLITS;
        state = CONTINGENCY_HOLDS;
    }
    return state;
}

/* An inverse that is proved to exist shows that nothing splits. Otherwise the graph decides. */
static contingency_state find_factors(scenario_view *view, size_t lane, size_t c,
                                      outage_factors *factors, double *scratch)
{
    const contingency_list *list = &((const grid *)view->problem->detail)->spec->contingencies;
    const size_t r = factors->removed, k = member_count(list, c), size = r + k, area = size * size;
    double *matrix = scratch, *uncertainty = matrix + area, *inverse = uncertainty + area,
           *error = inverse + area;
    write_matrix(view, lane, factors->shares, c, matrix, uncertainty);
    if (!invert_with_error(size, matrix, uncertainty, inverse, error, error + area)) {
        factors->undecided |= !splits_topology(view, lane, c);
        return CONTINGENCY_SPLITS;
    }
    if (is_single(view->shared, list, c)) {
        const size_t branches = ((const grid *)view->problem->detail)->branch_count;
        double *column = factors->per_flow + list->branches[list->start[c]];
        for (size_t i = 0, at = r; i < size; i++, at += size) {
            column[i * branches] = inverse[at];
            column[size * branches] =
                MAX(column[size * branches], error[at] + PAIR_ROUNDING * fabs(inverse[at]));
        }
        return CONTINGENCY_HOLDS;
    }
    double *out = factors_of(view->shared, list, factors, c);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < k; j++) {
            out[i * k + j] = inverse[i * size + r + j];
            out[(size + i) * k + j] = error[i * size + r + j];
        }
    return CONTINGENCY_HOLDS;
}

static void find_singles(const scenario_view *view, const outage_set *set, outage_factors *factors,
                         double *scratch)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    single_losses task = {.branches = net->branch_count,
                          .removed = set->count,
                          .inverse = set->inverse,
                          .susceptance = scratch,
                          .rounding = PAIR_ROUNDING + roundings(set->count),
                          .shares = factors->shares,
                          .share_error = filter->share_error,
                          .pivot = filter->singles.pivot,
                          .pivot_error = filter->singles.error,
                          .per_susceptance = filter->singles.per_susceptance};
    for (size_t m = 0; m < set->count; m++) {
        const int32_t branch = flow_of(set->rows[m])->branch;
        double sum = 0, error = 0;
        for (size_t at = m * set->count; at < (m + 1) * set->count; at++) {
            sum += fabs(set->inverse[at]);
            error += set->error[at];
        }
        scratch[m] = net->branches[branch].susceptance;
        task.norm = MAX(task.norm, sum);
        task.norm_error = MAX(task.norm_error, error);
        task.removed_error = MAX(task.removed_error, filter->share_error[branch]);
    }
    view->problem->kernels->lose_singles(&task, factors->per_flow);
}

static void decide(scenario_view *view, size_t lane, size_t c, outage_factors *factors,
                   double *scratch)
{
    const grid *net = view->problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    for (size_t i = 0; i < factors->removed + 2 && is_single(view->shared, list, c); i++)
        factors->per_flow[i * net->branch_count + (size_t)list->branches[list->start[c]]] = 0;
    contingency_state state = state_by_members(view, lane, c);
    if (state == CONTINGENCY_HOLDS)
        state = find_factors(view, lane, c, factors, scratch);
    factors->skipped += state == CONTINGENCY_SPLITS;
    factors->skipped -= factors->states[c] == CONTINGENCY_SPLITS;
    factors->states[c] = (uint8_t)state;
}

/* A contingency of one branch keeps the intact grid's state, unless that branch is out or its pivot
 * is loose. */
static void decide_all(scenario_view *view, size_t lane, outage_factors *factors, double *scratch)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    const contingency_list *list = &net->spec->contingencies;
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    double *error = factors->per_flow + (factors->removed + 1) * net->branch_count;
    memcpy(factors->states, filter->intact.states, list->count);
    factors->skipped = filter->intact.skipped;
    for (size_t i = 0; i < outages->removed.count + outages->bridge_count; i++) {
        const int32_t b = flow_of(outages->removed.rows[i])->branch;
        if (filter->singles.contingency[b] >= 0)
            error[b] = INFINITY;
        for (size_t c = 0; net->branches[b].is_bridge && c < list->count; c++)
            if (list->branches[list->start[c]] == b && member_count(list, c) == 1)
                decide(view, lane, c, factors, scratch);
    }
    for (size_t b = 0; b < net->branch_count; b++)
        if (!(error[b] < INFINITY))
            decide(view, lane, (size_t)filter->singles.contingency[b], factors, scratch);
    for (size_t i = 0; i < filter->other_count; i++)
        decide(view, lane, (size_t)filter->others[i], factors, scratch);
}

static outage_factors *allocate_factors(scenario_view *view, size_t r)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    const contingency_list *list = &net->spec->contingencies;
    const size_t any_other = filter->other_count > 0;
    const size_t entries =
        2 * (r * (size_t)list->start[list->count] + filter->block_start[list->count]);
    bump *memory = &view->passing;
    outage_factors *factors = TAKE(memory, outage_factors, 1);
    const outage_factors made = {.removed = r,
                                 .states = TAKE(memory, uint8_t, list->count),
                                 .entries = TAKE(memory, double, any_other *entries),
                                 .shares = TAKE(memory, double, r * net->branch_count),
                                 .further = TAKE(memory, double, any_other *r * list->count),
                                 .per_flow = TAKE(memory, double, (r + 2) * net->branch_count)};
    if (!factors || !made.states || !made.entries || !made.shares || !made.further ||
        !made.per_flow)
        return NULL;
    *factors = made;
    return factors;
}

dipol_status find_lane_factors(scenario_view *view, size_t lane, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    topology *outages = ((grid_view *)view->detail)->topologies + lane;
    const outage_set *removed = &outages->removed;
    size_t most = removed->count + 1;
    for (size_t i = 0; i < filter->other_count; i++)
        most = MAX(most, removed->count +
                             member_count(&net->spec->contingencies, (size_t)filter->others[i]));
    outage_factors *factors = allocate_factors(view, removed->count);
    double *scratch = TAKE(&view->passing, double, 5 * most * most);
    if (!factors || !scratch)
        return FAIL_MEMORY(error);
    find_shares(view, removed, factors->shares);
    if (removed->inverse) {
        find_singles(view, removed, factors, scratch);
    } else {
        memset(factors->per_flow, 0, (removed->count + 2) * net->branch_count * sizeof(double));
        for (size_t b = 0; b < net->branch_count; b++)
            if (filter->singles.contingency[b] >= 0)
                factors->per_flow[(removed->count + 1) * net->branch_count + b] = INFINITY;
    }
    decide_all(view, lane, factors, scratch);
    outages->contingencies = factors;
    return DIPOL_OK;
}

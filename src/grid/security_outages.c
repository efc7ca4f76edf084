/* The contingencies of a scenario that has branches out. With R removed, contingency K takes out
 * S = R and K, and adds the transfers (I - P_SS)^-1 (0, f_K) to those that R already has. */
#include "grid/security.h"

#include "verify/small_inverse.h"

#include <string.h>

/* shares [removed][branches] = P_lm: what a unit transfer across each removed branch puts on l. */
static void find_shares(scenario_view *view, const outage_set *removed, double *shares)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    for (size_t first = 0; first < removed->count; first += GROUP) {
        const size_t count = MIN(GROUP, removed->count - first);
        memset(view->spare, 0, net->node_count * GROUP * sizeof *view->spare);
        for (size_t i = 0; i < count; i++)
            feed_difference(net->branch_ends[flow_of(removed->rows[first + i])->branch], -1,
                            view->spare, i);
        plan_solve(&problem->map.plan, problem->kernels, view->spare, (lookahead){0});
        for (size_t b = 0; b < net->branch_count; b++)
            for (size_t i = 0; i < count; i++)
                shares[(first + i) * net->branch_count + b] =
                    difference_at(net->matrix.row_read[branch_row_number(net, b)], view->spare, i);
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
    double *out = factors_of(view->shared, list, factors, c);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < k; j++) {
            out[i * k + j] = inverse[i * size + r + j];
            out[(size + i) * k + j] = error[i * size + r + j];
        }
    return CONTINGENCY_HOLDS;
}

dipol_status find_lane_factors(scenario_view *view, size_t lane, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    const contingency_list *list = &net->spec->contingencies;
    topology *outages = ((grid_view *)view->detail)->topologies + lane;
    const size_t r = outages->removed.count;
    size_t most = 0;
    for (size_t c = 0; c < list->count; c++)
        most = MAX(most, r + member_count(list, c));
    bump *memory = &view->passing;
    const size_t entries =
        2 * (r * (size_t)list->start[list->count] + filter->block_start[list->count]);
    outage_factors *factors = TAKE(memory, outage_factors, 1);
    const outage_factors made = {.removed = r,
                                 .states = TAKE(memory, uint8_t, list->count),
                                 .entries = TAKE(memory, double, entries),
                                 .shares = TAKE(memory, double, r * net->branch_count),
                                 .further = TAKE(memory, double, r * list->count)};
    double *scratch = TAKE(memory, double, 5 * most * most);
    if (!factors || !made.states || !made.entries || !made.shares || !made.further || !scratch)
        return FAIL_MEMORY(error);
    *factors = made;
    find_shares(view, &outages->removed, factors->shares);
    for (size_t c = 0; c < list->count; c++) {
        contingency_state state = state_by_members(view, lane, c);
        if (state == CONTINGENCY_HOLDS)
            state = find_factors(view, lane, c, factors, scratch);
        factors->states[c] = (uint8_t)state;
        factors->skipped += state == CONTINGENCY_SPLITS;
    }
    outages->contingencies = factors;
    return DIPOL_OK;
}

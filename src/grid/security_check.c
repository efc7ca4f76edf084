/* Checks every pair of branch and contingency at the measured points; see security.h. */
#include "grid/security.h"

#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* A point that breaks this many rows of the intact grid is not worth checking any further. */
enum { PLENTY_VIOLATED = 8 };

struct security_check *security_check_create(const grid *net, arena *memory)
{
    const contingency_list *list = &net->spec->contingencies;
    const size_t branches = net->branch_count, members = (size_t)list->start[list->count];
    const security_check check = {.flows = NEW(memory, double, branches *GROUP),
                                  .near = NEW(memory, uint8_t, branches + 1),
                                  .transfers = NEW(memory, double, members *GROUP),
                                  .uncertainties = NEW(memory, double, list->count *GROUP),
                                  .sizes = NEW(memory, double, branches),
                                  .relative = NEW(memory, double, branches),
                                  .ratios = NEW(memory, double, branches),
                                  .moved = NEW(memory, double, branches)};
    return COPY(memory, security_check, &check, 1);
}

static void read_flows(const scenario_view *view)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    double *flows = ((const grid_view *)view->detail)->security->flows;
    view->problem->kernels->read_differences(net->matrix.row_read + net->island_count,
                                             net->branch_count, view->nodes, flows, GROUP);
    for (size_t i = 0; i < filter->shifter_count; i++) {
        const size_t b = (size_t)filter->shifters[i];
        for (size_t lane = 0; lane < GROUP; lane++)
            flows[b * GROUP + lane] += net->branches[b].offset;
    }
}

/* The search for one branch's worst pair in one lane. Amounts are in MW. */
typedef struct pair_search {
    scenario_view *view;
    size_t lane;
    int32_t branch;
    double flow, limit; /* the limit includes the branch's slack */
    double worst;       /* no pair so far exceeds the limit by more */
    row_id row;         /* the one that may do so, or NO_ID */
} pair_search;

/* A pair that its estimate neither clears nor condemns is written out, which is far more exact. */
static dipol_status judge_pair(pair_search *self, size_t c, double estimate, double uncertainty,
                               dipol_error *error)
{
    const grid *net = self->view->problem->detail;
    double excess = fabs(estimate) + uncertainty - self->limit;
    if (excess <= self->worst)
        return DIPOL_OK;
    const row_id id =
        contingency_row_id(net, c, (size_t)self->branch, estimate > 0 ? UPPER_SIDE : LOWER_SIDE);
    const written_row *row = NULL;
    if (!(excess - 2 * uncertainty > GRID_TOLERANCE) &&
        uncertainty > NEGLIGIBLE_VIOLATION * GRID_TOLERANCE / 4)
        TRY(view_fetch(self->view, self->lane, &id, 1, &row, error));
    if (row) {
        /* The flows' own error is in the imbalance already. */
        const double shared =
            row->largest * ((grid_view *)self->view->detail)->flow_error[self->lane];
        const double flow =
            flow_activity(self->view, self->lane, row, &uncertainty) + flow_of(row)->offset;
        excess = fabs(flow) + (uncertainty - shared) - self->limit;
    }
    if (!(excess <= self->worst)) {
        self->worst = isnan(excess) ? INFINITY : excess;
        self->row = id;
    }
    return DIPOL_OK;
}

/* With branches out, the loss of branch k alone moves the flow by (P_lk, P_lR) times its column of
 * per_flow, times f_k. The first share is within `share_uncertainty`. */
static inline dipol_status look_at_single(pair_search *self, size_t c, size_t lost, double share,
                                          double share_uncertainty, dipol_error *error)
{
    const size_t branches = ((const grid *)self->view->problem->detail)->branch_count;
    const security_filter *filter = self->view->shared;
    const security_check *check = ((const grid_view *)self->view->detail)->security;
    const outage_factors *factors = check->factors[self->lane];
    const size_t r = factors->removed;
    const double *column = factors->per_flow + lost, *shares = factors->shares + self->branch;
    const double own_error = filter->share_error[self->branch], gain = column[r * branches];
    double factor = share * gain, by_shares = share_uncertainty * fabs(gain);
    double sizes = fabs(share) + share_uncertainty;
    for (size_t at = 0; at < r * branches; at += branches) {
        factor += shares[at] * column[at];
        by_shares += own_error * fabs(column[at]);
        sizes += fabs(shares[at]) + own_error;
    }
    const double flow = check->flows[lost * GROUP + self->lane];
    const double estimate = self->flow + factor * flow;
    const double uncertainty = PAIR_ROUNDING * fabs(self->flow) +
                               (by_shares + sizes * column[(r + 1) * branches]) * fabs(flow);
    if (fabs(estimate) + uncertainty - self->limit <= self->worst ||
        factors->states[c] != CONTINGENCY_HOLDS)
        return DIPOL_OK;
    return judge_pair(self, c, estimate, uncertainty, error);
}

/* Estimates f_l + P_lS t from the members' shares, and the removed branches' from `row` if that is
 * not NULL. Each share is within `share_uncertainty`. */
static dipol_status look_at_pair(pair_search *self, size_t c, const double *shares,
                                 double share_uncertainty, const written_row *row,
                                 dipol_error *error)
{
    const grid *net = self->view->problem->detail;
    const grid_view *own = self->view->detail;
    const contingency_list *list = &net->spec->contingencies;
    const outage_factors *factors = own->security->factors[self->lane];
    if (factors->states[c] != CONTINGENCY_HOLDS)
        return DIPOL_OK;
    const size_t k = member_count(list, c), first = (size_t)list->start[c];
    if (is_single(self->view->shared, list, c)) {
        const size_t lost = (size_t)list->branches[first];
        if (lane_in(self->view->own_matrix, self->lane))
            return look_at_single(self, c, lost, row ? transfer_share(net, row, lost) : shares[0],
                                  share_uncertainty, error);
        transfer_in_lane(self->view, self->lane, c);
    }
    const double transfer_uncertainty = own->security->uncertainties[c * GROUP + self->lane];
    double estimate = self->flow, uncertainty = PAIR_ROUNDING * fabs(self->flow);
    for (size_t i = 0; i < k + factors->removed; i++) {
        double share, transfer;
        if (i < k) {
            share = row ? transfer_share(net, row, (size_t)list->branches[first + i]) : shares[i];
            transfer = own->security->transfers[(first + i) * GROUP + self->lane];
        } else {
            const written_row *lost = own->topologies[self->lane].removed.rows[i - k];
            share = row ? transfer_share(net, row, (size_t)flow_of(lost)->branch)
                        : factors->shares[(i - k) * net->branch_count + (size_t)self->branch];
            transfer = factors->further[c * factors->removed + i - k];
        }
        estimate += share * transfer;
        uncertainty += share_uncertainty * fabs(transfer) +
                       (fabs(share) + share_uncertainty) * transfer_uncertainty;
    }
    if (fabs(estimate) + uncertainty - self->limit <= self->worst)
        return DIPOL_OK;
    return judge_pair(self, c, estimate, uncertainty, error);
}

static dipol_status look_at_every_pair(pair_search *self, dipol_error *error)
{
    const contingency_list *list =
        &((const grid *)self->view->problem->detail)->spec->contingencies;
    const written_row *row;
    TRY(fetch_ptdf_rows(self->view, &self->branch, 1, &row, error));
    for (size_t c = 0; c < list->count; c++)
        if (!is_member(list, c, self->branch))
            TRY(look_at_pair(self, c, NULL, share_error(row), row, error));
    return DIPOL_OK;
}

/* Every contingency leaves a bridge's flow as it is, so the first stands for all. */
static dipol_status look_at_bridge(pair_search *self, dipol_error *error)
{
    const contingency_list *list =
        &((const grid *)self->view->problem->detail)->spec->contingencies;
    const uint8_t *states =
        ((grid_view *)self->view->detail)->security->factors[self->lane]->states;
    for (size_t c = 0; c < list->count; c++)
        if (states[c] == CONTINGENCY_HOLDS)
            return judge_pair(self, c, self->flow, PAIR_ROUNDING * fabs(self->flow), error);
    return DIPOL_OK;
}

static dipol_status look_at_watched_pair(pair_search *self, const watch_list *watched,
                                         const weighed_pair *pair, dipol_error *error)
{
    const security_filter *filter = self->view->shared;
    const size_t c = (size_t)pair->contingency;
    const bool has_outages = lane_in(self->view->own_matrix, self->lane);
    if (has_outages && pair->lost >= 0 && filter->singles.contingency[pair->lost] == (int32_t)c)
        return look_at_single(self, c, (size_t)pair->lost, watched->shares[pair->first_share],
                              filter->share_error[self->branch], error);
    if (pair->lost < 0 || has_outages)
        return look_at_pair(self, c, watched->shares + pair->first_share,
                            filter->share_error[self->branch], NULL, error);
    const double lost = flow_on(self->view, (size_t)pair->lost, self->lane);
    return judge_pair(self, c, self->flow + pair->factor * lost,
                      PAIR_ROUNDING * fabs(self->flow) + pair->uncertainty * fabs(lost), error);
}

/* Whether no pair of at most this weight can be worse than the worst so far. */
static bool clears(const pair_search *self, double weight)
{
    const security_check *check = ((const grid_view *)self->view->detail)->security;
    double most = fabs(self->flow) * (1 + PAIR_ROUNDING) + check->rho[self->lane] * weight;
    if (lane_in(self->view->own_matrix, self->lane))
        most += check->moved[self->branch];
    return most - self->limit <= self->worst;
}

/* The lanes of the intact grid walk down the list together. */
static dipol_status walk_together(pair_search *searches, unsigned lanes, const watch_list *watched,
                                  dipol_error *error)
{
    const scenario_view *view = searches[__builtin_ctz(lanes)].view;
    const security_check *check = ((const grid_view *)view->detail)->security;
    pair_test test = {
        check->flows, check->flows + (size_t)watched->branch * GROUP, check->rho, {0}};
    for (size_t lane = 0; lane < GROUP; lane++)
        test.most[lane] = INFINITY;
    unsigned changed = lanes;
    for (size_t i = 0; i < watched->count; i++) {
        for (; changed; changed &= changed - 1) {
            const pair_search *one = searches + __builtin_ctz(changed);
            test.most[one->lane] = one->limit + one->worst - PAIR_ROUNDING * fabs(one->flow);
        }
        i += view->problem->kernels->find_unsafe_pair(watched->pairs + i, watched->count - i, &test,
                                                      &changed);
        changed &= lanes;
        for (unsigned left = changed; left && i < watched->count; left &= left - 1)
            TRY(look_at_watched_pair(searches + __builtin_ctz(left), watched, watched->pairs + i,
                                     error));
    }
    return DIPOL_OK;
}

/* Outages make a few transfers far larger than usual, and rho with them. So a pair's own ratio
 * comes first. Where several contingencies lose the same one branch, they all have that of the
 * single. */
static dipol_status walk_alone(pair_search *self, const watch_list *watched, dipol_error *error)
{
    const security_check *check = ((const grid_view *)self->view->detail)->security;
    const double before = fabs(self->flow) * (1 + PAIR_ROUNDING) + check->moved[self->branch];
    const double rho = check->rho[self->lane];
    for (const weighed_pair *pair = watched->pairs; pair < watched->pairs + watched->count;
         pair++) {
        if (before + rho * pair->weight - self->limit <= self->worst)
            break;
        const double ratio = pair->lost < 0 ? rho : check->ratios[pair->lost];
        if (!(before + ratio * pair->weight - self->limit <= self->worst))
            TRY(look_at_watched_pair(self, watched, pair, error));
    }
    return DIPOL_OK;
}

/* Does what walk_together has left. */
static dipol_status end_search(pair_search *self, const watch_list *watched, dipol_error *error)
{
    if (((const grid *)self->view->problem->detail)->branches[self->branch].is_bridge)
        return look_at_bridge(self, error);
    if (lane_in(self->view->own_matrix, self->lane))
        TRY(walk_alone(self, watched, error));
    if (clears(self, watched->rest) || self->worst > GRID_TOLERANCE)
        return DIPOL_OK;
    return look_at_every_pair(self, error);
}

static dipol_status check_branch(scenario_view *view, const watch_list *watched, unsigned lanes,
                                 ranked_list *found, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const grid_view *own = view->detail;
    const size_t b = (size_t)watched->branch;
    const double *slacks = own->slacks + (2 * b + AFTER_OUTAGES) * GROUP;
    const double fixed = ((const security_filter *)view->shared)->limit[b];
    pair_search searches[GROUP];
    lanes &= ~(view->own_matrix & own->out_in[b]);
    for (unsigned left = lanes; left; left &= left - 1) {
        const size_t lane = (size_t)__builtin_ctz(left);
        const double limit = fixed > 0 ? fixed
                                       : emergency_rate(net, net->branches + b,
                                                        view->group.rows[lane], view->group.type);
        searches[lane] = (pair_search){.view = view,
                                       .lane = lane,
                                       .branch = watched->branch,
                                       .flow = flow_on(view, b, lane),
                                       .limit = limit + (net->is_soft ? slacks[lane] : 0),
                                       .worst = NEGLIGIBLE_VIOLATION * GRID_TOLERANCE,
                                       .row = NO_ID};
    }
    if (lanes & ~view->own_matrix)
        TRY(walk_together(searches, lanes & ~view->own_matrix, watched, error));
    for (; lanes; lanes &= lanes - 1) {
        pair_search *search = searches + __builtin_ctz(lanes);
        TRY(end_search(search, watched, error));
        const ranked_id violated = {search->worst / GRID_TOLERANCE, search->row};
        if (search->row != NO_ID && !LIST_APPEND(found[search->lane], violated))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

static unsigned lanes_to_check(scenario_view *view, unsigned lanes, const ranked_list *found)
{
    const security_filter *filter = view->shared;
    grid_view *own = view->detail;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const outage_factors *factors =
            lane_in(view->own_matrix, lane) ? own->topologies[lane].contingencies : &filter->intact;
        own->security->factors[lane] = factors;
        view->skipped[lane] = factors->skipped;
        if (factors->undecided)
            view->imbalance[lane] = INFINITY;
        size_t clear = 0;
        for (size_t i = 0; i < found[lane].count; i++)
            clear += found[lane].items[i].by > 1;
        if (clear >= PLENTY_VIOLATED || !isfinite(view->imbalance[lane]))
            lanes &= ~(1U << lane);
    }
    return lanes;
}

/* A branch's heaviest pair clears most of them at once. */
static dipol_status check_intact(scenario_view *view, unsigned lanes, ranked_list *found,
                                 dipol_error *error)
{
    const security_filter *filter = view->shared;
    const kernel_table *kernels = view->problem->kernels;
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const grid_view *own = view->detail;
    security_check *check = own->security;
    kernels->largest_weighed(check->flows, filter->rho_share, branches, check->rho);
    for (unsigned left = lanes; left; left &= left - 1)
        find_other_transfers(view, (size_t)__builtin_ctz(left));
    const size_t near = kernels->find_near_limits(check->flows, filter->heaviest, filter->limit,
                                                  branches, check->rho, own->outside, check->near);
    for (size_t i = 0; i < near; i++) {
        const int32_t list = filter->list_of[own->outside[i]];
        if (list >= 0)
            TRY(check_branch(view, filter->lists + list, lanes & check->near[i], found, error));
    }
    return DIPOL_OK;
}

/* The lists lie in main memory, and most walks end within a few pairs. */
enum { LISTS_AHEAD = 4, PAIRS_FETCHED = 6 };

static void fetch_ahead(const scenario_view *view, const watch_list *watched)
{
    const size_t b = (size_t)watched->branch;
    for (size_t i = 0; i < MIN(watched->count, PAIRS_FETCHED); i += 2)
        __builtin_prefetch(watched->pairs + i);
    __builtin_prefetch(((const grid_view *)view->detail)->slacks + (2 * b + AFTER_OUTAGES) * GROUP);
    __builtin_prefetch(&((const grid *)view->problem->detail)->branches[b].is_bridge);
}

static dipol_status check_with_outages(scenario_view *view, size_t lane, ranked_list *found,
                                       dipol_error *error)
{
    const security_filter *filter = view->shared;
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const security_check *check = ((const grid_view *)view->detail)->security;
    int32_t *near = ((grid_view *)view->detail)->outside;
    bound_lane_transfers(view, lane);
    const double *sizes = check->sizes, *moved = check->moved, rho = check->rho[lane];
    const double *heaviest = filter->heaviest, *limit = filter->limit;
    size_t count = 0;
    for (size_t b = 0; b < branches; b++) {
        near[count] = filter->list_of[b];
        count += (near[count] >= 0) &
                 !(sizes[b] * (1 + PAIR_ROUNDING) + rho * heaviest[b] + moved[b] <= limit[b]);
    }
    for (size_t i = 0; i < count; i++) {
        if (i + LISTS_AHEAD < count)
            fetch_ahead(view, filter->lists + near[i + LISTS_AHEAD]);
        TRY(check_branch(view, filter->lists + near[i], 1U << lane, found, error));
    }
    return DIPOL_OK;
}

dipol_status find_insecure(scenario_view *view, unsigned lanes, ranked_list *found,
                           dipol_error *error)
{
    if (((const grid *)view->problem->detail)->spec->contingencies.count == 0)
        return DIPOL_OK;
    lanes = lanes_to_check(view, lanes, found);
    if (lanes)
        read_flows(view);
    if (lanes & ~view->own_matrix)
        TRY(check_intact(view, lanes & ~view->own_matrix, found, error));
    for (unsigned left = lanes & view->own_matrix; left; left &= left - 1)
        TRY(check_with_outages(view, (size_t)__builtin_ctz(left), found, error));
    return DIPOL_OK;
}

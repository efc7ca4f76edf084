/* The contingencies of a scenario that has branches out. With R removed, contingency K takes out
 * S = R and K, and adds the transfers (I - P_SS)^-1 (0, f_K) to those that R already has. */
#include "grid/security.h"

#include "verify/rounding.h"
#include "verify/small_inverse.h"

#include <math.h>
#include <string.h>

/* A single's pivot needs a small inverse if it may be off by this share; see SECOND_ORDER. */
#define LOOSE_PIVOT 1e-4
/* The singles are worked out for so many branches at a time, which stay in the cache. */
enum { STRETCH = 128 };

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

/* M, the computed inverse of I - P_RR, as the singles need it. */
typedef struct removed_inverse {
    double *susceptance;     /* [removed] */
    double norm, norm_error; /* the largest row sums of |M| and of its errors */
    double share_error;      /* of any P_mk */
} removed_inverse;

static void measure_inverse(const scenario_view *view, const outage_set *set, removed_inverse *out)
{
    const grid *net = view->problem->detail;
    const security_filter *filter = view->shared;
    for (size_t m = 0; m < set->count; m++) {
        const int32_t branch = flow_of(set->rows[m])->branch;
        double sum = 0, error = 0;
        for (size_t at = m * set->count; at < (m + 1) * set->count; at++) {
            sum += fabs(set->inverse[at]);
            error += set->error[at];
        }
        out->susceptance[m] = net->branches[branch].susceptance;
        out->norm = MAX(out->norm, sum);
        out->norm_error = MAX(out->norm_error, error);
        out->share_error = MAX(out->share_error, filter->share_error[branch]);
    }
}

/* The loss of one branch k needs no inverse of its own. With s = P_kR, and p = P_Rk, whose entries
 * are s_m b_m / b_k since the susceptance matrix is symmetric:
 *
 *     v = M p,     pivot = 1 - P_kk - s'v,     t_k = f_k / pivot,     further transfers = v t_k
 *
 * With g for the roundings, d for errors, and r removed branches:
 *
 *     dv     <= (|M| + dM) dp + (dM + g |M|) |p|                   in the maximum norm
 *     dpivot <= dP_kk + (|s|_1 + r ds) dv + r ds |v| + g (|1 - P_kk| + |s|_1 |v|)
 *
 * The error is left infinite where the pivot is loose. */
static void find_singles(const scenario_view *view, const outage_set *set,
                         const removed_inverse *inverse, size_t first, outage_factors *factors)
{
    const security_filter *filter = view->shared;
    const size_t branches = ((const grid *)view->problem->detail)->branch_count;
    const size_t r = set->count, count = MIN(STRETCH, branches - first);
    const double *shares = factors->shares + first, *own_pivot = filter->singles.pivot + first;
    const double *per_susceptance = filter->singles.per_susceptance + first;
    double *columns = factors->per_flow + first;
    double s_size[STRETCH] = {0}, p_size[STRETCH] = {0}, coupling[STRETCH] = {0};
    for (size_t m = 0; m < r; m++) {
        double *restrict v = columns + m * branches;
        const double *s = shares + m * branches;
        memset(v, 0, count * sizeof *v);
        for (size_t j = 0; j < r; j++) {
            const double entry = set->inverse[m * r + j] * inverse->susceptance[j];
            for (size_t k = 0; k < count; k++)
                v[k] += entry * shares[j * branches + k];
        }
        for (size_t k = 0; k < count; k++) {
            const double p = fabs(s[k] * inverse->susceptance[m] * per_susceptance[k]);
            v[k] *= per_susceptance[k];
            coupling[k] += s[k] * v[k];
            s_size[k] += fabs(s[k]);
            p_size[k] = MAX(p_size[k], p);
        }
    }
    const double g = PAIR_ROUNDING + roundings(r), norm = inverse->norm;
    const double dv_fixed = (norm + inverse->norm_error) * inverse->share_error;
    const double dv_per_p = inverse->norm_error + g * norm;
    const double *share_error = filter->share_error + first;
    const double *own_error = filter->singles.error + first;
    double *restrict gain = columns + r * branches, *restrict error = gain + branches;
#pragma omp simd
    for (size_t k = 0; k < count; k++) {
        const double v = norm * p_size[k], dv = dv_fixed + dv_per_p * p_size[k];
        const double ds = (double)r * share_error[k], per_pivot = 1 / (own_pivot[k] - coupling[k]);
        const double dpivot = own_error[k] + (s_size[k] + ds) * dv + ds * v +
                              g * (fabs(own_pivot[k]) + s_size[k] * v);
        const double share = dpivot * fabs(per_pivot) + g;
        const double most = SECOND_ORDER * fabs(per_pivot) * (dv + (1 + v) * share);
        const double known = share < LOOSE_PIVOT ? most : INFINITY;
        gain[k] = per_susceptance[k] != 0 ? per_pivot : 0;
        error[k] = per_susceptance[k] != 0 ? known : 0;
    }
    for (size_t m = 0; m < r; m++)
#pragma omp simd
        for (size_t k = 0; k < count; k++)
            columns[m * branches + k] *= gain[k];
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
        removed_inverse inverse = {.susceptance = scratch};
        measure_inverse(view, removed, &inverse);
        for (size_t first = 0; first < net->branch_count; first += STRETCH)
            find_singles(view, removed, &inverse, first, factors);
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

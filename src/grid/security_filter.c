/* Makes the filter of security.h, in two passes over the branches' PTDF rows. */
#include "grid/security.h"

#include "base/threads.h"
#include "grid/heavy_pairs.h"
#include "verify/rounding.h"
#include "verify/small_inverse.h"

#include <math.h>
#include <string.h>

/* A pair is watched if its weight is above this share of the branch's capacity, as long as there
 * is room. A usual flow lies between two shares of the capacity. These set the check's speed, never
 * its result. */
#define WATCHED_SHARE 0.0025
#define LEAST_USUAL 0.05
#define MOST_USUAL 100
/* An outage is solved for again with refinement if its transfer is less certain than this. */
#define LOOSE_TRANSFER 1e-4

typedef struct filter_worker {
    scenario_view view;
    bump found; /* its lists, until they are copied */
    heavy_pairs heavy[GROUP];
} filter_worker;

typedef struct filter_maker {
    const dipol_problem *problem;
    const grid *net;
    const contingency_list *list;
    security_filter *filter;
    filter_worker *workers;
    double *own_share;        /* [branches]: P_kk */
    double ample_flow;        /* stands for the rating of a branch without one */
    const float *usual_flows; /* [branches], or NULL */
    difference *member_ends;  /* [members]: reads P_lk T_k from a PTDF row */
    int32_t *meshed;          /* [meshed_count]: the branches in service that are no bridges */
    weighed_outage *outages;  /* [outage_count], in an order that suits the cache */
    size_t meshed_count, outage_count;
} filter_maker;

static dipol_status find_own_shares(void *context, int thread, size_t batch, dipol_error *error)
{
    (void)error;
    const filter_maker *self = context;
    const grid *net = self->net;
    double *nodes = self->workers[thread].view.spare, largest[GROUP];
    const size_t count = MIN(GROUP, self->meshed_count - batch * GROUP);
    const int32_t *branches = self->meshed + batch * GROUP;
    solve_ptdf_rows(&self->workers[thread].view, branches, count, nodes, largest);
    for (size_t i = 0; i < count; i++) {
        const size_t b = (size_t)branches[i];
        difference ends = net->matrix.row_read[branch_row_number(net, b)];
        ends.gain = 1;
        self->own_share[b] = difference_at(ends, nodes, i);
        self->filter->share_error[b] = 2 * (net->solve_error + roundings(2)) * largest[i];
    }
    return DIPOL_OK;
}

/* Sets a contingency's I - P_KK from refined rows. A member that never carries anything has a row
 * of zeros. */
static dipol_status refine_block(const filter_maker *self, scenario_view *view, size_t c,
                                 dipol_error *error)
{
    const size_t count = member_count(self->list, c), first = self->filter->block_start[c];
    const int32_t *members = self->list->branches + self->list->start[c];
    const written_row *rows[MOST_BRANCHES_AT_ONCE];
    view_trim(view);
    TRY(fetch_ptdf_rows(view, members, count, rows, error));
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++) {
            self->filter->matrix[first + i * count + j] =
                (i == j) - transfer_share(self->net, rows[i], (size_t)members[j]);
            self->filter->uncertainty[first + i * count + j] = share_error(rows[i]);
        }
    return DIPOL_OK;
}

static double capacity(const filter_maker *self, size_t branch)
{
    return MIN(self->net->branches[branch].rate, self->ample_flow);
}

static double usual_flow(const filter_maker *self, size_t branch)
{
    const double most = capacity(self, branch);
    if (!self->usual_flows)
        return most;
    return fmin(fmax(self->usual_flows[branch], 0) + LEAST_USUAL * most, MOST_USUAL * most);
}

/* A single bridge splits every topology. Several branches may not, where one of them is out. */
static bool may_hold(const grid *net, size_t c)
{
    return net->contingency_states[c] == CONTINGENCY_HOLDS ||
           (net->contingency_states[c] == CONTINGENCY_SPLITS &&
            member_count(&net->spec->contingencies, c) > 1);
}

static void set_usual_transfers(const filter_maker *self, size_t c, const double *inverse)
{
    const size_t count = member_count(self->list, c), first = (size_t)self->list->start[c];
    const int32_t *members = self->list->branches + first;
    for (size_t i = 0; i < count; i++) {
        double usual = inverse ? 0 : usual_flow(self, (size_t)members[i]);
        for (size_t j = 0; inverse && j < count; j++)
            usual += fabs(inverse[i * count + j]) * usual_flow(self, (size_t)members[j]);
        self->filter->per_usual[first + i] = 1 / usual;
        self->member_ends[first + i] =
            self->net->matrix.row_read[branch_row_number(self->net, (size_t)members[i])];
        self->member_ends[first + i].gain = usual;
    }
}

static dipol_status invert_contingency(void *context, int thread, size_t c, dipol_error *error)
{
    const filter_maker *self = context;
    const security_filter *filter = self->filter;
    scenario_view *view = &self->workers[thread].view;
    const size_t count = member_count(self->list, c), at = filter->block_start[c];
    const int32_t first = self->list->branches[self->list->start[c]];
    if (!may_hold(self->net, c))
        return DIPOL_OK;
    filter->matrix[at] = 1 - self->own_share[first];
    filter->uncertainty[at] = filter->share_error[first];
    if (count > 1 || !(filter->uncertainty[at] < LOOSE_TRANSFER * fabs(filter->matrix[at])))
        TRY(refine_block(self, view, c, error));
    const bool holds = self->net->contingency_states[c] == CONTINGENCY_HOLDS;
    double *inverse = factors_of(filter, self->list, &filter->intact, c);
    bump_reset(&view->passing);
    double *scratch = TAKE(&view->passing, double, count *count);
    if (!scratch)
        return FAIL_MEMORY(error);
    if (holds && !invert_with_error(count, filter->matrix + at, filter->uncertainty + at, inverse,
                                    inverse + count * count, scratch))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: without %s%s, the grid's equations are singular, or too nearly "
                    "so for a certificate; look for reactances that cancel or that differ "
                    "enormously, or leave that contingency out",
                    self->problem->name,
                    element_title(&self->problem->names, ELEMENT_BRANCH, (size_t)first).text,
                    count > 1 ? " and those that fail with it" : "");
    set_usual_transfers(self, c, holds ? inverse : NULL);
    return DIPOL_OK;
}

/* factor = P_lk / (1 - P_kk) */
static void set_outage_factor(const filter_maker *self, int32_t branch, double share,
                              weighed_pair *pair)
{
    const size_t c = (size_t)pair->contingency;
    const double *entry = factors_of(self->filter, self->list, &self->filter->intact, c);
    const double share_uncertainty = self->filter->share_error[branch];
    const double uncertainty =
        share_uncertainty * fabs(entry[0]) +
        (fabs(share) + share_uncertainty) * (entry[1] + PAIR_ROUNDING * fabs(entry[0]));
    pair->lost = self->list->branches[self->list->start[c]];
    pair->factor = share * entry[0];
    pair->uncertainty = nextafterf((float)uncertainty, INFINITY);
}

static bool keep_list(const filter_maker *self, filter_worker *worker, size_t lane, watch_list *out)
{
    const contingency_list *list = self->list;
    weighed_pair heavy[LONGEST_LIST];
    out->count = heavy_pairs_take(worker->heavy + lane, heavy);
    self->filter->heaviest[out->branch] = out->count ? heavy[0].weight : out->rest;
    size_t members = 0;
    for (size_t i = 0; i < out->count; i++)
        members += member_count(list, (size_t)heavy[i].contingency);
    out->pairs = TAKE(&worker->found, weighed_pair, out->count);
    double *share = out->shares = TAKE(&worker->found, double, members);
    for (size_t i = 0; i < out->count && out->pairs && share; i++) {
        const size_t c = (size_t)heavy[i].contingency;
        out->pairs[i] = heavy[i];
        out->pairs[i].first_share = (size_t)(share - out->shares);
        for (int32_t m = list->start[c]; m < list->start[c + 1]; m++)
            *share++ = difference_at(
                (difference){self->member_ends[m].plus, self->member_ends[m].minus, 1},
                worker->view.spare, lane);
        if (member_count(list, c) == 1)
            set_outage_factor(self, out->branch, share[-1], out->pairs + i);
    }
    return out->pairs && share;
}

/* weight [GROUP] = the sum over the members of (|P_lk| + its error) T_k */
static void weigh(const filter_maker *self, const double *nodes, const double *uncertainty,
                  size_t c, double *weight)
{
    memset(weight, 0, GROUP * sizeof *weight);
    for (int32_t m = self->list->start[c]; m < self->list->start[c + 1]; m++) {
        const difference ends = self->member_ends[m];
        const double *from = nodes + (size_t)ends.plus * GROUP,
                     *to = nodes + (size_t)ends.minus * GROUP;
#pragma omp simd
        for (size_t lane = 0; lane < GROUP; lane++)
            weight[lane] += (fabs(from[lane] - to[lane]) + uncertainty[lane]) * ends.gain;
    }
}

static dipol_status list_pairs(void *context, int thread, size_t batch, dipol_error *error)
{
    const filter_maker *self = context;
    filter_worker *worker = self->workers + thread;
    watch_list *lists = self->filter->lists + batch * GROUP;
    const size_t count = MIN(GROUP, self->filter->list_count - batch * GROUP);
    int32_t branches[GROUP] = {0};
    double largest[GROUP], uncertainty[GROUP] = {0}, cut[GROUP], rest[GROUP], weight[GROUP];
    for (size_t i = 0; i < GROUP; i++) {
        worker->heavy[i].count = 0;
        rest[i] = i < count ? 0 : INFINITY;
        branches[i] = lists[MIN(i, count - 1)].branch;
        uncertainty[i] = self->filter->share_error[branches[i]];
        cut[i] = WATCHED_SHARE * capacity(self, (size_t)branches[i]);
    }
    solve_ptdf_rows(&worker->view, branches, count, worker->view.spare, largest);
    const double *nodes = worker->view.spare;
    for (size_t at = 0;; at++) {
        at += count_light(self->outages + at, self->outage_count - at, nodes, uncertainty, rest);
        if (at == self->outage_count)
            break;
        const int32_t c = self->outages[at].contingency;
        weigh(self, nodes, uncertainty, (size_t)c, weight);
        for (size_t i = 0; i < count; i++) {
            if (weight[i] <= rest[i])
                continue;
            if (weight[i] <= cut[i])
                rest[i] = weight[i];
            else if (!is_member(self->list, (size_t)c, branches[i]))
                rest[i] = fmax(rest[i], heavy_pairs_offer(worker->heavy + i, c, weight[i]));
        }
    }
    for (size_t i = 0; i < count; i++) {
        lists[i].rest = rest[i];
        if (!keep_list(self, worker, i, lists + i))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

/* No outage that splits nothing changes what a bridge carries, so their lists, which come last,
 * stay empty. Returns how many are no bridge's. */
static size_t choose_branches(const grid *net, security_filter *filter)
{
    size_t meshed = 0;
    for (int bridges = 0; bridges < 2; bridges++) {
        meshed = filter->list_count;
        for (size_t b = 0; b < net->branch_count; b++) {
            const grid_branch *branch = net->branches + b;
            const bool limited = has_varying_rate(branch) ||
                                 isfinite(emergency_rate(net, branch, NULL, DIPOL_FLOAT64));
            if (limited && branch->susceptance != 0 && branch->is_bridge == bridges)
                filter->lists[filter->list_count++].branch = (int32_t)b;
        }
    }
    return meshed;
}

static void copy_lists(const contingency_list *list, security_filter *filter, arena *memory)
{
    size_t pairs = 0, members = 0;
    for (const watch_list *one = filter->lists; one < filter->lists + filter->list_count; one++)
        for (size_t i = 0; i < one->count; i++, pairs++)
            members += member_count(list, (size_t)one->pairs[i].contingency);
    weighed_pair *pair = NEW(memory, weighed_pair, pairs);
    double *share = NEW(memory, double, members);
    for (watch_list *one = filter->lists; one < filter->lists + filter->list_count; one++) {
        const watch_list old = *one;
        one->pairs = pair;
        one->shares = share;
        for (size_t i = 0, at = 0; i < old.count && !memory->failed; i++) {
            *pair++ = old.pairs[i];
            for (size_t m = member_count(list, (size_t)old.pairs[i].contingency); m > 0; m--)
                *share++ = old.shares[at++];
        }
    }
}

static void index_by_branch(const grid *net, security_filter *filter)
{
    for (size_t b = 0; b < net->branch_count; b++) {
        filter->list_of[b] = -1;
        filter->limit[b] = INFINITY;
        filter->singles.contingency[b] = -1;
        filter->singles.pivot[b] = 1;
        if (net->branches[b].offset != 0)
            filter->shifters[filter->shifter_count++] = (int32_t)b;
    }
    for (size_t i = 0; i < filter->list_count; i++) {
        const int32_t b = filter->lists[i].branch;
        const grid_branch *branch = net->branches + b;
        const bool varies =
            branch->built.candidate >= 0 || (branch->rate_parameter >= 0 && branch->emergency == 0);
        filter->list_of[b] = (int32_t)i;
        filter->limit[b] = varies ? 0 : emergency_rate(net, branch, NULL, DIPOL_FLOAT64);
    }
}

static void find_singles(const grid *net, security_filter *filter)
{
    const contingency_list *list = &net->spec->contingencies;
    const single_outages *singles = &filter->singles;
    for (size_t c = 0; c < list->count; c++) {
        const int32_t m = list->start[c], b = list->branches[m];
        if (!may_hold(net, c))
            continue;
        if (member_count(list, c) > 1 || singles->contingency[b] >= 0) {
            filter->others[filter->other_count++] = (int32_t)c;
            continue;
        }
        const double *entry = factors_of(filter, list, &filter->intact, c);
        filter->rho_share[b] =
            (fabs(entry[0]) * (1 + PAIR_ROUNDING) + entry[1]) * filter->per_usual[m];
        singles->contingency[b] = (int32_t)c;
        singles->pivot[b] = filter->matrix[filter->block_start[c]];
        singles->error[b] = filter->uncertainty[filter->block_start[c]];
        singles->per_usual[b] = filter->per_usual[m];
        singles->per_susceptance[b] = 1 / net->branches[b].susceptance;
    }
}

static void list_outages(filter_maker *self)
{
    for (size_t c = 0; c < self->list->count; c++) {
        const difference ends = self->member_ends[self->list->start[c]];
        if (may_hold(self->net, c))
            self->outages[self->outage_count++] = (weighed_outage){
                (int32_t)c, ends.plus, ends.minus, member_count(self->list, c) == 1, ends.gain};
    }
    sort_for_the_cache(self->outages, self->outage_count);
}

static dipol_status make_filter(filter_maker *self, int threads, arena *memory, dipol_error *error)
{
    const grid *net = self->net;
    security_filter *filter = self->filter;
    double load = 0;
    for (size_t b = 0; b < net->bus_count; b++)
        load += fabs(cell(&net->spec->file.tables.bus, b, BUS_PD));
    /* In a larger grid, one branch carries a smaller share of the load. */
    self->ample_flow = 1 + 2 * load / sqrt((double)net->bus_count);
    for (size_t b = 0; b < net->branch_count; b++)
        if (net->branches[b].susceptance != 0 && !net->branches[b].is_bridge)
            self->meshed[self->meshed_count++] = (int32_t)b;
    TRY(parallel_for(threads, 0, (self->meshed_count + GROUP - 1) / GROUP, find_own_shares, self,
                     error));
    TRY(parallel_for(threads, 0, self->list->count, invert_contingency, self, error));
    list_outages(self);
    const size_t meshed = choose_branches(net, filter), all = filter->list_count;
    filter->list_count = meshed;
    TRY(parallel_for(threads, 0, (meshed + GROUP - 1) / GROUP, list_pairs, self, error));
    copy_lists(self->list, filter, memory);
    filter->list_count = all;
    index_by_branch(net, filter);
    find_singles(net, filter);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static security_filter *allocate_filter(const dipol_problem *problem, arena *memory)
{
    const grid *net = problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    size_t *start = NEW(memory, size_t, list->count + 1);
    for (size_t c = 0; start && c < list->count; c++)
        start[c + 1] = start[c] + member_count(list, c) * member_count(list, c);
    const size_t size = start ? start[list->count] : 0;
    const security_filter filter = {
        .block_start = start,
        .matrix = NEW(memory, double, size),
        .uncertainty = NEW(memory, double, size),
        .intact = {.states = net->contingency_states,
                   .entries = NEW(memory, double, 2 * size),
                   .skipped = problem->metadata.skipped_splitting},
        .per_usual = NEW(memory, double, list->start[list->count]),
        .share_error = NEW(memory, double, net->branch_count),
        .lists = NEW(memory, watch_list, net->branch_count),
        .list_of = NEW(memory, int32_t, net->branch_count),
        .heaviest = NEW(memory, double, net->branch_count),
        .limit = NEW(memory, double, net->branch_count),
        .rho_share = NEW(memory, double, net->branch_count),
        .shifters = NEW(memory, int32_t, net->branch_count),
        .singles = {NEW(memory, int32_t, net->branch_count), NEW(memory, double, net->branch_count),
                    NEW(memory, double, net->branch_count), NEW(memory, double, net->branch_count),
                    NEW(memory, double, net->branch_count)},
        .others = NEW(memory, int32_t, list->count)};
    return COPY(memory, security_filter, &filter, 1);
}

dipol_status grid_filter_contingencies(const dipol_problem *problem, const float *usual_flows,
                                       int threads, arena *memory, const void **shared,
                                       dipol_error *error)
{
    const grid *net = problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    *shared = NULL;
    if (list->count == 0)
        return DIPOL_OK;
    arena scratch = {0};
    filter_maker self = {.problem = problem,
                         .net = net,
                         .list = list,
                         .usual_flows = usual_flows,
                         .filter = allocate_filter(problem, memory),
                         .workers = NEW(&scratch, filter_worker, threads),
                         .meshed = NEW(&scratch, int32_t, net->branch_count),
                         .outages = NEW(&scratch, weighed_outage, list->count),
                         .own_share = NEW(&scratch, double, net->branch_count),
                         .member_ends = NEW(&scratch, difference, list->start[list->count])};
    for (int t = 0; t < threads && !scratch.failed; t++)
        view_open(problem, NULL, NULL, &scratch, &self.workers[t].view);
    const dipol_status status = scratch.failed || memory->failed
                                    ? FAIL_MEMORY(error)
                                    : make_filter(&self, threads, memory, error);
    for (int t = 0; self.workers && t < threads; t++) {
        view_close(&self.workers[t].view);
        bump_free(&self.workers[t].found);
    }
    arena_free(&scratch);
    *shared = self.filter;
    return status;
}

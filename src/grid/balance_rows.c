/* Two row families: the balance of each island of the intact grid, and that of each island that
 * a scenario's outages cut off. */
#include "grid/rows.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* An island's balance counts as sparse if fewer than one in so many columns enter it. */
enum { SPARSE_SHARE = 8 };

static bool has_balance(const dipol_problem *problem, uint64_t index)
{
    return index < ((const grid *)problem->detail)->island_count;
}

static void describe_balance(const dipol_problem *problem, uint64_t index, row_description *out)
{
    (void)problem;
    snprintf(out->name, sizeof out->name, "balance%zu", (size_t)index + 1);
    snprintf(out->note, sizeof out->note, "supply equals demand");
    out->equality = true;
}

static size_t listed_balance(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    return index;
}

typedef struct balance_row {
    written_row row;
    shift_term term;
} balance_row;

static dipol_status write_balances(scenario_view *view, size_t lane, const row_id *ids,
                                   size_t count, bump *memory, const written_row **out,
                                   dipol_error *error)
{
    (void)lane;
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    const sparse *a = &problem->rows.matrix;
    const size_t padded = round_up(problem->columns.count, RATIO_BLOCK);
    for (size_t i = 0; i < count; i++) {
        balance_row *one = TAKE(memory, balance_row, 1);
        double *values = TAKE(memory, double, padded);
        if (!one || !values)
            return FAIL_MEMORY(error);
        memset(values, 0, padded * sizeof *values);
        for (int32_t e = a->start[ids[i]]; e < a->start[ids[i] + 1]; e++)
            values[a->index[e]] = a->value[e];
        one->term = (shift_term){(int32_t)ids[i], 1};
        const size_t entries = (size_t)(a->start[ids[i] + 1] - a->start[ids[i]]);
        one->row = (written_row){.id = ids[i],
                                 .slack = NO_ID,
                                 .terms = &one->term,
                                 .term_count = 1,
                                 .values = values,
                                 .largest = net->column_gain,
                                 .error = DBL_EPSILON * (net->column_gain - 1),
                                 .shift_error = problem->shift_error,
                                 .injection = {.least = net->island_count == 1, .most = 1},
                                 .support = entries * SPARSE_SHARE < padded && net->island_count > 1
                                                ? a->index + a->start[ids[i]]
                                                : NULL,
                                 .support_count = entries};
        out[i] = &one->row;
    }
    return DIPOL_OK;
}

static double balance_activity(const scenario_view *view, size_t lane, const written_row *row,
                               double *error)
{
    const grid *net = view->problem->detail;
    *error = ((const grid_view *)view->detail)->balance_error[lane];
    return difference_at(net->matrix.row_read[row->id], view->nodes, lane);
}

static bool note_imbalance(ranked_list *found, row_id row, double miss)
{
    const ranked_id violated = {isnan(miss) ? INFINITY : miss / GRID_TOLERANCE, row};
    return violated.by <= NEGLIGIBLE_VIOLATION || LIST_APPEND(*found, violated);
}

static dipol_status find_unbalanced(scenario_view *view, unsigned lanes, ranked_list *found,
                                    dipol_error *error)
{
    const grid *net = view->problem->detail;
    const grid_view *own = view->detail;
    for (size_t lane = 0; lane < GROUP; lane++)
        for (size_t i = 0; i < net->island_count && lane_in(lanes, lane); i++) {
            const double miss = fabs(difference_at(net->matrix.row_read[i], view->nodes, lane));
            if (!note_imbalance(found + lane, i, miss + own->balance_error[lane]))
                return FAIL_MEMORY(error);
        }
    return DIPOL_OK;
}

const row_family balance_rows = {
    .has = has_balance,
    .describe = describe_balance,
    .listed = listed_balance,
    .write = write_balances,
    .holds_always = true,
    .activity = balance_activity,
    .find_violated = find_unbalanced,
};

/* An island's index is that of its bridge. The problem as written has none. */
static bool has_island(const dipol_problem *problem, uint64_t index)
{
    (void)problem;
    (void)index;
    return false;
}

static void describe_island(const dipol_problem *problem, uint64_t index, row_description *out)
{
    snprintf(out->name, sizeof out->name, "island:%.240s",
             element_label(&problem->names, ELEMENT_BRANCH, index).text);
    snprintf(out->note, sizeof out->note,
             "supply equals demand in the island that the loss of %s cuts off",
             element_title(&problem->names, ELEMENT_BRANCH, index).text);
    out->equality = true;
}

/* Its price stands with the bridge, whose flow it holds at 0. */
static size_t listed_island(const dipol_problem *problem, uint64_t index)
{
    return (size_t)branch_row_number(problem->detail, index);
}

static dipol_status write_islands(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                                  bump *memory, const written_row **out, dipol_error *error)
{
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    for (size_t i = 0; i < count; i++) {
        const flow_row about = {(int32_t)index_of(ids[i]), -1, BOTH_SIDES, .is_island = true};
        out[i] = NULL;
        for (size_t t = 0; t < outages->bridge_count && outages->removed.inverse; t++)
            if (flow_of(outages->bridges[t])->branch == about.branch)
                TRY(write_flow_row(view, ids[i], about, outages->bridges[t], &outages->removed,
                                   memory, out + i, error));
    }
    return DIPOL_OK;
}

static dipol_status find_unbalanced_islands(scenario_view *view, unsigned lanes, ranked_list *found,
                                            dipol_error *error)
{
    const grid *net = view->problem->detail;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
        for (size_t t = 0; lane_in(lanes & view->own_matrix, lane) && t < outages->bridge_count;
             t++) {
            const flow_row *bridge = flow_of(outages->bridges[t]);
            const difference read = net->matrix.row_read[outages->bridges[t]->terms->base_shift];
            const double miss = fabs(difference_at(read, view->nodes, lane) + bridge->offset);
            if (!note_imbalance(found + lane, make_id(ISLAND_ROWS, (uint64_t)bridge->branch), miss))
                return FAIL_MEMORY(error);
        }
    }
    return DIPOL_OK;
}

const row_family island_rows = {
    .has = has_island,
    .describe = describe_island,
    .listed = listed_island,
    .write = write_islands,
    .activity = flow_activity,
    .find_violated = find_unbalanced_islands,
};

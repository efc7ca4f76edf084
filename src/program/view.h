/* One thread's look at GROUP scenarios, through which it asks the families its questions. What is
 * said of one lane never depends on the others. A lane has a matrix of its own if its scenario
 * changes the rows' entries, as a branch that is out does. */
#ifndef DIPOL_PROGRAM_VIEW_H
#define DIPOL_PROGRAM_VIEW_H

#include "program/problem.h"
#include "program/row_store.h"

struct scenario_view {
    const dipol_problem *problem;
    const void *shared;    /* what the kind's `share` made, or NULL */
    void *detail;          /* the kind's own */
    const row_store *kept; /* rows that all threads share, or NULL */
    row_store store;       /* this thread's further ones */
    bool without_values;   /* rows need only their bounds, for products through the factor */
    bump passing;          /* what lasts until the next scenarios are loaded */

    scenario_group group;
    unsigned own_matrix; /* a bit for each lane whose matrix is not the problem's */
    unsigned careful;    /* and for each in which errors are to be measured, not merely bounded */
    /* For a lane with its own matrix: further equalities, and columns that they may need. */
    id_list required[GROUP], suggested[GROUP];

    point points[GROUP]; /* the last measured, */
    bool is_unmeasured;  /* or only cleared by problem_kind.clear_rows */
    /* The activities are those of right-hand sides that miss the scenario's by this much in all. It
     * counts against the tolerance, and is infinite where nothing can be said. */
    double imbalance[GROUP];
    double demand[GROUP];  /* for the findings */
    size_t skipped[GROUP]; /* likewise: outages that would split an island */

    double *nodes, *spare; /* scratch, each [node_count][GROUP] */
    double *at_zero;       /* the same: the scenarios' base shifts, if `has_base_shifts` */
    bool has_base_shifts;
};

/* Failure shows in `memory`. Call view_close in any case. */
void view_open(const dipol_problem *problem, const void *shared, const row_store *kept,
               arena *memory, scenario_view *out);
void view_close(scenario_view *view);

/* Turns to other scenarios. Those in the mask have matrices of their own. */
dipol_status view_load(scenario_view *view, const scenario_group *group, unsigned own_matrix,
                       dipol_error *error);
/* Empties the store if it has grown large. No row from it may be in use. */
void view_trim(scenario_view *view);

/* out [count] = the rows of the lane's program, or for NO_LANE the problem's. An entry is NULL if
 * the lane's program has no such row. */
dipol_status view_fetch(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                        const written_row **out, dipol_error *error);
double view_base_shift(scenario_view *view, size_t lane, int32_t base_shift);
double view_shift(scenario_view *view, size_t lane, const written_row *row);

/* Measures view->points, and sets found[lane] to what each lane in the mask violates. */
dipol_status view_find_violated(scenario_view *view, unsigned lanes, ranked_list *found,
                                dipol_error *error);
/* column_family.price, over all families. It sets `terms`, and `found` unless that is NULL. */
dipol_status view_price_columns(scenario_view *view, unsigned lanes, const row_prices *prices,
                                double *terms, ranked_list *found, dipol_error *error);

static inline bool lane_in(unsigned lanes, size_t lane)
{
    return lane < GROUP && lanes >> lane & 1;
}

static inline row_sides sides_of(const dipol_problem *problem, const written_row *row,
                                 const void *scenario, dipol_type type)
{
    const row_family *family = row_family_of(problem, row->id);
    return family->sides ? family->sides(problem, row, scenario, type)
                         : (row_sides){row->lower, row->upper, 0};
}

#endif

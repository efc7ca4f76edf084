/* What the files that draft a stage share. */
#ifndef DIPOL_HORIZON_DRAFT_H
#define DIPOL_HORIZON_DRAFT_H

#include "horizon/state.h"

typedef struct drafter {
    const horizon_solver *solving;
    visitor *by;
    stage_draft *draft;
    size_t g, first, count; /* the group, its first step, and its lanes */
    lanes cost_factor;
} drafter;

static inline lanes in_every_lane(double value)
{
    lanes all;
    for (size_t lane = 0; lane < GROUP; lane++)
        all.at[lane] = value;
    return all;
}

static inline void add_entry(const drafter *d, int32_t row, int32_t column, lanes value)
{
    (void)DRAFT(d->draft, entries, (draft_entry){row, column, value});
}

/* Makes  lower <= activity <= upper  into  activity + sign * slack = side. Returns the sign. */
double take_sides(link_sides sides, double far, size_t lane, draft_row *row, draft_column *slack);

/* ---- draft_plan.c. These do nothing unless a plan is chosen. ---- */

/* How a column's limits grow in each lane, and by how much at most. */
typedef struct column_growth {
    int32_t candidate; /* or -1 */
    lanes lower, upper, most;
} column_growth;

#define NO_COLUMN_GROWTH ((column_growth){.candidate = -1})

void note_growth(column_growth *of_column, size_t lane, growth one, double most);
/* The same for the slack of a row whose sides grow, which take_sides has given that sign. */
void note_slack_growth(column_growth *of_slack, size_t lane, growth of_row, double sign,
                       double most);
/* The plan's columns and rows, which come before any that grows. */
void draft_plan(const drafter *d);
/* Widens a drafted column's limits, which are those of the least plan, and adds rows that hold it
 * to the plan's. */
void let_limits_grow(const drafter *d, int32_t column, const column_growth *by);

#endif

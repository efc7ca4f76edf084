/* The plan in a stage. What is added of each candidate is a shared column w. A limit that grows by
 * g for each MW becomes a row,
 *
 *     x + slack - g w = the upper limit of the least plan,   or   x - slack - g w = the lower one.
 *
 * The first step also has w as a column of its own, with its cost and its limits. */
#include "horizon/draft.h"

#include <float.h>

/* In each step a candidate costs at least this share of a usual price. A free one would otherwise
 * go to the middle of its vast range, where the rows lose their precision. */
#define LEAST_COST 1e-10

static const lanes in_the_first_lane = {{1}};

void note_growth(column_growth *of_column, size_t lane, growth one, double most)
{
    of_column->candidate = MAX(of_column->candidate, one.candidate);
    of_column->lower.at[lane] = one.lower;
    of_column->upper.at[lane] = one.upper;
    of_column->most.at[lane] = most;
}

void note_slack_growth(column_growth *of_slack, size_t lane, growth of_row, double sign,
                       double most)
{
    note_growth(of_slack, lane,
                sign > 0 ? (growth){of_row.candidate, -of_row.upper, -of_row.lower} : of_row, most);
}

/* The shared columns are the draft's first rows. */
static void couple(const drafter *d, int32_t row, int32_t candidate, lanes value)
{
    (void)DRAFT(d->draft, couplings, (draft_entry){row, candidate, value});
}

/* A number for a row of the plan and for its slack, from the column that it is about. */
static uint64_t plan_index(column_id about, bool is_upper)
{
    return (uint64_t)family_of(about) << 40 | index_of(about) << 1 | is_upper;
}

static draft_row row_of_the_plan(uint64_t index, unsigned lanes)
{
    return (draft_row){.row = {.id = FIRST_PLAN_ROW + index, .role = OWN_ROW, .lanes = lanes},
                       .holders = lanes};
}

static void draft_capacity(const drafter *d, size_t k)
{
    const horizon_solver *self = d->solving;
    const double least_cost = LEAST_COST * self->method.usual.price * (double)self->steps.count;
    const draft_column capacity = {
        .id = make_id(CAPACITIES, k),
        .upper = {{self->most_added[k]}},
        .cost = {{MAX(self->cost_factor * cost_of_capacity(self, k) / self->mean_weight,
                      least_cost)}},
        .start = HAS_GUESS,
        .guess = {{self->added[k]}}};
    const int32_t row = DRAFT(d->draft, rows, row_of_the_plan(plan_index(capacity.id, false), 1));
    add_entry(d, row, DRAFT(d->draft, columns, capacity), in_the_first_lane);
    couple(d, row, (int32_t)k, (lanes){{-1}});
}

static void draft_limit_on_the_plan(const drafter *d, size_t i)
{
    const capacities *all = &d->solving->problem->capacities;
    const plan_row *limit = all->rows + i;
    const uint64_t index = plan_index(make_id(CAPACITIES, i), true);
    double unit = DBL_MIN, least = 0, far = 0;
    for (const plan_term *term = limit->terms; term < limit->terms + limit->term_count; term++) {
        unit = MAX(unit, fabs(term->weight));
        least += term->weight * all->candidates[term->candidate].least;
        far += d->solving->most_added[term->candidate];
    }
    const link_sides sides = {(limit->least - least) / unit, (limit->most - least) / unit};
    if (!is_limited(sides))
        return;
    draft_row row = row_of_the_plan(index, 1);
    draft_column slack = {.id = make_id(PLAN_SLACKS, index), .start = FILLS_ITS_ROW};
    const lanes sign = {{take_sides(sides, far, 0, &row, &slack)}};
    const int32_t place = DRAFT(d->draft, rows, row);
    add_entry(d, place, DRAFT(d->draft, columns, slack), sign);
    for (const plan_term *term = limit->terms; term < limit->terms + limit->term_count; term++)
        couple(d, place, term->candidate, (lanes){{term->weight / unit}});
}

void draft_plan(const drafter *d)
{
    const horizon_solver *self = d->solving;
    for (size_t k = 0; k < self->planned; k++)
        (void)DRAFT(d->draft, rows,
                    (draft_row){.row = {link_count_of(self->links) + k, LINK_OF_ALL,
                                        (1U << d->count) - 1, true},
                                .y = in_every_lane(self->added[k])});
    for (size_t k = 0; k < self->planned && d->g == 0; k++)
        draft_capacity(d, k);
    for (size_t i = 0; self->planned && d->g == 0 && i < self->problem->capacities.row_count; i++)
        draft_limit_on_the_plan(d, i);
}

/* `sign` is 1 for an upper limit. Returns the limit that holds for every plan. */
static lanes draft_growing_limit(const drafter *d, int32_t column, const column_growth *by,
                                 double sign)
{
    const draft_column *of = d->draft->columns.items + column;
    const lanes *rise = sign > 0 ? &by->upper : &by->lower;
    const uint64_t index = plan_index(of->id, sign > 0);
    const double most_added = d->solving->most_added[by->candidate];
    lanes limit = sign > 0 ? of->upper : of->lower, entry = {0}, signs = {0}, minus_rise = {0};
    draft_column slack = {.id = make_id(PLAN_SLACKS, index), .start = FILLS_ITS_ROW};
    draft_row row = row_of_the_plan(index, 0);
    for (size_t lane = 0; lane < d->count; lane++) {
        if (rise->at[lane] == 0 || most_added == 0)
            continue;
        row.row.lanes = row.holders |= 1U << lane;
        row.side.at[lane] = limit.at[lane];
        entry.at[lane] = 1;
        signs.at[lane] = sign;
        minus_rise.at[lane] = -rise->at[lane];
        slack.upper.at[lane] = of->upper.at[lane] - of->lower.at[lane] +
                               (fabs(by->lower.at[lane]) + fabs(by->upper.at[lane])) * most_added;
        limit.at[lane] += sign * MIN(MAX(sign * rise->at[lane], 0) * most_added, by->most.at[lane]);
    }
    if (!row.holders)
        return limit;
    const int32_t place = DRAFT(d->draft, rows, row);
    add_entry(d, place, column, entry);
    add_entry(d, place, DRAFT(d->draft, columns, slack), signs);
    couple(d, place, by->candidate, minus_rise);
    return limit;
}

void let_limits_grow(const drafter *d, int32_t column, const column_growth *by)
{
    if (by->candidate < 0 || d->draft->failed)
        return;
    draft_column *of = d->draft->columns.items + column;
    if (family_of(of->id) >= OWN_SLACKS)
        of->id = make_id(GROWING_SLACKS, 2 * index_of(of->id) + (family_of(of->id) == LINK_SLACKS));
    const lanes lower = draft_growing_limit(d, column, by, -1),
                upper = draft_growing_limit(d, column, by, 1);
    of = d->draft->columns.items + column;
    if (family_of(of->id) < OWN_SLACKS) {
        const double added = d->solving->added[by->candidate];
        for (size_t lane = 0; lane < d->count; lane++)
            of->guess.at[lane] = (of->lower.at[lane] + of->upper.at[lane] +
                                  added * (by->lower.at[lane] + by->upper.at[lane])) /
                                 2;
        of->start = HAS_GUESS;
    }
    of->lower = lower;
    of->upper = upper;
}

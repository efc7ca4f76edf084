/* A group's working sets and links as the draft of its stage. Each inequality gets a slack, which
 * is measured from a side that it has. */
#include "horizon/draft.h"

#include <string.h>

/* An entry below this, in a row whose entries are about 1, is noise. */
#define NOISE_IN_AN_ENTRY 1e-13

static working_set *set_of(const drafter *d, size_t lane)
{
    return &d->by->solver.answers[lane].set;
}

static double far_power(const drafter *d)
{
    return MAX(d->by->solver.slack_box, d->solving->reach);
}

/* ---- The steps' own columns and rows ---- */

static void draft_listed_columns(const drafter *d)
{
    for (size_t j = 0; j < d->solving->problem->columns.count; j++) {
        draft_column column = {.id = j};
        for (size_t lane = 0; lane < d->count; lane++) {
            const working_set *set = set_of(d, lane);
            column.lower.at[lane] = set->box_lower[j];
            column.upper.at[lane] = set->box_upper[j];
            column.cost.at[lane] = d->cost_factor.at[lane] * set->field[FIELD_COST][j];
            if (set->field[FIELD_CURVATURE])
                column.curvature.at[lane] =
                    d->cost_factor.at[lane] * set->field[FIELD_CURVATURE][j];
        }
        (void)DRAFT(d->draft, columns, column);
    }
}

static void let_listed_columns_grow(const drafter *d)
{
    const dipol_problem *problem = d->solving->problem;
    const scenario_group *steps = &d->by->solver.view.group;
    for (size_t i = 0; d->solving->planned && i < problem->capacities.column_count; i++) {
        const int32_t j = problem->capacities.columns[i];
        column_growth by = NO_COLUMN_GROWTH;
        for (size_t lane = 0; lane < d->count; lane++)
            note_growth(
                &by, lane,
                problem->capacities.of_column(problem, (size_t)j, steps->rows[lane], steps->type),
                far_power(d));
        let_limits_grow(d, j, &by);
    }
}

static int32_t draft_extra_column(const drafter *d, column_id id)
{
    const dipol_problem *problem = d->solving->problem;
    const scenario_group *steps = &d->by->solver.view.group;
    draft_column column = {.id = id, .start = HAS_GUESS};
    for (size_t lane = 0; lane < d->count; lane++) {
        const extra_column about =
            column_family_of(problem, id)
                ->describe(problem, index_of(id), steps->rows[lane], steps->type);
        column.cost.at[lane] = d->cost_factor.at[lane] * about.cost;
        column.upper.at[lane] = isinf(about.upper) ? far_power(d) : about.upper;
    }
    return DRAFT(d->draft, columns, column);
}

/* The column that makes a row soft. Several rows may share it. */
static int32_t draft_soft_column(const drafter *d, column_id id)
{
    for (size_t j = d->draft->dense_width; j < d->draft->columns.count; j++)
        if (d->draft->columns.items[j].id == id)
            return (int32_t)j;
    return draft_extra_column(d, id);
}

double take_sides(link_sides sides, double far, size_t lane, draft_row *row, draft_column *slack)
{
    const bool from_above = fabs(sides.upper) <= fabs(sides.lower);
    row->side.at[lane] = from_above ? sides.upper : sides.lower;
    row->holders |= 1U << lane;
    slack->upper.at[lane] = MIN(MAX(sides.upper - sides.lower, 0), far + fabs(row->side.at[lane]));
    return from_above ? 1 : -1;
}

static bool is_same_row(const drafter *d, const written_row *a, const written_row *b)
{
    return a->values == b->values ||
           (!problem_prices_columns(d->solving->problem) &&
            memcmp(a->values, b->values, d->solving->problem->columns.count * sizeof *a->values) ==
                0);
}

static void draft_row_entries(const drafter *d, int32_t row, const working_set *set, size_t slot)
{
    const written_row *from = set->rows[slot];
    const size_t n = set->problem->columns.count;
    size_t count = 0;
    const int32_t *support = row_support(from, &count);
    double *dense = support ? NULL : TAKE(&d->draft->memory, double, d->draft->dense_width);
    d->draft->failed |= !support && !dense;
    if (d->draft->failed)
        return;
    d->draft->rows.items[row].dense = dense;
    if (dense)
        memcpy(dense, from->values, n * sizeof *dense);
    for (size_t e = 0; support && e < count; e++)
        add_entry(d, row, support[e], in_every_lane(from->values[support[e]]));
    for (size_t p = 0; p < set->priced_count; p++) {
        const double entry = set->priced_entries[p * set->capacity.slots + slot];
        if (dense)
            dense[n + p] = entry;
        else if (fabs(entry) > NOISE_IN_AN_ENTRY)
            add_entry(d, row, (int32_t)(n + p), in_every_lane(entry));
    }
    if (from->slack != NO_ID)
        add_entry(d, row, draft_soft_column(d, from->slack), in_every_lane(from->slack_sign));
}

static void note_row_growth(const drafter *d, size_t lane, size_t slot, double sign,
                            column_growth *by)
{
    const working_set *set = set_of(d, lane);
    const scenario_group *steps = &d->by->solver.view.group;
    row_sides ceiling;
    const growth of_row = set->problem->capacities.of_row(set->problem, set->rows[slot],
                                                          steps->rows[lane], steps->type, &ceiling);
    const double left =
        sign > 0 ? ceiling.upper - set->row_upper[slot] : set->row_lower[slot] - ceiling.lower;
    note_slack_growth(by, lane, of_row, sign, left < far_power(d) ? MAX(left, 0) : far_power(d));
}

/* Lanes whose matrices differ get a row each, with one slack for all. */
static void draft_own_row(const drafter *d, size_t index)
{
    const int32_t *slots = d->by->slots.items + index * GROUP;
    draft_column slack = {.id = make_id(OWN_SLACKS, index), .start = FILLS_ITS_ROW};
    const int32_t column = DRAFT(d->draft, columns, slack);
    column_growth by = NO_COLUMN_GROWTH;
    unsigned done = 0;
    for (size_t leader = 0; leader < d->count; leader++) {
        if (slots[leader] < 0 || lane_in(done, leader))
            continue;
        const written_row *written = set_of(d, leader)->rows[slots[leader]];
        draft_row row = {.row = {.id = index, .role = OWN_ROW}};
        lanes signs = {0};
        for (size_t lane = leader; lane < d->count; lane++) {
            const working_set *set = set_of(d, lane);
            const int32_t slot = slots[lane];
            if (slot < 0 || lane_in(done, lane) || !is_same_row(d, written, set->rows[slot]))
                continue;
            const link_sides sides = {set->row_lower[slot] + set->shift[slot],
                                      set->row_upper[slot] + set->shift[slot]};
            done |= 1U << lane;
            if (!is_limited(sides))
                continue;
            signs.at[lane] =
                take_sides(sides, 2 * written->largest * far_power(d) + 1, lane, &row, &slack);
            if (d->solving->planned)
                note_row_growth(d, lane, (size_t)slot, signs.at[lane], &by);
        }
        row.row.lanes = row.holders;
        const int32_t place = DRAFT(d->draft, rows, row);
        add_entry(d, place, column, signs);
        draft_row_entries(d, place, set_of(d, leader), (size_t)slots[leader]);
    }
    if (!d->draft->failed)
        d->draft->columns.items[column] = slack;
    let_limits_grow(d, column, &by);
}

/* ---- Links ---- */

static void add_output(const drafter *d, int32_t row, output_columns of, lanes value)
{
    for (int32_t j = of.first; j < of.first + of.count; j++)
        add_entry(d, row, j, value);
}

/* Returns the level's column. */
static int32_t draft_store(const drafter *d, size_t s)
{
    const horizon_solver *self = d->solving;
    const double initial = first_level(self->links, &self->steps, s);
    const unsigned all = (1U << d->count) - 1;
    draft_column level = {.id = make_id(LEVELS, s), .start = HAS_GUESS},
                 spill = {.id = make_id(SPILLS, s)};
    draft_row own = {.row = {.id = s, .role = LINK_OF_THE_STEP, .lanes = all}, .holders = all},
              next = {.row = {.id = s, .role = LINK_OF_THE_NEXT}};
    column_growth by = NO_COLUMN_GROWTH;
    lanes discharge = {0}, charge = {0}, hours = {0}, kept = {0};
    for (size_t lane = 0, t = d->first; lane < d->count; lane++, t++) {
        const store_terms terms = store_in_step(self->links, &self->steps, s, t);
        level.lower.at[lane] = terms.lowest;
        level.upper.at[lane] = terms.highest;
        if (self->planned)
            note_growth(&by, lane, level_growth(self->links, &self->steps, s, t), INFINITY);
        level.cost.at[lane] = d->cost_factor.at[lane] * terms.level_cost;
        level.guess.at[lane] = (terms.lowest + terms.highest) / 2;
        if (!isnan(initial))
            level.guess.at[lane] =
                MIN(MAX(level.guess.at[lane], initial - self->method.usual.amount),
                    initial + self->method.usual.amount);
        spill.upper.at[lane] = MAX(terms.inflow, 0);
        spill.cost.at[lane] = d->cost_factor.at[lane] * terms.spill_cost;
        own.side.at[lane] =
            terms.hours * terms.inflow + (t == 0 && !isnan(initial) ? terms.kept * initial : 0);
        discharge.at[lane] = terms.per_discharge;
        charge.at[lane] = terms.per_charge;
        hours.at[lane] = terms.hours;
        if (t + 1 == self->steps.count && !isnan(initial))
            continue;
        next.row.lanes |= 1U << lane;
        kept.at[lane] =
            -store_in_step(self->links, &self->steps, s, (t + 1) % self->steps.count).kept;
    }
    const int32_t row = DRAFT(d->draft, rows, own), column = DRAFT(d->draft, columns, level);
    add_entry(d, row, self->links->stores[s].output.first, discharge);
    add_entry(d, row, self->links->stores[s].output.first + 1, charge);
    add_entry(d, row, DRAFT(d->draft, columns, spill), hours);
    add_entry(d, row, column, in_every_lane(1));
    add_entry(d, DRAFT(d->draft, rows, next), column, kept);
    let_limits_grow(d, column, &by);
    return column;
}

static bool ramp_holds(const horizon_solver *self, size_t r, size_t t)
{
    return t < self->steps.count && self->has_ramp[t / GROUP * self->links->ramp_count + r] &&
           is_limited(ramp_in_step(self->problem, &self->steps, r, t));
}

static void draft_ramp(const drafter *d, size_t r)
{
    const horizon_solver *self = d->solving;
    const size_t ramps = self->links->ramp_count, link = self->links->store_count + r;
    draft_column slack = {.id = make_id(LINK_SLACKS, link), .start = HAS_GUESS};
    draft_row own = {.row = {.id = link, .role = LINK_OF_THE_STEP}},
              next = {.row = {.id = link, .role = LINK_OF_THE_NEXT}};
    column_growth by = NO_COLUMN_GROWTH;
    lanes signs = {0};
    for (size_t lane = 0, t = d->first; lane < d->count; lane++, t++) {
        next.row.lanes |= (unsigned)ramp_holds(self, r, t + 1) << lane;
        if (!ramp_holds(self, r, t))
            continue;
        const double before =
            t > 0 ? self->claim.output[(t - 1) * ramps + r] : self->steps.outputs_before[r];
        signs.at[lane] = take_sides(ramp_in_step(self->problem, &self->steps, r, t),
                                    2 * far_power(d), lane, &own, &slack);
        slack.guess.at[lane] =
            signs.at[lane] * (own.side.at[lane] - self->claim.output[t * ramps + r] + before);
        if (self->planned)
            note_slack_growth(&by, lane, ramp_growth(self->problem, &self->steps, r, t),
                              signs.at[lane], far_power(d));
        own.side.at[lane] += t == 0 ? before : 0;
    }
    own.row.lanes = own.holders;
    if (own.holders) {
        const int32_t row = DRAFT(d->draft, rows, own), column = DRAFT(d->draft, columns, slack);
        add_output(d, row, self->links->ramps[r].output, in_every_lane(1));
        add_entry(d, row, column, signs);
        let_limits_grow(d, column, &by);
    }
    if (next.row.lanes)
        add_output(d, DRAFT(d->draft, rows, next), self->links->ramps[r].output, in_every_lane(-1));
}

/* The first step holds its slack. What a level falls by is its first value less its last. */
static void draft_budget(const drafter *d, size_t b, const int32_t *level_columns)
{
    const horizon_solver *self = d->solving;
    const budget_link *budget = self->links->budgets + b;
    const size_t link = self->links->store_count + self->links->ramp_count + b;
    const double unit = budget_unit(self, budget);
    link_sides sides = budget_sides(budget, &self->steps);
    const int32_t place =
        DRAFT(d->draft, rows,
              (draft_row){.row = {.id = link, .role = LINK_OF_ALL, .lanes = (1U << d->count) - 1}});
    for (const budget_term *term = budget->terms; term < budget->terms + budget->term_count;
         term++) {
        const double initial =
            term->store < 0 ? NAN : first_level(self->links, &self->steps, (size_t)term->store);
        lanes value = {0};
        for (size_t lane = 0, t = d->first; lane < d->count; lane++, t++)
            value.at[lane] = term->weight / unit *
                             (term->store < 0 ? budget_hours(budget, &self->steps, t)
                                              : -(double)(t + 1 == self->steps.count));
        if (term->store < 0)
            add_output(d, place, term->output, value);
        if (isnan(initial))
            continue;
        sides = (link_sides){sides.lower - term->weight * initial,
                             sides.upper - term->weight * initial};
        if (d->g + 1 == self->group_count)
            add_entry(d, place, level_columns[term->store], value);
    }
    if (d->g > 0 || d->draft->failed)
        return;
    draft_column slack = {.id = make_id(LINK_SLACKS, link), .start = HAS_GUESS};
    const double far = 2 * (double)self->steps.count * d->by->solver.widest;
    const lanes sign = {{take_sides((link_sides){sides.lower / unit, sides.upper / unit}, far, 0,
                                    d->draft->rows.items + place, &slack)}};
    slack.guess.at[0] =
        MIN(slack.upper.at[0] / 2, (double)self->steps.count * self->method.usual.amount);
    add_entry(d, place, DRAFT(d->draft, columns, slack), sign);
}

static void draft_links(const drafter *d)
{
    const step_links *links = d->solving->links;
    const bool *has_ramp = d->solving->has_ramp + d->g * links->ramp_count;
    int32_t *level_columns = TAKE(&d->draft->memory, int32_t, links->store_count);
    d->draft->failed |= !level_columns;
    for (size_t s = 0; s < links->store_count && level_columns; s++)
        level_columns[s] = draft_store(d, s);
    for (size_t r = 0; r < links->ramp_count; r++)
        if (has_ramp[r] || (d->g + 1 < d->solving->group_count && has_ramp[links->ramp_count + r]))
            draft_ramp(d, r);
    for (size_t b = 0; b < links->budget_count && level_columns; b++)
        draft_budget(d, b, level_columns);
}

static dipol_status rebuild_stage(horizon_solver *self, visitor *by, size_t g, void *context,
                                  dipol_error *error)
{
    (void)context;
    step_group *group = self->groups + g;
    drafter d = {self, by, &by->draft, g, g * GROUP, lanes_of_group(self, g), {{0}}};
    TRY(open_sets(self, by, g, error));
    for (size_t lane = 0; lane < d.count; lane++) {
        load_rows_and_extras(&by->solver, lane);
        d.cost_factor.at[lane] =
            self->cost_factor * self->steps.weights[d.first + lane] / self->mean_weight;
    }
    draft_clear(d.draft);
    draft_listed_columns(&d);
    for (size_t e = 0; e < group->extras.count; e++)
        draft_extra_column(&d, group->extras.items[e]);
    d.draft->dense_width = d.draft->columns.count;
    draft_plan(&d);
    let_listed_columns_grow(&d);
    for (size_t i = 0; i < group->rows.count; i++)
        draft_own_row(&d, i);
    draft_links(&d);
    group->is_stale = false;
    return stage_rebuild(self->method.stages + g, d.draft, self->problem->kernels,
                         self->method.usual, self->method.mu)
               ? DIPOL_OK
               : FAIL_MEMORY(error);
}

dipol_status rebuild_stages(horizon_solver *self, dipol_error *error)
{
    write_plan(self, true);
    TRY(visit_groups(self, VISIT_STALE, rebuild_stage, NULL, error));
    return interior_arrange(&self->method, link_count_of(self->links) + self->planned)
               ? DIPOL_OK
               : FAIL_MEMORY(error);
}

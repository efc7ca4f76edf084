/* Adds the limits that have a price, or that prove a scenario infeasible. */
#include "study/study.h"

#include <float.h>
#include <math.h>
#include <string.h>

link_kind study_link_kind(const dipol_study *self, row_id row)
{
    static const link_kind kinds[LINK_LIMITS] = {
        [LIMIT_FULL] = LINK_LEVEL,         [LIMIT_EMPTY] = LINK_LEVEL,
        [LIMIT_FINAL] = LINK_FINAL_LEVEL,  [LIMIT_INITIAL] = LINK_LEVEL,
        [LIMIT_RAMP_UP] = LINK_RAMP,       [LIMIT_RAMP_DOWN] = LINK_RAMP,
        [LIMIT_BUDGET_MOST] = LINK_BUDGET, [LIMIT_BUDGET_LEAST] = LINK_BUDGET};
    const bool linked = study_has_horizons(self) && family_of(row) == self->problem->links.family;
    const link_kind kind = linked ? kinds[index_of(row) % LINK_LIMITS] : NO_LINK;
    /* The row may come from a study's bytes, and a report looks its ramp up. */
    const bool exists = index_of(row) / LINK_LIMITS < self->problem->links.ramp_count;
    return kind == LINK_RAMP && !exists ? NO_LINK : kind;
}

/* The row's record, made if need be. NULL if memory runs out. */
static limit_record *study_limit(dipol_study *self, row_id row)
{
    limit_record *known = limit_table_find(&self->limits, row);
    if (known)
        return known;
    row_description words;
    problem_describe_row(self->problem, row, &words);
    const limit_record record = {.row = row,
                                 .name = words.name,
                                 .outage = words.outage,
                                 .note = words.note,
                                 .flow = MAX(words.flow, -1),
                                 .lost = words.lost,
                                 .equality = words.equality};
    return limit_table_add(&self->limits, &record);
}

/* A branch is congested once in a scenario, however many outages make it bind. A summary alone
 * needs only the limits of links. */
bool study_add_limits(dipol_study *self, const solved_scenario *one, double *rent_of_all)
{
    scenario_amounts *flows = &self->by_flow;
    for (const priced_row *bound = one->rows; bound < one->rows + one->row_count; bound++) {
        if (!self->gathers && !one->is_valued && study_link_kind(self, bound->row) == NO_LINK)
            continue;
        limit_record *limit = study_limit(self, bound->row);
        if (!limit)
            return false;
        const double rent = fabs(bound->price * bound->limit);
        tally_add(&limit->price, fabs(bound->price), one->weight);
        tally_add(&limit->rent, rent, one->weight);
        /* A limit of 0 earns nothing, and binds all the same. */
        if (limit->flow >= 0 && !limit->equality)
            amounts_add(flows, (size_t)limit->flow, fmax(rent, DBL_MIN));
    }
    for (; flows->count > 0; flows->count--) {
        const size_t flow = flows->places[flows->count - 1];
        tally_add(self->rents + flow, flows->amounts[flow], one->weight);
        *rent_of_all += flows->amounts[flow];
        flows->amounts[flow] = 0;
    }
    return true;
}

/* A balance has a positive weight in the proof where more load would make matters worse. The row of
 * an island that an outage cut off has the sign of the lost branch's direction, which says nothing.
 * A store that is full or empty only passes a shortage or a surplus on from step to step. */
static infeasibility_cause cause_of_row(const dipol_study *self, const limit_record *limit,
                                        double weight)
{
    static const infeasibility_cause of_link[] = {[LINK_LEVEL] = CAUSE_OTHER,
                                                  [LINK_FINAL_LEVEL] = CAUSE_FINAL_LEVELS,
                                                  [LINK_RAMP] = CAUSE_RAMPS,
                                                  [LINK_BUDGET] = CAUSE_BUDGETS};
    const link_kind link = study_link_kind(self, limit->row);
    if (link != NO_LINK)
        return of_link[link];
    const reserve_layout *reserves = &self->problem->reserves;
    if (limit->row >= reserves->first_row &&
        limit->row - reserves->first_row < reserves->products_of.rows)
        return CAUSE_RESERVES;
    if (strncmp(limit->name, "constraint:", strlen("constraint:")) == 0)
        return CAUSE_CONSTRAINTS;
    if (limit->flow >= 0)
        return CAUSE_BRANCH_LIMITS;
    if (strncmp(limit->name, "island:", strlen("island:")) == 0)
        return CAUSE_ISLAND;
    if (strncmp(limit->name, "balance", strlen("balance")) == 0 && limit->equality)
        return weight > 0 ? CAUSE_SHORTAGE : CAUSE_SURPLUS;
    return CAUSE_OTHER;
}

static infeasibility_cause cause_of_proof(const dipol_study *self, bool uses[CAUSES])
{
    static const infeasibility_cause most_telling_first[] = {
        CAUSE_RESERVES,     CAUSE_CONSTRAINTS,   CAUSE_BUDGETS, CAUSE_RAMPS,
        CAUSE_FINAL_LEVELS, CAUSE_BRANCH_LIMITS, CAUSE_ISLAND,  CAUSE_SHORTAGE,
        CAUSE_SURPLUS,      CAUSE_DCLINE_LIMITS, CAUSE_OTHER};
    if (!self->groups.grid)
        return CAUSE_OTHER;
    uses[CAUSE_ISLAND] |= uses[CAUSE_SHORTAGE] && uses[CAUSE_SURPLUS];
    for (size_t k = 0; k < COUNT_OF(most_telling_first); k++)
        if (uses[most_telling_first[k]])
            return most_telling_first[k];
    return self->problem->rows.crossed ? CAUSE_OTHER : CAUSE_UNIT_LIMITS;
}

bool study_add_proof(dipol_study *self, const priced_row *rows, size_t row_count, size_t scenarios)
{
    const dipol_case *tables = self->problem->metadata.tables;
    bool uses[CAUSES] = {false};
    for (size_t k = 0; k < row_count; k++) {
        if (rows[k].row == NO_ID) {
            uses[CAUSE_DCLINE_LIMITS] = tables && rows[k].crossed >= tables->gen.rows;
            continue;
        }
        limit_record *limit = study_limit(self, rows[k].row);
        if (!limit)
            return false;
        limit->faults++;
        uses[cause_of_row(self, limit, rows[k].price)] = true;
    }
    self->causes[cause_of_proof(self, uses)].count += scenarios;
    return true;
}

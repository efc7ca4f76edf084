/* Adds solved scenarios to what a study's summary needs. */
#include "study/study.h"

#include <math.h>
#include <string.h>

limit_record *study_limit(dipol_study *self, row_id row)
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
                                 .equality = words.equality};
    return limit_table_add(&self->limits, &record);
}

static void add_measure(dipol_study *self, const solved_scenario *one, tally *pass, size_t measure,
                        double value)
{
    const double amount = one->weight * value;
    tally_add(pass + measure, value, one->weight);
    self->squares[measure].count++;
    exact_sum_add_product(&self->squares[measure].sum, amount, amount);
    if (one->weighted)
        tally_add(self->leanings + measure, amount, one->weight);
}

static void add_areas(dipol_study *self, tally *pass, const solved_scenario *one)
{
    scenario_amounts *areas = &self->by_area;
    for (const used_relief *used = one->reliefs; used < one->reliefs + one->relief_count; used++)
        if (used->kind == RELIEF_SHED && used->amount > 0)
            amounts_add(areas, self->groups.area_of[used->place], used->amount);
    for (; areas->count > 0; areas->count--) {
        const size_t area = areas->places[areas->count - 1];
        add_measure(self, one, pass, area_shed_measure(area), areas->amounts[area]);
        if (areas->amounts[area] > SHED_THRESHOLD)
            add_measure(self, one, pass, area_loss_measure(area), 1);
        areas->amounts[area] = 0;
    }
}

static void add_optimum(dipol_study *self, const dipol_results *results, uint64_t pass_number,
                        solved_scenario *one)
{
    tally *pass = strip_bin(&self->passes, pass_number / self->passes.width);
    add_measure(self, one, pass, MEASURE_COST, results->objective[one->index]);
    if (one->weighted)
        tally_add(self->weights, one->weight, one->weight);
    size_t total = one->index * self->groups.total_count;
    for (int kind = 0; kind < RELIEF_KINDS; kind++) {
        const double amount = self->problem->metadata.relief[kind] ? results->totals[total++] : 0;
        if (amount > 0)
            add_measure(self, one, pass, MEASURE_RELIEF + kind, amount);
        if (kind == RELIEF_SHED)
            one->shed = amount;
    }
    if (one->shed > SHED_THRESHOLD)
        add_measure(self, one, pass, MEASURE_LOSS, 1);
    if (one->shed > 0 && self->groups.area_count > 0)
        add_areas(self, pass, one);
}

/* A balance has a positive weight in the proof where more load would make matters worse. The row of
 * an island that an outage cut off has the sign of the lost branch's direction, which says nothing.
 */
static bool add_infeasible(dipol_study *self, const solved_scenario *one)
{
    bool uses[CAUSES] = {false};
    for (const priced_row *used = one->rows; used < one->rows + one->row_count; used++) {
        if (used->row == NO_ID) {
            const dipol_case *tables = self->problem->metadata.tables;
            uses[CAUSE_DCLINE_LIMITS] = tables && used->crossed >= tables->gen.rows;
            continue;
        }
        limit_record *limit = study_limit(self, used->row);
        if (!limit)
            return false;
        limit->faults++;
        if (limit->flow >= 0)
            uses[CAUSE_BRANCH_LIMITS] = true;
        else if (strncmp(limit->name, "island:", strlen("island:")) == 0)
            uses[CAUSE_ISLAND] = true;
        else
            uses[used->price > 0 ? CAUSE_SHORTAGE : CAUSE_SURPLUS] = true;
    }
    infeasibility_cause cause = CAUSE_OTHER;
    if (uses[CAUSE_BRANCH_LIMITS])
        cause = CAUSE_BRANCH_LIMITS;
    else if (uses[CAUSE_ISLAND] || (uses[CAUSE_SHORTAGE] && uses[CAUSE_SURPLUS]))
        cause = CAUSE_ISLAND;
    else if (uses[CAUSE_SHORTAGE] || uses[CAUSE_SURPLUS])
        cause = uses[CAUSE_SHORTAGE] ? CAUSE_SHORTAGE : CAUSE_SURPLUS;
    else if (uses[CAUSE_DCLINE_LIMITS])
        cause = CAUSE_DCLINE_LIMITS;
    else if (!self->problem->rows.crossed)
        cause = CAUSE_UNIT_LIMITS;
    self->causes[self->groups.grid ? cause : CAUSE_OTHER].count++;
    return true;
}

/* Moves on from the previous scenario's part of the lists to that of one->index. */
static void take_findings(const dipol_binding *found, size_t *next_row, size_t *next_relief,
                          solved_scenario *one)
{
    const size_t first_row = *next_row, first_relief = *next_relief;
    while (*next_row < found->row_count && found->rows[*next_row].scenario == one->index)
        ++*next_row;
    while (*next_relief < found->relief_count &&
           found->reliefs[*next_relief].scenario == one->index)
        ++*next_relief;
    /* An empty list may be NULL, to which not even 0 may be added. */
    static const priced_row no_row;
    static const used_relief no_relief;
    one->row_count = *next_row - first_row;
    one->relief_count = *next_relief - first_relief;
    one->rows = one->row_count ? found->rows + first_row : &no_row;
    one->reliefs = one->relief_count ? found->reliefs + first_relief : &no_relief;
    one->demand = one->index < found->scenario_count ? found->scenarios[one->index].demand : NAN;
}

static bool add_scenario(dipol_study *self, const dipol_scenarios *scenarios,
                         const dipol_results *results, uint64_t pass, solved_scenario *one)
{
    const dipol_binding *found = results->binding;
    const int32_t outcome = results->outcome[one->index];
    self->outcomes[outcome].count++;
    tally_add(self->rows, (double)one->row, one->weight);
    for (step_column column = 0; column < STEP_COLUMNS; column++)
        if (step_values(scenarios, column))
            tally_add(self->steps + column, step_values(scenarios, column)[one->index], 1);
    if (one->label)
        label_survey_add(&self->labels, one->row, one->label, one->times);
    if (one->index < found->scenario_count && found->scenarios[one->index].skipped_outages > 0)
        tally_add(self->skipped, (double)found->scenarios[one->index].skipped_outages, 1);
    if (self->report)
        strip_set_mark(&self->timeline, one->row, one->label);
    if (outcome == DIPOL_OPTIMAL) {
        add_optimum(self, results, pass, one);
        return !self->report || study_add_details(self, scenarios, results, one);
    }
    if (self->report)
        strip_bin(&self->timeline, one->row / self->timeline.width)[TIME_UNSOLVED].count++;
    return outcome != DIPOL_INFEASIBLE || add_infeasible(self, one);
}

dipol_status study_add(dipol_study *self, const dipol_scenarios *scenarios,
                       const dipol_results *results, dipol_error *error)
{
    TRY(study_check_places(self, scenarios, error));
    if (scenarios->count == 0)
        return DIPOL_OK;
    const uint64_t period = scenarios->period ? scenarios->period : MOST_SCENARIOS;
    const uint64_t last = scenarios->first + scenarios->count - 1;
    uint64_t pass = scenarios->first / period, row = scenarios->first % period;
    const uint64_t last_row = last / period > pass ? period - 1 : last % period;
    bool whole = strip_reach(&self->passes, last / period) &&
                 (!self->report || strip_reach(&self->timeline, last_row));
    self->period = MAX(self->period, scenarios->period);
    self->drawn |= scenarios->drawn | (scenarios->samples ? DIPOL_DRAWN_SAMPLES : 0);
    const double *weights = step_weights(scenarios);
    size_t next_row = 0, next_relief = 0;
    for (size_t index = 0; whole && index < scenarios->count; index++) {
        solved_scenario one = {.index = index, .number = scenarios->first + index, .row = row};
        one.label = scenarios->labels ? scenarios->labels[index] : NULL;
        one.weighted = weights != NULL;
        one.weight = weights ? weights[index] : 1;
        take_findings(results->binding, &next_row, &next_relief, &one);
        whole = add_scenario(self, scenarios, results, pass, &one);
        if (++row == period) {
            row = 0;
            pass++;
        }
    }
    self->incomplete |= !whole;
    return whole ? DIPOL_OK : FAIL_MEMORY(error);
}

/* Adds solved scenarios to what a study's summary needs. */
#include "study/study.h"

#include <math.h>

static void add_measure(dipol_study *self, const solved_scenario *one, tally *pass, size_t measure,
                        double value)
{
    const double amount = one->weight * value;
    tally_add(pass + measure, value, one->weight);
    if (measure < COMMON_MEASURES)
        tally_add(self->paired + one->number % PAIRED_GROUPS * COMMON_MEASURES + measure, value,
                  one->weight);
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

static void add_optimum(dipol_study *self, const dipol_results *results, tally *pass,
                        solved_scenario *one)
{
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
    if (self->problem->reserves.has_shortfall && results->totals[total] > 0)
        add_measure(self, one, pass, MEASURE_SHORTFALL, results->totals[total]);
    if (one->shed > SHED_THRESHOLD)
        add_measure(self, one, pass, MEASURE_LOSS, 1);
    if (one->shed > 0 && self->groups.area_count > 0)
        add_areas(self, pass, one);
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
    one->rows_end = *next_row;
    one->relief_count = *next_relief - first_relief;
    one->rows = one->row_count ? found->rows + first_row : &no_row;
    one->reliefs = one->relief_count ? found->reliefs + first_relief : &no_relief;
    one->demand = one->index < found->scenario_count ? found->scenarios[one->index].demand : NAN;
}

static void add_value(dipol_study *self, const dipol_results *results, tally *pass, double rent,
                      solved_scenario *one)
{
    const double *worth = results->binding->worth;
    one->price = study_add_prices(self, results->prices + one->index * self->groups.price_count,
                                  one->weight);
    add_measure(self, one, pass, MEASURE_PRICE, isfinite(one->price) ? one->price : 0);
    add_measure(self, one, pass, MEASURE_CURTAILED, study_add_units(self, results, one));
    add_measure(self, one, pass, MEASURE_CONGESTED, rent > 0);
    add_measure(self, one, pass, MEASURE_RENT, rent);
    if (worth)
        study_add_worth(self, worth + one->index * problem_worth_count(self->problem), one->weight);
}

static bool add_solution(dipol_study *self, const dipol_results *results, tally *pass,
                         solved_scenario *one)
{
    double rent = 0;
    if ((self->gathers || one->is_valued || study_has_horizons(self)) &&
        !study_add_limits(self, one, &rent))
        return false;
    if (self->groups.store_count > 0)
        study_add_stores(self, results, one);
    if (one->is_valued)
        add_value(self, results, pass, rent, one);
    if (self->gathers & GATHER_ELEMENTS)
        study_add_flows(self, results, one);
    return !self->report || study_add_details(self, results, one);
}

/* A horizon has one proof, whose rows lie in any of its steps. It is added at its last step. */
static bool add_infeasible(dipol_study *self, const dipol_results *results, size_t count,
                           const solved_scenario *one)
{
    const int64_t *horizon = study_has_horizons(self) ? results->horizon : NULL;
    if (!horizon)
        return study_add_proof(self, one->rows, one->row_count, 1);
    if (one->index + 1 < count && horizon[one->index + 1] == horizon[one->index])
        return true;
    size_t first = one->index;
    while (first > 0 && horizon[first - 1] == horizon[one->index])
        first--;
    const priced_row *rows = results->binding->rows;
    size_t begin = one->rows_end;
    while (begin > 0 && rows[begin - 1].scenario >= first)
        begin--;
    return study_add_proof(self, rows ? rows + begin : NULL, one->rows_end - begin,
                           one->index + 1 - first);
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
    if (self->report) {
        strip_set_mark(&self->timeline, one->row, one->label);
        study_add_ranges(self, one);
    }
    if (outcome == DIPOL_OPTIMAL) {
        tally *bin = strip_bin(&self->passes, pass / self->passes.width);
        add_optimum(self, results, bin, one);
        return add_solution(self, results, bin, one);
    }
    if (self->report)
        timeline_at(self, one->row)[TIME_UNSOLVED].count++;
    return outcome != DIPOL_INFEASIBLE || add_infeasible(self, results, scenarios->count, one);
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
    const bool may_shed = self->problem->metadata.relief[RELIEF_SHED];
    study_piece piece = events_open(self, scenarios, row);
    const bool may_value = study_may_value(self, scenarios) && results->prices && results->primal;
    size_t next_row = 0, next_relief = 0;
    for (size_t index = 0; whole && index < scenarios->count; index++) {
        solved_scenario one = {.index = index, .number = scenarios->first + index, .row = row};
        one.is_valued = may_value && one.number < study_valued_end(self);
        if (study_needs_primal(self) || one.is_valued)
            one.values = (const char *)scenarios->values +
                         index * scenario_bytes(scenarios->type, scenarios->width);
        one.type = scenarios->type;
        one.label = scenarios->labels ? scenarios->labels[index] : NULL;
        one.weighted = weights != NULL;
        one.weight = weights ? weights[index] : 1;
        take_findings(results->binding, &next_row, &next_relief, &one);
        whole = add_scenario(self, scenarios, results, pass, &one);
        if (may_shed)
            events_add(self, &piece, &one, pass,
                       scenarios->hours ? scenarios->hours + index : NULL);
        if (++row == period) {
            row = 0;
            pass++;
        }
    }
    whole = whole && (!may_shed || events_close(self, &piece));
    self->incomplete |= !whole;
    return whole ? DIPOL_OK : FAIL_MEMORY(error);
}

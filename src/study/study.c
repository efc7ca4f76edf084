/* Making, merging and freeing studies. */
#include "study/study.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The next `count` cells of the block; NULL while the block is only being measured. */
static tally *take_cells(dipol_study *self, size_t count)
{
    self->cell_count += count;
    return self->cells ? self->cells + self->cell_count - count : NULL;
}

static void divide_cells(dipol_study *self)
{
    const study_groups *groups = &self->groups;
    self->cell_count = 0;
    self->outcomes = take_cells(self, OUTCOMES);
    self->causes = take_cells(self, CAUSES);
    self->squares = take_cells(self, self->passes.series);
    self->leanings = take_cells(self, self->passes.series);
    self->weights = take_cells(self, 1);
    self->steps = take_cells(self, STEP_COLUMNS);
    self->rows = take_cells(self, 1);
    self->skipped = take_cells(self, 1);
    self->presumed_hours = take_cells(self, 1);
    self->stores = take_cells(self, groups->store_count * STORE_TOTALS);
    self->simultaneous = take_cells(self, 1);
    self->paired = take_cells(self, (size_t)PAIRED_GROUPS * COMMON_MEASURES);
    self->area_prices = take_cells(self, groups->area_count);
    if (groups->grid) {
        self->worth = take_cells(self, problem_worth_count(self->problem) + 1);
        self->units = take_cells(self, groups->primal_count * UNIT_TOTALS);
        self->built = take_cells(self, self->problem->capacities.count);
        self->load_payment = take_cells(self, 1);
    }
    if (self->gathers || groups->grid)
        self->rents = take_cells(self, groups->flow_count);
    if (self->gathers & GATHER_ELEMENTS)
        self->branches = take_cells(self, groups->flow_count * BRANCH_TOTALS);
    if (self->gathers & GATHER_PRICES)
        self->prices = take_cells(self, groups->price_count);
    if (!self->report)
        return;
    self->calendar = take_cells(self, (size_t)DATE_ORDERS * MONTHS * HOUR_LABELS);
    for (int kind = 0; kind < RELIEF_KINDS; kind++)
        if (self->problem->metadata.relief[kind])
            self->reliefs[kind] = take_cells(self, kind == RELIEF_OVERLOAD ? groups->flow_count
                                                                           : groups->price_count);
    self->outages = take_cells(self, groups->status_count);
    self->outage_shed = take_cells(self, groups->status_count);
    self->event_lengths = take_cells(self, EVENT_BINS);
    self->event_depths = take_cells(self, EVENT_BINS);
    if (groups->grid)
        return;
    self->columns = take_cells(self, groups->primal_count);
    self->row_prices = take_cells(self, groups->price_count);
}

static scenario_amounts new_amounts(arena *memory, size_t places)
{
    return (scenario_amounts){NEW(memory, double, places), NEW(memory, size_t, places), 0};
}

static double *new_ranges(arena *memory, size_t count)
{
    double *ranges = NEW(memory, double, 2 * count);
    for (size_t k = 0; ranges && k < 2 * count; k++)
        ranges[k] = k < count ? INFINITY : -INFINITY;
    return ranges;
}

dipol_status study_create(const dipol_problem *problem, unsigned gathers, dipol_study **study,
                          dipol_error *error)
{
    dipol_study *self = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    arena *memory = &self->memory;
    self->problem = problem;
    self->gathers = gathers | (gathers && problem->kind->account ? GATHER_UNITS : 0);
    self->report = gathers & GATHER_REPORT;
    self->groups = study_groups_of(problem, memory);
    const size_t shedding_areas =
        problem->metadata.relief[RELIEF_SHED] ? self->groups.area_count : 0;
    self->passes = strip_empty(MOST_PASS_BINS, area_loss_measure(shedding_areas));
    self->timeline =
        strip_empty(MOST_TIME_BINS, level_series(&self->groups, self->groups.shown_store_count));
    divide_cells(self);
    self->cells = NEW(memory, tally, self->cell_count);
    divide_cells(self);
    self->by_area = new_amounts(memory, self->groups.area_count);
    self->area_sums = NEW(memory, double, 2 * self->groups.area_count);
    if (gathers || self->groups.grid) {
        self->by_flow = new_amounts(memory, self->groups.flow_count);
        self->accounts = NEW(memory, unit_account, self->groups.primal_count);
    }
    if (self->report) {
        self->ranges = new_ranges(memory, self->groups.parameter_count);
        self->curves = NEW(memory, distribution, CURVES);
    }
    if (memory->failed) {
        study_free(self);
        return FAIL_MEMORY(error);
    }
    *study = self;
    return DIPOL_OK;
}

void study_free(dipol_study *self)
{
    if (!self)
        return;
    strip_free(&self->passes);
    strip_free(&self->timeline);
    limit_table_free(&self->limits);
    free(self->events.pieces.items);
    free(self->events.steps.items);
    arena_free(&self->memory);
    free(self);
}

bool study_needs_prices(const dipol_study *self)
{
    return self->gathers != 0;
}

bool study_needs_primal(const dipol_study *self)
{
    return self->gathers != 0 || self->groups.store_count > 0;
}

bool study_needs_flows(const dipol_study *self)
{
    return self->gathers & GATHER_ELEMENTS;
}

/* Scenarios that come without a period are of the first pass, so they must fit into it. */
static dipol_status check_period(const dipol_study *self, uint64_t period, double last_row,
                                 dipol_error *error)
{
    if (period > 0 && self->period > 0 && period != self->period)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the study repeats a table of %" PRIu64
                    " rows, and these scenarios one of %" PRIu64,
                    self->period, period);
    period = MAX(period, self->period);
    last_row = MAX(last_row, self->rows->most);
    if (period > 0 && last_row >= (double)period)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the study repeats a table of %" PRIu64
                    " rows, but scenario %.0f came without that period",
                    period, last_row);
    return DIPOL_OK;
}

static dipol_status check_column(const dipol_study *self, step_column column, bool given,
                                 dipol_error *error)
{
    if (study_scenarios(self) == 0 || given == (self->steps[column].count > 0))
        return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_ARGUMENT, "only some of a study's scenarios have a %s",
                step_column_names[column]);
}

dipol_status study_check_places(const dipol_study *self, const dipol_scenarios *scenarios,
                                dipol_error *error)
{
    if (scenarios->first > MOST_SCENARIOS || scenarios->count > MOST_SCENARIOS - scenarios->first ||
        scenarios->period > MOST_SCENARIOS)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a study numbers its scenarios below 2^53");
    for (step_column column = 0; scenarios->count > 0 && column < STEP_COLUMNS; column++)
        TRY(check_column(self, column, step_values(scenarios, column) != NULL, error));
    const bool unplaced = scenarios->period == 0 && scenarios->count > 0;
    const double last_row = unplaced ? (double)(scenarios->first + scenarios->count - 1) : 0;
    return check_period(self, scenarios->period, last_row, error);
}

static bool sheds_more(const shedding_scenario *a, const shedding_scenario *b)
{
    return a->shed > b->shed || (a->shed == b->shed && a->number < b->number);
}

void study_rank_scenario(dipol_study *self, const shedding_scenario *candidate)
{
    size_t place = self->worst_count;
    for (; place > 0 && sheds_more(candidate, self->worst + place - 1); place--)
        if (place < WORST_SCENARIOS)
            self->worst[place] = self->worst[place - 1];
    if (place < WORST_SCENARIOS)
        self->worst[place] = *candidate;
    self->worst_count = MIN(self->worst_count + 1, (size_t)WORST_SCENARIOS);
}

static bool merge_strip(strip *self, const strip *other)
{
    if (other->bin_count > 0 && !strip_reach(self, strip_last(other)))
        return false;
    strip_merge(self, other);
    return true;
}

dipol_status study_merge(dipol_study *self, const dipol_study *other, dipol_error *error)
{
    TRY(check_period(self, other->period, other->rows->most, error));
    for (step_column column = 0; study_scenarios(other) > 0 && column < STEP_COLUMNS; column++)
        TRY(check_column(self, column, other->steps[column].count > 0, error));
    self->period = MAX(self->period, other->period);
    self->drawn |= other->drawn;
    label_survey_merge(&self->labels, &other->labels);
    bool whole = merge_strip(&self->passes, &other->passes) &&
                 merge_strip(&self->timeline, &other->timeline);
    for (size_t k = 0; whole && k < other->limits.count; k++)
        whole = limit_table_add(&self->limits, other->limits.records + k) != NULL;
    for (size_t k = 0; k < self->cell_count; k++)
        tally_merge(self->cells + k, other->cells + k);
    for (int curve = 0; self->report && curve < CURVES; curve++)
        distribution_merge(self->curves + curve, other->curves[curve].slots, LEVEL_SLOTS,
                           other->curves[curve].dropped_bits);
    for (size_t p = 0, count = self->groups.parameter_count; self->report && p < count; p++) {
        self->ranges[p] = MIN(self->ranges[p], other->ranges[p]);
        self->ranges[count + p] = MAX(self->ranges[count + p], other->ranges[count + p]);
    }
    for (size_t k = 0; k < other->worst_count; k++)
        study_rank_scenario(self, other->worst + k);
    whole = whole && events_merge(self, &other->events);
    self->incomplete |= !whole;
    return whole ? DIPOL_OK : FAIL_MEMORY(error);
}

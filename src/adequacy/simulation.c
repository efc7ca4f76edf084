/* Goes through the steps one by one: stores charge when they can, and discharge no more than is
 * needed. Each step's point has the certificate of a single solve. It is proved if it sheds
 * nothing, or no more than it would with its stores as free as their powers.
 *
 * Nearly all steps shed nothing while the stores charge as fast as they may. So the levels of a
 * group of steps are planned on that guess, and the group is solved at once. */
#include "adequacy/state.h"

#include <string.h>

/* What discharging costs at least, against 1 for shedding. Charging earns half of that. */
#define THRIFT 1e-4
/* A step meets its bound within this share of its shed. */
#define SAME_SHED 1e-9

typedef enum store_rule {
    CHARGING,     /* as fast as they may */
    WITHIN_LEVEL, /* as the step needs, and as their levels allow */
    WITHIN_POWER, /* whatever their levels */
} store_rule;

typedef struct simulation {
    shed_solver *self;
    size_t group, first; /* the group's first lane in the tile, and its first step */
    doubtful_steps *doubt;
    bool recovered;
} simulation;

/* ---- A store in one step ---- */

typedef struct store_state {
    store_terms terms;
    int32_t column;
    double power, charge_power;
    double idle_level; /* after the step, if it neither charges, discharges nor spills */
} store_state;

static store_state state_of(const simulation *run, size_t lane, size_t s)
{
    const shed_solver *self = run->self;
    const tile *scenarios = &self->single.scenarios;
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    const size_t t = run->first + lane, j = (size_t)self->links->stores[s].output.first;
    const store_terms terms = store_in_step(self->links, &self->steps, s, t);
    return (store_state){terms, (int32_t)j, lane_value(columns.upper, j, run->group + lane),
                         -lane_value(columns.lower, j + 1, run->group + lane),
                         terms.kept * levels_before(self, t)[s] + terms.hours * terms.inflow};
}

static double within(double value, double least, double most)
{
    return MAX(least, MIN(value, most));
}

static void set_column(working_set *set, int32_t j, double lower, double upper, double cost)
{
    set->field[FIELD_LOWER][j] = set->box_lower[j] = lower;
    set->field[FIELD_UPPER][j] = set->box_upper[j] = upper;
    set->field[FIELD_COST][j] = cost;
}

/* The store that would last longest discharges first, and charges last. */
static void limit_store(working_set *set, const store_state *store, store_rule rule)
{
    const store_terms *terms = &store->terms;
    const double energy = MAX(store->idle_level - terms->lowest, 0) / terms->per_discharge;
    const double room = (terms->highest - store->idle_level) / terms->per_charge;
    const double charge = within(room, 0, store->charge_power);
    const double urgency = energy > 0 ? store->power / (store->power + energy) : 1;
    const int32_t j = store->column;
    if (rule == CHARGING) {
        set_column(set, j, 0, 0, 0);
        set_column(set, j + 1, 0 - charge, 0 - charge, 0);
    } else if (rule == WITHIN_LEVEL) {
        set_column(set, j, 0, MIN(energy, store->power), THRIFT * (1 + urgency));
        set_column(set, j + 1, 0 - charge, 0, THRIFT * (1 + urgency) / 4);
    } else {
        set_column(set, j, 0, store->power, 0);
        set_column(set, j + 1, 0 - store->charge_power, 0, 0);
    }
}

/* Sets the level and the ceiling after the step, and its results. Returns whether the level keeps
 * its limits.
 *   x  the store's two columns */
static bool move_store(const simulation *run, size_t lane, size_t s, const store_state *store,
                       const double *x)
{
    const shed_solver *self = run->self;
    const store_terms *terms = &store->terms;
    const size_t t = run->first + lane;
    const double reached =
        store->idle_level - terms->per_discharge * x[0] - terms->per_charge * x[1];
    const double spilled =
        within((reached - terms->highest) / terms->hours, 0, MAX(terms->inflow, 0));
    const double level = reached - terms->hours * spilled;
    const double kept = levels_before(self, t + 1)[s] =
        within(level, terms->lowest, terms->highest);
    ceilings_before(self, t + 1)[s] = MIN(
        terms->highest, terms->kept * ceilings_before(self, t)[s] + terms->hours * terms->inflow +
                            terms->per_charge * store->charge_power);
    const dipol_results *out = self->sink->results;
    double *const arrays[] = {out->levels, out->water_values, out->charging, out->spilled};
    const double values[] = {kept, 0, -x[1], spilled};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        if (arrays[i])
            arrays[i][(self->steps.first + t) * self->links->store_count + s] = values[i] + 0.0;
    return fabs(level - kept) <= level_tolerance(self, t) && terms->lowest <= terms->highest;
}

bool is_at_ceiling(const shed_solver *self, size_t t)
{
    bool all = true;
    for (size_t s = 0; s < self->links->store_count; s++)
        all &= levels_before(self, t + 1)[s] >=
               ceilings_before(self, t + 1)[s] - level_tolerance(self, t);
    return all;
}

/* ---- Solving lanes ---- */

static unsigned lanes_from(size_t first, size_t end)
{
    return (1U << end) - (1U << first);
}

/* Solves lanes first, ..., end - 1 of the group. Under CHARGING it also moves the stores, and *kept
 * receives the lanes in which they keep their limits. */
static dipol_status solve_lanes(const simulation *run, size_t first, size_t end, store_rule rule,
                                unsigned *kept, dipol_error *error)
{
    solver *single = &run->self->single;
    TRY(solver_turn_to(single, run->group, error));
    *kept = lanes_from(first, end);
    for (size_t lane = 0; lane < GROUP; lane++)
        single->answers[lane].pending &= lane_in(*kept, lane);
    for (size_t lane = first; lane < end; lane++)
        for (size_t s = 0; s < run->self->links->store_count; s++) {
            working_set *set = &single->answers[lane].set;
            const store_state store = state_of(run, lane, s);
            limit_store(set, &store, rule);
            if (rule == CHARGING &&
                !move_store(run, lane, s, &store, set->field[FIELD_UPPER] + store.column))
                *kept &= ~(1U << lane);
        }
    return solve_computed_rows(single, NULL, error);
}

/* Where nothing is shed, y = 0 proves it. */
static dipol_status write_lanes(const simulation *run, size_t first, size_t end, result_part part,
                                dipol_error *error)
{
    shed_solver *self = run->self;
    for (size_t lane = first; lane < end && part == BOTH_PARTS; lane++) {
        working_set *set = &self->single.answers[lane].set;
        memset(set->y, 0, set->count * sizeof *set->y);
    }
    dipol_results results = *self->sink->results;
    result_sink sink;
    open_part(self, part, &results, &sink);
    TRY(collect_lanes(&sink, self->list, &self->single, self->steps.first + run->first,
                      lanes_from(first, end), error));
    close_part(self, &sink);
    return DIPOL_OK;
}

static void end_step(simulation *run, size_t lane, double shed, double least, bool proved)
{
    shed_solver *self = run->self;
    doubtful_steps *doubt = run->doubt;
    const size_t t = run->first + lane;
    self->shed[t] = shed;
    self->bound[t] = self->steps.weights[t] * least;
    self->may_start[t + 1] = is_at_ceiling(self, t);
    if (run->recovered)
        return;
    if (!proved)
        *doubt = (doubtful_steps){true, doubt->exist ? doubt->first : t, t, 0};
    doubt->end = t + 1;
    run->recovered = doubt->exist && self->may_start[t + 1];
}

/* For a step on which the guess fails. *strained is whether it sheds or discharges. */
static dipol_status solve_with_care(simulation *run, size_t lane, bool *strained,
                                    dipol_error *error)
{
    answer *a = run->self->single.answers + lane;
    TRY(solve_lanes(run, lane, lane + 1, WITHIN_LEVEL, &(unsigned){0}, error));
    const bool optimal = a->outcome == DIPOL_OPTIMAL;
    bool proved = optimal;
    *strained = false;
    for (size_t s = 0; s < run->self->links->store_count; s++) {
        const store_state store = state_of(run, lane, s);
        const double *x = optimal ? a->set.x + store.column : (const double[]){0, 0};
        proved &= move_store(run, lane, s, &store, x);
        *strained |= x[0] > 0;
        a->set.field[FIELD_COST][store.column] = a->set.field[FIELD_COST][store.column + 1] = 0;
    }
    const double shed = a->proof.objective = optimal ? cost_at(&a->set, &(double){0}) : 0;
    double least = 0;
    if (proved)
        TRY(write_lanes(run, lane, lane + 1, shed > 0 ? THE_POINT : BOTH_PARTS, error));
    if (proved && shed > 0) {
        TRY(solve_lanes(run, lane, lane + 1, WITHIN_POWER, &(unsigned){0}, error));
        proved =
            a->outcome == DIPOL_OPTIMAL && shed - a->proof.objective <= SAME_SHED * MAX(1, shed);
        least = MAX(a->proof.bound, 0);
        TRY(write_lanes(run, lane, lane + 1, THE_PRICES, error));
    }
    *strained |= shed > 0;
    end_step(run, lane, shed, least, proved);
    return DIPOL_OK;
}

static bool sheds_nothing(const answer *a)
{
    return a->outcome == DIPOL_OPTIMAL && a->proof.objective == 0;
}

static dipol_status simulate_group(simulation *run, size_t count, bool *strained,
                                   dipol_error *error)
{
    for (size_t lane = 0; lane < count && !run->recovered;) {
        if (!*strained) {
            unsigned kept;
            TRY(solve_lanes(run, lane, count, CHARGING, &kept, error));
            const size_t first = lane;
            for (; lane_in(kept, lane) && sheds_nothing(run->self->single.answers + lane); lane++)
                end_step(run, lane, 0, 0, true);
            TRY(write_lanes(run, first, lane, BOTH_PARTS, error));
        }
        if (lane < count)
            TRY(solve_with_care(run, lane++, strained, error));
    }
    return DIPOL_OK;
}

dipol_status simulate(shed_solver *self, size_t t, doubtful_steps *doubt, dipol_error *error)
{
    const horizon *steps = &self->steps;
    dipol_scenarios table = *steps->table;
    table.values =
        (const char *)table.values + (steps->first + t) * scenario_bytes(table.type, table.width);
    table.first += steps->first + t;
    table.count = steps->count - t;
    const scenario_source source = source_of(self->problem, &table);
    simulation run = {.self = self, .doubt = doubt};
    bool strained = false;
    *doubt = (doubtful_steps){0};
    for (size_t row = 0; row < table.count && !run.recovered; row += TILE) {
        self->done = MAX(self->done, (double)(t + row) / (double)steps->count);
        if (row % DIPOL_BLOCK == 0) {
            solver_forget(&self->single);
            TRY(self->watch.poll ? self->watch.poll(self->watch.context, self->done, error)
                                 : DIPOL_OK);
        }
        const scenario_rows rows = source_tile(&source, row / TILE, NULL);
        TRY(tile_load(&self->single.scenarios, &rows, error));
        for (run.group = 0; run.group < rows.count; run.group += GROUP) {
            run.first = t + row + run.group;
            TRY(simulate_group(&run, MIN(GROUP, rows.count - run.group), &strained, error));
        }
    }
    return DIPOL_OK;
}

/* Adds an optimal scenario to what only a study's report shows. */
#include "program/source.h"
#include "study/study.h"

#include <math.h>

static void add_point(dipol_study *self, tally *series, int curve, double value, double weight)
{
    tally_add(series, value, weight);
    if (isfinite(value))
        distribution_add(self->curves + curve, value, weight);
}

static void add_fuels(const study_groups *groups, const double *primal, tally *series,
                      double weight)
{
    double output[MOST_FUELS + 1] = {0};
    for (size_t unit = 0; unit < groups->primal_count; unit++)
        output[groups->fuel_of[unit]] += primal[unit];
    for (size_t fuel = 0; fuel < groups->fuel_count; fuel++)
        tally_add(series + fuel, output[fuel], weight);
}

static void add_each(tally *tallies, const double *values, size_t count, double weight)
{
    for (size_t k = 0; k < count; k++)
        tally_add(tallies + k, values[k], weight);
}

/* A branch may be overloaded both before and after an outage: it counts once, with their sum. */
static void add_reliefs(dipol_study *self, const solved_scenario *one)
{
    scenario_amounts *flows = &self->by_flow;
    for (const used_relief *used = one->reliefs; used < one->reliefs + one->relief_count; used++) {
        if (!(used->amount > SHED_THRESHOLD))
            continue;
        if (used->kind == RELIEF_OVERLOAD)
            amounts_add(flows, used->place, used->amount);
        else
            tally_add(self->reliefs[used->kind] + used->place, used->amount, one->weight);
    }
    for (; flows->count > 0; flows->count--) {
        const size_t flow = flows->places[flows->count - 1];
        tally_add(self->reliefs[RELIEF_OVERLOAD] + flow, flows->amounts[flow], one->weight);
        flows->amounts[flow] = 0;
    }
}

static bool add_outages(dipol_study *self, const dipol_results *results, const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    if (!(one->shed > SHED_THRESHOLD)) {
        for (size_t k = 0; k < groups->status_count; k++)
            if (scenario_value(one->values, one->type, groups->statuses[k].parameter) == 0)
                tally_add(self->outages + k, 0, one->weight);
        return true;
    }
    shedding_scenario entry = {.number = one->number, .shed = one->shed, .demand = one->demand};
    keep_label(entry.label, one->label);
    for (size_t k = 0; k < groups->status_count; k++) {
        if (scenario_value(one->values, one->type, groups->statuses[k].parameter) != 0)
            continue;
        tally_add(self->outages + k, 0, one->weight);
        tally_add(self->outage_shed + k, one->shed, one->weight);
        if (entry.outage_count < WORST_OUTAGES)
            entry.outages[entry.outage_count] = k;
        entry.outage_count++;
    }
    for (size_t k = 0; k < groups->shown_store_count; k++)
        entry.levels[k] =
            results->levels[one->index * groups->store_count + groups->shown_stores[k]];
    study_rank_scenario(self, &entry);
    return LIST_APPEND(self->events.steps, entry);
}

void study_add_ranges(dipol_study *self, const solved_scenario *one)
{
    const size_t count = self->groups.parameter_count;
    double *restrict least = self->ranges, *restrict most = self->ranges + count;
    for (size_t p = 0; p < count; p++) {
        /* Adding 0 turns -0 into 0, as in a tally. */
        const double value = scenario_value(one->values, one->type, p) + 0.0;
        least[p] = MIN(value, least[p]);
        most[p] = MAX(value, most[p]);
    }
}

bool study_add_details(dipol_study *self, const dipol_results *results, const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    tally *now = timeline_at(self, one->row);
    const double *prices = results->prices + one->index * groups->price_count;
    add_point(self, now + TIME_COST, CURVE_COST, results->objective[one->index], one->weight);
    if (!groups->grid) {
        add_each(self->row_prices, prices, groups->price_count, one->weight);
        add_each(self->columns, results->primal + one->index * groups->primal_count,
                 groups->primal_count, one->weight);
        return true;
    }
    add_point(self, now + TIME_DEMAND, CURVE_DEMAND, one->demand, one->weight);
    add_point(self, now + TIME_PRICE, CURVE_PRICE, one->price, one->weight);
    if (self->prices)
        add_each(self->prices, prices, groups->price_count, one->weight);
    if (groups->fuel_count > 0)
        add_fuels(groups, results->primal + one->index * groups->primal_count, now + TIME_FUEL,
                  one->weight);
    const bool sheds = one->shed > SHED_THRESHOLD;
    if (sheds)
        add_point(self, now + TIME_SHED, CURVE_SHED, one->shed, one->weight);
    for (date_order order = 0; order < DATE_ORDERS; order++) {
        const label_time *time = one->times + order;
        const int month = (int)order * MONTHS + time->month - 1;
        if (label_is_time(time) && time->style != DATE_NONE)
            tally_add(self->calendar + month * HOUR_LABELS + time->hour, sheds, one->weight);
    }
    add_reliefs(self, one);
    return add_outages(self, results, one);
}

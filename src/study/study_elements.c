/* Adds an optimal scenario to the totals of each unit, store and branch. */
#include "study/study.h"

#include <math.h>

/* Most units are off most of the time, and a sum needs no zeros. */
static void add_unless_zero(tally *sum, double value, double weight)
{
    if (value != 0)
        tally_add(sum, value, weight);
}

static double attribute_of(const store_link *store, store_attribute which, const dispatch *now)
{
    return value_in_step(store->attribute[which], now->scenario, now->type);
}

static dispatch dispatch_of(const dipol_study *self, const dipol_results *results,
                            const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    return (dispatch){one->values, one->type, results->primal + one->index * groups->primal_count,
                      results->prices ? results->prices + one->index * groups->price_count : NULL,
                      groups->store_count ? results->charging + one->index * groups->store_count
                                          : NULL};
}

/* Shed load pays nothing, and what is spilled is bought like a load. */
static double paid_for_reliefs(const solved_scenario *one, const double *prices)
{
    double payment = 0;
    for (const used_relief *used = one->reliefs; used < one->reliefs + one->relief_count; used++)
        if (used->kind != RELIEF_OVERLOAD && isfinite(prices[used->place]))
            payment += (used->kind == RELIEF_SHED ? -1 : 1) * used->amount * prices[used->place];
    return payment;
}

double study_add_units(dipol_study *self, const dipol_results *results, const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    const dispatch now = dispatch_of(self, results, one);
    const double payment = self->problem->kind->account(self->problem, &now, self->accounts);
    tally_add(self->load_payment, payment + paid_for_reliefs(one, now.prices), one->weight);
    for (size_t k = 0; k < groups->store_count; k++) {
        const store_link *store = self->problem->links.stores + k;
        const size_t at = one->index * groups->store_count + k;
        self->accounts[store->output.entry].cost +=
            attribute_of(store, STORE_SPILL_COST, &now) * results->spilled[at] +
            attribute_of(store, STORE_LEVEL_COST, &now) * results->levels[at];
    }
    const capacities *plan = &self->problem->capacities;
    for (size_t c = 0; c < plan->count; c++)
        tally_add(self->built + c,
                  scenario_value(now.scenario, now.type, (size_t)plan->candidates[c].parameter),
                  one->weight);
    double curtailed = NAN;
    for (size_t entry = 0; entry < groups->primal_count; entry++) {
        const unit_account *account = self->accounts + entry;
        tally *totals = unit_totals(self, entry);
        if (self->gathers & GATHER_UNITS) {
            add_unless_zero(totals + OF_UNIT_OUTPUT, now.primal[entry], one->weight);
            add_unless_zero(totals + OF_UNIT_COST, account->cost, one->weight);
            add_unless_zero(totals + OF_UNIT_REVENUE, account->revenue, one->weight);
        }
        if (isnan(account->curtailed))
            continue;
        tally_add(totals + OF_UNIT_CURTAILED, account->curtailed, one->weight);
        curtailed = account->curtailed + (isnan(curtailed) ? 0 : curtailed);
    }
    if (self->report)
        tally_add(timeline_at(self, one->row) + TIME_CURTAILED, curtailed, one->weight);
    return isnan(curtailed) ? 0 : curtailed;
}

void study_add_flows(dipol_study *self, const dipol_results *results, const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    const double *flows = results->flows + one->index * groups->flow_count;
    const double *prices = results->prices + one->index * groups->price_count;
    for (size_t branch = 0; branch < groups->flow_count; branch++) {
        const double flow = flows[branch];
        const int32_t *ends = groups->branch_ends[branch];
        tally *totals = branch_totals(self, branch);
        add_unless_zero(totals + (flow > 0 ? OF_BRANCH_FORWARD : OF_BRANCH_BACKWARD), fabs(flow),
                        one->weight);
        add_unless_zero(totals + OF_BRANCH_REVENUE, flow * (prices[ends[1]] - prices[ends[0]]),
                        one->weight);
    }
}

/* Returns the MW that it charges and discharges at once, or 0. */
static double add_store(dipol_study *self, const dipol_results *results, const solved_scenario *one,
                        size_t k)
{
    const store_link *store = self->problem->links.stores + k;
    const dispatch now = dispatch_of(self, results, one);
    const size_t at = one->index * self->groups.store_count + k;
    const double charge = now.charging[k], discharge = now.primal[store->output.entry] + charge;
    const double both = MIN(charge, discharge) > SHED_THRESHOLD ? MIN(charge, discharge) : 0;
    const double values[STORE_TOTALS] = {
        [OF_STORE_DISCHARGE] = discharge,
        [OF_STORE_CHARGE] = charge,
        [OF_STORE_DRAWN] = discharge / attribute_of(store, STORE_DISCHARGE_EFFICIENCY, &now),
        [OF_STORE_SPILLED] = results->spilled[at],
        [OF_STORE_LEVEL] = results->levels[at],
        [OF_STORE_ENERGY] = in_proportion(&store->built, attribute_of(store, STORE_ENERGY, &now),
                                          now.scenario, now.type),
        [OF_STORE_WATER_VALUE] = results->water_values[at],
        [OF_STORE_BOTH] = both > 0 ? both : NAN};
    for (size_t total = 0; total < STORE_TOTALS; total++)
        tally_add(store_totals(self, k) + total, values[total], one->weight);
    return both;
}

static void add_stores_to_timeline(dipol_study *self, const dipol_results *results,
                                   const solved_scenario *one)
{
    const study_groups *groups = &self->groups;
    const size_t first = one->index * groups->store_count;
    const double *outputs =
        results->primal + (one->index + 1) * groups->primal_count - groups->store_count;
    tally *now = timeline_at(self, one->row);
    double level = 0, output = 0;
    for (size_t k = 0; k < groups->store_count; k++) {
        level += results->levels[first + k];
        output += outputs[k];
    }
    tally_add(now + TIME_STORED, level, one->weight);
    tally_add(now + TIME_STORES_OUTPUT, output, one->weight);
    for (size_t k = 0; k < groups->shown_store_count; k++) {
        const size_t at = first + groups->shown_stores[k];
        tally_add(now + level_series(groups, k), results->levels[at], one->weight);
        tally_add(now + level_series(groups, k) + 1, results->water_values[at], one->weight);
    }
}

void study_add_stores(dipol_study *self, const dipol_results *results, const solved_scenario *one)
{
    double both = 0;
    for (size_t k = 0; k < self->groups.store_count; k++)
        both += add_store(self, results, one, k);
    add_unless_zero(self->simultaneous, both, one->weight);
    if (self->report)
        add_stores_to_timeline(self, results, one);
}

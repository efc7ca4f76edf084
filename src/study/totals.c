#include "study/totals.h"

#include <math.h>

enum { BRANCH_RATE_COLUMN = 5 };

double totals_factor(const dipol_study *study)
{
    const double hours = summary_hours(study);
    return isnan(hours) ? 1 / summary_optimal_weight(study) : hours / tally_weight(study->rows);
}

double totals_hours(const dipol_study *study)
{
    return isnan(summary_hours(study)) ? 1 : totals_factor(study) * summary_optimal_weight(study);
}

double totals_steps(const dipol_study *study, const tally *events)
{
    return (double)events->count / (double)MAX(summary_passes(study), 1);
}

static double share_of(double part, double whole)
{
    return whole > 0 && isfinite(whole) ? part / whole : NAN;
}

/* What stands of a capacity in the case, and what is built on it. */
static double with_plan(const dipol_study *study, const buildable *by, double capacity)
{
    if (by->candidate < 0)
        return capacity;
    return by->existing * capacity +
           by->per_mw * capacity * tally_mean(study->built + by->candidate);
}

unit_figures totals_of_unit(const dipol_study *study, size_t entry)
{
    const double factor = totals_factor(study);
    const tally *totals = unit_totals(study, entry), *curtailed = totals + OF_UNIT_CURTAILED;
    const unit_facts facts = study->problem->kind->describe_unit(study->problem, entry);
    unit_figures unit = {.capacity = with_plan(study, &facts.built, facts.capacity),
                         .energy = factor * tally_sum(totals + OF_UNIT_OUTPUT),
                         .curtailment = curtailed->count ? factor * tally_sum(curtailed) : NAN,
                         .cost = factor * tally_sum(totals + OF_UNIT_COST),
                         .revenue = factor * tally_sum(totals + OF_UNIT_REVENUE)};
    const size_t first_store = study->groups.primal_count - study->groups.store_count;
    const double given =
        entry < first_store ? unit.energy : totals_of_store(study, entry - first_store).discharged;
    unit.capacity_factor = share_of(given, unit.capacity * totals_hours(study));
    unit.profit = unit.revenue - unit.cost;
    unit.emissions = study->emission_rates ? study->emission_rates[entry] * unit.energy + 0.0 : NAN;
    return unit;
}

static void add_known(double *sum, double term)
{
    if (!isnan(term))
        *sum = isnan(*sum) ? term : *sum + term;
}

unit_figures totals_of_fuel(const dipol_study *study, size_t fuel)
{
    unit_figures all = {.curtailment = NAN, .emissions = NAN};
    for (size_t entry = 0; entry < study->groups.primal_count; entry++) {
        if (fuel != ALL_UNITS && study->groups.fuel_of[entry] != fuel)
            continue;
        const unit_figures unit = totals_of_unit(study, entry);
        all.capacity += unit.capacity;
        all.energy += unit.energy;
        all.cost += unit.cost;
        all.revenue += unit.revenue;
        add_known(&all.curtailment, unit.curtailment);
        add_known(&all.emissions, unit.emissions);
    }
    all.capacity_factor = share_of(all.energy, all.capacity * totals_hours(study));
    all.profit = all.revenue - all.cost;
    return all;
}

store_figures totals_of_store(const dipol_study *study, size_t store)
{
    const double factor = totals_factor(study);
    const tally *totals = store_totals(study, store), *level = totals + OF_STORE_LEVEL;
    const double discharged = factor * tally_sum(totals + OF_STORE_DISCHARGE);
    const double charged = factor * tally_sum(totals + OF_STORE_CHARGE);
    return (store_figures){.discharged = discharged,
                           .charged = charged,
                           .net_energy = discharged - charged,
                           .spilled = factor * tally_sum(totals + OF_STORE_SPILLED),
                           .cycles = share_of(factor * tally_sum(totals + OF_STORE_DRAWN),
                                              tally_most(totals + OF_STORE_ENERGY)),
                           .mean_level = tally_mean(level),
                           .min_level = tally_least(level),
                           .max_level = tally_most(level),
                           .mean_water_value = tally_mean(totals + OF_STORE_WATER_VALUE),
                           .simultaneous_steps = totals_steps(study, totals + OF_STORE_BOTH),
                           .simultaneous_mwh = factor * tally_sum(totals + OF_STORE_BOTH)};
}

branch_figures totals_of_branch(const dipol_study *study, size_t branch)
{
    const double factor = totals_factor(study);
    const dipol_matrix *table = &study->problem->metadata.tables->branch;
    double rating = table->values[branch * table->columns + BRANCH_RATE_COLUMN];
    if (study->problem->capacities.count > 0)
        rating = with_plan(study, study->problem->capacities.flows + branch, rating);
    const tally *totals = branch_totals(study, branch);
    const tally *forward = totals + OF_BRANCH_FORWARD, *backward = totals + OF_BRANCH_BACKWARD;
    const double energy = factor * (tally_sum(forward) + tally_sum(backward));
    return (branch_figures){.rating = rating > 0 ? rating : NAN,
                            .energy = energy,
                            .net_energy = factor * (tally_sum(forward) - tally_sum(backward)),
                            .max_flow = MAX(forward->most, backward->most),
                            .loading = share_of(energy, rating * totals_hours(study)),
                            .hours_congested = factor * tally_weight(study->rents + branch),
                            .rent = factor * tally_sum(study->rents + branch),
                            .revenue = factor * tally_sum(totals + OF_BRANCH_REVENUE)};
}

double totals_worth(const dipol_study *study, size_t element)
{
    const double year = 8760;
    const dipol_problem *problem = study->problem;
    if (!study_knows_worth(study))
        return NAN;
    if (element < study->groups.primal_count) {
        const unit_facts unit = problem->kind->describe_unit(problem, element);
        if (unit.bus < 0 || !(unit.capacity > 0 && unit.capacity < INFINITY))
            return NAN;
    }
    return year * tally_sum(study->worth + element) / summary_optimal_weight(study);
}

double totals_rent(const dipol_study *study)
{
    tally all = {0};
    for (size_t branch = 0; branch < study->groups.flow_count; branch++)
        tally_merge(&all, study->rents + branch);
    return totals_factor(study) * tally_sum(&all);
}

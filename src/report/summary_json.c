/* A study's summary for programs. docs/reports.md explains the keys. */
#include "report/json_writer.h"
#include "report/report.h"
#include "study/totals.h"

#include <math.h>
#include <stdlib.h>

enum { SHOWN_LIMITS = 20 };

static const char top[] = "\n  ", inner[] = "\n    ";

static void put_estimate(text *out, const char *space, const char *key, estimate one)
{
    json_estimate(out, space, key, one.value, one.error);
}

static void put_risk(text *out, const char *space, const dipol_study *study, size_t loss_measure,
                     size_t shed_measure)
{
    const estimate loss = summary_mean(study, loss_measure);
    const estimate shed = summary_mean(study, shed_measure);
    const double year = summary_hours_per_year(study);
    put_estimate(out, space, "shed_probability", loss);
    put_estimate(out, space, "mean_shed", shed);
    if (isnan(year) || !study->problem->metadata.relief[RELIEF_SHED])
        return;
    put_estimate(out, space, "lole", estimate_times(loss, year));
    put_estimate(out, space, "eue", estimate_times(shed, year));
}

static void end_list(text *out, size_t count)
{
    text_printf(out, "%s]", count ? top : "");
}

static void put_areas(text *out, const dipol_study *study)
{
    json_key(out, top, "areas");
    text_printf(out, "[");
    for (size_t area = 0; area < study->groups.area_count; area++) {
        json_separate(out, inner);
        text_printf(out, "{");
        json_number(out, " ", "area", study->groups.area_numbers[area]);
        put_risk(out, " ", study, area_loss_measure(area), area_shed_measure(area));
        text_printf(out, "}");
    }
    end_list(out, study->groups.area_count);
}

static void put_events(text *out, const dipol_study *study)
{
    const event_figures figures = summary_events(study);
    if (isnan(summary_hours(study)))
        return;
    put_estimate(out, top, "lole_days", figures.days);
    put_estimate(out, top, "events", figures.events);
    put_estimate(out, top, "event_hours", figures.hours);
    put_estimate(out, top, "event_mwh", figures.mwh);
}

static void put_reliefs(text *out, const dipol_study *study)
{
    const bool *allowed = study->problem->metadata.relief;
    put_risk(out, top, study, MEASURE_LOSS, MEASURE_SHED);
    if (allowed[RELIEF_SHED]) {
        put_events(out, study);
        const double limit = summary_shed_probability_limit(study);
        json_number(out, top, "shed_probability_upper_limit", limit);
        if (!isnan(summary_hours(study)))
            json_number(out, top, "lole_upper_limit", limit * summary_hours_per_year(study));
        json_count(out, top, "shedding_scenarios", study->squares[MEASURE_LOSS].count);
        json_number(out, top, "max_shed", strip_total(&study->passes, MEASURE_SHED).most);
        put_areas(out, study);
    }
    if (allowed[RELIEF_SPILL])
        put_estimate(out, top, "mean_spill", summary_mean(study, MEASURE_RELIEF + RELIEF_SPILL));
    if (allowed[RELIEF_OVERLOAD])
        put_estimate(out, top, "mean_overload",
                     summary_mean(study, MEASURE_RELIEF + RELIEF_OVERLOAD));
    if (study->problem->reserves.has_shortfall)
        put_estimate(out, top, "mean_shortfall", summary_mean(study, MEASURE_SHORTFALL));
}

static void put_causes(text *out, const dipol_study *study)
{
    size_t count = 0;
    json_key(out, top, "infeasible_causes");
    text_printf(out, "[");
    for (infeasibility_cause cause = 0; cause < CAUSES; cause++) {
        if (study->causes[cause].count == 0)
            continue;
        json_separate(out, inner);
        text_printf(out, "{");
        json_string(out, " ", "cause", summary_cause(study, cause).key);
        json_count(out, " ", "scenarios", study->causes[cause].count);
        json_string(out, " ", "option", summary_cause(study, cause).option);
        text_printf(out, "}");
        count++;
    }
    end_list(out, count);
}

static void put_faults(text *out, const dipol_study *study)
{
    size_t count;
    limit_record *faults = summary_faults(study, &count);
    out->failed |= !faults;
    json_key(out, top, "infeasible_limits");
    text_printf(out, "[");
    for (size_t k = 0; k < MIN(count, (size_t)SHOWN_LIMITS); k++) {
        json_separate(out, inner);
        text_printf(out, "{");
        json_string(out, " ", "limit", faults[k].name);
        json_string(out, " ", "outage", faults[k].outage);
        json_count(out, " ", "scenarios", faults[k].faults);
        json_string(out, " ", "description", faults[k].note);
        text_printf(out, "}");
    }
    end_list(out, count);
    free(faults);
}

static void put_contingencies(text *out, const dipol_study *study)
{
    const problem_metadata *metadata = &study->problem->metadata;
    if (metadata->contingencies + metadata->skipped_generators + metadata->skipped_idle == 0)
        return;
    json_count(out, top, "contingencies", metadata->contingencies);
    json_key(out, top, "skipped_outages");
    text_printf(out, "{");
    json_count(out, inner, "splitting", metadata->skipped_splitting);
    json_count(out, inner, "generator", metadata->skipped_generators);
    json_count(out, inner, "out_of_service", metadata->skipped_idle);
    json_number(out, inner, "mean_splitting",
                tally_sum(study->skipped) / (double)study_scenarios(study));
    json_number(out, inner, "max_splitting", study->skipped->most);
    text_printf(out, "%s}", top);
}

static void put_totals(text *out, const dipol_study *study)
{
    if (study->emission_rates)
        json_number(out, top, "emissions", totals_of_fuel(study, ALL_UNITS).emissions);
    if (!(study->gathers & GATHER_ELEMENTS))
        return;
    const unit_figures all = totals_of_fuel(study, ALL_UNITS);
    json_number(out, top, "curtailment", all.curtailment);
    json_number(out, top, "load_payment", totals_factor(study) * tally_sum(study->load_payment));
    json_number(out, top, "revenue", all.revenue);
    json_number(out, top, "rent", totals_rent(study));
}

static void put_store(text *out, const dipol_study *study, size_t k)
{
    const store_figures store = totals_of_store(study, k);
    char name[sizeof(element_words)];
    problem_name(study->problem, DIPOL_STORES, k, name, sizeof name);
    json_separate(out, inner);
    text_printf(out, "{");
    json_string(out, " ", "store", name);
    json_number(out, " ", "discharged", store.discharged);
    json_number(out, " ", "charged", store.charged);
    json_number(out, " ", "net_energy", store.net_energy);
    json_number(out, " ", "spilled", store.spilled);
    json_number(out, " ", "cycles", store.cycles);
    json_number(out, " ", "mean_level", store.mean_level);
    json_number(out, " ", "min_level", store.min_level);
    json_number(out, " ", "max_level", store.max_level);
    json_number(out, " ", "mean_water_value", store.mean_water_value);
    json_number(out, " ", "simultaneous_steps", store.simultaneous_steps);
    json_number(out, " ", "simultaneous_mwh", store.simultaneous_mwh);
    text_printf(out, "}");
}

static void put_stores(text *out, const dipol_study *study)
{
    if (study->groups.store_count == 0)
        return;
    json_number(out, top, "simultaneous_steps", totals_steps(study, study->simultaneous));
    json_number(out, top, "simultaneous_mwh",
                totals_factor(study) * tally_sum(study->simultaneous));
    json_key(out, top, "stores");
    text_printf(out, "[");
    for (size_t k = 0; k < study->groups.store_count; k++)
        put_store(out, study, k);
    end_list(out, study->groups.store_count);
}

static void put_links(text *out, const dipol_study *study, link_kind kind, const char *key)
{
    size_t count;
    limit_record *limits = summary_binding_links(study, kind, &count);
    out->failed |= !limits;
    json_key(out, top, key);
    text_printf(out, "[");
    for (size_t k = 0; k < MIN(count, (size_t)SHOWN_LIMITS); k++) {
        json_separate(out, inner);
        text_printf(out, "{");
        json_string(out, " ", "limit", limits[k].name);
        json_number(out, " ", kind == LINK_RAMP ? "steps" : "horizons",
                    totals_steps(study, &limits[k].price));
        json_number(out, " ", "mean_price", tally_mean(&limits[k].price));
        json_number(out, " ", "max_price", tally_most(&limits[k].price));
        json_string(out, " ", "description", limits[k].note);
        text_printf(out, "}");
    }
    end_list(out, count);
    free(limits);
}

/* One scenario that nothing has drawn is given, though it is no step. */
static bool is_random(const dipol_study *study)
{
    return !summary_is_given(study) && (study->drawn || study_scenarios(study) > 1);
}

void summary_members(text *out, const dipol_study *study, bool with_total_cost)
{
    static const char *const outcome_keys[OUTCOMES] = {"optimal", "infeasible", "unbounded",
                                                       "failed"};
    const tally cost = strip_total(&study->passes, MEASURE_COST);
    json_string(out, top, "problem", study->problem->name);
    json_string(out, top, "kind", study->problem->kind->name);
    if (study->groups.grid) {
        json_count(out, top, "buses", study->groups.price_count);
        json_truth(out, top, "names", study->problem->names.by_name);
        json_string(out, top, "minimises",
                    study->problem->metadata.minimises_shed ? "shed" : "cost");
    }
    json_count(out, top, "scenarios", study_scenarios(study));
    for (int outcome = 0; outcome < OUTCOMES; outcome++)
        json_count(out, top, outcome_keys[outcome], study->outcomes[outcome].count);
    json_count(out, top, "passes", MAX(summary_passes(study), 1));
    json_string(out, top, "errors_over", summary_over_passes(study) ? "passes" : "scenarios");
    json_truth(out, top, "random", is_random(study));
    json_number(out, top, "step_hours", summary_step_hours(study));
    json_number(out, top, "hours", summary_hours(study));
    json_number(out, top, "hours_per_year", summary_hours_per_year(study));
    if (!isnan(summary_box(study)))
        json_number(out, top, "box", summary_box(study));
    put_estimate(out, top, "mean_objective", summary_mean(study, MEASURE_COST));
    json_number(out, top, "min_objective", tally_least(&cost));
    json_number(out, top, "max_objective", tally_most(&cost));
    if (with_total_cost)
        json_number(out, top, "total_cost", summary_total_cost(study).value);
    put_reliefs(out, study);
    put_totals(out, study);
    put_stores(out, study);
    if (study->problem->links.ramp_count > 0)
        put_links(out, study, LINK_RAMP, "binding_ramps");
    if (study->problem->links.budget_count > 0)
        put_links(out, study, LINK_BUDGET, "binding_budgets");
    json_string(out, top, "suggestion", summary_suggestion(study));
    put_causes(out, study);
    put_faults(out, study);
    put_contingencies(out, study);
    summary_market_json(out, study);
    summary_groups_json(out, study);
}

void summary_json(text *out, const dipol_study *study)
{
    text_printf(out, "{");
    summary_members(out, study, true);
    text_printf(out, "\n}\n");
}

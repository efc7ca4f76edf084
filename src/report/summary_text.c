/* A study's summary for people. */
#include "report/summary_text.h"

#include "report/escape.h"
#include "report/report.h"
#include "study/totals.h"

#include <math.h>
#include <stdlib.h>

enum { NAMED_FAULTS = 5 };

numeral estimated(const dipol_study *study, estimate one, figure_unit unit)
{
    return with_error(one.value, summary_is_given(study) ? NAN : one.error, unit);
}

void write_study_extent(text *out, const dipol_study *study)
{
    const uint64_t scenarios = study_scenarios(study);
    const char *step = summary_step_hours(study) == 1 ? "hour" : "step";
    const bool timed = !isnan(summary_hours(study));
    text_printf(out, "%s ", counted(scenarios).text);
    if (summary_over_passes(study))
        text_printf(out, "scenarios: %s passes through %s %s%s",
                    counted(summary_passes(study)).text, counted(study->period).text,
                    timed ? step : "row", plural(study->period));
    else
        text_printf(out, "%s%s", timed ? step : "scenario", plural(scenarios));
}

static void write_cost(text *out, const dipol_study *study)
{
    const uint64_t optimal = study->outcomes[DIPOL_OPTIMAL].count;
    const estimate cost = summary_mean(study, MEASURE_COST);
    if (study_scenarios(study) > optimal)
        text_printf(out, "%s of the scenarios %s an optimum. ", counted(optimal).text,
                    optimal == 1 ? "has" : "have");
    else if (optimal > 1)
        text_printf(out, "Every scenario has a certified optimum. ");
    if (study->problem->metadata.minimises_shed) {
        text_printf(out, "The objective is the load that is shed.\n");
        return;
    }
    text_printf(out, "The %s%s is %s%s.\n", optimal > 1 ? "mean " : "",
                study->groups.grid ? "cost" : "objective", estimated(study, cost, UNIT_NONE).text,
                study->groups.grid ? " $/h" : "");
    const estimate total = summary_total_cost(study);
    if (study->groups.grid && !isnan(total.value))
        text_printf(out, "The total cost of %s hour%s is %s $.\n",
                    in_unit(summary_hours(study), UNIT_NONE).text,
                    summary_hours(study) == 1 ? "" : "s", estimated(study, total, UNIT_NONE).text);
}

static void write_events(text *out, const dipol_study *study)
{
    const event_figures figures = summary_events(study);
    if (!(figures.events.value > 0))
        return;
    text_printf(out, "A year has %s events", estimated(study, figures.events, UNIT_NONE).text);
    if (!isnan(figures.days.value))
        text_printf(out, " on %s days", estimated(study, figures.days, UNIT_NONE).text);
    text_printf(out, ". The mean event lasts %s hours and sheds %s MWh.\n",
                estimated(study, figures.hours, UNIT_NONE).text,
                estimated(study, figures.mwh, UNIT_NONE).text);
}

static void write_risk(text *out, const dipol_study *study)
{
    const estimate loss = summary_mean(study, MEASURE_LOSS);
    const estimate shed = summary_mean(study, MEASURE_SHED);
    const double limit = summary_shed_probability_limit(study);
    const double year = summary_hours_per_year(study);
    if (study->outcomes[DIPOL_OPTIMAL].count == 1) {
        text_printf(out, "It sheds %s MW.\n", in_unit(loss.value * shed.value, UNIT_NONE).text);
    } else if (!isnan(limit) && (summary_is_given(study) ||
                                 (study_has_memory(study) && !summary_over_passes(study)))) {
        text_printf(out, "No load is shed.\n");
    } else if (!isnan(limit)) {
        text_printf(out, "No load is shed: with 95%% confidence, its probability is below %s",
                    in_unit(limit, UNIT_SHARE).text);
        if (!isnan(year))
            text_printf(out, ", and LOLE below %s hours a year",
                        in_unit(limit * year, UNIT_NONE).text);
        text_printf(out, ".\n");
    } else {
        text_printf(out, "Load is shed with a probability of %s. The mean shed is %s MW.\n",
                    estimated(study, loss, UNIT_SHARE).text,
                    estimated(study, shed, UNIT_NONE).text);
        if (!isnan(year))
            text_printf(out, "LOLE is %s hours a year, and EUE %s MWh a year.\n",
                        estimated(study, estimate_times(loss, year), UNIT_NONE).text,
                        estimated(study, estimate_times(shed, year), UNIT_NONE).text);
        write_events(out, study);
    }
}

void write_study_verdict(text *out, const dipol_study *study)
{
    const uint64_t optimal = study->outcomes[DIPOL_OPTIMAL].count;
    if (optimal == 0) {
        text_printf(out, "No scenario has an optimum.\n");
        return;
    }
    write_cost(out, study);
    if (study->emission_rates)
        text_printf(out, "The units emit %s t%s.\n",
                    in_unit(totals_of_fuel(study, ALL_UNITS).emissions, UNIT_NONE).text,
                    isnan(summary_hours(study)) ? "/h" : "");
    if (study->problem->metadata.relief[RELIEF_SHED])
        write_risk(out, study);
    if (study->problem->metadata.minimises_shed)
        return;
    for (int kind = RELIEF_SPILL; kind <= RELIEF_OVERLOAD; kind++)
        if (study->problem->metadata.relief[kind])
            text_printf(
                out, "The %s%s is %s MW.\n", optimal > 1 ? "mean " : "",
                kind == RELIEF_SPILL ? "spill" : "overload",
                estimated(study, summary_mean(study, MEASURE_RELIEF + kind), UNIT_NONE).text);
    if (study->problem->reserves.has_shortfall)
        text_printf(out, "The %sshortfall of reserves is %s MW.\n", optimal > 1 ? "mean " : "",
                    estimated(study, summary_mean(study, MEASURE_SHORTFALL), UNIT_NONE).text);
}

static void write_causes(text *out, const dipol_study *study)
{
    for (infeasibility_cause cause = 0; cause < CAUSES; cause++) {
        const uint64_t count = study->causes[cause].count;
        const cause_words words = summary_cause(study, cause);
        if (count == 0)
            continue;
        text_printf(out, "%s scenario%s infeasible because %s", counted(count).text,
                    count == 1 ? " is" : "s are", words.meaning);
        if (words.option)
            text_printf(out, ": try %s", words.option);
        text_printf(out, ".\n");
    }
}

static void write_faults(text *out, const dipol_study *study)
{
    size_t count;
    limit_record *faults = summary_faults(study, &count);
    out->failed |= !faults;
    for (size_t k = 0; k < MIN(count, (size_t)NAMED_FAULTS); k++) {
        text_printf(out, "%s", k ? ", " : "Most often at fault: ");
        append_plain(out, faults[k].name);
        text_printf(out, "%s", faults[k].outage[0] ? " after " : "");
        append_plain(out, faults[k].outage);
        text_printf(out, " (%s)", counted(faults[k].faults).text);
    }
    if (count > 0)
        text_printf(out, ".\n");
    free(faults);
}

static void write_simultaneous(text *out, const dipol_study *study)
{
    const double steps = totals_steps(study, study->simultaneous);
    if (steps > 0)
        text_printf(out,
                    "In %s step%s a store both charges and discharges, by %s MWh in all. A lossy "
                    "store does so where the price is 0 or negative.\n",
                    in_unit(steps, UNIT_NONE).text, steps == 1 ? "" : "s",
                    in_unit(totals_factor(study) * tally_sum(study->simultaneous), UNIT_NONE).text);
}

void write_study_cautions(text *out, const dipol_study *study)
{
    const uint64_t optimal = study->outcomes[DIPOL_OPTIMAL].count;
    const uint64_t unbounded = study->outcomes[DIPOL_UNBOUNDED].count;
    const uint64_t failed = study->outcomes[DIPOL_FAILED].count;
    if (!isnan(summary_box(study)))
        text_printf(out,
                    "These results hold for the boxed problem, in which columns without a limit "
                    "stay within ±%g.\n",
                    summary_box(study));
    write_causes(out, study);
    write_faults(out, study);
    write_simultaneous(out, study);
    if (unbounded > 0)
        text_printf(out, "%s scenario%s unbounded.\n", counted(unbounded).text,
                    unbounded == 1 ? " is" : "s are");
    if (failed > 0)
        text_printf(out, "No answer could be certified for %s scenario%s.\n", counted(failed).text,
                    plural(failed));
    if (optimal > 0 && optimal < study_scenarios(study))
        text_printf(out, "Means and probabilities leave out the scenarios without an optimum.\n");
}

static void write_contingencies(text *out, const dipol_study *study)
{
    const problem_metadata *metadata = &study->problem->metadata;
    if (metadata->contingencies > 0)
        text_printf(out, "Contingencies: %s, of which %s skipped for splitting an island",
                    counted(metadata->contingencies).text,
                    counted(metadata->skipped_splitting).text);
    if (metadata->contingencies > 0 && study->skipped->most > (double)metadata->skipped_splitting)
        text_printf(out, ", and up to %s in scenarios with branches out",
                    grouped(study->skipped->most, 0).text);
    if (metadata->contingencies > 0)
        text_printf(out, ".\n");
    if (metadata->skipped_generators > 0)
        text_printf(out, "Skipped: %s generator outage%s.\n",
                    counted(metadata->skipped_generators).text,
                    plural(metadata->skipped_generators));
    if (metadata->skipped_idle > 0)
        text_printf(out, "Skipped: %s outage%s of branches that are never in service.\n",
                    counted(metadata->skipped_idle).text, plural(metadata->skipped_idle));
}

static void write_steps(text *out, const dipol_study *study)
{
    const step_length steps = summary_steps(study);
    const tally *own = study->steps + STEP_HOURS;
    if (own->count > 0 && own->least < own->most)
        text_printf(out, "The column step:hours gives steps of %s to %s.\n",
                    duration(own->least).text, duration(own->most).text);
    else if (own->count > 0)
        text_printf(out, "The column step:hours gives steps of %s.\n", duration(own->most).text);
    else if (steps.origin == STEPS_BY_LABELS)
        text_printf(out, "The labels give steps of %s.\n", duration(steps.hours).text);
    else if (steps.origin == STEPS_BY_OPTION)
        text_printf(out, "--step-hours gives steps of %s.\n", duration(steps.hours).text);
    else if (steps.origin == STEPS_PRESUMED)
        text_printf(out, "The %s rows are taken as the hours of a year: steps of 1 h.\n",
                    grouped(summary_hours(study), 0).text);
    else if (steps.origin == STEPS_TIED)
        text_printf(out,
                    "Neither labels nor --step-hours give a length, so steps of 1 h are taken.\n");
    if (study->step_hours > 0 && study->step_hours != summary_step_hours(study) &&
        (own->count > 0 || steps.origin == STEPS_BY_LABELS))
        text_printf(out, "That overrules --step-hours %g.\n", study->step_hours);
    if (study->steps[STEP_WEIGHT].count > 0)
        text_printf(out, "Each step counts for the hours of its step:weight.\n");
}

static void write_year(text *out, const dipol_study *study)
{
    const double hours = summary_hours(study), year = summary_hours_per_year(study);
    if (!study->problem->metadata.relief[RELIEF_SHED] || study->rows->most == study->rows->least)
        return;
    if (isnan(hours) && study->drawn & DIPOL_DRAWN_SAMPLES)
        text_printf(out, "There is no LOLE or EUE: samples are not steps of time.\n");
    else if (isnan(hours))
        text_printf(out, "There is no LOLE or EUE: the rows are not labelled with evenly spaced "
                         "times. If they are steps, give their length with --step-hours.\n");
    else if (hours != year)
        text_printf(out, "LOLE and EUE scale the table's %s hour%s to a year of %s.\n",
                    in_unit(hours, UNIT_NONE).text, hours == 1 ? "" : "s", grouped(year, 0).text);
}

static void write_horizons(text *out, const dipol_study *study)
{
    const step_links *links = &study->problem->links;
    if (!study_has_horizons(study))
        return;
    if (links->horizon == WHOLE_PASS)
        text_printf(out, "All steps of a pass are optimised together.\n");
    else if (links->rolls)
        text_printf(out, "Horizons of %s step%s roll, and each looks %s further ahead.\n",
                    counted(links->horizon).text, plural(links->horizon),
                    counted(links->look_ahead).text);
    else
        text_printf(out, "Horizons of %s step%s are optimised each on its own.\n",
                    counted(links->horizon).text, plural(links->horizon));
}

void write_study_conditions(text *out, const dipol_study *study)
{
    write_contingencies(out, study);
    if (summary_over_passes(study))
        text_printf(out, "± is one standard error, over the passes.\n");
    else if (study_has_memory(study) && study->drawn)
        text_printf(out,
                    "There is no ±: the steps%s depend on each other, so errors "
                    "need several passes, with --repeat.\n",
                    study_has_horizons(study) ? " of a horizon" : "");
    else if (!study_has_memory(study) && study->outcomes[DIPOL_OPTIMAL].count > 1 &&
             !summary_is_given(study))
        text_printf(out, "± is one standard error, with the scenarios taken as independent "
                         "draws.\n");
    write_horizons(out, study);
    write_steps(out, study);
    write_year(out, study);
}

void summary_text(text *out, const dipol_study *study)
{
    append_plain(out, study->problem->name);
    text_printf(out, ", ");
    write_study_extent(out, study);
    text_printf(out, "\n");
    write_study_verdict(out, study);
    write_study_links(out, study);
    write_study_cautions(out, study);
    write_study_conditions(out, study);
}

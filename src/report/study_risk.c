/* A study's tables of where and when load is shed, and why. */
#include "report/escape.h"
#include "report/ranking.h"
#include "report/study_parts.h"
#include "report/summary_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* The most chance that a page blames any outage which has nothing to do with the shedding. */
#define MOST_CHANCE 0.05

static void cell_estimate(text *out, const dipol_study *study, size_t measure, double factor,
                          figure_unit unit)
{
    cell_figure(out, estimated(study, estimate_times(summary_mean(study, measure), factor), unit));
}

void table_area_risk(text *out, const dipol_study *study)
{
    const study_groups *groups = &study->groups;
    const double year = summary_hours_per_year(study);
    ranking ranked = {0};
    for (size_t area = 0; groups->area_count > 1 && area < groups->area_count; area++)
        ranking_offer(&ranked, area, summary_mean(study, area_shed_measure(area)).value);
    if (ranked.count == 0)
        return;
    const char *yearly[] = {"Area", "LOLE (hours a year)", "EUE (MWh a year)", "", NULL};
    const char *plain[] = {"Area", "Probability", "Mean shed (MW)", "", NULL};
    ranking_begin(out, "area-risk", "Shedding by area", isnan(year) ? plain : yearly);
    for (size_t k = 0; k < ranked.count; k++) {
        const size_t area = ranked.entries[k];
        const double factor = isnan(year) ? 1 : year;
        char name[32];
        snprintf(name, sizeof name, "%.15g", groups->area_numbers[area]);
        row_begin(out, name);
        cell_estimate(out, study, area_loss_measure(area), factor,
                      isnan(year) ? UNIT_SHARE : UNIT_NONE);
        cell_estimate(out, study, area_shed_measure(area), factor, UNIT_NONE);
        row_end(out, RED, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(
        out, &ranked,
        "Shedding costs the same everywhere. Unless a branch limit decides, its place is one "
        "of several that are equally cheap.");
}

static void table_buses(text *out, const dipol_study *study, relief_kind kind, const char *id,
                        const char *title)
{
    const tally *amounts = study->reliefs[kind];
    const study_scale scale = scale_of(study);
    ranking ranked = {0};
    for (size_t bus = 0; amounts && bus < study->groups.price_count; bus++)
        ranking_offer(&ranked, bus, tally_sum(amounts + bus));
    if (ranked.count == 0)
        return;
    const char *headings[] = {"Bus",
                              scale.frequency_heading,
                              scale.hourly ? "Energy (MWh)" : "Mean (MW)",
                              "Highest (MW)",
                              "",
                              NULL};
    ranking_begin(out, id, title, headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const size_t bus = ranked.entries[k];
        row_begin(out, shown_name(study, DIPOL_PRICES, bus).text);
        cell_figure(out, frequency(&scale, amounts + bus));
        cell_figure(out, in_unit(scale.factor * ranked.scores[k], UNIT_NONE));
        cell_figure(out, in_unit(amounts[bus].most, UNIT_NONE));
        row_end(out, RED, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked, "");
}

void table_shedding_buses(text *out, const dipol_study *study)
{
    table_buses(out, study, RELIEF_SHED, "shedding-buses", "Where load is shed");
}

void table_spilling_buses(text *out, const dipol_study *study)
{
    table_buses(out, study, RELIEF_SPILL, "spilling-buses", "Where power is spilled");
}

static entry_words outage_name(const dipol_study *study, const switched_element *element)
{
    return shown_name(study, element->branch ? DIPOL_FLOWS : DIPOL_PRIMAL, element->row);
}

/* An element that is out in every one of several scenarios explains nothing. */
void cell_outages(text *out, const dipol_study *study, const shedding_scenario *worst)
{
    const uint64_t optimal = study->outcomes[DIPOL_OPTIMAL].count;
    const char *separator = "";
    text_printf(out, "<td class=\"left soft\">");
    for (size_t k = 0; k < MIN(worst->outage_count, (uint64_t)WORST_OUTAGES); k++) {
        if (study->outages[worst->outages[k]].count == optimal)
            continue;
        text_printf(out, "%s", separator);
        append_html(out, outage_name(study, study->groups.statuses + worst->outages[k]).text);
        separator = ", ";
    }
    if (worst->outage_count > WORST_OUTAGES)
        text_printf(out, " and %" PRIu64 " more", worst->outage_count - WORST_OUTAGES);
    text_printf(out, "</td>");
}

void row_of_scenario(text *out, const dipol_study *study, const shedding_scenario *one)
{
    const uint64_t row = study->period ? one->number % study->period : one->number;
    text_printf(out, "<tr><th class=\"whole\">");
    append_html(out, one->label);
    if (!one->label[0])
        text_printf(out, "row %" PRIu64, row);
    text_printf(out, "</th>");
}

void table_worst_scenarios(text *out, const dipol_study *study)
{
    if (study->worst_count == 0 || study_scenarios(study) < 2)
        return;
    const bool outages = study->groups.status_count > 0;
    const char *headings[] = {"Scenario",
                              "Number",
                              "Load (MW)",
                              "Shed (MW)",
                              outages ? "<Out: branches, then the largest units" : "<",
                              "",
                              NULL};
    ranking_begin(out, "worst", "The scenarios that shed most", headings);
    for (const shedding_scenario *one = study->worst; one < study->worst + study->worst_count;
         one++) {
        row_of_scenario(out, study, one);
        cell_figure(out, counted(one->number));
        cell_figure(out, in_unit(one->demand, UNIT_NONE));
        cell_figure(out, in_unit(one->shed, UNIT_NONE));
        cell_outages(out, study, one);
        row_end(out, RED, one->shed / study->worst[0].shed);
    }
    ranking_end(out, NULL, "Scenarios are numbered from 0, through all passes.");
}

/* The share of the mean shed that would go if the element never failed:
 *
 *     1 - (the mean shed while it is in service) / (the mean shed)
 *
 * That reading holds where it fails independently of all else, as drawn outages do. */
static double share_of_shed(const dipol_study *study, size_t element, double total_shed)
{
    const double optimal = summary_optimal_weight(study);
    const double in_service = optimal - tally_weight(study->outages + element);
    if (study->outages[element].count == 0 || in_service <= 0)
        return 0;
    const double shed_in_service = total_shed - tally_sum(study->outage_shed + element);
    return 1 - (shed_in_service / in_service) / (total_shed / optimal);
}

/* What happens with the probability p does so in a share q > p of n trials with a chance of at most
 * (Chernoff)
 *
 *     exp(-n (q ln(q / p) + (1 - q) ln((1 - q) / (1 - p)))) */
static double chance_of_share(double p, uint64_t hits, uint64_t trials)
{
    const double n = (double)trials, q = (double)hits / n;
    const double rest = q < 1 ? (1 - q) * log((1 - q) / (1 - p)) : 0;
    return q > p ? exp(-n * (q * log(q / p) + rest)) : 1;
}

/* The elements that are out in some of the scenarios, and not in all. */
typedef struct suspects {
    size_t count;
    uint64_t outages; /* theirs, over the scenarios that shed */
} suspects;

static suspects find_suspects(const dipol_study *study)
{
    suspects found = {0};
    for (size_t k = 0; k < study->groups.status_count; k++) {
        const uint64_t out = study->outages[k].count;
        if (out == 0 || out == study->outcomes[DIPOL_OPTIMAL].count)
            continue;
        found.count++;
        found.outages += study->outage_shed[k].count;
    }
    return found;
}

/* Of many suspects, some will meet the shedding by luck, so they share the chance that is allowed
 * (Bonferroni). A table that tries each outage once leaves nothing to chance: there an outage is
 * blamed if it always sheds, and either nothing else does or each such scenario has one outage. */
static bool is_beyond_chance(const dipol_study *study, size_t element, uint64_t shedding,
                             double steps_in_a_trial, suspects all)
{
    const uint64_t out = study->outages[element].count, both = study->outage_shed[element].count;
    const double p = (double)out / (double)study->outcomes[DIPOL_OPTIMAL].count;
    if (both == out && (both == shedding || all.outages == shedding))
        return true;
    return pow(chance_of_share(p, both, shedding), 1 / steps_in_a_trial) <=
           MOST_CHANCE / (double)all.count;
}

/* One outage that lasts may lie behind several events, so there a trial is a pass that sheds, and
 * only in a single pass an event. */
static uint64_t count_trials(const dipol_study *study, uint64_t shedding)
{
    if (!(study->drawn & DIPOL_DRAWN_LASTING))
        return shedding;
    if (!summary_over_passes(study))
        return strip_total(&study->passes, MEASURE_EVENTS).count;
    uint64_t passes = 0;
    for (size_t bin = 0; bin < study->passes.bin_count; bin++)
        passes += MIN(strip_bin(&study->passes, bin)[MEASURE_EVENTS].count, study->passes.width);
    return passes;
}

void table_outages(text *out, const dipol_study *study)
{
    static const char title[] = "The outages behind the shedding";
    const tally shed = strip_total(&study->timeline, TIME_SHED);
    const double optimal = summary_optimal_weight(study);
    const suspects all = find_suspects(study);
    if (shed.count == 0 || all.count == 0)
        return;
    const double steps_in_a_trial = (double)shed.count / (double)count_trials(study, shed.count);
    ranking ranked = {0};
    for (size_t k = 0; k < study->groups.status_count; k++)
        if (is_beyond_chance(study, k, shed.count, steps_in_a_trial, all))
            ranking_offer(&ranked, k, share_of_shed(study, k, tally_sum(&shed)));
    if (ranked.count == 0) {
        text_printf(out,
                    "<section><h3>%s</h3>\n<p class=\"soft\">In the %s scenario%s with shedding, "
                    "no outage occurs more often than chance could explain.</p></section>\n",
                    title, counted(shed.count).text, plural(shed.count));
        return;
    }
    const char *headings[] = {"Element",
                              "<Buses or size",
                              "Out in all scenarios",
                              "Out in those that shed",
                              "Shedding when out",
                              "Share of the shed",
                              "",
                              NULL};
    ranking_begin(out, "outages", title, headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const switched_element *element = study->groups.statuses + ranked.entries[k];
        const double out_in_all = tally_weight(study->outages + ranked.entries[k]);
        const double out_and_shedding = tally_weight(study->outage_shed + ranked.entries[k]);
        entry_words what;
        if (element->branch)
            what = branch_ends(study, element->row);
        else
            snprintf(what.text, sizeof what.text, "%s MW",
                     in_unit(element->capacity, UNIT_NONE).text);
        row_begin(out, outage_name(study, element).text);
        cell_words(out, what.text);
        cell_figure(out, in_unit(out_in_all / optimal, UNIT_SHARE));
        cell_figure(out, in_unit(out_and_shedding / tally_weight(&shed), UNIT_SHARE));
        cell_figure(out, in_unit(out_and_shedding / out_in_all, UNIT_SHARE));
        cell_figure(out, in_unit(ranked.scores[k], UNIT_SHARE));
        row_end(out, RED, ranked.scores[k] / ranked.scores[0]);
    }
    char remark[512];
    snprintf(remark, sizeof remark,
             "The share is how much lower the mean shed is while the element is in service. "
             "Shedding mostly takes several outages, so the shares need not add up to 100%%. They "
             "rest on %s scenario%s with shedding. Outages that chance could explain are left out.",
             counted(shed.count).text, plural(shed.count));
    ranking_end(out, &ranked, remark);
}

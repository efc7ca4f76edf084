/* A study as a page: its verdict first, then a chapter for each question. */
#include "report/numerals.h"
#include "report/page.h"
#include "report/report.h"
#include "report/study_parts.h"
#include "report/summary_text.h"
#include "study/totals.h"

#include <math.h>
#include <stdlib.h>

typedef void (*page_part)(text *out, const dipol_study *study);

enum { MOST_PARTS = 8 };

/* Both lists end in NULL. */
typedef struct chapter {
    const char *title;
    page_part paired[MOST_PARTS]; /* two to a line */
    page_part wide[MOST_PARTS];
} chapter;

static const chapter run = {"What was run", {section_of_run, table_of_what_varies}, {NULL}};
static const chapter operation = {"Cost, price and dispatch",
                                  {chart_cost_over_time, chart_price_over_time,
                                   chart_fuels_over_time, chart_demand_over_time, table_area_prices,
                                   table_spilling_buses},
                                  {table_fuels}};
static const chapter storage = {"Storage", {chart_stores_over_time}, {table_stores}};
static const chapter links = {
    "Limits besides the branches", {NULL}, {table_budgets, table_ramps, table_other_limits}};
static const chapter units = {
    "Units", {chart_curtailment_over_time, table_curtailment}, {table_earnings, table_emissions}};
static const chapter planning = {"Planning", {NULL}, {table_worth}};
static const chapter geography = {"Map", {NULL}, {chart_map}};
static const chapter durations = {"Duration curves", {chart_durations}, {NULL}};
static const chapter congestion = {
    "Congestion", {table_congestion}, {table_limits, table_overloads}};
static const chapter shedding = {"Load shedding",
                                 {chart_convergence, chart_shed_over_time, chart_shed_calendar,
                                  table_area_risk, table_shedding_buses},
                                 {table_outages, table_worst_scenarios}};
static const chapter events = {"Events", {chart_event_sizes, chart_years}, {table_worst_event}};
static const chapter infeasibility = {
    "Scenarios without an optimum", {chart_unsolved_over_time, table_faults}, {NULL}};
static const chapter lp_results = {
    "Results", {chart_cost_over_time, chart_durations, table_lp_results}, {table_limits}};

/* Writes `inner` between the two unless it is empty, and frees it. */
static void write_within(text *out, const char *before, text *inner, const char *after)
{
    out->failed |= inner->failed;
    if (!inner->failed && inner->length > 0)
        text_printf(out, "%s%s%s", before, inner->data, after);
    free(inner->data);
}

/* Returns whether it had anything to show. */
static bool write_chapter(text *out, const dipol_study *study, const chapter *content)
{
    text body = {0}, paired = {0};
    for (const page_part *part = content->paired; *part; part++)
        (*part)(&paired, study);
    write_within(&body, "<div class=\"pair\">\n", &paired, "</div>\n");
    for (const page_part *part = content->wide; *part; part++)
        (*part)(&body, study);
    const bool shown = body.length > 0;
    if (shown)
        text_printf(out, "<h2>%s</h2>\n", content->title);
    write_within(out, "", &body, "");
    return shown;
}

static void write_paragraph(text *out, const char *attributes, const dipol_study *study,
                            page_part write)
{
    text plain = {0};
    write(&plain, study);
    page_paragraph(out, attributes, &plain);
}

/* data-figure is the figure's key in the JSON summary, where it has one. */
static void write_tile(text *out, const char *key, numeral figure, const char *label)
{
    text_printf(out, "<div class=\"tile\"><b data-figure=\"%s\">%s</b><span>%s</span></div>\n", key,
                figure.text, label);
}

static void write_risk_tiles(text *out, const dipol_study *study)
{
    const double loss = summary_mean(study, MEASURE_LOSS).value;
    const double shed = summary_mean(study, MEASURE_SHED).value;
    const double limit = summary_shed_probability_limit(study);
    const double year = summary_hours_per_year(study);
    if (study_scenarios(study) == 1) {
        write_tile(out, "mean_shed", in_unit(shed, UNIT_NONE), "shed, MW");
    } else if (!isnan(limit)) {
        write_tile(out, "shedding_scenarios", counted(0), "scenarios shed load");
    } else if (isnan(year)) {
        write_tile(out, "shed_probability", in_unit(loss, UNIT_SHARE), "probability of shedding");
        write_tile(out, "mean_shed", in_unit(shed, UNIT_NONE), "mean shed, MW");
    } else {
        write_tile(out, "lole", in_unit(loss * year, UNIT_NONE), "LOLE, hours a year");
        write_tile(out, "eue", in_unit(shed * year, UNIT_NONE), "EUE, MWh a year");
        const double yearly = summary_events(study).events.value;
        if (!isnan(yearly))
            write_tile(out, "events", in_unit(yearly, UNIT_NONE), "events a year");
    }
}

static void write_total_tile(text *out, const dipol_study *study, const char *key)
{
    const estimate total = summary_total_cost(study);
    const double hours = summary_hours(study);
    if (isnan(total.value))
        return;
    text_printf(out, "<div class=\"tile total\"><b data-figure=\"%s\">%s $</b><span>", key,
                estimated(study, total, UNIT_NONE).text);
    text_printf(out, "total cost of %s%s hour%s</span></div>\n",
                hours == summary_hours_per_year(study) ? "the year's " : "",
                in_unit(hours, UNIT_NONE).text, hours == 1 ? "" : "s");
}

static void write_unit_tiles(text *out, const dipol_study *study)
{
    const unit_figures all = totals_of_fuel(study, ALL_UNITS);
    const bool hourly = !isnan(summary_hours(study));
    if (!isnan(all.curtailment))
        write_tile(out, "curtailment",
                   in_unit(without_noise(all.curtailment, all.energy), UNIT_NONE),
                   hourly ? "curtailed, MWh" : "curtailed, MW");
    if (!isnan(all.emissions))
        write_tile(out, "emissions", in_unit(all.emissions, UNIT_NONE),
                   hourly ? "emissions, t" : "emissions, t/h");
}

static void write_tiles(text *out, const dipol_study *study, const char *cost_key)
{
    const bool single = study_scenarios(study) == 1;
    const numeral cost = in_unit(summary_mean(study, MEASURE_COST).value, UNIT_NONE);
    text_printf(out, "<div class=\"tiles\">\n");
    if (study->problem->metadata.minimises_shed) {
        write_tile(out, "", in_unit(strip_total(&study->timeline, TIME_DEMAND).most, UNIT_NONE),
                   single ? "load, MW" : "peak load, MW");
    } else if (study->groups.grid) {
        const tally price = strip_total(&study->timeline, TIME_PRICE);
        const tally demand = strip_total(&study->timeline, TIME_DEMAND);
        write_total_tile(out, study, cost_key);
        write_tile(out, "mean_objective", cost, single ? "cost, $/h" : "mean cost, $/h");
        write_tile(out, "", in_unit(tally_mean(&price), UNIT_NONE), "mean price, $/MWh");
        write_tile(out, "", in_unit(tally_most(&demand), UNIT_NONE),
                   single ? "load, MW" : "peak load, MW");
        write_unit_tiles(out, study);
    } else {
        write_tile(out, "mean_objective", cost, single ? "objective" : "mean objective");
    }
    if (study->problem->metadata.relief[RELIEF_SHED])
        write_risk_tiles(out, study);
    if (!single)
        write_tile(out, "infeasible", counted(study->outcomes[DIPOL_INFEASIBLE].count),
                   "infeasible");
    text_printf(out, "</div>\n");
}

static void write_shedding(text *out, const dipol_study *study)
{
    if (study->squares[MEASURE_LOSS].count == 0)
        return;
    write_chapter(out, study, &shedding);
    write_chapter(out, study, &events);
}

/* A study that repeats its table is one of risk, so there shedding comes first. Where it is the
 * objective, the dispatch is any that serves, and has no cost or price to show. */
static void write_grid_chapters(text *out, const dipol_study *study)
{
    if (summary_over_passes(study) || study->problem->metadata.minimises_shed)
        write_shedding(out, study);
    if (study->problem->metadata.minimises_shed)
        return;
    write_chapter(out, study, &operation);
    write_chapter(out, study, &storage);
    write_chapter(out, study, &links);
    write_chapter(out, study, &units);
    write_chapter(out, study, &durations);
    write_chapter(out, study, &geography);
    if (!write_chapter(out, study, &congestion))
        text_printf(out, "<h2>%s</h2>\n<p>No branch limit has a price in any scenario.</p>\n",
                    congestion.title);
    if (!summary_over_passes(study))
        write_shedding(out, study);
    write_chapter(out, study, &planning);
}

static void write_cautions(text *out, const dipol_study *study)
{
    write_study_cautions(out, study);
    write_fixed_weather(out, study);
}

void study_body(text *out, const dipol_study *study, const char *cost_key)
{
    write_paragraph(out, "class=\"soft\"", study, write_study_extent);
    const bool solved = study->outcomes[DIPOL_OPTIMAL].count > 0;
    if (solved)
        write_tiles(out, study, cost_key);
    write_paragraph(out, "id=\"verdict\"", study, write_study_verdict);
    write_paragraph(out, "id=\"cautions\"", study, write_cautions);
    write_chapter(out, study, &run);
    if (solved && study->groups.grid)
        write_grid_chapters(out, study);
    else if (solved)
        write_chapter(out, study, &lp_results);
    write_chapter(out, study, &infeasibility);
    text_printf(out, "<footer>\n");
    write_paragraph(out, "id=\"conditions\" class=\"soft\"", study, write_study_conditions);
    text_printf(out, "</footer>\n");
}

void study_page(text *out, const dipol_study *study)
{
    page_begin(out, study->problem->name, !isnan(summary_box(study)));
    study_body(out, study, "total_cost");
    page_end(out);
}

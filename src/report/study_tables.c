/* A study's tables of dispatch, prices and limits. */
#include "report/ranking.h"
#include "report/study_parts.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void cells_of_range(text *out, const tally *values)
{
    const double figures[] = {tally_mean(values), tally_least(values), tally_most(values)};
    for (size_t k = 0; k < COUNT_OF(figures); k++)
        cell_number(out, without_noise(figures[k], fmax(fabs(figures[1]), fabs(figures[2]))));
}

/* What ranks a quantity that may be negative or 0 throughout. */
static double size_of(const tally *values)
{
    return fabs(tally_mean(values));
}

void table_area_prices(text *out, const dipol_study *study)
{
    ranking ranked = {0};
    for (size_t area = 0; area < study->groups.area_count; area++)
        ranking_offer(&ranked, area, size_of(study->area_prices + area));
    if (ranked.offered < 2)
        return;
    const char *headings[] = {"Area", "Mean", "Lowest", "Highest", "", NULL};
    ranking_begin(out, "area-prices", "Price by area ($/MWh)", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        char name[32];
        snprintf(name, sizeof name, "%.15g", study->groups.area_numbers[ranked.entries[k]]);
        row_begin(out, name);
        cells_of_range(out, study->area_prices + ranked.entries[k]);
        row_end(out, BLUE, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked, "Buses are weighted by the case's loads.");
}

static void table_branches(text *out, const dipol_study *study, bool by_rent)
{
    const study_scale scale = scale_of(study);
    ranking ranked = {0};
    for (size_t flow = 0; flow < study->groups.flow_count; flow++) {
        const tally *rent = study->rents + flow;
        ranking_offer(&ranked, flow, by_rent ? tally_sum(rent) : tally_weight(rent));
    }
    if (ranked.count == 0)
        return;
    const char *headings[] = {
        "Branch", "<Buses", scale.frequency_heading, scale.hourly ? "Rent ($)" : "Rent ($/h)",
        "",       NULL};
    if (by_rent)
        ranking_begin(out, "rent", "Branches by congestion rent", headings);
    else
        ranking_begin(out, "congested", "Branches that are congested most often", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const size_t flow = ranked.entries[k];
        row_begin(out, shown_name(study, DIPOL_FLOWS, flow).text);
        cell_words(out, branch_ends(study, flow).text);
        cell_figure(out, frequency(&scale, study->rents + flow));
        cell_number(out, scale.factor * tally_sum(study->rents + flow));
        row_end(out, BLUE, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked,
                by_rent ? "Rent is the price of a limit times the limit."
                        : "A branch is congested while one of its limits has a price.");
}

/* For one scenario, the table of limits says it all. */
void table_congestion(text *out, const dipol_study *study)
{
    if (study_scenarios(study) == 1)
        return;
    table_branches(out, study, false);
    table_branches(out, study, true);
}

/* How often, the mean and the highest; or for one scenario just the value. */
static void cells_of_use(text *out, const dipol_study *study, const tally *values)
{
    const study_scale scale = scale_of(study);
    if (study_scenarios(study) > 1) {
        cell_figure(out, frequency(&scale, values));
        cell_number(out, tally_mean(values));
    }
    cell_number(out, values->most);
}

static void begin_limits(text *out, const dipol_study *study, bool after_outages)
{
    const study_scale scale = scale_of(study);
    const char *often = scale.frequency_heading, *rent = scale.hourly ? "Rent ($)" : "Rent ($/h)";
    const char *headings[2][2][9] = {
        {{"Row", often, "Mean price", "Highest price", ""}, {"Row", "Price", ""}},
        {{"Branch", "<Buses", "<Outage", often, "Mean price ($/MWh)", "Highest price", rent, ""},
         {"Branch", "<Buses", "<Outage", "Price ($/MWh)", rent, ""}}};
    ranking_begin(out, "limits",
                  after_outages ? "Which outage makes which branch bind" : "Limits that bind",
                  headings[study->groups.grid][study_scenarios(study) == 1]);
}

static void cell_outage(text *out, const dipol_study *study, const limit_record *limit)
{
    char words[sizeof(row_description) + sizeof(entry_words)];
    snprintf(words, sizeof words, "%s", limit->outage[0] ? limit->outage : "none");
    if (limit->lost > 0)
        snprintf(words, sizeof words, "%s: %s", limit->outage,
                 branch_ends(study, limit->lost - 1).text);
    cell_words(out, words);
}

static void write_limit(text *out, const dipol_study *study, const limit_record *limit)
{
    const study_scale scale = scale_of(study);
    row_begin(out, study->groups.grid ? shown_name(study, DIPOL_FLOWS, (size_t)limit->flow).text
                                      : limit->name);
    if (study->groups.grid) {
        cell_words(out, branch_ends(study, (size_t)limit->flow).text);
        cell_outage(out, study, limit);
    }
    cells_of_use(out, study, &limit->price);
    if (study->groups.grid)
        cell_number(out, scale.factor * tally_sum(&limit->rent));
}

void table_limits(text *out, const dipol_study *study)
{
    size_t count;
    limit_record *limits = limit_table_list(&study->limits, true, &count);
    out->failed |= !limits;
    const bool grid = study->groups.grid, single = study_scenarios(study) == 1;
    ranking ranked = {0};
    for (size_t k = 0; k < count; k++)
        if (!limits[k].equality && (!grid || limits[k].flow >= 0))
            ranking_offer(&ranked, k,
                          single ? limits[k].price.most : tally_weight(&limits[k].price));
    bool after_outages = false;
    for (size_t k = 0; k < count; k++)
        after_outages |= limits[k].outage[0] && limits[k].price.count > 0;
    if (ranked.count > 0 && (!grid || single || after_outages)) {
        begin_limits(out, study, after_outages);
        for (size_t k = 0; k < ranked.count; k++) {
            write_limit(out, study, limits + ranked.entries[k]);
            row_end(out, BLUE, ranked.scores[k] / ranked.scores[0]);
        }
        ranking_end(out, &ranked,
                    "Prices are without their sign, over the scenarios in which the limit binds. "
                    "--binding lists every one.");
    }
    free(limits);
}

void table_overloads(text *out, const dipol_study *study)
{
    const tally *overloads = study->reliefs[RELIEF_OVERLOAD];
    const study_scale scale = scale_of(study);
    ranking ranked = {0};
    for (size_t flow = 0; overloads && flow < study->groups.flow_count; flow++)
        ranking_offer(&ranked, flow, tally_sum(overloads + flow));
    if (ranked.count == 0)
        return;
    const char *headings[] = {
        "Branch", "<Buses", scale.frequency_heading, "Mean (MW)", "Highest (MW)", "", NULL};
    const char *of_one[] = {"Branch", "<Buses", "Overload (MW)", "", NULL};
    ranking_begin(out, "overloads", "Branches that are overloaded",
                  study_scenarios(study) == 1 ? of_one : headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const size_t flow = ranked.entries[k];
        row_begin(out, shown_name(study, DIPOL_FLOWS, flow).text);
        cell_words(out, branch_ends(study, flow).text);
        cells_of_use(out, study, overloads + flow);
        row_end(out, RED, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(
        out, &ranked,
        "Ranked by their sum. The overload is that of the intact grid plus the worst after an "
        "outage, and its mean is over the scenarios that have one.");
}

void table_faults(text *out, const dipol_study *study)
{
    size_t count;
    limit_record *faults = summary_faults(study, &count);
    out->failed |= !faults;
    ranking ranked = {0};
    for (size_t k = 0; k < count; k++)
        ranking_offer(&ranked, k, (double)faults[k].faults);
    if (ranked.count > 0) {
        const char *headings[] = {"Limit", "<", "Scenarios", "", NULL};
        ranking_begin(out, "faults", "Limits at fault in infeasible scenarios", headings);
        for (size_t k = 0; k < ranked.count; k++) {
            const limit_record *limit = faults + ranked.entries[k];
            char where[2 * sizeof(row_description)];
            snprintf(where, sizeof where, "%s%s%s", limit->note,
                     limit->outage[0] ? ", outage " : "", limit->outage);
            row_begin(out, limit->name);
            cell_words(out, where);
            cell_figure(out, counted(limit->faults));
            row_end(out, RED, ranked.scores[k] / ranked.scores[0]);
        }
        ranking_end(out, &ranked, "The limits that a scenario's proof of infeasibility combines.");
    }
    free(faults);
}

static void table_list(text *out, const dipol_study *study, dipol_list list, const tally *values)
{
    ranking ranked = {0};
    for (size_t k = 0; k < problem_count(study->problem, list); k++)
        ranking_offer(&ranked, k, size_of(values + k));
    if (ranked.count == 0)
        return;
    const bool columns = list == DIPOL_PRIMAL, single = study_scenarios(study) == 1;
    const char *kind = columns ? "Column" : "Row";
    const char *of_many[] = {kind, "Mean", "Lowest", "Highest", "", NULL};
    const char *of_one[] = {kind, columns ? "Value" : "Price", "", NULL};
    ranking_begin(out, columns ? "columns" : "prices",
                  columns ? "The largest columns" : "The largest prices",
                  single ? of_one : of_many);
    for (size_t k = 0; k < ranked.count; k++) {
        const tally *entry = values + ranked.entries[k];
        row_begin(out, name_in_list(study, list, ranked.entries[k]).text);
        if (single)
            cell_number(out, entry->most);
        else
            cells_of_range(out, entry);
        row_end(out, BLUE, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked, "Those that are 0 are left out.");
}

void table_lp_results(text *out, const dipol_study *study)
{
    table_list(out, study, DIPOL_PRIMAL, study->columns);
    table_list(out, study, DIPOL_PRICES, study->row_prices);
}

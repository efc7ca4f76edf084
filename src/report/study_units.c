/* A study's tables of units: which earn most, are curtailed, and emit. */
#include "report/ranking.h"
#include "report/study_parts.h"
#include "study/totals.h"

#include <math.h>

static double profit_of(const unit_figures *unit)
{
    return without_noise(unit->profit, unit->revenue);
}

static double curtailment_of(const unit_figures *unit)
{
    return without_noise(unit->curtailment, unit->energy);
}

static double emissions_of(const unit_figures *unit)
{
    return unit->emissions;
}

static ranking rank_units(const dipol_study *study, double (*score)(const unit_figures *))
{
    ranking ranked = {0};
    for (size_t entry = 0; entry < study->groups.primal_count; entry++) {
        const unit_figures unit = totals_of_unit(study, entry);
        ranking_offer(&ranked, entry, score(&unit));
    }
    return ranked;
}

static unit_figures begin_unit(text *out, const dipol_study *study, size_t entry)
{
    const study_groups *groups = &study->groups;
    const size_t fuel = groups->fuel_count ? groups->fuel_of[entry] : 0;
    row_begin(out, shown_name(study, DIPOL_PRIMAL, entry).text);
    cell_words(out, fuel < groups->fuel_count ? groups->fuel_names[fuel] : "");
    return totals_of_unit(study, entry);
}

static const char *fuel_heading(const dipol_study *study)
{
    return study->groups.fuel_count ? "<Fuel" : "<";
}

void table_earnings(text *out, const dipol_study *study)
{
    const ranking ranked = rank_units(study, profit_of);
    if (ranked.count == 0)
        return;
    const bool hourly = scale_of(study).hourly;
    const char *headings[] = {"Unit",
                              fuel_heading(study),
                              hourly ? "Profit ($)" : "Profit ($/h)",
                              hourly ? "Revenue ($)" : "Revenue ($/h)",
                              "Capacity (MW)",
                              "Capacity factor",
                              "<Bus",
                              "",
                              NULL};
    ranking_begin(out, "earnings", "The units that earn most", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const unit_figures unit = begin_unit(out, study, ranked.entries[k]);
        cell_number(out, unit.profit);
        cell_number(out, unit.revenue);
        cell_number(out, unit.capacity);
        cell_figure(out, in_unit(unit.capacity_factor, UNIT_SHARE));
        cell_bus_of(out, study, ranked.entries[k]);
        row_end(out, GREEN, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked,
                "Revenue is output times the price at the unit's bus. Profit is that less its cost "
                "of running. --units lists every unit.");
}

void table_worth(text *out, const dipol_study *study)
{
    const size_t units = study->groups.primal_count;
    ranking ranked = {0};
    for (size_t k = 0; k < units + study->groups.flow_count; k++)
        ranking_offer(&ranked, k, totals_worth(study, k));
    if (ranked.count == 0)
        return;
    const char *headings[] = {"Unit, store or branch", "<Where", "Worth ($ per MW and year)", "",
                              NULL};
    ranking_begin(out, "worth", "Where one more MW saves most", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const size_t entry = ranked.entries[k];
        const bool is_unit = entry < units;
        row_begin(out, shown_name(study, is_unit ? DIPOL_PRIMAL : DIPOL_FLOWS,
                                  is_unit ? entry : entry - units)
                           .text);
        if (is_unit)
            cell_bus_of(out, study, entry);
        else
            cell_words(out, branch_ends(study, entry - units).text);
        cell_number(out, ranked.scores[k]);
        row_end(out, is_unit ? GREEN : RED, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked,
                "It is the worth of the first MW, in a year of 8,760 hours. Each further one is "
                "worth the same or less.");
}

void table_curtailment(text *out, const dipol_study *study)
{
    const ranking ranked = rank_units(study, curtailment_of);
    if (ranked.count == 0)
        return;
    const char *headings[] = {"Unit",
                              fuel_heading(study),
                              scale_of(study).hourly ? "Curtailed (MWh)" : "Curtailed (MW)",
                              "Share",
                              "",
                              NULL};
    ranking_begin(out, "curtailment", "The units that are curtailed most", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const unit_figures unit = begin_unit(out, study, ranked.entries[k]);
        cell_number(out, unit.curtailment);
        cell_figure(out, in_unit(unit.curtailment / (unit.curtailment + unit.energy), UNIT_SHARE));
        row_end(out, ORANGE, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked,
                "The share is of what the unit could have made. Among units that cost the same, "
                "this split is one of several that are equally "
                "cheap.");
}

void table_emissions(text *out, const dipol_study *study)
{
    const ranking ranked = rank_units(study, emissions_of);
    if (ranked.count == 0)
        return;
    const char *headings[] = {"Unit",
                              fuel_heading(study),
                              "<Bus",
                              "Rate (t/MWh)",
                              scale_of(study).hourly ? "Emissions (t)" : "Emissions (t/h)",
                              "",
                              NULL};
    ranking_begin(out, "emissions", "The units that emit most", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const unit_figures unit = begin_unit(out, study, ranked.entries[k]);
        cell_bus_of(out, study, ranked.entries[k]);
        cell_number(out, study->emission_rates[ranked.entries[k]]);
        cell_number(out, unit.emissions);
        row_end(out, DARK_GREY, ranked.scores[k] / ranked.scores[0]);
    }
    ranking_end(out, &ranked, "");
}

static void cell_if_known(text *out, double value)
{
    cell_figure(out, isnan(value) ? (numeral){""} : in_unit(value, UNIT_NONE));
}

void table_fuels(text *out, const dipol_study *study)
{
    const fuel_list list = fuels_by_output(study);
    if (list.count == 0)
        return;
    const bool hourly = scale_of(study).hourly;
    const unit_figures all = totals_of_fuel(study, ALL_UNITS);
    unit_figures fuels[MOST_FUELS];
    double produced = 0;
    for (size_t k = 0; k < list.count; k++) {
        fuels[k] = totals_of_fuel(study, list.fuels[k]);
        produced += fmax(fuels[k].energy, 0);
    }
    const char *headings[10] = {"Fuel", hourly ? "Energy (MWh)" : "Mean (MW)", "Share",
                                "Lowest (MW)", "Highest (MW)"};
    const char **next = headings + 5;
    if (!isnan(all.curtailment))
        *next++ = hourly ? "Curtailed (MWh)" : "Curtailed (MW)";
    if (!isnan(all.emissions))
        *next++ = hourly ? "Emissions (t)" : "Emissions (t/h)";
    *next = "";
    ranking_begin(out, "fuels", "Output by fuel", headings);
    for (size_t k = 0; k < list.count; k++) {
        const tally output = strip_total(&study->timeline, TIME_FUEL + list.fuels[k]);
        row_begin(out, study->groups.fuel_names[list.fuels[k]]);
        cell_number(out, fuels[k].energy);
        cell_figure(out, in_unit(fuels[k].energy / produced, UNIT_SHARE));
        cell_number(out, without_noise(output.least, output.most));
        cell_number(out, output.most);
        if (!isnan(all.curtailment))
            cell_if_known(out, without_noise(fuels[k].curtailment, fuels[k].energy));
        if (!isnan(all.emissions))
            cell_if_known(out, fuels[k].emissions);
        row_end(out, list.colours[k], fuels[k].energy / fuels[0].energy);
    }
    ranking_end(out, NULL, "");
}

/* What a study says of stores, and of limits that are no flows, in sentences and in tables. */
#include "report/escape.h"
#include "report/ranking.h"
#include "report/study_parts.h"
#include "report/summary_text.h"
#include "study/totals.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAMED_IN_TEXT = 5 };

/* By their discharge. Idle ones come last. */
static ranking busiest_stores(const dipol_study *study)
{
    ranking ranked = {0};
    for (size_t k = 0; k < study->groups.store_count; k++) {
        const store_figures store = totals_of_store(study, k);
        ranking_offer(&ranked, k, 1 + store.discharged);
    }
    return ranked;
}

static numeral net_energy_of(const store_figures *store)
{
    return in_unit(without_noise(store->net_energy, store->discharged), UNIT_NONE);
}

static void write_stores(text *out, const dipol_study *study)
{
    const ranking ranked = busiest_stores(study);
    for (size_t k = 0; k < MIN(ranked.count, (size_t)NAMED_IN_TEXT); k++) {
        const store_figures store = totals_of_store(study, ranked.entries[k]);
        text_printf(out, "Store \"");
        append_plain(out, name_in_list(study, DIPOL_STORES, ranked.entries[k]).text);
        text_printf(out, "\" discharges %s MWh", in_unit(store.discharged, UNIT_NONE).text);
        const numeral cycles = in_unit(store.cycles, UNIT_NONE);
        if (store.cycles > 0)
            text_printf(out, " in %s cycle%s", cycles.text, strcmp(cycles.text, "1") ? "s" : "");
        text_printf(out, ", and its net energy is %s MWh.\n", net_energy_of(&store).text);
    }
    if (ranked.offered > NAMED_IN_TEXT)
        text_printf(out, "--summary and --units list all %s stores.\n",
                    counted(ranked.offered).text);
}

static entry_words ramp_unit(const dipol_study *study, const limit_record *limit)
{
    const ramp_link *ramp = study->problem->links.ramps + index_of(limit->row) / LINK_LIMITS;
    return shown_name(study, DIPOL_PRIMAL, (size_t)ramp->output.entry);
}

static void write_binding(text *out, const dipol_study *study, link_kind kind)
{
    size_t count;
    limit_record *limits = summary_binding_links(study, kind, &count);
    out->failed |= !limits;
    const bool ramps = kind == LINK_RAMP;
    if (count == 0)
        text_printf(out, "No %s binds", ramps ? "ramp" : "budget");
    else
        text_printf(out, "%s",
                    ramps ? "Ramps that bind, with their steps: " : "Budgets that bind: ");
    for (size_t k = 0; k < MIN(count, (size_t)NAMED_IN_TEXT); k++) {
        const link_limit side = (link_limit)(index_of(limits[k].row) % LINK_LIMITS);
        text_printf(out, "%s", k ? ", " : "");
        append_plain(out, ramps ? ramp_unit(study, limits + k).text : limits[k].name);
        if (ramps)
            text_printf(out, " %s (%s)", side == LIMIT_RAMP_UP ? "up" : "down",
                        in_unit(totals_steps(study, &limits[k].price), UNIT_NONE).text);
        else
            text_printf(out, " at its %s (price %s)", side == LIMIT_BUDGET_MOST ? "max" : "min",
                        in_unit(tally_mean(&limits[k].price), UNIT_NONE).text);
    }
    if (count > NAMED_IN_TEXT)
        text_printf(out, " and %s more", counted(count - NAMED_IN_TEXT).text);
    text_printf(out, ".\n");
    free(limits);
}

void write_study_links(text *out, const dipol_study *study)
{
    if (study->outcomes[DIPOL_OPTIMAL].count == 0)
        return;
    write_stores(out, study);
    if (study->problem->links.ramp_count > 0)
        write_binding(out, study, LINK_RAMP);
    if (study->problem->links.budget_count > 0)
        write_binding(out, study, LINK_BUDGET);
}

void table_stores(text *out, const dipol_study *study)
{
    const ranking ranked = busiest_stores(study);
    if (ranked.count == 0)
        return;
    const char *headings[] = {"Store",
                              "<Bus",
                              "Discharged (MWh)",
                              "Net energy (MWh)",
                              "Spilled (MWh)",
                              "Cycles",
                              "Mean water value ($/MWh)",
                              "Profit ($)",
                              "",
                              NULL};
    ranking_begin(out, "stores", "Stores", headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const store_figures store = totals_of_store(study, ranked.entries[k]);
        const size_t entry = (size_t)study->problem->links.stores[ranked.entries[k]].output.entry;
        const unit_figures unit = totals_of_unit(study, entry);
        row_begin(out, name_in_list(study, DIPOL_STORES, ranked.entries[k]).text);
        cell_bus_of(out, study, entry);
        cell_number(out, store.discharged);
        cell_figure(out, net_energy_of(&store));
        cell_number(out, without_noise(store.spilled, store.discharged));
        cell_number(out, store.cycles);
        cell_number(out, store.mean_water_value);
        cell_number(out, without_noise(unit.profit, store.discharged));
        row_end(out, GREEN, (ranked.scores[k] - 1) / ranked.scores[0]);
    }
    ranking_end(out, &ranked,
                "Net energy is the discharge less the charge. A cycle draws the store's whole "
                "energy once. The water value is what one more MWh in it would save.");
}

static void table_links(text *out, const dipol_study *study, link_kind kind, const char *id,
                        const char *title, const char *remark)
{
    size_t count;
    limit_record *limits = summary_binding_links(study, kind, &count);
    out->failed |= !limits;
    ranking ranked = {0};
    for (size_t k = 0; k < count; k++)
        ranking_offer(&ranked, k, (double)limits[k].price.count);
    const char *headings[] = {kind == LINK_RAMP ? "Unit" : "Limit",
                              "<",
                              kind == LINK_BUDGET ? "Horizons" : "Steps",
                              "Mean price",
                              "Highest",
                              "",
                              NULL};
    if (ranked.count > 0)
        ranking_begin(out, id, title, headings);
    for (size_t k = 0; k < ranked.count; k++) {
        const limit_record *limit = limits + ranked.entries[k];
        row_begin(out, kind == LINK_RAMP ? ramp_unit(study, limit).text : limit->name);
        cell_words(out, limit->note);
        cell_number(out, totals_steps(study, &limit->price));
        cell_number(out, tally_mean(&limit->price));
        cell_number(out, limit->price.most);
        row_end(out, BLUE, ranked.scores[k] / ranked.scores[0]);
    }
    if (ranked.count > 0)
        ranking_end(out, &ranked, remark);
    free(limits);
}

void table_ramps(text *out, const dipol_study *study)
{
    table_links(out, study, LINK_RAMP, "ramps", "Ramps that bind",
                "Prices are without their sign. While a ramp binds, a bus's price may exceed every "
                "unit's cost. --binding lists each step.");
}

void table_budgets(text *out, const dipol_study *study)
{
    table_links(out, study, LINK_BUDGET, "budgets", "Budgets that bind",
                "The price is what it would save to ease the budget by 1, in $.");
}

void table_other_limits(text *out, const dipol_study *study)
{
    table_links(out, study, NO_LINK, "other-limits", "Reserves and constraints that bind",
                "Prices are without their sign, over the steps in which the limit binds.");
}

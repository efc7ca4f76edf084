/* The totals of each unit or branch, as CSV or as a JSON array. docs/reports.md has the columns. */
#include "base/number.h"
#include "formats/tables/csv_print.h"
#include "report/json_writer.h"
#include "report/ranking.h"
#include "report/report.h"
#include "study/totals.h"

#include <math.h>

typedef struct table_writer {
    text *out;
    enum { HEADER, CSV_ROW, JSON_ROW } form;
    bool begun; /* the row has a cell */
} table_writer;

/* NULL for `words` is an empty cell. */
static void put_words(table_writer *table, const char *key, const char *words)
{
    if (table->form == JSON_ROW) {
        json_string(table->out, " ", key, words);
        return;
    }
    text_append(table->out, ",", table->begun);
    table->begun = true;
    if (table->form == HEADER || words)
        csv_append_text(table->out, table->form == HEADER ? key : words);
}

static void put_number(table_writer *table, const char *key, double value)
{
    char digits[NUMBER_TEXT];
    number_print(value + 0.0, digits);
    if (table->form == JSON_ROW)
        json_number(table->out, " ", key, value + 0.0);
    else
        put_words(table, key, isfinite(value) ? digits : NULL);
}

static void put_bus(table_writer *table, const dipol_study *study, const char *key, int32_t bus)
{
    const entry_words name = name_in_list(study, DIPOL_PRICES, (size_t)MAX(bus, 0));
    put_words(table, key, bus < 0 ? NULL : name.text);
}

static void put_store(table_writer *table, const dipol_study *study, size_t entry)
{
    const size_t first = study->groups.primal_count - study->groups.store_count;
    store_figures store = {.discharged = NAN, .charged = NAN, .spilled = NAN, .cycles = NAN};
    if (entry >= first)
        store = totals_of_store(study, entry - first);
    put_number(table, "discharged", store.discharged);
    put_number(table, "charged", store.charged);
    put_number(table, "spilled", store.spilled);
    put_number(table, "cycles", store.cycles);
}

static void put_unit(table_writer *table, const dipol_study *study, size_t entry)
{
    const dipol_problem *problem = study->problem;
    const bool generator = entry < problem->metadata.tables->gen.rows;
    const bool store = entry >= study->groups.primal_count - study->groups.store_count;
    const unit_figures unit = totals_of_unit(study, entry);
    put_words(table, "unit", name_in_list(study, DIPOL_PRIMAL, entry).text);
    put_words(table, "kind", generator ? "generator" : store ? "store" : "dcline");
    put_bus(table, study, "bus", problem->kind->describe_unit(problem, entry).bus);
    put_words(table, "fuel",
              generator && problem->metadata.fuel ? problem->metadata.fuel[entry] : NULL);
    put_number(table, "hours", totals_hours(study));
    put_number(table, "capacity", unit.capacity);
    put_number(table, "energy", unit.energy);
    put_number(table, "capacity_factor", unit.capacity_factor);
    put_number(table, "curtailment", unit.curtailment);
    put_number(table, "cost", unit.cost);
    put_number(table, "revenue", unit.revenue);
    put_number(table, "profit", unit.profit);
    put_number(table, "emissions", unit.emissions);
    put_store(table, study, entry);
    put_number(table, "worth", totals_worth(study, entry));
}

static void put_branch(table_writer *table, const dipol_study *study, size_t index)
{
    static const int32_t no_ends[2] = {-1, -1};
    const bool exists = index < study->groups.flow_count;
    const branch_figures branch = exists ? totals_of_branch(study, index) : (branch_figures){0};
    const int32_t *ends = exists ? study->groups.branch_ends[index] : no_ends;
    put_words(table, "branch", name_in_list(study, DIPOL_FLOWS, index).text);
    put_bus(table, study, "from", ends[0]);
    put_bus(table, study, "to", ends[1]);
    put_number(table, "hours", totals_hours(study));
    put_number(table, "rating", branch.rating);
    put_number(table, "energy", branch.energy);
    put_number(table, "net_energy", branch.net_energy);
    put_number(table, "max_flow", branch.max_flow);
    put_number(table, "loading", branch.loading);
    put_number(table, "hours_congested", branch.hours_congested);
    put_number(table, "rent", branch.rent);
    put_number(table, "revenue", branch.revenue);
    put_number(table, "worth",
               exists ? totals_worth(study, study->groups.primal_count + index) : NAN);
}

void element_table(text *out, const dipol_study *study, dipol_list list, bool json)
{
    void (*const put_row)(table_writer *, const dipol_study *, size_t) =
        list == DIPOL_PRIMAL ? put_unit : put_branch;
    if (json)
        text_printf(out, "[");
    else
        put_row(&(table_writer){out, HEADER, false}, study, 0);
    for (size_t index = 0; index < problem_count(study->problem, list); index++) {
        if (json)
            json_separate(out, "\n  ");
        text_printf(out, "%s", json ? "{" : "\n");
        put_row(&(table_writer){out, json ? JSON_ROW : CSV_ROW, false}, study, index);
        text_printf(out, "%s", json ? "}" : "");
    }
    text_printf(out, "%s\n", json ? "\n]" : "");
}

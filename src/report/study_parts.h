/* The parts of a study's page. Each writes nothing where it has nothing to show. */
#ifndef DIPOL_REPORT_STUDY_PARTS_H
#define DIPOL_REPORT_STUDY_PARTS_H

#include "base/text.h"
#include "study/summary.h"

/* ---- What was run ---- */

void section_of_run(text *out, const dipol_study *study);
void table_of_what_varies(text *out, const dipol_study *study);
/* Plain text: a caution for each fuel of sun or wind whose units have a fixed Pmax. */
void write_fixed_weather(text *out, const dipol_study *study);

/* ---- Along the table ---- */

void chart_cost_over_time(text *out, const dipol_study *study);
void chart_price_over_time(text *out, const dipol_study *study);
void chart_demand_over_time(text *out, const dipol_study *study);
void chart_fuels_over_time(text *out, const dipol_study *study);
void chart_curtailment_over_time(text *out, const dipol_study *study);
void chart_stores_over_time(text *out, const dipol_study *study);
void chart_shed_over_time(text *out, const dipol_study *study);
void chart_unsolved_over_time(text *out, const dipol_study *study);

/* ---- Over all scenarios ---- */

void chart_map(text *out, const dipol_study *study);
void chart_durations(text *out, const dipol_study *study);
void chart_shed_calendar(text *out, const dipol_study *study);
void chart_convergence(text *out, const dipol_study *study);

/* ---- Tables ---- */

void table_fuels(text *out, const dipol_study *study);
void table_earnings(text *out, const dipol_study *study);
void table_worth(text *out, const dipol_study *study);
void table_curtailment(text *out, const dipol_study *study);
void table_emissions(text *out, const dipol_study *study);
void table_stores(text *out, const dipol_study *study);
void table_ramps(text *out, const dipol_study *study);
void table_budgets(text *out, const dipol_study *study);
void table_other_limits(text *out, const dipol_study *study);
void table_area_prices(text *out, const dipol_study *study);
void table_congestion(text *out, const dipol_study *study);
void table_limits(text *out, const dipol_study *study);
void table_overloads(text *out, const dipol_study *study);
void table_faults(text *out, const dipol_study *study);
void table_lp_results(text *out, const dipol_study *study);

void table_area_risk(text *out, const dipol_study *study);
void table_shedding_buses(text *out, const dipol_study *study);
void table_spilling_buses(text *out, const dipol_study *study);
void table_worst_scenarios(text *out, const dipol_study *study);
void table_outages(text *out, const dipol_study *study);

/* ---- Events ---- */

void chart_event_sizes(text *out, const dipol_study *study);
void chart_years(text *out, const dipol_study *study);
void table_worst_event(text *out, const dipol_study *study);
/* These begin a table's row with a scenario's label, and list what is out in it. */
void row_of_scenario(text *out, const dipol_study *study, const shedding_scenario *one);
void cell_outages(text *out, const dipol_study *study, const shedding_scenario *worst);

/* The fuels that produce, the largest first. Those that find no colour share PALE_GREY. */
typedef struct fuel_list {
    size_t count;
    size_t fuels[MOST_FUELS], colours[MOST_FUELS];
} fuel_list;

fuel_list fuels_by_output(const dipol_study *study);

#endif

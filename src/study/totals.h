/* What a study has gathered of each unit, store and branch, over one pass. docs/reports.md defines
 * the figures. One that does not exist is NaN. */
#ifndef DIPOL_STUDY_TOTALS_H
#define DIPOL_STUDY_TOTALS_H

#include "study/summary.h"

/* What a sum over all scenarios is multiplied by for one pass. Where the rows are no steps of a
 * known length, it gives the mean of one hour instead. */
double totals_factor(const dipol_study *study);
/* The hours that such totals cover: those of the steps that have an optimum. */
double totals_hours(const dipol_study *study);

typedef struct unit_figures {
    double capacity, energy, capacity_factor, curtailment, cost, revenue, profit, emissions;
} unit_figures;

/* These need GATHER_UNITS. */
unit_figures totals_of_unit(const dipol_study *study, size_t entry);
/* Over the generators of one of the study's fuels, or with ALL_UNITS over DIPOL_PRIMAL. */
unit_figures totals_of_fuel(const dipol_study *study, size_t fuel);
#define ALL_UNITS SIZE_MAX

typedef struct store_figures {
    double discharged, charged, net_energy, spilled, cycles;
    double mean_level, min_level, max_level, mean_water_value;
    double simultaneous_steps, simultaneous_mwh;
} store_figures;

store_figures totals_of_store(const dipol_study *study, size_t store);
/* How many steps of one pass the tally has seen, in the mean of the passes. */
double totals_steps(const dipol_study *study, const tally *events);

typedef struct branch_figures {
    double rating, energy, net_energy, max_flow, loading, hours_congested, rent, revenue;
} branch_figures;

/* This needs GATHER_ELEMENTS. */
branch_figures totals_of_branch(const dipol_study *study, size_t branch);

/* What one more MW of an entry of DIPOL_PRIMAL, or after those of DIPOL_FLOWS, saves in a year of
 * 8,760 hours. */
double totals_worth(const dipol_study *study, size_t element);

/* Of all branches; it needs only GATHER_UNITS. */
double totals_rent(const dipol_study *study);

#endif

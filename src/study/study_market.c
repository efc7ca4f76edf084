/* Adds an optimal scenario's price, curtailment and congestion, and what one more MW is worth. */
#include "study/study.h"

#include <math.h>

/* A year of hours. Valuing takes several times as long as a model's solves, but little beside a
 * horizon's. */
enum { MOST_VALUED_ROWS = 8784 };

uint64_t study_valued_end(const dipol_study *self)
{
    return self->gathers || study_has_horizons(self) ? MOST_SCENARIOS : MOST_VALUED_ROWS;
}

bool study_may_value(const dipol_study *self, const dipol_scenarios *scenarios)
{
    if (!self->groups.grid || self->gathers)
        return self->groups.grid;
    return self->values_tables && !scenarios->drawn && !scenarios->samples &&
           !scenarios->on_device && scenarios->first < study_valued_end(self);
}

double study_add_prices(dipol_study *self, const double *prices, double weight)
{
    const study_groups *groups = &self->groups;
    double paid = 0, load = 0;
    /* Buses of one area mostly stand together, and such a run is summed in registers. */
    for (size_t bus = 0; bus < groups->price_count;) {
        const size_t area = groups->area_count ? groups->area_of[bus] : 0;
        double run_paid = 0, run_load = 0;
        for (; bus < groups->price_count && (!groups->area_count || groups->area_of[bus] == area);
             bus++)
            if (isfinite(prices[bus])) {
                run_paid += groups->load_weight[bus] * prices[bus];
                run_load += groups->load_weight[bus];
            }
        paid += run_paid;
        load += run_load;
        if (groups->area_count) {
            self->area_sums[2 * area] += run_paid;
            self->area_sums[2 * area + 1] += run_load;
        }
    }
    for (size_t area = 0; area < groups->area_count; area++) {
        double *sums = self->area_sums + 2 * area;
        tally_add(self->area_prices + area, sums[0] / sums[1], weight);
        sums[0] = sums[1] = 0;
    }
    return paid / load;
}

/* Few branches are congested, and a sum needs no zeros. */
void study_add_worth(dipol_study *self, const double *worth, double weight)
{
    const size_t units = self->groups.primal_count;
    for (size_t k = 0; k < units + self->groups.flow_count; k++)
        if (worth[k] > NOISE_IN_WORTH || worth[k] < -NOISE_IN_WORTH)
            tally_add(self->worth + k, worth[k], weight);
    self->worth[units + self->groups.flow_count].count++;
}

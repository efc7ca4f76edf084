/* Units, stores and branches that are out at random, each on its own. This is dipol_outage_rates.
 */
#ifndef DIPOL_FEED_OUTAGE_RATES_H
#define DIPOL_FEED_OUTAGE_RATES_H

#include "program/source.h"

/* The rates serve after outage_rates_locate, which comes once the parameters no longer move. */
dipol_status outage_rates_read(const char *path, const dipol_problem *problem,
                               const dipol_options *options, dipol_outage_rates **rates,
                               dipol_error *error);
/* Makes the elements' statuses parameters of the problem. */
dipol_status outage_rates_add(const dipol_outage_rates *rates, dipol_problem *problem,
                              dipol_error *error);
dipol_status outage_rates_locate(dipol_outage_rates *rates, const dipol_problem *problem,
                                 dipol_error *error);
/* For rates that were read with the option "lasting-outages": makes scenario n the step n mod T of
 * pass n / T, for the T steps of `pass`. It reads none of their values.
 *   lines  [T], for messages; or NULL */
dipol_status outage_rates_set_steps(dipol_outage_rates *rates, const dipol_scenarios *pass,
                                    const uint64_t *lines, double step_hours, dipol_error *error);
/* Whether they were read so, and have no steps yet. */
bool outage_rates_lack_steps(const dipol_outage_rates *rates);
void outage_rates_free(dipol_outage_rates *rates);

/* Sets the flags [parameters] of the elements' statuses. */
void outage_rates_mark(const dipol_outage_rates *rates, bool *flags);
/* Whether the problem still has the parameters that were located. */
bool outage_rates_are_current(const dipol_outage_rates *rates);
bool outage_rates_are_of(const dipol_outage_rates *rates, const dipol_problem *problem);
/* Takes elements out of scenarios first, ..., first + count - 1.
 *   values  [count][parameters], changed in place */
void outage_rates_draw(const dipol_outage_rates *rates, uint64_t seed, uint64_t first, size_t count,
                       double *values);
/* For a sampler, which draws them from each sample's own random numbers. */
outage_draws outage_rates_for_samples(const dipol_outage_rates *rates);

#endif

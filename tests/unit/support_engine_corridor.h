/* A study whose optimum has a closed form.
 *
 * Bus 1 has a unit of 200 MW at 10 $/MWh. Bus 2 has the load, and a unit of 80 MW at 30 $/MWh. They
 * are joined by three equal lines of 30 MW and a DC line of 10 MW. Every line is a contingency, an
 * overload costs 100 $/MWh and shedding 250. */
#ifndef DIPOL_TESTS_SUPPORT_ENGINE_CORRIDOR_H
#define DIPOL_TESTS_SUPPORT_ENGINE_CORRIDOR_H

#include "support_engine.h"

/* A scenario's columns: the load, then the statuses of the dear unit and of the last line. */
enum { CORRIDOR_LOAD, CORRIDOR_UNIT, CORRIDOR_LINE, CORRIDOR_WIDTH };

/* `changes` are options that replace the study's own. */
specimen *corridor(const char *changes);
/* Loads from 20 to 220 MW, with each status 0 now and then. */
dipol_scenarios corridor_scenarios(specimen *self, size_t count);
double corridor_optimum(const double *scenario);

#endif

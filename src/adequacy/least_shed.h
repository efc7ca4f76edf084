/* A horizon whose objective is the load that is shed. Of its optima it takes the one that sheds
 * least in the first step, then in the second, and so on. docs/adequacy.md has the method. */
#ifndef DIPOL_ADEQUACY_LEAST_SHED_H
#define DIPOL_ADEQUACY_LEAST_SHED_H

#include "horizon/horizon.h"

/* These three are as for a horizon_solver, and take its place where a problem minimises shed. */
typedef struct shed_solver shed_solver;

dipol_status shed_solver_create(const row_set *kept, solver_settings settings, int threads,
                                shed_solver **out, dipol_error *error);
void shed_solver_free(shed_solver *self);
dipol_status shed_solve(shed_solver *self, const horizon *steps, result_sink *sink, int first_list,
                        horizon_watch watch, horizon_end *end, dipol_error *error);

#endif

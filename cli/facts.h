/* The options that a problem was made with, as its description gives them. */
#ifndef DIPOL_CLI_FACTS_H
#define DIPOL_CLI_FACTS_H

#include "command.h"

/* Refuses each flag that a model has built in, unless it repeats what the model has. */
dipol_status check_repeated_flags(const arguments *given, const dipol_problem *problem,
                                  dipol_error *error);

/* Refuses --duals if the problem has contingencies. */
dipol_status check_duals(const arguments *given, const dipol_problem *problem, dipol_error *error);

#endif

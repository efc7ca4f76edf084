/* The length of steps that a horizon ties together. Unlike a study's, it must be known. */
#ifndef DIPOL_FORMATS_TIED_STEPS_H
#define DIPOL_FORMATS_TIED_STEPS_H

#include "formats/time/steps.h"

/* For scenarios without the column step:hours: the length by the labels of their first pass, else
 * by `option` unless that is 0, else an hour. Labels that are uneven times are then refused. It
 * reads none of the values.
 *   lines  [count]: those of the rows in their file, for the message; or NULL */
dipol_status tied_step_length(const dipol_scenarios *table, const uint64_t *lines, double option,
                              double *hours, dipol_error *error);

#endif

/* How PGLearn, which counts in per-unit and by position, sees a grid. */
#ifndef DIPOL_FORMATS_PER_UNIT_H
#define DIPOL_FORMATS_PER_UNIT_H

#include <stdbool.h>
#include <stddef.h>

typedef struct per_unit_layout {
    double base; /* MVA */
    size_t loads;
    const int *load_order; /* [loads]: the parameter position of PGLearn's i-th load */
    size_t units;
    const int *unit_rows; /* [units]: generator row, from 1, of each unit in service */
    const bool *unit_has_constant_cost; /* [units] */
    size_t branches;
} per_unit_layout;

#endif

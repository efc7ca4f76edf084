/* The shifts of a few rows, each written out over the parameters:
 *
 *     shift = constant + weights . scenario
 *
 * They are taken along the rows of the caller's table, which costs less than a sparse solve. They
 * are also precise enough for a certificate, so a scenario can be judged without its flows. */
#ifndef DIPOL_PROGRAM_WRITTEN_SHIFTS_H
#define DIPOL_PROGRAM_WRITTEN_SHIFTS_H

#include "program/shift_plan.h"

typedef struct written_shifts {
    size_t count;      /* of the rows, or 0 where this way is not open or does not pay */
    double *constants; /* [count] */
    double *errors;    /* [count]: a shift is within this times S of parameter_map */
    /* Rows with many weights, as a balance has. */
    size_t full_count;
    int32_t *full_rows;     /* [full_count] */
    const double **weights; /* [full_count][parameters] */
    sparse few;             /* [count] by parameters; empty for a full row */
} written_shifts;

/* `rival` is the plan for the same rows. Failure shows in `memory`. */
void written_shifts_create(const dipol_problem *problem, const written_row *const *rows,
                           size_t count, const shift_plan *rival, arena *memory,
                           written_shifts *out);

/* shifts [count][TILE], in its first GROUP lanes, and size [GROUP] = S. `scratch` is
 * [count][GROUP]. Returns whether all values are finite. */
bool written_shifts_run(const written_shifts *self, const dipol_problem *problem,
                        const scenario_group *group, double *scratch, double *shifts, double *size);

#endif

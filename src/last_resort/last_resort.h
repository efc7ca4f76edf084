/* Solves a written-out program by whatever it takes: HiGHS from its previous basis, then under
 * other settings, then refinement, and for small programs exact arithmetic. */
#ifndef DIPOL_LAST_RESORT_LAST_RESORT_H
#define DIPOL_LAST_RESORT_LAST_RESORT_H

#include "base/error.h"
#include "verify/explicit.h"

/* One thread's. It grows with the programs that it is given. */
typedef struct last_resort last_resort;

/* The rows that are held at a side, and as many columns that are free to move. */
typedef struct explicit_basis {
    size_t count;
    int32_t *rows, *columns; /* [count] */
} explicit_basis;

dipol_status last_resort_create(last_resort **out, dipol_error *error);
void last_resort_free(last_resort *self);

/* Fills `claim` with an answer that has passed the checks of verify/explicit.h, or DIPOL_FAILED.
 * Do not check it again: its proof may need more digits than the claim holds.
 *
 *   same_structure  the matrix has the pattern of the previous call's, to which rows may have been
 *                   appended, and the curvature is the same. Any other number may differ. Without
 *                   it, the answer does not depend on earlier calls.
 *   start           a basis to start from, or NULL
 *   pivots          is added to */
dipol_status last_resort_solve(last_resort *self, const explicit_program *program,
                               bool same_structure, const explicit_basis *start, double gap,
                               explicit_claim *claim, uint64_t *pivots, dipol_error *error);

/* The basis at which the last call ended, as a start for others: it is not checked, and its count
 * is 0 if there is none. Both arrays of `out` have room for min(rows, columns). */
void last_resort_basis(last_resort *self, explicit_basis *out);

#endif

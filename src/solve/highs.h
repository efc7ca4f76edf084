/* HiGHS on the working rows, warm-started from its previous solve. */
#ifndef DIPOL_SOLVE_HIGHS_H
#define DIPOL_SOLVE_HIGHS_H

#include "solve/candidate.h"
#include "solve/working_set.h"

typedef struct highs highs;

typedef enum highs_role {
    HIGHS_CERTIFIED, /* tight tolerances, and rays for the certificates */
    HIGHS_PEER,      /* its own tolerances, and no rays: as fast as it goes */
} highs_role;

dipol_status highs_create(const working_set *set, highs_role role, highs **out, dipol_error *error);
void highs_free(highs *self);

/* Starts from `vertex` if that is not NULL, and with `afresh` from nothing at all. */
dipol_status highs_solve(highs *self, const instance *data, const basis *vertex, bool afresh,
                         candidate *out, uint64_t *pivots, dipol_error *error);

#endif

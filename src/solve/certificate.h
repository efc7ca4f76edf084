/* Checks what a method claims, from the problem's own data and not from the method's state. */
#ifndef DIPOL_SOLVE_CERTIFICATE_H
#define DIPOL_SOLVE_CERTIFICATE_H

#include "solve/candidate.h"
#include "solve/working_set.h"

/* Measures GROUP points against every row of the problem. */
typedef struct checker {
    const working_set *set;
    activities at;
    bool every_row; /* needs a value, and not only the working and the violated ones */

    double *points; /* [columns][GROUP] */
    int32_t *identity;
    double *error;   /* [columns] */
    double *weights; /* [slots] */
    int32_t *used;   /* [slots] */
} checker;

typedef struct verdict {
    double objective, bound; /* of the minimisation */
    double *slope;           /* [columns], given by the caller: receives z + q x */
} verdict;

/* Failure shows in `memory`. */
void checker_create(const working_set *set, arena *memory, checker *out);

/* x [GROUP] points of [columns], or NULL for all zeros. */
void checker_measure(checker *self, const scenario_group *scenarios, const double *const *x);
/* By how many tolerances the lane's point violates the row: at most 0 if it does not. */
double checker_violation(const checker *self, size_t row, size_t lane);

/* The rest is for a lane whose last measured point was claim->x. */

/* Whether that point is within its limits and, up to the tolerance, within every row's. */
bool certify_feasible(const checker *self, const instance *data, const candidate *claim,
                      size_t lane);
/* Whether it is feasible and its cost within `gap` of the valid bound that claim->y gives. */
bool certify_optimal(checker *self, const instance *data, candidate *claim, size_t lane, double gap,
                     verdict *out);
/* Whether claim->y is a ray along which the bound grows without end. `slope` is scratch. */
bool certify_infeasible(checker *self, const instance *data, candidate *claim, size_t lane,
                        double *slope);
/* Whether claim->ray lowers the cost for ever, within the columns' limits and the working rows. */
bool certify_ray(checker *self, const instance *data, candidate *claim);

/* The objective at x. */
double cost_at(const working_set *set, const instance *data, const double *x, double *size);

#endif

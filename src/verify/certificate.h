/* Checks what a method claims about computed rows, from the problem's own data and not from the
 * method's state. Computed rows are those that a family works out with a known error, as a grid's
 * are. Explicit rows, which a file states, have their judge in explicit.h. */
#ifndef DIPOL_VERIFY_CERTIFICATE_H
#define DIPOL_VERIFY_CERTIFICATE_H

#include "verify/kept_activities.h"

/* What the checks of one lane need to know. Its point was the last that the view measured. */
typedef struct evidence {
    const scenario_view *view;
    size_t lane;
    double worst_violation;      /* over all rows, in tolerances */
    double unlisted_terms;       /* of L(y), from the columns that the set lacks */
    const kept_activities *kept; /* if not NULL, they stand in for the view's */
} evidence;

typedef struct verdict {
    double objective, bound; /* of the minimisation */
} verdict;

/* What one step contributes to a certificate. The shares of steps that are solved together add up,
 * each times its weight, and get one verdict. */
typedef struct certificate_share {
    double cost, cost_error; /* at x, and a bound on its rounding */
    double gain;             /* at most L(y) - cost(x); for a ray, costs count as 0 */
    double forgiven; /* what a ray may gain from rows that are broken within the tolerance */
} certificate_share;

/* Whether the cost is within `gap` of the bound. Feasibility is a check of its own. */
bool judge_optimum(certificate_share sum, double gap, verdict *out);
/* Whether every point breaks some row by more than its tolerance. */
bool judge_ray(certificate_share sum);

/* One thread's scratch. All zeros is a new one. */
typedef struct checker {
    LIST_OF(double) error, weights;
    LIST_OF(int32_t) used;
} checker;

/* Makes room for the set. Returns false for lack of memory. */
bool checker_reserve(checker *self, const working_set *set);
void checker_release(checker *self);

/* Makes set->y one for which L(y) is finite; see lagrangian_admit. Do this before the columns that
 * the set lacks are priced. It overwrites set->slope, and returns whether y changed. */
bool admit_prices(working_set *set);

/* For `evidence`, from what the families have found. */
double worst_violation_of(const ranked_list *violated);
bool is_within_limits(const working_set *set);
/* Whether set->x is within its limits and, up to the tolerance, within every row's. */
bool certify_feasible(const working_set *set, const evidence *found);
/* The share of set->x alone; that of set->y too; and `forgiven`. */
certificate_share share_of_cost(const working_set *set);
certificate_share share_of_optimum(checker *self, working_set *set, const evidence *found);
double forgiven_by_tolerance(const working_set *set);
/* Whether it is feasible and its cost within `gap` of the valid bound that set->y gives. */
bool certify_optimal(checker *self, working_set *set, const evidence *found, double gap,
                     verdict *out);
/* Whether an optimum of the set alone, which `proof` holds, is one of the whole program. It lowers
 * the bound by what the other columns could gain. */
bool certify_extension(const working_set *set, const evidence *found, double gap, verdict *proof);
/* At most L(y) with all costs at 0. */
double gain_of_ray(checker *self, working_set *set, const evidence *found);
/* Whether set->y is a ray along which the bound grows without end. */
bool certify_infeasible(checker *self, working_set *set, const evidence *found);

/* The objective at set->x, and in *size the sum of its terms' magnitudes. */
double cost_at(const working_set *set, double *size);

#endif

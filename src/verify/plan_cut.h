/* L(y) as a function of the plan b. With y fixed it is affine in the limits, and those are affine
 * in b (program/capacities.h). So with g the columns' slopes at the plan b0 that was solved,
 *
 *     L(y; b) = L(y; b0) + sum over limits of (g or y) * growth * (b - b0),
 *
 * where a positive g or y picks the lower limit. That is Benders' cut: no plan costs less to
 * operate. For a ray it is a feasibility cut: every plan that can be operated keeps it at most 0.
 *
 * A slope s that is known within e changes the sum by at most e |b - b0| <= e (b + b0), for b >= 0.
 * So the cut takes the slope s - e, and its constant loses 2 e b0. It then holds for every plan,
 * however large. */
#ifndef DIPOL_VERIFY_PLAN_CUT_H
#define DIPOL_VERIFY_PLAN_CUT_H

#include "program/working_set.h"
#include "verify/rounding.h"
#include "verify/tile.h"

/* A cut is [1 + candidates]: its constant, then its slopes. Each is rounded down. */
static inline size_t cut_width(const dipol_problem *problem)
{
    return 1 + problem->capacities.count;
}

static inline void add_rounding_down(double *sum, double term)
{
    *sum += term;
    *sum -= roundings(1) * fabs(*sum);
}

static inline void add_cut(double *sum, const double *cut, size_t width)
{
    for (size_t k = 0; k < width; k++)
        add_rounding_down(sum + k, cut[k]);
}

/* What a solve of one step or one horizon says of all plans, in $. In an array, each is followed by
 * its two cuts. */
typedef struct plan_report {
    double outcome; /* a dipol_outcome */
    double cost;    /* if that is DIPOL_OPTIMAL */
    /* The cut of the optimum or of the ray, and then the *floor*: that of y = 0. */
    double cuts[];
} plan_report;

static inline size_t report_bytes(const dipol_problem *problem)
{
    return sizeof(plan_report) + 2 * cut_width(problem) * sizeof(double);
}

static inline plan_report *report_at(const dipol_problem *problem, void *reports, size_t index)
{
    return (plan_report *)((char *)reports + index * report_bytes(problem));
}

/* A cut in the making, and the step whose terms it takes. */
typedef struct cut_terms {
    const dipol_problem *problem;
    const void *scenario;
    dipol_type type;
    double *cut;
} cut_terms;

/* Two limits at b0, and the price of what lies between them. */
typedef struct priced_limits {
    double lower, upper;
    double price, error;
} priced_limits;

/* The caller adds L(y; b0) to the constant. These add how that changes with the plan. */
void cut_add_growth(const cut_terms *to, growth by, priced_limits limits);
/* For the set's rows and columns, whose slopes must be set. Their prices count for so many hours.
 * `paid` bounds the sum of the magnitudes of what links have taken off a column's cost. */
void cut_add_step(const cut_terms *to, const working_set *set, bool with_costs, double hours,
                  double paid);

/* These add all of a term. The first is the least of cost * x between the limits. */
void cut_add_least_cost(const cut_terms *to, growth by, priced_limits limits);
/* The floor of a tile's lane. */
void cut_add_floor(const cut_terms *to, const tile *scenarios, size_t lane, double hours);
/* lower - upper, which no feasible plan makes positive. */
void cut_add_crossing(const cut_terms *to, growth by, double lower, double upper);

/* For a feasibility cut: by how much a plan breaks it, over its steepest slope. It is infinite if
 * the cut is broken and has no slope. */
double cut_depth(const dipol_problem *problem, const double *cut, const double *built);

#endif

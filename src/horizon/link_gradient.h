/* The links' part of verify/gradient.h. With their prices p held fixed, a horizon's L has the terms
 * p (side - activity) of each link, and those of the levels and the spills. */
#ifndef DIPOL_HORIZON_LINK_GRADIENT_H
#define DIPOL_HORIZON_LINK_GRADIENT_H

#include "horizon/link_terms.h"

/* A store at the minimiser of L. Prices and slopes are in $. */
typedef struct priced_store {
    double price;
    double before, level, spilled;
    double level_slope;
} priced_store;

/* One step of a horizon. */
typedef struct priced_links {
    const dipol_problem *problem;
    const horizon *steps;
    size_t t;
    double weight;              /* with which its costs count */
    double hours;               /* by which the derivatives are divided */
    const double *x;            /* [listed columns]; only those of the links are read */
    const double *ramp_price;   /* [ramps] */
    const double *budget_price; /* [budgets] */
} priced_links;

/* Each adds to out [parameters]. */
void differentiate_store(const priced_links *step, size_t store, priced_store at, double *out);
void differentiate_ramps_and_budgets(const priced_links *step, double *out);

#endif

/* What ties the steps of a horizon together: stores, ramps and budgets. A kind lists them, and
 * horizon/ makes rows of them. A step on its own knows only the stores' two columns. */
#ifndef DIPOL_PROGRAM_LINKS_H
#define DIPOL_PROGRAM_LINKS_H

#include "program/capacities.h"

/* A number that is the same in every step, unless a parameter gives it. */
typedef struct step_value {
    double value;
    int32_t parameter; /* a position in the scenario, or -1 */
} step_value;

static inline double value_in_step(step_value of, const void *scenario, dipol_type type)
{
    return of.parameter < 0 ? of.value : scenario_value(scenario, type, (size_t)of.parameter);
}

/* The listed columns that add up to an entry of DIPOL_PRIMAL. There may be none. */
typedef struct output_columns {
    int32_t entry, first, count;
} output_columns;

typedef enum store_attribute {
    STORE_INFLOW,    /* MW; what is positive may be spilled */
    STORE_ENERGY,    /* MWh: the most level after the step, */
    STORE_MIN_LEVEL, /* and the least */
    STORE_LOSS,      /* a share of the level per hour, from 0 to 1 */
    STORE_CHARGE_EFFICIENCY,
    STORE_DISCHARGE_EFFICIENCY,
    STORE_SPILL_COST, /* $/MWh */
    STORE_LEVEL_COST, /* $ per MWh and hour */
    STORE_ATTRIBUTES
} store_attribute;

/* With h the step's length,
 *
 *     level = (1 - loss)^h * the level before
 *             + h (charge_efficiency * charge - discharge / discharge_efficiency + inflow -
 * spilled)
 */
typedef struct store_link {
    /* Two columns: the discharge in [0, power], then minus the charge in [-charge_power, 0]. */
    output_columns output;
    step_value attribute[STORE_ATTRIBUTES];
    double initial;  /* NaN for a cyclic store */
    double final;    /* the least level after the last step, or minus infinity */
    buildable built; /* its energy follows this, and as a copy its least level */
} store_link;

/* -h down <= output - the output before <= h up, if the unit runs in both steps. */
typedef struct ramp_link {
    output_columns output;
    step_value up, down; /* MW per hour; infinite for no limit */
    buildable built;     /* both follow this */
} ramp_link;

typedef struct budget_term {
    output_columns output;
    /* Unless -1, the term is what this store's level falls by over the horizon, not an output. */
    int32_t store;
    double weight;
} budget_term;

/* least <= the sum over a pass of hours * weight * output <= most */
typedef struct budget_link {
    const char *name;
    const budget_term *terms; /* no two are of the same thing */
    size_t term_count;
    step_value hours; /* NOT_GIVEN for the step's weight */
    double least, most;
} budget_link;

#define WHOLE_PASS SIZE_MAX

/* All zeros is a problem whose steps are independent. */
typedef struct step_links {
    size_t horizon;    /* steps that are optimised together, or WHOLE_PASS */
    size_t look_ahead; /* further steps of a rolling horizon */
    bool rolls;
    const store_link *stores;
    const ramp_link *ramps;
    const budget_link *budgets;
    size_t store_count, ramp_count, budget_count;
    /* Whether the unit of that entry of DIPOL_PRIMAL is in service in the scenario. */
    bool (*runs)(const dipol_problem *problem, size_t entry, const void *scenario, dipol_type type);
    size_t family; /* the place of link_limits among the problem's row families */
} step_links;

/* The links' limits, as findings name them. They are no rows of any step. */
typedef enum link_limit {
    LIMIT_FULL,
    LIMIT_EMPTY,
    LIMIT_FINAL,
    LIMIT_INITIAL, /* only a proof of infeasibility names it */
    LIMIT_RAMP_UP,
    LIMIT_RAMP_DOWN,
    LIMIT_BUDGET_MOST,
    LIMIT_BUDGET_LEAST,
    LINK_LIMITS
} link_limit;

extern const row_family link_limits;

/* `link` counts among the stores, the ramps or the budgets. */
static inline row_id link_limit_id(const step_links *links, link_limit limit, size_t link)
{
    return make_id(links->family, LINK_LIMITS * link + limit);
}

#endif

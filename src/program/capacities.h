/* What may be built, and how the program's limits grow with it. A *plan* is the MW built of each
 * candidate. Those are parameters, so a scenario's program already has its plan's limits. Each
 * limit is affine in at most one candidate, and no cost or entry depends on any. */
#ifndef DIPOL_PROGRAM_CAPACITIES_H
#define DIPOL_PROGRAM_CAPACITIES_H

#include "program/families.h"
#include "program/parameter_map.h"

#define HOURS_A_YEAR 8760

typedef struct candidate {
    const char *name;   /* "KIND:TARGET" */
    double cost;        /* $ per MW and year, at least 0 */
    double least, most; /* MW; the second may be infinite */
    int32_t parameter;  /* its position in a scenario */
    bool is_idle;       /* its element is in service in no scenario */
} candidate;

typedef struct plan_term {
    int32_t candidate;
    double weight;
} plan_term;

/* least <= the sum of weight * built <= most */
typedef struct plan_row {
    const char *name;
    const plan_term *terms; /* no two are of the same candidate */
    size_t term_count;
    double least, most;
} plan_row;

/* What two limits rise by for each MW built. An infinite limit has a growth of 0. */
typedef struct growth {
    int32_t candidate; /* or -1 */
    double lower, upper;
} growth;

#define NO_GROWTH ((growth){-1, 0, 0})

/* An element's part in a plan. A limit in proportion is (existing + per_mw * built) times the one
 * that is given. */
typedef struct buildable {
    int32_t candidate, parameter; /* or -1 */
    double existing, per_mw;
    bool is_copy; /* all its limits are in proportion, and not only its capacity */
} buildable;

#define NOT_BUILDABLE ((buildable){-1, -1, 1, 0, false})

static inline double in_proportion(const buildable *of, double limit, const void *scenario,
                                   dipol_type type)
{
    if (of->candidate < 0 || isinf(limit))
        return limit;
    const double built = scenario_value(scenario, type, (size_t)of->parameter);
    return of->existing * limit + of->per_mw * limit * built;
}

static inline double growth_in_proportion(const buildable *of, double limit)
{
    return isinf(limit) ? 0 : of->per_mw * limit;
}

/* All zeros is a problem in which nothing is built. horizon/link_terms.h has the growth of a
 * store's levels and of a ramp. */
typedef struct capacities {
    const candidate *candidates;
    const plan_row *rows;
    const int32_t *columns; /* the listed ones that may grow, ascending */
    size_t count, row_count, column_count;
    const buildable *flows; /* [DIPOL_FLOWS], if there are candidates */

    /* These two do not depend on the scenario's plan. The first takes any listed column. */
    growth (*of_column)(const dipol_problem *problem, size_t column, const void *scenario,
                        dipol_type type);
    /* A side of a row grows only until it meets its ceiling, which is where an angle limit takes
     * over from a rating. *ceiling receives those, which may be infinite, on the sides' own scale.
     */
    growth (*of_row)(const dipol_problem *problem, const written_row *row, const void *scenario,
                     dipol_type type, row_sides *ceiling);
} capacities;

#endif

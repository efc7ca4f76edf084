/* The kinds of column that a table of scenarios may have. */
#ifndef DIPOL_FORMATS_COLUMN_KINDS_H
#define DIPOL_FORMATS_COLUMN_KINDS_H

#include "formats/grids/names.h"

#include <math.h>

/* These codes are in model files, so they never change. Up to PARAMETER_COEF they are also the
 * places of the option "vary". */
typedef enum parameter_kind {
    PARAMETER_PMAX = 0,
    PARAMETER_PMIN = 1,
    PARAMETER_COST = 2,
    PARAMETER_RHS = 3,
    PARAMETER_LOWER = 4,
    PARAMETER_UPPER = 5,
    PARAMETER_COEF = 6,
    PARAMETER_LOAD = 7,
    PARAMETER_AREA = 8,
    PARAMETER_ZONE = 9,
    PARAMETER_RATE = 10,
    PARAMETER_COST_SCALE = 11,
    PARAMETER_GEN_STATUS = 12,
    PARAMETER_BRANCH_STATUS = 13,
    PARAMETER_DCLINE_PMAX = 14,
    PARAMETER_DCLINE_PMIN = 15,
    PARAMETER_ADD = 16,
    PARAMETER_DCLINE_EFFICIENCY = 17,
    PARAMETER_INFLOW = 18,
    PARAMETER_STORE_POWER = 19,
    PARAMETER_STORE_CHARGE_POWER = 20,
    PARAMETER_STORE_COST = 21,
    PARAMETER_STORE_ENERGY = 22,
    PARAMETER_STORE_MIN_LEVEL = 23,
    PARAMETER_STORE_LOSS = 24,
    PARAMETER_STORE_CHARGE_EFFICIENCY = 25,
    PARAMETER_STORE_DISCHARGE_EFFICIENCY = 26,
    PARAMETER_STORE_SPILL_COST = 27,
    PARAMETER_STORE_LEVEL_COST = 28,
    PARAMETER_RAMP_UP = 29,
    PARAMETER_RAMP_DOWN = 30,
    PARAMETER_BUDGET_HOURS = 31,
    PARAMETER_RESERVE = 32,
    PARAMETER_BUILT = 33,
    PARAMETER_STORE_STATUS = 34,
    PARAMETER_LINK_COST, /* no file holds it, so it stays last; see problem_add_link_costs */
    PARAMETER_KINDS
} parameter_kind;

/* See program/parameter_map.h. */
typedef enum parameter_role {
    MOVES_ROWS,
    SETS_COLUMNS,
    SETS_SIDES,
    SETS_MATRIX,
    SETS_ENTRIES,
    SETS_LINKS
} parameter_role;

/* Samples vary the first alone. Only the last holds an infinity. */
typedef enum parameter_domain {
    ANY_NUMBER,
    NOT_NEGATIVE,
    ZERO_OR_ONE,
    ANY_UNSAMPLED,
    SHARE,
    POSITIVE_SHARE,
    REQUIREMENT, /* not negative, and every table must give it */
    LIMIT_OR_NONE
} parameter_domain;

static inline bool is_in_domain(double value, parameter_domain domain)
{
    switch (domain) {
    case NOT_NEGATIVE:
    case REQUIREMENT:
        return value >= 0 && value < INFINITY;
    case ZERO_OR_ONE:
        return value == 0 || value == 1;
    case SHARE:
        return value >= 0 && value <= 1;
    case POSITIVE_SHARE:
        return value > 0 && value <= 1;
    case LIMIT_OR_NONE:
        return value >= 0;
    default:
        return value > -INFINITY && value < INFINITY;
    }
}

/* The nominal value may be an infinite limit, or stand for a column that was not given. */
static inline bool is_allowed(double value, double nominal, parameter_domain domain)
{
    return is_in_domain(value, domain) || (value == nominal && domain != REQUIREMENT);
}

/* Fails with the cause, but no place. */
dipol_status check_domain(double value, parameter_domain domain, dipol_error *error);

typedef struct parameter_traits {
    const char *word; /* before the colon in a column's name, or NULL if there is none */
    parameter_role role;
    parameter_domain domain;
    element_kind element; /* what a grid's column is of; ELEMENT_KINDS if only an LP has it */
    bool is_load;         /* it follows the sampled level of the load */
    int32_t opposite;     /* for a limit, the kind of the other one; else -1 */
} parameter_traits;

extern const parameter_traits traits_of[PARAMETER_KINDS];

/* Of a unit, a store or a branch. */
static inline int32_t status_kind_of(element_kind element)
{
    return element == ELEMENT_UNIT    ? PARAMETER_GEN_STATUS
           : element == ELEMENT_STORE ? PARAMETER_STORE_STATUS
                                      : PARAMETER_BRANCH_STATUS;
}

/* The kind with that word of `length` bytes, in any letter case; or PARAMETER_KINDS. */
int32_t kind_with_word(const char *word, size_t length);
/* Splits "KIND:rest". Returns the rest, or NULL. */
const char *parameter_split(const char *name, int32_t *kind);

typedef struct kind_words {
    char text[512];
} kind_words;

/* For messages: the words of a grid's kinds, with commas between. */
kind_words grid_kind_words(void);

#endif

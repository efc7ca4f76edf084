/* What a grid has beside its case: stores, ramps, budgets, constraints, reserves, a horizon and
 * candidates. Each is a table of numbers, which a model file holds as it is. So the order of their
 * columns never changes. An "entry" is one of DIPOL_PRIMAL, and a missing limit is infinite. */
#ifndef DIPOL_GRID_SIDE_TABLES_H
#define DIPOL_GRID_SIDE_TABLES_H

#include "program/problem.h"

/* A table refers only to those before it. */
typedef enum side_table {
    STORES,
    RAMPS,
    BUDGETS,
    BUDGET_TERMS,
    CONSTRAINTS,
    CONSTRAINT_TERMS,
    PRODUCTS,
    OFFERS,
    SHORTFALL_COST, /* one number, or none if requirements must be met */
    HORIZON,        /* one row, or none for independent steps */
    CANDIDATES,
    PLAN_LIMITS,
    PLAN_LIMIT_TERMS, /* their "entry" is a candidate */
    OBJECTIVE,        /* one number, MINIMISE_SHED; or none if it is the cost */
    SIDE_TABLES
} side_table;

enum {
    STORAGE_BUS, /* a row of the case, from 0 */
    /* These ten are in the order of their kinds of parameter. */
    STORAGE_POWER,
    STORAGE_CHARGE_POWER,
    STORAGE_COST,
    STORAGE_ENERGY,
    STORAGE_MIN_LEVEL,
    STORAGE_LOSS,
    STORAGE_CHARGE_EFFICIENCY,
    STORAGE_DISCHARGE_EFFICIENCY,
    STORAGE_SPILL_COST,
    STORAGE_LEVEL_COST,
    STORAGE_INITIAL, /* as in store_link */
    STORAGE_FINAL,
    STORAGE_COLUMNS
};

static inline size_t storage_column_of(int32_t kind)
{
    return STORAGE_POWER + (size_t)(kind - PARAMETER_STORE_POWER);
}

enum { RAMP_ENTRY, RAMP_UP, RAMP_DOWN, RAMP_COLUMNS };
/* A budget or a constraint limits a sum. Its terms ascend by their first three columns. */
enum { SUM_MIN, SUM_MAX, SUM_COLUMNS };
enum { TERM_SUM, TERM_ENTRY, TERM_IS_LEVEL, TERM_WEIGHT, TERM_COLUMNS };
enum { PRODUCT_DIRECTION, PRODUCT_COLUMNS };
enum { UPWARD, DOWNWARD, DIRECTIONS };
/* What a generator may hold of a product. Offers ascend by their first two columns. */
enum { OFFER_UNIT, OFFER_PRODUCT, OFFER_MAX, OFFER_COST, OFFER_COLUMNS };
/* The look-ahead is -1 unless the horizons roll. */
enum { HORIZON_STEPS, HORIZON_LOOK_AHEAD, HORIZON_COLUMNS };

typedef enum candidate_kind {
    BUILD_UNIT,
    BUILD_BRANCH,
    BUILD_STORE, /* its power, and its energy too unless that is a candidate of its own */
    BUILD_DCLINE,
    BUILD_ENERGY,
    CANDIDATE_KINDS
} candidate_kind;

enum {
    CANDIDATE_KIND,
    CANDIDATE_INDEX, /* among the elements of that kind */
    CANDIDATE_COST,
    CANDIDATE_MIN,
    CANDIDATE_MAX,
    CANDIDATE_EXISTING,
    CANDIDATE_SIZE, /* NaN unless copies of the element are built */
    CANDIDATE_COLUMNS
};

typedef struct side_tables {
    dipol_matrix of[SIDE_TABLES];
    int32_t *ramp_of;      /* [entries]: its row of the ramps from 1, or 0; NULL without ramps */
    int32_t *candidate_of; /* likewise, for all that could be a candidate */
    /* For messages, where each product first stands; NULL in a model. */
    const char *reserves_path;
    const uint64_t *product_lines;
} side_tables;

typedef struct grid_spec grid_spec;

typedef struct side_shape {
    const char *key; /* in a model file */
    size_t columns;
    /* Sets *column to that of the fault, where it lies in one. */
    dipol_status (*check_row)(grid_spec *spec, const double *row, size_t index, size_t *column,
                              dipol_error *error);
    const char *fact;      /* for the number of its rows, or NULL */
    const char *names_key; /* NULL unless its rows are elements, */
    element_kind element;  /* of this kind */
} side_shape;

extern const side_shape side_shapes[SIDE_TABLES];

static inline bool is_index(double value, size_t count)
{
    return value >= 0 && value < (double)count && value == floor(value);
}

/* A column past the table's last is the name. */
typedef struct side_fault {
    size_t row, column;
} side_fault;

/* Checks a table, whether from a user's file or a model's, and copies it into the spec. The message
 * has no place. */
dipol_status set_side_table(dipol_problem *problem, side_table table, const double *values,
                            const char *const *names, size_t rows, side_fault *fault,
                            dipol_error *error);
/* Fails with that status if the tables and the horizon do not go together. */
dipol_status check_horizon(const grid_spec *spec, dipol_status failure, dipol_error *error);

/* side_files.c and side_reader.c */
dipol_status read_side_files(dipol_problem *problem, const dipol_options *options,
                             dipol_error *error);
/* A generator, a DC line or a store. The message is what follows the text. */
dipol_status find_output(const grid_spec *spec, const char *text, element_match *match,
                         dipol_error *error);

/* side_candidates.c */
typedef struct candidate_traits {
    const char *word;
    element_kind element;
    const char *measure; /* of its size, for messages */
} candidate_traits;

extern const candidate_traits candidate_kinds[CANDIDATE_KINDS];

size_t possible_candidates(const grid_spec *spec);
/* The element's row of the candidates, or -1. */
int32_t candidate_of(const grid_spec *spec, candidate_kind kind, size_t index);
/* The MW that the element of that row stands for. */
double candidate_size(const grid_spec *spec, const double *row);
dipol_status check_candidate(grid_spec *spec, const double *row, size_t index, size_t *column,
                             dipol_error *error);

/* These order rows of terms and of offers, for qsort. */
int compare_terms(const void *left, const void *right);
int compare_offers(const void *left, const void *right);

#endif

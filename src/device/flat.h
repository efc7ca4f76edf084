/* A problem and a model as flat arrays on a device. The host builds them once, and never reads
 * through their pointers. This header is also read as CUDA C++.
 *
 * On a device the scenarios of a batch follow each other: an array [batch][width] has a row for
 * each. */
#ifndef DIPOL_DEVICE_FLAT_H
#define DIPOL_DEVICE_FLAT_H

#include "program/parameter_map.h"

/* ---- Linear maps through a sparse factor ---- */

/* The sums of a solve_plan. Those of one level do not read each other's nodes. */
typedef struct flat_solve {
    int levels;
    const int32_t *level_start; /* [levels + 1], among the sums */
    const int32_t *target;      /* [sums]: the node that each sets */
    sparse sums;                /* over the nodes */
} flat_solve;

/* From a scenario's inputs to its outputs: feed the nodes, solve, and read them. */
typedef struct node_map {
    int inputs, outputs;
    sparse feed; /* [nodes], over the inputs and then the constant 1 */
    flat_solve solve;
    const difference *reads; /* [outputs] */
} node_map;

/* ---- The program of a scenario; see verify/tile.h ---- */

/* How a parameter is sampled: nominal times a factor within 1 +- share. */
typedef struct flat_draw {
    int32_t place; /* of its factor among the scenario's random numbers, or -1 if it has none */
    int32_t is_load;
    double share;
} flat_draw;

/* The limit that a drawn one may not pass. */
typedef struct flat_opposite {
    int32_t sign;      /* 1 to stay above it, -1 to stay below, 0 for none */
    int32_t parameter; /* or -1 for `value` */
    double value;
} flat_opposite;

/* A kept row. Its weight in the margin is
 *
 *     fixed_weight + rounding |shift| + extent_weight sum_j X_j + size_weight S */
typedef struct flat_row {
    double lower, upper;
    double fixed_weight, extent_weight, size_weight;
} flat_row;

/* A side that follows a rating:  sign * min(factor * rate - sign * offset, sign * cap) - moved. */
typedef struct flat_rating {
    int32_t sign;      /* 1 for an upper side, -1 for a lower one, 0 if the row has none */
    int32_t parameter; /* that gives the rate, or -1 */
    double rate, factor, offset, cap, moved;
} flat_rating;

/* sign * (the row times x) <= sign * (side + the shift at `place`) */
typedef struct flat_derivation {
    int32_t row, place;
    double sign, side;
} flat_derivation;

typedef struct flat_program {
    int parameters, columns, rows;
    double sense, rounding;

    const uint8_t *role, *domain; /* [parameters] */
    const double *nominal;
    const flat_draw *draws;
    const flat_opposite *opposites; /* or NULL */
    double size_gain, fixed_size;

    /* A record, as row_set lays it out. A field that does not vary has the place -1. */
    int record_size, direct, direct_count, field_at[FIELDS];
    const int32_t *direct_parameter; /* [direct_count] */
    const int32_t *direct_place;     /* [parameters]: the other way round */

    const double *field[FIELDS]; /* [columns], as written; the curvature may be NULL */
    sparse rules_of;             /* [columns]: its rules, in their order */
    sparse standby_of;           /* [columns]: the standby_rule that may switch it off */
    const column_rule *rules;
    const standby_rule *standby;
    int standby_count, has_releases, constant_count;
    const constant_rule *constants;
    double offset;

    int derivation_count;
    const flat_derivation *derivations;
    sparse matrix; /* the problem's own rows */
    const uint8_t *open;
    const uint8_t *boxed; /* [columns]: the sides that `box` closes; or NULL */
    double box, shift_error;
    int has_relief, rows_cross;

    const flat_row *row;         /* [rows] */
    const double *fixed_shift;   /* [rows]: what a dense product leaves out; or NULL */
    const uint8_t *holds_always; /* [rows] */
    const flat_rating *ratings;  /* [rows], or NULL */
    double no_rating;            /* a rate from here on is no limit */
    sparse by_row;               /* the kept rows if they are sparse; else `start` is NULL */
    sparse slack_rows;           /* [slacks]: the soft rows that each relieves, with its sign */
    const double *slack_cost;

    sparse listed;       /* [the listed rows]: the kept rows whose y each has in DIPOL_DUALS */
    sparse product_rows; /* by product of reserve: the rows whose prices add up to its own */
    int primal_count;
    const int32_t *first_column; /* [primal_count + 1] */
} flat_program;

/* ---- A grid ---- */

/* Its demand is fixed + share * the parameter + the added one, and it withdraws that and `transit`.
 */
typedef struct flat_bus {
    int32_t parameter, added; /* or -1 */
    double fixed, share, transit;
} flat_bus;

/* A unit whose positive Pmin may be spilled. */
typedef struct flat_forced {
    int32_t pmin_parameter, status_parameter; /* or -1 */
    int32_t standby_parameter;                /* the `limit` of its standby_rule, or -1 */
    double pmin;
} flat_forced;

/* A column that sheds or spills. */
typedef struct flat_relief {
    int32_t bus;
    int32_t sign; /* of its injection: 1 to shed, -1 to spill */
} flat_relief;

/* A kept row's entries at all buses lie in [least, most], and bus prices from a solve with its y
 * are within |y| times `error`. */
typedef struct flat_price_range {
    double least, most, largest, error;
} flat_price_range;

typedef struct flat_branch {
    int32_t from, to;
    double susceptance, offset, lower, upper;
} flat_branch;

typedef struct flat_grid {
    int buses, branches, reliefs; /* all 0 for an LP */
    const flat_bus *bus;
    const int32_t *first_forced; /* [buses + 1] */
    const flat_forced *forced;
    const flat_relief *relief;
    double shed_cost, spill_cost;   /* infinite where there is no such column */
    const flat_price_range *ranges; /* [kept rows] */

    /* For the certificate. */
    const flat_branch *branch;
    sparse injections; /* [buses], over the listed columns and then the reliefs */
    sparse links;      /* [buses]: the susceptance to the far end of each branch */
    double tolerance, bus_rounding;
} flat_grid;

/* What each parameter reaches. All are [parameters]. */
typedef struct flat_dependents {
    sparse columns; /* whose rules read it */
    sparse
        constants;  /* that it scales, with the place of the status among the direct ones, or -1 */
    sparse standby; /* the same for a standby_rule, with the position of its limit */
    sparse loads;   /* buses, with its share in their demand */
    sparse spills;  /* the bus of the unit whose Pmin it is */
    sparse ratings; /* kept rows */
    sparse sides;   /* an LP's listed rows */
    double rounding_in_limits;
} flat_dependents;

/* ---- The pool and its pivots ---- */

typedef struct flat_pool {
    int count;
    const double *y;       /* [count][kept rows] */
    const float *y32;      /* the same */
    const float *constant; /* [count]: L(y) at a shift of 0 */
} flat_pool;

/* A vertex's basis. The kernel factor_vertices drops what is dependent, and writes the inverse. */
typedef struct flat_vertex {
    int32_t rows, columns; /* afterwards both are its size */
    int32_t *active, *basic;
    double *inverse; /* [size][size] */
} flat_vertex;

/* The matrix that pivots work on. Its rows are the kept ones, scaled, but for those with a single
 * entry, which are limits on their columns. Its columns are the listed ones, the slacks of soft
 * rows, and then the reliefs, which only join where they are called for. */
typedef struct flat_simplex {
    int rows, first_relief, columns;
    int most;                         /* rows of a basis */
    const double *by_row, *by_column; /* [rows][columns] and [columns][rows] */
    const int32_t *kept_row;          /* [rows] */
    const double *scale;              /* [rows] */
    sparse singletons;                /* [listed columns]: the kept rows that limit each */
    double usual_cost;
    flat_vertex *vertices; /* one for each of the pool's, or a single empty one */
} flat_simplex;

/* ---- Predictions; see proxy/predictor.h ---- */

typedef struct flat_predictor {
    int columns, rows, record_size, field_at[FIELDS];
    const float *field[FIELDS];
    const float *least, *most, *centre; /* [rows] */
    const float *row_lower, *row_upper; /* [rows]: the model's `slacks` */
    /* The overloads. `slack_of` is NULL if there are none. */
    const int32_t *slack_of;
    sparse slack_rows;
    const float *slack_cost, *slack_upper;
} flat_predictor;

#endif

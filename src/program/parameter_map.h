/* How the columns of a scenario reach the program.
 *
 *     loads, totals, right-hand sides   move rows:   shift = a linear map of them
 *     costs, limits, statuses of units  set columns: by a list of rules
 *     ratings, statuses of branches     change rows: their families read the scenario themselves
 *     efficiencies of DC lines          set entries of rows, and columns too
 *     inflows, ramps and the like       reach no step's program: see links.h */
#ifndef DIPOL_PROGRAM_PARAMETER_MAP_H
#define DIPOL_PROGRAM_PARAMETER_MAP_H

#include "formats/tables/column_kinds.h"
#include "program/solve_plan.h"

#include <math.h>

typedef struct parameter {
    int32_t kind;   /* a parameter_kind */
    int32_t index;  /* a row or column of the user's file, from 0; or an area's or zone's number */
    int32_t column; /* for a coefficient, else 0 */
} parameter;

static inline bool is_load_total(int32_t kind)
{
    return kind == PARAMETER_AREA || kind == PARAMETER_ZONE;
}

static inline bool is_differentiable(parameter which)
{
    return traits_of[which.kind].domain != ZERO_OR_ONE;
}

/* Neighbours in a scenario that have one role and one domain. */
typedef struct parameter_run {
    size_t first, count;
    parameter_role role;
    parameter_domain domain;
} parameter_run;

/* What a column has. The two limits' codes also serve as bits. */
enum { FIELD_COST = 0, FIELD_LOWER = 1, FIELD_UPPER = 2, FIELD_CURVATURE = 3, FIELDS };

typedef enum rule_action {
    RULE_SET,          /* field = factor * min(max(the parameter, least), most) - offset */
    RULE_RESTORE,      /* field = its value in the problem as written */
    RULE_SCALE,        /* field *= the parameter, where 0 times infinity is 0 */
    RULE_SET_NEGATIVE, /* as RULE_SET where the parameter is negative; else the field stays */
    RULE_ADD,          /* field += the parameter */
} rule_action;

typedef struct column_rule {
    rule_action action;
    int32_t field, column;
    int32_t direct; /* the parameter's place among the direct ones */
    double least, most, factor, offset;
} column_rule;

/* What RULE_SET makes of a parameter. */
static inline double value_by_rule(column_rule rule, double parameter)
{
    const double raised = MAX(parameter, rule.least);
    return rule.factor * MIN(raised, rule.most) - rule.offset;
}

/* A constant of the objective: value times one or two direct parameters. */
typedef struct constant_rule {
    double value;
    int32_t direct[2]; /* -1 for none */
} constant_rule;

/* The nominal value of a parameter that changes the program by being given at all. Readers fill a
 * scenario with nominal values, so this tells that its table had no such column. */
#define NOT_GIVEN (-INFINITY)

/* Columns that are off in the problem as written, and that a scenario switches on by giving their
 * upper limit. A status decides instead, where that is given. */
typedef struct standby_rule {
    int32_t limit, status, scale; /* positions in the scenario; the last two may be -1 */
    double limit_as_written;      /* holds where the status alone is given */
    size_t first_column, columns;
    double constant; /* their part of the objective's constant, before the scale */
} standby_rule;

/* A column whose limits widen to include `rest` in a scenario whose own matrix releases it. */
typedef struct release_rule {
    size_t column;
    double rest;
} release_rule;

typedef struct parameter_map {
    parameter_run *runs;
    size_t run_count;
    const float *ones32; /* [the longest run of statuses], to compare scenarios with */
    const double *ones64;

    /* The direct parameters are those that set columns or coefficients. */
    int32_t *direct; /* [parameters]: the place among them, or -1 */
    size_t direct_count;
    bool sets_sides, sets_matrix; /* some parameter has that role, or for the second sets entries */

    /* Filled by the kind. A scenario is copied into nodes, the solve plan runs, and each base shift
     * reads the difference of two nodes. A row's shift is a weighted sum of base shifts. */
    size_t node_count;
    int32_t *node; /* [parameters]: NODE_SCRATCH for those that set sides or the matrix */
    size_t summed; /* this many leading parameters also add up to NODE_SUM */
    solve_plan plan;
    difference *base_shifts;
    column_rule *rules; /* applied in order */
    size_t rule_count;
    constant_rule *constants;
    size_t constant_count;
    standby_rule *standby; /* these matter only to a scenario that holds NOT_GIVEN */
    size_t standby_count;
    release_rule *releases; /* and these to one with a matrix of its own */
    size_t release_count, release_scratch;
    /* The size of a scenario, S = size_gain * sum |parameters that move rows| + fixed_size, is at
     * least the sum of the magnitudes of all that enters the solve plan. */
    double size_gain, fixed_size;

    bool varies[FIELDS];
} parameter_map;

/* Fills the part of the map that comes before the kind's. Failure shows in `memory`. */
void map_begin(const parameter *parameters, size_t count, arena *memory, parameter_map *map);

/* Copies GROUP scenarios into nodes. size [GROUP] receives S, which is not finite if a parameter
 * that moves rows is not. Returns whether all that it copied is finite. */
bool map_scatter(const parameter_map *map, const kernel_table *kernels, const scenario_group *group,
                 double *nodes, double *size);
/* The same for the parameters that move rows alone. */
void map_scatter_loads(const parameter_map *map, const kernel_table *kernels,
                       const scenario_group *group, double *nodes, double *size);

static inline double scenario_value(const void *row, dipol_type type, size_t position)
{
    return type == DIPOL_FLOAT32 ? ((const float *)row)[position] : ((const double *)row)[position];
}

static inline size_t scenario_bytes(dipol_type type, size_t width)
{
    return width * (type == DIPOL_FLOAT32 ? sizeof(float) : sizeof(double));
}

/* The first position in [from, the end of the run of statuses) whose value is not 1, or that end.
 */
size_t map_next_not_one(const parameter_map *map, const parameter_run *run, const void *row,
                        dipol_type type, size_t from);

#endif

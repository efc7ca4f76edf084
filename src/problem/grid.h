/* DC optimal power flow as a kind of problem.
 *
 * The rows are a balance for each island, then one for each branch row of the file. A branch's
 * activity is its susceptance times the angle across it. A column is a generator, or one segment of
 * a generator's cost. */
#ifndef DIPOL_PROBLEM_GRID_H
#define DIPOL_PROBLEM_GRID_H

#include "formats/matpower.h"
#include "problem/problem.h"

/* MATPOWER's columns, from 0, and how many of each table we keep. */
enum { BUS_NUMBER, BUS_TYPE, BUS_PD, BUS_QD, BUS_GS, BUS_KEPT };
enum { GEN_BUS, GEN_STATUS = 7, GEN_PMAX, GEN_PMIN, GEN_KEPT };
enum { BRANCH_FROM, BRANCH_TO, BRANCH_R, BRANCH_X, BRANCH_RATE = 5, BRANCH_TAP = 8 };
enum { BRANCH_SHIFT = 9, BRANCH_STATUS, BRANCH_ANGLE_MIN, BRANCH_ANGLE_MAX, BRANCH_KEPT };
enum { COST_MODEL, COST_COUNT = 3, COST_FIRST };
enum { BUS_REFERENCE = 3, BUS_ISOLATED };

typedef struct grid_bus {
    int32_t island;     /* -1 if it is isolated */
    bool reference;     /* its island's angles are measured from here */
    int32_t node;       /* holds what the bus withdraws, before a solve */
    int32_t angle_node; /* holds its angle, after one */
    double fixed_load;  /* MW drawn by its shunt and by phase shifters */
} grid_bus;

typedef struct grid_branch {
    int32_t from, to;
    double susceptance; /* MW per radian; 0 if it carries nothing */
} grid_branch;

typedef struct grid_unit {
    int32_t bus; /* -1 if it is out of service */
    int32_t first_column, columns;
    bool piecewise, constant_cost;
} grid_unit;

typedef struct numbered_bus {
    double number;
    int32_t bus;
} numbered_bus;

typedef struct grid {
    int dc_model;
    dipol_case tables;
    size_t bus_count, branch_count, unit_count, island_count;
    grid_bus *buses;
    grid_branch *branches;
    grid_unit *units;
    numbered_bus *by_number;
    double *segment_start; /* [columns]: the output at which a segment begins */

    /* The nodes are: the shared ones, minus each island's withdrawals, the reference buses, and
     * then the other buses in the order of elimination. */
    size_t first_unknown, node_count;
    double inverse_norm;           /* at least the largest row sum of |inverse| */
    double degree, columns_at_bus; /* the most branches, and the most columns, at one bus */
    sparse neighbours;             /* by bus: each branch's far angle node and susceptance */
    double *residual_weights;      /* [unknowns]: a solve's residuals add up to at most these times
                                      |angles| */
    window *windows; /* the limited rows, in an order that keeps their nodes in the cache */
    int32_t *window_rows;
    size_t window_count;
    factored_matrix matrix;
    tap *branch_ends; /* [branches]: the nodes of both ends, with a gain of 1 */
    per_unit_layout per_unit;
} grid;

/* A case being turned into a problem. */
typedef struct grid_source {
    const case_file *file;
    const char *path;
} grid_source;

extern const problem_kind grid_kind;

static inline double cell(const dipol_matrix *table, size_t row, size_t column)
{
    return table->values[row * table->columns + column];
}

static inline int32_t balance_node(int32_t island)
{
    return FIRST_FREE_NODE + island;
}

/* Checks and copies the tables, and factors the network. `path` and `options` may be NULL. */
dipol_status grid_build(dipol_problem *problem, const case_file *file, const char *path,
                        int dc_model, const dipol_options *options, dipol_error *error);
/* The bus with that number, or -1. */
int32_t grid_find_bus(const grid *net, double number);
/* Puts "file, line N: what ROW" before the message, and yields DIPOL_ERROR_INPUT. */
dipol_status grid_blame(const grid_source *source, const int *lines, const char *what, size_t row,
                        dipol_error *error);

/* grid_costs.c: makes the columns. */
dipol_status grid_make_columns(dipol_problem *problem, const grid_source *source,
                               dipol_error *error);
/* The rule by which a generator's limit sets that of one of its columns. */
binding grid_limit_binding(const grid *net, const grid_unit *unit, int32_t column, int field);

/* grid_factor.c: numbers the nodes, and makes the circuit and the bounds on its error. */
dipol_status grid_factor(dipol_problem *problem, dipol_error *error);

/* grid_flows.c: the members of problem_kind that go through the factor. */
void grid_make_taps(dipol_problem *problem);
void grid_activities(const dipol_problem *problem, const scenario_group *group, const double *x,
                     activities *out);
void grid_dense_rows(const dipol_problem *problem, const int32_t *rows, size_t count, double *nodes,
                     double *spare, dense_row *out);
void grid_prices(const dipol_problem *problem, const int32_t *rows, size_t count, const double *y,
                 size_t stride, double *nodes, double *const *out);

#endif

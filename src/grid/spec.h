/* A case and its formulation, checked and copied: all that a grid is built from. */
#ifndef DIPOL_GRID_SPEC_H
#define DIPOL_GRID_SPEC_H

#include "formats/grids/contingencies.h"
#include "formats/grids/matpower.h"
#include "grid/side_tables.h"

/* MATPOWER's columns, from 0, and how many of each table we keep. */
enum { BUS_NUMBER, BUS_TYPE, BUS_PD, BUS_QD, BUS_GS, BUS_NEEDED };
enum { BUS_AREA = 6, BUS_ZONE = 10, BUS_VMAX, BUS_KEPT };
enum { GEN_BUS, GEN_STATUS = 7, GEN_PMAX, GEN_PMIN, GEN_KEPT };
enum { BRANCH_FROM, BRANCH_TO, BRANCH_R, BRANCH_X, BRANCH_RATE = 5, BRANCH_TAP = 8 };
enum { BRANCH_SHIFT = 9, BRANCH_STATUS, BRANCH_ANGLE_MIN, BRANCH_ANGLE_MAX, BRANCH_KEPT };
enum { DCLINE_FROM, DCLINE_TO, DCLINE_STATUS, DCLINE_PMIN = 9, DCLINE_PMAX };
enum { DCLINE_LOSS0 = 15, DCLINE_LOSS1, DCLINE_KEPT };
enum { COST_MODEL, COST_COUNT = 3, COST_FIRST };
enum { COST_PIECEWISE = 1, COST_POLYNOMIAL = 2 };
enum { BUS_REFERENCE = 3, BUS_ISOLATED };

/* The index of the parameter area:all. */
enum { EVERY_AREA = -1 };

/* The most branches that one contingency may take out. */
enum { MOST_BRANCHES_AT_ONCE = 256 };

enum { NO_CONTINGENCIES, ALL_CONTINGENCIES, GIVEN_CONTINGENCIES };

typedef struct grid_formulation {
    double relief_cost[RELIEF_KINDS]; /* $/MWh, or NaN where that relief is off */
    int commitment, dclines, contingencies;
    emergency_rating emergency;
} grid_formulation;

typedef struct grid_spec {
    int dc_model;
    grid_formulation formulation;
    case_file file;   /* without DC lines unless the formulation has them */
    const char *path; /* for messages */
    contingency_list contingencies;
    side_tables side;
    const element_names *names; /* the problem's */
} grid_spec;

static inline double cell(const dipol_matrix *table, size_t row, size_t column)
{
    return table->values[row * table->columns + column];
}

static inline bool is_isolated(const grid_spec *spec, size_t bus)
{
    return cell(&spec->file.tables.bus, bus, BUS_TYPE) == BUS_ISOLATED;
}

/* DIPOL_PRIMAL has the generators, then the DC lines, then the stores. */
static inline size_t first_entry_of(const grid_spec *spec, element_kind kind)
{
    const dipol_case *tables = &spec->file.tables;
    return (kind == ELEMENT_UNIT ? 0 : tables->gen.rows) +
           (kind == ELEMENT_STORE ? tables->dcline.rows : 0);
}

/* Turns an entry of DIPOL_PRIMAL into its index within the kind. */
static inline element_kind kind_of_entry(const grid_spec *spec, size_t *entry)
{
    const element_kind kind = *entry >= first_entry_of(spec, ELEMENT_STORE)    ? ELEMENT_STORE
                              : *entry >= first_entry_of(spec, ELEMENT_DCLINE) ? ELEMENT_DCLINE
                                                                               : ELEMENT_UNIT;
    *entry -= first_entry_of(spec, kind);
    return kind;
}

/* Sets problem->spec. `path` may be NULL. */
dipol_status grid_from_case(dipol_problem *problem, const case_file *file, const char *path,
                            const dipol_options *options, dipol_error *error);
/* The same without what only a fresh case gets: its contingencies, and PGLearn's changes. */
dipol_status grid_copy_case(dipol_problem *problem, const case_file *file, const char *path,
                            int dc_model, const grid_formulation *formulation, dipol_error *error);
/* Lists every branch as a contingency of its own. Failure shows in `memory`. */
void list_every_outage(grid_spec *spec, arena *memory);

/* The bus with that number, or -1. */
static inline int32_t grid_find_bus(const grid_spec *spec, double number)
{
    return element_with_number(spec->names, ELEMENT_BUS, number);
}
/* Puts "file, line N: what ROW" before the message, and yields DIPOL_ERROR_INPUT. */
dipol_status grid_blame(const grid_spec *spec, const int *lines, const char *what, size_t row,
                        dipol_error *error);
/* In degrees, as the DC model reads them; they may be infinite. */
void angle_limits(int dc_model, const double *branch_row, double *least, double *most);

/* basic_case.c: makes of the tables what PGLearn solves. Failure shows in `memory`. */
void make_basic_case(grid_spec *spec, arena *memory);

/* spec_file.c */
dipol_status grid_load(dipol_problem *problem, const tensors *file, dipol_error *error);
void grid_save(const dipol_problem *problem, bool essential, tensors *file);

/* parameters.c. As snprintf. */
int grid_parameter_name(const dipol_problem *problem, parameter which, char *buffer, size_t size);
/* And the members of problem_kind of those names. */
size_t grid_candidates(const dipol_problem *problem, int kind, parameter *out);
dipol_status grid_parse(const dipol_problem *problem, const char *name, parameter *found,
                        dipol_error *error);
double grid_nominal(const dipol_problem *problem, parameter which);
bool grid_covers(const dipol_problem *problem, parameter total, parameter part);

#endif

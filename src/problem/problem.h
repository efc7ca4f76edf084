/* A family of programs, as everything above this folder sees it. A scenario picks one:
 *
 *     minimise offset + c'x + sum q x^2 / 2
 *     subject to  row_lower <= A x - shift <= row_upper,  lower <= x <= upper
 *
 * The shift is linear in the scenario. Entries of c, lower, upper and A may be bound to single
 * parameters. A maximisation is stored with its costs negated. */
#ifndef DIPOL_PROBLEM_PROBLEM_H
#define DIPOL_PROBLEM_PROBLEM_H

#include "base/facts.h"
#include "base/options.h"
#include "formats/per_unit.h"
#include "formats/tensors.h"
#include "problem/circuit.h"

enum { PARAMETER_LOAD = VARY_KINDS };

typedef struct parameter {
    int32_t kind;   /* one of VARY_*, or PARAMETER_LOAD */
    int32_t index;  /* which row or column of the user's file, from 0 */
    int32_t column; /* for a coefficient, else 0 */
} parameter;

enum { FIELD_COST, FIELD_LOWER, FIELD_UPPER, FIELDS };

/* field[column] = factor * min(max(the parameter, least), most) - offset */
typedef struct binding {
    int32_t field, column;
    int32_t raw; /* the parameter's place among the raw ones */
    double least, most, factor, offset;
} binding;

/* A row that limits open columns: sign * (row x) <= sign * its side. */
typedef struct derivation {
    int32_t row, sign;
} derivation;

/* A matrix that is applied through a sparse factor and never formed. */
typedef struct factored_matrix {
    const tap *row_feed;    /* [rows]: feeding y, solving and reading column_read gives A'y */
    const tap *column_read; /* [columns] */
    const tap *column_feed; /* [columns]: feeding x, solving and reading row_read gives A x */
    const tap *row_read;    /* [rows] */
} factored_matrix;

/* A row of a factored matrix, written out. */
typedef struct dense_row {
    double *values; /* [columns], or NULL to ask for the rest alone */
    double largest; /* no entry of the row, nor of its shift's coefficients, is larger */
    double error;   /* nor is any further from its exact value */
} dense_row;

/* What GROUP points x do to every row. */
typedef struct activities {
    /* What is asked. Unless `every_row` is set, only the listed and the outside rows get values.
     * Unless `careful` is, the residual may be bounded in place of measured, which is faster. */
    const int32_t *listed;
    size_t listed_count;
    bool every_row, careful;

    int32_t *outside; /* [rows]: those that some lane may violate */
    size_t outside_count;
    double *values; /* [rows][GROUP]: A x - shift */
    double *sizes;  /* [rows][GROUP]: what tolerances are relative to; NULL where they are not */
    /* For a factored matrix: what its equations are missed by, and that with rounding added. Row i
     * is then within largest_i * error of its exact value, or if it is explicit,
     * within sum_error. */
    double residual[GROUP], error[GROUP], sum_error[GROUP];
    double *nodes, *spare; /* scratch, each [node_count][GROUP] */
} activities;

/* What a kind of problem implements. */
typedef struct problem_kind {
    const char *name;
    const char *total_label; /* for the sum of a scenario's leading parameters */
    const char *row_label;
    bool (*has_ending)(const char *path);
    dipol_status (*read)(dipol_problem *problem, const char *path, const dipol_options *options,
                         dipol_error *error);
    dipol_status (*load)(dipol_problem *problem, const tensors *file, dipol_error *error);
    void (*save)(const dipol_problem *problem, tensors *file);

    /* Lists the parameters of a kind that a problem starts with or that "vary" adds, unless `out`
     * is NULL, and returns their number. */
    size_t (*candidates)(const dipol_problem *problem, int kind, parameter *out);
    dipol_status (*parse)(const dipol_problem *problem, const char *name, parameter *found,
                          dipol_error *error);
    /* The value in the file, or NaN if the problem can have no such parameter. */
    double (*nominal)(const dipol_problem *problem, parameter which);
    /* Fills the part of the problem that is marked "wired by the kind". Failure shows
     * in `wired`. */
    void (*wire)(dipol_problem *problem);

    /* As snprintf. DIPOL_DUALS stands for the rows. */
    int (*entry_name)(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size);
    /* Both optional: a few words on a row, and what describes the problem beyond its size. */
    void (*row_note)(const dipol_problem *problem, size_t row, char *buffer, size_t size);
    void (*facts)(const dipol_problem *problem, fact_list *into);

    /* x [columns][GROUP] */
    void (*activities)(const dipol_problem *problem, const scenario_group *group, const double *x,
                       activities *out);
    /* For a factored matrix, writes out up to GROUP rows. Both scratch arrays are as above. */
    void (*dense_rows)(const dipol_problem *problem, const int32_t *rows, size_t count,
                       double *nodes, double *spare, dense_row *out);
    /* From y [count][stride] on `rows`, writes out[lane] [prices] for each lane that has one. */
    void (*prices)(const dipol_problem *problem, const int32_t *rows, size_t count, const double *y,
                   size_t stride, double *nodes, double *const *out);
} problem_kind;

struct dipol_problem {
    arena memory;
    const problem_kind *kind;
    void *detail; /* the kind's own */
    const kernel_table *kernels;
    const char *name;

    size_t rows, columns;
    double sense; /* 1, or -1 for a maximisation */
    double offset;
    double *field[FIELDS]; /* [columns] each, as in the file */
    double *curvature;     /* [columns], or NULL */
    size_t primal_count, price_count;
    int32_t *owner;      /* [columns], ascending: the entry of DIPOL_PRIMAL that a column adds to */
    size_t first_flow;   /* DIPOL_FLOWS are the rows from here on, */
    double *flow_offset; /* [rows] plus this; or NULL */
    double unit;         /* what 1 per unit is in the columns' own measure */
    double tolerance;    /* on limits: absolute, or relative where activities have sizes */
    double solve_error;  /* a shift is within largest * solve_error * |scenario|_1 of its value */
    double fixed_size;   /* what the problem's own constants add to |scenario|_1 */
    const factored_matrix *factored; /* NULL if `matrix` has every row */
    const per_unit_layout *per_unit; /* or NULL */

    /* How scenarios are sampled, and what closes the columns that stay open (or NaN). */
    double load_range[2], noise, vary[VARY_KINDS], box;

    /* The rest depends on the list of parameters, and lives in `wired`. */
    arena wired;
    size_t parameter_count, summed; /* the first `summed` add up to NODE_SUM */
    parameter *parameters;
    struct keyed_parameter *sorted;
    double *nominal; /* [parameters] */
    int32_t *raw;    /* [parameters]: the place among those that are no shift, or -1 */
    size_t raw_count;
    int32_t *opposite;      /* [parameters]: for a limit, the parameter of the other one, or -1, */
    double *opposite_value; /* and that limit's value in the file */

    /* Wired by the kind. */
    double *row_lower, *row_upper; /* [rows] */
    double *nominal_shift;         /* [matrix.rows] */
    sparse matrix;                 /* the leading rows, or all; sources are raw places */
    size_t node_count;
    int32_t *node;   /* [parameters] */
    circuit circuit; /* after it, */
    tap *shift_taps; /* [rows]: these read the shifts */
    binding *bindings;
    size_t binding_count;

    /* Wired from that. */
    bool varies[FIELDS];
    bool crossed_rows;  /* some row has its lower side above its upper one */
    uint8_t *open;      /* [columns]: 1 if the file has no lower limit, 2 if no upper */
    uint8_t *unbounded; /* [columns]: the same, after deriving limits and before the box */
    size_t unbounded_count;
    derivation *derivations;
    size_t derivation_count;
    uint8_t *derived; /* [columns]: the open sides whose limits come from rows alone */
};

/* ---- Making one ---- */

dipol_status problem_read(const char *path, const dipol_options *options, dipol_problem **problem,
                          dipol_error *error);
dipol_status problem_from_case(const dipol_case *tables, const dipol_options *options,
                               dipol_problem **problem, dipol_error *error);
dipol_status problem_from_lp(const dipol_lp *lp, const dipol_options *options,
                             dipol_problem **problem, dipol_error *error);
void problem_save(const dipol_problem *problem, tensors *file);
dipol_status problem_load(const tensors *file, dipol_problem **problem, dipol_error *error);
dipol_status problem_copy(const dipol_problem *problem, dipol_problem **copy, dipol_error *error);
void problem_free(dipol_problem *problem);

/* A hash of the program and its parameters, and if asked of its name and sampling too. */
dipol_status problem_digest(const dipol_problem *problem, bool with_sampling, uint64_t *digest,
                            dipol_error *error);

/* ---- Parameters ---- */

/* Replaces the list of parameters. On failure the problem is as it was. */
dipol_status problem_set_parameters(dipol_problem *problem, const parameter *parameters,
                                    size_t count, dipol_error *error);
dipol_status problem_add_parameters(dipol_problem *problem, const char *const *names, size_t count,
                                    dipol_error *error);
dipol_status problem_find_parameters(const dipol_problem *problem, const char *const *names,
                                     size_t count, size_t *positions, dipol_error *error);

/* Finds the rows that close open columns. Failure shows in `wired`. */
void problem_plan_limits(dipol_problem *problem);
/* Fails, naming them, if columns stay unbounded and there is no box. */
dipol_status problem_require_limits(const dipol_problem *problem, dipol_error *error);

/* ---- Results ---- */

size_t problem_count(const dipol_problem *problem, dipol_list list);
size_t problem_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                    size_t size);
/* out [DIPOL_PRIMAL] from x [columns][stride]. */
void problem_write_primal(const dipol_problem *problem, const double *x, size_t stride,
                          double *out);
/* out [DIPOL_DUALS] from y [count][stride] on `rows`, and from each column's slope z + q x and
 * limits, all [columns]. */
void problem_write_duals(const dipol_problem *problem, const int32_t *rows, size_t count,
                         const double *y, size_t stride, const double *slope, const double *lower,
                         const double *upper, double *out);

static inline const per_unit_layout *problem_per_unit_layout(const dipol_problem *problem)
{
    return problem->per_unit;
}

/* Whether bounds hold for a boxed problem only. */
static inline bool problem_is_boxed(const dipol_problem *problem)
{
    return problem->unbounded_count > 0 && problem->box > 0;
}

/* Whether only the shifts differ between scenarios. */
static inline bool problem_has_fixed_columns(const dipol_problem *problem)
{
    return problem->raw_count == 0 && problem->derivation_count == 0;
}

/* ---- For the kinds ---- */

/* Allocates the columns' arrays. Failure shows in `memory`. */
void problem_allocate_columns(dipol_problem *problem, size_t columns);
/* Loads GROUP scenarios into nodes and runs `prelude`. size [GROUP] receives |scenario|_1. */
void problem_scatter(const dipol_problem *problem, const scenario_group *group,
                     const step_list *prelude, double *nodes, double *size);
/* Splits "KIND:rest" in any letter case. Returns the rest, or NULL. */
const char *parameter_split(const char *name, int32_t *kind);

#endif

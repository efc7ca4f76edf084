/* A family of programs, as everything above the kinds sees it. A scenario picks one:
 *
 *     minimise offset + c'x + sum q x^2 / 2
 *     subject to  row_lower <= A x - shift <= row_upper,  lower <= x <= upper
 *
 * The parameter map says how. Rows come in families, and so do the columns that are not listed
 * here. A maximisation is stored with its costs negated. */
#ifndef DIPOL_PROGRAM_PROBLEM_H
#define DIPOL_PROGRAM_PROBLEM_H

#include "base/facts.h"
#include "base/options.h"
#include "formats/grids/names.h"
#include "formats/tables/per_unit.h"
#include "formats/tensors/tensors.h"
#include "program/accounts.h"
#include "program/links.h"

/* The listed columns, as the problem is written. */
typedef struct column_table {
    size_t count;
    double *field[FIELDS]; /* [count] each; the curvature is NULL if all costs are linear */
    double offset;         /* less the map's constants */
    int32_t *owner;        /* [count], ascending: the entry of DIPOL_PRIMAL that a column adds to */
    size_t auxiliary;      /* so many at the end add to no entry; their owner is for messages */
} column_table;

/* A matrix that is applied through a sparse factor and never formed, by base shifts. */
typedef struct factored_matrix {
    const difference *row_feed;    /* feeding y, solving and reading column_read gives A'y */
    const difference *column_read; /* [columns] */
    const difference
        *column_feed; /* [columns]: feeding x, solving and reading row_read gives A x */
    const difference *row_read;
} factored_matrix;

/* The rows that have a place in the results. There may be many more. */
typedef struct row_table {
    size_t count;
    double *lower, *upper; /* [count] */
    /* The leading rows, or all. Their ids and their base shifts are their numbers, and an entry's
     * tag is a direct parameter. */
    sparse matrix;
    double *nominal_shift; /* [matrix.rows] */
    bool is_explicit;      /* `matrix` is the whole program */
    bool has_unlisted;     /* some family has rows beyond these */
    bool lacks_duals;      /* and some of those have no place in DIPOL_DUALS */
    row_id *always_kept;   /* unlisted rows that every solve starts with */
    size_t always_kept_count;
    size_t sparse_count; /* of the computed rows that every solve starts with */
    bool crossed;        /* some row has its lower side above its upper one in every scenario */
    const factored_matrix *factored; /* NULL unless the program is these rows in that form */
} row_table;

/* A row that limits open columns: sign * (row x) <= sign * its side. */
typedef struct derivation {
    int32_t row, sign;
} derivation;

/* See verify/derived_limits.h. The marks are sums of FIELD_LOWER and FIELD_UPPER. */
typedef struct limit_plan {
    uint8_t *open;      /* [columns]: the sides on which the file has no limit */
    uint8_t *unbounded; /* [columns]: the same, after deriving limits and before the box */
    uint8_t *derived;   /* [columns]: the open sides whose limits come from rows alone */
    size_t open_count, unbounded_count;
    derivation *derivations;
    size_t derivation_count;
    double box;                /* what closes the columns that stay unbounded, or NaN */
    double crossing_tolerance; /* a column's limits that cross by no more than this are one */
} limit_plan;

typedef struct sampling_plan {
    double load_range[2], noise, vary[VARY_KINDS];
    int32_t *opposite;      /* [parameters]: for a limit, the parameter of the other one, or -1, */
    double *opposite_value; /* and that limit's value in the file, or NaN if it is no limit */
} sampling_plan;

typedef struct result_layout {
    size_t primal_count, price_count;
    size_t first_flow; /* DIPOL_FLOWS are the listed rows from here on */
    double unit;       /* what 1 per unit is in the columns' own measure */
} result_layout;

/* Each of the rows from `first_row` on requires one product or several, and a product's price is
 * the sum of its rows'. Each may fall short by a listed column, from `first_shortfall` on. */
typedef struct reserve_layout {
    size_t count;               /* of DIPOL_RESERVES */
    const int32_t *requirement; /* [count]: positions in the scenario */
    row_id first_row;
    sparse products_of; /* by row */
    bool has_shortfall;
    size_t first_shortfall;
} reserve_layout;

/* What a study's summary and report tell of a problem. Arrays may be NULL. */
typedef struct problem_metadata {
    const dipol_case *tables; /* a grid's case, with the bus table as far as its zone column */
    const double *area;       /* [DIPOL_PRICES]: the number of each bus's area */
    const char *const *fuel;  /* [DIPOL_PRIMAL] */
    int dc_model, commitment;
    bool minimises_shed;       /* the objective is in MW, and all other costs are 0 */
    bool rates_emergencies;    /* rateB or rateC is the limit after an outage */
    bool relief[RELIEF_KINDS]; /* which of them the program has */
    size_t contingencies;      /* that are given and can take a branch out */
    size_t skipped_splitting;  /* of those, how many split an island with every branch in service */
    size_t skipped_generators; /* generator outages that the file lists */
    size_t skipped_idle;       /* given, but their branches are never in service */
} problem_metadata;

struct dipol_problem {
    /* What was read. It lives in `memory`. */
    arena memory;
    const struct problem_kind *kind;
    void *spec; /* the kind's own */
    const kernel_table *kernels;
    const char *name;
    element_names names; /* an LP has no elements */
    double sense;        /* 1, or -1 for a maximisation */

    /* What is built from that and a list of parameters. It lives in `built`. */
    arena built;
    size_t parameter_count;
    parameter *parameters;
    double *nominal;        /* [parameters] */
    size_t link_costs;      /* so many at the end are of PARAMETER_LINK_COST */
    size_t *differentiable; /* [DIPOL_GRADIENT]: the positions of those that are no statuses */
    size_t differentiable_count;
    struct parameter_index *lookup; /* kinds/parameter_list.c's own */
    sampling_plan sampling;
    limit_plan limits;

    /* The kind builds the rest. */
    void *detail;
    parameter_map map;
    column_table columns;
    row_table rows;
    step_links links;
    capacities capacities;
    const row_family *const *row_families;
    size_t row_family_count;
    const column_family *const *column_families; /* the first is NULL, and others may be */
    size_t column_family_count;
    double tolerance;   /* on rows: absolute, but relative to their size if they are explicit */
    double shift_error; /* of the rows in `rows.matrix`, as a share of the scenario's size */
    result_layout results;
    reserve_layout reserves;
    const per_unit_layout *per_unit; /* or NULL */
    problem_metadata metadata;
};

/* What a kind of problem implements, beside its families. Those marked optional may be NULL. */
typedef struct problem_kind {
    const char *name;
    const char *total_label; /* for the sum of the parameters that move rows; optional */
    const char *row_label;

    /* -- The spec -- */
    bool (*has_ending)(const char *path);
    dipol_status (*read)(dipol_problem *problem, const char *path, const dipol_options *options,
                         dipol_error *error);
    dipol_status (*load)(dipol_problem *problem, const tensors *file, dipol_error *error);
    /* With `essential`, only what decides the program. */
    void (*save)(const dipol_problem *problem, bool essential, tensors *file);

    /* -- Parameters; these need only the spec -- */
    /* Lists the parameters of a kind that a problem starts with or that "vary" adds, unless `out`
     * is NULL, and returns their number. */
    size_t (*candidates)(const dipol_problem *problem, int kind, parameter *out);
    dipol_status (*parse)(const dipol_problem *problem, const char *name, parameter *found,
                          dipol_error *error);
    /* The value in the file, or NaN if the problem can have no such parameter. */
    double (*nominal)(const dipol_problem *problem, parameter which);
    /* Optional: whether `total` sets what `part` does. */
    bool (*covers)(const dipol_problem *problem, parameter total, parameter part);

    /* Needed if a parameter is a REQUIREMENT: says that no table gave it. */
    dipol_status (*refuse_missing)(const dipol_problem *problem, parameter which,
                                   dipol_error *error);

    /* -- The program -- */
    dipol_status (*build)(dipol_problem *problem, dipol_error *error);
    /* Optional: these warn of what the user may not expect, of the file and of the parameters. */
    void (*advise_on_file)(const dipol_problem *problem, const dipol_options *options);
    void (*advise_on_parameters)(const dipol_problem *problem, const dipol_options *options);
    /* Optional: the part of the latter that each new table for a model should hear again. */
    void (*advise_on_names)(const dipol_problem *problem, const dipol_options *options);
    /* Optional: the id of a listed row, as a hard row with both sides. Without it, its number. */
    row_id (*listed_row)(const dipol_problem *problem, size_t number);

    /* Optional, for speed: out [count][parameters + 1] = the base shifts of up to GROUP terms, each
     * as a weight for every parameter and a constant. `nodes` is scratch [node_count][GROUP]. */
    void (*write_base_shifts)(const dipol_problem *problem, const shift_term *terms, size_t count,
                              double *nodes, double *out);
    /* Optional: the same with less error, and with 0 for what cannot be told from 0. A shift that
     * is added up from them is within errors [count] times S. `nodes` is twice as large. */
    void (*write_precise_shifts)(const dipol_problem *problem, const shift_term *terms,
                                 size_t count, double *nodes, double *out, double *errors);

    /* As snprintf. DIPOL_DUALS stands for the listed rows. */
    int (*entry_name)(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size);
    /* Says in words that an entry of DIPOL_PRIMAL has crossed limits. */
    void (*describe_crossing)(const dipol_problem *problem, size_t entry, char *buffer,
                              size_t size);
    /* Optional: what describes the problem beyond its size. */
    void (*facts)(const dipol_problem *problem, fact_list *into);

    /* Optional, for a study's totals. */
    unit_facts (*describe_unit)(const dipol_problem *problem, size_t entry);
    /* Writes out [DIPOL_PRIMAL], and returns what all the demand costs at its prices, in $/h. */
    double (*account)(const dipol_problem *problem, const dispatch *now, unit_account *out);

    /* Needed if the map has releases: released [release_count] = whether each applies to the
     * scenario. `scratch` is [release_scratch]. */
    void (*find_released)(const dipol_problem *problem, const void *scenario, dipol_type type,
                          int32_t *scratch, bool *released);

    /* -- Views; see view.h -- */
    /* Optional: makes what the views of all threads need in order to find violated rows. For speed
     * alone, it may be told how large the flows [DIPOL_FLOWS] usually get. */
    dipol_status (*share)(const dipol_problem *problem, const float *usual_flows, int threads,
                          arena *memory, const void **shared, dipol_error *error);
    /* Optional: sets view->detail. Failure shows in `memory`. */
    void (*open_view)(scenario_view *view, arena *memory);
    /* Optional: takes in the lanes of the mask, which have matrices of their own. */
    dipol_status (*load_matrices)(scenario_view *view, unsigned lanes, dipol_error *error);
    /* Optional: sets the border of such a lane, and returns whether it has one. */
    bool (*find_border)(const scenario_view *view, size_t lane, border *out);
    /* With it: out [count][the border's count] = the entries there of rows of the problem as
     * written, each within 2 (error + DBL_EPSILON largest). kept [count] = whether the lane's
     * program has the row, changed in no other way. */
    void (*write_border)(const scenario_view *view, size_t lane, const written_row *const *rows,
                         size_t count, double *out, bool *kept);
    /* And a row's entry for an injection at a place, which is an entry of DIPOL_PRICES. */
    double (*entry_at)(const dipol_problem *problem, const written_row *row, size_t place);
    /* Optional: prepares the families' answers about view->points. */
    void (*measure)(scenario_view *view);
    /* Optional, for speed: whether it is certain, without measuring, that the points of all the
     * lanes keep every row but the `kept` ones, which ascend and are the same in each call. The
     * points keep those, use no extra column, and have their view->demand. */
    dipol_status (*clear_rows)(scenario_view *view, const id_list *kept, unsigned lanes,
                               bool *clear, dipol_error *error);
    /* Optional: frees what the view's detail holds beyond the memory that it was opened with. */
    void (*close_view)(scenario_view *view);
    /* out [DIPOL_FLOWS] at the lane's measured point. */
    void (*flows)(scenario_view *view, size_t lane, double *out);
    /* out[lane] [DIPOL_PRICES] from prices[lane], where out[lane] is not NULL. */
    void (*prices)(scenario_view *view, const row_prices *prices, double *const *out);
    /* Adds the derivatives of L(y) by all that reaches rows and columns that are not listed. */
    void (*differentiate_rows)(scenario_view *view, const row_derivatives *wanted);
    /* Optional: out [DIPOL_PRIMAL + DIPOL_FLOWS] = what one more MW of each saves, in $/h, or NaN.
     * It leaves out the stores' levels. */
    void (*worth)(const scenario_view *view, size_t lane, const bounded_point *at, double *out);
} problem_kind;

size_t problem_count(const dipol_problem *problem, dipol_list list);
size_t problem_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                    size_t size);
void problem_describe_row(const dipol_problem *problem, row_id row, row_description *out);
/* out [DIPOL_PRIMAL] from x [columns]. */
void problem_write_primal(const dipol_problem *problem, const double *x, double *out);
/* out [DIPOL_RESERVES] */
void problem_write_reserve_prices(const dipol_problem *problem, const row_prices *prices,
                                  double *out);
static inline bool wants_prices(const dipol_results *results)
{
    return results->prices || results->duals || results->reserve_prices || results->gradient;
}

/* The positions in a scenario that results->gradient has columns for, and their number. */
static inline const size_t *gradient_columns(const dipol_problem *problem,
                                             const dipol_results *results)
{
    return results->gradient_of ? results->gradient_of : problem->differentiable;
}

static inline size_t gradient_width(const dipol_problem *problem, const dipol_results *results)
{
    return results->gradient_of ? results->gradient_count : problem->differentiable_count;
}

/* Fills a row of results->gradient with NaN, if it is wanted. */
void clear_gradient(const dipol_problem *problem, const dipol_results *results, size_t row);
/* Fails if the results ask for a gradient that does not exist. */
dipol_status problem_check_gradient(const dipol_problem *problem, const dipol_results *results,
                                    dipol_error *error);

/* NULL, unless some rows have no place among the duals. It follows "does not apply". */
const char *problem_why_no_duals(const dipol_problem *problem);
/* Fails if the results ask for duals all the same. */
dipol_status problem_check_duals(const dipol_problem *problem, const dipol_results *results,
                                 dipol_error *error);
/* out [DIPOL_DUALS] from the prices of listed rows, and from each listed column's slope z + q x
 * and limits. All are NaN if another row has a price, since they would then prove nothing. */
void problem_write_duals(const dipol_problem *problem, const row_prices *prices,
                         const double *slope, const double *lower, const double *upper,
                         double *out);

static inline size_t problem_worth_count(const dipol_problem *problem)
{
    return problem_count(problem, DIPOL_PRIMAL) + problem_count(problem, DIPOL_FLOWS);
}

bool problem_has_row(const dipol_problem *problem, row_id row);
bool problem_has_column(const dipol_problem *problem, column_id column);
/* Whether some family has columns that must be priced. */
bool problem_prices_columns(const dipol_problem *problem);
/* For a kind's `build`: allocates the columns' arrays, but for the curvature. */
void problem_allocate_columns(dipol_problem *problem, size_t columns);

static inline const row_family *row_family_of(const dipol_problem *problem, row_id row)
{
    return problem->row_families[family_of(row)];
}

static inline const column_family *column_family_of(const dipol_problem *problem, column_id column)
{
    return problem->column_families[family_of(column)];
}

static inline row_id problem_listed_row(const dipol_problem *problem, size_t number)
{
    return problem->kind->listed_row ? problem->kind->listed_row(problem, number) : number;
}

static inline const per_unit_layout *problem_per_unit_layout(const dipol_problem *problem)
{
    return problem->per_unit;
}

static inline bool parameter_moves_rows(const dipol_problem *problem, size_t p)
{
    return traits_of[problem->parameters[p].kind].role == MOVES_ROWS;
}

static inline bool problem_is_quadratic(const dipol_problem *problem)
{
    return problem->columns.field[FIELD_CURVATURE] != NULL;
}

/* Whether bounds hold for a boxed problem only. */
static inline bool problem_is_boxed(const dipol_problem *problem)
{
    return problem->limits.unbounded_count > 0 && problem->limits.box > 0;
}

/* Whether the listed columns are the same in every solve. adequacy/ sets those of stores. */
static inline bool problem_has_fixed_columns(const dipol_problem *problem)
{
    return problem->map.direct_count == 0 && problem->map.release_count == 0 &&
           problem->limits.derivation_count == 0 &&
           !(problem->metadata.minimises_shed && problem->links.store_count > 0);
}

#endif

/* Rows and columns that are asked for, not stored.
 *
 * A family answers questions about its members: which of them a point violates or a price calls
 * for, what their coefficients and sides are, and what they are called. Only those in use are ever
 * written out, so a family may have billions. docs/architecture.md says how to add one, and
 * docs/glossary.md has the words. */
#ifndef DIPOL_PROGRAM_FAMILIES_H
#define DIPOL_PROGRAM_FAMILIES_H

#include "base/bump.h"
#include "base/list.h"
#include "kernels/kernels.h"

/* An id is the family's place in the problem's table, above an index within the family. Column
 * family 0 is the listed columns, so their ids are their numbers. */
typedef uint64_t row_id, column_id;
enum { INDEX_BITS = 56 };
#define NO_ID UINT64_MAX

static inline uint64_t make_id(size_t family, uint64_t index)
{
    return (uint64_t)family << INDEX_BITS | index;
}

static inline size_t family_of(uint64_t id)
{
    return (size_t)(id >> INDEX_BITS);
}

static inline uint64_t index_of(uint64_t id)
{
    return id & (((uint64_t)1 << INDEX_BITS) - 1);
}

typedef LIST_OF(uint64_t) id_list;

typedef struct shift_term {
    int32_t base_shift; /* see parameter_map */
    double weight;
} shift_term;

/* A row in use:  lower <= a'x + slack_sign * s - shift <= upper,  shift = sum of weight * base
 * shift.
 */
typedef struct written_row {
    row_id id;
    /* In the problem as written. A row that is soft, or whose sides vary, has just one finite side,
     * and in the second case that is only a point of reference. */
    double lower, upper;
    column_id slack; /* the column s >= 0 that makes it soft, or NO_ID */
    double slack_sign;
    const shift_term *terms;
    size_t term_count;

    /* a, zero-padded to a multiple of RATIO_BLOCK; NULL for a row of the problem's own matrix,
     * which also needs none of the bounds below. They cover the columns that are not listed too. */
    const double *values;
    double largest;     /* no entry is larger in size, */
    double error;       /* nor further from its exact value */
    double shift_error; /* the shift is within this times the scenario's size of its exact value, */
    double side_error;  /* and the sides within this */
    /* Its entries for an injection anywhere lie in this range. If they come from a solve with its
     * y, they are within the error. All are 0 for a row that injections do not enter. */
    struct {
        double least, most, error;
    } injection;
    const void *detail; /* the family's own, or NULL */
    /* Optional, for speed: `values` is 0 but for at most one entry, whose column this is, or -1.
     * The bound reads no other entry of such a row. */
    bool is_singleton;
    int32_t sole_column;
    /* Likewise: it is 0 but in these columns. NULL for a dense row. */
    const int32_t *support;
    size_t support_count;
} written_row;

/* The columns in which a row has entries, or NULL if it is dense. */
static inline const int32_t *row_support(const written_row *row, size_t *count)
{
    *count = row->is_singleton ? row->sole_column >= 0 : row->support_count;
    return row->is_singleton ? &row->sole_column : row->support;
}

/* A row in words. */
typedef struct row_description {
    char name[256];   /* "branch12", or an LP's row name */
    char outage[256]; /* the contingency after which it holds, or "" */
    char note[512];   /* where it lies, or "" */
    int64_t flow;     /* the entry of DIPOL_FLOWS that it limits, or -1 */
    size_t lost;      /* 1 + that of the outage's branch, if it has just one; else 0 */
    bool equality;    /* it always binds, as a balance does */
} row_description;

/* A value for every column: those that are neither listed nor among the extra ones are 0. */
typedef struct point {
    const double *x; /* [listed columns] */
    size_t extra_count;
    const column_id *extra;
    const double *extra_x;
} point;

typedef struct ranked_id {
    double by; /* larger is more urgent */
    uint64_t id;
} ranked_id;

/* Rows that may be violated, by at most `by` tolerances; or columns that would lower the cost. */
typedef LIST_OF(ranked_id) ranked_list;

/* A violation of less than this share of the tolerance need not be reported. */
#define NEGLIGIBLE_VIOLATION 0.1

typedef struct scenario_view scenario_view;

/* What a row has in one scenario. */
typedef struct row_sides {
    double lower, upper;
    double offset; /* a side plus this is the limit as the user knows it */
} row_sides;

typedef struct row_family {
    /* Whether it has such a member. Ids from files are checked with this. */
    bool (*has)(const dipol_problem *problem, uint64_t index);
    void (*describe)(const dipol_problem *problem, uint64_t index, row_description *out);
    /* Its entry of DIPOL_DUALS. NULL for a family whose rows are not listed. */
    size_t (*listed)(const dipol_problem *problem, uint64_t index);

    /* Writes out `count` rows, at most GROUP, in `memory`. With a lane of NO_LANE they are those of
     * the problem as written; otherwise that lane has a matrix of its own, and out[i] becomes NULL
     * for a row that its program lacks. */
    dipol_status (*write)(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                          bump *memory, const written_row **out, dipol_error *error);
    /* NULL if they are always the row's own `lower` and `upper`. */
    row_sides (*sides)(const dipol_problem *problem, const written_row *row, const void *scenario,
                       dipol_type type);
    /* Whether the row holds as written even in a scenario with a matrix of its own. */
    bool holds_always;

    /* These two look at the points that were last measured. */
    /* a'x - shift without the slack. Its distance from either side is right within *error, which
     * so takes the place of side_error too. NULL for rows of the problem's own matrix. */
    double (*activity)(const scenario_view *view, size_t lane, const written_row *row,
                       double *error);
    /* For each lane in the mask, appends to found[lane] what it violates. Every row that it leaves
     * out is violated negligibly, or by no more than one that it lists, unless the lane
     * already has one that is clearly violated. The certificate rests on that. */
    dipol_status (*find_violated)(scenario_view *view, unsigned lanes, ranked_list *found,
                                  dipol_error *error);
} row_family;

#define NO_LANE SIZE_MAX

/* What lets a scenario be feasible at a price, in the order of DIPOL_TOTALS. */
typedef enum relief_kind { RELIEF_SHED, RELIEF_SPILL, RELIEF_OVERLOAD, RELIEF_KINDS } relief_kind;

/* A column that is not listed: it lies in [0, upper], and its cost is linear. */
typedef struct extra_column {
    double cost, upper;
} extra_column;

/* Where results tell of a column of relief. */
typedef struct relief_site {
    relief_kind kind;
    size_t place; /* its entry of DIPOL_PRICES, or for an overload of DIPOL_FLOWS */
} relief_site;

/* One scenario's prices y on some rows. */
typedef struct row_prices {
    size_t count;
    const written_row *const *rows;
    const double *y;
    bool is_ray;     /* costs count as 0 */
    double y_error;  /* what is asked holds for every y that is within this, entry by entry */
    size_t in_count; /* the columns that the caller accounts for itself */
    const column_id *in;
} row_prices;

/* The same, with the listed columns where they minimise L(y). */
typedef struct priced_point {
    row_prices prices;
    const double *x, *slope; /* [listed columns]; the second is c + q x - A'y */
} priced_point;

typedef struct bounded_point {
    priced_point point;
    const double *lower, *upper; /* [listed columns] */
} bounded_point;

/* A lane's own matrix, as the problem's with a border. Let f be what the border's rows come to:
 * each one's a'x - shift, plus the `offset` of its sides. Then the lane's program has
 *
 *     each row that it keeps, with  p' M f_S  added,     for the first `count` rows S of the border
 *     f_e + p' M f_S = 0                                 for each further row e of the border
 *
 * where p is that row's entries in the border. */
typedef struct border {
    size_t count, equality_count;   /* the equalities stand for the view's `required`, in order */
    const written_row *const *rows; /* [count + equality_count], as in the problem as written */
    const double *inverse, *error;  /* [count][count]: M, and bounds on its errors */
    /* For speed alone. */
    const int32_t
        *ends; /* [count][2]: p is the difference of a row's entries at these two places */
    bool has_all_relief; /* the equalities have no column of relief but the view's `suggested` */
} border;

/* What is asked of problem_kind.differentiate_rows; see verify/gradient.h. */
typedef struct row_derivatives {
    const priced_point *points; /* [GROUP] */
    bool wants_shifts;          /* else the parameters that move rows may be left out */
    /* [rows.matrix.rows]: what dL/d shift has beside y, or NULL. */
    const double *by_shift[GROUP];
    double *out[GROUP]; /* [parameters], added to; NULL for a lane to pass over */
    double *by_row;     /* scratch: [rows.matrix.rows] */
} row_derivatives;

typedef struct column_family {
    bool (*has)(const dipol_problem *problem, uint64_t index);
    /* With NULL for the scenario, only the cost need be right. */
    extra_column (*describe)(const dipol_problem *problem, uint64_t index, const void *scenario,
                             dipol_type type);
    /* NULL for columns that are no relief. */
    relief_site (*site)(uint64_t index);

    /* Both are NULL for slacks, which are in no row but those that name them, and have no upper
     * limit. */
    /* out [count] = the column's entries in those rows. */
    dipol_status (*write)(scenario_view *view, size_t lane, uint64_t index,
                          const written_row *const *rows, size_t count, double *out,
                          dipol_error *error);
    /* For each lane in the mask, adds to terms[lane] a lower bound on these columns' share of L(y),
     * the sum of min(0, c - a'y) * upper. Unless `found` is NULL, it lists there those whose
     * reduced cost is clearly negative. */
    dipol_status (*price)(scenario_view *view, unsigned lanes, const row_prices *prices,
                          double *terms, ranked_list *found, dipol_error *error);
} column_family;

#endif

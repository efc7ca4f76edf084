/* The program that a solve works on: one scenario, restricted to some rows and columns. A row's
 * place in it is its slot. The listed columns come first, padded with zeros to a multiple of
 * RATIO_BLOCK, then the extra ones. */
#ifndef DIPOL_PROGRAM_WORKING_SET_H
#define DIPOL_PROGRAM_WORKING_SET_H

#include "program/basis.h"
#include "program/row_set.h"
#include "program/view.h"

/* The version of a set that has the kept rows and nothing else. */
enum { KEPT_VERSION = 1 };

/* What a set's arrays have room for; each is a multiple of RATIO_BLOCK. */
typedef struct set_capacity {
    size_t slots, extras, priced;
} set_capacity;

typedef struct working_set {
    const dipol_problem *problem;
    const row_set *kept;
    arena memory;
    set_capacity capacity;

    /* -- The matrix -- */
    uint64_t version; /* sets of one solver that agree in this have the same matrix */
    bool has_kept;    /* the first slots are the kept rows, and the first extras their slacks */
    size_t count;
    const written_row **rows; /* [slots] */
    int32_t *slack_of;        /* [slots]: the column that makes the row soft, or -1 */
    size_t first_extra, extra_count;
    column_id *extra; /* [extras] */
    /* The extra columns that are no slacks, written out. */
    size_t priced_count;
    int32_t *priced;        /* [priced]: places among the extras */
    double *priced_entries; /* [priced][capacity.slots] */
    /* For explicit rows. */
    const sparse *by_column; /* its `tag` is an entry's place in the problem's matrix */
    int32_t *slot_of;        /* [the problem's rows], or -1 */
    double *entries;         /* of the problem's matrix, in this scenario */

    /* -- The scenario -- */
    double *field[FIELDS]; /* [columns]; the curvature is NULL if all costs are linear */
    double offset, offset_size;
    double size;                   /* S of parameter_map */
    double *row_lower, *row_upper; /* [slots]: on A x - shift */
    double *shift;                 /* [slots] */
    /* Our methods need finite limits of a moderate size. The certificate knows nothing of these,
     * so it fails if they matter. */
    double *box_lower, *box_upper; /* [columns] */
    double extent_sum;             /* of max(|box_lower|, |box_upper|) over the listed columns */
    double cost_size;              /* the same, weighted by |cost| */

    /* -- What a method claims. Nothing in it is trusted until it has been certified. -- */
    dipol_outcome claim;
    double *x;     /* [columns] */
    double *y;     /* [slots]: the duals, or for DIPOL_INFEASIBLE the ray */
    double *slope; /* [columns]: c + q x - A'y, written by the certificate */
    basis vertex;  /* where the method ended */

    const double **list; /* scratch: [slots], */
    double *list_values; /* and a number for each of those */
} working_set;

static inline size_t working_set_columns(const working_set *set)
{
    return set->first_extra + set->extra_count;
}

static inline size_t working_set_padded_columns(const working_set *set)
{
    return round_up(working_set_columns(set), RATIO_BLOCK);
}

static inline bool working_set_is_dense(const working_set *set)
{
    return !set->problem->rows.is_explicit;
}

static inline column_id working_set_column_id(const working_set *set, size_t column)
{
    return column < set->first_extra ? column : set->extra[column - set->first_extra];
}

/* The first `length` columns, for the kernels. */
static inline column_boxes working_set_boxes(const working_set *set, size_t length)
{
    return (column_boxes){
        length,         set->field[FIELD_COST], set->field[FIELD_LOWER], set->field[FIELD_UPPER],
        set->box_lower, set->box_upper};
}

/* Makes a set of the kept rows. `by_column` is needed for explicit rows alone. Call
 * working_set_release in any case. */
dipol_status working_set_create(const row_set *kept, const sparse *by_column, working_set *out,
                                dipol_error *error);
void working_set_release(working_set *set);

/* Goes back to the kept rows, or to no row at all. */
void working_set_reset(working_set *set, bool with_kept);
/* Takes over the matrix of a set that has the kept rows. */
dipol_status working_set_adopt(working_set *set, const working_set *from, dipol_error *error);

/* Each adds those that the set lacks, a row with its slack, with the entries that they have in the
 * lane's program (see view_fetch). The caller gives the set a new version and the scenario's
 * data. */
dipol_status working_set_add_rows(working_set *set, scenario_view *view, size_t lane,
                                  const row_id *ids, size_t count, dipol_error *error);
dipol_status working_set_add_columns(working_set *set, scenario_view *view, size_t lane,
                                     const column_id *ids, size_t count, dipol_error *error);

/* Each gives a place in the set, or -1. */
int32_t working_set_slot(const working_set *set, row_id row);
int32_t working_set_place(const working_set *set, column_id column);

/* Where a slot's row stands among the kept ones, or -1. */
static inline int32_t working_set_kept_place(const working_set *set, size_t slot)
{
    if (set->has_kept)
        return slot < set->kept->count ? (int32_t)slot : -1;
    return row_set_place(set->kept, set->rows[slot]->id);
}

/* ---- working_products.c ---- */

/* out [padded columns] = start (or 0) + the sum of weights[i] * row slots[i]. */
void working_set_combine(const working_set *set, const double *start, const int32_t *slots,
                         const double *weights, size_t count, double *out);
/* out [slots] = A x */
void working_set_times(const working_set *set, const double *x, double *out);
/* The same for the first `slots` of written rows, over the listed columns. */
void listed_times(const working_set *set, size_t slots, const double *x, double *out);
/* A column over the slots, in `buffer` [slots] or among the kept rows. Its padding is finite. */
const double *working_set_column(const working_set *set, size_t column, double *buffer);

#endif

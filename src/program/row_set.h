/* Some of a problem's rows, prepared for tiles of scenarios. y = 0 on the rest keeps a
 * bound valid. */
#ifndef DIPOL_PROGRAM_ROW_SET_H
#define DIPOL_PROGRAM_ROW_SET_H

#include "program/row_store.h"
#include "program/written_shifts.h"

typedef enum row_form {
    ROWS_SPARSE,   /* rows of the problem's own matrix */
    ROWS_DENSE,    /* rows that were written out */
    ROWS_FACTORED, /* too many for that: every product goes through the factor */
} row_form;

/* A scenario's data, as rows of one [size][TILE] array: the shifts, the direct parameters, then
 * each field that varies. */
typedef struct record_layout {
    size_t direct, direct_count;
    size_t field[FIELDS];
    size_t size;
} record_layout;

/* The slack columns of a set's soft rows. */
typedef struct slack_table {
    size_t count;
    column_id *ids;  /* [count] */
    double *cost;    /* [count] */
    int32_t *of_row; /* [the set's rows]: a place in `ids`, or -1 */
    boxes32 boxes;   /* for training, with a modest upper limit that no bound relies on */
} slack_table;

typedef struct row_set {
    arena memory;
    const dipol_problem *problem;
    size_t count;
    row_id *ids;              /* [count], ascending */
    const written_row **rows; /* [count] */
    row_store store;          /* holds them, and those that they are made from */
    double *lower, *upper;    /* [count] */
    slack_table slacks;

    record_layout record;
    difference *direct_reads; /* [record.direct_count] */
    shift_plan shifts;
    written_shifts precise; /* takes that plan's place in a tile, if it has any rows */

    row_form form;
    sparse by_row, by_column; /* ROWS_SPARSE */
    float *dense32;           /* ROWS_DENSE: A as [count][stride], */
    size_t stride;
    double *transposed; /* and A' as [columns][count] in both precisions */
    float *transposed32;
    dense_rows by_fill;              /* the same, with the singletons apart */
    difference *row_feed, *row_read; /* ROWS_FACTORED */
    boxes32 columns32;               /* the columns as in the file */
} row_set;

/* Takes the `wanted` rows, in any order and with any repeats, and always the listed equalities and
 * the rows that limits are derived from. With `all_rows`, it takes every listed row that has a
 * limit, and every parameter counts as direct. */
dipol_status row_set_create(const dipol_problem *problem, const row_id *wanted, size_t wanted_count,
                            bool all_rows, row_set **set, dipol_error *error);
void row_set_free(row_set *set);

/* Where a row stands in the set, or -1. */
int32_t row_set_place(const row_set *set, row_id row);

/* Sorts the list, and drops its repeats. */
void sort_ids(id_list *list);
/* The place of an id among ascending ones, or -1. */
int32_t find_id(const uint64_t *ids, size_t count, uint64_t id);
/* Appends every listed row that has a finite side. Returns false for lack of memory. */
bool list_limited_rows(const dipol_problem *problem, id_list *list);

/* ---- row_products.c ---- */

/* How many doubles of scratch the products need. */
size_t row_set_scratch(const row_set *set);

/* aty [columns][TILE] = A'y from y [count][TILE]; `direct` is that part of the record. */
void row_set_transposed64(const row_set *set, const double *direct, const double *y,
                          double *scratch, double *aty);
void row_set_transposed32(const row_set *set, const float *direct, const float *y, double *scratch,
                          float *aty);
/* out [count][TILE] = A x from x [columns][TILE]. */
void row_set_times32(const row_set *set, const float *direct, const float *x, double *scratch,
                     float *out);

/* The listed columns of the scenarios in a record. */
boxes64 row_set_columns64(const row_set *set, const double *record);
boxes32 row_set_columns32(const row_set *set, const float *record);

#endif

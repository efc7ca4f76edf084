/* Some of a problem's rows, prepared for tiles of scenarios. y = 0 on the rest keeps a
 * bound valid. */
#ifndef DIPOL_PROBLEM_ROW_SET_H
#define DIPOL_PROBLEM_ROW_SET_H

#include "problem/problem.h"

typedef enum row_form {
    ROWS_SPARSE,   /* rows of the problem's own matrix */
    ROWS_DENSE,    /* rows of a factored matrix, written out */
    ROWS_FACTORED, /* too many for that: every product goes through the factor */
} row_form;

/* A scenario's data, as rows of one [size][TILE] array: the shifts, the raw parameters, then each
 * field that varies. */
typedef struct record_layout {
    size_t raw, raw_count;
    size_t field[FIELDS];
    size_t size;
} record_layout;

typedef struct row_set {
    arena memory;
    const dipol_problem *problem;
    size_t count;
    int32_t *rows;         /* [count], ascending */
    int32_t *place;        /* [problem->rows]: where a row stands in `rows`, or -1 */
    double *lower, *upper; /* [count] */

    record_layout record;
    tap *raw_taps;   /* [record.raw_count] */
    tap *shift_taps; /* [count] */
    circuit shifts;  /* what the taps need of the problem's circuit */
    int32_t *cleared;
    size_t cleared_count;

    row_form form;
    sparse by_row, by_column; /* ROWS_SPARSE */
    dense_row *dense;         /* [count]; under ROWS_FACTORED, without values */
    size_t stride;            /* ROWS_DENSE: of the rows' values, which form one block */
    float *dense32;           /* the same block */
    double *turned;           /* [columns][count]: its transpose, */
    float *turned32;          /* which products read in order */
    tap *row_feed, *row_read; /* ROWS_FACTORED */
    boxes32 columns32;        /* the columns as in the file */
} row_set;

/* Whether a row has a finite side. */
bool row_is_limited(const dipol_problem *problem, size_t row);

/* Takes the rows marked in `wanted` [problem->rows], or none for NULL, and always the equalities
 * and the rows that limits are derived from. With `whole`, it takes every limited row, and every
 * parameter counts as raw. */
dipol_status row_set_create(const dipol_problem *problem, const bool *wanted, bool whole,
                            row_set **set, dipol_error *error);
void row_set_free(row_set *set);

/* How many doubles of scratch the products below need. */
size_t row_set_scratch(const row_set *set);

/* pull [columns][TILE] = A'y from y [count][TILE]; `raw` is that part of the scenarios' record. */
void row_set_pull64(const row_set *set, const double *raw, const double *y, double *scratch,
                    double *pull);
void row_set_pull32(const row_set *set, const float *raw, const float *y, double *scratch,
                    float *pull);
/* out [count][TILE] = A x from x [columns][TILE]. */
void row_set_times32(const row_set *set, const float *raw, const float *x, double *scratch,
                     float *out);

/* The columns of the scenarios in a record. */
boxes64 row_set_columns64(const row_set *set, const double *record);
boxes32 row_set_columns32(const row_set *set, const float *record);

#endif

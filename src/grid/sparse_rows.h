/* Rows of a grid that are not flows: a few entries on listed columns, between fixed sides. A side
 * that follows the scenario is a column whose two limits a rule sets, so these rows have no shift.
 */
#ifndef DIPOL_GRID_SPARSE_ROWS_H
#define DIPOL_GRID_SPARSE_ROWS_H

#include "program/problem.h"

typedef struct sparse_entry {
    int32_t column;    /* at most once in a row */
    int32_t parameter; /* the entry is `value` times the parameter at this position; or -1 */
    double value;
} sparse_entry;

typedef struct sparse_row {
    double lower, upper;
    void (*describe)(const dipol_problem *problem, size_t subject, row_description *out);
    size_t subject;
    bool always_kept; /* it nearly always binds, so a solve need not find that out */
    /* Optional, where the lower side is not the limit that the user knows: that limit. */
    double (*limit)(const dipol_problem *problem, size_t subject, const void *scenario,
                    dipol_type type);
    /* The rest is set by the functions below. */
    size_t first_entry, entry_count;
    double side_error;
    bool varies; /* some entry has a parameter */
} sparse_row;

/* A row's index is its place here. Model files hold those, so new kinds of row go last. */
typedef struct sparse_rows {
    LIST_OF(sparse_row) rows;
    LIST_OF(sparse_entry) entries;
} sparse_rows;

/* For the steps of `build`. Entries go into the last row. Failure shows in problem->built. */
void add_sparse_row(dipol_problem *problem, sparse_row row);
void add_sparse_entry(dipol_problem *problem, sparse_entry entry);
/* Takes a constant of the row, which is right within that error, off its sides. */
void add_sparse_constant(dipol_problem *problem, double constant, double error);
/* Adds weight times the output of a generator, or the flow that a DC line takes in. */
void add_unit_entries(dipol_problem *problem, size_t unit, int32_t parameter, double weight);
/* Tells the problem of the rows. */
void finish_sparse_rows(dipol_problem *problem);

/* Two families share them: the second has those whose entries vary. */
extern const row_family fixed_sparse_rows, varying_sparse_rows;

#endif

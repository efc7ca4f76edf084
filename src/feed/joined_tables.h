/* Tables that stand side by side, read in step. Each gives only the columns that it has. */
#ifndef DIPOL_FEED_JOINED_TABLES_H
#define DIPOL_FEED_JOINED_TABLES_H

#include "feed/problem_target.h"
#include "formats/time/steps.h"

/* One of the tables. */
typedef struct joined_part {
    table *source;
    const char *kind;    /* or NULL */
    size_t first, count; /* its columns among the joined ones */
} joined_part;

typedef struct joined_tables {
    arena memory;
    const dipol_problem *problem;
    joined_part *parts; /* [part_count] */
    size_t part_count;
    const char *name; /* of them all, for messages */

    size_t columns;
    size_t *positions;        /* [columns]: where each goes in a scenario */
    double *nominal;          /* [columns] */
    bool *drawn;              /* [parameters]: whether outage rates set it */
    double *row;              /* [columns], scratch */
    dipol_scenarios *batches; /* [part_count], scratch */
} joined_tables;

/* Rows of joined tables. All zeros is none. */
typedef struct joined_rows {
    size_t count;
    text values; /* [count][columns] doubles */
    text labels; /* empty, or a label and a NUL for each row */
    step_rows steps;
} joined_rows;

/* Opens the files, and if the problem may grow, adds what they name. `tables` starts as all zeros,
 * and must be freed even after a failure.
 *   paths, kinds  [count], as for dipol_reader_join
 *   repeated      whether they will be begun more than once */
dipol_status joined_tables_open(joined_tables *tables, const char *const *paths,
                                const char *const *kinds, size_t count, problem_access access,
                                bool repeated, dipol_error *error);
/* Finds the columns' places in the problem as it is now, and goes to the first row. `rates` may be
 * NULL. */
dipol_status joined_tables_begin(joined_tables *tables, const dipol_outage_rates *rates,
                                 const dipol_options *options, dipol_error *error);
/* Appends `limit` rows, or all that are left. */
dipol_status joined_tables_read(joined_tables *tables, size_t limit, joined_rows *rows,
                                dipol_error *error);
void joined_tables_free(joined_tables *tables);

#endif

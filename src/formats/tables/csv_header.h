/* Finds a CSV file's header, and what its columns stand for. */
#ifndef DIPOL_FORMATS_CSV_HEADER_H
#define DIPOL_FORMATS_CSV_HEADER_H

#include "formats/tables/csv_records.h"
#include "formats/tables/table_format.h"
#include "formats/time/time_columns.h"

/* A column among the values that sets no parameter. */
typedef struct side_column {
    size_t column;
    step_column step;   /* or STEP_COLUMNS, */
    time_remark remark; /* and then this */
} side_column;

typedef struct csv_header {
    /* Columns before the values: perhaps a data frame's index, then the label or a time's parts. */
    size_t leading;
    time_columns time; /* the last of the leading ones, if there are two or more such */
    /* The label's name does not say that it is one, so numbers below it may have been meant as
     * values. If it could be a misspelt parameter, this is why it is none. */
    bool unusual_label;
    const char *no_parameter;
    size_t count;                                   /* columns after the leading ones */
    const char **names;                             /* [count] */
    size_t *positions;                              /* [count]: where each goes in a scenario */
    const char *line;                               /* as it was written */
    side_column sides[STEP_COLUMNS + TIME_REMARKS]; /* [side_count], from left to right */
    size_t side_count;
    const char *kind; /* what stands before each name, or NULL */
} csv_header;

/* Whether a column of that name is not a bus's load, even if a bus has the name. */
bool csv_header_reserves(const char *name);

/* Leaves `records` at the header, with its separator set. The result lives in the table's arena. */
dipol_status csv_header_find(table *source, csv_records *records, table_target *target,
                             csv_header *header, dipol_error *error);

#endif

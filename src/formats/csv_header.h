/* Finds a CSV file's header, and what its columns stand for. */
#ifndef DIPOL_FORMATS_CSV_HEADER_H
#define DIPOL_FORMATS_CSV_HEADER_H

#include "formats/csv_records.h"
#include "formats/table_format.h"

typedef struct csv_header {
    /* Columns before the values: none, the label, or a data frame's index and then the label. */
    size_t leading;
    size_t count;       /* columns of values */
    const char **names; /* [count] */
    size_t *positions;  /* [count]: where each goes in a scenario */
    const char *line;   /* as it was written */
} csv_header;

/* Leaves `records` at the header, with its separator set. The result lives in the table's arena. */
dipol_status csv_header_find(table *source, csv_records *records, table_target *target,
                             csv_header *header, dipol_error *error);

#endif

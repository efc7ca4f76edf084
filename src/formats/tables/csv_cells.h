/* The cells below a CSV header, one at a time, and the numbers in them. */
#ifndef DIPOL_FORMATS_CSV_CELLS_H
#define DIPOL_FORMATS_CSV_CELLS_H

#include "base/options.h"
#include "formats/tables/csv_records.h"

/* Starts as all zeros, with csv_records_start on `records`. */
typedef struct csv_cells {
    csv_records records;
    text cell;             /* the one taken last */
    char mark;             /* the file's decimal mark, or 0 until a number shows it */
    bool ambiguous;        /* so far only numbers like 1.234 stand for `mark` */
    dipol_error ambiguity; /* the refusal of the first of them */
} csv_cells;

void csv_cells_free(csv_cells *cells);

/* Copies the cell at *at, and moves on to the next. Past the record's end, cells are empty. */
dipol_status csv_take_cell(csv_cells *cells, const char **at, dipol_error *error);
/* The same, but refuses a record that has ended. */
dipol_status csv_take_cell_under(csv_cells *cells, const char *heading, const char **at,
                                 dipol_error *error);
/* Refuses anything but empty cells from `at` on, which is after `columns` cells. */
dipol_status csv_expect_no_more(csv_cells *cells, size_t columns, const char *at,
                                dipol_error *error);

/* Reads the cell as a finite number. A file has one decimal mark: a number like 1.234 is read on
 * trust, and csv_check_mark refuses it unless another has proved the mark by then. */
dipol_status csv_read_number(csv_cells *cells, const char *heading, double *value,
                             dipol_error *error);
dipol_status csv_check_mark(const csv_cells *cells, dipol_error *error);

/* Refuses the cell, of which `cause` is said, as in "is not a number". */
dipol_status csv_refuse_cell(const csv_cells *cells, const char *heading, const char *cause,
                             dipol_error *error);
void csv_warn_if_unended(const csv_records *records, const dipol_options *options);

#endif

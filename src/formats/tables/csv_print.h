/* Cells of the CSV that dipol writes. */
#ifndef DIPOL_FORMATS_CSV_PRINT_H
#define DIPOL_FORMATS_CSV_PRINT_H

#include "base/output.h"
#include "base/text.h"

/* Writes a label or a name so that it stays one cell, and a spreadsheet sees no formula in it. */
void csv_print_text(output *file, const char *string);
void csv_append_text(text *out, const char *string);
/* Writes a comma before each number, and ends the line. NaN is an empty cell. */
void csv_append_numbers(text *out, const double *values, size_t count);
/* Whether csv_print_text puts an apostrophe before it. */
bool csv_could_be_formula(const char *string);

#endif

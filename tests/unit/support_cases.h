/* For tests of case files. */
#ifndef DIPOL_TESTS_SUPPORT_CASES_H
#define DIPOL_TESTS_SUPPORT_CASES_H

#include "formats/grids/matpower.h"
#include "support_tables.h"

/* All that reading a case gave. It lasts until the next reading. */
typedef struct case_reading {
    dipol_status status;
    dipol_error error;
    case_file file;
    char warnings[4096]; /* one after another */
} case_reading;

const case_reading *read_case(const char *path);
const case_reading *read_case_with_dc_lines(const char *path);
/* Writes "case.m" in the working folder, and reads it. */
const case_reading *read_case_text(const char *source);

void expect_case(const case_reading *read);
void expect_case_refused(const case_reading *read, const char *message_part);
void expect_table(const dipol_matrix *found, size_t rows, size_t columns, const double *values);

#endif

/* What the columns of a CSV list of contingencies hold, by the words of its header. */
#ifndef DIPOL_FORMATS_CONTINGENCY_COLUMNS_H
#define DIPOL_FORMATS_CONTINGENCY_COLUMNS_H

#include <stdbool.h>
#include <stddef.h>

/* From COLUMN_UNKNOWN on, a column may hold branches, and each is surer to than the one before. */
typedef enum column_role {
    COLUMN_BLANK,
    COLUMN_COUNTER, /* "No.", "id", a data frame's index */
    COLUMN_NAME,
    COLUMN_REMARK, /* "comment", "kV", "probability" */
    COLUMN_BUS,    /* "From Bus Number" */
    COLUMN_UNKNOWN,
    COLUMN_OUTAGE, /* "outage", "row", "second" */
    COLUMN_LINE,
    COLUMN_BRANCH,
} column_role;

column_role column_role_of(const char *heading);

/* Leaves COLUMN_BRANCH on the columns that are surest to hold branches, and turns the other
 * candidates into COLUMN_UNKNOWN. Returns whether their headings say that they do.
 *   headings, roles  [count]
 *   first_is_text    the first cell below the header is no number, so that column holds names */
bool column_roles_settle(const char *const *headings, size_t count, bool first_is_text,
                         column_role *roles);

#endif

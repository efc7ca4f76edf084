/* Scenario tables in any format, read batch by batch. */
#ifndef DIPOL_FORMATS_TABLE_H
#define DIPOL_FORMATS_TABLE_H

#include "formats/per_unit.h"
#include "formats/stream.h"

/* What a table needs to know of the scenarios that it fills. It is used only while opening. */
typedef struct table_target {
    size_t width;
    const double *nominal;           /* [width]: the value where no column gives one */
    const per_unit_layout *per_unit; /* NULL unless it is a grid */
    /* Gives each name a position of its own, or fails. It may add parameters, and then updates the
     * fields above. */
    dipol_status (*locate)(struct table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error);
    void *user;
} table_target;

typedef struct table table;

/* Both tell the format from the first bytes. The bytes must outlive the table. */
dipol_status table_open(const char *path, table_target *target, const dipol_options *options,
                        table **result, dipol_error *error);
dipol_status table_from_bytes(const char *name, const void *bytes, size_t size,
                              table_target *target, const dipol_options *options, table **result,
                              dipol_error *error);
/* As dipol_reader_next. After a failure, every call fails in the same way. */
dipol_status table_next(table *source, size_t limit, dipol_scenarios *scenarios,
                        dipol_error *error);
void table_free(table *source);

#endif

/* Scenario tables in any format, read batch by batch. */
#ifndef DIPOL_FORMATS_TABLE_H
#define DIPOL_FORMATS_TABLE_H

#include "formats/grids/names.h"
#include "formats/stream.h"
#include "formats/tables/per_unit.h"

/* What a table needs to know of the scenarios that it fills. It is used only while opening. */
typedef struct table_target {
    size_t width;
    const double *nominal;           /* [width]: the value where no column gives one */
    const per_unit_layout *per_unit; /* NULL unless it is a grid */
    const dipol_case *tables;        /* likewise */
    const element_names *names;      /* may be NULL */
    int dc_model;
    bool rates_emergencies; /* rateB or rateC is the limit after an outage */
    const char *kind;       /* to put before each name, as in "pmax", or NULL */
    /* Gives each name a position of its own, or fails. It may add parameters, and then updates the
     * fields above. */
    dipol_status (*locate)(struct table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error);
    /* May be NULL. Hears how many columns an array without names has, and may update the fields
     * above to suit. */
    dipol_status (*fit)(struct table_target *target, uint64_t columns, dipol_error *error);
    void *user;
} table_target;

typedef struct table table;

/* Both tell the format from the first bytes. The bytes must outlive the table. */
dipol_status table_open(const char *path, table_target *target, const dipol_options *options,
                        table **result, dipol_error *error);
dipol_status table_from_bytes(const char *name, const void *bytes, size_t size,
                              table_target *target, const dipol_options *options, table **result,
                              dipol_error *error);

/* How often table_begin will be called, which a pipe must know beforehand. */
typedef enum table_reading {
    TABLE_ONCE,
    TABLE_NAMES_FIRST, /* twice if it has names, and the first time no rows are read */
    TABLE_REPEATEDLY,
} table_reading;

/* The two halves of table_open. Each table_begin starts at the first row. */
dipol_status table_create(const char *path, table_reading reading, table **result,
                          dipol_error *error);
dipol_status table_begin(table *source, table_target *target, const dipol_options *options,
                         dipol_error *error);

/* How a format tells which parameters it sets. */
typedef enum table_addressing {
    TABLE_BY_NAME,     /* those that it locates */
    TABLE_WITH_LOADS,  /* those, and the loads of `per_unit` */
    TABLE_BY_POSITION, /* all of the target's, in order */
} table_addressing;

table_addressing table_addressing_of(const table *source);
const char *table_name(const table *source);
/* For other files that must be CSV: refuses a workbook, an archive or the like by its name. */
dipol_status table_require_text(const stream *input, dipol_error *error);

/* Asks for the line in the file of each labelled row, before any is read. The second gives them,
 * or NULL if there are none. */
void table_keep_lines(table *source);
const uint64_t *table_lines(const table *source);

/* As dipol_reader_next. After a failure, every call fails in the same way. */
dipol_status table_next(table *source, size_t limit, dipol_scenarios *scenarios,
                        dipol_error *error);
void table_free(table *source);

#endif

/* What the readers of side_files.c share: elements by name, and faults by line. */
#ifndef DIPOL_GRID_SIDE_READER_H
#define DIPOL_GRID_SIDE_READER_H

#include "formats/tables/record_file.h"
#include "grid/spec.h"

typedef struct side_reader {
    dipol_problem *problem;
    const grid_spec *spec;
    const dipol_options *options;
    arena scratch;
    record_file file;
    bool has_warned; /* of a name that is also a number */
} side_reader;

dipol_status side_open(side_reader *self, const char *path, const record_layout *layout,
                       dipol_error *error);
/* For a table with a row for each record, and the layout's columns. */
dipol_status side_keep_rows(side_reader *self, side_table table, const double *values,
                            const char *const *names, dipol_error *error);

/* A cell that names a generator, a DC line or a store, as its entry of DIPOL_PRIMAL. */
dipol_status side_read_entry(side_reader *self, const record *line, size_t column, double *entry,
                             dipol_error *error);
/* `text` is the cell, or a part of it. */
dipol_status side_read_element(side_reader *self, const record *line, size_t column,
                               element_kind kind, const char *text, double *index,
                               dipol_error *error);

/* side_candidates.c */
dipol_status read_candidates(side_reader *self, dipol_error *error);
/* Two cells that name what may be built, as a candidate_kind and an index. */
dipol_status side_read_target(side_reader *self, const record *line, size_t kind_column,
                              size_t target_column, double *kind, double *index,
                              dipol_error *error);

/* The lines that share a name, in the order in which the names first appear. */
typedef struct line_groups {
    size_t count;
    const char **names; /* [count] */
    size_t *first;      /* [count]: a record */
    size_t *of;         /* [records] */
} line_groups;

/* Failure shows in the scratch. */
line_groups side_group_lines(side_reader *self, size_t column);
/* For a table with a row for each group. */
dipol_status side_keep_groups(side_reader *self, side_table table, const double *values,
                              const line_groups *groups, size_t name_column, dipol_error *error);

#endif

/* MATPOWER case files: the tables as MATLAB would leave them. What they mean is the grid's job. */
#ifndef DIPOL_FORMATS_MATPOWER_H
#define DIPOL_FORMATS_MATPOWER_H

#include "base/arena.h"
#include "base/error.h"

enum { MATPOWER_MAX_BYTES = 256 << 20 };

typedef struct case_file {
    dipol_case
        tables; /* the name is the file's, less folder and ending; gencost may have no rows */
    /* The line of each table's rows, for messages; NULL or 0 where it is not known. */
    const int *bus_lines, *gen_lines, *branch_lines, *gencost_lines, *dcline_lines;
} case_file;

/* Reads a .m or .mat file into `memory`. Warns of data that is left out, such as mpc.dcline. */
dipol_status matpower_read(const char *path, const dipol_options *options, arena *memory,
                           case_file *file, dipol_error *error);

/* The same for the contents of a .m file, which it overwrites along with the byte after them. It
 * leaves the name NULL; `path` is for messages. */
dipol_status matpower_parse(char *bytes, size_t size, const char *path,
                            const dipol_options *options, arena *memory, case_file *file,
                            dipol_error *error);

#endif

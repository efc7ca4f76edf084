/* A CSV file of outage rates, with the columns element and probability, and for outages that last
 * duration. */
#ifndef DIPOL_FORMATS_OUTAGE_FILE_H
#define DIPOL_FORMATS_OUTAGE_FILE_H

#include "base/arena.h"
#include "base/options.h"

typedef struct outage_line {
    const char *element; /* as written */
    double probability;  /* from 0 to 1 */
    double duration;     /* the mean hours to repair; NaN where it is not needed */
    uint64_t line;
} outage_line;

typedef struct outage_file {
    const char *name;
    const outage_line *lines; /* [count] */
    size_t count;             /* at least 1 */
} outage_file;

/* The result lives in `memory`. */
dipol_status outage_file_read(const char *path, const dipol_options *options, arena *memory,
                              outage_file *file, dipol_error *error);

#endif

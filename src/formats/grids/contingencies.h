/* Lists of contingencies: CSV, or a MATPOWER change table if the name ends in .m. */
#ifndef DIPOL_FORMATS_CONTINGENCIES_H
#define DIPOL_FORMATS_CONTINGENCIES_H

#include "formats/grids/names.h"

typedef struct contingency_list {
    size_t count;
    int32_t *start;           /* [count + 1], into `branches` */
    int32_t *branches;        /* rows from 0; a contingency has at least one, and none twice */
    const char **names;       /* [count]: UTF-8, "" if unnamed; a change table's label */
    size_t generator_outages; /* skipped: a change table's labels that take a generator out */
} contingency_list;

/* The list is in `memory`. Its count is 0 only if a change table has just generator outages. */
dipol_status contingencies_read(const char *path, const element_names *names,
                                const dipol_options *options, arena *memory, contingency_list *list,
                                dipol_error *error);

#endif

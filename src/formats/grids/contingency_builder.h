/* A list of contingencies while one of its formats is being read. */
#ifndef DIPOL_FORMATS_CONTINGENCY_BUILDER_H
#define DIPOL_FORMATS_CONTINGENCY_BUILDER_H

#include "base/text.h"
#include "formats/grids/names.h"
#include "formats/stream.h"

typedef struct contingency_builder {
    const element_names *elements;
    size_t count, generator_outages;
    size_t *last_seen;   /* [branches]: the last contingency with this branch, from 1 */
    text ends, branches; /* of int32_t */
    text names;          /* each and a NUL */
    const dipol_options *options;
    dipol_error *error;
} contingency_builder;

/* `row` counts from 1. Messages do not name the place. */
dipol_status contingency_add_branch(contingency_builder *list, double row);
/* Makes a contingency of the branches that were added since the last. */
void contingency_end(contingency_builder *list, const char *name);

dipol_status contingency_csv_read(contingency_builder *list, stream *input);

#endif

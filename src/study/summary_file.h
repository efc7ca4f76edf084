/* A study's summary, read back from its JSON. That of any release will do: what it lacks is NaN. */
#ifndef DIPOL_STUDY_SUMMARY_FILE_H
#define DIPOL_STUDY_SUMMARY_FILE_H

#include "study/summary.h"

typedef struct named_value {
    const char *name;
    double value;
} named_value;

typedef enum summary_list {
    LIST_AREA_PRICES,
    LIST_AREA_SHED,
    LIST_CURTAILED,
    LIST_CONGESTED,
    LIST_WORTH,
    SUMMARY_LISTS
} summary_list;

typedef struct named_values {
    const named_value *items; /* by name; NULL if the summary has no such list */
    size_t count;
} named_values;

typedef struct saved_summary {
    const char *file, *problem;
    const char *kind; /* "grid", "lp", or NULL if it does not say */
    double buses, scenarios, optimal, passes, hours, hours_per_year, box;
    bool over_passes, may_shed, by_name, minimises_shed;
    bool is_given; /* it says that nothing in it is random */
    estimate means[COMMON_MEASURES];

    /* Of summary_group_means. A measure that is left out has 0 in every group. */
    bool has_groups;
    double drawn, seed;
    double weights[PAIRED_GROUPS], groups[COMMON_MEASURES][PAIRED_GROUPS];

    named_values lists[SUMMARY_LISTS];
} saved_summary;

/* It needs the C locale. "-" is standard input. Texts and lists lie in `memory`. */
dipol_status summary_read(const char *path, arena *memory, saved_summary *out, dipol_error *error);

#endif

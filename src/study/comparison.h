/* How a variant's summary differs from that of its base. docs/planning.md has the rules. */
#ifndef DIPOL_STUDY_COMPARISON_H
#define DIPOL_STUDY_COMPARISON_H

#include "study/summary_file.h"

enum { BASE, VARIANT, SIDES };

typedef enum comparison_errors {
    NO_ERRORS, /* nothing is random, or a study cannot tell its own error */
    PAIRED_ERRORS,
    SEPARATE_ERRORS,
} comparison_errors;

typedef struct named_change {
    const char *name;
    double value[SIDES]; /* NaN where it has none */
} named_change;

typedef struct change_list {
    named_change *items; /* those that differ, the largest difference first */
    size_t count;
} change_list;

struct dipol_comparison {
    arena memory;
    saved_summary of[SIDES];
    const char *names[SIDES]; /* the files, without their folders if that tells them apart */
    comparison_errors errors;
    double hours; /* that both have an optimum in, if that is all of one pass; else NaN */
    estimate differences[COMMON_MEASURES]; /* the variant's mean less the base's */
    change_list changes[SUMMARY_LISTS];
};

/* It needs the C locale. */
dipol_status comparison_create(const char *base, const char *variant, dipol_comparison **out,
                               dipol_error *error);
void comparison_free(dipol_comparison *self);

#endif

/* A problem as the target of a table, which then fills whole scenarios. */
#ifndef DIPOL_FEED_PROBLEM_TARGET_H
#define DIPOL_FEED_PROBLEM_TARGET_H

#include "formats/tables/table.h"
#include "program/problem.h"

typedef struct problem_access {
    const dipol_problem *problem;
    dipol_problem *growing; /* the same problem if columns may add to it, or NULL */
} problem_access;

/* `access` must outlive the target. `kind` may be NULL. */
table_target problem_target(problem_access *access, const char *kind);

#endif

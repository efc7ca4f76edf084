/* Checks on what callers pass. */
#ifndef DIPOL_API_ARGUMENTS_H
#define DIPOL_API_ARGUMENTS_H

#include "program/problem.h"

/* Returns from the function unless the pointers that `all` tests are there. */
#define REQUIRE(all, error)                                                                        \
    do {                                                                                           \
        if (!(all))                                                                                \
            return FAIL((error), DIPOL_ERROR_ARGUMENT, "%s: an argument is NULL", __func__);       \
    } while (0)

/* Copies a size-tagged struct into one of `size` bytes. Fields that the caller's release lacks
 * become 0; fields that this one lacks must be 0. */
dipol_status read_tagged(const void *given, void *copy, size_t size, dipol_error *error);

/* The same, and checks that they are scenarios of the problem. */
dipol_status read_scenarios(const dipol_problem *problem, const dipol_scenarios *given,
                            dipol_scenarios *copy, dipol_error *error);
/* For calls that read the values themselves. */
dipol_status require_in_memory(const dipol_scenarios *scenarios, const char *purpose,
                               dipol_error *error);

/* Fails unless the study can be read, or added to. */
dipol_status check_study(const dipol_study *study, dipol_error *error);

#endif

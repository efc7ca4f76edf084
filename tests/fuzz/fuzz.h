/* What the fuzz targets share. */
#ifndef DIPOL_TESTS_FUZZ_H
#define DIPOL_TESTS_FUZZ_H

#include "dipol.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s is false\n", __FILE__, __LINE__, #condition);               \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

/* A copy that may be changed, with `spare` bytes after it. Free it with free(). */
static inline char *copy_of(const uint8_t *data, size_t size, size_t spare)
{
    char *copy = malloc(size + spare);
    REQUIRE(copy);
    return memcpy(copy, data, size);
}

/* Whether the input was accepted. The only other fair end is a refusal that says why. */
static inline bool accepted(dipol_status status, const dipol_error *error)
{
    REQUIRE(status == DIPOL_OK || (status == DIPOL_ERROR_INPUT && error->message[0]));
    return status == DIPOL_OK;
}

/* Reads every byte, so that the sanitizers see whether they are all there. */
static inline void touch(const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        (void)((const volatile char *)bytes)[i];
}

#endif

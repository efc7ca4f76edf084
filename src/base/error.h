/* Errors: a status for the program and a message for the person. */
#ifndef DIPOL_BASE_ERROR_H
#define DIPOL_BASE_ERROR_H

#include "dipol.h"

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* Writes the message, unless `error` is NULL. */
void error_set(dipol_error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Puts "<place>: " before the message that is there. */
void error_locate(dipol_error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Writes the message and yields `status`: return FAIL(error, DIPOL_ERROR_INPUT, "...", ...); */
#define FAIL(error, status, ...) (error_set((error), __VA_ARGS__), (status))
#define FAIL_MEMORY(error) FAIL((error), DIPOL_ERROR_MEMORY, "out of memory")

/* Returns from the function unless the call succeeds. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const dipol_status tried_ = (call);                                                        \
        if (tried_ != DIPOL_OK)                                                                    \
            return tried_;                                                                         \
    } while (0)

#endif

/* A growing string. Failure sticks, so a run of appends needs one check. */
#ifndef DIPOL_BASE_TEXT_H
#define DIPOL_BASE_TEXT_H

#include "base/error.h"

#include <stdbool.h>

/* All zeros is the empty text. `data` is NULL or ends in a NUL, and is freed with free(). */
typedef struct text {
    char *data;
    size_t length, capacity;
    bool failed;
} text;

void text_append(text *out, const char *bytes, size_t count);
void text_printf(text *out, const char *format, ...) PRINTF_LIKE(2, 3);
/* Hands the string over, or frees it and reports the failure. */
dipol_status text_finish(text *out, char **result, dipol_error *error);
/* For a text of `count` strings that each end in a NUL: points *strings, which is freed with
 * free(), at each in turn. An empty text leaves it as it is. */
dipol_status text_list(const text *joined, size_t count, const char ***strings, dipol_error *error);

/* Whether `name` ends in `suffix`, in any letter case. */
bool ends_with(const char *name, const char *suffix);
/* Whether the word is, in any letter case, one of the `choices` that "|" parts. */
bool is_one_of(const char *word, const char *choices);
/* The same for a word of `length` bytes within a longer text. */
bool word_is_among(const char *word, size_t length, const char *choices);

#endif

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool reserve(text *out, size_t count)
{
    if (!out->failed && out->capacity - out->length <= count) {
        const size_t capacity = 2 * (out->length + count) + 64;
        char *data = realloc(out->data, capacity);
        out->failed = !data;
        if (data) {
            out->data = data;
            out->capacity = capacity;
        }
    }
    return !out->failed;
}

void text_append(text *out, const char *bytes, size_t count)
{
    if (!reserve(out, count))
        return;
    memcpy(out->data + out->length, bytes, count);
    out->length += count;
    out->data[out->length] = '\0';
}

void text_printf(text *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int count = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (count < 0 || !reserve(out, (size_t)count))
        return;
    va_start(arguments, format);
    vsnprintf(out->data + out->length, (size_t)count + 1, format, arguments);
    va_end(arguments);
    out->length += (size_t)count;
}

dipol_status text_finish(text *out, char **result, dipol_error *error)
{
    text_append(out, "", 0);
    const text done = *out;
    *out = (text){0};
    *result = done.failed ? NULL : done.data;
    if (!done.failed)
        return DIPOL_OK;
    free(done.data);
    return FAIL_MEMORY(error);
}

dipol_status text_list(const text *joined, size_t count, const char ***strings, dipol_error *error)
{
    if (joined->failed)
        return FAIL_MEMORY(error);
    if (joined->length == 0 || count == 0)
        return DIPOL_OK;
    if (!(*strings = calloc(count, sizeof **strings)))
        return FAIL_MEMORY(error);
    const char *one = joined->data;
    for (size_t i = 0; i < count; i++, one += strlen(one) + 1)
        (*strings)[i] = one;
    return DIPOL_OK;
}

bool ends_with(const char *name, const char *suffix)
{
    const size_t length = strlen(name), tail = strlen(suffix);
    return length >= tail && strcasecmp(name + length - tail, suffix) == 0;
}

bool word_is_among(const char *word, size_t length, const char *choices)
{
    for (size_t size = 0; *choices; choices += size + (choices[size] == '|')) {
        size = strcspn(choices, "|");
        if (size == length && strncasecmp(word, choices, length) == 0)
            return true;
    }
    return false;
}

bool is_one_of(const char *word, const char *choices)
{
    return word_is_among(word, strlen(word), choices);
}

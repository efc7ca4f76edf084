#include "formats/grids/matpower_names.h"

#include "base/options.h"
#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

/* As RTS-GMLC lays out gen_name. */
enum { NAME_COLUMN, TYPE_COLUMN, FUEL_COLUMN };

/* One text for each generator, `stride` apart. */
typedef struct text_column {
    const matlab_text *first; /* NULL if there is no such column */
    size_t stride;
} text_column;

static text_column find_column(const matlab_texts *texts, size_t column, size_t count)
{
    text_column found = {0};
    if (texts->rows == count && column < texts->columns)
        found = (text_column){texts->at + column, texts->columns};
    else if (texts->rows == 1 && texts->columns == count && column == 0)
        found = (text_column){texts->at, 1};
    for (size_t i = 0; found.first && i < count; i++)
        if (!found.first[i * found.stride].start)
            found.first = NULL;
    return found;
}

/* A character matrix pads its rows with blanks or NULs. */
static void append_name(text *out, const matlab_text *name)
{
    const char *at = name->start, *end = at + strnlen(at, name->length);
    while (at < end && *at == ' ')
        at++;
    while (at < end && end[-1] == ' ')
        end--;
    while (at < end) {
        const char *quote = name->quote ? memchr(at, name->quote, (size_t)(end - at)) : NULL;
        append_as_utf8(out, at, (size_t)((quote ? quote + 1 : end) - at));
        at = quote ? quote + 2 : end;
    }
    text_append(out, "", 1);
}

static const char *const *copy_column(text_column column, size_t count, arena *memory)
{
    if (!column.first)
        return NULL;
    text joined = {0};
    for (size_t i = 0; i < count; i++)
        append_name(&joined, &column.first[i * column.stride]);
    memory->failed |= joined.failed;
    const char **names = NEW(memory, const char *, count);
    const char *name = COPY(memory, char, joined.data, joined.length);
    free(joined.data);
    if (memory->failed)
        return NULL;
    for (size_t i = 0; i < count; i++, name += strlen(name) + 1)
        names[i] = name;
    return names;
}

static const char *const *read_field(const matlab_value *owner, const char *field, size_t column,
                                     size_t count, arena *memory)
{
    const matlab_value *value = matlab_field_of(owner, field);
    if (value && value->texts)
        return copy_column(find_column(value->texts, column, count), count, memory);
    if (!value || value->kind != MATLAB_TEXT || count != 1 || column != NAME_COLUMN)
        return NULL;
    const matlab_text only = {value->text, value->columns, value->quote};
    return copy_column((text_column){&only, 1}, 1, memory);
}

static const char *const *read_or_warn(const matlab_value *owner, const char *field,
                                       const char *path, const dipol_options *options, size_t count,
                                       arena *memory)
{
    const matlab_value *value = matlab_field_of(owner, field);
    const char *const *names = read_field(owner, field, NAME_COLUMN, count, memory);
    if (names || memory->failed || !value ||
        (value->kind == MATLAB_NUMBERS && matlab_count(value) == 0))
        return names;
    warn(options, "%s: %s is left out, since %s", path, field,
         value->kind == MATLAB_OPAQUE && !value->texts
             ? "dipol reads only texts that are written out as a cell array or character matrix"
             : "it does not have one text for each generator");
    return NULL;
}

void matpower_names(const matlab_value *owner, const char *path, const dipol_options *options,
                    arena *memory, dipol_case *tables)
{
    const size_t count = tables->gen.rows;
    if (count == 0)
        return;
    tables->gen_names = read_or_warn(owner, "gen_name", path, options, count, memory);
    tables->gen_fuels = read_or_warn(owner, "genfuel", path, options, count, memory);
    if (!tables->gen_fuels)
        tables->gen_fuels = read_field(owner, "gen_name", FUEL_COLUMN, count, memory);
}

#include "formats/grids/matpower_names.h"

#include "base/options.h"
#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

/* As RTS-GMLC lays out gen_name. */
enum { NAME_COLUMN, TYPE_COLUMN, FUEL_COLUMN };

/* One text for each element, `stride` apart. */
typedef struct text_column {
    const matlab_text *first; /* NULL if there is no such column */
    size_t stride;
} text_column;

typedef struct naming {
    const matlab_value *owner;
    const char *path;
    size_t count; /* of generators */
    arena *memory;
    dipol_error *error;
} naming;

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
static dipol_status append_name(const naming *self, const matlab_text *name, text *out)
{
    const char *at = name->start, *end = at + strnlen(at, name->length);
    while (at < end && *at == ' ')
        at++;
    while (at < end && end[-1] == ' ')
        end--;
    while (at < end) {
        const char *quote = name->quote ? memchr(at, name->quote, (size_t)(end - at)) : NULL;
        TRY(append_decoded(out, self->path, ENCODING_UTF8_OR_1252, at,
                           (size_t)((quote ? quote + 1 : end) - at), NULL, self->error));
        at = quote ? quote + 2 : end;
    }
    text_append(out, "", 1);
    return out->failed ? FAIL_MEMORY(self->error) : DIPOL_OK;
}

static dipol_status copy_column(const naming *self, text_column column, const char *const **result)
{
    if (!column.first)
        return DIPOL_OK;
    text joined = {0};
    dipol_status status = DIPOL_OK;
    for (size_t i = 0; i < self->count && status == DIPOL_OK; i++)
        status = append_name(self, &column.first[i * column.stride], &joined);
    const char **names = NEW(self->memory, const char *, self->count);
    const char *name = COPY(self->memory, char, joined.data, joined.length);
    free(joined.data);
    TRY(status);
    if (self->memory->failed)
        return FAIL_MEMORY(self->error);
    for (size_t i = 0; i < self->count; i++, name += strlen(name) + 1)
        names[i] = name;
    *result = names;
    return DIPOL_OK;
}

/* Leaves *names as it is if the field has no such column. */
static dipol_status read_field(const naming *self, const char *field, size_t column,
                               const char *const **names)
{
    const matlab_value *value = matlab_field_of(self->owner, field);
    if (value && value->texts)
        return copy_column(self, find_column(value->texts, column, self->count), names);
    if (!value || value->kind != MATLAB_TEXT || self->count != 1 || column != NAME_COLUMN)
        return DIPOL_OK;
    const matlab_text only = {value->text, value->columns, value->quote};
    return copy_column(self, (text_column){&only, 1}, names);
}

static dipol_status read_or_warn(const naming *self, const char *field,
                                 const dipol_options *options, const char *const **names)
{
    const matlab_value *value = matlab_field_of(self->owner, field);
    *names = NULL;
    if (self->count == 0)
        return DIPOL_OK;
    TRY(read_field(self, field, NAME_COLUMN, names));
    if (*names || !value || (value->kind == MATLAB_NUMBERS && matlab_count(value) == 0))
        return DIPOL_OK;
    warn(options, "%s: %s is left out, since %s", self->path, field,
         value->kind == MATLAB_OPAQUE && !value->texts
             ? "dipol reads only texts that are written out as a cell array or character matrix"
             : "it does not have one text for each row of its table");
    return DIPOL_OK;
}

/* Without the option "names", nobody misses these, so nothing is said of their faults. */
static dipol_status read_further(naming self, const char *field, const dipol_matrix *table,
                                 const dipol_options *options, const char *const **names)
{
    const bool is_wanted = options && options->names;
    self.count = table->rows;
    const dipol_status status = read_or_warn(&self, field, is_wanted ? options : NULL, names);
    return status == DIPOL_ERROR_INPUT && !is_wanted ? DIPOL_OK : status;
}

dipol_status matpower_names(const matlab_value *owner, const char *path,
                            const dipol_options *options, arena *memory, dipol_case *tables,
                            dipol_error *error)
{
    const naming self = {owner, path, tables->gen.rows, memory, error};
    if (self.count == 0)
        return DIPOL_OK;
    TRY(read_further(self, "bus_name", &tables->bus, options, &tables->bus_names));
    TRY(read_further(self, "branch_name", &tables->branch, options, &tables->branch_names));
    TRY(read_further(self, "dcline_name", &tables->dcline, options, &tables->dcline_names));
    TRY(read_or_warn(&self, "gen_name", options, &tables->gen_names));
    TRY(read_or_warn(&self, "genfuel", options, &tables->gen_fuels));
    return tables->gen_fuels ? DIPOL_OK
                             : read_field(&self, "gen_name", FUEL_COLUMN, &tables->gen_fuels);
}

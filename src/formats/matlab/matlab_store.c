/* The values that outlast a statement. Stored numbers always have `data` and `lines`. */
#include "formats/matlab/matlab_machine.h"

#include <stdlib.h>
#include <string.h>

static size_t bytes_of(size_t rows, size_t columns)
{
    return rows * (columns * sizeof(double) + sizeof(int));
}

matlab_value *matlab_field_of(const matlab_value *owner, const char *name)
{
    for (matlab_field *field = owner ? owner->fields : NULL; field; field = field->next)
        if (field->name[0] == name[0] && strcmp(field->name, name) == 0)
            return &field->value;
    return NULL;
}

dipol_status matlab_find(matlab *m, const matlab_value *owner, const char *name,
                         matlab_value **found)
{
    *found = matlab_field_of(owner, name);
    return matlab_spend(m, owner && owner->fields ? owner->columns : 0);
}

/* Returns the bytes that were freed. */
static size_t release(matlab_value *stored)
{
    size_t bytes = stored->lines ? bytes_of(stored->rows, stored->columns) : 0;
    for (matlab_field *field = stored->fields, *next; field; field = next) {
        next = field->next;
        bytes += sizeof *field + release(&field->value);
        free(field);
    }
    free(stored->data);
    free(stored->lines);
    *stored = (matlab_value){0};
    return bytes;
}

void matlab_release(matlab *m, matlab_value *stored)
{
    m->stored_bytes -= release(stored);
}

void matlab_result_free(matlab_result *result)
{
    release(&result->variables);
    arena_free(&result->texts);
}

static dipol_status add_field(matlab *m, matlab_value *owner, const char *name, matlab_value **slot)
{
    TRY(matlab_reserve(m, sizeof(matlab_field)));
    matlab_field *field = calloc(1, sizeof *field);
    if (!field)
        return FAIL_MEMORY(m->error);
    m->stored_bytes += sizeof *field;
    memcpy(field->name, name, strnlen(name, MATLAB_MAX_NAME));
    field->next = owner->fields;
    owner->fields = field;
    owner->columns++;
    *slot = &field->value;
    return DIPOL_OK;
}

dipol_status matlab_grow(matlab *m, matlab_value *stored, size_t rows, size_t columns)
{
    const size_t old_rows = stored->rows, old_columns = stored->columns;
    if (stored->lines && rows == old_rows && columns == old_columns)
        return DIPOL_OK;
    TRY(matlab_check_shape(m, rows, columns));
    const size_t added = bytes_of(rows, columns) - bytes_of(old_rows, old_columns);
    TRY(matlab_reserve(m, added));
    TRY(matlab_spend(m, columns == old_columns ? 0 : old_rows * old_columns));
    double *data = realloc(stored->data, (rows * columns + 1) * sizeof(double));
    if (!data)
        return FAIL_MEMORY(m->error);
    stored->data = data;
    int *lines = realloc(stored->lines, (rows + 1) * sizeof(int));
    if (!lines)
        return FAIL_MEMORY(m->error);
    for (size_t row = old_rows; columns != old_columns && row-- > 0;) {
        memmove(data + row * columns, data + row * old_columns, old_columns * sizeof(double));
        memset(data + row * columns + old_columns, 0, (columns - old_columns) * sizeof(double));
    }
    memset(data + old_rows * columns, 0, (rows - old_rows) * columns * sizeof(double));
    for (size_t row = old_rows; row < rows; row++)
        lines[row] = m->lexer.token.line;
    m->stored_bytes += added;
    stored->lines = lines;
    stored->rows = rows;
    stored->columns = columns;
    return DIPOL_OK;
}

/* After a failure `stored` holds a part of the copy. */
static dipol_status copy(matlab *m, const matlab_value *value, matlab_value *stored, int depth)
{
    if (value->kind == MATLAB_TEXT || value->kind == MATLAB_OPAQUE) {
        *stored = *value;
        return DIPOL_OK;
    }
    if (depth > MATLAB_MAX_NESTING)
        return REFUSE(m, "structs are nested more than %d deep", MATLAB_MAX_NESTING);
    *stored =
        (matlab_value){.kind = value->kind, .logical = value->logical, .line = m->lexer.token.line};
    for (const matlab_field *field = value->fields; field; field = field->next) {
        matlab_value *slot = NULL;
        TRY(add_field(m, stored, field->name, &slot));
        TRY(copy(m, &field->value, slot, depth + 1));
    }
    if (value->kind != MATLAB_NUMBERS)
        return DIPOL_OK;
    TRY(matlab_grow(m, stored, value->rows, value->columns));
    memcpy(stored->data, matlab_cells(value), matlab_count(value) * sizeof(double));
    if (value->lines)
        memcpy(stored->lines, value->lines, value->rows * sizeof(int));
    return DIPOL_OK;
}

dipol_status matlab_keep(matlab *m, const matlab_value *value, matlab_value *stored)
{
    *stored = (matlab_value){0};
    const dipol_status status = copy(m, value, stored, 0);
    if (status != DIPOL_OK)
        matlab_release(m, stored);
    return status;
}

dipol_status matlab_replace(matlab *m, matlab_value *stored, const matlab_value *value)
{
    matlab_value kept;
    TRY(matlab_keep(m, value, &kept));
    matlab_release(m, stored);
    *stored = kept;
    return DIPOL_OK;
}

dipol_status matlab_slot(matlab *m, matlab_value *owner, const char *name, matlab_value **slot)
{
    if (owner->kind == MATLAB_NUMBERS && matlab_count(owner) == 0) {
        matlab_release(m, owner);
        owner->kind = MATLAB_STRUCT;
    }
    if (owner->kind != MATLAB_STRUCT)
        return REFUSE(m, "the field \"%s\" is set in something that is not a struct", name);
    if (owner == &m->variables && strcmp(name, "ans") == 0)
        return REFUSE(m, "dipol does not keep track of \"ans\"; use another name");
    TRY(matlab_find(m, owner, name, slot));
    return *slot ? DIPOL_OK : add_field(m, owner, name, slot);
}

dipol_status matlab_set(matlab *m, const char *name, const matlab_value *value)
{
    matlab_value *slot = NULL;
    TRY(matlab_slot(m, &m->variables, name, &slot));
    return matlab_replace(m, slot, value);
}

dipol_status matlab_unset(matlab *m, const char *name)
{
    matlab_field **link = &m->variables.fields;
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    matlab_field *field = *link;
    if (field) {
        *link = field->next;
        m->variables.columns--;
        m->stored_bytes -= sizeof *field + release(&field->value);
        free(field);
    }
    return matlab_spend(m, m->variables.columns);
}

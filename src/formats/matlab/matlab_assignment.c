/* Assignments: to a variable or field, through subscripts, and to several names at once. */
#include "formats/matlab/matlab_machine.h"

#include <string.h>

/* "a.b.c" */
typedef struct target {
    matlab_name names[MATLAB_MAX_NESTING];
    size_t count;
    matlab_value *found; /* its value before the assignment, or NULL */
    bool within_opaque;  /* one of its owners is opaque, and stays so */
} target;

static dipol_status read_target(matlab *m, target *place)
{
    place->count = 0;
    place->found = &m->variables;
    place->within_opaque = false;
    for (;;) {
        if (place->count == MATLAB_MAX_NESTING)
            return REFUSE(m, "structs are nested more than %d deep", MATLAB_MAX_NESTING);
        char *name = place->names[place->count++];
        TRY(matlab_take_name(m, name));
        place->within_opaque |= place->found && place->found->kind == MATLAB_OPAQUE;
        if (!place->within_opaque)
            TRY(matlab_find(m, place->found, name, &place->found));
        if (matlab_peek(m) != TOKEN_DOT)
            return DIPOL_OK;
        TRY(matlab_advance(m));
    }
}

static dipol_status make_slot(matlab *m, const target *place, matlab_value **slot)
{
    *slot = &m->variables;
    for (size_t i = 0; i < place->count; i++)
        TRY(matlab_slot(m, *slot, place->names[i], slot));
    return DIPOL_OK;
}

/* The value is copied before any field is added, since it may be a struct on the way there. */
static dipol_status store(matlab *m, const target *place, const matlab_value *value)
{
    if (place->within_opaque)
        return DIPOL_OK;
    matlab_value kept, *slot = NULL;
    TRY(matlab_keep(m, value, &kept));
    const dipol_status status = make_slot(m, place, &slot);
    matlab_release(m, status == DIPOL_OK ? slot : &kept);
    if (status == DIPOL_OK)
        *slot = kept;
    return status;
}

static dipol_status read_right_side(matlab *m, matlab_value *value)
{
    TRY(matlab_expect(m, TOKEN_ASSIGN));
    return matlab_expression(m, value);
}

/* "c{1} = ..." and "s(2).a = ..." leave the whole of c or s opaque. */
static dipol_status assign_within(matlab *m, const target *place, const char *what)
{
    matlab_value opaque = matlab_opaque(m, what), ignored;
    TRY(matlab_selectors(m, &opaque));
    TRY(read_right_side(m, &ignored));
    return store(m, place, &opaque);
}

/* Only a written "[]" deletes: an empty variable does not. Consumes it, if it is there. */
static dipol_status take_deletion(matlab *m, bool *found)
{
    static const token_kind spelling[] = {TOKEN_ASSIGN, TOKEN_OPEN_BRACKET, TOKEN_CLOSE_BRACKET};
    const matlab_lexer start = m->lexer;
    size_t matched = 0;
    for (; matched < COUNT_OF(spelling) && matlab_peek(m) == spelling[matched]; matched++)
        TRY(matlab_advance(m));
    *found = matched == COUNT_OF(spelling) && token_ends_statement(matlab_peek(m));
    if (!*found)
        m->lexer = start;
    return DIPOL_OK;
}

static dipol_status assign_elements(matlab *m, const target *place)
{
    const matlab_value nothing = {0};
    matlab_arguments subscripts;
    TRY(matlab_read_arguments(m, place->found ? place->found : &nothing, &subscripts));
    if (matlab_peek(m) != TOKEN_ASSIGN)
        return assign_within(m, place, "an array of structs");
    bool deletes = false;
    matlab_value value = {0}, *slot = NULL;
    TRY(take_deletion(m, &deletes));
    if (!deletes)
        TRY(read_right_side(m, &value));
    if (place->within_opaque)
        return DIPOL_OK;
    TRY(make_slot(m, place, &slot));
    if (deletes)
        return matlab_delete(m, slot, &subscripts);
    if (!place->found)
        slot->logical = value.logical;
    return matlab_assign(m, slot, &subscripts, &value);
}

dipol_status matlab_read_names(matlab *m, matlab_name names[MATLAB_MAX_OUTPUTS], size_t *count)
{
    *count = 1;
    if (matlab_peek(m) != TOKEN_OPEN_BRACKET)
        return matlab_take_name(m, names[0]);
    TRY(matlab_advance(m));
    for (*count = 0; matlab_peek(m) != TOKEN_CLOSE_BRACKET; ++*count) {
        if (*count == MATLAB_MAX_OUTPUTS)
            return REFUSE(m, "there are more than %d names in a list", MATLAB_MAX_OUTPUTS);
        names[*count][0] = '\0';
        TRY(matlab_peek(m) == TOKEN_NOT ? matlab_advance(m) : matlab_take_name(m, names[*count]));
        if (matlab_peek(m) == TOKEN_COMMA)
            TRY(matlab_advance(m));
    }
    return matlab_advance(m);
}

/* The results of size(A), or of idx_bus and its like. */
static dipol_status read_results(matlab *m, size_t wanted, double numbers[MATLAB_MAX_OUTPUTS])
{
    matlab_name function;
    matlab_arguments given;
    given.count = 0;
    TRY(matlab_take_name(m, function));
    if (matlab_peek(m) == TOKEN_OPEN_PAREN)
        TRY(matlab_read_arguments(m, NULL, &given));
    size_t count = given.count == 0 ? matlab_column_numbers(function, numbers) : 0;
    if (strcmp(function, "size") == 0 && given.count == 1 && wanted == 2) {
        TRY(matlab_need_numbers(m, &given.at[0], "the size"));
        numbers[count++] = (double)given.at[0].rows;
        numbers[count++] = (double)given.at[0].columns;
    }
    if (count == 0 || wanted > count || matlab_field_of(&m->variables, function))
        return REFUSE(m, "dipol cannot evaluate \"%s\" with %zu results", function, wanted);
    return DIPOL_OK;
}

static dipol_status assign_several(matlab *m)
{
    matlab_name names[MATLAB_MAX_OUTPUTS];
    double numbers[MATLAB_MAX_OUTPUTS] = {0};
    size_t count = 0;
    TRY(matlab_read_names(m, names, &count));
    TRY(matlab_expect(m, TOKEN_ASSIGN));
    TRY(read_results(m, count, numbers));
    for (size_t i = 0; i < count; i++) {
        const matlab_value number = matlab_scalar(numbers[i], false);
        if (names[i][0])
            TRY(matlab_set(m, names[i], &number));
    }
    return DIPOL_OK;
}

dipol_status matlab_assignment(matlab *m)
{
    if (matlab_peek(m) == TOKEN_OPEN_BRACKET)
        return assign_several(m);
    target place;
    TRY(read_target(m, &place));
    if (matlab_peek(m) == TOKEN_OPEN_PAREN)
        return assign_elements(m, &place);
    if (matlab_peek(m) == TOKEN_OPEN_BRACE)
        return assign_within(m, &place, "a cell array");
    matlab_value value;
    TRY(read_right_side(m, &value));
    return store(m, &place, &value);
}

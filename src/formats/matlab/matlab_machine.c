/* The evaluator's tokens and budgets. A step is roughly the work of writing one number. */
#include "formats/matlab/matlab_machine.h"

#include <string.h>

enum { STEPS_PER_TOKEN = 8, LONGEST_QUOTE = 40 };

dipol_status matlab_spend(matlab *m, size_t steps)
{
    if (steps > (uint64_t)m->steps_left)
        return REFUSE(m, "the file asks for more computing than the limit for a case file");
    m->steps_left -= (int64_t)steps;
    return DIPOL_OK;
}

dipol_status matlab_advance(matlab *m)
{
    const char *from = m->lexer.next;
    TRY(matlab_lex(&m->lexer, m->error));
    return matlab_spend(m, STEPS_PER_TOKEN + (size_t)(m->lexer.next - from));
}

dipol_status matlab_unexpected(matlab *m)
{
    const matlab_token *token = &m->lexer.token;
    if (token->kind == TOKEN_EOF)
        return REFUSE(m, "the file ends within a statement, so it may be cut short");
    if (token->start[0] == '\n' || token->start[0] == '\r')
        return REFUSE(m, "the line ends within a statement");
    if (token->kind == TOKEN_TEXT)
        return REFUSE(m, "a text was not expected here");
    if (token->length == 0)
        return REFUSE(m, "a blank was not expected here");
    return REFUSE(m, "\"%.*s\" was not expected here", (int)MIN(token->length, LONGEST_QUOTE),
                  token->start);
}

dipol_status matlab_expect(matlab *m, token_kind kind)
{
    return matlab_peek(m) == kind ? matlab_advance(m) : matlab_unexpected(m);
}

dipol_status matlab_take_name(matlab *m, matlab_name name)
{
    const matlab_token *token = &m->lexer.token;
    name[0] = '\0';
    if (token->kind != TOKEN_NAME)
        return matlab_unexpected(m);
    if (token->length > MATLAB_MAX_NAME)
        return REFUSE(m, "a name is longer than %d characters", MATLAB_MAX_NAME);
    memcpy(name, token->start, token->length);
    name[token->length] = '\0';
    return matlab_advance(m);
}

dipol_status matlab_check_shape(matlab *m, size_t rows, size_t columns)
{
    if (rows > MATLAB_MAX_CELLS || columns > MATLAB_MAX_CELLS ||
        (uint64_t)rows * columns > MATLAB_MAX_CELLS)
        return REFUSE(m, "a matrix would have more than the limit of %d numbers", MATLAB_MAX_CELLS);
    return DIPOL_OK;
}

dipol_status matlab_reserve(matlab *m, size_t bytes)
{
    if (m->scratch_bytes + m->stored_bytes + bytes > MATLAB_MAX_MEMORY)
        return REFUSE(m, "the file's values need more than the limit of %d MiB",
                      MATLAB_MAX_MEMORY >> 20);
    return matlab_spend(m, (bytes + MATLAB_BYTES_PER_BLOCK) / sizeof(double));
}

dipol_status matlab_scratch(matlab *m, size_t bytes, void **memory)
{
    TRY(matlab_reserve(m, bytes));
    m->scratch_bytes += bytes + MATLAB_BYTES_PER_BLOCK;
    *memory = arena_alloc(&m->scratch, bytes, 1);
    return *memory ? DIPOL_OK : FAIL_MEMORY(m->error);
}

dipol_status matlab_new(matlab *m, size_t rows, size_t columns, matlab_value *out)
{
    TRY(matlab_check_shape(m, rows, columns));
    void *data = NULL;
    if (rows * columns > 1)
        TRY(matlab_scratch(m, rows * columns * sizeof(double), &data));
    else
        TRY(matlab_spend(m, rows + columns)); /* loops run over an empty matrix's rows too */
    *out = (matlab_value){.rows = rows, .columns = columns, .data = data};
    return DIPOL_OK;
}

void matlab_clear_scratch(matlab *m)
{
    arena_free(&m->scratch);
    m->scratch_bytes = 0;
}

bool matlab_taints(const matlab *m, const matlab_value *value, matlab_value *out)
{
    if (value->kind == MATLAB_NUMBERS)
        return false;
    if (value->kind == MATLAB_OPAQUE)
        *out = (matlab_value){.kind = MATLAB_OPAQUE, .text = value->text, .line = value->line};
    else
        *out = matlab_opaque(m, value->kind == MATLAB_STRUCT ? "a struct" : "a text");
    return true;
}

dipol_status matlab_need_numbers(matlab *m, const matlab_value *value, const char *user)
{
    matlab_value cause;
    if (!matlab_taints(m, value, &cause))
        return DIPOL_OK;
    return REFUSE(m, "%s depends on %s (line %d), which dipol cannot evaluate", user, cause.text,
                  cause.line);
}

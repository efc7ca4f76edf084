/* Statements, blocks and the file as a whole. */
#include "formats/matlab/matlab_machine.h"

#include <stdlib.h>
#include <string.h>

/* The steps that any file may take, and those that each of its bytes adds. A fuzzer gets fewer, so
 * that it does not spend its time in loops. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
enum { FREE_STEPS = 1 << 16, STEPS_PER_BYTE = 16 };
#else
enum { FREE_STEPS = 1 << 27, STEPS_PER_BYTE = 16 };
#endif

static dipol_status run_block(matlab *m);

static bool ends_block(token_kind kind)
{
    return kind == TOKEN_END || kind == TOKEN_ELSE || kind == TOKEN_ELSEIF || kind == TOKEN_EOF;
}

static bool is_word(const matlab *m, const char *word)
{
    const matlab_token *token = &m->lexer.token;
    return token->kind == TOKEN_NAME && token->length == strlen(word) &&
           memcmp(token->start, word, token->length) == 0;
}

/* It could stand in for a function that is evaluated here. */
static dipol_status refuse_function(matlab *m)
{
    return REFUSE(m, "dipol reads only one function, at the start of the file");
}

/* Passes over statements that do not run, up to the end of their block. */
static dipol_status skip_block(matlab *m)
{
    for (int open = 0; matlab_peek(m) != TOKEN_EOF && (open > 0 || !ends_block(matlab_peek(m)));) {
        const token_kind kind = matlab_peek(m);
        if (kind == TOKEN_FUNCTION)
            return refuse_function(m);
        open += (kind == TOKEN_IF || kind == TOKEN_FOR || kind == TOKEN_OTHER_BLOCK) -
                (kind == TOKEN_END);
        TRY(matlab_advance(m));
    }
    return DIPOL_OK;
}

static dipol_status close_block(matlab *m, int line)
{
    if (matlab_peek(m) != TOKEN_EOF)
        return matlab_expect(m, TOKEN_END);
    m->error_line = line;
    return REFUSE(m, "this block has no \"end\", so the file may be cut short");
}

static dipol_status run_if(matlab *m)
{
    const int line = m->lexer.token.line;
    bool taken = false;
    token_kind clause = TOKEN_IF;
    do {
        clause = matlab_peek(m);
        TRY(matlab_advance(m));
        bool runs = !taken;
        if (runs && clause != TOKEN_ELSE) {
            matlab_value condition;
            TRY(matlab_expression(m, &condition));
            TRY(matlab_truth(m, &condition, &runs));
        }
        TRY(runs ? run_block(m) : skip_block(m));
        taken |= runs;
    } while (clause != TOKEN_ELSE &&
             (matlab_peek(m) == TOKEN_ELSEIF || matlab_peek(m) == TOKEN_ELSE));
    return close_block(m, line);
}

/* Runs the body once for each column of `values`. */
static dipol_status repeat_body(matlab *m, const char *name, const matlab_value *values)
{
    const matlab_lexer body = m->lexer;
    if (matlab_count(values) == 0) {
        if (values->columns > 0)
            return REFUSE(m, "dipol cannot loop over the columns of a matrix without rows");
        TRY(matlab_set(m, name, &(matlab_value){0}));
        return skip_block(m);
    }
    matlab_arguments subscripts = {.count = 2, .at = {{.kind = MATLAB_COLON}}};
    for (size_t k = 1; k <= values->columns && m->leaving == TOKEN_EOF; k++) {
        m->lexer = body;
        matlab_clear_scratch(m);
        matlab_value column = *values;
        subscripts.at[1] = matlab_scalar((double)k, false);
        TRY(matlab_index(m, &column, &subscripts));
        TRY(matlab_set(m, name, &column));
        TRY(run_block(m));
        if (m->leaving == TOKEN_CONTINUE)
            m->leaving = TOKEN_EOF;
    }
    if (m->leaving == TOKEN_BREAK)
        m->leaving = TOKEN_EOF;
    return DIPOL_OK;
}

static dipol_status run_for(matlab *m)
{
    const int line = m->lexer.token.line;
    matlab_name name;
    matlab_value values, kept;
    TRY(matlab_advance(m));
    const bool enclosed = matlab_peek(m) == TOKEN_OPEN_PAREN;
    if (enclosed)
        TRY(matlab_advance(m));
    TRY(matlab_take_name(m, name));
    TRY(matlab_expect(m, TOKEN_ASSIGN));
    TRY(matlab_expression(m, &values));
    if (enclosed)
        TRY(matlab_expect(m, TOKEN_CLOSE_PAREN));
    TRY(matlab_need_numbers(m, &values, "the loop"));
    TRY(matlab_keep(m, &values, &kept));
    m->loops++;
    const dipol_status status = repeat_body(m, name, &kept);
    m->loops--;
    matlab_release(m, &kept);
    TRY(status);
    return close_block(m, line);
}

static dipol_status run_clear(matlab *m)
{
    TRY(matlab_advance(m));
    if (token_ends_statement(matlab_peek(m)) || is_word(m, "all") || is_word(m, "variables"))
        matlab_release(m, &m->variables);
    while (matlab_peek(m) == TOKEN_NAME) {
        matlab_name name;
        TRY(matlab_take_name(m, name));
        TRY(matlab_unset(m, name));
    }
    return DIPOL_OK;
}

static dipol_status is_assignment(matlab *m, bool *found)
{
    const matlab_lexer start = m->lexer;
    while (m->lexer.token.depth > 0 ||
           (matlab_peek(m) != TOKEN_ASSIGN && !token_ends_statement(matlab_peek(m))))
        TRY(matlab_advance(m));
    *found = matlab_peek(m) == TOKEN_ASSIGN;
    m->lexer = start;
    return DIPOL_OK;
}

/* Passes over a command that only concerns the display, such as "format long". */
static dipol_status skip_command(matlab *m, bool *skipped)
{
    static const char *const commands[] = {"format", "close", "warning", "more", "disp"};
    *skipped = false;
    for (size_t i = 0; i < COUNT_OF(commands) && !*skipped; i++)
        *skipped = is_word(m, commands[i]);
    if (!*skipped)
        return DIPOL_OK;
    const matlab_lexer start = m->lexer;
    while (matlab_peek(m) == TOKEN_NAME || matlab_peek(m) == TOKEN_TEXT)
        TRY(matlab_advance(m));
    *skipped = token_ends_statement(matlab_peek(m));
    if (!*skipped)
        m->lexer = start;
    return DIPOL_OK;
}

static dipol_status run_simple(matlab *m)
{
    bool assigns = false, skipped = false;
    TRY(is_assignment(m, &assigns));
    if (assigns)
        return matlab_assignment(m);
    if (is_word(m, "define_constants")) {
        TRY(matlab_define_constants(m));
        return matlab_advance(m);
    }
    if (is_word(m, "clear") || is_word(m, "clearvars"))
        return run_clear(m);
    TRY(skip_command(m, &skipped));
    matlab_value ignored;
    return skipped ? DIPOL_OK : matlab_expression(m, &ignored);
}

static dipol_status run_statement(matlab *m)
{
    const matlab_token first = m->lexer.token;
    switch (first.kind) {
    case TOKEN_IF:
        return run_if(m);
    case TOKEN_FOR:
        return run_for(m);
    case TOKEN_FUNCTION:
        return refuse_function(m);
    case TOKEN_OTHER_BLOCK:
        return REFUSE(m, "dipol does not evaluate \"%.*s\"", (int)first.length, first.start);
    case TOKEN_BREAK:
    case TOKEN_CONTINUE:
    case TOKEN_RETURN:
        if (first.kind != TOKEN_RETURN && m->loops == 0)
            return matlab_unexpected(m);
        m->leaving = first.kind;
        return matlab_advance(m);
    default:
        TRY(run_simple(m));
        if (matlab_peek(m) == TOKEN_EOF)
            m->open_line = m->lexer.token.line;
        return token_ends_statement(matlab_peek(m)) || ends_block(matlab_peek(m))
                   ? DIPOL_OK
                   : matlab_unexpected(m);
    }
}

static dipol_status run_block(matlab *m)
{
    if (m->blocks++ > MATLAB_MAX_NESTING)
        return REFUSE(m, "blocks are nested more than %d deep", MATLAB_MAX_NESTING);
    while (!ends_block(matlab_peek(m)) && m->leaving == TOKEN_EOF) {
        matlab_clear_scratch(m);
        TRY(token_ends_statement(matlab_peek(m)) ? matlab_advance(m) : run_statement(m));
    }
    m->blocks--;
    return skip_block(m);
}

static dipol_status skip_empty_statements(matlab *m)
{
    while (matlab_peek(m) != TOKEN_EOF && token_ends_statement(matlab_peek(m)))
        TRY(matlab_advance(m));
    return DIPOL_OK;
}

static dipol_status read_parameters(matlab *m)
{
    const matlab_value missing = matlab_opaque(m, "an argument of the function");
    do {
        TRY(matlab_advance(m));
        if (matlab_peek(m) == TOKEN_NAME) {
            matlab_name name;
            TRY(matlab_take_name(m, name));
            TRY(matlab_set(m, name, &missing));
        }
    } while (matlab_peek(m) == TOKEN_COMMA);
    return matlab_expect(m, TOKEN_CLOSE_PAREN);
}

/* MATLAB goes by the file's name, and converters write names such as "30-bus.v2" here. */
static void skip_function_name(matlab *m)
{
    m->lexer.next += strcspn(m->lexer.next, "(,;%#\r\n");
}

static dipol_status read_signature(matlab *m, matlab_result *result)
{
    TRY(matlab_advance(m));
    TRY(matlab_read_names(m, result->outputs, &result->output_count));
    if (matlab_peek(m) != TOKEN_ASSIGN || result->output_count == 0)
        return REFUSE(m, "the function returns nothing; write \"function mpc = name\"");
    const matlab_lexer before_name = m->lexer;
    skip_function_name(m);
    if (memchr(before_name.next, '=', (size_t)(m->lexer.next - before_name.next)))
        return REFUSE(m, "a statement follows the function's name on the same line");
    TRY(matlab_advance(m));
    return matlab_peek(m) == TOKEN_OPEN_PAREN ? read_parameters(m) : DIPOL_OK;
}

static dipol_status run_file(matlab *m, matlab_result *result)
{
    TRY(matlab_advance(m));
    TRY(skip_empty_statements(m));
    const bool is_function = matlab_peek(m) == TOKEN_FUNCTION;
    if (is_function)
        TRY(read_signature(m, result));
    TRY(run_block(m));
    if (is_function && matlab_peek(m) == TOKEN_END) {
        TRY(matlab_advance(m));
        TRY(skip_empty_statements(m));
    }
    if (matlab_peek(m) == TOKEN_FUNCTION)
        return refuse_function(m);
    return matlab_peek(m) == TOKEN_EOF ? DIPOL_OK : matlab_unexpected(m);
}

static void locate_error(const matlab *m, const char *path)
{
    const int line = m->error_line ? m->error_line : m->lexer.token.line;
    if (m->lexer.depth > 0 && m->lexer.open_line != line && !m->error_line)
        error_locate(m->error, "%s, line %d, in the brackets from line %d", path, line,
                     m->lexer.open_line);
    else
        error_locate(m->error, "%s, line %d", path, line);
}

dipol_status matlab_run(const char *contents, size_t size, const char *path, matlab_result *result,
                        dipol_error *error)
{
    matlab m = {.lexer = {.begin = contents, .next = contents, .end = contents + size, .line = 1},
                .error = error,
                .steps_left = FREE_STEPS + STEPS_PER_BYTE * (int64_t)size};
    *result = (matlab_result){0};
    const dipol_status status = run_file(&m, result);
    matlab_clear_scratch(&m);
    free(m.pile);
    free(m.pile_lines);
    if (status != DIPOL_OK) {
        matlab_release(&m, &m.variables);
        arena_free(&m.texts);
        locate_error(&m, path);
    }
    result->variables = m.variables;
    result->texts = m.texts;
    result->open_line = m.open_line;
    return status;
}

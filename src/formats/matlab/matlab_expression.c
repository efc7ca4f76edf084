/* Expressions, by precedence climbing. The lexer's limit on brackets bounds the recursion. */
#include "formats/matlab/matlab_machine.h"

enum { OR_ELSE = 1, AND_THEN, OR, AND, COMPARISON, RANGE, SUM, PRODUCT };

static const int precedence[TOKEN_KINDS] = {
    [TOKEN_OR_ELSE] = OR_ELSE,
    [TOKEN_AND_THEN] = AND_THEN,
    [TOKEN_OR] = OR,
    [TOKEN_AND] = AND,
    [TOKEN_LESS] = COMPARISON,
    [TOKEN_LESS_EQUAL] = COMPARISON,
    [TOKEN_GREATER] = COMPARISON,
    [TOKEN_GREATER_EQUAL] = COMPARISON,
    [TOKEN_EQUAL] = COMPARISON,
    [TOKEN_UNEQUAL] = COMPARISON,
    [TOKEN_COLON] = RANGE,
    [TOKEN_PLUS] = SUM,
    [TOKEN_MINUS] = SUM,
    [TOKEN_TIMES] = PRODUCT,
    [TOKEN_DIVIDE] = PRODUCT,
    [TOKEN_EACH_TIMES] = PRODUCT,
    [TOKEN_EACH_DIVIDE] = PRODUCT,
};

static dipol_status climb(matlab *m, int least, matlab_value *out);

/* Whether a comma follows the first argument, which starts at the current token. */
static dipol_status has_second_argument(matlab *m, bool *found)
{
    const matlab_lexer start = m->lexer;
    while (m->lexer.depth >= start.token.depth &&
           !(matlab_peek(m) == TOKEN_COMMA && m->lexer.depth == start.token.depth))
        TRY(matlab_advance(m));
    *found = matlab_peek(m) == TOKEN_COMMA;
    m->lexer = start;
    return DIPOL_OK;
}

static dipol_status read_argument(matlab *m, matlab_arguments *out)
{
    if (out->count == MATLAB_MAX_ARGUMENTS)
        return REFUSE(m, "there are more than %d arguments", MATLAB_MAX_ARGUMENTS);
    matlab_value *argument = &out->at[out->count++];
    if (matlab_peek(m) != TOKEN_COLON)
        return matlab_expression(m, argument);
    *argument = (matlab_value){.kind = MATLAB_COLON};
    return matlab_advance(m);
}

dipol_status matlab_read_arguments(matlab *m, const matlab_value *indexed, matlab_arguments *out)
{
    const token_kind close =
        matlab_peek(m) == TOKEN_OPEN_PAREN ? TOKEN_CLOSE_PAREN : TOKEN_CLOSE_BRACE;
    const matlab_value *outer = m->indexed;
    const int outer_subscript = m->subscript;
    bool several = false;
    out->count = 0;
    TRY(matlab_advance(m));
    if (indexed)
        TRY(has_second_argument(m, &several));
    while (matlab_peek(m) != close) {
        if (out->count > 0)
            TRY(matlab_expect(m, TOKEN_COMMA));
        m->indexed = indexed ? indexed : outer;
        if (indexed)
            m->subscript = several ? (int)out->count : -1;
        const dipol_status status = read_argument(m, out);
        m->indexed = outer;
        m->subscript = outer_subscript;
        TRY(status);
    }
    return matlab_advance(m);
}

static dipol_status select_field(matlab *m, matlab_value *value)
{
    matlab_name name;
    matlab_value *field = NULL;
    TRY(matlab_advance(m));
    TRY(matlab_take_name(m, name));
    if (value->kind == MATLAB_OPAQUE && matlab_taints(m, value, value))
        return DIPOL_OK;
    TRY(matlab_find(m, value, name, &field));
    if (!field)
        return REFUSE(m, "the field \"%s\" is used, but has not been set", name);
    *value = *field;
    return DIPOL_OK;
}

static dipol_status select_elements(matlab *m, matlab_value *value)
{
    if (matlab_peek(m) == TOKEN_OPEN_BRACE && value->kind != MATLAB_OPAQUE)
        return REFUSE(m, "{ } follows something that is not a cell array");
    matlab_arguments subscripts;
    TRY(matlab_read_arguments(m, value, &subscripts));
    return matlab_index(m, value, &subscripts);
}

dipol_status matlab_selectors(matlab *m, matlab_value *value)
{
    for (;;) {
        if (matlab_peek(m) == TOKEN_DOT)
            TRY(select_field(m, value));
        else if (matlab_peek(m) == TOKEN_OPEN_PAREN || matlab_peek(m) == TOKEN_OPEN_BRACE)
            TRY(select_elements(m, value));
        else
            return DIPOL_OK;
    }
}

static dipol_status call(matlab *m, const char *name, matlab_value *out)
{
    const matlab_function *function = matlab_function_named(name);
    if (!function)
        return REFUSE(m, "\"%s\" is neither a variable nor a function that dipol evaluates", name);
    matlab_arguments arguments;
    arguments.count = 0;
    if (matlab_peek(m) == TOKEN_OPEN_PAREN)
        TRY(matlab_read_arguments(m, NULL, &arguments));
    for (size_t i = 0; i < arguments.count; i++)
        if (arguments.at[i].kind == MATLAB_COLON)
            return REFUSE(m, "\":\" is no argument for %s", name);
    return matlab_call(m, function, &arguments, out);
}

static dipol_status named(matlab *m, matlab_value *out)
{
    matlab_name name;
    matlab_value *variable = NULL;
    TRY(matlab_take_name(m, name));
    TRY(matlab_find(m, &m->variables, name, &variable));
    if (!variable)
        return call(m, name, out);
    *out = *variable;
    return matlab_selectors(m, out);
}

static dipol_status last_subscript(matlab *m, matlab_value *out)
{
    const matlab_value *indexed = m->indexed;
    if (!indexed)
        return matlab_unexpected(m);
    if (!matlab_taints(m, indexed, out)) {
        const size_t extents[] = {matlab_count(indexed), indexed->rows, indexed->columns, 1};
        *out = matlab_scalar((double)extents[MIN(m->subscript, 2) + 1], false);
    }
    return matlab_advance(m);
}

static dipol_status primary(matlab *m, matlab_value *out)
{
    const matlab_token *token = &m->lexer.token;
    switch (token->kind) {
    case TOKEN_NUMBER:
        *out = matlab_scalar(token->number, false);
        return matlab_advance(m);
    case TOKEN_TEXT:
        *out = (matlab_value){.kind = MATLAB_TEXT,
                              .quote = token->start[0],
                              .line = token->line,
                              .text = token->start + 1,
                              .columns = token->length - 2};
        return matlab_advance(m);
    case TOKEN_NAME:
        return named(m, out);
    case TOKEN_LAST:
        return last_subscript(m, out);
    case TOKEN_OPEN_BRACKET:
    case TOKEN_OPEN_BRACE:
        return matlab_list(m, out);
    case TOKEN_OPEN_PAREN:
        TRY(matlab_advance(m));
        TRY(matlab_expression(m, out));
        return matlab_expect(m, TOKEN_CLOSE_PAREN);
    default:
        return matlab_unexpected(m);
    }
}

static bool is_sign(token_kind kind)
{
    return kind == TOKEN_MINUS || kind == TOKEN_PLUS || kind == TOKEN_NOT;
}

static bool is_power(token_kind kind)
{
    return kind == TOKEN_POWER || kind == TOKEN_EACH_POWER;
}

/* Any signs, and then what `operand` reads. */
static dipol_status with_signs(matlab *m, dipol_status (*operand)(matlab *, matlab_value *),
                               matlab_value *out)
{
    token_kind signs[MATLAB_MAX_NESTING];
    size_t count = 0;
    while (is_sign(matlab_peek(m))) {
        if (count == COUNT_OF(signs))
            return REFUSE(m, "there are more than %zu signs in a row", count);
        signs[count++] = matlab_peek(m);
        TRY(matlab_advance(m));
    }
    TRY(operand(m, out));
    while (count > 0)
        TRY(matlab_unary(m, signs[--count], out));
    return DIPOL_OK;
}

static dipol_status raise_to_power(matlab *m, matlab_value *base)
{
    const token_kind sign = matlab_peek(m);
    matlab_value exponent;
    TRY(matlab_advance(m));
    const bool is_signed = is_sign(matlab_peek(m));
    TRY(with_signs(m, primary, &exponent));
    /* MATLAB and Octave group these differently. */
    if (is_signed && is_power(matlab_peek(m)))
        return REFUSE(m, "a^-b^c is ambiguous; add parentheses");
    return matlab_binary(m, sign, base, &exponent);
}

/* Powers and transposes bind tighter than signs, and from the left. */
static dipol_status postfix(matlab *m, matlab_value *out)
{
    TRY(primary(m, out));
    for (;;) {
        if (is_power(matlab_peek(m)))
            TRY(raise_to_power(m, out));
        else if (matlab_peek(m) == TOKEN_TRANSPOSE) {
            TRY(matlab_transpose(m, out));
            TRY(matlab_advance(m));
        } else
            return DIPOL_OK;
    }
}

static dipol_status range(matlab *m, matlab_value *first)
{
    matlab_value step = matlab_scalar(1, false), last;
    TRY(climb(m, SUM, &last));
    if (matlab_peek(m) == TOKEN_COLON) {
        step = last;
        TRY(matlab_advance(m));
        TRY(climb(m, SUM, &last));
    }
    return matlab_range(m, first, &step, &last);
}

/* Passes over the right side of a "||" or "&&" that is already decided. */
static dipol_status skip_operand(matlab *m, token_kind sign)
{
    const int depth = m->lexer.token.depth;
    for (bool after_operand = false;;) {
        const token_kind kind = matlab_peek(m);
        const bool ends = token_ends_statement(kind) || kind == TOKEN_ASSIGN || kind == sign ||
                          kind == TOKEN_OR_ELSE || kind >= TOKEN_FUNCTION ||
                          (kind == TOKEN_NAME && after_operand);
        if (m->lexer.depth < depth || (ends && m->lexer.depth == depth))
            return after_operand ? DIPOL_OK : matlab_unexpected(m);
        after_operand = token_ends_operand(kind);
        TRY(matlab_advance(m));
    }
}

static dipol_status single_truth(matlab *m, matlab_value *value)
{
    bool truth = false;
    TRY(matlab_truth(m, value, &truth));
    if (matlab_count(value) != 1)
        return REFUSE(m, "\"&&\" and \"||\" need single values");
    *value = matlab_scalar(truth, true);
    return DIPOL_OK;
}

static dipol_status short_circuit(matlab *m, token_kind sign, matlab_value *left)
{
    TRY(single_truth(m, left));
    if ((left->scalar != 0) == (sign == TOKEN_OR_ELSE))
        return skip_operand(m, sign);
    TRY(climb(m, precedence[sign] + 1, left));
    return single_truth(m, left);
}

/* An expression whose operators have a precedence of at least `least`. */
static dipol_status climb(matlab *m, int least, matlab_value *out)
{
    TRY(with_signs(m, postfix, out));
    while (precedence[matlab_peek(m)] >= least) {
        const token_kind sign = matlab_peek(m);
        TRY(matlab_advance(m));
        if (sign == TOKEN_COLON)
            TRY(range(m, out));
        else if (precedence[sign] <= AND_THEN)
            TRY(short_circuit(m, sign, out));
        else {
            matlab_value right;
            TRY(climb(m, precedence[sign] + 1, &right));
            TRY(matlab_binary(m, sign, out, &right));
        }
    }
    return DIPOL_OK;
}

dipol_status matlab_expression(matlab *m, matlab_value *out)
{
    return climb(m, OR_ELSE, out);
}

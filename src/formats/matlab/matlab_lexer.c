#include "formats/matlab/matlab_lexer.h"

#include "base/arena.h"
#include "base/number.h"

#include <string.h>

#define BAD(error, ...) FAIL(error, DIPOL_ERROR_INPUT, __VA_ARGS__)

typedef struct spelling {
    const char *text;
    token_kind kind;
} spelling;

/* A symbol stands before those that it starts with. */
static const spelling symbols[] = {
    {";", TOKEN_SEMICOLON},
    {",", TOKEN_COMMA},
    {"-", TOKEN_MINUS},
    {"+", TOKEN_PLUS},
    {"(", TOKEN_OPEN_PAREN},
    {")", TOKEN_CLOSE_PAREN},
    {"[", TOKEN_OPEN_BRACKET},
    {"]", TOKEN_CLOSE_BRACKET},
    {"{", TOKEN_OPEN_BRACE},
    {"}", TOKEN_CLOSE_BRACE},
    {"==", TOKEN_EQUAL},
    {"=", TOKEN_ASSIGN},
    {".*", TOKEN_EACH_TIMES},
    {"./", TOKEN_EACH_DIVIDE},
    {".^", TOKEN_EACH_POWER},
    {".'", TOKEN_TRANSPOSE},
    {".", TOKEN_DOT},
    {"'", TOKEN_TRANSPOSE},
    {":", TOKEN_COLON},
    {"*", TOKEN_TIMES},
    {"/", TOKEN_DIVIDE},
    {"^", TOKEN_POWER},
    {"<=", TOKEN_LESS_EQUAL},
    {"<", TOKEN_LESS},
    {">=", TOKEN_GREATER_EQUAL},
    {">", TOKEN_GREATER},
    {"~=", TOKEN_UNEQUAL},
    {"!=", TOKEN_UNEQUAL},
    {"~", TOKEN_NOT},
    {"!", TOKEN_NOT},
    {"||", TOKEN_OR_ELSE},
    {"|", TOKEN_OR},
    {"&&", TOKEN_AND_THEN},
    {"&", TOKEN_AND},
    {"@", TOKEN_OTHER},
    {"\\", TOKEN_OTHER},
};

static const spelling keywords[] = {
    {"function", TOKEN_FUNCTION},  {"if", TOKEN_IF},           {"elseif", TOKEN_ELSEIF},
    {"else", TOKEN_ELSE},          {"for", TOKEN_FOR},         {"while", TOKEN_OTHER_BLOCK},
    {"switch", TOKEN_OTHER_BLOCK}, {"try", TOKEN_OTHER_BLOCK}, {"parfor", TOKEN_OTHER_BLOCK},
    {"spmd", TOKEN_OTHER_BLOCK},   {"end", TOKEN_END},         {"endif", TOKEN_END},
    {"endfor", TOKEN_END},         {"endwhile", TOKEN_END},    {"endswitch", TOKEN_END},
    {"end_try_catch", TOKEN_END},  {"endfunction", TOKEN_END}, {"break", TOKEN_BREAK},
    {"continue", TOKEN_CONTINUE},  {"return", TOKEN_RETURN},
};

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\f' || c == '\v';
}

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static bool is_comment(char c)
{
    return c == '%' || c == '#';
}

static bool is_ellipsis(const char *at)
{
    return at[0] == '.' && at[1] == '.' && at[2] == '.';
}

static bool starts_number(const char *at)
{
    return is_digit(at[0]) || (at[0] == '.' && is_digit(at[1]));
}

static const char *past_blanks(const char *at)
{
    while (is_blank(*at))
        at++;
    return at;
}

static const char *line_end(const char *at)
{
    return at + strcspn(at, "\r\n");
}

/* The start of the next line, or the NUL that comes first. */
static const char *next_line(matlab_lexer *lexer, const char *at)
{
    at = line_end(at);
    if (!*at)
        return at;
    lexer->line++;
    return at + 1 + (at[0] == '\r' && at[1] == '\n');
}

/* Whether the rest of the line is "%{" or "%}", as `brace` says. */
static bool is_block_mark(const char *at, char brace)
{
    at = past_blanks(at);
    if (!is_comment(at[0]) || at[1] != brace)
        return false;
    at = past_blanks(at + 2);
    return !*at || is_line_end(*at);
}

static dipol_status skip_block_comment(matlab_lexer *lexer, dipol_error *error)
{
    lexer->token.line = lexer->line;
    const char *at = lexer->next;
    for (int open = 1; open > 0; open += is_block_mark(at, '{') - is_block_mark(at, '}')) {
        at = next_line(lexer, at);
        if (!*at)
            return BAD(error, "this block comment is never closed; the file may be cut short");
    }
    lexer->next = next_line(lexer, at);
    return DIPOL_OK;
}

/* Skips blanks, comments and continuations, up to a token or a line end. */
static dipol_status skip_space(matlab_lexer *lexer, dipol_error *error)
{
    for (;;) {
        const char *from = lexer->next, *at = past_blanks(from);
        lexer->next = at;
        if (is_ellipsis(at))
            lexer->next = next_line(lexer, at);
        else if (!is_comment(*at))
            return DIPOL_OK;
        else if ((from == lexer->begin || is_line_end(from[-1])) && is_block_mark(at, '{'))
            TRY(skip_block_comment(lexer, error));
        else
            lexer->next = line_end(at);
    }
}

/* After an operand and a blank in a list: "1 -2" is two elements, and "1 - 2" is one. */
static bool starts_element(const char *at)
{
    if (starts_number(at) || is_letter(*at))
        return true;
    if (*at == '+' || *at == '-')
        return !is_blank(at[1]);
    if (*at == '~' || *at == '!')
        return at[1] != '=';
    return *at && strchr("([{'\"@", *at);
}

static dipol_status emit(matlab_lexer *lexer, token_kind kind, const char *stop)
{
    lexer->token.kind = kind;
    lexer->token.length = (size_t)(stop - lexer->token.start);
    lexer->next = stop;
    return DIPOL_OK;
}

/* Reads again a number whose exponent starts at `mark` with a D, as Fortran writes it. */
static const char *read_d_exponent(matlab_lexer *lexer, const char *mark)
{
    char copy[64];
    const char *start = lexer->next;
    const size_t length = MIN(sizeof copy, (size_t)(lexer->end - start));
    if ((size_t)(mark - start) >= length)
        return mark;
    memcpy(copy, start, length);
    copy[mark - start] = 'e';
    return start + (number_parse(copy, copy + length, '.', &lexer->token.number) - copy);
}

static dipol_status lex_number(matlab_lexer *lexer, dipol_error *error)
{
    const char *start = lexer->next;
    const char *stop = number_parse(start, lexer->end, '.', &lexer->token.number);
    if (stop && (*stop == 'd' || *stop == 'D'))
        stop = read_d_exponent(lexer, stop);
    if (!stop || is_letter(*stop) || starts_number(stop)) {
        int length = 0;
        while (length < 40 &&
               (is_digit(start[length]) || is_letter(start[length]) || start[length] == '.'))
            length++;
        return BAD(error, "\"%.*s\" is not a real number", length, start);
    }
    /* In "1./x" and "1..." the point belongs to what follows. */
    if (stop[-1] == '.' && ((*stop && strchr("*/^'", *stop)) || is_ellipsis(stop - 1)))
        stop--;
    return emit(lexer, TOKEN_NUMBER, stop);
}

static dipol_status lex_word(matlab_lexer *lexer, bool is_field)
{
    const char *start = lexer->next, *stop = start;
    while (is_letter(*stop) || is_digit(*stop))
        stop++;
    const size_t length = (size_t)(stop - start);
    if (lexer->depth > 0 && !is_field && length == 3 && memcmp(start, "end", 3) == 0)
        return emit(lexer, TOKEN_LAST, stop);
    for (size_t i = 0; lexer->depth == 0 && !is_field && i < COUNT_OF(keywords); i++)
        if (keywords[i].text[0] == *start && strncmp(keywords[i].text, start, length) == 0 &&
            !keywords[i].text[length])
            return emit(lexer, keywords[i].kind, stop);
    return emit(lexer, TOKEN_NAME, stop);
}

static dipol_status lex_text(matlab_lexer *lexer, dipol_error *error)
{
    const char quote = *lexer->next;
    for (const char *at = lexer->next + 1; *at && !is_line_end(*at); at++)
        if (*at == quote && *++at != quote)
            return emit(lexer, TOKEN_TEXT, at);
    return BAD(error, "a text has no closing quote");
}

static dipol_status track_brackets(matlab_lexer *lexer, token_kind kind, bool after_operand,
                                   dipol_error *error)
{
    if (kind >= TOKEN_OPEN_PAREN && kind <= TOKEN_OPEN_BRACE) {
        if (lexer->depth == MATLAB_MAX_NESTING)
            return BAD(error, "brackets are nested more than %d deep", MATLAB_MAX_NESTING);
        if (lexer->depth++ == 0)
            lexer->open_line = lexer->line;
        const bool list =
            kind == TOKEN_OPEN_BRACKET || (kind == TOKEN_OPEN_BRACE && !after_operand);
        lexer->lists = lexer->lists << 1 | list;
    } else if (kind >= TOKEN_CLOSE_PAREN && kind <= TOKEN_CLOSE_BRACE) {
        if (lexer->depth == 0)
            return BAD(error, "\"%c\" closes nothing", *lexer->next);
        lexer->depth--;
        lexer->lists >>= 1;
    }
    return DIPOL_OK;
}

static dipol_status lex_symbol(matlab_lexer *lexer, bool after_operand, dipol_error *error)
{
    const char *at = lexer->next;
    for (const spelling *symbol = symbols; symbol < symbols + COUNT_OF(symbols); symbol++)
        if (symbol->text[0] == at[0] && (!symbol->text[1] || symbol->text[1] == at[1])) {
            TRY(track_brackets(lexer, symbol->kind, after_operand, error));
            return emit(lexer, symbol->kind, at + (symbol->text[1] ? 2 : 1));
        }
    const unsigned char byte = (unsigned char)*at;
    if (byte >= 0x80)
        return BAD(error, "a character that is not ASCII, such as a no-break space or a "
                          "typographic minus or quote, stands outside comments and texts");
    if (byte < ' ' || byte == 0x7f)
        return BAD(error, "the byte 0x%02x does not belong in a text file", byte);
    return BAD(error, "\"%c\" has no meaning here", byte);
}

dipol_status matlab_lex(matlab_lexer *lexer, dipol_error *error)
{
    const token_kind previous = lexer->token.kind;
    const bool after_operand = token_ends_operand(previous), in_list = lexer->lists & 1;
    const char *from = lexer->next;
    TRY(skip_space(lexer, error));
    const char *at = lexer->next;
    lexer->token = (matlab_token){.line = lexer->line, .depth = lexer->depth, .start = at};
    if (in_list && after_operand && at != from && starts_element(at)) {
        if ((*at == '+' || *at == '-') && is_ellipsis(at + 1))
            return BAD(error, "\"%c...\" may start an element or continue one; add a blank", *at);
        return emit(lexer, TOKEN_COMMA, at);
    }
    if (starts_number(at))
        return lex_number(lexer, error);
    if (is_line_end(*at))
        return emit(lexer, in_list ? TOKEN_SEMICOLON : TOKEN_NEWLINE, next_line(lexer, at));
    if (is_letter(*at))
        return lex_word(lexer, previous == TOKEN_DOT);
    if (*at == '"' || (*at == '\'' && (!after_operand || at != from)))
        return lex_text(lexer, error);
    if (at != lexer->end)
        return lex_symbol(lexer, after_operand, error);
    if (lexer->depth > 0)
        return BAD(error, "the file ends before a bracket is closed, so it may be cut short");
    return emit(lexer, TOKEN_EOF, at);
}

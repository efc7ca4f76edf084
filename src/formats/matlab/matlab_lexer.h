/* MATLAB's tokens. Inside [ ] and { }, a blank that parts two elements comes out as a comma and a
 * line end as a semicolon, so the parser need not know about white space. */
#ifndef DIPOL_FORMATS_MATLAB_LEXER_H
#define DIPOL_FORMATS_MATLAB_LEXER_H

#include "formats/matlab/matlab.h"

typedef enum token_kind {
    TOKEN_EOF,
    TOKEN_NEWLINE,
    TOKEN_COMMA,
    TOKEN_SEMICOLON,
    TOKEN_ASSIGN,
    TOKEN_DOT,
    TOKEN_NOT,
    TOKEN_OTHER, /* valid in MATLAB, but not evaluated here */
    TOKEN_OPEN_PAREN,
    TOKEN_OPEN_BRACKET,
    TOKEN_OPEN_BRACE,
    /* These end an operand. */
    TOKEN_CLOSE_PAREN,
    TOKEN_CLOSE_BRACKET,
    TOKEN_CLOSE_BRACE,
    TOKEN_NUMBER,
    TOKEN_NAME,
    TOKEN_TEXT,
    TOKEN_LAST, /* "end" in a subscript */
    TOKEN_TRANSPOSE,
    /* Binary operators. */
    TOKEN_OR_ELSE,
    TOKEN_AND_THEN,
    TOKEN_OR,
    TOKEN_AND,
    TOKEN_LESS,
    TOKEN_LESS_EQUAL,
    TOKEN_GREATER,
    TOKEN_GREATER_EQUAL,
    TOKEN_EQUAL,
    TOKEN_UNEQUAL,
    TOKEN_COLON,
    TOKEN_PLUS,
    TOKEN_MINUS,
    TOKEN_TIMES,
    TOKEN_DIVIDE,
    TOKEN_EACH_TIMES,
    TOKEN_EACH_DIVIDE,
    TOKEN_POWER,
    TOKEN_EACH_POWER,
    /* Keywords. */
    TOKEN_FUNCTION,
    TOKEN_IF,
    TOKEN_ELSEIF,
    TOKEN_ELSE,
    TOKEN_FOR,
    TOKEN_OTHER_BLOCK,
    TOKEN_END,
    TOKEN_BREAK,
    TOKEN_CONTINUE,
    TOKEN_RETURN,
    TOKEN_KINDS
} token_kind;

typedef struct matlab_token {
    token_kind kind;
    int line;
    int depth; /* the brackets that are open before it */
    const char *start;
    size_t length;
    double number;
} matlab_token;

/* A copy of a lexer is a bookmark. */
typedef struct matlab_lexer {
    const char *begin, *next, *end; /* *end is NUL */
    matlab_token token;
    int line, depth;
    int open_line;  /* of the outermost open bracket */
    uint64_t lists; /* a bit per open bracket, innermost lowest: whether blanks part elements */
} matlab_lexer;

/* Moves to the next token. After a failure token.line is the line at fault. */
dipol_status matlab_lex(matlab_lexer *lexer, dipol_error *error);

static inline bool token_ends_operand(token_kind kind)
{
    return kind >= TOKEN_CLOSE_PAREN && kind <= TOKEN_TRANSPOSE;
}

static inline bool token_ends_statement(token_kind kind)
{
    return kind <= TOKEN_SEMICOLON;
}

#endif

/* The tokens of the algebraic LP format of CPLEX. */
#ifndef DIPOL_FORMATS_LP_TOKENS_H
#define DIPOL_FORMATS_LP_TOKENS_H

#include "formats/lp/lp_file_scan.h"

typedef enum token_kind { FINISH, WORD, NUMBER, SIGN, COMPARISON, COLON, OTHER } token_kind;

typedef struct token {
    token_kind kind;
    lp_word word;
    double value; /* of a number or a sign */
    char sense;   /* of a comparison: L, E or G */
    size_t line;
    bool first; /* on its line */
} token;

/* Starts as all zeros but for `rest`. A copy is a bookmark. */
typedef struct lp_lexer {
    lp_word rest, line; /* what is left of the file, and of the current line */
    size_t lines;
} lp_lexer;

token lp_next_token(lp_lexer *lexer);

#endif

#include "formats/lp/lp_tokens.h"

#include "base/arena.h"
#include "base/number.h"

#include <math.h>
#include <string.h>

static bool is_any_of(char byte, const char *set)
{
    return byte != '\0' && strchr(set, byte);
}

/* A name may hold brackets, and signs within them: flow[a,-1]. */
static size_t name_length(lp_word line)
{
    const lp_word hyphenated = {line.begin, MIN(line.length, strlen("semi-continuous"))};
    if (lp_word_among(hyphenated, "semi-continuous"))
        return hyphenated.length;
    size_t length = 0;
    for (size_t depth = 0; length < line.length; length++) {
        const char byte = line.begin[length];
        if (is_any_of(byte, depth ? " \t\\<>=" : " \t\\<>=+-*^:]"))
            break;
        depth += (size_t)(byte == '[') - (byte == ']');
    }
    return length;
}

static token token_at(lp_word line)
{
    const char *at = line.begin;
    token t = {.kind = OTHER, .word = {at, 1}};
    if (is_any_of(*at, "+-")) {
        t.kind = SIGN;
        t.value = *at == '-' ? -1 : 1;
    } else if (is_any_of(*at, "<>=")) {
        t.kind = COMPARISON;
        t.word.length += line.length > 1 && is_any_of(at[1], *at == '=' ? "<>=" : "=");
        t.sense = memchr(at, '>', t.word.length) ? 'G' : 'E';
        if (memchr(at, '<', t.word.length))
            t.sense = 'L';
    } else if (is_any_of(at[*at == '.'], "0123456789")) {
        const char *end = number_parse(at, at + line.length, '.', &t.value);
        /* Not 1,5 or 1.2.3, whose tails would pass for names. */
        const bool whole = end && (end == at + line.length || !is_any_of(*end, ",.;/"));
        t.kind = whole ? NUMBER : OTHER;
        t.word.length = whole ? (size_t)(end - at) : name_length(line);
    } else if (*at == ':') {
        t.kind = COLON;
    } else if (!is_any_of(*at, "*^/[],;")) {
        t.word.length = name_length(line);
        t.kind = lp_word_among(t.word, "inf infinity") ? NUMBER : WORD;
        t.value = INFINITY;
    }
    return t;
}

/* The length of a row's name that a colon follows, or 0. The colon settles that "2_1" or "line-7"
 * is one name, and not a number or a difference. */
static size_t label_length(lp_word line)
{
    size_t length = 0;
    for (size_t depth = 0; length < line.length; length++) {
        const char byte = line.begin[length];
        if (is_any_of(byte, " \t\\<>=") || (byte == ':' && depth == 0))
            break;
        depth += (size_t)(byte == '[') - (byte == ']' && depth > 0);
    }
    size_t colon = length;
    while (colon < line.length && is_any_of(line.begin[colon], " \t"))
        colon++;
    const bool labels = colon < line.length && line.begin[colon] == ':';
    return labels && !is_any_of(*line.begin, "+-") ? length : 0;
}

token lp_next_token(lp_lexer *lexer)
{
    lp_word *line = &lexer->line;
    bool first = false, after_blank = false;
    for (;;) {
        for (; line->length && is_any_of(*line->begin, " \t"); after_blank = true)
            *line = (lp_word){line->begin + 1, line->length - 1};
        if (line->length && *line->begin != '\\')
            break;
        if (!lexer->rest.length)
            return (token){.kind = FINISH, .word = {"", 0}, .line = lexer->lines, .first = true};
        *line = lp_next_line(&lexer->rest);
        lexer->lines++;
        first = true;
    }
    const size_t label = first || after_blank ? label_length(*line) : 0;
    token found = label ? (token){.kind = WORD, .word = {line->begin, label}} : token_at(*line);
    found.line = lexer->lines;
    found.first = first;
    *line = (lp_word){line->begin + found.word.length, line->length - found.word.length};
    return found;
}

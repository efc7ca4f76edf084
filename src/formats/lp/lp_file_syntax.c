/* The scan of a file in the algebraic LP format of CPLEX. */
#include "base/arena.h"
#include "formats/lp/lp_tokens.h"

#include <math.h>
#include <string.h>

typedef enum section {
    NO_SECTION,
    MINIMISE,
    MAXIMISE,
    CONSTRAINTS,
    BOUNDS,
    GENERALS,
    BINARIES,
    END,
    UNSUPPORTED,
} section;

static const struct heading {
    const char *first, *second; /* the choices for each word */
    section section;
    const char *meaning;
} headings[] = {
    {"min minimize minimise minimum", NULL, MINIMISE, NULL},
    {"max maximize maximise maximum", NULL, MAXIMISE, NULL},
    {"subject such", "to that", CONSTRAINTS, NULL},
    {"st s.t. st.", NULL, CONSTRAINTS, NULL},
    {"bound bounds", NULL, BOUNDS, NULL},
    {"general", "constraints", UNSUPPORTED, "general constraints"},
    {"gen general generals integer integers", NULL, GENERALS, NULL},
    {"bin binary binaries", NULL, BINARIES, NULL},
    {"end", NULL, END, NULL},
    {"semi semis semi-continuous", NULL, UNSUPPORTED, "semi-continuous columns"},
    {"sos", NULL, UNSUPPORTED, "special ordered sets (SOS)"},
    {"pwl pwlobj", NULL, UNSUPPORTED, "piecewise linear terms"},
    {"lazy user", "constraints cuts", UNSUPPORTED, "lazy constraints and cuts"},
};

typedef struct parser {
    lp_scan *scan;
    dipol_error *error;
    lp_lexer lexer;
    token now, next;
} parser;

/* A sum of terms. Its columns are chained through lp_item.next, from the last. */
typedef struct expression {
    size_t mark, last;
    double constant;
} expression;

static void advance(parser *p)
{
    p->scan->line = MAX(p->now.line, 1); /* faults of value belong to the token just taken */
    p->now = p->next;
    p->next = lp_next_token(&p->lexer);
}

/* If digits and a name touch, as in "3x" or "1_oven", both together; else an empty word. */
static lp_word glued_term(const token *digits, const token *name)
{
    const lp_word front = digits->word;
    bool glued = digits->kind == NUMBER && name->kind == WORD &&
                 front.begin + front.length == name->word.begin;
    for (size_t i = 0; glued && i < front.length; i++)
        glued = front.begin[i] >= '0' && front.begin[i] <= '9';
    return (lp_word){front.begin, glued ? front.length + name->word.length : 0};
}

static dipol_status refuse_digit_name(lp_scan *scan, lp_remark term, dipol_error *error)
{
    scan->line = term.line;
    return REFUSE(
        error,
        "\"%.*s\" looks like a name that starts with a digit, which the LP format reads as "
        "a coefficient and a shorter name: rename such columns or write the problem as "
        "MPS, or put a space after the coefficient",
        SHOWN(term.word));
}

/* For the places where only a name can stand. */
static dipol_status check_not_glued(const parser *p)
{
    const lp_remark term = {glued_term(&p->now, &p->next), p->now.line};
    return term.word.length ? refuse_digit_name(p->scan, term, p->error) : DIPOL_OK;
}

static dipol_status expected(const parser *p, const char *what)
{
    p->scan->line = p->now.line;
    if (p->now.kind == FINISH)
        return REFUSE(p->error, "the file ends without End: it may be cut short");
    if (lp_word_among(p->now.word, "[ ^"))
        return REFUSE(p->error, "quadratic terms are not supported");
    if (p->now.kind == SIGN && lp_word_among(p->next.word, ">"))
        return REFUSE(p->error, "indicator constraints are not supported");
    return REFUSE(p->error, "expected %s, not \"%.*s\"", what, SHOWN(p->now.word));
}

/* A heading starts its line. A row or a column may have the same name. */
static const struct heading *heading_here(const parser *p)
{
    if (p->now.kind != WORD || !p->now.first)
        return NULL;
    const bool alone = p->next.first;
    const bool named =
        p->next.kind == COLON || p->next.kind == COMPARISON || lp_word_among(p->next.word, "free");
    for (const struct heading *h = headings; h < headings + COUNT_OF(headings); h++) {
        if (!lp_word_among(p->now.word, h->first))
            continue;
        if (h->second ? !alone && lp_word_among(p->next.word, h->second)
                      : alone || !(named || lp_items_find(&p->scan->columns, p->now.word)))
            return h;
    }
    return NULL;
}

static bool section_goes_on(const parser *p)
{
    return p->now.kind != FINISH && !heading_here(p);
}

/* Word processors put these in place of spaces and operators, where they would join a name. */
static dipol_status refuse_typography(const parser *p, lp_word name)
{
    static const char *const marks[] = {"\u00a0", "\u00b2", "\u00b7", "\u00d7", "\u2009", "\u200b",
                                        "\u2013", "\u2014", "\u202f", "\u2212", "\u2264", "\u2265"};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (memmem(name.begin, name.length, marks[i], strlen(marks[i])))
            return REFUSE(p->error, "\"%.*s\" holds a typographic space or sign: type a plain one",
                          SHOWN(name));
    return DIPOL_OK;
}

static dipol_status read_name(parser *p, lp_item **column)
{
    TRY(check_not_glued(p));
    if (p->now.kind != WORD || p->next.kind == COLON)
        return expected(p, "a column");
    const lp_word name = p->now.word;
    advance(p);
    *column = lp_items_find(&p->scan->columns, name);
    if (*column)
        return DIPOL_OK;
    TRY(refuse_typography(p, name));
    return lp_items_add(&p->scan->columns, name, p->scan->line, column, p->error);
}

static dipol_status read_column(parser *p, lp_item **column)
{
    TRY(read_name(p, column));
    (*column)->stands_free = true;
    return DIPOL_OK;
}

/* The column of a term such as "3x". The term is suspect if nobody would write a coefficient so:
 * before an underscore, with a leading 0, or for a column that the sum already has with digits
 * glued on. */
static dipol_status read_glued_column(parser *p, lp_remark term, size_t mark, lp_item **column)
{
    TRY(read_name(p, column));
    lp_item *found = *column;
    const bool repeats = found->glued_mark == mark;
    const bool padded = term.word.begin[0] == '0' && term.word.length > found->name.length + 1;
    if (!found->suspect.line && (repeats || padded || found->name.begin[0] == '_'))
        found->suspect = term;
    if (repeats && !p->scan->ambiguous.line)
        p->scan->ambiguous = term;
    found->glued_mark = mark;
    return DIPOL_OK;
}

/* A suspect term is taken for a coefficient only if its column is also named alone somewhere. */
static dipol_status check_suspects(const parser *p)
{
    const lp_items *columns = &p->scan->columns;
    for (size_t j = 0; j < columns->count; j++)
        if (columns->items[j].suspect.line && !columns->items[j].stands_free)
            return refuse_digit_name(p->scan, columns->items[j].suspect, p->error);
    return DIPOL_OK;
}

static double read_signs(parser *p)
{
    double sign = 1;
    for (; p->now.kind == SIGN; advance(p))
        sign *= p->now.value;
    return sign;
}

static dipol_status read_value(parser *p, double *value)
{
    const double sign = read_signs(p);
    if (p->now.kind != NUMBER)
        return expected(p, "a number");
    *value = sign * p->now.value;
    advance(p);
    return DIPOL_OK;
}

static dipol_status read_term(parser *p, expression *sum)
{
    double value = read_signs(p);
    const lp_remark glued = {glued_term(&p->now, &p->next), p->now.line};
    if (p->now.kind == NUMBER) {
        value *= p->now.value;
        advance(p);
        if (!p->now.first)
            TRY(check_not_glued(p));
        if (p->now.kind != WORD || heading_here(p)) {
            sum->constant += value;
            return DIPOL_OK;
        }
    }
    lp_item *column;
    TRY(glued.word.length ? read_glued_column(p, glued, sum->mark, &column)
                          : read_column(p, &column));
    if (column->mark != sum->mark) {
        column->mark = sum->mark;
        column->sum = 0;
        column->next = sum->last;
        sum->last = (size_t)(column - p->scan->columns.items) + 1;
    }
    column->sum += value;
    return sum->mark == SIZE_MAX ? lp_check_cost(column->sum, p->error)
                                 : lp_check_coefficient(column->sum, column->name, p->error);
}

static dipol_status read_expression(parser *p, expression *sum)
{
    if (p->now.kind == COMPARISON)
        return DIPOL_OK;
    do
        TRY(read_term(p, sum));
    while (p->now.kind == SIGN);
    return DIPOL_OK;
}

static lp_word read_label(parser *p)
{
    if ((p->now.kind != WORD && p->now.kind != NUMBER) || p->next.kind != COLON)
        return (lp_word){"", 0};
    const lp_word label = p->now.word;
    advance(p);
    advance(p);
    return label;
}

static dipol_status read_objective(parser *p)
{
    const struct heading *heading = heading_here(p);
    if (!heading || heading->section > MAXIMISE)
        return expected(p, "Minimize or Maximize, as in the LP format of CPLEX");
    p->scan->maximise = heading->section == MAXIMISE;
    advance(p);
    read_label(p);
    expression sum = {.mark = SIZE_MAX};
    if (section_goes_on(p))
        TRY(read_expression(p, &sum));
    for (size_t j = 0; j < p->scan->columns.count; j++)
        p->scan->columns.items[j].cost = p->scan->columns.items[j].sum;
    p->scan->constant = sum.constant;
    TRY(lp_check_cost(sum.constant, p->error));
    return heading_here(p) ? DIPOL_OK : expected(p, "a sign or a section");
}

static dipol_status read_sense(parser *p, char *sense)
{
    if (p->now.kind != COMPARISON)
        return expected(p, "<=, = or >=");
    *sense = p->now.sense;
    advance(p);
    return DIPOL_OK;
}

static char reversed(char sense)
{
    if (sense == 'E')
        return sense;
    return sense == 'L' ? 'G' : 'L';
}

static dipol_status add_entries(const parser *p, const expression *sum)
{
    const lp_item *columns = p->scan->columns.items;
    for (size_t j = sum->last; j; j = columns[j - 1].next)
        TRY(lp_add_entry(p->scan, sum->mark - 1, j - 1, columns[j - 1].sum, p->error));
    return DIPOL_OK;
}

/* What follows "a <=": a number, or terms, or terms and "<= b". */
static dipol_status read_after_constant(parser *p, lp_item *row, expression *sum, double *rhs)
{
    const double near = sum->constant;
    sum->constant = 0;
    parser ahead = *p;
    read_signs(&ahead);
    const bool number = ahead.now.kind == NUMBER && ahead.next.first;
    if (number)
        TRY(read_value(p, &sum->constant));
    else
        TRY(read_expression(p, sum));
    if (number || p->now.kind != COMPARISON) {
        row->kind = reversed(row->kind);
        *rhs = near;
        return DIPOL_OK;
    }
    if (p->now.sense != row->kind || row->kind == 'E')
        return expected(p, "a range with <= twice or >= twice");
    advance(p);
    lp_item far = {.kind = reversed(row->kind)};
    TRY(lp_set_rhs(&far, near - sum->constant, p->error));
    row->far_side = far.rhs;
    return read_value(p, rhs);
}

static dipol_status read_constraint(parser *p)
{
    lp_items *rows = &p->scan->rows;
    const lp_word label = read_label(p);
    lp_item *row = NULL;
    TRY(lp_items_add(rows, label, p->scan->line, &row, p->error));
    expression sum = {.mark = rows->count};
    const bool empty = p->now.kind == COMPARISON;
    double rhs = 0;
    TRY(read_expression(p, &sum));
    TRY(read_sense(p, &row->kind));
    TRY(sum.last || empty ? read_value(p, &rhs) : read_after_constant(p, row, &sum, &rhs));
    if (!(fabs(sum.constant) < LP_INFINITE))
        return REFUSE(p->error, "a constant among the terms counts as infinite");
    TRY(lp_set_rhs(row, lp_limit(rhs) - sum.constant, p->error));
    TRY(add_entries(p, &sum));
    /* Else "x >= 2 y" would be x >= 2, and y would start the next row. */
    if (!p->now.first && p->next.kind != COLON)
        return expected(p, "a new line after the right-hand side");
    return DIPOL_OK;
}

static dipol_status limit_column(const parser *p, lp_item *column, char sense, double value)
{
    return lp_set_limits(p->scan, column, sense == 'L' ? NAN : value, sense == 'G' ? NAN : value,
                         p->error);
}

/* [a <=] x [<= b], with any comparisons, or x free */
static dipol_status read_bound(parser *p)
{
    lp_item *column = NULL;
    double value = 0;
    char sense = 'E';
    TRY(check_not_glued(p));
    if (p->now.kind != WORD) {
        TRY(read_value(p, &value));
        TRY(read_sense(p, &sense));
        TRY(read_column(p, &column));
        TRY(limit_column(p, column, reversed(sense), value));
        if (p->now.kind != COMPARISON)
            return DIPOL_OK;
    } else {
        TRY(read_column(p, &column));
        if (lp_word_among(p->now.word, "free")) {
            advance(p);
            return lp_set_limits(p->scan, column, -INFINITY, INFINITY, p->error);
        }
    }
    TRY(read_sense(p, &sense));
    TRY(read_value(p, &value));
    return limit_column(p, column, sense, value);
}

static dipol_status read_statement(parser *p, const struct heading *heading)
{
    if (heading->section == UNSUPPORTED) { /* writers leave empty ones, which do no harm */
        p->scan->line = p->now.line;
        return REFUSE(p->error, "%s are not supported", heading->meaning);
    }
    if (heading->section == CONSTRAINTS)
        return read_constraint(p);
    if (heading->section == BOUNDS) {
        TRY(read_bound(p));
        return p->now.first ? DIPOL_OK : expected(p, "a new line after the bound");
    }
    lp_item *column;
    TRY(read_column(p, &column));
    column->integer = true;
    column->binary |= heading->section == BINARIES;
    return DIPOL_OK;
}

static dipol_status read_sections(parser *p)
{
    size_t used = p->scan->columns.count;
    for (const struct heading *heading; (heading = heading_here(p));) {
        if (heading->section <= MAXIMISE)
            return expected(p, "only one objective");
        advance(p);
        if (heading->second)
            advance(p);
        if (heading->section == END) {
            p->scan->unused = p->scan->columns.count - used;
            return p->now.kind == FINISH ? DIPOL_OK : expected(p, "nothing after End");
        }
        while (section_goes_on(p))
            TRY(read_statement(p, heading));
        if (heading->section == CONSTRAINTS)
            used = p->scan->columns.count;
    }
    return expected(p, "End");
}

dipol_status lp_syntax_scan(const char *bytes, size_t size, lp_scan *scan, dipol_error *error)
{
    parser p = {.scan = scan, .error = error, .lexer.rest = {bytes, size}};
    advance(&p);
    advance(&p);
    TRY(read_objective(&p));
    TRY(read_sections(&p));
    TRY(check_suspects(&p));
    TRY(lp_finish_columns(scan, error));
    return lp_name_rows(scan, error);
}

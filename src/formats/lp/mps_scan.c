/* The scan of an MPS file, in the free layout or else in the fixed one. */
#include "base/arena.h"
#include "base/number.h"
#include "formats/lp/lp_file_scan.h"

#include <math.h>
#include <string.h>

enum { MOST_FIELDS = 6 };
enum { NONE, NAME, OBJSENSE, OBJNAME, ROWS, COLUMNS, RHS, RANGES, BOUNDS, ENDATA, SECTIONS };

static const char *const section_words[SECTIONS] = {
    "", "NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"};

static const struct {
    const char *words, *meaning;
} unsupported[] = {
    {"QUADOBJ QMATRIX QSECTION", "quadratic terms"},
    {"QCMATRIX", "quadratic constraints"},
    {"CSECTION", "cones"},
    {"SOS SETS", "special ordered sets"},
    {"INDICATORS", "indicator constraints"},
    {"GENCONS", "general constraints"},
    {"PWLOBJ PWLNAM PWLCON", "piecewise linear terms"},
    {"LAZYCONS USERCUTS DELAYEDROWS MODELCUTS", "lazy constraints and cuts"},
};

typedef struct fields {
    lp_word at[MOST_FIELDS];
    size_t count; /* MOST_FIELDS stands for any more */
} fields;

typedef struct mps {
    lp_scan *scan;
    dipol_error *error;
    bool fixed, integer, sense_given;
    int section;
    bool seen[SECTIONS];
    lp_word objective;
    lp_word set[SECTIONS]; /* the name of the one vector of RHS, RANGES and BOUNDS */
} mps;

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static lp_word trimmed(lp_word line, size_t from, size_t to)
{
    to = MIN(to, line.length);
    from = MIN(from, to);
    while (from < to && is_blank(line.begin[from]))
        from++;
    while (from < to && is_blank(line.begin[to - 1]))
        to--;
    return (lp_word){line.begin + from, to - from};
}

static lp_item *find_row(const mps *m, lp_word name)
{
    lp_item *row = lp_items_find(&m->scan->rows, name);
    return row ? row : lp_items_find(&m->scan->free_rows, name);
}

/* From the third field on, a $ starts a comment unless it starts a name. */
static bool starts_comment(const mps *m, const fields *before, lp_word word)
{
    return before->count >= 2 && word.begin[0] == '$' && !find_row(m, word) &&
           !lp_items_find(&m->scan->columns, word);
}

static fields split_free(const mps *m, lp_word line)
{
    fields f = {0};
    while ((line = trimmed(line, 0, line.length)).length && f.count < MOST_FIELDS) {
        lp_word word = {line.begin, 0};
        while (word.length < line.length && !is_blank(line.begin[word.length]))
            word.length++;
        if (starts_comment(m, &f, word))
            break;
        f.at[f.count++] = word;
        line = (lp_word){line.begin + word.length, line.length - word.length};
    }
    return f;
}

/* Leaves out empty fields, but for the name of a column that goes on from the line before. */
static dipol_status split_fixed(const mps *m, lp_word line, fields *f)
{
    static const size_t from[] = {1, 4, 14, 24, 39, 49, 72}, to[] = {3, 12, 22, 36, 47, 61};
    const lp_items *columns = &m->scan->columns;
    *f = (fields){0};
    for (size_t i = 0; i < COUNT_OF(to); i++) {
        lp_word word = trimmed(line, from[i], to[i]);
        if (word.length && starts_comment(m, f, word))
            break;
        if (trimmed(line, to[i], from[i + 1]).length || !is_blank(line.begin[0]))
            return REFUSE(m->error, "text lies outside the fields of fixed MPS");
        if (i == 1 && !word.length && m->section == COLUMNS && columns->count)
            word = columns->items[columns->count - 1].name;
        if (word.length)
            f->at[f->count++] = word;
    }
    return DIPOL_OK;
}

static dipol_status read_number(const mps *m, lp_word word, double *value)
{
    if (lp_word_among(word, "inf +inf -inf infinity +infinity -infinity")) {
        *value = word.begin[0] == '-' ? -INFINITY : INFINITY;
        return DIPOL_OK;
    }
    char digits[400];
    const size_t length = MIN(word.length, sizeof digits);
    for (size_t i = 0; i < length; i++) /* Fortran writes 1D3 */
        digits[i] = word.begin[i] == 'D' || word.begin[i] == 'd' ? 'e' : word.begin[i];
    if (length < word.length ||
        number_parse(digits, digits + length, '.', value) != digits + length)
        return REFUSE(m->error, "\"%.*s\" is not a number", SHOWN(word));
    return DIPOL_OK;
}

static dipol_status expect_fields(const mps *m, bool right, const char *form)
{
    if (right)
        return DIPOL_OK;
    return REFUSE(m->error, "a line of %s must hold %s", section_words[m->section], form);
}

static dipol_status read_sense(mps *m, const lp_word *words, size_t count)
{
    const bool most = lp_word_among(words[0], "MAX MAXIMIZE MAXIMISE");
    const bool known = most || lp_word_among(words[0], "MIN MINIMIZE MINIMISE");
    TRY(expect_fields(m, count == 1 && known && !m->sense_given, "MIN or MAX, once"));
    m->sense_given = true;
    m->scan->maximise = most;
    m->scan->sense_from_comment = false;
    return DIPOL_OK;
}

static dipol_status read_objective_name(mps *m, const lp_word *words, size_t count)
{
    TRY(expect_fields(m, count == 1 && !m->objective.length, "one name, before any N row"));
    m->objective = words[0];
    return DIPOL_OK;
}

static dipol_status read_row(mps *m, const fields *f)
{
    TRY(expect_fields(m, f->count == 2 && lp_word_among(f->at[0], "N E L G"),
                      "N, E, L or G and a name"));
    const char kind = (char)(f->at[0].begin[0] & ~0x20);
    lp_item *row = find_row(m, f->at[1]);
    if (row)
        return REFUSE(m->error,
                      "row \"%.*s\" is already declared on line %zu, so its entries could "
                      "belong to either: rename one, or write the problem as an LP file",
                      SHOWN(row->name), row->line);
    TRY(lp_items_add(kind == 'N' ? &m->scan->free_rows : &m->scan->rows, f->at[1], m->scan->line,
                     &row, m->error));
    row->kind = kind;
    if (kind == 'N' && !m->objective.length)
        m->objective = row->name;
    return DIPOL_OK;
}

static dipol_status read_pair(const mps *m, const lp_word *pair, lp_item **row, double *value)
{
    *row = find_row(m, pair[0]);
    if (!*row)
        return REFUSE(m->error, "row \"%.*s\" is not declared in ROWS", SHOWN(pair[0]));
    return read_number(m, pair[1], value);
}

static dipol_status read_marker(mps *m, const fields *f)
{
    const lp_word word = f->at[f->count - 1];
    if (!lp_word_among(word, "'INTORG' 'INTEND'"))
        return REFUSE(m->error, "the marker %.*s is not supported", SHOWN(word));
    m->integer = lp_word_among(word, "'INTORG'");
    return DIPOL_OK;
}

static dipol_status read_entry(const mps *m, lp_item *column, const lp_word *pair)
{
    lp_scan *scan = m->scan;
    lp_item *row;
    double value;
    TRY(read_pair(m, pair, &row, &value));
    if (row->mark == scan->columns.count)
        return REFUSE(m->error, "column \"%.*s\" has a second entry in row \"%.*s\"",
                      SHOWN(column->name), SHOWN(row->name));
    row->mark = scan->columns.count;
    if (lp_word_equal(row->name, m->objective)) {
        column->cost = value;
        return lp_check_cost(value, m->error);
    }
    if (row->kind == 'N')
        return DIPOL_OK;
    TRY(lp_check_coefficient(value, column->name, m->error));
    return lp_add_entry(scan, (size_t)(row - scan->rows.items), scan->columns.count - 1, value,
                        m->error);
}

static dipol_status read_column(mps *m, const fields *f)
{
    if (f->count >= 2 && lp_word_among(f->at[f->count - 2], "'MARKER'"))
        return read_marker(m, f);
    TRY(expect_fields(m, f->count == 3 || f->count == 5,
                      "a column and one or two pairs of row and value"));
    lp_items *columns = &m->scan->columns;
    lp_item *column = lp_items_find(columns, f->at[0]);
    if (!column) {
        TRY(lp_items_add(columns, f->at[0], m->scan->line, &column, m->error));
        column->integer = m->integer;
    } else if (column != &columns->items[columns->count - 1]) {
        return REFUSE(m->error, "column \"%.*s\" began on line %zu, and others came between",
                      SHOWN(column->name), column->line);
    }
    for (size_t i = 1; i < f->count; i += 2)
        TRY(read_entry(m, column, &f->at[i]));
    return DIPOL_OK;
}

static dipol_status keep_to_one_set(mps *m, lp_word name)
{
    lp_word *set = &m->set[m->section];
    if (set->length && !lp_word_equal(*set, name))
        return REFUSE(m->error, "%s has a second vector, \"%.*s\" after \"%.*s\": keep one",
                      section_words[m->section], SHOWN(name), SHOWN(*set));
    *set = name;
    return DIPOL_OK;
}

static dipol_status read_side(const mps *m, const lp_word *pair)
{
    lp_item *row;
    double value;
    TRY(read_pair(m, pair, &row, &value));
    double *side = m->section == RHS ? &row->rhs : &row->range;
    if (!isnan(*side))
        return REFUSE(m->error, "row \"%.*s\" has a second entry in %s", SHOWN(row->name),
                      section_words[m->section]);
    *side = lp_limit(value);
    if (m->section == RHS)
        TRY(row->kind == 'N' ? lp_check_cost(value, m->error) : lp_set_rhs(row, value, m->error));
    if (!isnan(row->range) && (row->kind == 'N' || isinf(row->rhs)))
        return REFUSE(m->error, "row \"%.*s\" is free, and cannot have a range", SHOWN(row->name));
    return DIPOL_OK;
}

static dipol_status read_sides(mps *m, const fields *f)
{
    TRY(expect_fields(m, f->count >= 2 && f->count <= 5, "one or two pairs of row and value"));
    if (f->count % 2)
        TRY(keep_to_one_set(m, f->at[0]));
    for (size_t i = f->count % 2; i < f->count; i += 2)
        TRY(read_side(m, &f->at[i]));
    return DIPOL_OK;
}

static dipol_status apply_bound(const mps *m, lp_word kind, lp_item *column, double value)
{
    const bool binary = lp_word_among(kind, "BV");
    column->binary |= binary;
    column->integer |= binary || lp_word_among(kind, "LI UI");
    double lower = lp_word_among(kind, "LO LI FX") ? value : NAN;
    double upper = lp_word_among(kind, "UP UI FX") ? value : NAN;
    if (lp_word_among(kind, "MI FR"))
        lower = -INFINITY;
    if (lp_word_among(kind, "PL FR"))
        upper = INFINITY;
    return lp_set_limits(m->scan, column, lower, upper, m->error);
}

/* KIND [VECTOR] COLUMN [VALUE]. Some writers put a value where none is needed. */
static dipol_status read_bound(mps *m, const fields *f)
{
    const lp_word kind = f->at[0];
    if (lp_word_among(kind, "SC SI"))
        return REFUSE(m->error, "semi-continuous columns (bound %.*s) are not supported",
                      SHOWN(kind));
    const bool valued = lp_word_among(kind, "LO UP FX LI UI");
    if (!valued && !lp_word_among(kind, "MI PL FR BV"))
        return REFUSE(m->error, "\"%.*s\" is not a kind of bound", SHOWN(kind));
    TRY(expect_fields(m, f->count >= (valued ? 3 : 2) && f->count <= 4,
                      "a kind, a vector, a column and a value"));
    const size_t at = f->count == 4 ? 2 : f->count - 1 - valued;
    double value = NAN;
    if (at + 1 < f->count)
        TRY(read_number(m, f->at[at + 1], &value));
    if (at == 2)
        TRY(keep_to_one_set(m, f->at[1]));
    lp_item *column = lp_items_find(&m->scan->columns, f->at[at]);
    if (!column)
        return REFUSE(m->error, "column \"%.*s\" is not declared in COLUMNS", SHOWN(f->at[at]));
    return apply_bound(m, kind, column, value);
}

static dipol_status read_data(mps *m, const fields *f)
{
    switch (m->section) {
    case OBJSENSE:
        return read_sense(m, f->at, f->count);
    case OBJNAME:
        return read_objective_name(m, f->at, f->count);
    case ROWS:
        return read_row(m, f);
    case COLUMNS:
        return read_column(m, f);
    case RHS:
    case RANGES:
        return read_sides(m, f);
    case BOUNDS:
        return read_bound(m, f);
    default:
        return REFUSE(m->error, "expected a section of an MPS file, such as ROWS, not \"%.*s\"",
                      SHOWN(f->at[0]));
    }
}

static dipol_status open_section(mps *m, int section, const fields *f)
{
    const char *word = section_words[section];
    const int needed = section == COLUMNS ? ROWS : COLUMNS;
    if (m->seen[section])
        return REFUSE(m->error, "a second %s section", word);
    if (section >= COLUMNS && !m->seen[needed])
        return REFUSE(m->error, "%s comes before any %s section", word, section_words[needed]);
    if (m->section == OBJSENSE && !m->sense_given)
        return REFUSE(m->error, "OBJSENSE is not followed by MIN or MAX");
    if (section == COLUMNS && m->objective.length &&
        !lp_items_find(&m->scan->free_rows, m->objective))
        return REFUSE(m->error, "the objective \"%.*s\" is not an N row", SHOWN(m->objective));
    m->seen[section] = true;
    m->section = section;
    if (f->count == 1 || section == NAME)
        return DIPOL_OK;
    return (section == OBJSENSE ? read_sense : read_objective_name)(m, f->at + 1, f->count - 1);
}

/* A heading stands alone on its line, or starts at the margin and is one that takes a word. */
static int heading_of(const mps *m, const fields *f, bool at_margin)
{
    for (int section = NAME; section < SECTIONS; section++) {
        const bool takes_word = section <= OBJNAME && at_margin && !m->seen[COLUMNS];
        if ((f->count == 1 || takes_word) && lp_word_among(f->at[0], section_words[section]))
            return section;
    }
    return NONE;
}

static dipol_status refuse_other_heading(const mps *m, const fields *f, bool at_margin)
{
    for (size_t i = 0; i < COUNT_OF(unsupported) && (at_margin || f->count == 1); i++)
        if (lp_word_among(f->at[0], unsupported[i].words))
            return REFUSE(m->error, "%s (section %.*s) are not supported", unsupported[i].meaning,
                          SHOWN(f->at[0]));
    if (at_margin && f->count == 1 && m->section >= ROWS)
        return REFUSE(m->error, "the section \"%.*s\" is not supported", SHOWN(f->at[0]));
    return DIPOL_OK;
}

static dipol_status read_line(mps *m, lp_word line)
{
    fields f = split_free(m, line);
    if (f.count == 0)
        return DIPOL_OK;
    if (line.begin[0] == '*') {
        /* PuLP records the sense only in this comment. */
        if (m->section == NONE && lp_word_among(f.at[0], "*SENSE:Maximize"))
            m->scan->maximise = m->scan->sense_from_comment = true;
        return DIPOL_OK;
    }
    if (m->section == ENDATA)
        return REFUSE(m->error, "\"%.*s\" comes after ENDATA", SHOWN(f.at[0]));
    const bool at_margin = !is_blank(line.begin[0]);
    const int heading = heading_of(m, &f, at_margin);
    if (heading != NONE)
        return open_section(m, heading, &f);
    TRY(refuse_other_heading(m, &f, at_margin));
    if (m->fixed && m->section >= ROWS)
        TRY(split_fixed(m, line, &f));
    return f.count ? read_data(m, &f) : DIPOL_OK;
}

static dipol_status finish(const mps *m)
{
    lp_scan *scan = m->scan;
    for (size_t j = 0; j < scan->columns.count; j++) {
        lp_item *column = &scan->columns.items[j];
        if (column->integer && !column->binary && isnan(column->lower) && isnan(column->upper)) {
            column->binary = true;
            scan->assumed_binary++;
        }
    }
    const lp_item *objective = find_row(m, m->objective);
    if (objective && !isnan(objective->rhs))
        scan->constant = -objective->rhs;
    return lp_finish_columns(scan, m->error);
}

static dipol_status scan_layout(lp_word rest, bool fixed, lp_scan *scan, dipol_error *error)
{
    mps m = {.scan = scan, .error = error, .fixed = fixed};
    while (rest.length) {
        scan->line++;
        TRY(read_line(&m, lp_next_line(&rest)));
    }
    if (m.section != ENDATA)
        return REFUSE(error, "the file ends without ENDATA: it may be cut short");
    return finish(&m);
}

dipol_status mps_scan(const char *bytes, size_t size, lp_scan *scan, dipol_error *error)
{
    const lp_word all = {bytes, size};
    dipol_error as_free;
    const dipol_status status = scan_layout(all, false, scan, &as_free);
    const size_t line = scan->line;
    if (status == DIPOL_OK)
        return DIPOL_OK;
    if (status == DIPOL_ERROR_INPUT) {
        /* Fixed MPS allows spaces in names. Report the layout that fits more of the file. */
        lp_scan_free(scan);
        const dipol_status as_fixed = scan_layout(all, true, scan, error);
        if (as_fixed != DIPOL_ERROR_INPUT || scan->line > line)
            return as_fixed;
    }
    scan->line = line;
    return FAIL(error, status, "%s", as_free.message);
}

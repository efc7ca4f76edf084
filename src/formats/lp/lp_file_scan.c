/* What the scans of MPS and LP files share: words, names and the rules for values. */
#include "formats/lp/lp_file_scan.h"

#include "base/arena.h"
#include "base/random.h"
#include "formats/encoding.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_ADDITION = sizeof "r4000000_18446744073709551615" }; /* to a row's name */

int lp_word_shown(lp_word word)
{
    return (int)MIN(word.length, (size_t)shown_length(word.begin));
}

bool lp_word_equal(lp_word a, lp_word b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.begin, b.begin, a.length) == 0);
}

static int lower_case(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

bool lp_word_among(lp_word word, const char *choices)
{
    while (*choices) {
        const size_t length = strcspn(choices, " ");
        size_t same = 0;
        while (length == word.length && same < length &&
               lower_case(word.begin[same]) == lower_case(choices[same]))
            same++;
        if (same == length)
            return true;
        choices += length + (choices[length] == ' ');
    }
    return false;
}

lp_word lp_next_line(lp_word *rest)
{
    lp_word line = {rest->begin, 0};
    while (line.length < rest->length && line.begin[line.length] != '\n' &&
           line.begin[line.length] != '\r')
        line.length++;
    size_t used = line.length;
    used += used < rest->length && line.begin[used] == '\r';
    used += used < rest->length && line.begin[used] == '\n';
    *rest = (lp_word){rest->begin + used, rest->length - used};
    return line;
}

/* The slot that holds the name, or the empty one where it belongs. */
static uint32_t *slot_of(const lp_items *list, lp_word name)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < name.length; i++)
        hash = random_mix(hash + (unsigned char)name.begin[i]);
    for (;; hash++) {
        uint32_t *slot = &list->slots[hash & (2 * list->capacity - 1)];
        if (*slot == 0 || lp_word_equal(list->items[*slot - 1].name, name))
            return slot;
    }
}

lp_item *lp_items_find(const lp_items *list, lp_word name)
{
    const uint32_t found = list->count && name.length ? *slot_of(list, name) : 0;
    return found ? &list->items[found - 1] : NULL;
}

static void enter_name(const lp_items *list, size_t index)
{
    const lp_word name = list->items[index].name;
    uint32_t *slot = name.length ? slot_of(list, name) : NULL;
    if (slot && *slot == 0)
        *slot = (uint32_t)index + 1;
}

static dipol_status grow(lp_items *list, dipol_error *error)
{
    const size_t capacity = MAX(2 * list->capacity, 16);
    lp_item *items = realloc(list->items, capacity * sizeof *items);
    if (!items)
        return FAIL_MEMORY(error);
    list->items = items;
    uint32_t *slots = calloc(2 * capacity, sizeof *slots);
    if (!slots)
        return FAIL_MEMORY(error);
    free(list->slots);
    list->slots = slots;
    list->capacity = capacity;
    for (size_t i = 0; i < list->count; i++)
        enter_name(list, i);
    return DIPOL_OK;
}

dipol_status lp_items_add(lp_items *list, lp_word name, size_t line, lp_item **item,
                          dipol_error *error)
{
    if (name.length > LP_LONGEST_NAME)
        return REFUSE(error, "the name \"%.*s...\" is longer than the limit of %d bytes",
                      SHOWN(name), LP_LONGEST_NAME);
    for (size_t i = 0; i < name.length; i++)
        if ((unsigned char)name.begin[i] < ' ')
            return REFUSE(error, "the name \"%.*s...\" holds a control character", SHOWN(name));
    if (list->count == LP_MOST_ITEMS)
        return REFUSE(error, "more rows or columns than the limit of %d", LP_MOST_ITEMS);
    if (list->count == list->capacity)
        TRY(grow(list, error));
    *item = &list->items[list->count];
    **item = (lp_item){.name = name, .line = line, .rhs = NAN, .range = NAN, .far_side = NAN};
    (*item)->cost = (*item)->lower = (*item)->upper = NAN;
    enter_name(list, list->count++);
    return DIPOL_OK;
}

dipol_status lp_add_entry(lp_scan *scan, size_t row, size_t column, double value,
                          dipol_error *error)
{
    if (value == 0)
        return DIPOL_OK;
    if (scan->entry_count == scan->entry_capacity) {
        const size_t capacity = MAX(2 * scan->entry_capacity, 64);
        lp_entry *entries = realloc(scan->entries, capacity * sizeof *entries);
        if (!entries)
            return FAIL_MEMORY(error);
        scan->entries = entries;
        scan->entry_capacity = capacity;
    }
    scan->entries[scan->entry_count++] = (lp_entry){(int32_t)row, (int32_t)column, value};
    return DIPOL_OK;
}

static bool owns_its_name(const lp_items *rows, const lp_item *row)
{
    return lp_items_find(rows, row->name) == row;
}

/* Writes a name for row `index` that no row has. The second row of a name gets "_2". */
static lp_word make_name(const lp_items *rows, size_t index, char *out)
{
    const lp_word given = rows->items[index].name;
    lp_item *owner = lp_items_find(rows, given);
    lp_word name = {out, given.length};
    if (owner)
        memcpy(out, given.begin, given.length);
    else
        name.length = (size_t)snprintf(out, LONGEST_ADDITION, "r%zu", index);
    const size_t stem = name.length;
    size_t suffix = owner ? MAX(owner->repeats, 1) : 0;
    while (lp_items_find(rows, name))
        name.length = stem + (size_t)snprintf(out + stem, given.length + LONGEST_ADDITION - stem,
                                              "_%zu", ++suffix);
    if (owner)
        owner->repeats = suffix;
    return name;
}

dipol_status lp_name_rows(lp_scan *scan, dipol_error *error)
{
    const lp_items *rows = &scan->rows;
    size_t bytes = 1;
    for (size_t i = 0; i < rows->count; i++)
        if (!owns_its_name(rows, &rows->items[i]))
            bytes += rows->items[i].name.length + LONGEST_ADDITION;
    char *next = scan->made_names = malloc(bytes);
    if (!next)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < rows->count; i++) {
        lp_item *row = &rows->items[i];
        if (owns_its_name(rows, row))
            continue;
        const bool is_repeat = row->name.length > 0;
        row->name = make_name(rows, i, next);
        next += row->name.length + 1;
        enter_name(rows, i);
        if (is_repeat && scan->renamed++ == 0)
            scan->first_renamed = (lp_remark){row->name, row->line};
    }
    return DIPOL_OK;
}

void lp_scan_free(lp_scan *scan)
{
    lp_items *lists[] = {&scan->rows, &scan->columns, &scan->free_rows};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        free(lists[i]->items);
        free(lists[i]->slots);
    }
    free(scan->entries);
    free(scan->made_names);
    *scan = (lp_scan){0};
}

dipol_status lp_check_coefficient(double value, lp_word column, dipol_error *error)
{
    if (fabs(value) < LP_HUGE)
        return DIPOL_OK;
    return REFUSE(
        error,
        "the coefficient %g of column \"%.*s\" is too large: rescale, so that its size is "
        "below %g",
        value, SHOWN(column), LP_HUGE);
}

dipol_status lp_check_cost(double value, dipol_error *error)
{
    if (fabs(value) < LP_INFINITE)
        return DIPOL_OK;
    return REFUSE(error, "%g is too large for the objective: the limit is %g", value, LP_INFINITE);
}

double lp_limit(double value)
{
    return fabs(value) >= LP_INFINITE ? copysign(INFINITY, value) : value;
}

dipol_status lp_set_rhs(lp_item *row, double value, dipol_error *error)
{
    row->rhs = lp_limit(value);
    if (isinf(row->rhs) && row->kind != (value > 0 ? 'L' : 'G'))
        return REFUSE(error, "the right-hand side %g counts as infinite, and cannot be met", value);
    return DIPOL_OK;
}

static dipol_status set_limit(lp_word name, const char *side, double *limit, double value,
                              dipol_error *error)
{
    if (isnan(value))
        return DIPOL_OK;
    if (!isnan(*limit) && *limit != value)
        return REFUSE(error, "column \"%.*s\" has two %s bounds, %g and %g", SHOWN(name), side,
                      *limit, value);
    *limit = value;
    return DIPOL_OK;
}

dipol_status lp_set_limits(const lp_scan *scan, lp_item *column, double lower, double upper,
                           dipol_error *error)
{
    if (lower >= LP_INFINITE || upper <= -LP_INFINITE)
        return REFUSE(error, "the bound of column \"%.*s\" counts as infinite, and cannot be met",
                      SHOWN(column->name));
    column->line = scan->line;
    TRY(set_limit(column->name, "lower", &column->lower, lp_limit(lower), error));
    return set_limit(column->name, "upper", &column->upper, lp_limit(upper), error);
}

dipol_status lp_finish_columns(lp_scan *scan, dipol_error *error)
{
    if (scan->columns.count == 0)
        return REFUSE(error, "the problem has no columns");
    for (size_t j = 0; j < scan->columns.count; j++) {
        lp_item *column = &scan->columns.items[j];
        if (isnan(column->lower) && column->upper < 0) {
            scan->line = column->line;
            return REFUSE(error,
                          "column \"%.*s\" has a negative upper bound and no lower bound, which "
                          "solvers read in different ways: give the lower bound too",
                          SHOWN(column->name));
        }
        column->cost = isnan(column->cost) ? 0 : column->cost;
        column->lower = isnan(column->lower) ? 0 : column->lower;
        column->upper = isnan(column->upper) ? INFINITY : column->upper;
        if (column->binary) {
            column->lower = fmax(column->lower, 0);
            column->upper = fmin(column->upper, 1);
        }
    }
    return DIPOL_OK;
}

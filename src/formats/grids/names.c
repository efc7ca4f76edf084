/* From a text to an element. */
#include "formats/grids/names_lookup.h"

#include "base/number.h"
#include "formats/tables/csv_print.h"
#include "formats/tables/csv_records.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const element_traits element_traits_of[ELEMENT_KINDS] = {
    [ELEMENT_BUS] = {"bus", "bus", " _", 1, false, false, ELEMENT_BUS},
    [ELEMENT_UNIT] = {"gen", "generator", " ", 1, true, true, ELEMENT_UNIT},
    [ELEMENT_BRANCH] = {"branch", "branch", " ", 1, true, false, ELEMENT_BRANCH},
    [ELEMENT_DCLINE] = {"dcline", "DC line", " ", 1, true, false, ELEMENT_UNIT},
    [ELEMENT_AREA] = {"area", "area", " ", 0, false, false, ELEMENT_AREA},
    [ELEMENT_ZONE] = {"zone", "zone", " ", 0, false, false, ELEMENT_ZONE},
    [ELEMENT_STORE] = {"store", "store", "", 1, false, true, ELEMENT_STORE},
    [ELEMENT_BUDGET] = {"budget", "budget", "", 1, false, true, ELEMENT_BUDGET},
    [ELEMENT_CONSTRAINT] = {"constraint", "constraint", "", 1, false, true, ELEMENT_CONSTRAINT},
    [ELEMENT_PRODUCT] = {"reserve", "reserve product", "", 1, false, true, ELEMENT_PRODUCT},
    [ELEMENT_CANDIDATE] = {"candidate", "candidate", "", 1, false, true, ELEMENT_CANDIDATE},
    [ELEMENT_PLAN_LIMIT] = {"limit", "limit", "", 1, false, true, ELEMENT_PLAN_LIMIT},
    [ELEMENT_RAMP] = {"ramp", "ramp", "", 1, false, true, ELEMENT_RAMP},
};

/* Names that differ only in letter case lie together. */
static int compare_names(const char *a, const char *b, bool exactly)
{
    const int order = strcasecmp(a, b);
    return order || !exactly ? order : strcmp(a, b);
}

static int compare_elements(const void *left, const void *right)
{
    const named_element *a = left, *b = right;
    const int order = compare_names(a->name, b->name, true);
    return order ? order : (a->index > b->index) - (a->index < b->index);
}

/* Names are trimmed as a file's cells are, or no cell could hold them. */
void elements_list(element_names *names, element_kind kind, size_t count, const char *const *texts,
                   arena *memory)
{
    element_list *list = names->of + kind;
    list->count = count;
    if (!texts || count == 0)
        return;
    text joined = {0};
    for (size_t i = 0; i < count; i++) {
        const size_t start = joined.length;
        text_append(&joined, texts[i], strlen(texts[i]));
        csv_trim(&joined, start);
        text_append(&joined, "", 1);
    }
    memory->failed |= joined.failed;
    const char *name = COPY(memory, char, joined.data, joined.length);
    free(joined.data);
    list->names = NEW(memory, const char *, count);
    list->sorted = NEW(memory, named_element, count);
    if (memory->failed)
        return;
    for (size_t i = 0; i < count; i++, name += strlen(name) + 1) {
        list->names[i] = name;
        if (*name)
            list->sorted[list->named_count++] = (named_element){name, (int32_t)i};
    }
    qsort(list->sorted, list->named_count, sizeof *list->sorted, compare_elements);
}

/* How many of the sorted names lie before the text, or with `through` also at it. */
static size_t count_before(const element_list *list, const char *text, bool exactly, bool through)
{
    size_t low = 0;
    for (size_t high = list->named_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare_names(list->sorted[middle].name, text, exactly) < (int)through)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

element_match element_namesakes(const element_names *names, element_kind kind, const char *text,
                                bool exactly)
{
    const element_list *list = names->of + kind;
    const size_t first = count_before(list, text, exactly, false);
    const size_t count = count_before(list, text, exactly, true) - first;
    const int32_t index = count ? list->sorted[first].index : -1;
    return (element_match){kind, count == 1 ? index : -1, count, count == 1 ? -1 : index, false};
}

element_match element_named(const element_names *names, element_kind kind, const char *text,
                            bool exactly)
{
    const element_match match = element_namesakes(names, kind, text, exactly);
    const bool is_guarded = *text == '\'' && csv_could_be_formula(text + 1);
    return match.namesakes || !is_guarded ? match
                                          : element_namesakes(names, kind, text + 1, exactly);
}

int32_t element_with_number(const element_names *names, element_kind kind, double number)
{
    const element_list *list = names->of + kind;
    if (!list->by_number) {
        const double index = number - element_traits_of[kind].first;
        const bool exists = index >= 0 && index < (double)list->count && index == floor(index);
        return exists ? (int32_t)index : -1;
    }
    const numbered_element *at = list->by_number;
    for (size_t count = list->count; count > 1; count -= count / 2)
        at += at[count / 2].number <= number ? count / 2 : 0;
    return at->number == number ? at->index : -1;
}

/* NaN unless the whole text is a number. */
static double number_in(const char *text)
{
    double number = NAN;
    const char *end = text + strlen(text);
    return number_parse(text, end, '.', &number) == end ? number : NAN;
}

/* What follows the word of the kind, or NULL. */
static const char *after_word(element_kind kind, const char *text)
{
    const size_t length = strlen(element_traits_of[kind].word);
    return strncasecmp(text, element_traits_of[kind].word, length) == 0 ? text + length : NULL;
}

static const char *after_colon(element_kind kind, const char *text)
{
    const char *rest = after_word(kind, text);
    return rest && *rest == ':' ? rest + 1 + strspn(rest + 1, " ") : NULL;
}

double element_worded_number(element_kind kind, const char *text)
{
    const char *rest = after_word(kind, text + strspn(text, "#"));
    return rest ? number_in(rest + strspn(rest, element_traits_of[kind].gaps)) : NAN;
}

int32_t element_numbered(const element_names *names, element_kind kind, const char *text)
{
    if (!has_numbers(kind))
        return -1;
    const double bare = number_in(text + strspn(text, "#"));
    return element_with_number(names, kind, isnan(bare) ? element_worded_number(kind, text) : bare);
}

static element_match with_rival(element_match match, int32_t rival)
{
    if (match.index >= 0)
        match.rival = rival == match.index ? -1 : rival;
    return match;
}

/* The number `index`, though the text may be a name too. */
static element_match as_number(int32_t index, element_match as_name)
{
    return with_rival((element_match){as_name.kind, index, 0, -1, false},
                      MAX(as_name.index, as_name.rival));
}

static element_match name_first(const element_names *names, element_kind kind, const char *text)
{
    const int32_t number = element_numbered(names, kind, text);
    const element_match exact = element_named(names, kind, text, true);
    if (exact.namesakes)
        return with_rival(exact, number);
    const element_match alike = element_named(names, kind, text, false);
    return number >= 0 ? as_number(number, alike) : alike;
}

static element_match number_first(const element_names *names, element_kind kind, const char *text)
{
    const int32_t number = element_numbered(names, kind, text);
    const element_match exact = element_named(names, kind, text, true);
    const element_match as_name = exact.namesakes ? exact : element_named(names, kind, text, false);
    const bool is_bare = number >= 0 && !isnan(number_in(text));
    if (element_traits_of[kind].is_always_named && as_name.namesakes && !is_bare)
        return as_name;
    return as_number(number, as_name);
}

typedef element_match reading(const element_names *names, element_kind kind, const char *text);

static bool is_found(element_match match)
{
    return match.index >= 0 || match.namesakes > 0;
}

static element_match find(reading *read, const element_names *names, element_kind kind,
                          const char *text)
{
    const element_match whole = read(names, kind, text);
    const char *rest = after_colon(kind, text);
    return is_found(whole) || !rest ? whole : read(names, kind, rest);
}

element_match element_find(const element_names *names, element_kind kind, const char *text)
{
    return find(names->by_name ? name_first : number_first, names, kind, text);
}

element_match element_find_name_first(const element_names *names, element_kind kind,
                                      const char *text)
{
    return find(name_first, names, kind, text);
}

/* Some tools name units gen0, gen1 and so on, so a name comes before the reading as a row. */
element_match element_find_unit_or_branch(const element_names *names, const char *text)
{
    const element_match none = {ELEMENT_UNIT, -1, 0, -1, false};
    const element_match unit = element_named(names, ELEMENT_UNIT, text, true);
    const element_match branch =
        names->by_name ? element_named(names, ELEMENT_BRANCH, text, true) : none;
    if (unit.namesakes && branch.namesakes)
        return (element_match){ELEMENT_KINDS, -1, unit.namesakes + branch.namesakes, -1, false};
    if (branch.namesakes)
        return name_first(names, ELEMENT_BRANCH, text);
    const int32_t row =
        element_with_number(names, ELEMENT_BRANCH, element_worded_number(ELEMENT_BRANCH, text));
    if (unit.index >= 0 && row >= 0)
        return (element_match){ELEMENT_UNIT, unit.index, 1, row, true};
    if (unit.index >= 0 || (unit.namesakes && names->by_name))
        return name_first(names, ELEMENT_UNIT, text);
    if (!isnan(element_worded_number(ELEMENT_BRANCH, text)) || after_colon(ELEMENT_BRANCH, text))
        return element_find(names, ELEMENT_BRANCH, text);
    if (!isnan(element_worded_number(ELEMENT_UNIT, text)))
        return as_number(element_numbered(names, ELEMENT_UNIT, text),
                         element_named(names, ELEMENT_UNIT, text, false));
    if (!text[strspn(text, "#0123456789")])
        return none;
    const element_match as_unit = element_find(names, ELEMENT_UNIT, text);
    if (is_found(as_unit) || !element_named(names, ELEMENT_BRANCH, text, false).namesakes)
        return as_unit;
    return element_find(names, ELEMENT_BRANCH, text);
}

element_match element_find_output(const element_names *names, const char *text)
{
    static const element_kind worded[] = {ELEMENT_DCLINE, ELEMENT_STORE};
    const element_match unit = find(name_first, names, ELEMENT_UNIT, text);
    for (size_t k = 0; k < COUNT_OF(worded); k++) {
        const char *rest = after_colon(worded[k], text);
        if (!rest)
            continue;
        const element_match match = name_first(names, worded[k], rest);
        return is_found(match) || !is_found(unit) ? match : unit;
    }
    return unit;
}

bool element_is_named(const element_names *names, element_kind kind, const char *text)
{
    if (!names || (!names->by_name && has_numbers(kind)))
        return false;
    const element_match match = element_find(names, kind, text);
    return match.namesakes || (match.index >= 0 && (*text == '#' || after_colon(kind, text)));
}

#include "formats/grids/names.h"

#include "base/number.h"
#include "base/options.h"
#include "formats/encoding.h"
#include "formats/tables/csv_print.h"
#include "formats/tables/csv_records.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

static const struct {
    const char *word; /* before a number or a colon */
    const char *noun;
    const char *gaps;       /* what may part the word from the number */
    int first;              /* the number of index 0 */
    bool has_worded_label;  /* "gen3", not "3" */
    bool is_always_named;   /* its names are read without the option */
    element_kind neighbour; /* the kind that stands before it in results, or itself */
} kinds[ELEMENT_KINDS] = {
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
    [ELEMENT_RAMP] = {"ramp", "ramp", "", 1, false, true, ELEMENT_RAMP},
};

static bool has_numbers(element_kind kind)
{
    return kind < ELEMENT_STORE;
}

typedef struct named_element {
    const char *name;
    int32_t index;
} named_element;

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

/* ---- Reading ---- */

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

/* Where several have the name, the rival is the first. */
static element_match namesakes(const element_names *names, element_kind kind, const char *text,
                               bool exactly)
{
    const element_list *list = names->of + kind;
    const size_t first = count_before(list, text, exactly, false);
    const size_t count = count_before(list, text, exactly, true) - first;
    const int32_t index = count ? list->sorted[first].index : -1;
    return (element_match){kind, count == 1 ? index : -1, count, count == 1 ? -1 : index, false};
}

/* Our CSV files have an apostrophe before what a spreadsheet would run. */
static element_match named(const element_names *names, element_kind kind, const char *text,
                           bool exactly)
{
    const element_match match = namesakes(names, kind, text, exactly);
    const bool is_guarded = *text == '\'' && csv_could_be_formula(text + 1);
    return match.namesakes || !is_guarded ? match : namesakes(names, kind, text + 1, exactly);
}

int32_t element_with_number(const element_names *names, element_kind kind, double number)
{
    const element_list *list = names->of + kind;
    if (!list->by_number) {
        const double index = number - kinds[kind].first;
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
    const size_t length = strlen(kinds[kind].word);
    return strncasecmp(text, kinds[kind].word, length) == 0 ? text + length : NULL;
}

static const char *after_colon(element_kind kind, const char *text)
{
    const char *rest = after_word(kind, text);
    return rest && *rest == ':' ? rest + 1 + strspn(rest + 1, " ") : NULL;
}

/* The number of "gen12" or "#gen12", or NaN. */
static double worded_number(element_kind kind, const char *text)
{
    const char *rest = after_word(kind, text + strspn(text, "#"));
    return rest ? number_in(rest + strspn(rest, kinds[kind].gaps)) : NAN;
}

static int32_t numbered(const element_names *names, element_kind kind, const char *text)
{
    if (!has_numbers(kind))
        return -1;
    const double bare = number_in(text + strspn(text, "#"));
    return element_with_number(names, kind, isnan(bare) ? worded_number(kind, text) : bare);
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
    const int32_t number = numbered(names, kind, text);
    const element_match exact = named(names, kind, text, true);
    if (exact.namesakes)
        return with_rival(exact, number);
    const element_match alike = named(names, kind, text, false);
    return number >= 0 ? as_number(number, alike) : alike;
}

static element_match number_first(const element_names *names, element_kind kind, const char *text)
{
    const int32_t number = numbered(names, kind, text);
    const element_match exact = named(names, kind, text, true);
    const element_match as_name = exact.namesakes ? exact : named(names, kind, text, false);
    const bool is_bare = number >= 0 && !isnan(number_in(text));
    if (kinds[kind].is_always_named && as_name.namesakes && !is_bare)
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
    const element_match unit = named(names, ELEMENT_UNIT, text, true);
    const element_match branch = names->by_name ? named(names, ELEMENT_BRANCH, text, true) : none;
    if (unit.namesakes && branch.namesakes)
        return (element_match){ELEMENT_KINDS, -1, unit.namesakes + branch.namesakes, -1, false};
    if (branch.namesakes)
        return name_first(names, ELEMENT_BRANCH, text);
    const int32_t row =
        element_with_number(names, ELEMENT_BRANCH, worded_number(ELEMENT_BRANCH, text));
    if (unit.index >= 0 && row >= 0)
        return (element_match){ELEMENT_UNIT, unit.index, 1, row, true};
    if (unit.index >= 0 || (unit.namesakes && names->by_name))
        return name_first(names, ELEMENT_UNIT, text);
    if (!isnan(worded_number(ELEMENT_BRANCH, text)) || after_colon(ELEMENT_BRANCH, text))
        return element_find(names, ELEMENT_BRANCH, text);
    if (!isnan(worded_number(ELEMENT_UNIT, text)))
        return as_number(numbered(names, ELEMENT_UNIT, text),
                         named(names, ELEMENT_UNIT, text, false));
    if (!text[strspn(text, DIGITS "#")])
        return none;
    const element_match as_unit = element_find(names, ELEMENT_UNIT, text);
    if (is_found(as_unit) || !named(names, ELEMENT_BRANCH, text, false).namesakes)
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

/* ---- Writing ---- */

static PRINTF_LIKE(1, 2) element_words words(const char *format, ...)
{
    element_words out;
    va_list values;
    va_start(values, format);
    vsnprintf(out.text, sizeof out.text, format, values);
    va_end(values);
    return out;
}

const char *element_name(const element_names *names, element_kind kind, size_t index)
{
    return names->of[kind].names ? names->of[kind].names[index] : "";
}

static long long number_of(const element_names *names, element_kind kind, size_t index)
{
    const dipol_matrix *table = names ? names->of[kind].table : NULL;
    return table ? (long long)table->values[index * table->columns]
                 : (long long)index + kinds[kind].first;
}

static bool is_name(const element_names *names, element_kind kind, const char *text)
{
    return namesakes(names, kind, text, true).namesakes > 0;
}

/* The number after `word`, behind as many signs as keep it from being a name. */
static element_words spell_number(const element_names *names, element_kind kind, size_t index,
                                  const char *word)
{
    element_words out = words("%s%lld", word, number_of(names, kind, index));
    while (names && names->by_name && strlen(out.text) + 1 < sizeof out.text &&
           (named(names, kind, out.text, true).namesakes
                ? named(names, kind, out.text, true).index != (int32_t)index
                : *word && is_name(names, kinds[kind].neighbour, out.text)))
        out = words("#%s", out.text);
    return out;
}

/* Whether the option is on, and the name reads back as this element. */
static bool goes_by_name(const element_names *names, element_kind kind, size_t index)
{
    const char *name = element_name(names, kind, index);
    if (!has_numbers(kind))
        return true;
    return names->by_name && strlen(name) <= LONGEST_SPELLED_NAME &&
           namesakes(names, kind, name, true).namesakes == 1 &&
           !(csv_could_be_formula(name) && is_name(names, kind, words("'%s", name).text));
}

/* Whether a header of results may have the text for something else. */
static bool is_taken(const element_names *names, element_kind kind, const char *name)
{
    const element_kind neighbour = kinds[kind].neighbour;
    const size_t balance = strncmp(name, "balance", 7) == 0 ? strspn(name + 7, DIGITS) : 0;
    return strcmp(name, "scenario") == 0 || strncasecmp(name, "step:", strlen("step:")) == 0 ||
           (neighbour == ELEMENT_UNIT && after_colon(ELEMENT_STORE, name) &&
            is_found(element_find(names, ELEMENT_STORE, after_colon(ELEMENT_STORE, name)))) ||
           (kind == ELEMENT_BRANCH && balance && !name[7 + balance]) ||
           (neighbour != kind &&
            (is_name(names, neighbour, name) || !isnan(worded_number(neighbour, name))));
}

element_words element_label(const element_names *names, element_kind kind, size_t index)
{
    if (goes_by_name(names, kind, index)) {
        const char *name = element_name(names, kind, index);
        if (!is_taken(names, kind, name))
            return words("%s", name);
        const element_words full = words("%s:%s", kinds[kind].word, name);
        if (!has_numbers(kind) || (element_find(names, kind, full.text).index == (int32_t)index &&
                                   !is_name(names, kinds[kind].neighbour, full.text)))
            return full;
    }
    return spell_number(names, kind, index, kinds[kind].has_worded_label ? kinds[kind].word : "");
}

element_words element_key(const element_names *names, element_kind kind, size_t index)
{
    return goes_by_name(names, kind, index) ? words("%s", element_name(names, kind, index))
                                            : element_number(names, kind, index);
}

element_words element_output_key(const element_names *names, element_kind kind, size_t index)
{
    element_names by_name = *names;
    by_name.by_name = true;
    const element_words key = element_key(&by_name, kind, index);
    const bool stands_alone =
        kind == ELEMENT_UNIT && element_find_output(names, key.text).kind == ELEMENT_UNIT;
    return stands_alone ? key : words("%s:%s", kinds[kind].word, key.text);
}

element_words element_number(const element_names *names, element_kind kind, size_t index)
{
    return spell_number(names, kind, index, "");
}

/* The number and the name, whatever the option. */
static element_words full_title(const element_names *names, element_kind kind, size_t index)
{
    const char *name = element_name(names, kind, index);
    return words(*name ? "%s %lld (%.*s)" : "%s %lld", kinds[kind].noun,
                 number_of(names, kind, index), shown_length(name), name);
}

element_words element_title(const element_names *names, element_kind kind, size_t index)
{
    if (!names->by_name && kind == ELEMENT_UNIT)
        return full_title(names, kind, index);
    return words("%s %s", kinds[kind].noun, element_key(names, kind, index).text);
}

/* ---- Messages ---- */

element_words element_fault(const element_names *names, element_match match, const char *text)
{
    if (match.kind == ELEMENT_KINDS)
        return words("names both a generator and a branch of %.60s; put gen: or branch: before it",
                     names->owner);
    const char *noun = kinds[match.kind].noun;
    if (!has_numbers(match.kind))
        return words("is not the name of a %s%s", noun,
                     match.namesakes ? " in that letter case" : "");
    if (match.namesakes)
        return words("is the name of more than one %s of %.60s; give the %s of one, such as %s",
                     noun, names->owner, names->of[match.kind].table ? "number" : "row",
                     element_label(names, match.kind, (size_t)match.rival).text);
    const bool needs_option = is_found(find(name_first, names, match.kind, text));
    return words("is not %s %s of %.60s%s", strchr("aeiou", *noun) ? "an" : "a", noun, names->owner,
                 needs_option && !names->by_name ? " by its number; for its name, give --names"
                                                 : "");
}

element_words element_ambiguity(const element_names *names, element_match match)
{
    const char *noun = kinds[match.kind].noun;
    const element_kind other = match.rival_is_branch ? ELEMENT_BRANCH : match.kind;
    return words(match.namesakes ? "is read as the name of %s %lld, not as %s %lld"
                                 : "is read as %s %lld, not as the name of %s %lld",
                 noun, number_of(names, match.kind, (size_t)match.index), kinds[other].noun,
                 number_of(names, other, (size_t)match.rival));
}

/* The other element that has this one's name as its label or, if it `is_set`, as its key; or -1. */
static int32_t mistaken_for(const element_names *names, element_kind kind, named_element one,
                            const bool *is_set)
{
    const int32_t other = *one.name == '#' ? -1 : numbered(names, kind, one.name);
    if (other < 0 || other == one.index)
        return -1;
    const bool is_label = !kinds[kind].has_worded_label || isnan(number_in(one.name));
    return (is_set ? !is_label && is_set[other] : is_label) ? other : -1;
}

void elements_warn_of_rivals(const element_names *names, bool *const *is_set,
                             const dipol_options *options)
{
    for (element_kind kind = 0; kind < ELEMENT_KINDS && !names->by_name; kind++) {
        const element_list *list = names->of + kind;
        size_t count = 0;
        element_match first = {kind, -1, 0, -1, false};
        for (size_t i = 0; i < list->named_count; i++) {
            const named_element one = list->sorted[i];
            const int32_t other = mistaken_for(names, kind, one, is_set ? is_set[kind] : NULL);
            if (other >= 0 && count++ == 0)
                first = (element_match){kind, other, 0, one.index, false};
        }
        if (count > 0)
            warn(options,
                 "%s: %zu %s name%s also the number of another. Without --names, \"%.100s\" %s",
                 names->owner, count, kinds[kind].noun, count == 1 ? " is" : "s are",
                 list->names[first.rival], element_ambiguity(names, first).text);
    }
}

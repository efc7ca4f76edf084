/* From an element to a text, for results and for messages. */
#include "formats/grids/names_lookup.h"

#include "base/options.h"
#include "formats/encoding.h"
#include "formats/tables/csv_print.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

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
                 : (long long)index + element_traits_of[kind].first;
}

static bool is_name(const element_names *names, element_kind kind, const char *text)
{
    return element_namesakes(names, kind, text, true).namesakes > 0;
}

/* The number after `word`, behind as many signs as keep it from being a name. */
static element_words spell_number(const element_names *names, element_kind kind, size_t index,
                                  const char *word)
{
    element_words out = words("%s%lld", word, number_of(names, kind, index));
    while (names && names->by_name && strlen(out.text) + 1 < sizeof out.text) {
        const element_match owner = element_namesakes(names, kind, out.text, true);
        const element_kind neighbour = element_traits_of[kind].neighbour;
        const bool is_neighbours =
            *word && neighbour != kind && is_name(names, neighbour, out.text);
        if (!is_neighbours && (!owner.namesakes || owner.index == (int32_t)index))
            break;
        out = words("#%s", out.text);
    }
    return out;
}

/* Whether the option is on, and the name reads back as this element. */
static bool goes_by_name(const element_names *names, element_kind kind, size_t index)
{
    const char *name = element_name(names, kind, index);
    if (!has_numbers(kind))
        return true;
    return names->by_name && strlen(name) <= LONGEST_SPELLED_NAME &&
           element_namesakes(names, kind, name, true).namesakes == 1 &&
           !(csv_could_be_formula(name) && is_name(names, kind, words("'%s", name).text));
}

/* Whether a header of results may have the text for something else. */
static bool is_taken(const element_names *names, element_kind kind, const char *name)
{
    const element_kind neighbour = element_traits_of[kind].neighbour;
    const size_t balance = strncmp(name, "balance", 7) == 0 ? strspn(name + 7, "0123456789") : 0;
    return strcmp(name, "scenario") == 0 || strncasecmp(name, "step:", strlen("step:")) == 0 ||
           (neighbour == ELEMENT_UNIT && strncasecmp(name, "store:", strlen("store:")) == 0 &&
            element_find(names, ELEMENT_STORE, name).index >= 0) ||
           (kind == ELEMENT_BRANCH && balance && !name[7 + balance]) ||
           (neighbour != kind &&
            (is_name(names, neighbour, name) || !isnan(element_worded_number(neighbour, name))));
}

element_words element_label(const element_names *names, element_kind kind, size_t index)
{
    if (goes_by_name(names, kind, index)) {
        const char *name = element_name(names, kind, index);
        if (!is_taken(names, kind, name))
            return words("%s", name);
        const element_words full = words("%s:%s", element_traits_of[kind].word, name);
        if (!has_numbers(kind) || (element_find(names, kind, full.text).index == (int32_t)index &&
                                   !is_name(names, element_traits_of[kind].neighbour, full.text)))
            return full;
    }
    return spell_number(names, kind, index,
                        element_traits_of[kind].has_worded_label ? element_traits_of[kind].word
                                                                 : "");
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
    return stands_alone ? key : words("%s:%s", element_traits_of[kind].word, key.text);
}

element_words element_number(const element_names *names, element_kind kind, size_t index)
{
    return spell_number(names, kind, index, "");
}

/* The number and the name, whatever the option. */
static element_words full_title(const element_names *names, element_kind kind, size_t index)
{
    const char *name = element_name(names, kind, index);
    return words(*name ? "%s %lld (%.*s)" : "%s %lld", element_traits_of[kind].noun,
                 number_of(names, kind, index), shown_length(name), name);
}

element_words element_title(const element_names *names, element_kind kind, size_t index)
{
    if (!names->by_name && kind == ELEMENT_UNIT)
        return full_title(names, kind, index);
    return words("%s %s", element_traits_of[kind].noun, element_key(names, kind, index).text);
}

/* ---- Messages ---- */

element_words element_fault(const element_names *names, element_match match, const char *text)
{
    if (match.kind == ELEMENT_KINDS)
        return words("names both a generator and a branch of %.60s; put gen: or branch: before it",
                     names->owner);
    const char *noun = element_traits_of[match.kind].noun;
    if (!has_numbers(match.kind))
        return words("is not the name of a %s%s", noun,
                     match.namesakes ? " in that letter case" : "");
    if (match.namesakes)
        return words("is the name of more than one %s of %.60s; give the %s of one, such as %s",
                     noun, names->owner, names->of[match.kind].table ? "number" : "row",
                     element_label(names, match.kind, (size_t)match.rival).text);
    const bool needs_option = element_find_name_first(names, match.kind, text).namesakes > 0;
    return words("is not %s %s of %.60s%s", strchr("aeiou", *noun) ? "an" : "a", noun, names->owner,
                 needs_option && !names->by_name ? " by its number; for its name, give --names"
                                                 : "");
}

element_words element_ambiguity(const element_names *names, element_match match)
{
    const char *noun = element_traits_of[match.kind].noun;
    const element_kind other = match.rival_is_branch ? ELEMENT_BRANCH : match.kind;
    return words(match.namesakes ? "is read as the name of %s %lld, not as %s %lld"
                                 : "is read as %s %lld, not as the name of %s %lld",
                 noun, number_of(names, match.kind, (size_t)match.index),
                 element_traits_of[other].noun, number_of(names, other, (size_t)match.rival));
}

/* The other element that has this one's name as its label or, if it `is_set`, as its key; or -1. */
static int32_t mistaken_for(const element_names *names, element_kind kind, named_element one,
                            const bool *is_set)
{
    const int32_t other = *one.name == '#' ? -1 : element_numbered(names, kind, one.name);
    if (other < 0 || other == one.index)
        return -1;
    const bool is_label =
        !element_traits_of[kind].has_worded_label || !isnan(element_worded_number(kind, one.name));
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
                 names->owner, count, element_traits_of[kind].noun, count == 1 ? " is" : "s are",
                 list->names[first.rival], element_ambiguity(names, first).text);
    }
}

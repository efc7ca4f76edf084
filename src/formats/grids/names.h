/* What a grid's elements are called: the one place where a text becomes an element, and an element
 * a text.
 *
 * An element has a number, which is a bus's own or else its row from 1, and perhaps a name. It may
 * be written in these ways:
 *
 *     Alpha        its name, exactly or else in another letter case
 *     12, gen12    its number, alone or after the word of its kind
 *     #12          the same, where "12" is another's name; more signs if that is one too
 *     gen:Alpha    any of these after the word and a colon, where kinds stand side by side
 *
 * Whatever is spelled here reads back as the same element, also from a CSV file of ours. */
#ifndef DIPOL_FORMATS_NAMES_H
#define DIPOL_FORMATS_NAMES_H

#include "base/arena.h"
#include "base/error.h"

/* A new kind needs a row in element_traits_of (names.c), and a call of elements_list. */
typedef enum element_kind {
    ELEMENT_BUS,
    ELEMENT_UNIT,
    ELEMENT_BRANCH,
    ELEMENT_DCLINE,
    ELEMENT_AREA, /* the index of an area or a zone is its number, whether a bus lies there or not
                   */
    ELEMENT_ZONE,
    ELEMENT_STORE, /* from here on, an element has a name of its own and no number */
    ELEMENT_BUDGET,
    ELEMENT_CONSTRAINT,
    ELEMENT_PRODUCT, /* of reserve */
    ELEMENT_CANDIDATE,
    ELEMENT_PLAN_LIMIT,
    ELEMENT_RAMP, /* never listed: it goes by its unit */
    ELEMENT_KINDS
} element_kind;

typedef struct numbered_element {
    double number;
    int32_t index;
} numbered_element;

typedef struct element_list {
    size_t count;
    const char **names;           /* [count], trimmed and "" for none; or NULL */
    struct named_element *sorted; /* [named_count] */
    size_t named_count;
    /* For a kind with numbers of its own: the table that has them in its first column, and
     * [count] in ascending order. Else NULL. */
    const dipol_matrix *table;
    const numbered_element *by_number;
} element_list;

/* All zeros has no elements. */
typedef struct element_names {
    element_list of[ELEMENT_KINDS];
    bool by_name;      /* the option "names" */
    const char *owner; /* the case's name, for messages */
} element_names;

/* Failure shows in `memory`.
 *   texts  [count], or NULL */
void elements_list(element_names *names, element_kind kind, size_t count, const char *const *texts,
                   arena *memory);

/* ---- Reading ---- */

typedef struct element_match {
    element_kind kind;
    int32_t index;        /* from 0, or -1 */
    size_t namesakes;     /* how many have the text as their name, if it was read as one */
    int32_t rival;        /* another that the text could be taken for, or -1 */
    bool rival_is_branch; /* though this is a unit */
} element_match;

/* With the option, a name wins over a number. Without it a number wins, and only a unit's name is
 * read. */
element_match element_find(const element_names *names, element_kind kind, const char *text);
/* The name or else the number, with or without the option: the rule for a unit or a branch in files
 * that list elements, and for a string in Python. */
element_match element_find_name_first(const element_names *names, element_kind kind,
                                      const char *text);
/* For a column that holds units and branches. A unit's name comes first, as does a branch's with
 * the option. A number needs its word. If there is no index, the kind is the likeliest. */
element_match element_find_unit_or_branch(const element_names *names, const char *text);
/* Whether the option is on, and the text refers to that kind in a way that only the option reads:
 * by a name, after a # or after a colon. `names` may be NULL. */
bool element_is_named(const element_names *names, element_kind kind, const char *text);
/* For a column that holds generators, DC lines and stores. The last two need their word. */
element_match element_find_output(const element_names *names, const char *text);
/* The index with that number, or -1. */
int32_t element_with_number(const element_names *names, element_kind kind, double number);

/* ---- Writing ---- */

/* A longer name is read, but the number is written in its place. */
enum { LONGEST_SPELLED_NAME = 200 };

typedef struct element_words {
    char text[256];
} element_words;

/* For results: "gen3" or a bus's number, and with the option the name. A store is its name. */
element_words element_label(const element_names *names, element_kind kind, size_t index);
/* What element_find_output reads back as this element. */
element_words element_output_key(const element_names *names, element_kind kind, size_t index);
/* For what follows "pmax:" and the like: "3", and with the option the name. */
element_words element_key(const element_names *names, element_kind kind, size_t index);
/* The same, never by name. `names` may be NULL for any kind but buses. */
element_words element_number(const element_names *names, element_kind kind, size_t index);
/* For messages: "generator 3", "generator 3 (Alpha)", and with the option "generator Alpha". */
element_words element_title(const element_names *names, element_kind kind, size_t index);
/* The name as it was given, or "". */
const char *element_name(const element_names *names, element_kind kind, size_t index);

/* What to say after the text of a match without an index: "is not a bus of case14". */
element_words element_fault(const element_names *names, element_match match, const char *text);
/* And of one with a rival: "is read as generator 1, not as the name of generator 2". */
element_words element_ambiguity(const element_names *names, element_match match);

/* Warns once for each kind, if the option is off and some element's name is another's label, or
 * the key of one that `is_set`.
 *   is_set  [ELEMENT_KINDS], each [count] or NULL; with NULL for all, only labels are looked at */
void elements_warn_of_rivals(const element_names *names, bool *const *is_set,
                             const dipol_options *options);

#endif

/* What reading names (names.c) and writing them (names_spelling.c) share. */
#ifndef DIPOL_FORMATS_NAMES_LOOKUP_H
#define DIPOL_FORMATS_NAMES_LOOKUP_H

#include "formats/grids/names.h"

typedef struct element_traits {
    const char *word; /* before a number or a colon */
    const char *noun;
    const char *gaps;       /* what may part the word from the number */
    int first;              /* the number of index 0 */
    bool has_worded_label;  /* "gen3", not "3" */
    bool is_always_named;   /* its names are read without the option */
    element_kind neighbour; /* the kind that stands before it in results, or itself */
} element_traits;

extern const element_traits element_traits_of[ELEMENT_KINDS];

static inline bool has_numbers(element_kind kind)
{
    return kind < ELEMENT_STORE;
}

typedef struct named_element {
    const char *name;
    int32_t index;
} named_element;

/* Those with that name. Where there are several, the rival is the first. */
element_match element_namesakes(const element_names *names, element_kind kind, const char *text,
                                bool exactly);
/* The same, also behind the apostrophe that our CSV files put before a formula. */
element_match element_named(const element_names *names, element_kind kind, const char *text,
                            bool exactly);
/* The number of "gen12" or "#gen12", or NaN. */
double element_worded_number(element_kind kind, const char *text);
/* The index that the text has as a number in any form, or -1. */
int32_t element_numbered(const element_names *names, element_kind kind, const char *text);

#endif

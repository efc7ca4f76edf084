/* A short list of named values, for descriptions. The texts are borrowed. */
#ifndef DIPOL_BASE_FACTS_H
#define DIPOL_BASE_FACTS_H

#include <stddef.h>

typedef struct fact {
    const char *key;
    const char *text; /* or NULL for a number */
    double number;
} fact;

enum { MOST_FACTS = 56 };

typedef struct fact_list {
    size_t count;
    fact items[MOST_FACTS];
} fact_list;

static inline void fact_text(fact_list *list, const char *key, const char *text)
{
    if (list->count < MOST_FACTS)
        list->items[list->count++] = (fact){key, text, 0};
}

static inline void fact_number(fact_list *list, const char *key, double number)
{
    if (list->count < MOST_FACTS)
        list->items[list->count++] = (fact){key, NULL, number};
}

#endif

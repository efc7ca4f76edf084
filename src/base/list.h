/* Arrays that grow at their end. */
#ifndef DIPOL_BASE_LIST_H
#define DIPOL_BASE_LIST_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* All zeros is an empty list. Free `items` with free(). */
#define LIST_OF(type)                                                                              \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

/* Gives the grown array, or the same one with the capacity as it was. */
static inline void *list_grow(void *items, size_t *capacity, size_t needed, size_t size)
{
    const size_t wanted = 2 * needed + 8;
    void *grown = wanted <= PTRDIFF_MAX / size ? realloc(items, wanted * size) : NULL;
    if (grown)
        *capacity = wanted;
    return grown ? grown : items;
}

/* Both yield false for lack of memory. */
#define LIST_RESERVE(list, needed)                                                                 \
    ((needed) <= (list).capacity ||                                                                \
     ((list).items = list_grow((list).items, &(list).capacity, (needed), sizeof(*(list).items)),   \
      (needed) <= (list).capacity))
#define LIST_APPEND(list, item)                                                                    \
    (LIST_RESERVE(list, (list).count + 1) && ((list).items[(list).count++] = (item), true))

#endif

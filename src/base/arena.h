/* Memory that is freed all at once. Failure sticks, so a run of allocations needs one check. */
#ifndef DIPOL_BASE_ARENA_H
#define DIPOL_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

/* All zeros is an empty arena. */
typedef struct arena {
    struct arena_block *last;
    bool failed;
} arena;

/* Zeroed memory on a cache line's boundary, followed by one spare line, so that a vector may read
 * past the end. NULL on failure. Large blocks cost nothing until they are touched. */
void *arena_alloc(arena *memory, size_t count, size_t size);
void *arena_copy(arena *memory, const void *from, size_t count, size_t size);
char *arena_text(arena *memory, const char *text);
/* Frees everything and leaves the arena empty. The arena may live in its own memory. */
void arena_free(arena *memory);

#define NEW(memory, type, count) ((type *)arena_alloc((memory), (size_t)(count), sizeof(type)))
#define COPY(memory, type, from, count)                                                            \
    ((type *)arena_copy((memory), (from), (size_t)(count), sizeof(type)))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t round_up(size_t count, size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

#endif

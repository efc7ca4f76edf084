#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { LINE = 64, HUGE_PAGE = 1 << 21 };

struct arena_block {
    struct arena_block *previous;
};

void *arena_alloc(arena *memory, size_t count, size_t size)
{
    const size_t extra = sizeof(struct arena_block) + (size_t)2 * LINE;
    struct arena_block *block = NULL;
    if (size == 0 || count <= (PTRDIFF_MAX - extra) / size)
        block = calloc(1, count * size + extra);
    if (!block) {
        memory->failed = true;
        return NULL;
    }
#ifdef MADV_HUGEPAGE
    const size_t skipped = -(uintptr_t)block & (HUGE_PAGE - 1);
    if (count * size >= skipped + HUGE_PAGE) /* only a hint, so failure does not matter */
        madvise((char *)block + skipped, (count * size - skipped) & -(size_t)HUGE_PAGE,
                MADV_HUGEPAGE);
#endif
    block->previous = memory->last;
    memory->last = block;
    char *start = (char *)(block + 1);
    return start + (-(uintptr_t)start & (LINE - 1));
}

void *arena_copy(arena *memory, const void *from, size_t count, size_t size)
{
    void *copy = arena_alloc(memory, count, size);
    if (copy && count)
        memcpy(copy, from, count * size);
    return copy;
}

char *arena_text(arena *memory, const char *text)
{
    return COPY(memory, char, text, strlen(text) + 1);
}

void arena_free(arena *memory)
{
    struct arena_block *block = memory->last;
    *memory = (arena){0};
    while (block) {
        struct arena_block *previous = block->previous;
        free(block);
        block = previous;
    }
}

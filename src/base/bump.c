#include "base/bump.h"

enum { LINE = 64, SMALLEST_BLOCK = 1 << 14, LARGEST_STEP = 1 << 23 };

struct bump_block {
    struct bump_block *next;
    size_t size; /* of what follows the first line */
};

static struct bump_block *new_block(bump *self, size_t bytes)
{
    const size_t size = MAX(bytes, MIN(MAX(self->total, SMALLEST_BLOCK), LARGEST_STEP));
    struct bump_block *block = arena_alloc(&self->memory, LINE + size, 1);
    if (block)
        block->size = size;
    return block;
}

void *bump_alloc(bump *self, size_t bytes)
{
    bytes = round_up(bytes, LINE);
    while (!self->current || bytes > self->current->size - self->used) {
        struct bump_block **next = self->current ? &self->current->next : &self->first;
        if (!*next)
            *next = new_block(self, bytes);
        if (!*next)
            return NULL;
        self->current = *next;
        self->used = 0;
    }
    self->used += bytes;
    self->total += bytes;
    return (char *)self->current + LINE + self->used - bytes;
}

void bump_reset(bump *self)
{
    self->current = NULL;
    self->used = self->total = 0;
}

void bump_free(bump *self)
{
    arena_free(&self->memory);
    *self = (bump){0};
}

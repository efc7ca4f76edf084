/* Memory for things that last a moment: handed out by moving a pointer, and reused after a reset.
 */
#ifndef DIPOL_BASE_BUMP_H
#define DIPOL_BASE_BUMP_H

#include "base/arena.h"

/* All zeros is an empty one. */
typedef struct bump {
    arena memory;
    struct bump_block *first, *current;
    size_t used;  /* bytes of the current block */
    size_t total; /* bytes handed out since the last reset */
} bump;

/* Memory that is not zeroed, on a cache line's boundary. NULL on failure. */
void *bump_alloc(bump *self, size_t bytes);
/* Takes back all that was handed out, and keeps it for the next time. */
void bump_reset(bump *self);
void bump_free(bump *self);

#define TAKE(self, type, count) ((type *)bump_alloc((self), (size_t)(count) * sizeof(type)))

#endif

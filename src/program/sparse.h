/* Building sparse matrices. Failure shows in `memory`. */
#ifndef DIPOL_PROGRAM_SPARSE_H
#define DIPOL_PROGRAM_SPARSE_H

#include "base/arena.h"
#include "kernels/kernels.h"

sparse sparse_allocate(arena *memory, size_t rows, size_t entries, bool with_tags);
/* Each row of the result has its entries in ascending order. */
sparse sparse_transpose(arena *memory, const sparse *matrix, size_t columns);
sparse sparse_select(arena *memory, const sparse *matrix, const int32_t *rows, size_t count);

static inline size_t sparse_entries(const sparse *matrix)
{
    return (size_t)matrix->start[matrix->rows];
}

#endif

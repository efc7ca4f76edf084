#include "program/sparse.h"

sparse sparse_allocate(arena *memory, size_t rows, size_t entries, bool with_tags)
{
    return (sparse){rows, NEW(memory, int32_t, rows + 2), NEW(memory, int32_t, entries),
                    NEW(memory, double, entries), with_tags ? NEW(memory, int32_t, entries) : NULL};
}

static void copy_entry(const sparse *from, int32_t entry, int32_t index, sparse *to, int32_t place)
{
    to->index[place] = index;
    to->value[place] = from->value[entry];
    if (from->tag && to->tag)
        to->tag[place] = from->tag[entry];
}

sparse sparse_transpose(arena *memory, const sparse *matrix, size_t columns)
{
    sparse turned = sparse_allocate(memory, columns, sparse_entries(matrix), matrix->tag);
    if (memory->failed)
        return turned;
    for (size_t e = 0; e < sparse_entries(matrix); e++)
        turned.start[matrix->index[e] + 2]++;
    for (size_t j = 1; j <= columns; j++)
        turned.start[j + 1] += turned.start[j];
    for (size_t i = 0; i < matrix->rows; i++)
        for (int32_t e = matrix->start[i]; e < matrix->start[i + 1]; e++)
            copy_entry(matrix, e, (int32_t)i, &turned, turned.start[matrix->index[e] + 1]++);
    return turned;
}

sparse sparse_select(arena *memory, const sparse *matrix, const int32_t *rows, size_t count)
{
    sparse part = sparse_allocate(memory, count, sparse_entries(matrix), matrix->tag);
    for (size_t i = 0; i < count && !memory->failed; i++) {
        part.start[i + 1] = part.start[i];
        for (int32_t e = matrix->start[rows[i]]; e < matrix->start[rows[i] + 1]; e++)
            copy_entry(matrix, e, matrix->index[e], &part, part.start[i + 1]++);
    }
    return part;
}

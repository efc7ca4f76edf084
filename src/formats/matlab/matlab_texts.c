/* Tables of texts: cell arrays and character matrices. They are opaque to arithmetic, but what is
 * written out, stacked or transposed keeps its texts, so that a case can name its units. */
#include "formats/matlab/matlab_machine.h"

#include <string.h>

/* A table lasts as long as the result, so any number of variables may share it. */
static dipol_status new_texts(matlab *m, size_t rows, size_t columns, matlab_texts **out)
{
    const size_t bytes = sizeof(matlab_texts) + rows * columns * sizeof(matlab_text);
    TRY(matlab_reserve(m, bytes));
    m->stored_bytes += bytes + MATLAB_BYTES_PER_BLOCK;
    *out = arena_alloc(&m->texts, bytes, 1);
    if (!*out)
        return FAIL_MEMORY(m->error);
    (*out)->rows = rows;
    (*out)->columns = columns;
    return DIPOL_OK;
}

static dipol_status append_text(matlab *m, matlab_text_list *list, matlab_text item)
{
    if (list->count == list->capacity) {
        void *larger = NULL;
        list->capacity = 2 * list->capacity + 4;
        TRY(matlab_scratch(m, list->capacity * sizeof item, &larger));
        if (list->count > 0)
            memcpy(larger, list->items, list->count * sizeof item);
        list->items = larger;
    }
    list->items[list->count++] = item;
    return DIPOL_OK;
}

static matlab_text text_of(const matlab_value *value)
{
    if (value->kind != MATLAB_TEXT)
        return (matlab_text){0};
    return (matlab_text){.start = value->text, .length = value->columns, .quote = value->quote};
}

static void close_rows(matlab_text_list *list, size_t width)
{
    list->irregular |= list->columns > 0 && width != list->columns;
    list->columns = width;
    list->row_start = list->count;
}

dipol_status matlab_texts_add(matlab *m, matlab_text_list *list, const matlab_value *piece)
{
    if (list->irregular)
        return DIPOL_OK;
    if (list->is_cell)
        return append_text(m, list, text_of(piece));
    /* In [ ], only pieces that stand above each other are followed. */
    list->irregular = list->pieces_in_row++ > 0 || (piece->kind != MATLAB_TEXT && !piece->texts);
    if (list->irregular)
        return DIPOL_OK;
    if (!piece->texts)
        return append_text(m, list, text_of(piece));
    list->holds_cell |= piece->is_cell;
    for (size_t i = 0; i < piece->texts->rows * piece->texts->columns; i++)
        TRY(append_text(m, list, piece->texts->at[i]));
    close_rows(list, piece->texts->columns);
    return DIPOL_OK;
}

void matlab_texts_end_row(matlab_text_list *list)
{
    if (list->count > list->row_start)
        close_rows(list, list->count - list->row_start);
    list->pieces_in_row = 0;
}

dipol_status matlab_texts_finish(matlab *m, const matlab_text_list *list, matlab_value *opaque)
{
    if (list->irregular || list->count == 0)
        return DIPOL_OK;
    matlab_texts *texts = NULL;
    TRY(new_texts(m, list->count / list->columns, list->columns, &texts));
    memcpy(texts->at, list->items, list->count * sizeof(matlab_text));
    opaque->texts = texts;
    opaque->is_cell = list->is_cell || list->holds_cell;
    return DIPOL_OK;
}

dipol_status matlab_texts_transpose(matlab *m, matlab_value *cell)
{
    const matlab_texts *from = cell->texts;
    matlab_texts *to = NULL;
    TRY(new_texts(m, from->columns, from->rows, &to));
    for (size_t row = 0; row < from->rows; row++)
        for (size_t column = 0; column < from->columns; column++)
            to->at[column * from->rows + row] = from->at[row * from->columns + column];
    cell->texts = to;
    return DIPOL_OK;
}

dipol_status matlab_texts_stack(matlab *m, const matlab_arguments *given, matlab_value *opaque)
{
    matlab_text_list list = {0};
    for (size_t i = 0; i < given->count; i++) {
        TRY(matlab_texts_add(m, &list, &given->at[i]));
        matlab_texts_end_row(&list);
    }
    return matlab_texts_finish(m, &list, opaque);
}

/* What stands in [ ] and { }. A matrix is built row by row on the machine's pile. */
#include "formats/matlab/matlab_machine.h"

#include <stdlib.h>
#include <string.h>

/* Rows on the pile, from these places in it to the next block or the top. */
typedef struct block {
    size_t first_cell, first_line;
    size_t rows, columns;
} block;

typedef struct builder {
    block done, current;
    int line; /* where the current row starts */
    bool has_logical, has_other;
    matlab_value opaque; /* the result, once an element was not numbers */
    matlab_text_list texts;
} builder;

static block block_at_top(const matlab *m)
{
    return (block){.first_cell = m->pile_count, .first_line = m->line_count};
}

static dipol_status enlarge(matlab *m, void **array, size_t *capacity, size_t count, size_t size)
{
    TRY(matlab_check_shape(m, 1, count));
    const size_t wanted = MIN(2 * count + 64, (size_t)MATLAB_MAX_CELLS + 1);
    void *larger = realloc(*array, wanted * size);
    if (!larger)
        return FAIL_MEMORY(m->error);
    *array = larger;
    *capacity = wanted;
    return DIPOL_OK;
}

/* Makes the pile end where `top` does. */
static dipol_status fit_pile(matlab *m, const block *top)
{
    m->pile_count = top->first_cell + top->rows * top->columns;
    m->line_count = top->first_line + top->rows;
    void *cells = m->pile, *lines = m->pile_lines;
    if (m->pile_count >= m->pile_capacity)
        TRY(enlarge(m, &cells, &m->pile_capacity, m->pile_count, sizeof(double)));
    m->pile = cells;
    if (m->line_count >= m->line_capacity)
        TRY(enlarge(m, &lines, &m->line_capacity, m->line_count, sizeof(int)));
    m->pile_lines = lines;
    return DIPOL_OK;
}

/* Puts `piece` to the right of the current row, which may be several rows high. */
static dipol_status append(matlab *m, builder *list, const matlab_value *piece)
{
    block *row = &list->current;
    if (piece->rows != row->rows) {
        if (matlab_count(piece) == 0 && (row->rows > 0 || row->columns > 0))
            return DIPOL_OK;
        if (row->rows * row->columns > 0)
            return REFUSE(m, "parts with %zu and %zu rows stand side by side", row->rows,
                          piece->rows);
        row->rows = piece->rows;
        row->columns = 0;
    }
    const size_t left = row->columns, width = left + piece->columns;
    row->columns = width;
    TRY(matlab_spend(m, row->rows * (1 + (row->rows > 1 ? width : piece->columns))));
    TRY(fit_pile(m, row));
    double *cells = m->pile + row->first_cell;
    for (size_t i = row->rows; i-- > 0;) {
        if (i > 0)
            memmove(cells + i * width, cells + i * left, left * sizeof(double));
        for (size_t j = 0; j < piece->columns; j++)
            cells[i * width + left + j] = matlab_cells(piece)[i * piece->columns + j];
        if (left == 0)
            m->pile_lines[row->first_line + i] =
                piece->lines && piece->columns > 1 ? piece->lines[i] : list->line;
    }
    return DIPOL_OK;
}

static dipol_status end_row(matlab *m, builder *list)
{
    block *done = &list->done;
    const block *row = &list->current;
    const bool is_empty = row->rows * row->columns == 0;
    if (row->columns == done->columns)
        done->rows += row->rows;
    else if (!is_empty && done->rows * done->columns > 0) {
        m->error_line = list->line;
        return REFUSE(m, "this row has %zu column%s, but the row on line %d has %zu", row->columns,
                      row->columns == 1 ? "" : "s", m->pile_lines[row->first_line - 1],
                      done->columns);
    } else if (!is_empty || (done->rows == 0 && done->columns == 0)) {
        /* What came before was empty, and gives way. */
        memmove(m->pile_lines + done->first_line, m->pile_lines + row->first_line,
                row->rows * sizeof(int));
        done->rows = row->rows;
        done->columns = row->columns;
    }
    TRY(fit_pile(m, done));
    list->current = block_at_top(m);
    return DIPOL_OK;
}

static dipol_status read_row(matlab *m, builder *list, token_kind close)
{
    list->line = m->lexer.token.line;
    while (matlab_peek(m) != TOKEN_SEMICOLON && matlab_peek(m) != close) {
        matlab_value piece;
        TRY(matlab_expression(m, &piece));
        if (list->opaque.kind != MATLAB_OPAQUE && !matlab_taints(m, &piece, &list->opaque))
            TRY(append(m, list, &piece));
        TRY(matlab_texts_add(m, &list->texts, &piece));
        list->has_logical |= piece.logical;
        list->has_other |= !piece.logical;
        if (matlab_peek(m) != TOKEN_COMMA)
            break;
        TRY(matlab_advance(m));
    }
    if (matlab_peek(m) != TOKEN_SEMICOLON && matlab_peek(m) != close)
        return matlab_unexpected(m);
    matlab_texts_end_row(&list->texts);
    return list->opaque.kind == MATLAB_OPAQUE ? DIPOL_OK : end_row(m, list);
}

static dipol_status take_matrix(matlab *m, const builder *list, matlab_value *out)
{
    const block *done = &list->done;
    void *lines = NULL;
    TRY(matlab_new(m, done->rows, done->columns, out));
    TRY(matlab_scratch(m, done->rows * sizeof(int), &lines));
    memcpy(matlab_cells(out), m->pile + done->first_cell, matlab_count(out) * sizeof(double));
    out->lines = memcpy(lines, m->pile_lines + done->first_line, done->rows * sizeof(int));
    out->logical = list->has_logical && !list->has_other;
    return DIPOL_OK;
}

dipol_status matlab_list(matlab *m, matlab_value *out)
{
    const bool is_cell = matlab_peek(m) == TOKEN_OPEN_BRACE;
    const token_kind close = is_cell ? TOKEN_CLOSE_BRACE : TOKEN_CLOSE_BRACKET;
    builder list = {.done = block_at_top(m), .current = block_at_top(m), .texts.is_cell = is_cell};
    if (is_cell)
        list.opaque = matlab_opaque(m, "a cell array");
    do {
        TRY(matlab_advance(m));
        TRY(read_row(m, &list, close));
    } while (matlab_peek(m) != close);
    if (list.opaque.kind == MATLAB_OPAQUE) {
        *out = list.opaque;
        TRY(matlab_texts_finish(m, &list.texts, out));
    } else
        TRY(take_matrix(m, &list, out));
    m->pile_count = list.done.first_cell;
    m->line_count = list.done.first_line;
    return matlab_advance(m);
}

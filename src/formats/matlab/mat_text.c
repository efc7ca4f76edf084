#include "formats/matlab/mat_text.h"

#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

/* Where each element starts. SciPy counts the characters of UTF-8, and Octave its bytes.
 *   starts  [rows * columns + 1], written */
static bool find_elements(const mat_characters *array, size_t *starts)
{
    const char *bytes = array->data;
    const size_t count = array->rows * array->columns;
    const bool one_unit_each = array->bytes == count * array->unit;
    if (!one_unit_each && array->unit != 1)
        return false;
    size_t found = 0;
    for (size_t at = 0; at < array->bytes && found <= count; at += array->unit)
        if (one_unit_each || !continues_character(bytes[at]))
            starts[found++] = at;
    starts[count] = array->bytes;
    return found == count;
}

/* Single bytes stay as they are, as in a .m file. Wider units are little-endian, like the host.
 *   row  [array->bytes], scratch */
static dipol_status copy_row(const mat_characters *array, const size_t *starts, size_t index,
                             char *row, text *out, dipol_error *error)
{
    char *end = row;
    for (size_t k = index; k < array->rows * array->columns; k += array->rows)
        end = mempcpy(end, (const char *)array->data + starts[k], starts[k + 1] - starts[k]);
    if (array->unit > 1)
        return append_decoded(out, "a character array",
                              array->unit == 2 ? ENCODING_UTF16LE : ENCODING_UTF32LE, row,
                              (size_t)(end - row), NULL, error);
    text_append(out, row, (size_t)(end - row));
    return out->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status mat_text_rows(const mat_characters *array, arena *memory, matlab_text *texts,
                           dipol_error *error)
{
    size_t *starts = malloc((array->rows * array->columns + 1) * sizeof *starts);
    char *row = malloc(array->bytes + 1);
    char *out = NEW(memory, char, 2 * array->bytes); /* two bytes of UTF-16 give at most three */
    dipol_status status = starts && row && out ? DIPOL_OK : FAIL_MEMORY(error);
    const bool known = array->unit == 1 || array->unit == 2 || array->unit == 4;
    const bool fits = status == DIPOL_OK && known && find_elements(array, starts);
    text decoded = {0};
    for (size_t i = 0; fits && i < array->rows; i++) {
        decoded.length = 0;
        status = copy_row(array, starts, i, row, &decoded, error);
        if (status != DIPOL_OK)
            break;
        texts[i] = (matlab_text){.start = out, .length = decoded.length};
        out = mempcpy(out, decoded.data, decoded.length);
    }
    free(decoded.data);
    free(starts);
    free(row);
    return status;
}

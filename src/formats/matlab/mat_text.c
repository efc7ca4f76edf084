#include "formats/matlab/mat_text.h"

#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_CHARACTER = 4, REPLACEMENT = 0xfffd };

/* Where each element starts. SciPy counts the characters of UTF-8, and Octave its bytes.
 *   starts  [rows * columns + 1], written */
static bool find_elements(const mat_characters *array, size_t *starts)
{
    const unsigned char *bytes = array->data;
    const size_t count = array->rows * array->columns;
    const bool one_unit_each = array->bytes == count * array->unit;
    if (!one_unit_each && array->unit != 1)
        return false;
    size_t found = 0;
    for (size_t at = 0; at < array->bytes && found <= count; at += array->unit)
        if (one_unit_each || (bytes[at] & 0xc0) != 0x80)
            starts[found++] = at;
    starts[count] = array->bytes;
    return found == count;
}

/* Gathers a row as it is if it has single bytes, or else as little-endian UTF-16. */
static size_t gather_row(const mat_characters *array, const size_t *starts, size_t row,
                         unsigned char *out)
{
    size_t length = 0;
    for (size_t k = row; k < array->rows * array->columns; k += array->rows) {
        const unsigned char *element = (const unsigned char *)array->data + starts[k];
        if (array->unit == 1) {
            memcpy(out + length, element, starts[k + 1] - starts[k]);
            length += starts[k + 1] - starts[k];
            continue;
        }
        uint16_t unit = 0;
        uint32_t code = 0;
        if (array->unit == sizeof code) {
            memcpy(&code, element, sizeof code);
            unit = code > UINT16_MAX ? REPLACEMENT : (uint16_t)code;
        } else
            memcpy(&unit, element, sizeof unit);
        out[length++] = (unsigned char)unit;
        out[length++] = (unsigned char)(unit >> 8);
    }
    return length;
}

dipol_status mat_text_rows(const mat_characters *array, arena *memory, matlab_text *texts,
                           dipol_error *error)
{
    size_t *starts = malloc((array->rows * array->columns + 1) * sizeof *starts);
    unsigned char *row = malloc(array->bytes + 1);
    char *out = NEW(memory, char, 2 * array->bytes); /* two bytes of UTF-16 give at most three */
    const bool allocated = starts && row && out;
    const bool known = array->unit <= LONGEST_CHARACTER && array->unit != 3;
    const bool fits = allocated && known && find_elements(array, starts);
    for (size_t i = 0; fits && i < array->rows; i++) {
        const size_t length = gather_row(array, starts, i, row);
        char *end = array->unit == 1 ? mempcpy(out, row, length)
                                     : utf16_to_utf8(row, length / 2, false, out);
        texts[i] = (matlab_text){.start = out, .length = (size_t)(end - out)};
        out = end;
    }
    free(starts);
    free(row);
    return allocated ? DIPOL_OK : FAIL_MEMORY(error);
}

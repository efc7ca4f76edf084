/* The character arrays of MAT-files, which run down the columns in one of several encodings. */
#ifndef DIPOL_FORMATS_MAT_TEXT_H
#define DIPOL_FORMATS_MAT_TEXT_H

#include "formats/matlab/matlab.h"

typedef struct mat_characters {
    const void *data; /* [bytes] */
    size_t bytes;
    size_t unit; /* 1 for UTF-8 or single bytes, 2 for UTF-16, 4 for UTF-32 */
    size_t rows, columns;
} mat_characters;

/* Copies each row into `memory`. If the data does not fill the shape, the rows are left unset.
 *   texts  [rows], written */
dipol_status mat_text_rows(const mat_characters *array, arena *memory, matlab_text *texts,
                           dipol_error *error);

#endif

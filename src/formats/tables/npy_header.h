/* The header of NumPy's .npy format. */
#ifndef DIPOL_FORMATS_NPY_HEADER_H
#define DIPOL_FORMATS_NPY_HEADER_H

#include "formats/stream.h"

enum { NPY_WRITTEN_HEADER = 128 };

typedef struct npy_header {
    dipol_type type;
    bool swapped;    /* in the other byte order than this processor's */
    bool by_columns; /* Fortran order */
    uint64_t rows, columns;
    size_t size; /* in bytes; the values follow */
} npy_header;

/* Reads the header of a float array. One dimension counts as one row. */
dipol_status npy_header_read(stream *input, npy_header *header, dipol_error *error);

/* The header of native doubles, row by row. Its size does not depend on the shape. */
void npy_header_print(uint64_t rows, size_t columns, char out[NPY_WRITTEN_HEADER]);

#endif

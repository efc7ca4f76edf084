/* A vertex: the rows that are held at a side, and as many columns that are free to move. */
#ifndef DIPOL_PROGRAM_BASIS_H
#define DIPOL_PROGRAM_BASIS_H

#include "program/families.h"

typedef struct basis {
    size_t size;
    row_id *rows;       /* [size] */
    column_id *columns; /* [size] */
} basis;

/* From so many dense rows on, inverting a basis takes longer than the pivots that follow. */
enum { LARGE_BASIS = 256 };

#endif

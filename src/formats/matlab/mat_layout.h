/* Vets a MAT-file before matio sees it. matio believes the sizes that a file states: it fills what
 * is missing with zeros, and allocates whatever is asked for. */
#ifndef DIPOL_FORMATS_MAT_LAYOUT_H
#define DIPOL_FORMATS_MAT_LAYOUT_H

#include "base/error.h"

/* Over the whole file. */
enum { MAT_MAX_INFLATED = 256 << 20, MAT_MAX_CELLS = 1 << 26, MAT_MAX_ARRAYS = 1 << 20 };

/* Checks the header and, in versions 5 to 7, that every array holds just what its shape says.
 * Version 7.3 is HDF5, which checks itself. Messages do not name the file. */
dipol_status mat_layout_check(const void *bytes, size_t size, dipol_error *error);

#endif

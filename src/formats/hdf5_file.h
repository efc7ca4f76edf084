/* Matrices in an HDF5 file. Any thread may call these. Messages do not name the file. */
#ifndef DIPOL_FORMATS_HDF5_FILE_H
#define DIPOL_FORMATS_HDF5_FILE_H

#include "base/error.h"

#include <stdbool.h>

typedef int64_t hdf5_handle; /* 0 is none */

typedef struct hdf5_matrix {
    hdf5_handle handle;
    const char *name;
    uint64_t rows, columns;
} hdf5_matrix;

dipol_status hdf5_open(const char *path, hdf5_handle *file, dipol_error *error);
/* Closes a file or a matrix. */
void hdf5_close(hdf5_handle handle);

/* Opens the dataset `name` of the root, or else of the group `group`. The handle is 0 if there is
 * none, and must be closed even after a failure. */
dipol_status hdf5_find(hdf5_handle file, const char *group, const char *name, hdf5_matrix *matrix,
                       dipol_error *error);

/* Both write [count][columns]. A flag is 0 or not. */
dipol_status hdf5_read_numbers(const hdf5_matrix *matrix, uint64_t first, size_t count,
                               double *numbers, dipol_error *error);
dipol_status hdf5_read_flags(const hdf5_matrix *matrix, uint64_t first, size_t count,
                             unsigned char *flags, dipol_error *error);

#endif

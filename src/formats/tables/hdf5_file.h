/* Matrices in an HDF5 file. The library crashes on some damaged files, so a child process calls it.
 * Messages do not name the file. */
#ifndef DIPOL_FORMATS_HDF5_FILE_H
#define DIPOL_FORMATS_HDF5_FILE_H

#include "formats/child_process.h"
#include "formats/stream.h"

/* All zeros is a closed one. */
typedef struct hdf5_file {
    child_process child;
} hdf5_file;

enum { HDF5_NAME = 32 };

typedef struct hdf5_matrix {
    int64_t handle; /* 0 if the file has no such dataset */
    char name[HDF5_NAME];
    uint64_t rows, columns;
} hdf5_matrix;

/* Close the file even after a failure. */
dipol_status hdf5_open(const plain_file *from, hdf5_file *file, dipol_error *error);
void hdf5_close(hdf5_file *file);

/* Finds the dataset `name` of the root, or else of the group `group`. */
dipol_status hdf5_find(const hdf5_file *file, const char *group, const char *name,
                       hdf5_matrix *matrix, dipol_error *error);

/* Both write [count][columns]. A flag is 0 or not. */
dipol_status hdf5_read_numbers(const hdf5_file *file, const hdf5_matrix *matrix, uint64_t first,
                               size_t count, double *numbers, dipol_error *error);
dipol_status hdf5_read_flags(const hdf5_file *file, const hdf5_matrix *matrix, uint64_t first,
                             size_t count, unsigned char *flags, dipol_error *error);

#endif

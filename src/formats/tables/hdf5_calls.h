/* The calls into the HDF5 library. All but the first run in a child process; see hdf5_file.h. */
#ifndef DIPOL_FORMATS_HDF5_CALLS_H
#define DIPOL_FORMATS_HDF5_CALLS_H

#include "formats/tables/hdf5_file.h"

dipol_status hdf5_load(dipol_error *error);

typedef struct hdf5_source {
    const char *path;
    int64_t handle;
    bool checksummed; /* so a version number that HDF5 does not know is no damage */
} hdf5_source;

dipol_status hdf5_call_open(const plain_file *from, hdf5_source *file, dipol_error *error);
/* Completes a matrix that has its name. */
dipol_status hdf5_call_find(const hdf5_source *source, const char *group, hdf5_matrix *matrix,
                            dipol_error *error);
/* out [count][columns] of doubles, or of bytes for flags */
dipol_status hdf5_call_read(const hdf5_matrix *matrix, uint64_t first, size_t count, bool flags,
                            void *out, dipol_error *error);

#endif

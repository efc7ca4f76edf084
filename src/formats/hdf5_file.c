#include "formats/hdf5_file.h"

#include "base/arena.h"
#include "formats/lazy_library.h"

#include <hdf5.h>
#include <stdio.h>

/* H5F_ACC_RDONLY, whose macro would call the library directly. */
enum { READ_ONLY = 0 };
/* Values to a stored byte. Deflate reaches about 1,000, and more only claims what is not there. */
enum { MOST_EXPANSION = 10000 };

#define FOR_EACH_SYMBOL(X)                                                                         \
    X(H5open)                                                                                      \
    X(H5Eset_auto2)                                                                                \
    X(H5Fopen)                                                                                     \
    X(H5Idec_ref)                                                                                  \
    X(H5Dopen2)                                                                                    \
    X(H5Lexists)                                                                                   \
    X(H5Dget_space)                                                                                \
    X(H5Dget_type)                                                                                 \
    X(H5Dget_storage_size)                                                                         \
    X(H5Dread)                                                                                     \
    X(H5Tget_size)                                                                                 \
    X(H5Sget_simple_extent_ndims)                                                                  \
    X(H5Sget_simple_extent_dims)                                                                   \
    X(H5Screate_simple)                                                                            \
    X(H5Sselect_hyperslab)                                                                         \
    X(H5T_NATIVE_DOUBLE_g)                                                                         \
    X(H5T_NATIVE_UCHAR_g)
#define AS_POINTER(name) LAZY_POINTER(name);
#define AS_SYMBOL(name) LAZY_SYMBOL(hdf5, name),

static struct {
    FOR_EACH_SYMBOL(AS_POINTER)
} hdf5;
static const lazy_symbol symbols[] = {FOR_EACH_SYMBOL(AS_SYMBOL)};
static lazy_library library = {.soname = DIPOL_HDF5_SONAME,
                               .purpose = "HDF5 files",
                               .package = "libhdf5-dev",
                               .symbols = symbols,
                               .count = COUNT_OF(symbols)};

/* HDF5 prints its errors unless told otherwise. */
static void enter(void)
{
    lazy_libraries_lock();
    hdf5.H5open();
    hdf5.H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

static void leave(void)
{
    lazy_libraries_unlock();
}

static void release(hid_t handle)
{
    if (handle > 0)
        hdf5.H5Idec_ref(handle);
}

dipol_status hdf5_open(const char *path, hdf5_handle *file, dipol_error *error)
{
    *file = 0;
    TRY(lazy_library_load(&library, error));
    enter();
    const hid_t opened = hdf5.H5Fopen(path, READ_ONLY, H5P_DEFAULT);
    leave();
    if (opened < 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "HDF5 cannot open it: it is damaged, cut short or still being written");
    *file = opened;
    return DIPOL_OK;
}

void hdf5_close(hdf5_handle handle)
{
    if (handle <= 0)
        return;
    enter();
    release(handle);
    leave();
}

static dipol_status unreadable(const char *name, dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" is damaged or holds no numbers",
                name);
}

static dipol_status measure(hdf5_matrix *matrix, dipol_error *error)
{
    const hid_t space = hdf5.H5Dget_space(matrix->handle);
    const int dimensions = hdf5.H5Sget_simple_extent_ndims(space);
    hsize_t shape[2] = {0};
    if (dimensions == 2)
        hdf5.H5Sget_simple_extent_dims(space, shape, NULL);
    release(space);
    if (dimensions != 2)
        return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" is not a matrix", matrix->name);
    matrix->rows = shape[0];
    matrix->columns = shape[1];
    const double stored = (double)hdf5.H5Dget_storage_size(matrix->handle);
    if ((double)shape[0] * (double)shape[1] > MOST_EXPANSION * stored)
        return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" was never filled", matrix->name);
    return DIPOL_OK;
}

/* A dataset that cannot be opened must not pass for one that is absent. */
static dipol_status find(hid_t file, const char *group, hdf5_matrix *matrix, dipol_error *error)
{
    char path[128];
    snprintf(path, sizeof path, "%s", matrix->name);
    htri_t exists = hdf5.H5Lexists(file, path, H5P_DEFAULT);
    if (exists == 0 && hdf5.H5Lexists(file, group, H5P_DEFAULT) != 0) {
        snprintf(path, sizeof path, "%s/%s", group, matrix->name);
        exists = hdf5.H5Lexists(file, path, H5P_DEFAULT);
    }
    if (exists == 0)
        return DIPOL_OK;
    const hid_t opened = hdf5.H5Dopen2(file, path, H5P_DEFAULT);
    if (opened < 0)
        return unreadable(matrix->name, error);
    matrix->handle = opened;
    return measure(matrix, error);
}

dipol_status hdf5_find(hdf5_handle file, const char *group, const char *name, hdf5_matrix *matrix,
                       dipol_error *error)
{
    *matrix = (hdf5_matrix){.name = name};
    enter();
    const dipol_status status = find(file, group, matrix, error);
    leave();
    return status;
}

static dipol_status read_rows(const hdf5_matrix *matrix, uint64_t first, size_t count, hid_t type,
                              void *out, dipol_error *error)
{
    const hsize_t start[2] = {first, 0}, shape[2] = {count, matrix->columns};
    const hid_t from = hdf5.H5Dget_space(matrix->handle),
                to = hdf5.H5Screate_simple(2, shape, NULL);
    const bool done =
        hdf5.H5Sselect_hyperslab(from, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0 &&
        hdf5.H5Dread(matrix->handle, type, to, from, H5P_DEFAULT, out) >= 0;
    release(from);
    release(to);
    return done ? DIPOL_OK : unreadable(matrix->name, error);
}

dipol_status hdf5_read_numbers(const hdf5_matrix *matrix, uint64_t first, size_t count,
                               double *numbers, dipol_error *error)
{
    enter();
    const dipol_status status =
        read_rows(matrix, first, count, *hdf5.H5T_NATIVE_DOUBLE_g, numbers, error);
    leave();
    return status;
}

dipol_status hdf5_read_flags(const hdf5_matrix *matrix, uint64_t first, size_t count,
                             unsigned char *flags, dipol_error *error)
{
    enter();
    /* Julia stores flags as bit fields, which HDF5 does not convert. Single bytes need
     * no change. */
    const hid_t stored = hdf5.H5Dget_type(matrix->handle);
    const hid_t type = hdf5.H5Tget_size(stored) == 1 ? stored : *hdf5.H5T_NATIVE_UCHAR_g;
    const dipol_status status = read_rows(matrix, first, count, type, flags, error);
    release(stored);
    leave();
    return status;
}

#include "formats/tables/hdf5_calls.h"

#include "base/arena.h"
#include "formats/lazy_library.h"

#include <hdf5.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* H5F_ACC_RDONLY, whose macro would call the library directly. */
enum { READ_ONLY = 0 };
/* Values to a stored byte. Deflate reaches about 1,000, and more only claims what is not there. */
enum { MOST_EXPANSION = 10000 };
/* The byte after the signature is the superblock's version. From this one on, the file's own
 * structures have checksums. */
enum { SIGNATURE_SIZE = 8, CHECKSUMMED_VERSION = 2 };

#define FOR_EACH_SYMBOL(X)                                                                         \
    X(H5open)                                                                                      \
    X(H5Eset_auto2)                                                                                \
    X(H5Pcreate)                                                                                   \
    X(H5Pset_fapl_stdio)                                                                           \
    X(H5P_CLS_FILE_ACCESS_ID_g)                                                                    \
    X(H5Ewalk2)                                                                                    \
    X(H5get_libversion)                                                                            \
    X(H5Dget_create_plist)                                                                         \
    X(H5Pget_nfilters)                                                                             \
    X(H5Pget_filter2)                                                                              \
    X(H5Zfilter_avail)                                                                             \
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

dipol_status hdf5_load(dipol_error *error)
{
    return lazy_library_load(&library, error);
}

static void release(hid_t handle)
{
    if (handle > 0)
        hdf5.H5Idec_ref(handle);
}

/* ---- Why a call failed ---- */

static herr_t look_for_version(unsigned depth, const H5E_error2_t *entry, void *found)
{
    (void)depth;
    if (entry->desc && strstr(entry->desc, "version"))
        *(bool *)found = true;
    return 0;
}

/* Whether the last call failed at a sound structure that this library is too old for. */
static bool layout_is_too_new(const hdf5_source *file)
{
    bool found = false;
    hdf5.H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, look_for_version, &found);
    return found && file->checksummed;
}

static dipol_status refuse_layout(dipol_error *error)
{
    unsigned major = 0, minor = 0, patch = 0;
    hdf5.H5get_libversion(&major, &minor, &patch);
    return FAIL(error, DIPOL_ERROR_INPUT,
                "the file's layout is of a newer version of HDF5 than the installed %u.%u.%u; "
                "install that, or save the file without libver=\"latest\"",
                major, minor, patch);
}

static dipol_status unreadable(const char *name, dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" is damaged or holds no numbers",
                name);
}

/* Fails if the dataset needs a filter that is not installed. */
static dipol_status check_filters(const hdf5_matrix *matrix, dipol_error *error)
{
    /* From The HDF Group's register of filters. */
    static const struct {
        H5Z_filter_t number;
        const char *name;
    } known[] = {{4, "the SZIP"},         {307, "the bzip2"}, {32000, "the LZF"},
                 {32001, "the Blosc"},    {32004, "the LZ4"}, {32008, "the bitshuffle"},
                 {32015, "the Zstandard"}};
    const hid_t creation = hdf5.H5Dget_create_plist(matrix->handle);
    H5Z_filter_t missing = 0;
    for (int i = hdf5.H5Pget_nfilters(creation); i-- > 0;) {
        const H5Z_filter_t filter =
            hdf5.H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, 0, NULL, NULL);
        if (filter > 0 && hdf5.H5Zfilter_avail(filter) <= 0)
            missing = filter;
    }
    release(creation);
    if (!missing)
        return DIPOL_OK;
    const char *name = "an unknown";
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i].number == missing)
            name = known[i].name;
    return FAIL(error, DIPOL_ERROR_INPUT,
                "the dataset \"%s\" is compressed with %s filter (number %d), which the installed "
                "HDF5 lacks; save it with gzip or no compression, or put the filter's plugin in "
                "HDF5_PLUGIN_PATH",
                matrix->name, name, (int)missing);
}

/* ---- Calls ---- */

dipol_status hdf5_call_open(const plain_file *from, hdf5_source *file, dipol_error *error)
{
    unsigned char head[SIGNATURE_SIZE + 1];
    file->checksummed = pread(from->descriptor, head, sizeof head, 0) == sizeof head &&
                        memcmp(head, "\x89HDF", 4) == 0 &&
                        head[SIGNATURE_SIZE] >= CHECKSUMMED_VERSION;
    hdf5.H5open();
    hdf5.H5Eset_auto2(H5E_DEFAULT, NULL, NULL); /* or it prints its errors */
    /* The default driver insists on a real name, which a temporary copy does not have. */
    const hid_t access = hdf5.H5Pcreate(*hdf5.H5P_CLS_FILE_ACCESS_ID_g);
    hdf5.H5Pset_fapl_stdio(access);
    file->handle = hdf5.H5Fopen(from->path, READ_ONLY, access);
    const bool too_new = file->handle < 0 && layout_is_too_new(file);
    release(access);
    if (too_new)
        return refuse_layout(error);
    if (file->handle < 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "HDF5 cannot open it: it is damaged, cut short or still being written");
    return DIPOL_OK;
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
dipol_status hdf5_call_find(const hdf5_source *source, const char *group, hdf5_matrix *matrix,
                            dipol_error *error)
{
    const hid_t file = source->handle;
    char path[2 * HDF5_NAME];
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
        return layout_is_too_new(source) ? refuse_layout(error) : unreadable(matrix->name, error);
    matrix->handle = opened;
    return measure(matrix, error);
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
    if (done)
        return DIPOL_OK;
    TRY(check_filters(matrix, error));
    return unreadable(matrix->name, error);
}

dipol_status hdf5_call_read(const hdf5_matrix *matrix, uint64_t first, size_t count, bool flags,
                            void *out, dipol_error *error)
{
    if (!flags)
        return read_rows(matrix, first, count, *hdf5.H5T_NATIVE_DOUBLE_g, out, error);
    /* Julia stores flags as bit fields, which HDF5 does not convert. Single bytes need
     * no change. */
    const hid_t stored = hdf5.H5Dget_type(matrix->handle);
    const hid_t type = hdf5.H5Tget_size(stored) == 1 ? stored : *hdf5.H5T_NATIVE_UCHAR_g;
    const dipol_status status = read_rows(matrix, first, count, type, out, error);
    release(stored);
    return status;
}

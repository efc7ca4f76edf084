#include "formats/tables/hdf5_calls.h"

#include "base/arena.h"
#include "formats/lazy_library.h"

#include <hdf5.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* H5F_ACC_RDONLY, whose macro would call the library directly. */
enum { READ_ONLY = 0 };
/* Values to a stored byte. Deflate reaches about 1,000, and more only claims what is not there. */
enum { MOST_EXPANSION = 10000 };
/* Virtual datasets may lead to others, and in a circle. */
enum { MOST_VIRTUAL_DEPTH = 8 };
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
    X(H5Dget_chunk_storage_size)                                                                   \
    X(H5Pget_layout)                                                                               \
    X(H5Pget_chunk)                                                                                \
    X(H5Pfill_value_defined)                                                                       \
    X(H5Pget_virtual_count)                                                                        \
    X(H5Pget_virtual_filename)                                                                     \
    X(H5Pget_virtual_dsetname)                                                                     \
    X(H5Pget_virtual_vspace)                                                                       \
    X(H5Pget_virtual_srcspace)                                                                     \
    X(H5Sget_select_npoints)                                                                       \
    X(H5Sget_select_type)                                                                          \
    X(H5Sget_select_bounds)                                                                        \
    X(H5Sget_simple_extent_npoints)                                                                \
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

static hid_t open_file(const char *path)
{
    /* The default driver insists on a real name, which a temporary copy does not have. */
    static hid_t access;
    if (!access) {
        access = hdf5.H5Pcreate(*hdf5.H5P_CLS_FILE_ACCESS_ID_g);
        hdf5.H5Pset_fapl_stdio(access);
    }
    return hdf5.H5Fopen(path, READ_ONLY, access);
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

/* ---- Whether a dataset is whole ----
 *
 * HDF5 reads what was never written as zeros, and reports nothing. That goes for chunks, and for
 * the parts of a virtual dataset that have no source or whose source is gone. */

typedef struct stored_dataset {
    const char *path; /* of its file */
    const char *name; /* for messages */
    hid_t handle, creation, space;
    int rank;
    hsize_t low[H5S_MAX_RANK], high[H5S_MAX_RANK]; /* the corners of the part that is needed */
} stored_dataset;

static dipol_status check_whole(const char *path, const char *name, hid_t handle, hid_t part,
                                int depth, dipol_error *error);

static dipol_status check_chunks(const stored_dataset *set, dipol_error *error)
{
    hsize_t chunk[H5S_MAX_RANK], at[H5S_MAX_RANK] = {0};
    if (hdf5.H5Pget_chunk(set->creation, set->rank, chunk) != set->rank)
        return unreadable(set->name, error);
    for (int axis = 0; axis < set->rank; axis++)
        at[axis] = set->low[axis] - set->low[axis] % MAX(chunk[axis], 1);
    for (int axis = 0; axis >= 0;) {
        hsize_t bytes = 0;
        if (hdf5.H5Dget_chunk_storage_size(set->handle, at, &bytes) < 0 || bytes == 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "the dataset \"%s\" was not filled at row %" PRIu64
                        " (from 0); was its writer stopped early?",
                        set->name, (uint64_t)at[0]);
        for (axis = set->rank - 1; axis >= 0 && (at[axis] += chunk[axis]) > set->high[axis]; axis--)
            at[axis] = set->low[axis] - set->low[axis] % MAX(chunk[axis], 1);
    }
    return DIPOL_OK;
}

/* Where HDF5 looks: at an absolute name, then beside the virtual dataset, then from here. */
static hid_t open_source(const char *parent, const char *name, char path[PATH_MAX])
{
    const char *slash = strrchr(parent, '/');
    const char *relative = *name == '/' ? strrchr(name, '/') + 1 : name;
    const struct {
        int folder; /* how much of `parent` comes first */
        const char *rest;
    } places[] = {{0, strcmp(name, ".") == 0 ? parent : name},
                  {slash ? (int)(slash - parent) + 1 : 0, relative},
                  {0, relative}};
    hid_t file = -1;
    for (size_t k = *name == '/' || strcmp(name, ".") == 0 ? 0 : 1;
         file < 0 && k < COUNT_OF(places); k++)
        if (snprintf(path, PATH_MAX, "%.*s%s", places[k].folder, parent, places[k].rest) < PATH_MAX)
            file = open_file(path);
    return file;
}

static dipol_status check_source(const stored_dataset *set, size_t index, int depth,
                                 dipol_error *error)
{
    char file_name[PATH_MAX] = "", name[PATH_MAX] = "", path[PATH_MAX];
    hdf5.H5Pget_virtual_filename(set->creation, index, file_name, sizeof file_name);
    hdf5.H5Pget_virtual_dsetname(set->creation, index, name, sizeof name);
    const hid_t file = open_source(set->path, file_name, path);
    const hid_t source = hdf5.H5Dopen2(file, name, H5P_DEFAULT);
    const hid_t part = hdf5.H5Pget_virtual_srcspace(set->creation, index);
    const dipol_status status =
        source < 0 ? FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" cannot be opened", name)
                   : check_whole(path, name, source, part, depth + 1, error);
    release(part);
    release(source);
    release(file);
    if (status != DIPOL_OK)
        error_locate(error, "the virtual dataset \"%s\" needs %s", set->name, file_name);
    return status;
}

static dipol_status check_sources(const stored_dataset *set, int depth, dipol_error *error)
{
    size_t count = 0;
    double mapped = 0;
    if (depth == MOST_VIRTUAL_DEPTH || hdf5.H5Pget_virtual_count(set->creation, &count) < 0)
        return unreadable(set->name, error);
    for (size_t index = 0; index < count; index++) {
        const hid_t part = hdf5.H5Pget_virtual_vspace(set->creation, index);
        const hssize_t values = hdf5.H5Sget_select_npoints(part);
        release(part);
        if (values < 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "the virtual dataset \"%s\" grows with its sources, so a gap would go "
                        "unseen; give it a fixed shape, or copy it into an ordinary one",
                        set->name);
        mapped += (double)values;
        TRY(check_source(set, index, depth, error));
    }
    if (mapped < (double)hdf5.H5Sget_simple_extent_npoints(set->space))
        return FAIL(error, DIPOL_ERROR_INPUT, "a part of the virtual dataset \"%s\" has no source",
                    set->name);
    return DIPOL_OK;
}

static dipol_status check_stored(stored_dataset *set, hid_t part, int depth, dipol_error *error)
{
    hsize_t shape[H5S_MAX_RANK] = {0};
    double values = 1;
    set->rank = hdf5.H5Sget_simple_extent_dims(set->space, shape, NULL);
    const bool all = part == H5S_ALL || hdf5.H5Sget_select_type(part) == H5S_SEL_ALL;
    if (set->rank < 0 || (!all && hdf5.H5Sget_select_bounds(part, set->low, set->high) < 0))
        return unreadable(set->name, error);
    for (int axis = 0; axis < set->rank; axis++) {
        if (!all && set->high[axis] >= shape[axis])
            return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" is too small", set->name);
        set->high[axis] = all ? shape[axis] - 1 : set->high[axis];
        values *= (double)shape[axis];
    }
    const H5D_layout_t layout = hdf5.H5Pget_layout(set->creation);
    if (layout == H5D_VIRTUAL)
        return check_sources(set, depth, error);
    if (values > MOST_EXPANSION * (double)hdf5.H5Dget_storage_size(set->handle))
        return FAIL(error, DIPOL_ERROR_INPUT, "the dataset \"%s\" was never filled", set->name);
    /* Statuses may be written only where they differ from a value that the writer chose. */
    H5D_fill_value_t fill = H5D_FILL_VALUE_DEFAULT;
    hdf5.H5Pfill_value_defined(set->creation, &fill);
    const bool sparse = fill == H5D_FILL_VALUE_USER_DEFINED && strstr(set->name, "_status");
    return layout == H5D_CHUNKED && values > 0 && !sparse ? check_chunks(set, error) : DIPOL_OK;
}

/* `part` selects what is needed, or is H5S_ALL. */
static dipol_status check_whole(const char *path, const char *name, hid_t handle, hid_t part,
                                int depth, dipol_error *error)
{
    stored_dataset set = {.path = path,
                          .name = name,
                          .handle = handle,
                          .creation = hdf5.H5Dget_create_plist(handle),
                          .space = hdf5.H5Dget_space(handle)};
    const dipol_status status = check_stored(&set, part, depth, error);
    release(set.creation);
    release(set.space);
    return status;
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
    file->path = from->path;
    file->handle = open_file(from->path);
    if (file->handle < 0 && layout_is_too_new(file))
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
    TRY(measure(matrix, error));
    return check_whole(source->path, matrix->name, opened, H5S_ALL, 0, error);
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

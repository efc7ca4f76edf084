#include "formats/lazy_library.h"

#include "base/arena.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER, calling = PTHREAD_MUTEX_INITIALIZER;

/* Only an absolute folder is trusted: a relative one moves with the working directory. */
static void *open_beside_us(const char *soname)
{
    Dl_info self;
    if (!dladdr(&loading, &self) || !self.dli_fname || self.dli_fname[0] != '/')
        return NULL;
    char path[PATH_MAX];
    const int folder = (int)(strrchr(self.dli_fname, '/') - self.dli_fname);
    const int length = snprintf(path, sizeof path, "%.*s/%s", folder, self.dli_fname, soname);
    return length < (int)sizeof path ? dlopen(path, RTLD_LAZY | RTLD_LOCAL) : NULL;
}

static void *open_named(const char *soname)
{
    void *handle = open_beside_us(soname);
    return handle ? handle : dlopen(soname, RTLD_LAZY | RTLD_LOCAL);
}

/* Handles have 64 bits from 1.10 on, and the calls that we make have not changed since. */
static bool hdf5_suits(unsigned major, unsigned minor)
{
    return major > 1 || (major == 1 && minor >= 10);
}

/* We read the fields of matvar_t, which are the same throughout 1.5. */
static bool matio_suits(unsigned major, unsigned minor)
{
    return major == 1 && minor == 5;
}

/* A wheel runs where other versions are installed than its builder had. The number in a library's
 * file name changes with calls that we do not make, so the library is asked for its version. */
typedef struct family {
    const char *stems[2];          /* the first starts every name of the family */
    int first_number, last_number; /* in file names, with room for releases to come */
    const char *version_call;      /* writes three integers */
    bool (*suits)(unsigned major, unsigned minor);
    const char *versions; /* the same in words */
} family;

static const family families[] = {
    {{"libhdf5", "libhdf5_serial"}, 100, 400, "H5get_libversion", hdf5_suits, "1.10 or later"},
    {{"libmatio", NULL}, 9, 30, "Mat_GetLibraryVersion", matio_suits, "1.5"},
};

static const family *family_of(const char *soname)
{
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (strncmp(soname, families[i].stems[0], strlen(families[i].stems[0])) == 0)
            return families + i;
    return NULL;
}

static bool version_suits(const family *kin, void *handle)
{
    void (*get_version)(unsigned *, unsigned *, unsigned *);
    void *address = dlsym(handle, kin->version_call);
    memcpy((void *)&get_version, (const void *)&address, sizeof address);
    unsigned major = 0, minor = 0, patch = 0;
    if (get_version)
        get_version(&major, &minor, &patch);
    return kin->suits(major, minor);
}

/* The newest that is installed and suits, or NULL. */
static void *open_relative(const family *kin)
{
    for (int number = kin->last_number; number >= kin->first_number; number--)
        for (size_t i = 0; i < COUNT_OF(kin->stems) && kin->stems[i]; i++) {
            char soname[NAME_MAX];
            snprintf(soname, sizeof soname, "%s.so.%d", kin->stems[i], number);
            void *handle = open_named(soname);
            if (handle && version_suits(kin, handle))
                return handle;
            if (handle)
                dlclose(handle);
        }
    return NULL;
}

static dipol_status open_library(const lazy_library *library, void **handle, dipol_error *error)
{
    *handle = open_named(library->soname);
    if (*handle)
        return DIPOL_OK;
    const family *kin = family_of(library->soname);
    error_set(error, "reading %s needs %s%s%s; install the package %s (%s)", library->purpose,
              library->soname, kin ? " or another build of version " : "", kin ? kin->versions : "",
              library->package, dlerror());
    if (kin)
        *handle = open_relative(kin);
    return *handle ? DIPOL_OK : DIPOL_ERROR_FILE;
}

static dipol_status load(lazy_library *library, dipol_error *error)
{
    void *handle;
    TRY(open_library(library, &handle, error));
    for (size_t i = 0; i < library->count; i++) {
        void *address = dlsym(handle, library->symbols[i].name);
        if (!address) {
            dlclose(handle);
            return FAIL(error, DIPOL_ERROR_FILE,
                        "reading %s needs %s, which the installed library lacks; reinstall the "
                        "package %s",
                        library->purpose, library->symbols[i].name, library->package);
        }
        memcpy(library->symbols[i].pointer, &address, sizeof address);
    }
    library->loaded = true;
    return DIPOL_OK;
}

dipol_status lazy_library_load(lazy_library *library, dipol_error *error)
{
    pthread_mutex_lock(&loading);
    const dipol_status status = library->loaded ? DIPOL_OK : load(library, error);
    pthread_mutex_unlock(&loading);
    return status;
}

void lazy_libraries_lock(void)
{
    pthread_mutex_lock(&calling);
}

void lazy_libraries_unlock(void)
{
    pthread_mutex_unlock(&calling);
}

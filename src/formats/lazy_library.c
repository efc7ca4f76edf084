#include "formats/lazy_library.h"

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

static dipol_status load(lazy_library *library, dipol_error *error)
{
    void *handle = open_beside_us(library->soname);
    if (!handle)
        handle = dlopen(library->soname, RTLD_LAZY | RTLD_LOCAL);
    if (!handle)
        return FAIL(error, DIPOL_ERROR_FILE, "reading %s needs %s; install the package %s (%s)",
                    library->purpose, library->soname, library->package, dlerror());
    for (size_t i = 0; i < library->count; i++) {
        void *address = dlsym(handle, library->symbols[i].name);
        if (!address) {
            dlclose(handle);
            return FAIL(error, DIPOL_ERROR_FILE,
                        "reading %s needs %s, which %s lacks; reinstall the package %s",
                        library->purpose, library->symbols[i].name, library->soname,
                        library->package);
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

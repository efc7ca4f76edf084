/* Loading HiGHS and the C++ runtime takes several times as long as the rest of the command's start,
 * and most runs never call it. So the command has a stand-in for each function of its C API, which
 * loads the real one when it is first called. forwarders.awk lists them from the header. */
#include "base/highs.h"

#include <dlfcn.h>
#include <stdio.h>
#include <unistd.h>

static void *highs_function(const char *name)
{
    void *library = dlopen(DIPOL_HIGHS_SONAME, RTLD_LAZY | RTLD_LOCAL);
    void *function = library ? dlsym(library, name) : NULL;
    if (!function) {
        fprintf(stderr, "dipol: HiGHS could not be loaded: %s\n", dlerror());
        _exit(1);
    }
    return function;
}

#define FORWARD(type, name, parameters, arguments)                                                 \
    type name parameters                                                                           \
    {                                                                                              \
        static void *_Atomic real;                                                                 \
        if (!real)                                                                                 \
            real = highs_function(#name);                                                          \
        return ((__typeof__(name) *)real)arguments;                                                \
    }

#undef Highs_destroy /* the real one is meant here */
#include "highs_forwarders.inc"

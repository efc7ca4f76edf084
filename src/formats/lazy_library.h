/* Shared libraries that are loaded on first use, so that they cost other runs no start-up time.
 *
 *   static struct { LAZY_POINTER(H5open); } hdf5;
 *   static const lazy_symbol symbols[] = {LAZY_SYMBOL(hdf5, H5open)};
 *   static lazy_library library = {.soname = DIPOL_HDF5_SONAME, .purpose = "HDF5 files",
 *                                  .package = "libhdf5-dev", .symbols = symbols,
 *                                  .count = COUNT_OF(symbols)}; */
#ifndef DIPOL_FORMATS_LAZY_LIBRARY_H
#define DIPOL_FORMATS_LAZY_LIBRARY_H

#include "base/error.h"

#include <stdbool.h>

typedef struct lazy_symbol {
    const char *name;
    void *pointer; /* the address of the pointer that receives the function or variable */
} lazy_symbol;

/* A member that points to `name`, with the type that the library's header gives it. */
#define LAZY_POINTER(name) __typeof__(name) *name /* NOLINT(bugprone-macro-parentheses) */
#define LAZY_SYMBOL(table, name)                                                                   \
    {                                                                                              \
#name, &(table).name                                                                       \
    }

typedef struct lazy_library {
    const char *soname;
    const char *purpose; /* completes "reading ... needs" */
    const char *package; /* what to install */
    const lazy_symbol *symbols;
    size_t count;
    bool loaded;
} lazy_library;

/* Fills every pointer, from the copy beside dipol's own library or else from the system's. Where
 * `soname` is not installed, another version of HDF5 or matio with the same interface serves. Safe
 * to call again and from any thread. The library stays loaded. */
dipol_status lazy_library_load(lazy_library *library, dipol_error *error);

/* Held around every call into these libraries. HDF5 is not always built for threads, and matio
 * calls it too. */
void lazy_libraries_lock(void);
void lazy_libraries_unlock(void);

#endif

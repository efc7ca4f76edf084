/* The bytes of a .m file, as editors save them. */
#ifndef DIPOL_FORMATS_MATLAB_SOURCE_H
#define DIPOL_FORMATS_MATLAB_SOURCE_H

#include "base/arena.h"
#include "base/error.h"

/* Leaves text in which ASCII stands for itself, with a NUL after it, or refuses what is no source.
 * It may overwrite the bytes and the one after them, or move `*bytes` to a copy in `memory`.
 * `expected` says what the file should be, as in "a MATPOWER case". */
dipol_status matlab_decode(char **bytes, size_t *size, const char *path, const char *expected,
                           arena *memory, dipol_error *error);

#endif

/* MAT-files, through matio. */
#ifndef DIPOL_FORMATS_MAT_FILE_H
#define DIPOL_FORMATS_MAT_FILE_H

#include "base/arena.h"
#include "formats/matlab/matlab.h"

/* Reads the file's variables into `memory`, as a struct. Only what can be a part of a case gets its
 * contents; the rest is empty or opaque. Any thread may call it. */
dipol_status mat_file_read(const char *path, arena *memory, matlab_value *variables,
                           dipol_error *error);

#endif

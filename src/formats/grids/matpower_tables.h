/* Finds a case among the variables of a .m or .mat file. */
#ifndef DIPOL_FORMATS_MATPOWER_TABLES_H
#define DIPOL_FORMATS_MATPOWER_TABLES_H

#include "formats/grids/matpower.h"
#include "formats/matlab/matlab.h"

/* Copies the tables into `memory`, in the layout of version 2. Sets all of `file` but the name. */
dipol_status matpower_tables(const matlab_result *found, const char *path,
                             const dipol_options *options, arena *memory, case_file *file,
                             dipol_error *error);

/* Whether matpower_tables looks at the contents of a variable or field of this name. */
bool matpower_needs(const char *name);

#endif

/* The names and fuels of a case's generators. */
#ifndef DIPOL_FORMATS_MATPOWER_NAMES_H
#define DIPOL_FORMATS_MATPOWER_NAMES_H

#include "formats/matlab/matlab.h"

/* Sets the names and the fuels, in UTF-8, from the fields of `owner`, which may be NULL. A field
 * that does not have a text for each row is left out, with a warning. */
dipol_status matpower_names(const matlab_value *owner, const char *path,
                            const dipol_options *options, arena *memory, dipol_case *tables,
                            dipol_error *error);

#endif

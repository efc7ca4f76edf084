/* MPS and LP files. */
#ifndef DIPOL_FORMATS_LP_FILE_H
#define DIPOL_FORMATS_LP_FILE_H

#include "base/arena.h"
#include "base/error.h"

typedef struct lp_file {
    dipol_lp
        lp; /* with every name, and none twice; its own is the file's, less folder and endings */
    /* [rows]: for a range row, whether the file's right-hand side is its lower side */
    const uint8_t *rhs_is_lower;
} lp_file;

/* Whether the path ends in .mps or .lp, also with .gz. */
bool lp_file_has_ending(const char *path);

/* Reads the file into `memory`. Integer columns are relaxed, with a warning. */
dipol_status lp_file_read(const char *path, const dipol_options *options, arena *memory,
                          lp_file *file, dipol_error *error);

#endif

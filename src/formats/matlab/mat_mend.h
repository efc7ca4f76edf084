/* Octave states the size of a character matrix of 3 or 4 bytes, such as ['ab'; 'cd'], 4 bytes too
 * large, and with it the size of each struct and cell that holds it. */
#ifndef DIPOL_FORMATS_MAT_MEND_H
#define DIPOL_FORMATS_MAT_MEND_H

#include "base/text.h"

/* Appends an uncompressed copy of the MAT-file with the true sizes. Returns false if the file does
 * not have this fault, or has others that stop the work; `copy` must be freed in any case. */
bool mat_mend(const void *bytes, size_t size, text *copy);

#endif

/* The inverse of a small matrix that is only known to within some error, with a bound on the error
 * of each entry. */
#ifndef DIPOL_VERIFY_SMALL_INVERSE_H
#define DIPOL_VERIFY_SMALL_INVERSE_H

#include <stdbool.h>
#include <stddef.h>

/* All arrays are [size][size]; `scratch` is as long. `uncertainty` bounds |exact - matrix|. Returns
 * false unless it has proved that the exact matrix has an inverse, within `error` of `inverse`. */
bool invert_with_error(size_t size, const double *matrix, const double *uncertainty,
                       double *inverse, double *error, double *scratch);

#endif

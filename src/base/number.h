/* Numbers to and from text, exactly and in any locale. */
#ifndef DIPOL_BASE_NUMBER_H
#define DIPOL_BASE_NUMBER_H

#include <stddef.h>

enum { NUMBER_TEXT = 32 };

/* Reads the longest decimal number at the start of [begin, end), correctly rounded: a sign, digits
 * with `point` among them, an exponent. Returns where it stopped, or NULL if there is no number.
 * One too large for a double reads as infinity. */
const char *number_parse(const char *begin, const char *end, char point, double *value);

/* Writes short text that reads back as exactly `value`, and a NUL. Returns its length.
 * What is not finite prints as inf, -inf or nan, which number_parse does not read. */
size_t number_print(double value, char out[NUMBER_TEXT]);

#endif

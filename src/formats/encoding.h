/* Text in other encodings, turned into UTF-8. */
#ifndef DIPOL_FORMATS_ENCODING_H
#define DIPOL_FORMATS_ENCODING_H

#include "base/text.h"

/* Appends text that is UTF-8, Windows-1252 or a mix. Returns whether it was all UTF-8. */
bool append_as_utf8(text *out, const char *bytes, size_t count);

/* Converts `units` 16-bit units into at most 3 bytes each. Returns the end of what it wrote. Half
 * a surrogate pair becomes U+FFFD. */
char *utf16_to_utf8(const unsigned char *bytes, size_t units, bool big_endian, char *out);

/* The length of as much of a UTF-8 string as a message should show, for "%.*s". */
int shown_length(const char *string);

#endif

/* Names from users' files, made harmless. What is not valid UTF-8 becomes U+FFFD, and NULL is
 * taken as empty. */
#ifndef DIPOL_REPORT_ESCAPE_H
#define DIPOL_REPORT_ESCAPE_H

#include "base/text.h"

/* Without control characters. */
void append_plain(text *out, const char *name);
/* For an element's content or a quoted attribute. Keeps line breaks. */
void append_html(text *out, const char *name);
/* As a JSON string, with its quotes. */
void append_json(text *out, const char *name);

#endif

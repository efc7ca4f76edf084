/* Members of JSON objects. Each is written after a comma, unless it is the first, and `space`. */
#ifndef DIPOL_REPORT_JSON_WRITER_H
#define DIPOL_REPORT_JSON_WRITER_H

#include "base/text.h"

/* Starts an element of an array. */
void json_separate(text *out, const char *space);
void json_key(text *out, const char *space, const char *key);
/* NULL is null. */
void json_string(text *out, const char *space, const char *key, const char *value);
/* It reads back exactly; what is not finite is null. */
void json_number(text *out, const char *space, const char *key, double value);
/* The same for an element of an array. */
void json_element(text *out, const char *space, double value);
/* Two numbers, of which the second has "_error" after the key. */
void json_estimate(text *out, const char *space, const char *key, double value, double error);
void json_truth(text *out, const char *space, const char *key, bool value);
void json_count(text *out, const char *space, const char *key, uint64_t count);

#endif

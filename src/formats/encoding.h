/* Bytes become UTF-8 here, through the C library's iconv. */
#ifndef DIPOL_FORMATS_ENCODING_H
#define DIPOL_FORMATS_ENCODING_H

#include "base/text.h"

typedef enum encoding {
    ENCODING_UTF8,
    ENCODING_UTF8_OR_1252, /* a byte that is no part of a UTF-8 character is Windows-1252 */
    ENCODING_UTF16LE,
    ENCODING_UTF16BE,
    ENCODING_UTF32LE,
    ENCODINGS
} encoding;

#define BYTE_ORDER_MARK "\ufeff"

/* That of a file, by its first bytes: UTF-16 has a byte-order mark, or a NUL in its first
 * character. UTF-32 is refused. */
dipol_status encoding_of_file(const char *path, const void *head, size_t count, encoding *found,
                              dipol_error *error);

/* Appends the bytes as UTF-8. What is no character becomes U+FFFD, and a byte-order mark is kept.
 * If more bytes follow, pass `unread`: it receives how many at the end may begin a character.
 * Besides memory, only the system's converter for Windows-1252, UTF-16 or UTF-32 can be lacking.
 * The message then names `path`. */
dipol_status append_decoded(text *out, const char *path, encoding from, const void *bytes,
                            size_t count, size_t *unread, dipol_error *error);
/* The same for a string in ENCODING_UTF8, which needs only memory. Failure sticks in `out`. */
void append_well_formed(text *out, const char *string);

static inline bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* The length of the whole characters among the first `most` bytes of a UTF-8 string. */
size_t whole_characters(const char *string, size_t most);
/* The length of as much of a UTF-8 string as a message should show, for "%.*s". */
int shown_length(const char *string);

#endif

/* The bytes of a file, of standard input or of memory, with gzip taken off. */
#ifndef DIPOL_FORMATS_STREAM_H
#define DIPOL_FORMATS_STREAM_H

#include "base/error.h"

#include <stdbool.h>

enum { STREAM_HEAD = 16 };

typedef struct stream stream;

/* "-" is standard input. */
dipol_status stream_open(const char *path, stream **input, dipol_error *error);
/* The bytes must outlive the stream. `name` is for messages. */
dipol_status stream_from_bytes(const char *name, const void *bytes, size_t size, stream **input,
                               dipol_error *error);
void stream_free(stream *input);

const char *stream_name(const stream *input);
/* The first STREAM_HEAD bytes, or all if there are fewer, whatever has been read. */
const unsigned char *stream_head(const stream *input, size_t *count);
bool stream_starts_with(const stream *input, const char *signature);

/* Reads `size` bytes, or fewer at the end. */
dipol_status stream_read(stream *input, void *bytes, size_t size, size_t *count,
                         dipol_error *error);

/* Allows one stream_rewind of a pipe, by holding in memory what is read until then. Call it before
 * the first read. */
void stream_hold(stream *input);
/* Allows any number of them, by copying a pipe to a temporary file. Call it before the first
 * read. */
dipol_status stream_spool(stream *input, dipol_error *error);
/* Goes back to the first byte. */
dipol_status stream_rewind(stream *input, dipol_error *error);

/* A regular file that holds the stream's bytes. The stream owns it. */
typedef struct plain_file {
    int descriptor;
    const char *path; /* for a copy, one in /proc that leads to the descriptor */
} plain_file;

/* The stream's own file, or NULL if it is compressed, piped or in memory. */
const plain_file *stream_plain_file(const stream *input);
/* The stream's own file, or else a temporary copy of all that is still unread. The copy has no name
 * in any folder, so a kill leaves nothing behind. */
dipol_status stream_to_file(stream *input, plain_file *file, dipol_error *error);

#endif

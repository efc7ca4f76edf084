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

/* A regular file that holds the stream's bytes. The stream owns it. */
typedef struct plain_file {
    int descriptor;
    const char *path;
} plain_file;

/* The stream's own file, or NULL if it is compressed, piped or in memory. */
const plain_file *stream_plain_file(const stream *input);
/* The stream's own file, or else a temporary copy of all that is still unread. The copy has a path
 * only if `named`, and only until stream_drop_name. */
dipol_status stream_to_file(stream *input, bool named, plain_file *file, dipol_error *error);
void stream_drop_name(stream *input);

#endif

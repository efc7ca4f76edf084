/* A file that is written piece by piece, and takes its name only when it is whole. */
#ifndef DIPOL_BASE_OUTPUT_H
#define DIPOL_BASE_OUTPUT_H

#include "base/error.h"

#include <stdbool.h>

typedef struct output output;

/* NULL or "-" is standard output. It, devices and pipes are written directly, and never replaced.
 * A symbolic link is followed, and an older file's permissions are kept. */
dipol_status output_open(const char *path, output **file, dipol_error *error);
/* The same, and packs what is written with gzip if the name ends in .gz. */
dipol_status output_open_by_name(const char *path, output **file, dipol_error *error);
/* Checks that output_open would succeed, and changes nothing. */
dipol_status output_check(const char *path, dipol_error *error);
/* Discards the file unless it was published. */
void output_free(output *file);

/* Failure sticks, so a run of writes needs one check, and a file with a gap is never published. */
void output_write(output *file, const void *bytes, size_t size);
/* Writes the file's first bytes, or writes over them, which a pipe does not allow. In gzip they are
 * a member of their own, so there each call must give as many, and at most 4,096. */
void output_rewrite_start(output *file, const void *bytes, size_t size);
bool output_can_rewrite(const output *file);
/* Hands what is buffered to the system, and reports the first failure so far. */
dipol_status output_flush(output *file, dipol_error *error);

/* The three steps that end a file. Each takes those before it, if they were left out.
 * The first waits for the disk. Nothing can be written after it. */
dipol_status output_settle(output *file, dipol_error *error);
/* Does all else that may fail for lack of space. */
dipol_status output_finish(output *file, dipol_error *error);
/* Gives the file its name. */
dipol_status output_publish(output *file, dipol_error *error);

#endif

/* Files that are read whole, and files that are written whole or not at all. */
#ifndef DIPOL_BASE_FILE_H
#define DIPOL_BASE_FILE_H

#include "base/error.h"

/* Reads a file of at most `limit` bytes, and appends a NUL. Free *bytes with free(). */
dipol_status file_read(const char *path, size_t limit, char **bytes, size_t *size,
                       dipol_error *error);

/* Writes the file whole, or leaves what had that name as it was. */
dipol_status file_write(const char *path, const void *bytes, size_t size, dipol_error *error);
/* The same, and packs the bytes if the name ends in .gz, unless they are gzip already. */
dipol_status file_write_by_name(const char *path, const void *bytes, size_t size,
                                dipol_error *error);

/* Checks that file_write could write there, and changes nothing. */
dipol_status file_check_writable(const char *path, dipol_error *error);

/* Reports a failed system call: "<path>: cannot <action>: <what the errno `code` means>". */
dipol_status file_fault(const char *path, const char *action, int code, dipol_error *error);

#endif

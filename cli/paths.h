/* What a path names, and whether two paths name one file. */
#ifndef DIPOL_CLI_PATHS_H
#define DIPOL_CLI_PATHS_H

#include "command.h"

typedef enum file_kind { MODEL_FILE, CASE_FILE, LP_FILE } file_kind;

/* By the name's ending. */
file_kind kind_of_file(const char *path);
/* If the name is that of a problem in a format that dipol does not read: which, and how to bring it
 * in. Else NULL. */
const char *advice_on_foreign_file(const char *path);
bool is_npy(const char *path);
/* Whether it is "-": standard input or output. */
bool is_standard_stream(const char *path);
/* Whether something is there that is no regular file: a device, a pipe or a folder. */
bool is_special_file(const char *path);

/* Refuses an output that is also an input or another output, under any name.
 *   extra  one more output, or NULL */
dipol_status check_outputs_distinct(const arguments *given, const char *extra, dipol_error *error);

/* Whether a text, which is opened only after the work, can be written there. NULL passes. */
dipol_status check_text_name(const char *path, dipol_error *error);

/* The command for a report that others will read: its inputs without their folders, and the flags
 * that decide the results. */
typedef struct command_line {
    char text[4096];
} command_line;

command_line command_in_short(const arguments *given);

#endif

/* What the person at the terminal sees: errors, warnings, notes and progress, on standard error. */
#ifndef DIPOL_CLI_CONSOLE_H
#define DIPOL_CLI_CONSOLE_H

#include "command.h"

/* Each writes the message and returns the status. */
dipol_status fail(dipol_error *error, dipol_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);
#define misuse(error, ...) fail((error), DIPOL_ERROR_ARGUMENT, __VA_ARGS__)
#define out_of_memory(error) fail((error), DIPOL_ERROR_MEMORY, "out of memory")

void console_start(bool quiet);
/* Since console_start. */
double console_seconds(void);
/* Takes the progress bar off the screen. */
void console_clear(void);

/* Prints a line. Any thread may call it. --quiet silences a NOTE alone. */
typedef enum console_voice { NOTE, WARNING, ERROR } console_voice;
void console_say(console_voice voice, const char *format, ...) PRINTF_LIKE(2, 3);

/* Prints a result on standard output, and ends its last line. */
void console_print(const char *text);

/* Progress through `total` scenarios, which is 0 if it is not known. */
void console_count(const char *stage, uint64_t scenarios, double total);

/* Sends the library's warnings here, and lets a signal stop it. With `bar`, shows its progress. */
void console_attach(dipol_options *options, bool bar);
/* Shows the progress of the library's next call, which does this part of the whole work. */
void console_follow(double from, double to);

#endif

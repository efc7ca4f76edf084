/* What the benchmark programs share. Each prints lines of `NAME VALUE`, and a name that comes again
 * is a repeat of that measurement. */
#ifndef DIPOL_BENCH_MEASURE_H
#define DIPOL_BENCH_MEASURE_H

#include "base/arena.h"
#include "base/threads.h"

/* Two costs differ if they do by more than this share. */
#define AGREEMENT 2e-6

/* Receives the message of a call under `must`. */
extern dipol_error failure;

/* These end the program with a message. */
_Noreturn void quit(const char *message, const char *detail);
void must(dipol_status status);
void must_fit(const arena *memory);

/* A command line argument that must be a positive number. */
double positive(const char *text);

void emit(const char *name, const char *part, double value);

/* Calls `work` over and over for about `seconds`, and returns the time of one call. */
double time_calls(void (*work)(void *), void *context, double seconds);

#endif

#include "measure.h"

#include <stdio.h>
#include <stdlib.h>

dipol_error failure;

void quit(const char *message, const char *detail)
{
    fprintf(stderr, "%s%s\n", message, detail);
    exit(1);
}

void must(dipol_status status)
{
    if (status != DIPOL_OK)
        quit(failure.message, "");
}

void must_fit(const arena *memory)
{
    if (memory->failed)
        quit("out of memory", "");
}

double positive(const char *text)
{
    char *end = NULL;
    const double value = strtod(text, &end);
    if (*end || !(value > 0))
        quit("expected a positive number: ", text);
    return value;
}

void emit(const char *name, const char *part, double value)
{
    printf("%s%s%s %.6g\n", name, *part ? "/" : "", part, value);
    fflush(stdout);
}

double time_calls(void (*work)(void *), void *context, double seconds)
{
    work(context);
    const double started = seconds_now();
    for (size_t calls = 0;;) {
        for (const size_t end = calls + calls / 4 + 1; calls < end; calls++)
            work(context);
        const double elapsed = seconds_now() - started;
        if (elapsed >= seconds)
            return elapsed / (double)calls;
    }
}

#include "console.h"
#include "signals.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { LINE = 256, BAR = 20 };

/* Seconds between two drawings of the bar, and between two plain lines in a log. */
static const double bar_interval = 0.1, line_interval = 10;

/* Guarded by the lock of stderr. */
static struct {
    bool quiet, terminal, bar_shown;
    double started, shown_at;
    char stage[64];
    double pace_time, pace_fraction; /* the point from which the time left is estimated */
    double from, to;                 /* see console_follow */
} console;

dipol_status fail(dipol_error *error, dipol_status status, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(error->message, sizeof error->message, format, values);
    va_end(values);
    return status;
}

double console_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec - console.started;
}

void console_start(bool quiet)
{
    const char *kind = getenv("TERM");
    console.quiet = quiet;
    console.terminal = isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
    console.started = console_seconds();
}

void console_clear(void)
{
    flockfile(stderr);
    if (console.bar_shown)
        fputs("\r\033[K", stderr);
    console.bar_shown = false;
    funlockfile(stderr);
}

/* Messages quote users' files, whose control characters must not reach the terminal. */
static void print_line(const char *kind, const char *format, va_list values)
{
    char line[2048];
    vsnprintf(line, sizeof line, format, values);
    for (char *at = line; *at; at++)
        if (((unsigned char)*at < ' ' && *at != '\n') || *at == '\177')
            *at = '?';
    flockfile(stderr);
    console_clear();
    fprintf(stderr, "dipol: %s%s\n", kind, line);
    funlockfile(stderr);
}

void console_say(console_voice voice, const char *format, ...)
{
    if (voice == NOTE && console.quiet)
        return;
    va_list values;
    va_start(values, format);
    print_line(voice == WARNING ? "warning: " : "", format, values);
    va_end(values);
}

void console_print(const char *text)
{
    const size_t length = strlen(text);
    console_clear();
    fputs(text, stdout);
    if (length == 0 || text[length - 1] != '\n')
        putchar('\n');
}

static bool is_due(void)
{
    const double interval = console.terminal ? bar_interval : line_interval;
    return console_seconds() - console.shown_at >= interval;
}

static void show(const char *line)
{
    console.shown_at = console_seconds();
    if (!console.terminal) {
        console_say(NOTE, "%s", line);
        return;
    }
    struct winsize window = {0};
    const bool sized = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
    flockfile(stderr);
    fprintf(stderr, "\r%.*s\033[K", sized ? window.ws_col - 1 : 79, line);
    console.bar_shown = true;
    funlockfile(stderr);
}

/* Writes ", 1:05 left" once there is enough to go by. A resumed run starts part way, so the pace
 * is taken from the first report on, not from zero. */
static void write_time_left(double fraction, char *out, size_t size)
{
    const double spent = console_seconds() - console.pace_time;
    const double done = fraction - console.pace_fraction;
    if (spent < 0.2 || done <= 0 || fraction >= 1)
        return;
    const long left = lround(fmin(spent / done * (1 - fraction), 359999));
    if (left >= 3600)
        snprintf(out, size, ", %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
    else
        snprintf(out, size, ", %ld:%02ld left", left / 60, left % 60);
}

static void show_progress(const char *stage, double fraction, double bound)
{
    char bar[BAR + 4] = "", current[40] = "", left[48] = "", line[LINE];
    if (console.terminal)
        snprintf(bar, sizeof bar, "[%-*.*s] ", BAR, (int)(fraction * BAR), "####################");
    if (!isnan(bound))
        snprintf(current, sizeof current, ", bound %.8g", bound);
    write_time_left(fraction, left, sizeof left);
    snprintf(line, sizeof line, "%s%3d%% %s%s%s", bar, (int)(100 * fraction), stage, current, left);
    show(line);
}

void console_count(const char *stage, uint64_t scenarios, double total)
{
    if (console.quiet)
        return;
    const double fraction = total > 0 ? fmin((double)scenarios / total, 1) : 0;
    if (console.pace_fraction == 0) {
        console.pace_time = console_seconds();
        console.pace_fraction = fraction;
    }
    if (!is_due())
        return;
    char line[LINE / 2];
    snprintf(line, sizeof line, "%s: %llu scenarios, %.0f a second", stage,
             (unsigned long long)scenarios, (double)scenarios / console_seconds());
    if (total > 0)
        show_progress(line, fraction, NAN);
    else
        show(line);
}

void console_follow(double from, double to)
{
    console.from = from;
    console.to = to;
}

static int on_progress(void *bar, const char *stage, double fraction, double bound)
{
    if (!bar && !console.quiet && console.to > 0 && is_due())
        show_progress(stage, console.from + (console.to - console.from) * fraction, bound);
    if (!bar || console.quiet)
        return signals_stop_requested();
    fraction = fmin(fmax(fraction, 0), 1);
    const bool is_new = strncmp(stage, console.stage, sizeof console.stage - 1) != 0;
    const bool has_jumped = fraction - console.pace_fraction > 0.1 &&
                            console_seconds() - console.pace_time < bar_interval;
    if (!console.stage[0] || has_jumped) {
        console.pace_time = console_seconds();
        console.pace_fraction = fraction;
    }
    snprintf(console.stage, sizeof console.stage, "%s", stage);
    if (is_new || is_due())
        show_progress(stage, fraction, bound);
    return signals_stop_requested();
}

static void on_warning(void *bar, const char *message)
{
    (void)bar;
    console_say(WARNING, "%s", message);
}

void console_attach(dipol_options *options, bool bar)
{
    dipol_options_set_callbacks(options, on_progress, on_warning, bar ? &console : NULL);
}

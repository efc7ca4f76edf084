#include "signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static atomic_int caught;
static atomic_long caught_at; /* milliseconds */
static unsigned seconds_to_stop;

static void give_up(int number)
{
    (void)number;
    signal(caught, SIG_DFL);
    raise(caught);
}

/* timeout(1) and job schedulers may deliver one request twice, so a repeat counts only when it is
 * Ctrl-C and comes clearly later. */
static void request_stop(int number)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const long milliseconds = now.tv_sec * 1000 + now.tv_nsec / 1000000;
    if (!caught) {
        caught_at = milliseconds;
        caught = number;
        alarm(seconds_to_stop);
    } else if (number == SIGINT && milliseconds - caught_at > 500) {
        give_up(number);
    }
}

static void handle(int number, void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

void signals_start(void)
{
    handle(SIGPIPE, SIG_IGN);
    handle(SIGXFSZ, SIG_IGN);
}

void signals_catch(unsigned patience)
{
    seconds_to_stop = patience;
    handle(SIGALRM, give_up);
    handle(SIGINT, request_stop);
    handle(SIGTERM, request_stop);
    /* Under nohup, a hang-up stays ignored. */
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        handle(SIGHUP, request_stop);
}

bool signals_stop_requested(void)
{
    return caught != 0;
}

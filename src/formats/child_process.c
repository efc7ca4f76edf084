#include "formats/child_process.h"

#include "base/arena.h"
#include "base/file.h"
#include "formats/lazy_library.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* Without close_range, descriptors are closed one by one up to here. */
enum { USUAL_DESCRIPTORS = 4096 };

/* Closes the descriptors [first, end). */
static void close_between(int first, int end)
{
#ifdef SYS_close_range
    if (first >= end || syscall(SYS_close_range, first, end - 1, 0) == 0)
        return;
#endif
    for (int descriptor = first; descriptor < MIN(end, USUAL_DESCRIPTORS); descriptor++)
        close(descriptor);
}

/* The host's handlers must not run here, its pipes must not stay open, and a crash must leave
 * neither a message nor a core file. */
static void leave_the_host(int socket, int kept)
{
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGPROF};
    sigset_t heard;
    sigemptyset(&heard);
    for (size_t i = 0; i < COUNT_OF(fatal); i++) {
        signal(fatal[i], SIG_DFL);
        sigaddset(&heard, fatal[i]);
    }
    pthread_sigmask(SIG_UNBLOCK, &heard, NULL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    const int low = MIN(socket, kept), high = MAX(socket, kept);
    close_between(0, low);
    close_between(low + 1, high);
    close_between(high + 1, INT_MAX);
}

dipol_status child_start(void (*work)(int socket, void *context), void *context, int kept,
                         child_process *child, dipol_error *error)
{
    *child = (child_process){0};
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return file_fault("a process to read the file", "start", errno, error);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    lazy_libraries_lock(); /* so that no other thread is copied in the middle of a call */
    const pid_t id = fork();
    if (id == 0) {
        leave_the_host(ends[1], kept);
        work(ends[1], context);
        _exit(0);
    }
    const int cause = errno;
    lazy_libraries_unlock();
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    close(ends[1]);
    if (id < 0) {
        close(ends[0]);
        return file_fault("a process to read the file", "start", cause, error);
    }
    *child = (child_process){id, getpid(), ends[0]};
    return DIPOL_OK;
}

void child_end(child_process *child)
{
    if (!child->id)
        return;
    /* A copy of the host that was forked later must leave the child to its parent. */
    if (child->parent == getpid()) {
        shutdown(child->socket, SHUT_RDWR);
        while (waitpid(child->id, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    close(child->socket);
    *child = (child_process){0};
}

dipol_status child_is_lost(dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT,
                "the file is damaged: the library that reads it crashed or stalled");
}

typedef struct rehearsal {
    dipol_status (*work)(const void *context, dipol_error *error);
    const void *context;
    unsigned seconds;
    dipol_status status;
    dipol_error error;
} rehearsal;

static void rehearse(int socket, void *context)
{
    rehearsal *trial = context;
    prctl(PR_SET_PDEATHSIG, SIGKILL); /* the thread that started it waits for it */
    child_allow_seconds(trial->seconds);
    trial->status = trial->work(trial->context, &trial->error);
    socket_send(socket, trial, sizeof *trial);
}

dipol_status child_rehearse(dipol_status (*work)(const void *context, dipol_error *error),
                            const void *context, unsigned seconds, dipol_error *error)
{
    rehearsal trial = {.work = work, .context = context, .seconds = seconds};
    child_process child;
    TRY(child_start(rehearse, &trial, -1, &child, error));
    const bool survived = socket_receive(child.socket, &trial, sizeof trial);
    child_end(&child);
    if (!survived)
        return child_is_lost(error);
    if (trial.status == DIPOL_OK)
        return DIPOL_OK;
    return FAIL(error, trial.status, "%.*s", (int)sizeof trial.error.message, trial.error.message);
}

void child_allow_seconds(unsigned seconds)
{
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = seconds}, NULL);
}

bool socket_send(int socket, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t sent = send(socket, (const char *)bytes + done, size - done, MSG_NOSIGNAL);
        if (sent >= 0)
            done += (size_t)sent;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool socket_receive(int socket, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t got = recv(socket, (char *)bytes + done, size - done, MSG_WAITALL);
        if (got > 0)
            done += (size_t)got;
        else if (got == 0 || errno != EINTR)
            return false;
    }
    return true;
}

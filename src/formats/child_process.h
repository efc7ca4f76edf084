/* A forked copy of this process, for a library that a damaged file can crash or send into an
 * endless loop. The two talk through a socket, and a child that is lost only closes it. */
#ifndef DIPOL_FORMATS_CHILD_PROCESS_H
#define DIPOL_FORMATS_CHILD_PROCESS_H

#include "base/error.h"

#include <stdbool.h>
#include <sys/types.h>

/* All zeros is none. */
typedef struct child_process {
    pid_t id, parent;
    int socket;
} child_process;

/* Runs work(socket, context) in the child, which then ends. It takes no signals from outside and
 * keeps no descriptor but its socket and `kept` (which may be -1). It has the lazy libraries to
 * itself, and must not take their lock. */
dipol_status child_start(void (*work)(int socket, void *context), void *context, int kept,
                         child_process *child, dipol_error *error);
/* Closes the socket and waits for the child. */
void child_end(child_process *child);

/* Runs `work` in a child only to learn whether it would succeed here, and gives its error if not. A
 * crash, or more than `seconds` of processor time, is put down to a damaged file. */
dipol_status child_rehearse(dipol_status (*work)(const void *context, dipol_error *error),
                            const void *context, unsigned seconds, dipol_error *error);
/* The error for a child that closed its socket unasked. */
dipol_status child_is_lost(dipol_error *error);

/* In the child: ends it unless this is called again within so many seconds of processor time. */
void child_allow_seconds(unsigned seconds);

/* For either side. Both are false if the other side is gone. */
bool socket_send(int socket, const void *bytes, size_t size);
bool socket_receive(int socket, void *bytes, size_t size);

#endif

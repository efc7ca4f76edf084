/* Ctrl-C and other signals. */
#ifndef DIPOL_CLI_SIGNALS_H
#define DIPOL_CLI_SIGNALS_H

#include <stdbool.h>

/* Turns a closed pipe and a file-size limit into errors of the write that meets them. */
void signals_start(void);

/* From now on SIGINT, SIGTERM and SIGHUP ask the work to stop, so that it can tidy up. They end
 * the process if it is still there after `patience` seconds, unless that is 0. So does Ctrl-C
 * pressed again. */
void signals_catch(unsigned patience);
enum { PATIENCE = 2 };
bool signals_stop_requested(void);

#endif

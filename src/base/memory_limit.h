/* How much memory the process may use. */
#ifndef DIPOL_BASE_MEMORY_LIMIT_H
#define DIPOL_BASE_MEMORY_LIMIT_H

/* In bytes: the least of the machine's memory, its control group's limit and its own limits. */
double memory_limit(void);

#endif

/* The buffers and files for what bound and solve give. */
#ifndef DIPOL_CLI_RESULTS_H
#define DIPOL_CLI_RESULTS_H

#include "command.h"

enum { MOST_TABLES = 5 };

/* All zeros is closed. Table 0 is the main one; the others are --primal and its like. */
typedef struct result_files {
    dipol_results chunk; /* where the library writes */
    size_t capacity;     /* scenarios in a chunk */
    size_t count;
    dipol_writer *writers[MOST_TABLES];
    double *rows[MOST_TABLES]; /* each [capacity][the table's columns] */
} result_files;

dipol_status results_open(result_files *out, const arguments *given, const dipol_problem *problem,
                          dipol_error *error);
/* Appends the first `count` scenarios of the chunk to every table. */
dipol_status results_append(result_files *out, size_t count, const char *const *labels,
                            dipol_error *error);
/* Discards the files unless they were committed. */
void results_free(result_files *out);

#endif

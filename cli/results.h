/* The buffers and files for what bound and solve give. */
#ifndef DIPOL_CLI_RESULTS_H
#define DIPOL_CLI_RESULTS_H

#include "command.h"

/* In the order of the writers. Those from PRIMAL_FILE on have a column for each entry of a
 * dipol_list. */
typedef enum result_id {
    MAIN_FILE,
    PRIMAL_FILE,
    FLOWS_FILE,
    PRICES_FILE,
    DUALS_FILE,
    LEVELS_FILE,
    WATER_VALUES_FILE,
    RESERVE_PRICES_FILE,
    GRADIENT_FILE,
    BINDING_FILE,
    SUMMARY_FILE,
    REPORT_FILE,
    UNITS_FILE,
    BRANCHES_FILE,
    RESULT_FILES
} result_id;

/* All zeros is closed. */
typedef struct result_files {
    dipol_results chunk;                 /* where the library writes */
    size_t capacity;                     /* scenarios in a chunk */
    size_t totals;                       /* columns of chunk.totals */
    dipol_writer *writers[RESULT_FILES]; /* NULL for what is not wanted */
    double *rows[BINDING_FILE];          /* each [capacity][the table's columns] */
} result_files;

/* How many independent scenarios to take at a time. */
size_t results_usual_capacity(const arguments *given, const inputs *in);
dipol_status results_open(result_files *out, const arguments *given, const inputs *in,
                          size_t capacity, dipol_error *error);
/* Appends the chunk to every table. NULL for `table` is the problem as written. */
dipol_status results_append(result_files *out, const dipol_scenarios *table, dipol_error *error);
/* Adds the files of `study` that are wanted, and gives all files their names. */
dipol_status results_commit(result_files *out, const arguments *given, const dipol_study *study,
                            dipol_error *error);
/* Discards the files unless they were committed. */
void results_free(result_files *out);

#endif

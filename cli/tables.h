/* What the commands that stream tables share. */
#ifndef DIPOL_CLI_TABLES_H
#define DIPOL_CLI_TABLES_H

#include "command.h"

/* Starts a table with a column for each entry of the list. */
dipol_status result_table_open(const char *path, const dipol_problem *problem, dipol_list list,
                               dipol_writer **writer, dipol_error *error);

/* How many threads the library will use. */
size_t thread_count(const arguments *given);

/* How many scenarios to take at a time, if each needs `doubles` numbers of memory. */
size_t chunk_size(const arguments *given, size_t doubles);

/* To be called between chunks: shows progress, and fails if a signal has asked to stop.
 *   total  how many scenarios there will be, or 0 if that is not known */
dipol_status chunk_done(const char *stage, uint64_t scenarios, double total, dipol_error *error);

#endif

/* For tests of tables and outputs: a stand-in for a problem, and a folder to write in. */
#ifndef DIPOL_TESTS_SUPPORT_TABLES_H
#define DIPOL_TESTS_SUPPORT_TABLES_H

#include "base/arena.h"
#include "base/options.h"
#include "base/text.h"
#include "formats/tables/table.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>

#include <cmocka.h>

/* A grid whose parameters are 1, 2, 3, pmax:4 and pmin:4, with nominal values 10 to 50. PGLearn
 * sees its loads as 3, 1, 2, its units as rows 2 (with a constant cost), 4 and 5, and
 * its branches as rows 1 and 3. */
enum { TOY_WIDTH = 5 };
table_target toy_target(void);

/* All that a table gave. */
typedef struct table_contents {
    dipol_status status;
    dipol_error error;
    size_t rows;
    text values;   /* doubles */
    text labels;   /* each followed by | */
    text warnings; /* each followed by | */
} table_contents;

/* Reads in batches of `limit`, from memory or, with NULL for `bytes`, from the file. The result
 * lasts until the next call. */
const table_contents *read_table(const char *name, const void *bytes, size_t size, size_t limit);
void expect_values(const table_contents *read, const double *values, size_t rows);
void expect_refusal(const table_contents *read, const char *message_part);
void expect_part(const char *whole, const char *part);

/* A cmocka setup and teardown: the test runs in an empty folder, which is also TMPDIR. */
int enter_empty_folder(void **state);
int remove_folder(void **state);
#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_empty_folder, remove_folder)

size_t files_in_folder(void);
void put_file(const char *path, const void *bytes, size_t size);
/* Appends one gzip member to the file. */
void put_gzip(const char *path, const void *bytes, size_t size);
/* The bytes and a NUL, until the next call. `size` may be NULL. */
char *file_bytes(const char *path, size_t *size);
/* Makes writes past `bytes` fail, as on a full disk, or lifts that with 0. */
void limit_file_size(size_t bytes);

#endif

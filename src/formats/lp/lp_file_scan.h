/* A file's rows, columns and entries as it states them. A scan refuses what is damaged or
 * ambiguous, where the readers of solvers pass over most faults in silence. */
#ifndef DIPOL_FORMATS_LP_FILE_SCAN_H
#define DIPOL_FORMATS_LP_FILE_SCAN_H

#include "base/error.h"

#include <stdbool.h>

/* HiGHS refuses coefficients from LP_HUGE on. Solvers take values from LP_INFINITE on as infinite.
 */
#define LP_HUGE 1e15
#define LP_INFINITE 1e20
enum { LP_LONGEST_NAME = 4096, LP_MOST_ITEMS = 4000000 };

/* A piece of the file. Print it as "%.*s" with SHOWN(). */
typedef struct lp_word {
    const char *begin;
    size_t length;
} lp_word;
#define SHOWN(word) lp_word_shown(word), (word).begin

/* A place in the file that a message is about. All zeros is none. */
typedef struct lp_remark {
    lp_word word;
    size_t line;
} lp_remark;

/* A row or a column. NaN is a value that the file has not given. */
typedef struct lp_item {
    lp_word name; /* for a row, empty or a repeat until lp_name_rows */
    size_t line;  /* where it was declared or last bounded */
    size_t mark;  /* 1 + the last column (or row) that it had an entry in */

    char kind;         /* rows: N, E, L or G */
    double rhs, range; /* rows, as in MPS */
    double far_side;   /* rows: the a of "a <= ... <= b" */
    size_t repeats;    /* rows: the last suffix tried for a later row of this name */

    double cost, lower, upper; /* columns */
    bool integer, binary;
    double sum;  /* columns: the coefficient in row mark - 1 */
    size_t next; /* columns: 1 + the one before it in that row */
    /* Columns of an LP file, for telling "3x" from a name that starts with a digit. */
    bool stands_free;  /* somewhere no digits are glued to its front */
    size_t glued_mark; /* the last sum in which some were */
    lp_remark suspect; /* the first term that looks more like a name */
} lp_item;

typedef struct lp_entry {
    int32_t row, column;
    double value;
} lp_entry;

typedef struct lp_items {
    lp_item *items;
    size_t count, capacity;
    uint32_t *slots; /* [2 * capacity]: a hash table of 1 + index */
} lp_items;

/* All zeros is an empty scan. Its words point into the file's text. */
typedef struct lp_scan {
    lp_items rows, columns, free_rows; /* the objective is one of the free rows */
    lp_entry *entries;                 /* none is 0, and none is there twice */
    size_t entry_count, entry_capacity;
    double constant;         /* of the objective */
    char *made_names;        /* see lp_name_rows */
    size_t renamed;          /* rows whose name an earlier one has */
    lp_remark first_renamed; /* with its new name */
    lp_remark ambiguous;     /* a term such as "3x" that may have been meant as a name */
    size_t line;             /* the line in hand, from 1; after a failure, where it lies */
    bool maximise;
    bool sense_from_comment;
    size_t assumed_binary; /* integer columns that took [0, 1] for want of bounds */
    size_t unused;         /* the last so many columns are in no row and not in the objective */
} lp_scan;

/* Each scans `size` bytes of UTF-8 that a NUL follows. The message has neither path nor line.
 * Free the scan in any case. */
dipol_status mps_scan(const char *bytes, size_t size, lp_scan *scan, dipol_error *error);
dipol_status lp_syntax_scan(const char *bytes, size_t size, lp_scan *scan, dipol_error *error);
void lp_scan_free(lp_scan *scan);

lp_item *lp_items_find(const lp_items *list, lp_word name);

/* -- For the two scans -- */

#define REFUSE(error, ...) FAIL((error), DIPOL_ERROR_INPUT, __VA_ARGS__)

int lp_word_shown(lp_word word);
bool lp_word_equal(lp_word a, lp_word b);
/* Whether the word is, in any letter case, one of the space-separated `choices`. */
bool lp_word_among(lp_word word, const char *choices);
/* Cuts the next line off `rest`. Lines end in LF, CRLF or CR. */
lp_word lp_next_line(lp_word *rest);

/* Appends an item, which moves the others. A name finds the first item that has it. */
dipol_status lp_items_add(lp_items *list, lp_word name, size_t line, lp_item **item,
                          dipol_error *error);
/* Leaves out a 0. */
dipol_status lp_add_entry(lp_scan *scan, size_t row, size_t column, double value,
                          dipol_error *error);
/* Gives row i the name "r<i>" if it has none, and appends "_<n>" to a name that is taken. */
dipol_status lp_name_rows(lp_scan *scan, dipol_error *error);
dipol_status lp_check_coefficient(double value, lp_word column, dipol_error *error);
dipol_status lp_check_cost(double value, dipol_error *error);
dipol_status lp_set_rhs(lp_item *row, double value, dipol_error *error);
/* Sets the sides that are not NaN. */
dipol_status lp_set_limits(const lp_scan *scan, lp_item *column, double lower, double upper,
                           dipol_error *error);
/* Gives each column the cost and limits that the file left out. */
dipol_status lp_finish_columns(lp_scan *scan, dipol_error *error);
/* The value, or an infinity from LP_INFINITE on. */
double lp_limit(double value);

#endif

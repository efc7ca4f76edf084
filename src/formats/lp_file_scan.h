/* The check that comes before HiGHS, whose readers pass over most faults in silence. A scan refuses
 * what is damaged or ambiguous, and writes a plain copy of the rest for HiGHS to read. The copy
 * calls row i "r<i>" and column j "c<j>", so that no name can be taken for a number or keyword. */
#ifndef DIPOL_FORMATS_LP_FILE_SCAN_H
#define DIPOL_FORMATS_LP_FILE_SCAN_H

#include "base/error.h"
#include "base/text.h"

/* HiGHS drops coefficients up to LP_TINY, and takes values from LP_INFINITE on as infinite. */
#define LP_TINY 1e-12
#define LP_HUGE 1e15
#define LP_INFINITE 1e20
enum { LP_LONGEST_NAME = 4096, LP_MOST_ITEMS = 4000000 };

/* A piece of the file. Print it as "%.*s" with SHOWN(). */
typedef struct lp_word {
    const char *begin;
    size_t length;
} lp_word;
#define SHOWN(word) lp_word_shown(word), (word).begin

/* A row or a column. NaN is a value that the file has not given. */
typedef struct lp_item {
    lp_word name; /* empty for a row without one */
    size_t line;  /* where it was declared or last bounded */
    size_t mark;  /* 1 + the last column (or row) that it had an entry in */

    char kind;         /* rows: N, E, L or G */
    double rhs, range; /* rows, as in MPS */
    double far_side;   /* rows: the a of "a <= ... <= b", which the copy cannot hold */

    double cost, lower, upper; /* columns */
    bool integer, binary;
    double sum;  /* columns: the coefficient in row mark - 1 */
    size_t next; /* columns: 1 + the one before it in that row */
} lp_item;

typedef struct lp_items {
    lp_item *items;
    size_t count, capacity;
    uint32_t *slots; /* [2 * capacity]: a hash table of 1 + index */
} lp_items;

/* All zeros is an empty scan. Its words point into the file's text. */
typedef struct lp_scan {
    lp_items rows, columns, free_rows; /* the objective is one of the free rows */
    text copy;
    size_t line; /* the line in hand, from 1; after a failure, where it lies */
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

/* Appends an item, which moves the others. The name must be new or empty. */
dipol_status lp_items_add(lp_items *list, lp_word name, size_t line, lp_item **item,
                          dipol_error *error);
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
/* Appends `before`, then the number with its sign, then `after`. */
void lp_put_number(text *out, const char *before, double value, const char *after);

#endif

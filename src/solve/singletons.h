/* Rows with a single entry, as limits on their columns.
 *
 * The line to a lone generator gives such a row, and on many grids most of the rows that bind are
 * of this kind. A method that takes them as limits has a far smaller basis. Afterwards a column
 * that rests on a row's limit hands its reduced cost to that row: y = z / a. */
#ifndef DIPOL_SOLVE_SINGLETONS_H
#define DIPOL_SOLVE_SINGLETONS_H

#include "program/working_set.h"

typedef struct singleton {
    int32_t slot, column;
    double per_entry; /* 1 over its entry in that column */
    bool folded;      /* it is a limit at present, and no row */
    bool refused;     /* it must stay a row in this solve */
    /* The limits that it gave its column, or NaN where they were as tight already. */
    double lower, upper;
} singleton;

/* All zeros is a new one. */
typedef struct singletons {
    LIST_OF(singleton) rows;
    LIST_OF(int32_t) priced; /* scratch: [slots] */
} singletons;

void singletons_release(singletons *self);
/* Lists those of a set. A soft row counts as hard, unless its slack is its only entry. Returns
 * false for lack of memory. */
bool singletons_find(singletons *self, const working_set *set);
/* Forgets which were refused. */
void singletons_begin(singletons *self);

/* Sets lower and upper [columns] of their columns to the set's box, narrowed by each row that
 * leaves some of it. It passes over the slots whose `active_at` is not negative, unless that is
 * NULL. Without `in_scenario` it takes the rows as written, with no shift. */
void singletons_fold(singletons *self, const working_set *set, bool in_scenario,
                     const int32_t *active_at, double *lower, double *upper);
/* Completes the set's y, which is 0 on the folded rows. Returns false if that shows a soft row to
 * need its slack: it is refused, and the method must fold and solve again. */
bool singletons_price(singletons *self, working_set *set, const double *lower, const double *upper);

#endif

/* The explicit inverse of a small basis: the matrix of its columns on its active rows.
 *
 * A variable is a column, or the slack of a slot, numbered after the padded columns. The slack of
 * an inactive row is basic without being stored. Every change of basis is "activate" (where such a
 * slack leaves), "exchange", and "release" (where a slack enters). */
#ifndef DIPOL_SOLVE_INVERSE_H
#define DIPOL_SOLVE_INVERSE_H

#include "program/working_set.h"

typedef struct inverse {
    const working_set *set;
    size_t first_slack; /* the set's padded columns */
    size_t size, limit;
    double **row;          /* [size][size]: by position, then by active row; zero-padded */
    int32_t *variable;     /* [size]: by position */
    const double **column; /* [size]: that variable over the slots */
    double **buffer;       /* [size]: where a column is written out */
    int32_t *active;       /* [size]: slots */
    int32_t *active_at;    /* [slots]: the place in `active`, or -1 */
    double *direction;     /* [size]: the inverse times the entering variable */
    double *gathered;      /* scratch: [size] */
    double *incoming;      /* scratch: [slots] */
    const double *entering;
    /* With many sparse rows, most of the inverse is 0, and an exchange changes few of its rows. */
    bool is_sparse;
    struct solved_row {
        double value, edge_weight; /* each NaN unless it is known for the row as it now is */
    } * solved;                    /* [size] */
    double *solved_for;            /* [slots]: the right-hand side of those values */
    int32_t *places;               /* scratch: [size] */
    const double **picked;         /* likewise */
} inverse;

/* For bases of up to `limit` rows among that many slots. Failure shows in `memory`. */
void inverse_create(size_t limit, size_t slots, arena *memory, inverse *out);
void inverse_clear(inverse *self);

/* out [size] = how an inactive slot's activity follows the active ones'. */
void inverse_slot_row(const inverse *self, size_t slot, double *out);
/* values [size] = the inverse times sides [size, padded with zeros]. Unless `afresh`, a sparse
 * inverse updates the last values, and so lets their errors add up. */
void inverse_solve(inverse *self, const double *sides, bool afresh, double *values);
/* Makes the slot active, with its slack at the last position. `follows` is its inverse_slot_row,
 * or NULL if no column is basic. */
void inverse_activate(inverse *self, size_t slot, const double *follows);
/* Sets `direction` for a variable that is about to enter. */
void inverse_aim(inverse *self, size_t variable);
/* Puts that variable at the position. */
void inverse_exchange(inverse *self, size_t position, size_t variable);
/* Removes the slack at the position, and its row. */
void inverse_release(inverse *self, size_t position);

/* Builds up a known inverse from a cleared one, a position at a time. `row` is [padded]. */
void inverse_append(inverse *self, int32_t column, int32_t slot, const double *row, size_t padded);
/* A basis on the kept rows as a flat array, and back into a cleared inverse. */
size_t inverse_cache_length(size_t size);
void inverse_to_cache(const inverse *self, double *cache);
void inverse_from_cache(inverse *self, const double *cache);

#endif

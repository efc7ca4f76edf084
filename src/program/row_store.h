/* The rows that have been written out, by id. Nothing else grows with the rows in use. */
#ifndef DIPOL_PROGRAM_ROW_STORE_H
#define DIPOL_PROGRAM_ROW_STORE_H

#include "program/families.h"

/* All zeros is an empty store. */
typedef struct row_store {
    bump memory;                /* of the rows */
    const written_row **places; /* [capacity]: a hash table with open addressing */
    size_t count, capacity;     /* the capacity is 0 or a power of two */
} row_store;

/* The row, or NULL. */
const written_row *row_store_find(const row_store *store, row_id id);
/* Enters a row that it lacks. Returns false for lack of memory. */
bool row_store_enter(row_store *store, const written_row *row);
void row_store_clear(row_store *store);
void row_store_free(row_store *store);

#endif

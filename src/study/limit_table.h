/* The limits that have had a price, or a part in a proof of infeasibility, by their row. */
#ifndef DIPOL_STUDY_LIMIT_TABLE_H
#define DIPOL_STUDY_LIMIT_TABLE_H

#include "program/problem.h"
#include "study/tally.h"

/* It carries its own words, so that a row from another process is never looked up here. */
typedef struct limit_record {
    row_id row;
    const char *name, *outage, *note; /* as in row_description */
    int64_t flow;
    size_t lost;
    bool equality;
    uint64_t faults; /* infeasible scenarios whose proof uses it */
    tally price;     /* |y| where it has one */
    tally rent;      /* |y| * the limit */
} limit_record;

/* All zeros is empty. */
typedef struct limit_table {
    arena words;
    limit_record *records; /* [count], in the order in which they came */
    size_t count;
    uint32_t *slots; /* [slot_count]: a record's place + 1, or 0 */
    size_t slot_count;
} limit_table;

void limit_table_free(limit_table *self);
/* A record stays where it is until the next one is added. NULL if the row has none. */
limit_record *limit_table_find(const limit_table *self, row_id row);
/* Adds the tallies to those of their row, which is described by `record` if it is new. NULL if
 * memory runs out. */
limit_record *limit_table_add(limit_table *self, const limit_record *record);

/* A copy of the records in the order of their rows, to be freed. With `by_name`, those that have
 * the same words, such as a branch's two directions, are joined. NULL if memory runs out. */
limit_record *limit_table_list(const limit_table *self, bool by_name, size_t *count);

#endif

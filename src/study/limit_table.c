#include "study/limit_table.h"

#include "base/random.h"

#include <stdlib.h>

enum { FIRST_SLOT_COUNT = 64 };

void limit_table_free(limit_table *self)
{
    arena_free(&self->words);
    free(self->records);
    free(self->slots);
    *self = (limit_table){0};
}

static uint32_t *slot_of(const limit_table *self, row_id row)
{
    const size_t mask = self->slot_count - 1;
    size_t slot = random_mix(row) & mask;
    while (self->slots[slot] && self->records[self->slots[slot] - 1].row != row)
        slot = (slot + 1) & mask;
    return self->slots + slot;
}

limit_record *limit_table_find(const limit_table *self, row_id row)
{
    const uint32_t place = self->slot_count ? *slot_of(self, row) : 0;
    return place ? self->records + place - 1 : NULL;
}

/* At most half of the slots are in use. */
static bool make_room(limit_table *self)
{
    if (self->count < self->slot_count / 2)
        return true;
    const size_t slot_count = MAX(2 * self->slot_count, (size_t)FIRST_SLOT_COUNT);
    limit_record *records =
        slot_count > UINT32_MAX ? NULL : realloc(self->records, slot_count / 2 * sizeof *records);
    if (!records)
        return false;
    self->records = records;
    uint32_t *slots = calloc(slot_count, sizeof *slots);
    if (!slots)
        return false;
    free(self->slots);
    self->slots = slots;
    self->slot_count = slot_count;
    for (size_t k = 0; k < self->count; k++)
        *slot_of(self, records[k].row) = (uint32_t)k + 1;
    return true;
}

static void join(limit_record *into, const limit_record *other)
{
    into->faults += other->faults;
    tally_merge(&into->price, &other->price);
    tally_merge(&into->rent, &other->rent);
}

limit_record *limit_table_add(limit_table *self, const limit_record *record)
{
    limit_record *known = limit_table_find(self, record->row);
    if (known) {
        join(known, record);
        return known;
    }
    limit_record copy = *record;
    copy.name = arena_text(&self->words, record->name);
    copy.outage = arena_text(&self->words, record->outage);
    copy.note = arena_text(&self->words, record->note);
    if (self->words.failed || !make_room(self))
        return NULL;
    self->records[self->count++] = copy;
    *slot_of(self, copy.row) = (uint32_t)self->count;
    return self->records + self->count - 1;
}

static int by_row(const void *left, const void *right)
{
    const limit_record *a = left, *b = right;
    return (a->row > b->row) - (a->row < b->row);
}

static int compare_words(const limit_record *a, const limit_record *b)
{
    int order = strcmp(a->name, b->name);
    order = order ? order : strcmp(a->outage, b->outage);
    return order || a->flow >= 0 ? order : strcmp(a->note, b->note);
}

static int by_words(const void *left, const void *right)
{
    const int order = compare_words(left, right);
    return order ? order : by_row(left, right);
}

static size_t join_namesakes(limit_record *list, size_t count)
{
    qsort(list, count, sizeof *list, by_words);
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        if (kept > 0 && compare_words(list + kept - 1, list + k) == 0)
            join(list + kept - 1, list + k);
        else
            list[kept++] = list[k];
    }
    return kept;
}

limit_record *limit_table_list(const limit_table *self, bool by_name, size_t *count)
{
    *count = 0;
    limit_record *list = malloc((self->count + 1) * sizeof *list);
    if (!list)
        return NULL;
    for (size_t k = 0; k < self->count; k++)
        list[k] = self->records[k];
    *count = by_name ? join_namesakes(list, self->count) : self->count;
    qsort(list, *count, sizeof *list, by_row);
    return list;
}

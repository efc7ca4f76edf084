/* Where A D A' and its factor have entries. A column's pattern is a set of bits, and eliminating it
 * adds that set to the column of its first entry below the diagonal. */
#include "horizon/stage.h"

#include <string.h>

enum { BITS = 64 };

typedef struct pattern {
    size_t words;
    uint64_t *bits;  /* [rows][words] */
    int32_t *before; /* [rows][words]: the place of each word's first entry */
} pattern;

static uint64_t *column_of(const pattern *p, size_t column)
{
    return p->bits + column * p->words;
}

static void mark(const pattern *p, size_t a, size_t b)
{
    column_of(p, MIN(a, b))[MAX(a, b) / BITS] |= (uint64_t)1 << MAX(a, b) % BITS;
}

static int32_t place_of(const pattern *p, size_t a, size_t b)
{
    const size_t row = MAX(a, b), word = MIN(a, b) * p->words + row / BITS;
    return p->before[word] +
           __builtin_popcountll(p->bits[word] & (((uint64_t)1 << row % BITS) - 1));
}

/* The first entry from that row on, or words * BITS. */
static size_t next_entry(const pattern *p, size_t column, size_t row)
{
    const uint64_t *bits = column_of(p, column);
    for (size_t word = row / BITS; word < p->words; word++) {
        const uint64_t left =
            word == row / BITS ? bits[word] >> row % BITS << row % BITS : bits[word];
        if (left)
            return word * BITS + (size_t)__builtin_ctzll(left);
    }
    return p->words * BITS;
}

/* Lists the pairs if there is an array for them, and else marks and counts them. */
static void visit_pairs(stage_system *s, const pattern *p)
{
    s->pair_count = 0;
    for (size_t e = 0; e < s->entry_count; e++)
        for (size_t f = e; f < s->entry_count && s->entry_column[f] == s->entry_column[e]; f++) {
            const size_t a = (size_t)s->entry_row[e], b = (size_t)s->entry_row[f];
            if (s->pairs)
                s->pairs[s->pair_count] = (entry_pair){(int32_t)e, (int32_t)f, place_of(p, a, b)};
            else
                mark(p, a, b);
            s->pair_count++;
        }
}

/* The dense rows get one pattern: the first has all of it, and hands it on. */
static void mark_entries(stage_system *s, const pattern *p)
{
    const size_t first_dense = s->own_rows - s->dense_rows;
    visit_pairs(s, p);
    for (size_t i = 0; i < s->rows; i++)
        mark(p, i, i);
    for (const coupling *c = s->couplings; c < s->couplings + s->coupling_count; c++)
        mark(p, (size_t)c->row, (size_t)c->shared);
    for (size_t i = first_dense; i < s->own_rows; i++)
        mark(p, first_dense, i);
    for (size_t e = 0; e < s->dense_entry_count; e++)
        for (size_t i = first_dense; i < s->own_rows; i++)
            mark(p, (size_t)s->entry_row[e], i);
}

static void add_entries(const pattern *p, size_t to, size_t from, size_t first_row)
{
    for (size_t word = first_row / BITS; word < p->words; word++) {
        const uint64_t bits = column_of(p, from)[word];
        column_of(p, to)[word] |=
            word == first_row / BITS ? bits >> first_row % BITS << first_row % BITS : bits;
    }
}

/* A link is not eliminated here, so it hands nothing on, and each takes its own share. */
static void fill_in(const stage_system *s, const pattern *p)
{
    const size_t first_dense = s->own_rows - s->dense_rows;
    for (size_t k = 0; k < s->own_rows; k++) {
        for (size_t i = k + 1; k == first_dense && i < s->own_rows; i++)
            add_entries(p, k, i, s->own_rows);
        const size_t parent = next_entry(p, k, k + 1);
        if (parent < s->own_rows)
            add_entries(p, parent, k, parent);
        else
            for (size_t i = parent; i < s->rows; i = next_entry(p, k, i + 1))
                add_entries(p, i, k, i);
    }
}

static void list_updates(stage_system *s)
{
    memset(s->update_start, 0, (s->rows + 2) * sizeof *s->update_start);
    for (int placing = 0; placing < 2; placing++) {
        for (int32_t k = 0; (size_t)k < s->own_rows; k++)
            for (int32_t p = s->factor_start[k] + 1; p < s->factor_start[k + 1]; p++) {
                if ((size_t)k >= s->own_rows - s->dense_rows &&
                    (size_t)s->factor_row[p] >= s->own_rows)
                    break;
                const int32_t at = s->update_start[s->factor_row[p] + 2 - placing]++;
                if (placing)
                    s->updates[at] = (factor_update){k, p};
            }
        for (size_t i = 1; !placing && i <= s->rows; i++)
            s->update_start[i + 1] += s->update_start[i];
    }
}

bool find_pattern(stage_system *s, bump *memory)
{
    pattern p = {.words = s->rows / BITS + 1};
    p.bits = TAKE(memory, uint64_t, s->rows * p.words);
    p.before = TAKE(memory, int32_t, s->rows * p.words);
    s->factor_start = TAKE(memory, int32_t, s->rows + 1);
    if (!p.bits || !p.before || !s->factor_start)
        return false;
    memset(p.bits, 0, s->rows * p.words * sizeof *p.bits);
    s->pairs = NULL;
    mark_entries(s, &p);
    fill_in(s, &p);
    size_t count = 0;
    for (size_t word = 0; word < s->rows * p.words; word++) {
        p.before[word] = (int32_t)count;
        count += (size_t)__builtin_popcountll(p.bits[word]);
    }
    s->factor_row = TAKE(memory, int32_t, count);
    s->pairs = TAKE(memory, entry_pair, s->pair_count);
    s->cross_places = TAKE(memory, int32_t, s->dense_entry_count * s->dense_rows);
    s->update_start = TAKE(memory, int32_t, s->rows + 2);
    s->updates = TAKE(memory, factor_update, count);
    if (count > INT32_MAX || !s->factor_row || !s->pairs || !s->cross_places || !s->update_start ||
        !s->updates)
        return false;
    s->factor_start[0] = 0;
    for (size_t k = 0, at = 0; k < s->rows; s->factor_start[++k] = (int32_t)at)
        for (size_t i = k; i < s->rows; i = next_entry(&p, k, i + 1))
            s->factor_row[at++] = (int32_t)i;
    visit_pairs(s, &p);
    for (size_t e = 0, at = 0; e < s->dense_entry_count; e++)
        for (size_t i = s->own_rows - s->dense_rows; i < s->own_rows; i++)
            s->cross_places[at++] = place_of(&p, (size_t)s->entry_row[e], i);
    for (coupling *c = s->couplings; c < s->couplings + s->coupling_count; c++)
        c->place = place_of(&p, (size_t)c->row, (size_t)c->shared);
    list_updates(s);
    return true;
}

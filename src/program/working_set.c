#include "program/working_set.h"

#include "base/invariant.h"

#include <string.h>

static void *regrown(arena *memory, const void *old, size_t used, size_t count, size_t size)
{
    void *grown = arena_alloc(memory, count, size);
    if (grown && old)
        memcpy(grown, old, used * size);
    return grown;
}

#define REGROW(array, used, count)                                                                 \
    (next.array = regrown(&next.memory, set->array, (used), (count), sizeof(*set->array)))

static size_t grown_capacity(size_t capacity, size_t needed)
{
    return needed <= capacity ? capacity : round_up(needed + needed / 4, RATIO_BLOCK);
}

/* Moves every array, with its contents, into larger ones. */
static bool reserve(working_set *set, size_t slots, size_t extras, size_t priced)
{
    const set_capacity old = set->capacity;
    if (slots < old.slots && extras <= old.extras && priced <= old.priced)
        return true;
    const dipol_problem *problem = set->problem;
    working_set next = *set;
    next.memory = (arena){0};
    next.capacity =
        (set_capacity){grown_capacity(old.slots, slots + 1), grown_capacity(old.extras, extras),
                       grown_capacity(old.priced, priced)};
    const size_t m = next.capacity.slots, n = set->first_extra + next.capacity.extras;
    const size_t old_n = set->first_extra + old.extras;
    REGROW(rows, old.slots, m); // NOLINT(bugprone-sizeof-expression): an array of pointers
    REGROW(list, 0, m);
    REGROW(list_values, 0, m);
    REGROW(slack_of, old.slots, m);
    REGROW(row_lower, old.slots, m);
    REGROW(row_upper, old.slots, m);
    REGROW(shift, old.slots, m);
    REGROW(y, old.slots, m);
    REGROW(vertex.rows, old.slots, m);
    REGROW(vertex.columns, old.slots, m);
    REGROW(extra, old.extras, next.capacity.extras);
    REGROW(priced, old.priced, next.capacity.priced);
    for (int f = 0; f < FIELDS; f++)
        if (problem->columns.field[f])
            REGROW(field[f], old_n, n);
    REGROW(box_lower, old_n, n);
    REGROW(box_upper, old_n, n);
    REGROW(x, old_n, n);
    REGROW(slope, old_n, n);
    const sparse *a = &problem->rows.matrix;
    if (problem->rows.is_explicit)
        REGROW(slot_of, a->rows, a->rows);
    if (a->tag)
        REGROW(entries, (size_t)a->start[a->rows], (size_t)a->start[a->rows]);
    next.priced_entries = NEW(&next.memory, double, next.capacity.priced *m);
    if (next.memory.failed) {
        arena_free(&next.memory);
        return false;
    }
    for (size_t p = 0; p < set->priced_count; p++)
        memcpy(next.priced_entries + p * m, set->priced_entries + p * old.slots,
               set->count * sizeof(double));
    arena_free(&set->memory);
    *set = next;
    return true;
}

dipol_status working_set_create(const row_set *kept, const sparse *by_column, working_set *out,
                                dipol_error *error)
{
    const dipol_problem *problem = kept->problem;
    *out = (working_set){.problem = problem,
                         .kept = kept,
                         .first_extra = round_up(problem->columns.count, RATIO_BLOCK),
                         .by_column = by_column,
                         .entries = problem->rows.matrix.value};
    if (!reserve(out, kept->count, kept->slacks.count, 0))
        return FAIL_MEMORY(error);
    if (out->slot_of)
        memset(out->slot_of, 0xff, problem->rows.count * sizeof *out->slot_of);
    working_set_reset(out, true);
    return DIPOL_OK;
}

void working_set_release(working_set *set)
{
    arena_free(&set->memory);
}

static void append_row(working_set *set, const written_row *row, int32_t slack)
{
    INVARIANT(set->count < set->capacity.slots);
    INVARIANT((row->slack == NO_ID) == (slack < 0));
    if (set->slot_of)
        set->slot_of[row->id] = (int32_t)set->count;
    set->rows[set->count] = row;
    set->slack_of[set->count++] = slack;
}

/* A column that is dropped becomes padding. */
static void drop_extras(working_set *set, size_t left)
{
    for (size_t j = set->first_extra + left; j < working_set_columns(set); j++) {
        for (int f = FIELD_COST; f <= FIELD_UPPER; f++)
            set->field[f][j] = 0;
        set->box_upper[j] = set->x[j] = 0;
    }
    set->extra_count = left;
    set->priced_count = 0;
}

void working_set_reset(working_set *set, bool with_kept)
{
    const row_set *kept = set->kept;
    const bool stay = with_kept && set->has_kept;
    const size_t left = stay ? kept->count : 0;
    for (size_t slot = left; set->slot_of && slot < set->count; slot++)
        set->slot_of[set->rows[slot]->id] = -1;
    set->count = left;
    drop_extras(set, stay ? kept->slacks.count : 0);
    set->has_kept = with_kept;
    set->version = with_kept ? KEPT_VERSION : 0;
    if (stay || !with_kept)
        return;
    for (size_t i = 0; i < kept->count; i++) {
        const int32_t slack = kept->slacks.of_row[i];
        append_row(set, kept->rows[i], slack < 0 ? -1 : (int32_t)set->first_extra + slack);
    }
    for (; set->extra_count < kept->slacks.count; set->extra_count++)
        set->extra[set->extra_count] = kept->slacks.ids[set->extra_count];
}

dipol_status working_set_adopt(working_set *set, const working_set *from, dipol_error *error)
{
    INVARIANT(from->has_kept && from->kept == set->kept);
    if (set->version == from->version)
        return DIPOL_OK;
    working_set_reset(set, true);
    if (!reserve(set, from->count, from->extra_count, from->priced_count))
        return FAIL_MEMORY(error);
    while (set->count < from->count)
        append_row(set, from->rows[set->count], from->slack_of[set->count]);
    for (; set->extra_count < from->extra_count; set->extra_count++)
        set->extra[set->extra_count] = from->extra[set->extra_count];
    for (size_t p = 0; p < from->priced_count; p++) {
        set->priced[set->priced_count++] = from->priced[p];
        memcpy(set->priced_entries + p * set->capacity.slots,
               from->priced_entries + p * from->capacity.slots, from->count * sizeof(double));
    }
    set->version = from->version;
    return DIPOL_OK;
}

int32_t working_set_slot(const working_set *set, row_id row)
{
    if (set->slot_of)
        return set->slot_of[row];
    const int32_t place = set->has_kept ? row_set_place(set->kept, row) : -1;
    for (size_t slot = set->has_kept ? set->kept->count : 0; place < 0 && slot < set->count; slot++)
        if (set->rows[slot]->id == row)
            return (int32_t)slot;
    return place;
}

int32_t working_set_place(const working_set *set, column_id column)
{
    if (family_of(column) == 0)
        return (int32_t)column;
    for (size_t e = 0; e < set->extra_count; e++)
        if (set->extra[e] == column)
            return (int32_t)(set->first_extra + e);
    return -1;
}

/* The entries of one priced column in the slots from `first` on. */
static dipol_status write_entries(working_set *set, scenario_view *view, size_t lane, size_t p,
                                  size_t first, dipol_error *error)
{
    const column_id column = set->extra[set->priced[p]];
    return column_family_of(set->problem, column)
        ->write(view, lane, index_of(column), set->rows + first, set->count - first,
                set->priced_entries + p * set->capacity.slots + first, error);
}

dipol_status working_set_add_columns(working_set *set, scenario_view *view, size_t lane,
                                     const column_id *ids, size_t count, dipol_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (working_set_place(set, ids[i]) >= 0)
            continue;
        const bool priced = column_family_of(set->problem, ids[i])->write;
        if (!reserve(set, set->count, set->extra_count + 1, set->priced_count + priced))
            return FAIL_MEMORY(error);
        set->extra[set->extra_count++] = ids[i];
        if (priced) {
            set->priced[set->priced_count++] = (int32_t)set->extra_count - 1;
            TRY(write_entries(set, view, lane, set->priced_count - 1, 0, error));
        }
    }
    return DIPOL_OK;
}

static dipol_status add_written(working_set *set, scenario_view *view, size_t lane,
                                const written_row *row, dipol_error *error)
{
    if (!row || working_set_slot(set, row->id) >= 0)
        return DIPOL_OK;
    const bool soft = row->slack != NO_ID;
    TRY(working_set_add_columns(set, view, lane, &row->slack, soft, error));
    if (!reserve(set, set->count + 1, set->extra_count, set->priced_count))
        return FAIL_MEMORY(error);
    set->y[set->count] = 0;
    append_row(set, row, soft ? working_set_place(set, row->slack) : -1);
    return DIPOL_OK;
}

dipol_status working_set_add_rows(working_set *set, scenario_view *view, size_t lane,
                                  const row_id *ids, size_t count, dipol_error *error)
{
    const size_t before = set->count;
    for (size_t next = 0; next < count;) {
        row_id batch[4 * GROUP];
        const written_row *rows[COUNT_OF(batch)];
        size_t size = 0;
        for (; next < count && size < COUNT_OF(batch); next++)
            if (working_set_slot(set, ids[next]) < 0)
                batch[size++] = ids[next];
        TRY(view_fetch(view, lane, batch, size, rows, error));
        for (size_t i = 0; i < size; i++)
            TRY(add_written(set, view, lane, rows[i], error));
    }
    for (size_t p = 0; p < set->priced_count && set->count > before; p++)
        TRY(write_entries(set, view, lane, p, before, error));
    return DIPOL_OK;
}

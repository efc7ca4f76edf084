/* From a draft to a stage: the order of its rows and columns, its memory, and its first point. */
#include "horizon/stage.h"

#include <math.h>
#include <string.h>

/* A column that is wider than this many usual amounts starts as if it were that wide. */
#define START_REACH 30

void draft_clear(stage_draft *draft)
{
    draft->columns.count = draft->rows.count = draft->entries.count = draft->couplings.count = 0;
    draft->failed = false;
    bump_reset(&draft->memory);
}

void draft_release(stage_draft *draft)
{
    free(draft->columns.items);
    free(draft->rows.items);
    free(draft->entries.items);
    free(draft->couplings.items);
    bump_free(&draft->memory);
}

void stage_release(stage *self)
{
    free(self->memory);
    *self = (stage){0};
}

typedef struct keyed {
    uint64_t key;
    int32_t index;
} keyed;

static int by_key(const void *left, const void *right)
{
    const keyed *a = left, *b = right;
    return a->key != b->key ? (a->key < b->key ? -1 : 1) : a->index - b->index;
}

/* The first of the sorted ones whose key is not below that. */
static const keyed *find_key(const keyed *sorted, size_t count, uint64_t key)
{
    while (count > 0) {
        const size_t half = count / 2;
        const bool below = sorted[half].key < key;
        sorted += below ? half + 1 : 0;
        count = below ? count - half - 1 : half;
    }
    return sorted;
}

typedef struct builder {
    stage_draft *draft;
    const stage *old;
    stage made;
    int32_t *old_column; /* [the draft's columns]: its place in the old stage, or -1 */
    int32_t *column_place, *row_place; /* [the draft's]: in the new stage */
    int32_t *entry_order;              /* [the system's entries]: among the draft's */
    keyed *sorting;
    double *scratch;
} builder;

/* ---- The order ---- */

static void find_old_columns(builder *b)
{
    const size_t count = b->old->all_columns;
    for (size_t j = 0; j < count; j++)
        b->sorting[j] = (keyed){b->old->column_ids[j], (int32_t)j};
    qsort(b->sorting, count, sizeof *b->sorting, by_key);
    for (size_t j = 0; j < b->draft->columns.count; j++) {
        draft_column *column = b->draft->columns.items + j;
        const keyed *found = find_key(b->sorting, count, column->id);
        const bool known = found < b->sorting + count && found->key == column->id;
        b->old_column[j] = known ? found->index : -1;
        if (known) {
            column->lower = b->old->lower[found->index];
            column->upper = b->old->upper[found->index];
        }
    }
}

enum { LOOSE_COLUMN, DENSE_COLUMN, SPARSE_COLUMN, SLACK_COLUMN, FIXED_COLUMN, COLUMN_CLASSES };

static int class_of_column(const stage_draft *draft, size_t j, int32_t entries)
{
    const draft_column *column = draft->columns.items + j;
    bool moves = false;
    for (size_t lane = 0; lane < GROUP; lane++)
        moves |= column->lower.at[lane] < column->upper.at[lane];
    for (size_t i = 0; i < draft->rows.count && moves && j < draft->dense_width; i++)
        if (draft->rows.items[i].dense && draft->rows.items[i].dense[j] != 0)
            return entries == 0 ? LOOSE_COLUMN : DENSE_COLUMN;
    if (!moves)
        return FIXED_COLUMN;
    return column->start == FILLS_ITS_ROW && entries == 1 ? SLACK_COLUMN : SPARSE_COLUMN;
}

static void order_columns(builder *b)
{
    size_t first[COLUMN_CLASSES + 1] = {0};
    memset(b->column_place, 0, b->draft->columns.count * sizeof *b->column_place);
    for (size_t e = 0; e < b->draft->entries.count; e++)
        b->column_place[b->draft->entries.items[e].column]++;
    for (size_t j = 0; j < b->draft->columns.count; j++)
        first[1 + (b->column_place[j] = class_of_column(b->draft, j, b->column_place[j]))]++;
    b->made.all_columns = b->draft->columns.count;
    b->made.system.loose_columns = first[DENSE_COLUMN];
    b->made.system.dense_columns = first[SPARSE_COLUMN] += first[DENSE_COLUMN];
    b->made.system.first_slack = first[SLACK_COLUMN] += first[SPARSE_COLUMN];
    b->made.system.columns = first[FIXED_COLUMN] += first[SLACK_COLUMN];
    for (size_t j = 0; j < b->draft->columns.count; j++)
        b->column_place[j] = (int32_t)first[b->column_place[j]]++;
}

static bool is_in_system(const builder *b, const draft_entry *entry)
{
    return (size_t)b->column_place[entry->column] < b->made.system.columns;
}

/* Sparse rows with few entries go first, which keeps the factor sparse. */
static void order_rows(builder *b)
{
    const stage_draft *draft = b->draft;
    stage_system *s = &b->made.system;
    const uint64_t dense = UINT64_MAX - 2, link = dense + 1;
    s->rows = draft->rows.count;
    for (size_t i = 0; i < s->rows; i++) {
        const draft_row *row = draft->rows.items + i;
        s->own_rows += row->row.role == OWN_ROW;
        s->dense_rows += row->dense != NULL;
        s->shared_columns += row->row.is_shared_column;
        b->sorting[i] = (keyed){row->row.role != OWN_ROW ? link + row->row.is_shared_column
                                : row->dense             ? dense
                                                         : 0,
                                (int32_t)i};
    }
    for (size_t e = 0; e < draft->entries.count; e++) {
        keyed *row = b->sorting + draft->entries.items[e].row;
        row->key += row->key < dense && is_in_system(b, draft->entries.items + e);
    }
    qsort(b->sorting, s->rows, sizeof *b->sorting, by_key);
    for (size_t i = 0; i < s->rows; i++)
        b->row_place[b->sorting[i].index] = (int32_t)i;
}

static void order_entries(builder *b)
{
    stage_system *s = &b->made.system;
    const draft_entry *entries = b->draft->entries.items;
    for (size_t e = 0; e < b->draft->entries.count; e++)
        if (is_in_system(b, entries + e))
            b->sorting[s->entry_count++] =
                (keyed){(uint64_t)b->column_place[entries[e].column], (int32_t)e};
    qsort(b->sorting, s->entry_count, sizeof *b->sorting, by_key);
    for (size_t e = 0; e < s->entry_count; e++) {
        b->entry_order[e] = b->sorting[e].index;
        s->entry_column[e] = (int32_t)b->sorting[e].key;
        s->entry_row[e] = b->row_place[entries[b->entry_order[e]].row];
        s->dense_entry_count += b->sorting[e].key < s->dense_columns;
    }
    s->coupling_count = b->draft->couplings.count;
    for (size_t e = 0; e < s->coupling_count; e++) {
        const draft_entry *entry = b->draft->couplings.items + e;
        s->couplings[e] = (coupling){b->row_place[entry->row], b->row_place[entry->column], 0};
    }
}

/* ---- Memory: one block, in the order in which a pass reads it ---- */

typedef struct carver {
    char *block; /* NULL while it only counts */
    size_t used;
} carver;

static void *carve(carver *c, const void *from, size_t count, size_t size)
{
    char *start = c->block ? c->block + c->used : NULL;
    c->used += round_up(count * size, sizeof(lanes));
    if (start && from)
        memcpy(start, from, count * size);
    return start ? start : (void *)from;
}

#define CARVE(array, count) ((array) = carve(c, (array), (count), sizeof *(array)))

static void lay_out(stage *self, bool curved, carver *c)
{
    stage_system *s = &self->system;
    const size_t factor = (size_t)s->factor_start[s->rows];
    double **over_columns[] = {&s->cost,    &s->x,  &s->room, &s->zl,  &s->zu,       &s->slope,
                               &s->scaling, &s->dx, &s->dzl,  &s->dzu, &s->curvature};
    double **over_rows[] = {&s->side, &s->y, &s->dy, &s->holds, &s->inverse_pivot};
    for (size_t i = 0; i < COUNT_OF(over_columns) - !curved; i++)
        CARVE(*over_columns[i], s->columns * GROUP);
    for (size_t i = 0; i < COUNT_OF(over_rows); i++)
        CARVE(*over_rows[i], s->rows * GROUP);
    CARVE(s->dense, s->dense_columns * s->dense_rows);
    CARVE(s->entry_value, s->entry_count * GROUP);
    CARVE(s->coupling_value, s->coupling_count * GROUP);
    CARVE(s->couplings, s->coupling_count);
    CARVE(s->factor, factor * GROUP);
    CARVE(s->entry_row, s->entry_count);
    CARVE(s->entry_column, s->entry_count);
    CARVE(s->factor_row, factor);
    CARVE(s->pairs, s->pair_count);
    CARVE(s->cross_places, s->dense_entry_count * s->dense_rows);
    CARVE(s->updates, (size_t)s->update_start[s->rows]);
    CARVE(s->update_start, s->rows + 1);
    CARVE(s->factor_start, s->rows + 1);
    CARVE(self->link_places, s->rows - s->own_rows);
    CARVE(self->rows, s->rows);
    CARVE(self->kept_y, s->rows);
    CARVE(self->column_ids, self->all_columns);
    CARVE(self->lower, self->all_columns);
    CARVE(self->upper, self->all_columns);
    CARVE(self->spare_direction, (3 * s->columns + s->rows) * GROUP);
}

static bool allocate(builder *b)
{
    bool curved = b->old->system.curvature;
    for (size_t j = 0; j < b->draft->columns.count && !curved; j++)
        for (size_t lane = 0; lane < GROUP; lane++)
            curved |= b->draft->columns.items[j].curvature.at[lane] > 0;
    carver c = {0};
    lay_out(&b->made, curved, &c);
    char *memory = b->made.memory = malloc(c.used + sizeof(lanes));
    if (!memory)
        return false;
    c = (carver){memory + (round_up((uintptr_t)memory, sizeof(lanes)) - (uintptr_t)memory), 0};
    lay_out(&b->made, curved, &c);
    return true;
}

/* ---- The numbers ---- */

static void fill_column(builder *b, size_t j)
{
    const draft_column *column = b->draft->columns.items + j;
    const stage_system *s = &b->made.system, *old = &b->old->system;
    const size_t place = (size_t)b->column_place[j], at = place * GROUP;
    b->made.column_ids[place] = column->id;
    b->made.lower[place] = column->lower;
    b->made.upper[place] = column->upper;
    if (place >= s->columns)
        return;
    double *const to[] = {s->cost, s->x, s->room, s->zl, s->zu, s->curvature};
    const double *const from[] = {old->cost, old->x, old->room, old->zl, old->zu, old->curvature};
    for (size_t i = 0; i < COUNT_OF(to) && to[i]; i++)
        if (b->old_column[j] >= 0 && from[i])
            memcpy(to[i] + at, from[i] + (size_t)b->old_column[j] * GROUP, sizeof(lanes));
        else
            memset(to[i] + at, 0, sizeof(lanes));
    for (size_t lane = 0; lane < GROUP; lane++) {
        b->made.pairs += 2 * (column->lower.at[lane] < column->upper.at[lane]);
        if (b->old_column[j] >= 0)
            continue;
        const double q = column->curvature.at[lane];
        s->cost[at + lane] = column->cost.at[lane] + q * column->lower.at[lane];
        s->room[at + lane] = column->upper.at[lane] - column->lower.at[lane];
        if (s->curvature)
            s->curvature[at + lane] = q;
    }
}

static uint64_t key_of_row(stage_row row)
{
    return row.id ^ (uint64_t)row.role << 62;
}

static void fill_row(builder *b, size_t i)
{
    const draft_row *row = b->draft->rows.items + i;
    const stage_system *s = &b->made.system;
    const size_t place = (size_t)b->row_place[i], old_rows = b->old->system.rows;
    lanes y = row->y, kept = {0}, side = row->side;
    const keyed *old = find_key(b->sorting, old_rows, key_of_row(row->row));
    for (; old < b->sorting + old_rows && old->key == key_of_row(row->row); old++)
        for (size_t lane = 0; lane < GROUP; lane++)
            if ((b->old->rows[old->index].lanes & row->row.lanes) >> lane & 1) {
                y.at[lane] = b->old->system.y[(size_t)old->index * GROUP + lane];
                kept.at[lane] = b->old->kept_y[old->index].at[lane];
            }
    for (size_t j = 0; row->dense && j < b->draft->dense_width; j++) {
        const size_t column = (size_t)b->column_place[j];
        if (column < s->dense_columns)
            s->dense[column * s->dense_rows + place - (s->own_rows - s->dense_rows)] =
                row->dense[j];
        for (size_t lane = 0; lane < GROUP; lane++)
            side.at[lane] -= row->dense[j] * b->made.lower[column].at[lane];
    }
    b->made.rows[place] = row->row;
    b->made.kept_y[place] = kept;
    memcpy(s->side + place * GROUP, &side, sizeof side);
    memcpy(s->y + place * GROUP, &y, sizeof y);
    for (size_t lane = 0; lane < GROUP; lane++)
        s->holds[place * GROUP + lane] = row->holders >> lane & 1;
}

static void fill(builder *b)
{
    const stage_draft *draft = b->draft;
    const stage_system *s = &b->made.system;
    for (size_t j = 0; j < draft->columns.count; j++)
        fill_column(b, j);
    for (size_t i = 0; i < b->old->system.rows; i++)
        b->sorting[i] = (keyed){key_of_row(b->old->rows[i]), (int32_t)i};
    qsort(b->sorting, b->old->system.rows, sizeof *b->sorting, by_key);
    for (size_t i = 0; i < draft->rows.count; i++)
        fill_row(b, i);
    for (size_t e = 0; e < draft->entries.count; e++) {
        const draft_entry *entry = draft->entries.items + e;
        double *side = s->side + (size_t)b->row_place[entry->row] * GROUP;
        for (size_t lane = 0; lane < GROUP; lane++)
            side[lane] -=
                entry->value.at[lane] * draft->columns.items[entry->column].lower.at[lane];
    }
    for (size_t e = 0; e < s->entry_count; e++)
        memcpy(s->entry_value + e * GROUP, &draft->entries.items[b->entry_order[e]].value,
               sizeof(lanes));
    for (size_t e = 0; e < s->coupling_count; e++)
        memcpy(s->coupling_value + e * GROUP, &draft->couplings.items[e].value, sizeof(lanes));
}

/* ---- The first point ---- */

static void set_point(const stage_system *s, size_t at, double x, double room, double mu)
{
    s->x[at] = x;
    s->room[at] = room;
    s->zl[at] = mu / x;
    s->zu[at] = mu / room;
}

/* It keeps its distance from a limit that it would pass, and else from one that its slope does not
 * press it against. */
void stage_place_column(const stage_system *s, size_t at, double guess, double slope,
                        program_scale usual, double mu)
{
    const double width = s->x[at] + s->room[at], natural = sqrt(mu * usual.amount / usual.price);
    const bool is_low = guess < width / 2;
    const double from_limit = is_low ? guess : width - guess, pressure = is_low ? slope : -slope;
    const double least = pressure * natural > mu ? mu / pressure : natural;
    const double distance = MIN(MAX(fabs(from_limit), least), width / 2);
    set_point(s, at, is_low ? distance : width - distance, is_low ? width - distance : distance,
              mu);
}

void stage_unpark(const stage_system *s, size_t at, double slope, program_scale usual, double mu)
{
    if (s->x[at] + s->room[at] > 0)
        stage_place_column(s, at, s->x[at], slope, usual, mu);
}

/* The minimiser of slope x - mu (ln x + ln room), the paper's completion. With h half the width, it
 * is h (mu + r - h |slope|) / (mu + r) from the limit that the slope favours, for r the length of
 * (mu, h slope). A wide column takes the part of its range that is nearest to 0. */
static void place_on_path(const stage_system *s, size_t at, double lower, double slope,
                          double reach, double mu)
{
    const double width = s->room[at], zero = MIN(MAX(-lower, 0), width);
    const double from = MAX(zero - reach, 0), to = MIN(zero + reach, width);
    const double half = (to - from) / 2, pull = half * fabs(slope),
                 root = sqrt(mu * mu + pull * pull);
    const double distance = half * (mu + mu * mu / (root + pull)) / (mu + root);
    if (slope >= 0)
        set_point(s, at, from + distance, width - from - distance, mu);
    else
        set_point(s, at, to - distance, width - to + distance, mu);
}

static void place_new_columns(builder *b, const kernel_table *kernels, program_scale usual,
                              double mu)
{
    const stage_draft *draft = b->draft;
    const stage_system *s = &b->made.system;
    double *aty = b->scratch, *activity = aty + s->columns * GROUP;
    kernels->stage_transposed(s, s->y, aty);
    for (size_t j = 0; j < draft->columns.count; j++) {
        const draft_column *column = draft->columns.items + j;
        const size_t first = (size_t)b->column_place[j] * GROUP;
        if (b->old_column[j] >= (int32_t)b->old->system.parked || first >= s->columns * GROUP ||
            column->start == FILLS_ITS_ROW)
            continue;
        for (size_t lane = 0, at = first; lane < GROUP; lane++, at++) {
            const double slope = s->cost[at] - aty[at], lower = column->lower.at[lane];
            if (b->old_column[j] >= 0)
                stage_unpark(s, at, slope + (s->curvature ? s->curvature[at] * s->x[at] : 0), usual,
                             mu);
            else if (s->room[at] > 0 && column->start == HAS_GUESS)
                stage_place_column(s, at, column->guess.at[lane] - lower, slope, usual, mu);
            else if (s->room[at] > 0)
                place_on_path(s, at, lower, slope, START_REACH * usual.amount, mu);
        }
    }
    kernels->stage_times(s, s->x, activity);
    for (size_t e = 0; e < s->entry_count; e++) {
        const int32_t j = draft->entries.items[b->entry_order[e]].column;
        if (b->old_column[j] >= 0 || draft->columns.items[j].start != FILLS_ITS_ROW)
            continue;
        for (size_t lane = 0; lane < GROUP; lane++) {
            const size_t at = (size_t)s->entry_column[e] * GROUP + lane;
            const size_t row = (size_t)s->entry_row[e] * GROUP + lane;
            const double entry = s->entry_value[e * GROUP + lane];
            if (s->room[at] > 0 && entry != 0 && s->x[at] == 0)
                stage_place_column(s, at, (s->side[row] - activity[row]) / entry, -aty[at], usual,
                                   mu);
            activity[row] += entry * s->x[at];
        }
    }
}

bool stage_rebuild(stage *self, stage_draft *draft, const kernel_table *kernels,
                   program_scale usual, double mu)
{
    bump *memory = &draft->memory;
    const size_t n = draft->columns.count, m = draft->rows.count, entries = draft->entries.count;
    builder b = {.draft = draft,
                 .old = self,
                 .made.system.entry_row = TAKE(memory, int32_t, entries),
                 .made.system.entry_column = TAKE(memory, int32_t, entries),
                 .made.system.couplings = TAKE(memory, coupling, draft->couplings.count),
                 .old_column = TAKE(memory, int32_t, n),
                 .column_place = TAKE(memory, int32_t, n),
                 .row_place = TAKE(memory, int32_t, m),
                 .entry_order = TAKE(memory, int32_t, entries),
                 .sorting =
                     TAKE(memory, keyed, self->all_columns + self->system.rows + m + entries),
                 .scratch = TAKE(memory, double, (n + m) * GROUP)};
    if (draft->failed || !b.made.system.entry_row || !b.made.system.entry_column ||
        !b.made.system.couplings || !b.old_column || !b.column_place || !b.row_place ||
        !b.entry_order || !b.sorting || !b.scratch)
        return false;
    find_old_columns(&b);
    order_columns(&b);
    order_rows(&b);
    order_entries(&b);
    if (!find_pattern(&b.made.system, memory) || !allocate(&b))
        return false;
    fill(&b);
    place_new_columns(&b, kernels, usual, mu);
    stage_release(self);
    *self = b.made;
    return true;
}

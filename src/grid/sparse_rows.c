#include "grid/sparse_rows.h"

#include "grid/rows.h"
#include "verify/rounding.h"

#include <string.h>

static sparse_rows *table_of(const dipol_problem *problem)
{
    return &((grid *)problem->detail)->sparse;
}

/* Doubles a full list within the arena, which leaves the old array behind. */
static void *with_room(arena *memory, void *items, size_t count, size_t *capacity, size_t size)
{
    if (count < *capacity)
        return items;
    *capacity = MAX(16, 2 * count);
    void *grown = arena_alloc(memory, *capacity, size);
    return grown && items ? memcpy(grown, items, count * size) : grown;
}

#define MAKE_ROOM(memory, list)                                                                    \
    (!(memory)->failed && ((list).items = with_room((memory), (list).items, (list).count,          \
                                                    &(list).capacity, sizeof *(list).items)))

void add_sparse_row(dipol_problem *problem, sparse_row row)
{
    sparse_rows *table = table_of(problem);
    row.first_entry = table->entries.count;
    if (MAKE_ROOM(&problem->built, table->rows))
        table->rows.items[table->rows.count++] = row;
}

void add_sparse_entry(dipol_problem *problem, sparse_entry entry)
{
    sparse_rows *table = table_of(problem);
    if (entry.value == 0 || !MAKE_ROOM(&problem->built, table->entries))
        return;
    sparse_row *row = table->rows.items + table->rows.count - 1;
    table->entries.items[table->entries.count++] = entry;
    row->entry_count++;
    row->varies |= entry.parameter >= 0;
}

void add_sparse_constant(dipol_problem *problem, double constant, double error)
{
    if (problem->built.failed)
        return;
    const sparse_rows *table = table_of(problem);
    sparse_row *row = table->rows.items + table->rows.count - 1;
    row->lower -= constant;
    row->upper -= constant;
    row->side_error += error + roundings(1) * MAX(isinf(row->lower) ? 0 : fabs(row->lower),
                                                  isinf(row->upper) ? 0 : fabs(row->upper));
}

void add_unit_entries(dipol_problem *problem, size_t unit, int32_t parameter, double weight)
{
    const grid_unit *one = ((const grid *)problem->detail)->units + unit;
    for (int32_t j = one->first_column; j < one->first_column + one->columns; j++)
        add_sparse_entry(problem, (sparse_entry){j, parameter, weight});
}

static row_id id_of(const sparse_rows *table, size_t index)
{
    return make_id(table->rows.items[index].varies ? VARYING_SPARSE_ROWS : FIXED_SPARSE_ROWS,
                   index);
}

void finish_sparse_rows(dipol_problem *problem)
{
    const sparse_rows *table = table_of(problem);
    row_table *rows = &problem->rows;
    rows->always_kept = NEW(&problem->built, row_id, table->rows.count);
    for (size_t i = 0; i < table->rows.count && !problem->built.failed; i++)
        if (table->rows.items[i].always_kept)
            rows->always_kept[rows->always_kept_count++] = id_of(table, i);
    rows->sparse_count = ((const grid *)problem->detail)->island_count + rows->always_kept_count;
    rows->has_unlisted |= table->rows.count > 0;
    rows->lacks_duals |= table->rows.count > 0;
}

/* ---- The families ---- */

static bool has_fixed(const dipol_problem *problem, uint64_t index)
{
    const sparse_rows *table = table_of(problem);
    return index < table->rows.count && !table->rows.items[index].varies;
}

static bool has_varying(const dipol_problem *problem, uint64_t index)
{
    return index < table_of(problem)->rows.count && !has_fixed(problem, index);
}

static void describe(const dipol_problem *problem, uint64_t index, row_description *out)
{
    const sparse_row *row = table_of(problem)->rows.items + index;
    out->equality = row->lower == row->upper;
    row->describe(problem, row->subject, out);
}

static row_sides sides(const dipol_problem *problem, const written_row *row, const void *scenario,
                       dipol_type type)
{
    const sparse_row *from = table_of(problem)->rows.items + index_of(row->id);
    const bool differs = from->limit && scenario;
    return (row_sides){row->lower, row->upper,
                       differs ? from->limit(problem, from->subject, scenario, type) - row->lower
                               : 0};
}

static double entry_in(const scenario_view *view, size_t lane, sparse_entry entry)
{
    if (entry.parameter < 0)
        return entry.value;
    const size_t p = (size_t)entry.parameter;
    return entry.value * (lane_in(view->own_matrix, lane)
                              ? scenario_value(view->group.rows[lane], view->group.type, p)
                              : view->problem->nominal[p]);
}

static dipol_status write_rows(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                               bump *memory, const written_row **out, dipol_error *error)
{
    const sparse_rows *table = table_of(view->problem);
    const size_t padded = round_up(view->problem->columns.count, RATIO_BLOCK);
    for (size_t i = 0; i < count; i++) {
        const sparse_row *from = table->rows.items + index_of(ids[i]);
        written_row *row = TAKE(memory, written_row, 1);
        double *values = TAKE(memory, double, padded);
        int32_t *support = TAKE(memory, int32_t, from->entry_count + 1);
        if (!row || !values || !support)
            return FAIL_MEMORY(error);
        memset(values, 0, padded * sizeof *values);
        *row = (written_row){.id = ids[i],
                             .lower = from->lower,
                             .upper = from->upper,
                             .side_error = from->side_error,
                             .slack = NO_ID,
                             .values = values,
                             .support = support,
                             .support_count = from->entry_count};
        for (size_t e = 0; e < from->entry_count; e++) {
            const sparse_entry entry = table->entries.items[from->first_entry + e];
            support[e] = entry.column;
            values[entry.column] = entry_in(view, lane, entry);
            row->largest = MAX(row->largest, fabs(values[entry.column]));
        }
        row->error = from->varies ? DBL_EPSILON * row->largest : 0;
        out[i] = row;
    }
    return DIPOL_OK;
}

/* values [GROUP] = the row at the measured points, and errors [GROUP] bounds its rounding. */
static void measure_row(const scenario_view *view, const sparse_row *row, double *values,
                        double *errors)
{
    const sparse_entry *entries = table_of(view->problem)->entries.items;
    const double *points = ((const grid_view *)view->detail)->points;
    double sum[GROUP] = {0}, size[GROUP] = {0};
    for (size_t e = row->first_entry; e < row->first_entry + row->entry_count; e++) {
        const double *x = points + (size_t)entries[e].column * GROUP;
        double entry[GROUP];
        for (size_t lane = 0; lane < GROUP; lane++)
            entry[lane] = entries[e].value;
        for (size_t lane = 0; lane < GROUP && entries[e].parameter >= 0; lane++)
            entry[lane] = entry_in(view, lane, entries[e]);
        for (size_t lane = 0; lane < GROUP; lane++) {
            sum[lane] += entry[lane] * x[lane];
            size[lane] += fabs(entry[lane] * x[lane]);
        }
    }
    for (size_t lane = 0; lane < GROUP; lane++) {
        values[lane] = sum[lane];
        errors[lane] = roundings(row->entry_count + 2) * size[lane] + row->side_error;
    }
}

static double activity(const scenario_view *view, size_t lane, const written_row *row,
                       double *error)
{
    const sparse_rows *table = table_of(view->problem);
    const sparse_row *from = table->rows.items + index_of(row->id);
    double sum = 0, size = 0;
    for (size_t e = from->first_entry; e < from->first_entry + from->entry_count; e++) {
        const sparse_entry entry = table->entries.items[e];
        const double term = entry_in(view, lane, entry) * view->points[lane].x[entry.column];
        sum += term;
        size += fabs(term);
    }
    *error = roundings(from->entry_count + 2) * size + from->side_error;
    return sum;
}

static dipol_status find_violated(scenario_view *view, unsigned lanes, bool varying,
                                  ranked_list *found, dipol_error *error)
{
    const sparse_rows *table = table_of(view->problem);
    for (size_t i = 0; i < table->rows.count; i++) {
        const sparse_row *row = table->rows.items + i;
        double values[GROUP], errors[GROUP];
        if (row->varies != varying)
            continue;
        measure_row(view, row, values, errors);
        for (size_t lane = 0; lane < GROUP; lane++) {
            const double excess =
                MAX(values[lane] - row->upper, row->lower - values[lane]) + errors[lane];
            if (excess <= NEGLIGIBLE_VIOLATION * GRID_TOLERANCE || !lane_in(lanes, lane))
                continue;
            const double by = isnan(excess) ? INFINITY : excess / GRID_TOLERANCE;
            if (!LIST_APPEND(found[lane], ((ranked_id){by, id_of(table, i)})))
                return FAIL_MEMORY(error);
        }
    }
    return DIPOL_OK;
}

static dipol_status find_fixed(scenario_view *view, unsigned lanes, ranked_list *found,
                               dipol_error *error)
{
    return find_violated(view, lanes, false, found, error);
}

static dipol_status find_varying(scenario_view *view, unsigned lanes, ranked_list *found,
                                 dipol_error *error)
{
    return find_violated(view, lanes, true, found, error);
}

const row_family fixed_sparse_rows = {
    .has = has_fixed,
    .describe = describe,
    .write = write_rows,
    .sides = sides,
    .holds_always = true,
    .activity = activity,
    .find_violated = find_fixed,
};

const row_family varying_sparse_rows = {
    .has = has_varying,
    .describe = describe,
    .write = write_rows,
    .activity = activity,
    .find_violated = find_varying,
};

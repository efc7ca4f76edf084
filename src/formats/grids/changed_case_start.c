/* Indexes a case by area, and finds the areas whose loads can be kept as totals. */
#include "formats/grids/changed_case.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int by_key(const void *left, const void *right)
{
    const keyed_row *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return a->row - b->row;
}

static row_range sorted(keyed_row *rows, size_t count)
{
    qsort(rows, count, sizeof *rows, by_key);
    return (row_range){rows, count};
}

/* How many keys are below `key`, or with `inclusive` not above it. */
static size_t count_below(row_range rows, double key, bool inclusive)
{
    size_t low = 0, high = rows.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (rows.at[middle].key < key || (inclusive && rows.at[middle].key == key))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

row_range rows_with_key(row_range sorted_rows, double key)
{
    const size_t first = count_below(sorted_rows, key, false);
    return (row_range){sorted_rows.at + first, count_below(sorted_rows, key, true) - first};
}

int linear_cost_column(const dipol_case *tables, size_t generator)
{
    const double terms = case_cell(&tables->gencost, generator, CT_NCOST);
    const bool has_one = case_cell(&tables->gencost, generator, CT_MODEL) == CT_POLYNOMIAL &&
                         terms >= 2 && CT_NCOST + terms <= (double)tables->gencost.columns;
    return has_one ? CT_COST + (int)terms - 2 : 0;
}

/* An area that is not a number equals none, as -1 does. */
static double area_of(const dipol_case *tables, size_t bus)
{
    const double area = case_cell(&tables->bus, bus, CT_BUS_AREA);
    return isnan(area) ? -1 : area;
}

/* The first `ends` columns of `table` are bus numbers. Gives the row of each element's first bus
 * as its key in `at_bus`, unless that is NULL. */
static void index_table(const dipol_case *tables, const dipol_matrix *table, int ends,
                        row_range by_number, arena *memory, element_index *index, keyed_row *at_bus)
{
    keyed_row *all = NEW(memory, keyed_row, table->rows);
    keyed_row *by_area = NEW(memory, keyed_row, (size_t)ends * table->rows);
    index->isolated = NEW(memory, bool, table->rows);
    if (memory->failed)
        return;
    size_t count = 0;
    for (size_t row = 0; row < table->rows; row++) {
        all[row].row = (int32_t)row;
        const size_t first = count;
        for (int end = 1; end <= ends; end++) {
            const row_range found = rows_with_key(by_number, case_cell(table, row, end));
            if (at_bus)
                at_bus[row] = (keyed_row){found.count ? found.at->row : -1, (int32_t)row};
            if (found.count == 0) {
                index->isolated[row] = true;
                continue;
            }
            const size_t bus = (size_t)found.at->row;
            index->isolated[row] |= case_cell(&tables->bus, bus, CT_BUS_TYPE) == CT_ISOLATED;
            if (count == first || by_area[first].key != area_of(tables, bus))
                by_area[count++] = (keyed_row){area_of(tables, bus), (int32_t)row};
        }
    }
    index->all = (row_range){all, table->rows};
    index->by_area = sorted(by_area, count);
}

static void index_elements(changed_case *state, arena *memory)
{
    const dipol_case *tables = state->tables;
    keyed_row *numbers = NEW(memory, keyed_row, tables->bus.rows);
    keyed_row *at_bus = NEW(memory, keyed_row, tables->gen.rows);
    if (memory->failed)
        return;
    for (size_t bus = 0; bus < tables->bus.rows; bus++)
        numbers[bus] = (keyed_row){case_cell(&tables->bus, bus, CT_BUS_I), (int32_t)bus};
    const row_range by_number = sorted(numbers, tables->bus.rows);
    element_index *index = state->elements;
    index_table(tables, &tables->bus, 1, by_number, memory, &index[OF_BUSES], NULL);
    index_table(tables, &tables->gen, 1, by_number, memory, &index[OF_GENERATORS], at_bus);
    index_table(tables, &tables->branch, 2, by_number, memory, &index[OF_BRANCHES], NULL);
    state->generators_by_bus = sorted(at_bus, tables->gen.rows);
}

static void read_quantities(changed_case *state)
{
    const dipol_case *tables = state->tables;
    double *base = state->base;
    const size_t *first = state->first;
    for (size_t bus = 0; bus < tables->bus.rows; bus++)
        base[first[QUANTITY_LOAD] + bus] = case_cell(&tables->bus, bus, CT_PD);
    for (size_t g = 0; g < tables->gen.rows; g++) {
        const int linear = linear_cost_column(tables, g);
        base[first[QUANTITY_PMAX] + g] = case_cell(&tables->gen, g, CT_PMAX);
        base[first[QUANTITY_PMIN] + g] = case_cell(&tables->gen, g, CT_PMIN);
        base[first[QUANTITY_COST] + g] = linear ? case_cell(&tables->gencost, g, linear) : 0;
        base[first[QUANTITY_COST_SCALE] + g] = 1;
        base[first[QUANTITY_GEN_STATUS] + g] = case_cell(&tables->gen, g, CT_GEN_STATUS);
        base[first[QUANTITY_PG] + g] = case_cell(&tables->gen, g, CT_PG);
    }
    for (size_t b = 0; b < tables->branch.rows; b++) {
        base[first[QUANTITY_RATE] + b] = case_cell(&tables->branch, b, CT_RATE_A);
        base[first[QUANTITY_BRANCH_STATUS] + b] = case_cell(&tables->branch, b, CT_BR_STATUS);
    }
}

/* Marks a bus of each area in which some change breaks the proportions among the loads.
 *   apart  [buses], written */
static void mark_uneven_areas(const changed_case *state, const change_list *list, bool *apart)
{
    const element_index *buses = &state->elements[OF_BUSES];
    bool everywhere = false;
    for (size_t i = 0; i < list->start[list->label_count]; i++) {
        const change *item = &list->changes[i];
        const bool sets_pd = item->column == CT_PD, is_factor = item->type == CT_REL;
        const bool by_row = item->target == CT_TLOAD || (item->target == CT_TBUS && sets_pd);
        if (by_row && item->row > 0 && (size_t)item->row <= buses->all.count)
            apart[item->row - 1] = true;
        everywhere |= item->target == CT_TBUS && sets_pd && item->row == 0 && !is_factor;
        const row_range area = rows_with_key(buses->by_area, item->row);
        if (item->target == CT_TAREABUS && sets_pd && !is_factor && area.count > 0)
            apart[area.at->row] = true;
    }
    if (everywhere)
        memset(apart, true, buses->all.count);
}

/* The bus that can stand for the area, or -1. MATPOWER counts the load of an isolated bus in a
 * total, and an area's column does not. */
static int32_t find_total(const changed_case *state, row_range area, const bool *apart,
                          double *total)
{
    const bool *isolated = state->elements[OF_BUSES].isolated;
    int32_t chosen = -1;
    *total = 0;
    for (size_t i = 0; i < area.count; i++) {
        const int32_t bus = area.at[i].row;
        if (apart[bus] || (isolated[bus] && state->base[bus] != 0))
            return -1;
        *total += state->base[bus];
        if (!isolated[bus])
            chosen = bus;
    }
    const bool has_name =
        area.at->key >= 0 && area.at->key <= INT32_MAX && area.at->key == floor(area.at->key);
    return has_name && *total > 0 ? chosen : -1;
}

static void merge_areas(changed_case *state, const change_list *list, arena *memory)
{
    element_index *buses = &state->elements[OF_BUSES];
    bool *apart = NEW(memory, bool, buses->all.count);
    keyed_row *kept = NEW(memory, keyed_row, buses->all.count);
    if (memory->failed)
        return;
    mark_uneven_areas(state, list, apart);
    size_t count = 0;
    for (size_t done = 0; done < buses->by_area.count;) {
        const row_range area = rows_with_key(buses->by_area, buses->by_area.at[done].key);
        double total = 0;
        const int32_t chosen = find_total(state, area, apart, &total);
        for (size_t i = 0; i < area.count; i++) {
            const int32_t bus = area.at[i].row;
            if (chosen < 0 || bus == chosen)
                kept[count++] = area.at[i];
            if (chosen >= 0)
                state->base[bus] = bus == chosen ? total : 0;
            state->is_total[bus] = bus == chosen;
        }
        done += area.count;
    }
    buses->by_area = (row_range){kept, count};
}

static bool has_columns(const dipol_matrix *table, size_t columns)
{
    return table->rows == 0 || table->columns >= columns;
}

dipol_status changed_case_start(const dipol_case *tables, const change_list *list, bool totals,
                                arena *memory, changed_case *result, dipol_error *error)
{
    if (!has_columns(&tables->bus, CT_BUS_AREA) || !has_columns(&tables->gen, CT_PMIN) ||
        !has_columns(&tables->branch, CT_BR_STATUS) || !has_columns(&tables->gencost, CT_NCOST) ||
        tables->gencost.rows < tables->gen.rows)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "%s: the case lacks columns that a change table needs, such as its buses' areas",
            list->path);
    *result = (changed_case){.tables = tables};
    for (int kind = 0; kind < QUANTITIES; kind++) {
        size_t rows = kind < QUANTITY_RATE ? tables->gen.rows : tables->branch.rows;
        if (kind == QUANTITY_LOAD)
            rows = tables->bus.rows;
        result->first[kind + 1] = result->first[kind] + rows;
    }
    const size_t places = result->first[QUANTITIES];
    result->is_total = NEW(memory, bool, tables->bus.rows);
    result->base = NEW(memory, double, places);
    result->touched = NEW(memory, size_t, places);
    result->writer = NEW(memory, const change *, places);
    index_elements(result, memory);
    if (memory->failed)
        return FAIL_MEMORY(error);
    read_quantities(result);
    if (totals)
        merge_areas(result, list, memory);
    result->now = COPY(memory, double, result->base, places);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

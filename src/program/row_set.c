#include "program/row_set.h"

#include "program/sparse.h"
#include "program/view.h"

#include <math.h>
#include <string.h>

/* In float32, noise in place of a zero would lead to slow subnormal numbers. */
#define NOISE_IN_A_ROW 1e-10
/* In training a slack costs a little more, so that a y at its true cost is not pushed back. */
#define TRAINED_SLACK_COST 1.001

static int compare_ids(const void *left, const void *right)
{
    const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

void sort_ids(id_list *list)
{
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, compare_ids);
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        if (count == 0 || list->items[count - 1] != list->items[i])
            list->items[count++] = list->items[i];
    list->count = count;
}

int32_t find_id(const uint64_t *ids, size_t count, uint64_t id)
{
    const uint64_t *at = ids;
    for (size_t left = count; left > 1; left -= left / 2)
        at += at[left / 2] <= id ? left / 2 : 0;
    return count > 0 && *at == id ? (int32_t)(at - ids) : -1;
}

int32_t row_set_place(const row_set *set, row_id row)
{
    return find_id(set->ids, set->count, row);
}

bool list_limited_rows(const dipol_problem *problem, id_list *list)
{
    const row_table *rows = &problem->rows;
    for (size_t i = 0; i < rows->count; i++)
        if ((isfinite(rows->lower[i]) || isfinite(rows->upper[i])) &&
            !LIST_APPEND(*list, problem_listed_row(problem, i)))
            return false;
    return true;
}

static void choose_rows(row_set *set, const row_id *wanted, size_t wanted_count, bool all_rows)
{
    const dipol_problem *problem = set->problem;
    id_list list = {0};
    bool appended = !all_rows || list_limited_rows(problem, &list);
    for (size_t i = 0; i < wanted_count && appended; i++)
        appended = LIST_APPEND(list, wanted[i]);
    for (size_t i = 0; i < problem->rows.always_kept_count && appended; i++)
        appended = LIST_APPEND(list, problem->rows.always_kept[i]);
    for (size_t d = 0; d < problem->limits.derivation_count && appended; d++)
        appended = LIST_APPEND(list, (row_id)problem->limits.derivations[d].row);
    for (size_t i = 0; i < problem->rows.count && appended; i++) {
        const row_id row = problem_listed_row(problem, i);
        if (problem->rows.lower[i] == problem->rows.upper[i] && problem_has_row(problem, row))
            appended = LIST_APPEND(list, row);
    }
    sort_ids(&list);
    set->count = list.count;
    set->ids = COPY(&set->memory, row_id, list.items, list.count);
    set->memory.failed |= !appended;
    free(list.items);
}

static dipol_status write_rows(row_set *set, dipol_error *error)
{
    arena scratch = {0};
    scenario_view view;
    view_open(set->problem, NULL, NULL, &scratch, &view);
    view.without_values = set->form == ROWS_FACTORED;
    const dipol_status status =
        scratch.failed ? FAIL_MEMORY(error)
                       : view_fetch(&view, NO_LANE, set->ids, set->count, set->rows, error);
    set->store = view.store;
    view.store = (row_store){0};
    view_close(&view);
    arena_free(&scratch);
    return status;
}

static const float *narrowed(row_set *set, const double *values, size_t count)
{
    float *copy = values ? NEW(&set->memory, float, count) : NULL;
    if (copy)
        set->problem->kernels->narrow(values, count, copy);
    return copy;
}

static void list_slacks(row_set *set)
{
    arena *memory = &set->memory;
    slack_table *slacks = &set->slacks;
    *slacks = (slack_table){.ids = NEW(memory, column_id, set->count),
                            .cost = NEW(memory, double, set->count),
                            .of_row = NEW(memory, int32_t, set->count)};
    float *zeros = NEW(memory, float, set->count), *upper = NEW(memory, float, set->count);
    for (size_t i = 0; i < set->count && !memory->failed; i++) {
        const column_id slack = set->rows[i]->slack;
        slacks->of_row[i] = -1;
        if (slack == NO_ID)
            continue;
        size_t place = 0;
        while (place < slacks->count && slacks->ids[place] != slack)
            place++;
        slacks->count += place == slacks->count;
        slacks->of_row[i] = (int32_t)place;
        slacks->ids[place] = slack;
        slacks->cost[place] = column_family_of(set->problem, slack)
                                  ->describe(set->problem, index_of(slack), NULL, DIPOL_FLOAT64)
                                  .cost;
        upper[place] =
            MAX(upper[place], (float)(1 + MIN(fabs(set->lower[i]), fabs(set->upper[i]))));
    }
    float *cost = NEW(memory, float, slacks->count);
    for (size_t s = 0; cost && s < slacks->count; s++)
        cost[s] = (float)(TRAINED_SLACK_COST * slacks->cost[s]);
    slacks->boxes = (boxes32){.count = slacks->count,
                              .cost = {cost, false},
                              .lower = {zeros, false},
                              .upper = {upper, false}};
}

static void lay_out_record(row_set *set, bool all_rows)
{
    const dipol_problem *problem = set->problem;
    const parameter_map *map = &set->shifts.map;
    record_layout *record = &set->record;
    record->direct = set->count;
    record->direct_count = map->direct_count;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const difference read = {map->node[p], NODE_ZERO, 1};
        if (map->direct[p] >= 0)
            set->direct_reads[map->direct[p]] = read;
        else if (all_rows)
            set->direct_reads[record->direct_count++] = read;
    }
    record->size = record->direct + record->direct_count;
    for (int f = 0; f < FIELDS; f++) {
        record->field[f] = record->size;
        record->size += map->varies[f] ? problem->columns.count : 0;
    }
}

static void copy_dense_rows(row_set *set)
{
    const size_t n = set->problem->columns.count, k = set->count;
    set->stride = round_up(n, GROUP);
    set->dense32 = NEW(&set->memory, float, k * set->stride);
    set->transposed = NEW(&set->memory, double, n *k);
    set->transposed32 = NEW(&set->memory, float, n *k);
    for (size_t j = 0, at = 0; j < n && !set->memory.failed; j++)
        for (size_t i = 0; i < k; i++, at++) {
            const double value = set->transposed[at] = set->rows[i]->values[j];
            set->transposed32[at] = fabs(value) > NOISE_IN_A_ROW ? (float)value : 0;
            set->dense32[i * set->stride + j] = set->transposed32[at];
        }
}

static int by_column(const void *left, const void *right)
{
    const struct dense_row *a = left, *b = right;
    if (a->column != b->column)
        return a->column < b->column ? -1 : 1;
    return (a->row > b->row) - (a->row < b->row);
}

static void order_by_fill(row_set *set)
{
    struct dense_row *order = NEW(&set->memory, struct dense_row, set->count);
    if (!order)
        return;
    size_t full = 0;
    for (uint32_t i = 0; i < set->count; i++)
        if (!set->rows[i]->is_singleton)
            order[full++].row = i;
    size_t count = full;
    for (uint32_t i = 0; i < set->count; i++)
        if (set->rows[i]->is_singleton && set->rows[i]->sole_column >= 0)
            order[count++] = (struct dense_row){i, (uint32_t)set->rows[i]->sole_column};
    qsort(order + full, count - full, sizeof *order, by_column);
    set->by_fill = (dense_rows){set->count, set->transposed, full, count, order};
}

static void prepare_matrix(row_set *set)
{
    const dipol_problem *problem = set->problem;
    arena *memory = &set->memory;
    if (set->form == ROWS_DENSE) {
        copy_dense_rows(set);
        order_by_fill(set);
        return;
    }
    int32_t *base_shifts = NEW(memory, int32_t, set->count);
    for (size_t i = 0; base_shifts && i < set->count; i++)
        base_shifts[i] = set->rows[i]->terms->base_shift;
    if (set->form == ROWS_SPARSE && !memory->failed) {
        set->by_row = sparse_select(memory, &problem->rows.matrix, base_shifts, set->count);
        if (!memory->failed)
            set->by_column = sparse_transpose(memory, &set->by_row, problem->columns.count);
        return;
    }
    set->row_feed = NEW(memory, difference, set->count);
    set->row_read = NEW(memory, difference, set->count);
    for (size_t i = 0; i < set->count && !memory->failed; i++) {
        set->row_feed[i] = problem->rows.factored->row_feed[base_shifts[i]];
        set->row_read[i] = problem->rows.factored->row_read[base_shifts[i]];
    }
}

static dipol_status prepare(row_set *set, bool all_rows, dipol_error *error)
{
    const dipol_problem *problem = set->problem;
    arena *memory = &set->memory;
    set->form = all_rows ? ROWS_FACTORED : ROWS_DENSE;
    if (problem->rows.is_explicit)
        set->form = ROWS_SPARSE;
    if (set->form == ROWS_FACTORED && !problem->rows.factored)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: the paper's preset takes no shedding, spilling, overloads, DC lines, "
                    "stores, constraints, reserves, contingencies, ratings or branch statuses; use "
                    "the default preset",
                    problem->name);
    set->rows = NEW(memory, const written_row *, set->count);
    set->lower = NEW(memory, double, set->count);
    set->upper = NEW(memory, double, set->count);
    set->direct_reads = NEW(memory, difference, problem->parameter_count);
    boxes32 *boxes = &set->columns32;
    lanes32 *field[FIELDS] = {&boxes->cost, &boxes->lower, &boxes->upper, &boxes->curvature};
    boxes->count = problem->columns.count;
    for (int f = 0; f < FIELDS; f++)
        field[f]->values = narrowed(set, problem->columns.field[f], boxes->count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(write_rows(set, error));
    for (size_t i = 0; i < set->count; i++) {
        set->lower[i] = set->rows[i]->lower;
        set->upper[i] = set->rows[i]->upper;
    }
    list_slacks(set);
    shift_plan_create(problem, set->rows, set->count, memory, &set->shifts);
    if (!memory->failed && set->form == ROWS_DENSE)
        written_shifts_create(problem, set->rows, set->count, &set->shifts, memory, &set->precise);
    lay_out_record(set, all_rows);
    if (!memory->failed)
        prepare_matrix(set);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status row_set_create(const dipol_problem *problem, const row_id *wanted, size_t wanted_count,
                            bool all_rows, row_set **set, dipol_error *error)
{
    *set = calloc(1, sizeof **set);
    if (!*set)
        return FAIL_MEMORY(error);
    (*set)->problem = problem;
    choose_rows(*set, wanted, wanted_count, all_rows);
    const dipol_status status = prepare(*set, all_rows, error);
    if (status != DIPOL_OK) {
        row_set_free(*set);
        *set = NULL;
    }
    return status;
}

void row_set_free(row_set *set)
{
    if (!set)
        return;
    row_store_free(&set->store);
    arena_free(&set->memory);
    free(set);
}

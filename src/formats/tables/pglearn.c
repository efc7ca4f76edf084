/* PGLearn's input.h5: loads in per-unit, and which units and branches each sample switches off.
 * Its columns are the loads, units and branches that are in service, in the order of the case. */
#include "formats/tables/hdf5_file.h"
#include "formats/tables/table_format.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { STEP_VALUES = 1 << 18 };
enum { BRANCH_STATUS_COLUMN = 10 }; /* of a case's branch table, from 0 */

/* The dataset gen_status or branch_status, whose name is also the kind of its parameters. */
typedef struct status_matrix {
    hdf5_matrix matrix;
    const int *case_rows; /* [matrix.columns]: from 1 */
    bool *ever_off;       /* [matrix.columns] */
    bool switched;        /* whether any element is */

    size_t count;      /* of the parameters that are 0 while an element is off */
    size_t *columns;   /* [count]: the element that each follows */
    size_t *positions; /* [count] */
} status_matrix;

typedef struct pglearn {
    hdf5_file file;
    hdf5_matrix loads;
    status_matrix units, branches;
    double base;
    const int *load_order; /* [loads.columns] */
    bool told_of_zeros;
    size_t step;          /* rows that are read at once */
    double *numbers;      /* [step][loads.columns] */
    unsigned char *flags; /* [step][the columns of units or of branches] */
} pglearn;

static void close_pglearn(void *state)
{
    pglearn *set = state;
    hdf5_close(&set->file);
}

static dipol_status find_matrix(pglearn *set, const char *name, size_t columns, const char *things,
                                hdf5_matrix *matrix, dipol_error *error)
{
    TRY(hdf5_find(&set->file, "data", name, matrix, error));
    if (matrix->handle && matrix->columns != columns)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "\"%s\" has %" PRIu64 " columns, but the grid has %zu %s; is the set for "
                    "another grid?",
                    name, matrix->columns, columns, things);
    if (matrix->handle && matrix->rows != set->loads.rows)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "\"%s\" has %" PRIu64 " rows, but \"pd\" has %" PRIu64, name, matrix->rows,
                    set->loads.rows);
    return DIPOL_OK;
}

static size_t rows_in_step(const pglearn *set, uint64_t first, uint64_t end)
{
    return (size_t)MIN(set->step, end - first);
}

/* ---- Statuses ---- */

static dipol_status find_switched(const pglearn *set, status_matrix *status, arena *memory,
                                  dipol_error *error)
{
    const size_t width = (size_t)status->matrix.columns;
    status->ever_off = NEW(memory, bool, width);
    status->columns = NEW(memory, size_t, 2 * width);
    status->positions = NEW(memory, size_t, 2 * width);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (uint64_t first = 0; first < status->matrix.rows; first += set->step) {
        const size_t rows = rows_in_step(set, first, status->matrix.rows);
        TRY(hdf5_read_flags(&set->file, &status->matrix, first, rows, set->flags, error));
        const unsigned char *end = set->flags + rows * width;
        for (const unsigned char *off = set->flags; (off = memchr(off, 0, (size_t)(end - off)));
             off++) {
            status->ever_off[(size_t)(off - set->flags) % width] = true;
            status->switched = true;
        }
    }
    return DIPOL_OK;
}

/* Locates KIND:ROW for each of `kinds` [kind_count <= 2], and for every element or only those that
 * are ever off. */
static dipol_status locate_elements(status_matrix *status, const char *const *kinds,
                                    size_t kind_count, bool every, table_target *target,
                                    dipol_error *error)
{
    const size_t width = (size_t)status->matrix.columns;
    arena scratch = {0};
    const char **names = NEW(&scratch, const char *, kind_count *width);
    const element_kind of = strcmp(kinds[0], "branch_status") == 0 ? ELEMENT_BRANCH : ELEMENT_UNIT;
    status->count = 0;
    for (size_t column = 0; column < width && !scratch.failed; column++)
        for (size_t k = 0; k < kind_count && (every || status->ever_off[column]); k++) {
            const size_t row = (size_t)status->case_rows[column] - 1;
            char name[sizeof "branch_status:" + sizeof(element_words)];
            snprintf(name, sizeof name, "%.13s:%s", kinds[k],
                     element_number(target->names, of, row).text);
            names[status->count] = arena_text(&scratch, name);
            status->columns[status->count++] = column;
        }
    const dipol_status result =
        scratch.failed ? FAIL_MEMORY(error)
                       : target->locate(target, names, status->count, status->positions, error);
    arena_free(&scratch);
    return result;
}

/* A problem that can grow gets the status of every element, so that a model that is trained on one
 * split of a set also serves the outages of the others. */
static dipol_status locate_statuses(status_matrix *status, table_target *target, dipol_error *error)
{
    if (!status->switched)
        return DIPOL_OK;
    const char *const kind = status->matrix.name;
    dipol_status result = locate_elements(status, &kind, 1, true, target, error);
    if (result == DIPOL_ERROR_INPUT)
        result = locate_elements(status, &kind, 1, false, target, error);
    if (result == DIPOL_ERROR_INPUT)
        error_locate(error, "\"%s\" switches elements off", kind);
    return result;
}

/* A model may have both limits of a unit in place of its status. They leave a constant cost on. */
static dipol_status locate_units(status_matrix *units, const bool *has_constant_cost,
                                 table_target *target, dipol_error *error)
{
    const dipol_status refusal = locate_statuses(units, target, error);
    if (refusal != DIPOL_ERROR_INPUT)
        return refusal;
    for (size_t unit = 0; unit < units->matrix.columns; unit++)
        if (units->ever_off[unit] && has_constant_cost[unit])
            return refusal;
    dipol_error unused;
    const dipol_status status =
        locate_elements(units, (const char *const[]){"pmax", "pmin"}, 2, false, target, &unused);
    return status == DIPOL_ERROR_MEMORY ? FAIL_MEMORY(error) : status;
}

static dipol_status list_branches(const dipol_case *tables, status_matrix *branches, arena *memory,
                                  dipol_error *error)
{
    const dipol_matrix *table = &tables->branch;
    int *rows = NEW(memory, int, table->rows);
    if (!rows)
        return FAIL_MEMORY(error);
    size_t count = 0;
    for (size_t b = 0; b < table->rows; b++)
        if (table->values[b * table->columns + BRANCH_STATUS_COLUMN] != 0)
            rows[count++] = (int)b + 1;
    branches->case_rows = rows;
    if (branches->switched && count != branches->matrix.columns)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "\"branch_status\" has %" PRIu64 " columns, but the case has %zu branches in "
                    "service",
                    branches->matrix.columns, count);
    return DIPOL_OK;
}

/* ---- Opening ---- */

static dipol_status survey(table *source, const plain_file *file, table_target *target,
                           dipol_error *error)
{
    pglearn *set = source->state;
    const per_unit_layout grid = *target->per_unit;
    TRY(hdf5_open(file, &set->file, error));
    TRY(find_matrix(set, "pd", grid.loads, "load buses", &set->loads, error));
    if (!set->loads.handle && ends_with(source->name, ".nc"))
        return FAIL(error, DIPOL_ERROR_INPUT, NETCDF_REFUSAL);
    if (!set->loads.handle)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "it has no dataset \"pd\", as PGLearn's input.h5 has");
    TRY(find_matrix(set, "gen_status", grid.units, "generators in service", &set->units.matrix,
                    error));
    TRY(find_matrix(set, "branch_status", grid.branches, "branches in service",
                    &set->branches.matrix, error));
    arena *memory = &source->memory;
    set->base = grid.base;
    set->load_order = COPY(memory, int, grid.load_order, grid.loads);
    set->units.case_rows = COPY(memory, int, grid.unit_rows, grid.units);
    set->step = STEP_VALUES / (grid.loads + grid.units + grid.branches + 1) + 1;
    set->numbers = NEW(memory, double, set->step *grid.loads);
    set->flags = NEW(memory, unsigned char, set->step *MAX(grid.units, grid.branches));
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(find_switched(set, &set->units, memory, error));
    TRY(find_switched(set, &set->branches, memory, error));
    TRY(list_branches(target->tables, &set->branches, memory, error));
    TRY(locate_units(&set->units, grid.unit_has_constant_cost, target, error));
    return locate_statuses(&set->branches, target, error);
}

static dipol_status in_file(const table *source, dipol_status status, dipol_error *error)
{
    if (status != DIPOL_OK && status != DIPOL_ERROR_MEMORY)
        error_locate(error, "%s", source->name);
    return status;
}

static dipol_status open_pglearn(table *source, table_target *target, dipol_error *error)
{
    if (!target->tables)
        return REFUSE(source, error, "PGLearn's sets are for grids, and this problem is an LP");
    if (!target->per_unit)
        return REFUSE(source, error,
                      "PGLearn's sets give the load of each bus, and this problem takes the totals "
                      "of areas or zones");
    source->state = NEW(&source->memory, pglearn, 1);
    if (!source->state)
        return FAIL_MEMORY(error);
    plain_file file;
    TRY(stream_to_file(source->input, &file, error));
    return in_file(source, survey(source, &file, target, error), error);
}

/* ---- Rows ---- */

/* out [rows][source->width] */
static dipol_status put_loads(const table *source, uint64_t first, size_t rows, double *out,
                              dipol_error *error)
{
    pglearn *set = source->state;
    TRY(hdf5_read_numbers(&set->file, &set->loads, first, rows, set->numbers, error));
    for (size_t row = 0; row < rows; row++, out += source->width) {
        memcpy(out, source->nominal, source->width * sizeof *out);
        const double *loads = set->numbers + row * set->loads.columns;
        bool all_zero = true;
        for (size_t load = 0; load < set->loads.columns; load++) {
            out[set->load_order[load]] = loads[load] * set->base;
            all_zero &= loads[load] == 0;
        }
        /* Within a chunk, or in a dataset without any, nothing else shows a gap. */
        if (all_zero && !set->told_of_zeros)
            warn(&source->options,
                 "%s: every load in row %" PRIu64 " (from 0) is 0, as HDF5 gives for a row that "
                 "was never written",
                 source->name, first + row);
        set->told_of_zeros |= all_zero;
    }
    return DIPOL_OK;
}

/* out [rows][source->width] */
static dipol_status put_statuses(const table *source, const status_matrix *status, uint64_t first,
                                 size_t rows, double *out, dipol_error *error)
{
    const pglearn *set = source->state;
    if (!status->count)
        return DIPOL_OK;
    TRY(hdf5_read_flags(&set->file, &status->matrix, first, rows, set->flags, error));
    for (size_t row = 0; row < rows; row++, out += source->width) {
        const unsigned char *on = set->flags + row * status->matrix.columns;
        for (size_t i = 0; i < status->count; i++)
            if (!on[status->columns[i]])
                out[status->positions[i]] = 0;
    }
    return DIPOL_OK;
}

static dipol_status read_steps(table *source, size_t limit, table_batch *batch, dipol_error *error)
{
    const pglearn *set = source->state;
    const uint64_t end = source->rows_read + MIN(limit, set->loads.rows - source->rows_read);
    for (uint64_t first = source->rows_read; first < end; first += set->step) {
        const size_t rows = rows_in_step(set, first, end);
        double *out = table_add_rows(source, batch, rows);
        if (!out)
            return FAIL_MEMORY(error);
        TRY(put_loads(source, first, rows, out, error));
        TRY(put_statuses(source, &set->units, first, rows, out, error));
        TRY(put_statuses(source, &set->branches, first, rows, out, error));
    }
    return DIPOL_OK;
}

static dipol_status read_pglearn(table *source, size_t limit, table_batch *batch,
                                 dipol_error *error)
{
    return in_file(source, read_steps(source, limit, batch, error), error);
}

const table_format pglearn_format = {open_pglearn, read_pglearn, close_pglearn};

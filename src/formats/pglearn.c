/* PGLearn's input.h5: loads in per-unit, and which units and branches each sample switches off. */
#include "formats/hdf5_file.h"
#include "formats/table_format.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { STEP_VALUES = 1 << 18, LIMIT_NAME = 24 };

/* A unit that some sample switches off. */
typedef struct outage {
    size_t unit;
    size_t limits[2]; /* the positions of its pmax and pmin */
} outage;

typedef struct pglearn {
    hdf5_handle file;
    hdf5_matrix loads, units, branches;
    double base;
    const int *load_order; /* [loads.columns] */
    outage *outages;
    size_t outage_count;
    size_t step;          /* rows that are read at once */
    double *numbers;      /* [step][loads.columns] */
    unsigned char *flags; /* [step][units.columns or branches.columns] */
} pglearn;

static void close_pglearn(void *state)
{
    const pglearn *set = state;
    hdf5_close(set->loads.handle);
    hdf5_close(set->units.handle);
    hdf5_close(set->branches.handle);
    hdf5_close(set->file);
}

static dipol_status find_matrix(pglearn *set, const char *name, size_t columns, const char *things,
                                hdf5_matrix *matrix, dipol_error *error)
{
    TRY(hdf5_find(set->file, "data", name, matrix, error));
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

static dipol_status check_branches(const pglearn *set, dipol_error *error)
{
    const size_t width = (size_t)set->branches.columns;
    for (uint64_t first = 0; first < set->branches.rows; first += set->step) {
        const size_t rows = rows_in_step(set, first, set->branches.rows);
        TRY(hdf5_read_flags(&set->branches, first, rows, set->flags, error));
        const unsigned char *off = memchr(set->flags, 0, rows * width);
        if (off)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "scenario %" PRIu64 " switches branch %zu off (branch_status); sets whose "
                        "samples switch branches are not supported",
                        first + (size_t)(off - set->flags) / width,
                        (size_t)(off - set->flags) % width + 1);
    }
    return DIPOL_OK;
}

static dipol_status add_outage(pglearn *set, table_target *target, size_t unit, uint64_t scenario,
                               dipol_error *error)
{
    const int row = target->per_unit->unit_rows[unit];
    char pmax[LIMIT_NAME], pmin[LIMIT_NAME];
    snprintf(pmax, sizeof pmax, "pmax:%d", row);
    snprintf(pmin, sizeof pmin, "pmin:%d", row);
    outage *added = &set->outages[set->outage_count++];
    added->unit = unit;
    const dipol_status status =
        target->per_unit->unit_has_constant_cost[unit]
            ? FAIL(error, DIPOL_ERROR_INPUT, "a unit with a constant cost cannot be switched off")
            : target->locate(target, (const char *const[]){pmax, pmin}, 2, added->limits, error);
    if (status != DIPOL_OK)
        error_locate(error, "scenario %" PRIu64 " switches generator %d off (gen_status)", scenario,
                     row);
    return status;
}

/* Goes by unit, so that the order of added parameters does not depend on that of the samples. */
static dipol_status find_outages(pglearn *set, arena *memory, table_target *target,
                                 dipol_error *error)
{
    const size_t width = (size_t)set->units.columns;
    uint64_t *first_off = NEW(memory, uint64_t, width); /* the scenario plus one, or 0 */
    set->outages = NEW(memory, outage, width);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (uint64_t first = 0; first < set->units.rows; first += set->step) {
        const size_t rows = rows_in_step(set, first, set->units.rows);
        TRY(hdf5_read_flags(&set->units, first, rows, set->flags, error));
        for (size_t i = 0; i < rows * width; i++)
            if (!set->flags[i] && !first_off[i % width])
                first_off[i % width] = first + i / width + 1;
    }
    for (size_t unit = 0; unit < width; unit++)
        if (first_off[unit])
            TRY(add_outage(set, target, unit, first_off[unit] - 1, error));
    return DIPOL_OK;
}

static dipol_status survey(table *source, const char *path, table_target *target,
                           dipol_error *error)
{
    pglearn *set = source->state;
    const per_unit_layout grid = *target->per_unit;
    TRY(hdf5_open(path, &set->file, error));
    stream_drop_name(source->input);
    TRY(find_matrix(set, "pd", grid.loads, "load buses", &set->loads, error));
    if (!set->loads.handle)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "it has no dataset \"pd\", as PGLearn's input.h5 has");
    TRY(find_matrix(set, "gen_status", grid.units, "generators in service", &set->units, error));
    TRY(find_matrix(set, "branch_status", grid.branches, "branches in service", &set->branches,
                    error));
    arena *memory = &source->memory;
    set->base = grid.base;
    set->load_order = COPY(memory, int, grid.load_order, grid.loads);
    set->step = STEP_VALUES / (grid.loads + grid.units + grid.branches + 1) + 1;
    set->numbers = NEW(memory, double, set->step *grid.loads);
    set->flags = NEW(memory, unsigned char, set->step *MAX(grid.units, grid.branches));
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(check_branches(set, error));
    return find_outages(set, memory, target, error);
}

static dipol_status in_file(const table *source, dipol_status status, dipol_error *error)
{
    if (status != DIPOL_OK && status != DIPOL_ERROR_MEMORY)
        error_locate(error, "%s", source->name);
    return status;
}

static dipol_status open_pglearn(table *source, table_target *target, dipol_error *error)
{
    if (!target->per_unit)
        return REFUSE(source, error, "PGLearn's sets are for grids, and this problem is an LP");
    source->state = NEW(&source->memory, pglearn, 1);
    if (!source->state)
        return FAIL_MEMORY(error);
    plain_file file;
    TRY(stream_to_file(source->input, true, &file, error));
    return in_file(source, survey(source, file.path, target, error), error);
}

static void fill_row(const table *source, size_t index, double *row)
{
    const pglearn *set = source->state;
    memcpy(row, source->nominal, source->width * sizeof *row);
    const double *loads = set->numbers + index * set->loads.columns;
    for (size_t load = 0; load < set->loads.columns; load++)
        row[set->load_order[load]] = loads[load] * set->base;
    const unsigned char *running = set->flags + index * set->units.columns;
    for (const outage *each = set->outages; each < set->outages + set->outage_count; each++)
        if (!running[each->unit])
            row[each->limits[0]] = row[each->limits[1]] = 0;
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
        TRY(hdf5_read_numbers(&set->loads, first, rows, set->numbers, error));
        if (set->outage_count)
            TRY(hdf5_read_flags(&set->units, first, rows, set->flags, error));
        for (size_t row = 0; row < rows; row++)
            fill_row(source, row, out + row * source->width);
    }
    return DIPOL_OK;
}

static dipol_status read_pglearn(table *source, size_t limit, table_batch *batch,
                                 dipol_error *error)
{
    return in_file(source, read_steps(source, limit, batch, error), error);
}

const table_format pglearn_format = {open_pglearn, read_pglearn, close_pglearn};

#include "problem/row_set.h"

#include "problem/sparse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool row_is_limited(const dipol_problem *problem, size_t row)
{
    return isfinite(problem->row_lower[row]) || isfinite(problem->row_upper[row]);
}

static void choose_rows(row_set *set, const bool *wanted, bool whole)
{
    const dipol_problem *problem = set->problem;
    for (size_t d = 0; d < problem->derivation_count; d++)
        set->place[problem->derivations[d].row] = 1;
    for (size_t i = 0; i < problem->rows; i++) {
        const bool needed = set->place[i] || problem->row_lower[i] == problem->row_upper[i];
        const bool taken =
            needed || ((whole || (wanted && wanted[i])) && row_is_limited(problem, i));
        set->place[i] = taken ? (int32_t)set->count : -1;
        if (!taken)
            continue;
        set->rows[set->count] = (int32_t)i;
        set->lower[set->count] = problem->row_lower[i];
        set->upper[set->count] = problem->row_upper[i];
        set->shift_taps[set->count++] = problem->shift_taps[i];
    }
}

static void lay_out_record(row_set *set, bool whole)
{
    const dipol_problem *problem = set->problem;
    record_layout *record = &set->record;
    record->raw = set->count;
    record->raw_count = problem->raw_count;
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (problem->raw[p] >= 0 || whole)
            set->raw_taps[problem->raw[p] >= 0 ? (size_t)problem->raw[p] : record->raw_count++] =
                (tap){problem->node[p], NODE_ZERO, 1};
    record->size = record->raw + record->raw_count;
    for (int f = 0; f < FIELDS; f++) {
        record->field[f] = record->size;
        record->size += problem->varies[f] ? problem->columns : 0;
    }
}

static const float *narrowed(row_set *set, const double *values, size_t count)
{
    float *copy = values ? NEW(&set->memory, float, count) : NULL;
    if (copy)
        set->problem->kernels->narrow(values, count, copy);
    return copy;
}

static void write_out_rows(row_set *set)
{
    const dipol_problem *problem = set->problem;
    arena scratch = {0};
    double *nodes = NEW(&scratch, double, problem->node_count *GROUP);
    double *spare = NEW(&scratch, double, problem->node_count *GROUP);
    double *block = NEW(&set->memory, double, set->count * set->stride);
    set->dense = NEW(&set->memory, dense_row, set->count);
    set->memory.failed |= scratch.failed;
    for (size_t i = 0; i < set->count && set->form == ROWS_DENSE && !set->memory.failed; i++)
        set->dense[i].values = block + i * set->stride;
    for (size_t i = 0; i < set->count && !set->memory.failed; i += GROUP)
        problem->kind->dense_rows(problem, set->rows + i, MIN(GROUP, set->count - i), nodes, spare,
                                  set->dense + i);
    set->dense32 = NEW(&set->memory, float, set->count * set->stride);
    /* Noise in place of a zero would lead to slow subnormal numbers in float32. */
    for (size_t at = 0; at < set->count * set->stride && !set->memory.failed; at++)
        set->dense32[at] = fabs(block[at]) > 1e-10 ? (float)block[at] : 0;
    const size_t n = set->form == ROWS_DENSE ? problem->columns : 0;
    set->turned = NEW(&set->memory, double, n * set->count);
    set->turned32 = NEW(&set->memory, float, n * set->count);
    for (size_t j = 0, at = 0; j < n && !set->memory.failed; j++)
        for (size_t i = 0; i < set->count; i++, at++) {
            set->turned[at] = block[i * set->stride + j];
            set->turned32[at] = set->dense32[i * set->stride + j];
        }
    arena_free(&scratch);
}

static void prepare_matrix(row_set *set, bool whole)
{
    const dipol_problem *problem = set->problem;
    arena *memory = &set->memory;
    set->form = !problem->factored ? ROWS_SPARSE : whole ? ROWS_FACTORED : ROWS_DENSE;
    if (set->form == ROWS_SPARSE) {
        set->by_row = sparse_select(memory, &problem->matrix, set->rows, set->count);
        if (!memory->failed)
            set->by_column = sparse_transpose(memory, &set->by_row, problem->columns);
        return;
    }
    set->stride = set->form == ROWS_DENSE ? round_up(problem->columns, GROUP) : 0;
    write_out_rows(set);
    set->row_feed = NEW(memory, tap, set->count);
    set->row_read = NEW(memory, tap, set->count);
    for (size_t i = 0; i < set->count && !memory->failed; i++) {
        set->row_feed[i] = problem->factored->row_feed[set->rows[i]];
        set->row_read[i] = problem->factored->row_read[set->rows[i]];
    }
}

static void prepare(row_set *set, const bool *wanted, bool whole)
{
    const dipol_problem *problem = set->problem;
    arena *memory = &set->memory;
    const size_t n = problem->columns;
    set->rows = NEW(memory, int32_t, problem->rows);
    set->place = NEW(memory, int32_t, problem->rows);
    set->lower = NEW(memory, double, problem->rows);
    set->upper = NEW(memory, double, problem->rows);
    set->shift_taps = NEW(memory, tap, problem->rows);
    set->raw_taps = NEW(memory, tap, problem->parameter_count);
    set->columns32 = (boxes32){n,
                               {narrowed(set, problem->field[FIELD_COST], n), false},
                               {narrowed(set, problem->field[FIELD_LOWER], n), false},
                               {narrowed(set, problem->field[FIELD_UPPER], n), false},
                               narrowed(set, problem->curvature, n)};
    if (memory->failed)
        return;
    choose_rows(set, wanted, whole);
    lay_out_record(set, whole);
    circuit_prune(&problem->circuit, problem->node_count, problem->node, problem->parameter_count,
                  set->shift_taps, set->count, memory, &set->shifts, &set->cleared,
                  &set->cleared_count);
    if (!memory->failed)
        prepare_matrix(set, whole);
}

dipol_status row_set_create(const dipol_problem *problem, const bool *wanted, bool whole,
                            row_set **set, dipol_error *error)
{
    *set = calloc(1, sizeof **set);
    if (!*set)
        return FAIL_MEMORY(error);
    (*set)->problem = problem;
    prepare(*set, wanted, whole);
    if (!(*set)->memory.failed)
        return DIPOL_OK;
    row_set_free(*set);
    *set = NULL;
    return FAIL_MEMORY(error);
}

void row_set_free(row_set *set)
{
    if (set)
        arena_free(&set->memory);
    free(set);
}

size_t row_set_scratch(const row_set *set)
{
    const dipol_problem *problem = set->problem;
    return set->form == ROWS_FACTORED
               ? problem->node_count * GROUP + (set->count + problem->columns) * TILE
               : 0;
}

/* One product through the factor: in [in_count][TILE] to out [out_count][TILE]. */
static void through_factor(const row_set *set, const tap *feed, size_t in_count, const double *in,
                           const tap *read, size_t out_count, double *out, double *nodes)
{
    const dipol_problem *problem = set->problem;
    for (size_t lane = 0; lane < TILE; lane += GROUP) {
        memset(nodes, 0, problem->node_count * GROUP * sizeof *nodes);
        problem->kernels->feed_taps(feed, in_count, in + lane, TILE, nodes);
        circuit_solve(&problem->circuit, problem->kernels, nodes, (lookahead){0});
        problem->kernels->read_taps(read, out_count, nodes, out + lane, TILE);
    }
}

/* The factor is too ill-conditioned for float32, so it works in float64 here too. */
static void through_factor32(const row_set *set, const tap *feed, size_t in_count, const float *in,
                             const tap *read, size_t out_count, float *out, double *scratch)
{
    double *wide_in = scratch + set->problem->node_count * GROUP;
    double *wide_out = wide_in + in_count * TILE;
    set->problem->kernels->widen(in, in_count * TILE, wide_in);
    through_factor(set, feed, in_count, wide_in, read, out_count, wide_out, scratch);
    set->problem->kernels->narrow(wide_out, out_count * TILE, out);
}

#define TILE_PRODUCT(height, depth, matrix, down, along, in, out)                                  \
    {                                                                                              \
        .rows = (height), .columns = TILE, .inner = (depth), .a = (matrix), .a_row = (down),       \
        .a_inner = (along), .b = (in), .b_row = TILE, .c = (out), .c_row = TILE                    \
    }

void row_set_pull64(const row_set *set, const double *raw, const double *y, double *scratch,
                    double *pull)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse64(&set->by_column, raw, false, y, pull);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product64(
            &(product64)TILE_PRODUCT(n, set->count, set->turned, set->count, 1, y, pull));
    else
        through_factor(set, set->row_feed, set->count, y, problem->factored->column_read, n, pull,
                       scratch);
}

void row_set_pull32(const row_set *set, const float *raw, const float *y, double *scratch,
                    float *pull)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse32(&set->by_column, raw, false, y, pull);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product32(
            &(product32)TILE_PRODUCT(n, set->count, set->turned32, set->count, 1, y, pull));
    else
        through_factor32(set, set->row_feed, set->count, y, problem->factored->column_read, n, pull,
                         scratch);
}

void row_set_times32(const row_set *set, const float *raw, const float *x, double *scratch,
                     float *out)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse32(&set->by_row, raw, false, x, out);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product32(
            &(product32)TILE_PRODUCT(set->count, n, set->dense32, set->stride, 1, x, out));
    else
        through_factor32(set, problem->factored->column_feed, n, x, set->row_read, set->count, out,
                         scratch);
}

boxes64 row_set_columns64(const row_set *set, const double *record)
{
    const dipol_problem *problem = set->problem;
    lanes64 field[FIELDS];
    for (int f = 0; f < FIELDS; f++)
        field[f] =
            (lanes64){problem->varies[f] ? record + set->record.field[f] * TILE : problem->field[f],
                      problem->varies[f]};
    return (boxes64){problem->columns, field[FIELD_COST], field[FIELD_LOWER], field[FIELD_UPPER],
                     problem->curvature};
}

boxes32 row_set_columns32(const row_set *set, const float *record)
{
    boxes32 columns = set->columns32;
    lanes32 *field[FIELDS] = {&columns.cost, &columns.lower, &columns.upper};
    for (int f = 0; f < FIELDS; f++)
        if (set->problem->varies[f])
            *field[f] = (lanes32){record + set->record.field[f] * TILE, true};
    return columns;
}

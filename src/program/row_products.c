/* Products with the rows of a set, for a tile of scenarios. */
#include "program/row_set.h"

#include <string.h>

size_t row_set_scratch(const row_set *set)
{
    const dipol_problem *problem = set->problem;
    return set->form == ROWS_FACTORED
               ? problem->map.node_count * GROUP + (set->count + problem->columns.count) * TILE
               : 0;
}

/* One product through the factor: in [in_count][TILE] to out [out_count][TILE]. */
static void through_factor(const row_set *set, const difference *feed, size_t in_count,
                           const double *in, const difference *read, size_t out_count, double *out,
                           double *nodes)
{
    const dipol_problem *problem = set->problem;
    for (size_t lane = 0; lane < TILE; lane += GROUP) {
        memset(nodes, 0, problem->map.node_count * GROUP * sizeof *nodes);
        problem->kernels->feed_differences(feed, in_count, in + lane, TILE, nodes);
        plan_solve(&problem->map.plan, problem->kernels, nodes, (lookahead){0});
        problem->kernels->read_differences(read, out_count, nodes, out + lane, TILE);
    }
}

/* The factor is too ill-conditioned for float32, so it works in float64 here too. */
static void through_factor32(const row_set *set, const difference *feed, size_t in_count,
                             const float *in, const difference *read, size_t out_count, float *out,
                             double *scratch)
{
    double *wide_in = scratch + set->problem->map.node_count * GROUP;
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

void row_set_transposed64(const row_set *set, const double *direct, const double *y,
                          double *scratch, double *aty)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns.count;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse64(&set->by_column, direct, false, y, aty);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product64(
            &(product64)TILE_PRODUCT(n, set->count, set->transposed, set->count, 1, y, aty));
    else
        through_factor(set, set->row_feed, set->count, y, problem->rows.factored->column_read, n,
                       aty, scratch);
}

void row_set_transposed32(const row_set *set, const float *direct, const float *y, double *scratch,
                          float *aty)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns.count;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse32(&set->by_column, direct, false, y, aty);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product32(
            &(product32)TILE_PRODUCT(n, set->count, set->transposed32, set->count, 1, y, aty));
    else
        through_factor32(set, set->row_feed, set->count, y, problem->rows.factored->column_read, n,
                         aty, scratch);
}

void row_set_times32(const row_set *set, const float *direct, const float *x, double *scratch,
                     float *out)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns.count;
    if (set->form == ROWS_SPARSE)
        problem->kernels->sparse32(&set->by_row, direct, false, x, out);
    else if (set->form == ROWS_DENSE)
        problem->kernels->product32(
            &(product32)TILE_PRODUCT(set->count, n, set->dense32, set->stride, 1, x, out));
    else
        through_factor32(set, problem->rows.factored->column_feed, n, x, set->row_read, set->count,
                         out, scratch);
}

boxes64 row_set_columns64(const row_set *set, const double *record)
{
    const dipol_problem *problem = set->problem;
    lanes64 field[FIELDS];
    for (int f = 0; f < FIELDS; f++) {
        field[f] = (lanes64){problem->columns.field[f], problem->map.varies[f]};
        if (field[f].varies)
            field[f].values = record + set->record.field[f] * TILE;
    }
    return (boxes64){problem->columns.count, field[FIELD_COST], field[FIELD_LOWER],
                     field[FIELD_UPPER], field[FIELD_CURVATURE]};
}

boxes32 row_set_columns32(const row_set *set, const float *record)
{
    boxes32 columns = set->columns32;
    lanes32 *field[FIELDS] = {&columns.cost, &columns.lower, &columns.upper, &columns.curvature};
    for (int f = 0; f < FIELDS; f++)
        if (set->problem->map.varies[f])
            *field[f] = (lanes32){record + set->record.field[f] * TILE, true};
    return columns;
}

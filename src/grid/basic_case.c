/* PGLearn solves what PowerModels' make_basic_network leaves of a case: its largest island, with a
 * rating on every branch. */
#include "grid/spec.h"

#include <math.h>

/* A branch without a rating gets the most that it could carry at its voltage and angle limits:
 *
 *     |y| max(Vf, Vt) sqrt(Vf^2 + Vt^2 - 2 Vf Vt cos(angle)) */
static void rate_every_branch(const grid_spec *spec)
{
    const dipol_case *tables = &spec->file.tables;
    for (size_t b = 0; b < tables->branch.rows; b++) {
        double *row = (double *)tables->branch.values + b * BRANCH_KEPT, least, most;
        if (row[BRANCH_RATE] != 0 && !isnan(row[BRANCH_RATE]))
            continue;
        const double from =
            cell(&tables->bus, (size_t)grid_find_bus(spec, row[BRANCH_FROM]), BUS_VMAX);
        const double to = cell(&tables->bus, (size_t)grid_find_bus(spec, row[BRANCH_TO]), BUS_VMAX);
        angle_limits(spec->dc_model, row, &least, &most);
        const double angle = MAX(fabs(least), fabs(most)) * (M_PI / 180);
        const double across = sqrt(from * from + to * to - 2 * from * to * cos(angle));
        const double rate =
            tables->base_mva * MAX(from, to) * across / hypot(row[BRANCH_R], row[BRANCH_X]);
        if (isfinite(rate))
            row[BRANCH_RATE] = rate;
    }
}

static int32_t root_of(int32_t *parent, int32_t bus)
{
    while (parent[bus] != bus)
        bus = parent[bus] = parent[parent[bus]];
    return bus;
}

static void isolate_smaller_islands(const grid_spec *spec, int32_t *parent, size_t *sizes)
{
    const dipol_case *tables = &spec->file.tables;
    for (size_t b = 0; b < tables->bus.rows; b++)
        parent[b] = (int32_t)b;
    for (size_t b = 0; b < tables->branch.rows; b++) {
        const int32_t from = grid_find_bus(spec, cell(&tables->branch, b, BRANCH_FROM));
        const int32_t to = grid_find_bus(spec, cell(&tables->branch, b, BRANCH_TO));
        if (cell(&tables->branch, b, BRANCH_STATUS) != 0 && !is_isolated(spec, (size_t)from) &&
            !is_isolated(spec, (size_t)to)) {
            const int32_t root = root_of(parent, to);
            parent[root_of(parent, from)] = root;
        }
    }
    int32_t largest = 0;
    for (size_t b = 0; b < tables->bus.rows; b++) {
        const int32_t root = root_of(parent, (int32_t)b);
        sizes[root] += !is_isolated(spec, b);
        largest = sizes[root] > sizes[largest] ? root : largest;
    }
    for (size_t b = 0; b < tables->bus.rows; b++)
        if (root_of(parent, (int32_t)b) != largest)
            ((double *)tables->bus.values)[b * BUS_KEPT + BUS_TYPE] = BUS_ISOLATED;
}

void make_basic_case(grid_spec *spec, arena *memory)
{
    int32_t *parent = NEW(memory, int32_t, spec->file.tables.bus.rows);
    size_t *sizes = NEW(memory, size_t, spec->file.tables.bus.rows);
    rate_every_branch(spec);
    if (!memory->failed)
        isolate_smaller_islands(spec, parent, sizes);
}

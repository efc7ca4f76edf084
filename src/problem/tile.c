#include "problem/tile.h"

#include <math.h>
#include <string.h>

static double *field_of(const tile *self, int field)
{
    return self->record + self->set->record.field[field] * TILE;
}

static void fill(double *row, double value)
{
    for (size_t lane = 0; lane < TILE; lane++)
        row[lane] = value;
}

void tile_create(const row_set *set, arena *memory, tile *out)
{
    const dipol_problem *problem = set->problem;
    *out = (tile){.set = set,
                  .record = NEW(memory, double, set->record.size *TILE),
                  .nodes = NEW(memory, double, problem->node_count *GROUP)};
    for (int f = 0; f < FIELDS && !memory->failed; f++)
        for (size_t j = 0; j < problem->columns && problem->varies[f]; j++)
            fill(field_of(out, f) + j * TILE, problem->field[f][j]);
}

void lane_copy(lanes64 quantity, size_t count, size_t lane, double *out)
{
    for (size_t j = 0; j < count; j++)
        out[j] = lane_value(quantity, j, lane);
}

/* While one group goes through the factor, the next is fetched from memory. */
static void load_group(tile *self, size_t first)
{
    const row_set *set = self->set;
    const dipol_problem *problem = set->problem;
    const kernel_table *kernels = problem->kernels;
    const scenario_group group = rows_group(problem, &self->scenarios, first);
    const size_t bytes = GROUP * scenario_bytes(group.type, group.width);
    const size_t done = (first / GROUP + 1) * bytes;
    const lookahead rest = self->scenarios.following;
    const lookahead next = {done < rest.size ? rest.bytes + done : NULL,
                            done < rest.size ? MIN(bytes, rest.size - done) : 0};
    for (size_t i = 0; i < set->cleared_count; i++)
        memset(self->nodes + (size_t)set->cleared[i] * GROUP, 0, GROUP * sizeof(double));
    problem_scatter(problem, &group, &(step_list){0}, self->nodes, self->size + first);
    kernels->read_taps(set->raw_taps, set->record.raw_count, self->nodes,
                       self->record + set->record.raw * TILE + first, TILE);
    kernels->eliminate(set->shifts.prelude.steps, set->shifts.prelude.count, self->nodes);
    circuit_solve(&set->shifts, kernels, self->nodes, next);
    kernels->read_taps(set->shift_taps, set->count, self->nodes, self->record + first, TILE);
}

static void repeat_last_lane(tile *self, size_t first)
{
    const size_t rows = self->set->record.raw + self->set->record.raw_count;
    for (size_t lane = first; lane < TILE; lane++)
        self->size[lane] = self->size[first - 1];
    for (size_t i = 0; i < rows && first < TILE; i++)
        for (size_t lane = first; lane < TILE; lane++)
            self->record[i * TILE + lane] = self->record[i * TILE + first - 1];
}

static void bind_fields(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    for (size_t j = 0; j < problem->columns && problem->derivation_count; j++)
        for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
            if (problem->open[j] & f)
                fill(field_of(self, f) + j * TILE, problem->field[f][j]);
    for (size_t b = 0; b < problem->binding_count; b++) {
        const binding rule = problem->bindings[b];
        const double *restrict in = tile_raw(self) + (size_t)rule.raw * TILE;
        double *restrict out = field_of(self, rule.field) + (size_t)rule.column * TILE;
        for (size_t lane = 0; lane < TILE; lane++) {
            const double raised = MAX(in[lane], rule.least);
            out[lane] = rule.factor * MIN(raised, rule.most) - rule.offset;
        }
    }
}

static void close_open_columns(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    double *lower = field_of(self, FIELD_LOWER), *upper = field_of(self, FIELD_UPPER);
    for (size_t d = 0; d < problem->derivation_count; d++) {
        const derivation from = problem->derivations[d];
        const double side = (from.sign > 0 ? problem->row_upper : problem->row_lower)[from.row];
        const double *shift = self->record + (size_t)self->set->place[from.row] * TILE;
        double limit[TILE];
        for (size_t lane = 0; lane < TILE; lane++)
            limit[lane] = from.sign * (side + shift[lane]) +
                          (problem->factored ? problem->solve_error * self->size[lane] : 0);
        problem->kernels->derive_limits(&problem->matrix, (size_t)from.row, from.sign,
                                        tile_raw(self), limit, problem->open, lower, upper);
    }
    for (size_t j = 0; j < problem->columns && problem_is_boxed(problem); j++) {
        if (problem->unbounded[j] & FIELD_LOWER)
            fill(lower + j * TILE, -problem->box);
        if (problem->unbounded[j] & FIELD_UPPER)
            fill(upper + j * TILE, problem->box);
    }
}

static void find_crossed(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    const boxes64 columns = row_set_columns64(self->set, self->record);
    const bool varies = columns.lower.varies || columns.upper.varies;
    double overlap[TILE] = {0};
    for (size_t j = 0; j < columns.count; j++)
        for (size_t lane = 0; lane < (varies ? TILE : 1); lane++) {
            const double by =
                lane_value(columns.lower, j, lane) - lane_value(columns.upper, j, lane);
            overlap[lane] = MAX(by, overlap[lane]);
        }
    for (size_t lane = 0; lane < TILE; lane++)
        self->crossed[lane] = problem->crossed_rows || overlap[varies ? lane : 0] > 0;
}

dipol_status tile_load(tile *self, const scenario_rows *scenarios, dipol_error *error)
{
    self->scenarios = *scenarios;
    size_t loaded = 0;
    for (; loaded < scenarios->count; loaded += GROUP)
        load_group(self, loaded);
    repeat_last_lane(self, loaded);
    for (size_t lane = 0; lane < scenarios->count; lane++)
        if (!isfinite(self->size[lane]))
            TRY(rows_check(self->set->problem, scenarios, lane, error));
    bind_fields(self);
    close_open_columns(self);
    if (!self->settled)
        find_crossed(self);
    self->settled = problem_has_fixed_columns(self->set->problem);
    return DIPOL_OK;
}

void tile_load_nominal(tile *self)
{
    scenario_rows nominal = {.count = 1, .type = DIPOL_FLOAT64};
    for (size_t lane = 0; lane < TILE; lane++)
        nominal.rows[lane] = self->set->problem->nominal;
    tile_load(self, &nominal, NULL);
}

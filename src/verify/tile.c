#include "verify/tile.h"

#include "base/invariant.h"
#include "program/view.h"
#include "verify/derived_limits.h"
#include "verify/tile_amendments.h"

#include <math.h>
#include <string.h>

static void fill(double *row, double value)
{
    for (size_t lane = 0; lane < TILE; lane++)
        row[lane] = value;
}

void tile_create(const row_set *set, arena *memory, tile *out)
{
    const dipol_problem *problem = set->problem;
    const size_t n = problem->columns.count;
    *out = (tile){.set = set,
                  .record = NEW(memory, double, set->record.size *TILE),
                  .absent = NEW(memory, uint32_t, set->count),
                  .nodes = NEW(memory, double, set->shifts.map.node_count *GROUP),
                  .terms = NEW(memory, double, set->shifts.term_count *GROUP),
                  .releasing = NEW(memory, int32_t, problem->map.release_scratch),
                  .released = NEW(memory, bool, problem->map.release_count)};
    for (int f = FIELD_LOWER; f <= FIELD_UPPER && problem->limits.derivation_count; f++)
        out->written[f] = NEW(memory, double, n *TILE);
    for (int f = 0; f < FIELDS && !memory->failed; f++)
        for (size_t j = 0; j < n && problem->map.varies[f]; j++)
            fill(tile_field(out, f) + j * TILE, problem->columns.field[f][j]);
}

void lane_copy(lanes64 quantity, size_t count, size_t lane, double *out)
{
    if (!quantity.varies)
        memcpy(out, quantity.values, count * sizeof *out);
    for (size_t j = 0; j < count && quantity.varies; j++)
        out[j] = quantity.values[j * TILE + lane];
}

static void read_shifts(tile *self, size_t first)
{
    const row_set *set = self->set;
    const kernel_table *kernels = set->problem->kernels;
    if (set->shifts.one_term_each) {
        kernels->read_differences(set->shifts.term_reads, set->count, self->nodes,
                                  self->record + first, TILE);
        return;
    }
    kernels->read_differences(set->shifts.term_reads, set->shifts.term_count, self->nodes,
                              self->terms, GROUP);
    const double *term = self->terms;
    for (size_t i = 0; i < set->count; i++) {
        double sum[GROUP] = {0};
        for (size_t t = set->rows[i]->term_count; t > 0; t--, term += GROUP)
            for (size_t lane = 0; lane < GROUP; lane++)
                sum[lane] += term[lane];
        memcpy(self->record + i * TILE + first, sum, sizeof sum);
    }
}

/* While one group goes through the factor, the next is fetched from memory. Returns whether all
 * that it read is finite. */
static bool load_group(tile *self, size_t first)
{
    const row_set *set = self->set;
    const dipol_problem *problem = set->problem;
    const kernel_table *kernels = problem->kernels;
    const scenario_group group = rows_group(&self->scenarios, first);
    if (set->precise.count > 0)
        return written_shifts_run(&set->precise, problem, &group, self->terms, self->record + first,
                                  self->size + first);
    const size_t bytes = GROUP * scenario_bytes(group.type, problem->parameter_count);
    const size_t done = (first / GROUP + 1) * bytes;
    const lookahead rest = self->scenarios.following;
    lookahead next = {0};
    if (done < rest.size)
        next = (lookahead){rest.bytes + done, MIN(bytes, rest.size - done)};
    const bool finite =
        shift_plan_load(&set->shifts, kernels, &group, self->nodes, self->size + first);
    kernels->read_differences(set->direct_reads, set->record.direct_count, self->nodes,
                              self->record + set->record.direct * TILE + first, TILE);
    shift_plan_run(&set->shifts, kernels, self->nodes, next);
    read_shifts(self, first);
    return finite;
}

static void repeat_last_lane(tile *self, size_t first)
{
    const size_t rows = self->set->record.direct + self->set->record.direct_count;
    for (size_t lane = first; lane < TILE; lane++)
        self->size[lane] = self->size[first - 1];
    for (size_t i = 0; i < rows && first < TILE; i++)
        for (size_t lane = first; lane < TILE; lane++)
            self->record[i * TILE + lane] = self->record[i * TILE + first - 1];
}

/* Whether a lane's run keeps to its domain. Marks the lane if it changes the matrix. */
static bool fits_domain(tile *self, const parameter_run *run, size_t lane)
{
    const parameter_map *map = &self->set->problem->map;
    const void *row = self->scenarios.rows[lane];
    const dipol_type type = self->scenarios.type;
    const size_t end = run->first + run->count;
    bool fits = true;
    for (size_t p = run->first; run->domain != ZERO_OR_ONE && p < end; p++)
        fits &=
            is_allowed(scenario_value(row, type, p), self->set->problem->nominal[p], run->domain);
    for (size_t p = run->first; run->role == SETS_ENTRIES && !self->scenarios.intact && p < end;
         p++)
        self->own_matrix |=
            (uint32_t)(scenario_value(row, type, p) != self->set->problem->nominal[p]) << lane;
    for (size_t p = run->first; run->domain == ZERO_OR_ONE; p++) {
        p = map_next_not_one(map, run, row, type, p);
        if (p == end)
            break;
        const double status = scenario_value(row, type, p);
        fits &= status == 0 || status == self->set->problem->nominal[p];
        self->own_matrix |= (uint32_t)(run->role == SETS_MATRIX && !self->scenarios.intact) << lane;
    }
    return fits;
}

/* Whether each of a lane's values is finite, or infinite as in the problem as written. */
static bool is_finite_or_nominal(const tile *self, size_t lane)
{
    const dipol_problem *problem = self->set->problem;
    bool sound = true;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const double value = scenario_value(self->scenarios.rows[lane], self->scenarios.type, p);
        sound &= isfinite(value) || value == problem->nominal[p];
    }
    return sound;
}

static dipol_status check_values(tile *self, bool finite, dipol_error *error)
{
    const dipol_problem *problem = self->set->problem;
    const parameter_run *end = problem->map.runs + problem->map.run_count;
    bool sound = true;
    self->own_matrix = 0;
    for (size_t lane = 0; !finite && lane < self->scenarios.count; lane++)
        sound &= is_finite_or_nominal(self, lane);
    for (const parameter_run *run = problem->map.runs; run < end; run++)
        for (size_t lane = 0; run->domain != ANY_NUMBER && lane < self->scenarios.count; lane++)
            sound &= fits_domain(self, run, lane);
    for (size_t lane = 0; !sound && lane < self->scenarios.count; lane++)
        TRY(rows_check(problem, &self->scenarios, lane, error));
    return DIPOL_OK;
}

/* Moves each shift by what the scenario moves the row's side. Returns the lanes in which that side
 * is gone. */
static uint32_t move_sides(tile *self, size_t i)
{
    const written_row *row = self->set->rows[i];
    uint32_t absent = 0;
    for (size_t lane = 0; lane < TILE; lane++) {
        const row_sides own =
            sides_of(self->set->problem, row, self->scenarios.rows[lane], self->scenarios.type);
        const double by = isfinite(row->lower) ? own.lower - row->lower : own.upper - row->upper;
        absent |= (uint32_t)!isfinite(by) << lane;
        self->record[i * TILE + lane] += isfinite(by) ? by : 0;
    }
    return absent;
}

static void find_absent_rows(tile *self)
{
    const row_set *set = self->set;
    const parameter_map *map = &set->problem->map;
    self->any_absent = 0;
    for (size_t i = 0; i < set->count && (map->sets_sides || map->sets_matrix); i++) {
        const row_family *family = row_family_of(set->problem, set->ids[i]);
        self->absent[i] = family->holds_always ? 0 : self->own_matrix;
        if (map->sets_sides && family->sides)
            self->absent[i] |= move_sides(self, i);
        self->any_absent |= self->absent[i];
    }
}

static void apply_rule(tile *self, const column_rule *rule)
{
    double *restrict out = tile_field(self, rule->field) + (size_t)rule->column * TILE;
    if (rule->action == RULE_RESTORE) {
        fill(out, self->set->problem->columns.field[rule->field][rule->column]);
        return;
    }
    const double *restrict in = tile_direct(self) + (size_t)rule->direct * TILE;
    const column_rule r = *rule;
    for (size_t lane = 0; lane < TILE && r.action == RULE_SCALE; lane++)
        out[lane] = in[lane] == 0 ? 0 : in[lane] * out[lane];
    for (size_t lane = 0; lane < TILE && r.action == RULE_ADD; lane++)
        out[lane] += in[lane];
    for (size_t lane = 0; lane < TILE && r.action == RULE_SET; lane++)
        out[lane] = value_by_rule(r, in[lane]);
    for (size_t lane = 0; lane < TILE && r.action == RULE_SET_NEGATIVE; lane++)
        out[lane] = in[lane] < 0 ? value_by_rule(r, in[lane]) : out[lane];
}

static void set_columns(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    const limit_plan *plan = &problem->limits;
    for (size_t j = 0; j < problem->columns.count && plan->open_count; j++)
        for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
            if (plan->open[j] & f)
                fill(tile_field(self, f) + j * TILE, problem->columns.field[f][j]);
    for (size_t r = 0; r < problem->map.rule_count; r++)
        apply_rule(self, problem->map.rules + r);
}

static void set_offset(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    fill(self->offset, problem->columns.offset);
    fill(self->offset_size, fabs(problem->columns.offset));
    for (size_t c = 0; c < problem->map.constant_count; c++) {
        const constant_rule rule = problem->map.constants[c];
        double term[TILE];
        fill(term, rule.value);
        for (size_t d = 0; d < COUNT_OF(rule.direct); d++)
            for (size_t lane = 0; lane < TILE && rule.direct[d] >= 0; lane++)
                term[lane] *= tile_direct(self)[(size_t)rule.direct[d] * TILE + lane];
        for (size_t lane = 0; lane < TILE; lane++) {
            self->offset[lane] += term[lane];
            self->offset_size[lane] += fabs(term[lane]);
        }
    }
}

/* A limit of 0 is that of a column which the scenario has switched off. */
static void close_side(double *limits, double at)
{
    for (size_t lane = 0; lane < TILE; lane++)
        limits[lane] = limits[lane] == 0 ? 0 : at;
}

static void put_into_box(const dipol_problem *problem, double *lower, double *upper)
{
    for (size_t j = 0; j < problem->columns.count && problem_is_boxed(problem); j++) {
        if (problem->limits.unbounded[j] & FIELD_LOWER)
            close_side(lower + j * TILE, -problem->limits.box);
        if (problem->limits.unbounded[j] & FIELD_UPPER)
            close_side(upper + j * TILE, problem->limits.box);
    }
}

/* Columns that are not listed relieve the rows of at most the loads and the forced outputs. */
static void close_open_columns(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    const size_t values = problem->columns.count * TILE;
    double *lower = tile_field(self, FIELD_LOWER), *upper = tile_field(self, FIELD_UPPER);
    if (problem->limits.derivation_count > 0) {
        const bool relieved = problem_prices_columns(problem);
        double allowance[TILE];
        memcpy(self->written[FIELD_LOWER], lower, values * sizeof *lower);
        memcpy(self->written[FIELD_UPPER], upper, values * sizeof *upper);
        put_into_box(problem, self->written[FIELD_LOWER], self->written[FIELD_UPPER]);
        for (size_t lane = 0; lane < TILE; lane++)
            allowance[lane] = (problem->shift_error + relieved) * self->size[lane];
        for (size_t at = 0; at < values && relieved; at++)
            allowance[at % TILE] += MAX(lower[at], 0);
        derive_tile_limits(self->set, self->record, allowance, lower, upper);
    }
    put_into_box(problem, lower, upper);
}

static boxes64 written_columns(const tile *self)
{
    boxes64 columns = row_set_columns64(self->set, self->record);
    if (self->written[FIELD_LOWER]) {
        columns.lower.values = self->written[FIELD_LOWER];
        columns.upper.values = self->written[FIELD_UPPER];
    }
    return columns;
}

size_t tile_crossed_column(const tile *self, size_t lane)
{
    const boxes64 columns = written_columns(self);
    for (size_t j = 0; j < columns.count; j++)
        if (lane_value(columns.lower, j, lane) > lane_value(columns.upper, j, lane))
            return j;
    return SIZE_MAX;
}

/* Returns whether a column's limits cross in some lane. */
static bool find_crossed(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    const boxes64 columns = written_columns(self);
    const bool varies = columns.lower.varies || columns.upper.varies;
    double overlap[TILE] = {0};
    for (size_t j = 0; j < columns.count && !self->has_crossed_columns; j++) {
        double lower[TILE], upper[TILE];
        if (!columns.lower.varies)
            fill(lower, columns.lower.values[j]);
        if (!columns.upper.varies)
            fill(upper, columns.upper.values[j]);
        const double *low = columns.lower.varies ? columns.lower.values + j * TILE : lower;
        const double *high = columns.upper.varies ? columns.upper.values + j * TILE : upper;
        for (size_t lane = 0; lane < TILE; lane++) {
            const double by = low[lane] - high[lane];
            overlap[lane] = MAX(by, overlap[lane]);
        }
    }
    self->crossed_columns |= !varies && overlap[0] > 0;
    self->has_crossed_columns = !varies;
    bool any = false;
    for (size_t lane = 0; lane < TILE; lane++) {
        self->crossed[lane] = problem->rows.crossed || self->crossed_columns || overlap[lane] > 0;
        any |= overlap[lane] > 0;
    }
    return any;
}

/* Sets the columns and the offset. Returns as find_crossed does. */
static bool load_columns(tile *self, bool all_given, bool join)
{
    set_columns(self);
    set_offset(self);
    if (!all_given)
        switch_off_standby(self);
    if (join)
        join_close_limits(self);
    if (self->own_matrix)
        release_columns(self);
    add_what_is_built(self);
    close_open_columns(self);
    return find_crossed(self);
}

dipol_status tile_load(tile *self, const scenario_rows *scenarios, dipol_error *error)
{
    INVARIANT(scenarios->count > 0 && scenarios->count <= TILE);
    self->scenarios = *scenarios;
    size_t loaded = 0;
    bool finite = true;
    for (; loaded < scenarios->count; loaded += GROUP)
        finite &= load_group(self, loaded);
    repeat_last_lane(self, loaded);
    TRY(check_values(self, finite, error));
    find_absent_rows(self);
    if (!finite)
        fill_in_standby(self);
    if (load_columns(self, finite, false) && self->set->problem->limits.crossing_tolerance > 0)
        load_columns(self, finite, true);
    return DIPOL_OK;
}

void tile_load_nominal(tile *self)
{
    scenario_rows nominal = {.count = 1, .type = DIPOL_FLOAT64};
    for (size_t lane = 0; lane < TILE; lane++)
        nominal.rows[lane] = self->set->problem->nominal;
    tile_load(self, &nominal, NULL);
}

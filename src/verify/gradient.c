#include "verify/gradient.h"

#include <math.h>
#include <string.h>

void differentiator_create(const dipol_problem *problem, arena *memory, differentiator *out)
{
    const size_t n = problem->columns.count, width = problem->parameter_count;
    const parameter_map *map = &problem->map;
    *out =
        (differentiator){.problem = problem,
                         .by_parameter = NEW(memory, double, GROUP *width),
                         .x = NEW(memory, double, GROUP *n),
                         .slope = NEW(memory, double, GROUP *n),
                         .wanted = NEW(memory, size_t, width),
                         .rules = NEW(memory, const column_rule *, map->rule_count),
                         .is_set = NEW(memory, bool, FIELDS *n),
                         .position = NEW(memory, size_t, map->direct_count),
                         .before = NEW(memory, double, map->rule_count),
                         .by_shift = NEW(memory, double, (GROUP + 1) * problem->rows.matrix.rows)};
    for (int f = 0; f < FIELDS; f++) {
        out->value[f] = NEW(memory, double, n);
        out->by[f] = NEW(memory, double, n);
    }
    make_room_for_tightenings(out, memory);
    for (size_t p = 0; p < width && !memory->failed; p++)
        if (map->direct[p] >= 0)
            out->position[map->direct[p]] = p;
}

static bool *mark_of(const differentiator *self, const column_rule *rule)
{
    return self->is_set + (size_t)rule->field * self->problem->columns.count + rule->column;
}

void differentiator_choose(differentiator *self, const dipol_results *results)
{
    const dipol_problem *problem = self->problem;
    const size_t *wanted = gradient_columns(problem, results);
    const size_t count = gradient_width(problem, results), bytes = count * sizeof *wanted;
    if (count == self->wanted_count && (count == 0 || memcmp(wanted, self->wanted, bytes) == 0))
        return;
    memcpy(self->wanted, wanted, bytes);
    self->wanted_count = count;
    double *is_wanted = memset(self->by_parameter, 0, problem->parameter_count * sizeof(double));
    self->wants_shifts = false;
    for (size_t k = 0; k < count; k++) {
        is_wanted[wanted[k]] = 1;
        self->wants_shifts |= parameter_moves_rows(problem, wanted[k]);
    }
    const column_rule *first = problem->map.rules, *end = first + problem->map.rule_count;
    memset(self->is_set, 0, FIELDS * problem->columns.count * sizeof(bool));
    for (const column_rule *rule = first; rule < end; rule++)
        if (rule->action != RULE_RESTORE && is_wanted[self->position[rule->direct]] != 0)
            *mark_of(self, rule) = true;
    self->rule_count = 0;
    for (const column_rule *rule = first; rule < end; rule++)
        if (*mark_of(self, rule))
            self->rules[self->rule_count++] = rule;
}

/* ---- The columns ---- */

priced_point minimise_columns(differentiator *self, const tile *scenarios, size_t lane,
                              row_prices prices, const double *aty, size_t stride)
{
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    double *x = self->x + lane % GROUP * columns.count;
    double *slope = self->slope + lane % GROUP * columns.count;
    for (size_t j = 0; j < columns.count; j++) {
        const double z = lane_value(columns.cost, j, lane) - aty[j * stride];
        const double q = columns.curvature.values ? lane_value(columns.curvature, j, lane) : 0;
        const double lower = lane_value(columns.lower, j, lane);
        const double upper = lane_value(columns.upper, j, lane);
        x[j] = q > 0 ? MIN(MAX(-z / q, lower), upper) : z > 0 ? lower : upper;
        slope[j] = q > 0 ? MIN(MAX(0, z + q * lower), z + q * upper) : z;
    }
    return (priced_point){prices, x, slope};
}

static double by_field(const priced_point *point, int field, size_t j)
{
    if (field == FIELD_LOWER || field == FIELD_UPPER)
        return field == FIELD_LOWER ? MAX(point->slope[j], 0) : MIN(point->slope[j], 0);
    if (point->prices.is_ray)
        return 0;
    return field == FIELD_COST ? point->x[j] : 0.5 * point->x[j] * point->x[j];
}

static double parameter_of(const tile *scenarios, size_t lane, const column_rule *rule)
{
    return rule->action == RULE_RESTORE
               ? 0
               : tile_direct(scenarios)[(size_t)rule->direct * TILE + lane];
}

/* Runs the rules as the tile did, and notes what each one met. */
static void replay_rules(differentiator *self, const tile *scenarios, size_t lane)
{
    double *const *as_written = self->problem->columns.field;
    for (size_t r = 0; r < self->rule_count; r++) {
        const column_rule *rule = self->rules[r];
        self->value[rule->field][rule->column] = as_written[rule->field][rule->column];
    }
    for (size_t r = 0; r < self->rule_count; r++) {
        const column_rule *rule = self->rules[r];
        const double given = parameter_of(scenarios, lane, rule);
        double *field = self->value[rule->field] + rule->column;
        self->before[r] = *field;
        if (rule->action == RULE_RESTORE)
            *field = as_written[rule->field][rule->column];
        else if (rule->action == RULE_SCALE)
            *field = given == 0 ? 0 : given * *field;
        else if (rule->action == RULE_ADD)
            *field += given;
        else if (rule->action == RULE_SET || given < 0)
            *field = value_by_rule(*rule, given);
    }
}

/* A standby unit that is off, a released DC line and the box have limits that follow no rule. */
static bool is_amended(const differentiator *self, const tile *scenarios, size_t lane,
                       const column_rule *rule)
{
    if (rule->field != FIELD_LOWER && rule->field != FIELD_UPPER)
        return false;
    const double *limits = scenarios->written[rule->field] ? scenarios->written[rule->field]
                                                           : tile_field(scenarios, rule->field);
    return fabs(limits[(size_t)rule->column * TILE + lane] -
                self->value[rule->field][rule->column]) > self->problem->limits.crossing_tolerance;
}

/* Takes *by from the derivative by the field after the rule to that by the field before it, and
 * returns the derivative by the rule's parameter. */
static double undo_rule(const column_rule *rule, double given, double before, double *by)
{
    const double after = *by;
    if (rule->action == RULE_SET_NEGATIVE && !(given < 0))
        return 0;
    if (rule->action == RULE_ADD)
        return after;
    if (rule->action == RULE_SCALE) {
        *by *= given;
        return isfinite(before) ? after * before : 0;
    }
    *by = 0;
    const bool follows = rule->action != RULE_RESTORE && given >= rule->least && given < rule->most;
    return follows ? after * rule->factor : 0;
}

static void differentiate_rules(differentiator *self, const tile *scenarios, size_t lane,
                                double *out)
{
    replay_rules(self, scenarios, lane);
    for (size_t r = self->rule_count; r-- > 0;) {
        const column_rule *rule = self->rules[r];
        double *by = self->by[rule->field] + rule->column;
        if (*by == 0 || is_amended(self, scenarios, lane, rule))
            continue;
        const double own =
            undo_rule(rule, parameter_of(scenarios, lane, rule), self->before[r], by);
        if (own != 0)
            out[self->position[rule->direct]] += own;
    }
}

static bool is_switched_off(const tile *scenarios, size_t lane, const standby_rule *rule)
{
    return rule->status < 0 &&
           scenario_value(scenarios->scenarios.rows[lane], scenarios->scenarios.type,
                          (size_t)rule->limit) == NOT_GIVEN;
}

/* Of a constant's two factors, the second is a status. */
static void differentiate_constants(const differentiator *self, const tile *scenarios, size_t lane,
                                    double *out)
{
    const parameter_map *map = &self->problem->map;
    for (size_t c = 0; c < map->constant_count; c++) {
        const int32_t *direct = map->constants[c].direct;
        const double status =
            direct[1] < 0 ? 1 : tile_direct(scenarios)[(size_t)direct[1] * TILE + lane];
        if (direct[0] >= 0)
            out[self->position[direct[0]]] += map->constants[c].value * status;
    }
    for (const standby_rule *rule = map->standby; rule < map->standby + map->standby_count; rule++)
        if (rule->scale >= 0 && is_switched_off(scenarios, lane, rule))
            out[rule->scale] -= rule->constant;
}

static void differentiate_columns(differentiator *self, const tile *scenarios, size_t lane,
                                  const priced_point *point, double *by_shift, double *out)
{
    for (size_t r = 0; r < self->rule_count; r++) {
        const column_rule *rule = self->rules[r];
        self->by[rule->field][rule->column] = by_field(point, rule->field, (size_t)rule->column);
    }
    if (by_shift) {
        for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
            for (size_t j = 0; j < self->problem->columns.count; j++)
                self->by[f][j] = by_field(point, f, j);
        differentiate_derived_limits(self, scenarios, lane, by_shift, out);
    }
    differentiate_rules(self, scenarios, lane, out);
    if (!point->prices.is_ray)
        differentiate_constants(self, scenarios, lane, out);
}

/* ---- A group ---- */

void differentiate(differentiator *self, const tile *scenarios, size_t first, scenario_view *view,
                   const priced_point *points, bool derived)
{
    const dipol_problem *problem = self->problem;
    const size_t rows = problem->rows.matrix.rows;
    row_derivatives of_rows = {.points = points,
                               .wants_shifts = self->wants_shifts,
                               .by_row = self->by_shift + GROUP * rows};
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!points[lane].x)
            continue;
        double *out = of_rows.out[lane] = gradient_of_lane(self, lane), *by_shift = NULL;
        memset(out, 0, problem->parameter_count * sizeof *out);
        if (derived && problem->limits.derivation_count > 0)
            by_shift = memset(self->by_shift + lane * rows, 0, rows * sizeof *by_shift);
        of_rows.by_shift[lane] = by_shift;
        differentiate_columns(self, scenarios, first + lane, points + lane, by_shift, out);
    }
    problem->kind->differentiate_rows(view, &of_rows);
}

void write_gradient(const differentiator *self, const scenario_view *view, size_t lane, size_t row,
                    const dipol_results *results)
{
    const double *all = gradient_of_lane(self, lane);
    double *out = results->gradient + row * self->wanted_count;
    for (size_t k = 0; k < self->wanted_count; k++) {
        const size_t p = self->wanted[k];
        const bool is_given = isfinite(scenario_value(view->group.rows[lane], view->group.type, p));
        out[k] = is_given ? self->problem->sense * all[p] + 0.0 : 0;
    }
}

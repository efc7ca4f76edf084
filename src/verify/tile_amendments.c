#include "verify/tile_amendments.h"

#include <math.h>

static bool is_given(const tile *self, size_t lane, int32_t position)
{
    return position >= 0 && scenario_value(self->scenarios.rows[lane], self->scenarios.type,
                                           (size_t)position) != NOT_GIVEN;
}

/* [TILE] */
static double *direct_values(tile *self, int32_t position)
{
    const size_t place = (size_t)self->set->problem->map.direct[position];
    return self->record + (self->set->record.direct + place) * TILE;
}

static double limit_of(const tile *self, int field, size_t column, size_t lane)
{
    const dipol_problem *problem = self->set->problem;
    return problem->map.varies[field] ? tile_field(self, field)[column * TILE + lane]
                                      : problem->columns.field[field][column];
}

/* A limit can only change if some rule writes it anew for the next scenarios. */
static void set_limit(tile *self, int field, size_t column, size_t lane, double value)
{
    if (limit_of(self, field, column, lane) != value)
        tile_field(self, field)[column * TILE + lane] = value;
}

void fill_in_standby(tile *self)
{
    const parameter_map *map = &self->set->problem->map;
    for (size_t r = 0; r < map->standby_count; r++)
        for (size_t lane = 0; lane < TILE; lane++) {
            const standby_rule *rule = map->standby + r;
            const bool has_limit = is_given(self, lane, rule->limit);
            double runs = has_limit;
            if (is_given(self, lane, rule->status))
                runs = direct_values(self, rule->status)[lane];
            else if (rule->status >= 0)
                direct_values(self, rule->status)[lane] = runs;
            if (!has_limit)
                direct_values(self, rule->limit)[lane] = runs ? rule->limit_as_written : 0;
        }
}

void switch_off_standby(tile *self)
{
    const parameter_map *map = &self->set->problem->map;
    for (size_t r = 0; r < map->standby_count; r++)
        for (size_t lane = 0; lane < TILE && map->standby[r].status < 0; lane++) {
            const standby_rule *rule = map->standby + r;
            if (is_given(self, lane, rule->limit))
                continue;
            for (size_t j = rule->first_column; j < rule->first_column + rule->columns; j++)
                for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++)
                    set_limit(self, field, j, lane, 0);
            const double scale = rule->scale < 0 ? 1 : direct_values(self, rule->scale)[lane];
            self->offset[lane] -= scale * rule->constant;
            self->offset_size[lane] += fabs(scale * rule->constant);
        }
}

void join_close_limits(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    for (size_t r = 0; r < problem->map.rule_count; r++) {
        const column_rule *rule = problem->map.rules + r;
        if (rule->action != RULE_SET || (rule->field != FIELD_LOWER && rule->field != FIELD_UPPER))
            continue;
        const size_t j = (size_t)rule->column;
        for (size_t lane = 0; lane < TILE; lane++) {
            const double lower = limit_of(self, FIELD_LOWER, j, lane);
            const double upper = limit_of(self, FIELD_UPPER, j, lane);
            if (lower > upper && lower - upper <= problem->limits.crossing_tolerance)
                set_limit(self, rule->field, j, lane, rule->field == FIELD_LOWER ? upper : lower);
        }
    }
}

/* Whether some release would change a lane's limits, and none of those limits cross. */
static bool needs_release(const tile *self, size_t lane)
{
    const parameter_map *map = &self->set->problem->map;
    bool needed = false;
    for (size_t r = 0; r < map->release_count; r++) {
        const release_rule rule = map->releases[r];
        const double lower = limit_of(self, FIELD_LOWER, rule.column, lane);
        const double upper = limit_of(self, FIELD_UPPER, rule.column, lane);
        if (lower > upper)
            return false;
        needed |= rule.rest < lower || rule.rest > upper;
    }
    return needed;
}

void release_columns(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    for (size_t lane = 0; lane < self->scenarios.count; lane++) {
        if (!(self->own_matrix >> lane & 1) || !needs_release(self, lane))
            continue;
        problem->kind->find_released(problem, self->scenarios.rows[lane], self->scenarios.type,
                                     self->releasing, self->released);
        for (size_t r = 0; r < problem->map.release_count; r++) {
            const release_rule rule = problem->map.releases[r];
            double *lower = tile_field(self, FIELD_LOWER) + rule.column * TILE + lane;
            double *upper = tile_field(self, FIELD_UPPER) + rule.column * TILE + lane;
            *lower = self->released[r] ? MIN(*lower, rule.rest) : *lower;
            *upper = self->released[r] ? MAX(*upper, rule.rest) : *upper;
        }
    }
}

void add_what_is_built(tile *self)
{
    const dipol_problem *problem = self->set->problem;
    const capacities *plan = &problem->capacities;
    for (size_t i = 0; i < plan->column_count; i++) {
        const size_t j = (size_t)plan->columns[i];
        for (size_t lane = 0; lane < TILE; lane++) {
            const void *scenario = self->scenarios.rows[lane];
            const growth by = plan->of_column(problem, j, scenario, self->scenarios.type);
            const double built =
                direct_values(self, plan->candidates[by.candidate].parameter)[lane];
            tile_field(self, FIELD_LOWER)[j * TILE + lane] += by.lower * built;
            tile_field(self, FIELD_UPPER)[j * TILE + lane] += by.upper * built;
        }
    }
}

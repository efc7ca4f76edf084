/* What a unit holds of each product, as a column that injects nothing, and the unit's two rows. Its
 * top and its floor are 0 while it is off, so it then holds none. */
#include "grid/reserves.h"
#include "grid/rows.h"

#include <stdio.h>

static void describe_room(const dipol_problem *problem, size_t subject, row_description *out)
{
    const bool is_up = subject % 2 == UPWARD;
    const size_t used =
        (size_t)snprintf(out->name, sizeof out->name, is_up ? "headroom:" : "footroom:");
    problem_name(problem, DIPOL_PRIMAL, subject / 2, out->name + used, sizeof out->name - used);
    snprintf(out->note, sizeof out->note,
             is_up ? "its output and its upward reserves reach its Pmax"
                   : "its output less its downward reserves reaches its Pmin");
}

int32_t unit_of_headroom(const sparse_row *row)
{
    return row->describe == describe_room && row->subject % 2 == UPWARD
               ? (int32_t)(row->subject / 2)
               : -1;
}

/* The scenario's requirement q keeps it below 2 q + 1. No optimum needs more than q, so
 * this limit never takes a price from the product's row. */
int32_t add_unlimited(const reserve_plan *self, size_t u, size_t product, double cost,
                      int32_t status)
{
    const int32_t j = add_auxiliary_column(self->problem, u, cost, 0, 1);
    add_rules(&self->problem->map, (column_rule){RULE_SET, FIELD_UPPER, j, 0, 0, INFINITY, 2, -1},
              self->requirement[product], status);
    return j;
}

/* Its columns are 0 while a standby unit is off, as the unit's own are. */
static void follow_standby(dipol_problem *problem, const grid_unit *unit, size_t first)
{
    parameter_map *map = &problem->map;
    if (!unit->is_standby || unit->parameter[UNIT_STATUS] >= 0 || first == problem->columns.count)
        return;
    map->standby[map->standby_count++] = (standby_rule){.limit = unit->parameter[UNIT_PMAX],
                                                        .status = -1,
                                                        .scale = -1,
                                                        .limit_as_written = unit->pmax,
                                                        .first_column = first,
                                                        .columns = problem->columns.count - first};
}

/* The rule that makes a unit's top of its pmax, or its floor of its pmin. Limits that cross by a
 * rounding error are one (join_close_limits), so neither passes the other if that is fixed. */
static column_rule side_rule(const grid *net, const grid_unit *unit, int direction)
{
    column_rule rule = {.action = RULE_SET, .least = -INFINITY, .most = INFINITY, .factor = 1};
    if (direction == UPWARD && !varies(unit, UNIT_PMIN))
        rule.least = unit->pmin;
    if (direction == DOWNWARD && !varies(unit, UNIT_PMAX))
        rule.most = unit->pmax;
    if (direction == DOWNWARD && net->spec->formulation.commitment == COMMITMENT_RELAXED)
        rule.most = MIN(rule.most, 0);
    return rule;
}

static int slot_of_side(int direction)
{
    return direction == UPWARD ? UNIT_PMAX : UNIT_PMIN;
}

double side_as_written(const grid *net, const grid_unit *unit, int direction)
{
    return value_by_rule(side_rule(net, unit, direction),
                         direction == UPWARD ? unit->pmax : unit->pmin);
}

/* A column whose limits are the unit's top or floor. If the scenario gives both pmin and pmax, the
 * floor may lie anywhere up to the second, so that the two are joined as the unit's are. */
static int32_t add_side(const reserve_plan *self, size_t u, int direction)
{
    dipol_problem *problem = self->problem;
    const grid_unit *unit = self->net->units + u;
    const int32_t j = add_auxiliary_column(problem, u, 0, 0, 0);
    const bool both = varies(unit, UNIT_PMIN) && varies(unit, UNIT_PMAX);
    for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++) {
        const int side = both && field == FIELD_UPPER ? UPWARD : direction;
        column_rule rule = side_rule(self->net, unit, side);
        rule.field = field;
        rule.column = j;
        problem->columns.field[field][j] = side_as_written(self->net, unit, side);
        add_rules(&problem->map, rule, unit->parameter[slot_of_side(side)],
                  unit->parameter[UNIT_STATUS]);
        rule.action = RULE_RESTORE;
        if (unit->is_standby && !varies(unit, slot_of_side(side)) && !varies(unit, UNIT_STATUS))
            problem->map.rules[problem->map.rule_count++] = rule;
    }
    keep_existing_share(problem, &unit->built, j);
    let_grow(problem, problem->detail, &unit->built, j,
             direction == UPWARD ? GROWS_AS_TOP : GROWS_AS_FLOOR);
    return j;
}

/* The unit's row in one direction. */
static void add_room(const reserve_plan *self, size_t u, int direction)
{
    dipol_problem *problem = self->problem;
    const grid_unit *unit = self->net->units + u;
    const double written = side_as_written(self->net, unit, direction);
    const bool is_set = varies(unit, slot_of_side(direction));
    if (isinf(written) && !is_set)
        return;
    const bool moves = is_set || unit->built.candidate >= 0 || (is_switched(unit) && written != 0);
    const double side = moves ? 0 : written;
    add_sparse_row(problem, (sparse_row){direction == UPWARD ? -INFINITY : side,
                                         direction == UPWARD ? side : INFINITY, describe_room,
                                         2 * u + (size_t)direction, .always_kept = false});
    add_unit_entries(problem, u, -1, 1);
    for (size_t o = self->first_offer[u]; o < self->first_offer[u + 1]; o++)
        if (self->column[o] >= 0 && direction_of(self, product_of(self, o)) == direction)
            add_sparse_entry(problem,
                             (sparse_entry){self->column[o], -1, direction == UPWARD ? 1 : -1});
    if (moves)
        add_sparse_entry(problem, (sparse_entry){add_side(self, u, direction), -1, -1});
}

/* It follows the unit's status itself, since a unit without a limit has no row. */
static int32_t add_offer(const reserve_plan *self, size_t u, size_t offer)
{
    dipol_problem *problem = self->problem;
    const grid_unit *unit = self->net->units + u;
    const double most = cell(self->offers, offer, OFFER_MAX);
    const double cost = cell(self->offers, offer, OFFER_COST);
    const int32_t status = unit->parameter[UNIT_STATUS];
    if (isinf(most))
        return add_unlimited(self, u, product_of(self, offer), cost, status);
    const int32_t j = add_auxiliary_column(problem, u, cost, 0, most);
    const column_rule restore = {.action = RULE_RESTORE, .field = FIELD_UPPER, .column = j};
    add_rules(&problem->map, restore, -1, status);
    if (unit->is_standby && status < 0)
        problem->map.rules[problem->map.rule_count++] = restore;
    return j;
}

/* A scenario may leave a limit as it is written, and a side's column cannot be infinite. */
static dipol_status check_limits(const grid *net, size_t u, dipol_error *error)
{
    const grid_unit *unit = net->units + u;
    if (!(varies(unit, UNIT_PMAX) && isinf(unit->pmax)) &&
        !(varies(unit, UNIT_PMIN) && isinf(unit->pmin)))
        return DIPOL_OK;
    error_set(error, "it holds reserves, so a limit that a column sets must be finite in the case");
    return grid_blame(net->spec, net->spec->file.gen_lines, "generator", u, error);
}

dipol_status add_offers(const reserve_plan *self, size_t u, dipol_error *error)
{
    const grid_unit *unit = self->net->units + u;
    const size_t first_column = self->problem->columns.count;
    for (int direction = 0; direction < DIRECTIONS && unit->bus >= 0; direction++) {
        if (holds_by_pieces(self, u, direction))
            continue;
        const size_t before = self->problem->columns.count;
        for (size_t o = self->first_offer[u]; o < self->first_offer[u + 1]; o++)
            if (direction_of(self, product_of(self, o)) == direction &&
                cell(self->offers, o, OFFER_MAX) > 0)
                self->column[o] = add_offer(self, u, o);
        if (self->problem->columns.count == before)
            continue;
        TRY(check_limits(self->net, u, error));
        add_room(self, u, direction);
    }
    follow_standby(self->problem, unit, first_column);
    return DIPOL_OK;
}

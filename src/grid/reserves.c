/* Reserves, as sparse rows on columns that inject nothing. With r what a unit holds of a product,
 *
 *     a product   its r + its shortfall  >=  its requirement
 *     a unit      output + its upward r  <=  its top
 *                 output - its downward r  >=  its floor
 *
 * The top and the floor of a unit that is off are 0, so it holds none. */
#include "grid/grid.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct reserve_builder {
    dipol_problem *problem;
    const grid *net;
    const dipol_matrix *products, *offers;
    const int32_t *requirement; /* [products]: positions in the scenario */
    int32_t *column;            /* [offers], or -1 */
} reserve_builder;

static void describe_product(const dipol_problem *problem, size_t product, row_description *out)
{
    snprintf(out->name, sizeof out->name, "reserve:%s",
             element_name(&problem->names, ELEMENT_PRODUCT, product));
    snprintf(out->note, sizeof out->note, "the requirement of this reserve");
}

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

/* A column that the scenario's requirement q keeps below 2 q + 1. No optimum needs more than q, so
 * this limit never takes a price from the product's row. */
static int32_t add_unlimited(const reserve_builder *self, size_t unit, size_t product, double cost,
                             int32_t status)
{
    const int32_t j = add_auxiliary_column(self->problem, unit, cost, 0, 1);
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

static bool varies(const grid_unit *unit, int slot)
{
    return unit->parameter[slot] >= 0;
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

static double side_as_written(const grid *net, const grid_unit *unit, int direction)
{
    return value_by_rule(side_rule(net, unit, direction),
                         direction == UPWARD ? unit->pmax : unit->pmin);
}

/* A column whose limits are the unit's top or floor. If the scenario gives both pmin and pmax, the
 * floor may lie anywhere up to the second, so that the two are joined as the unit's are. */
static int32_t add_side(const reserve_builder *self, size_t u, int direction)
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
    return j;
}

static int direction_of(const reserve_builder *self, size_t offer)
{
    return (int)cell(self->products, (size_t)cell(self->offers, offer, OFFER_PRODUCT),
                     PRODUCT_DIRECTION);
}

/* The unit's row in one direction, over the offers [first, end). */
static void add_room(const reserve_builder *self, size_t u, int direction, size_t first, size_t end)
{
    dipol_problem *problem = self->problem;
    const grid_unit *unit = self->net->units + u;
    const double written = side_as_written(self->net, unit, direction);
    const bool is_set = varies(unit, slot_of_side(direction));
    const bool is_switched = varies(unit, UNIT_STATUS) || unit->is_standby;
    if (isinf(written) && !is_set)
        return;
    const bool moves = is_set || (is_switched && written != 0);
    const double side = moves ? 0 : written;
    add_sparse_row(problem, (sparse_row){direction == UPWARD ? -INFINITY : side,
                                         direction == UPWARD ? side : INFINITY, describe_room,
                                         2 * u + (size_t)direction, .always_kept = false});
    add_unit_entries(problem, u, -1, 1);
    for (size_t o = first; o < end; o++)
        if (self->column[o] >= 0 && direction_of(self, o) == direction)
            add_sparse_entry(problem,
                             (sparse_entry){self->column[o], -1, direction == UPWARD ? 1 : -1});
    if (moves)
        add_sparse_entry(problem, (sparse_entry){add_side(self, u, direction), -1, -1});
}

/* It follows the unit's status itself, since a unit without a limit has no row. */
static int32_t add_offer(const reserve_builder *self, size_t u, size_t offer)
{
    dipol_problem *problem = self->problem;
    const grid_unit *unit = self->net->units + u;
    const double most = cell(self->offers, offer, OFFER_MAX);
    const double cost = cell(self->offers, offer, OFFER_COST);
    const int32_t status = unit->parameter[UNIT_STATUS];
    if (isinf(most))
        return add_unlimited(self, u, (size_t)cell(self->offers, offer, OFFER_PRODUCT), cost,
                             status);
    const int32_t j = add_auxiliary_column(problem, u, cost, 0, most);
    const column_rule restore = {.action = RULE_RESTORE, .field = FIELD_UPPER, .column = j};
    add_rules(&problem->map, restore, -1, status);
    if (unit->is_standby && status < 0)
        problem->map.rules[problem->map.rule_count++] = restore;
    return j;
}

static void add_unit_reserves(const reserve_builder *self, size_t u, size_t first, size_t end)
{
    const grid_unit *unit = self->net->units + u;
    const size_t first_column = self->problem->columns.count;
    bool holds[DIRECTIONS] = {false};
    for (size_t o = first; o < end; o++) {
        const bool can = unit->bus >= 0 && cell(self->offers, o, OFFER_MAX) > 0;
        self->column[o] = can ? add_offer(self, u, o) : -1;
        holds[direction_of(self, o)] |= can;
    }
    for (int direction = 0; direction < DIRECTIONS; direction++)
        if (holds[direction])
            add_room(self, u, direction, first, end);
    follow_standby(self->problem, unit, first_column);
}

/* by_product [offers] lists the offers of each product in turn, and ends [products] where. */
static void sort_offers(const reserve_builder *self, size_t *by_product, size_t *ends)
{
    const size_t count = self->offers->rows;
    for (size_t o = 0; o < count; o++)
        ends[(size_t)cell(self->offers, o, OFFER_PRODUCT) + 1]++;
    for (size_t p = 0; p < self->products->rows; p++)
        ends[p + 1] += ends[p];
    for (size_t o = 0; o < count; o++)
        by_product[ends[(size_t)cell(self->offers, o, OFFER_PRODUCT)]++] = o;
}

static void add_products(const reserve_builder *self)
{
    dipol_problem *problem = self->problem;
    const size_t count = self->products->rows;
    const dipol_matrix *price = self->net->spec->side.of + SHORTFALL_COST;
    size_t *by_product = NEW(&problem->built, size_t, self->offers->rows);
    size_t *ends = NEW(&problem->built, size_t, count + 1);
    if (problem->built.failed)
        return;
    sort_offers(self, by_product, ends);
    reserve_layout *layout = &problem->reserves;
    *layout = (reserve_layout){count, make_id(FIXED_SPARSE_ROWS, self->net->sparse.rows.count),
                               price->rows > 0, problem->columns.count};
    for (size_t p = 0; p < count && layout->has_shortfall; p++)
        add_unlimited(self, 0, p, cell(price, 0, 0), -1);
    for (size_t p = 0, o = 0; p < count; p++) {
        add_sparse_row(problem,
                       (sparse_row){0, INFINITY, describe_product, p, .always_kept = true});
        for (; o < ends[p]; o++)
            if (self->column[by_product[o]] >= 0)
                add_sparse_entry(problem, (sparse_entry){self->column[by_product[o]], -1, 1});
        if (layout->has_shortfall)
            add_sparse_entry(problem,
                             (sparse_entry){(int32_t)(layout->first_shortfall + p), -1, 1});
        const int32_t j = add_auxiliary_column(problem, 0, 0, 0, 0);
        for (int field = FIELD_LOWER; field <= FIELD_UPPER; field++)
            add_rules(&problem->map, (column_rule){RULE_SET, field, j, 0, 0, INFINITY, 1, 0},
                      self->requirement[p], -1);
        add_sparse_entry(problem, (sparse_entry){j, -1, -1});
    }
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

size_t most_reserve_columns(const grid_spec *spec)
{
    const size_t offers = spec->side.of[OFFERS].rows;
    return offers + DIRECTIONS * MIN(offers, spec->file.tables.gen.rows) +
           2 * spec->side.of[PRODUCTS].rows;
}

dipol_status add_reserves(dipol_problem *problem, const grid *net, dipol_error *error)
{
    const dipol_matrix *of = net->spec->side.of;
    problem->reserves = (reserve_layout){0};
    if (of[PRODUCTS].rows == 0)
        return DIPOL_OK;
    const reserve_builder self = {
        problem,
        net,
        of + PRODUCTS,
        of + OFFERS,
        positions_of_kinds(problem, PARAMETER_RESERVE, 1, of[PRODUCTS].rows),
        NEW(&problem->built, int32_t, of[OFFERS].rows)};
    if (problem->built.failed)
        return FAIL_MEMORY(error);
    for (size_t p = 0; p < self.products->rows; p++)
        if (self.requirement[p] < 0)
            return grid_refuse_missing(problem, (parameter){PARAMETER_RESERVE, (int32_t)p, 0},
                                       error);
    for (size_t first = 0, end = 0; first < self.offers->rows; first = end) {
        const double unit = cell(self.offers, first, OFFER_UNIT);
        while (end < self.offers->rows && cell(self.offers, end, OFFER_UNIT) == unit)
            end++;
        TRY(check_limits(net, (size_t)unit, error));
        add_unit_reserves(&self, (size_t)unit, first, end);
    }
    add_products(&self);
    return DIPOL_OK;
}

dipol_status grid_refuse_missing(const dipol_problem *problem, parameter which, dipol_error *error)
{
    const side_tables *side = &((const grid_spec *)problem->spec)->side;
    const char *name = element_name(&problem->names, ELEMENT_PRODUCT, (size_t)which.index);
    error_set(error,
              "the reserve \"%s\" has no requirement: give a table of scenarios with the column "
              "reserve:%s, or with the column %s as reserve=FILE",
              name, name, name);
    if (side->product_lines)
        error_locate(error, "%s, line %" PRIu64, side->reserves_path,
                     side->product_lines[which.index]);
    return DIPOL_ERROR_INPUT;
}

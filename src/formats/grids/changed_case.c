/* Applies changes as MATPOWER's apply_changes does. Messages do not name the change. */
#include "formats/grids/changed_case.h"

#include <math.h>
#include <stdlib.h>

#define CANNOT(error, ...) FAIL((error), DIPOL_ERROR_INPUT, __VA_ARGS__)

static double value_of(const changed_case *state, quantity kind, int32_t row)
{
    return state->now[state->first[kind] + (size_t)row];
}

static void set_value(changed_case *state, const change *item, quantity kind, int32_t row,
                      double value)
{
    const size_t place = state->first[kind] + (size_t)row;
    if (!state->writer[place])
        state->touched[state->touched_count++] = place;
    state->writer[place] = item;
    state->now[place] = value;
}

static double changed(const change *item, double old)
{
    if (item->type == CT_REP)
        return item->value;
    return item->type == CT_REL ? item->value * old : item->value + old;
}

static dipol_status change_rows(changed_case *state, const change *item, quantity kind,
                                row_range rows)
{
    for (size_t i = 0; i < rows.count; i++)
        set_value(state, item, kind, rows.at[i].row,
                  changed(item, value_of(state, kind, rows.at[i].row)));
    return DIPOL_OK;
}

static bool is_area_wide(const change *item)
{
    return item->target == CT_TAREABUS || item->target == CT_TAREAGEN ||
           item->target == CT_TAREABRCH || item->target == CT_TAREALOAD ||
           item->target == CT_TAREAGENCOST;
}

static dipol_status choose_rows(changed_case *state, const change *item, changed_table kind,
                                row_range *rows, dipol_error *error)
{
    static const char *const words[CHANGED_TABLES] = {"buses", "generators", "branches"};
    const element_index *index = &state->elements[kind];
    *rows = kind == OF_BUSES ? index->by_area : index->all;
    if (is_area_wide(item)) {
        *rows = rows_with_key(index->by_area, item->row);
        if (!state->of_no_area &&
            rows_with_key(state->elements[OF_BUSES].by_area, item->row).count == 0)
            state->of_no_area = item;
    } else if ((size_t)item->row > index->all.count)
        return CANNOT(error, "the case has only %zu %s; a change names a row of their table",
                      index->all.count, words[kind]);
    else if (item->row > 0)
        *rows = (row_range){index->all.at + item->row - 1, 1};
    return DIPOL_OK;
}

static bool is_idle(const change *item)
{
    return (item->type == CT_REL && item->value == 1) || (item->type == CT_ADD && item->value == 0);
}

/* Whether the change leaves its column of these rows as the case has it. */
static bool keeps_cells(const change *item, const dipol_matrix *table, row_range rows)
{
    for (size_t i = 0; i < rows.count && !is_idle(item); i++) {
        if ((size_t)item->column > table->columns)
            return false;
        const double old = case_cell(table, (size_t)rows.at[i].row, item->column);
        if (changed(item, old) != old)
            return false;
    }
    return true;
}

static dipol_status unsupported(dipol_error *error)
{
    return CANNOT(error, "MATPOWER's apply_changes does not change this column");
}

/* ---- The tables of buses, generators and branches ---- */

/* It looks at every bus, also at those that an area's total stands for. */
static bool keeps_shunts(const changed_case *state, const change *item)
{
    const dipol_matrix *table = &state->tables->bus;
    const row_range all = state->elements[OF_BUSES].all;
    for (size_t bus = 0; bus < all.count; bus++) {
        const bool chosen = is_area_wide(item) ? case_cell(table, bus, CT_BUS_AREA) == item->row
                                               : item->row == 0 || (size_t)item->row == bus + 1;
        if (chosen && !keeps_cells(item, table, (row_range){all.at + bus, 1}))
            return false;
    }
    return true;
}

static dipol_status change_buses(changed_case *state, const change *item, dipol_error *error)
{
    row_range rows;
    TRY(choose_rows(state, item, OF_BUSES, &rows, error));
    switch (item->column) {
    case CT_PD:
        return change_rows(state, item, QUANTITY_LOAD, rows);
    case CT_GS:
        if (keeps_shunts(state, item))
            return DIPOL_OK;
        return CANNOT(error, "a scenario cannot change a shunt; change the bus's PD by as much");
    case CT_QD:
    case CT_BS:
    case CT_VMAX:
    case CT_VMIN:
        return DIPOL_OK;
    default:
        return unsupported(error);
    }
}

static dipol_status change_generators(changed_case *state, const change *item, dipol_error *error)
{
    row_range rows;
    TRY(choose_rows(state, item, OF_GENERATORS, &rows, error));
    if (item->column == CT_GEN_STATUS)
        return change_rows(state, item, QUANTITY_GEN_STATUS, rows);
    if (item->column == CT_PMAX)
        return change_rows(state, item, QUANTITY_PMAX, rows);
    if (item->column == CT_PMIN)
        return change_rows(state, item, QUANTITY_PMIN, rows);
    const bool is_reactive = item->column == CT_QMAX || item->column == CT_QMIN;
    return is_reactive || (item->column >= CT_PC1 && item->column <= CT_APF) ? DIPOL_OK
                                                                             : unsupported(error);
}

static dipol_status change_branches(changed_case *state, const change *item, dipol_error *error)
{
    const dipol_matrix *table = &state->tables->branch;
    row_range rows;
    TRY(choose_rows(state, item, OF_BRANCHES, &rows, error));
    switch (item->column) {
    case CT_RATE_A:
        return change_rows(state, item, QUANTITY_RATE, rows);
    case CT_BR_STATUS:
        return change_rows(state, item, QUANTITY_BRANCH_STATUS, rows);
    case CT_BR_B:
        return DIPOL_OK;
    case CT_BR_R:
        if (!state->of_resistance && !keeps_cells(item, table, rows))
            state->of_resistance = item;
        return DIPOL_OK;
    case CT_RATE_B:
    case CT_RATE_C:
        if (!state->of_emergency_rating && !keeps_cells(item, table, rows))
            state->of_emergency_rating = item;
        return DIPOL_OK;
    case CT_BR_X:
    case CT_TAP:
    case CT_SHIFT:
    case CT_ANGMIN:
    case CT_ANGMAX:
        if (keeps_cells(item, table, rows))
            return DIPOL_OK;
        return CANNOT(error, "a scenario can change only a branch's RATE_A and BR_STATUS");
    default:
        return unsupported(error);
    }
}

/* ---- Costs ---- */

/* The columns after a curve's last number are padding. */
static int last_cost_column(const dipol_matrix *costs, size_t generator)
{
    const double count = case_cell(costs, generator, CT_NCOST);
    const double numbers =
        case_cell(costs, generator, CT_MODEL) == CT_POLYNOMIAL ? count : 2 * count;
    return (int)fmax(CT_NCOST, fmin(CT_NCOST + numbers, (double)costs->columns));
}

/* The curve is scale * (case's curve with its linear coefficient replaced). */
static dipol_status change_cost_cell(changed_case *state, const change *item, const keyed_row *unit,
                                     dipol_error *error)
{
    const dipol_matrix *costs = &state->tables->gencost;
    const size_t row = (size_t)unit->row;
    const double scale = value_of(state, QUANTITY_COST_SCALE, unit->row);
    if (item->column == linear_cost_column(state->tables, row) && scale != 0) {
        const double old = scale * value_of(state, QUANTITY_COST, unit->row);
        set_value(state, item, QUANTITY_COST, unit->row, changed(item, old) / scale);
        return DIPOL_OK;
    }
    if (item->column == CT_STARTUP || item->column == CT_SHUTDOWN ||
        item->column > last_cost_column(costs, row) || is_idle(item) ||
        (scale == 1 && keeps_cells(item, costs, (row_range){unit, 1})))
        return DIPOL_OK;
    return CANNOT(error,
                  "a scenario can scale the cost of generator %zu, or change its linear "
                  "coefficient if it has one, but cannot change this column",
                  row + 1);
}

static dipol_status change_costs(changed_case *state, const change *item, dipol_error *error)
{
    const size_t count = state->tables->gen.rows, row = (size_t)item->row;
    if (!is_area_wide(item) && row > count && row <= 2 * count) /* a cost of reactive power */
        return DIPOL_OK;
    row_range rows;
    TRY(choose_rows(state, item, OF_GENERATORS, &rows, error));
    if (item->column == CT_MODCOST_F && item->type == CT_REL && item->value >= 0)
        return change_rows(state, item, QUANTITY_COST_SCALE, rows);
    if (item->column == CT_MODCOST_F || item->column == CT_MODCOST_X)
        return is_idle(item) ? DIPOL_OK
                             : CANNOT(error, "a scenario can change a whole cost curve only by "
                                             "CT_MODCOST_F and CT_REL, with a factor of 0 or more");
    if (item->column < 1)
        return unsupported(error);
    for (size_t i = 0; i < rows.count; i++)
        TRY(change_cost_cell(state, item, &rows.at[i], error));
    return DIPOL_OK;
}

/* ---- Loads, as scale_load scales them ---- */

static bool is_dispatchable_load(const changed_case *state, int32_t unit)
{
    return value_of(state, QUANTITY_PMIN, unit) < 0 && value_of(state, QUANTITY_PMAX, unit) == 0 &&
           value_of(state, QUANTITY_GEN_STATUS, unit) > 0;
}

/* Whether the cost is f(p) = c p, which is the same as s f(p / s). */
static bool is_proportional(const dipol_case *tables, size_t generator)
{
    const dipol_matrix *costs = &tables->gencost;
    const int last = last_cost_column(costs, generator);
    if (case_cell(costs, generator, CT_MODEL) != CT_POLYNOMIAL) {
        if (last != CT_COST + 3) /* two points: p0, f0, p1, f1 */
            return false;
        const double *point = costs->values + generator * costs->columns + CT_COST - 1;
        return point[0] * point[3] == point[2] * point[1];
    }
    for (int column = CT_COST; column <= last; column++)
        if (column != linear_cost_column(tables, generator) &&
            case_cell(costs, generator, column) != 0)
            return false;
    return true;
}

typedef struct load_zone {
    row_range buses, units;
    bool scales_fixed, scales_dispatchable;
} load_zone;

/* The factor that brings the zone's total to what the change asks:
 *
 *     factor = (wanted - the part that stays) / the part that is scaled
 *
 * A dispatchable load counts with -Pmin. But CT_ADD adds to MATPOWER's total_load, in which it
 * counts with -Pg, and isolated buses do not count. */
static dipol_status find_factor(const changed_case *state, const change *item,
                                const load_zone *zone, double *factor, dipol_error *error)
{
    double fixed = 0, dispatchable = 0, served = 0;
    for (size_t i = 0; i < zone->buses.count; i++) {
        const int32_t bus = zone->buses.at[i].row;
        fixed += value_of(state, QUANTITY_LOAD, bus);
        if (!state->elements[OF_BUSES].isolated[bus])
            served += value_of(state, QUANTITY_LOAD, bus);
    }
    for (size_t i = 0; i < zone->units.count; i++) {
        const int32_t unit = zone->units.at[i].row;
        if (!is_dispatchable_load(state, unit))
            continue;
        dispatchable -= value_of(state, QUANTITY_PMIN, unit);
        if (!state->elements[OF_GENERATORS].isolated[unit])
            served -= value_of(state, QUANTITY_PG, unit);
    }
    const double wanted = changed(item, served);
    const double scaled =
        (zone->scales_fixed ? fixed : 0) + (zone->scales_dispatchable ? dispatchable : 0);
    const double stays =
        (zone->scales_fixed ? 0 : fixed) + (zone->scales_dispatchable ? 0 : dispatchable);
    *factor = scaled != 0 ? (wanted - stays) / scaled : 1;
    if (scaled != 0 || wanted == stays)
        return DIPOL_OK;
    if (zone->buses.count == 0)
        return CANNOT(error, "the case has no bus in area %d", item->row);
    return CANNOT(error, "there is no such load to scale, so the total cannot become %g MW",
                  wanted);
}

static dipol_status scale_units(changed_case *state, const change *item, row_range units,
                                double factor, dipol_error *error)
{
    for (size_t i = 0; i < units.count; i++) {
        const int32_t unit = units.at[i].row;
        if (!is_dispatchable_load(state, unit))
            continue;
        if (item->column < 0 && factor != 1 && !is_proportional(state->tables, (size_t)unit))
            return CANNOT(error,
                          "a scenario cannot stretch the cost curve of the dispatchable load in "
                          "generator row %d; a positive column leaves the curve as it is",
                          unit + 1);
        set_value(state, item, QUANTITY_PMIN, unit, factor * value_of(state, QUANTITY_PMIN, unit));
        set_value(state, item, QUANTITY_PG, unit, factor * value_of(state, QUANTITY_PG, unit));
    }
    return DIPOL_OK;
}

static dipol_status change_loads(changed_case *state, const change *item, dipol_error *error)
{
    const int which = abs(item->column);
    if (which < CT_LOAD_ALL_PQ || which > CT_LOAD_DIS_P)
        return unsupported(error);
    load_zone zone = {.scales_fixed = which != CT_LOAD_DIS_PQ && which != CT_LOAD_DIS_P,
                      .scales_dispatchable = which != CT_LOAD_FIX_PQ && which != CT_LOAD_FIX_P};
    TRY(choose_rows(state, item, OF_BUSES, &zone.buses, error));
    if (item->target == CT_TLOAD && item->row > 0)
        zone.units = rows_with_key(state->generators_by_bus, item->row - 1);
    else
        TRY(choose_rows(state, item, OF_GENERATORS, &zone.units, error));
    double factor = item->value;
    if (item->type != CT_REL)
        TRY(find_factor(state, item, &zone, &factor, error));
    for (size_t i = 0; zone.scales_fixed && i < zone.buses.count; i++) {
        const int32_t bus = zone.buses.at[i].row;
        const double old = value_of(state, QUANTITY_LOAD, bus);
        /* A load that is the whole total becomes the table's number, without two roundings. */
        const bool is_whole = item->type == CT_REP && old != 0 && factor == item->value / old;
        set_value(state, item, QUANTITY_LOAD, bus, is_whole ? item->value : factor * old);
    }
    return zone.scales_dispatchable ? scale_units(state, item, zone.units, factor, error)
                                    : DIPOL_OK;
}

dipol_status changed_case_apply(changed_case *state, const change_list *list, size_t label,
                                dipol_error *error)
{
    static dipol_status (*const appliers[])(changed_case *, const change *, dipol_error *) = {
        [CT_TBUS] = change_buses,      [CT_TAREABUS] = change_buses,
        [CT_TGEN] = change_generators, [CT_TAREAGEN] = change_generators,
        [CT_TBRCH] = change_branches,  [CT_TAREABRCH] = change_branches,
        [CT_TLOAD] = change_loads,     [CT_TAREALOAD] = change_loads,
        [CT_TGENCOST] = change_costs,  [CT_TAREAGENCOST] = change_costs};
    while (state->touched_count > 0) {
        const size_t place = state->touched[--state->touched_count];
        state->now[place] = state->base[place];
        state->writer[place] = NULL;
    }
    for (size_t i = list->start[label]; i < list->start[label + 1]; i++)
        if (appliers[list->changes[i].target](state, &list->changes[i], error) != DIPOL_OK)
            return changes_locate(list, &list->changes[i], error);
    return DIPOL_OK;
}

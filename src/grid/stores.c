/* A store within one step: two columns at its bus, the discharge and minus the charge. */
#include "grid/grid.h"

enum { POWER, CHARGE_POWER, COST, SETTERS };

/* field = sign * the value, which the parameter at `position` replaces and that at `status` scales,
 * unless they are -1. */
static void set_field(dipol_problem *problem, int32_t j, int field, double sign, double value,
                      int32_t position, int32_t status)
{
    problem->columns.field[field][j] = value == 0 ? 0 : sign * value;
    add_rules(&problem->map, (column_rule){RULE_SET, field, j, 0, -INFINITY, INFINITY, sign, 0},
              position, status);
}

void add_stores(dipol_problem *problem, grid *net)
{
    const dipol_matrix *table = net->spec->side.of + STORES;
    const int32_t *by = positions_of_kinds(problem, PARAMETER_STORE_POWER, SETTERS, table->rows);
    const int32_t *status = positions_of_kinds(problem, PARAMETER_STORE_STATUS, 1, table->rows);
    for (size_t s = 0; s < table->rows && !problem->built.failed; s++, by += SETTERS) {
        const double *row = table->values + s * STORAGE_COLUMNS;
        grid_unit *store = net->units + net->first_store + s;
        const int32_t j = store->first_column = (int32_t)problem->columns.count;
        store->bus = (int32_t)row[STORAGE_BUS];
        store->pmax = row[STORAGE_POWER];
        store->parameter[UNIT_COST] = problem->metadata.minimises_shed ? -1 : by[COST];
        store->parameter[UNIT_STATUS] = status[s];
        store->pmin = -row[STORAGE_CHARGE_POWER];
        store->power_parameter[0] = by[POWER];
        store->power_parameter[1] = by[CHARGE_POWER];
        for (; store->columns < 2; store->columns++) {
            problem->columns.owner[problem->columns.count] = (int32_t)(net->first_store + s);
            net->injections[problem->columns.count++][0] = (injection){store->bus, 1};
        }
        set_field(problem, j, FIELD_UPPER, 1, row[STORAGE_POWER], by[POWER], status[s]);
        set_field(problem, j, FIELD_COST, 1, row[STORAGE_COST], store->parameter[UNIT_COST], -1);
        let_grow(problem, net, &store->built, j, GROWS_AS_DISCHARGE);
        set_field(problem, j + 1, FIELD_LOWER, -1, row[STORAGE_CHARGE_POWER], by[CHARGE_POWER],
                  status[s]);
        let_grow(problem, net, &store->built, j + 1, GROWS_AS_CHARGE);
        keep_existing_share(problem, &store->built, j);
    }
}

/* A DC line whose efficiency is a parameter. What it delivers is a column of its own, so that the
 * parameter is an entry of one sparse row, and of no flow:
 *
 *     delivered = efficiency * Pf */
#include "grid/grid.h"

#include <stdio.h>

static void describe(const dipol_problem *problem, size_t unit, row_description *out)
{
    char line[200];
    problem_name(problem, DIPOL_PRIMAL, unit, line, sizeof line);
    snprintf(out->name, sizeof out->name, "losses:%s", line);
    snprintf(out->note, sizeof out->note, "what the DC line delivers follows its efficiency");
}

/* A limit p of the case or of a scenario keeps |Pf| within (|p| + |fixed loss|) / min(1, e), for
 * the case's efficiency e. */
static void add_limit(dipol_problem *problem, const grid_unit *line, int32_t j, int field)
{
    parameter_map *map = &problem->map;
    const bool lower = field == FIELD_LOWER;
    const int32_t efficiency = map->direct[line->parameter[UNIT_EFFICIENCY]];
    const int32_t given = line->parameter[lower ? UNIT_PMIN : UNIT_PMAX];
    const double factor = DELIVERY_ROOM / MIN(1, line->delivered);
    column_rule rule = {.action = RULE_SET,
                        .field = field,
                        .column = j,
                        .direct = given < 0 ? efficiency : map->direct[given],
                        .least = lower ? -INFINITY : 0,
                        .most = lower ? 0 : INFINITY,
                        .factor = factor,
                        .offset = (lower ? factor : -factor) * fabs(line->fixed_loss)};
    const double limit = lower ? MIN(line->pmin, 0) : MAX(line->pmax, 0);
    if (given < 0)
        rule.least = rule.most = limit;
    problem->columns.field[field][j] = line->delivered * value_by_rule(rule, limit);
    map->rules[map->rule_count++] = rule;
    map->rules[map->rule_count++] =
        (column_rule){.action = RULE_SCALE, .field = field, .column = j, .direct = efficiency};
}

void add_varying_losses(dipol_problem *problem, grid *net)
{
    for (size_t u = net->generator_count; u < net->first_store; u++) {
        const grid_unit *line = net->units + u;
        if (line->bus < 0 || line->parameter[UNIT_EFFICIENCY] < 0)
            continue;
        const int32_t j = add_auxiliary_column(problem, u, 0, 0, 0);
        net->injections[j][0] = (injection){line->to, 1};
        add_limit(problem, line, j, FIELD_LOWER);
        add_limit(problem, line, j, FIELD_UPPER);
        let_grow(problem, net, &line->built, j, GROWS_AS_DELIVERY);
        add_sparse_row(problem, (sparse_row){0, 0, describe, u, .always_kept = true});
        add_sparse_entry(problem, (sparse_entry){j, -1, -1});
        add_unit_entries(problem, u, line->parameter[UNIT_EFFICIENCY], 1);
    }
}

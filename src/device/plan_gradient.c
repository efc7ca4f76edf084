/* What each parameter reaches, for the gradient. plan_grid.c adds a grid's own. */
#include "device/plan.h"

bool device_differentiates(const dipol_problem *problem)
{
    bool sets_entries = problem->rows.matrix.tag != NULL;
    for (size_t r = 0; r < problem->map.run_count; r++)
        sets_entries |= problem->map.runs[r].role == SETS_ENTRIES;
    return !sets_entries && problem->limits.derivation_count == 0;
}

/* position [direct parameters]: in the scenario. */
static sparse upload_columns(device_memory *memory, const dipol_problem *problem,
                             const size_t *position)
{
    const parameter_map *map = &problem->map;
    triplet_list columns = {0};
    int32_t *last = SCRATCH(memory, int32_t, map->direct_count); /* 1 + each one's last column */
    /* A column's rules form a chain of 1 + their places, which ends in 0. */
    size_t *first = SCRATCH(memory, size_t, problem->columns.count);
    size_t *next = SCRATCH(memory, size_t, map->rule_count);
    for (size_t r = 0; r < map->rule_count && !memory_failed(memory); r++) {
        next[r] = first[map->rules[r].column];
        first[map->rules[r].column] = r + 1;
    }
    for (size_t j = 0; j < problem->columns.count && !memory_failed(memory); j++)
        for (size_t link = first[j]; link > 0; link = next[link - 1]) {
            const column_rule *rule = map->rules + link - 1;
            if (rule->action == RULE_RESTORE || last[rule->direct] == rule->column + 1)
                continue;
            last[rule->direct] = rule->column + 1;
            add_triplet(memory, &columns, position[rule->direct], j, 0);
        }
    return upload_triplets(memory, &columns, problem->parameter_count);
}

void upload_dependents(device_plan *self)
{
    const dipol_problem *problem = self->of.rows->problem;
    const parameter_map *map = &problem->map;
    device_memory *memory = &self->memory;
    flat_dependents *out = &self->task.dependents;
    const size_t count = problem->parameter_count;
    size_t *position = SCRATCH(memory, size_t, map->direct_count);
    if (memory_failed(memory))
        return;
    triplet_list constants = {0}, standby = {0}, sides = {0};
    for (size_t p = 0; p < count; p++) {
        if (map->direct[p] >= 0)
            position[map->direct[p]] = p;
        if (problem->parameters[p].kind == PARAMETER_RHS)
            add_triplet(memory, &sides, p, (size_t)problem->parameters[p].index, 0);
    }
    for (size_t c = 0; c < map->constant_count; c++)
        if (map->constants[c].direct[0] >= 0)
            add_triplet(memory, &constants, position[map->constants[c].direct[0]],
                        (size_t)map->constants[c].direct[1], map->constants[c].value);
    for (size_t r = 0; r < map->standby_count; r++)
        if (map->standby[r].scale >= 0 && map->standby[r].status < 0)
            add_triplet(memory, &standby, (size_t)map->standby[r].scale,
                        (size_t)map->standby[r].limit, map->standby[r].constant);
    out->columns = upload_columns(memory, problem, position);
    out->constants = upload_triplets(memory, &constants, count);
    out->standby = upload_triplets(memory, &standby, count);
    out->sides = upload_triplets(memory, &sides, count);
    out->rounding_in_limits = problem->limits.crossing_tolerance;
    upload_grid_dependents(self);
}

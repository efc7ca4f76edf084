/* A problem's list of parameters. Whenever it changes, the program is built anew. */
#include "kinds/kinds.h"

#include "verify/derived_limits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct keyed_parameter {
    parameter key;
    int32_t position;
} keyed_parameter;

struct parameter_index {
    keyed_parameter *sorted; /* [parameters] */
    bool *named;             /* [parameters]: the user asked for it, so no total may replace it */
};

static int compare_parameters(const void *left, const void *right)
{
    const parameter *a = left, *b = right;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    if (a->index != b->index)
        return a->index < b->index ? -1 : 1;
    return (a->column > b->column) - (a->column < b->column);
}

static int32_t position_of(const dipol_problem *problem, parameter key)
{
    const keyed_parameter *found = bsearch(&key, problem->lookup->sorted, problem->parameter_count,
                                           sizeof *found, compare_parameters);
    return found ? found->position : -1;
}

static dipol_status index_parameters(dipol_problem *problem, dipol_error *error)
{
    const size_t count = problem->parameter_count;
    keyed_parameter *sorted = problem->lookup->sorted;
    for (size_t p = 0; p < count; p++) {
        const parameter key = problem->parameters[p];
        const bool known = key.kind >= 0 && key.kind < PARAMETER_KINDS;
        problem->nominal[p] = known ? problem->kind->nominal(problem, key) : NAN;
        if (p + problem->link_costs >= count)
            problem->nominal[p] = 0;
        if (isnan(problem->nominal[p]))
            return FAIL(error, DIPOL_ERROR_INPUT, "parameter %zu is not one of %s", p + 1,
                        problem->name);
        sorted[p] = (keyed_parameter){key, (int32_t)p};
    }
    qsort(sorted, count, sizeof *sorted, compare_parameters);
    for (size_t p = 1; p < count; p++)
        if (compare_parameters(sorted + p - 1, sorted + p) == 0) {
            char name[256];
            problem_name(problem, DIPOL_PARAMETERS, (size_t)sorted[p].position, name, sizeof name);
            return FAIL(error, DIPOL_ERROR_INPUT, "column \"%s\" is given twice", name);
        }
    sampling_plan *plan = &problem->sampling;
    for (size_t p = 0; p < count; p++) {
        const parameter key = problem->parameters[p];
        const parameter other = {traits_of[key.kind].opposite, key.index, 0};
        plan->opposite[p] = other.kind < 0 ? -1 : position_of(problem, other);
        plan->opposite_value[p] = other.kind < 0 ? NAN : problem->kind->nominal(problem, other);
        if (problem->nominal[p] == NOT_GIVEN || plan->opposite_value[p] == NOT_GIVEN)
            plan->opposite_value[p] = NAN;
    }
    return DIPOL_OK;
}

/* They come after the kind's rules. A cost that none of those writes is restored first. */
static void add_link_rules(dipol_problem *problem)
{
    parameter_map *map = &problem->map;
    column_rule *rules =
        NEW(&problem->built, column_rule, map->rule_count + 2 * problem->link_costs);
    bool *is_written = NEW(&problem->built, bool, problem->columns.count);
    if (problem->built.failed)
        return;
    for (size_t r = 0; r < map->rule_count; r++) {
        rules[r] = map->rules[r];
        is_written[rules[r].column] |= rules[r].field == FIELD_COST;
    }
    map->rules = rules;
    for (size_t p = problem->parameter_count - problem->link_costs; p < problem->parameter_count;
         p++) {
        column_rule rule = {.action = RULE_RESTORE,
                            .field = FIELD_COST,
                            .column = problem->parameters[p].index,
                            .direct = map->direct[p]};
        if (!is_written[rule.column])
            rules[map->rule_count++] = rule;
        rule.action = RULE_ADD;
        rules[map->rule_count++] = rule;
    }
}

static void list_differentiable(dipol_problem *problem)
{
    problem->differentiable = NEW(&problem->built, size_t, problem->parameter_count);
    problem->differentiable_count = 0;
    for (size_t p = 0; p < problem->parameter_count && problem->differentiable; p++)
        if (is_differentiable(problem->parameters[p]))
            problem->differentiable[problem->differentiable_count++] = p;
}

static dipol_status build(dipol_problem *problem, const parameter *parameters, size_t count,
                          dipol_error *error)
{
    arena *memory = &problem->built;
    problem->parameter_count = count;
    problem->parameters = COPY(memory, parameter, parameters, count);
    problem->nominal = NEW(memory, double, count);
    problem->sampling.opposite = NEW(memory, int32_t, count);
    problem->sampling.opposite_value = NEW(memory, double, count);
    const struct parameter_index lookup = {NEW(memory, keyed_parameter, count),
                                           NEW(memory, bool, count)};
    problem->lookup = COPY(memory, struct parameter_index, &lookup, 1);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(index_parameters(problem, error));
    map_begin(parameters, count, memory, &problem->map);
    if (memory->failed)
        return FAIL_MEMORY(error);
    problem->rows = (row_table){0};
    TRY(problem->kind->build(problem, error));
    if (problem->link_costs > 0)
        add_link_rules(problem);
    list_differentiable(problem);
    if (!memory->failed)
        plan_limits(problem);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status problem_set_parameters(dipol_problem *problem, const parameter *parameters,
                                    size_t count, dipol_error *error)
{
    dipol_problem next = *problem;
    next.built = (arena){0};
    const dipol_status status = build(&next, parameters, count, error);
    arena_free(status == DIPOL_OK ? &problem->built : &next.built);
    if (status == DIPOL_OK)
        *problem = next;
    return status;
}

static void mark_columns(output_columns of, bool *linked)
{
    for (int32_t j = of.first; j < of.first + of.count; j++)
        linked[j] = true;
}

static void mark_linked(const step_links *links, bool *linked)
{
    for (size_t s = 0; s < links->store_count; s++)
        mark_columns(links->stores[s].output, linked);
    for (size_t r = 0; r < links->ramp_count; r++)
        mark_columns(links->ramps[r].output, linked);
    for (size_t b = 0; b < links->budget_count; b++)
        for (size_t i = 0; i < links->budgets[b].term_count; i++)
            mark_columns(links->budgets[b].terms[i].output, linked);
}

dipol_status problem_add_link_costs(dipol_problem *problem, dipol_error *error)
{
    arena scratch = {0};
    const size_t own = problem->parameter_count, columns = problem->columns.count;
    parameter *list = NEW(&scratch, parameter, own + columns);
    bool *linked = NEW(&scratch, bool, columns);
    dipol_status status = scratch.failed ? FAIL_MEMORY(error) : DIPOL_OK;
    if (status == DIPOL_OK) {
        memcpy(list, problem->parameters, own * sizeof *list);
        mark_linked(&problem->links, linked);
        for (size_t j = 0; j < columns; j++)
            if (linked[j])
                list[own + problem->link_costs++] = (parameter){PARAMETER_LINK_COST, (int32_t)j, 0};
        status = problem_set_parameters(problem, list, own + problem->link_costs, error);
    }
    problem->link_costs = problem->parameter_count - own;
    arena_free(&scratch);
    return status;
}

/* Takes out of the list what the new `total` covers, unless that was asked for by name. */
static void mark_covered(const dipol_problem *problem, parameter total, bool *dropped)
{
    if (!problem->kind->covers || !is_load_total(total.kind))
        return;
    for (size_t p = 0; p < problem->parameter_count; p++)
        dropped[p] |= problem->kind->covers(problem, total, problem->parameters[p]);
}

static dipol_status add_named(dipol_problem *problem, const char *const *names, size_t count,
                              arena *scratch, dipol_error *error)
{
    const size_t before = problem->parameter_count;
    parameter *list = NEW(scratch, parameter, before + count);
    bool *named = NEW(scratch, bool, before + count), *dropped = NEW(scratch, bool, before + count);
    if (scratch->failed)
        return FAIL_MEMORY(error);
    memcpy(list, problem->parameters, before * sizeof *list);
    memcpy(named, problem->lookup->named, before * sizeof *named);
    size_t total = before;
    for (size_t i = 0; i < count; i++) {
        TRY(problem->kind->parse(problem, names[i], list + total, error));
        const int32_t position = position_of(problem, list[total]);
        named[position < 0 ? total : (size_t)position] = true;
        if (position < 0)
            mark_covered(problem, list[total++], dropped);
    }
    size_t left = 0;
    for (size_t p = 0; p < total; p++)
        if (named[p] || !dropped[p]) {
            list[left] = list[p];
            named[left++] = named[p];
        }
    if (total > before)
        TRY(problem_set_parameters(problem, list, left, error));
    memcpy(problem->lookup->named, named, left * sizeof *named);
    return DIPOL_OK;
}

dipol_status problem_add_parameters(dipol_problem *problem, const char *const *names, size_t count,
                                    dipol_error *error)
{
    arena scratch = {0};
    const dipol_status status = add_named(problem, names, count, &scratch, error);
    arena_free(&scratch);
    return status;
}

static dipol_status find_each(const dipol_problem *problem, const char *const *names, size_t count,
                              const char **named_as, size_t *positions, dipol_error *error)
{
    for (size_t i = 0; i < count; i++) {
        parameter key;
        TRY(problem->kind->parse(problem, names[i], &key, error));
        const int32_t position = position_of(problem, key);
        if (position < 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "column \"%.200s\" is not a parameter of this model of %s; train on a "
                        "table that has it, or with --vary or --outage-rates",
                        names[i], problem->name);
        if (named_as[position])
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "column \"%.200s\" is given twice (first as \"%.200s\")", names[i],
                        named_as[position]);
        named_as[position] = names[i];
        positions[i] = (size_t)position;
    }
    return DIPOL_OK;
}

dipol_status problem_find_parameters(const dipol_problem *problem, const char *const *names,
                                     size_t count, size_t *positions, dipol_error *error)
{
    const char **named_as = calloc(problem->parameter_count + 1, sizeof *named_as);
    if (!named_as)
        return FAIL_MEMORY(error);
    const dipol_status status = find_each(problem, names, count, named_as, positions, error);
    free(named_as);
    return status;
}

bool problem_never_has(const dipol_problem *problem, parameter key)
{
    return traits_of[key.kind].role == SETS_MATRIX && position_of(problem, key) < 0 &&
           problem->kind->nominal(problem, key) == 0;
}

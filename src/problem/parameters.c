/* A problem's list of parameters, and all that is wired from it. */
#include "problem/problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct keyed_parameter {
    parameter key;
    int32_t position;
} keyed_parameter;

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
    const keyed_parameter *found =
        bsearch(&key, problem->sorted, problem->parameter_count, sizeof *found, compare_parameters);
    return found ? found->position : -1;
}

const char *parameter_split(const char *name, int32_t *kind)
{
    for (*kind = 0; *kind < VARY_KINDS; ++*kind) {
        const size_t length = strlen(vary_words[*kind]);
        if (strncasecmp(name, vary_words[*kind], length) != 0)
            continue;
        const char *colon = name + length + strspn(name + length, " ");
        if (*colon == ':')
            return colon + 1 + strspn(colon + 1, " ");
    }
    return NULL;
}

static int32_t opposite_kind(int32_t kind)
{
    static const int32_t pairs[][2] = {{VARY_PMAX, VARY_PMIN}, {VARY_LOWER, VARY_UPPER}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (kind == pairs[i][0] || kind == pairs[i][1])
            return pairs[i][0] + pairs[i][1] - kind;
    return -1;
}

static dipol_status index_parameters(dipol_problem *problem, dipol_error *error)
{
    const size_t count = problem->parameter_count;
    problem->raw_count = 0;
    for (size_t p = 0; p < count; p++) {
        const parameter key = problem->parameters[p];
        problem->nominal[p] = problem->kind->nominal(problem, key);
        if (isnan(problem->nominal[p]))
            return FAIL(error, DIPOL_ERROR_INPUT, "parameter %zu is not one of %s", p + 1,
                        problem->name);
        problem->sorted[p] = (keyed_parameter){key, (int32_t)p};
        const bool shift = key.kind == PARAMETER_LOAD || key.kind == VARY_RHS;
        problem->raw[p] = shift ? -1 : (int32_t)problem->raw_count++;
    }
    qsort(problem->sorted, count, sizeof *problem->sorted, compare_parameters);
    for (size_t p = 1; p < count; p++)
        if (compare_parameters(problem->sorted + p - 1, problem->sorted + p) == 0) {
            char name[256];
            problem_name(problem, DIPOL_PARAMETERS, (size_t)problem->sorted[p].position, name,
                         sizeof name);
            return FAIL(error, DIPOL_ERROR_INPUT, "column \"%s\" is given twice", name);
        }
    for (size_t p = 0; p < count; p++) {
        const parameter other = {opposite_kind(problem->parameters[p].kind),
                                 problem->parameters[p].index, 0};
        problem->opposite[p] = other.kind < 0 ? -1 : position_of(problem, other);
        problem->opposite_value[p] = other.kind < 0 ? NAN : problem->kind->nominal(problem, other);
    }
    return DIPOL_OK;
}

static dipol_status wire(dipol_problem *problem, const parameter *parameters, size_t count,
                         dipol_error *error)
{
    arena *memory = &problem->wired;
    problem->parameter_count = count;
    problem->parameters = COPY(memory, parameter, parameters, count);
    problem->sorted = NEW(memory, keyed_parameter, count);
    problem->nominal = NEW(memory, double, count);
    problem->raw = NEW(memory, int32_t, count);
    problem->opposite = NEW(memory, int32_t, count);
    problem->opposite_value = NEW(memory, double, count);
    problem->node = NEW(memory, int32_t, count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(index_parameters(problem, error));
    problem->binding_count = 0;
    problem->kind->wire(problem);
    if (!memory->failed)
        problem_plan_limits(problem);
    if (memory->failed)
        return FAIL_MEMORY(error);
    problem->crossed_rows = false;
    for (size_t i = 0; i < problem->rows; i++)
        problem->crossed_rows |= problem->row_lower[i] > problem->row_upper[i];
    return DIPOL_OK;
}

dipol_status problem_set_parameters(dipol_problem *problem, const parameter *parameters,
                                    size_t count, dipol_error *error)
{
    dipol_problem next = *problem;
    next.wired = (arena){0};
    const dipol_status status = wire(&next, parameters, count, error);
    arena_free(status == DIPOL_OK ? &problem->wired : &next.wired);
    if (status == DIPOL_OK)
        *problem = next;
    return status;
}

dipol_status problem_add_parameters(dipol_problem *problem, const char *const *names, size_t count,
                                    dipol_error *error)
{
    size_t total = problem->parameter_count;
    parameter *list = calloc(total + count + 1, sizeof *list);
    if (!list)
        return FAIL_MEMORY(error);
    memcpy(list, problem->parameters, total * sizeof *list);
    dipol_status status = DIPOL_OK;
    for (size_t i = 0; i < count && status == DIPOL_OK; i++) {
        status = problem->kind->parse(problem, names[i], list + total, error);
        total += status == DIPOL_OK && position_of(problem, list[total]) < 0;
    }
    if (status == DIPOL_OK && total > problem->parameter_count)
        status = problem_set_parameters(problem, list, total, error);
    free(list);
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
                        "table that has it, or with --vary",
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

void problem_scatter(const dipol_problem *problem, const scenario_group *group,
                     const step_list *prelude, double *nodes, double *size)
{
    for (size_t lane = 0; lane < GROUP; lane++)
        nodes[(size_t)NODE_ONE * GROUP + lane] = 1;
    problem->kernels->scatter(group, nodes, nodes + (size_t)NODE_SUM * GROUP, size);
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!isfinite(size[lane])) { /* an infinite limit says nothing of the shifts' size */
            size[lane] = 0;
            for (size_t p = 0; p < problem->parameter_count; p++)
                if (problem->raw[p] < 0)
                    size[lane] += fabs(nodes[(size_t)problem->node[p] * GROUP + lane]);
                else if (!isfinite(nodes[(size_t)problem->node[p] * GROUP + lane]) &&
                         nodes[(size_t)problem->node[p] * GROUP + lane] != problem->nominal[p])
                    size[lane] = NAN;
        }
        size[lane] += problem->fixed_size;
    }
    problem->kernels->eliminate(prelude->steps, prelude->count, nodes);
}

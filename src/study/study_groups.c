/* A problem's areas, fuels and statuses. */
#include "study/study.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { BUS_LOAD_COLUMN = 2, UNIT_PMAX_COLUMN = 8 };

static int ascending(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static void find_areas(study_groups *groups, const double *area, arena *memory)
{
    double *numbers = groups->area_numbers = COPY(memory, double, area, groups->price_count);
    groups->area_of = NEW(memory, size_t, groups->price_count);
    if (memory->failed)
        return;
    qsort(numbers, groups->price_count, sizeof *numbers, ascending);
    for (size_t bus = 0; bus < groups->price_count; bus++)
        if (bus == 0 || numbers[bus] != numbers[groups->area_count - 1])
            numbers[groups->area_count++] = numbers[bus];
    for (size_t bus = 0; bus < groups->price_count; bus++) {
        const double *found =
            bsearch(area + bus, numbers, groups->area_count, sizeof *numbers, ascending);
        groups->area_of[bus] = found ? (size_t)(found - numbers) : 0;
    }
}

static void find_weights(study_groups *groups, const dipol_matrix *buses, arena *memory)
{
    double *weight = groups->load_weight = NEW(memory, double, groups->price_count);
    if (memory->failed)
        return;
    double total = 0;
    for (size_t bus = 0; bus < MIN(groups->price_count, buses->rows); bus++) {
        weight[bus] = MAX(buses->values[bus * buses->columns + BUS_LOAD_COLUMN], 0);
        total += weight[bus];
    }
    for (size_t bus = 0; total == 0 && bus < groups->price_count; bus++)
        weight[bus] = 1;
}

/* The last place is kept for the fuels that find none. */
static size_t place_of_fuel(study_groups *groups, const char *name)
{
    for (size_t fuel = 0; fuel < groups->fuel_count; fuel++)
        if (strcasecmp(groups->fuel_names[fuel], name) == 0)
            return fuel;
    if (groups->fuel_count < MOST_FUELS) {
        const bool last = groups->fuel_count == MOST_FUELS - 1;
        groups->fuel_names[groups->fuel_count++] = last ? "further fuels" : name;
    }
    return groups->fuel_count - 1;
}

static void find_fuels(study_groups *groups, const char *const *fuel, size_t units, arena *memory)
{
    groups->fuel_of = NEW(memory, size_t, groups->primal_count);
    if (memory->failed)
        return;
    units = MIN(units, groups->primal_count);
    bool named = false;
    for (size_t unit = 0; unit < units; unit++)
        named |= fuel[unit] && fuel[unit][0];
    for (size_t unit = 0; named && unit < units; unit++)
        groups->fuel_of[unit] =
            place_of_fuel(groups, fuel[unit] && fuel[unit][0] ? fuel[unit] : "not named");
    for (size_t line = units; line < groups->primal_count; line++)
        groups->fuel_of[line] = groups->fuel_count;
}

static int branches_then_largest(const void *left, const void *right)
{
    const switched_element *a = left, *b = right;
    if (a->branch != b->branch)
        return a->branch ? -1 : 1;
    if (a->capacity != b->capacity)
        return a->capacity > b->capacity ? -1 : 1;
    return (a->row > b->row) - (a->row < b->row);
}

static void find_statuses(study_groups *groups, const dipol_problem *problem, arena *memory)
{
    const dipol_matrix *units = &problem->metadata.tables->gen;
    switched_element *found = NEW(memory, switched_element, groups->parameter_count);
    if (memory->failed)
        return;
    for (size_t p = 0; p < groups->parameter_count; p++) {
        const size_t row = (size_t)problem->parameters[p].index;
        if (problem->parameters[p].kind == PARAMETER_GEN_STATUS)
            found[groups->status_count++] = (switched_element){
                p, false, row, units->values[row * units->columns + UNIT_PMAX_COLUMN]};
        else if (problem->parameters[p].kind == PARAMETER_BRANCH_STATUS)
            found[groups->status_count++] = (switched_element){p, true, row, 0};
        if (problem->parameters[p].kind != PARAMETER_STORE_STATUS)
            continue;
        const size_t entry = (size_t)problem->links.stores[row].output.entry;
        found[groups->status_count++] = (switched_element){
            p, false, entry, problem->kind->describe_unit(problem, entry).capacity};
    }
    qsort(found, groups->status_count, sizeof *found, branches_then_largest);
    groups->statuses = found;
}

static void find_branch_ends(study_groups *groups, const dipol_problem *problem, arena *memory)
{
    const dipol_matrix *branches = &problem->metadata.tables->branch;
    groups->branch_ends = arena_alloc(memory, groups->flow_count, sizeof *groups->branch_ends);
    for (size_t branch = 0; !memory->failed && branch < groups->flow_count; branch++)
        for (size_t end = 0; end < 2; end++)
            groups->branch_ends[branch][end] = element_with_number(
                &problem->names, ELEMENT_BUS, branches->values[branch * branches->columns + end]);
}

static void find_shown_stores(study_groups *groups, const store_link *stores)
{
    size_t *shown = groups->shown_stores;
    for (size_t k = 0; k < groups->store_count; k++) {
        const double energy = stores[k].attribute[STORE_ENERGY].value;
        size_t place = groups->shown_store_count;
        for (; place > 0 && energy > stores[shown[place - 1]].attribute[STORE_ENERGY].value;
             place--)
            if (place < SHOWN_STORES)
                shown[place] = shown[place - 1];
        if (place < SHOWN_STORES)
            shown[place] = k;
        groups->shown_store_count = MIN(groups->shown_store_count + 1, (size_t)SHOWN_STORES);
    }
}

study_groups study_groups_of(const dipol_problem *problem, arena *memory)
{
    const problem_metadata *metadata = &problem->metadata;
    study_groups groups = {
        .grid = metadata->tables != NULL,
        .parameter_count = problem_count(problem, DIPOL_PARAMETERS),
        .price_count = problem_count(problem, DIPOL_PRICES),
        .primal_count = problem_count(problem, DIPOL_PRIMAL),
        .flow_count = problem_count(problem, DIPOL_FLOWS),
        .store_count = problem_count(problem, DIPOL_STORES),
        .total_count = problem_count(problem, DIPOL_TOTALS),
    };
    if (metadata->area)
        find_areas(&groups, metadata->area, memory);
    if (!metadata->tables)
        return groups;
    find_weights(&groups, &metadata->tables->bus, memory);
    if (metadata->fuel)
        find_fuels(&groups, metadata->fuel, metadata->tables->gen.rows, memory);
    find_statuses(&groups, problem, memory);
    find_branch_ends(&groups, problem, memory);
    find_shown_stores(&groups, problem->links.stores);
    return groups;
}

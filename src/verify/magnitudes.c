#include "verify/magnitudes.h"

#include <float.h>
#include <math.h>
#include <string.h>

static step_list magnitudes_of(const step_list *list, arena *memory)
{
    const step_list copy = {COPY(memory, elimination, list->steps, list->count), list->count};
    for (size_t s = 0; copy.steps && s < copy.count; s++)
        copy.steps[s].factor = fabs(copy.steps[s].factor);
    return copy;
}

solve_plan plan_magnitudes(const solve_plan *steps, arena *memory)
{
    return (solve_plan){.forward = magnitudes_of(&steps->forward, memory),
                        .scale = magnitudes_of(&steps->scale, memory),
                        .backward = magnitudes_of(&steps->backward, memory)};
}

/* A step belongs to the node that is eliminated earlier. */
static int32_t owner_of(elimination step)
{
    return MIN(step.to, step.from);
}

/* Marks the owners of negative factors and every node that is eliminated into a marked one's place.
 * The steps that they own then form a solve of their own, between the others' two sweeps. */
static void mark_core(const solve_plan *steps, bool *core)
{
    const step_list *lists[] = {&steps->forward, &steps->scale, &steps->backward};
    for (bool grown = true; grown;) {
        grown = false;
        for (size_t l = 0; l < COUNT_OF(lists); l++)
            for (size_t s = 0; s < lists[l]->count; s++) {
                const elimination step = lists[l]->steps[s];
                if (step.factor >= 0 && !core[owner_of(step)])
                    continue;
                grown |= !core[step.to] || !core[step.from];
                core[step.to] = core[step.from] = true;
            }
    }
}

static step_list owned_by(const step_list *list, const bool *core, bool inside, arena *memory)
{
    step_list part = {NEW(memory, elimination, list->count), 0};
    for (size_t s = 0; part.steps && s < list->count; s++)
        if (core[owner_of(list->steps[s])] == inside)
            part.steps[part.count++] = list->steps[s];
    return part;
}

static solve_plan part_of(const solve_plan *steps, const bool *core, bool inside, arena *memory)
{
    return (solve_plan){.forward = owned_by(&steps->forward, core, inside, memory),
                        .scale = owned_by(&steps->scale, core, inside, memory),
                        .backward = owned_by(&steps->backward, core, inside, memory)};
}

/* out += |the core's computed map| in, on the nodes that it scales. */
static void add_core_columns(const solve_plan *core, const kernel_table *kernels, const double *in,
                             double *columns, double *out)
{
    const elimination *members = core->scale.steps;
    const size_t count = core->scale.count;
    for (size_t first = 0; first < count; first += GROUP) {
        const size_t taken = MIN(GROUP, count - first);
        for (size_t i = 0; i < count; i++)
            for (size_t c = 0; c < GROUP; c++)
                columns[(size_t)members[i].to * GROUP + c] = i == first + c;
        plan_solve(core, kernels, columns, (lookahead){0});
        for (size_t i = 0; i < count; i++) {
            const size_t at = (size_t)members[i].to * GROUP;
            for (size_t c = 0; c < taken; c++)
                for (size_t lane = 0; lane < GROUP; lane++)
                    out[at + lane] +=
                        fabs(columns[at + c]) * in[(size_t)members[first + c].to * GROUP + lane];
        }
    }
}

void plan_bound_tightly(const solve_plan *steps, const kernel_table *kernels, size_t node_count,
                        double *nodes, arena *scratch)
{
    bool *marks = NEW(scratch, bool, node_count);
    if (!marks)
        return;
    mark_core(steps, marks);
    const solve_plan core = part_of(steps, marks, true, scratch);
    const solve_plan rest = part_of(steps, marks, false, scratch);
    const solve_plan loose = plan_magnitudes(&core, scratch);
    double *in = NEW(scratch, double, node_count *GROUP);
    double *columns = NEW(scratch, double, node_count *GROUP);
    if (scratch->failed)
        return;
    kernels->eliminate(rest.forward.steps, rest.forward.count, nodes);
    kernels->scale(rest.scale.steps, rest.scale.count, nodes);
    memcpy(in, nodes, node_count * GROUP * sizeof *in);

    /* The columns' own rounding is at most the loose bound times that of the longest chain. */
    const double rounding =
        2 * DBL_EPSILON * (double)(core.forward.count + core.backward.count + 2);
    plan_solve(&loose, kernels, nodes, (lookahead){0});
    for (size_t at = 0; at < node_count * GROUP; at++)
        nodes[at] *= marks[at / GROUP] ? rounding : 1;
    add_core_columns(&core, kernels, in, columns, nodes);
    kernels->eliminate(rest.backward.steps, rest.backward.count, nodes);
}
